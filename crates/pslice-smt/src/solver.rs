//! The solver trait, and its back end for solvers that are programs.

use std::process::Command;
use std::time::Instant;

use pslice_expectation::Limits;
use pslice_number::Number;
use rsmt2::SmtConf;

use crate::process::{Failure, Process};
use crate::reply;

/// Answers satisfiability questions.
pub trait Solver {
    /// What messages call it.
    fn name(&self) -> &str;

    /// Whether the assertions of `query` can all hold. It should return soon after [`Query::should_stop`].
    fn check(&mut self, query: &Query) -> Answer;
}

/// A satisfiability question over integers and reals.
#[derive(Clone, Debug)]
pub struct Query {
    pub(crate) commands: String,
    pub(crate) constants: Vec<String>,
    pub(crate) is_linear: bool,
    pub(crate) limits: Limits,
}

impl Query {
    /// Its declarations, definitions and assertions in SMT-LIB 2, without `set-logic` and `check-sat`.
    pub fn commands(&self) -> &str {
        &self.commands
    }

    /// The constants whose values make up a model.
    pub fn constants(&self) -> &[String] {
        &self.constants
    }

    /// When the answer is due.
    pub fn deadline(&self) -> Option<Instant> {
        self.limits.deadline
    }

    /// Whether time is up, or the user has cancelled.
    pub fn should_stop(&self) -> bool {
        self.limits.check().is_err()
    }
}

/// What a solver says of a [`Query`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Answer {
    /// The assertions cannot all hold. This is trusted.
    Unsat,
    /// They hold with these values of [`Query::constants`], in that order. This is checked.
    Sat(Vec<Number>),
    /// No answer. The text follows the solver's name in a message, as in "gave up".
    Unknown(String),
}

/// A solver that speaks SMT-LIB 2 on its standard input and output.
///
/// It starts at the first query and stays alive for the next. It is killed, with all that it has
/// started, when it is late, when it misbehaves, and when this value is dropped.
pub struct ProcessSolver {
    program: String,
    arguments: Vec<String>,
    process: Option<Process>,
    /// Whether the process is set up, with no assertions.
    is_ready: bool,
    /// How it misbehaved, once it has done so too often to be asked again.
    broken: Option<String>,
}

impl ProcessSolver {
    /// What to tell a user who has no solver.
    pub const HOW_TO_INSTALL: &str = "install z3 or cvc5, for example with `apt install z3`, `brew install z3` or `pip install z3-solver`";

    /// Z3, from the `PATH`.
    pub fn z3() -> ProcessSolver {
        ProcessSolver::configured(&SmtConf::default_z3())
    }

    /// cvc5, from the `PATH`.
    pub fn cvc5() -> ProcessSolver {
        // rsmt2 has no style for cvc5, but that of CVC4 starts it.
        let mut configuration = SmtConf::cvc4("cvc5");
        configuration.option("--incremental").option("--nl-ext-tplanes");
        ProcessSolver::configured(&configuration)
    }

    /// Any other solver. No shell is involved in starting it.
    pub fn command(program: &str, arguments: &[String]) -> ProcessSolver {
        let (program, arguments) = (program.to_owned(), arguments.to_vec());
        ProcessSolver { program, arguments, process: None, is_ready: false, broken: None }
    }

    /// Those of z3 and cvc5 that are on the `PATH`, in that order.
    pub fn installed() -> impl Iterator<Item = ProcessSolver> {
        [ProcessSolver::z3(), ProcessSolver::cvc5()]
            .into_iter()
            .filter(|solver| which::which(&solver.program).is_ok())
    }

    /// The version number that the program reports.
    pub fn version(&self) -> Option<String> {
        let output = Command::new(&self.program).arg("--version").output().ok()?;
        let text = String::from_utf8_lossy(&output.stdout);
        text.split_whitespace()
            .find(|word| word.starts_with(|c: char| c.is_ascii_digit()))
            .map(str::to_owned)
    }

    fn configured(configuration: &SmtConf) -> ProcessSolver {
        ProcessSolver::command(configuration.get_cmd(), configuration.get_options())
    }

    fn converse(&mut self, query: &Query) -> Result<Answer, Failure> {
        const SET_UP: &str = "(set-option :produce-models true)\n(set-logic ALL)\n";
        let (process, opening) = match &mut self.process {
            Some(process) if self.is_ready && query.is_linear => (process, String::new()),
            Some(process) => (process, format!("(reset)\n{SET_UP}")),
            vacant => {
                (vacant.insert(Process::spawn(&self.program, &self.arguments)?), SET_UP.to_owned())
            }
        };
        // After a `push`, z3 uses a much weaker procedure for non-linear arithmetic.
        self.is_ready = query.is_linear;
        let (push, pop) = if query.is_linear { ("(push 1)\n", "(pop 1)\n") } else { ("", "") };
        process.send(format!("{opening}{push}{}(check-sat)\n", query.commands));
        let answer = match reply::satisfiability(&process.receive(query)?)? {
            None => Answer::Unknown("gave up".to_owned()),
            Some(false) => Answer::Unsat,
            Some(true) if query.constants.is_empty() => Answer::Sat(Vec::new()),
            Some(true) => {
                process.send(format!("(get-value ({}))\n", query.constants.join(" ")));
                reply::model(&process.receive(query)?)?
            }
        };
        process.send(pop.to_owned());
        Ok(answer)
    }
}

impl Solver for ProcessSolver {
    fn name(&self) -> &str {
        &self.program
    }

    fn check(&mut self, query: &Query) -> Answer {
        let mut may_restart = true;
        loop {
            if let Some(cause) = &self.broken {
                return Answer::Unknown(cause.clone());
            }
            let failure = match self.converse(query) {
                Ok(answer) => return answer,
                Err(failure) => failure,
            };
            self.process = None;
            match failure {
                Failure::Died(_) if std::mem::take(&mut may_restart) => {}
                Failure::Late | Failure::Cancelled | Failure::Refused(_) => {
                    return Answer::Unknown(failure.to_string());
                }
                _ => self.broken = Some(failure.to_string()),
            }
        }
    }
}
