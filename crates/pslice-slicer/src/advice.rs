//! The usual remedies for a failed proof. Each is offered only where it may apply.

use pslice_syntax::{Bound, Program, StatementId, View};
use pslice_vcgen::rules::Vcgen;
use pslice_vcgen::{Condition, ConditionKind};

use crate::{CheckedCondition, Status};

/// What often lies behind the failure of `condition`.
pub(crate) fn on_failure(vcgen: &Vcgen, condition: &Condition) -> Option<String> {
    let program = vcgen.program;
    let advice = match condition.kind {
        ConditionKind::Pre if program.pre().is_none() && has_two_values(vcgen) => {
            "with no `pre`, the lower bound is taken for it, and an adversary can make the upper one \
             differ"
        }
        ConditionKind::Exit if forgets_cost(program, condition) => {
            "`post` mentions `cost`, and the invariant does not; it usually has the form `cost + ...`"
        }
        _ => return None,
    };
    Some(advice.to_owned())
}

/// Whether the claim is exact, though an adversary works against each side of it.
pub(crate) fn has_two_values(vcgen: &Vcgen) -> bool {
    let program = vcgen.program;
    program.bound() == Bound::Exact && program.body().iter().any(|&id| vcgen.has_adversary(id))
}

fn forgets_cost(program: &Program, condition: &Condition) -> bool {
    let mentions_cost =
        |expr| program.cost().is_some_and(|cost| program.mentioned(vec![expr]).contains(&cost));
    let is_at_fault = |id: StatementId| {
        program[id].annotation().is_some_and(|annotation| {
            program[annotation.invariant].span == condition.span
                && !mentions_cost(annotation.invariant)
        })
    };
    program.post().is_ok_and(mentions_cost) && program.statements().any(is_at_fault)
}

/// For a claim that may be true, when only conditions on the loops' heads have failed.
pub(crate) fn on_region(
    conditions: &[CheckedCondition],
    claim_holds: Option<bool>,
) -> Option<String> {
    let at_head = [ConditionKind::Invariant, ConditionKind::Exit].map(ConditionKind::name);
    let mut failed = conditions.iter().filter(|checked| checked.status == Status::Refuted);
    let applies =
        claim_holds != Some(false) && failed.all(|checked| at_head.contains(&checked.kind));
    applies.then(|| "if no run reaches this state, rule it out: `invariant I where R`".to_owned())
}

/// For a loop with no proof whose probabilities depend on a parameter.
pub(crate) fn on_parameter(program: &Program, id: StatementId) -> Option<String> {
    let mut chances = Vec::new();
    for statement in program.within(id).map(|inner| &program[inner]) {
        chances.extend(statement.draws.iter().flat_map(|draw| &draw.weights));
        if let View::Bernoulli(..) | View::Choice(_) = View::from(statement) {
            chances.extend(statement.operands());
        }
    }
    let mut mentioned = program.mentioned(chances).into_iter().map(|variable| &program[variable]);
    let name = &mentioned.find(|variable| variable.is_param && variable.is_global())?.name;
    Some(format!(
        "its probabilities depend on `{name}`; an invariant that divides by it is yours to write"
    ))
}
