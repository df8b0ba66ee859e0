//! The rule for a table of values. It holds for any table, over any states.
//!
//! Take a lower bound I. That each run from one head to the next preserves it is not enough, since I
//! could overrate states that never exit. So wherever I promises more than an endless run is worth, a
//! distance must fall with some probability. Runs then soon end, or come to a state that promises
//! nothing more than that, and `growth.rs` sees to it that they do so faster than I can grow.
//!
//! The same rule from the other side shows that a table is no worse than the truth, which a
//! refutation needs. There the adversary follows one strategy, and freed statements take any values.
//! From the claim's own side it is the other way round.

use std::rc::Rc;

use pslice_expectation::internal::piece_bounds;
use pslice_expectation::{Entailment, Expectation, Store, Var};
use pslice_syntax::StatementId;
use rustc_hash::FxHashMap;

use super::solution::{ByHead, Question, Solution};
use super::{Demands, Loop, growth, guard_condition, limit};
use crate::rules::action::Action;
use crate::rules::{Imprecision, Side, Vcgen};
use crate::{Condition, ConditionKind, Goal, Labelling, LoopRule, Obligation, Result, Sense};

/// The tables of one labelling, and the claims under which they are checked.
#[derive(Default)]
pub(crate) struct Certificates {
    tables: Vec<Table>,
    places: FxHashMap<Question, usize>,
    claims: Vec<Claims>,
}

struct Table {
    question: Question,
    solution: Rc<dyn Solution>,
    /// The values as the solution gives them.
    values: ByHead<Expectation>,
    /// The invariant at each head, from the side of the labelling.
    invariants: ByHead<HeadInvariant>,
    /// The demands for proving and for refuting, once they are made.
    demands: [Option<Demands>; 2],
}

/// What is said at the heads of a loop and of those inside it.
pub(crate) struct Claims {
    kind: ConditionKind,
    heads: ByHead<HeadInvariant>,
    picks: Picks,
}

/// The choices that follow a strategy. Any other is made in every way.
#[derive(Clone, Default)]
pub(crate) struct Picks {
    /// Where a `[]` takes its first block.
    pub takes_first: ByHead<Expectation>,
    /// What a freed statement gives.
    pub gives: ByHead<Vec<(Var, Expectation)>>,
}

#[derive(Clone, Copy)]
pub(super) struct HeadInvariant {
    /// The states that it speaks of. A run that comes to any other is not followed further.
    pub given: Expectation,
    /// What the run from here to the next head must give.
    pub promised: Expectation,
    /// What a run from an earlier head is given for arriving here.
    pub on_arrival: Expectation,
}

impl Certificates {
    pub fn question(&self, place: usize) -> Question {
        self.tables[place].question
    }

    pub fn label(&self, place: usize) -> Expectation {
        let Table { question, invariants, .. } = &self.tables[place];
        invariants[&question.looping].promised
    }

    pub fn claims(&self, place: usize) -> &Claims {
        &self.claims[place]
    }

    /// The strategy that `goal` holds choices to, if it is one for checking a table.
    pub fn picks(&self, goal: Goal) -> Option<&Picks> {
        let (LoopRule::Certified(place) | LoopRule::Converse(place) | LoopRule::Progress(place)) =
            goal.rule
        else {
            return None;
        };
        Some(&self.claims.get(place)?.picks)
    }

    pub fn has_demands(&self, place: usize, side: Side) -> bool {
        self.tables[place].demands[side as usize].is_some()
    }

    pub fn len(&self) -> usize {
        self.tables.len()
    }

    /// Each question so far, with its solution and the values of that.
    pub fn answered(
        &self,
    ) -> impl Iterator<Item = (Question, &dyn Solution, &ByHead<Expectation>)> {
        self.tables.iter().map(|table| (table.question, &*table.solution, &table.values))
    }
}

impl Claims {
    pub fn on_arrival(&self, id: StatementId) -> Expectation {
        self.heads[&id].on_arrival
    }

    /// The invariant rule, with what is said of `looping`.
    pub fn demands(
        &self,
        vcgen: &mut Vcgen,
        looping: &Loop,
        post: Expectation,
        goal: Goal,
    ) -> Result<Demands> {
        let (kind, span) = (self.kind, vcgen.program[looping.id].span);
        let HeadInvariant { given, promised, on_arrival } = self.heads[&looping.id];
        let round = Obligation {
            given: vcgen.store.mul(looping.enters, given)?,
            pre: promised,
            post: on_arrival,
            ..Obligation::certain(kind, span, goal)
        };
        let stopped = vcgen.store.mul(looping.exits, given)?;
        let on_exit = goal.sense.entailment(promised, post).given(stopped);
        let guard = guard_condition(vcgen, looping, span, goal, promised)?;
        Ok(Demands {
            on_annotation: Vec::from_iter(guard.map(|guard| Condition { kind, ..guard })),
            on_body: vec![round],
            on_exit: vec![Condition::new(kind, span, goal.sense, on_exit)],
        })
    }
}

/// The place of the table that answers `question`, which is asked of the labelling's source once.
pub(super) fn place_for(
    vcgen: &mut Vcgen,
    labelling: &mut Labelling,
    question: Question,
) -> Result<usize> {
    if let Some(&known) = labelling.certificates.places.get(&question) {
        return Ok(known);
    }
    let solution = labelling.source.clone().solution(vcgen, labelling, question)?;
    if !solution.is_exact() {
        labelling.note(Imprecision::LoopValue);
    }
    let values = solution.values(&mut vcgen.store)?;
    let invariants =
        invariants(vcgen, question, &*solution, &values, labelling.side, labelling.side)?;
    let Certificates { tables, places, .. } = &mut labelling.certificates;
    places.insert(question, tables.len());
    tables.push(Table { question, solution, values, invariants, demands: [None, None] });
    Ok(tables.len() - 1)
}

/// The invariant at each head: the table's value where it is covered, and elsewhere no promise.
fn invariants(
    vcgen: &mut Vcgen,
    question: Question,
    solution: &dyn Solution,
    values: &ByHead<Expectation>,
    side: Side,
    solved_for: Side,
) -> Result<ByHead<HeadInvariant>> {
    let Question { looping: own, post, goal } = question;
    let (program, no_promise) = (vcgen.program, limit(vcgen, post, goal, side)?);
    // The worst probability is preserved by itself, so such a table can be checked in all states.
    let covered = match goal.is_signed || [side, solved_for].contains(&Side::Refuting) {
        true => solution.covered(&mut vcgen.store)?,
        false => ByHead::new(),
    };
    let mut heads = ByHead::new();
    for id in program.within(own).filter(|&id| program[id].is_loop()) {
        let (looping, store) = (vcgen.looping(id), &mut vcgen.store);
        let (mut given, mut value) = match (values.get(&id), covered.get(&id)) {
            (Some(&value), None) => (Expectation::ONE, value),
            (Some(&value), Some(&covered)) => {
                let given = store.positive(covered)?;
                (given, store.ite(given, value, no_promise)?)
            }
            (None, _) => (Expectation::ZERO, no_promise),
        };
        if id == own {
            let stopped = store.ite(looping.exits, post, goal.if_wrong())?;
            value = store.ite(looping.enters, value, stopped)?;
            given = store.ite(looping.enters, given, Expectation::ONE)?;
        }
        heads.insert(id, HeadInvariant { given, promised: value, on_arrival: value });
    }
    Ok(heads)
}

/// What shows that the table at `place` is no better than the truth, or for [`Side::Refuting`] no worse.
pub(super) fn demands(
    vcgen: &mut Vcgen,
    labelling: &mut Labelling,
    place: usize,
    side: Side,
) -> Result<Demands> {
    let table = &labelling.certificates.tables[place];
    if let Some(known) = &table.demands[side as usize] {
        return Ok(known.clone());
    }
    let (question, solution, values) =
        (table.question, table.solution.clone(), table.values.clone());
    let invariants = match side == labelling.side {
        true => table.invariants.clone(),
        false => invariants(vcgen, question, &*solution, &values, side, labelling.side)?,
    };
    let looping = &vcgen.looping(question.looping);
    let is_the_label = invariants[&looping.id].promised == labelling.certificates.label(place);
    let (picks, demands) = (Picks::default(), Demands::default());
    let mut check =
        Check { vcgen, labelling, looping, solution: &*solution, invariants, picks, demands };
    check.require(is_the_label);
    check.make_demands(question, &values, side)?;
    let demands = check.demands;
    labelling.certificates.tables[place].demands[side as usize] = Some(demands.clone());
    Ok(demands)
}

/// Whether each piece of `value` is one number that `var` can hold.
fn has_values_in(store: &Store, value: Expectation, var: Var) -> bool {
    piece_bounds(store, value)
        .all(|(low, high)| low == high && low.is_some_and(|low| store.domain(var).contains(&low)))
}

/// The check of one table from one side.
pub(super) struct Check<'a, 'p> {
    pub vcgen: &'a mut Vcgen<'p>,
    pub labelling: &'a mut Labelling,
    pub looping: &'a Loop,
    pub solution: &'a dyn Solution,
    pub invariants: ByHead<HeadInvariant>,
    picks: Picks,
    demands: Demands,
}

impl Check<'_, '_> {
    fn make_demands(
        &mut self,
        question: Question,
        values: &ByHead<Expectation>,
        side: Side,
    ) -> Result<()> {
        let (store, mut goal, mut distances) = (&mut self.vcgen.store, question.goal, None);
        let has_strategy = side == Side::Refuting || !self.labelling.freed.is_empty();
        match if has_strategy { self.solution.strategy(store)? } else { None } {
            Some(strategy) if side == Side::Refuting && strategy.gives.is_empty() => {
                let is_adversary = |(id, _): &(StatementId, _)| {
                    id.index() < self.vcgen.program.statements().len()
                        && matches!(self.vcgen.action(*id), Action::Adversary)
                };
                for (id, states) in
                    Vec::from_iter(strategy.takes_first.into_iter().filter(is_adversary))
                {
                    self.picks.takes_first.insert(id, self.vcgen.store.positive(states)?);
                }
                distances = Some(strategy.distances);
            }
            Some(strategy) if side == Side::Proving && !strategy.gives.is_empty() => {
                for &(var, value) in strategy.gives.values().flatten() {
                    self.require(has_values_in(&self.vcgen.store, value, var));
                }
                (self.picks.gives, distances) = (strategy.gives, Some(strategy.distances));
            }
            _ => {}
        }
        let place = self.labelling.certificates.claims.len();
        (goal.sense, goal.rule) = match side {
            Side::Proving => (goal.sense, LoopRule::Certified(place)),
            Side::Refuting => (goal.sense.opposite(), LoopRule::Converse(place)),
        };
        let preserved =
            self.demands_of(ConditionKind::Solution, self.invariants.clone(), question.post, goal)?;
        self.demands.add(preserved);

        let if_endless = question.goal.if_endless();
        if side == Side::Proving && !goal.is_signed && if_endless == goal.sense.best() {
            // Runs that never end are worth the most, so an invariant in range cannot overrate them.
            for (&id, claim) in &self.invariants {
                let (store, span) = (&mut self.vcgen.store, self.vcgen.program[id].span);
                let in_range =
                    Condition::unit_range(store, ConditionKind::Solution, span, claim.promised)?;
                self.demands.on_annotation.push(in_range);
            }
            return Ok(());
        }
        let mut promising = ByHead::new();
        for (&id, claim) in &self.invariants {
            let (low, high) = goal.sense.order(if_endless, claim.promised);
            promising.insert(id, self.vcgen.store.less(low, high)?);
        }
        if side == Side::Refuting && self.is_nowhere(&promising)? {
            return Ok(());
        }
        let distances =
            distances.map_or_else(|| self.solution.distances(&mut self.vcgen.store), Ok)?;
        self.demand_progress(promising, &distances, goal.is_signed)?;
        growth::demand_slow_growth(self, values)
    }

    /// Whether no run that goes on is in one of `states`.
    fn is_nowhere(&mut self, states: &ByHead<Expectation>) -> Result<bool> {
        let running = self.vcgen.store.mul(self.looping.enters, states[&self.looping.id])?;
        let mut inner = states.iter().filter(|(id, _)| **id != self.looping.id);
        Ok(running == Expectation::ZERO && inner.all(|(_, &states)| states == Expectation::ZERO))
    }

    /// The bounded variant rule for the distances: from `d0`, a run may arrive below `d0`, or end.
    fn demand_progress(
        &mut self,
        promising: ByHead<Expectation>,
        distances: &ByHead<Expectation>,
        is_signed: bool,
    ) -> Result<()> {
        let (ghost, least_chance) = (self.vcgen.ghosts.distance, growth::least_chance(self)?);
        // The rule fixes `d0` anew at each head, so nothing else may depend on it.
        let claimed = self.invariants.values().flat_map(|claim| [claim.given, claim.promised]);
        let parts =
            claimed.chain(distances.values().chain(self.picks.takes_first.values()).copied());
        let parts = parts.chain(self.picks.gives.values().flatten().map(|&(_, value)| value));
        let store = &self.vcgen.store;
        let is_apart = parts.chain(least_chance).all(|part| !store.mentions(part, ghost));
        let are_in_domain =
            distances.values().all(|&distance| has_values_in(store, distance, ghost));
        self.require(is_apart && are_in_domain);

        let (store, mut heads) = (&mut self.vcgen.store, self.invariants.clone());
        let before = store.variable(ghost)?;
        for (id, claim) in &mut heads {
            let (distance, mut promises) =
                (distances.get(id).copied().unwrap_or(Expectation::ZERO), promising[id]);
            // A run that is on its way must go on, though it may promise nothing for a while.
            if is_signed {
                let may_end = store.positive(distance)?;
                promises = store.max(promises, may_end)?;
            }
            let at_before = store.equal(distance, before)?;
            let promised = store.mul(promises, at_before)?;
            claim.promised = store.mul(least_chance.unwrap_or(Expectation::ONE), promised)?;
            claim.on_arrival = store.less(distance, before)?;
        }
        let goal = Goal {
            by_support: least_chance.is_none(),
            blocked: Expectation::ONE,
            ..self.next_goal()
        };
        self.demand_of_steps(heads, goal)
    }

    /// A goal for lower bounds, under which inner loops give the next claims to be made.
    pub fn next_goal(&self) -> Goal {
        Goal::new(Sense::Lower, LoopRule::Progress(self.labelling.certificates.claims.len()))
    }

    /// Demands `heads` of each run from one head to the next. `goal` comes from [`Check::next_goal`].
    pub fn demand_of_steps(&mut self, heads: ByHead<HeadInvariant>, goal: Goal) -> Result<()> {
        let on_body =
            self.demands_of(ConditionKind::Progress, heads, Expectation::ZERO, goal)?.on_body;
        self.demands.on_body.extend(on_body);
        Ok(())
    }

    fn demands_of(
        &mut self,
        kind: ConditionKind,
        heads: ByHead<HeadInvariant>,
        post: Expectation,
        goal: Goal,
    ) -> Result<Demands> {
        let claims = Claims { kind, heads, picks: self.picks.clone() };
        let demands = claims.demands(self.vcgen, self.looping, post, goal)?;
        self.labelling.certificates.claims.push(claims);
        Ok(demands)
    }

    /// Demands that `condition` holds in every state.
    pub fn demand(&mut self, condition: Expectation) {
        let (span, always) =
            (self.vcgen.program[self.looping.id].span, Entailment::always(condition));
        self.demands.on_annotation.push(Condition::new(
            ConditionKind::Progress,
            span,
            Sense::Lower,
            always,
        ));
    }

    /// Adds a condition that fails, unless something `holds` of the table's form.
    pub fn require(&mut self, holds: bool) {
        if !holds {
            self.demand(Expectation::ZERO);
        }
    }
}
