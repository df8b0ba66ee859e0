//! From text to a checked program.

use crate::{InputError, Overrides, Program, Source};

impl Program {
    /// Parses and checks `text`, which messages call `name`.
    pub fn parse(name: &str, text: &str) -> Result<Program, InputError> {
        Program::load(Source::new(name, text), &Overrides::default())
    }

    /// Parses and checks `source`, with parts of its specification replaced.
    pub fn load(source: Source, overrides: &Overrides) -> Result<Program, InputError> {
        let _span = tracing::info_span!("parse", bytes = source.text().len()).entered();
        crate::check::check(source, overrides)
    }
}
