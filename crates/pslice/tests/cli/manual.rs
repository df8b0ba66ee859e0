//! The manual's transcripts are what the commands really print.

use std::path::Path;
use std::process::Command;

use crate::{PSLICE, files_in, finish, read, root};

/// Whether `actual` matches `expected`, in which a line `...` stands for any lines.
fn matches(expected: &[&str], actual: &[&str]) -> bool {
    match expected.split_first() {
        None => actual.is_empty(),
        Some((&"...", rest)) => (0..=actual.len()).any(|skipped| matches(rest, &actual[skipped..])),
        Some((line, rest)) => actual.first() == Some(line) && matches(rest, &actual[1..]),
    }
}

fn lines(text: &str) -> Vec<&str> {
    text.trim_end().lines().map(str::trim_end).collect()
}

#[test]
fn every_transcript_is_true() {
    let path = format!(
        "{}:{}",
        Path::new(PSLICE).parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );
    let pages = files_in("docs")
        .into_iter()
        .filter(|page| page.ends_with(".md"))
        .chain(["README.md".to_owned()]);
    let mut commands = 0;
    for (page, text) in pages.map(|page| (page.clone(), read(&page))) {
        for block in text.split("```console").skip(1).map(|rest| rest.split("```").next().unwrap())
        {
            for transcript in block.split("\n$ ").skip(1) {
                let (line, expected) = transcript.split_once('\n').unwrap();
                let mut shell = Command::new("sh");
                shell
                    .args(["-c", &format!("exec 2>&1; {line}")])
                    .current_dir(root())
                    .env("PATH", &path)
                    .env("NO_COLOR", "1")
                    .env_remove("RUST_LOG");
                let actual = finish(&mut shell, b"").stdout;
                assert!(
                    matches(&lines(expected), &lines(&actual)),
                    "in {page}, `{line}` prints:\n{actual}"
                );
                commands += 1;
            }
        }
        for program in text.split("```pw\n").skip(1).map(|rest| rest.split("```").next().unwrap()) {
            assert_eq!(
                crate::json_on(program, &["verify", "-"])["status"],
                "verified",
                "in {page}:\n{program}"
            );
        }
    }
    assert!(commands >= 10);
}

#[test]
fn the_readme_s_first_command_slices_the_case_study() {
    let readme = read("README.md");
    let arguments =
        readme.lines().find_map(|line| line.strip_prefix("cargo run --release -- ")).unwrap();
    assert!(
        crate::run(&arguments.split_whitespace().collect::<Vec<_>>())
            .stderr
            .contains("kept 11 of 36 statements")
    );
}
