//! The arguments in the library's terms.

use std::path::Path;

use pslice_slicer::ProcessSolver;
use pslice_task::{
    Bound, Command, Correctness, Diagnostic, InputError, Method, Options, Overrides, Slicer,
};

use crate::args::{self, Common, Language};

/// A command on a program, and where its results go.
pub struct Request<'a> {
    pub args: &'a Common,
    pub command: Command,
    pub options: Options,
    pub page: Option<&'a Path>,
    /// The folder for SMT-LIB scripts.
    pub scripts: Option<&'a Path>,
}

impl Request<'_> {
    /// `None` for a command that takes no program.
    pub fn of(command: &args::Command) -> Option<Request<'_>> {
        let (mut options, mut page, mut scripts) = (Options::default(), None, None);
        let (args, command) = match command {
            args::Command::Slice(args) => {
                options.method = match args.method {
                    args::Method::Smallest => Method::Smallest,
                    args::Method::Graph => Method::Graph,
                    args::Method::Dependency => Method::Dependency,
                };
                (options.effort, options.explain) = (args.effort, args.explain);
                (options.diff, page) = (args.diff, args.html.as_deref());
                (&args.common, Command::Slice)
            }
            args::Command::Verify { common, html } => {
                page = html.as_deref();
                (common, Command::Verify)
            }
            args::Command::Why { common, effort, html } => {
                (options.effort, page) = (*effort, html.as_deref());
                (common, Command::Why)
            }
            args::Command::Annotate(common) => (common, Command::Annotate),
            args::Command::Vcs { common, smtlib } => {
                scripts = smtlib.as_deref();
                (common, Command::Conditions)
            }
            args::Command::Wp { common, annotate, at, digits } => {
                (options.at, options.digits) = (at.clone(), digits.map(usize::from));
                (common, if *annotate { Command::Labels } else { Command::PreExpectation })
            }
            args::Command::Graph(common) => (common, Command::Graph),
            args::Command::Fmt(common) => (common, Command::Format),
            args::Command::Run(args) => {
                (options.seed, options.samples) = (args.seed, args.samples);
                (options.steps, options.at) = (args.steps, args.at.clone());
                (&args.common, Command::Run)
            }
            args::Command::Export { common, to: Language::Heyvl } => (common, Command::ExportHeyvl),
            args::Command::Lsp { .. } | args::Command::Completions { .. } | args::Command::Man => {
                return None;
            }
        };
        (options.overrides, options.timeout) = (overrides(args), args.timeout);
        // The streams strip colours where they are not wanted.
        (options.html, options.colour) = (page.is_some(), true);
        Some(Request { args, command, options, page, scripts })
    }
}

/// The claim that the options give.
fn overrides(args: &Common) -> Overrides {
    let mut overrides = Overrides::default();
    overrides.pre.clone_from(&args.pre);
    overrides.post.clone_from(&args.post);
    overrides.requires.clone_from(&args.requires);
    overrides.procedure.clone_from(&args.procedure);
    overrides.within.clone_from(&args.within);
    overrides.observe.clone_from(&args.observe);
    overrides.invariant.clone_from(&args.invariant);
    overrides.correctness =
        args.partial.then_some(Correctness::Partial).or(args.total.then_some(Correctness::Total));
    overrides.bound = args.bound.map(|bound| match bound {
        args::Bound::Lower => Bound::Lower,
        args::Bound::Upper => Bound::Upper,
        args::Bound::Exact => Bound::Exact,
    });
    overrides
}

/// Makes slicers with the solver and the memory that the options give.
pub fn slicers(args: &Common) -> impl Fn() -> Result<Slicer, InputError> + use<> {
    let (command, solver, memory) = (args.solver_command.clone(), args.solver, args.memory);
    move || {
        let slicer = Slicer::new().memory(memory.saturating_mul(1 << 20));
        Ok(match (&command, solver) {
            (Some(command), _) => match shell_words::split(command).as_deref() {
                Ok([program, arguments @ ..]) => {
                    slicer.solver(ProcessSolver::command(program, arguments))
                }
                _ => {
                    let message = "--solver-command needs a program, with any quotes closed";
                    return Err(Diagnostic::error(message).into());
                }
            },
            (None, args::Solver::Z3) => slicer.solver(ProcessSolver::z3()),
            (None, args::Solver::Cvc5) => slicer.solver(ProcessSolver::cvc5()),
            (None, args::Solver::Auto) => slicer,
        })
    }
}
