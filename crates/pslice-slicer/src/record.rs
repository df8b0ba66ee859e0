//! From the verdicts on conditions to the verdict on a claim, with its messages.

use pslice_check::{Checked, Prover, Refuted, Standing, Verdict};
use pslice_expectation::{Expectation, State};
use pslice_syntax::{Bound, Diagnostic, ExprId, ExprKind, Portion, Program, Severity, UnaryOp};
use pslice_vcgen::rules::{Form, Range, Vcgen};
use pslice_vcgen::solve::Treatment;
use pslice_vcgen::{Condition, ConditionKind, Result, Specification};

use crate::words::{self, Basis, Failure};
use crate::{
    CheckedCondition, Counterexample, Stats, Status, Verification, advice, judge, warnings,
};

impl Verification {
    fn new(program: &Program, status: Status) -> Verification {
        Verification {
            status,
            conditions: Vec::new(),
            diagnostics: program.warnings().to_vec(),
            claim_holds: None,
            is_about_value: false,
            caveat: None,
            pre: None,
            pre_value: None,
            annotations: Vec::new(),
            stats: Stats::default(),
        }
    }

    pub(crate) fn describe_claim(&mut self, prover: &mut Prover, pre: Option<Expectation>) {
        self.pre = pre.and_then(|pre| prover.store().abridged(&pre.into()));
        self.pre_value = pre.and_then(|pre| prover.constant_value(pre, &State::default()).ok()?);
        self.is_about_value = prover.vcgen.range() != Range::Probability;
    }

    pub(crate) fn stopped(program: &Program, cause: Diagnostic) -> Verification {
        let mut verification = Verification::new(program, Status::Unknown);
        verification.diagnostics.push(cause);
        // The range of `post` is not known. Whatever it is, the claim is about an expected value.
        let is_event =
            |post: ExprId| matches!(program[post].kind, ExprKind::Unary(UnaryOp::Indicator, _));
        verification.is_about_value =
            program.cost().is_some() || !program.post().is_ok_and(is_event);
        verification
    }
}

impl CheckedCondition {
    pub(crate) fn new(
        program: &Program,
        condition: &Condition,
        status: Status,
        counterexample: Option<Counterexample>,
    ) -> CheckedCondition {
        let Condition { kind, span, .. } = *condition;
        let location = program.source().locate(span);
        CheckedCondition {
            kind: kind.name(),
            asks: kind.asks(),
            location,
            span,
            status,
            counterexample,
            rule: kind,
        }
    }
}

/// The verdict on a claim that is false whatever its annotations say.
pub(crate) fn of_refutation(mut refuted: Refuted) -> Result<Verification> {
    let (counterexample, prover) = (words::counterexample_of(&mut refuted), &mut refuted.prover);
    let mut record = Record::new(prover.program(), Status::Refuted);
    record.add_failure(&mut prover.vcgen, &refuted.condition, refuted.state, counterexample);
    let pre = prover.vcgen.stated_pre()?.filter(|_| prover.program().pre().is_some());
    let mut verification = record.verification;
    verification.describe_claim(prover, pre);
    verification.claim_holds = Some(false);
    verification.caveat = words::caveat(&prover.vcgen, &record.whole);
    Ok(verification)
}

/// The check's verdict, with what is to be said of each condition. `treatment` gives the values of
/// loops for warnings.
pub(crate) fn of_check(checked: &mut Checked, treatment: &Treatment) -> Verification {
    let status = match checked.verdict() {
        Verdict::Verified => Status::Verified,
        Verdict::Refuted => Status::Refuted,
        Verdict::Unknown => Status::Unknown,
    };
    let mut record = Record::new(checked.prover.program(), status);
    for (condition, standing) in checked.standings().to_vec() {
        record.add(&mut checked.prover.vcgen, &condition, standing);
    }
    record.finish(&mut checked.prover, &checked.specification, treatment)
}

/// A verification whose conditions are coming in.
struct Record {
    verification: Verification,
    whole: Portion,
    /// Why conditions were left open. One broken solver is one complaint, however many it leaves.
    causes: Vec<String>,
    /// Whether `post` is known to be of a kind that the claim has a meaning for.
    is_post_in_range: bool,
    /// Whether a condition has failed that may fail for a true claim with a good annotation too.
    has_weak_proof: bool,
    has_shown_fault: bool,
}

impl Record {
    fn new(program: &Program, status: Status) -> Record {
        Record {
            verification: Verification::new(program, status),
            whole: Portion::whole(program),
            causes: Vec::new(),
            is_post_in_range: true,
            has_weak_proof: false,
            has_shown_fault: false,
        }
    }

    fn add(&mut self, vcgen: &mut Vcgen, condition: &Condition, standing: Standing) {
        let cause = match standing {
            Standing::Holds => return self.list(vcgen, condition, Status::Verified, None),
            Standing::Fails(state) => {
                let failure = Failure {
                    condition,
                    state: &state,
                    portion: &self.whole,
                    basis: Basis::Annotations,
                };
                let counterexample = failure.counterexample(vcgen);
                return self.add_failure(vcgen, condition, state, counterexample);
            }
            Standing::Unmet(_) => {
                self.has_weak_proof = true;
                words::why_unproved(vcgen, condition.kind).to_owned()
            }
            Standing::Open(cause) => cause,
        };
        if !self.causes.contains(&cause) {
            let message = format!("could not decide whether {}: {cause}", condition.kind.asks());
            let warning = vcgen.program.source().error(condition.span, message).into_warning();
            self.verification.diagnostics.push(warning);
            self.causes.push(cause);
        }
        self.list(vcgen, condition, Status::Unknown, None);
    }

    fn add_failure(
        &mut self,
        vcgen: &mut Vcgen,
        condition: &Condition,
        state: State,
        counterexample: Counterexample,
    ) {
        let error = vcgen.program.source().error(condition.span, &counterexample.message);
        let error = error.maybe_help(advice::on_failure(vcgen, condition));
        self.verification.diagnostics.push(error);
        let starts_a_run = matches!(
            condition.kind,
            ConditionKind::Pre | ConditionKind::Finishes | ConditionKind::Safety
        );
        if starts_a_run
            && !self.has_shown_fault
            && let Some(fault) = warnings::fault_from(vcgen, state)
        {
            self.verification.diagnostics.push(fault);
            self.has_shown_fault = true;
        }
        self.list(vcgen, condition, Status::Refuted, Some(counterexample));
    }

    fn list(
        &mut self,
        vcgen: &Vcgen,
        condition: &Condition,
        status: Status,
        counterexample: Option<Counterexample>,
    ) {
        if matches!(condition.kind, ConditionKind::PostRange | ConditionKind::PostSign) {
            self.is_post_in_range &= status == Status::Verified;
        }
        let checked = CheckedCondition::new(vcgen.program, condition, status, counterexample);
        self.verification.conditions.push(checked);
    }

    fn finish(
        mut self,
        prover: &mut Prover,
        specification: &Specification,
        treatment: &Treatment,
    ) -> Verification {
        self.verification.describe_claim(prover, Some(specification.pre));
        match self.verification.status {
            Status::Verified => {
                self.verification.claim_holds = Some(true);
                if prover.program().pre().is_none() {
                    self.warn_of_computed_pre(prover, treatment);
                }
            }
            Status::Refuted if self.is_post_in_range => self.judge_claim(prover, specification),
            Status::Unknown if self.is_post_in_range && self.has_weak_proof => {
                self.judge_claim(prover, specification)
            }
            Status::Refuted | Status::Unknown => {}
        }
        self.verification
    }

    /// A computed `pre` is verified however little it promises, so it could mislead.
    fn warn_of_computed_pre(&mut self, prover: &mut Prover, treatment: &Treatment) {
        let Verification { diagnostics, pre_value, .. } = &mut self.verification;
        diagnostics.extend(warnings::fault(prover, treatment, &State::default()));
        let Some(value) = pre_value else { return };
        let is_empty_promise = match (prover.program().bound(), prover.vcgen.range()) {
            (Bound::Lower, Range::Probability | Range::NonNegative) => value.is_zero(),
            (Bound::Upper, Range::Probability) => value.is_one(),
            _ => false,
        };
        if is_empty_promise {
            let message = format!("the computed `pre` is {value}, so the claim promises nothing");
            diagnostics.push(Diagnostic::error(message).into_warning());
        }
    }

    /// Says whether a failed proof shows the claim to be false, or perhaps only an annotation weak.
    fn judge_claim(&mut self, prover: &mut Prover, specification: &Specification) {
        let (program, verification) = (prover.program(), &mut self.verification);
        verification.caveat = words::caveat(&prover.vcgen, &self.whole);
        if program.statements().all(|id| prover.vcgen.form(id) != Form::AnnotatedLoop) {
            verification.claim_holds = (verification.status == Status::Refuted).then_some(false);
            return;
        }
        let judgement = judge::past_annotations(prover, specification);
        verification.claim_holds = judgement.claim_holds;
        let mut diagnostics = verification.diagnostics.iter_mut();
        match diagnostics.rfind(|found| found.severity() == Severity::Error) {
            Some(failure) => {
                let on_region = advice::on_region(&verification.conditions, judgement.claim_holds);
                *failure = failure.clone().help(judgement.hint).maybe_help(on_region)
            }
            None if judgement.claim_holds == Some(false) => {
                verification.status = Status::Refuted;
                let span = specification.obligations[0].span;
                verification.diagnostics.push(program.source().error(span, judgement.hint));
            }
            None => verification.diagnostics.push(Diagnostic::error(judgement.hint).into_warning()),
        }
    }
}
