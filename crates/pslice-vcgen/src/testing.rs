//! What the unit tests of this crate share.

use pslice_expectation::{Limits, Verdict};
use pslice_syntax::{Portion, Program};

use crate::rules::{Annotations, Claim, Vcgen};
use crate::{Condition, Labelling};

pub fn with_vcgen<T>(text: &str, work: impl FnOnce(&mut Vcgen) -> T) -> T {
    let program = Program::parse("test.pw", text).unwrap();
    Vcgen::admit(&program).unwrap();
    work(
        &mut Vcgen::new(&program, &Claim::of(&program), &Annotations::default(), Limits::default())
            .unwrap(),
    )
}

/// Asserts the text of the best lower bound that the program supports.
#[track_caller]
pub fn check_pre(text: &str, expected: &str) {
    let found = with_vcgen(text, |vcgen| {
        let mut labelling = Labelling::new(Portion::whole(vcgen.program));
        let sense = vcgen.main_goal().unwrap().sense;
        let (pre, _) = vcgen.best_pre(&mut labelling, sense).unwrap();
        vcgen.store.text(pre, 200)
    });
    assert_eq!(found.as_deref(), Some(expected), "{text}");
}

/// Asserts which kinds of condition fail. The algebra must decide them all.
#[track_caller]
pub fn check_failures(text: &str, expected: &[&str]) {
    let failures = with_vcgen(text, |vcgen| {
        let mut labelling = Labelling::new(Portion::whole(vcgen.program));
        let specification = vcgen.specification(&mut labelling).unwrap();
        let mut conditions = vcgen.all_conditions(&mut labelling, &specification).unwrap();
        // A loop that is solved by its types has its true values, so they pass from both sides.
        conditions.extend(vcgen.converse_conditions(&mut labelling).unwrap());
        failures(vcgen, conditions)
    });
    assert_eq!(failures, expected, "{text}");
}

/// The kinds of those `conditions` that fail. The algebra must decide them all.
#[track_caller]
pub fn failures(vcgen: &mut Vcgen, conditions: Vec<Condition>) -> Vec<&'static str> {
    let mut failures = Vec::new();
    for condition in conditions {
        match vcgen.store.decide(&condition.entailment).unwrap() {
            Verdict::Valid => {}
            Verdict::Invalid(_) => failures.push(condition.kind.name()),
            Verdict::Open => panic!("{} is open", condition.kind.name()),
        }
    }
    failures.dedup();
    failures
}
