//! What is asked of a program.

use std::time::Duration;

use pslice_import::Format;
use pslice_interpreter::Sampling;
use pslice_slicer::Method;
use pslice_syntax::{Diagnostic, Overrides};

const MAX_DIGITS: usize = 10_000;

/// What a task does. Each is one of the commands of `pslice`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Command {
    /// `verify`: checks the claim.
    Verify,
    /// `slice`: checks the claim, and gives a part of the program that still meets it.
    Slice,
    /// `why`: gives the fewest statements that force a claim to fail.
    Why,
    /// `annotate`: gives the program with the loop annotations that its proof needs.
    Annotate,
    /// `vcs`: gives the verification conditions, and a script for each.
    Conditions,
    /// `wp`: gives the best pre-expectation. Where `post` names nodes of a network, it gives their
    /// distributions.
    PreExpectation,
    /// `wp --annotate`: gives the program with the expectation at every point.
    Labels,
    /// `graph`: gives the slice graph as DOT.
    Graph,
    /// `fmt`: gives the program as formatted pWhile.
    Format,
    /// `run`: estimates the post-expectation by running the program.
    Run,
    /// `export --to heyvl`: gives the program and its claim in HeyVL.
    ExportHeyvl,
}

/// The settings of a task. A command ignores those that are for other commands.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The parts of the claim that replace or add to what the input says.
    pub overrides: Overrides,
    /// The time for the whole task, by the host's clock.
    pub timeout: Option<Duration>,
    /// Whether the outcome's view and its `Display` have ANSI colours.
    pub colour: bool,
    /// Whether [`Command::Verify`], [`Command::Slice`] and [`Command::Why`] also give a page.
    pub html: bool,
    /// For [`Command::Slice`] and [`Command::Why`], a factor on the steps of the search. The
    /// default is 1.
    pub effort: u32,
    /// How [`Command::Slice`] finds the slice.
    pub method: Method,
    /// Whether [`Command::Slice`] says why each statement went or stayed.
    pub explain: bool,
    /// Whether [`Command::Slice`] has a view of the original with the removed parts marked.
    pub diff: bool,
    /// The format in which [`Command::Slice`] and [`Command::Format`] give a network. With none,
    /// they give pWhile.
    pub network_format: Option<Format>,
    /// For [`Command::PreExpectation`] and [`Command::Run`], initial values, as in `x=1,y=2`.
    pub at: Option<String>,
    /// For [`Command::PreExpectation`], the significant digits to round to, from 1 to 10,000.
    pub digits: Option<usize>,
    /// For [`Command::Run`], the seed of the random numbers.
    pub seed: u64,
    /// For [`Command::Run`], the number of runs. The default is 10,000.
    pub samples: u64,
    /// For [`Command::Run`], the statements that one run may execute. The default is 10,000 more
    /// than the program has.
    pub steps: Option<u64>,
}

impl Default for Options {
    fn default() -> Options {
        let Sampling { seed, samples, steps, .. } = Sampling::default();
        Options {
            overrides: Overrides::default(),
            timeout: None,
            colour: false,
            html: false,
            effort: 1,
            method: Method::default(),
            explain: false,
            diff: false,
            network_format: None,
            at: None,
            digits: None,
            seed,
            samples,
            steps,
        }
    }
}

impl Options {
    /// Refuses a setting with which `command` can do nothing on an input in this `format`.
    pub(crate) fn check(&self, command: Command, format: Format) -> Result<(), Diagnostic> {
        let has_bad_digits = self.digits.is_some_and(|digits| !(1..=MAX_DIGITS).contains(&digits));
        let fault = match (command, self.network_format) {
            (Command::PreExpectation, _) if has_bad_digits => {
                format!("the number of digits must be from 1 to {MAX_DIGITS}")
            }
            (Command::Run, _) if self.samples == 0 => "at least one run is needed".to_owned(),
            (Command::Slice | Command::Format, Some(_)) if !format.is_network() => {
                "only a network can be written as a network".to_owned()
            }
            _ => return Ok(()),
        };
        Err(Diagnostic::error(fault))
    }
}
