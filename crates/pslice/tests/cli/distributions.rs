//! `wp` with a `--post` that only names nodes.

use crate::{assert_says, json, json_on, run};

const TWO_NODES: &str = "testdata/faults/two_nodes.bif";

#[test]
fn each_listed_node_gets_its_distribution() {
    let alone = |node| run(&["wp", TWO_NODES, "--post", node]).stdout;
    let both = run(&["wp", TWO_NODES, "--post", "A, B"]);
    assert_eq!((both.exit, both.stdout), (0, format!("A\n{}\nB\n{}", alone("A"), alone("B"))));

    let report = json(&["wp", TWO_NODES, "--post", "B,`A`, B"]);
    let distributions = report["distributions"].as_object().unwrap();
    assert_eq!(Vec::from_iter(distributions.keys()), ["B", "A"]);
    assert_eq!(distributions["A"]["y"]["value"], "1/5");
    assert_eq!(distributions["B"]["y"]["value"], "21/50");
}

#[test]
fn evidence_and_digits_apply_to_each() {
    let report = json(&["wp", TWO_NODES, "--post=A,B", "--observe=B=\"y\"", "--digits=3"]);
    assert_eq!(report["distributions"]["A"]["y"]["digits"], "0.429");
    assert_eq!(report["distributions"]["B"]["y"]["approx"], 1.0);
    let report = json(&["wp", TWO_NODES, "--post=A,B", "--observe=B=\"y\",B=\"n\""]);
    assert_says(&report, "refuted", "the evidence has probability zero");
}

#[test]
fn a_comma_in_backticks_is_part_of_a_name() {
    let network = r#"<BIF><NETWORK><VARIABLE><NAME>A, B</NAME><OUTCOME>y</OUTCOME></VARIABLE>
        <DEFINITION><FOR>A, B</FOR><TABLE>1</TABLE></DEFINITION></NETWORK></BIF>"#;
    let report = json_on(network, &["wp", "-", "--post", "`A, B`"]);
    assert_eq!(report["distribution"]["y"]["value"], "1", "{report}");
}

#[test]
fn what_is_no_node_is_refused() {
    for (post, words) in
        [("A, Bb", "did you mean `B`?"), ("A, cost", "`cost` is not a node"), ("A,", "expected")]
    {
        assert_says(&json(&["wp", TWO_NODES, "--post", post]), "error", words);
    }
    let report = json(&["wp", TWO_NODES, "--post=C", "--observe=D"]);
    assert_says(&report, "error", "`C` is not a node");
    assert_says(&report, "error", "`D` is not a node");
}
