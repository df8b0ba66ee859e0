//! Builds a loop's chain, by running the loop forward from each state that is found.

use pslice_expectation::{Expectation, Interrupt, NotFinite, State, Store, Var};
use pslice_number::Number;
use pslice_syntax::{Portion, Program, StatementId};

use super::chain::{Chain, Ending, Node, Target};
use super::liveness::Liveness;
use super::mass::Mass;
use super::stepper::{Fate, Stepper};
use super::{MAX_STATES, Problem, arrivals};
use crate::action::Action;
use crate::forward::{self, Division, Follower, Loss, Spread, Updates};
use crate::{Generator, Obstacle, Result, freed};

struct Explorer {
    problem: Problem,
    liveness: Liveness,
    chain: Chain,
    most_states: usize,
    may_be_cut_short: bool,
}

/// The chain of the states in which the loop is entered, and of all that they lead to. Those are the
/// states that the treatment reaches, or else all in which the guard holds.
pub(super) fn chain(
    generator: &mut Generator,
    portion: &Portion,
    problem: Problem,
    tracked: &[Var],
) -> Result<Chain> {
    let reach = generator.treatment().reach().cloned();
    let (reach, liveness) = (reach.as_ref(), Liveness::of(generator, portion, problem, tracked)?);
    let (enters, live) = (generator.looping(problem.id).enters, &liveness.at_head[&problem.id]);
    let entries = match reach {
        Some(reach) => arrivals::at(generator, portion, problem.id, live, reach)?,
        None => {
            let states = generator.store.states_where(enters, live, MAX_STATES)?;
            states.map_err(|fault| Obstacle::Unsolvable(problem.id, fault))?
        }
    };
    let mut stepper = Stepper::compile(generator, problem.id, &liveness);
    let mut explorer = Explorer {
        problem,
        chain: Chain::new(liveness.at_head.clone(), liveness.counters.clone()),
        liveness,
        most_states: reach.map_or(MAX_STATES, |reach| reach.most_states),
        may_be_cut_short: reach.is_some_and(|reach| reach.may_be_cut_short),
    };
    for state in entries {
        explorer.target_for(&generator.store, problem.id, &state)?;
    }
    // Filling a row may add nodes, whose rows are filled in their turn.
    while let Some(node) = explorer.chain.next_unfilled() {
        if let Some(compiled) = &mut stepper
            && !explorer.fill_row_by(&mut generator.store, compiled, &node)?
        {
            tracing::debug!("a value is no machine integer, so the loop is run in exact numbers");
            stepper = None;
        }
        if stepper.is_none() {
            let state = explorer.chain.state_of(&node);
            explorer.fill_row(generator, node.head, state)?;
        }
        explorer.chain.end_row();
    }
    explorer.chain.keep_heads(|head| generator.program[head].is_loop());
    Ok(explorer.chain)
}

impl Explorer {
    /// The node for `state` at `head`, which is added if it is new and there is room.
    fn target_for(&mut self, store: &Store, head: StatementId, state: &State) -> Result<Target> {
        let node = self.chain.node_for(head, |var| store.value_in(state, var));
        self.target_of(store, node)
    }

    fn target_of(&mut self, store: &Store, node: Node) -> Result<Target> {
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
        self.chain.add_edge(target, Mass { chance, gains });
    }

    /// Fills the row of `node` in machine integers, unless some value is none.
    fn fill_row_by(
        &mut self,
        store: &mut Store,
        stepper: &mut Stepper,
        node: &Node,
    ) -> Result<bool> {
        let Some(start) = node.whole_values() else { return Ok(false) };
        if !stepper.round(store, start)? {
            return Ok(false);
        }
        for run in stepper.ended() {
            let target = match run.fate {
                Fate::Stays => {
                    let next =
                        self.chain.node_of(node.head, stepper.at_head(run).map(Number::from));
                    self.target_of(store, next)?
                }
                Fate::Exits => self.exit(store, &stepper.state_of(run))?,
                Fate::Lost(ending) => Target::End(ending),
            };
            let chance = store.as_constant(run.chance).cloned().unwrap_or(Number::ZERO);
            let has_counters = !self.chain.counters.is_empty();
            let state = if has_counters { stepper.state_of(run) } else { State::default() };
            self.add_to_row(target, &state, chance);
        }
        Ok(true)
    }

    /// Runs from a node until each run has reached a head or has ended.
    fn fill_row(
        &mut self,
        generator: &mut Generator,
        head: StatementId,
        state: State,
    ) -> Result<()> {
        if let Action::Freed(targets) = generator.action(head).clone() {
            return self.fill_freed(generator, head, &targets, state);
        }
        let (blocks, mut start) = (&generator.program[head].blocks, vec![(state, Number::ONE)]);
        if generator.program[head].is_adversarial {
            for block in blocks {
                self.chain.start_option(false);
                let after_block = forward::run(generator, self, &block.statements, start.clone())?;
                self.go_on_after(generator, head, after_block)?;
            }
            return Ok(());
        }
        // The solved loop has nodes only where its guard holds.
        if head != self.problem.id {
            let Division { passed, mut entered } = forward::divide(generator, self, head, start)?;
            if !passed.is_empty() {
                return self.go_on_after(generator, head, passed);
            }
            start = entered.remove(0);
        }
        let after_round = forward::run(generator, self, &blocks[0].statements, start)?;
        self.arrive(generator, head, after_round)
    }

    /// Gives a freed statement's node one row for each way to set the targets that matter.
    fn fill_freed(
        &mut self,
        generator: &mut Generator,
        head: StatementId,
        targets: &[freed::Target],
        state: State,
    ) -> Result<()> {
        let mut written = Vec::new();
        for target in
            targets.iter().filter(|target| self.liveness.chosen[&head].contains(&target.var))
        {
            written.extend(
                generator.value_at(target.selected, &state)?.is_one().then_some(target.var),
            );
        }
        let most = generator.store.tuning().chosen_values;
        let options = match generator.store.states_where(Expectation::ONE, &written, most)? {
            Ok(options) => options,
            Err(_) if self.may_be_cut_short => {
                self.chain.is_cut_short = true;
                self.add_to_row(Target::End(Ending::Beyond), &state, Number::ONE);
                return Ok(());
            }
            Err(fault) => return Err(Obstacle::Unsolvable(self.problem.id, fault)),
        };
        for values in options {
            self.chain.start_option(true);
            let mut next = state.clone();
            written.iter().for_each(|&var| next.set(var, generator.store.value_in(&values, var)));
            self.go_on_after(generator, head, vec![(next, Number::ONE)])?;
        }
        Ok(())
    }

    /// Runs through the rest of each block around `head`, up to the end of the next loop's body.
    fn go_on_after(
        &mut self,
        generator: &mut Generator,
        head: StatementId,
        mut spread: Spread,
    ) -> Result<()> {
        let (program, mut inner) = (generator.program, head);
        for outer in program.ancestors(head) {
            spread = forward::run(generator, self, rest_after(program, outer, inner), spread)?;
            if program[outer].is_loop() {
                return self.arrive(generator, outer, spread);
            }
            // All these runs come from one node, and so are in the same round of a `for` loop.
            if let Action::Counted(counted) = generator.action(outer).clone()
                && let Some((state, _)) = spread.first()
            {
                let round = generator.store.value_in(state, counted.index);
                let rest =
                    &counted.values[counted.values.partition_point(|value| *value <= round)..];
                spread = forward::run_rounds(generator, self, outer, rest, spread)?;
            }
            inner = outer;
        }
        Ok(())
    }

    /// Ends the transitions that have reached `head`.
    fn arrive(
        &mut self,
        generator: &mut Generator,
        head: StatementId,
        spread: Spread,
    ) -> Result<()> {
        let mut staying = forward::drawn(generator, self, head, spread)?;
        if head == self.problem.id {
            let Division { passed, mut entered } = forward::divide(generator, self, head, staying)?;
            for (state, chance) in passed {
                let exit = self.exit(&mut generator.store, &state)?;
                self.add_to_row(exit, &state, chance);
            }
            staying = entered.remove(0);
        }
        for (state, chance) in staying {
            let target = self.target_for(&generator.store, head, &state)?;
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

impl Follower for Explorer {
    type State = State;

    fn read(&self, store: &Store, state: &State, var: Var) -> Option<Number> {
        Some(store.value_in(state, var))
    }

    fn write(&self, _: &Store, _: StatementId, state: &State, updates: Updates) -> Result<State> {
        forward::updated(state, updates)
    }

    fn runs(
        &mut self,
        generator: &mut Generator,
        id: StatementId,
        spread: &Spread,
    ) -> Result<bool> {
        let has_bearing = self.liveness.bearing.contains(&id);
        if has_bearing {
            // A value that doubles in each round soon has thousands of digits.
            let values = spread.iter().flat_map(|(state, _)| state.iter());
            let long_values: usize = values.map(|(_, value)| value.heap_bytes() / 16).sum();
            generator.store.spend(2 * spread.len() + long_values)?;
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

    fn intercept(
        &mut self,
        generator: &mut Generator,
        id: StatementId,
        spread: &mut Spread,
    ) -> Result<()> {
        if !generator.is_choice(id) {
            return Ok(());
        }
        self.arrive(generator, id, std::mem::take(spread))
    }

    /// Runs that differ only in dead variables are joined.
    fn tidy(&self, _: &Generator, id: StatementId, spread: &mut Spread) {
        if spread.len() > 1 {
            for &var in self.liveness.dying.get(&id).into_iter().flatten() {
                spread.iter_mut().for_each(|(state, _)| state.remove(var));
            }
            forward::merge(spread);
        }
    }

    fn meet_loop(
        &mut self,
        generator: &mut Generator,
        id: StatementId,
        spread: Spread,
    ) -> Result<Spread> {
        self.arrive(generator, id, spread)?;
        Ok(Spread::new())
    }
}
