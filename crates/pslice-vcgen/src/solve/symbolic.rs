//! Solves a small loop whose probabilities or guards depend on what it does not change.
//!
//! The variables that it assigns take few values, which are the nodes. The weights between those
//! are expectations in the other variables, and the equations are solved in the algebra.

use pslice_expectation::internal::div_cancelling;
use pslice_expectation::{Expectation, State, Store, Var};
use pslice_number::Number;
use pslice_syntax::StatementId;

use super::liveness::{Liveness, Problem};
use crate::rules::loops::solution::Solution;
use crate::rules::loops::{Loop, growth};
use crate::rules::{ByHead, StepBounds, Strategy, Vcgen};
use crate::{Goal, Labelling, LoopRule, Result, Sense};

/// What a loop with no other inside it gives where its guard holds.
pub(super) struct Formulas {
    looping: StatementId,
    value: Expectation,
    /// The fewest rounds to the end of a run, or 0 where there is no way.
    distance: Expectation,
    step_bounds: StepBounds<Expectation>,
}

impl Formulas {
    pub fn new(looping: StatementId, value: Expectation, distance: Expectation) -> Formulas {
        let step_bounds =
            StepBounds { least_chance: Expectation::ONE, greatest_change: Expectation::ZERO };
        Formulas { looping, value, distance, step_bounds }
    }
}

impl Solution for Formulas {
    fn is_exact(&self) -> bool {
        true
    }

    fn values(&self, _: &mut Store) -> Result<ByHead<Expectation>> {
        Ok(ByHead::from([(self.looping, self.value)]))
    }

    fn covered(&self, _: &mut Store) -> Result<ByHead<Expectation>> {
        Ok(ByHead::new())
    }

    fn distances(&self, _: &mut Store) -> Result<ByHead<Expectation>> {
        Ok(ByHead::from([(self.looping, self.distance)]))
    }

    fn strategy(&self, _: &mut Store) -> Result<Option<Strategy<Expectation>>> {
        Ok(None)
    }

    fn step_bounds(&self, _: &mut Store) -> Result<StepBounds<Expectation>> {
        Ok(self.step_bounds.clone())
    }
}

/// `value = reward + sum of weights[node] * the value of node`.
struct Equation {
    weights: Vec<Expectation>,
    reward: Expectation,
}

struct Nodes<'a, 'p> {
    vcgen: &'a mut Vcgen<'p>,
    labelling: &'a mut Labelling,
    looping: &'a Loop,
    columns: Vec<Var>,
    states: Vec<State>,
}

/// Counts the runs that get somewhere, and nothing for those that go wrong or are blocked.
const PLAIN: Goal = Goal::new(Sense::Lower, LoopRule::Total);

/// `None` if the loop is not of this kind.
pub(super) fn solve(
    vcgen: &mut Vcgen,
    labelling: &mut Labelling,
    looping: &Loop,
    post: Expectation,
    goal: Goal,
) -> Result<Option<Formulas>> {
    if looping.body(vcgen).iter().any(|&id| vcgen.has_loop(id)) {
        return Ok(None);
    }
    let liveness = Liveness::of(
        vcgen,
        &labelling.portion,
        &labelling.freed,
        Problem { id: looping.id, post },
        &[],
    )?;
    let assigned = looping.assigned(vcgen, &labelling.portion);
    let mut columns = liveness.at_head[&looping.id].clone();
    columns.retain(|var| assigned.contains(var));
    let (most, store) = (vcgen.store.tuning().symbolic_states, &mut vcgen.store);
    let Ok(states) = store.states_where(looping.enters, &columns, most)? else { return Ok(None) };

    let stopped = store.ite(looping.exits, post, goal.if_wrong())?;
    let mut nodes = Nodes { vcgen, labelling, looping, columns, states };
    let mut weights = vec![Vec::new(); nodes.states.len()];
    for state in nodes.states.clone() {
        let is_there =
            nodes.vcgen.store.table(vec![(&state, looping.enters)], Expectation::ZERO)?;
        for (row, weight) in weights.iter_mut().zip(nodes.before_round(is_there, PLAIN)?) {
            row.push(weight);
        }
    }

    // The value is linear in the counters. First comes the part that grows with what they hold
    // already. Knowing that, the rest has what the rounds add to them.
    let (counters, at_zero) = (&liveness.counters, zeros(&liveness.counters));
    let assigned_columns: Vec<Var> =
        assigned.into_iter().filter(|var| !counters.contains(var)).collect();
    let mut counted = Expectation::ZERO;
    if !counters.is_empty() {
        let mut rewards = nodes.rewards(Expectation::ZERO, stopped, goal)?;
        for reward in &mut rewards {
            let uncounted = nodes.vcgen.store.fix(*reward, counters, &at_zero)?;
            *reward = nodes.vcgen.store.sub(*reward, uncounted)?;
        }
        // If all runs exit, that part is just what it is in `post`.
        let uncounted = nodes.vcgen.store.fix(post, counters, &at_zero)?;
        let on_exit = nodes.vcgen.store.sub(post, uncounted)?;
        let on_exit = nodes.vcgen.store.fix(on_exit, &assigned_columns, &State::default())?;
        counted = nodes.solution(&weights, rewards, Expectation::ZERO, on_exit)?;
    }
    let mut rewards = nodes.rewards(counted, stopped, goal)?;
    for reward in &mut rewards {
        *reward = nodes.vcgen.store.fix(*reward, counters, &at_zero)?;
    }
    let rest = nodes.solution(&weights, rewards, goal.if_endless(), Expectation::ZERO)?;
    let value = nodes.vcgen.store.add(counted, rest)?;
    let distance = nodes.distance()?;
    let distance = nodes.vcgen.store.mul(looping.enters, distance)?;
    let step_bounds = nodes.step_bounds(&weights, counters)?;
    Ok(Some(Formulas { looping: looping.id, value, distance, step_bounds }))
}

fn zeros(variables: &[Var]) -> State {
    variables.iter().map(|&var| (var, 0.into())).collect()
}

impl Nodes<'_, '_> {
    /// For each node, what a round from there gives if `post` follows it.
    fn before_round(&mut self, post: Expectation, goal: Goal) -> Result<Vec<Expectation>> {
        let label = self.looping.round(self.vcgen, self.labelling, post, goal)?;
        let label = self.vcgen.diagram(&label, goal)?;
        let store = &mut self.vcgen.store;
        self.states.iter().map(|state| Ok(store.fix(label, &self.columns, state)?)).collect()
    }

    /// The same if a run that goes on is worth `running`, and one that does not `stopped`.
    fn rewards(
        &mut self,
        running: Expectation,
        stopped: Expectation,
        goal: Goal,
    ) -> Result<Vec<Expectation>> {
        let post = self.vcgen.store.ite(self.looping.enters, running, stopped)?;
        self.before_round(post, goal)
    }

    fn solution(
        &mut self,
        weights: &[Vec<Expectation>],
        rewards: Vec<Expectation>,
        if_endless: Expectation,
        likely: Expectation,
    ) -> Result<Expectation> {
        let equations = weights
            .iter()
            .cloned()
            .zip(rewards)
            .map(|(weights, reward)| Equation { weights, reward });
        let mut equations: Vec<_> = equations.collect();
        settle_endless(&mut self.vcgen.store, &mut equations, if_endless)?;
        let values = values(&mut self.vcgen.store, &equations, likely)?;
        self.table(&values)
    }

    fn table(&mut self, values: &[Expectation]) -> Result<Expectation> {
        let rows = self.states.iter().zip(values.iter().copied()).collect();
        Ok(self.vcgen.store.table(rows, Expectation::ZERO)?)
    }

    /// The bounds that the types do not give.
    fn step_bounds(
        &mut self,
        weights: &[Vec<Expectation>],
        counters: &[Var],
    ) -> Result<StepBounds<Expectation>> {
        let (mut least_chance, mut greatest_change) = (Expectation::ONE, Expectation::ZERO);
        if !growth::has_few_chances(self.vcgen, self.labelling, self.looping)? {
            let store = &mut self.vcgen.store;
            for row in weights {
                let stays = store.sum(row.iter().copied())?;
                for &chance in row.iter().chain(&[store.not(stays)?]) {
                    let is_possible = store.positive(chance)?;
                    let chance = store.ite(is_possible, chance, Expectation::ONE)?;
                    least_chance = store.min(least_chance, chance)?;
                }
            }
        }
        for &counter in counters {
            if !growth::has_bounded_changes(self.vcgen, self.labelling, self.looping, counter)? {
                let store = &mut self.vcgen.store;
                let (rise, goal) = (store.variable(counter)?, Goal { is_signed: true, ..PLAIN });
                let fall = store.neg(rise)?;
                let size = store.max(rise, fall)?;
                for change in self.before_round(size, goal)? {
                    let change = self.vcgen.store.fix(change, counters, &zeros(counters))?;
                    greatest_change = self.vcgen.store.max(greatest_change, change)?;
                }
            }
        }
        Ok(StepBounds { least_chance, greatest_change })
    }

    /// No shortest way visits a node twice, so it has at most as many rounds as there are nodes.
    fn distance(&mut self) -> Result<Expectation> {
        // With no loop inside, the rule only says that a run which goes wrong has ended.
        let goal = Goal {
            by_support: true,
            blocked: Expectation::ONE,
            rule: LoopRule::Progress(usize::MAX),
            ..PLAIN
        };
        let (mut is_near, mut distance) = (Expectation::ZERO, Expectation::ZERO);
        for rounds in 1..=self.states.len() as i64 {
            let store = &mut self.vcgen.store;
            let arrives = store.ite(self.looping.enters, is_near, Expectation::ONE)?;
            let nearer = self.before_round(arrives, goal)?;
            let nearer = self.table(&nearer)?;
            let store = &mut self.vcgen.store;
            let rounds = store.constant(rounds.into());
            let if_new = store.mul(nearer, rounds)?;
            distance = store.ite(is_near, distance, if_new)?;
            is_near = store.max(is_near, nearer)?;
        }
        Ok(distance)
    }
}

/// Makes each node worth `if_endless` where no run from it ever leaves the nodes. The equations
/// then have exactly one solution.
fn settle_endless(
    store: &mut Store,
    equations: &mut [Equation],
    if_endless: Expectation,
) -> Result<()> {
    let mut may_leave = Vec::new();
    for equation in equations.iter() {
        let stays = store.sum(equation.weights.iter().copied())?;
        may_leave.push(store.less(stays, Expectation::ONE)?);
    }
    for _ in 1..equations.len() {
        for (own, equation) in equations.iter().enumerate() {
            for (next, &weight) in equation.weights.iter().enumerate() {
                let may_go = store.positive(weight)?;
                let leads_out = store.mul(may_go, may_leave[next])?;
                may_leave[own] = store.max(may_leave[own], leads_out)?;
            }
        }
    }
    for (equation, may_leave) in equations.iter_mut().zip(may_leave) {
        equation.reward = store.ite(may_leave, equation.reward, if_endless)?;
        for weight in &mut equation.weights {
            *weight = store.mul(may_leave, *weight)?;
        }
    }
    Ok(())
}

/// Cramer's rule, by the method of Faddeev and LeVerrier. The algebra seldom cancels fractions, and
/// this way each value has a single one, or none where it is `likely`.
///
/// For the weights A, let M start as the identity. Each step gives the coefficient
/// `-trace(A M) / step` and the next M, which is A M plus that on the diagonal. The coefficients
/// and 1 add up to the determinant of 1 - A, and the matrices M to its adjugate.
fn values(
    store: &mut Store,
    equations: &[Equation],
    likely: Expectation,
) -> Result<Vec<Expectation>> {
    let count = equations.len();
    let mut columns = vec![vec![Expectation::ZERO; count]; count];
    let (mut coefficient, mut determinant) = (Expectation::ONE, Expectation::ONE);
    let mut numerators = vec![Expectation::ZERO; count];
    for step in 1..=count as i64 {
        let mut trace = Expectation::ZERO;
        for (own, column) in columns.iter_mut().enumerate() {
            column[own] = store.add(column[own], coefficient)?;
            for (numerator, &entry) in numerators.iter_mut().zip(column.iter()) {
                let share = store.mul(entry, equations[own].reward)?;
                *numerator = store.add(*numerator, share)?;
            }
            *column = equations
                .iter()
                .map(|equation| dot(store, &equation.weights, column))
                .collect::<Result<_>>()?;
            trace = store.add(trace, column[own])?;
        }
        let factor = store.constant(Number::fraction(-1, step));
        coefficient = store.mul(factor, trace)?;
        determinant = store.add(determinant, coefficient)?;
    }
    let expected = store.mul(likely, determinant)?;
    let value = |numerator| {
        let excess = store.sub(numerator, expected)?;
        let excess = div_cancelling(store, excess, determinant)?;
        Ok(store.add(likely, excess)?)
    };
    numerators.into_iter().map(value).collect()
}

fn dot(store: &mut Store, left: &[Expectation], right: &[Expectation]) -> Result<Expectation> {
    let products = left.iter().zip(right).map(|(&a, &b)| store.mul(a, b));
    let products = products.collect::<pslice_expectation::Result<Vec<_>>>()?;
    Ok(store.sum(products)?)
}
