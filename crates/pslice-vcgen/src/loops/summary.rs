//! An inner loop, as the termination proof of an outer loop sees it.

use pslice_expectation::Expectation;
use pslice_syntax::StatementId;

use super::Loop;
use crate::{Generator, Labelling, Result};

impl Generator<'_> {
    /// From `T` the loop ends in some state with `!G && T`, and leaves alone what it does not assign.
    /// So it gives at least the least value of `post` over those states.
    pub(super) fn summary(
        &mut self,
        labelling: &mut Labelling,
        id: StatementId,
        looping: &Loop,
        terminates_from: Expectation,
        post: Expectation,
    ) -> Result<Expectation> {
        let assigned = self
            .assigned_by(self.program.within(id).filter(|&inner| labelling.portion.keeps(inner)));
        let mut worst = post;
        if assigned.iter().any(|&var| self.store.mentions(post, var)) {
            // The worst exit is found for each entry state: one unknown shared between paths would be unsound.
            let exit_states = self.store.mul(looping.exits, terminates_from)?;
            let infimum = self.store.infimum(post, exit_states, &assigned, self.ghosts.huge)?;
            labelling.approximate |= !infimum.is_exact;
            worst = infimum.value;
        }
        Ok(self.store.mul(terminates_from, worst)?)
    }
}
