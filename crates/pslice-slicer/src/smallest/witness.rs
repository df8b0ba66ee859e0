//! Obligations narrowed to single initial states.
//!
//! Before its first assignment a variable still has its initial value, so labels can have that value
//! put in. They then stay small, even for a portion that leaves many variables unassigned.

use pslice_expectation::{Expectation, State, Var};
use pslice_syntax::{Portion, StatementId};
use pslice_vcgen::{Condition, Generator, Goal, Labelling, Obligation, Obstacle, Result};
use rustc_hash::{FxHashMap, FxHashSet};

/// One obligation in one initial state.
#[derive(Clone)]
pub(super) struct Lane {
    pub state: State,
    /// The obligation, with its goal and its post narrowed to the state.
    pub obligation: Obligation,
}

pub(crate) struct Witnesses<'a> {
    block: &'a [StatementId],
    /// For each statement of the block, the variables that it mentions and no earlier one assigns.
    still_initial: FxHashMap<StatementId, Vec<Var>>,
    assigned: FxHashSet<Var>,
    has_loop: bool,
    states: FxHashSet<State>,
    pub(super) lanes: Vec<Lane>,
}

/// The states in which every variable is as low, and as high, as it can be.
pub(crate) fn corners(generator: &Generator) -> [State; 2] {
    [false, true].map(|is_high| {
        let end = |id| {
            let (var, domain) = (generator.var(id), generator.store.domain(generator.var(id)));
            let end = if is_high { domain.high() } else { domain.low() };
            end.filter(|&end| *end != domain.default_value()).map(|end| (var, end.clone()))
        };
        generator.program.variables().filter_map(end).collect()
    })
}

impl<'a> Witnesses<'a> {
    /// No witnesses yet, for the portions of `block` that lie within `allowed`.
    pub fn new(
        generator: &Generator,
        block: &'a [StatementId],
        allowed: &Portion,
    ) -> Witnesses<'a> {
        let (mut still_initial, mut assigned) = (FxHashMap::default(), FxHashSet::default());
        for statement in allowed.of(block) {
            let kept = || generator.program.within(statement).filter(|&inner| allowed.keeps(inner));
            let mut named: Vec<Var> = kept()
                .flat_map(|inner| generator.named_by(inner))
                .filter(|var| !assigned.contains(var))
                .collect();
            named.sort();
            named.dedup();
            still_initial.insert(statement, named);
            assigned.extend(generator.assigned_by(kept()));
        }
        let has_loop = block.iter().any(|&statement| generator.has_loop(statement));
        Witnesses {
            block,
            still_initial,
            assigned,
            has_loop,
            states: FxHashSet::default(),
            lanes: Vec::new(),
        }
    }

    /// Adds the corner states, which refute much and cost nothing to find.
    pub fn add_corners(
        &mut self,
        generator: &mut Generator,
        obligations: &[Obligation],
    ) -> Result<()> {
        corners(generator)
            .into_iter()
            .try_for_each(|state| self.add(generator, obligations, state).map(drop))
    }

    /// Adds a lane for each obligation that speaks of `state`, and gives their places.
    pub fn add(
        &mut self,
        generator: &mut Generator,
        obligations: &[Obligation],
        state: State,
    ) -> Result<std::ops::Range<usize>> {
        let (first, store) = (self.lanes.len(), &mut generator.store);
        let state: State = state
            .iter()
            .filter(|(var, value)| **value != store.domain(*var).default_value())
            .map(|(var, value)| (var, value.clone()))
            .collect();
        let is_new = self.states.insert(state.clone());
        for obligation in obligations.iter().filter(|_| is_new) {
            let [Some(given), Some(pre)] =
                [obligation.given, obligation.pre].map(|part| store.evaluate(part, &state))
            else {
                continue;
            };
            let (given, pre) = (store.constant(given), store.constant(pre));
            let promises = given == Expectation::ONE
                && (obligation.goal.is_signed || pre != obligation.goal.sense.worst());
            // A loop's exit condition speaks of every state, whatever `pre` says.
            if !promises && !self.has_loop {
                continue;
            }
            let mut untouched = store.variables_of([obligation.post]);
            untouched.retain(|var| !self.assigned.contains(var));
            let post = store.fix(obligation.post, &untouched, &state)?;
            let blocked = if store.as_constant(obligation.goal.blocked).is_some() {
                obligation.goal.blocked
            } else {
                pre
            };
            let goal = Goal { blocked, ..obligation.goal };
            self.lanes.push(Lane {
                state: state.clone(),
                obligation: Obligation { goal, given, pre, post, on_entry: None, ..*obligation },
            });
        }
        Ok(first..self.lanes.len())
    }

    /// The label before `statement`, with the initial values put in if it is one of the block's own.
    pub(super) fn narrow(
        &self,
        generator: &mut Generator,
        lane: &Lane,
        statement: StatementId,
        label: Expectation,
    ) -> Result<Expectation> {
        match self.still_initial.get(&statement) {
            Some(variables) => Ok(generator.store.fix(label, variables, &lane.state)?),
            None => Ok(label),
        }
    }

    /// A variation of a lane's state in which each variable starts with the value that is least welcome after
    /// its first assignment. Dropping an assignment then seldom helps, so bounds from it are tight.
    pub(super) fn hardest(
        &self,
        generator: &mut Generator,
        lane: usize,
        portion: &Portion,
    ) -> Result<State> {
        const MAX_VALUES: usize = 128;
        let (mut lane, mut labelling) = (self.lanes[lane].clone(), Labelling::new(portion.clone()));
        let Obligation { goal, mut post, .. } = lane.obligation;
        for statement in portion.of(self.block).into_iter().rev() {
            let assigned = generator.assigned_by(
                generator.program.within(statement).filter(|&inner| portion.keeps(inner)),
            );
            for var in
                assigned.into_iter().filter(|var| self.still_initial[&statement].contains(var))
            {
                let store = &mut generator.store;
                let (usual, mut worst) = (store.fix(post, &[var], &lane.state)?, 0.0);
                for value in store
                    .domain(var)
                    .values(MAX_VALUES)
                    .filter(|_| usual != post)
                    .unwrap_or_default()
                {
                    let (low, high) = goal.sense.order(
                        usual,
                        store.fix(post, &[var], &State::from_iter([(var, value.clone())]))?,
                    );
                    let gain = store.sub(high, low).map(|gain| store.rough_mean(gain))?;
                    if gain < worst {
                        worst = gain;
                        lane.state.set(var, value);
                    }
                }
            }
            let label = generator.wpre(&mut labelling, statement, post, goal)?;
            post = generator
                .settle(&label, goal)
                .and_then(|label| self.narrow(generator, &lane, statement, label))?;
        }
        Ok(lane.state)
    }

    /// The main condition of `portion` in some lane where it fails, if there is one.
    pub fn refuting(
        &mut self,
        generator: &mut Generator,
        portion: &Portion,
    ) -> Result<Option<(Condition, State)>> {
        let mut labelling = Labelling::new(portion.clone());
        for place in 0..self.lanes.len() {
            let lane = &self.lanes[place];
            let Obligation { goal, mut post, .. } = lane.obligation;
            for statement in portion.of(self.block).into_iter().rev() {
                let label = match generator.wpre(&mut labelling, statement, post, goal) {
                    Err(Obstacle::Unsolvable(..)) => return Ok(None),
                    label => generator.settle(&label?, goal)?,
                };
                post = self.narrow(generator, lane, statement, label)?;
            }
            let condition = generator.condition(&lane.obligation, post.into())?;
            if generator.store.refutes(&lane.state, &condition.entailment)
                && !labelling.is_approximate()
            {
                // What refuted one portion is likely to refute the next.
                self.lanes[..=place].rotate_right(1);
                return Ok(Some((condition, self.lanes[0].state.clone())));
            }
        }
        Ok(None)
    }
}
