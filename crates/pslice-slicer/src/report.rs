//! What the slicer answers.

use std::fmt;
use std::time::Duration;

use pslice_number::Number;
use pslice_syntax::{
    Bound, Diagnostic, Location, Portion, Program, Span, StatementId, Value, VariableId,
};
use pslice_vcgen::ConditionKind;

/// The verdict on a claim, or on one condition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// It holds.
    Verified,
    /// A condition fails.
    Refuted,
    /// No answer was reached.
    Unknown,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Status::Verified => "verified",
            Status::Refuted => "refuted",
            Status::Unknown => "unknown",
        })
    }
}

/// The verdict on a program's specification.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verification {
    /// Whether all conditions hold.
    pub status: Status,
    /// Every condition, with its own verdict.
    pub conditions: Vec<CheckedCondition>,
    /// Why each failed condition fails, and why each open one is open.
    pub diagnostics: Vec<Diagnostic>,
    /// Whether the claim itself holds, where that is known. A failed loop proof may leave it open.
    pub claim_holds: Option<bool>,
    /// Whether the claim is about an expected value or a cost, and not about a probability.
    pub is_about_value: bool,
    /// For a refuted claim, how it counts runs that do not finish, where its plain wording would
    /// not say so. An example is "counting any runs that never end as 1".
    pub caveat: Option<String>,
    /// The pre-expectation for a reader, with long numbers rounded, unless it is long.
    pub pre: Option<String>,
    /// The pre-expectation's value, if it is constant.
    pub pre_value: Option<Number>,
    /// The annotations that pslice found for the proof, if it needed any and they can be written
    /// out.
    pub annotations: Vec<FoundAnnotation>,
    /// The work done.
    pub stats: Stats,
}

/// An annotation that pslice found for a loop.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FoundAnnotation {
    /// The loop.
    pub statement: StatementId,
    /// Its clauses in pWhile, as in `invariant x + 1`.
    pub clauses: Vec<String>,
}

impl FoundAnnotation {
    /// What to replace in the text of `program` so that the loop has this annotation.
    pub fn edit(&self, program: &Program) -> (Span, String) {
        pslice_syntax::edit::annotation_edit(program, self.statement, &self.clauses)
    }
}

impl Verification {
    /// The text of `program` with its specification in force and with
    /// [`Verification::annotations`].
    pub fn annotated_text(&self, program: &Program) -> String {
        let edits = self.annotations.iter().map(|found| found.edit(program)).collect();
        pslice_syntax::edit::edited_text_of(program, &Portion::whole(program), None, edits)
    }
}

/// A verification condition with its verdict.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CheckedCondition {
    /// A short name that stays the same in every release, such as `invariant`.
    pub kind: &'static str,
    /// What it asks, as a sentence.
    pub asks: &'static str,
    /// The clause or statement that it comes from.
    pub location: Location,
    /// The same place, as bytes of the program's source.
    pub span: Span,
    /// Whether it holds.
    pub status: Status,
    /// Where it fails, if it does.
    pub counterexample: Option<Counterexample>,
    pub(crate) rule: ConditionKind,
}

/// A state in which a condition `left <= right` fails, as exact evaluation has confirmed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Counterexample {
    /// A value for each variable of the program, and for each ghost variable of the condition.
    pub state: Vec<(String, Value)>,
    /// The side that should be the lesser.
    pub left: Number,
    /// The side that should be the greater.
    pub right: Number,
    /// The failure as a sentence, with the values that bear on it.
    pub message: String,
}

/// The work that a call did.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// The questions sent to a solver.
    pub solver_queries: u64,
    /// The steps of the algebra, which are the same on every machine.
    pub steps: u64,
    /// The time taken.
    pub elapsed: Duration,
}

/// The verdict on a program, and its slice.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sliced {
    /// The verdict on the original. Its statistics and warnings cover the slicing too.
    pub verification: Verification,
    /// The slice, if the program is verified. Past the memory budget, the unchecked dependency
    /// slice.
    pub slice: Option<Slice>,
}

/// A portion of a program that meets its specification.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Slice {
    /// The slice as a complete program: the original text with statements taken out.
    pub text: String,
    /// The statements kept.
    pub portion: Portion,
    /// The number of assignments, samplings and observations kept.
    pub size: usize,
    /// The conventional slice, for comparison.
    pub dependency: Portion,
    /// No slice is smaller than this.
    pub lower_bound: usize,
    /// Whether it is proved that no slice is smaller.
    pub is_smallest: bool,
    /// Whether `text` was verified afresh. Only the dependency slice and the whole program are ever
    /// given unchecked.
    pub is_checked: bool,
    /// The outermost statements taken out.
    pub removed: Vec<Removal>,
    /// Why each kept statement stays, if [`Slicer::explain`](crate::Slicer::explain) is on.
    pub kept: Vec<(StatementId, Need)>,
    /// The variables that lost an assignment, and whose initial value the slice may read.
    pub unassigned_reads: Vec<String>,
    /// Set if a one-sided bound has let the slice's value run far from the original's.
    pub value_gap: Option<ValueGap>,
    /// Under a tolerance, what the slice's value can be, unless that takes long to find.
    pub value_range: Option<ValueRange>,
}

/// Bounds on a slice's expected value of `post` less `pre`, over all initial states of the claim.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ValueRange {
    /// The lower bound.
    pub least: Number,
    /// The upper bound.
    pub greatest: Number,
}

/// The expected values of `post` in a program and in its slice, from one initial state.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ValueGap {
    /// That of the program.
    pub original: Number,
    /// That of the slice.
    pub slice: Number,
    /// The state, as in "at x = 0", or nothing if neither value depends on it.
    pub place: String,
    /// Whether the exact bound with a computed `pre` is verified, so that a slice for it keeps the value.
    pub has_exact_value: bool,
}

/// The verdict on a program, and why it fails.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Why {
    /// The verdict. Its statistics and warnings cover the search for a cause too.
    pub verification: Verification,
    /// The cause, if the program is refuted. Where none was found, a warning says why.
    pub cause: Option<Cause>,
}

/// Statements with which a failure remains, whatever values all the others give their targets.
///
/// Guards, weights, observations and pinned statements stay as they are, and are in no cause.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cause {
    /// The statements, as written. Any repair of the right-hand sides must change one of them.
    pub statements: Vec<StatementId>,
    /// The number of assignments and samplings that are not pinned.
    pub candidates: usize,
    /// No cause is smaller than this.
    pub lower_bound: usize,
    /// Whether it is proved that no cause is smaller.
    pub is_smallest: bool,
    /// The statements of which each could mend the failure alone, in every state.
    pub repairs: Vec<StatementId>,
    /// Whether it is proved that there are no others.
    pub has_all_repairs: bool,
    /// The statements that may be further ones, for all that is known.
    pub undecided: Vec<StatementId>,
    /// Whether the failure is the claim's own, and not that of a condition on a loop's annotation.
    pub is_of_claim: bool,
    /// For an exact bound, the side that is explained.
    pub side: Option<Bound>,
    /// The condition that fails, with the best that the other statements can make of it.
    pub condition: CheckedCondition,
}

/// What a claim asks of one who runs the program to test it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Setting {
    /// Whether the claim is about an expected value or a cost, and not about a probability.
    pub is_about_value: bool,
    /// Initial values to add to those that were given, so that `requires` holds. `None` if there
    /// are none.
    pub covering_values: Option<Vec<(VariableId, Value)>>,
}

/// A statement that was taken out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Removal {
    /// The statement.
    pub statement: StatementId,
    /// Why it could go.
    pub reason: String,
}

/// Why a statement stays in a slice.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Need {
    /// Without it the slice does not verify, as this sentence says.
    Needed(String),
    /// A `// pslice: keep` holds it.
    Pinned,
    /// A `tick` or an `assert` inside it holds it.
    HoldsTick,
    /// The slice would verify without it.
    CouldGo,
    /// It is not known whether the slice would verify without it.
    Undecided,
}

impl fmt::Display for Need {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Need::Needed(failure) => write!(f, "needed; without it, {failure}"),
            Need::Pinned => f.write_str("pinned by `// pslice: keep`"),
            Need::HoldsTick => {
                f.write_str("holds a `tick` or an `assert`, which stays in every slice")
            }
            Need::CouldGo => f.write_str("could go; the slice verifies without it"),
            Need::Undecided => {
                f.write_str("undecided; it is not known whether the slice verifies without it")
            }
        }
    }
}

/// How far the search for the smallest slice, or the smallest cause, has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The size of the best one so far.
    pub size: usize,
    /// None is smaller than this.
    pub lower_bound: usize,
}

/// A result that needs no proof, or why it could not be computed.
pub type Computed<T> = Result<T, Diagnostic>;

/// A verification condition, written out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Condition {
    /// A short name that stays the same in every release, such as `invariant`.
    pub kind: &'static str,
    /// What it asks, as a sentence.
    pub asks: &'static str,
    /// The clause or statement that it comes from.
    pub location: Location,
    /// The states that it speaks of, unless it speaks of all.
    pub given: Option<String>,
    /// For a condition on a range, the quantity that must lie in it.
    pub quantity: Option<String>,
    /// The side that must be the lesser.
    pub left: String,
    /// The side that must be the greater.
    pub right: String,
    /// A self-contained SMT-LIB 2 script that is `unsat` only if the condition holds.
    pub smtlib: String,
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(
            f,
            "{} at {}:{}: {}",
            self.kind, self.location.line, self.location.column, self.asks
        )?;
        if let Some(quantity) = &self.quantity {
            writeln!(f, "    for {quantity}")?;
        }
        if let Some(given) = &self.given {
            writeln!(f, "  where {given}")?;
        }
        writeln!(f, "        {}\n     <= {}", self.left, self.right)
    }
}

/// The best pre-expectation that a program supports.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PreExpectation {
    /// Its exact text, in the syntax of pWhile.
    pub text: String,
    /// Its value, if it is constant.
    pub value: Option<Number>,
    /// Set if the evidence has probability zero, so that there is no conditional value.
    pub impossible_evidence: Option<Diagnostic>,
    /// Set if no `pre` would hold in any state that is asked about, because the claim needs all runs
    /// to finish and some do not. [`PreExpectation::text`] is then no bound.
    pub no_bound: Option<Diagnostic>,
    /// Whether runs go wrong or never end, and whether an invariant was taken on trust.
    pub warnings: Vec<Diagnostic>,
}

/// The expectations around one statement. Where there are several obligations, each is a tuple.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Labels {
    /// The label before the statement.
    pub before: String,
    /// The label after it.
    pub after: String,
}
