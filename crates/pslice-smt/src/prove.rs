//! From an entailment to a query, and from the answer to a verdict.

use std::time::{Duration, Instant};

use pslice_expectation::{Entailment, Expectation, Result, State, Store};
use pslice_number::Number;

use crate::emit::{Emitter, Term, apply};
use crate::{Answer, Query, Solver};

/// How often a model that gets a power wrong is answered with more facts.
const REFINEMENTS: usize = 16;

/// What a solver makes of an entailment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Opinion {
    /// It holds.
    Valid,
    /// It fails in this state, as exact evaluation has confirmed.
    Invalid(State),
    /// No answer, and why.
    Unknown(String),
}

/// Asserts that the entailment fails.
fn negation<'a>(store: &'a Store, [given, left, right]: [Expectation; 3]) -> Emitter<'a> {
    let mut emitter = Emitter::new(store);
    let sides = [emitter.term(left), emitter.term(right)];
    if given != Expectation::ONE {
        let holds = apply("=", &[emitter.term(given), Term::number(&Number::ONE)]);
        emitter.assert(&holds.text);
    }
    emitter.assert(&apply(">", &sides).text);
    emitter
}

fn diagrams(store: &mut Store, entailment: &Entailment) -> Result<[Expectation; 3]> {
    Ok([entailment.given, store.collapse(&entailment.left)?, store.collapse(&entailment.right)?])
}

/// A self-contained script that is `unsat` only if `entailment` holds. It opens with `title` as a comment.
pub fn script(store: &mut Store, entailment: &Entailment, title: &str) -> Result<String> {
    let diagrams = diagrams(store, entailment)?;
    let title = title.replace(char::is_control, " ");
    let commands = negation(store, diagrams).commands;
    Ok(format!(
        "; {title}\n; unsat means that this holds\n(set-logic ALL)\n{commands}(check-sat)\n"
    ))
}

/// Asks `solver` about `entailment`, for at most `patience` and within the store's limits.
pub fn prove(
    solver: &mut dyn Solver,
    store: &mut Store,
    entailment: &Entailment,
    patience: Duration,
) -> Result<Opinion> {
    let diagrams = diagrams(store, entailment)?;

    let mut limits = store.limits_mut().clone();
    limits.deadline = limits.deadline.into_iter().chain(Instant::now().checked_add(patience)).min();
    let mut emitter = negation(store, diagrams);
    for _ in 0..=REFINEMENTS {
        let constants = emitter.variables.iter().map(|(_, name)| name.clone()).collect();
        let query = Query {
            commands: emitter.commands.clone(),
            constants,
            is_linear: emitter.is_linear,
            limits: limits.clone(),
        };
        let answer =
            tracing::debug_span!("query", solver = solver.name(), bytes = query.commands.len())
                .in_scope(|| solver.check(&query));
        let values = match answer {
            Answer::Unsat => return Ok(Opinion::Valid),
            Answer::Sat(values) => values,
            Answer::Unknown(cause) => {
                return Ok(Opinion::Unknown(format!("{} {cause}", solver.name())));
            }
        };
        let model = emitter.variables.iter().zip(values).map(|((var, _), value)| (*var, value));
        let state: State =
            model.filter(|(var, value)| store.domain(*var).contains(value)).collect();
        if store.refutes(&state, entailment) {
            return Ok(Opinion::Invalid(state));
        }
        let lessons = emitter
            .powers
            .iter()
            .filter_map(|power| Some(power.facts_around(&store.evaluate(power.exponent, &state)?)));
        let lessons: std::collections::BTreeSet<String> =
            lessons.flatten().filter(|fact| !emitter.commands.contains(fact)).collect();
        if lessons.is_empty() {
            break;
        }
        lessons.iter().for_each(|fact| emitter.assert(fact));
    }
    Ok(Opinion::Unknown(format!(
        "{} gave a model that exact evaluation does not confirm",
        solver.name()
    )))
}
