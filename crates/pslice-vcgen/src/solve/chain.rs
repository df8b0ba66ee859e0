//! A loop as a Markov chain. Its nodes are states at its head and at the heads of the loops inside
//! it, and one transition runs from a head to the next.
//!
//! A choice of the adversary's, or a freed statement, counts as a head too. Its nodes have several
//! rows, one of which is picked.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use pslice_expectation::{Expectation, State, Store, Var, footprint};
use pslice_number::Number;
use pslice_syntax::StatementId;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::mass::Mass;
use crate::Result;

/// Something for the head of the solved loop, and for that of each loop inside it.
pub(super) type ByHead<T> = BTreeMap<StatementId, T>;

/// Distinct values, each known by its place.
type Pool<T> = IndexSet<T, FxBuildHasher>;

/// How a run ends.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Ending {
    /// With this much of the post-expectation.
    Exit(Expectation),
    Wrong,
    Blocked,
    Hang,
    /// It goes on in a state that the chain had no room for.
    Beyond,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Target {
    Node(u32),
    End(Ending),
}

/// The head of a loop, with the values of the variables that matter there.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Node {
    pub head: StatementId,
    values: SmallVec<[Value; 2]>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Value {
    Small(i32),
    /// A place among the chain's numbers.
    Listed(u32),
}

impl Node {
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
#[derive(Default)]
pub(super) struct Chain {
    nodes: Pool<Node>,
    numbers: Pool<Number>,
    /// The variables that matter at each head.
    columns: ByHead<Vec<Var>>,
    /// All rows, one after the other, each with the place of its mass. Targets may repeat.
    edges: Vec<(Target, u32)>,
    row_ends: Vec<usize>,
    /// The nodes at which a row is picked.
    pub choices: BTreeMap<usize, Choice>,
    masses: Pool<Mass>,
    pub counters: Vec<Var>,
    /// Whether some run goes [`Ending::Beyond`].
    pub is_cut_short: bool,
    /// What its nodes, numbers and masses take.
    pool_bytes: usize,
}

/// A node with several rows.
pub(super) struct Choice {
    /// Where each row starts among the edges.
    starts: Vec<usize>,
    /// The place of the row that the chain follows.
    pub picked: usize,
    /// Whether the angel picks, and not the adversary.
    pub is_angels: bool,
}

/// A chain is built row by row, in the order in which its nodes were added.
impl Chain {
    pub fn new(columns: ByHead<Vec<Var>>, counters: Vec<Var>) -> Chain {
        Chain { columns, counters, ..Chain::default() }
    }

    /// The node at `head` whose variables have these values, in the order of its columns.
    pub fn node_of(&mut self, head: StatementId, values: impl Iterator<Item = Number>) -> Node {
        let value = |value: Number| {
            if let Some(small) = value.to_i64().and_then(|whole| i32::try_from(whole).ok()) {
                return Value::Small(small);
            }
            let bytes = footprint::of_items::<Number>(1) + value.heap_bytes();
            let (place, is_new) = self.numbers.insert_full(value);
            self.pool_bytes += if is_new { bytes } else { 0 };
            Value::Listed(place as u32)
        };
        Node { head, values: values.map(value).collect() }
    }

    /// The same, with each value looked up.
    pub fn node_for(&mut self, head: StatementId, value_of: impl Fn(Var) -> Number) -> Node {
        let values = Vec::from_iter(self.columns[&head].iter().map(|&var| value_of(var)));
        self.node_of(head, values.into_iter())
    }

    pub fn find(&self, node: &Node) -> Option<Target> {
        self.nodes.get_index_of(node).map(|place| Target::Node(place as u32))
    }

    /// Adds `node` unless it is known.
    pub fn insert(&mut self, node: Node) -> Target {
        let bytes = footprint::of_items::<Node>(1) + size_of_val(&node.values[..]);
        let (place, is_new) = self.nodes.insert_full(node);
        self.pool_bytes += if is_new { bytes } else { 0 };
        Target::Node(place as u32)
    }

    /// The first node that has no row yet.
    pub fn next_unfilled(&self) -> Option<Node> {
        self.nodes.get_index(self.row_ends.len()).cloned()
    }

    /// Starts another row of that node, which makes it a choice.
    pub fn start_option(&mut self, is_angels: bool) {
        let choice = self.choices.entry(self.row_ends.len());
        let choice = choice.or_insert(Choice { starts: Vec::new(), picked: 0, is_angels });
        choice.starts.push(self.edges.len());
    }

    pub fn add_edge(&mut self, target: Target, mass: Mass) {
        let bytes = footprint::of_items::<Mass>(1) + mass.chance.heap_bytes();
        let (place, is_new) = self.masses.insert_full(mass);
        self.pool_bytes += if is_new { bytes } else { 0 };
        self.edges.push((target, place as u32));
    }

    /// Goes on to the next node.
    pub fn end_row(&mut self) {
        self.row_ends.push(self.edges.len());
    }

    /// Leaves only some heads to have [`Chain::tables`].
    pub fn keep_heads(&mut self, is_kept: impl Fn(StatementId) -> bool) {
        self.columns.retain(|&head, _| is_kept(head));
    }

    pub fn bytes(&self) -> usize {
        self.pool_bytes + footprint::of_items::<(Target, u32)>(self.edges.len())
    }
}

impl Chain {
    /// The number of nodes.
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Where `node` goes next.
    pub fn row(&self, node: usize) -> impl ExactSizeIterator<Item = (Target, &Mass)> {
        self.option(node, self.choices.get(&node).map_or(0, |choice| choice.picked))
    }

    /// The number of rows of `node`.
    pub fn options(&self, node: usize) -> usize {
        self.choices.get(&node).map_or(1, |choice| choice.starts.len())
    }

    /// The row of `node` at `place`.
    pub fn option(
        &self,
        node: usize,
        place: usize,
    ) -> impl ExactSizeIterator<Item = (Target, &Mass)> {
        let start = node.checked_sub(1).map_or(0, |earlier| self.row_ends[earlier]);
        let starts = self.choices.get(&node).map_or(&[][..], |choice| &choice.starts);
        let end = starts.get(place + 1).copied().unwrap_or(self.row_ends[node]);
        let edges = self.edges[starts.get(place).copied().unwrap_or(start)..end].iter();
        edges.map(|&(target, mass)| (target, &self.masses[mass as usize]))
    }

    /// The nodes that `node` goes to next. They may repeat.
    pub fn successors(&self, node: usize) -> impl Iterator<Item = u32> {
        self.row(node).filter_map(|(target, _)| match target {
            Target::Node(next) => Some(next),
            Target::End(_) => None,
        })
    }

    /// The strongly connected components, each after all that it leads to, with its nodes in order.
    pub fn components(&self) -> Vec<Vec<u32>> {
        let mut graph = DiGraph::<(), ()>::with_capacity(self.len(), self.edges.len());
        (0..self.len()).for_each(|_| _ = graph.add_node(()));
        for node in 0..self.len() {
            for next in self.successors(node) {
                graph.add_edge((node as u32).into(), next.into(), ());
            }
        }
        let in_order = |component: Vec<petgraph::graph::NodeIndex>| {
            let mut nodes = Vec::from_iter(component.into_iter().map(|node| node.index() as u32));
            nodes.sort();
            nodes
        };
        kosaraju_scc(&graph).into_iter().map(in_order).collect()
    }

    fn number(&self, value: Value) -> Number {
        match value {
            Value::Small(small) => i64::from(small).into(),
            Value::Listed(place) => self.numbers[place as usize].clone(),
        }
    }

    pub fn state_of(&self, node: &Node) -> State {
        let values = node.values.iter().map(|&value| self.number(value));
        self.columns[&node.head].iter().copied().zip(values).collect()
    }

    /// For each loop, the expectation that has `values` at its nodes.
    pub fn tables(
        &self,
        store: &mut Store,
        values: &[Expectation],
        otherwise: Expectation,
    ) -> Result<ByHead<Expectation>> {
        let mut tables = ByHead::new();
        for (&head, variables) in &self.columns {
            let own = self.nodes.iter().zip(values).filter(|(node, _)| node.head == head);
            let (nodes, values): (Vec<&Node>, Vec<Expectation>) = own.unzip();
            let entry = |row: usize, column: usize| self.number(nodes[row].values[column]);
            tables.insert(head, store.table_of(variables, &entry, &values, otherwise)?);
        }
        Ok(tables)
    }
}
