//! What the tests of whole files share.

use pslice_syntax::Overrides;

use crate::testing::said;
use crate::{Format, load};

/// The pWhile that `text` becomes, on one line, or its first error.
pub fn translated(format: Format, text: &str) -> String {
    match load(format, "test", text, &Overrides::default()) {
        Ok(loaded) => {
            loaded.program.source().text().split_whitespace().collect::<Vec<_>>().join(" ")
        }
        Err(error) => said(&error.diagnostics[0]),
    }
}
