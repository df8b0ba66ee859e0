//! A round of a loop, compiled for states that are rows of machine integers.
//!
//! It does what `forward.rs` does, many times as fast, for a loop with no other loop and no choice
//! inside it. The tests run every loop both ways.

use pslice_expectation::internal::{footprint, leaf_where, whole_value};
use pslice_expectation::{Expectation, State, Store, Var};
use pslice_number::{Accumulator, Number};
use pslice_syntax::{StatementId, deeper};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::ending::Ending;
use super::liveness::Liveness;
use crate::Result;
use crate::rules::Vcgen;
use crate::rules::action::{Action, Distribution};

/// A variable's place in the row.
type Slot = usize;

enum Instruction {
    /// The slot gets `low` or a later value, each with its weight.
    Draw {
        slot: Slot,
        low: i64,
        weights: Vec<Expectation>,
    },
    /// A run in which the condition fails is lost.
    Check(Expectation, Ending),
    Assign(Vec<(Slot, Expectation)>),
    /// Each block is entered with its weight.
    Branch(Vec<(Expectation, Vec<Instruction>)>),
    /// The block is run with each value in the slot.
    Rounds {
        slot: Slot,
        values: Vec<i64>,
        body: Vec<Instruction>,
    },
    /// Joins the runs that differ only in these dead slots.
    Join(Vec<Slot>),
}

/// What becomes of a run in one round.
#[derive(Clone, Copy)]
pub(super) enum RoundOutcome {
    Stays,
    Exits,
    Lost(Ending),
}

#[derive(Clone)]
pub(super) struct Run {
    values: SmallVec<[i64; 8]>,
    /// A constant.
    pub chance: Expectation,
    pub fate: RoundOutcome,
}

pub(super) struct Stepper {
    round: Vec<Instruction>,
    /// The loop's guard.
    enters: Expectation,
    /// The slots of the variables that matter at the loop's head.
    at_head: Vec<Slot>,
    machine: Machine,
}

/// The variables that have slots.
#[derive(Default)]
struct Layout {
    /// By the index of the variable.
    slots: Vec<Option<Slot>>,
    variables: Vec<Var>,
    /// What each slot holds while its variable does not matter.
    blank: SmallVec<[i64; 8]>,
}

#[derive(Default)]
struct Machine {
    layout: Layout,
    /// A block works on the runs from some place on, and leaves its result there.
    runs: Vec<Run>,
    lost: Vec<Run>,
    products: FxHashMap<[Expectation; 2], Expectation>,
}

struct Compiler<'a, 'p> {
    vcgen: &'a mut Vcgen<'p>,
    liveness: &'a Liveness,
    layout: Layout,
}

impl Stepper {
    /// `None` if the loop `id` has more than one kind of node, or a number that does not fit.
    pub fn compile(vcgen: &mut Vcgen, id: StatementId, liveness: &Liveness) -> Option<Stepper> {
        if !vcgen.store.tuning().compiles_rounds {
            return None;
        }
        let looping = vcgen.looping(id);
        let mut compiler = Compiler { vcgen, liveness, layout: Layout::default() };
        let at_head = compiler.slots(liveness.at_head[&id].iter().copied())?;
        compiler.slots(liveness.after_round.iter().copied())?;
        let mut round = compiler.block(looping.body(compiler.vcgen))?;
        compiler.prologue(id, &mut round)?;
        // A counter holds what the round adds to it.
        for slot in compiler.slots(liveness.counters.iter().copied())? {
            (compiler.layout.blank[slot] == 0).then_some(())?;
        }
        let machine = Machine { layout: compiler.layout, ..Machine::default() };
        Some(Stepper { round, enters: looping.enters, at_head, machine })
    }

    /// Runs a round from the head, where the variables that matter have the values of `start`. False
    /// if some value is no machine integer.
    pub fn round(&mut self, store: &mut Store, start: SmallVec<[i64; 8]>) -> Result<bool> {
        let machine = &mut self.machine;
        let mut values = machine.layout.blank.clone();
        self.at_head.iter().zip(start).for_each(|(&slot, value)| values[slot] = value);
        machine.lost.clear();
        machine.runs.clear();
        machine.runs.push(Run { values, chance: Expectation::ONE, fate: RoundOutcome::Stays });
        if machine.block(store, &self.round, 0)?.is_none() {
            return Ok(false);
        }
        for run in &mut machine.runs {
            match machine.layout.whole(store, self.enters, run) {
                Some(0) => run.fate = RoundOutcome::Exits,
                Some(_) => {}
                None => return Ok(false),
            }
        }
        store.spend(2 + 2 * (machine.runs.len() + machine.lost.len()))?;
        Ok(true)
    }

    /// The runs of the last round.
    pub fn ended(&self) -> impl Iterator<Item = &Run> {
        self.machine.lost.iter().chain(&self.machine.runs)
    }

    /// The values in `run` of the variables that matter at the head.
    pub fn at_head(&self, run: &Run) -> impl Iterator<Item = i64> {
        self.at_head.iter().map(|&slot| run.values[slot])
    }

    pub fn state_of(&self, run: &Run) -> State {
        let variables = self.machine.layout.variables.iter().copied();
        variables.zip(run.values.iter().map(|&value| value.into())).collect()
    }
}

impl Compiler<'_, '_> {
    fn slot(&mut self, var: Var) -> Option<Slot> {
        let Layout { slots, variables, blank } = &mut self.layout;
        slots.resize(slots.len().max(var.index() + 1), None);
        if slots[var.index()].is_none() {
            slots[var.index()] = Some(variables.len());
            variables.push(var);
            blank.push(self.vcgen.store.domain(var).default_value().to_i64()?);
        }
        slots[var.index()]
    }

    fn slots(&mut self, variables: impl Iterator<Item = Var>) -> Option<Vec<Slot>> {
        variables.map(|var| self.slot(var)).collect()
    }

    fn block(&mut self, block: &[StatementId]) -> Option<Vec<Instruction>> {
        let mut code = Vec::new();
        for &id in block.iter().filter(|id| self.liveness.bearing.contains(id)) {
            self.prologue(id, &mut code)?;
            code.extend(deeper(|| self.action(id))?);
            let dying = self.liveness.dying.get(&id).into_iter().flatten().copied();
            let dying = self.slots(dying.chain(self.vcgen.drawn_by(id)))?;
            // The outcomes of a sampling differ, unless something dies.
            if !dying.is_empty() || !matches!(code.last(), Some(Instruction::Draw { .. })) {
                code.push(Instruction::Join(dying));
            }
        }
        Some(code)
    }

    /// Adds the draws of the statement `id`, and the test whether it goes wrong.
    fn prologue(&mut self, id: StatementId, code: &mut Vec<Instruction>) -> Option<()> {
        let named = Vec::from_iter(self.vcgen.named_by(id));
        self.slots(named.into_iter())?;
        for draw in self.vcgen.draws(id).iter() {
            let (slot, weights) = (self.slot(draw.var)?, draw.weights.clone());
            code.push(Instruction::Draw { slot, low: 0, weights });
        }
        let safe = self.vcgen.safe(id);
        code.extend((safe != Expectation::ONE).then_some(Instruction::Check(safe, Ending::Wrong)));
        Some(())
    }

    /// What the statement `id` does, if anything. `None` if that cannot be compiled.
    fn action(&mut self, id: StatementId) -> Option<Option<Instruction>> {
        let blocks = &self.vcgen.program[id].blocks;
        Some(Some(match self.vcgen.action(id).clone() {
            Action::Skip => return Some(None),
            Action::Observe(guard) => Instruction::Check(guard, Ending::Blocked),
            Action::Assign(substitution) => {
                let updates = self.vcgen.store.updates(substitution).to_vec().into_iter();
                let updates = updates.map(|(var, value)| Some((self.slot(var)?, value)));
                Instruction::Assign(updates.collect::<Option<_>>()?)
            }
            Action::Sample(var, Distribution::Bernoulli(chances)) => {
                Instruction::Draw { slot: self.slot(var)?, low: 0, weights: chances.into() }
            }
            Action::Sample(var, Distribution::Uniform { low, count }) => {
                let low = low.to_i64().filter(|low| low.checked_add(count).is_some())?;
                let weight = self.vcgen.store.constant(Number::fraction(1, count));
                Instruction::Draw {
                    slot: self.slot(var)?,
                    low,
                    weights: vec![weight; count as usize],
                }
            }
            Action::Branch(weights) => {
                let arms = weights.iter().zip(blocks);
                let arms = arms.map(|(&weight, arm)| Some((weight, self.block(&arm.statements)?)));
                Instruction::Branch(arms.collect::<Option<_>>()?)
            }
            Action::Counted(counted) => Instruction::Rounds {
                slot: self.slot(counted.index)?,
                values: counted.values.iter().map(Number::to_i64).collect::<Option<_>>()?,
                body: self.block(&blocks[0].statements)?,
            },
            Action::Loop(_) | Action::Adversary => return None,
        }))
    }
}

impl Layout {
    fn lookup(&self, run: &Run) -> impl Fn(Var) -> Option<i64> {
        |var| Some(run.values[(*self.slots.get(var.index())?)?])
    }

    /// The value of `expectation` in `run`, in exact numbers where machine integers do not serve.
    fn exact(&self, store: &Store, expectation: Expectation, run: &Run) -> Option<Number> {
        store.evaluate_with(expectation, &|var| self.lookup(run)(var).map(Number::from))
    }

    fn whole(&self, store: &Store, expectation: Expectation, run: &Run) -> Option<i64> {
        let machine_value = whole_value(store, expectation, &self.lookup(run));
        machine_value.or_else(|| self.exact(store, expectation, run)?.to_i64())
    }

    /// The constant that `weight` is in `run`.
    fn constant(&self, store: &mut Store, weight: Expectation, run: &Run) -> Option<Expectation> {
        match leaf_where(store, weight, &self.lookup(run)) {
            Some(leaf) if store.as_constant(leaf).is_some() => Some(leaf),
            _ => self.exact(store, weight, run).map(|value| store.constant(value)),
        }
    }
}

impl Machine {
    /// Takes the runs from `first` on through `code`. `None` if some value is no machine integer.
    fn block(
        &mut self,
        store: &mut Store,
        code: &[Instruction],
        first: usize,
    ) -> Result<Option<()>> {
        for instruction in code {
            if self.runs.len() == first {
                break;
            }
            store.spend((self.runs.len() - first) / 2)?;
            if self.instruction(store, instruction, first)?.is_none() {
                return Ok(None);
            }
        }
        Ok(Some(()))
    }

    fn instruction(
        &mut self,
        store: &mut Store,
        instruction: &Instruction,
        first: usize,
    ) -> Result<Option<()>> {
        let end = self.runs.len();
        match instruction {
            Instruction::Draw { slot, low, weights } => {
                for (value, &weight) in (*low..).zip(weights) {
                    let Some(copies) = self.copy(store, first..end, weight)? else {
                        return Ok(None);
                    };
                    self.runs[copies..].iter_mut().for_each(|run| run.values[*slot] = value);
                }
                self.runs.drain(first..end);
            }
            Instruction::Branch(arms) => {
                for (weight, arm) in arms {
                    let Some(copies) = self.copy(store, first..end, *weight)? else {
                        return Ok(None);
                    };
                    if deeper(|| self.block(store, arm, copies))?.is_none() {
                        return Ok(None);
                    }
                }
                self.runs.drain(first..end);
            }
            Instruction::Rounds { slot, values, body } => {
                for &value in values {
                    store.spend(1)?;
                    self.runs[first..].iter_mut().for_each(|run| run.values[*slot] = value);
                    if deeper(|| self.block(store, body, first))?.is_none() {
                        return Ok(None);
                    }
                }
            }
            Instruction::Check(condition, ending) => {
                return Ok(self.check(store, *condition, *ending, first));
            }
            Instruction::Assign(updates) => return Ok(self.assign(store, updates, first)),
            Instruction::Join(dead) if end - first > store.tuning().few_runs => {
                self.join(store, dead, first)?
            }
            Instruction::Join(_) => {}
        }
        Ok(Some(()))
    }

    /// Adds a copy of each run at `places` in which `weight` is not 0, with its chance times that.
    /// Gives the place of the first copy.
    fn copy(
        &mut self,
        store: &mut Store,
        places: std::ops::Range<usize>,
        weight: Expectation,
    ) -> Result<Option<usize>> {
        let copies = self.runs.len();
        if copies > store.tuning().few_runs {
            store.spend(1 + places.len() / 2)?;
            let (count, slots) = (copies + places.len(), self.layout.blank.len());
            store.reserve(footprint::of_items::<Run>(count) + count * slots * size_of::<i64>())?;
        }
        for place in places {
            let run = &self.runs[place];
            let Some(weight) = self.layout.constant(store, weight, run) else { return Ok(None) };
            let chance = match [run.chance, weight] {
                [_, Expectation::ZERO] => continue,
                [Expectation::ONE, only] | [only, Expectation::ONE] => only,
                factors if let Some(&known) = self.products.get(&factors) => known,
                factors @ [first, second] => {
                    *self.products.entry(factors).or_insert(store.mul(first, second)?)
                }
            };
            self.runs.push(Run { chance, ..run.clone() });
        }
        Ok(Some(copies))
    }

    fn check(
        &mut self,
        store: &Store,
        condition: Expectation,
        ending: Ending,
        first: usize,
    ) -> Option<()> {
        for run in &mut self.runs[first..] {
            if self.layout.whole(store, condition, run)? == 0 {
                run.fate = RoundOutcome::Lost(ending);
            }
        }
        self.lost
            .extend(self.runs.extract_if(first.., |run| matches!(run.fate, RoundOutcome::Lost(_))));
        Some(())
    }

    fn assign(
        &mut self,
        store: &Store,
        updates: &[(Slot, Expectation)],
        first: usize,
    ) -> Option<()> {
        let mut values = SmallVec::<[i64; 4]>::new();
        for run in &mut self.runs[first..] {
            values.clear();
            for &(_, value) in updates {
                values.push(self.layout.whole(store, value, run)?);
            }
            updates.iter().zip(&values).for_each(|(&(slot, _), &value)| run.values[slot] = value);
        }
        Some(())
    }

    fn join(&mut self, store: &mut Store, dead: &[Slot], first: usize) -> Result<()> {
        let mut runs = self.runs.split_off(first);
        store.spend(runs.len())?;
        for run in &mut runs {
            dead.iter().for_each(|&slot| run.values[slot] = self.layout.blank[slot]);
        }
        runs.sort_unstable_by(|a, b| (&a.values, a.chance).cmp(&(&b.values, b.chance)));
        for alike in runs.chunk_by(|a, b| a.values == b.values) {
            let mut joined = alike[0].clone();
            if alike.len() > 1 {
                let mut sum = Accumulator::default();
                for equal in alike.chunk_by(|a, b| a.chance == b.chance) {
                    if let Some(chance) = store.as_constant(equal[0].chance) {
                        sum.add_product(&(equal.len() as i64).into(), chance);
                    }
                }
                let sum = sum.finish();
                store.charge(&sum)?;
                joined.chance = store.constant(sum);
            }
            self.runs.push(joined);
        }
        Ok(())
    }
}
