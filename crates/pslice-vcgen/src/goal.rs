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

    /// The other way.
    pub fn opposite(self) -> Sense {
        self.order(Sense::Upper, Sense::Lower).0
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
    pub fn promises(self, store: &mut Store, promised: Expectation) -> Result<Expectation> {
        let (low, high) = self.order(self.worst(), promised);
        store.less(low, high)
    }
}

/// What the transformer makes of a loop. One with no annotation is solved, unless the rule says
/// otherwise.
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
    /// How far from its end the solution of an enclosing loop says that it is.
    Progress(usize),
    /// 1 outside the loop's `where`, and inside it the worst exit.
    Region,
    /// 1 where a run is known to get through the loop and what follows without being blocked.
    Passing,
    /// What the solution of an enclosing loop says of it, where that is checked from the other side.
    /// The sense is the opposite of the claim's, and a run that goes wrong keeps its worth.
    Converse(usize),
}

/// The parameters of the transformer.
///
/// One transformer serves every proof rule. The probability of ending in `post` has the goal
/// "lower, total". That the observations can pass is the same question for `post = 1`, asked by
/// support. That a variant falls is asked with inner loops summarised.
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
    /// Whether labels may lie outside [0, 1]. A run that does not finish then adds nothing to them.
    pub is_signed: bool,
}

impl Goal {
    /// A goal for probabilities, under which a blocked run is worth nothing.
    pub const fn new(sense: Sense, rule: LoopRule) -> Goal {
        Goal { sense, rule, blocked: Expectation::ZERO, by_support: false, is_signed: false }
    }

    /// What a run that goes wrong is worth.
    pub fn if_wrong(self) -> Expectation {
        match self.rule {
            _ if self.is_signed => Expectation::ZERO,
            // Such a run has ended, which is progress.
            LoopRule::Progress(_) | LoopRule::Converse(_) => self.sense.best(),
            _ => self.sense.worst(),
        }
    }

    /// What a run that never ends is worth.
    pub(crate) fn if_endless(self) -> Expectation {
        if self.is_partial() && !self.is_signed { self.sense.best() } else { self.if_wrong() }
    }

    pub(crate) fn is_partial(self) -> bool {
        matches!(
            self.rule,
            LoopRule::Partial
                | LoopRule::Solve { partial: true }
                | LoopRule::Region
                | LoopRule::Passing
        )
    }

    /// The goal that values every run as this one does, and solves every loop.
    pub fn solved(self) -> Goal {
        Goal { rule: LoopRule::Solve { partial: self.is_partial() }, by_support: false, ..self }
    }
}

/// A local specification of a block: where `given` holds, `pre` entails `wpre(block)(post)`.
///
/// The program's claim is one or more obligations on its body, and a loop's rule puts obligations
/// on the loop's body. Slicing knows nothing else of either: a portion of a block will do if it
/// meets the block's obligations.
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
    /// That the block gives 1 for 1 in every state. Each rule overrides the parts that it needs.
    pub(crate) fn certain(kind: ConditionKind, span: Span, goal: Goal) -> Obligation {
        let [given, pre, post] = [Expectation::ONE; 3];
        Obligation { kind, span, goal, given, pre, post, on_entry: None }
    }
}
