//! A solver's process, watched so that nothing it does can block or flood the caller.
//!
//! rsmt2's own process handle has no time limit and never reads standard error, so it is not used.

use std::fmt;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, SyncSender};
use std::thread;
use std::time::Duration;

use pslice_expectation::Interrupt;

use crate::Query;

const MAX_REPLY_BYTES: u64 = 8 << 20;
/// How soon a deadline or a cancellation is noticed.
const POLL: Duration = Duration::from_millis(20);

#[derive(Debug)]
pub(crate) enum Failure {
    CannotStart(io::Error),
    /// With the start of what it wrote to standard error.
    Died(String),
    Nonsense(String),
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
pub(crate) fn quoted(output: &str) -> String {
    output.trim().chars().take(120).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Failure::CannotStart(error) if error.kind() == io::ErrorKind::NotFound => {
                write!(f, "was not found; {}", crate::ProcessSolver::HOW_TO_INSTALL)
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

pub(crate) struct Process {
    child: Child,
    input: Sender<String>,
    replies: Receiver<String>,
    complaint: Receiver<String>,
}

impl Process {
    pub fn spawn(program: &str, arguments: &[String]) -> Result<Process, Failure> {
        let mut command = Command::new(program);
        command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        // In a group of its own, a wrapper script can be killed together with what it starts.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut child = command.spawn().map_err(Failure::CannotStart)?;
        let pipes = (child.stdin.take(), child.stdout.take(), child.stderr.take());

        let (input, to_write) = mpsc::channel::<String>();
        let (reply_sender, replies) = mpsc::sync_channel(1);
        let (complaint_sender, complaint) = mpsc::channel();
        let process = Process { child, input, replies, complaint };
        if let (Some(mut stdin), Some(stdout), Some(stderr)) = pipes {
            detach(move || to_write.iter().try_for_each(|text| stdin.write_all(text.as_bytes())))?;
            detach(move || read_replies(stdout, &reply_sender))?;
            detach(move || drain(stderr, &complaint_sender))?;
        }
        Ok(process)
    }

    pub fn send(&self, text: String) {
        // If the solver has died, the next `receive` says so.
        _ = self.input.send(text);
    }

    pub fn receive(&self, query: &Query) -> Result<String, Failure> {
        loop {
            query.limits.check().map_err(|stop| {
                if stop == Interrupt::Cancelled { Failure::Cancelled } else { Failure::Late }
            })?;
            match self.replies.recv_timeout(POLL) {
                Ok(reply)
                    if ["", "success", "unsupported"].contains(&&*reply)
                        || reply.starts_with(';') => {}
                Ok(reply) => return Ok(reply),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Failure::Died(
                        self.complaint.recv_timeout(POLL).unwrap_or_default(),
                    ));
                }
            }
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        #[cfg(unix)]
        {
            use rustix::process::{Pid, Signal, kill_process_group};
            _ = kill_process_group(Pid::from_child(&self.child), Signal::KILL);
        }
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// Runs `work` on a thread that ends when its pipe closes.
fn detach(work: impl FnOnce() -> io::Result<()> + Send + 'static) -> Result<(), Failure> {
    thread::Builder::new().spawn(work).map(drop).map_err(Failure::CannotStart)
}

/// Passes on each reply: whole lines, until their parentheses balance.
fn read_replies(stdout: impl Read, replies: &SyncSender<String>) -> io::Result<()> {
    let mut stdout = BufReader::new(stdout);
    loop {
        let (mut reply, mut depth, mut room) =
            (Vec::new(), 0i64, stdout.by_ref().take(MAX_REPLY_BYTES));
        loop {
            let start = reply.len();
            let length = room.read_until(b'\n', &mut reply)?;
            depth += reply[start..]
                .iter()
                .map(|&byte| i64::from(byte == b'(') - i64::from(byte == b')'))
                .sum::<i64>();
            // An error message may quote an unbalanced piece of the query.
            if length == 0 || depth <= 0 || !reply.starts_with(b"(") || reply.starts_with(b"(error")
            {
                break;
            }
        }
        if reply.is_empty()
            || replies.send(String::from_utf8_lossy(&reply).trim().to_owned()).is_err()
        {
            return Ok(());
        }
    }
}

/// Keeps standard error flowing, and passes on its start.
fn drain(mut stderr: impl Read, complaint: &Sender<String>) -> io::Result<()> {
    let mut start = [0; 512];
    let length = stderr.read(&mut start)?;
    _ = complaint.send(quoted(&String::from_utf8_lossy(&start[..length])));
    io::copy(&mut stderr, &mut io::sink()).map(drop)
}
