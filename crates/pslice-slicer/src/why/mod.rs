//! Why a claim fails.
//!
//! Taking statements out explains nothing, since the empty program fails too. So statements are
//! *freed*: their targets get the best values. A *cause* is a set of statements with which the failure
//! remains when all the others are freed.
//!
//! | file | job |
//! | --- | --- |
//! | `question.rs` | Which failure is explained, and whether it remains with some statements freed. |
//! | `search.rs` | Finds a smallest cause, and the single repairs. |
//! | `evidence.rs` | Has the cause checked, and says how it fails. |

mod evidence;
mod question;
mod search;

use std::time::Instant;

use pslice_expectation::Limits;
use pslice_syntax::{Diagnostic, InputError, Program};

use self::question::Question;
use self::search::CauseSearch;
use crate::verify::verification_of;
use crate::{Cause, Slicer, Status, Verification, Why};
use pslice_check::{Job, Prover, Stop};
use pslice_vcgen::rules::Annotations;

impl Slicer {
    /// Verifies `program`, and if it is refuted, finds the fewest statements that force the failure.
    ///
    /// The search has the [effort](Slicer::effort) of one for a slice, and can be stopped like one.
    pub fn why(&mut self, program: &Program) -> Result<Why, InputError> {
        let (started, limits) = (Instant::now(), self.begin());
        let mut verification =
            verification_of(&Job::of(program, &self.session, limits.clone()), &mut self.on_search)?;
        let mut cause = None;
        if verification.status == Status::Refuted {
            let found = self.find_cause(program, &verification, limits, started);
            let reason = match found {
                Ok(Some(_)) => None,
                Ok(None) => Some(
                    "pslice could not show that the failure remains when statements give other values; \
                     ranges on the variables of its loops, such as `int[0..9]`, may help".to_owned(),
                ),
                Err(Stop::Obstacle(obstacle)) => Some(obstacle.to_string()),
                Err(Stop::Refused(error)) => return Err(error),
            };
            let warning =
                |reason| Diagnostic::error(format!("no cause is given: {reason}")).into_warning();
            verification.diagnostics.extend(reason.map(warning));
            cause = found.ok().flatten();
        }
        verification.stats = self.stats(started);
        Ok(Why { verification, cause })
    }

    fn find_cause(
        &mut self,
        program: &Program,
        verification: &Verification,
        limits: Limits,
        started: Instant,
    ) -> Result<Option<Cause>, Stop> {
        let _span = tracing::info_span!("why").entered();
        let verifying = started.elapsed();
        let job = Job::of(program, &self.session, limits.clone());
        let mut prover = Prover::new(&job, &Annotations::default())?;
        let Some((question, state)) = Question::of(&mut prover, verification)? else {
            return Ok(None);
        };
        let effort = prover.steps_for(self.effort);
        let findings =
            CauseSearch::new(&mut prover, &question, state, &mut self.on_progress).run(effort);
        drop(prover);

        // The search may have left its store full.
        let job = Job { limits: self.limits_for_final_check(limits, verifying), ..job };
        let mut prover = Prover::new(&job, &Annotations::default())?;
        let Some(question) = Question::new(&mut prover, question.subject)? else { return Ok(None) };
        evidence::confirmed(&job, &mut prover, &question, findings)
    }
}
