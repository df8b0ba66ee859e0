//! Reads the file that the arguments name.

use std::io::Read;
use std::path::Path;

use pslice_import::Format;
use pslice_syntax::limits::MAX_FILE_BYTES;
use pslice_syntax::{Diagnostic, InputError};

use super::args::{self, Common};

/// A file, or standard input, as text.
pub struct InputFile {
    /// What messages call it.
    pub name: String,
    pub format: Format,
    pub text: String,
    /// Set if the encoding had to be guessed.
    pub warning: Option<Diagnostic>,
}

impl InputFile {
    pub fn read(args: &Common) -> Result<InputFile, InputError> {
        let name = if args.file == Path::new("-") {
            "<stdin>".to_owned()
        } else {
            args.file.to_string_lossy().into_owned()
        };
        let bytes = read_bytes(&args.file)
            .map_err(|error| Diagnostic::error(format!("cannot read {name}: {error}")))?;
        let bytes = pslice_import::unpack(bytes)?;
        let text = pslice_syntax::decode(&bytes)
            .or_else(|error| pslice_import::refuse_binary(&args.file).and(Err(error)))?;
        let format = match args.from {
            Some(args::Format::Pw) => Format::PWhile,
            Some(args::Format::Bif) => Format::Bif,
            Some(args::Format::Pgcl) => Format::Pgcl,
            Some(args::Format::Heyvl) => Format::Heyvl,
            Some(args::Format::Xmlbif) => Format::Xmlbif,
            Some(args::Format::Xdsl) => Format::Xdsl,
            Some(args::Format::Net) => Format::Hugin,
            Some(args::Format::Dsc) => Format::Dsc,
            None => Format::of_file(Path::new(&name), &text)?,
        };
        let warning = pslice_syntax::is_legacy_text(&bytes).then(|| {
            Diagnostic::error(format!("{name} is not UTF-8, and is read as Windows-1252"))
                .help("if its comments or names come out wrong, save it as UTF-8")
                .into_warning()
        });
        Ok(InputFile { name, format, text: format.text_to_load(&bytes, text), warning })
    }
}

/// Reads just past the limit, so that an endless input is refused too.
fn read_bytes(path: &Path) -> std::io::Result<Vec<u8>> {
    let input: Box<dyn Read> = if path == Path::new("-") {
        Box::new(std::io::stdin())
    } else {
        Box::new(std::fs::File::open(path)?)
    };
    let mut bytes = Vec::new();
    input.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}
