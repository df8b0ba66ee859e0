//! A client of what release ee4fbf3 added to the libraries, frozen since.
//!
//! If it stops compiling, so does some user's code: mend the library, and leave this file alone.
//! Each type that the release added is `#[non_exhaustive]`, so the patterns here end in `..`.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use pslice_expectation::{Expectation, Mixture, Store};
use pslice_import::{
    Format, Network, Node, load, load_claim, refuse_binary, unpack, write_network,
};
use pslice_interpreter::{Machine, Sampling, estimate};
use pslice_network::{Relevance, chances};
use pslice_number::Number;
use pslice_slicer::{
    Cause, FoundAnnotation, Need, Setting, Slicer, Status, ValueGap, ValueRange, Why,
};
use pslice_syntax::{
    AverageVariant, Bound, Diagnostic, Draw, Highlight, Overrides, Portion, Program, Remedy, Role,
    Rounds, Span, StatementKind, Value, highlights, limits,
};
use pslice_vcgen::{ConditionKind, Generator, Goal, LoopRule};

fn parse(text: &str) -> Program {
    Program::parse("client.pw", text).unwrap()
}

#[test]
fn new_statements_are_read_into_the_old_kinds() {
    let program = parse(
        "var a[2]: nat; var n: nat; requires n < 2 && n >= 0; post cost;
        tick(2); assert(n < 2); for i in 3..4 { } { } [] { }; a[n] := [flip(1/4)]; observe(true)",
    );
    let [tick, assertion, counted, adversary, assignment, observation] =
        [0, 1, 2, 3, 4, 5].map(|place| &program[program.body()[place]]);

    assert!(tick.tick.is_some() && tick.is_part_of_claim());
    let cost = program.cost().unwrap();
    assert!(matches!(&tick.kind, StatementKind::Assign(updates) if updates[0].0 == cost));
    assert!(assertion.assertion.is_some() && assertion.kind == StatementKind::Assign(Vec::new()));
    assert!(adversary.is_adversarial && matches!(adversary.kind, StatementKind::Choice(_)));
    assert!(observation.is_observation() && !observation.is_appended);

    let rounds = counted.rounds.as_ref().unwrap();
    let Rounds { index, low, count, .. } = rounds;
    assert!(matches!(counted.kind, StatementKind::If(_)));
    assert_eq!((program[*index].role, low, *count), (Role::Index, &Number::from(3), 2));
    assert_eq!(rounds.values().next_back(), Some(Number::from(4)));

    let Draw { variable, weights, .. } = &assignment.draws[0];
    assert_eq!((program[*variable].role, weights.len()), (Role::Draw, 2));
    let element = &program[assignment.selections[0].0];
    assert!(element.role == Role::Element && element.is_global() && element.spelling() == "a[0]");
    assert_eq!(program[cost].role, Role::Plain);
    assert_eq!(program.conjuncts(program.requires().unwrap()).len(), 2);
}

#[test]
fn an_annotation_is_found_and_read_back() {
    let program = parse(
        "var n: nat; pre 2 * n; post cost; bound upper;
        while (n > 0) { tick(1); { n := n - 1 } [1/2] { } }",
    );
    let lowered = || Arc::new(AtomicBool::new(false));
    let mut slicer = Slicer::new().finish_on(lowered()).abort_on(lowered()).on_search(|_: &str| {});
    let verification = slicer.verify(&program).unwrap();
    assert!(verification.is_about_value && verification.caveat.is_none());
    let found = &verification.annotations[0];
    let FoundAnnotation { statement, clauses, .. } = found;
    let (_, inserted): (Span, String) = found.edit(&program);
    assert!(program[*statement].is_loop() && inserted.contains(&clauses[0]));
    let annotated = parse(&verification.annotated_text(&program));
    assert_eq!(slicer.verify(&annotated).unwrap().status, Status::Verified);

    let program =
        parse("var n: nat; while (n > 0) invariant 1 where n < 9 variant n by 2 on average { }");
    let StatementKind::While(_, Some(annotation)) = &program[program.body()[0]].kind else {
        panic!("{program:?}")
    };
    let AverageVariant { value, step, span, .. } = annotation.average_variant.unwrap();
    let written = |span| program.source().snippet(span);
    assert_eq!([value, step].map(|expr| written(program[expr].span)), ["n", "2"]);
    assert!(written(span).ends_with("on average") && annotation.region.is_some());
}

#[test]
fn a_failure_has_a_cause() {
    let program = parse("var x, y: int[0..3]; pre 1; post y = 2; x := 0; y := 1");
    let Why { verification, cause, .. } = Slicer::new().why(&program).unwrap();
    let Cause {
        statements,
        candidates,
        lower_bound,
        is_smallest,
        repairs,
        has_all_repairs,
        undecided,
        is_of_claim,
        side,
        condition,
        ..
    } = cause.unwrap();
    assert_eq!([verification.status, condition.status], [Status::Refuted; 2]);
    assert_eq!([statements, repairs], [&program.body()[1..]; 2]);
    assert_eq!((candidates, lower_bound, undecided.len()), (2, 1, 0));
    assert!(is_smallest && has_all_repairs && is_of_claim && side != Some(Bound::Upper));
}

#[test]
fn a_claim_is_overridden_sliced_and_run() {
    let mut overrides = Overrides::default();
    (overrides.requires, overrides.within) = (Some("n = 5".to_owned()), Some("0.02".to_owned()));
    (overrides.procedure, overrides.pins_observations) = (None, true);
    let text = "param n: nat; var ok: bool; pre 0.891; post ok;
        ok ~ flip(0.9); { ok := false } [0.01] { }";
    let program = load(Format::PWhile, "within.pw", text, &overrides).unwrap().program;
    assert!(program.tolerance().is_some());

    let mut slicer = Slicer::new().nodes_first(false);
    let slice = slicer.slice(&program).unwrap().slice.unwrap();
    let ValueRange { least, greatest, .. } = slice.value_range.unwrap();
    assert_eq!([least, greatest], [(); 2].map(|()| Number::fraction(9, 1000)));
    let gap = |ValueGap { original, slice, place, .. }| -> (Number, Number, String) {
        (original, slice, place)
    };
    assert_eq!(slice.value_gap.map(gap), None);
    assert!(slicer.pre_expectation(&program, &[]).unwrap().unwrap().warnings.is_empty());

    let Setting { is_about_value, covering_values, .. } =
        slicer.setting(&program, &[]).unwrap().unwrap();
    let mut sampling = Sampling::default();
    (sampling.is_about_value, sampling.at) = (is_about_value, covering_values.unwrap());
    assert_eq!(sampling.at[0].1, Value::Number(5.into()));
    assert!(estimate(&program, &sampling, &|| false).unwrap().mean.is_some());
    let machine = Machine::new(&program);
    let run = machine.start(&sampling.at);
    assert_eq!(machine.holds(&run, program.requires().unwrap()), Some(true));
    assert_eq!(run.next(), Some(program.body()[0]));
}

fn network() -> Network {
    let node = |name: &str, parents: &[usize], tenths: &[i64]| {
        let weights = tenths.iter().map(|&tenths| Number::fraction(tenths, 10)).collect();
        Node::new(name.to_owned(), vec!["y".to_owned(), "n".to_owned()], parents.to_vec(), weights)
    };
    Network::new(vec![node("A", &[], &[2, 8]), node("B", &[0], &[9, 1, 3, 7])])
}

#[test]
fn a_network_is_built_and_inspected() {
    let network: pslice_network::Network = network();
    let last: &pslice_network::Node = &network.nodes[1];
    let Node { name, states, parents, weights, .. } = last;
    assert_eq!((name.as_str(), states.len(), last.rows().len()), ("B", 2, 2));
    assert_eq!((&last.chances(), chances(&weights[..2])), (weights, weights[..2].to_vec()));
    assert_eq!([network.widths(), network.strides(&[0, 1])], [[2, 2], [2, 1]]);
    assert_eq!(
        (network.states_in_row(parents, 1), network.parents_first([1])),
        (vec![1], vec![0, 1])
    );
    assert_eq!(network.relevance(&[vec![0]], &[]), [Relevance::Relevant, Relevance::NoPath]);
    assert_eq!(network.reduced_to(&[0]).nodes.len(), 1);
}

#[test]
fn a_network_is_written_read_and_asked() {
    let mut overrides = Overrides::default();
    overrides.post = Some("B = \"y\"".to_owned());
    for format in [Format::Bif, Format::Xmlbif, Format::Xdsl, Format::Hugin] {
        let text = write_network(&network(), format).unwrap();
        assert_eq!(unpack(text.clone().into_bytes()).unwrap(), text.as_bytes());
        assert!(Format::of_file(Path::new("-"), &text).unwrap().is_network());

        let claim = load_claim(format, "network", &text, &overrides).unwrap();
        let values = Slicer::new().query(&claim.network.unwrap(), &claim.program, None, None);
        assert_eq!(values.unwrap().unwrap(), Some(vec![Number::fraction(21, 50)]));
        let loaded = load(format, "network", &text, &overrides).unwrap();
        assert_eq!(loaded.network_of(&Portion::whole(&loaded.program)).unwrap().nodes.len(), 2);
    }
    assert!(Format::Dsc.is_network() && !Format::Heyvl.is_network());
    assert!(refuse_binary(Path::new("a.bif")).is_ok());
}

#[test]
fn numbers_messages_and_colours() {
    let eighth = Number::from_f64(0.125).unwrap();
    assert_eq!((eighth.decimal_places(), eighth.with_places(3).as_str()), (Some(3), "0.125"));
    assert_eq!(eighth.rounded(1), Number::fraction(1, 10));
    assert_eq!(Number::from(125).magnitude() - eighth.magnitude(), 3_i64);

    let diagnostic = Diagnostic::error("fault").suggest(Remedy::GivePost).reword_remedy("mend it");
    assert_eq!((diagnostic.remedy(), &*diagnostic.hints()[0]), (Some(Remedy::GivePost), "mend it"));
    assert_eq!(highlights("skip"), [(Span::new(0, 4), Highlight::Keyword)]);
}

/// The rest of what the release added. That these compile is the test.
#[allow(dead_code)]
mod shapes {
    use super::*;

    const LIMITS: ([i64; 3], u64) = (
        [limits::MAX_ARRAY_LENGTH, limits::MAX_DRAWN_VALUES, limits::MAX_ROUNDS],
        limits::MAX_EXPANSION,
    );

    fn variants() -> (Need, Relevance, [LoopRule; 3]) {
        let rules = [LoopRule::Passing, LoopRule::Progress(0), LoopRule::Region];
        (Need::HoldsTick, Relevance::CutOff, rules)
    }

    fn remedies() -> [Remedy; 7] {
        use Remedy::*;
        let one_loop = OneLoopInvariant { loops: 2 };
        [
            GiveClaim,
            ClaimPartial,
            MoreMemory,
            GiveInitialValues,
            AddEvidence,
            NameProcedure,
            one_loop,
        ]
    }

    fn colours() -> [Highlight; 9] {
        use Highlight::*;
        [Type, Function, Parameter, Constant, Variable, Number, String, Operator, Comment]
    }

    fn kinds() -> [ConditionKind; 13] {
        use ConditionKind::*;
        [
            Fading,
            FewRounds,
            Finishes,
            Integrable,
            InvariantSign,
            Passing,
            PostSign,
            Region,
            Safety,
            SmallLosses,
            Stopping,
            TossedInvariant,
            VariantDrift,
        ]
    }

    fn coarsened(store: &mut Store) -> pslice_expectation::Result<Expectation> {
        store.coarsened(Expectation::ONE, Expectation::ONE)
    }

    fn diagram(
        generator: &mut Generator,
        label: &Mixture,
        goal: Goal,
    ) -> pslice_vcgen::Result<Expectation> {
        generator.diagram(label, goal)
    }
}
