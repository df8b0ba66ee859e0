//! That the expectations lie in the ranges which the other procedures take for granted.

use pslice_syntax::{Bound, ExprId, Program};

use super::analysis::{Analysis, Side, is_plainly_in_unit_range};
use super::expression::{Place, Translator};
use super::head::LoopHead;
use super::procedure::{in_every_state, is_initial};
use super::refusal::Result;
use super::term::Term;

/// The procedure `ranges`, unless the form of the expectations shows all that it would say.
pub fn procedure(
    program: &Program,
    pre: ExprId,
    post: ExprId,
    loops: &[LoopHead],
    analysis: &Analysis,
) -> Result<String> {
    let translator = Translator { program, place: Place::Annotation };
    let mut ranges = Ranges { translator, conditions: Vec::new() };
    if analysis.is_about_value() {
        ranges.not_negative(post, None)?;
    } else {
        ranges.probability(post, None)?;
    }
    for head in loops {
        if !analysis.is_about_value() {
            ranges.probability(head.invariant, head.in_region(translator)?)?;
        } else if analysis.has(Side::UpperValue) {
            ranges.not_negative(head.invariant, head.is_claimed(translator)?)?;
        }
    }
    // A negative upper bound is false, but cut off at 0 it might hold. A lower one is true anyway.
    if program.bound() != Bound::Lower {
        ranges.not_negative(pre, is_initial(translator)?)?;
    }
    in_every_state(program, "ranges", &ranges.conditions)
}

struct Ranges<'a> {
    translator: Translator<'a>,
    conditions: Vec<Term>,
}

impl Ranges<'_> {
    fn not_negative(&mut self, expr: ExprId, given: Option<Term>) -> Result<()> {
        let term = self.translator.term(expr)?;
        if term.ty.is_signed() {
            self.conditions.push(term.compare(">=", Term::natural(0)).given(&given));
        }
        Ok(())
    }

    fn probability(&mut self, expr: ExprId, given: Option<Term>) -> Result<()> {
        if !is_plainly_in_unit_range(self.translator.program, expr) {
            let term = self.translator.term(expr)?;
            self.conditions.push(term.clone().compare(">=", Term::natural(0)).given(&given));
            self.conditions.push(term.compare("<=", Term::natural(1)).given(&given));
        }
        Ok(())
    }
}
