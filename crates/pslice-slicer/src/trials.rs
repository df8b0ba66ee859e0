//! Slices a program whose proof was searched for.
//!
//! A smaller portion may need another invariant, or reach other states. So each portion is a claim
//! of its own: it is refuted from a few initial states if that is easy, and otherwise searched
//! afresh. Only portions that are *false* raise the lower bound.

use pslice_expectation::{State, Store};
use pslice_syntax::{Portion, Program};
use pslice_vcgen::{Obligation, Result};

use pslice_check::Job;
use pslice_check::Prover;
use pslice_infer::{Depth, Failure, failure_from};
use pslice_vcgen::rules::{Claim, Imprecision};

use crate::methods::Findings;
use crate::subset::subsets;
use crate::verify::verify;
use crate::weight::is_unit;
use crate::words::{self, Basis};
use crate::{FoundAnnotation, Need, Progress, Status, dependency, explain};

enum Truth {
    True(Vec<FoundAnnotation>),
    /// With the reason.
    False(String),
    Unknown,
}

pub(crate) struct Trials<'a, 'p> {
    prover: &'a mut Prover<'p>,
    obligations: &'a [Obligation],
    findings: &'a mut Findings,
    /// How far a portion's search goes, and the steps that it gets.
    depth: Depth,
    steps: u64,
    /// The one that refuted a portion last comes first.
    witnesses: Vec<State>,
}

impl AsMut<Store> for Trials<'_, '_> {
    fn as_mut(&mut self) -> &mut Store {
        self.prover.store()
    }
}

impl<'a, 'p> Trials<'a, 'p> {
    /// For a program whose own search has just ended at `depth`.
    pub fn new(
        prover: &'a mut Prover<'p>,
        obligations: &'a [Obligation],
        findings: &'a mut Findings,
        depth: Depth,
    ) -> Trials<'a, 'p> {
        let steps = 2 * (prover.store().steps() + prover.store().tuning().attempt_steps);
        let mut witnesses = Vec::new();
        for distance in [2, 0] {
            let steps = prover.store().tuning().attempt_steps;
            let sample =
                |prover: &mut Prover| pslice_infer::initial_states(&mut prover.vcgen, distance);
            let states = Store::within(prover, steps, sample).ok().flatten().unwrap_or_default();
            witnesses
                .extend(states.into_iter().take(prover.store().tuning().portion_witnesses / 2));
        }
        witnesses.dedup();
        Trials { prover, obligations, findings, depth: depth.max(Depth::QUICK), steps, witnesses }
    }

    /// Takes single statements out, and then tries all portions by size, for `steps` in all.
    pub fn smallest(&mut self, steps: u64, listener: &mut dyn FnMut(Progress)) -> Result<()> {
        let search = |trials: &mut Self| {
            trials.take_out_singly(listener)?;
            trials.try_by_size(listener)
        };
        Store::within(self, steps, search).map(drop)
    }

    /// Says for each statement of the best slice whether the claim is false without it.
    pub fn explain(&mut self, steps: u64) {
        let (program, best) = (self.prover.program(), self.findings.best().clone());
        self.findings.needs = explain::needs_by(self, program, &best, steps, |trials, open| {
            for (fewer, need) in open {
                *need = match trials.truth(&fewer)? {
                    Truth::True(_) => Need::CouldGo,
                    Truth::False(reason) => Need::Needed(reason),
                    Truth::Unknown => Need::Undecided,
                };
            }
            Ok(())
        });
    }

    fn take_out_singly(&mut self, listener: &mut dyn FnMut(Progress)) -> Result<()> {
        let program = self.prover.program();
        let holds_pin = Portion::keeping(program, []);
        for id in program.statements().filter(|&id| is_unit(&program[id]) && !holds_pin.keeps(id)) {
            if self.findings.best().keeps(id) {
                let fewer = explain::without(program, self.findings.best(), id);
                if let Truth::True(annotations) = self.truth(&fewer)? {
                    self.adopt(fewer, annotations, listener);
                }
            }
        }
        Ok(())
    }

    fn try_by_size(&mut self, listener: &mut dyn FnMut(Progress)) -> Result<()> {
        let program = self.prover.program();
        let (holds_pin, candidates) =
            (Portion::keeping(program, []), dependency::candidates(&self.prover.vcgen));
        let units = candidates.kept().filter(|&id| is_unit(&program[id]) && !holds_pin.keeps(id));
        let (loops, counted): (Vec<_>, Vec<_>) = units.partition(|&id| program[id].is_loop());
        let (pinned_size, mut are_all_false) = (holds_pin.size(program), true);
        for size in pinned_size..self.findings.best().size(program) {
            for chosen in subsets(&counted, size - pinned_size) {
                // A loop with nothing left in it has no size, but may still hang.
                let least = Portion::keeping(program, chosen);
                let empty: Vec<_> = loops.iter().copied().filter(|&id| !least.keeps(id)).collect();
                for more in (0..=empty.len()).flat_map(|count| subsets(&empty, count)) {
                    let portion = Portion::keeping(program, least.kept().chain(more));
                    match self.truth(&portion)? {
                        Truth::True(annotations) => {
                            self.adopt(portion, annotations, listener);
                            return Ok(());
                        }
                        Truth::False(_) => {}
                        Truth::Unknown => are_all_false = false,
                    }
                }
            }
            if are_all_false {
                self.findings.lower_bound = size + 1;
                listener(Progress {
                    size: self.findings.best().size(program),
                    lower_bound: size + 1,
                });
            }
        }
        Ok(())
    }

    fn adopt(
        &mut self,
        portion: Portion,
        annotations: Vec<FoundAnnotation>,
        listener: &mut dyn FnMut(Progress),
    ) {
        listener(Progress {
            size: portion.size(self.prover.program()),
            lower_bound: self.findings.lower_bound,
        });
        self.findings.annotations.push((portion.clone(), annotations));
        self.findings.portions.push(portion);
    }

    fn truth(&mut self, portion: &Portion) -> Result<Truth> {
        let tuning = self.prover.store().tuning();
        self.prover.store().spend(portion.kept().count())?;
        for place in 0..self.witnesses.len() {
            let refute = |trials: &mut Self| trials.failure_in_witness(portion, place);
            if let Some(message) = Store::within(self, tuning.attempt_steps / 2, refute)?.flatten()
            {
                self.witnesses[..=place].rotate_right(1);
                return Ok(Truth::False(message));
            }
        }
        self.searched_truth(portion)
    }

    /// How `portion` fails from the witness at `place`, if that is confirmed.
    fn failure_in_witness(&mut self, portion: &Portion, place: usize) -> Result<Option<String>> {
        let (vcgen, state) = (&mut self.prover.vcgen, &self.witnesses[place]);
        let most_states = vcgen.store.tuning().reached_states.div_ceil(4);
        let Some(Failure { condition, state, mut labelling }) =
            failure_from(vcgen, portion, self.obligations, state, most_states)?
        else {
            return Ok(None);
        };
        if !self.prover.confirm(&mut labelling)? {
            return Ok(None);
        }
        let basis =
            if Imprecision::LoopValue.is_in(&labelling) { Basis::SomeRuns } else { Basis::AllRuns };
        let failure = words::Failure { condition: &condition, state: &state, portion, basis };
        Ok(Some(failure.counterexample(&mut self.prover.vcgen).message))
    }

    fn searched_truth(&mut self, portion: &Portion) -> Result<Truth> {
        let program = self.prover.program();
        let text = program.text_of(portion, self.findings.pre.as_deref());
        let Ok(smaller) = Program::parse("the portion", &text) else { return Ok(Truth::Unknown) };
        let (depth, most_steps) = (self.depth, self.steps);
        let verification = self.prover.delegate(|job| {
            let job = Job {
                program: &smaller,
                claim: Claim::of(&smaller),
                steps: job.steps.min(most_steps),
                ..job
            };
            Ok(verify(&job, depth, &mut |_| {}).ok().map(|(verification, _)| verification))
        })?;
        self.prover.store().limits_mut().check()?;
        let Some(verification) = verification else { return Ok(Truth::Unknown) };
        if verification.status == Status::Verified {
            // The loops of the text are those of the portion, in the same order.
            let theirs = smaller.statements().filter(|&id| smaller[id].is_loop());
            let ours: Vec<_> =
                theirs.zip(portion.kept().filter(|&id| program[id].is_loop())).collect();
            let moved = verification.annotations.into_iter().filter_map(|found| {
                let &(_, statement) = ours.iter().find(|(id, _)| *id == found.statement)?;
                Some(FoundAnnotation { statement, ..found })
            });
            return Ok(Truth::True(moved.collect()));
        }
        let failure =
            verification.conditions.into_iter().find_map(|condition| condition.counterexample);
        Ok(match failure.filter(|_| verification.claim_holds == Some(false)) {
            Some(failure) => {
                self.witnesses.truncate(self.prover.store().tuning().portion_witnesses - 1);
                self.witnesses.insert(0, words::failing_state(&self.prover.vcgen, &failure));
                Truth::False(failure.message)
            }
            None => Truth::Unknown,
        })
    }
}
