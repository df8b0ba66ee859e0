//! The rule of ranking supermartingales (Chakarov and Sankaranarayanan, CAV 2013).
//!
//! If each round lowers the expected value of V by D, then n rounds on average lower it by n * D.
//! V is never negative, so the expected number of rounds is at most V / D, and the loop ends.

use pslice_expectation::{Domain, Expectation};

use super::{Demands, Descent, Duration, MEAN, Rate, TERMINATION, Termination};
use crate::rules::Vcgen;
use crate::{Condition, ConditionKind, Obligation, Result};

pub(super) fn termination(vcgen: &mut Vcgen, descent: &Descent, step: Rate) -> Result<Termination> {
    let Descent { variant, span, terminates_from, running } = *descent;
    let (step_span, step) = (step.span(vcgen), step.at(vcgen, variant)?);
    let ghost = vcgen.fresh("v0", Domain::reals(None, None));
    let (before, at_before) = vcgen.snapshot(ghost, variant)?;
    let store = &mut vcgen.store;

    let not_negative = store.at_most(Expectation::ZERO, variant)?;
    let bounded = Condition::range(ConditionKind::VariantBounds, span, variant, not_negative);
    let steps =
        Condition::range(ConditionKind::VariantStep, step_span, step, store.positive(step)?);

    // As a lower bound on -V, it points the same way as the other obligations.
    let drifts = Obligation {
        given: running,
        pre: store.sub(step, variant)?,
        post: store.neg(variant)?,
        ..Obligation::certain(ConditionKind::VariantDrift, span, MEAN)
    };

    let target = store.sub(before, step)?;
    let falls = Obligation {
        given: running,
        post: store.at_most(variant, target)?,
        on_entry: Some(at_before),
        ..Obligation::certain(ConditionKind::VariantFalls, span, TERMINATION)
    };
    let on_annotation = vec![bounded.given(terminates_from), steps.given(running)];
    Ok(Termination {
        demands: Demands { on_annotation, on_body: vec![drifts], on_exit: Vec::new() },
        falls,
        duration: Duration::OnAverage { variant, step },
    })
}

#[cfg(test)]
mod tests {
    use crate::testing::check_failures;

    #[test]
    fn each_condition_is_needed() {
        for (variant, down, failures) in [
            ("x by 1/3", "2/3", &[][..]),
            ("x by 1/2", "2/3", &["variant-drift"]),
            ("x by 1/100", "1/2", &["variant-drift"]),
            ("x by 0", "1/2", &["variant-step"]),
            ("-x by 1/3", "1/3", &["variant-bounds"]),
        ] {
            let text = format!(
                "var x: nat; pre 1; post 1;
                 while (x > 0) invariant 1 variant {variant} on average
                 {{ {{ x := x - 1 }} [{down}] {{ x := x + 1 }} }}"
            );
            check_failures(&text, failures);
        }
    }
}
