//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgAction, Args, Parser, Subcommand, ValueEnum, ValueHint};

const EXAMPLES: &str = "\
Examples:
  pslice verify coin.pw
  pslice slice coin.pw --pre 1/4 --diff
  pslice slice alarm.bif --post 'BP = \"LOW\"' --observe 'CVP = \"HIGH\"' --html report.html
  pslice slice alarm.bif --post 'BP = \"LOW\"' --within 0.01 -o small.bif
  pslice why coin.pw --pre 3/4
  pslice wp walk.pw --at x=3

Exit status: 0 verified, 1 refuted, 2 bad input or usage, 3 unknown.";

/// Prove a claim about a probabilistic program, and find the smallest part that still meets it
#[derive(Parser)]
#[command(name = "pslice", arg_required_else_help = true, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    /// Show each phase and solver query with its time; twice for each condition
    #[arg(short, long, global = true, action = ArgAction::Count)]
    pub verbose: u8,
    /// Print the version, and the solvers found
    #[arg(short = 'V', long)]
    pub version: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Verify a program and print its slice
    #[command(after_help = "Examples:\n  pslice slice coin.pw -o small.pw\n  \
                      pslice slice coin.pw --method graph --explain")]
    Slice(SliceArgs),
    /// Check a program against its specification
    #[command(
        after_help = "Example:\n  pslice verify coin.pw --pre 1/2 --post 'x >= 0' --solver cvc5"
    )]
    Verify {
        #[command(flatten)]
        common: Common,
        /// Also write a report to explore in a browser
        #[arg(long, value_name = "FILE")]
        html: Option<PathBuf>,
    },
    /// Say why a claim fails: the fewest statements that force the failure, and the single repairs
    #[command(after_help = "Example:\n  pslice why coin.pw --pre 3/4")]
    Why {
        #[command(flatten)]
        common: Common,
        /// Multiply the steps that the search may take; 1 is worth a few seconds
        #[arg(long, value_name = "N", default_value_t = 1)]
        effort: u32,
        /// Also write a report to explore in a browser
        #[arg(long, value_name = "FILE")]
        html: Option<PathBuf>,
    },
    /// Print the program with the loop annotations that its proof needs
    #[command(after_help = "Examples:\n  pslice annotate walk.pw -o walk.pw\n  \
                      pslice annotate walk.pgcl --post cost --pre '2*n' --bound upper")]
    Annotate(Common),
    /// Print the verification conditions
    Vcs {
        #[command(flatten)]
        common: Common,
        /// Also write one SMT-LIB script for each; `unsat` means valid
        #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
        smtlib: Option<PathBuf>,
    },
    /// Print the best pre-expectation, or with --post NODE the distribution of a network's node
    Wp {
        #[command(flatten)]
        common: Common,
        /// Show the program with the expectation at every point
        #[arg(long, conflicts_with = "at")]
        annotate: bool,
        /// Put in initial values, as in x=1,y=2
        #[arg(long, value_name = "STATE")]
        at: Option<String>,
        /// Print the value as a decimal with so many proved digits
        #[arg(long, value_name = "N", conflicts_with = "annotate")]
        #[arg(value_parser = clap::value_parser!(u16).range(1..=10_000))]
        digits: Option<u16>,
    },
    /// Print the slice graph as DOT
    #[command(after_help = "Example:\n  pslice graph coin.pw | dot -Tsvg > coin.svg")]
    Graph(Common),
    /// Print the program as formatted pWhile, converting from any other format
    Fmt(Common),
    /// Estimate the post-expectation by running the program
    Run(RunArgs),
    /// Write the same task for another verifier
    Export {
        #[command(flatten)]
        common: Common,
        /// The language to write
        #[arg(long, value_name = "LANGUAGE")]
        to: Language,
    },
    /// Serve editors by the Language Server Protocol, on standard input and output
    Lsp {
        /// Accepted because some editors pass it
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the man page
    Man,
}

#[derive(Args)]
pub struct SliceArgs {
    #[command(flatten)]
    pub common: Common,
    /// How the slice is found
    #[arg(long, default_value = "smallest")]
    pub method: Method,
    /// Multiply the steps that the search may take; 1 is worth a second or two
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub effort: u32,
    /// Say why each statement went or stayed
    #[arg(long)]
    pub explain: bool,
    /// Print the original with the removed parts marked
    #[arg(long)]
    pub diff: bool,
    /// Also write a report to explore in a browser
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
}

#[derive(Args)]
pub struct RunArgs {
    #[command(flatten)]
    pub common: Common,
    /// The seed of the random numbers
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// The number of runs
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    pub samples: u64,
    /// The statements that one run may execute [default: 10000 more than the program has]
    #[arg(long, value_name = "N", alias = "max-steps")]
    pub steps: Option<u64>,
    /// Initial values, as in x=1,y=2
    #[arg(long, value_name = "STATE")]
    pub at: Option<String>,
}

/// What every command on a program takes.
#[derive(Args)]
pub struct Common {
    /// A program (.pw, .pgcl, .heyvl), a network (.bif, .xml, .xdsl, .net, .dsc), or - for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: PathBuf,
    /// The file's format, whatever its extension
    #[arg(long, value_name = "FORMAT")]
    pub from: Option<Format>,
    /// The procedure to read, of a HeyVL file that has several
    #[arg(long = "proc", value_name = "NAME")]
    pub procedure: Option<String>,
    /// Write the result to a file, atomically and only on success; a network's extension gives a network
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,

    /// The pre-expectation
    #[arg(long, value_name = "E", allow_hyphen_values = true, help_heading = "Specification")]
    pub pre: Option<String>,
    /// The post-expectation
    #[arg(long, value_name = "E", allow_hyphen_values = true, help_heading = "Specification")]
    pub post: Option<String>,
    /// The initial states that the claim covers
    #[arg(long, value_name = "G", allow_hyphen_values = true, help_heading = "Specification")]
    pub requires: Option<String>,
    /// Do not count divergence against the claim
    #[arg(long, conflicts_with = "total", help_heading = "Specification")]
    pub partial: bool,
    /// Count divergence against the claim
    #[arg(long, help_heading = "Specification")]
    pub total: bool,
    /// What `pre` says of the expected value of `post`
    #[arg(long, help_heading = "Specification")]
    pub bound: Option<Bound>,
    /// Claim that the expected value lies within E of `pre`, on both sides
    #[arg(
        long,
        value_name = "E",
        allow_hyphen_values = true,
        conflicts_with = "bound",
        help_heading = "Specification"
    )]
    pub within: Option<String>,
    /// Add observe(G) to the end of the program; may repeat, or list several with commas
    #[arg(long, value_name = "G", allow_hyphen_values = true, help_heading = "Specification")]
    pub observe: Vec<String>,
    /// The invariant of the file's only loop, perhaps with `where R`
    #[arg(long, value_name = "E", allow_hyphen_values = true, help_heading = "Specification")]
    pub invariant: Option<String>,

    /// A named solver is sent every condition, as a second opinion
    #[arg(long, default_value = "auto", help_heading = "Solving")]
    pub solver: Solver,
    /// Any other SMT-LIB 2 solver that talks on standard input and output
    #[arg(long, value_name = "CMD ARGS", conflicts_with = "solver", help_heading = "Solving")]
    pub solver_command: Option<String>,
    /// The time for the whole run
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Solving")]
    pub timeout: Option<Duration>,
    /// The memory budget for expectations
    #[arg(long, value_name = "MB", default_value_t = 1024, help_heading = "Solving")]
    pub memory: usize,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or("expected a number of seconds, such as 10 or 0.5")
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    Pw,
    Bif,
    Pgcl,
    Heyvl,
    Xmlbif,
    Xdsl,
    Net,
    Dsc,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Bound {
    Lower,
    Upper,
    Exact,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Solver {
    Auto,
    Z3,
    Cvc5,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Method {
    /// The least size over all portions that verify
    Smallest,
    /// The least path through the slice graph of Navarro and Olmedo
    Graph,
    /// The conventional slice, by data and control dependence
    Dependency,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Language {
    /// For the Caesar verifier
    Heyvl,
}
