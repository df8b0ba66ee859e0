//! Builds a loop's chain, by running the loop forward from each state that is found.

use std::collections::BTreeMap;
use std::rc::Rc;

use pslice_expectation::{Expectation, Interrupt, NotFinite, State, Store, Var};
use pslice_markov::Mass;
use pslice_number::Number;
use pslice_syntax::{Program, StatementId};

use super::arrivals;
use super::chain::{Chain, Chooser, HeadState, Target};
use super::ending::Ending;
use super::liveness::{Liveness, Problem, is_choice};
use super::reach::Reach;
use super::stepper::{RoundOutcome, Stepper};
use crate::rules::Vcgen;
use crate::rules::action::Action;
use crate::rules::forward::{self, Division, Follower, Loss, Spread, Updates};
use crate::{Labelling, Obstacle, Result};

/// The most states that a loop with no annotation may have.
pub const MAX_STATES: usize = 500_000;

struct Explorer<'a> {
    labelling: &'a Labelling,
    problem: Problem,
    liveness: Liveness,
    chain: Chain,
    /// The ways to set some variables.
    options: BTreeMap<Vec<Var>, Rc<[State]>>,
    most_states: usize,
    may_be_cut_short: bool,
}

/// The chain of the states in which the loop is entered, and of all that they lead to. Those are the
/// states of `reach`, or else all in which the guard holds.
pub(super) fn chain(
    vcgen: &mut Vcgen,
    labelling: &Labelling,
    problem: Problem,
    reach: Option<&Reach>,
    tracked: &[Var],
) -> Result<Chain> {
    let liveness = Liveness::of(vcgen, &labelling.portion, &labelling.freed, problem, tracked)?;
    let (enters, live) = (vcgen.looping(problem.id).enters, &liveness.at_head[&problem.id]);
    let entries = match reach {
        Some(reach) => arrivals::at(vcgen, labelling, problem.id, live, reach)?,
        None => {
            let states = vcgen.store.states_where(enters, live, MAX_STATES)?;
            states.map_err(|fault| Obstacle::Unsolvable(problem.id, fault))?
        }
    };
    // The compiled round has one kind of node, and so none for a freed statement.
    let mut stepper = liveness
        .chosen
        .is_empty()
        .then(|| Stepper::compile(vcgen, problem.id, &liveness))
        .flatten();
    let mut explorer = Explorer {
        labelling,
        problem,
        chain: Chain::new(
            vcgen.program,
            problem.id,
            liveness.at_head.clone(),
            liveness.counters.clone(),
        ),
        liveness,
        options: BTreeMap::new(),
        most_states: reach.map_or(MAX_STATES, |reach| reach.most_states),
        may_be_cut_short: reach.is_some_and(|reach| reach.may_be_cut_short),
    };
    for state in entries {
        explorer.target_for(&vcgen.store, problem.id, &state)?;
    }
    // Filling a row may add nodes, whose rows are filled in their turn.
    while let Some(node) = explorer.chain.next_unfilled() {
        if let Some(compiled) = &mut stepper
            && !explorer.fill_row_by(&mut vcgen.store, compiled, &node)?
        {
            tracing::debug!("a value is no machine integer, so the loop is run in exact numbers");
            stepper = None;
        }
        if stepper.is_none() {
            let state = explorer.chain.state_of(&node);
            explorer.fill_row(vcgen, node.head, state)?;
        }
        explorer.chain.graph.end_state();
    }
    explorer.chain.has_all_entries = reach.is_none();
    Ok(explorer.chain)
}

impl Explorer<'_> {
    /// The node for `state` at `head`, which is added if it is new and there is room.
    fn target_for(&mut self, store: &Store, head: StatementId, state: &State) -> Result<Target> {
        let node = self.chain.node_for(head, |var| store.value_in(state, var));
        self.target_of(store, node)
    }

    fn target_of(&mut self, store: &Store, node: HeadState) -> Result<Target> {
        if self.chain.len() < self.most_states {
            store.reserve(self.chain.bytes())?;
            return Ok(self.chain.insert(node));
        }
        if let Some(known) = self.chain.find(&node) {
            return Ok(known);
        }
        if self.may_be_cut_short {
            self.chain.is_cut_short = true;
            return Ok(Target::End(Ending::Beyond));
        }
        Err(match self.chain.state_of(&node).iter().max_by_key(|(_, value)| value.abs()) {
            Some((var, _)) => Obstacle::Unsolvable(node.head, NotFinite::TooMany(var)),
            None => Interrupt::TooLarge.into(),
        })
    }

    /// How a run ends that leaves the solved loop in `state`.
    fn exit(&self, store: &mut Store, state: &State) -> Result<Target> {
        let worth = store.fix(self.problem.post, &self.liveness.after_round, state)?;
        Ok(Target::End(Ending::Exit(worth)))
    }

    /// A node has no values for the counters, so a transition starts them at 0, and `state` has
    /// what it has added.
    fn add_to_row(&mut self, target: Target, state: &State, chance: Number) {
        let gain =
            |&counter: &Var| state.get(counter).map_or(Number::ZERO, |added| added * &chance);
        let gains = self.chain.counters.iter().map(gain).collect();
        self.chain.graph.add_edge(target, Mass { chance, gains });
    }

    /// Fills the row of `node` in machine integers, unless some value is none.
    fn fill_row_by(
        &mut self,
        store: &mut Store,
        stepper: &mut Stepper,
        node: &HeadState,
    ) -> Result<bool> {
        let Some(start) = node.whole_values() else { return Ok(false) };
        if !stepper.round(store, start)? {
            return Ok(false);
        }
        for run in stepper.ended() {
            let target = match run.fate {
                RoundOutcome::Stays => {
                    let next =
                        self.chain.node_of(node.head, stepper.at_head(run).map(Number::from));
                    self.target_of(store, next)?
                }
                RoundOutcome::Exits => self.exit(store, &stepper.state_of(run))?,
                RoundOutcome::Lost(ending) => Target::End(ending),
            };
            let chance = store.as_constant(run.chance).cloned().unwrap_or(Number::ZERO);
            let has_counters = !self.chain.counters.is_empty();
            let state = if has_counters { stepper.state_of(run) } else { State::default() };
            self.add_to_row(target, &state, chance);
        }
        Ok(true)
    }

    /// Runs from a node until each run has reached a head or has ended.
    fn fill_row(&mut self, vcgen: &mut Vcgen, head: StatementId, state: State) -> Result<()> {
        if self.labelling.freed.has(head) {
            return self.fill_freed(vcgen, head, state);
        }
        let (blocks, mut start) = (&vcgen.program[head].blocks, vec![(state, Number::ONE)]);
        if let Action::Adversary = vcgen.action(head) {
            for block in blocks {
                self.chain.graph.start_option(Chooser::Adversary);
                let after_block = forward::run(vcgen, self, &block.statements, start.clone())?;
                self.go_on_after(vcgen, head, after_block)?;
            }
            return Ok(());
        }
        // The solved loop has nodes only where its guard holds.
        if head != self.problem.id {
            let Division { passed, mut entered } = forward::divide(vcgen, self, head, start)?;
            if !passed.is_empty() {
                return self.go_on_after(vcgen, head, passed);
            }
            start = entered.remove(0);
        }
        let after_round = forward::run(vcgen, self, &blocks[0].statements, start)?;
        self.arrive(vcgen, head, after_round)
    }

    /// Gives a freed statement's node one row for each way to set the targets that matter.
    fn fill_freed(&mut self, vcgen: &mut Vcgen, head: StatementId, state: State) -> Result<()> {
        let (targets, mut written) = (vcgen.targets(head)?, Vec::new());
        for target in
            targets.iter().filter(|target| self.liveness.chosen[&head].contains(&target.var))
        {
            written.extend(vcgen.value_at(target.selected, &state)?.is_one().then_some(target.var));
        }
        let most = vcgen.store.tuning().chosen_values;
        let known = self.options.get(&written).cloned().map(Ok);
        let listed = |store: &mut Store| {
            Result::Ok(store.states_where(Expectation::ONE, &written, most)?.map(Rc::from))
        };
        let options: Rc<[State]> = match known.map_or_else(|| listed(&mut vcgen.store), Ok)? {
            Ok(options) => options,
            Err(_) if self.may_be_cut_short => {
                self.chain.is_cut_short = true;
                self.add_to_row(Target::End(Ending::Beyond), &state, Number::ONE);
                return Ok(());
            }
            Err(fault) => return Err(Obstacle::Unsolvable(self.problem.id, fault)),
        };
        self.options.insert(written.clone(), options.clone());
        self.chain.given_values.insert(self.chain.graph.states(), options.clone());
        for values in options.iter() {
            self.chain.graph.start_option(Chooser::Freed);
            let mut next = state.clone();
            written.iter().for_each(|&var| next.set(var, vcgen.store.value_in(values, var)));
            self.go_on_after(vcgen, head, vec![(next, Number::ONE)])?;
        }
        Ok(())
    }

    /// Runs through the rest of each block around `head`, up to the end of the next loop's body.
    fn go_on_after(
        &mut self,
        vcgen: &mut Vcgen,
        head: StatementId,
        mut spread: Spread,
    ) -> Result<()> {
        let (program, mut inner) = (vcgen.program, head);
        for outer in program.ancestors(head) {
            spread = forward::run(vcgen, self, rest_after(program, outer, inner), spread)?;
            if program[outer].is_loop() {
                return self.arrive(vcgen, outer, spread);
            }
            // All these runs come from one node, and so are in the same round of a `for` loop.
            if let Action::Counted(counted) = vcgen.action(outer).clone()
                && let Some((state, _)) = spread.first()
            {
                let round = vcgen.store.value_in(state, counted.index);
                let rest =
                    &counted.values[counted.values.partition_point(|value| *value <= round)..];
                spread = forward::run_rounds(vcgen, self, outer, rest, spread)?;
            }
            inner = outer;
        }
        Ok(())
    }

    /// Ends the transitions that have reached `head`.
    fn arrive(&mut self, vcgen: &mut Vcgen, head: StatementId, spread: Spread) -> Result<()> {
        let mut staying = forward::drawn(vcgen, self, head, spread)?;
        if head == self.problem.id {
            let Division { passed, mut entered } = forward::divide(vcgen, self, head, staying)?;
            for (state, chance) in passed {
                let exit = self.exit(&mut vcgen.store, &state)?;
                self.add_to_row(exit, &state, chance);
            }
            staying = entered.remove(0);
        }
        for (state, chance) in staying {
            let target = self.target_for(&vcgen.store, head, &state)?;
            self.add_to_row(target, &state, chance);
        }
        Ok(())
    }
}

/// The statements that follow `inner` in its block of `outer`.
fn rest_after(program: &Program, outer: StatementId, inner: StatementId) -> &[StatementId] {
    let mut blocks = program[outer].blocks.iter().map(|block| &block.statements);
    let rest = blocks.find_map(|block| Some(&block[block.binary_search(&inner).ok()? + 1..]));
    rest.unwrap_or_default()
}

impl Follower for Explorer<'_> {
    type State = State;

    fn read(&self, store: &Store, state: &State, var: Var) -> Option<Number> {
        Some(store.value_in(state, var))
    }

    fn write(&self, _: &Store, _: StatementId, state: &State, updates: Updates) -> Result<State> {
        forward::updated(state, updates)
    }

    fn runs(&mut self, vcgen: &mut Vcgen, id: StatementId, spread: &Spread) -> Result<bool> {
        let has_bearing = self.liveness.bearing.contains(&id);
        if has_bearing {
            // A value that doubles in each round soon has thousands of digits.
            let values = spread.iter().flat_map(|(state, _)| state.iter());
            let long_values: usize = values.map(|(_, value)| value.heap_bytes() / 16).sum();
            vcgen.store.spend(2 * spread.len() + long_values)?;
        }
        Ok(has_bearing)
    }

    fn lose(&mut self, _: StatementId, loss: Loss, (state, chance): (State, Number)) -> Result<()> {
        let ending = match loss {
            Loss::Wrong => Ending::Wrong,
            Loss::Blocked => Ending::Blocked,
            Loss::Unknown => return Err(Interrupt::TooLarge.into()),
        };
        self.add_to_row(Target::End(ending), &state, chance);
        Ok(())
    }

    fn intercept(&mut self, vcgen: &mut Vcgen, id: StatementId, spread: &mut Spread) -> Result<()> {
        if !is_choice(vcgen, self.labelling, id) {
            return Ok(());
        }
        self.arrive(vcgen, id, std::mem::take(spread))
    }

    /// Runs that differ only in dead variables are joined.
    fn tidy(&self, _: &Vcgen, id: StatementId, spread: &mut Spread) {
        if spread.len() > 1 {
            for &var in self.liveness.dying.get(&id).into_iter().flatten() {
                spread.iter_mut().for_each(|(state, _)| state.remove(var));
            }
            forward::merge(spread);
        }
    }

    fn meet_loop(&mut self, vcgen: &mut Vcgen, id: StatementId, spread: Spread) -> Result<Spread> {
        self.arrive(vcgen, id, spread)?;
        Ok(Spread::new())
    }
}
