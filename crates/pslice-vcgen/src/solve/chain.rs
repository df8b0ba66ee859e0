//! A loop as a Markov chain. Its nodes are states at its head and at the heads of the loops inside
//! it, and one transition runs from a head to the next.
//!
//! A choice of the adversary's, or a freed statement, counts as a head too. Its nodes have several
//! rows, one of which is picked.

use std::collections::BTreeMap;
use std::rc::Rc;

use indexmap::IndexSet;
use pslice_expectation::internal::{footprint, table_of};
use pslice_expectation::{Expectation, State, Store, Var};
use pslice_number::Number;
use pslice_syntax::{Program, StatementId};
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::ending::Ending;
use crate::Result;
use crate::rules::ByHead;

/// Distinct values, each known by its place.
type Pool<T> = IndexSet<T, FxBuildHasher>;

pub(super) type Target = pslice_markov::Target<Ending>;

/// Where a choice comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Chooser {
    Adversary,
    Freed,
}

/// The head of a loop, with the values of the variables that matter there.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct HeadState {
    pub head: StatementId,
    values: SmallVec<[Value; 2]>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Value {
    Small(i32),
    /// A place among the chain's numbers.
    Listed(u32),
}

impl HeadState {
    /// Its values, if they are all small integers.
    pub fn whole_values(&self) -> Option<SmallVec<[i64; 8]>> {
        let whole = |value: &Value| match *value {
            Value::Small(small) => Some(small.into()),
            Value::Listed(_) => None,
        };
        self.values.iter().map(whole).collect()
    }
}

/// A chain may have millions of nodes but has few distinct numbers, so each number is held once.
pub(super) struct Chain {
    /// The solved loop.
    pub looping: StatementId,
    /// The transitions between the nodes, which it knows by their places.
    pub graph: pslice_markov::Chain<Ending, Chooser>,
    nodes: Pool<HeadState>,
    numbers: Pool<Number>,
    /// The variables that matter at each head.
    columns: ByHead<Vec<Var>>,
    /// The heads that are loops.
    pub loops: Vec<StatementId>,
    pub counters: Vec<Var>,
    /// For each node of a freed statement, the values that each of its rows gives.
    pub given_values: BTreeMap<usize, Rc<[State]>>,
    /// Whether it has every state in which the loop's guard holds.
    pub has_all_entries: bool,
    /// Whether some run goes [`Ending::Beyond`].
    pub is_cut_short: bool,
    /// What its nodes and numbers take.
    pool_bytes: usize,
}

/// A chain is built row by row, in the order in which its nodes were added.
impl Chain {
    pub fn new(
        program: &Program,
        looping: StatementId,
        columns: ByHead<Vec<Var>>,
        counters: Vec<Var>,
    ) -> Chain {
        Chain {
            looping,
            graph: pslice_markov::Chain::new(counters.len()),
            nodes: Pool::default(),
            numbers: Pool::default(),
            loops: columns.keys().copied().filter(|&head| program[head].is_loop()).collect(),
            columns,
            counters,
            given_values: BTreeMap::new(),
            has_all_entries: false,
            is_cut_short: false,
            pool_bytes: 0,
        }
    }

    /// The node at `head` whose variables have these values, in the order of its columns.
    pub fn node_of(
        &mut self,
        head: StatementId,
        values: impl Iterator<Item = Number>,
    ) -> HeadState {
        let value = |value: Number| {
            if let Some(small) = value.to_i64().and_then(|whole| i32::try_from(whole).ok()) {
                return Value::Small(small);
            }
            let bytes = footprint::of_items::<Number>(1) + value.heap_bytes();
            let (place, is_new) = self.numbers.insert_full(value);
            self.pool_bytes += if is_new { bytes } else { 0 };
            Value::Listed(place as u32)
        };
        HeadState { head, values: values.map(value).collect() }
    }

    /// The same, with each value looked up.
    pub fn node_for(&mut self, head: StatementId, value_of: impl Fn(Var) -> Number) -> HeadState {
        let values = Vec::from_iter(self.columns[&head].iter().map(|&var| value_of(var)));
        self.node_of(head, values.into_iter())
    }

    pub fn find(&self, node: &HeadState) -> Option<Target> {
        self.nodes.get_index_of(node).map(|place| Target::State(place as u32))
    }

    /// Adds `node` unless it is known.
    pub fn insert(&mut self, node: HeadState) -> Target {
        let bytes = footprint::of_items::<HeadState>(1) + size_of_val(&node.values[..]);
        let (place, is_new) = self.nodes.insert_full(node);
        self.pool_bytes += if is_new { bytes } else { 0 };
        Target::State(place as u32)
    }

    /// The first node that has no row yet.
    pub fn next_unfilled(&self) -> Option<HeadState> {
        self.nodes.get_index(self.graph.states()).cloned()
    }

    pub fn bytes(&self) -> usize {
        self.pool_bytes + self.graph.bytes()
    }

    /// The number of nodes.
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn head_of(&self, node: usize) -> StatementId {
        self.nodes[node].head
    }

    /// The heads that are choices.
    pub fn choice_heads(&self) -> Vec<StatementId> {
        self.columns.keys().copied().filter(|head| !self.loops.contains(head)).collect()
    }

    fn number(&self, value: Value) -> Number {
        match value {
            Value::Small(small) => i64::from(small).into(),
            Value::Listed(place) => self.numbers[place as usize].clone(),
        }
    }

    pub fn state_of(&self, node: &HeadState) -> State {
        let values = node.values.iter().map(|&value| self.number(value));
        self.columns[&node.head].iter().copied().zip(values).collect()
    }

    /// For each of `heads`, the expectation that has `values` at its nodes.
    pub fn tables(
        &self,
        store: &mut Store,
        heads: &[StatementId],
        values: &[Expectation],
        otherwise: Expectation,
    ) -> Result<ByHead<Expectation>> {
        let mut tables = ByHead::new();
        for &head in heads {
            let own = self.nodes.iter().zip(values).filter(|(node, _)| node.head == head);
            let (nodes, values): (Vec<&HeadState>, Vec<Expectation>) = own.unzip();
            let entry = |row: usize, column: usize| self.number(nodes[row].values[column]);
            tables.insert(head, table_of(store, &self.columns[&head], &entry, &values, otherwise)?);
        }
        Ok(tables)
    }
}
