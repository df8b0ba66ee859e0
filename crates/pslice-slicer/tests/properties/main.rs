//! Random programs, checked against a semantics that shares nothing with the verifier but the
//! parser.
//!
//! `PSLICE_SOAK` multiplies the number of programs, and `PSLICE_SEED` gives the first seed.

mod adversary;
mod causes;
mod claim;
mod corrupted;
mod exact;
mod generate;
mod inferred;
mod messages;
mod mixed;
mod networks;
mod tolerance;
mod walks;

use std::cell::RefCell;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use pslice_expectation::internal::Tuning;
use pslice_interpreter::Machine;
use pslice_slicer::{Answer, Method, Need, ProcessSolver, Query, Slice, Slicer, Solver, Status};
use pslice_syntax::{
    Bound, ExprId, ExprKind, Portion, Program, StatementId, StatementKind, format,
};

use self::claim::Claim;
use self::generate::{FLAVOURS, Flavour};

/// One random program, and the thresholds that it is tried with.
struct Trial {
    program: Program,
    flavour: Flavour,
    /// Whether it takes the paths for large inputs, on which some answers are weaker.
    is_tiny: bool,
}

impl Trial {
    fn slicer(&self) -> Slicer {
        Slicer::new().tuning(self.tuning())
    }

    fn tuning(&self) -> &'static Tuning {
        if self.is_tiny { &Tuning::TINY } else { &Tuning::USUAL }
    }

    /// Whether every verdict must be reached, and every slice proved smallest.
    fn is_decidable(&self) -> bool {
        // Side conditions and non-vacuity are shown by sufficient rules.
        let has_side_conditions = matches!(
            self.flavour,
            Flavour::Valued | Flavour::ObservedLoops | Flavour::Natural | Flavour::Tossing
        );
        self.flavour != Flavour::Unbounded
            && !(has_side_conditions && has_annotation(&self.program))
    }

    /// The program with its `pre` written out, if it has one or is verified.
    fn with_pre(&self) -> Option<Program> {
        let program = &self.program;
        if program.pre().is_some() {
            return Some(program.clone());
        }
        let pre = Slicer::new().pre_expectation(program, &[]).unwrap().ok()?.text;
        let text = program.text_of(&Portion::whole(program), Some(&pre));
        Some(Program::parse("whole.pw", &text).unwrap())
    }

    fn slice_by(&self, method: Method, program: &Program) -> Option<Slice> {
        let mut slicer = self.slicer().method(method).explain(method == Method::Graph);
        let sliced = slicer.slice(program).unwrap();
        // A solver may give up on a slice's text, and tiny thresholds may let it outgrow the memory.
        // But the text must never be refuted or refused.
        for warning in sliced.verification.diagnostics.iter().map(|warning| warning.message()) {
            let gave_up =
                warning.contains("not decide") || self.is_tiny && warning.contains("memory budget");
            assert!(!warning.contains("not be confirmed") || gave_up, "{warning}");
        }
        sliced.slice
    }
}

fn seeds(count: u64) -> Range<u64> {
    let setting = |name: &str, default| {
        std::env::var(name).map_or(default, |value| value.parse().expect("a number"))
    };
    let first = setting("PSLICE_SEED", 0);
    first..first + count * setting("PSLICE_SOAK", 1)
}

/// Runs `property` on `count` programs of each flavour, each with the usual and with tiny
/// thresholds. It tells whether the program put it to the test, and at least `percent` of each
/// flavour must.
fn for_programs(count: u64, size: usize, percent: usize, property: impl FnMut(&Trial) -> bool) {
    for_flavours(&FLAVOURS, count, size, percent, property);
}

fn for_flavours(
    flavours: &[Flavour],
    count: u64,
    size: usize,
    percent: usize,
    mut property: impl FnMut(&Trial) -> bool,
) {
    for &flavour in flavours {
        let (mut tried, mut tested) = (0, 0);
        for seed in seeds(count) {
            let Some(text) = generate::program(seed, flavour, size) else { continue };
            for is_tiny in [false, true] {
                let trial = Trial {
                    program: Program::parse("random.pw", &text).unwrap(),
                    flavour,
                    is_tiny,
                };
                let Ok(was_tested) = catch_unwind(AssertUnwindSafe(|| property(&trial))) else {
                    panic!("{flavour:?} program {seed} fails (tiny thresholds: {is_tiny}):\n{text}")
                };
                tried += 1;
                tested += usize::from(was_tested);
            }
        }
        println!("{flavour:?}: {tested} of {tried}");
        assert!(tried >= seeds(count).count(), "most {flavour:?} programs have input errors");
        assert!(
            100 * tested >= percent * tried,
            "only {tested} of {tried} {flavour:?} trials count"
        );
    }
}

fn observes(program: &Program) -> bool {
    program.statements().any(|id| program[id].is_observation())
}

fn status(program: &Program) -> Status {
    Slicer::new().verify(program).unwrap().status
}

fn is_true(program: &Program) -> bool {
    Claim::of(program).holds_from(&exact::states(program)).expect("few enough configurations")
}

fn has_annotation(program: &Program) -> bool {
    program.statements().any(|id| matches!(program[id].kind, StatementKind::While(_, Some(_))))
}

/// The generator writes each annotation on a line of its own.
fn without_annotations(program: &Program) -> Program {
    let lines = program.source().text().lines().filter(|line| !line.starts_with("invariant"));
    Program::parse("bare.pw", &lines.collect::<Vec<_>>().join("\n")).unwrap()
}

#[test]
fn verified_implies_true_and_without_annotations_the_reverse() {
    for_programs(400, 6, 20, |trial| {
        let Some(program) = trial.with_pre() else { return false };
        let verification = trial.slicer().verify(&program).unwrap();
        let (status, is_true) = (verification.status, is_true(&program));
        assert!(status != Status::Verified || is_true, "a false claim is verified");
        if trial.flavour != Flavour::Unbounded {
            assert!(verification.claim_holds.is_none_or(|holds| holds == is_true));
        }
        if trial.is_decidable() {
            assert_ne!(status, Status::Unknown, "{:?}", verification.diagnostics);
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
    for_programs(150, 5, 10, |trial| {
        let Some(program) = trial.with_pre() else { return false };
        let conditions = trial.slicer().verify(&program).unwrap().conditions;
        for found in conditions.iter().filter_map(|condition| condition.counterexample.as_ref()) {
            assert!(found.left > found.right);
            // Only without annotations is a condition's state the state in which the claim fails.
            let state: exact::State = program
                .variables()
                .zip(&found.state)
                .map(|(id, (_, value))| (id, value.clone()))
                .collect();
            assert!(
                has_annotation(&program) || Claim::of(&program).holds_from(&[state]) == Some(false),
                "{found:?}"
            );
        }
        conditions.iter().any(|condition| condition.counterexample.is_some())
    });
}

#[test]
fn the_printed_pre_expectation_has_the_true_value_in_every_state() {
    for_programs(100, 6, 90, |trial| {
        // With an annotation, the value would be that of the invariant.
        let program = &without_annotations(&trial.program);
        let Ok(pre) = trial.slicer().pre_expectation(program, &[]).unwrap() else { return false };
        let mut overrides = pslice_syntax::Overrides::default();
        overrides.pre = Some(pre.text);
        let reread = Program::load(program.source().clone(), &overrides).unwrap();
        let (machine, states) = (Machine::new(&reread), exact::states(&reread));
        let claim = Claim::of(&reread);
        for (state, behaviour) in states
            .iter()
            .zip(exact::behaviours(&reread, &states, reread.bound() == Bound::Upper).unwrap())
        {
            let printed = machine.expectation(&machine.start(state), reread.pre().unwrap());
            assert!(
                claim
                    .best_bound(&behaviour, reread.bound() == Bound::Upper)
                    .is_none_or(|bound| printed == Some(bound)),
                "{state:?}: {printed:?}, {behaviour:?}"
            );
        }
        true
    });
}

/// The statements of `portion` with their expressions, as a tree and without their places.
fn shape(program: &Program, portion: &Portion, block: &[StatementId]) -> String {
    fn expr(program: &Program, id: ExprId) -> String {
        let operands: Vec<_> =
            program[id].kind.operands().into_iter().map(|operand| expr(program, operand)).collect();
        // Hidden variables are numbered anew in a slice.
        let head = match program[id].kind {
            ExprKind::Variable(variable) => program[variable].name.clone(),
            ref kind => format!("{kind:?}"),
        };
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
    for_programs(80, 9, 10, |trial| {
        let program = &trial.program;
        let methods = [Method::Smallest, Method::Graph, Method::Dependency];
        let Some(slices) = methods
            .iter()
            .map(|&method| trial.slice_by(method, program))
            .collect::<Option<Vec<_>>>()
        else {
            return false;
        };
        for slice in &slices {
            let printed = Program::parse("slice.pw", &slice.text).unwrap();
            let annotated = |program: &Program, portion: &Portion| {
                portion
                    .kept()
                    .filter(|&id| matches!(program[id].kind, StatementKind::While(_, Some(_))))
                    .count()
            };
            // A slice may carry annotations that were found for it.
            if annotated(&printed, &Portion::whole(&printed)) <= annotated(program, &slice.portion)
            {
                assert_eq!(whole_shape(&printed), shape(program, &slice.portion, program.body()));
            }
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
    for_programs(60, 6, 12, |trial| {
        let Some((program, slice)) = trial.with_pre().and_then(|program| {
            trial.slice_by(Method::Graph, &program).map(|slice| (program, slice))
        }) else {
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
    for_programs(120, 7, 12, |trial| {
        let Some((program, slice)) = trial.with_pre().and_then(|program| {
            trial.slice_by(Method::Smallest, &program).map(|slice| (program, slice))
        }) else {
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
            let has_fewest = slice.is_smallest && trial.is_decidable() && !trial.is_tiny;
            let claimed =
                (slice.lower_bound, if has_fewest { compounds(&slice.portion) } else { 0 });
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
        assert!(slice.is_smallest || !trial.is_decidable() || trial.is_tiny);
        true
    });
}

/// Counts the queries that a solver answers with `unsat`.
struct Counted(ProcessSolver, Rc<RefCell<usize>>);

impl Solver for Counted {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn check(&mut self, query: &Query) -> Answer {
        let answer = self.0.check(query);
        *self.1.borrow_mut() += usize::from(answer == Answer::Unsat);
        answer
    }
}

#[test]
fn the_algebra_and_both_solvers_never_disagree() {
    let proofs = Rc::new(RefCell::new(0));
    let impatient = |solver| {
        Slicer::new()
            .solver(Counted(solver, proofs.clone()))
            .timeout(std::time::Duration::from_secs(3))
    };
    let mut slicers = [ProcessSolver::z3(), ProcessSolver::cvc5()].map(impatient);
    for_programs(15, 5, 50, |trial| {
        let ours = trial.slicer().verify(&trial.program).unwrap().conditions;
        let mut is_decided = true;
        for slicer in &mut slicers {
            // The thresholds bear on which side conditions are chosen.
            *slicer = std::mem::take(slicer).tuning(trial.tuning());
            // Which kind of claim it is may take questions that are no conditions.
            proofs.replace(0);
            slicer.setting(&trial.program, &[]).unwrap().unwrap();
            let preliminary = proofs.replace(0);
            let theirs = slicer.verify(&trial.program).unwrap().conditions;
            for (ours, theirs) in ours.iter().zip(&theirs) {
                let is_open = [ours.status, theirs.status].contains(&Status::Unknown);
                assert!(ours.status == theirs.status || is_open, "{ours:?}");
                is_decided &= !is_open;
            }
            // A counterexample overrules a solver, so its `unsat` for one would show only in this
            // count.
            let verified = theirs.iter().filter(|condition| condition.status == Status::Verified);
            // So may the verdict on the claim itself, once a loop's proof has failed.
            if theirs.iter().all(|condition| condition.status == Status::Verified)
                || !has_annotation(&trial.program)
            {
                assert_eq!(*proofs.borrow(), preliminary + verified.count());
            }
        }
        is_decided
    });
}

#[test]
fn formatting_keeps_the_program_and_is_idempotent() {
    for_programs(100, 12, 100, |trial| {
        let program = &trial.program;
        let formatted = format(program).unwrap();
        let reread = Program::parse("formatted.pw", &formatted).unwrap();
        assert_eq!(whole_shape(&reread), whole_shape(program));
        assert_eq!(format(&reread).unwrap(), formatted);
        true
    });
}
