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

use pslice_network::Network;
use pslice_number::Number;
use pslice_syntax::{InputError, Overrides, Portion, Program, Source, StatementKind, names_in};

pub use self::translate::Origin;
use self::translate::Writer;
pub use self::write::write_network;
use crate::{Format, Loaded, recognise};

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

impl Loaded {
    /// For a network, another that gives the same value as `portion` does from one initial state.
    ///
    /// Where an entry is taken out, its node keeps its initial state. So one state is fixed for each
    /// node, and gets the weights of those entries. The nodes that the claim mentions all stay.
    pub fn network_of(&self, portion: &Portion) -> Option<Network> {
        let (program, mut network) = (&self.program, self.network.clone()?);
        let assignments = program.statements().filter(|&id| !program[id].targets().is_empty());
        let mut removed = vec![Vec::new(); network.nodes.len()];
        for (_, origin) in assignments.zip(&self.origins).filter(|(id, _)| !portion.keeps(*id)) {
            removed[origin.node].push(origin.place);
        }
        for (node, removed) in network.nodes.iter_mut().zip(removed) {
            // The state that has lost most changes the table least.
            let (width, mut lost) = (node.states.len(), vec![Number::ZERO; node.states.len()]);
            removed.iter().for_each(|&place| {
                lost[place % width] = &lost[place % width] + &node.weights[place]
            });
            let fixed = (0..width).rev().max_by_key(|&state| &lost[state]).unwrap_or(0);
            for place in removed {
                let (weight, heir) = (
                    std::mem::replace(&mut node.weights[place], Number::ZERO),
                    place - place % width + fixed,
                );
                node.weights[heir] = &node.weights[heir] + &weight;
            }
        }
        let observed = program.statements().filter_map(|id| match program[id].kind {
            StatementKind::Observe(guard) => Some(guard),
            _ => None,
        });
        let claimed = program.post().into_iter().chain(program.pre()).chain(program.requires());
        let mut wanted: Vec<usize> = program
            .mentioned(claimed.chain(observed).collect())
            .iter()
            .map(|id| id.index())
            .collect();
        wanted.retain(|&node| node < network.nodes.len());
        // A file needs a node, even for a claim that mentions none.
        Some(network.reduced_to(if wanted.is_empty() { &[0] } else { &wanted }))
    }
}
