//! The signals that ask a process to end.

use std::io;

/// From now on, an interrupt, a termination or a hangup calls `handler` on another thread. A signal
/// that the process was started to ignore, as `nohup` does for a hangup, stays ignored.
pub fn on_termination(handler: impl Fn() + Clone + Send + 'static) -> io::Result<()> {
    // This takes all three signals, or none if one of them is ignored.
    ctrlc::try_set_handler(handler.clone()).or_else(|_| on_those_not_ignored(handler))
}

#[cfg(unix)]
fn on_those_not_ignored(handler: impl Fn() + Send + 'static) -> io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    let wanted = [(SIGINT, "INT"), (SIGTERM, "TERM"), (SIGHUP, "HUP")];
    let wanted = wanted.into_iter().filter(|(_, name)| !is_ignored(name));
    let mut signals = signal_hook::iterator::Signals::new(wanted.map(|(signal, _)| signal))?;
    std::thread::Builder::new().spawn(move || signals.forever().for_each(|_| handler())).map(drop)
}

/// Safe Rust cannot ask this of the system. But a child inherits what is ignored, so a shell is
/// started that sends the signal to itself.
#[cfg(unix)]
fn is_ignored(name: &str) -> bool {
    let mut shell = std::process::Command::new("/bin/sh");
    shell.args(["-c", "kill -s $0 $$", name]).output().is_ok_and(|ended| ended.status.success())
}

#[cfg(not(unix))]
fn on_those_not_ignored(_: impl Fn()) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
