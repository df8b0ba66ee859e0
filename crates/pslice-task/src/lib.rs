//! Runs one of pslice's commands on a program, and gives the result as text, JSON or HTML.
//!
//! A [`Task`] is an [`Input`], a [`Command`] and its [`Options`]. The clock, the solver and the
//! listeners come from a [`Host`]. This crate opens no file and prints nothing.
//!
//! ```
//! use std::time::Instant;
//!
//! use pslice_task::{Command, Exit, Host, Input, Options, Task};
//!
//! let text = "var x, y: int; post x >= 0; y := 7; { x := 1 } [1/2] { x := -1 }";
//! let input = Input::from_text("coin.pw", text, None)?;
//!
//! let mut options = Options::default();
//! options.overrides.pre = Some("1/2".to_owned());
//! options.html = true;
//!
//! let started = Instant::now();
//! let host = Host::new(move || started.elapsed());
//! let outcome = Task::load(&input, Command::Slice, &options, &host)?.run()?;
//!
//! assert_eq!(outcome.exit, Exit::Verified);
//! assert!(outcome.result.contains("{ x := 1 } [1/2] { skip }"));
//! assert!(outcome.to_json().contains(r#""size_after": 1"#));
//! assert!(outcome.html.unwrap().starts_with("<!DOCTYPE html>"));
//! # Ok::<(), pslice_task::InputError>(())
//! ```
//!
//! An `Err` means that the input was refused, and `Outcome::from` makes a report of it. A claim that
//! fails, or that could not be decided, is an `Ok` with that [`Exit`].

// | module | job | imports |
// | --- | --- | --- |
// | `outcome` | What a command has to say, and its exit status. | |
// | `input` | The text, the options, the host, and the task that they make. | |
// | `heyvl` | The export. | |
// | `annotated` | A program with the annotations that were found for it. | |
// | `report` | Results as words, JSON, listings, DOT and HTML. | `outcome`, `input` |
// | `commands` | What each command does. | All of these. |

pub mod annotated;
mod commands;
mod heyvl;
mod input;
mod outcome;
mod report;

pub use input::{Activity, Command, Host, Input, Options, Task};
pub use outcome::{Exit, Outcome, Script};
pub use pslice_import::Format;
pub use pslice_slicer::{Method, Slicer};
pub use pslice_syntax::{Bound, Correctness, Diagnostic, InputError, Overrides};
pub use report::diagnostic::draw_diagnostic;
