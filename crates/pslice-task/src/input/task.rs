//! From an input and its options to a loaded program and a slicer.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use pslice_import::{Format, Loaded, Network};
use pslice_slicer::{Progress, Slicer};
use pslice_syntax::{Diagnostic, InputError, Program, Value, VariableId};

use super::file::Input;
use super::host::{Activity, Host};
use super::nodes;
use super::options::{Command, Options};

/// What a command wants of its file.
#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Purpose {
    Program,
    /// A program whose slice is to be written as a network in this format.
    Network(Format),
    /// A network's own tables, with only the claim as a program.
    Query,
    /// The same, where `post` is just the names of these nodes.
    Distributions(Vec<VariableId>),
}

/// A program with the claim in force, and the command to run on it.
pub struct Task<'a> {
    pub(crate) command: Command,
    pub(crate) options: &'a Options,
    pub(crate) purpose: Purpose,
    pub(crate) loaded: Arc<Loaded>,
    host: &'a Host,
}

impl<'a> Task<'a> {
    /// Loads `input` with the claim that `options` give, as far as `command` needs it.
    pub fn load(
        input: &Input,
        command: Command,
        options: &'a Options,
        host: &'a Host,
    ) -> Result<Task<'a>, InputError> {
        let (&Input { ref name, format, ref text, .. }, mut overrides) =
            (input, options.overrides.clone());
        options.check(command, format)?;
        let is_query = command == Command::PreExpectation && format.is_network();
        let names = options.overrides.post.as_deref().filter(|_| is_query).and_then(nodes::listed);
        let (purpose, loaded) = match (command, options.network_format, names) {
            (_, _, Some(names)) => {
                let (loaded, nodes) = nodes::load(input, overrides, &names)?;
                (Purpose::Distributions(nodes), loaded)
            }
            _ if is_query && options.digits.is_some() => {
                (Purpose::Query, pslice_import::load_claim(format, name, text, &overrides)?)
            }
            (Command::Slice | Command::Format, Some(written), _) => {
                // It is asked with the same evidence as the original, so that must stay possible.
                overrides.pins_observations = true;
                (Purpose::Network(written), pslice_import::load(format, name, text, &overrides)?)
            }
            _ => (Purpose::Program, pslice_import::load(format, name, text, &overrides)?),
        };
        Ok(Task { command, options, purpose, loaded: Arc::new(loaded), host })
    }

    /// Why the work must stop now, if the host's flag is raised or the time is over. A caller that
    /// has more to do with the outcome keeps to the same limits by this.
    pub fn reason_to_stop(&self) -> Option<Diagnostic> {
        let reason = if self.host.finish.load(Ordering::Relaxed) {
            "the run was interrupted"
        } else if self.options.timeout.is_some_and(|timeout| self.elapsed() >= timeout) {
            "the time limit was reached"
        } else {
            return None;
        };
        Some(Diagnostic::error(reason).into_warning())
    }

    pub(crate) fn should_stop(&self) -> bool {
        self.reason_to_stop().is_some()
    }

    pub(crate) fn elapsed(&self) -> Duration {
        (self.host.clock)()
    }

    pub(crate) fn program(&self) -> &Program {
        &self.loaded.program
    }

    pub(crate) fn network(&self) -> Option<&Network> {
        self.loaded.network.as_ref()
    }

    /// The initial values that the options give.
    pub(crate) fn initial_state(&self) -> Result<Vec<(VariableId, Value)>, InputError> {
        let Some(text) = &self.options.at else { return Ok(Vec::new()) };
        if self.network().is_some() {
            let warning =
                Diagnostic::error("--at sets initial values, which a network never reads");
            (self.host.on_warning)(warning.help("evidence goes in --observe").into_warning());
        }
        self.program().parse_state("--at", text)
    }

    /// A slicer with the time that is left.
    pub(crate) fn slicer(&self) -> Result<Slicer, InputError> {
        let left = self.options.timeout.map(|timeout| timeout.saturating_sub(self.elapsed()));
        Ok(self.slicer_for(left)?.finish_on(self.host.finish.clone()))
    }

    /// One for the check of a result, which a search that was stopped still wants.
    pub(crate) fn checker(&self) -> Result<Slicer, InputError> {
        self.slicer_for(self.options.timeout)
    }

    fn slicer_for(&self, time: Option<Duration>) -> Result<Slicer, InputError> {
        let slicer = (self.host.new_slicer)()?;
        Ok(match time {
            Some(time) => slicer.timeout(time),
            None => slicer,
        })
    }

    /// Tells the host what is being done.
    pub(crate) fn say(&self, words: &str) {
        (self.host.on_progress)(Activity { words: words.to_owned(), has_result: false });
    }

    /// A slicer that tells the host how its searches for a proof and for a slice advance.
    pub(crate) fn followed_slicer(&self) -> Result<Slicer, InputError> {
        self.slicer_seeking("slice")
    }

    /// The same for a search for the smallest of what is `sought`.
    pub(crate) fn slicer_seeking(&self, sought: &'static str) -> Result<Slicer, InputError> {
        let (proving, seeking) = (self.host.on_progress.clone(), self.host.on_progress.clone());
        let on_search =
            move |words: &str| proving(Activity { words: words.into(), has_result: false });
        let on_progress = move |Progress { size, lower_bound, .. }| {
            let words = format!("best {sought} so far: {size}, lower bound: {lower_bound}");
            seeking(Activity { words, has_result: true });
        };
        Ok(self.slicer()?.on_search(on_search).on_progress(on_progress))
    }
}
