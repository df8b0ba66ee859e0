//! The procedures for one side of the claim.
//!
//! | procedure | says |
//! | --- | --- |
//! | `lower_bound`, `upper_bound` | The claim, about the whole program. |
//! | `lower_loop_N`, `upper_loop_N` | The Nth loop keeps its invariant, and is left well. |
//!
//! Caesar asks for an invariant only in the states in which a run meets its loop, and makes do with
//! no promise where it fails. pslice and the procedures for loops ask for it in every state.
//!
//! Caesar's `@invariant` counts a run that never ends in the claim's favour. Under total
//! correctness, the procedures of [`termination`](super::termination) make up for that.

use pslice_syntax::{ExprId, Program};

use super::analysis::Side;
use super::expression::{Place, Translator};
use super::head::LoopHead;
use super::procedure::{Direction, Procedure, Start};
use super::refusal::Result;
use super::safety;
use super::statement::{self, Meaning};
use super::term::Term;

pub struct ExportedBound<'a> {
    pub program: &'a Program,
    pub post: ExprId,
    pub side: Side,
}

impl ExportedBound<'_> {
    pub fn on_program(&self, pre: ExprId, can_be_sliced: bool) -> Result<String> {
        let meaning = Meaning {
            is_sliced: can_be_sliced,
            at_head: &|head| self.promise(head),
            ..Meaning::new(self.direction())
        };
        let body = statement::block(self.program, meaning, self.program.body())?;
        self.procedure("bound", Start::Initial, pre, body)
    }

    pub fn on_loop(&self, head: &LoopHead, number: usize) -> Result<String> {
        // Here nothing is known of the variables that the loop leaves alone. So, as in pslice, an
        // upper bound on a value leaves it to the other procedures to keep runs from going wrong,
        // and in the states of the next loop.
        let is_upper_value = self.side == Side::UpperValue;
        let at_head = |next: &LoopHead| {
            if is_upper_value { self.invariant(next) } else { self.promise(next) }
        };
        let meaning = Meaning {
            excuses_wrong_runs: is_upper_value,
            at_head: &at_head,
            ..Meaning::new(self.direction())
        };
        let body = statement::from_loop_head(self.program, meaning, head)?;
        let start = Start::Given(head.is_claimed(self.translator(Place::Entry))?);
        self.procedure(&format!("loop_{number}"), start, head.invariant, body)
    }

    /// The procedure which says that `body` leads from `pre` to the claim's `post`.
    fn procedure(&self, title: &str, start: Start, pre: ExprId, body: String) -> Result<String> {
        let side = match self.side {
            Side::LowerProbability | Side::LowerValue => "lower",
            Side::UpperProbability | Side::UpperValue => "upper",
        };
        let procedure = Procedure {
            name: format!("{side}_{title}"),
            direction: self.direction(),
            start,
            pre: self.expectation(Place::Entry, pre)?,
            post: self.expectation(Place::Annotation, self.post)?,
            body,
        };
        procedure.text(self.program)
    }

    fn direction(&self) -> Direction {
        if self.side == Side::UpperValue { Direction::AtMost } else { Direction::AtLeast }
    }

    fn translator(&self, place: Place) -> Translator<'_> {
        Translator { program: self.program, place }
    }

    /// `expr` or its complement, cut off at 0. The procedure `ranges` rules out that the cut helps
    /// the claim.
    fn expectation(&self, place: Place, expr: ExprId) -> Result<Term> {
        let term = self.translator(place).expectation(expr)?;
        let is_complement = self.side == Side::UpperProbability;
        Ok(if is_complement { Term::natural(1).infix("-", term) } else { term })
    }

    fn invariant(&self, head: &LoopHead) -> Result<Term> {
        let invariant = self.expectation(Place::Annotation, head.invariant)?;
        Ok(match self.side {
            // An invariant above 1 would prove anything of a loop that hangs, and Caesar allows it.
            Side::LowerProbability | Side::UpperProbability => {
                invariant.infix("\\cap", Term::natural(1))
            }
            Side::LowerValue | Side::UpperValue => invariant,
        })
    }

    /// The invariant in the states that it speaks of, and elsewhere no promise. Caesar tries all
    /// values of a variable's HeyVL type, so those outside ours must be left out too.
    fn promise(&self, head: &LoopHead) -> Result<Term> {
        let translator = self.translator(Place::Annotation);
        let states = [safety::state_in_types(translator), head.is_claimed(translator)?];
        let invariant = self.invariant(head)?;
        Ok(match safety::all_of(states) {
            Some(states) => Term::ite(&states, invariant, self.direction().worst()),
            None => invariant,
        })
    }
}
