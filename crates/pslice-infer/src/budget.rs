//! The steps for one try.

use pslice_expectation::{Interrupt, Store};
use pslice_vcgen::{Obstacle, Result};

/// Runs `work` for the steps of one attempt. Running out of them, or into a form that a linear
/// program cannot express, only means that nothing is found.
pub(crate) fn attempt<Owner: AsMut<Store>, T>(
    owner: &mut Owner,
    work: impl FnOnce(&mut Owner) -> Result<Option<T>>,
) -> Result<Option<T>> {
    let steps = 4 * owner.as_mut().tuning().attempt_steps;
    match Store::within(owner, steps, work) {
        Err(Obstacle::Interrupt(Interrupt::TooLarge)) => Ok(None),
        found => Ok(found?.flatten()),
    }
}
