//! The `pslice` command, a thin layer on `pslice-task`.
//!
//! | module | job |
//! | --- | --- |
//! | `args` | The command line. |
//! | `request` | The arguments in the library's terms. |
//! | `commands` | One run, from reading the file to writing the results. |
//! | `files` | Reading the input, and which files may be written. |
//! | `output` | Writing to the terminal and to files. |
//! | `signals`, `spinner` | Ctrl-C, and the line that shows progress. |
//! | `about` | The version, the completions and the man page. |
//! | `lsp` | The language server. |

mod about;
mod args;
mod commands;
mod files;
mod lsp;
mod output;
mod request;
mod signals;
mod spinner;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;

use clap::Parser;
use pslice_task::{Diagnostic, Exit, Outcome};
use tracing_subscriber::EnvFilter;
use tracing_subscriber::fmt::format::FmtSpan;

use crate::args::Cli;

fn main() -> ExitCode {
    let wants_json = std::env::args_os().any(|argument| argument == "--json");
    let outcome = match Cli::try_parse() {
        Ok(cli) => {
            start_tracing(cli.verbose);
            catch_unwind(AssertUnwindSafe(|| commands::run(cli))).unwrap_or_else(|_| {
                Outcome::failed(
                    Exit::Unknown,
                    vec![Diagnostic::error("pslice failed internally; please report this")],
                )
            })
        }
        Err(usage) if wants_json && usage.use_stderr() => {
            let message = usage.render().to_string();
            let cause =
                message.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
            Outcome::failed(Exit::Error, vec![Diagnostic::error(cause)])
        }
        Err(usage) => usage.exit(),
    };
    output::present(outcome, wants_json)
}

fn start_tracing(verbosity: u8) {
    let filter = match (verbosity, EnvFilter::try_from_default_env()) {
        (0, Ok(filter)) => filter,
        (0, Err(_)) => EnvFilter::new("pslice=warn"),
        (1, _) => EnvFilter::new("pslice=info,pslice_smt=debug"),
        _ => EnvFilter::new("pslice=debug"),
    };
    let subscriber =
        tracing_subscriber::fmt().with_env_filter(filter).with_span_events(FmtSpan::CLOSE);
    subscriber
        .with_target(false)
        .with_timer(tracing_subscriber::fmt::time::uptime())
        .with_writer(anstream::stderr)
        .init();
}
