//! Networks in each format, tolerances, and the smaller networks that are written.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use pslice_number::Number;
use serde_json::json;

use crate::{assert_says, json, json_on, read, run};

const COMMUTE: &str = "testdata/networks/commute.bif";
const QUERY: [&str; 2] = [r#"--post=Late = "yes""#, r#"--observe=Weather != "sun""#];

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn fraction(text: &serde_json::Value) -> Number {
    let text = text.as_str().unwrap();
    let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
    Number::fraction(numerator.parse::<i64>().unwrap(), denominator.parse::<i64>().unwrap())
}

#[test]
fn each_format_is_told_by_its_content_however_it_is_saved() {
    for extension in ["bif", "xml", "xdsl", "net", "dsc"] {
        let path = format!("testdata/networks/commute.{extension}");
        assert_eq!(json(&["wp", &path, QUERY[0], QUERY[1]])["value"], "123/320", "{path}");
        let text = read(&path);
        let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [gzip(text.as_bytes()), text.replace('\n', "\r\n").into(), utf16] {
            assert_eq!(
                json_on(bytes, &["wp", "-", QUERY[0], QUERY[1]])["value"],
                "123/320",
                "{path}"
            );
        }
    }
}

#[test]
fn a_packed_file_is_held_to_the_limit_and_must_be_whole() {
    assert_says(&json_on(gzip(&vec![b' '; 40 << 20]), &["wp", "-"]), "error", "32 MiB");
    let packed = gzip(read(COMMUTE).as_bytes());
    assert_says(&json_on(&packed[..packed.len() / 2], &["wp", "-"]), "error", "gzip");
}

#[test]
fn another_format_gets_one_error_that_names_it() {
    for (text, name) in [
        ("BAYES\n2\n2 2\n2\n1 0\n2 0 1\n", "UAI"),
        ("// ~->[DNET-1]->~\nbnet asia {\nnode A { states = (a, b); };\n};", "Netica"),
    ] {
        let report = json_on(text, &["wp", "-"]);
        assert_says(&report, "error", name);
        assert_eq!(report["diagnostics"].as_array().unwrap().len(), 1);
    }
}

#[test]
fn a_smaller_network_is_written_in_each_format_and_meets_the_claim() {
    let folder = tempfile::tempdir().unwrap();
    for extension in ["bif", "xml", "xdsl", "net"] {
        let path = folder.path().join(format!("small.{extension}"));
        let (path, post) = (path.to_str().unwrap(), r#"--post=Mood = "good""#);
        let sliced = run(&["slice", COMMUTE, post, "--within=0.1", "-o", path]);
        assert!(
            sliced.stderr.contains("does not keep the probabilities of other"),
            "{}",
            sliced.stderr
        );
        let moved = &fraction(&json(&["wp", path, post])["value"]) - &Number::fraction(5269, 8000);
        assert!(moved.abs() <= Number::fraction(1, 10));
        for gone in ["Weather", "Umbrella"] {
            assert!(!std::fs::read_to_string(path).unwrap().contains(gone));
        }
    }
}

#[test]
fn only_a_network_is_written_as_one() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("small.bif");
    let report = json(&["slice", "testdata/tutorial/sensors.pw", "-o", path.to_str().unwrap()]);
    assert_says(&report, "error", "is named as a network");
    assert!(!path.exists());
}

#[test]
fn each_dropped_node_has_its_reason() {
    let reasons = |options: &[&str]| {
        let report = json(&[&["slice", COMMUTE, r#"--post=Mood = "good""#], options].concat());
        report["nodes"]["reasons"].clone()
    };
    assert_eq!(
        reasons(&["--within=0.1"]),
        json!({ "Weather": "within the tolerance", "Umbrella": "no path to the query" })
    );
    let observed = reasons(&[r#"--observe=Traffic = "heavy", Umbrella = "yes""#]);
    assert_eq!(observed["Umbrella"], "cut off by the evidence");
}

#[test]
fn a_tolerance_holds_on_both_sides_for_any_program() {
    let with =
        |pre: &str| json(&["slice", "testdata/tutorial/sensors.pw", "--within=0.05", "--pre", pre]);
    let report = with("0.994");
    assert_eq!((&report["size_after"], &report["smallest"]), (&json!(2), &json!(true)));
    assert_eq!(report["value_range"], json!({ "least": "-7/500", "greatest": "3/500" }));
    assert_eq!(
        json_on(report["program"].as_str().unwrap(), &["verify", "-"])["status"],
        "verified"
    );
    for (pre, status) in [("0.944", "verified"), ("0.9439", "refuted"), ("1.0441", "refuted")] {
        assert_eq!(with(pre)["status"], status, "{pre}");
    }
}

#[test]
fn wp_gives_a_distribution_and_proved_digits() {
    let wp = |options: &[&str]| {
        run(&[&["wp", COMMUTE, r#"--observe=Late = "yes""#], options].concat()).stdout
    };
    assert_eq!(wp(&["--post=Weather"]), "\"sun\"   172/377\n\"rain\"  144/377\n\"snow\"  61/377\n");
    assert_eq!(wp(&[r#"--post=Weather = "rain""#, "--digits=4"]), "0.3820\n");
    assert_eq!(wp(&[r#"--post=Weather = "sun""#, "--digits=25"]), "0.4562334217506631299734748\n");
    assert_eq!(
        run(&["wp", "testdata/tutorial/sensors.pw", "--at=seen=true", "--digits=2"]).stdout,
        "0.99\n"
    );
}

#[test]
fn an_unknown_node_gets_the_nearest_names() {
    for post in ["--post=Lat", r#"--post=Lat = "yes""#] {
        let said = run(&["wp", COMMUTE, post]).stderr;
        assert!(said.contains("did you mean `Late`?") && !said.contains("var "), "{said}");
        assert!(said.contains(&format!("| {}\n", &post["--post=".len()..])), "{said}");
    }
}

#[test]
fn chance_in_the_evidence_is_refused_where_only_the_tables_are_asked() {
    let (evidence, event) = (r#"--observe=flip(0.5) || Mood = "good""#, QUERY[0]);
    for options in [&["--post=Late"][..], &[event, "--digits=3"]] {
        let report = json(&[&["wp", COMMUTE, evidence], options].concat());
        assert_says(&report, "error", "no chance in it");
    }
    assert_eq!(json(&["wp", COMMUTE, evidence, event])["value"], "4901/22115");
}

#[test]
fn an_xdsl_file_from_pyagrum_has_its_author_s_probabilities_and_a_warning() {
    let file = "testdata/faults/from_pyagrum.xdsl";
    let report = json(&["wp", file, r#"--post=C = "c0""#]);
    assert_eq!(report["value"], "9/10");
    assert_says(&report, "verified", "pyAgrum's order");
    assert!(run(&["wp", file, "--post=C"]).stderr.contains("pyAgrum's order"));
}

#[test]
fn what_other_tools_write_and_read_is_read() {
    for (file, post, value) in [
        ("flat_class.oobn", r#"A = "y""#, "1/5"),
        ("one_dash_comment.bifxml", r#"A = "a0""#, "1/4"),
        ("default_row.xml", r#"B = "b0""#, "1/10"),
        ("zero_padded.bif.gz", r#"A = "y""#, "1/4"),
    ] {
        let report = json(&["wp", &format!("testdata/faults/{file}"), "--post", post]);
        assert_eq!(report["value"], value, "{file}");
    }
}

#[test]
fn a_name_that_a_format_forbids_is_refused_and_nothing_is_written() {
    let (file, folder) = ("testdata/faults/awkward_names.bif", tempfile::tempdir().unwrap());
    for (extension, fits) in [("bif", true), ("xml", true), ("xdsl", false), ("net", false)] {
        let path = folder.path().join(format!("x.{extension}"));
        let name = path.to_str().unwrap();
        let post = r#"--post=node = "<5""#;
        for arguments in [&["fmt", file, "-o", name][..], &["slice", file, post, "-o", name]] {
            let written = run(arguments);
            assert_eq!((written.exit, path.exists()), (if fits { 0 } else { 2 }, fits), "{name}");
            if fits {
                assert_eq!(json(&["wp", name, post])["value"], "19/40");
            } else {
                assert!(written.stderr.contains("cannot hold the name `2nd`"), "{name}");
            }
        }
    }
}
