//! What loading gives, and the way back from a slice to a network.

use pslice_network::Network;
use pslice_number::Number;
use pslice_syntax::{Portion, Program, View};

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
    pub(crate) origins: Vec<Origin>,
}

/// The entry of a table that an assignment stands for.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub node: usize,
    /// Its place among the node's weights.
    pub place: usize,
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
        let observed = program.statements().filter_map(|id| match View::from(&program[id]) {
            View::Observe(guard) => Some(guard),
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
