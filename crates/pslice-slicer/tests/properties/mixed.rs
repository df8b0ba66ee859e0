//! Loops on which the ways of proving meet: nested and consecutive ones, with any mix of missing, right and
//! wrong annotations, over types that no table covers.

use std::collections::BTreeMap;

use pslice_check::{Job, Session, Verdict};
use pslice_expectation::Limits;
use pslice_infer::{Attempt, Finding, attempt_alone};
use pslice_number::Number;
use pslice_slicer::{Slicer, Status};
use pslice_syntax::edit::edited_text_of;
use pslice_syntax::{Portion, Program, StatementId, Type};
use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::claim::Claim;
use crate::generate::loops::Loops;
use crate::inferred::BRIEF;
use crate::{exact, is_true, seeds};

/// A claim that is as strong as can be, one that is false by a hair, and a weak one.
pub fn strengths() -> [Number; 3] {
    [Number::ZERO, Number::fraction(1, 1000), Number::fraction(-1, 8)]
}

/// A job for the claim of `program`, whose failing attempts end soon.
pub fn brief_job<'a>(program: &'a Program, session: &'a Session) -> Job<'a> {
    let mut limits = Limits::default();
    limits.tuning = &BRIEF;
    Job::of(program, session, limits)
}

#[test]
fn no_attempt_alone_contradicts_the_interpreter() {
    let (session, mut successes) = (Session::default(), BTreeMap::<_, usize>::new());
    for seed in seeds(150) {
        let mut loops = Loops::new(seed, &["nat", "nat", "int[0..3]"]);
        let annotations = loops.annotations();
        let program = &loops.claiming(&strengths()[seed as usize % 3], &annotations);
        let (is_true, text) = (is_true(program), program.source().text());
        for attempt in Attempt::all() {
            let says_true = match attempt_alone(&brief_job(program, &session), attempt).unwrap() {
                Some(Finding::Checked(checked, _)) => checked.verdict() == Verdict::Verified,
                Some(Finding::Refuted(_)) => false,
                Some(Finding::Nothing(_)) | None => continue,
            };
            assert_eq!(says_true, is_true, "{attempt:?} on program {seed}:\n{text}");
            let name = format!("{attempt:?}").replace("Annotate(", "");
            *successes.entry(name.split([' ', '(']).next().unwrap().to_owned()).or_default() += 1;
        }
        let verification = Slicer::new().tuning(&BRIEF).verify(program).unwrap();
        assert!(verification.status != Status::Verified || is_true, "{seed}:\n{text}");
        assert!(verification.claim_holds.is_none_or(|holds| holds == is_true), "{seed}:\n{text}");
    }
    println!("{successes:?}");
    // Each kind of attempt is put to the test.
    assert!(successes.len() == 8 && successes.values().all(|&count| count >= 5), "{successes:?}");
}

#[test]
fn no_other_right_hand_sides_outside_a_cause_mend_its_failure() {
    let (mut causes, mut replaced) = (0, 0);
    for seed in seeds(200) {
        let mut loops = Loops::new(seed, &["nat", "int[0..2000]", "int[0..3]"]);
        let program = &loops.claiming(&Number::fraction(1, [1000, 4][seed as usize % 2]), &[]);
        let Some(cause) = Slicer::new().tuning(&BRIEF).why(program).unwrap().cause else {
            continue;
        };
        let failing = &cause.condition.counterexample.as_ref().unwrap().state;
        let is_outside =
            |id: &StatementId| !program[*id].targets().is_empty() && !cause.statements.contains(id);
        let outside = Vec::from_iter(program.statements().filter(is_outside));
        causes += usize::from(!outside.is_empty());
        for _ in 0..if outside.is_empty() { 0 } else { 12 } {
            let mut edits = Vec::new();
            for &id in &outside {
                let target = &program[program[id].targets()[0]];
                let values: &[&str] = match target.ty {
                    Type::Bool => &["true", "false", "flip(1/2)", "x = 1", "n > 0", "!c"],
                    _ => &["0", "1", "2", "3", "min(n, 3)", "min(x + 1, 3)", "1500", "[c]"],
                };
                let value = values.choose(&mut loops.random).unwrap();
                let is_replaced = loops.random.random_bool(0.8)
                    && (*value != "1500" || target.ty.admits(&1500.into()));
                edits.extend(
                    is_replaced.then(|| (program[id].span, format!("{} := {value}", target.name))),
                );
            }
            // The reference tries each value of a wide type, and no run here sees the difference.
            let text = edited_text_of(program, &Portion::whole(program), None, edits)
                .replace("int[0..2000]", "nat");
            let edited = Program::parse("edited.pw", &text).unwrap();
            let state: exact::State = edited
                .variables()
                .zip(failing)
                .map(|(id, (_, value))| (id, value.clone()))
                .collect();
            let holds = Claim::of(&edited).holds_from(&[state]);
            assert_ne!(
                holds,
                Some(true),
                "{cause:?} of program {seed}:\n{}\n{text}",
                program.source().text()
            );
            replaced += usize::from(holds.is_some());
        }
    }
    println!("{causes} causes leave a statement out, and {replaced} programs were judged");
    assert!(causes >= 60 && replaced >= 600, "{causes} {replaced}");
}
