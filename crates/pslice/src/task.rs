//! From the common arguments to a loaded program and a slicer.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use pslice_import::{Format, Loaded};
use pslice_slicer::{ProcessSolver, Slicer};
use pslice_syntax::limits::MAX_FILE_BYTES;
use pslice_syntax::{
    Bound, Correctness, Diagnostic, InputError, Overrides, Program, Value, VariableId,
};

use crate::args::{self, Common};
use crate::output;

pub struct Task<'a> {
    pub args: &'a Common,
    pub format: Format,
    pub program: Program,
    /// For a network, the parents of each node.
    pub parents: Option<Vec<Vec<usize>>>,
    pub started: Instant,
    interrupted: Arc<AtomicBool>,
}

impl Task<'_> {
    pub fn load(args: &Common) -> Result<Task<'_>, InputError> {
        let started = Instant::now();
        let format = match args.from {
            Some(args::Format::Pw) => Format::PWhile,
            Some(args::Format::Bif) => Format::Bif,
            Some(args::Format::Pgcl) => Format::Pgcl,
            None => Format::of_path(&args.file).unwrap_or(Format::PWhile),
        };
        let name = if args.file == Path::new("-") {
            "<stdin>".into()
        } else {
            args.file.to_string_lossy()
        };
        let bytes = read(&args.file)
            .map_err(|error| Diagnostic::error(format!("cannot read {name}: {error}")))?;
        let text = pslice_syntax::decode(&bytes)?;
        if pslice_syntax::is_legacy_text(&bytes) {
            let warning =
                Diagnostic::error(format!("{name} is not UTF-8, and is read as Windows-1252"))
                    .into_warning();
            output::warn(
                &warning.help("if its comments or names come out wrong, save it as UTF-8"),
            );
        }
        let Loaded { program, parents, .. } =
            pslice_import::load(format, &name, &text, &overrides(args))?;
        Ok(Task { args, format, program, parents, started, interrupted: Arc::default() })
    }

    /// From now on, Ctrl-C ends the work in an orderly way, so that results are kept and no solver is left.
    pub fn catch_interrupts(&self) {
        let interrupted = self.interrupted.clone();
        // Without the handler, Ctrl-C simply ends the process.
        _ = ctrlc::set_handler(move || interrupted.store(true, Ordering::Relaxed));
    }

    pub fn should_stop(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
            || self.args.timeout.is_some_and(|timeout| self.started.elapsed() >= timeout)
    }

    /// A slicer with the time that is left.
    pub fn slicer(&self) -> Result<Slicer, InputError> {
        self.catch_interrupts();
        let mut slicer = Slicer::new()
            .memory(self.args.memory.saturating_mul(1 << 20))
            .cancel_on(self.interrupted.clone());
        if let Some(timeout) = self.args.timeout {
            slicer = slicer.timeout(timeout.saturating_sub(self.started.elapsed()));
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

    pub fn state(&self, at: Option<&str>) -> Result<Vec<(VariableId, Value)>, InputError> {
        if at.is_some() && self.format == Format::Bif {
            let warning =
                Diagnostic::error("--at sets initial values, which a network never reads");
            output::warn(&warning.help("evidence goes in --observe").into_warning());
        }
        at.map_or(Ok(Vec::new()), |text| self.program.parse_state("--at", text))
    }

    /// Refuses to write something other than the program over the program.
    pub fn protect_input(&self, target: Option<&Path>) -> Result<(), InputError> {
        let input = self.args.file.canonicalize().ok();
        match target.filter(|target| input.is_some() && target.canonicalize().ok() == input) {
            Some(target) => {
                let message = format!(
                    "{} is the input, and would be replaced by another kind of file",
                    target.display()
                );
                Err(Diagnostic::error(message).help("choose another name").into())
            }
            None => Ok(()),
        }
    }
}

/// Reads just past the limit, so that an endless input is refused too.
fn read(path: &Path) -> std::io::Result<Vec<u8>> {
    let input: Box<dyn Read> = if path == Path::new("-") {
        Box::new(std::io::stdin())
    } else {
        Box::new(std::fs::File::open(path)?)
    };
    let mut bytes = Vec::new();
    input.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn overrides(args: &Common) -> Overrides {
    let mut overrides = Overrides::default();
    overrides.pre.clone_from(&args.pre);
    overrides.post.clone_from(&args.post);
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
