//! Bayesian networks: the one type between all readers and writers, and sums over their tables.
//!
//! ```
//! use pslice_network::{Network, Node};
//!
//! let states = || vec!["yes".to_owned(), "no".to_owned()];
//! let weights = |all: &[i64]| all.iter().map(|&weight| weight.into()).collect();
//! let rain = Node::new("Rain".into(), states(), vec![], weights(&[1, 3]));
//! let wet = Node::new("Wet".into(), states(), vec![0], weights(&[9, 1, 9, 1]));
//!
//! // The grass is as likely to be wet with rain as without, so that arc says nothing.
//! let simpler = Network::new(vec![rain, wet]).reduced_to(&[1]);
//! assert_eq!(simpler.nodes.len(), 1);
//! assert_eq!(simpler.nodes[0].chances()[0].to_string(), "9/10");
//! ```

mod eliminate;
mod plan;
mod product;
mod query;
mod reduce;
mod relevance;
mod table;

use pslice_number::Number;

pub use relevance::Relevance;

/// Variable elimination, which serves pslice's own crates and may change at any time.
#[doc(hidden)]
pub mod tables {
    pub use crate::{
        eliminate::sum_out,
        query::{Query, exact_sum},
        table::{Budget, Entry, Table},
    };
}

/// A Bayesian network. It has no cycle, but its nodes may stand in any order.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Network {
    /// The nodes, which know each other by their places here.
    pub nodes: Vec<Node>,
}

/// A variable with its table.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Node {
    /// Its name.
    pub name: String,
    /// The names of its states.
    pub states: Vec<String>,
    /// The places of its parents.
    pub parents: Vec<usize>,
    /// One row for each way to give the parents states, the last parent's varying fastest. A row has
    /// a weight for each state, as it was written. Divided by their sum, those are the probabilities.
    pub weights: Vec<Number>,
}

impl Network {
    /// The network of these `nodes`.
    pub fn new(nodes: Vec<Node>) -> Network {
        Network { nodes }
    }

    /// The number of states of each node.
    pub fn widths(&self) -> Vec<usize> {
        self.nodes.iter().map(|node| node.states.len()).collect()
    }

    /// How many rows apart two neighbouring states of each of `parents` are.
    pub fn strides(&self, parents: &[usize]) -> Vec<usize> {
        let mut strides = vec![1; parents.len()];
        for place in (1..parents.len()).rev() {
            strides[place - 1] = strides[place] * self.nodes[parents[place]].states.len();
        }
        strides
    }

    /// The state of each of `parents` in the row at `place`.
    pub fn states_in_row(&self, parents: &[usize], place: usize) -> Vec<usize> {
        let state =
            |(&parent, stride): (&usize, usize)| place / stride % self.nodes[parent].states.len();
        parents.iter().zip(self.strides(parents)).map(state).collect()
    }

    /// `roots` and their ancestors, each after its parents, and otherwise in the order given.
    pub fn parents_first(&self, roots: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let (mut order, mut entered) = (Vec::new(), vec![false; self.nodes.len()]);
        for root in roots {
            let mut pending = vec![(root, false)];
            while let Some((node, has_parents)) = pending.pop() {
                if has_parents {
                    order.push(node);
                } else if !std::mem::replace(&mut entered[node], true) {
                    pending.push((node, true));
                    pending.extend(
                        self.nodes[node].parents.iter().rev().map(|&parent| (parent, false)),
                    );
                }
            }
        }
        order
    }
}

impl Node {
    /// A node with these parts. No row of `weights` may be all zeros.
    pub fn new(
        name: String,
        states: Vec<String>,
        parents: Vec<usize>,
        weights: Vec<Number>,
    ) -> Node {
        Node { name, states, parents, weights }
    }

    /// The rows of weights.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[Number]> {
        self.weights.chunks(self.states.len())
    }

    /// The probabilities, in the order of the weights.
    pub fn chances(&self) -> Vec<Number> {
        self.rows().flat_map(chances).collect()
    }
}

/// A row of weights, divided by their sum.
pub fn chances(weights: &[Number]) -> Vec<Number> {
    let sum: Number = weights.iter().sum();
    if sum.is_one() {
        weights.to_vec()
    } else {
        weights.iter().map(|weight| weight / &sum).collect()
    }
}
