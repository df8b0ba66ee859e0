//! Runs the slice graph and the search, and keeps what they find.

use pslice_expectation::Store;
use pslice_syntax::{Portion, StatementId};
use pslice_vcgen::rules::Form;
use pslice_vcgen::solve::Treatment;
use pslice_vcgen::{Labelling, Obligation, Obstacle, Result};

use crate::explain::{self, Reasons};
use crate::graph::{BlockGraph, Wanted};
use crate::portion_check::{Check, check_labelled};
use crate::smallest::Search;
use crate::{FoundAnnotation, Need, Progress, ValueGap, ValueRange, dependency, nodes};
use pslice_check::Prover;

/// What a method has found so far. It is complete whenever the method is stopped.
pub(crate) struct Findings {
    /// Portions that verify, the best last. The first is the whole program.
    pub portions: Vec<Portion>,
    pub lower_bound: usize,
    /// The dependency slice.
    pub dependency: Portion,
    /// The statements that bear on the claim in any way.
    pub relevant: Portion,
    /// Why the slice graph could bypass statements.
    pub reasons: Reasons,
    pub needs: Vec<(StatementId, Need)>,
    /// The text of a computed `pre`.
    pub pre: Option<String>,
    pub value_gap: Option<ValueGap>,
    pub value_range: Option<ValueRange>,
    /// Annotations that were found, each with the portion that they prove.
    pub annotations: Vec<(Portion, Vec<FoundAnnotation>)>,
}

impl Findings {
    pub fn best(&self) -> &Portion {
        &self.portions[self.portions.len() - 1]
    }
}

pub(crate) struct Run<'a, 'p> {
    pub prover: &'a mut Prover<'p>,
    pub obligations: &'a [Obligation],
    /// How the proof gives loops their values.
    pub treatment: &'a Treatment,
    pub findings: &'a mut Findings,
    pub verifying_steps: u64,
}

impl AsMut<Store> for Run<'_, '_> {
    fn as_mut(&mut self) -> &mut Store {
        self.prover.store()
    }
}

impl<'p> Run<'_, 'p> {
    /// The least path through the slice graph of the labelling's portion.
    ///
    /// The paper's labels can grow exponentially on a program that leaves variables unassigned.
    /// If they take more than `steps` beyond a multiple of verifying, forgetful labels
    /// are used instead.
    pub fn graph(&mut self, labelling: Labelling, steps: u64) -> Result<()> {
        let (program, obligations) = (self.prover.program(), self.obligations);
        let start = labelling.portion.clone();
        let mut labelling = labelling.unforgetful();
        let steps =
            steps + self.prover.store().tuning().exact_label_verifications * self.verifying_steps;
        let label = |prover: &mut Prover| {
            prover.vcgen.conditions(&mut labelling, program.body(), obligations)
        };
        if Store::within(self.prover, steps, label)?.is_none() {
            tracing::info!("the paper's labels are too large, so the graph has forgetful ones");
            labelling =
                self.prover.vcgen.forgetful(self.treatment.labelling(start.clone()), obligations);
            let check = check_labelled(self.prover, &mut labelling, program.body(), obligations)?;
            if !matches!(check, Check::Holds) {
                return Ok(());
            }
        }

        let graph =
            BlockGraph::of_program(self.prover, &mut labelling, obligations, Wanted::Useful)?;
        let (mut portion, mut bypasses) = (start.clone(), Vec::new());
        graph.cut(program, &mut portion, &mut bypasses);
        let Some(portion) = self.solvable(portion)? else { return Ok(()) };
        bypasses.retain(|bypass| !bypass.statements.iter().any(|&id| portion.keeps(id)));
        self.findings.portions.push(portion);
        // Any other label is not the program's expectation at its point, and would be a false reason.
        if !labelling.has_forgotten() && start == Portion::whole(program) {
            for bypass in &bypasses {
                let reason = explain::bypass_reason(&mut self.prover.vcgen, bypass);
                self.findings
                    .reasons
                    .extend(bypass.statements.iter().map(|&id| (id, reason.clone())));
            }
        }
        Ok(())
    }

    /// A loop with no annotation is solved anew in the slice, and a removal can leave it with
    /// infinitely many states. Such loops then keep their whole bodies.
    fn solvable(&mut self, portion: Portion) -> Result<Option<Portion>> {
        let (program, vcgen) = (self.prover.program(), &mut self.prover.vcgen);
        let solved = portion.kept().filter(|&id| vcgen.form(id) == Form::SolvedLoop);
        let bodies: Vec<_> = solved.flat_map(|id| program.within(id)).collect();
        if bodies.is_empty() {
            return Ok(Some(portion));
        }
        let restored = Portion::keeping(program, portion.kept().chain(bodies));
        for attempt in [portion, restored] {
            // The first label is not enough: a loop inside an annotated one is solved only for that
            // one's conditions.
            let mut labelling =
                vcgen.forgetful(self.treatment.labelling(attempt), self.obligations);
            match vcgen.conditions(&mut labelling, program.body(), self.obligations) {
                Ok(_) => return Ok(Some(labelling.portion)),
                Err(Obstacle::Unsolvable(..)) => tracing::info!("a sliced loop cannot be solved"),
                Err(obstacle) => return Err(obstacle),
            }
        }
        Ok(None)
    }

    /// The search for the smallest slice, from the better of the dependency slice and the graph's.
    pub fn smallest(
        &mut self,
        labelling: Labelling,
        effort: u64,
        listener: &mut dyn FnMut(Progress),
    ) -> Result<()> {
        listener(Progress { size: self.best().size(self.prover.program()), lower_bound: 0 });
        let mut search = self.search().reporting_to(listener);
        let stopped = self.search_with_graph(&mut search, labelling, effort);
        self.adopt(search);
        stopped
    }

    fn search_with_graph(
        &mut self,
        search: &mut Search,
        labelling: Labelling,
        effort: u64,
    ) -> Result<()> {
        search.use_exactness(self.prover, effort / 2 + self.verifying_steps)?;
        // The slice graph costs several verifications. Where that is much, tiny slices go first.
        if self.verifying_steps > self.prover.store().tuning().costly_steps {
            if !search.is_proved() {
                search.try_tiny_sizes(self.prover, self.verifying_steps / 2)?;
            }
            if search.is_proved() {
                return Ok(());
            }
        }
        // What has gone already may be more than the graph would see.
        let labelling = match &search.best {
            Some(best) if best != self.best() => Labelling::new(best.clone()),
            _ => labelling,
        };
        let steps = effort.max(self.prover.steps_for(1)).saturating_add(self.verifying_steps);
        let label_steps = self.prover.store().tuning().exact_label_steps;
        match Store::within(self, steps, |run| run.graph(labelling, label_steps)) {
            // A slice of a loop with no annotation need not be solvable.
            Ok(Some(())) | Err(Obstacle::Unsolvable(..)) => search.offer(self.best()),
            Ok(None) => tracing::info!("the slice graph has used up its steps"),
            Err(obstacle) => return Err(obstacle),
        }
        if search.is_near_proof() {
            return search.run(self.prover, effort);
        }
        // Far from a proof, the search gets what the earlier phases have left of one budget.
        let spent = self.prover.store().steps() - self.verifying_steps;
        let budget = effort.saturating_add(effort / 2 + self.verifying_steps);
        search.run(self.prover, budget.saturating_sub(spent).clamp(effort / 4, effort))
    }

    /// Drops whole nodes, and then entries of the others. False if no node can go.
    pub fn nodes_first(&mut self, effort: u64, listener: &mut dyn FnMut(Progress)) -> Result<bool> {
        let start = self.best().clone();
        let Some(fewer) = nodes::fewest(self.prover, &start, self.obligations, effort)? else {
            return Ok(false);
        };
        self.improve(fewer.clone());
        // This search's lower bound speaks only of the nodes that are left.
        let mut listener = |progress| listener(Progress { lower_bound: 0, ..progress });
        let (vcgen, obligations) = (&self.prover.vcgen, self.obligations.to_vec());
        let search =
            Search::new(vcgen, vcgen.program.body(), obligations, fewer.clone(), Some(fewer));
        let mut search = search.reporting_to(&mut listener);
        let stopped = search.run(self.prover, effort / 2);
        search.lower_bound = 0;
        self.adopt(search);
        stopped.map(|()| true)
    }

    fn search<'s>(&self) -> Search<'s>
    where
        'p: 's,
    {
        let (program, best) = (self.prover.program(), Some(self.best().clone()));
        let (obligations, allowed) =
            (self.obligations.to_vec(), dependency::candidates(&self.prover.vcgen));
        Search::new(&self.prover.vcgen, program.body(), obligations, allowed, best)
    }

    fn adopt(&mut self, search: Search) {
        self.findings.lower_bound = search.lower_bound;
        if let Some(best) = search.best {
            self.improve(best);
        }
    }

    fn best(&self) -> &Portion {
        self.findings.best()
    }

    /// The slice graph's reasons hold only for a slice that goes on from its own.
    fn improve(&mut self, better: Portion) {
        if !better.kept().all(|statement| self.best().keeps(statement)) {
            self.findings.reasons.clear();
        }
        self.findings.portions.push(better);
    }
}
