//! Measures the `pslice` command, and prints Markdown tables.

mod effort;
mod families;
mod field;
mod finite;
mod heyvl;
mod measure;
mod networks;
mod peer;
mod programs;

use std::error::Error;
use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use clap::Parser;

use crate::effort::Efforts;
use crate::field::Field;
use crate::measure::{Run, measure};
use crate::peer::Peer;

const OWN_LIMIT: Duration = Duration::from_secs(600);

/// Measure pslice, and beside it the Caesar binary that the variable CAESAR names
#[derive(Parser)]
struct Args {
    /// A folder of Bayesian networks with a queries.tsv
    networks: Option<PathBuf>,
    /// For the networks, measure only `wp --digits 9` beside pyAgrum
    #[arg(long)]
    only_digits: bool,
    /// A Python that has the peers pyagrum and stormpy
    #[arg(long, value_name = "PATH")]
    python: Option<PathBuf>,
    /// Leave out the paper's programs and the families
    #[arg(long, alias = "only-networks")]
    only_folders: bool,
    /// A folder of HeyVL files with a tasks.tsv
    #[arg(long, value_name = "DIR")]
    heyvl: Option<PathBuf>,
    /// A folder of finite programs, some with a model for Storm beside them
    #[arg(long, value_name = "DIR")]
    finite: Option<PathBuf>,
    /// The seconds that a peer gets for each run
    #[arg(long, default_value_t = 20)]
    peer_limit: u64,
    /// Print one member of a family, such as walk=200, and measure nothing
    #[arg(long, value_name = "FAMILY=N")]
    print: Option<String>,
    /// Passed by `cargo bench`, but not by `cargo test`
    #[arg(long, hide = true)]
    bench: bool,
    #[command(flatten)]
    loops: field::Options,
}

struct Bench {
    binary: PathBuf,
    paper: PathBuf,
    peer: Option<Peer>,
    python: Option<PathBuf>,
    peer_limit: Duration,
}

impl Bench {
    fn pslice(&self, command: &str, file: &Path, options: &[&str]) -> io::Result<Run> {
        measure(
            Command::new(&self.binary).args([command, "--json"]).arg(file).args(options),
            OWN_LIMIT,
        )
    }

    /// The JSON that a peer's script prints. The script times itself, so Python's start does not count.
    fn python(
        &self,
        script: &str,
        file: &Path,
        arguments: &[&str],
    ) -> io::Result<serde_json::Value> {
        let Some(python) = &self.python else { return Ok(serde_json::Value::Null) };
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/bench").join(script);
        let mut command = Command::new(python);
        Ok(measure(command.arg(script).arg(file).args(arguments), self.peer_limit)?.json())
    }
}

fn heading(columns: &str) {
    println!("\n{columns}\n|{}", " --- |".repeat(columns.matches('|').count() - 1));
}

fn geometric_mean(ratios: &[f64]) -> Option<f64> {
    let logarithms: f64 = ratios.iter().map(|ratio| ratio.ln()).sum();
    (!ratios.is_empty()).then(|| (logarithms / ratios.len() as f64).exp())
}

fn main() -> Result<(), Box<dyn Error>> {
    let args = Args::parse();
    // Cargo runs a benchmark in its package's folder, but paths are meant from where the user is.
    std::env::var_os("PSLICE_BENCH_DIR").map_or(Ok(()), std::env::set_current_dir)?;
    if !args.bench {
        return Ok(());
    }
    if let Some(member) = &args.print {
        let (name, n) = member.split_once('=').ok_or("expected FAMILY=N")?;
        let family = families::FAMILIES
            .into_iter()
            .find(|family| family.name == name)
            .ok_or("no such family")?;
        print!("{}", (family.program)(n.parse::<std::num::NonZero<usize>>()?.get()));
        return Ok(());
    }
    measure::catch_interrupts()?;
    let peer_limit = Duration::from_secs(args.peer_limit);
    let field = match &args.loops.field {
        Some(folder) => Some(Field::new(folder, &args.loops, peer_limit)?),
        None => None,
    };
    let binary = env!("CARGO_BIN_EXE_pslice").into();
    let caesar = std::env::var_os("CAESAR").filter(|path| !path.is_empty());
    let peer = caesar.map(|path| Peer { binary: path.into(), limit: peer_limit });
    let bench = Bench {
        binary,
        paper: Path::new(env!("CARGO_MANIFEST_DIR")).join("../../testdata/paper"),
        peer,
        python: args.python,
        peer_limit,
    };
    if !args.only_folders && !args.loops.only_field {
        programs::run(&bench)?;
    }
    if let Some(folder) = &args.heyvl {
        if bench.peer.is_none() {
            println!("The peer is absent: set CAESAR to a Caesar binary to compare with it.");
        }
        heyvl::run(&bench, folder)?;
    }
    let mut efforts = Efforts::default();
    if let Some(folder) = &args.networks {
        let queries = networks::queries(folder)?;
        networks::digits(&bench, &queries)?;
        if !args.only_digits {
            networks::slices(&bench, &queries, &mut efforts)?;
        }
    }
    if let Some(folder) = &args.finite {
        finite::run(&bench, folder, &mut efforts)?;
    }
    efforts.print();
    if let Some(field) = field {
        field.run(&bench)?;
    }
    Ok(())
}
