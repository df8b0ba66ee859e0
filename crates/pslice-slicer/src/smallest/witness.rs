//! Obligations narrowed to single initial states.
//!
//! Before its first assignment a variable still has its initial value, so labels can have that
//! value put in. They then stay small, even for a portion that leaves many variables unassigned.

use std::rc::Rc;

use pslice_expectation::{Expectation, State, Store, Var};
use pslice_infer::Failure;
use pslice_syntax::{Portion, StatementId, deeper};
use pslice_vcgen::rules::{Form, Vcgen};
use pslice_vcgen::{Goal, Labelling, Obligation, Obstacle, Result, Sense};
use rustc_hash::{FxHashMap, FxHashSet};

use pslice_vcgen::rules::can_refute;

/// One obligation in one initial state.
#[derive(Clone)]
pub(super) struct Instance {
    pub state: State,
    /// The obligation, with its goal and its post narrowed to the state.
    pub obligation: Obligation,
}

impl Instance {
    /// Whether the obligation fails in the witness if `label` stands at the start of the block.
    pub fn refutes(&self, store: &Store, label: Expectation) -> bool {
        let Obligation { goal, given, pre, .. } = self.obligation;
        store.refutes(&self.state, &goal.sense.entailment(pre, label).given(given))
    }

    /// The condition that every variable of the program has the witness's value.
    pub fn only_state(&self, vcgen: &mut Vcgen) -> Result<Expectation> {
        let mut all_agree = Expectation::ONE;
        for variable in vcgen.program.variables() {
            let (var, store) = (vcgen.var(variable), &mut vcgen.store);
            let (read, value) = (store.variable(var)?, store.value_in(&self.state, var));
            let value = store.constant(value);
            let agrees = store.equal(read, value)?;
            all_agree = store.mul(all_agree, agrees)?;
        }
        Ok(all_agree)
    }
}

/// Initial states in which every slice must meet its obligations, each with its instances of them.
pub(crate) struct Witnesses<'a> {
    block: &'a [StatementId],
    /// For each statement of the block, the variables that it mentions and no earlier one assigns.
    /// A statement in its branches has those of them that are still not assigned on the way to it.
    still_initial: FxHashMap<StatementId, Rc<[Var]>>,
    assigned: FxHashSet<Var>,
    /// Whether the block is or holds a loop.
    pub(super) has_loop: bool,
    states: FxHashSet<State>,
    pub(super) instances: Vec<Instance>,
}

/// The states in which every variable is as low, and as high, as it can be.
pub(crate) fn corners(vcgen: &Vcgen) -> [State; 2] {
    [false, true].map(|is_high| {
        let end = |id| {
            let (var, domain) = (vcgen.var(id), vcgen.store.domain(vcgen.var(id)));
            let end = if is_high { domain.high() } else { domain.low() };
            end.filter(|&end| *end != domain.default_value()).map(|end| (var, end.clone()))
        };
        vcgen.program.variables().filter_map(end).collect()
    })
}

impl<'a> Witnesses<'a> {
    /// No witnesses yet, for the portions of `block` that lie within `allowed`.
    pub fn new(vcgen: &Vcgen, block: &'a [StatementId], allowed: &Portion) -> Witnesses<'a> {
        let (mut still_initial, mut assigned) = (FxHashMap::default(), FxHashSet::default());
        for statement in allowed.of(block) {
            let kept = || vcgen.program.within(statement).filter(|&inner| allowed.keeps(inner));
            let mut named: Vec<Var> = kept()
                .flat_map(|inner| vcgen.named_by(inner))
                .filter(|var| !assigned.contains(var))
                .collect();
            named.sort();
            named.dedup();
            note_initial(vcgen, allowed, statement, named.into(), &mut still_initial);
            assigned.extend(vcgen.assigned_by(kept()));
        }
        let has_loop = block.iter().any(|&statement| vcgen.has_loop(statement));
        Witnesses {
            block,
            still_initial,
            assigned,
            has_loop,
            states: FxHashSet::default(),
            instances: Vec::new(),
        }
    }

    /// Adds the corner states, which refute much and cost nothing to find.
    pub fn add_corners(&mut self, vcgen: &mut Vcgen, obligations: &[Obligation]) -> Result<()> {
        corners(vcgen)
            .into_iter()
            .try_for_each(|state| self.add(vcgen, obligations, state).map(drop))
    }

    /// Adds an instance for each obligation that speaks of `state`, and gives their places.
    pub fn add(
        &mut self,
        vcgen: &mut Vcgen,
        obligations: &[Obligation],
        state: State,
    ) -> Result<std::ops::Range<usize>> {
        let (first, store) = (self.instances.len(), &mut vcgen.store);
        let state: State = state
            .iter()
            .filter(|(var, value)| **value != store.domain(*var).default_value())
            .map(|(var, value)| (var, value.clone()))
            .collect();
        let is_new = self.states.insert(state.clone());
        if !is_new {
            return Ok(first..first);
        }
        for obligation in obligations {
            let Some(state) = at_entry(store, obligation, &state) else { continue };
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
            // A blocked run is worth what `pre` is in the initial state, which is now known.
            let blocked = if store.as_constant(obligation.goal.blocked).is_some() {
                obligation.goal.blocked
            } else {
                pre
            };
            let goal = Goal { blocked, ..obligation.goal };
            self.instances.push(Instance {
                state,
                obligation: Obligation { goal, given, pre, post, on_entry: None, ..*obligation },
            });
        }
        Ok(first..self.instances.len())
    }

    /// The label before `statement`, with the initial values put in that are known to hold there.
    pub(super) fn narrow(
        &self,
        vcgen: &mut Vcgen,
        instance: &Instance,
        statement: StatementId,
        label: Expectation,
    ) -> Result<Expectation> {
        match self.still_initial.get(&statement) {
            Some(variables) => Ok(vcgen.store.fix(label, variables, &instance.state)?),
            None => Ok(label),
        }
    }

    /// A variation of an instance's state in which each variable starts with the value that is
    /// least welcome after its first assignment. Dropping an assignment then seldom helps, so
    /// bounds from it are tight.
    pub(super) fn hardest(
        &self,
        vcgen: &mut Vcgen,
        instance: usize,
        portion: &Portion,
    ) -> Result<State> {
        let (mut instance, mut labelling) =
            (self.instances[instance].clone(), Labelling::new(portion.clone()));
        let Obligation { goal, mut post, .. } = instance.obligation;
        for statement in portion.of(self.block).into_iter().rev() {
            let kept = vcgen.program.within(statement).filter(|&inner| portion.keeps(inner));
            for var in vcgen.assigned_by(kept) {
                if self.still_initial[&statement].contains(&var) {
                    pick_worst_value(&mut vcgen.store, &mut instance.state, var, post, goal.sense)?;
                }
            }
            let label = vcgen.wpre(&mut labelling, statement, post, goal)?;
            let label = vcgen.diagram(&label, goal)?;
            post = self.narrow(vcgen, &instance, statement, label)?;
        }
        Ok(instance.state)
    }

    /// The main condition of `portion` in some instance where it fails, if there is one.
    pub fn refuting(&mut self, vcgen: &mut Vcgen, portion: &Portion) -> Result<Option<Failure>> {
        let mut labelling = Labelling::new(portion.clone());
        for place in 0..self.instances.len() {
            let instance = &self.instances[place];
            let Obligation { goal, mut post, .. } = instance.obligation;
            for statement in portion.of(self.block).into_iter().rev() {
                let label = match vcgen.wpre(&mut labelling, statement, post, goal) {
                    Err(Obstacle::Unsolvable(..)) => return Ok(None),
                    label => vcgen.diagram(&label?, goal)?,
                };
                post = self.narrow(vcgen, instance, statement, label)?;
            }
            let condition = vcgen.condition(&instance.obligation, post.into())?;
            if vcgen.store.refutes(&instance.state, &condition.entailment)
                && can_refute(condition.kind, &labelling)
                && !labelling.is_approximate()
            {
                // What refuted one portion is likely to refute the next.
                self.instances[..=place].rotate_right(1);
                return Ok(Some(Failure {
                    condition,
                    state: self.instances[0].state.clone(),
                    labelling,
                }));
            }
        }
        Ok(None)
    }
}

/// Notes that `initial` still have their initial values before the statement `id`, and the same for
/// the statements in its arms. Gives those that still have them after it.
fn note_initial(
    vcgen: &Vcgen,
    allowed: &Portion,
    id: StatementId,
    initial: Rc<[Var]>,
    noted: &mut FxHashMap<StatementId, Rc<[Var]>>,
) -> Rc<[Var]> {
    noted.insert(id, initial.clone());
    let without = |lost: Vec<Var>| match lost.iter().any(|var| initial.contains(var)) {
        true => initial.iter().copied().filter(|var| !lost.contains(var)).collect(),
        false => initial.clone(),
    };
    if vcgen.form(id) != Form::Branch || vcgen.has_loop(id) || initial.is_empty() {
        let kept = vcgen.program.within(id).filter(|&inner| allowed.keeps(inner));
        return without(vcgen.assigned_by(kept));
    }
    let mut lost = vcgen.drawn_by(id);
    let at_arms = without(lost.clone());
    for arm in &vcgen.program[id].blocks {
        let mut left = at_arms.clone();
        for inner in allowed.of(&arm.statements) {
            left = deeper(|| note_initial(vcgen, allowed, inner, left, noted));
        }
        lost.extend(at_arms.iter().filter(|var| left.binary_search(var).is_err()));
    }
    without(lost)
}

/// `state` with the values that `obligation` gives some variables at the start of its block.
fn at_entry(store: &Store, obligation: &Obligation, state: &State) -> Option<State> {
    let mut entered = state.clone();
    for &(var, value) in obligation.on_entry.iter().flat_map(|&on_entry| store.updates(on_entry)) {
        entered.set(var, store.evaluate(value, state)?);
    }
    Some(entered)
}

/// Gives `var` the value in `state` for which `label` is worst on a rough average. It is only a
/// guess: any state is a sound witness.
fn pick_worst_value(
    store: &mut Store,
    state: &mut State,
    var: Var,
    label: Expectation,
    sense: Sense,
) -> Result<()> {
    let usual = store.fix(label, &[var], state)?;
    if usual == label {
        return Ok(());
    }
    let mut least_gain = 0.0;
    for value in store.domain(var).values(store.tuning().varied_domain).unwrap_or_default() {
        let varied = store.fix(label, &[var], &State::from_iter([(var, value.clone())]))?;
        let (low, high) = sense.order(usual, varied);
        let gain = store.sub(high, low).map(|gain| store.rough_mean(gain))?;
        if gain < least_gain {
            least_gain = gain;
            state.set(var, value);
        }
    }
    Ok(())
}
