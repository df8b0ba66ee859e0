//! What the caller gives: a text, a command with its options, a host, and the task that they make.

mod file;
mod host;
mod nodes;
mod options;
mod task;

pub use file::Input;
pub use host::{Activity, Host};
pub use options::{Command, Options};
pub(crate) use task::Purpose;
pub use task::Task;
