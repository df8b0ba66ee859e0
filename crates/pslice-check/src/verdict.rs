//! From a proof to a verdict.

use pslice_expectation::{State, Verdict as Decision};
use pslice_smt::Opinion;
use pslice_syntax::Portion;
use pslice_vcgen::rules::{Freed, Pre, Proof, Side, can_refute, has_tables};
use pslice_vcgen::{Condition, Labelling, Obstacle, Result, Specification};

use crate::prover::{Job, Prover, Stop};
use crate::subject::failure_in;

/// What a proof shows of a claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Every condition holds, so the claim does.
    Verified,
    /// A condition fails by a fault of the program or of its annotations.
    Refuted,
    /// Neither is shown.
    Unknown,
}

/// What became of one condition.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Standing {
    /// It holds.
    Holds,
    /// It fails in this state, and nothing that pslice computed is to blame.
    Fails(State),
    /// It fails in this state, but perhaps only because something computed for it is too weak.
    Unmet(State),
    /// It is undecided, for this reason.
    Open(String),
}

/// How much trouble a check takes. No mode verifies what another would refute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Every condition is decided as far as it can be.
    Full,
    /// The same, but a solver gets little time.
    Brief,
    /// For a proof that may well be wrong: the check is brief, and ends at the first condition that is not
    /// shown.
    Trial,
}

/// A checked proof.
pub struct Checked<'a> {
    /// Each condition with its standing. After a trial that fails, only that one.
    standings: Vec<(Condition, Standing)>,
    /// The check's own translation, which callers may go on with.
    pub prover: Prover<'a>,
    /// The claim, with the `pre` that the proof supports if it states none.
    pub specification: Specification,
    /// The labels of the whole program.
    pub labelling: Labelling,
}

impl Checked<'_> {
    /// The verdict.
    pub fn verdict(&self) -> Verdict {
        let mut standings = self.standings.iter().map(|(_, standing)| standing);
        if standings.clone().all(|standing| *standing == Standing::Holds) {
            Verdict::Verified
        } else if standings.any(|standing| matches!(standing, Standing::Fails(_))) {
            Verdict::Refuted
        } else {
            Verdict::Unknown
        }
    }

    /// Each condition with its standing.
    pub fn standings(&self) -> &[(Condition, Standing)] {
        &self.standings
    }
}

/// Checks `proof` for the claim of `job`, from a fresh translation. The algebra gets `extra_steps` for
/// each condition, which is worth it where the proof's tables took long to find.
pub fn check<'a>(
    job: &Job<'a>,
    proof: &Proof,
    mode: Mode,
    extra_steps: u64,
) -> std::result::Result<Checked<'a>, Stop> {
    let (mut prover, (specification, labelling, mut standings)) =
        job.run(&proof.annotations, |prover| {
            prover.extra_steps = extra_steps;
            let new_labelling =
                || proof.labelling(Portion::whole(job.program), Side::Proving, Freed::default());
            let mut labelling = new_labelling();
            let specification = prover.vcgen.specification(&mut labelling)?;
            if mode == Mode::Trial {
                let standings = trial(prover, &mut labelling, &specification)?;
                return Ok((specification, labelling, standings));
            }
            // A computed `pre` has left the exact labels behind, so there is nothing to save by forgetting.
            if job.claim.pre != Pre::Best {
                labelling = prover.vcgen.forgetful(labelling, &specification.obligations);
            }
            let mut decided = decide_all(prover, &mut labelling, &specification)?;
            if labelling.has_forgotten()
                && decided.iter().any(|(_, decision)| *decision != Decision::Valid)
            {
                tracing::info!("forgetful labels do not prove the claim, so the paper's are used");
                let mut papers = new_labelling();
                match decide_all(prover, &mut papers, &specification) {
                    Err(Obstacle::Unproved(_)) => {}
                    again => (decided, labelling) = (again?, papers),
                }
            }
            let standings = conclude_all(prover, &mut labelling, decided, mode)?;
            Ok((specification, labelling, standings))
        })?;
    prover.extra_steps = 0;
    // An annotation that was found may be weak, and that is no fault of the user's.
    for (_, standing) in standings.iter_mut().filter(|_| !proof.annotations.found.is_empty()) {
        if let Standing::Fails(state) = standing {
            *standing = Standing::Unmet(std::mem::take(state));
        }
    }
    assert!(!standings.is_empty(), "a claim has a condition, so no verdict is vacuous");
    Ok(Checked { standings, prover, specification, labelling })
}

/// Every condition, with what the algebra makes of it.
fn decide_all(
    prover: &mut Prover,
    labelling: &mut Labelling,
    specification: &Specification,
) -> Result<Vec<(Condition, Decision)>> {
    let conditions = prover.vcgen.all_conditions(labelling, specification)?;
    let (extra, mut decided) = (8 * prover.store().steps(), Vec::new());
    for condition in conditions {
        let decision = prover.decide_with(&condition.entailment, extra)?;
        decided.push((condition, decision));
    }
    Ok(decided)
}

/// The last word on each condition.
fn conclude_all(
    prover: &mut Prover,
    labelling: &mut Labelling,
    decided: Vec<(Condition, Decision)>,
    mode: Mode,
) -> Result<Vec<(Condition, Standing)>> {
    let (mut standings, mut is_confirmed) = (Vec::new(), None);
    for (condition, decision) in decided {
        let _span = tracing::debug_span!("condition", kind = condition.kind.name()).entered();
        let opinion = match decision {
            Decision::Valid if mode == Mode::Brief => Ok(Opinion::Valid),
            Decision::Invalid(state) if mode == Mode::Brief => Ok(Opinion::Invalid(state)),
            Decision::Open if mode == Mode::Brief => prover.ask(&condition.entailment),
            decision => prover.conclude(&condition.entailment, decision),
        };
        let standing = opinion.and_then(|opinion| match opinion {
            Opinion::Valid => Ok(Standing::Holds),
            Opinion::Unknown(cause) => Ok(Standing::Open(cause)),
            Opinion::Invalid(state) if !prover.may_refute(&condition, labelling, &state)? => {
                Ok(Standing::Unmet(state))
            }
            Opinion::Invalid(state) => {
                let confirms = is_confirmed.map_or_else(|| prover.confirm(labelling), Ok)?;
                is_confirmed = Some(confirms);
                Ok(if confirms { Standing::Fails(state) } else { Standing::Unmet(state) })
            }
        });
        standings.push(match standing {
            Err(Obstacle::Interrupt(interrupt)) => {
                (condition, Standing::Open(interrupt.to_string()))
            }
            standing => (condition, standing?),
        });
    }
    Ok(standings)
}

/// The standings of all conditions if the rules' own ones hold, or else of the first that does not.
fn trial(
    prover: &mut Prover,
    labelling: &mut Labelling,
    specification: &Specification,
) -> Result<Vec<(Condition, Standing)>> {
    let unless_valid = |prover: &mut Prover, condition: &Condition| -> Result<_> {
        Ok(match prover.ask(&condition.entailment)? {
            Opinion::Valid => None,
            Opinion::Invalid(state) => Some(vec![(condition.clone(), Standing::Unmet(state))]),
            Opinion::Unknown(cause) => Some(vec![(condition.clone(), Standing::Open(cause))]),
        })
    };
    // The claim's own conditions come first, since they cost least and fail most often.
    let body = prover.program().body();
    for obligation in &specification.obligations {
        let label = prover.vcgen.first_label(labelling, body, obligation.post, obligation.goal)?;
        let condition = prover.vcgen.condition(obligation, label)?;
        if let Some(failure) = unless_valid(prover, &condition)? {
            return Ok(failure);
        }
    }
    let mut decided = Vec::new();
    for condition in prover.vcgen.all_conditions(labelling, specification)? {
        // No other proof would do better on the range of `post`, so that is left to the end.
        if condition != specification.post_range
            && let Some(failure) = unless_valid(prover, &condition)?
        {
            return Ok(failure);
        }
        let decision = prover.decide(&condition.entailment)?;
        decided.push((condition, decision));
    }
    conclude_all(prover, labelling, decided, Mode::Full)
}

impl Prover<'_> {
    /// Whether the failure of `condition` in `state` is the program's, once its `labelling` is
    /// [confirmed](Prover::confirm).
    pub fn may_refute(
        &mut self,
        condition: &Condition,
        labelling: &Labelling,
        state: &State,
    ) -> Result<bool> {
        if !can_refute(condition.kind, labelling) {
            return Ok(false);
        }
        // In a table, `huge` stands for runs that were not followed, and no one value of it is theirs.
        let (store, huge) = (&self.vcgen.store, self.vcgen.huge());
        let has_huge = has_tables(labelling)
            && condition.entailment.parts().any(|part| store.mentions(part, huge));
        Ok(!has_huge || failure_in(&mut self.vcgen, labelling, condition, state)?.is_some())
    }
}
