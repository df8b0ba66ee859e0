//! A loop cut off after some rounds, which bounds its value from either side with no annotation.

use pslice_expectation::Expectation;

use super::{Demands, Loop};
use crate::{ConditionKind, Generator, Goal, Labelling, Obligation, Result};

/// The value after `rounds` rounds, if all that still runs then were worth `rest`.
pub(crate) fn label(
    generator: &mut Generator,
    labelling: &mut Labelling,
    looping: &Loop,
    rounds: u32,
    rest: Expectation,
    post: Expectation,
    goal: Goal,
) -> Result<Expectation> {
    let stopped = generator.store.ite(looping.exits, post, goal.if_wrong())?;
    let mut label = generator.store.ite(looping.enters, rest, stopped)?;
    for _ in 0..rounds {
        let round = looping.round(generator, labelling, label, goal)?;
        let round = generator.diagram(&round, goal)?;
        label = generator.store.ite(looping.enters, round, stopped)?;
    }
    Ok(label)
}

/// An annotated loop inside gives its invariant in each round, which must then be checked.
pub(crate) fn demands(
    generator: &mut Generator,
    labelling: &mut Labelling,
    looping: &Loop,
    rounds: u32,
    rest: Expectation,
    post: Expectation,
    goal: Goal,
) -> Result<Demands> {
    let (program, mut demands) = (generator.program, Demands::default());
    if program.within(looping.id).all(|id| program[id].annotation().is_none()) {
        return Ok(demands);
    }
    let round = Obligation::certain(ConditionKind::Solution, program[looping.id].span, goal);
    let mut post_of_round = label(generator, labelling, looping, 0, rest, post, goal)?;
    for done in 1..=rounds {
        let pre = label(generator, labelling, looping, done, rest, post, goal)?;
        demands.on_body.push(Obligation {
            given: looping.enters,
            pre,
            post: post_of_round,
            ..round
        });
        post_of_round = pre;
    }
    Ok(demands)
}
