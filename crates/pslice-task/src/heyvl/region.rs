//! That runs stay in the states of which a loop's annotation speaks.
//!
//! | procedure | says |
//! | --- | --- |
//! | `regions` | No run reaches a loop outside its `where`. |
//! | `region_N` | A round of the Nth loop comes back to its `where`. |
//! | `stays_N` | A round does not go wrong, and comes back to `terminates from` too. |
//!
//! Each bounds an expected value by 0, where a bad run is worth infinity.

use pslice_syntax::Program;

use super::analysis::{Analysis, Side};
use super::expression::{Place, Translator};
use super::head::LoopHead;
use super::procedure::{Direction, Procedure, Start};
use super::refusal::Result;
use super::safety;
use super::statement::{self, Meaning};
use super::term::Term;

pub fn on_program(program: &Program, loops: &[LoopHead]) -> Result<String> {
    if loops.iter().all(|head| head.region.is_none()) {
        return Ok(String::new());
    }
    let meaning = Meaning {
        excuses_wrong_runs: true,
        at_head: &|head| outside_region(program, head),
        ..Meaning::new(Direction::AtMost)
    };
    let procedure = Procedure {
        name: "regions".to_owned(),
        direction: Direction::AtMost,
        start: Start::Initial,
        pre: Term::natural(0),
        post: Term::natural(0),
        body: statement::block(program, meaning, program.body())?,
    };
    procedure.text(program)
}

pub fn on_loop(
    program: &Program,
    head: &LoopHead,
    number: usize,
    analysis: &Analysis,
) -> Result<String> {
    let mut text = String::new();
    // With no `terminates from`, `stays_N` says all that `region_N` would.
    let is_implied = head.descent.as_ref().is_some_and(|descent| descent.terminates_from.is_none());
    let must_be_safe = head.descent.is_none() && analysis.has(Side::UpperValue);
    if must_be_safe || head.region.is_some() && !is_implied {
        let round = Round { program, head, excuses_wrong_runs: !must_be_safe };
        text += &round.keeps(format!("region_{number}"), LoopHead::in_region)?;
    }
    if head.descent.is_some() {
        let round = Round { program, head, excuses_wrong_runs: false };
        text += &round.keeps(format!("stays_{number}"), LoopHead::is_claimed)?;
    }
    Ok(text)
}

struct Round<'a> {
    program: &'a Program,
    head: &'a LoopHead,
    excuses_wrong_runs: bool,
}

impl Round<'_> {
    /// The procedure which says that a round from `states` ends in them.
    fn keeps(
        &self,
        name: String,
        states: fn(&LoopHead, Translator) -> Result<Option<Term>>,
    ) -> Result<String> {
        let Round { program, head, excuses_wrong_runs } = *self;
        let at_entry = Translator { program, place: Place::Entry };
        let meaning = Meaning {
            excuses_wrong_runs,
            at_head: &|inner| outside_region(program, inner),
            ..Meaning::new(Direction::AtMost)
        };
        let enters = [states(head, at_entry)?, Some(at_entry.term(head.guard)?)];
        let procedure = Procedure {
            name,
            direction: Direction::AtMost,
            start: Start::Given(safety::all_of(enters)),
            pre: Term::natural(0),
            post: infinite_outside(states(head, Translator { program, place: Place::Annotation })?),
            body: statement::round(program, meaning, head)?,
        };
        procedure.text(program)
    }
}

fn outside_region(program: &Program, head: &LoopHead) -> Result<Term> {
    let translator = Translator { program, place: Place::Annotation };
    let states = [safety::state_in_types(translator), head.in_region(translator)?];
    Ok(infinite_outside(safety::all_of(states)))
}

fn infinite_outside(states: Option<Term>) -> Term {
    states.map_or(Term::natural(0), |states| Direction::AtMost.embed(states))
}
