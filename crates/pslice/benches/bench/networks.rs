//! Queries on Bayesian networks, from a folder with a `queries.tsv`.

use std::error::Error;
use std::path::{Path, PathBuf};

use crate::Bench;
use crate::effort::Efforts;
use crate::measure::{Run, duration};

const TOLERANCE: f64 = 1e-6;

pub struct Query {
    file: PathBuf,
    post: String,
    observe: String,
    probability: f64,
}

impl Query {
    fn run(&self, bench: &Bench, command: &str, options: &[&str]) -> std::io::Result<Run> {
        let observe = if self.observe.is_empty() { &[][..] } else { &["--observe", &self.observe] };
        bench.pslice(command, &self.file, &[&["--post", &self.post], observe, options].concat())
    }

    /// The first three cells of its row.
    fn cells(&self, run: &Run) -> String {
        let agrees = match run.json()["approx"].as_f64() {
            Some(ours) if (ours - self.probability).abs() <= TOLERANCE => "yes",
            Some(_) => "NO",
            None => "unknown",
        };
        format!(
            "{} | {}{} | {agrees}",
            self.file.file_stem().unwrap_or_default().display(),
            self.post.split(" =").next().unwrap_or_default(),
            if self.observe.is_empty() { "" } else { ", with evidence" }
        )
    }
}

/// The table's first columns are `file`, `post`, `observe` and the known `probability`.
pub fn queries(folder: &Path) -> Result<Vec<Query>, Box<dyn Error>> {
    let table = std::fs::read_to_string(folder.join("queries.tsv"))
        .map_err(|error| format!("cannot read queries.tsv: {error}"))?;
    let query = |line: &str| {
        let [file, post, observe, probability, ..] = line.split('\t').collect::<Vec<_>>()[..]
        else {
            return Err(
                format!("queries.tsv has a row with fewer than four columns: {line}").into()
            );
        };
        let (file, probability) = (folder.join(file), probability.parse()?);
        Ok(Query { file, post: post.into(), observe: observe.into(), probability })
    };
    table.lines().skip(1).map(query).collect()
}

/// Loading and answering, beside pyAgrum.
pub fn digits(bench: &Bench, queries: &[Query]) -> Result<(), Box<dyn Error>> {
    crate::heading("| network | query | agrees | `wp --digits 9` | pyAgrum | its time over ours |");
    let mut ratios = Vec::new();
    for query in queries {
        let ours = query.run(bench, "wp", &["--digits=9"])?;
        let theirs =
            bench.python("pyagrum_query.py", &query.file, &[&query.post, &query.observe])?;
        let peer = theirs["seconds"].as_f64().map_or("no answer | ".to_owned(), |seconds| {
            ratios.push(seconds / ours.seconds);
            format!("{} | {:.2}", duration(seconds), seconds / ours.seconds)
        });
        println!("| {} | {} | {peer} |", query.cells(&ours), duration(ours.seconds));
    }
    let start = crate::measure::measure(
        std::process::Command::new(&bench.binary).arg("--help"),
        crate::OWN_LIMIT,
    )?;
    println!(
        "\nOur times hold the start of the process, which takes {}. pyAgrum's do not.",
        duration(start.seconds)
    );
    if let Some(mean) = crate::geometric_mean(&ratios) {
        let least = ratios.iter().copied().fold(f64::INFINITY, f64::min);
        println!(
            "\nOver {} queries: {mean:.2} in the geometric mean, and at least {least:.2}.",
            ratios.len()
        );
    }
    Ok(())
}

pub fn slices(
    bench: &Bench,
    queries: &[Query],
    efforts: &mut Efforts,
) -> Result<(), Box<dyn Error>> {
    crate::heading(
        "| network | query | agrees | size | dependency | `exact` | `lower` | time | memory | `verify` |",
    );
    for query in queries {
        let verify = query.run(bench, "verify", &[])?;
        let exact = query.run(bench, "slice", &[])?;
        let lower = query.run(bench, "slice", &["--bound=lower"])?;
        for (bound, slice) in [("exact", &exact), ("lower", &lower)] {
            efforts.add(
                format!(
                    "{}, {}, {bound}",
                    query.file.file_stem().unwrap_or_default().display(),
                    query.post
                ),
                &verify,
                slice,
            );
        }
        println!(
            "| {} | {} | {} | {} | {} | {} | {} MB | {} |",
            query.cells(&exact),
            exact.json()["size_before"],
            exact.json()["size_dependency"],
            size(&exact),
            size(&lower),
            duration(exact.seconds.max(lower.seconds)),
            exact.megabytes.max(lower.megabytes),
            duration(verify.seconds),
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
