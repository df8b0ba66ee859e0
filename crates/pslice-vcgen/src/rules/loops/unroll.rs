//! A loop cut off after some rounds, which bounds its value from either side with no annotation.

use pslice_expectation::Expectation;

use super::{Demands, Loop};
use crate::rules::Vcgen;
use crate::{ConditionKind, Goal, Labelling, LoopRule, Obligation, Result};

/// The value with each number of rounds from 0 to `rounds`, if all that still runs then were worth
/// `rest`.
pub(super) fn labels(
    vcgen: &mut Vcgen,
    labelling: &mut Labelling,
    looping: &Loop,
    rounds: u32,
    rest: Expectation,
    post: Expectation,
    goal: Goal,
) -> Result<Vec<Expectation>> {
    let stopped = vcgen.store.ite(looping.exits, post, goal.if_wrong())?;
    let mut labels = vec![vcgen.store.ite(looping.enters, rest, stopped)?];
    for done in 0..rounds as usize {
        let round = looping.round(vcgen, labelling, labels[done], goal)?;
        let round = vcgen.diagram(&round, goal)?;
        labels.push(vcgen.store.ite(looping.enters, round, stopped)?);
    }
    Ok(labels)
}

/// The labels are right if those of the loops inside are, in each round. So unless all of those are
/// unrolled too, each round is an obligation.
pub(super) fn demands(
    vcgen: &mut Vcgen,
    labelling: &mut Labelling,
    looping: &Loop,
    rounds: u32,
    rest: Expectation,
    post: Expectation,
    goal: Goal,
) -> Result<Demands> {
    let program = vcgen.program;
    let is_unrolled =
        |id| vcgen.looping(id).clauses.is_none() && labelling.source.rounds(id).is_some();
    let mut inner = program.within(looping.id).skip(1).filter(|&id| program[id].is_loop());
    if matches!(goal.rule, LoopRule::Unroll(_)) || inner.all(is_unrolled) {
        return Ok(Demands::default());
    }
    let round = Obligation::certain(ConditionKind::Solution, program[looping.id].span, goal);
    let labels = labels(vcgen, labelling, looping, rounds, rest, post, goal)?;
    let obligation =
        |pair: &[_]| Obligation { given: looping.enters, pre: pair[1], post: pair[0], ..round };
    Ok(Demands { on_body: labels.windows(2).map(obligation).collect(), ..Demands::default() })
}
