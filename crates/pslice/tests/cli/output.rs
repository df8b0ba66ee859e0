//! Nothing is lost, and text stays text.

use std::fs;
use std::process::{Command, Stdio};

use crate::{assert_says, command, finish, json, json_on, read, run, run_on};

#[test]
fn output_onto_the_input_is_written_only_on_success() {
    let folder = tempfile::tempdir().unwrap();
    let (file, original) = (folder.path().join("program.pw"), read("testdata/paper/decrement.pw"));
    let path = file.to_str().unwrap();
    fs::write(&file, &original).unwrap();
    for (options, exit) in [
        (&["slice", "--pre=1"][..], 1),
        (&["slice", "--post=nonsense"], 2),
        (&["slice", "--timeout=0"], 3),
        (&["verify"], 2),
        (&["graph"], 2),
    ] {
        assert_eq!(run(&[options, &[path, "-o", path]].concat()).exit, exit, "{options:?}");
        assert_eq!(fs::read_to_string(&file).unwrap(), original);
    }
    assert_says(&json(&["slice", path, "--html", path]), "error", "is the input");

    let slice = run(&["slice", path]).stdout;
    assert!(run(&["slice", path, "-o", path, "--diff"]).stdout.contains("- { x := x - 1 }"));
    assert_eq!(fs::read_to_string(&file).unwrap(), slice);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    assert_says(
        &json(&["slice", path, "-o", "no/such/folder.pw"]),
        "error",
        "cannot write no/such/folder.pw",
    );
}

#[test]
fn the_result_is_not_written_over_the_page() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("both");
    let path = file.to_str().unwrap();
    let report = json(&["slice", "testdata/paper/decrement.pw", "-o", path, "--html", path]);
    assert_says(&report, "error", "-o and --html both name");
    assert!(!file.exists());
}

#[cfg(unix)]
#[test]
fn output_keeps_links_and_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let (file, link) = (folder.path().join("real.pw"), folder.path().join("link.pw"));
    fs::write(&file, "post   1").unwrap();
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&file, &link).unwrap();
    assert_eq!(run(&["fmt", link.to_str().unwrap(), "-o", link.to_str().unwrap()]).exit, 0);
    assert_eq!(
        (fs::read_to_string(&file).unwrap().as_str(), link.is_symlink()),
        ("post 1;\n", true)
    );
    assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn a_closed_pipe_is_quiet() {
    for arguments in [
        &["fmt", "testdata/paper/lung_xray.pw"][..],
        &["verify", "testdata/paper/lung_xray.pw", "--json"],
        &["man"],
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = command(arguments).stdout(writer).stderr(Stdio::piped()).output().unwrap();
        assert_eq!(
            (output.status.code(), &output.stderr[..]),
            (Some(0), &b""[..]),
            "{arguments:?}"
        );
    }
}

#[test]
fn colour_is_used_only_where_it_is_wanted() {
    let is_coloured = |settings: &[(&str, &str)]| {
        let mut diff = command(&["slice", "testdata/paper/decrement.pw", "--diff"]);
        finish(diff.env_remove("NO_COLOR").envs(settings.iter().copied()), b"")
            .stdout
            .contains('\u{1b}')
    };
    assert!(is_coloured(&[("CLICOLOR_FORCE", "1")]));
    assert!(!is_coloured(&[]) && !is_coloured(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]));
}

const AWKWARD_NAMES: &str = r#"
var assert, v0, e1, `a|b )`, `"]; x`: int;
var coin: {"a\"b", "\\"};
pre 1/2 * [assert = e1];
post `a|b )` = e1 && v0 <= 0 && coin = "\\";
`"]; x` := 1;
{ `a|b )` := assert } [1/2] { `a|b )` := `"]; x` };
coin := "\\";
while (v0 > 0) invariant `a|b )` = e1 && coin = "\\" variant v0 - [v0 < 0] * v0 by 1 with probability 1 { v0 := v0 - 1 }
"#;

#[test]
fn names_cannot_break_out_of_smtlib_dot_or_heyvl() {
    for solver in ["z3", "cvc5"] {
        assert_eq!(json_on(AWKWARD_NAMES, &["slice", "-", "--solver", solver])["size_after"], 3);
    }
    let folder = tempfile::tempdir().unwrap();
    assert!(
        run_on(AWKWARD_NAMES, &["vcs", "-", "--smtlib", folder.path().to_str().unwrap()])
            .stdout
            .contains("v0_")
    );
    for script in fs::read_dir(&folder).unwrap() {
        assert_eq!(finish(Command::new("z3").arg(script.unwrap().path()), b"").stdout, "unsat\n");
    }

    // With its escapes gone, each line of DOT has its label between one pair of quotes.
    let dot = run_on(AWKWARD_NAMES, &["graph", "-"]).stdout;
    assert!(dot.contains(r#"`\"]; x` := 1"#));
    for line in dot.replace("\\\\", "").replace("\\\"", "").lines() {
        assert!(
            line.matches('"').count() % 2 == 0
                && line.split('"').step_by(2).all(|outside| !outside.contains('`')),
            "{line}"
        );
    }

    let heyvl = run_on(AWKWARD_NAMES, &["export", "-", "--to=heyvl", "--partial"]).stdout;
    assert!(heyvl.contains("v3_ab = v0_assert;") && !heyvl.contains(['`', '"']), "{heyvl}");
}

#[test]
fn what_heyvl_cannot_say_is_refused_by_name() {
    for (file, words) in [
        ("observe/two_coins", "`observe`"),
        ("loops/random_walk", "the total correctness of a loop"),
        ("loops/craps", "a loop with no invariant"),
        ("paper/lung_both", "a claim without `pre`"),
    ] {
        assert_says(
            &json(&["export", "--to=heyvl", &format!("testdata/{file}.pw")]),
            "error",
            words,
        );
    }
    let stored_power = "var x, n: nat; pre 1; post true; x := 2^n";
    let refusal = run_on(stored_power, &["export", "-", "--to=heyvl"]).stderr;
    assert!(refusal.contains("cannot export this symbolic exponent"), "{refusal}");
}

#[test]
fn the_command_describes_itself() {
    let version = run(&["--version"]).stdout;
    assert!(
        version.starts_with("pslice ") && version.contains("z3 ") && version.contains("cvc5 "),
        "{version}"
    );
    assert!(run(&["--help"]).stdout.contains("Examples:"));
    assert!(run(&["completions", "bash"]).stdout.contains("--solver-command"));
    assert!(run(&["man"]).stdout.contains(".SH \"PSLICE SLICE\""));
    let spans = run(&["slice", "-v", "testdata/paper/coin_game.pw"]).stderr;
    assert!(
        ["parse", "vcgen", "query", "graph", "smallest", "confirm"]
            .iter()
            .all(|phase| spans.contains(phase)),
        "{spans}"
    );
}
