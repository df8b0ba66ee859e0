//! The work on one version of a document.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;
use lsp_types::{Diagnostic, DiagnosticSeverity, DiagnosticTag, Range};
use pslice_import::Format;
use pslice_slicer::{InputError, Program, Severity, Slice, Slicer};

use super::document::Document;

/// Work starts only once typing has paused for this long.
const PAUSE: Duration = Duration::from_millis(80);
const HOVER_TIME: Duration = Duration::from_secs(2);
const PROOF_TIME: Duration = Duration::from_secs(30);
/// A search that takes longer first clears the old errors.
const PROMPT: Duration = Duration::from_millis(500);

pub struct Event {
    pub serial: u64,
    pub finding: Finding,
}

pub enum Finding {
    /// Each statement's extent and labels, as written.
    Hovers(Vec<(Range, String)>),
    Verdict {
        diagnostics: Vec<Diagnostic>,
        /// The title of the code action, and the text that it gives.
        slice: Option<(String, String)>,
    },
}

pub struct Worker {
    serial: u64,
    is_stale: bool,
    cancel: Arc<AtomicBool>,
    thread: JoinHandle<()>,
}

impl Worker {
    pub fn start(document: Document, serial: u64, events: Sender<Event>) -> Worker {
        let cancel = Arc::new(AtomicBool::new(false));
        let flag = cancel.clone();
        let thread = thread::spawn(move || {
            thread::sleep(PAUSE);
            let tell = move |finding| _ = events.send(Event { serial, finding });
            if !flag.load(Ordering::Relaxed)
                && let Err(error) = analyse(&document, &flag, tell.clone())
            {
                tell(Finding::Hovers(Vec::new()));
                tell(Finding::Verdict {
                    diagnostics: convert(&document, &error.diagnostics),
                    slice: None,
                });
            }
        });
        Worker { serial, is_stale: false, cancel, thread }
    }

    /// Cancels the work if it is for `serial` or an earlier stale text, and tells whether it still runs.
    pub fn cancel_if_for(&mut self, serial: u64) -> bool {
        self.is_stale |= self.serial == serial;
        self.cancel.fetch_or(self.is_stale, Ordering::Relaxed);
        !self.thread.is_finished()
    }
}

impl Drop for Worker {
    /// Waits for the thread, so that its solver is gone. Slicing lowers the flag once, so it is raised until then.
    fn drop(&mut self) {
        while !self.thread.is_finished() {
            self.cancel.store(true, Ordering::Relaxed);
            thread::sleep(Duration::from_millis(5));
        }
    }
}

fn analyse(
    document: &Document,
    cancel: &Arc<AtomicBool>,
    tell: impl Fn(Finding) + Clone + 'static,
) -> Result<(), InputError> {
    let (program, started) = (document.program()?, Instant::now());
    // An imported file has no claim of its own, so it is only read.
    if document.format != Format::PWhile {
        tell(Finding::Hovers(Vec::new()));
        tell(Finding::Verdict { diagnostics: Vec::new(), slice: None });
        return Ok(());
    }
    let extent =
        |id: pslice_slicer::StatementId| document.range(&program.source().locate(program[id].span));
    let labels = Slicer::new()
        .cancel_on(cancel.clone())
        .timeout(HOVER_TIME)
        .abridged_labels(&program)?
        .unwrap_or_default();
    let hovers = program.statements().zip(labels).map(|(id, labels)| {
        (extent(id), format!("before: {}\nafter: {}", labels.before, labels.after))
    });
    tell(Finding::Hovers(hovers.collect()));

    let mut clear = Some(tell.clone());
    let on_progress = move |_| {
        clear
            .take_if(|_| started.elapsed() > PROMPT)
            .into_iter()
            .for_each(|tell| tell(Finding::Verdict { diagnostics: Vec::new(), slice: None }))
    };
    let sliced = Slicer::new()
        .cancel_on(cancel.clone())
        .timeout(PROOF_TIME)
        .on_progress(on_progress)
        .slice(&program)?;
    let mut diagnostics = convert(document, &sliced.verification.diagnostics);
    let slice = sliced.slice.filter(|slice| slice.is_checked && !slice.removed.is_empty());
    diagnostics.extend(slice.iter().flat_map(|slice| &slice.removed).map(|removal| Diagnostic {
        tags: Some(vec![DiagnosticTag::UNNECESSARY]),
        ..diagnostic(
            extent(removal.statement),
            DiagnosticSeverity::HINT,
            format!("not in the slice: {}", removal.reason),
        )
    }));
    tell(Finding::Verdict {
        diagnostics,
        slice: slice.map(|slice| (title(&program, &slice), slice.text)),
    });
    Ok(())
}

fn title(program: &Program, slice: &Slice) -> String {
    format!("Apply the slice: keep {} of {} statements", slice.size, program.size())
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

fn convert(document: &Document, found: &[pslice_slicer::Diagnostic]) -> Vec<Diagnostic> {
    let convert = |found: &pslice_slicer::Diagnostic| {
        let severity = if found.severity() == Severity::Error {
            DiagnosticSeverity::ERROR
        } else {
            DiagnosticSeverity::WARNING
        };
        let message = found
            .hints()
            .iter()
            .fold(found.message().to_owned(), |message, hint| message + "\n" + hint);
        diagnostic(
            found.location().map(|location| document.range(location)).unwrap_or_default(),
            severity,
            message,
        )
    };
    found.iter().map(convert).collect()
}
