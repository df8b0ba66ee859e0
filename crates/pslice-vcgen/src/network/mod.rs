//! Programs that are Bayesian networks, kept as a product of tables.
//!
//! The backward pass must take variables out in the order of the program. A product of tables can take
//! them out in any order, which can be exponentially cheaper. It gives only the first label.

mod eliminate;

use pslice_expectation::{Expectation, State, Var};
use pslice_number::Number;
use pslice_syntax::{Portion, StatementId, deeper};
use rustc_hash::FxHashSet;

use self::eliminate::{Plan, Table};
use crate::action::Action;
use crate::forward::{Spread, merged};
use crate::{Generator, Goal, Labelling, Result};

/// The steps that the backward pass gets on a network. Its labels can be sliced with, so it goes first.
pub(crate) const BACKWARD_STEPS: u64 = 20_000_000;

/// A statement that gives a variable its only value, from the variables before it.
struct Node {
    statement: StatementId,
    var: Var,
    parents: Vec<Var>,
}

impl Generator<'_> {
    /// The label at the start of the labelling's portion, if it is a network that is not too wide.
    pub(crate) fn label_by_tables(
        &mut self,
        labelling: &mut Labelling,
        post: Expectation,
        goal: Goal,
    ) -> Result<Option<Expectation>> {
        let _span = tracing::info_span!("eliminate").entered();
        let Some((nodes, observed)) = self.as_network(&labelling.portion) else { return Ok(None) };
        let mut expected = |generator: &mut Self, value| -> Result<_> {
            if !labelling.expected.contains_key(&value) {
                let result = generator.expected(
                    &labelling.portion,
                    &nodes,
                    [&observed[..], &[value]].concat(),
                )?;
                labelling
                    .expected
                    .insert(value, result.map(|result| generator.store.constant(result)));
            }
            Ok(labelling.expected[&value])
        };
        let Some(passing) = expected(self, Expectation::ONE)? else { return Ok(None) };
        let Some(unblocked) = expected(self, post)? else { return Ok(None) };
        let blocked = self.store.not(passing)?;
        let blocked = self.store.mul(blocked, goal.blocked)?;
        Ok(Some(self.store.add(unblocked, blocked)?))
    }

    /// The nodes of `portion` and what it observes, if it has nothing else and cannot go wrong.
    fn as_network(&self, portion: &Portion) -> Option<(Vec<Node>, Vec<Expectation>)> {
        let (program, mut nodes, mut observed, mut assigned) =
            (self.program, Vec::new(), Vec::new(), FxHashSet::default());
        for statement in portion.of(program.body()) {
            let kept = || program.within(statement).filter(|&inner| portion.keeps(inner));
            let mut parents: Vec<Var> = kept()
                .flat_map(|inner| program.mentioned(program[inner].operands()))
                .map(|id| self.var(id))
                .collect();
            parents.sort();
            parents.dedup();
            let compiled = &self.compiled[statement.index()];
            if compiled.loops
                || compiled.risky
                || !parents.iter().all(|parent| assigned.contains(parent))
            {
                return None;
            }
            let observes = kept()
                .any(|inner| matches!(self.compiled[inner.index()].action, Action::Observe(_)));
            match (&compiled.action, &self.assigned_by(kept())[..]) {
                (Action::Observe(guard), _) => observed.push(*guard),
                (_, []) if !observes => {}
                (_, &[var]) if !observes && assigned.insert(var) => {
                    nodes.push(Node { statement, var, parents })
                }
                _ => return None,
            }
        }
        Some((nodes, observed))
    }

    /// The expected value of the product of `factors` at the end of a network.
    fn expected(
        &mut self,
        portion: &Portion,
        nodes: &[Node],
        factors: Vec<Expectation>,
    ) -> Result<Option<Number>> {
        let mut scopes: Vec<Vec<Var>> =
            factors.iter().map(|&factor| self.store.variables_of([factor])).collect();
        let mut open: FxHashSet<Var> = scopes.concat().into_iter().collect();
        let mut ancestors = Vec::new();
        for node in nodes.iter().rev() {
            if open.remove(&node.var) {
                open.extend(&node.parents);
                scopes.push([&node.parents[..], &[node.var]].concat());
                ancestors.push(node);
            }
        }
        let Some(plan) = Plan::for_scopes(&mut self.store, &scopes)?.filter(|_| open.is_empty())
        else {
            return Ok(None);
        };

        let mut tables = Vec::new();
        for (&factor, scope) in factors.iter().zip(&scopes) {
            let values = self
                .all_states(scope)?
                .iter()
                .map(|state| self.value_at(factor, state))
                .collect::<Result<_>>()?;
            tables.push(Table::new(scope.clone(), values));
        }
        for (node, scope) in ancestors.into_iter().zip(&scopes[factors.len()..]) {
            let Some(chances) = self.chances(portion, node)? else { return Ok(None) };
            tables.push(Table::new(scope.clone(), chances));
        }
        Ok(Some(plan.run(&mut self.store, tables)?))
    }

    /// Every valuation of `variables`, the last varying fastest.
    fn all_states(&mut self, variables: &[Var]) -> Result<Vec<State>> {
        let mut states = vec![State::default()];
        for &var in variables {
            let values = self.store.domain(var).values(usize::MAX).unwrap_or_default();
            self.store.spend(states.len() * values.len())?;
            self.store.reserve(states.len() * values.len() * 64 * variables.len())?;
            let with_each = |state: State| {
                values.iter().map(move |value| {
                    state
                        .iter()
                        .chain([(var, value)])
                        .map(|(var, value)| (var, value.clone()))
                        .collect()
                })
            };
            states = states.into_iter().flat_map(with_each).collect();
        }
        Ok(states)
    }

    /// A node's table, unless some run through it leaves its variable as it was.
    fn chances(&mut self, portion: &Portion, node: &Node) -> Result<Option<Vec<Number>>> {
        let (values, mut chances) =
            (self.store.domain(node.var).values(usize::MAX).unwrap_or_default(), Vec::new());
        for parents in self.all_states(&node.parents)? {
            let row = chances.len();
            chances.resize(row + values.len(), Number::ZERO);
            for (state, chance) in
                self.run_block(portion, &[node.statement], vec![(parents, Number::ONE)])?
            {
                let Some(place) =
                    state.get(node.var).and_then(|value| values.binary_search(value).ok())
                else {
                    return Ok(None);
                };
                chances[row + place] = chance;
            }
        }
        Ok(Some(chances))
    }

    fn run_block(
        &mut self,
        portion: &Portion,
        block: &[StatementId],
        mut spread: Spread,
    ) -> Result<Spread> {
        for id in portion.of(block) {
            let (arms, mut next) = (&self.program[id].blocks, Spread::new());
            for (place, arm) in arms.iter().enumerate() {
                let entering = self.entering(id, place, &spread)?;
                if !entering.is_empty() {
                    next.extend(deeper(|| self.run_block(portion, &arm.statements, entering))?);
                }
            }
            spread = merged(if arms.is_empty() { self.after_update(id, spread)? } else { next });
        }
        Ok(spread)
    }
}
