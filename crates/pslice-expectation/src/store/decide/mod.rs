//! Decides entailments without a solver.
//!
//! An entailment fails where `given` holds and `left - right` is positive. `walk.rs` follows all
//! its diagrams together, path by path. At a leaf, the tests on the path and the sign of the
//! difference are polynomial constraints, and `satisfy.rs` looks for a state that meets them, with
//! the help of intervals (`bounds.rs`) and linear elimination (`linear.rs`).
//!
//! "Valid" rests on these rules. A counterexample does not, since it is evaluated before it counts.
//! Over finite domains the answer is always found.

mod bounds;
mod constraint;
mod linear;
mod satisfy;
mod squares;
mod univariate;
mod walk;

pub(crate) use self::bounds::Bounds;
pub(crate) use self::constraint::Constraint;
use self::satisfy::Satisfiability;
pub(crate) use self::walk::PathTest;
use crate::store::arithmetic::Terms;
use crate::{Expectation, Mixture, Result, State, Store};

/// The claim that `left <= right` in every state where `given` holds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Entailment {
    /// The condition under which the claim is made.
    pub given: Expectation,
    /// The side that is claimed to be the lesser.
    pub left: Mixture,
    /// The side that is claimed to be the greater.
    pub right: Mixture,
}

impl Entailment {
    /// The claim that `left <= right` in every state.
    pub fn new(left: impl Into<Mixture>, right: impl Into<Mixture>) -> Entailment {
        Entailment { given: Expectation::ONE, left: left.into(), right: right.into() }
    }

    /// The claim that `condition` holds in every state.
    pub fn always(condition: Expectation) -> Entailment {
        Entailment::new(Expectation::ONE, condition)
    }

    /// The same claim, made only where `given` holds.
    pub fn given(self, given: Expectation) -> Entailment {
        Entailment { given, ..self }
    }

    /// All the expectations in it.
    pub fn parts(&self) -> impl Iterator<Item = Expectation> {
        [self.given].into_iter().chain(self.left.parts()).chain(self.right.parts())
    }
}

/// What the algebra can tell about an entailment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It holds.
    Valid,
    /// It fails in this state.
    Invalid(State),
    /// It needs a solver.
    Open,
}

impl Store {
    /// Decides an entailment without a solver.
    pub fn decide(&mut self, entailment: &Entailment) -> Result<Verdict> {
        if entailment.left == entailment.right {
            return Ok(Verdict::Valid);
        }
        let mut difference = Terms::from_slice(&entailment.left.0);
        for &[weight, value] in &entailment.right.0 {
            difference.push([self.neg(weight)?, value]);
        }
        Ok(match walk::find_positive(self, entailment.given, &difference)? {
            Satisfiability::Impossible => Verdict::Valid,
            Satisfiability::Met(state) if self.refutes(&state, entailment) => {
                Verdict::Invalid(state)
            }
            Satisfiability::Met(_) | Satisfiability::Unknown => Verdict::Open,
        })
    }

    /// Whether exact evaluation shows that `entailment` fails in `state`.
    pub fn refutes(&self, state: &State, entailment: &Entailment) -> bool {
        let sides = || {
            self.evaluate_mixture(&entailment.left, state)
                .zip(self.evaluate_mixture(&entailment.right, state))
        };
        self.evaluate(entailment.given, state).is_some_and(|given| given.is_one())
            && sides().is_some_and(|(left, right)| left > right)
    }
}
