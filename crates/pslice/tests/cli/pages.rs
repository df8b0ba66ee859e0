//! The HTML page and the DOT graph, as text. `tests/browser.rs` uses the page in a browser.

use crate::{run, run_on};

const COMMUTE: &str = "testdata/networks/commute.bif";

/// The page that a command writes. It must end with the status `exit`.
#[track_caller]
fn page(input: &str, arguments: &[&str], exit: i32) -> String {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("report.html");
    let run = run_on(input, &[arguments, &["--html", path.to_str().unwrap()]].concat());
    assert_eq!(run.exit, exit, "{}", run.stderr);
    std::fs::read_to_string(path).unwrap()
}

#[test]
fn a_counted_loop_and_an_adversary_are_drawn_as_what_they_are() {
    for (file, caption, wrong) in [
        ("testdata/natural/ladder.pw", "for i in 1..100", "if (i)"),
        ("testdata/natural/adversary_first.pw", "if []", "pif"),
    ] {
        for drawing in [run(&["graph", file]).stdout, page("", &["slice", file], 0)] {
            assert!(drawing.contains(caption) && !drawing.contains(wrong), "{drawing}");
        }
    }
}

#[test]
fn a_variable_that_the_claim_adds_is_no_node() {
    let chance = [r#"--post=Late = "yes""#, r#"--observe=flip(0.5) || Mood = "good""#];
    for claim in [&["--post=cost"][..], &chance] {
        assert!(page("", &[&["slice", COMMUTE], claim].concat(), 0).contains(" of 6 nodes"));
    }
}

#[test]
fn tuples_are_explained_just_where_there_are_some() {
    let explains = |file| page("", &["verify", file], 0).contains("A tuple has");
    assert!(explains("testdata/values/walk_cost.pw"));
    assert!(!explains("testdata/natural/adversary_first.pw"));
}

#[test]
fn the_page_gives_the_range_of_a_slice_with_a_tolerance() {
    let arguments = ["slice", COMMUTE, r#"--post=Mood = "good""#, "--within=0.1"];
    assert!(page("", &arguments, 0).contains("the slice gives between"));
}

#[test]
fn folded_comments_are_not_called_declarations() {
    let program = format!("var x: int; post x = 1;\nx := 0;\n{}x := 1", "// remark\n".repeat(90));
    let page = page(&program, &["verify", "-"], 0);
    assert!(page.contains("<summary>comments") && !page.contains("declarations"));
}
