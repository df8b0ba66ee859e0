//! The claim itself as an invariant, over several rounds: Batz and others, *Latticed k-Induction*
//! (CAV 2021).
//!
//! Let F take a label one round back, and let I be the claim. Each next I is the better of F(I) and
//! the claim. These only improve. Once F(I) is as good as the claim, it is the next I, and so at
//! least as good as I. That makes I an ordinary invariant.

use pslice_expectation::{Expectation, Verdict};
use pslice_syntax::{Bound, StatementId};
use pslice_vcgen::Result;
use pslice_vcgen::rules::{Guard, Vcgen};

use crate::cells;
use crate::region::Regions;
use crate::walk::{BackwardPass, OpenLoops, as_skip};

/// An invariant within so many `rounds`, if the only open loop starts the program.
pub(crate) fn find(
    vcgen: &mut Vcgen,
    open: &OpenLoops,
    regions: &Regions,
    rounds: u32,
) -> Result<Option<(StatementId, Expectation)>> {
    let (Some((&id, rest)), Some(pre)) = (vcgen.program.body().split_first(), vcgen.stated_pre()?)
    else {
        return Ok(None);
    };
    if !open.iter().eq([&id]) {
        return Ok(None);
    }
    let claim = vcgen.bounds(pre)?[0];
    let (sense, Guard { enters, exits }, facts) =
        (claim.goal.sense, vcgen.guard(id), vcgen.facts());
    let (is_exact, has_worst_value) =
        (vcgen.claim().bound == Bound::Exact, vcgen.has_worst_value());

    // `pre` speaks of a run with no cost so far. At the head, that cost comes on top.
    let uncharged = vcgen.at_start(claim.post)?;
    let charged = vcgen.store.sub(claim.post, uncharged)?;
    let mut claimed = vcgen.store.add(pre, charged)?;
    if has_worst_value && !is_exact {
        claimed = vcgen.store.ite(claim.given, claimed, claim.goal.if_wrong())?;
    }

    let mut walk = BackwardPass::new(vcgen, open, claim.goal);
    let post = walk.block(rest, claim.post, &mut as_skip)?;
    let stopped = walk.store().ite(exits, post, claim.goal.if_wrong())?;
    // No round leaves the region, so outside it the invariant may be anything.
    let running = walk.store().mul(enters, regions.of(id))?;
    let running = walk.store().mul(running, facts)?;
    let claimed_within = if has_worst_value { regions.of(id) } else { Expectation::ONE };
    let mut invariant = walk.store().ite(enters, claimed, stopped)?;
    for _ in 0..if is_exact { 1 } else { rounds } {
        let before = walk.body(id, invariant, &mut as_skip)?;
        let store = walk.store();
        if store.decide(&sense.entailment(claimed, before).given(running))? == Verdict::Valid {
            return Ok(Some((id, store.ite(claimed_within, invariant, claim.goal.if_wrong())?)));
        }
        let better = sense.better(store, before, claimed)?;
        let better = cells::simplified(store, better, running)?;
        let next = store.ite(enters, better, stopped)?;
        if std::mem::replace(&mut invariant, next) == next {
            break;
        }
    }
    Ok(None)
}
