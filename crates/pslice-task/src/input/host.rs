//! What a task takes from the program that runs it.

use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use pslice_slicer::Slicer;
use pslice_syntax::{Diagnostic, InputError};

/// The clock, the solver, the stop flag and the listeners of a task.
pub struct Host {
    pub(crate) clock: Box<dyn Fn() -> Duration>,
    pub(crate) new_slicer: Box<dyn Fn() -> Result<Slicer, InputError>>,
    pub(crate) finish: Arc<AtomicBool>,
    pub(crate) on_progress: Rc<dyn Fn(Activity)>,
    pub(crate) on_warning: Box<dyn Fn(Diagnostic)>,
}

/// What a task is doing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Activity {
    /// A few words for the user, such as "verifying".
    pub words: String,
    /// Whether they describe a result, which the task gives if it is told to finish now.
    pub has_result: bool,
}

impl Host {
    /// A host whose `clock` tells the time since the task began. [`Options::timeout`] and the
    /// seconds in a report count from then.
    ///
    /// [`Options::timeout`]: crate::Options::timeout
    pub fn new(clock: impl Fn() -> Duration + 'static) -> Host {
        Host {
            clock: Box::new(clock),
            new_slicer: Box::new(|| Ok(Slicer::new())),
            finish: Arc::default(),
            on_progress: Rc::new(|_| {}),
            on_warning: Box::new(|_| {}),
        }
    }

    /// Calls `new_slicer` for each slicer that the task needs. That chooses the solver, the memory
    /// and the flag of [`Slicer::abort_on`]. The task sets the rest.
    pub fn slicer(self, new_slicer: impl Fn() -> Result<Slicer, InputError> + 'static) -> Host {
        Host { new_slicer: Box::new(new_slicer), ..self }
    }

    /// Stops the work when `flag` is raised, as a timeout does. The best result so far is still
    /// checked and given. The flag is only read.
    pub fn finish_on(self, flag: Arc<AtomicBool>) -> Host {
        Host { finish: flag, ..self }
    }

    /// Calls `listener` as a proof or a search advances.
    pub fn on_progress(self, listener: impl Fn(Activity) + 'static) -> Host {
        Host { on_progress: Rc::new(listener), ..self }
    }

    /// Calls `listener` with each warning about the options, before the work starts. Those are no
    /// part of the outcome.
    pub fn on_warning(self, listener: impl Fn(Diagnostic) + 'static) -> Host {
        Host { on_warning: Box::new(listener), ..self }
    }
}
