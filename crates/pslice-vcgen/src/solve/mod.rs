//! Loops with no annotation: solved as finite Markov chains, and then checked like any other.

mod chain;
mod linear;
mod liveness;

use std::rc::Rc;

use pslice_expectation::{Expectation, Mixture};
use pslice_syntax::StatementId;
use rustc_hash::FxHashMap;

use crate::loops::{Demands, Loop};
use crate::{
    Condition, ConditionKind, Generator, Goal, Labelling, LoopRule, Obligation, Result, Sense,
};
use chain::{Chain, Ending, Target};

/// The most states that a loop with no annotation may have.
pub const MAX_STATES: usize = 500_000;

/// A loop's chain, and how the runs from each of its nodes end.
pub(crate) struct Solution {
    chain: Chain,
    endings: Vec<Vec<(Ending, pslice_number::Number)>>,
}

/// A solution in the form of annotations, for the solved loop and each loop inside it.
pub(crate) struct Certificate {
    solution: Rc<Solution>,
    sense: Sense,
    is_partial: bool,
    invariants: FxHashMap<StatementId, Expectation>,
    /// Where a round must make progress, and where it has. Filled in when first demanded.
    progress: FxHashMap<StatementId, [Expectation; 2]>,
}

impl Certificate {
    pub fn value(&self, id: StatementId) -> Expectation {
        self.invariants.get(&id).copied().unwrap_or(self.sense.worst())
    }

    /// What must hold before a round or an exit of the loop `id`, and the label on reaching it.
    fn claim(&self, id: StatementId, goal: Goal) -> [Expectation; 2] {
        if goal.by_support {
            self.progress.get(&id).copied().unwrap_or([Expectation::ZERO; 2])
        } else {
            [self.value(id); 2]
        }
    }

    pub fn label(&self, id: StatementId, goal: Goal) -> Expectation {
        self.claim(id, goal)[1]
    }
}

impl Generator<'_> {
    /// Solves the loop `id`, and gives the place of its certificate in the labelling.
    pub(crate) fn solve(
        &mut self,
        labelling: &mut Labelling,
        id: StatementId,
        post: Expectation,
        goal: Goal,
    ) -> Result<usize> {
        let is_partial = matches!(goal.rule, LoopRule::Partial | LoopRule::Solve { partial: true });
        let key = (id, post, goal.sense, [is_partial, goal.is_signed]);
        if let Some(&known) = labelling.certified.get(&key) {
            return Ok(known);
        }
        let solution = match labelling.solutions.get(&(id, post, goal.is_signed)) {
            Some(known) => known.clone(),
            None => {
                let _span = tracing::debug_span!("solve").entered();
                let chain = self.explore(&labelling.portion, id, post, goal.is_signed)?;
                let endings = linear::absorb(&mut self.store, &chain)?;
                labelling
                    .solutions
                    .entry((id, post, goal.is_signed))
                    .or_insert(Solution { chain, endings }.into())
                    .clone()
            }
        };
        let invariants = self.invariants(&solution, id, post, goal.sense, is_partial)?;
        let progress = FxHashMap::default();
        labelling.certificates.push(Certificate {
            solution,
            sense: goal.sense,
            is_partial,
            invariants,
            progress,
        });
        labelling.certified.insert(key, labelling.certificates.len() - 1);
        Ok(labelling.certificates.len() - 1)
    }

    fn invariants(
        &mut self,
        solution: &Solution,
        id: StatementId,
        post: Expectation,
        sense: Sense,
        is_partial: bool,
    ) -> Result<FxHashMap<StatementId, Expectation>> {
        let mut values = Vec::new();
        for endings in &solution.endings {
            let worth = |(ending, chance): &(Ending, pslice_number::Number)| {
                let worth = match *ending {
                    Ending::Exit(value) => value,
                    Ending::Hang if is_partial => sense.best(),
                    Ending::Hang | Ending::Wrong => sense.worst(),
                };
                (worth != Expectation::ZERO)
                    .then(|| (self.store.constant(chance.clone()), Mixture::from(worth)))
            };
            let terms: Vec<_> = endings.iter().filter_map(worth).collect();
            let value = self.store.mix(&terms)?;
            values.push(self.store.collapse(&value)?);
        }
        let mut invariants = self.tables(&solution.chain, &values, sense.worst())?;
        let Loop { enters, exits, .. } = *self.looping(id);
        let (running, stopped) = (
            invariants.get(&id).copied().unwrap_or(post),
            self.store.ite(exits, post, sense.worst())?,
        );
        invariants.insert(id, self.store.ite(enters, running, stopped)?);
        Ok(invariants)
    }

    /// For each loop of the chain, the expectation that has `values` at its nodes.
    fn tables(
        &mut self,
        chain: &Chain,
        values: &[Expectation],
        otherwise: Expectation,
    ) -> Result<FxHashMap<StatementId, Expectation>> {
        let mut rows = std::collections::BTreeMap::<_, Vec<_>>::new();
        for ((head, state), &value) in chain.nodes.iter().zip(values) {
            rows.entry(*head).or_default().push((state, value));
        }
        rows.into_iter()
            .map(|(head, rows)| Ok((head, self.store.table(rows, otherwise)?)))
            .collect()
    }

    /// Checks the solution, so that the solve need not be trusted.
    pub(crate) fn solution_demands(
        &mut self,
        certificate: &mut Certificate,
        place: usize,
        id: StatementId,
        looping: &Loop,
        post: Expectation,
        outer: Goal,
    ) -> Result<Demands> {
        let span = self.program[id].span;
        let goal = Goal { rule: LoopRule::Certified(place), ..outer };
        let mut demands = self.inner_demands(certificate, id, looping, post, goal)?;
        if certificate.is_partial {
            demands.on_annotation.push(self.unit_range(
                ConditionKind::Solution,
                span,
                certificate.value(id),
            )?);
            return Ok(demands);
        }
        // An invariant can still overrate states that never exit. So from each state where it promises
        // anything, the exit must come closer with positive probability.
        if certificate.progress.is_empty() {
            self.measure_progress(certificate)?;
        }
        let goal = Goal { by_support: true, ..Goal::new(Sense::Lower, goal.rule) };
        demands.on_body.extend(self.inner_demands(certificate, id, looping, post, goal)?.on_body);
        Ok(demands)
    }

    /// The invariant rule, with what the certificate says of the loop `id`.
    pub(crate) fn inner_demands(
        &mut self,
        certificate: &Certificate,
        id: StatementId,
        looping: &Loop,
        post: Expectation,
        goal: Goal,
    ) -> Result<Demands> {
        let kind = if goal.by_support { ConditionKind::Progress } else { ConditionKind::Solution };
        let (span, sense) = (self.program[id].span, goal.sense);
        let [promised, label] = certificate.claim(id, goal);
        let on_body = vec![Obligation::new(kind, span, goal, [looping.enters, promised, label])];
        let on_exit = vec![Condition::new(
            kind,
            span,
            sense,
            sense.entailment(promised, post).given(looping.exits),
        )];
        let guard = self.guard_condition(self.safe(id), span, sense, promised)?;
        Ok(Demands {
            on_annotation: guard.into_iter().map(|guard| Condition { kind, ..guard }).collect(),
            on_body,
            on_exit,
        })
    }

    fn measure_progress(&mut self, certificate: &mut Certificate) -> Result<()> {
        let chain = &certificate.solution.chain;
        let distances: Vec<_> = distances(chain)
            .into_iter()
            .map(|distance| self.store.constant(distance.into()))
            .collect();
        let before = self.store.variable(self.ghosts.distance)?;
        let mut tables: Vec<_> =
            self.tables(chain, &distances, Expectation::ZERO)?.into_iter().collect();
        tables.sort();
        for (head, distance) in tables {
            let promises = certificate.sense.promises(&mut self.store, certificate.value(head))?;
            let at_before = self.store.equal(distance, before)?;
            certificate.progress.insert(
                head,
                [self.store.mul(promises, at_before)?, self.store.less(distance, before)?],
            );
        }
        Ok(())
    }
}

/// The fewest steps from each node to an exit, or 0 if there is none: nothing can be closer than that.
fn distances(chain: &Chain) -> Vec<i64> {
    let mut predecessors = vec![Vec::new(); chain.nodes.len()];
    let mut distances = vec![0; chain.nodes.len()];
    for (node, row) in chain.rows.iter().enumerate() {
        for (target, _) in row {
            match *target {
                Target::Node(next) => predecessors[next].push(node),
                Target::End(Ending::Exit(_)) => distances[node] = 1,
                Target::End(_) => {}
            }
        }
    }
    let mut frontier: std::collections::VecDeque<_> =
        (0..distances.len()).filter(|&node| distances[node] == 1).collect();
    while let Some(node) = frontier.pop_front() {
        for &earlier in &predecessors[node] {
            if distances[earlier] == 0 {
                distances[earlier] = distances[node] + 1;
                frontier.push_back(earlier);
            }
        }
    }
    distances
}
