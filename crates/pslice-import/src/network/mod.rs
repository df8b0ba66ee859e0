//! Bayesian networks.
//!
//! ```text
//! bif, dsc, hugin, xmlbif, xdsl → written → check, rows → Network → translate → pWhile
//!                                                            └────→ write → a file
//! ```

mod bif;
mod check;
mod dsc;
mod hugin;
mod names;
mod order;
mod rows;
mod scan;
#[cfg(test)]
mod tests;
mod translate;
mod write;
mod written;
mod xdsl;
mod xml;
mod xmlbif;

use pslice_syntax::{InputError, Overrides, Program, Source, names_in};

use self::translate::Writer;
pub use self::write::write_network;
use crate::format::Format;
use crate::loaded::Loaded;
use crate::recognise;

/// Reads a network in `format`, or in the one that its content shows. Unless `has_tables`, the
/// program only declares the nodes.
pub fn load(
    format: Format,
    source: Source,
    overrides: &Overrides,
    has_tables: bool,
) -> Result<Loaded, InputError> {
    let span = tracing::info_span!("import").entered();
    let format =
        recognise::by_content(&source)?.filter(|format| format.is_network()).unwrap_or(format);
    let mut file = match format {
        Format::Xmlbif | Format::Xdsl => {
            let root = xml::parse(&source)?;
            match &*root.name {
                "bif" => xmlbif::parse(&source, &root)?,
                "smile" => xdsl::parse(&source, &root)?,
                name => return Err(recognise::other_xml(&source, name, root.span).into()),
            }
        }
        Format::Hugin => hugin::parse(&source)?,
        Format::Dsc => dsc::parse(&source)?,
        _ => bif::parse(&source)?,
    };
    let (network, places) = check::check(&source, &file)?;
    let mut writer = Writer::new(&network, &places);
    file.warnings.drain(..).for_each(|warning| writer.out.warn(warning));
    drop(file);
    if has_tables {
        let queried: Vec<&str> = overrides
            .post
            .iter()
            .chain(&overrides.observe)
            .flat_map(|text| names_in(text))
            .collect();
        let is_queried = |&node: &usize| queried.contains(&&*network.nodes[node].name);
        writer.tables(&Vec::from_iter((0..network.nodes.len()).filter(is_queried)));
    }
    let Writer { out, origins, .. } = writer;
    drop(span);
    let program = Program::load(out.finish(source), overrides)?;
    let parents = network.nodes.iter().map(|node| node.parents.clone()).collect();
    Ok(Loaded { program, parents: Some(parents), network: Some(network), origins })
}
