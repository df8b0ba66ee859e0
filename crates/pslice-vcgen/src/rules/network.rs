//! Programs that are Bayesian networks, kept as a product of tables.
//!
//! The backward pass must take variables out in the order of the program. A product of tables can
//! take them out in any order, which can be exponentially cheaper. It gives only the first label.

use std::collections::hash_map::Entry;

use pslice_expectation::internal::footprint;
use pslice_expectation::{Expectation, Interrupt, State, Store, Var};
use pslice_network::tables::{Budget, Table, exact_sum};
use pslice_number::Number;
use pslice_syntax::{Portion, StatementId, View};
use rustc_hash::FxHashSet;

use crate::rules::Vcgen;
use crate::rules::action::Action;
use crate::rules::forward::{self, Follower, Loss, Spread, Updates};
use crate::{Goal, Labelling, Obstacle, Result};

/// A program as tables, in which each variable is known by its index.
pub struct Tables {
    /// The nodes that matter, each after its parents.
    pub nodes: Vec<NodeTable>,
    /// Each is 1 where a part of an observation holds.
    pub evidence: Vec<Table<Number>>,
    /// What is measured.
    pub value: Table<Number>,
}

/// What one statement of a network does.
pub struct NodeTable {
    /// The statement.
    pub statement: StatementId,
    /// Its probabilities. Its own variable is the last of the scope.
    pub table: Table<Number>,
    /// Where those come from, unless some run through it assigns twice.
    pub shares: Option<Vec<Share>>,
}

/// What one assignment or sampling adds to an entry of a table.
pub struct Share {
    /// The assignment or sampling.
    pub statement: StatementId,
    /// The place of the entry.
    pub place: usize,
    /// What it adds, which is positive.
    pub chance: Number,
}

impl Budget for Vcgen<'_> {
    type Stop = Obstacle;

    fn charge(&mut self, steps: usize, bytes: usize) -> Result<()> {
        self.store.spend(steps)?;
        Ok(self.store.reserve(bytes)?)
    }

    fn most_entries(&self) -> f64 {
        self.store.tuning().elimination_entries
    }
}

impl Vcgen<'_> {
    /// The tables on which `value` and the observations of `portion` depend, if that is a network
    /// and reads no initial value.
    pub fn tables(&mut self, portion: &Portion, value: Expectation) -> Result<Option<Tables>> {
        match Network::of(self, portion) {
            Some(network) => network.tables(self, value),
            None => Ok(None),
        }
    }

    /// The number of values of each of the program's variables, where that is finite.
    pub fn widths(&self) -> Vec<usize> {
        let width = |id| self.store.domain(self.var(id)).count().unwrap_or(usize::MAX);
        self.program.variables().map(width).collect()
    }

    /// `value` as a table of the variables that it mentions, unless that is too large.
    pub fn table(&mut self, value: Expectation) -> Result<Option<Table<Number>>> {
        let variables = self.store.variables_of([value]);
        let Some(states) = all_states(&mut self.store, &variables, 1)? else { return Ok(None) };
        let entries =
            states.iter().map(|state| self.value_at(value, state)).collect::<Result<_>>()?;
        Ok(Some(Table { scope: variables.iter().map(|var| var.index()).collect(), entries }))
    }

    /// The conditions that the outermost observations of `portion` join with `&&`. Together they
    /// would make one table of all their variables.
    pub fn evidence(&mut self, portion: &Portion) -> Result<Vec<Expectation>> {
        let (program, mut conditions) = (self.program, Vec::new());
        for id in portion.of(program.body()) {
            if let View::Observe(guard) = View::from(&program[id]) {
                for condition in program.conjuncts(guard) {
                    conditions.push(self.value(condition)?);
                }
            }
        }
        Ok(conditions)
    }
}

/// A portion that only gives variables their one value, and observes.
struct Network<'a> {
    portion: &'a Portion,
    nodes: Vec<Definition>,
}

/// A statement that gives a variable its only value, from the variables before it.
struct Definition {
    statement: StatementId,
    var: Var,
    parents: Vec<Var>,
}

/// The label at the start of the labelling's portion, if it is a network that is not too wide.
pub(crate) fn first_label(
    vcgen: &mut Vcgen,
    labelling: &mut Labelling,
    post: Expectation,
    goal: Goal,
) -> Result<Option<Expectation>> {
    let _span = tracing::info_span!("eliminate").entered();
    let Labelling { portion, by_tables, .. } = labelling;
    let Some(network) = Network::of(vcgen, portion) else { return Ok(None) };
    for value in [Expectation::ONE, post] {
        if let Entry::Vacant(entry) = by_tables.entry(value) {
            let expected = network.expected(vcgen, value)?;
            entry.insert(expected.map(|expected| vcgen.store.constant(expected)));
        }
        if by_tables[&value].is_none() {
            // Without both values there is no label, so neither may count as one.
            by_tables.values_mut().for_each(|expected| *expected = None);
            return Ok(None);
        }
    }
    let (Some(passing), Some(unblocked)) = (by_tables[&Expectation::ONE], by_tables[&post]) else {
        return Ok(None);
    };
    let store = &mut vcgen.store;
    let blocked = store.not(passing)?;
    let blocked = store.mul(blocked, goal.blocked)?;
    Ok(Some(store.add(unblocked, blocked)?))
}

impl<'a> Network<'a> {
    /// The network that `portion` is, if it has nothing else and cannot go wrong.
    fn of(vcgen: &Vcgen, portion: &'a Portion) -> Option<Network<'a>> {
        let program = vcgen.program;
        let mut network = Network { portion, nodes: Vec::new() };
        let mut assigned = FxHashSet::default();
        for statement in portion.of(program.body()) {
            let kept = || program.within(statement).filter(|&inner| portion.keeps(inner));
            let is_observation = matches!(vcgen.action(statement), Action::Observe(_));
            let read = kept().flat_map(|inner| program.mentioned(program[inner].operands()));
            let mut parents: Vec<Var> = read.map(|id| vcgen.var(id)).collect();
            // A node's coins are summed out in its table. An observation has no such table.
            if !is_observation {
                let coins = FxHashSet::from_iter(kept().flat_map(|id| vcgen.drawn_by(id)));
                parents.retain(|parent| !coins.contains(parent));
            }
            parents.sort();
            parents.dedup();
            if vcgen.has_loop(statement)
                || vcgen.has_adversary(statement)
                || kept().any(|inner| program[inner].repeats())
                || vcgen.is_risky(statement)
                || !parents.iter().all(|parent| assigned.contains(parent))
            {
                return None;
            }
            if is_observation {
                continue;
            }
            if kept().any(|inner| matches!(vcgen.action(inner), Action::Observe(_))) {
                return None;
            }
            match vcgen.assigned_by(kept())[..] {
                [] => {}
                [var] if !assigned.contains(&var) => {
                    assigned.insert(var);
                    network.nodes.push(Definition { statement, var, parents });
                }
                _ => return None,
            }
        }
        Some(network)
    }

    /// The expected value of `value` at the end, where a blocked run is worth 0.
    fn expected(&self, vcgen: &mut Vcgen, value: Expectation) -> Result<Option<Number>> {
        let Some(Tables { nodes, evidence, value }) = self.tables(vcgen, value)? else {
            return Ok(None);
        };
        let tables: Vec<_> =
            nodes.into_iter().map(|node| node.table).chain(evidence).chain([value]).collect();
        let Some(mut sum) = exact_sum(&vcgen.widths(), &tables, &[], vcgen)? else {
            return Ok(None);
        };
        vcgen.store.charge(&sum.entries[0])?;
        Ok(sum.entries.pop())
    }

    fn tables(&self, vcgen: &mut Vcgen, value: Expectation) -> Result<Option<Tables>> {
        let factors = [vcgen.evidence(self.portion)?, vec![value]].concat();
        // A node that is no ancestor of a factor sums to 1, and can be left out.
        let mut open = FxHashSet::from_iter(vcgen.store.variables_of(factors.iter().copied()));
        let mut ancestors = Vec::new();
        for node in self.nodes.iter().rev() {
            if open.remove(&node.var) {
                open.extend(&node.parents);
                ancestors.push(node);
            }
        }
        // What is still open is read with its initial value, so the label is no constant.
        if !open.is_empty() {
            return Ok(None);
        }
        let (mut nodes, mut evidence) = (Vec::new(), Vec::new());
        for factor in factors {
            let Some(table) = vcgen.table(factor)? else { return Ok(None) };
            evidence.push(table);
        }
        for node in ancestors.into_iter().rev() {
            let Some(table) = node.table(vcgen, self.portion)? else { return Ok(None) };
            nodes.push(table);
        }
        Ok(evidence.pop().map(|value| Tables { nodes, evidence, value }))
    }
}

impl Definition {
    /// Its table, unless that is too large, or some run through it leaves its variable as it was.
    fn table(&self, vcgen: &mut Vcgen, portion: &Portion) -> Result<Option<NodeTable>> {
        let most = vcgen.store.tuning().table_entries as usize;
        let Some(values) = vcgen.store.domain(self.var).values(most) else { return Ok(None) };
        let Some(rows) = all_states(&mut vcgen.store, &self.parents, values.len())? else {
            return Ok(None);
        };
        let mut entries = vec![Number::ZERO; rows.len() * values.len()];
        let (mut follower, mut shares) = (Kept { portion, var: self.var }, Some(Vec::new()));
        for (row, state) in rows.into_iter().enumerate() {
            let start = vec![(Run { state, source: Source::Initial }, Number::ONE)];
            for (run, chance) in forward::run(vcgen, &mut follower, &[self.statement], start)? {
                let column = run.state.get(self.var).map(|value| values.binary_search(value));
                let Some(Ok(column)) = column else { return Ok(None) };
                let place = row * values.len() + column;
                entries[place] = &entries[place] + &chance;
                match (run.source, &mut shares) {
                    (Source::One(statement), Some(shares)) => {
                        shares.push(Share { statement, place, chance })
                    }
                    _ => shares = None,
                }
            }
        }
        let scope = self.parents.iter().chain([&self.var]).map(|var| var.index()).collect();
        Ok(Some(NodeTable { statement: self.statement, table: Table { scope, entries }, shares }))
    }
}

/// Every valuation of `variables`, the last varying fastest, unless a table with `width` entries for
/// each would be too large.
fn all_states(store: &mut Store, variables: &[Var], width: usize) -> Result<Option<Vec<State>>> {
    let count = |&var: &Var| store.domain(var).count().map_or(f64::INFINITY, |count| count as f64);
    if variables.iter().map(count).product::<f64>() * width as f64 > store.tuning().table_entries {
        return Ok(None);
    }
    let mut states = vec![State::default()];
    for &var in variables {
        let values = store.domain(var).values(usize::MAX).unwrap_or_default();
        store.spend(states.len() * values.len())?;
        store.reserve(footprint::of_states(states.len() * values.len(), variables.len()))?;
        let mut longer = Vec::new();
        for state in &states {
            for value in &values {
                let mut state = state.clone();
                state.set(var, value.clone());
                longer.push(state);
            }
        }
        states = longer;
    }
    Ok(Some(states))
}

/// Runs the kept statements of a node, which neither loop, observe nor go wrong.
struct Kept<'a> {
    portion: &'a Portion,
    /// The node's variable.
    var: Var,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Run {
    state: State,
    source: Source,
}

/// Which statements have given the node's variable a value.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Source {
    Initial,
    One(StatementId),
    Several,
}

impl Follower for Kept<'_> {
    type State = Run;

    fn read(&self, store: &Store, run: &Run, var: Var) -> Option<Number> {
        Some(store.value_in(&run.state, var))
    }

    fn write(&self, _: &Store, id: StatementId, run: &Run, updates: Updates) -> Result<Run> {
        let source = match run.source {
            source if updates.iter().all(|(var, _)| *var != self.var) => source,
            Source::Initial => Source::One(id),
            Source::One(_) | Source::Several => Source::Several,
        };
        Ok(Run { state: forward::updated(&run.state, updates)?, source })
    }

    fn runs(&mut self, _: &mut Vcgen, id: StatementId, _: &Spread<Run>) -> Result<bool> {
        Ok(self.portion.keeps(id))
    }

    fn lose(&mut self, _: StatementId, loss: Loss, _: (Run, Number)) -> Result<()> {
        debug_assert_eq!(loss, Loss::Unknown);
        Err(Interrupt::TooLarge.into())
    }

    fn meet_loop(&mut self, _: &mut Vcgen, _: StatementId, _: Spread<Run>) -> Result<Spread<Run>> {
        unreachable!("a network has no loop")
    }
}
