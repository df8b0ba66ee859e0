//! From the common arguments to a loaded program and a slicer.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use pslice_import::{Format, Loaded, Network};
use pslice_slicer::{ProcessSolver, Slicer};
use pslice_syntax::{Bound, Correctness, Diagnostic, InputError, Overrides, Program};

use super::args::{self, Common};
use super::file::InputFile;

/// What a command wants of its file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Program,
    /// A program whose slice is to be written as a network in this format.
    Network(Format),
    /// A network's own tables, with only the claim as a program.
    Query,
    /// The same, where `--post` is just the name of a node.
    Distribution,
}

/// A program with the claim in force, and the limits on the work.
pub struct Task<'a> {
    pub args: &'a Common,
    pub purpose: Purpose,
    pub format: Format,
    pub loaded: Loaded,
    pub started: Instant,
    /// Raised by the first Ctrl-C, after which the best slice so far is still checked.
    interrupted: Arc<AtomicBool>,
    /// Raised by the second.
    aborted: Arc<AtomicBool>,
}

impl Task<'_> {
    /// Loads `file` with the claim that `args` give. The time limit counts from `started`.
    pub fn load(
        args: &Common,
        file: InputFile,
        purpose: Purpose,
        started: Instant,
    ) -> Result<Task<'_>, InputError> {
        let (InputFile { name, format, text, .. }, mut overrides) = (file, overrides(args));
        // A network is asked with the same evidence as the original, so that must stay possible.
        overrides.pins_observations = matches!(purpose, Purpose::Network(_));
        if purpose == Purpose::Distribution {
            // A comparison makes a claim of the name. An error shows only the first line, as it was typed.
            overrides.post = overrides.post.map(|node| format!("{node}\n= {node}"));
        }
        let loaded = match purpose {
            Purpose::Program | Purpose::Network(_) => {
                pslice_import::load(format, &name, &text, &overrides)?
            }
            Purpose::Query | Purpose::Distribution => {
                pslice_import::load_claim(format, &name, &text, &overrides)?
            }
        };
        Ok(Task {
            args,
            purpose,
            format,
            loaded,
            started,
            interrupted: Arc::default(),
            aborted: Arc::default(),
        })
    }

    pub fn program(&self) -> &Program {
        &self.loaded.program
    }

    pub fn network(&self) -> Option<&Network> {
        self.loaded.network.as_ref()
    }

    /// From now on, Ctrl-C ends the work in good order: results are kept, and no solver is left.
    pub fn catch_interrupts(&self) {
        let (interrupted, aborted) = (self.interrupted.clone(), self.aborted.clone());
        let on_signal = move || {
            let is_second = interrupted.swap(true, Ordering::Relaxed);
            aborted.store(is_second, Ordering::Relaxed);
        };
        // Without the handler, Ctrl-C simply ends the process.
        _ = ctrlc::set_handler(on_signal);
    }

    pub fn should_stop(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
            || self.args.timeout.is_some_and(|timeout| self.started.elapsed() >= timeout)
    }

    /// A slicer with the time that is left.
    pub fn slicer(&self) -> Result<Slicer, InputError> {
        let left = self.args.timeout.map(|timeout| timeout.saturating_sub(self.started.elapsed()));
        Ok(self.slicer_for(left)?.finish_on(self.interrupted.clone()))
    }

    /// One for the check of a result, which a search that was stopped still wants.
    pub fn checker(&self) -> Result<Slicer, InputError> {
        self.slicer_for(self.args.timeout)
    }

    fn slicer_for(&self, time: Option<Duration>) -> Result<Slicer, InputError> {
        self.catch_interrupts();
        let mut slicer = Slicer::new()
            .memory(self.args.memory.saturating_mul(1 << 20))
            .abort_on(self.aborted.clone());
        if let Some(time) = time {
            slicer = slicer.timeout(time);
        }
        Ok(match (&self.args.solver_command, self.args.solver) {
            (Some(command), _) => match shell_words::split(command).as_deref() {
                Ok([program, arguments @ ..]) => {
                    slicer.solver(ProcessSolver::command(program, arguments))
                }
                _ => {
                    return Err(Diagnostic::error(
                        "--solver-command needs a program, with any quotes closed",
                    )
                    .into());
                }
            },
            (None, args::Solver::Z3) => slicer.solver(ProcessSolver::z3()),
            (None, args::Solver::Cvc5) => slicer.solver(ProcessSolver::cvc5()),
            (None, args::Solver::Auto) => slicer,
        })
    }

    /// Refuses a name for the HTML page that is the input's, or that `-o` would write over.
    pub fn check_page_path(&self, page: Option<&Path>) -> Result<(), InputError> {
        self.protect_input(page)?;
        let Some((page, output)) = page.zip(self.args.output.as_deref()) else { return Ok(()) };
        let resolved =
            |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
        // A device or a pipe takes both texts.
        let is_replaced = page.is_file() || !page.exists();
        if is_replaced && resolved(page) == resolved(output) {
            let message = format!("-o and --html both name {}", page.display());
            return Err(Diagnostic::error(message).help("choose another name").into());
        }
        Ok(())
    }

    /// Refuses to write something other than the program over the program.
    pub fn protect_input(&self, target: Option<&Path>) -> Result<(), InputError> {
        let input = self.args.file.canonicalize().ok();
        match target.filter(|target| input.is_some() && target.canonicalize().ok() == input) {
            Some(target) => {
                let message = format!(
                    "{} is the input, and would be replaced by a file that lacks some of it",
                    target.display()
                );
                Err(Diagnostic::error(message).help("choose another name").into())
            }
            None => Ok(()),
        }
    }
}

/// The claim that the options give.
pub fn overrides(args: &Common) -> Overrides {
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
