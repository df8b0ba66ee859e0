//! What a label is computed for.

use pslice_expectation::{Entailment, Expectation, Mixture, Result, Store, Substitution};
use pslice_syntax::Span;

use crate::ConditionKind;

/// Which way a bound points.
///
/// An upper bound is the lower-bound problem for the complements. Its labels are kept as one minus
/// those, so where nothing goes wrong they are the very same diagrams as the lower bound's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sense {
    /// Greater is better.
    Lower,
    /// Less is better.
    Upper,
}

impl Sense {
    /// What a run that goes wrong is worth.
    pub fn worst(self) -> Expectation {
        match self {
            Sense::Lower => Expectation::ZERO,
            Sense::Upper => Expectation::ONE,
        }
    }

    /// The most that a run can be worth.
    pub fn best(self) -> Expectation {
        match self {
            Sense::Lower => Expectation::ONE,
            Sense::Upper => Expectation::ZERO,
        }
    }

    /// The pair as (lesser, greater), if `actual` is to be at least as good as `promised`.
    pub fn order<T>(self, promised: T, actual: T) -> (T, T) {
        match self {
            Sense::Lower => (promised, actual),
            Sense::Upper => (actual, promised),
        }
    }

    /// The claim that `actual` is at least as good as `promised`.
    pub fn entailment(
        self,
        promised: impl Into<Mixture>,
        actual: impl Into<Mixture>,
    ) -> Entailment {
        let (left, right) = self.order(promised.into(), actual.into());
        Entailment::new(left, right)
    }

    /// The better of the two in each state.
    pub fn better(self, store: &mut Store, a: Expectation, b: Expectation) -> Result<Expectation> {
        match self {
            Sense::Lower => store.max(a, b),
            Sense::Upper => store.min(a, b),
        }
    }

    pub(crate) fn worse(
        self,
        store: &mut Store,
        a: Expectation,
        b: Expectation,
    ) -> Result<Expectation> {
        match self {
            Sense::Lower => store.min(a, b),
            Sense::Upper => store.max(a, b),
        }
    }

    /// Where `promised` says anything at all.
    pub(crate) fn promises(self, store: &mut Store, promised: Expectation) -> Result<Expectation> {
        let (low, high) = self.order(self.worst(), promised);
        store.less(low, high)
    }
}

/// What the transformer makes of a loop. One with no annotation is solved, unless the rule says otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LoopRule {
    /// `[T] * I`.
    Total,
    /// `I`.
    Partial,
    /// `[T]` times the worst exit, for the termination of an enclosing loop.
    Summary,
    /// The true value, whatever the annotation says.
    Solve {
        /// Whether divergence counts in favour.
        partial: bool,
    },
    /// So many rounds and then the best, which no loop can beat.
    Unroll(u32),
    /// What the solution of an enclosing loop says of it.
    Certified(usize),
}

/// The parameters of the transformer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Goal {
    /// Which way labels are compared.
    pub sense: Sense,
    /// What loops give.
    pub rule: LoopRule,
    /// What a run that an observation blocks is worth.
    pub blocked: Expectation,
    /// Whether labels only say where they are positive.
    pub by_support: bool,
    /// Whether labels may lie outside [0, 1].
    pub is_signed: bool,
}

impl Goal {
    pub(crate) fn new(sense: Sense, rule: LoopRule) -> Goal {
        Goal { sense, rule, blocked: Expectation::ZERO, by_support: false, is_signed: false }
    }
}

/// A local specification of a block: where `given` holds, `pre` entails `wpre(block)(post)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Obligation {
    /// What its condition is called.
    pub kind: ConditionKind,
    /// What its condition points at.
    pub span: Span,
    /// How labels are computed and compared.
    pub goal: Goal,
    /// The states that it speaks of.
    pub given: Expectation,
    /// What is promised.
    pub pre: Expectation,
    /// The label at the end of the block.
    pub post: Expectation,
    /// Gives ghost variables the values that they have at the start of the block.
    pub on_entry: Option<Substitution>,
}

impl Obligation {
    pub(crate) fn new(
        kind: ConditionKind,
        span: Span,
        goal: Goal,
        [given, pre, post]: [Expectation; 3],
    ) -> Obligation {
        Obligation { kind, span, goal, given, pre, post, on_entry: None }
    }
}
