//! The paper's variant rule (Section 5.3; McIver and Morgan 2005, Lemma 7.5.1).
//!
//! An integer between L and U that falls with probability P in each round would leave its range
//! within U - L + 1 rounds with a probability that has a positive bound. So the loop ends.

use std::ops::RangeInclusive;

use pslice_expectation::{Domain, Expectation};
use pslice_number::Number;
use pslice_syntax::{ExprId, Span};

use super::{Demands, Descent, Duration, TERMINATION, Termination};
use crate::rules::Vcgen;
use crate::{Condition, ConditionKind, Obligation, Result};

pub(super) fn termination(
    vcgen: &mut Vcgen,
    descent: &Descent,
    range: RangeInclusive<ExprId>,
    chance: ExprId,
) -> Result<Termination> {
    let Descent { variant, span, running, .. } = *descent;
    let (low, high) = (vcgen.value(*range.start())?, vcgen.value(*range.end())?);
    let (chance_span, chance) = (vcgen.program[chance].span, vcgen.value(chance)?);

    // `[V < v0]` is the same for all v0 above the variant's range, so a finite program stays finite.
    let (least, greatest) = vcgen.store.bounds(variant);
    let domain = Domain::integers(
        least.map(|end| end.floor()),
        greatest.map(|end| &end.floor() + &Number::ONE),
    );
    let before = vcgen.fresh_value("v0", domain)?;
    let store = &mut vcgen.store;
    let at_before = store.equal(variant, before)?;
    let falls = Obligation {
        given: store.mul(running, at_before)?,
        pre: chance,
        post: store.less(variant, before)?,
        ..Obligation::certain(ConditionKind::VariantFalls, span, TERMINATION)
    };

    let in_bounds = store.between(low, variant, high)?;
    let bounded = Condition::range(ConditionKind::VariantBounds, span, variant, in_bounds);
    let likely = probability_condition(vcgen, chance, chance_span)?;
    let demands = Demands {
        on_annotation: vec![bounded.given(running), likely.given(running)],
        on_body: vec![falls],
        on_exit: Vec::new(),
    };
    Ok(Termination { demands, falls, duration: Duration::Geometric { low, high, chance } })
}

/// That `0 < chance <= 1`.
pub(super) fn probability_condition(
    vcgen: &mut Vcgen,
    chance: Expectation,
    span: Span,
) -> Result<Condition> {
    let store = &mut vcgen.store;
    let (positive, at_most_one) =
        (store.positive(chance)?, store.at_most(chance, Expectation::ONE)?);
    let in_range = store.mul(positive, at_most_one)?;
    Ok(Condition::range(ConditionKind::VariantProbability, span, chance, in_range))
}

#[cfg(test)]
mod tests {
    use crate::testing::check_failures;

    #[test]
    fn each_condition_is_needed() {
        for (variant, body, failures) in [
            ("x in 1..9 with probability 1/2", "{ x := x - 1 } [1/2] { x := 9 }", &[][..]),
            ("x in 1..8 with probability 1", "x := x - 1", &["variant-bounds"]),
            ("x in 1..9 with probability 0", "skip", &["variant-probability"]),
            ("x in 1..9 with probability 1", "x := x", &["variant-falls"]),
            ("x in 1..9 with probability 1/2", "{ x := 0 } [1/2] { x := x + 1 }", &["termination"]),
        ] {
            let header = "var x: int[0..9]; pre 0; post 1;";
            let text = format!("{header} while (x > 0) invariant 0 variant {variant} {{ {body} }}");
            check_failures(&text, failures);
        }
    }
}
