//! What each statement does to one state, and running blocks forward from some states.
//!
//! This is the only forward meaning of statements outside the interpreter. Solving a loop, listing
//! a network's tables, finding a run that goes wrong and the search's angel all use it. They differ
//! only in their [`Follower`].

use pslice_expectation::internal::footprint;
use pslice_expectation::{Expectation, Interrupt, State, Store, Var};
use pslice_number::Number;
use pslice_syntax::{StatementId, deeper};
use smallvec::SmallVec;

use crate::Result;
use crate::rules::Vcgen;
use crate::rules::action::{Action, Distribution};

/// States with their probabilities.
pub type Spread<S = State> = Vec<(S, Number)>;

/// New values for some variables, where they could be computed.
pub type Updates = SmallVec<[(Var, Option<Number>); 1]>;

/// One way in which an assignment or a sampling can turn out.
#[derive(Debug)]
pub struct Outcome {
    /// Its probability.
    pub chance: Number,
    /// The new values, where they could be computed.
    pub updates: SmallVec<[(Var, Option<Number>); 1]>,
}

/// Why a run is followed no further.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    /// It goes wrong.
    Wrong,
    /// An observation fails.
    Blocked,
    /// A value that decides its course is unknown, or too large to compute.
    Unknown,
}

/// What a statement does in one state.
pub(crate) enum Step {
    Lost(Loss),
    /// Control passes on with the state unchanged. For a loop, its guard is false.
    Pass,
    Update(Vec<Outcome>),
    /// The probability of entering each block. For a loop, its guard is true.
    Enter(SmallVec<[Number; 2]>),
}

/// One use of [`run`]: which statements it runs, and what becomes of loops and of lost runs.
pub trait Follower {
    /// What is known of the variables in one run.
    type State: Clone + Ord;

    /// The value of `var`, if it is known.
    fn read(&self, store: &Store, state: &Self::State, var: Var) -> Option<Number>;

    /// The state after the statement `id` has made `updates`.
    fn write(
        &self,
        store: &Store,
        id: StatementId,
        state: &Self::State,
        updates: Updates,
    ) -> Result<Self::State>;

    /// Whether to run the statement `id`, which `spread` has reached. If not, it acts as `skip`.
    fn runs(
        &mut self,
        vcgen: &mut Vcgen,
        id: StatementId,
        spread: &Spread<Self::State>,
    ) -> Result<bool>;

    /// Takes note of a run that is lost at the statement `id`.
    fn lose(&mut self, id: StatementId, loss: Loss, run: (Self::State, Number)) -> Result<()>;

    /// What comes out of the loop `id` when `spread` reaches its head.
    fn meet_loop(
        &mut self,
        vcgen: &mut Vcgen,
        id: StatementId,
        spread: Spread<Self::State>,
    ) -> Result<Spread<Self::State>>;

    /// Takes the runs that are not to be followed into the statement `id` out of `spread`.
    fn intercept(
        &mut self,
        _: &mut Vcgen,
        _: StatementId,
        _: &mut Spread<Self::State>,
    ) -> Result<()> {
        Ok(())
    }

    /// Tidies the states after the statement `id`.
    fn tidy(&self, _: &Vcgen, _: StatementId, spread: &mut Spread<Self::State>) {
        merge(spread);
    }
}

/// Sums the probabilities of equal states.
pub fn merge<S: Ord>(spread: &mut Spread<S>) {
    spread.sort_by(|a, b| a.0.cmp(&b.0));
    spread.dedup_by(|later, earlier| {
        let alike = later.0 == earlier.0;
        if alike {
            earlier.1 = &earlier.1 + &later.1;
        }
        alike
    });
}

/// The states at the end of `block`.
pub fn run<F: Follower>(
    vcgen: &mut Vcgen,
    follower: &mut F,
    block: &[StatementId],
    mut spread: Spread<F::State>,
) -> Result<Spread<F::State>> {
    for &id in block {
        if spread.is_empty() {
            break;
        }
        if !follower.runs(vcgen, id, &spread)? {
            continue;
        }
        follower.intercept(vcgen, id, &mut spread)?;
        spread = if spread.is_empty() {
            spread
        } else if vcgen.program[id].is_loop() {
            deeper(|| follower.meet_loop(vcgen, id, spread))?
        } else if let Action::Counted(counted) = vcgen.action(id).clone() {
            deeper(|| run_rounds(vcgen, follower, id, &counted.values, spread))?
        } else {
            let spread = drawn(vcgen, follower, id, spread)?;
            let Division { mut passed, mut entered } = divide(vcgen, follower, id, spread)?;
            // Nothing else reads a draw, so states that differ only in it may be joined.
            for var in vcgen.drawn_by(id) {
                for spread in entered.iter_mut().chain([&mut passed]) {
                    set_in_all(vcgen, follower, id, spread, var, &Number::ZERO)?;
                }
            }
            for (block, entering) in vcgen.program[id].blocks.iter().zip(entered) {
                passed.extend(deeper(|| run(vcgen, follower, &block.statements, entering))?);
            }
            passed
        };
        follower.tidy(vcgen, id, &mut spread);
    }
    Ok(spread)
}

/// The states after the rounds of the `for` loop `id` in which its index has `values`.
pub(crate) fn run_rounds<F: Follower>(
    vcgen: &mut Vcgen,
    follower: &mut F,
    id: StatementId,
    values: &[Number],
    mut spread: Spread<F::State>,
) -> Result<Spread<F::State>> {
    let Action::Counted(counted) = vcgen.action(id).clone() else { return Ok(spread) };
    for value in values {
        vcgen.store.spend(1 + spread.len())?;
        set_in_all(vcgen, follower, id, &mut spread, counted.index, value)?;
        spread = run(vcgen, follower, &vcgen.program[id].blocks[0].statements, spread)?;
    }
    Ok(spread)
}

fn set_in_all<F: Follower>(
    vcgen: &Vcgen,
    follower: &F,
    id: StatementId,
    spread: &mut Spread<F::State>,
    var: Var,
    value: &Number,
) -> Result<()> {
    for (state, _) in spread {
        *state = follower.write(&vcgen.store, id, state, [(var, Some(value.clone()))].into())?;
    }
    Ok(())
}

/// The states after the draws of the statement `id`.
pub(crate) fn drawn<F: Follower>(
    vcgen: &mut Vcgen,
    follower: &mut F,
    id: StatementId,
    mut spread: Spread<F::State>,
) -> Result<Spread<F::State>> {
    for draw in vcgen.draws(id).iter() {
        vcgen.store.spend(spread.len() * draw.weights.len())?;
        vcgen.store.reserve(footprint::of_states(spread.len() * draw.weights.len(), 8))?;
        for (state, chance) in std::mem::take(&mut spread) {
            let (store, lookup) = (&vcgen.store, |var| follower.read(&vcgen.store, &state, var));
            let weights = draw.weights.iter().map(|&weight| store.evaluate_with(weight, &lookup));
            let Some(weights) = weights.collect::<Option<Vec<_>>>() else {
                follower.lose(id, Loss::Unknown, (state, chance))?;
                continue;
            };
            for (value, weight) in (0..).zip(weights).filter(|(_, weight)| weight.is_positive()) {
                let next =
                    follower.write(store, id, &state, [(draw.var, Some(value.into()))].into())?;
                spread.push((next, &chance * &weight));
            }
        }
    }
    Ok(spread)
}

/// Where one step of a statement takes some states.
pub(crate) struct Division<S> {
    /// Those that are past the statement.
    pub passed: Spread<S>,
    /// Those at the start of each of its blocks.
    pub entered: Vec<Spread<S>>,
}

/// Takes one step of the statement `id` from each state of `spread`, in which its draws are made.
pub(crate) fn divide<F: Follower>(
    vcgen: &mut Vcgen,
    follower: &mut F,
    id: StatementId,
    spread: Spread<F::State>,
) -> Result<Division<F::State>> {
    let mut passed = Spread::new();
    let mut entered = vec![Spread::new(); vcgen.program[id].blocks.len()];
    for (state, chance) in spread {
        match vcgen.step(id, &|var| follower.read(&vcgen.store, &state, var)) {
            Step::Lost(loss) => follower.lose(id, loss, (state, chance))?,
            Step::Pass => passed.push((state, chance)),
            Step::Update(outcomes) => {
                let variables = vcgen.program.variables().len().min(8);
                vcgen.store.spend(outcomes.len())?;
                vcgen
                    .store
                    .reserve(footprint::of_states(passed.len() + outcomes.len(), variables))?;
                for outcome in outcomes.into_iter().filter(|outcome| outcome.chance.is_positive()) {
                    let next = follower.write(&vcgen.store, id, &state, outcome.updates)?;
                    passed.push((next, &chance * &outcome.chance));
                }
            }
            Step::Enter(weights) => {
                for (entering, weight) in entered.iter_mut().zip(weights) {
                    if weight.is_positive() {
                        entering.push((state.clone(), &chance * &weight));
                    }
                }
            }
        }
    }
    Ok(Division { passed, entered })
}

/// [`Follower::write`] for states in which every value must be known.
pub(crate) fn updated(state: &State, updates: Updates) -> Result<State> {
    let mut state = state.clone();
    for (var, value) in updates {
        state.set(var, value.ok_or(Interrupt::TooLarge)?);
    }
    Ok(state)
}

type Lookup<'a> = &'a dyn Fn(Var) -> Option<Number>;

impl Vcgen<'_> {
    /// What the statement `id` does where the variables have the values of `lookup`.
    pub(crate) fn step(&self, id: StatementId, lookup: Lookup) -> Step {
        let step = match self.store.evaluate_with(self.safe(id), lookup) {
            Some(safe) if safe.is_zero() => Some(Step::Lost(Loss::Wrong)),
            Some(_) => self.safe_step(id, lookup),
            None => None,
        };
        step.unwrap_or(Step::Lost(Loss::Unknown))
    }

    /// The same if it does not go wrong. `None` if a value is lacking.
    pub(crate) fn safe_step(&self, id: StatementId, lookup: Lookup) -> Option<Step> {
        self.safe_step_in(&self.store, id, lookup)
    }

    fn safe_step_in(&self, store: &Store, id: StatementId, lookup: Lookup) -> Option<Step> {
        let value = |expectation: Expectation| store.evaluate_with(expectation, lookup);
        Some(match self.action(id) {
            Action::Skip => Step::Pass,
            Action::Assign(substitution) => {
                let written = store.updates(*substitution).iter();
                let updates = written.map(|&(var, new)| (var, value(new))).collect();
                Step::Update(vec![Outcome { chance: Number::ONE, updates }])
            }
            Action::Sample(var, distribution) => {
                let mut outcomes = Vec::new();
                for (place, drawn) in distribution.values().enumerate() {
                    let chance = match distribution {
                        Distribution::Uniform { count, .. } => Number::fraction(1, *count),
                        Distribution::Bernoulli(chances) => value(chances[place])?,
                    };
                    outcomes.push(Outcome { chance, updates: [(*var, Some(drawn))].into() });
                }
                Step::Update(outcomes)
            }
            Action::Observe(guard) if value(*guard)?.is_one() => Step::Pass,
            Action::Observe(_) => Step::Lost(Loss::Blocked),
            Action::Branch(weights) => {
                Step::Enter(weights.iter().map(|&weight| value(weight)).collect::<Option<_>>()?)
            }
            // Unless a follower takes the choice in hand, the adversary picks at random.
            Action::Adversary => {
                Step::Enter([Number::fraction(1, 2), Number::fraction(1, 2)].into())
            }
            // Rounds are not one step.
            Action::Counted(_) => return None,
            Action::Loop(looping) if value(looping.enters)?.is_one() => {
                Step::Enter(SmallVec::from_iter([Number::ONE]))
            }
            Action::Loop(_) => Step::Pass,
        })
    }

    /// The ways in which a statement that does not go wrong can turn out, if it is atomic and no
    /// observation. `None` also when `lookup` lacks a value that the probabilities need.
    pub(crate) fn outcomes(
        &self,
        store: &Store,
        statement: StatementId,
        lookup: &dyn Fn(Var) -> Option<Number>,
    ) -> Option<Vec<Outcome>> {
        match self.safe_step_in(store, statement, lookup)? {
            Step::Update(outcomes) => Some(outcomes),
            Step::Pass if matches!(self.action(statement), Action::Skip) => {
                Some(vec![Outcome { chance: Number::ONE, updates: Updates::new() }])
            }
            Step::Pass | Step::Lost(_) | Step::Enter(_) => None,
        }
    }

    /// The value of `expectation` in `state`.
    pub fn value_at(&self, expectation: Expectation, state: &State) -> Result<Number> {
        Ok(self.store.evaluate(expectation, state).ok_or(Interrupt::TooLarge)?)
    }
}
