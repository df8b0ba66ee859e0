//! The ways in which a solver's process can fail to answer.

use std::{fmt, io};

pub(super) const HOW_TO_INSTALL: &str = "install z3 or cvc5, for example with `apt install z3`, \
    `brew install z3` or `pip install z3-solver`";

/// It is displayed after the solver's name.
#[derive(Debug)]
pub(super) enum Failure {
    CannotStart(io::Error),
    /// With the start of what it wrote to standard error.
    Died(String),
    /// With the start of a reply that is not SMT-LIB.
    Nonsense(String),
    /// With the reply, which is an error or `unsupported`.
    Refused(String),
    Late,
    Cancelled,
}

impl Failure {
    pub fn nonsense(reply: &str) -> Failure {
        Failure::Nonsense(quoted(reply))
    }
}

/// The start of a solver's output, fit for one line of a message.
pub(super) fn quoted(output: &str) -> String {
    output.trim().chars().take(120).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Failure::CannotStart(error) if error.kind() == io::ErrorKind::NotFound => {
                write!(f, "was not found; {HOW_TO_INSTALL}")
            }
            Failure::CannotStart(error) => write!(f, "could not be started: {error}"),
            Failure::Died(last_words) if last_words.is_empty() => {
                f.write_str("died, and again when restarted")
            }
            Failure::Died(last_words) => {
                write!(f, "died, and again when restarted, saying: {last_words}")
            }
            Failure::Nonsense(reply) => write!(f, "gave a reply that is not SMT-LIB: {reply}"),
            Failure::Refused(reply) => write!(f, "refused the query: {reply}"),
            Failure::Late => f.write_str("gave no answer within the time limit"),
            Failure::Cancelled => f.write_str("was interrupted"),
        }
    }
}
