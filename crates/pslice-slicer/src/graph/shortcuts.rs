//! Finds a block's shortcuts without asking about every pair of labels.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use pslice_expectation::{Mixture, State, Store};
use pslice_number::Number;
use pslice_smt::Opinion;
use pslice_vcgen::Result;
use rustc_hash::FxHashMap;

use super::{Shortcut, Wanted};
use crate::labels::{Claims, Local, Tuple};
use crate::weight::Weight;
use pslice_check::Prover;

/// A state that refuted an earlier question, and is likely to refute the next.
struct Witness {
    state: State,
    /// For each goal, the best value here among the labels from `covered` on.
    best: Vec<Option<Number>>,
    covered: usize,
}

/// The places that a shortcut could lead to, as a block is walked backward.
pub(super) struct Targets<'a> {
    local: &'a Local,
    labels: &'a [Tuple],
    wanted: Wanted,
    /// The least weight from the latest place to the end.
    rest: Weight,
    /// Places by their least weight to the end, the farthest first.
    open: BTreeSet<(Weight, Reverse<usize>)>,
    /// The lightest place with each label. Entailment cannot tell the others from it.
    lightest: FxHashMap<&'a Tuple, (Weight, Reverse<usize>)>,
    witnesses: Vec<Witness>,
    envelope: Option<Envelope>,
}

/// A bound that is at least as good, in each state, as every label from some place on. A label that
/// does not entail the envelope entails none of those, so no shortcut starts there.
struct Envelope {
    best: Tuple,
    first_place: usize,
}

impl<'a> Targets<'a> {
    pub fn new(
        prover: &Prover,
        local: &'a Local,
        labels: &'a [Tuple],
        wanted: Wanted,
    ) -> Targets<'a> {
        let end = labels.len() - 1;
        let is_long = end > prover.vcgen.store.tuning().many_targets;
        Targets {
            local,
            labels,
            wanted,
            rest: Weight::ZERO,
            open: BTreeSet::new(),
            lightest: FxHashMap::default(),
            witnesses: Vec::new(),
            envelope: is_long.then(|| Envelope { best: labels[end].clone(), first_place: end }),
        }
    }

    /// Moves to `place`, before a statement of `weight`, and gives the shortcuts that start there.
    pub fn step_back(
        &mut self,
        prover: &mut Prover,
        place: usize,
        weight: Weight,
        is_pinned: bool,
    ) -> Result<Vec<Shortcut>> {
        self.admit(place + 1);
        // No shortcut may lead past a pinned statement.
        if is_pinned {
            self.open.clear();
            self.lightest.clear();
        }
        let after = self.rest;
        self.rest += weight;
        // Equal labels have the same shortcuts, so the statement between them can only add its own.
        if self.wanted == Wanted::Useful
            && place > 0
            && !is_pinned
            && self.labels[place] == self.labels[place + 1]
        {
            self.rest = after;
            let because = self.local.between(&self.labels[place], &self.labels[place + 1]).into();
            return Ok(vec![Shortcut { over: place..place + 1, because, is_chosen: false }]);
        }
        let are_many = self.open.len() > prover.store().tuning().many_targets;
        if place > 0 && are_many && self.entails_none(prover, place)? {
            return Ok(Vec::new());
        }

        let (mut shortcuts, mut tried) = (Vec::new(), std::ops::Bound::Unbounded);
        while let Some(&target @ (rest, Reverse(to))) =
            self.open.range((tried, std::ops::Bound::Unbounded)).next()
        {
            // The targets come lightest first, so none of the others can shorten the path either.
            if self.wanted == Wanted::Useful && rest >= self.rest {
                break;
            }
            tried = std::ops::Bound::Excluded(target);
            let claims = match place {
                0 => self.local.prefix_claims(&mut prover.vcgen, self.labels, to)?,
                _ => self.local.between(&self.labels[place], &self.labels[to]),
            };
            if self.hold(prover, &claims)? {
                self.rest = self.rest.min(rest);
                shortcuts.push(Shortcut {
                    over: place..to,
                    because: claims.into(),
                    is_chosen: false,
                });
            }
        }
        Ok(shortcuts)
    }

    /// Makes `place` a target, unless a lighter one has the same label.
    fn admit(&mut self, place: usize) {
        let target = (self.rest, Reverse(place));
        let lightest = self.lightest.entry(&self.labels[place]).or_insert(target);
        if self.wanted == Wanted::Useful && *lightest < target {
            return;
        }
        if self.wanted == Wanted::Useful {
            self.open.remove(&std::mem::replace(lightest, target));
        }
        self.open.insert(target);
    }

    /// Whether all of `claims` are shown to hold.
    fn hold(&mut self, prover: &mut Prover, claims: &Claims) -> Result<bool> {
        prover.store().spend(1)?;
        let refutes = |witness: &Witness| {
            claims.iter().any(|claim| prover.vcgen.store.refutes(&witness.state, claim))
        };
        if let Some(place) = self.witnesses.iter().position(refutes) {
            self.witnesses[..=place].rotate_right(1);
            return Ok(false);
        }
        for claim in claims {
            match prover.ask(claim)? {
                Opinion::Valid => continue,
                Opinion::Invalid(state) => {
                    self.witnesses.truncate(prover.store().tuning().shortcut_witnesses - 1);
                    self.witnesses.insert(
                        0,
                        Witness {
                            state,
                            best: vec![None; claims.len()],
                            covered: self.labels.len(),
                        },
                    );
                }
                Opinion::Unknown(_) => {}
            }
            return Ok(false);
        }
        Ok(true)
    }

    /// Whether the label at `place` is shown, at one stroke, to entail none of the later ones.
    fn entails_none(&mut self, prover: &mut Prover, place: usize) -> Result<bool> {
        if let Some(envelope) = self.envelope_after(prover, place)? {
            for claim in self.local.between(&self.labels[place], &envelope) {
                if matches!(prover.decide(&claim)?, pslice_expectation::Verdict::Invalid(_)) {
                    return Ok(true);
                }
            }
        }
        // Nor does a label that is better in one state, for one goal, than every later label is
        // there.
        let Some(witness) = self.witnesses.first_mut() else { return Ok(false) };
        let store = prover.store();
        store.spend(witness.covered - place)?;
        let mut exceeds_all = false;
        for (index, (goal, _)) in self.local.posts.iter().enumerate() {
            let value =
                |place: usize| store.evaluate_mixture(&self.labels[place][index], &witness.state);
            let is_better = |value: &Number, best: &Option<Number>| {
                best.as_ref().is_none_or(
                    |best| matches!(goal.sense.order(best, value), (low, high) if low < high),
                )
            };
            for later in place + 1..witness.covered {
                let Some(value) = value(later) else { return Ok(false) };
                if is_better(&value, &witness.best[index]) {
                    witness.best[index] = Some(value);
                }
            }
            exceeds_all |=
                value(place).is_some_and(|value| is_better(&value, &witness.best[index]));
        }
        witness.covered = place + 1;
        Ok(exceeds_all)
    }

    fn envelope_after(&mut self, prover: &mut Prover, place: usize) -> Result<Option<Tuple>> {
        let Some(Envelope { best: mut envelope, first_place }) = self.envelope.take() else {
            return Ok(None);
        };
        let steps = prover.store().tuning().envelope_steps;
        for later in self.labels[place + 1..first_place].iter().rev() {
            for (((goal, _), best), label) in self.local.posts.iter().zip(&mut envelope).zip(later)
            {
                let widen = |store: &mut Store| {
                    let (best, label) = (store.collapse(best)?, store.collapse(label)?);
                    let wider = goal.sense.better(store, best, label)?;
                    // Any bound will do, so one that has grown intricate is made simple again.
                    if goal.is_signed {
                        Ok(wider)
                    } else {
                        store.coarsened(wider, goal.sense.best())
                    }
                };
                let Some(wider) = Store::within(prover.store(), steps, widen)? else {
                    tracing::debug!("the envelope of the labels is too large, and is given up");
                    return Ok(None);
                };
                *best = Mixture::from(wider);
            }
        }
        self.envelope = Some(Envelope { best: envelope.clone(), first_place: place + 1 });
        Ok(Some(envelope))
    }
}
