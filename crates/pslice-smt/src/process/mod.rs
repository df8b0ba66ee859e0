//! Solvers that are programs.
//!
//! `rsmt2::Solver` starts the program through the `launcher` and holds the `conversation`. Its
//! calls block, so it has a thread of its own, which the `supervisor` watches from the caller's.
//! This file decides what to do after each `failure`.

mod conversation;
mod failure;
mod launcher;
mod reply;
mod supervisor;

use std::process::Command;

use rsmt2::SmtConf;

use self::conversation::Logic;
use self::failure::Failure;
use self::supervisor::Supervisor;
use crate::{Answer, Query, Solver};

/// A solver that speaks SMT-LIB 2 on its standard input and output.
///
/// It starts at the first query and stays alive for the next. It is killed, with all that it has
/// started, when it is late, when it misbehaves, and when this value is dropped.
pub struct ProcessSolver {
    program: String,
    arguments: Vec<String>,
    running: Option<Supervisor>,
    /// The logic in which it last answered.
    logic: Logic,
    /// How it misbehaved, once it has done so too often to be asked again.
    broken: Option<String>,
}

impl ProcessSolver {
    /// What to tell a user who has no solver.
    pub const HOW_TO_INSTALL: &str = failure::HOW_TO_INSTALL;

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

    /// Any other solver. The words reach it as they are: no shell interprets them.
    pub fn command(program: &str, arguments: &[String]) -> ProcessSolver {
        let (program, arguments) = (program.to_owned(), arguments.to_vec());
        ProcessSolver { program, arguments, running: None, logic: Logic::All, broken: None }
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

    /// Asks the running process, or a new one. Only a process that answers is kept.
    fn ask(&mut self, query: &Query, logic: Logic) -> Result<Answer, Failure> {
        let supervisor = match self.running.take() {
            Some(supervisor) => supervisor,
            None => Supervisor::start(&self.program, &self.arguments)?,
        };
        let answer = supervisor.ask(query, logic)?;
        self.running = Some(supervisor);
        self.logic = logic;
        Ok(answer)
    }
}

impl Solver for ProcessSolver {
    fn name(&self) -> &str {
        &self.program
    }

    fn check(&mut self, query: &Query) -> Answer {
        if let Some(cause) = &self.broken {
            return Answer::Unknown(cause.clone());
        }
        let mut logic = self.logic;
        let mut has_restarted = false;
        loop {
            let failure = match self.ask(query, logic) {
                Ok(answer) => return answer,
                Err(failure) => failure,
            };
            let solver = self.program.as_str();
            match failure {
                Failure::Died(last_words) if !has_restarted => {
                    tracing::info!(solver, last_words, "the solver died, and is restarted");
                    has_restarted = true;
                }
                Failure::Refused(reply) if logic == Logic::All => {
                    logic = Logic::Arithmetic;
                    let name = logic.name_for(query);
                    tracing::info!(solver, reply, "the solver refused, and is asked in {name}");
                }
                // These may be the fault of this one query.
                Failure::Late | Failure::Cancelled | Failure::Refused(_) => {
                    tracing::info!(solver, %failure, "the solver is stopped until the next query");
                    return Answer::Unknown(failure.to_string());
                }
                Failure::CannotStart(_) | Failure::Died(_) | Failure::Nonsense(_) => {
                    tracing::info!(solver, %failure, "the solver is not asked again");
                    self.broken = Some(failure.to_string());
                    return Answer::Unknown(failure.to_string());
                }
            }
        }
    }
}
