//! The line that says what a long run is doing.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use pslice_task::Activity;

/// A run shorter than this shows no progress.
const QUIET_TIME: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(100);

/// Shows progress on standard error, if that is a terminal, until it is dropped.
pub struct Spinner {
    line: ProgressBar,
    /// Tells the timer that the work is done.
    done: Sender<()>,
    /// The thread that reveals the line once the run is long.
    timer: Option<JoinHandle<()>>,
}

impl Spinner {
    /// For a run that has already taken the time `elapsed`.
    pub fn start(elapsed: Duration) -> Spinner {
        let line = ProgressBar::with_draw_target(None, ProgressDrawTarget::hidden())
            .with_style(ProgressStyle::default_spinner());
        let (done, wait) = mpsc::channel();
        let quiet_time = QUIET_TIME.saturating_sub(elapsed);
        let shown = line.clone();
        let timer = thread::spawn(move || {
            if wait.recv_timeout(quiet_time) == Err(RecvTimeoutError::Timeout) {
                shown.set_draw_target(ProgressDrawTarget::stderr());
                shown.enable_steady_tick(TICK);
            }
        });
        Spinner { line, done, timer: Some(timer) }
    }

    pub fn show(&self, Activity { words, has_result, .. }: Activity) {
        self.line.set_message(if has_result { words + "; Ctrl-C takes it" } else { words });
    }
}

impl Drop for Spinner {
    fn drop(&mut self) {
        // The timer ends first, so that it cannot reveal the line after it has been cleared.
        _ = self.done.send(());
        if let Some(timer) = self.timer.take() {
            _ = timer.join();
        }
        self.line.finish_and_clear();
    }
}
