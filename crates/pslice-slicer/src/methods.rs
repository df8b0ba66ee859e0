//! Runs the slice graph and the search, and keeps what they find.

use pslice_expectation::Store;
use pslice_syntax::{Portion, StatementId, StatementKind};
use pslice_vcgen::{Labelling, Obligation, Obstacle, Result};
use rustc_hash::FxHashMap;

use crate::graph::{Bypassed, Wanted};
use crate::prover::{Check, Prover};
use crate::smallest::Search;
use crate::{Need, Progress, dependency};

/// The steps that the paper's labels get, beyond a multiple of what verifying took, before forgetful ones
/// are used instead.
const EXACT_LABEL_STEPS: u64 = 300_000;
/// A verification that takes more steps than this is a noticeable wait.
const COSTLY_STEPS: u64 = 50_000;

/// What a method has found so far. It is complete whenever the method is stopped.
#[derive(Default)]
pub(crate) struct Findings {
    /// Portions that verify, the best last.
    pub portions: Vec<Portion>,
    pub lower_bound: usize,
    /// Why the slice graph could bypass statements.
    pub reasons: FxHashMap<StatementId, String>,
    pub needs: Vec<(StatementId, Need)>,
    /// The text of a computed `pre`.
    pub pre: Option<String>,
}

pub(crate) struct Run<'a, 'p> {
    pub prover: &'a mut Prover<'p>,
    pub obligations: &'a [Obligation],
    pub findings: &'a mut Findings,
    pub verifying_steps: u64,
}

impl Run<'_, '_> {
    /// One least path through the slice graph of the labelling's portion. False if nothing goes.
    ///
    /// The paper's labels can grow exponentially on a program that leaves variables unassigned, as slices do.
    /// If they take more than `patience` beyond a multiple of verifying, forgetful labels are used instead.
    pub fn graph_round(&mut self, labelling: Labelling, patience: u64) -> Result<bool> {
        let (program, obligations, mut portion) =
            (self.prover.program(), self.obligations, labelling.portion.clone());
        let mut labelling = labelling.unforgetful();
        let label = |prover: &mut Prover| {
            prover.generator.conditions(&mut labelling, program.body(), obligations)
        };
        if Store::within(self.prover, patience + 2 * self.verifying_steps, label)?.is_none() {
            labelling = self.prover.generator.forgetful(portion.clone(), obligations);
            if !matches!(
                self.prover.check_labelled(&mut labelling, program.body(), obligations)?,
                Check::Holds
            ) {
                return Ok(false);
            }
        }
        let mut bypassed = Bypassed::new();
        self.prover.slice_graph(&mut labelling, obligations, Wanted::Useful)?.cut(
            program,
            &mut portion,
            &mut bypassed,
        );
        let Some(portion) = self.solvable(portion, &labelling.portion)? else { return Ok(false) };
        bypassed.retain(|(statement, _)| !portion.keeps(*statement));
        self.findings.portions.push(portion);
        self.findings.reasons.extend(self.prover.bypass_reasons(&bypassed));
        Ok(bypassed.iter().any(|(statement, _)| program[*statement].kind != StatementKind::Skip))
    }

    /// A loop with no annotation is solved anew in the slice, and a removal can leave it with infinitely many
    /// states. Such loops then keep the bodies that they have in `before`.
    fn solvable(&mut self, portion: Portion, before: &Portion) -> Result<Option<Portion>> {
        let program = self.prover.program();
        let solved =
            portion.kept().filter(|&id| matches!(program[id].kind, StatementKind::While(_, None)));
        let bodies: Vec<_> =
            solved.flat_map(|id| program.within(id)).filter(|&inner| before.keeps(inner)).collect();
        if bodies.is_empty() {
            return Ok(Some(portion));
        }
        let restored = Portion::keeping(program, portion.kept().chain(bodies));
        for attempt in [portion, restored] {
            let mut labelling = self.prover.generator.forgetful(attempt, self.obligations);
            let label = |obligation: &Obligation| {
                self.prover.generator.wpre_block(
                    &mut labelling,
                    program.body(),
                    obligation.post,
                    obligation.goal,
                )
            };
            match self.obligations.iter().map(label).find_map(Result::err) {
                None => return Ok(Some(labelling.portion)),
                Some(Obstacle::Unsolvable(..)) => {}
                Some(obstacle) => return Err(obstacle),
            }
        }
        Ok(None)
    }

    pub fn smallest(
        &mut self,
        mut labelling: Labelling,
        effort: u64,
        listener: &mut dyn FnMut(Progress),
    ) -> Result<()> {
        let program = self.prover.program();
        let dependency = self.best().clone();
        let search = |run: &Self| {
            Search::new(
                run.prover,
                program.body(),
                run.obligations.to_vec(),
                dependency::candidates(program),
                Some(run.best().clone()),
            )
        };
        listener(Progress { size: dependency.size(program), lower_bound: 0 });
        // The slice graph costs several verifications. Where that is much, a tiny slice is worth a look first.
        if self.verifying_steps > COSTLY_STEPS {
            let mut tiny = search(self);
            tiny.glance(self.prover, self.verifying_steps / 2)?;
            if tiny.is_proved(self.prover) {
                self.adopt(tiny);
                return Ok(());
            }
        }

        let mut rounds = || loop {
            match self.graph_round(
                std::mem::replace(&mut labelling, Labelling::new(dependency.clone())),
                EXACT_LABEL_STEPS,
            ) {
                Ok(true) => labelling = Labelling::new(self.best().clone()),
                // A slice of a loop with no annotation need not be solvable.
                Ok(false) | Err(Obstacle::Unsolvable(..)) => return Ok(()),
                Err(obstacle) => return Err(obstacle),
            }
        };
        let stopped = rounds();
        if dependency.size(program) < self.best().size(program) {
            self.improve(dependency);
        }
        stopped?;

        let mut search = search(self).reporting_to(listener);
        let stopped = search.run(self.prover, effort);
        self.adopt(search);
        stopped
    }

    fn adopt(&mut self, search: Search) {
        self.findings.lower_bound = search.lower_bound;
        search.best.into_iter().for_each(|best| self.improve(best));
    }

    fn best(&self) -> &Portion {
        &self.findings.portions[self.findings.portions.len() - 1]
    }

    /// The slice graph's reasons hold only for a slice that goes on from its own.
    fn improve(&mut self, better: Portion) {
        if !better.kept().all(|statement| self.best().keeps(statement)) {
            self.findings.reasons.clear();
        }
        self.findings.portions.push(better);
    }
}
