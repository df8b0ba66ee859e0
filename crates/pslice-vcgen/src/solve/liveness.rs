//! Which variables matter to a loop: those that bear on its guard, on the post-expectation, or on
//! whether a run goes wrong or is blocked. It is the usual backward analysis of live variables,
//! except that an assignment to a dead variable reads nothing.

use std::collections::{BTreeMap, BTreeSet};

use pslice_expectation::internal::{degree_in, tested_variables};
use pslice_expectation::{Expectation, Var};
use pslice_syntax::{Portion, StatementId, deeper};

use crate::rules::action::{Action, Distribution};
use crate::rules::counted::Round;
use crate::rules::freed::Target;
use crate::rules::{Freed, Vcgen};
use crate::{Labelling, Result};

/// A loop that is followed by a label.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Problem {
    pub id: StatementId,
    pub post: Expectation,
}

/// Whether the statement `id` itself is a choice, of the adversary's or because it is freed.
pub(super) fn is_choice(vcgen: &Vcgen, labelling: &Labelling, id: StatementId) -> bool {
    labelling.freed.has(id) || matches!(vcgen.action(id), Action::Adversary)
}

type Live = BTreeSet<Var>;

#[derive(Default)]
pub(super) struct Liveness {
    /// What matters at the head of each loop, and at each choice. For the solved
    /// loop, when its guard holds.
    pub at_head: BTreeMap<StatementId, Vec<Var>>,
    /// The targets of each freed statement that matter after it.
    pub chosen: BTreeMap<StatementId, Live>,
    /// What matters after a round of the solved loop.
    pub after_round: Vec<Var>,
    /// The statements that have any bearing. The others need not be run.
    pub bearing: BTreeSet<StatementId>,
    /// The variables that each statement is the last to use.
    pub dying: BTreeMap<StatementId, Vec<Var>>,
    /// The variables that the loop only adds to, and in which the post-expectation is linear. They
    /// matter, but are not part of any state.
    pub counters: Vec<Var>,
}

struct Analysis<'a, 'p> {
    vcgen: &'a mut Vcgen<'p>,
    portion: &'a Portion,
    freed: &'a Freed,
    round: Round,
    found: Liveness,
    /// All that is live anywhere.
    ever_live: Live,
}

impl Liveness {
    /// Those of `tracked` that the post-expectation mentions are part of the state in any case.
    pub fn of(
        vcgen: &mut Vcgen,
        portion: &Portion,
        freed: &Freed,
        problem: Problem,
        tracked: &[Var],
    ) -> Result<Liveness> {
        // What the loop never touches stays symbolic in the post-expectation, so it need not be
        // finite.
        let kept = vcgen.program.within(problem.id).filter(|&inner| portion.keeps(inner));
        let mut assigned = Live::from_iter(vcgen.assigned_by(kept));
        assigned.extend(tracked);
        let on_exit = &Live::from_iter(vcgen.store.variables_of([problem.post])) & &assigned;

        // Each variable is taken for a counter until something is seen to read it.
        let mut counters = possible_counters(vcgen, portion, problem, &on_exit);
        counters.retain(|counter| !tracked.contains(counter));
        loop {
            let on_exit = &on_exit - &Live::from_iter(counters.iter().copied());
            let found = Liveness { counters: counters.clone(), ..Liveness::default() };
            let mut analysis = Analysis {
                vcgen,
                portion,
                freed,
                round: Round::NONE,
                found,
                ever_live: Live::new(),
            };
            let running = analysis.while_running(problem.id, &on_exit)?;
            let Analysis { mut found, ever_live, .. } = analysis;
            counters.retain(|counter| !ever_live.contains(counter));
            if counters == found.counters {
                found.after_round = running.union(&on_exit).copied().collect();
                found.at_head.insert(problem.id, Vec::from_iter(running));
                return Ok(found);
            }
        }
    }
}

/// Those of `on_exit` that are unbounded and never sampled, if the post-expectation is linear in
/// them.
fn possible_counters(
    vcgen: &Vcgen,
    portion: &Portion,
    problem: Problem,
    on_exit: &Live,
) -> Vec<Var> {
    let store = &vcgen.store;
    let mut counters: Vec<Var> =
        on_exit.iter().copied().filter(|&var| store.domain(var).count().is_none()).collect();
    if counters.is_empty() {
        return counters;
    }
    let kept = vcgen.program.within(problem.id).filter(|&id| portion.keeps(id));
    let sampled =
        vcgen.assigned_by(kept.filter(|&id| matches!(vcgen.action(id), Action::Sample(..))));
    let tested = tested_variables(store, problem.post);
    counters.retain(|var| !sampled.contains(var) && !tested.contains(var));
    if degree_in(store, problem.post, &|var| counters.contains(&var)) != Some(1) {
        counters.clear();
    }
    counters
}

impl Analysis<'_, '_> {
    /// What matters at the head of a loop whose guard holds: the least set that a round preserves.
    fn while_running(&mut self, id: StatementId, on_exit: &Live) -> Result<Live> {
        let looping = self.vcgen.looping(id);
        let guard = [looping.enters, looping.exits];
        let mut running = Live::from_iter(self.vcgen.store.variables_of(guard));
        loop {
            let mut live = &running | on_exit;
            self.draws(id, &mut live)?;
            self.block_with(Round::NONE, looping.body(self.vcgen), &mut live)?;
            self.ever_live.extend(&live);
            if live.is_subset(&running) {
                return Ok(running);
            }
            running.extend(live);
        }
    }

    /// Moves `live` back over `block`, and tells whether the block has any bearing.
    fn block(&mut self, block: &[StatementId], live: &mut Live) -> Result<bool> {
        let mut any_bears = false;
        for id in self.portion.of(block).into_iter().rev() {
            self.vcgen.store.spend(1 + live.len() / 4)?;
            self.note_dying(id, live);
            let mut read = deeper(|| self.statement(id, live))?;
            let safe = self.vcgen.in_round(&self.round, self.vcgen.safe(id))?;
            if safe != Expectation::ONE && !self.freed.has(id) {
                read.get_or_insert_default().push(safe);
            }
            if let Some(read) = read {
                self.read_all(read, live)?;
                self.draws(id, live)?;
                self.found.bearing.insert(id);
                any_bears = true;
            }
        }
        Ok(any_bears)
    }

    /// A statement is met once in each round and each pass, and a variable must be dead in all.
    fn note_dying(&mut self, id: StatementId, live: &Live) {
        let (vcgen, Liveness { dying, counters, .. }) = (&*self.vcgen, &mut self.found);
        let dying =
            dying.entry(id).or_insert_with(|| Vec::from_iter(Live::from_iter(vcgen.named_by(id))));
        dying.retain(|&var| {
            !live.contains(&var) && !counters.contains(&var) && !self.round.knows(var)
        });
    }

    /// Moves `live` back over the draws of the statement `id`.
    fn draws(&mut self, id: StatementId, live: &mut Live) -> Result<()> {
        for draw in self.vcgen.draws(id).iter().rev() {
            live.remove(&draw.var);
            self.read_all(draw.weights.clone(), live)?;
        }
        Ok(())
    }

    /// Notes what matters at a node of the chain. In a `for` loop it is met once in each round, and
    /// one set must serve all.
    fn note_head(&mut self, id: StatementId, live: &mut Live) {
        live.extend(self.found.at_head.remove(&id).into_iter().flatten());
        self.found.at_head.insert(id, live.iter().copied().collect());
    }

    fn read_all(&mut self, read: Vec<Expectation>, live: &mut Live) -> Result<()> {
        let read = read
            .into_iter()
            .map(|value| self.vcgen.in_round(&self.round, value))
            .collect::<Result<Vec<_>>>()?;
        live.extend(self.vcgen.store.variables_of(read));
        Ok(())
    }

    /// Moves `live` back over a block, in another `round`.
    fn block_with(&mut self, round: Round, block: &[StatementId], live: &mut Live) -> Result<bool> {
        let outer = std::mem::replace(&mut self.round, round);
        let bears = self.block(block, live);
        self.round = outer;
        bears
    }

    fn freed_statement(
        &mut self,
        id: StatementId,
        live: &mut Live,
    ) -> Result<Option<Vec<Expectation>>> {
        let mut read = Vec::new();
        for &Target { var, selected } in self.vcgen.targets(id)?.iter() {
            let here = self.vcgen.in_round(&self.round, selected)?;
            // What is given any value is no counter.
            if self.found.counters.contains(&var) {
                self.ever_live.insert(var);
            }
            if here != Expectation::ZERO && live.contains(&var) {
                self.found.chosen.entry(id).or_default().insert(var);
                read.push(here);
                if here == Expectation::ONE {
                    live.remove(&var);
                }
            }
        }
        if read.is_empty() {
            return Ok(None);
        }
        self.read_all(read, live)?;
        self.note_head(id, live);
        Ok(Some(Vec::new()))
    }

    /// Moves `live` back over a statement's effect. If that has any bearing, it gives what the
    /// statement reads for it.
    fn statement(&mut self, id: StatementId, live: &mut Live) -> Result<Option<Vec<Expectation>>> {
        if self.freed.has(id) {
            return self.freed_statement(id, live);
        }
        Ok(match self.vcgen.action(id).clone() {
            Action::Skip => None,
            Action::Observe(guard) => Some(vec![guard]),
            Action::Assign(substitution) => {
                let mut read = Vec::new();
                let substitution = self.vcgen.updates_in_round(&self.round, substitution)?;
                let store = &mut self.vcgen.store;
                for (var, value) in store.updates(substitution).to_vec() {
                    if self.found.counters.contains(&var) {
                        // It reads what it adds. Unless it only adds, that mentions the counter.
                        let old = store.variable(var)?;
                        read.push(store.sub(value, old)?);
                    } else if live.remove(&var) {
                        read.push(value);
                    }
                }
                Some(read).filter(|read| !read.is_empty())
            }
            Action::Sample(var, distribution) => {
                let is_live = live.remove(&var);
                is_live.then(|| match distribution {
                    Distribution::Uniform { .. } => Vec::new(),
                    Distribution::Bernoulli(chances) => chances.to_vec(),
                })
            }
            Action::Counted(counted) => {
                let (body, mut bears) = (&self.vcgen.program[id].blocks[0].statements, false);
                for value in counted.values.iter().rev() {
                    // A run that is at a node inside it must know how many rounds are left.
                    let has_node = self.vcgen.has_loop(id)
                        || self.vcgen.has_adversary(id)
                        || !self.freed.is_empty();
                    live.extend(has_node.then_some(counted.index));
                    bears |= self.block_with(self.round.inner(counted.index, value), body, live)?;
                    live.remove(&counted.index);
                }
                bears.then(Vec::new)
            }
            Action::Branch(_) | Action::Adversary => {
                let (after, mut arms_bear) = (std::mem::take(live), false);
                for arm in &self.vcgen.program[id].blocks {
                    let mut before = after.clone();
                    arms_bear |= self.block(&arm.statements, &mut before)?;
                    live.extend(before);
                }
                if arms_bear && matches!(self.vcgen.action(id), Action::Adversary) {
                    self.note_head(id, live);
                }
                arms_bear.then(|| self.vcgen.weights(id).to_vec())
            }
            // A loop may hang, so it always has a bearing.
            Action::Loop(_) => {
                let running = self.while_running(id, live)?;
                live.extend(running);
                self.note_head(id, live);
                Some(Vec::new())
            }
        })
    }
}

/// The variables on which the value before the loop `id` may depend where its guard holds, if `post`
/// follows it. The coins of that guard are left out.
pub fn live_at_head(vcgen: &mut Vcgen, id: StatementId, post: Expectation) -> Result<Vec<Var>> {
    let whole = Portion::whole(vcgen.program);
    let mut liveness = Liveness::of(vcgen, &whole, &Freed::default(), Problem { id, post }, &[])?;
    let assigned = vcgen.assigned_by(vcgen.program.within(id));
    let mut live = vcgen.store.variables_of([post]);
    live.retain(|var| !assigned.contains(var));
    live.extend(liveness.at_head.remove(&id).into_iter().flatten().chain(liveness.counters));
    live.extend(vcgen.indices_around(id));
    let coins = vcgen.drawn_by(id);
    live.retain(|var| !coins.contains(var));
    live.sort();
    live.dedup();
    Ok(live)
}
