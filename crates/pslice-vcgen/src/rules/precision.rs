//! How labels can fall short of the truth, and which failures are the program's even so.

use crate::{ConditionKind, Labelling};

/// A way in which labels may differ from the program's own values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Imprecision {
    /// A label was taken at its worst over an initial value.
    Forgetting,
    /// An annotated loop's worst exit could only be bounded.
    Summary,
    /// Runs may pass the observations from more states than the labels show.
    Passing,
    /// A loop was unrolled, or its table is only a bound.
    LoopValue,
    /// It is not shown that `post` has an expected value.
    Mean,
    /// The labels may be better than the freed statements can really make them.
    Optimum,
}

impl Imprecision {
    /// Whether `labelling` has met it so far.
    pub fn is_in(self, labelling: &Labelling) -> bool {
        labelling.imprecisions.contains(&self)
    }
}

/// Whether some label of `labelling` rests on a table.
pub fn has_tables(labelling: &Labelling) -> bool {
    labelling.certificates.len() > 0
}

/// Whether a condition of this `kind` fails only by a fault of the program or of its annotations, and
/// not by a weakness of something computed for it. The tables of `labelling` must then still pass
/// [`Vcgen::converse_conditions`](super::Vcgen::converse_conditions).
pub fn can_refute(kind: ConditionKind, labelling: &Labelling) -> bool {
    use ConditionKind::*;
    let own = match kind {
        // The range of `post` was only a guess at which kind of claim this is.
        PostRange | PostSign => return false,
        // These are sufficient conditions that pslice has picked.
        Solution | Progress | Stopping | FewRounds | SmallLosses | Fading | Integrable
        | Passing => return false,
        // These speak of an annotation alone.
        InvariantRange | InvariantSign | Guard | VariantBounds | VariantProbability
        | VariantStep | VariantAntitone => return true,
        Invariant | TossedInvariant | Exit => None,
        Termination | VariantFalls | VariantAverage | VariantDrift | Finishes | Safety | Region => {
            Some(Imprecision::Summary)
        }
        Pre => Some(Imprecision::Mean),
        NonVacuity => Some(Imprecision::Passing),
    };
    // On the refuting side, a loop's value is never worse than the truth.
    let of_loops = (labelling.side == super::Side::Proving).then_some(Imprecision::LoopValue);
    [own, of_loops, Some(Imprecision::Forgetting)]
        .into_iter()
        .flatten()
        .all(|noted| !noted.is_in(labelling))
}
