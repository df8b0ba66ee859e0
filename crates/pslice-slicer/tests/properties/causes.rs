//! Causes, against trying every set of statements with the best values picked state by state.

use pslice_syntax::{Bound, Portion, Program, StatementId, Type, VariableId, quote_string};

use crate::adversary::TerminalRewards;
use crate::claim::Claim;
use crate::generate::Flavour;
use crate::{Trial, exact, for_flavours, observes, without_annotations};

/// `program` with each statement of `freed` replaced by choices among all values of its targets.
fn with_choices(program: &Program, freed: &[StatementId]) -> Program {
    let choices = |id: StatementId| {
        let for_target = |target: VariableId| {
            let values: Vec<String> = match &program[target].ty {
                Type::Enumeration(symbols) => {
                    symbols.iter().map(|&symbol| quote_string(&program[symbol])).collect()
                }
                Type::Int { low: Some(low), high: Some(high) } => (low.to_i64().unwrap()
                    ..=high.to_i64().unwrap())
                    .map(|value| value.to_string())
                    .collect(),
                _ => vec!["false".into(), "true".into()],
            };
            let assignments =
                values.iter().map(|value| format!("{} := {value}", program[target].name));
            assignments.reduce(|others, one| format!("{{ {others} }} [] {{ {one} }}")).unwrap()
        };
        let text = program[id].targets().into_iter().map(for_target);
        (program[id].span, text.collect::<Vec<_>>().join("; "))
    };
    let edits = freed.iter().copied().map(choices).collect();
    Program::parse(
        "freed.pw",
        &pslice_syntax::edit::edited_text_of(program, &Portion::whole(program), None, edits),
    )
    .unwrap()
}

/// Whether some way to pick at each `[]` lets a run go wrong.
fn may_go_wrong(program: &Program) -> bool {
    let rewards = || TerminalRewards { post: 0.0, finished: 0.0, wrong: -1.0, blocked: 0.0 };
    let behaviours = exact::behaviours_under(program, &exact::states(program), rewards).unwrap();
    behaviours.iter().any(|runs| runs.wrong.is_positive())
}

#[test]
fn a_cause_is_one_and_its_size_is_that_of_trying_every_set() {
    use Flavour::*;
    for_flavours(&[Plain, Observing, Network, Looping], 100, 5, 8, has_right_cause);
    // Most of these have a loop, and so do not count.
    for_flavours(&[Valued], 400, 5, 2, has_right_cause);
}

/// Checks the cause of a trial's failure, and tells whether there was one.
fn has_right_cause(trial: &Trial) -> bool {
    let Some(written) = trial.with_pre() else { return false };
    let program = &without_annotations(&written);
    let has_loop = program.statements().any(|id| program[id].is_loop());
    // The floats that guide the reference's picks do not settle for these.
    if has_loop && trial.flavour == Flavour::Valued {
        return false;
    }
    // A stricter claim fails more often.
    let pre = program.source().snippet(program[program.pre().unwrap()].span);
    let stricter =
        format!("({pre}) {} 1/8", if program.bound() == Bound::Upper { "-" } else { "+" });
    let pre = if pre.len().is_multiple_of(2) { pre } else { &stricter };
    let program =
        &Program::parse("strict.pw", &program.text_of(&Portion::whole(program), Some(pre)))
            .unwrap();

    let why = trial.slicer().why(program).unwrap();
    let is_refuted = why.verification.status == pslice_slicer::Status::Refuted;
    assert_eq!(why.cause.is_some(), is_refuted, "{:?}", why.verification.diagnostics);
    let Some(cause) = why.cause else { return false };
    let is_upper = cause.side.unwrap_or(program.bound()) == Bound::Upper;
    let candidates: Vec<_> = program
        .statements()
        .filter(|&id| !program[id].pinned && !program[id].targets().is_empty())
        .collect();
    // The reference counts each tick in a copy of the chain, where freed statements may pick anew. It would
    // save the cost there by going wrong.
    if is_upper && program.cost().is_some() && may_go_wrong(&with_choices(program, &candidates)) {
        return false;
    }
    let is_mended_by =
        |freed: &[StatementId]| Claim::of(&with_choices(program, freed)).can_be_met(is_upper);
    let is_cause = |kept: &[StatementId]| {
        !is_mended_by(&Vec::from_iter(candidates.iter().copied().filter(|id| !kept.contains(id))))
    };

    assert!(is_cause(&cause.statements), "{cause:?}");
    // Keeping more only makes it more of a cause, so the sets just below the bound decide.
    for choice in (0..1u32 << candidates.len())
        .filter(|choice| choice.count_ones() as usize + 1 == cause.lower_bound)
    {
        let kept = (0..candidates.len())
            .filter(|place| choice >> place & 1 == 1)
            .map(|place| candidates[place]);
        assert!(!is_cause(&Vec::from_iter(kept)), "{choice:b} is less than {cause:?}");
    }
    for &id in &candidates {
        let is_listed = cause.repairs.contains(&id);
        assert!(
            is_listed == is_mended_by(&[id]) || !is_listed && !cause.has_all_repairs,
            "{id:?} in {cause:?}"
        );
    }
    let remembers_pre =
        observes(program) && !program.mentioned(vec![program.pre().unwrap()]).is_empty();
    assert!(
        cause.is_smallest && cause.has_all_repairs || remembers_pre || trial.is_tiny,
        "{cause:?}"
    );
    true
}
