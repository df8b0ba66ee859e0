//! A `post` that only names nodes of a network, and so asks for their distributions.

use pslice_import::{Loaded, load_claim};
use pslice_syntax::{InputError, Overrides, VariableId, names_in};

use super::file::Input;

/// The pieces of `post` between its commas, if each is one name.
pub fn listed(post: &str) -> Option<Vec<&str>> {
    let mut is_quoted = false;
    let is_comma = |c| {
        is_quoted ^= c == '`';
        c == ',' && !is_quoted
    };
    let pieces: Vec<&str> = post.split(is_comma).collect();
    pieces.iter().all(|piece| names_in(piece) == [unquoted(piece)]).then_some(pieces)
}

fn unquoted(piece: &str) -> &str {
    piece.trim().trim_matches('`')
}

/// The network with its evidence as a program, and the nodes that the `pieces` name, each once.
pub fn load(
    input: &Input,
    mut overrides: Overrides,
    pieces: &[&str],
) -> Result<(Loaded, Vec<VariableId>), InputError> {
    let with =
        |overrides: &Overrides| load_claim(input.format, &input.name, &input.text, overrides);
    let mut with_post = |post: &str| {
        overrides.post = Some(post.to_owned());
        with(&overrides)
    };
    // A distribution depends on the evidence alone, and a program needs some `post`.
    let (loaded, refusal) = match with_post("true") {
        Ok(loaded) => (loaded, None),
        // The names are still looked at, so that a wrong one is reported with the other faults.
        Err(refusal) => (with(&Overrides::default())?, Some(refusal)),
    };
    let (program, mut nodes) = (&loaded.program, Vec::new());
    let count = loaded.network.as_ref().map_or(0, |network| network.nodes.len());
    for piece in pieces {
        let name = unquoted(piece);
        let Some(node) = program.variables().take(count).find(|&id| program[id].name == name)
        else {
            // The checker has the best words for an unknown name, with the names that are near it.
            let program = with_post(piece)?.program;
            let message = format!("`{name}` is not a node of the network");
            return Err(program.source().error(program[program.post()?].span, message).into());
        };
        if !nodes.contains(&node) {
            nodes.push(node);
        }
    }
    refusal.map_or(Ok((loaded, nodes)), Err)
}
