//! Reads Bayesian networks, pGCL programs and HeyVL procedures as pWhile.
//!
//! Each is translated to pWhile text, so a slice of it is a `.pw` file. Messages point into the
//! original.
//!
//! ```
//! use pslice_import::{Format, load};
//! use pslice_syntax::Overrides;
//!
//! let loaded = load(Format::Pgcl, "dec.pgcl", "nat x; x := x - 1", &Overrides::default())?;
//! assert!(loaded.program.source().text().contains("x := max(x - 1, 0)"));
//! # Ok::<(), pslice_syntax::InputError>(())
//! ```

mod heyvl;
mod network;
mod pgcl;
mod recognise;
#[cfg(test)]
mod testing;
mod text;
mod tokens;

use std::path::Path;

pub use heyvl::heyvl_procedures;
pub use network::write_network;
pub use pslice_network::{Network, Node};
use pslice_syntax::{Diagnostic, InputError, Overrides, Program, Source};

pub use recognise::{refuse_binary, unpack};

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

/// A program, with what its format tells beyond it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Loaded {
    /// The checked program.
    pub program: Program,
    /// For a network, the parents of each node. Nodes are numbered like the program's variables.
    pub parents: Option<Vec<Vec<usize>>>,
    /// The network, numbered in the same way.
    pub network: Option<Network>,
    origins: Vec<network::Origin>,
}

/// Reads `text`, which messages call `name`. Expressions in `overrides` are pGCL for a pGCL
/// program.
pub fn load(
    format: Format,
    name: &str,
    text: &str,
    overrides: &Overrides,
) -> Result<Loaded, InputError> {
    let source = Source::new(name, text);
    if overrides.procedure.is_some() && format != Format::Heyvl {
        return Err(Diagnostic::error(
            "a procedure is named, but only a HeyVL file has procedures",
        )
        .into());
    }
    let program = match format {
        Format::PWhile => Program::load(source, overrides)?,
        Format::Heyvl => {
            Program::load(heyvl::translate(source, overrides.procedure.as_deref())?, overrides)?
        }
        Format::Pgcl => {
            let (source, overrides) = pgcl::translate(source, overrides)?;
            Program::load(source, &overrides)?
        }
        Format::Bif | Format::Xmlbif | Format::Xdsl | Format::Hugin | Format::Dsc => {
            return network::load(format, source, overrides, true);
        }
    };
    Ok(Loaded { program, parents: None, network: None, origins: Vec::new() })
}

/// Reads a network as [`load`] does, but the program has only its declarations and the claim. That is
/// far quicker, and all that a query on the network's own tables needs.
pub fn load_claim(
    format: Format,
    name: &str,
    text: &str,
    overrides: &Overrides,
) -> Result<Loaded, InputError> {
    network::load(format, Source::new(name, text), overrides, false)
}
