//! Why each statement went, and why each of the others stays.

use pslice_expectation::{Entailment, Expectation, State, Store, Var};
use pslice_syntax::{Portion, Program, StatementId};
use pslice_vcgen::rules::Vcgen;
use pslice_vcgen::{Condition, Obligation, Result};
use rustc_hash::FxHashMap;

use crate::graph::Bypass;
use crate::portion_check::{Check, check_portion};
use crate::smallest::Witnesses;
use crate::weight::is_unit;
use crate::words::{Basis, Failure};
use crate::{Need, Removal, dependency};
use pslice_check::Prover;

/// The longest guard that a reason quotes.
const GUARD_LENGTH: usize = 200;

/// Why statements could go, where more is known than that the slice verifies.
pub(crate) type Reasons = FxHashMap<StatementId, String>;

/// The removals of `portion`. The statements outside `relevant` have no bearing on the claim at
/// all.
pub(crate) fn removals(
    program: &Program,
    portion: &Portion,
    relevant: &Portion,
    reasons: &Reasons,
) -> Vec<Removal> {
    let removal = |statement| {
        let reason = match reasons.get(&statement) {
            Some(reason) => reason,
            None if relevant.keeps(statement) => "the slice meets the specification without it",
            None => "nothing in the specification depends on it",
        };
        Removal { statement, reason: reason.to_owned() }
    };
    portion.removed(program).map(removal).collect()
}

/// The entailments that allow a bypass, in words.
pub(crate) fn bypass_reason(vcgen: &mut Vcgen, bypass: &Bypass) -> String {
    let program = vcgen.program;
    let acting = bypass.statements.iter().filter(|&&id| !program[id].is_skip());
    let acting: Vec<_> = acting.collect();
    // The entailment is about all of them together, and says nothing of any one alone.
    let (mut reason, them) = match acting[..] {
        [first, .., last] => {
            let [first, last] = [first, last].map(|&id| program.source().locate(program[id].span));
            let stretch =
                format!("{}:{} to {}:{}", first.line, first.column, last.line, last.column);
            (format!("the statements from {stretch} go together, as "), "them")
        }
        _ => (String::new(), "it"),
    };
    let is_idle = bypass.because.iter().all(|claim| claim.left == claim.right);
    reason += &match (bypass.starts_from_promise, is_idle) {
        (true, _) => format!("what is promised at the start entails what is needed after {them}"),
        (false, true) => format!("the expectation is the same before and after {them}"),
        (false, false) => format!("what holds before {them} entails what is needed after {them}"),
    };
    let mut texts = Vec::new();
    for claim in bypass.because.iter() {
        let is_short_form = is_idle && !bypass.starts_from_promise;
        let Some(text) = claim_text(&mut vcgen.store, claim, is_short_form) else {
            return reason;
        };
        if !texts.contains(&text) {
            texts.push(text);
        }
    }
    if texts.is_empty() { reason } else { format!("{reason}: {}", texts.join(", and ")) }
}

/// An entailment for a reader, or just its left side, unless it is long.
fn claim_text(store: &mut Store, claim: &Entailment, left_only: bool) -> Option<String> {
    let mut text = store.abridged(&claim.left)?;
    if !left_only {
        text += &format!(" <= {}", store.abridged(&claim.right)?);
    }
    if claim.given != Expectation::ONE {
        text += &format!(" where {}", store.condition_text(claim.given, GUARD_LENGTH)?);
    }
    Some(text)
}

/// Why each assignment, sampling, observation and loop of `slice` stays. What `steps` do not reach
/// is undecided.
pub(crate) fn needs(
    prover: &mut Prover,
    slice: &Portion,
    obligations: &[Obligation],
    steps: u64,
) -> Vec<(StatementId, Need)> {
    let _span = tracing::info_span!("explain").entered();
    let program = prover.program();
    let mut witnesses = Witnesses::new(&prover.vcgen, program.body(), slice);
    needs_by(prover, program, slice, steps, |prover, open| {
        witnesses.add_corners(&mut prover.vcgen, obligations)?;
        for (fewer, found) in open {
            *found = need(prover, &fewer, obligations, &mut witnesses)?;
        }
        Ok(())
    })
}

/// For each statement that is not pinned, the slice without it, and the need to fill in.
pub(crate) type OpenNeeds<'a> = dyn Iterator<Item = (Portion, &'a mut Need)> + 'a;

/// The needs of `slice`, as far as `explain` fills them in within `steps`.
pub(crate) fn needs_by<Owner: AsMut<Store>>(
    owner: &mut Owner,
    program: &Program,
    slice: &Portion,
    steps: u64,
    explain: impl FnOnce(&mut Owner, &mut OpenNeeds) -> Result<()>,
) -> Vec<(StatementId, Need)> {
    let holds_pin = Portion::keeping(program, []);
    let mut needs = unexplained(program, slice);
    let removable = needs.iter_mut().filter(|(id, _)| !holds_pin.keeps(*id));
    let mut open = removable.map(|(id, need)| (without(program, slice, *id), need));
    if !matches!(Store::within(owner, steps, |owner| explain(owner, &mut open)), Ok(Some(()))) {
        tracing::info!("the explanations are cut short");
    }
    needs
}

/// `portion` with `statement` taken out.
pub(crate) fn without(program: &Program, portion: &Portion, statement: StatementId) -> Portion {
    let mut fewer = portion.clone();
    fewer.remove(program, statement);
    fewer
}

/// Each assignment, sampling, observation and loop of `slice`, undecided unless it cannot go at
/// all.
pub(crate) fn unexplained(program: &Program, slice: &Portion) -> Vec<(StatementId, Need)> {
    let need = |id: StatementId| {
        let pinned = || program.within(id).filter(|&inner| program[inner].pinned);
        if pinned().next().is_none() {
            Need::Undecided
        } else if pinned().all(|inner| program[inner].is_part_of_claim()) {
            Need::HoldsTick
        } else {
            Need::Pinned
        }
    };
    slice.kept().filter(|&id| is_unit(&program[id])).map(|id| (id, need(id))).collect()
}

/// Whether the one statement that `fewer` lacks is needed.
fn need(
    prover: &mut Prover,
    fewer: &Portion,
    obligations: &[Obligation],
    witnesses: &mut Witnesses,
) -> Result<Need> {
    let program = prover.program();
    prover.store().spend(program.statements().len() / 4)?;
    // A full check tells best which variables matter, but a long program cannot afford one each
    // time.
    if program.statements().len() > prover.store().tuning().explained_statements
        && let Some(mut found) = witnesses.refuting(&mut prover.vcgen, fewer)?
        && prover.confirm(&mut found.labelling)?
    {
        let failure =
            failure_in_witness(&prover.vcgen, &found.condition, &found.state, fewer, obligations);
        return Ok(Need::Needed(failure));
    }
    Ok(match check_portion(prover, fewer, program.body(), obligations)? {
        Check::Holds => Need::CouldGo,
        Check::Open => Need::Undecided,
        Check::Fails(condition, state) => {
            let failure = Failure {
                condition: &condition,
                state: &state,
                portion: fewer,
                basis: Basis::Annotations,
            };
            let message = failure.counterexample(&mut prover.vcgen).message;
            witnesses.add(&mut prover.vcgen, obligations, state)?;
            Need::Needed(message)
        }
    })
}

/// Words for a condition that has the values of `state` put in already, and so no longer shows
/// which variables matter. They are those that the portion or the claim may read.
fn failure_in_witness(
    vcgen: &Vcgen,
    condition: &Condition,
    state: &State,
    portion: &Portion,
    obligations: &[Obligation],
) -> String {
    let claimed = obligations.iter().flat_map(|obligation| [obligation.given, obligation.pre]);
    let mut variables: Vec<Var> = vcgen.store.variables_of(claimed);
    let read = dependency::initial_reads(vcgen.program, portion);
    variables.extend(read.into_iter().map(|id| vcgen.var(id)));
    // A long list is cut, so the values that are not the default go first.
    variables.sort_by_key(|&var| (state.get(var).is_none(), var));
    variables.dedup();
    let failure = Failure { condition, state, portion, basis: Basis::Annotations };
    // With observations the sides are not conditional values, and would only mislead.
    let sides = vcgen.first_observation().is_none().then(|| failure.plain_sides(&vcgen.store));
    failure.sentence(vcgen, &variables, sides.as_ref())
}
