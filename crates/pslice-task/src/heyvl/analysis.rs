//! What the verifier is asked before the export.
//!
//! Its answers only choose among sound ways to write the claim. Whatever the chosen way rests on is
//! among the procedures, so Caesar takes nothing on trust.

use pslice_number::Number;
use pslice_slicer::{Condition, Slicer};
use pslice_syntax::{
    BinaryOp, Bound, Diagnostic, ExprId, ExprKind, InputError, Program, Sort, Span, Type, UnaryOp,
};

use super::expression::{Place, Translator};
use super::head::LoopHead;
use super::refusal::{Result, refusal};

/// One half of a claim. An exact bound has both.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    LowerProbability,
    /// Written as the lower bound `1 - pre` on `1 - post`. So on both sides a run that goes wrong
    /// is worth 0, and one that never ends is worth 1.
    UpperProbability,
    LowerValue,
    UpperValue,
}

/// Why a lower bound on a value is uniformly integrable.
pub enum Stopping {
    /// While the loop runs, the invariant is at most this.
    Bounded(Number),
    /// The variant falls in every round.
    FewRounds,
    /// A round lowers the invariant by at most this on average, if rises are not counted.
    SmallLosses(Number),
}

pub struct Analysis {
    pub sides: Vec<Side>,
    /// The verifier's conditions, if the export needs any.
    conditions: Vec<Condition>,
}

impl Analysis {
    pub fn of(
        program: &Program,
        post: ExprId,
        loops: &[LoopHead],
        slicer: &mut Slicer,
    ) -> std::result::Result<Analysis, InputError> {
        let is_about_value = is_about_value(program, post, slicer)?;
        let (lower, upper) = if is_about_value {
            (Side::LowerValue, Side::UpperValue)
        } else {
            (Side::LowerProbability, Side::UpperProbability)
        };
        let sides = match program.bound() {
            Bound::Lower => vec![lower],
            Bound::Upper => vec![upper],
            Bound::Exact => vec![lower, upper],
        };
        let translator = Translator { program, place: Place::Annotation };
        let may_be_signed = is_about_value && translator.term(post)?.ty.is_signed();
        let mut analysis = Analysis { sides, conditions: Vec::new() };
        if may_be_signed || loops.iter().any(|head| analysis.needs_stopping(program, head)) {
            analysis.conditions = slicer.conditions(program)?.map_err(unsettled)?;
        }
        // The verifier asks for the sign of `post` unless it has seen a negative value.
        let span = program[post].span;
        if may_be_signed && analysis.condition(program, "post-sign", span).is_none() {
            let error = refusal(program, span, "a `post` that may be negative");
            return Err(error.help("HeyVL has no negative expectations").into());
        }
        Ok(analysis)
    }

    pub fn has(&self, side: Side) -> bool {
        self.sides.contains(&side)
    }

    pub fn is_about_value(&self) -> bool {
        self.has(Side::LowerValue) || self.has(Side::UpperValue)
    }

    /// The case of optional stopping that the verifier has chosen for a loop, if it needs one.
    pub fn stopping(&self, program: &Program, head: &LoopHead) -> Result<Option<Stopping>> {
        if !self.needs_stopping(program, head) {
            return Ok(None);
        }
        let falls = head.descent.as_ref();
        if falls.and_then(|descent| self.condition(program, "few-rounds", descent.span)).is_some() {
            return Ok(Some(Stopping::FewRounds));
        }
        // Both conditions are lower bounds on a negated value.
        let span = program[head.invariant].span;
        let limit = |condition: &Condition| {
            let least: Number = condition.left.parse().ok()?;
            Some(least.min(Number::ZERO).abs())
        };
        let stopping = match self.condition(program, "small-losses", span) {
            Some(condition) => limit(condition).map(Stopping::SmallLosses),
            None => {
                self.condition(program, "stopping", span).and_then(limit).map(Stopping::Bounded)
            }
        };
        stopping.map(Some).ok_or_else(|| {
            refusal(program, span, "a lower bound by this invariant").help(
                "it needs a constant bound on the invariant or on what a round takes from it, \
                 or a variant that falls in every round",
            )
        })
    }

    fn needs_stopping(&self, program: &Program, head: &LoopHead) -> bool {
        self.has(Side::LowerValue) && !has_few_values(program, head)
    }

    fn condition(&self, program: &Program, kind: &str, span: Span) -> Option<&Condition> {
        let location = program.source().locate(span);
        self.conditions.iter().find(|found| found.kind == kind && found.location == location)
    }
}

/// Whether the claim is about a value. One that has no meaning is refused, as by `pslice verify`.
fn is_about_value(
    program: &Program,
    post: ExprId,
    slicer: &mut Slicer,
) -> std::result::Result<bool, InputError> {
    let has_cost = program.cost().is_some();
    if !has_cost && program.requires().is_none() && is_plainly_in_unit_range(program, post) {
        return Ok(false);
    }
    match slicer.setting(program, &[])? {
        Ok(setting) => Ok(setting.is_about_value),
        Err(obstacle) if has_cost => Err(unsettled(obstacle).into()),
        // If that is wrong, the procedure for the ranges fails.
        Err(_) => Ok(false),
    }
}

/// The error for a question that the verifier has given up on.
fn unsettled(obstacle: Diagnostic) -> Diagnostic {
    let cause = obstacle.message();
    Diagnostic::error(format!("cannot tell how to export this claim to HeyVL: {cause}"))
}

/// Whether the invariant's form shows that it takes finitely many values in one run of its loop:
/// outside of conditions, all that it reads is of a finite type, or left alone by the loop.
fn has_few_values(program: &Program, head: &LoopHead) -> bool {
    let is_assigned =
        |variable| program.within(head.id).any(|id| program[id].targets().contains(&variable));
    let mut pending = vec![head.invariant];
    while let Some(expr) = pending.pop() {
        match program[expr].kind {
            _ if program[expr].sort == Sort::Bool => {}
            ExprKind::Variable(variable) => {
                let is_finite =
                    matches!(program[variable].ty, Type::Int { low: Some(_), high: Some(_) });
                if !is_finite && is_assigned(variable) {
                    return false;
                }
            }
            ref kind => pending.extend(kind.operands()),
        }
    }
    true
}

/// Whether `expr` is made of indicators and probabilities by operations that stay in [0, 1].
pub fn is_plainly_in_unit_range(program: &Program, expr: ExprId) -> bool {
    let mut pending = vec![expr];
    while let Some(expr) = pending.pop() {
        match program[expr].kind {
            ExprKind::Unary(UnaryOp::Indicator, _) => {}
            ExprKind::Number(ref value) if !value.is_negative() && *value <= Number::ONE => {}
            ExprKind::Ite([_, left, right])
            | ExprKind::Binary(BinaryOp::Times | BinaryOp::Min | BinaryOp::Max, left, right) => {
                pending.extend([left, right]);
            }
            _ => return false,
        }
    }
    true
}
