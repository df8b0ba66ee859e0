//! Queries on Bayesian networks, from a folder with a `queries.tsv`.

use std::error::Error;
use std::path::Path;

use crate::Bench;
use crate::measure::{Run, duration};

const TOLERANCE: f64 = 1e-6;

/// The table's first columns are `file`, `post`, `observe` and the known `probability`.
pub fn run(bench: &Bench, folder: &Path) -> Result<(), Box<dyn Error>> {
    let queries = std::fs::read_to_string(folder.join("queries.tsv"))
        .map_err(|error| format!("cannot read queries.tsv: {error}"))?;
    crate::heading(
        "| network | query | agrees | size | dependency | `exact` | `lower` | time | memory | `wp` | `graph` / `wp` |",
    );
    for line in queries.lines().skip(1) {
        let [file, post, observe, probability, ..] = line.split('\t').collect::<Vec<_>>()[..]
        else {
            return Err(
                format!("queries.tsv has a row with fewer than four columns: {line}").into()
            );
        };
        let (path, known) = (folder.join(file), probability.parse::<f64>()?);
        let query = [("--post", post), ("--observe", observe)]
            .into_iter()
            .filter(|(_, text)| !text.is_empty())
            .flat_map(<[_; 2]>::from)
            .collect::<Vec<_>>();
        let run = |command, options: &[&str]| {
            bench.pslice(command, &path, &[&query[..], options].concat())
        };
        let (wp, graph) = (run("wp", &[])?, run("slice", &["--method=graph"])?);
        let (exact, lower) = (run("slice", &[])?, run("slice", &["--bound=lower"])?);

        let (report, name) = (exact.json(), path.file_stem().unwrap_or_default().to_string_lossy());
        let agrees = match report["approx"].as_f64() {
            Some(ours) if (ours - known).abs() <= TOLERANCE => "yes",
            Some(_) => "NO",
            None => "unknown",
        };
        let query = format!(
            "{}{}",
            post.split(" =").next().unwrap_or(post),
            if observe.is_empty() { "" } else { ", with evidence" }
        );
        let (seconds, megabytes) =
            (exact.seconds.max(lower.seconds), exact.megabytes.max(lower.megabytes));
        println!(
            "| {name} | {query} | {agrees} | {} | {} | {} | {} | {} | {megabytes} MB | {} | {:.1} |",
            report["size_before"],
            report["size_dependency"],
            size(&exact),
            size(&lower),
            duration(seconds),
            duration(wp.seconds),
            graph.seconds / wp.seconds,
        );
    }
    println!("\n`=` marks a size that is proved smallest, and `?` a slice that is unchecked.");
    Ok(())
}

fn size(run: &Run) -> String {
    let report = run.json();
    let mark = if report["smallest"] == true {
        " ="
    } else if report["checked"] == true {
        ""
    } else {
        " ?"
    };
    format!("{}{mark}", report["size_after"])
}
