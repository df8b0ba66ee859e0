//! The work on one version of a document.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;
use lsp_types::{
    Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, DiagnosticTag, Location, Range,
};
use pslice_import::Format;
use pslice_slicer::{
    Cause, InputError, Program, Removal, Severity, Slicer, StatementId, Status, Verification,
};
use pslice_task::annotated;

use super::document::Document;

/// Work starts only once typing has paused for this long.
const PAUSE: Duration = Duration::from_millis(80);
const HOVER_TIME: Duration = Duration::from_secs(2);
const PROOF_TIME: Duration = Duration::from_secs(30);
const CAUSE_TIME: Duration = Duration::from_secs(5);
/// For the text with the annotations that were found. The verdict waits for this check.
const CHECK_TIME: Duration = Duration::from_secs(10);
/// A search that takes longer first clears the old errors.
const PROMPT: Duration = Duration::from_millis(500);

/// What a worker has found about the text with the number `serial`.
pub struct Event {
    pub serial: u64,
    pub finding: Finding,
}

pub enum Finding {
    /// One for each statement, as written. They come once, before any verdict.
    Tooltips(Vec<Tooltip>),
    /// Replaces the verdict before it.
    Verdict { diagnostics: Vec<Diagnostic>, actions: Vec<Action> },
}

/// What hovering over a statement shows.
pub struct Tooltip {
    pub range: Range,
    pub text: String,
}

/// A code action that rewrites the text.
pub struct Action {
    pub title: String,
    /// The whole text after it.
    pub text: String,
}

/// A thread that analyses one text.
pub struct Worker {
    serial: u64,
    is_stale: bool,
    cancel: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    pub fn start(document: Document, serial: u64, events: Sender<Event>) -> Worker {
        let cancel = Arc::new(AtomicBool::new(false));
        let analysis =
            Analysis { document, cancel: cancel.clone(), serial, events, settled: Vec::new() };
        let thread = thread::spawn(move || analysis.run());
        Worker { serial, is_stale: false, cancel, thread: Some(thread) }
    }

    /// Cancels the work if it is for `serial`, or for a text that went stale before.
    pub fn cancel_if_for(&mut self, serial: u64) {
        self.is_stale |= self.serial == serial;
        if self.is_stale {
            self.cancel.store(true, Ordering::Relaxed);
        }
    }

    pub fn is_running(&self) -> bool {
        self.thread.as_ref().is_some_and(|thread| !thread.is_finished())
    }
}

impl Drop for Worker {
    /// Waits for the thread, so that its solver is gone.
    fn drop(&mut self) {
        self.cancel.store(true, Ordering::Relaxed);
        if let Some(thread) = self.thread.take() {
            // A panic has been reported by the thread itself.
            _ = thread.join();
        }
    }
}

/// What a worker's thread holds.
#[derive(Clone)]
struct Analysis {
    document: Document,
    cancel: Arc<AtomicBool>,
    serial: u64,
    events: Sender<Event>,
    /// What has been found about the programs that are done with. Every verdict repeats it.
    settled: Vec<Diagnostic>,
}

impl Analysis {
    fn run(mut self) {
        thread::sleep(PAUSE);
        let cancel = self.cancel.clone();
        let is_wanted = || !cancel.load(Ordering::Relaxed);
        if !is_wanted() {
            return;
        }
        let (started, document) = (Instant::now(), self.document.clone());
        // The other formats have no claim of their own, so they are only read.
        let has_claim = matches!(document.format, Format::PWhile | Format::Heyvl);
        let (mut programs, mut tooltips) = (Vec::new(), Vec::new());
        for program in document.programs().take_while(|_| is_wanted()) {
            let prepared = program.and_then(|program| {
                if has_claim {
                    tooltips.extend(self.tooltips(&program)?);
                    programs.push(program);
                }
                Ok(())
            });
            if let Err(error) = prepared {
                self.settle(self.converted(&error.diagnostics));
            }
        }
        self.tell(Finding::Tooltips(tooltips));
        if programs.is_empty() {
            self.tell_verdict(&[], Vec::new());
        }
        for program in programs.iter().take_while(|_| is_wanted()) {
            let found = self.judge(program, started).unwrap_or_else(|error| {
                let errors = self.converted(&error.diagnostics);
                self.tell_verdict(&errors, Vec::new());
                errors
            });
            self.settle(found);
        }
    }

    fn tell(&self, finding: Finding) {
        // If the server has ended, nobody needs it.
        _ = self.events.send(Event { serial: self.serial, finding });
    }

    /// Those of `found` that are not settled. What concerns the whole text comes with each program.
    fn unsettled(&self, found: &[Diagnostic]) -> Vec<Diagnostic> {
        found.iter().filter(|found| !self.settled.contains(found)).cloned().collect()
    }

    fn settle(&mut self, found: Vec<Diagnostic>) {
        self.settled.extend(self.unsettled(&found));
    }

    fn tell_verdict(&self, found: &[Diagnostic], actions: Vec<Action>) {
        let diagnostics = [self.settled.clone(), self.unsettled(found)].concat();
        self.tell(Finding::Verdict { diagnostics, actions });
    }

    fn slicer(&self, timeout: Duration) -> Slicer {
        Slicer::new().abort_on(self.cancel.clone()).timeout(timeout)
    }

    fn tooltips(&self, program: &Program) -> Result<Vec<Tooltip>, InputError> {
        let labels = self.slicer(HOVER_TIME).abridged_labels(program)?.unwrap_or_default();
        let tooltips = program.statements().zip(labels).map(|(id, labels)| Tooltip {
            range: self.extent(program, id),
            text: format!("before: {}\nafter: {}", labels.before, labels.after),
        });
        Ok(tooltips.collect())
    }

    /// Tells the verdict, and if that is a failure, tells it again with its cause. It gives what it told
    /// last.
    fn judge(&self, program: &Program, started: Instant) -> Result<Vec<Diagnostic>, InputError> {
        // A search begins only when the claim is proved, so the old text's errors are then gone.
        let analysis = self.clone();
        let mut has_cleared = false;
        let clear_if_slow = move |_| {
            if !has_cleared && started.elapsed() > PROMPT {
                analysis.tell_verdict(&[], Vec::new());
                has_cleared = true;
            }
        };
        let sliced = self.slicer(PROOF_TIME).on_progress(clear_if_slow).slice(program)?;

        let mut diagnostics = self.converted(&sliced.verification.diagnostics);
        let mut actions = Vec::new();
        if let Some(slice) =
            sliced.slice.filter(|slice| slice.is_checked && !slice.removed.is_empty())
        {
            diagnostics.extend(slice.removed.iter().map(|removal| self.faded(program, removal)));
            let title =
                format!("Apply the slice: keep {} of {} statements", slice.size, program.size());
            actions.push(Action { title, text: slice.text });
        }
        actions.extend(self.annotating(program, &sliced.verification));
        // An action writes pWhile, which must not replace a file in another language.
        actions.retain(|_| self.document.format == Format::PWhile);
        self.tell_verdict(&diagnostics, actions);

        if sliced.verification.status == Status::Refuted
            && let Some(cause) = self.slicer(CAUSE_TIME).why(program)?.cause
            && !cause.statements.is_empty()
        {
            let place = self.document.range(&cause.condition.location);
            let errors = diagnostics
                .iter_mut()
                .filter(|found| found.severity == Some(DiagnosticSeverity::ERROR));
            if let Some(failure) = errors.min_by_key(|found| found.range != place) {
                failure.related_information = self.related(program, &cause);
                self.tell_verdict(&diagnostics, Vec::new());
            }
        }
        Ok(diagnostics)
    }

    fn related(
        &self,
        program: &Program,
        cause: &Cause,
    ) -> Option<Vec<DiagnosticRelatedInformation>> {
        let uri: lsp_types::Uri = self.document.uri.parse().ok()?;
        let information = |&id: &StatementId| {
            let message = match cause.repairs.contains(&id) {
                true => "part of the cause, and other values here alone can mend it",
                false => "part of the cause",
            };
            let location = Location::new(uri.clone(), self.extent(program, id));
            DiagnosticRelatedInformation { location, message: message.to_owned() }
        };
        Some(cause.statements.iter().map(information).collect())
    }

    fn faded(&self, program: &Program, removal: &Removal) -> Diagnostic {
        let range = self.extent(program, removal.statement);
        let message = format!("not in the slice: {}", removal.reason);
        Diagnostic {
            tags: Some(vec![DiagnosticTag::UNNECESSARY]),
            ..diagnostic(range, DiagnosticSeverity::HINT, message)
        }
    }

    /// The action that adds the annotations which were found, if the text verifies with them.
    fn annotating(&self, program: &Program, verification: &Verification) -> Option<Action> {
        if verification.status != Status::Verified {
            return None;
        }
        let title = match verification.annotations.len() {
            0 => return None,
            1 => "Add the annotation found for 1 loop".to_owned(),
            loops => format!("Add the annotations found for {loops} loops"),
        };
        let text = annotated::checked_text(program, verification, self.slicer(CHECK_TIME)).ok()?;
        Some(Action { title, text })
    }

    fn extent(&self, program: &Program, id: StatementId) -> Range {
        self.document.range(&program.source().locate(program[id].span))
    }

    /// Our diagnostics as the protocol's. One with no place stands at the start of the text.
    fn converted(&self, ours: &[pslice_slicer::Diagnostic]) -> Vec<Diagnostic> {
        let mut diagnostics = Vec::new();
        for found in ours {
            let range = found.location().map(|location| self.document.range(location));
            let severity = match found.severity() {
                Severity::Error => DiagnosticSeverity::ERROR,
                _ => DiagnosticSeverity::WARNING,
            };
            let mut message = found.message().to_owned();
            for hint in found.hints() {
                message += &format!("\n{hint}");
            }
            diagnostics.push(diagnostic(range.unwrap_or_default(), severity, message));
        }
        diagnostics
    }
}

fn diagnostic(range: Range, severity: DiagnosticSeverity, message: String) -> Diagnostic {
    Diagnostic {
        range,
        severity: Some(severity),
        source: Some("pslice".into()),
        message,
        ..Diagnostic::default()
    }
}
