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

mod format;
mod heyvl;
mod loaded;
mod network;
mod pgcl;
mod recognise;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod text;
mod tokens;

pub use format::Format;
pub use heyvl::heyvl_procedures;
pub use loaded::Loaded;
pub use network::write_network;
pub use pslice_network::{Network, Node};
use pslice_syntax::{Diagnostic, InputError, Overrides, Program, Source};

pub use recognise::{refuse_binary, unpack};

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
