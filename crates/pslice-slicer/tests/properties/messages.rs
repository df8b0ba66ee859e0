//! Each number and state that a message gives is checked against the interpreter.

use pslice_interpreter::Machine;
use pslice_number::Number;
use pslice_slicer::{Diagnostic, Method, Need};
use pslice_syntax::{Bound, Overrides, Portion, Program, Source, StatementId, StatementKind};

use crate::claim::Claim;
use crate::exact::{self, State};
use crate::generate::Flavour;
use crate::{Trial, for_programs, has_annotation, observes};

/// What a sentence says: wherever the variables have the listed values, these are the two sides.
struct Contrast {
    states: Vec<State>,
    promised: Number,
    given: Number,
    is_upper: bool,
}

fn number_at_start(text: &str) -> Option<Number> {
    text.split([' ', ',']).next()?.parse().ok()
}

/// Reads "...: at x = 1, b = true `promises` 1/2, `gives` 1/3". `None` for another sentence, for
/// one with rounded numbers, and for one whose state has a ghost.
fn contrast(program: &Program, sentence: &str, promises: &str, gives: &str) -> Option<Contrast> {
    let (place, rest) = sentence.split_once(": ")?.1.split_once(promises)?;
    let (promised, given) = rest.split_once(gives)?;
    let listed = match place.strip_prefix("at ") {
        Some(values) => program.parse_state("the message", values).ok()?,
        None => Vec::new(),
    };
    let mut states = exact::states(program);
    for (variable, held) in states.iter_mut().flatten() {
        if let Some((_, value)) = listed.iter().find(|(listed, _)| listed == variable) {
            *held = value.clone();
        }
    }
    states.sort();
    states.dedup();
    Some(Contrast {
        states,
        promised: number_at_start(promised.trim_start_matches("at most "))?,
        given: number_at_start(given)?,
        is_upper: promised.starts_with("at most "),
    })
}

impl Contrast {
    /// Asserts that `pre` and the true value of `program` are as said. Tells whether it could.
    fn holds_of(&self, program: &Program, sentence: &str) -> bool {
        let Some(behaviours) = exact::behaviours(program, &self.states, self.is_upper) else {
            return false;
        };
        let machine = Machine::new(program);
        for (state, behaviour) in self.states.iter().zip(behaviours) {
            let pre = machine.expectation(&machine.start(state), program.pre().unwrap());
            assert_eq!(pre.as_ref(), Some(&self.promised), "{sentence}, from {state:?}");
            let value = Claim::of(program).best_bound(&behaviour, self.is_upper);
            assert_eq!(value.as_ref(), Some(&self.given), "{sentence}, from {state:?}");
            // A value that is not the plain expected value must say what else it counts.
            let plain = &behaviour.post / &(&Number::ONE - &behaviour.blocked);
            assert!(plain == self.given || sentence.contains("counting any runs"), "{sentence}");
        }
        true
    }
}

/// Checks a sentence about what `program` gives, if it is one.
fn check_program_gives(program: &Program, sentence: &str) -> bool {
    contrast(program, sentence, "it promises ", ", but the program gives ")
        .is_some_and(|said| said.holds_of(program, sentence))
}

/// The same for a sentence about a round of a loop, whose invariant is `pre` and `post` of its
/// body.
fn check_body_gives(program: &Program, looping: StatementId, sentence: &str) -> bool {
    let StatementKind::While(_, Some(annotation)) = &program[looping].kind else { return false };
    // The body of a loop inside a `for` is no program by itself.
    if program.ancestors(looping).any(|outer| program[outer].rounds.is_some()) {
        return false;
    }
    let source = program.source();
    // Nor is one whose invariants speak of the cost so far, which only the program's `post` declares.
    if source.snippet(program[looping].span).contains("cost") {
        return false;
    }
    let header = &source.text()[..program[program.body()[0]].span.start()];
    let body = source.snippet(program[looping].blocks[0].braces.unwrap());
    let mut overrides = Overrides::default();
    overrides.pre = Some(source.snippet(program[annotation.invariant].span).to_owned());
    overrides.post.clone_from(&overrides.pre);
    overrides.correctness = Some(pslice_syntax::Correctness::Partial);
    let text = format!("{header}{}", &body[1..body.len() - 1]);
    let round = Program::load(Source::new("round.pw", text), &overrides).unwrap();
    // An invariant outside [0, 1] would make the round another kind of claim, which counts runs
    // that never end in another way.
    if Claim::of(program).is_probability() && !Claim::of(&round).is_probability() {
        return false;
    }
    !observes(program)
        && contrast(&round, sentence, "it promises ", ", but the body gives ")
            .is_some_and(|said| said.holds_of(&round, sentence))
}

fn check_verdict_on_the_claim(program: &Program, hint: &str) -> bool {
    let said = contrast(program, hint, "`pre` is ", ", but solved exactly the program gives ");
    said.is_some_and(|said| {
        Contrast { is_upper: said.given > said.promised, ..said }.holds_of(program, hint)
    })
}

#[test]
fn the_numbers_in_a_failure_are_those_of_the_program() {
    for_programs(200, 5, 10, |trial| {
        let Some(program) = trial.with_pre() else { return false };
        let verification = trial.slicer().verify(&program).unwrap();
        let mut checked = false;
        for condition in &verification.conditions {
            let Some(found) = &condition.counterexample else { continue };
            checked |= check_program_gives(&program, &found.message);
            let is_its_loop = |&id: &StatementId| match &program[id].kind {
                StatementKind::While(_, Some(own)) => program[own.invariant].span == condition.span,
                _ => false,
            };
            if let Some(looping) = program.statements().find(is_its_loop) {
                checked |= check_body_gives(&program, looping, &found.message);
            }
        }
        for hint in verification.diagnostics.iter().flat_map(Diagnostic::hints) {
            checked |= check_verdict_on_the_claim(&program, hint);
        }
        checked
    });
}

fn without(program: &Program, portion: &Portion, statement: StatementId) -> Program {
    let mut fewer = portion.clone();
    fewer.remove(program, statement);
    Program::parse("fewer.pw", &program.text_of(&fewer, None)).unwrap()
}

/// The best bounds that the claim is about, from each state.
fn values(program: &Program) -> Option<Vec<Vec<Option<Number>>>> {
    let (claim, mut sides) = (Claim::of(program), Vec::new());
    for (is_upper, other) in [(false, Bound::Upper), (true, Bound::Lower)] {
        if program.bound() != other {
            let behaviours = exact::behaviours(program, &exact::states(program), is_upper)?;
            sides.push(behaviours.iter().map(|runs| claim.best_bound(runs, is_upper)).collect());
        }
    }
    Some(sides)
}

fn check_explanation(trial: &Trial, program: &Program, method: Method) -> bool {
    let sliced = trial.slicer().method(method).explain(true).slice(program).unwrap();
    let Some(slice) = sliced.slice else { return false };
    for (statement, need) in &slice.kept {
        if let Need::Needed(sentence) = need {
            check_program_gives(&without(program, &slice.portion, *statement), sentence);
        }
    }
    for removal in &slice.removed {
        let is_irrelevant = removal.reason.starts_with("nothing in the specification depends");
        // Where there are annotations or observations, a label is not the program's value.
        let is_idle = removal.reason.starts_with("the expectation is the same before and after it")
            && !has_annotation(program)
            && !observes(program);
        if is_irrelevant || is_idle {
            let fewer = without(program, &Portion::whole(program), removal.statement);
            let Some((before, after)) = values(program).zip(values(&fewer)) else { continue };
            for (before, after) in before.iter().flatten().zip(after.iter().flatten()) {
                // Where every run is blocked there is no value to keep.
                assert!(before.is_none() || after.is_none() || before == after, "{removal:?}");
            }
        }
    }
    true
}

#[test]
fn what_an_explanation_says_is_true_of_the_program() {
    for_programs(60, 6, 12, |trial| {
        let Some(program) = trial.with_pre() else { return false };
        let methods = [Method::Graph, Method::Dependency];
        methods.into_iter().all(|method| check_explanation(trial, &program, method))
    });
}

#[test]
fn a_printed_value_warns_exactly_when_runs_go_wrong_or_never_end() {
    for_programs(80, 6, 90, |trial| {
        let program = &trial.program;
        let Ok(pre) = trial.slicer().pre_expectation(program, &[]).unwrap() else { return false };
        let Some(behaviours) = exact::behaviours(program, &exact::states(program), false) else {
            return false;
        };
        // A warning has a budget, which a value of so many pieces uses up.
        if pre.text.len() > 50_000 {
            return false;
        }
        let warns = |words| pre.warnings.iter().any(|warning| warning.message().contains(words));
        let goes_wrong = behaviours.iter().any(|behaviour| behaviour.wrong.is_positive());
        let hangs = behaviours.iter().any(|behaviour| behaviour.hangs.is_positive());
        // The window of an unbounded type need not hold the state that a warning is about.
        // And these runs are those under one policy of the adversary's.
        if !matches!(trial.flavour, Flavour::Unbounded | Flavour::Adversarial) {
            assert_eq!((warns("goes wrong here"), warns("never end")), (goes_wrong, hangs));
        }
        true
    });
}
