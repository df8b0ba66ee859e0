//! Tells a file's format by its content, and unpacks it.

use std::io::Read;
use std::path::Path;

use flate2::bufread::GzDecoder;
use pslice_syntax::limits::MAX_FILE_BYTES;
use pslice_syntax::{Diagnostic, InputError, Source, Span};

use crate::format::Format;
use crate::text::is_space;

const CONVERT: &str = "save it as BIF, XMLBIF, xdsl, net or DSC";

/// What is packed in `bytes` if they are gzip, and otherwise `bytes`. Unpacking stops just past the
/// limit on a file's size, so that decoding refuses it. Zeros after a member are padding, as tape
/// archives and block devices leave it.
pub fn unpack(bytes: Vec<u8>) -> Result<Vec<u8>, InputError> {
    if !bytes.starts_with(&[0x1f, 0x8b]) {
        return Ok(bytes);
    }
    let (mut rest, mut unpacked) = (&bytes[..], Vec::new());
    while !rest.is_empty() && unpacked.len() <= MAX_FILE_BYTES {
        let room = MAX_FILE_BYTES + 1 - unpacked.len();
        GzDecoder::new(&mut rest).take(room as u64).read_to_end(&mut unpacked).map_err(
            |error| Diagnostic::error(format!("the file is gzip, but cannot be unpacked: {error}")),
        )?;
        rest = &rest[rest.iter().take_while(|&&byte| byte == 0).count()..];
    }
    Ok(unpacked)
}

fn not_read(format: &str) -> String {
    format!("the file is in {format}, which pslice does not read")
}

/// Refuses a file whose extension names a binary format of networks.
pub fn refuse_binary(path: &Path) -> Result<(), InputError> {
    let format = match &*path.extension().unwrap_or_default().to_string_lossy().to_lowercase() {
        "neta" => "Netica's binary format",
        "hkb" => "Hugin's binary format",
        "rda" | "rds" | "rdata" => "a binary format of R",
        "xbl" => "the format of BayesiaLab",
        _ => return Ok(()),
    };
    Err(Diagnostic::error(not_read(format)).help(CONVERT).into())
}

/// The error for XML whose outermost element, at `span`, is called `name`.
pub(crate) fn other_xml(source: &Source, name: &str, span: Span) -> Diagnostic {
    let format = match name {
        "probmodelxml" => "OpenMarkov's ProbModelXML".to_owned(),
        "analysisnotebook" => "Microsoft's XBN format".to_owned(),
        "pmml" => "PMML".to_owned(),
        _ => format!("an XML format with the root `{name}`"),
    };
    source.error(span, not_read(&format)).help(CONVERT)
}

/// `text` from the first thing that is no space, and no comment of any format.
fn past_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_start_matches(is_space);
        text = match text.as_bytes() {
            [b'/', b'/', ..] | [b'%' | b'#', ..] => {
                text.split_once('\n').map_or("", |(_, rest)| rest)
            }
            [b'/', b'*', ..] => text[2..].split_once("*/").map_or("", |(_, rest)| rest),
            _ => return text,
        };
    }
}

/// The format that the start of a text shows, if it shows one. No pWhile program starts like these.
pub(crate) fn by_content(source: &Source) -> Result<Option<Format>, Diagnostic> {
    let start = past_comments(source.text());
    let length = start.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(start.len());
    let (word, rest) = (&start[..length], past_comments(&start[length..]));
    let has_name = rest.starts_with(|c: char| c.is_alphanumeric() || "_\"“".contains(c));
    let has = |part: &str| source.text().contains(part);
    let other = match word {
        "" if start.starts_with('<') => {
            return Ok(Some(if has("<smile") { Format::Xdsl } else { Format::Xmlbif }));
        }
        "network" | "variable" if has_name || rest.starts_with('{') => {
            return Ok(Some(Format::Bif));
        }
        "belief" if has_name => return Ok(Some(Format::Dsc)),
        "net" if rest.starts_with('{') => return Ok(Some(Format::Hugin)),
        "node" | "class" if has_name && has("potential") => return Ok(Some(Format::Hugin)),
        "proc" | "coproc" | "domain" if has_name => return Ok(Some(Format::Heyvl)),
        "" if ["@wp", "@wlp", "@ert"].iter().any(|calculus| start.starts_with(calculus)) => {
            return Ok(Some(Format::Heyvl));
        }
        "BAYES" | "MARKOV" if has_name => "the UAI format",
        "bnet" if has_name => "Netica's dne format",
        "net" if has_name => "GeNIe's old DSL format",
        "dtmc" | "mdp" | "ctmc" if has_name => "the language of PRISM",
        "" if rest.strip_prefix('{').is_some_and(|inner| inner.trim_start().starts_with('"')) => {
            "JSON"
        }
        _ => return Ok(None),
    };
    let offset = source.text().len() - start.len();
    Err(source.error(Span::new(offset, offset + length), not_read(other)).help(CONVERT))
}

impl Format {
    /// The format of the file at `path`, which holds `text`. Its content decides, unless its extension
    /// is `.pw`, `.pgcl` or `.heyvl`. An error names a known format that is not read.
    pub fn of_file(path: &Path, text: &str) -> Result<Format, InputError> {
        let named = Format::of_path(path);
        if let Some(format) = named.filter(|format| !format.is_network()) {
            return Ok(format);
        }
        let shown = by_content(&Source::new(&path.to_string_lossy(), text))?;
        // Releases that knew only `.bif` read a file with any other extension as pWhile.
        let is_pwhile =
            || named != Some(Format::Bif) && pslice_syntax::Program::parse("", text).is_ok();
        Ok(shown.or_else(|| named.filter(|_| !is_pwhile())).unwrap_or(Format::PWhile))
    }

    /// The text to load from a file in this format, given its `bytes` and what
    /// [`decode`](pslice_syntax::decode) made of them.
    ///
    /// Decoding turns a lone CR into LF. That would end a comment of HeyVL early, so a HeyVL file in
    /// UTF-8, the one encoding that Caesar reads, gets its own line ends back.
    pub fn text_to_load(self, bytes: &[u8], decoded: String) -> String {
        let unmarked = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        match str::from_utf8(unmarked) {
            // UTF-16 can be valid UTF-8, but then has NULs.
            Ok(text) if self == Format::Heyvl && !text.contains('\0') => text.to_owned(),
            _ => decoded,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zeros_may_follow_each_member_of_a_gzip_file() {
        let member = |text: &str| {
            let mut packed = Vec::new();
            let mut encoder = flate2::read::GzEncoder::new(text.as_bytes(), Default::default());
            encoder.read_to_end(&mut packed).map(|_| packed).unwrap()
        };
        let (a, b, zeros) = (member("a"), member("b"), vec![0; 9]);
        assert_eq!(unpack([&a[..], &b].concat()).unwrap(), b"ab");
        assert_eq!(unpack([&a[..], &zeros, &b, &zeros].concat()).unwrap(), b"ab");
        assert!(unpack([&a[..], &zeros, b"something else"].concat()).is_err());
    }

    #[test]
    fn content_decides_where_the_extension_does_not() {
        for (name, text, expected) in [
            ("-", "// a\nnetwork n {}", "Bif"),
            ("a.bif", "<?xml?><BIF>", "Xmlbif"),
            ("a.txt", "% a\nnet {}", "Hugin"),
            ("a.DSC.gz", "?", "Dsc"),
            ("a.net", "var net: int; net := 1", "PWhile"),
            ("a", "network := 1", "PWhile"),
            ("a.pw", "network n {}", "PWhile"),
            ("a", "@ert coproc f()", "Heyvl"),
            ("a.uai", "BAYES\n8", "the UAI format"),
            ("a.dne", "// ~->[DNET-1]->~\nbnet A {}", "Netica"),
        ] {
            let found = Format::of_file(Path::new(name), text)
                .map_or_else(|error| error.to_string(), |format| format!("{format:?}"));
            assert!(found.contains(expected), "{name}: {found}");
        }
    }
}
