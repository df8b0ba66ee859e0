//! What a loop gives, and what it demands in return. Each proof rule has a file of its own, and
//! `rule.rs` says which one applies.

mod average;
mod bounded;
mod found;
pub(crate) mod growth;
pub(crate) mod integrable;
mod invariant;
mod passing;
mod region;
mod rule;
pub(crate) mod solution;
mod stopping;
mod summary;
pub(crate) mod table;
mod termination;
mod tossed;
mod unbounded;
mod unroll;

use pslice_expectation::{Domain, Entailment, Expectation, Mixture, Store, Var, Verdict};
use pslice_syntax::{Annotation, Portion, Span, StatementId};

pub use self::found::{Found, FoundVariant, Guard};
use self::invariant::guard_condition;
pub(crate) use self::rule::{label, limit};
pub(crate) use self::termination::TERMINATION;
use self::termination::{Descent, Duration, MEAN, Rate, Termination};
use self::tossed::Toss;
use crate::rules::translate::Term;
use crate::rules::{Annotations, Vcgen};
use crate::{Condition, Goal, Labelling, Obligation, Result};

pub(crate) struct Loop {
    pub id: StatementId,
    /// Where the guard does not go wrong.
    pub safe: Expectation,
    /// Where the guard is safe and true.
    pub enters: Expectation,
    /// Where the guard is safe and false.
    pub exits: Expectation,
    pub clauses: Option<Clauses>,
}

/// A loop's annotation, translated.
pub(crate) struct Clauses {
    invariant: Expectation,
    /// Where the invariant is written.
    span: Span,
    /// The states in which runs reach the head.
    region: Expectation,
    /// Where the region is written, or else the invariant.
    region_span: Span,
    /// The states of the region from which the loop is claimed to end.
    terminates_from: Expectation,
    termination: Option<Termination>,
    /// A ghost for what the invariant was at the start of a round.
    before_round: Var,
}

/// What must hold for a loop's label to be right.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Demands {
    /// Conditions that no slice changes.
    pub on_annotation: Vec<Condition>,
    /// The local specification of the body.
    pub on_body: Vec<Obligation>,
    /// Conditions on the labels that follow the loop.
    pub on_exit: Vec<Condition>,
}

impl Demands {
    /// Adds those of `more` that are new.
    pub(crate) fn add(&mut self, more: Demands) {
        fn merge<T: PartialEq>(all: &mut Vec<T>, more: Vec<T>) {
            for item in more {
                if !all.contains(&item) {
                    all.push(item);
                }
            }
        }
        merge(&mut self.on_annotation, more.on_annotation);
        merge(&mut self.on_body, more.on_body);
        merge(&mut self.on_exit, more.on_exit);
    }
}

impl Loop {
    pub fn compile(
        vcgen: &mut Vcgen,
        id: StatementId,
        guard: Term,
        written: Option<&Annotation>,
        annotations: &Annotations,
    ) -> Result<Loop> {
        let enters = vcgen.store.mul(guard.safe, guard.value)?;
        let exits = vcgen.store.sub(guard.safe, enters)?;
        let mut looping = Loop { id, safe: guard.safe, enters, exits, clauses: None };
        looping.clauses =
            match (written.filter(|_| !annotations.ignores_written), annotations.found.get(&id)) {
                (Some(written), _) => Some(looping.written_clauses(vcgen, written)?),
                (None, Some(found)) => Some(looping.found_clauses(vcgen, found)?),
                (None, None) => None,
            };
        Ok(looping)
    }

    fn written_clauses(&self, vcgen: &mut Vcgen, annotation: &Annotation) -> Result<Clauses> {
        let mut states =
            |written: Option<_>| written.map_or(Ok(Expectation::ONE), |states| vcgen.value(states));
        let (region, terminates_from) =
            (states(annotation.region)?, states(annotation.terminates_from)?);
        let terminates_from = vcgen.store.mul(region, terminates_from)?;
        let termination = Termination::of(vcgen, self, annotation, terminates_from)?;
        let (program, invariant) = (vcgen.program, vcgen.value(annotation.invariant)?);
        let span = program[annotation.invariant].span;
        let region_span = annotation.region.map_or(span, |region| program[region].span);
        Ok(Clauses {
            region_span,
            ..Clauses::new(vcgen, invariant, span, region, terminates_from, termination)
        })
    }

    /// The variables that `portion` of the loop assigns, and the coins of its guard.
    pub fn assigned(&self, vcgen: &Vcgen, portion: &Portion) -> Vec<Var> {
        let kept = vcgen.program.within(self.id).filter(|&id| portion.keeps(id));
        [vcgen.assigned_by(kept), vcgen.drawn_by(self.id)].concat()
    }

    /// The label before the body, if `at_head` stands at the head that it leads back to.
    pub fn round(
        &self,
        vcgen: &mut Vcgen,
        labelling: &mut Labelling,
        at_head: Expectation,
        goal: Goal,
    ) -> Result<Mixture> {
        let post = vcgen.before_toss(self.id, at_head, goal)?;
        vcgen.wpre_block(labelling, self.body(vcgen), post, goal)
    }

    /// Where its `where` is written, if it has one that rules anything out.
    pub fn region_span(&self) -> Option<Span> {
        let clauses = self.clauses.as_ref()?;
        (clauses.region != Expectation::ONE).then_some(clauses.region_span)
    }

    pub fn body<'p>(&self, vcgen: &Vcgen<'p>) -> &'p [StatementId] {
        &vcgen.program[self.id].blocks[0].statements
    }
}

impl Clauses {
    fn new(
        vcgen: &mut Vcgen,
        invariant: Expectation,
        span: Span,
        region: Expectation,
        terminates_from: Expectation,
        termination: Option<Termination>,
    ) -> Clauses {
        // Without a variant, nothing shows that the loop ends.
        let terminates_from =
            if termination.is_some() { terminates_from } else { Expectation::ZERO };
        let before_round = vcgen.fresh("i0", Domain::reals(None, None));
        Clauses {
            invariant,
            span,
            region,
            region_span: span,
            terminates_from,
            termination,
            before_round,
        }
    }
}

impl Vcgen<'_> {
    /// The same demands of the loop `id`, with the toss that ends a round, and made only of the
    /// values of the parameters that the claim covers.
    fn completed(&mut self, id: StatementId, mut demands: Demands) -> Result<Demands> {
        for obligation in &mut demands.on_body {
            obligation.post = self.before_toss(id, obligation.post, obligation.goal)?;
        }
        let conditions = demands.on_annotation.iter_mut().chain(&mut demands.on_exit);
        let on_body = demands.on_body.iter_mut().map(|obligation| &mut obligation.given);
        for given in conditions.map(|condition| &mut condition.entailment.given).chain(on_body) {
            *given = self.store.mul(self.facts(), *given)?;
        }
        Ok(demands)
    }

    /// What the algebra makes of an entailment about the states that runs may be in.
    fn decide_given_facts(&mut self, entailment: &Entailment) -> Result<Verdict> {
        let given = self.store.mul(self.facts(), entailment.given)?;
        let (entailment, steps) =
            (entailment.clone().given(given), self.store.tuning().algebra_steps);
        let decide = |vcgen: &mut Self| vcgen.store.decide(&entailment);
        Ok(Store::within(self, steps, decide)?.unwrap_or(Verdict::Open))
    }

    /// What the algebra makes of an obligation on a loop's body, leaving aside the loops inside it.
    fn decide_on_body(
        &mut self,
        labelling: &mut Labelling,
        looping: &Loop,
        obligation: &Obligation,
    ) -> Result<Verdict> {
        let label = looping.round(self, labelling, obligation.post, obligation.goal)?;
        let entailment = self.entailment(obligation, label)?;
        self.decide_given_facts(&entailment)
    }
}
