//! Which variables matter to a loop: those that bear on its guard, on the post-expectation, or on
//! whether something goes wrong.

use std::collections::BTreeSet;

use pslice_expectation::{Expectation, Var};
use pslice_syntax::{Portion, StatementId, deeper};
use rustc_hash::FxHashMap;

use crate::action::{Action, Distribution};
use crate::{Generator, Result};

type Live = BTreeSet<Var>;

#[derive(Default)]
pub(super) struct Liveness {
    /// What matters at the head of each loop. For the solved loop, when its guard holds.
    pub at_head: FxHashMap<StatementId, Live>,
    /// What matters after a round of the solved loop.
    pub after_round: Vec<Var>,
    /// The statements that have any bearing. The others need not be run.
    pub bearing: BTreeSet<StatementId>,
}

impl Generator<'_> {
    pub(super) fn liveness(
        &mut self,
        portion: &Portion,
        id: StatementId,
        post: Expectation,
    ) -> Result<Liveness> {
        // What the loop never touches stays symbolic in the post-expectation, so it need not be finite.
        let assigned =
            self.assigned_by(self.program.within(id).filter(|&inner| portion.keeps(inner)));
        let on_exit: Live = self
            .store
            .variables_of([post])
            .into_iter()
            .filter(|var| assigned.contains(var))
            .collect();
        let mut liveness = Liveness::default();
        let running = self.live_in_loop(portion, id, &on_exit, &mut liveness)?;
        liveness.after_round = running.union(&on_exit).copied().collect();
        liveness.at_head.insert(id, running);
        Ok(liveness)
    }

    /// What matters at the head of a loop whose guard holds.
    fn live_in_loop(
        &mut self,
        portion: &Portion,
        id: StatementId,
        on_exit: &Live,
        liveness: &mut Liveness,
    ) -> Result<Live> {
        let looping = self.looping(id);
        let mut running: Live =
            self.store.variables_of([looping.enters, looping.exits]).into_iter().collect();
        loop {
            let mut live = &running | on_exit;
            self.live_before(portion, &self.program[id].blocks[0].statements, &mut live, liveness)?;
            if live.is_subset(&running) {
                return Ok(running);
            }
            running.extend(live);
        }
    }

    /// Moves `live` back over `block`, and tells whether the block has any bearing.
    fn live_before(
        &mut self,
        portion: &Portion,
        block: &[StatementId],
        live: &mut Live,
        liveness: &mut Liveness,
    ) -> Result<bool> {
        let mut block_bears = false;
        for id in portion.of(block).into_iter().rev() {
            self.store.spend(1 + live.len() / 4)?;
            let mut read = vec![self.safe(id)];
            let mut bears = self.safe(id) != Expectation::ONE;
            match self.compiled[id.index()].action.clone() {
                Action::Skip | Action::Observe(_) => {}
                Action::Assign(substitution) => {
                    let needed =
                        self.store.updates(substitution).iter().filter(|(var, _)| live.remove(var));
                    read.extend(needed.map(|&(_, value)| value));
                    bears |= read.len() > 1;
                }
                Action::Sample(var, distribution) if live.remove(&var) => {
                    bears = true;
                    if let Distribution::Bernoulli(chances) = distribution {
                        read.extend(chances);
                    }
                }
                Action::Sample(..) => {}
                Action::Branch(weights) => {
                    let (after, mut arms_bear) = (std::mem::take(live), false);
                    for arm in &self.program[id].blocks {
                        let mut before = after.clone();
                        arms_bear |= deeper(|| {
                            self.live_before(portion, &arm.statements, &mut before, liveness)
                        })?;
                        live.extend(before);
                    }
                    read.extend(weights.iter().filter(|_| arms_bear));
                    bears |= arms_bear;
                }
                Action::Loop(_) => {
                    let running = deeper(|| self.live_in_loop(portion, id, live, liveness))?;
                    live.extend(running);
                    liveness.at_head.insert(id, live.clone());
                    bears = true;
                }
            }
            live.extend(self.store.variables_of(read));
            liveness.bearing.extend(bears.then_some(id));
            block_bears |= bears;
        }
        Ok(block_bears)
    }
}
