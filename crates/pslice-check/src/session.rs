//! The solver behind the algebra, and the count of what both have done.

use std::cell::{Cell, RefCell};

use pslice_smt::{ProcessSolver, Solver};

/// What all provers of one caller share. It keeps a solver alive between questions.
#[derive(Default)]
pub struct Session {
    solver: RefCell<Option<Box<dyn Solver>>>,
    /// Whether the user named the solver, so that it is asked about every condition.
    pub(crate) is_named: bool,
    has_searched: Cell<bool>,
    queries: Cell<u64>,
    pub(crate) steps: Cell<u64>,
}

impl Session {
    /// One in which `solver` gives a second opinion on every condition.
    pub fn with_solver(solver: Box<dyn Solver>) -> Session {
        Session { solver: RefCell::new(Some(solver)), is_named: true, ..Session::default() }
    }

    /// Whether there is a solver. Unless one was named, this looks for one that is installed.
    pub fn has_solver(&self) -> bool {
        let mut solver = self.solver.borrow_mut();
        if solver.is_none() && !self.has_searched.replace(true) {
            *solver = ProcessSolver::installed().next().map(|solver| Box::new(solver) as _);
        }
        solver.is_some()
    }

    /// Puts one `question` to the solver, if there is any.
    pub fn query<T>(&self, question: impl FnOnce(&mut dyn Solver) -> T) -> Option<T> {
        self.queries.set(self.queries.get() + u64::from(self.has_solver()));
        Some(question(self.solver.borrow_mut().as_deref_mut()?))
    }

    /// The questions that the solver has been asked.
    pub fn queries(&self) -> u64 {
        self.queries.get()
    }

    /// The steps of the provers that have ended.
    pub fn steps(&self) -> u64 {
        self.steps.get()
    }

    /// Starts both counts again.
    pub fn reset_counts(&self) {
        self.queries.set(0);
        self.steps.set(0);
    }
}
