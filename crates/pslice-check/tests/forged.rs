//! Proofs that are written by hand to slip past one side condition each.

use std::rc::Rc;

use pslice_check::{Disproof, Job, Mode, Prover, Session, Subject, Verdict, check, refute};
use pslice_expectation::internal::Formula;
use pslice_expectation::{Limits, State};
use pslice_syntax::{Correctness, Portion, Program, StatementId};
use pslice_vcgen::rules::{
    Annotations, ByHead, Claim, Found, FoundVariant, Freed, LoopTable, Proof, Side, StepBounds,
    Strategy, Vcgen,
};
use pslice_vcgen::{ConditionKind, Sense};

/// Every program here has these. In a formula, the last three stand for the first ghosts of the rules.
const VARIABLES: &str = "var n, m: nat; var b, c: bool;";
const GHOSTS: &str = "var f0, d0, huge: real;";

fn parsed(text: &str) -> Program {
    Program::parse("forged.pw", &format!("{VARIABLES} {text}")).unwrap()
}

/// `cost` and coins would shift the ghosts, so no program here has them.
fn formula(text: &str) -> Formula {
    let program = parsed(&format!("{GHOSTS} post {text}"));
    let mut vcgen =
        Vcgen::new(&program, &Claim::of(&program), &Annotations::default(), Limits::default())
            .unwrap();
    let post = vcgen.post().unwrap().0;
    Formula::of(&vcgen.store, post)
}

fn loops(program: &Program) -> Vec<StatementId> {
    program.statements().filter(|&id| program[id].is_loop()).collect()
}

fn heads(program: &Program, texts: &[&str]) -> ByHead<Formula> {
    loops(program).into_iter().zip(texts.iter().map(|text| formula(text))).collect()
}

/// A table for the lower bound of the first loop, with a value and a distance at each head.
fn table(program: &Program, is_signed: bool, values: &[&str], distances: &[&str]) -> LoopTable {
    LoopTable {
        looping: loops(program)[0],
        post: formula("0"),
        blocked: formula("0"),
        sense: Sense::Lower,
        is_partial: program.correctness() == Correctness::Partial,
        is_signed,
        is_exact: true,
        values: heads(program, values),
        covered: ByHead::new(),
        distances: heads(program, distances),
        strategy: None,
        step_bounds: StepBounds { least_chance: formula("1/2"), greatest_change: formula("1") },
    }
}

fn proof_of(table: LoopTable) -> Proof {
    Proof { tables: vec![Rc::new(table)], ..Proof::default() }
}

fn verifies(program: &Program, proof: &Proof) -> bool {
    let session = Session::default();
    let job = Job::of(program, &session, Limits::default());
    let verdicts = [Mode::Full, Mode::Brief, Mode::Trial].map(|mode| {
        check(&job, proof, mode, 0).is_ok_and(|checked| checked.verdict() == Verdict::Verified)
    });
    assert_eq!(verdicts, [verdicts[0]; 3]);
    verdicts[0]
}

fn refutes(program: &Program, table: LoopTable) -> bool {
    let (session, subject) =
        (Session::default(), Subject::Obligation(ConditionKind::Pre, Sense::Lower));
    let job = Job::of(program, &session, Limits::default());
    let is_refuted =
        check(&job, &proof_of(table.clone()), Mode::Full, 0).unwrap().verdict() == Verdict::Refuted;
    let disproof = Disproof {
        subject,
        state: State::default(),
        freed: Vec::new(),
        tables: vec![Rc::new(table)],
    };
    assert_eq!(refute(&job, &disproof).unwrap().is_some(), is_refuted);
    is_refuted
}

#[test]
fn a_distance_is_a_natural_number_that_falls() {
    let ending = parsed("pre 1; post 1; while (b) { { b := false } [1/2] { } }");
    assert!(verifies(&ending, &proof_of(table(&ending, false, &["1"], &["[b]"]))));
    assert!(!verifies(&ending, &Proof::default()));
    let endless = parsed("pre 1; post 1; while (b) { n := n + 1 }");
    for distance in ["0", "1", "1/2", "-1", "-n", "d0 + 1", "[d0 = 0]", "2^31"] {
        assert!(
            !verifies(&endless, &proof_of(table(&endless, false, &["1"], &[distance]))),
            "{distance}"
        );
    }
    let by_ghost = table(&endless, false, &["[d0 != 1]"], &["1"]);
    assert!(!verifies(
        &parsed("pre 1; post 1; b := true; while (b) { n := n + 1 }"),
        &proof_of(by_ghost)
    ));
}

#[test]
fn the_chance_of_progress_has_a_lower_bound() {
    // The product of all `1 - 1 / (n + 2)^2` is 1/2, so half of the runs never end.
    let looping = |chance| {
        parsed(&format!(
            "pre 1; post 1; while (b) {{ {{ b := false }} [{chance}] {{ n := n + 1 }} }}"
        ))
    };
    let (steady, fading) = (looping("(n + 1) / (n + 2)"), looping("1 / (n + 2)^2"));
    assert!(verifies(&steady, &proof_of(table(&steady, false, &["1"], &["[b]"]))));
    for chance in ["1/100", "0", "1 / (n + 2)^2"] {
        let mut forged = table(&fading, false, &["1"], &["[b]"]);
        forged.step_bounds.least_chance = formula(chance);
        assert!(!verifies(&fading, &proof_of(forged)), "{chance}");
    }
}

#[test]
fn a_value_grows_more_slowly_than_runs_end() {
    let looping = |post, step| {
        parsed(&format!(
            "pre n; post {post}; b := true; while (b) {{ {{ b := false }} [1/2] {{ {step} }} }}"
        ))
    };
    let counting = looping("n", "n := n + 1");
    assert!(verifies(&counting, &proof_of(table(&counting, true, &["n + 1"], &["[b]"]))));
    for (step, value) in
        [("n := 2 * n", "n"), ("n := n + 1", "2^n"), ("n := n + m; m := 2 * m", "n")]
    {
        let program = looping("0", step);
        for change in ["1", "n + m"] {
            let mut forged = table(&program, false, &[value], &["[b]"]);
            forged.step_bounds.greatest_change = formula(change);
            assert!(!verifies(&program, &proof_of(forged)), "{step} {change}");
        }
    }
}

#[test]
fn an_inner_loop_that_hangs_is_worth_at_most_one() {
    let claim = |pre| {
        parsed(&format!(
            "correctness partial; pre {pre}; post 0; b, c := true, true;
             while (b) {{ {{ while (c) {{ }} }} [1/2] {{ }}; b := false }}"
        ))
    };
    let (half, whole) = (claim("1/2"), claim("1"));
    assert!(verifies(&half, &proof_of(table(&half, false, &["[c] / 2", "[c]"], &[]))));
    assert!(!verifies(&whole, &proof_of(table(&whole, false, &["[c]", "2 * [c]"], &[]))));
}

#[test]
fn a_value_outside_the_covered_states_counts_for_nothing() {
    let program = parsed("pre 5; post n; n, b := 0, true; while (b) { b := false }");
    let mut forged = table(&program, true, &["5"], &["[b]"]);
    forged.covered = heads(&program, &["0"]);
    assert!(!verifies(&program, &proof_of(forged)));
}

#[test]
fn a_refutation_needs_a_table_that_is_no_worse_than_the_truth() {
    let claim =
        |header, body| parsed(&format!("{header}; post c; b := true; while (b) {{ {body} }}"));
    let toss = "b := false; { c := true } [1/2] { c := false }";
    let (false_claim, true_claim) = (claim("pre 3/4", toss), claim("pre 1/2", toss));
    assert!(refutes(&false_claim, table(&false_claim, false, &["1/2"], &["[b]"])));
    assert!(!refutes(&true_claim, table(&true_claim, false, &["1/4"], &["[b]"])));
    let mut uncovered = table(&true_claim, false, &["0"], &["[b]"]);
    uncovered.covered = heads(&true_claim, &["0"]);
    assert!(!refutes(&true_claim, uncovered));
    // Under partial correctness, a loop that hangs preserves 0 and is worth 1.
    let hanging = claim("correctness partial; pre 1", "skip");
    assert!(!refutes(&hanging, table(&hanging, false, &["0"], &["[b]"])));
}

#[test]
fn an_adversary_must_reach_the_end_by_the_picks_that_keep_the_value() {
    for (on_exit, is_false) in [("false", true), ("true", false)] {
        let program = parsed(&format!(
            "correctness partial; pre 1; post c; b := true;
             while (b) {{ {{ }} [] {{ b, c := false, {on_exit} }} }}"
        ));
        let choice = program[loops(&program)[0]].blocks[0].statements[0];
        let with_pick = |pick| {
            let (takes_first, distances) =
                (ByHead::from([(choice, formula(pick))]), heads(&program, &["[b]"]));
            let strategy = Some(Strategy { takes_first, gives: ByHead::new(), distances });
            LoopTable { strategy, ..table(&program, false, &["0"], &["[b]"]) }
        };
        assert_eq!(
            ["0", "1", "[d0 != 1]"].map(|pick| refutes(&program, with_pick(pick))),
            [is_false, false, false]
        );
    }
}

#[test]
fn a_found_annotation_is_held_to_what_a_written_one_could_say() {
    let annotated = |body: &str, invariant, from, variant: Option<&str>| {
        let program = parsed(&format!("pre 1; post 1; while (n > 0) {{ {body} }}"));
        let variant = variant.map(|variant| FoundVariant::OnAverage(formula(variant)));
        let found = Found {
            invariant: formula(invariant),
            region: formula("1"),
            terminates_from: formula(from),
            variant,
        };
        let annotations =
            Annotations { found: [(loops(&program)[0], found)].into(), ignores_written: false };
        verifies(&program, &Proof { annotations, ..Proof::default() })
    };
    assert!(annotated("n := n - 1", "1", "1", Some("n")));
    assert!(!annotated("n := n - 1", "1", "1", Some("n + huge")));
    assert!(!annotated("skip", "1", "1", None));
    assert!(!annotated("skip", "1", "1/2", Some("n")));
}

#[test]
fn an_unrolled_loop_needs_the_proofs_of_those_inside_it() {
    for (post, is_true) in [("1", true), ("m != 77", false)] {
        let inner =
            "while (c) invariant [n = 1] variant [c] in 0..1 with probability 1 { c := false }";
        let program =
            parsed(&format!("pre [n = 1]; post {post}; while (n > 0) {{ {inner}; n := n - 1 }}"));
        let unrolled =
            |rounds| Proof { rounds: [(loops(&program)[0], rounds)].into(), ..Proof::default() };
        assert_eq!([0, 1].map(|rounds| verifies(&program, &unrolled(rounds))), [false, is_true]);
    }
}

#[test]
fn a_table_that_gives_a_label_is_checked() {
    let program = parsed(
        "correctness partial; bound upper; pre 0; post n;
         b := true; while (b) { b := false; c := true; while (c) { c := false } };
         while (m > 0) invariant 0 where m < 0 { }",
    );
    let [outer, inner, _] = loops(&program)[..] else { unreachable!() };
    let answer = |(post, value)| {
        let at_inner = |text| ByHead::from([(inner, formula(text))]);
        let (post, values, distances) = (formula(post), at_inner(value), at_inner("[c]"));
        Rc::new(LoopTable {
            looping: inner,
            post,
            sense: Sense::Upper,
            values,
            distances,
            ..table(&program, true, &[], &[])
        })
    };
    let answers = [
        ("[b] * huge", "[b] * huge"),
        ("ite(b, huge, 1)", "ite(b, huge, 1)"),
        ("ite(b, [huge > 0], 1)", "0"),
    ];
    let proof = Proof {
        rounds: [(outer, 1)].into(),
        tables: answers.map(answer).into(),
        ..Proof::default()
    };
    assert!(!verifies(&program, &proof));
}

#[test]
fn the_ghost_for_pre_keeps_to_its_domain() {
    for (pre, is_true) in [("[c]", true), ("2 * [c]", false)] {
        let program = parsed(&format!(
            "pre {pre}; post 1; c := false; observe(!c); b := true; while (b) {{ b := false }}"
        ));
        let passing = LoopTable { is_partial: true, ..table(&program, false, &["1"], &["[b]"]) };
        let tables = [table(&program, false, &["f0"], &["[b]"]), passing].map(Rc::new).into();
        assert_eq!(verifies(&program, &Proof { tables, ..Proof::default() }), is_true);
    }
}

#[test]
fn a_bound_on_the_chances_names_only_what_the_loop_reads() {
    let program =
        parsed("pre 1; post 1; while (b) { { b := false } [(n + 1) / (n + 2)] { n := n + 1 } }");
    let mut forged = table(&program, false, &["1"], &["[b]"]);
    forged.step_bounds.least_chance = formula("ite(m > 0, 1/2, 1/3)");
    assert!(!verifies(&program, &proof_of(forged)));
}

#[test]
fn a_strategy_cannot_steer_a_coin() {
    let program = parsed(
        "pre 1/2; post c; b := true; while (b) { b := false; { c := true } [1/2] { c := false } }",
    );
    let coin = program[loops(&program)[0]].blocks[0].statements[1];
    let (takes_first, distances) =
        (ByHead::from([(coin, formula("0"))]), heads(&program, &["[b]"]));
    let strategy = Some(Strategy { takes_first, gives: ByHead::new(), distances });
    assert!(!refutes(&program, LoopTable { strategy, ..table(&program, false, &["0"], &["[b]"]) }));
}

#[test]
fn a_weak_annotation_that_was_found_refutes_nothing() {
    let (program, session) =
        (parsed("pre 1; post 1; while (n > 0) { n := n - 1 }"), Session::default());
    let variant = Some(FoundVariant::OnAverage(formula("n")));
    let found = Found {
        invariant: formula("0"),
        region: formula("1"),
        terminates_from: formula("1"),
        variant,
    };
    let annotations =
        Annotations { found: [(loops(&program)[0], found)].into(), ignores_written: false };
    let job = Job::of(&program, &session, Limits::default());
    let checked = check(&job, &Proof { annotations, ..Proof::default() }, Mode::Full, 0).unwrap();
    assert_eq!(checked.verdict(), Verdict::Unknown);
}

#[test]
fn a_disproof_has_a_state_of_the_types_and_frees_only_what_assigns() {
    let is_confirmed = |text, n: i64, freed: &[usize]| {
        let (program, session) = (parsed(text), Session::default());
        let state = State::from_iter(formula("n").variables().map(|var| (var, n.into())));
        let freed = freed.iter().map(|&place| program.statements().nth(place).unwrap()).collect();
        let disproof =
            Disproof { subject: Subject::Side(Sense::Lower), state, freed, tables: Vec::new() };
        refute(&Job::of(&program, &session, Limits::default()), &disproof).unwrap().is_some()
    };
    assert!(is_confirmed("pre 1; post n; skip", 0, &[]));
    assert!(!is_confirmed("pre 0; post n; skip", -1, &[]));
    assert!(!is_confirmed("pre 1; post b; if (!b) { b := true }", 0, &[0]));
    assert!(is_confirmed("pre 1; post b; c := true; b := false", 0, &[0]));
    assert!(!is_confirmed("pre 1; post b; c := true; b := false", 0, &[1]));
}

#[test]
fn a_round_stays_where_the_loop_is_said_to_end() {
    for (body, is_true) in [("n := 0", true), ("n := 2", false)] {
        let annotation =
            "invariant 1 terminates from n <= 1 variant [n = 1] in 0..1 with probability 1";
        let program =
            parsed(&format!("pre [n = 1]; post 1; while (n > 0) {annotation} {{ {body} }}"));
        assert_eq!(verifies(&program, &Proof::default()), is_true);
    }
}

#[test]
fn an_inner_loop_that_hangs_is_worth_at_least_zero() {
    let claim = |pre| {
        let looping = "while (b) { { while (c) { } } [1/2] { }; b := false }";
        parsed(&format!("pre {pre}; post 1; b, c := true, true; {looping}"))
    };
    let (half, whole) = (claim("1/2"), claim("1"));
    assert!(refutes(&whole, table(&whole, false, &["1 - [c] / 2", "[!c]"], &[])));
    assert!(!refutes(&half, table(&half, false, &["[!c]", "ite(c, -1, 1)"], &[])));
}

#[test]
fn the_ghost_for_an_upper_bound_keeps_to_its_domain() {
    let program = parsed(
        "bound upper; pre 2; post 1; c := false; observe(!c); b := true; while (b) { b := false }",
    );
    let forged =
        LoopTable { sense: Sense::Upper, ..table(&program, false, &["2 * f0 - 1"], &["[b]"]) };
    let (session, subject) =
        (Session::default(), Subject::Obligation(ConditionKind::Pre, Sense::Upper));
    let disproof = Disproof {
        subject,
        state: State::default(),
        freed: Vec::new(),
        tables: vec![Rc::new(forged)],
    };
    assert!(refute(&Job::of(&program, &session, Limits::default()), &disproof).unwrap().is_none());
}

/// A loop with `c := false` to be freed, and a table of `value` in which the adversary takes its first block.
fn with_freed(rest: &str, value: &str) -> (Program, StatementId, LoopTable) {
    let program = parsed(&format!(
        "pre 1; post c; b := true; while (b) {{ b := false; c := false; {rest} }}"
    ));
    let [_, freed, last] = program[loops(&program)[0]].blocks[0].statements[..] else {
        unreachable!()
    };
    let (takes_first, distances) =
        (ByHead::from([(last, formula("1"))]), heads(&program, &["[b]"]));
    let strategy = Some(Strategy { takes_first, gives: ByHead::new(), distances });
    let table = LoopTable { strategy, ..table(&program, false, &[value], &["[b]"]) };
    (program, freed, table)
}

#[test]
fn a_cause_holds_against_all_values_of_what_is_freed() {
    for (rest, is_cause) in [("c := false", true), ("skip", false)] {
        let ((program, freed, table), session) = (with_freed(rest, "0"), Session::default());
        let disproof = Disproof {
            subject: Subject::Side(Sense::Lower),
            state: State::default(),
            freed: vec![freed],
            tables: vec![Rc::new(table)],
        };
        let refuted = refute(&Job::of(&program, &session, Limits::default()), &disproof).unwrap();
        assert_eq!(refuted.is_some(), is_cause, "{rest}");
    }
}

#[test]
fn a_repair_does_not_pick_the_choices_of_the_adversary() {
    for (second, is_repair) in [("true", true), ("false", false)] {
        let (program, freed, table) =
            with_freed(&format!("{{ c := true }} [] {{ c := {second} }}"), "1");
        let mut labelling = proof_of(table).labelling(
            Portion::whole(&program),
            Side::Refuting,
            Freed::new(&[freed]),
        );
        let confirm = |prover: &mut Prover| {
            let own = prover.vcgen.specification(&mut labelling)?.obligations[0];
            prover.vcgen.first_label(&mut labelling, program.body(), own.post, own.goal)?;
            prover.confirm_attained(&mut labelling)
        };
        let session = Session::default();
        let job = Job::of(&program, &session, Limits::default());
        assert_eq!(job.run(&Annotations::default(), confirm).unwrap().1, is_repair);
    }
}
