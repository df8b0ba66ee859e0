//! A program's specification, as obligations on its body.

use pslice_expectation::internal::Formula;
use pslice_expectation::{Entailment, Expectation, State, Verdict};
use pslice_number::Number;
use pslice_syntax::{Bound, Correctness, Portion, Span, StatementId};

use crate::rules::loops::TERMINATION;
use crate::rules::{Claim, Pre, Vcgen};
use crate::{
    Condition, ConditionKind, Goal, Labelling, LoopRule, Obligation, Obstacle, Result, Sense,
};

/// What is known of `post` in every state. It decides how runs that do not finish are counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Range {
    /// It lies between 0 and 1, and the program has no cost.
    Probability,
    /// It is never negative.
    NonNegative,
    /// It may have either sign.
    Signed,
}

/// What every slice of a program is held to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Specification {
    /// The pre-expectation, as written or as computed.
    pub pre: Expectation,
    /// That `post` lies in the range that the claim's meaning rests on, which no slice changes.
    pub post_range: Condition,
    /// The local specification of the body.
    pub obligations: Vec<Obligation>,
    /// For a computed `pre`, the chance that no observation blocks a run.
    passing: Expectation,
}

impl Vcgen<'_> {
    /// The program's post-expectation, and where it is written.
    pub fn post(&mut self) -> Result<(Expectation, Span)> {
        match self.claim.post {
            Some(post) => Ok((self.value(post)?, self.program[post].span)),
            None => Ok((Expectation::ONE, Span::default())),
        }
    }

    /// The pre-expectation that the claim states, if it states one.
    pub fn stated_pre(&mut self) -> Result<Option<Expectation>> {
        Ok(self.stated_pre_and_passing()?.map(|(pre, _)| pre))
    }

    fn stated_pre_and_passing(&mut self) -> Result<Option<(Expectation, Expectation)>> {
        let (pre, passing) = match &self.claim.pre {
            Pre::Best => return Ok(None),
            &Pre::Written(pre) => (self.value(pre)?, Expectation::ONE),
            Pre::Computed { value, passing } => {
                let both = value.in_store(&mut self.store)?.zip(passing.in_store(&mut self.store)?);
                both.ok_or(Obstacle::Unsupported("the computed `pre` is one of another program"))?
            }
        };
        Ok(Some((self.at_start(pre)?, passing)))
    }

    /// The claim with the `pre` of `specification` in place of one that is to be computed.
    pub fn claim_with_pre(&self, specification: &Specification) -> Claim {
        let [value, passing] =
            [specification.pre, specification.passing].map(|part| Formula::of(&self.store, part));
        match self.claim.pre {
            Pre::Best => Claim { pre: Pre::Computed { value, passing }, ..self.claim.clone() },
            Pre::Written(_) | Pre::Computed { .. } => self.claim.clone(),
        }
    }

    /// `value` in an initial state, where `cost` is 0.
    pub fn at_start(&mut self, value: Expectation) -> Result<Expectation> {
        let cost = Vec::from_iter(self.program.cost().map(|cost| self.var(cost)));
        Ok(self.store.fix(value, &cost, &State::default())?)
    }

    /// That `post` lies in [`Vcgen::range`].
    pub fn post_range(&mut self) -> Result<Condition> {
        let (post, span) = self.post()?;
        let condition = match self.range() {
            Range::Probability => {
                Condition::unit_range(&mut self.store, ConditionKind::PostRange, span, post)?
            }
            Range::NonNegative => {
                let not_negative = self.store.at_most(Expectation::ZERO, post)?;
                Condition::range(ConditionKind::PostSign, span, post, not_negative)
            }
            Range::Signed => {
                Condition::range(ConditionKind::PostSign, span, post, Expectation::ONE)
            }
        };
        Ok(condition.given(self.facts()))
    }

    /// The goal for the program's bound, or for the lower half of an exact one. If the program has
    /// observations, its labels mention `f0`, the value that `pre` had in the initial state.
    pub fn main_goal(&mut self) -> Result<Goal> {
        let sense = if self.claim.bound == Bound::Upper { Sense::Upper } else { Sense::Lower };
        let rule = match self.claim.correctness {
            Correctness::Total => LoopRule::Total,
            Correctness::Partial => LoopRule::Partial,
        };
        Ok(Goal {
            blocked: self.store.variable(self.initial_pre())?,
            is_signed: self.range() != Range::Probability,
            ..Goal::new(sense, rule)
        })
    }

    fn observations(&self) -> impl DoubleEndedIterator<Item = StatementId> {
        let program = self.program;
        program.statements().filter(|&id| program[id].is_observation())
    }

    /// Where the first `observe` is written, if there is one.
    pub fn first_observation(&self) -> Option<Span> {
        self.observations().next().map(|id| self.program[id].span)
    }

    /// Whether `portion` keeps an observation inside `statement`.
    pub(crate) fn observes_within(&self, statement: StatementId, portion: &Portion) -> bool {
        let mut kept = self.program.within(statement).filter(|&id| portion.keeps(id));
        kept.any(|id| self.program[id].is_observation())
    }

    /// The best pre-expectation that a portion supports, and the chance that no observation blocks
    /// it.
    pub fn best_pre(
        &mut self,
        labelling: &mut Labelling,
        sense: Sense,
    ) -> Result<(Expectation, Expectation)> {
        let goal = Goal { sense, ..self.main_goal()? };
        self.best_pre_under(labelling, goal)
    }

    /// The same, with the loops treated as `goal` says.
    pub fn best_pre_under(
        &mut self,
        labelling: &mut Labelling,
        goal: Goal,
    ) -> Result<(Expectation, Expectation)> {
        let _span = tracing::info_span!("wpre").entered();
        let (post, body) = (self.post()?.0, self.program.body());
        let unblocked =
            self.first_label(labelling, body, post, Goal { blocked: Expectation::ZERO, ..goal })?;
        let unblocked = self.diagram(&unblocked, goal)?;
        let unblocked = self.at_start(unblocked)?;
        let Some(last) = self.observations().next_back() else {
            return Ok((unblocked, Expectation::ONE));
        };

        // The loops after the last observation block nothing, so they need not be solved.
        let is_later_loop = |&id: &StatementId| id > last && self.has_loop(id);
        let blocking = &body[..body.iter().position(is_later_loop).unwrap_or(body.len())];
        let blocks = Goal {
            blocked: Expectation::ONE,
            ..Goal::new(Sense::Lower, LoopRule::Solve { partial: false })
        };
        let blocked = self.first_label(labelling, blocking, Expectation::ZERO, blocks)?;
        let blocked = self.diagram(&blocked, blocks)?;

        // The value f solves `f = unblocked + f * blocked`. Where nothing passes, it promises
        // nothing.
        let store = &mut self.store;
        let passing = store.not(blocked)?;
        let (can_pass, quotient) = (store.positive(passing)?, store.div(unblocked, passing)?);
        Ok((store.ite(can_pass, quotient, goal.if_wrong())?, passing))
    }

    /// The program's specification. Without a `pre`, it has the best one that the whole program
    /// supports.
    pub fn specification(&mut self, whole: &mut Labelling) -> Result<Specification> {
        let (pre, passing) = match self.stated_pre_and_passing()? {
            Some(stated) => stated,
            None => {
                let sense = self.main_goal()?.sense;
                let (pre, passing) = self.best_pre(whole, sense)?;
                // Where the loops' treatment promises nothing, any number will do: either no
                // covered state is there, or the proof fails.
                (self.store.fix(pre, &[self.ghosts.huge], &State::default())?, passing)
            }
        };
        self.specification_with(pre, passing)
    }

    fn specification_with(
        &mut self,
        pre: Expectation,
        passing: Expectation,
    ) -> Result<Specification> {
        let mut obligations = self.bounds(pre)?;
        let span = obligations[0].span;
        obligations.extend(self.non_vacuity(pre, passing)?);
        obligations.extend(self.finishing(span));
        obligations.extend(self.staying_in_regions());
        if self.needs_sign() {
            obligations.push(self.never_negative_at_the_end()?);
        }
        Ok(Specification { pre, post_range: self.post_range()?, obligations, passing })
    }

    /// The obligations of [`Vcgen::specification`], as far as the tables of loops depend on them.
    /// Without observations a computed `pre` bears on no table, and is left out.
    pub fn obligations_for_tables(&mut self, whole: &mut Labelling) -> Result<Vec<Obligation>> {
        match self.claim.pre == Pre::Best && self.first_observation().is_none() {
            true => Ok(self.specification_with(Expectation::ZERO, Expectation::ONE)?.obligations),
            false => Ok(self.specification(whole)?.obligations),
        }
    }

    /// An obligation on the whole program, in the states that the claim covers.
    fn on_program(&self, kind: ConditionKind, span: Span, goal: Goal) -> Obligation {
        Obligation { given: self.requires(), ..Obligation::certain(kind, span, goal) }
    }

    /// The initial states of which the claim says anything.
    pub fn claimed_states(&mut self) -> Result<Expectation> {
        let sense = self.main_goal()?.sense;
        match self.stated_pre()? {
            Some(pre) if self.has_worst_value() && self.claim.bound != Bound::Exact => {
                let promises = sense.promises(&mut self.store, pre)?;
                Ok(self.store.mul(self.requires(), promises)?)
            }
            _ => Ok(self.requires()),
        }
    }

    /// That `pre` bounds the value, from one side or from both.
    pub fn bounds(&mut self, pre: Expectation) -> Result<Vec<Obligation>> {
        let (post, post_span) = self.post()?;
        let span = self.program.pre().map_or(post_span, |pre| self.program[pre].span);
        let senses: &[Sense] = match self.claim.bound {
            Bound::Lower => &[Sense::Lower],
            Bound::Upper => &[Sense::Upper],
            Bound::Exact => &[Sense::Lower, Sense::Upper],
        };
        let (assigned, mut bounds) = (self.assigned_by(self.program.statements()), Vec::new());
        for &sense in senses {
            let (pre, mut goal) = (self.promise(pre, sense)?, Goal { sense, ..self.main_goal()? });
            let mut initial =
                Vec::from_iter(self.program.cost().map(|cost| (self.var(cost), Expectation::ZERO)));
            // A blocked run is worth what `pre` was at the start. If that can change, a ghost
            // remembers it.
            if self.first_observation().is_none() {
                goal.blocked = Expectation::ZERO;
            } else if self.store.variables_of([pre]).iter().any(|var| assigned.contains(var)) {
                initial.push((self.initial_pre(), self.within_range(pre)?));
            } else {
                goal.blocked = pre;
            }
            let on_entry = (!initial.is_empty()).then(|| self.store.substitution(initial));
            bounds.push(Obligation {
                pre,
                post,
                on_entry,
                ..self.on_program(ConditionKind::Pre, span, goal)
            });
        }
        Ok(bounds)
    }

    /// `pre`, cut off where it leaves the domain of the ghost that remembers it. A promise beyond the best
    /// probability then fails, as it must.
    fn within_range(&mut self, pre: Expectation) -> Result<Expectation> {
        let (low, high) = self.store.bounds(pre);
        let is_within = low.is_some_and(|low| !low.is_negative())
            && high.is_some_and(|high| high <= Number::ONE);
        if is_within || self.range() != Range::Probability {
            return Ok(pre);
        }
        let at_most_one = self.store.min(pre, Expectation::ONE)?;
        Ok(self.store.max(at_most_one, Expectation::ZERO)?)
    }

    /// What is left of `pre` as a promise on one side, once the tolerance is taken off.
    fn promise(&mut self, mut pre: Expectation, sense: Sense) -> Result<Expectation> {
        if let Some(tolerance) = self.claim.tolerance {
            let tolerance = self.value(tolerance)?;
            pre = match sense {
                Sense::Lower => self.store.sub(pre, tolerance)?,
                Sense::Upper => self.store.add(pre, tolerance)?,
            };
        }
        // No probability is worse than the worst, and a blocked run must not be either.
        let (low, high) = self.store.bounds(pre);
        let may_pass_worst = match sense {
            Sense::Lower => low.is_none_or(|low| low.is_negative()),
            Sense::Upper => high.is_none_or(|high| high > Number::ONE),
        };
        let matters =
            self.claim.tolerance.is_some() || self.has_while && self.first_observation().is_some();
        if self.range() == Range::Probability && may_pass_worst && matters {
            pre = sense.better(&mut self.store, pre, sense.worst())?;
        }
        Ok(pre)
    }

    /// If every run were blocked, any bound would hold. So some must pass, wherever `pre` promises
    /// anything.
    fn non_vacuity(
        &mut self,
        pre: Expectation,
        passing: Expectation,
    ) -> Result<Option<Obligation>> {
        let Some(span) = self.first_observation() else { return Ok(None) };
        let promises = match (self.claim.bound, self.range()) {
            // Evidence that is impossible everywhere must not pass as a computed `pre` of nothing.
            _ if self.never(passing)? => Expectation::ONE,
            (Bound::Lower, Range::Probability | Range::NonNegative) => {
                Sense::Lower.promises(&mut self.store, pre)?
            }
            (Bound::Upper, Range::Probability) => Sense::Upper.promises(&mut self.store, pre)?,
            _ => Expectation::ONE,
        };
        let goal = Goal { by_support: true, ..Goal::new(Sense::Lower, LoopRule::Passing) };
        let given = self.store.mul(self.requires(), promises)?;
        Ok(Some(Obligation { given, ..Obligation::certain(ConditionKind::NonVacuity, span, goal) }))
    }

    /// Whether some value is the worst for the claim, so that it can stand for "no promise".
    pub fn has_worst_value(&self) -> bool {
        match self.range() {
            Range::Probability => true,
            Range::NonNegative => self.claim.bound == Bound::Lower,
            Range::Signed => false,
        }
    }

    /// Where no value is the worst, a run that does not finish cannot be given one. It must then
    /// have probability 0, unless it only hangs and correctness is partial.
    fn finishing(&self, span: Span) -> Option<Obligation> {
        let any = |has: fn(&Self, StatementId) -> bool| {
            self.program.body().iter().any(|&id| has(self, id))
        };
        if self.has_worst_value() {
            None
        } else if self.claim.correctness == Correctness::Total && any(Self::has_loop) {
            Some(self.on_program(ConditionKind::Finishes, span, TERMINATION))
        } else {
            any(Self::is_risky).then(|| self.nothing_bad(ConditionKind::Safety, span, false))
        }
    }

    /// That each `where` holds whenever its loop's head is reached, if there is any.
    fn staying_in_regions(&self) -> Option<Obligation> {
        let mut loops = self.program.statements().filter(|&id| self.program[id].is_loop());
        let span = loops.find_map(|id| self.looping(id).region_span())?;
        Some(self.nothing_bad(ConditionKind::Region, span, true))
    }

    /// That no run ends with a negative `post`. The `where` of each loop must show that.
    pub(super) fn never_negative_at_the_end(&mut self) -> Result<Obligation> {
        let (post, span) = self.post()?;
        let is_negative = self.store.less(post, Expectation::ZERO)?;
        let obligation = self.nothing_bad(ConditionKind::PostSign, span, true);
        Ok(Obligation { post: is_negative, ..obligation })
    }

    /// What `obligations` ask of the program itself: every loop is solved, and nothing is in question
    /// that only its annotations need.
    pub fn without_annotations(obligations: &[Obligation]) -> Vec<Obligation> {
        let is_claimed = |obligation: &&Obligation| {
            !matches!(obligation.kind, ConditionKind::Region | ConditionKind::PostSign)
        };
        let solved = |obligation: &Obligation| {
            let goal = Goal { rule: obligation.goal.solved().rule, ..obligation.goal };
            Obligation { goal, ..*obligation }
        };
        obligations.iter().filter(is_claimed).map(solved).collect()
    }

    /// That no run reaches a loop outside its region, nor goes wrong, unless it `may_go_wrong`.
    fn nothing_bad(&self, kind: ConditionKind, span: Span, may_go_wrong: bool) -> Obligation {
        let goal = Goal {
            by_support: true,
            is_signed: may_go_wrong,
            ..Goal::new(Sense::Upper, LoopRule::Region)
        };
        Obligation {
            pre: Expectation::ZERO,
            post: Expectation::ZERO,
            ..self.on_program(kind, span, goal)
        }
    }

    /// Every condition of the labelling's portion, the range of `post` first, unless that may be
    /// any.
    pub fn all_conditions(
        &mut self,
        labelling: &mut Labelling,
        specification: &Specification,
    ) -> Result<Vec<Condition>> {
        let _span = tracing::info_span!("vcgen").entered();
        // Those that have only served to compute `pre` need no check.
        let first_table =
            if self.claim.pre == Pre::Best { labelling.certificates.len() } else { 0 };
        let mut conditions =
            self.conditions(labelling, self.program.body(), &specification.obligations)?;
        conditions.extend(self.conditions_of_stray_tables(labelling, first_table)?);
        let post_range = (self.range() != Range::Signed).then(|| specification.post_range.clone());
        Ok(post_range.into_iter().chain(conditions).collect())
    }

    /// Whether `chance` is known to be 0 in every state that the claim covers.
    pub fn never(&mut self, chance: Expectation) -> Result<bool> {
        let is_zero = Entailment::new(chance, Expectation::ZERO).given(self.requires());
        Ok(self.store.decide(&is_zero)? == Verdict::Valid)
    }

    /// The probability that a run of the labelling's portion goes wrong, or if `or_never_ends`,
    /// that it goes wrong or never ends. Every loop is solved for it, whatever its annotation.
    pub fn chance_of_failure(
        &mut self,
        labelling: &mut Labelling,
        or_never_ends: bool,
    ) -> Result<Expectation> {
        let goal = Goal::new(Sense::Upper, LoopRule::Solve { partial: !or_never_ends });
        let label = self.first_label(labelling, self.program.body(), Expectation::ZERO, goal)?;
        self.diagram(&label, goal)
    }
}
