//! The entry point, and its settings.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use pslice_check::Session;
use pslice_expectation::Limits;
use pslice_expectation::internal::Tuning;
use pslice_smt::Solver;

use crate::{Progress, Stats};

/// The least time that the final check of a result gets, even if the deadline has passed.
const GRACE: Duration = Duration::from_millis(250);

/// How a slice is found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The least size over all portions that verify.
    #[default]
    Smallest,
    /// The least path through the paper's slice graph.
    Graph,
    /// The conventional slice, by data, control and observation dependence.
    Dependency,
}

/// Verifies and slices programs. One value can serve many, and keeps its solver alive between them.
pub struct Slicer {
    pub(crate) method: Method,
    pub(crate) effort: u32,
    pub(crate) explains: bool,
    pub(crate) drops_nodes_first: bool,
    pub(crate) on_progress: Box<dyn FnMut(Progress)>,
    pub(crate) on_search: Box<dyn FnMut(&str)>,
    pub(crate) session: Session,
    /// Whether the cancel flag is lowered once it has been obeyed, as [`Slicer::cancel_on`] says.
    pub(crate) lowers_cancel_flag: bool,
    timeout: Option<Duration>,
    limits: Limits,
}

impl Default for Slicer {
    fn default() -> Slicer {
        Slicer::new()
    }
}

impl Slicer {
    /// A slicer that looks for the smallest slice. It decides what it can by itself, and starts z3
    /// or cvc5 only for the rest.
    pub fn new() -> Slicer {
        Slicer {
            method: Method::default(),
            effort: 1,
            explains: false,
            drops_nodes_first: false,
            on_progress: Box::new(|_| {}),
            on_search: Box::new(|_| {}),
            session: Session::default(),
            lowers_cancel_flag: false,
            timeout: None,
            limits: Limits::default(),
        }
    }

    /// Sets how slices are found.
    pub fn method(self, method: Method) -> Slicer {
        Slicer { method, ..self }
    }

    /// Multiplies the steps that the search for the smallest slice may take. The default, 1, is
    /// worth a second or two.
    pub fn effort(self, effort: u32) -> Slicer {
        Slicer { effort, ..self }
    }

    /// Sets whether [`Slice::kept`](crate::Slice::kept) says why each statement stays.
    pub fn explain(self, explains: bool) -> Slicer {
        Slicer { explains, ..self }
    }

    /// Sets whether [`Method::Smallest`] drops as many whole nodes of a network as it can, and only
    /// then single entries. The slice then has few nodes, but one with more may have fewer entries.
    pub fn nodes_first(self, drops_nodes_first: bool) -> Slicer {
        Slicer { drops_nodes_first, ..self }
    }

    /// Uses `solver`, and sends it every condition of the original and of the slice as a second
    /// opinion.
    pub fn solver(self, solver: impl Solver + 'static) -> Slicer {
        Slicer { session: Session::with_solver(Box::new(solver)), ..self }
    }

    /// Limits the time of each call. Slicing then gives the best verified slice so far.
    pub fn timeout(self, timeout: Duration) -> Slicer {
        Slicer { timeout: Some(timeout), ..self }
    }

    /// Limits the bytes that expectations may take. The default is 1 GiB.
    pub fn memory(mut self, bytes: usize) -> Slicer {
        self.limits.memory = bytes;
        self
    }

    /// Stops verifying and searching when `flag` is raised, as a timeout does. Slicing still checks
    /// its best slice, and returns it. The flag is only read.
    pub fn finish_on(mut self, flag: Arc<AtomicBool>) -> Slicer {
        self.limits.cancel = Some(flag);
        Slicer { lowers_cancel_flag: false, ..self }
    }

    /// Stops all work when `flag` is raised, the check of the best slice too. The flag is only
    /// read.
    pub fn abort_on(mut self, flag: Arc<AtomicBool>) -> Slicer {
        self.limits.abort = Some(flag);
        self
    }

    /// Serves as [`Slicer::finish_on`] and [`Slicer::abort_on`] with one flag, which it writes to.
    ///
    /// Slicing lowers the flag before the final check of its best slice. Raising it again stops
    /// that too.
    pub fn cancel_on(self, flag: Arc<AtomicBool>) -> Slicer {
        Slicer { lowers_cancel_flag: true, ..self.finish_on(flag) }
    }

    /// Sets the thresholds at which methods for large inputs take over.
    #[doc(hidden)]
    pub fn tuning(mut self, tuning: &'static Tuning) -> Slicer {
        self.limits.tuning = tuning;
        self
    }

    /// Calls `listener` as the search for the smallest slice, or the smallest cause, advances.
    pub fn on_progress(self, listener: impl FnMut(Progress) + 'static) -> Slicer {
        Slicer { on_progress: Box::new(listener), ..self }
    }

    /// Calls `listener` with a few words at each stage of the search for a loop's proof.
    pub fn on_search(self, listener: impl FnMut(&str) + 'static) -> Slicer {
        Slicer { on_search: Box::new(listener), ..self }
    }

    /// Whoever has stopped a search still wants its best result, which takes a few times as long
    /// to check as `verifying` took.
    pub(crate) fn limits_for_final_check(&self, mut limits: Limits, verifying: Duration) -> Limits {
        let least = Instant::now() + 3 * verifying + GRACE;
        limits.deadline = limits.deadline.map(|deadline| deadline.max(least));
        match &limits.cancel {
            Some(flag) if self.lowers_cancel_flag => flag.store(false, Ordering::Relaxed),
            _ => limits.cancel = None,
        }
        limits
    }

    /// The counts of a call that `started` then, once its provers have ended.
    pub(crate) fn stats(&self, started: Instant) -> Stats {
        Stats {
            solver_queries: self.session.queries(),
            steps: self.session.steps(),
            elapsed: started.elapsed(),
        }
    }

    /// Starts the clock and the counts for one call.
    pub(crate) fn begin(&mut self) -> Limits {
        self.session.reset_counts();
        let mut limits = self.limits.clone();
        limits.deadline = self.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        limits
    }
}

#[cfg(test)]
mod tests {
    use pslice_syntax::Program;

    use crate::Slicer;

    #[test]
    fn each_call_counts_its_own_steps() {
        let program =
            Program::parse("test.pw", "var b: bool; pre 1/2; post b; b ~ flip(1/2)").unwrap();
        let mut slicer = Slicer::new();
        let [first, second] = [(); 2].map(|()| slicer.verify(&program).unwrap().stats.steps);
        assert!(first > 0 && first == second, "{first} {second}");
    }
}
