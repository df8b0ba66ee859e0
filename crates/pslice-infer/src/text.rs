//! An annotation as its user would write it.

use pslice_expectation::{Expectation, Store};
use pslice_syntax::StatementId;
use pslice_vcgen::rules::{Found, FoundVariant, Guard, Vcgen};

use crate::cells::simplified;

/// The clauses of an annotation, unless one is much longer than `limit` or cannot be written.
pub fn annotation_text(
    vcgen: &mut Vcgen,
    id: StatementId,
    found: &Found,
    limit: usize,
) -> Option<Vec<String>> {
    let mut parts = vec![found.invariant, found.region, found.terminates_from];
    parts.extend(
        found
            .variant
            .iter()
            .map(|(FoundVariant::OnAverage(value) | FoundVariant::Unbounded(value, _))| *value),
    );
    let has_ghost = vcgen
        .store
        .variables_of(parts)
        .iter()
        .any(|var| var.index() >= vcgen.program.variables().len());
    if has_ghost {
        return None;
    }
    // No clause can name the coins of a guard.
    let guard = Some(vcgen.guard(id)).filter(|_| vcgen.drawn_by(id).is_empty());
    let store = &mut vcgen.store;
    let mut clauses =
        vec![format!("invariant {}", by_guard(store, found.invariant, guard, limit)?)];
    if found.region != Expectation::ONE {
        clauses.push(format!("where {}", store.condition_text(found.region, limit)?));
    }
    let Some(variant) = &found.variant else { return Some(clauses) };
    if found.terminates_from != Expectation::ONE {
        clauses.push(format!(
            "terminates from {}",
            store.condition_text(found.terminates_from, limit)?
        ));
    }
    clauses.push(match variant {
        FoundVariant::OnAverage(value) => {
            format!("variant {} by 1 on average", by_guard(store, *value, guard, limit)?)
        }
        FoundVariant::Unbounded(value, chance) => {
            format!(
                "variant {} by 1 with probability {chance}",
                by_guard(store, *value, guard, limit)?
            )
        }
    });
    Some(clauses)
}

/// The text of `value`, as `ite(guard, .., ..)` if that is shorter.
fn by_guard(
    store: &mut Store,
    value: Expectation,
    guard: Option<Guard>,
    limit: usize,
) -> Option<String> {
    let Some(guard) = guard else { return store.text(value, limit) };
    let stops = store.not(guard.enters).ok()?;
    let mut text_within = |care| {
        let simple = simplified(store, value, care).ok()?;
        store.text(simple, limit)
    };
    let (plain, running, stopped) =
        (text_within(Expectation::ONE), text_within(guard.enters), text_within(stops));
    let cases = store.condition_text(guard.enters, limit).zip(running).zip(stopped);
    let by_cases =
        cases.map(|((guard, running), stopped)| format!("ite({guard}, {running}, {stopped})"));
    plain.into_iter().chain(by_cases).min_by_key(String::len)
}
