//! What each command does.

mod annotate;
mod inspect;
mod network;
mod query;
mod run;
mod slice;
mod why;

use pslice_syntax::InputError;

use crate::heyvl;
use crate::input::{Command, Purpose, Task};
use crate::outcome::Outcome;

impl Task<'_> {
    /// Runs the command.
    pub fn run(&self) -> Result<Outcome, InputError> {
        let mut outcome = match (self.command, &self.purpose) {
            (Command::Verify, _) => slice::verify(self)?,
            (Command::Slice, _) => slice::slice(self)?,
            (Command::Why, _) => why::why(self)?,
            (Command::Annotate, _) => annotate::annotate(self)?,
            (Command::Conditions, _) => inspect::vcs(self)?,
            (Command::PreExpectation, Purpose::Query) => query::value(self)?,
            (Command::PreExpectation, Purpose::Distributions(nodes)) => {
                query::distributions(self, nodes)?
            }
            (Command::PreExpectation, _) => {
                inspect::wp(self, false, &self.initial_state()?, self.options.digits)?
            }
            (Command::Labels, _) => inspect::wp(self, true, &[], None)?,
            (Command::Graph, _) => inspect::graph(self)?,
            (Command::Format, &Purpose::Network(format)) => {
                Outcome::named_text("program", network::converted(self, format)?)
            }
            (Command::Format, _) => {
                Outcome::named_text("program", pslice_syntax::format(self.program())?)
            }
            (Command::Run, _) => run::run(self)?,
            (Command::ExportHeyvl, _) => {
                Outcome::named_text("program", heyvl::export(self.program(), &mut self.slicer()?)?)
            }
        };
        add_reading_warnings(self, &mut outcome);
        Ok(Outcome { colour: self.options.colour, ..outcome })
    }
}

/// Puts the warnings from reading the program first, unless a verification has brought them along.
fn add_reading_warnings(task: &Task, outcome: &mut Outcome) {
    let mut missing = task.program().warnings().to_vec();
    missing.retain(|warning| {
        !outcome.diagnostics.iter().any(|shown| {
            shown.message() == warning.message() && shown.location() == warning.location()
        })
    });
    outcome.diagnostics.splice(0..0, missing);
}
