//! How the runs of a chain end: sparse Gaussian elimination, one component at a time.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use pslice_expectation::{Expectation, Result, Store};
use pslice_number::Number;

use super::chain::{Chain, Ending, Target};

type Row = BTreeMap<Target, Number>;

struct System<'a> {
    store: &'a mut Store,
    rows: Vec<Row>,
    /// The nodes of the current component whose rows mention each node.
    users: Vec<BTreeSet<usize>>,
    bytes: usize,
}

/// For each node, the chance of each ending. Exits with constant values are summed into one, of value 1.
pub(super) fn absorb(store: &mut Store, chain: &Chain) -> Result<Vec<Vec<(Ending, Number)>>> {
    let count = chain.nodes.len();
    let mut graph = DiGraph::<(), ()>::with_capacity(count, 2 * count);
    chain.nodes.iter().for_each(|_| _ = graph.add_node(()));
    let mut system = System {
        store,
        rows: vec![Row::new(); count],
        users: vec![BTreeSet::new(); count],
        bytes: 0,
    };
    for (node, row) in chain.rows.iter().enumerate() {
        for (target, chance) in row {
            let constant = match *target {
                Target::End(Ending::Exit(value)) => system.store.as_constant(value),
                Target::Node(next) => {
                    (graph.add_edge(NodeIndex::new(node), NodeIndex::new(next), ()), None).1
                }
                Target::End(_) => None,
            };
            match constant.map(|value| value * chance) {
                Some(worth) => {
                    system.add(node, Target::End(Ending::Exit(Expectation::ONE)), worth)?
                }
                None => system.add(node, *target, chance.clone())?,
            }
        }
    }
    // Components come sinks first, so all that one leads to is solved before it.
    for component in kosaraju_scc(&graph) {
        system.solve(component.into_iter().map(NodeIndex::index).collect())?;
    }
    let ending = |(target, chance)| {
        if let Target::End(ending) = target { Some((ending, chance)) } else { None }
    };
    Ok(system.rows.into_iter().map(|row| row.into_iter().filter_map(ending).collect()).collect())
}

impl System<'_> {
    fn add(&mut self, node: usize, target: Target, chance: Number) -> Result<()> {
        if chance.is_zero() {
            return Ok(());
        }
        let sum = match self.take(node, target) {
            Some(earlier) => &earlier + &chance,
            None => chance,
        };
        self.bytes += entry_bytes(&sum);
        self.store.charge(&sum)?;
        self.store.reserve(self.bytes)?;
        self.rows[node].insert(target, sum);
        Ok(())
    }

    fn take(&mut self, node: usize, target: Target) -> Option<Number> {
        self.rows[node]
            .remove(&target)
            .inspect(|chance| self.bytes = self.bytes.saturating_sub(entry_bytes(chance)))
    }

    fn successors(&self, node: usize) -> Vec<usize> {
        self.rows[node]
            .keys()
            .filter_map(|target| if let Target::Node(next) = target { Some(*next) } else { None })
            .collect()
    }

    /// Replaces `pivot` in the row of `node` by the pivot's own row.
    fn inline(&mut self, node: usize, pivot: usize) -> Result<()> {
        let Some(weight) = self.take(node, Target::Node(pivot)) else { return Ok(()) };
        let products: Vec<_> =
            self.rows[pivot].iter().map(|(target, chance)| (*target, chance * &weight)).collect();
        products.into_iter().try_for_each(|(target, chance)| self.add(node, target, chance))
    }

    fn solve(&mut self, component: BTreeSet<usize>) -> Result<()> {
        for &node in &component {
            for next in self.successors(node) {
                if component.contains(&next) {
                    self.users[next].insert(node);
                } else {
                    self.inline(node, next)?;
                }
            }
        }
        // The node with the fewest neighbours goes first, which keeps the rows sparse.
        let fill = |system: &Self, node: usize| {
            Reverse((system.users[node].len() * system.successors(node).len(), node))
        };
        let mut queue: BinaryHeap<_> = component.iter().map(|&node| fill(self, node)).collect();
        let (mut open, mut order) = (component, Vec::new());
        while let Some(entry @ Reverse((_, pivot))) = queue.pop() {
            if entry == fill(self, pivot) && open.remove(&pivot) {
                order.push(pivot);
                queue.extend(
                    self.eliminate(pivot)?.into_iter().map(|neighbour| fill(self, neighbour)),
                );
            }
        }
        for &node in order.iter().rev() {
            self.successors(node).into_iter().try_for_each(|next| self.inline(node, next))?;
        }
        Ok(())
    }

    /// Takes `pivot` out of all rows still open, and gives its neighbours.
    fn eliminate(&mut self, pivot: usize) -> Result<Vec<usize>> {
        if let Some(stay) = self.take(pivot, Target::Node(pivot)) {
            if stay.is_one() {
                self.rows[pivot] = Row::from([(Target::End(Ending::Hang), stay)]);
            } else {
                let scale = (&Number::ONE - &stay).reciprocal();
                self.rows[pivot].values_mut().for_each(|chance| *chance = &*chance * &scale);
            }
        }
        self.users[pivot].remove(&pivot);
        let (users, successors) = (std::mem::take(&mut self.users[pivot]), self.successors(pivot));
        for &user in &users {
            self.inline(user, pivot)?;
        }
        for &next in &successors {
            self.users[next].remove(&pivot);
            self.users[next].extend(&users);
        }
        Ok(users.into_iter().chain(successors).collect())
    }
}

fn entry_bytes(chance: &Number) -> usize {
    128 + chance.heap_bytes()
}
