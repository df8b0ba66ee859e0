//! A network as the result of `slice` and `fmt`. Its text is read back and checked before it is given.

use pslice_import::{Format, load, load_claim, write_network};
use pslice_slicer::{Slice, Status, Verification};
use pslice_syntax::{Diagnostic, Overrides};

use crate::input::Task;
use crate::outcome::Result;

/// A file's text, and the names of its nodes.
pub struct Written {
    pub text: String,
    pub nodes: Vec<String>,
}

/// The whole network in another format.
pub fn converted(task: &Task, format: Format) -> Result<String> {
    let Some(network) = task.network() else { return Ok(String::new()) };
    let text = write_network(network, format)?;
    let reread = load_claim(format, "the new file", &text, &Overrides::default())?.network;
    let tables = |network: &pslice_import::Network| {
        let names = |parents: &[usize]| {
            Vec::from_iter(parents.iter().map(|&parent| network.nodes[parent].name.clone()))
        };
        let mut tables: Vec<_> = network
            .nodes
            .iter()
            .map(|node| {
                (node.name.clone(), node.states.clone(), names(&node.parents), node.chances())
            })
            .collect();
        tables.sort();
        tables
    };
    if reread.as_ref().map(tables) != Some(tables(network)) {
        return Err(Diagnostic::error("the new file does not read back as the same network").into());
    }
    Ok(text)
}

/// The network that `slice` stands for, or else why it is not shown to meet the claim.
pub fn of_slice(
    task: &Task,
    verification: &Verification,
    slice: &Slice,
    format: Format,
) -> Result<std::result::Result<Written, Diagnostic>> {
    let unconfirmed = |cause: &str| {
        Ok(Err(Diagnostic::error(format!("the smaller network could not be confirmed: {cause}"))
            .into_warning()))
    };
    let Some(network) = task.loaded.network_of(&slice.portion) else {
        return unconfirmed("there is none");
    };
    let (text, mut claim) = (write_network(&network, format)?, task.options.overrides.clone());
    claim.pre = claim.pre.or_else(|| verification.pre_value.as_ref().map(ToString::to_string));
    if claim.pre.is_none() {
        return unconfirmed("`pre` is no constant");
    }
    let reread = load(format, "the smaller network", &text, &claim)?;
    let check = task.checker()?.verify(&reread.program)?;
    if check.status != Status::Verified {
        return unconfirmed(check.diagnostics.last().map_or("", Diagnostic::message));
    }
    Ok(Ok(Written { text, nodes: network.nodes.into_iter().map(|node| node.name).collect() }))
}
