//! Random programs, checked against a semantics that shares nothing with the verifier but the parser.
//!
//! `PSLICE_SOAK` multiplies the number of programs, and `PSLICE_SEED` gives the first seed.

mod exact;
mod generate;

use std::cell::RefCell;
use std::rc::Rc;

use pslice_interpreter::Machine;
use pslice_slicer::{Answer, Method, Need, ProcessSolver, Query, Slice, Slicer, Solver, Status};
use pslice_syntax::{ExprId, Portion, Program, StatementId, StatementKind, format};

use self::generate::{FLAVOURS, Flavour};

/// Runs `property` on `count` programs of each flavour. It tells whether the program put it to the test,
/// and enough of them must.
fn for_programs(count: u64, size: usize, mut property: impl FnMut(&Program, Flavour) -> bool) {
    let setting = |name: &str, default| {
        std::env::var(name).map_or(default, |value| value.parse().expect("a number"))
    };
    let (first, count) = (setting("PSLICE_SEED", 0), count * setting("PSLICE_SOAK", 1));
    for flavour in FLAVOURS {
        let mut tested = 0;
        for seed in first..first + count {
            let Some(text) = generate::program(seed, flavour, size) else { continue };
            let program = Program::parse("random.pw", &text).unwrap();
            match std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
                property(&program, flavour)
            })) {
                Ok(was_tested) => tested += u64::from(was_tested),
                Err(_) => panic!("{flavour:?} program {seed} fails:\n{text}"),
            }
        }
        println!("{flavour:?}: {tested} of {count}");
        assert!(
            tested * 20 >= count,
            "only {tested} of {count} {flavour:?} programs were put to the test"
        );
    }
}

fn status(program: &Program) -> Status {
    Slicer::new().verify(program).unwrap().status
}

fn is_true(program: &Program) -> bool {
    exact::holds(program, &exact::states(program)).expect("few enough configurations")
}

fn has_annotation(program: &Program) -> bool {
    program.statements().any(|id| matches!(program[id].kind, StatementKind::While(_, Some(_))))
}

fn slice_by(method: Method, program: &Program) -> Option<Slice> {
    let sliced =
        Slicer::new().method(method).explain(method == Method::Graph).slice(program).unwrap();
    let warnings = &sliced.verification.diagnostics;
    // A solver may give up on a slice's text, but the text must never be refuted or refused.
    assert!(
        warnings.iter().all(|warning| !warning.message().contains("could not be confirmed")
            || warning.message().contains("could not decide")),
        "{warnings:?}"
    );
    sliced.slice
}

/// The program with its `pre` written out, if it has one or is verified.
fn with_pre(program: &Program) -> Option<Program> {
    if program.pre().is_some() {
        return Some(program.clone());
    }
    let pre = Slicer::new().pre_expectation(program, &[]).unwrap().ok()?.text;
    Some(
        Program::parse("whole.pw", &program.text_of(&Portion::whole(program), Some(&pre))).unwrap(),
    )
}

#[test]
fn verified_implies_true_and_without_annotations_the_reverse() {
    for_programs(1200, 6, |program, flavour| {
        let Some(program) = with_pre(program) else { return false };
        let verification = Slicer::new().verify(&program).unwrap();
        let (status, is_true) = (verification.status, is_true(&program));
        assert!(status != Status::Verified || is_true, "a false claim is verified");
        if flavour != Flavour::Unbounded {
            assert_ne!(status, Status::Unknown, "{:?}", verification.diagnostics);
            assert!(verification.claim_holds.is_none_or(|holds| holds == is_true));
            assert!(
                has_annotation(&program) || (status == Status::Verified) == is_true,
                "a true claim is refuted"
            );
        }
        status == Status::Verified
    });
}

#[test]
fn every_counterexample_is_real() {
    for_programs(300, 5, |program, _| {
        let Some(program) = with_pre(program) else { return false };
        let conditions = Slicer::new().verify(&program).unwrap().conditions;
        for found in conditions.iter().filter_map(|condition| condition.counterexample.as_ref()) {
            assert!(found.left > found.right);
            // Only without annotations is a condition's state the state in which the claim fails.
            let state: exact::State = program
                .variables()
                .zip(&found.state)
                .map(|(id, (_, value))| (id, value.clone()))
                .collect();
            assert!(
                has_annotation(&program) || exact::holds(&program, &[state]) == Some(false),
                "{found:?}"
            );
        }
        conditions.iter().any(|condition| condition.counterexample.is_some())
    });
}

#[test]
fn the_printed_pre_expectation_has_the_true_value_in_every_state() {
    for_programs(200, 6, |program, _| {
        let Ok(pre) = Slicer::new().pre_expectation(program, &[]).unwrap() else { return false };
        let mut overrides = pslice_syntax::Overrides::default();
        overrides.pre = Some(pre.text);
        let reread = Program::load(program.source().clone(), &overrides).unwrap();
        let (machine, states) = (Machine::new(&reread), exact::states(&reread));
        for (state, behaviour) in states
            .iter()
            .zip(exact::behaviours(&reread, &states).unwrap())
            .filter(|_| !has_annotation(program))
        {
            let printed = machine.expectation(&machine.start(state), reread.pre().unwrap());
            assert!(
                behaviour.best_bound(&reread).is_none_or(|bound| printed == Some(bound)),
                "{state:?}: {printed:?}, {behaviour:?}"
            );
        }
        !has_annotation(program)
    });
}

/// The statements of `portion` with their expressions, as a tree and without their places.
fn shape(program: &Program, portion: &Portion, block: &[StatementId]) -> String {
    fn expr(program: &Program, id: ExprId) -> String {
        let operands: Vec<_> =
            program[id].kind.operands().into_iter().map(|operand| expr(program, operand)).collect();
        let head = format!("{:?}", program[id].kind);
        format!("{}{operands:?}", head.split("ExprId").next().unwrap()).replace(['"', '\\'], "")
    }
    let statement = |id: StatementId| {
        let statement = &program[id];
        let exprs: Vec<_> =
            statement.expressions().into_iter().map(|id| expr(program, id)).collect();
        let blocks: Vec<_> = statement
            .blocks
            .iter()
            .map(|block| shape(program, portion, &block.statements))
            .collect();
        format!(
            "({:?} {:?} {exprs:?} {} {})",
            std::mem::discriminant(&statement.kind),
            statement.targets(),
            statement.pinned,
            blocks.join("|")
        )
    };
    portion
        .of(block)
        .into_iter()
        .filter(|&id| program[id].kind != StatementKind::Skip)
        .map(statement)
        .collect()
}

fn whole_shape(program: &Program) -> String {
    shape(program, &Portion::whole(program), program.body())
}

#[test]
fn every_slice_is_a_portion_and_truly_meets_its_specification() {
    for_programs(200, 9, |program, _| {
        let methods = [Method::Smallest, Method::Graph, Method::Dependency];
        let Some(slices) =
            methods.iter().map(|&method| slice_by(method, program)).collect::<Option<Vec<_>>>()
        else {
            return false;
        };
        for slice in &slices {
            let printed = Program::parse("slice.pw", &slice.text).unwrap();
            assert_eq!(whole_shape(&printed), shape(program, &slice.portion, program.body()));
            assert!(program.statements().all(|id| !program[id].pinned || slice.portion.keeps(id)));
            // Where a solver gives up on the written-out `pre`, the program is printed as it was.
            let is_unchanged = printed.pre().is_none() && slice.text == program.source().text();
            assert!(is_unchanged || is_true(&printed), "{}", slice.text);
            assert!(slices[0].size <= slice.size);
        }
        true
    });
}

#[test]
fn what_is_explained_as_needed_is_needed() {
    for_programs(100, 6, |program, _| {
        let Some((program, slice)) = with_pre(program)
            .and_then(|program| slice_by(Method::Graph, &program).map(|slice| (program, slice)))
        else {
            return false;
        };
        for (statement, need) in &slice.kept {
            let mut fewer = slice.portion.clone();
            fewer.remove(&program, *statement);
            let without =
                status(&Program::parse("fewer.pw", &program.text_of(&fewer, None)).unwrap());
            match need {
                Need::Needed(_) => assert_eq!(without, Status::Refuted),
                Need::CouldGo => assert_eq!(without, Status::Verified),
                _ => {}
            }
        }
        true
    });
}

#[test]
fn the_smallest_size_is_that_of_trying_every_portion() {
    for_programs(250, 7, |program, flavour| {
        let Some((program, slice)) = with_pre(program)
            .and_then(|program| slice_by(Method::Smallest, &program).map(|slice| (program, slice)))
        else {
            return false;
        };
        let units: Vec<_> = program
            .statements()
            .filter(|&id| program[id].counts() || program[id].is_loop())
            .collect();
        let compounds =
            |portion: &Portion| portion.kept().filter(|&id| !program[id].blocks.is_empty()).count();
        for choice in 0..1u32 << units.len() {
            let portion = Portion::keeping(
                &program,
                (0..units.len()).filter(|place| choice >> place & 1 == 1).map(|place| units[place]),
            );
            // Where a solver gave up, only the lower bound is claimed.
            let claimed =
                (slice.lower_bound, if slice.is_smallest { compounds(&slice.portion) } else { 0 });
            if (portion.size(&program), compounds(&portion)) < claimed {
                let text = program.text_of(&portion, None);
                assert_ne!(
                    status(&Program::parse("portion.pw", &text).unwrap()),
                    Status::Verified,
                    "this is less than the slice:\n{text}\n{}",
                    slice.text
                );
            }
        }
        assert!(slice.is_smallest || flavour == Flavour::Unbounded);
        true
    });
}

/// Notes whether each answer was `unsat`.
struct Recorded(ProcessSolver, Rc<RefCell<Vec<Option<bool>>>>);

impl Solver for Recorded {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn check(&mut self, query: &Query) -> Answer {
        let answer = self.0.check(query);
        self.1
            .borrow_mut()
            .push((!matches!(answer, Answer::Unknown(_))).then_some(answer == Answer::Unsat));
        answer
    }
}

#[test]
fn the_algebra_and_both_solvers_never_disagree() {
    let answers = Rc::new(RefCell::new(Vec::new()));
    let impatient = |solver| {
        Slicer::new()
            .solver(Recorded(solver, answers.clone()))
            .timeout(std::time::Duration::from_secs(3))
    };
    let mut slicers = [ProcessSolver::z3(), ProcessSolver::cvc5()].map(impatient);
    for_programs(40, 5, |program, _| {
        let ours = Slicer::new().verify(program).unwrap().conditions;
        // A symbolic power may take several queries, which no longer line up with the conditions.
        let has_power = program.source().text().contains("2^x");
        slicers.iter_mut().all(|slicer| {
            answers.borrow_mut().clear();
            let theirs = slicer.verify(program).unwrap().conditions;
            for ((ours, theirs), answer) in ours.iter().zip(&theirs).zip(answers.borrow().iter()) {
                assert!(
                    ours.status == theirs.status
                        || [ours.status, theirs.status].contains(&Status::Unknown)
                );
                assert!(
                    has_power
                        || ours.status == Status::Unknown
                        || answer
                            .is_none_or(|is_unsat| is_unsat == (ours.status == Status::Verified)),
                    "{ours:?}"
                );
            }
            answers.borrow().iter().all(Option::is_some)
        })
    });
}

#[test]
fn formatting_keeps_the_program_and_is_idempotent() {
    for_programs(300, 12, |program, _| {
        let formatted = format(program).unwrap();
        let reread = Program::parse("formatted.pw", &formatted).unwrap();
        assert_eq!(whole_shape(&reread), whole_shape(program));
        assert_eq!(format(&reread).unwrap(), formatted);
        true
    });
}
