//! That a loop ends, and that a lower bound on a value is uniformly integrable.
//!
//! These are the rules of `pslice-vcgen`'s `loops/`, which say why each is right. They rest on
//! `stays_N` of [`region`](super::region).
//!
//! | procedure | says of the Nth loop |
//! | --- | --- |
//! | `variant_N` | The variant, and its step or probability, lie in their ranges. |
//! | `falls_N` | A round lowers the variant, with the stated probability or on average. |
//! | `stopping_N` | One of the cases of optional stopping. |

use pslice_syntax::{ExprId, Program};

use super::analysis::{Analysis, Stopping};
use super::expression::{Place, Translator};
use super::head::{Descent, LoopHead, Rule};
use super::procedure::{Direction, Procedure, Start, in_every_state};
use super::refusal::Result;
use super::statement::{self, Meaning};
use super::term::Term;

/// The procedures for a loop, if it must end.
pub fn procedures(
    program: &Program,
    head: &LoopHead,
    number: usize,
    analysis: &Analysis,
) -> Result<String> {
    let Some(descent) = &head.descent else { return Ok(String::new()) };
    let before = Translator { program, place: Place::Entry };
    let after = Translator { program, place: Place::Annotation };
    let round = Round { program, head, descent, before, after };
    let mut text = in_every_state(program, &format!("variant_{number}"), &round.ranges()?)?;
    text += &round.falls(format!("falls_{number}"))?;
    if let Some(stopping) = analysis.stopping(program, head)? {
        text += &round.stopping(format!("stopping_{number}"), stopping)?;
    }
    Ok(text)
}

struct Round<'a> {
    program: &'a Program,
    head: &'a LoopHead,
    descent: &'a Descent,
    /// Reads the state before the round.
    before: Translator<'a>,
    /// Reads the state after it, or the only state of a procedure with no statements.
    after: Translator<'a>,
}

impl Round<'_> {
    fn ranges(&self) -> Result<Vec<Term>> {
        let term = |expr: ExprId| self.after.term(expr);
        let (variant, running) = (self.descent.variant, self.head.is_running(self.after)?);
        Ok(match self.descent.rule {
            Rule::Bounded { low, high, chance } => vec![
                term(variant)?.compare(">=", term(low)?).given(&running),
                term(variant)?.compare("<=", term(high)?).given(&running),
                term(chance)?.compare(">", Term::natural(0)).given(&running),
                term(chance)?.compare("<=", Term::natural(1)).given(&running),
            ],
            Rule::OnAverage { step } => {
                let claimed = self.head.is_claimed(self.after)?;
                vec![
                    term(variant)?.compare(">=", Term::natural(0)).given(&claimed),
                    term(step)?.compare(">", Term::natural(0)).given(&running),
                ]
            }
        })
    }

    /// By [`Round::ranges`], nothing that is read as an expectation here is negative.
    fn falls(&self, name: String) -> Result<String> {
        match self.descent.rule {
            Rule::Bounded { chance, .. } => {
                let chance = self.before.expectation(chance)?;
                self.procedure(name, Direction::AtLeast, chance, self.has_fallen()?)
            }
            Rule::OnAverage { step } => {
                let variant = self.descent.variant;
                let raised =
                    self.after.expectation(variant)?.infix("+", self.after.expectation(step)?);
                self.procedure(name, Direction::AtMost, self.before.expectation(variant)?, raised)
            }
        }
    }

    /// 1 if the round has taken a step down, of which no run can take infinitely many in a row.
    fn has_fallen(&self) -> Result<Term> {
        let variant = self.descent.variant;
        let (old, new) = (self.before.term(variant)?, self.after.term(variant)?);
        let has_fallen = match self.descent.rule {
            Rule::Bounded { .. } => new.compare("<", old),
            Rule::OnAverage { step } => new.infix("+", self.after.term(step)?).compare("<=", old),
        };
        Ok(has_fallen.indicator())
    }

    fn stopping(&self, name: String, stopping: Stopping) -> Result<String> {
        let invariant = self.after.expectation(self.head.invariant)?;
        match stopping {
            Stopping::Bounded(limit) => {
                let running = self.head.is_running(self.after)?;
                let is_bounded = invariant.compare("<=", Term::number(&limit)).given(&running);
                in_every_state(self.program, &name, &[is_bounded])
            }
            Stopping::FewRounds => {
                self.procedure(name, Direction::AtLeast, Term::natural(1), self.has_fallen()?)
            }
            // Both variant rules give the finite mean number of rounds that this case needs.
            Stopping::SmallLosses(limit) => {
                // Unsigned subtraction stops at 0, so rises are not counted.
                let loss = self.before.expectation(self.head.invariant)?.infix("-", invariant);
                self.procedure(name, Direction::AtMost, Term::number(&limit), loss)
            }
        }
    }

    /// The procedure which says that a round leads from `pre` to `post`.
    fn procedure(
        &self,
        name: String,
        direction: Direction,
        pre: Term,
        post: Term,
    ) -> Result<String> {
        let start = Start::Given(self.head.is_running(self.before)?);
        let body = statement::round(self.program, Meaning::new(direction), self.head)?;
        Procedure { name, direction, start, pre, post, body }.text(self.program)
    }
}
