//! What stops a computation: time, memory, the user, or a count of steps.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crate::Store;
use crate::tuning::Tuning;

/// The result of a computation that may be stopped.
pub type Result<T> = std::result::Result<T, Interrupt>;

/// Why a computation stopped. The store stays valid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interrupt {
    /// The deadline passed.
    Timeout,
    /// The cancel flag was raised.
    Cancelled,
    /// The diagrams outgrew their memory budget, given here in bytes.
    Memory(usize),
    /// A number or a degree grew past its limit.
    TooLarge,
    /// The steps granted by [`Store::within`] are used up.
    Allowance,
}

impl fmt::Display for Interrupt {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Interrupt::Timeout => f.write_str("the time limit was reached"),
            Interrupt::Cancelled => f.write_str("the run was interrupted"),
            Interrupt::Memory(bytes) => {
                write!(f, "the expectations outgrew the memory budget of {} MB", bytes >> 20)
            }
            Interrupt::TooLarge => write!(
                f,
                "a number grew past {} digits, or a degree past {}",
                pslice_number::MAX_DIGITS,
                crate::polynomial::MAX_DEGREE
            ),
            Interrupt::Allowance => f.write_str("the effort was used up"),
        }
    }
}

impl std::error::Error for Interrupt {}

/// The resources that a [`Store`] may use.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// When to stop.
    pub deadline: Option<Instant>,
    /// Raised by another thread to stop.
    pub cancel: Option<Arc<AtomicBool>>,
    /// The bytes that diagrams and caches may take.
    pub memory: usize,
    /// A second flag that stops the work, for a caller who may drop `cancel` for a last piece of
    /// it.
    pub abort: Option<Arc<AtomicBool>>,
    /// Where methods for large inputs take over.
    #[doc(hidden)]
    pub tuning: &'static Tuning,
}

impl Default for Limits {
    fn default() -> Limits {
        let tuning = &Tuning::USUAL;
        Limits { deadline: None, cancel: None, memory: 1024 << 20, abort: None, tuning }
    }
}

impl Limits {
    /// Fails if time is up or the run is cancelled.
    pub fn check(&self) -> Result<()> {
        if self.cancel.iter().chain(&self.abort).any(|flag| flag.load(Ordering::Relaxed)) {
            return Err(Interrupt::Cancelled);
        }
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Err(Interrupt::Timeout);
        }
        Ok(())
    }
}

pub(crate) struct Budget {
    pub limits: Limits,
    pub bytes: usize,
    steps: u64,
    last_step: u64,
    next_look: u64,
}

impl Budget {
    /// Reading the clock at every step would cost more than the step.
    const STEPS_BETWEEN_LOOKS: u64 = 512;

    pub fn new(limits: Limits) -> Budget {
        Budget { limits, bytes: 0, steps: 0, last_step: u64::MAX, next_look: 0 }
    }
}

impl AsMut<Store> for Store {
    fn as_mut(&mut self) -> &mut Store {
        self
    }
}

impl Store {
    /// The limits in force.
    pub fn limits_mut(&mut self) -> &mut Limits {
        &mut self.budget.limits
    }

    /// The thresholds in force.
    #[doc(hidden)]
    pub fn tuning(&self) -> &'static Tuning {
        self.budget.limits.tuning
    }

    /// The work done so far. The count is the same on every machine.
    pub fn steps(&self) -> u64 {
        self.budget.steps
    }

    /// The work that may still be done within the innermost [`Store::within`].
    pub fn steps_left(&self) -> u64 {
        self.budget.last_step.saturating_sub(self.budget.steps)
    }

    /// Counts work, and fails if a limit has been reached.
    pub fn spend(&mut self, steps: usize) -> Result<()> {
        let budget = &mut self.budget;
        budget.steps += steps as u64;
        if budget.steps > budget.last_step {
            return Err(Interrupt::Allowance);
        }
        if budget.steps >= budget.next_look {
            budget.limits.check()?;
            self.reserve(0)?;
            self.budget.next_look = self.budget.steps + Budget::STEPS_BETWEEN_LOOKS;
        }
        Ok(())
    }

    /// Fails unless the memory budget has room for `bytes` that the caller holds.
    pub fn reserve(&self, bytes: usize) -> Result<()> {
        let Budget { limits, bytes: held, .. } = &self.budget;
        let cached = self.cache.bytes() + self.substitutions.bytes();
        let total = bytes.saturating_add(held + self.arena.bytes() + cached);
        if total > limits.memory { Err(Interrupt::Memory(limits.memory)) } else { Ok(()) }
    }

    /// Counts `bytes` that the caller will hold for as long as the store lives.
    pub fn hold(&mut self, bytes: usize) -> Result<()> {
        self.budget.bytes += bytes;
        self.budget.limits.check().and_then(|()| self.reserve(0))
    }

    /// Runs `work` for at most `steps`, and gives `None` if it needs more.
    pub fn within<Owner: AsMut<Store>, T, E: From<Interrupt> + PartialEq>(
        owner: &mut Owner,
        steps: u64,
        work: impl FnOnce(&mut Owner) -> std::result::Result<T, E>,
    ) -> std::result::Result<Option<T>, E> {
        let budget = &mut owner.as_mut().budget;
        let outer = budget.last_step;
        budget.last_step = outer.min(budget.steps.saturating_add(steps));
        let result = work(owner);
        let budget = &mut owner.as_mut().budget;
        budget.last_step = outer;
        match result {
            Err(stop) if stop == Interrupt::Allowance.into() && budget.steps <= outer => Ok(None),
            result => result.map(Some),
        }
    }
}
