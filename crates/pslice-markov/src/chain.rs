//! A Markov chain, in which some states may have several rows to choose from.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxBuildHasher;

use crate::budget::bytes_of;
use crate::mass::Mass;

/// Where a transition leads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Target<Ending> {
    /// To the state with this number.
    State(u32),
    /// Out of the chain.
    End(Ending),
}

/// States that are numbered from 0, each with a row of transitions.
///
/// With choices it is a Markov decision process. One row is picked at each, and the solvers follow
/// those. A chain may have millions of transitions but has few distinct masses, so each is held once.
pub struct Chain<Ending, Tag> {
    /// All rows, one after the other, each with the place of its mass. Targets may repeat.
    edges: Vec<(Target<Ending>, u32)>,
    row_ends: Vec<usize>,
    choices: BTreeMap<usize, Choice<Tag>>,
    masses: IndexSet<Mass, FxBuildHasher>,
    mass_bytes: usize,
    counters: usize,
}

/// A state with several rows.
pub struct Choice<Tag> {
    /// Where each row starts among the edges.
    starts: Vec<usize>,
    /// The place of the row that the chain follows.
    pub picked: usize,
    /// Where the choice comes from.
    pub tag: Tag,
}

/// A chain is built state by state, in the order of their numbers.
impl<Ending: Copy, Tag> Chain<Ending, Tag> {
    /// A chain with no state, whose masses have gains for so many `counters`.
    pub fn new(counters: usize) -> Self {
        let (edges, row_ends, choices, masses) = Default::default();
        Chain { edges, row_ends, choices, masses, mass_bytes: 0, counters }
    }

    /// Starts another row of the state that is being built, which makes it a choice.
    pub fn start_option(&mut self, tag: Tag) {
        let choice = self.choices.entry(self.row_ends.len());
        let choice = choice.or_insert(Choice { starts: Vec::new(), picked: 0, tag });
        choice.starts.push(self.edges.len());
    }

    /// Adds a transition to the row that is being built.
    pub fn add_edge(&mut self, target: Target<Ending>, mass: Mass) {
        debug_assert_eq!(mass.gains.len(), self.counters, "a mass has a gain for each counter");
        let bytes = bytes_of::<Mass>(1) + mass.heap_bytes();
        let (place, is_new) = self.masses.insert_full(mass);
        self.mass_bytes += if is_new { bytes } else { 0 };
        self.edges.push((target, place as u32));
    }

    /// Goes on to the next state.
    pub fn end_state(&mut self) {
        self.row_ends.push(self.edges.len());
    }

    /// Makes the chain follow the row at `place` from the choice `state`.
    pub fn pick(&mut self, state: usize, place: usize) {
        debug_assert!(place < self.options(state), "the state has such a row");
        self.choices.entry(state).and_modify(|choice| choice.picked = place);
    }

    /// About the memory that it takes.
    pub fn bytes(&self) -> usize {
        self.mass_bytes + bytes_of::<(Target<Ending>, u32)>(self.edges.len())
    }

    /// The number of states that are built.
    pub fn states(&self) -> usize {
        self.row_ends.len()
    }

    /// The number of counters.
    pub fn counters(&self) -> usize {
        self.counters
    }

    /// The states at which a row is picked, in order.
    pub fn choices(&self) -> impl Iterator<Item = (usize, &Choice<Tag>)> {
        self.choices.iter().map(|(&state, choice)| (state, choice))
    }

    /// The place of the row that the chain follows from `state`.
    pub fn picked(&self, state: usize) -> usize {
        self.choices.get(&state).map_or(0, |choice| choice.picked)
    }

    /// Where `state` goes next.
    pub fn row(&self, state: usize) -> impl ExactSizeIterator<Item = (Target<Ending>, &Mass)> {
        self.option(state, self.picked(state))
    }

    /// The number of rows of `state`.
    pub fn options(&self, state: usize) -> usize {
        self.choices.get(&state).map_or(1, |choice| choice.starts.len())
    }

    /// The row of `state` at `place`.
    pub fn option(
        &self,
        state: usize,
        place: usize,
    ) -> impl ExactSizeIterator<Item = (Target<Ending>, &Mass)> {
        let start = state.checked_sub(1).map_or(0, |earlier| self.row_ends[earlier]);
        let starts = self.choices.get(&state).map_or(&[][..], |choice| &choice.starts);
        let end = starts.get(place + 1).copied().unwrap_or(self.row_ends[state]);
        let edges = self.edges[starts.get(place).copied().unwrap_or(start)..end].iter();
        edges.map(|&(target, mass)| (target, &self.masses[mass as usize]))
    }

    /// The distinct masses of its transitions.
    pub fn masses(&self) -> impl Iterator<Item = &Mass> {
        self.masses.iter()
    }

    /// The endings that the picked rows lead to at once. They may repeat.
    pub fn endings(&self) -> impl Iterator<Item = Ending> {
        let targets = (0..self.states()).flat_map(|state| self.row(state));
        targets.filter_map(|(target, _)| match target {
            Target::End(ending) => Some(ending),
            Target::State(_) => None,
        })
    }

    /// The states that `state` goes to next. They may repeat.
    pub(crate) fn successors(&self, state: usize) -> impl Iterator<Item = u32> {
        self.row(state).filter_map(|(target, _)| match target {
            Target::State(next) => Some(next),
            Target::End(_) => None,
        })
    }

    /// The strongly connected components, each after all that it leads to, with its states in order.
    pub(crate) fn components(&self) -> Vec<Vec<u32>> {
        let mut graph = DiGraph::<(), ()>::with_capacity(self.states(), self.edges.len());
        (0..self.states()).for_each(|_| _ = graph.add_node(()));
        for state in 0..self.states() {
            for next in self.successors(state) {
                graph.add_edge((state as u32).into(), next.into(), ());
            }
        }
        let in_order = |component: Vec<NodeIndex>| {
            let mut states = Vec::from_iter(component.iter().map(|state| state.index() as u32));
            states.sort();
            states
        };
        kosaraju_scc(&graph).into_iter().map(in_order).collect()
    }
}
