//! The states in which runs may arrive at a loop.
//!
//! The statements before it are run on sets of *partial* states, in which a variable with no value
//! may have any. Only the variables that bear on the loop's are followed. Where a guard cannot be
//! evaluated both ways are taken, so the result may hold states that no run reaches, but misses
//! none.

use std::collections::BTreeSet;

use pslice_expectation::internal::footprint;
use pslice_expectation::{Expectation, NotFinite, State, Var};
use pslice_syntax::{Portion, StatementId, deeper};

use super::reach::Reach;
use crate::rules::action::{Action, Counted};
use crate::rules::forward::{Loss, Step};
use crate::rules::{Freed, Vcgen};
use crate::{Labelling, Obstacle, Result};

type States = BTreeSet<State>;

struct Approach<'a, 'p> {
    vcgen: &'a mut Vcgen<'p>,
    portion: &'a Portion,
    freed: &'a Freed,
    target: StatementId,
    followed: BTreeSet<Var>,
    arrived: States,
}

/// The values of `live` with which runs may enter the loop `target`, if they are few enough.
pub(super) fn at(
    vcgen: &mut Vcgen,
    labelling: &Labelling,
    target: StatementId,
    live: &[Var],
    reach: &Reach,
) -> Result<Vec<State>> {
    let (program, Labelling { portion, freed, .. }) = (vcgen.program, labelling);
    // Within an outer loop, later statements come before the target too.
    let outermost = program.ancestors(target).last().unwrap_or(target);
    let is_nested = program.ancestors(target).any(|outer| program[outer].repeats());
    let last = if is_nested { program.within(outermost).last().unwrap_or(target) } else { target };
    let followed = bearing_on(vcgen, portion.kept().take_while(|&id| id <= last), target, live)?;
    let mut approach = Approach { vcgen, portion, freed, target, followed, arrived: States::new() };
    let initial = approach.initial_states(reach)?;
    let before: Vec<_> = program.body().iter().copied().take_while(|&id| id <= outermost).collect();
    approach.block(&before, initial)?;

    let Approach { vcgen, arrived, .. } = approach;
    let (enters, mut entries) = (vcgen.looping(target).enters, States::new());
    for state in arrived {
        let (known, unknown): (Vec<Var>, Vec<Var>) =
            live.iter().partition(|&&var| state.get(var).is_some());
        let enters = vcgen.store.fix(enters, &known, &state)?;
        let room = reach.most_states.saturating_sub(entries.len());
        let rests = vcgen.store.states_where(enters, &unknown, room)?;
        for mut entry in rests.map_err(|fault| Obstacle::Unsolvable(target, fault))? {
            known.iter().for_each(|&var| entry.set(var, vcgen.store.value_in(&state, var)));
            entries.insert(entry);
        }
    }
    Ok(Vec::from_iter(entries))
}

/// `live`, and all that `statements` read to assign those or to get to `target`.
fn bearing_on(
    vcgen: &mut Vcgen,
    statements: impl Iterator<Item = StatementId>,
    target: StatementId,
    live: &[Var],
) -> Result<BTreeSet<Var>> {
    let (program, statements) = (vcgen.program, Vec::from_iter(statements));
    let mut followed = BTreeSet::from_iter(live.iter().copied());
    loop {
        let count = followed.len();
        vcgen.store.spend(statements.len())?;
        for &id in statements.iter().rev() {
            let assigns =
                program[id].targets().iter().any(|&target| followed.contains(&vcgen.var(target)));
            if assigns || id == target {
                let read = program.ancestors(id).chain([id]).flat_map(|id| program[id].operands());
                followed
                    .extend(program.mentioned(read.collect()).into_iter().map(|id| vcgen.var(id)));
            }
        }
        if followed.len() == count {
            return Ok(followed);
        }
    }
}

impl Approach<'_, '_> {
    /// The states of `reach`, with a value for each followed variable to which it allows few.
    fn initial_states(&mut self, reach: &Reach) -> Result<States> {
        let store = &mut self.vcgen.store;
        let known: State = reach
            .known
            .iter()
            .filter(|(var, _)| self.followed.contains(var))
            .map(|(var, value)| (var, value.clone()))
            .collect();
        let fixed: Vec<Var> = reach.known.iter().map(|(var, _)| var).collect();
        let start = store.fix(reach.start, &fixed, &reach.known)?;
        let mut cases = vec![(known, start)];
        let mut open = store.variables_of([start]);
        open.retain(|var| self.followed.contains(var));
        // One variable's value may bound another, so those that were skipped get a second turn.
        for &var in open.iter().chain(&open) {
            let room = reach.most_states / cases.len().max(1);
            let mut narrower = Vec::new();
            for (state, start) in cases {
                let values = match state.get(var) {
                    None => store.states_where(start, &[var], room)?.ok(),
                    Some(_) => None,
                };
                let Some(values) = values else {
                    narrower.push((state, start));
                    continue;
                };
                for value in values {
                    let mut state = state.clone();
                    state.set(var, store.value_in(&value, var));
                    narrower.push((state, store.fix(start, &[var], &value)?));
                }
            }
            cases = narrower;
        }
        cases.retain(|(_, start)| *start != Expectation::ZERO);
        Ok(cases.into_iter().map(|(state, _)| state).collect())
    }

    fn block(&mut self, block: &[StatementId], mut states: States) -> Result<States> {
        for id in self.portion.of(block) {
            let assigned = self.assigned_within(id);
            if !assigned.is_empty()
                || self.vcgen.program.within(id).any(|inner| inner == self.target)
            {
                states = deeper(|| match self.vcgen.action(id).clone() {
                    Action::Loop(_) => self.repeat(id, states, &assigned),
                    Action::Counted(counted) => self.rounds(id, &counted, states),
                    _ => self.statement(id, states).map(|outcome| outcome.passed),
                })?;
            }
        }
        Ok(states)
    }

    fn assigned_within(&self, id: StatementId) -> Vec<Var> {
        let kept = self.vcgen.program.within(id).filter(|&inner| self.portion.keeps(inner));
        let mut assigned = self.vcgen.assigned_by(kept);
        assigned.retain(|var| self.followed.contains(var));
        assigned
    }

    fn rounds(&mut self, id: StatementId, counted: &Counted, mut states: States) -> Result<States> {
        for value in &counted.values {
            self.vcgen.store.spend(1 + states.len())?;
            let in_round = |mut state: State| {
                state.set(counted.index, value.clone());
                state
            };
            states = self.block(
                &self.vcgen.program[id].blocks[0].statements,
                states.into_iter().map(in_round).collect(),
            )?;
        }
        Ok(states.iter().map(|state| without(state, &[counted.index])).collect())
    }

    /// The states after a loop. If it has too many, nothing is known of what it assigns.
    fn repeat(&mut self, id: StatementId, entering: States, assigned: &[Var]) -> Result<States> {
        let forgotten: States = entering.iter().map(|state| without(state, assigned)).collect();
        if id == self.target {
            let coins = self.vcgen.drawn_by(id);
            self.arrived.extend(entering.iter().map(|state| without(state, &coins)));
            return Ok(forgotten);
        }
        let (mut seen, mut fresh, mut exits) = (entering.clone(), entering, States::new());
        let mut digit_bytes = 0;
        while !fresh.is_empty() {
            if seen.len() > self.vcgen.store.tuning().arriving_states {
                tracing::info!("an earlier loop has too many states to follow");
                self.statement(id, forgotten.clone())?;
                return Ok(forgotten);
            }
            let Onward { passed, after_round } = self.statement(id, fresh)?;
            exits.extend(passed);
            fresh = &after_round - &seen;
            // A value that grows in each round soon has thousands of digits, and each is held twice.
            let digits: usize =
                fresh.iter().flat_map(State::iter).map(|(_, value)| value.heap_bytes()).sum();
            digit_bytes += 2 * digits;
            self.vcgen.store.spend(digits / 16)?;
            self.vcgen.store.reserve(digit_bytes)?;
            seen.extend(fresh.iter().cloned());
        }
        Ok(exits)
    }

    /// One step of a statement, and the blocks that it enters.
    fn statement(&mut self, id: StatementId, states: States) -> Result<Onward> {
        let blocks = &self.vcgen.program[id].blocks;
        let is_loop = self.vcgen.program[id].is_loop();
        let (mut passed, mut entered) = (States::new(), vec![States::new(); blocks.len()]);
        // What an earlier visit drew says nothing of this one.
        let drawn = self.vcgen.drawn_by(id);
        let states = states.iter().map(|state| without(state, &drawn)).collect();
        for state in self.with_values_for(id, states)? {
            let lookup = |var| state.get(var).cloned();
            let step = match self.vcgen.step(id, &lookup) {
                _ if self.freed.has(id) => None,
                Step::Lost(Loss::Unknown) => self.vcgen.safe_step(id, &lookup),
                step => Some(step),
            };
            match step {
                Some(Step::Lost(_)) => {}
                Some(Step::Pass) => _ = passed.insert(state),
                Some(Step::Update(outcomes)) => {
                    self.vcgen.store.spend(outcomes.len())?;
                    for outcome in
                        outcomes.into_iter().filter(|outcome| outcome.chance.is_positive())
                    {
                        let targets: Vec<Var> =
                            outcome.updates.iter().map(|(var, _)| *var).collect();
                        let mut next = without(&state, &targets);
                        for (var, value) in outcome.updates {
                            if let Some(value) = value.filter(|_| self.followed.contains(&var)) {
                                next.set(var, value);
                            }
                        }
                        passed.insert(next);
                    }
                }
                Some(Step::Enter(weights)) => {
                    let taken =
                        entered.iter_mut().zip(weights).filter(|(_, weight)| weight.is_positive());
                    taken.for_each(|(entering, _)| _ = entering.insert(state.clone()));
                }
                // What decides the step is unknown, so it may go any way.
                None => {
                    entered.iter_mut().for_each(|entering| _ = entering.insert(state.clone()));
                    if is_loop || blocks.is_empty() {
                        passed.insert(without(&state, &self.vcgen.assigned_by([id].into_iter())));
                    }
                }
            }
            self.check_room(passed.len())?;
        }
        let mut after_blocks = States::new();
        for (block, entering) in blocks.iter().zip(entered) {
            after_blocks.extend(self.block(&block.statements, entering)?);
        }
        if !is_loop {
            passed.append(&mut after_blocks);
        }
        Ok(Onward { passed, after_round: after_blocks })
    }

    /// The same states, split by the values of each variable of a small type that `id` reads.
    fn with_values_for(&mut self, id: StatementId, states: States) -> Result<Vec<State>> {
        let (program, mut states) = (self.vcgen.program, Vec::from_iter(states));
        for var in
            program.mentioned(program[id].operands()).into_iter().map(|id| self.vcgen.var(id))
        {
            let store = &self.vcgen.store;
            let values = store.domain(var).values(store.tuning().forgotten_domain);
            let Some(values) = values.filter(|_| self.followed.contains(&var)) else { continue };
            let (mut known, unknown): (Vec<_>, Vec<_>) =
                states.into_iter().partition(|state| state.get(var).is_some());
            self.check_room(unknown.len() * values.len())?;
            for mut state in unknown {
                for value in &values {
                    state.set(var, value.clone());
                    known.push(state.clone());
                }
            }
            states = known;
        }
        self.vcgen.store.spend(states.len() * (1 + self.followed.len()))?;
        Ok(states)
    }

    fn check_room(&self, count: usize) -> Result<()> {
        let store = &self.vcgen.store;
        match self.followed.first() {
            Some(&var) if count > store.tuning().arriving_states => {
                Err(Obstacle::Unsolvable(self.target, NotFinite::TooMany(var)))
            }
            _ => Ok(store.reserve(footprint::of_states(count, self.followed.len()))?),
        }
    }
}

/// Where a statement takes some states.
struct Onward {
    passed: States,
    /// For a loop, those that are back at its head.
    after_round: States,
}

fn without(state: &State, forgotten: &[Var]) -> State {
    state
        .iter()
        .filter(|(var, _)| !forgotten.contains(var))
        .map(|(var, value)| (var, value.clone()))
        .collect()
}
