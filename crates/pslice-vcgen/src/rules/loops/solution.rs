//! What the rule for tables takes from whoever has solved a loop. None of it is trusted.

use std::collections::BTreeMap;
use std::panic::RefUnwindSafe;
use std::rc::Rc;

use pslice_expectation::{Expectation, Store, Var};
use pslice_syntax::StatementId;

use crate::rules::Vcgen;
use crate::{Goal, Labelling, Result};

/// Something for the head of a solved loop and for that of each loop inside it, or for each choice.
pub type ByHead<T> = BTreeMap<StatementId, T>;

/// What a loop gives before `post`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Question {
    pub looping: StatementId,
    pub post: Expectation,
    /// One under which every loop is solved.
    pub goal: Goal,
}

/// Where a labelling gets the values of the loops that no annotation speaks for.
pub(crate) trait LoopSource: RefUnwindSafe {
    /// How often the loop `id` is to be unrolled, if it is.
    fn rounds(&self, id: StatementId) -> Option<u32>;

    /// The answer to `question`, for the portion of `labelling`.
    fn solution(
        &self,
        vcgen: &mut Vcgen,
        labelling: &mut Labelling,
        question: Question,
    ) -> Result<Rc<dyn Solution>>;
}

/// A loop's values, with what shows them right. Each part is built when it is asked for, since most
/// solutions that a search meets are never checked.
pub(crate) trait Solution: RefUnwindSafe {
    /// Whether the values are meant to be the true ones wherever they are covered.
    fn is_exact(&self) -> bool;

    /// The value at each head. At the loop's own, it counts only where the guard holds.
    fn values(&self, store: &mut Store) -> Result<ByHead<Expectation>>;

    /// The states that the values speak of, at each head where those are not all.
    fn covered(&self, store: &mut Store) -> Result<ByHead<Expectation>>;

    /// How far a run is from its end, whatever is chosen. It is 0 where it need never end.
    fn distances(&self, store: &mut Store) -> Result<ByHead<Expectation>>;

    /// How the values are reached, if there are choices in the loop.
    fn strategy(&self, store: &mut Store) -> Result<Option<Strategy<Expectation>>>;

    fn step_bounds(&self, store: &mut Store) -> Result<StepBounds<Expectation>>;
}

/// One way to make the choices in a loop, which are all the adversary's or all those of freed statements.
#[derive(Clone, Debug)]
pub struct Strategy<E> {
    /// For each `[]`, the states in which the first block is taken.
    pub takes_first: ByHead<E>,
    /// For each freed statement, the values that it gives.
    pub gives: ByHead<Vec<(Var, E)>>,
    /// How far a run is from its end then.
    pub distances: ByHead<E>,
}

/// Bounds on a run from one head to the next. They are needed only where the types give none.
#[derive(Clone, Debug)]
pub struct StepBounds<E> {
    /// The least positive probability of arriving anywhere.
    pub least_chance: E,
    /// The most by which a counter changes on average.
    pub greatest_change: E,
}
