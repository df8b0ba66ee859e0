//! What the command says about itself.

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;
use pslice_slicer::{ProcessSolver, Solver};

use crate::args::Cli;

pub fn version() -> String {
    let describe = |solver: ProcessSolver| {
        format!("{} {}", solver.name(), solver.version().unwrap_or_default())
    };
    let solvers: Vec<String> = ProcessSolver::installed().map(describe).collect();
    let solvers = if solvers.is_empty() {
        format!("none found; {}", ProcessSolver::HOW_TO_INSTALL)
    } else {
        solvers.join(", ")
    };
    format!("pslice {}\nsolvers: {solvers}\n", env!("CARGO_PKG_VERSION"))
}

pub fn completions(shell: Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "pslice", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}

/// One page, with a section for the options of each command.
pub fn man_page() -> String {
    let (command, mut page) = (Cli::command().disable_help_subcommand(true), Vec::new());
    // Writing to memory cannot fail.
    _ = Man::new(command.clone())
        .source(concat!("pslice ", env!("CARGO_PKG_VERSION")))
        .render(&mut page);
    let mut page =
        String::from_utf8_lossy(&page).replace(".SH EXTRA", ".SH EXAMPLES").replace("(1)", "");
    for subcommand in command
        .get_subcommands()
        .filter(|subcommand| subcommand.get_arguments().any(|argument| !argument.is_hide_set()))
    {
        let mut options = Vec::new();
        _ = Man::new(subcommand.clone()).render_options_section(&mut options);
        page += &format!(".SH \"PSLICE {}\"\n", subcommand.get_name().to_uppercase());
        page += &String::from_utf8_lossy(&options).replace(".SH", ".SS");
    }
    page
}
