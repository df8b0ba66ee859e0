//! Drops whole nodes of a network, for as long as the claim holds whatever states they are in.
//!
//! Sets of nodes are compared in floats, which is a hundred times as quick. That is only a guess, and
//! the set that is taken passes the exact check.

use std::collections::BTreeMap;

use pslice_expectation::{Expectation, Store};
use pslice_network::tables::{Budget, Table, sum_out};
use pslice_syntax::{Portion, StatementId};
use pslice_vcgen::rules::{Tables, Vcgen};
use pslice_vcgen::{ConditionKind, Obligation, Obstacle, Result, Sense};
use rustc_hash::FxHashMap;

use crate::portion_check::{Check, check_portion};
use pslice_check::Prover;

/// What floats may be off by. It lets a set through that just meets the claim.
const ROUNDING: f64 = 1e-12;

/// Whether each node is kept.
type Kept = Vec<bool>;

struct Beam<'a, 'p> {
    vcgen: &'a mut Vcgen<'p>,
    widths: Vec<usize>,
    nodes: Vec<Table<f64>>,
    evidence: Vec<Table<f64>>,
    value: Table<f64>,
    /// What the claim allows the value to be.
    allowed: [f64; 2],
    margins: FxHashMap<Kept, f64>,
    /// Sets that seem to meet the claim, each smaller than the one before.
    found: Vec<Kept>,
}

/// A set that seems to meet the claim.
#[derive(Clone)]
struct Candidate {
    kept: Kept,
    /// The nodes that are worth trying to drop. One that could not go from a larger set seldom can.
    droppable: Vec<usize>,
    margin: f64,
}

impl AsMut<Store> for Beam<'_, '_> {
    fn as_mut(&mut self) -> &mut Store {
        &mut self.vcgen.store
    }
}

impl Budget for Beam<'_, '_> {
    type Stop = Obstacle;

    fn charge(&mut self, steps: usize, bytes: usize) -> Result<()> {
        self.vcgen.charge(steps, bytes)
    }

    fn most_entries(&self) -> f64 {
        self.vcgen.store.tuning().guessed_entries
    }
}

/// A portion of `start` that verifies and keeps few nodes, each of them whole. `None` unless `start`
/// is a network with a constant `pre`, and some node can go.
pub(crate) fn fewest(
    prover: &mut Prover,
    start: &Portion,
    obligations: &[Obligation],
    steps: u64,
) -> Result<Option<Portion>> {
    let _span = tracing::info_span!("nodes").entered();
    let (program, vcgen) = (prover.program(), &mut prover.vcgen);
    let (mut allowed, mut post) = ([f64::NEG_INFINITY, f64::INFINITY], Expectation::ONE);
    for bound in obligations.iter().filter(|obligation| obligation.kind == ConditionKind::Pre) {
        let Some(pre) = vcgen.store.as_constant(bound.pre) else { return Ok(None) };
        (allowed[usize::from(bound.goal.sense == Sense::Upper)], post) = (pre.to_f64(), bound.post);
    }
    let Some(Tables { nodes, evidence, value }) = vcgen.tables(start, post)? else {
        return Ok(None);
    };
    let floats = |table: &Table<_>| table.map(pslice_number::Number::to_f64);
    let statements: Vec<StatementId> = nodes.iter().map(|node| node.statement).collect();
    let mut beam = Beam {
        widths: vcgen.widths(),
        vcgen,
        nodes: nodes.iter().map(|node| floats(&node.table)).collect(),
        evidence: evidence.iter().map(floats).collect(),
        value: floats(&value),
        allowed,
        margins: FxHashMap::default(),
        found: vec![vec![true; nodes.len()]],
    };
    Store::within(&mut beam, steps, Beam::widen)?;

    for kept in beam.found.split_off(1).into_iter().rev() {
        let mut portion = start.clone();
        for (&id, _) in statements.iter().zip(kept).filter(|(_, is_kept)| !is_kept) {
            portion.remove(program, id);
        }
        let check =
            |prover: &mut Prover| check_portion(prover, &portion, program.body(), obligations);
        if let Some(Check::Holds) = Store::within(prover, steps, check)? {
            return Ok(Some(portion));
        }
        tracing::info!("a set of nodes that the floats accept is not confirmed");
    }
    Ok(None)
}

fn count(kept: &Kept) -> usize {
    kept.iter().filter(|&&is_kept| is_kept).count()
}

impl Beam<'_, '_> {
    /// Searches greedily, and then with ever more sets of each size, until none is left out.
    fn widen(&mut self) -> Result<()> {
        let mut width = 1;
        while self.search(width)? && width < self.vcgen.store.tuning().widest_beam {
            width *= 4;
        }
        Ok(())
    }

    /// Goes on from the `width` sets of each size that have most to spare. True if there were more.
    fn search(&mut self, width: usize) -> Result<bool> {
        let all = Candidate {
            kept: self.found[0].clone(),
            droppable: (0..self.nodes.len()).collect(),
            margin: 0.0,
        };
        let (mut by_size, mut has_left_out) =
            (BTreeMap::from([(self.nodes.len(), vec![all])]), false);
        while let Some((_, mut candidates)) = by_size.pop_last() {
            candidates
                .sort_by(|a, b| b.margin.total_cmp(&a.margin).then_with(|| a.kept.cmp(&b.kept)));
            candidates.dedup_by(|a, b| a.kept == b.kept);
            has_left_out |= candidates.len() > width;
            for candidate in candidates.iter().take(width) {
                for smaller in self.one_fewer(candidate)? {
                    by_size.entry(count(&smaller.kept)).or_default().push(smaller);
                }
            }
        }
        Ok(has_left_out)
    }

    /// The sets that seem to meet the claim with one more node dropped.
    fn one_fewer(&mut self, candidate: &Candidate) -> Result<Vec<Candidate>> {
        let (mut smaller, mut droppable) = (Vec::new(), Vec::new());
        for &node in candidate.droppable.iter().filter(|&&node| candidate.kept[node]) {
            let (kept, open) = self.without(&candidate.kept, node);
            self.vcgen.store.spend(1 + kept.len() / 4)?;
            let margin = match self.margins.get(&kept) {
                Some(&known) => known,
                None => self.margin(&kept, &open)?,
            };
            self.margins.insert(kept.clone(), margin);
            if margin >= -ROUNDING {
                if self.found.last().is_some_and(|best| count(&kept) < count(best)) {
                    self.found.push(kept.clone());
                }
                droppable.push(node);
                smaller.push((kept, margin));
            }
        }
        Ok(smaller
            .into_iter()
            .map(|(kept, margin)| Candidate { kept, droppable: droppable.clone(), margin })
            .collect())
    }

    /// `kept` without `dropped`, and without the nodes that mattered only through it. Also gives the
    /// variables that are then read with their initial values.
    fn without(&self, kept: &Kept, dropped: usize) -> (Kept, Vec<usize>) {
        let (mut is_read, mut fewer) = (vec![false; self.widths.len()], kept.clone());
        let factors = self.evidence.iter().chain([&self.value]);
        factors.flat_map(|table| &table.scope).for_each(|&var| is_read[var] = true);
        for (node, table) in self.nodes.iter().enumerate().rev() {
            let own = table.scope[table.scope.len() - 1];
            fewer[node] &= node != dropped && is_read[own];
            if fewer[node] {
                table.scope.iter().for_each(|&var| is_read[var] = var != own);
            }
        }
        (fewer, (0..is_read.len()).filter(|&var| is_read[var]).collect())
    }

    /// How far the value stays inside what is allowed, at worst over the states of the `open` variables.
    fn margin(&mut self, kept: &Kept, open: &[usize]) -> Result<f64> {
        let nodes =
            self.nodes.iter().zip(kept).filter(|(_, is_kept)| **is_kept).map(|(table, _)| table);
        let passing: Vec<_> = nodes.chain(&self.evidence).cloned().collect();
        self.vcgen.store.spend(passing.iter().map(|table| 4 + table.entries.len() / 64).sum())?;
        let (widths, measured) =
            (self.widths.clone(), [&passing[..], std::slice::from_ref(&self.value)].concat());
        let Some(mut values) = sum_out(&widths, measured, open, self)? else {
            return Ok(f64::NEG_INFINITY);
        };
        if !self.evidence.is_empty() {
            let Some(passing) = sum_out(&widths, passing, open, self)? else {
                return Ok(f64::NEG_INFINITY);
            };
            values
                .entries
                .iter_mut()
                .zip(passing.entries)
                .for_each(|(value, chance)| *value /= chance);
        }
        // Where the evidence is impossible the value is no number, and the claim fails.
        let [low, high] = self.allowed;
        let margin = |&value: &f64| {
            if value.is_nan() { f64::NEG_INFINITY } else { (value - low).min(high - value) }
        };
        Ok(values.entries.iter().map(margin).fold(f64::INFINITY, f64::min))
    }
}
