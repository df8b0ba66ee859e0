//! A long search for a loop's proof says what it is doing, and stops on Ctrl-C.
#![cfg(unix)]

use std::fs::File;
use std::io::Read;
use std::process::Stdio;

use rustix::fs::{Mode, OFlags};
use rustix::process::{Pid, Signal, kill_process};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};

use crate::{assert_says, command};

const LONG_SEARCH: &str = "testdata/unannotated/returns_in_space.pw";

/// What the stages that follow runs through this program's states say.
const ACTIVITIES: [&str; 2] = ["solving the states that runs reach", "estimating a large chain"];

struct Terminal {
    /// Gives what is shown.
    screen: File,
    /// For a process to write to.
    device: File,
}

impl Terminal {
    fn open() -> Terminal {
        let screen = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
        grantpt(&screen).unwrap();
        unlockpt(&screen).unwrap();
        let name = ptsname(&screen, Vec::new()).unwrap();
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        let device = rustix::fs::open(name, flags, Mode::empty()).unwrap();
        Terminal { screen: screen.into(), device: device.into() }
    }
}

/// Reads until the search names one of its stages. It fails if the process ends first.
fn await_activity(screen: &mut File) {
    let mut shown = String::new();
    while !ACTIVITIES.iter().any(|activity| shown.contains(activity)) {
        let mut bytes = [0; 1024];
        let count = screen.read(&mut bytes).unwrap_or(0);
        assert!(count > 0, "no stage of the search was shown in {shown:?}");
        shown += &String::from_utf8_lossy(&bytes[..count]);
    }
}

#[test]
fn a_long_search_shows_its_stage_and_stops_on_an_interrupt() {
    crate::let_children_hear_signals();
    // Under partial correctness `wp` is soon content with the upper bound 1.
    for name in ["verify", "slice", "annotate", "wp --total"] {
        let Terminal { mut screen, device } = Terminal::open();
        let child = command(&name.split(' ').collect::<Vec<_>>())
            .args([LONG_SEARCH, "--json"])
            .env("TERM", "xterm")
            .env_remove("NO_COLOR")
            .stdout(Stdio::piped())
            .stderr(device)
            .spawn()
            .unwrap();
        await_activity(&mut screen);
        kill_process(Pid::from_child(&child), Signal::INT).unwrap();

        let output = child.wait_with_output().unwrap();
        assert_eq!(output.status.code(), Some(3), "{name}");
        assert_says(&serde_json::from_slice(&output.stdout).unwrap(), "unknown", "interrupted");
    }
}
