//! The contents of a file, as text in a known format.

use std::io::Read;
use std::path::Path;

use pslice_import::Format;
use pslice_syntax::limits::MAX_FILE_BYTES;
use pslice_syntax::{Diagnostic, InputError};

/// The text of a program or a network. One input can serve many tasks.
#[derive(Clone, Debug)]
pub struct Input {
    /// What messages call it.
    pub(crate) name: String,
    pub(crate) format: Format,
    pub(crate) text: String,
    warning: Option<Diagnostic>,
}

impl Input {
    /// Reads a file's bytes, which may be gzip. Messages call it `name`. With no `format`, the
    /// extension of `name` and the content decide.
    pub fn read(name: &str, file: impl Read, format: Option<Format>) -> Result<Input, InputError> {
        let bytes = read_bytes(file)
            .map_err(|error| Diagnostic::error(format!("cannot read {name}: {error}")))?;
        let bytes = pslice_import::unpack(bytes)?;
        let text = pslice_syntax::decode(&bytes)
            .or_else(|error| pslice_import::refuse_binary(Path::new(name)).and(Err(error)))?;
        let format = match format {
            Some(format) => format,
            None => Format::of_file(Path::new(name), &text)?,
        };
        let warning = pslice_syntax::is_legacy_text(&bytes).then(|| {
            Diagnostic::error(format!("{name} is not UTF-8, and is read as Windows-1252"))
                .help("if its comments or names come out wrong, save it as UTF-8")
                .into_warning()
        });
        Ok(Input {
            name: name.to_owned(),
            format,
            text: format.text_to_load(&bytes, text),
            warning,
        })
    }

    /// The same as [`Input::read`] on a file that holds `text`.
    pub fn from_text(name: &str, text: &str, format: Option<Format>) -> Result<Input, InputError> {
        Input::read(name, text.as_bytes(), format)
    }

    /// The format in which it is read.
    pub fn format(&self) -> Format {
        self.format
    }

    /// Set if the encoding had to be guessed. A wrong guess may be why a task refuses the input.
    pub fn warning(&self) -> Option<&Diagnostic> {
        self.warning.as_ref()
    }
}

/// Reads just past the limit, so that an endless input is refused too.
fn read_bytes(input: impl Read) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}
