//! The variant rule of McIver, Morgan, Kaminski and Katoen (POPL 2018), which needs no upper bound.
//!
//! A variant that does not rise on average stays below any high level with high probability, and
//! below a level the bounded rule applies.

use pslice_expectation::{Domain, Entailment, Expectation};
use pslice_number::Number;

use super::bounded::probability_condition;
use super::{Demands, Descent, Duration, MEAN, Rate, TERMINATION, Termination};
use crate::rules::Vcgen;
use crate::{Condition, ConditionKind, Obligation, Result, Sense};

pub(super) fn termination(
    vcgen: &mut Vcgen,
    descent: &Descent,
    step: Rate,
    chance: Rate,
) -> Result<Termination> {
    let Descent { variant, span, terminates_from, running } = *descent;
    let (step_span, chance_span) = (step.span(vcgen), chance.span(vcgen));
    let before = vcgen.fresh_value("v0", Domain::reals(Some(Number::ZERO), None))?;
    let higher = vcgen.fresh_value("v1", Domain::reals(Some(Number::ZERO), None))?;
    let step_before = step.at(vcgen, before)?;
    let chance_before = chance.at(vcgen, before)?;
    let mut on_annotation = Vec::new();

    // V >= 0 in T, and V > 0 while the loop runs.
    let store = &mut vcgen.store;
    let (positive, not_negative) =
        (store.positive(variant)?, store.at_most(Expectation::ZERO, variant)?);
    let in_bounds = store.ite(running, positive, not_negative)?;
    let bounded = Condition::range(ConditionKind::VariantBounds, span, variant, in_bounds);
    on_annotation.push(bounded.given(terminates_from));

    // For v > 0: 0 < P <= 1, and D > 0.
    let above_zero = store.positive(before)?;
    let given = store.mul(running, above_zero)?;
    let is_a_step = store.positive(step_before)?;
    let likely = probability_condition(vcgen, chance_before, chance_span)?;
    let steps = Condition::range(ConditionKind::VariantStep, step_span, step_before, is_a_step);
    on_annotation.extend([likely.given(given), steps.given(given)]);

    // Neither grows with v, so that below any level both have a positive bound.
    let ordered = vcgen.store.at_most(before, higher)?;
    let given = vcgen.store.mul(given, ordered)?;
    for (rate, at_before) in [(step, step_before), (chance, chance_before)] {
        let entailment = Entailment::new(rate.at(vcgen, higher)?, at_before);
        let kind = ConditionKind::VariantAntitone;
        let antitone = Condition::new(kind, rate.span(vcgen), Sense::Lower, entailment);
        on_annotation.push(antitone.given(given));
    }

    // With probability P(v0), V falls from v0 by at least D(v0).
    let store = &mut vcgen.store;
    let (at_before, target) = (store.equal(variant, before)?, store.sub(before, step_before)?);
    let falls = Obligation {
        given: store.mul(running, at_before)?,
        pre: chance_before,
        post: store.at_most(variant, target)?,
        ..Obligation::certain(ConditionKind::VariantFalls, span, TERMINATION)
    };

    // V does not rise on average. As a lower bound on -V, it points the same way as the others.
    let negated = store.neg(variant)?;
    let average = Obligation {
        given: running,
        pre: negated,
        post: negated,
        ..Obligation::certain(ConditionKind::VariantAverage, span, MEAN)
    };
    let demands = Demands { on_annotation, on_body: vec![falls, average], on_exit: Vec::new() };
    Ok(Termination { demands, falls, duration: Duration::Unknown })
}

#[cfg(test)]
mod tests {
    use crate::testing::check_failures;

    #[test]
    fn each_condition_is_needed() {
        let walk = |down: &str| format!("{{ x := x - 1 }} [{down}] {{ x := x + 1 }}");
        for (variant, body, failures) in [
            ("x by 1 with probability 1/2", walk("1/2"), &[][..]),
            ("x by 1 with probability 1/3", walk("1/3"), &["variant-average"]),
            ("x by 2 with probability 1/2", walk("1/2"), &["variant-falls"]),
            ("x by 0 with probability 1", "skip".into(), &["variant-step"]),
            ("x by 1 with probability 0", "skip".into(), &["variant-probability"]),
            ("x - 1 by 1 with probability 1/2", walk("1/2"), &["variant-bounds"]),
            ("x by min(v, 1) with probability 1/2", walk("1/2"), &["variant-antitone"]),
        ] {
            let header = "var x: nat; pre 1; post 1;";
            let text = format!("{header} while (x > 0) invariant 1 variant {variant} {{ {body} }}");
            check_failures(&text, failures);
        }
    }
}
