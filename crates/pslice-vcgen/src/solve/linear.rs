//! How the runs of a chain end: sparse Gaussian elimination, one component at a time.
//!
//! A row says where a node goes next. To *inline* a node into a row is to replace it there by its
//! own row, which changes the probability of no ending. When only endings are left, the row is
//! solved.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use pslice_expectation::{Expectation, Result, Store, footprint};
use pslice_number::Number;

use super::chain::{Chain, Ending, Target};
use super::mass::Mass;

type Row = BTreeMap<Target, Mass>;

struct System<'a> {
    store: &'a mut Store,
    rows: Vec<Row>,
    /// The nodes of the current component whose rows mention each node.
    users: Vec<BTreeSet<usize>>,
    bytes: usize,
}

/// The paths to each way to end.
pub(super) type Endings = Vec<(Ending, Mass)>;

/// Whether its cycles branch more than those of a walk on a line. Rows then fill up as nodes are
/// inlined, and their fractions grow long.
pub(super) fn is_wide(chain: &Chain) -> bool {
    let mut branchings = 0;
    for component in chain.components().iter().filter(|component| component.len() > 2) {
        for &node in component {
            let is_onward = |next: &u32| *next != node && component.binary_search(next).is_ok();
            let onward = BTreeSet::from_iter(chain.successors(node as usize).filter(is_onward));
            branchings += onward.len().saturating_sub(2);
        }
    }
    2 * branchings > chain.len()
}

/// For each node, how its runs end.
pub(super) fn absorb(store: &mut Store, chain: &Chain) -> Result<Vec<Endings>> {
    let count = chain.len();
    store.spend(count)?;
    let (rows, users) = (vec![Row::new(); count], vec![BTreeSet::new(); count]);
    let mut system = System { store, rows, users, bytes: 0 };
    for node in 0..count {
        for (target, mass) in chain.row(node) {
            // Exits with constant values are summed into one of value 1, which keeps the rows
            // short.
            if let Target::End(Ending::Exit(value)) = target
                && let Some(value) = system.store.as_constant(value)
            {
                let worth = Mass { chance: value * &mass.chance, gains: mass.gains.clone() };
                system.add(node, Target::End(Ending::Exit(Expectation::ONE)), worth)?;
            } else {
                system.add(node, target, mass.clone())?;
            }
        }
    }
    // Components come sinks first, so all that one leads to is solved before it.
    for component in chain.components() {
        let nodes: BTreeSet<usize> = component.iter().map(|&node| node as usize).collect();
        match system.only_way_out(chain, &nodes) {
            Some(row) => nodes.iter().try_for_each(|&node| system.replace(node, &row))?,
            None => system.solve(nodes)?,
        }
        if chain.counters.is_empty() {
            component.iter().try_for_each(|&node| system.merge_exits(node as usize))?;
        }
    }
    let ending = |(target, mass)| match target {
        Target::End(ending) => (ending, mass),
        Target::Node(_) => unreachable!("a solved row has only endings"),
    };
    Ok(system.rows.into_iter().map(|row| row.into_iter().map(ending).collect()).collect())
}

impl System<'_> {
    fn add(&mut self, node: usize, target: Target, mass: Mass) -> Result<()> {
        if mass.chance.is_zero() {
            return Ok(());
        }
        let sum = match self.take(node, target) {
            Some(earlier) => earlier.plus(&mass),
            None => mass,
        };
        self.bytes += entry_bytes(&sum);
        self.store.spend(1)?;
        sum.numbers().try_for_each(|number| self.store.charge(number))?;
        self.store.reserve(self.bytes)?;
        self.rows[node].insert(target, sum);
        Ok(())
    }

    fn take(&mut self, node: usize, target: Target) -> Option<Mass> {
        let mass = self.rows[node].remove(&target)?;
        self.bytes = self.bytes.saturating_sub(entry_bytes(&mass));
        Some(mass)
    }

    /// How all runs from a cycle end, if every edge out of it leads to the same. They leave it with
    /// probability 1, so no equation needs solving. A counter would need them.
    fn only_way_out(&self, chain: &Chain, component: &BTreeSet<usize>) -> Option<Row> {
        if component.len() == 1 || !chain.counters.is_empty() {
            return None;
        }
        let surely =
            |ending, chance| Row::from([(Target::End(ending), Mass { chance, gains: Vec::new() })]);
        let targets = component.iter().flat_map(|&node| chain.row(node)).map(|(target, _)| target);
        let mut ways = targets.filter_map(|target| match target {
            Target::Node(next) if component.contains(&(next as usize)) => None,
            Target::Node(next) => Some(self.rows[next as usize].clone()),
            Target::End(Ending::Exit(value)) if let Some(worth) = self.store.as_constant(value) => {
                Some(surely(Ending::Exit(Expectation::ONE), worth.clone()))
            }
            Target::End(ending) => Some(surely(ending, Number::ONE)),
        });
        let first = ways.next()?;
        ways.all(|way| way == first).then_some(first)
    }

    fn replace(&mut self, node: usize, row: &Row) -> Result<()> {
        let old = std::mem::take(&mut self.rows[node]);
        self.bytes = self.bytes.saturating_sub(old.values().map(entry_bytes).sum());
        row.iter().try_for_each(|(&target, mass)| self.add(node, target, mass.clone()))
    }

    fn successors(&self, node: usize) -> Vec<usize> {
        self.rows[node]
            .keys()
            .filter_map(
                |target| if let Target::Node(next) = target { Some(*next as usize) } else { None },
            )
            .collect()
    }

    /// Replaces `pivot` in the row of `node` by the pivot's own row.
    fn inline(&mut self, node: usize, pivot: usize) -> Result<()> {
        let Some(weight) = self.take(node, Target::Node(pivot as u32)) else { return Ok(()) };
        let products: Vec<_> =
            self.rows[pivot].iter().map(|(target, mass)| (*target, weight.then(mass))).collect();
        products.into_iter().try_for_each(|(target, mass)| self.add(node, target, mass))
    }

    fn solve(&mut self, component: BTreeSet<usize>) -> Result<()> {
        // What lies outside the component is solved already, and can be put in at once.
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
            // An entry whose count is out of date has a newer one in the queue.
            if entry == fill(self, pivot) && open.contains(&pivot) {
                open.remove(&pivot);
                order.push(pivot);
                queue.extend(
                    self.eliminate(pivot)?.into_iter().map(|neighbour| fill(self, neighbour)),
                );
            }
        }
        // Each row now mentions only nodes that were eliminated later, and the last one none.
        for &node in order.iter().rev() {
            self.successors(node).into_iter().try_for_each(|next| self.inline(node, next))?;
        }
        Ok(())
    }

    /// Sums the exits of a solved row into one, whose value is their weighted sum. A die with a
    /// thousand faces has that many exits, but the sum has few pieces.
    fn merge_exits(&mut self, node: usize) -> Result<()> {
        let is_exit = |target: &&Target| matches!(target, Target::End(Ending::Exit(_)));
        let exits: Vec<Target> = self.rows[node].keys().filter(is_exit).copied().collect();
        if exits.len() < 2 {
            return Ok(());
        }
        let mut terms = Vec::new();
        for exit in exits {
            if let (Target::End(Ending::Exit(value)), Some(mass)) = (exit, self.take(node, exit)) {
                terms.push((self.store.constant(mass.chance), value.into()));
            }
        }
        let sum = self.store.mix(&terms)?;
        let sum = Target::End(Ending::Exit(self.store.collapse(&sum)?));
        self.add(node, sum, Mass { chance: Number::ONE, gains: Vec::new() })
    }

    /// Takes `pivot` out of all rows still open, and gives its neighbours.
    fn eliminate(&mut self, pivot: usize) -> Result<Vec<usize>> {
        // A run that comes back with probability `stay` leaves in the end, by the other entries in
        // proportion, unless `stay` is 1.
        if let Some(stay) = self.take(pivot, Target::Node(pivot as u32)) {
            if stay.chance.is_one() {
                self.rows[pivot] = Row::from([(Target::End(Ending::Hang), stay)]);
            } else {
                let returns = stay.repeated();
                self.rows[pivot].values_mut().for_each(|mass| *mass = returns.then(mass));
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

fn entry_bytes(mass: &Mass) -> usize {
    let digits: usize = mass.numbers().map(|number| number.heap_bytes()).sum();
    footprint::of_items::<(Target, Mass)>(1) + size_of_val(&mass.gains[..]) + digits
}
