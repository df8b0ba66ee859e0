//! The formats, and their extensions.

use std::path::Path;

/// A language that programs are read from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// pWhile itself.
    PWhile,
    /// A Bayesian network in the Bayesian Interchange Format.
    Bif,
    /// pGCL, as the `probably` library reads it.
    Pgcl,
    /// HeyVL, the language of the Caesar verifier, as far as it is an ordinary program.
    Heyvl,
    /// A Bayesian network in XMLBIF.
    Xmlbif,
    /// One in the xdsl format of GeNIe.
    Xdsl,
    /// One in Hugin's net language.
    Hugin,
    /// One in the DSC format.
    Dsc,
}

impl Format {
    /// The format that a file's extension names, in any letter case and before any `.gz`.
    pub fn of_path(path: &Path) -> Option<Format> {
        match &*path.extension()?.to_str()?.to_ascii_lowercase() {
            "pw" => Some(Format::PWhile),
            "bif" => Some(Format::Bif),
            "pgcl" => Some(Format::Pgcl),
            "heyvl" => Some(Format::Heyvl),
            "xml" | "xmlbif" | "bifxml" => Some(Format::Xmlbif),
            "xdsl" => Some(Format::Xdsl),
            "net" => Some(Format::Hugin),
            "dsc" => Some(Format::Dsc),
            "gz" => Format::of_path(Path::new(path.file_stem()?)),
            _ => None,
        }
    }

    /// Whether it is a format of Bayesian networks.
    pub fn is_network(self) -> bool {
        !matches!(self, Format::PWhile | Format::Pgcl | Format::Heyvl)
    }
}
