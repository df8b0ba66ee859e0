//! What a command has to say, before it is printed.

use pslice_slicer::Status;
use pslice_syntax::{Diagnostic, InputError};
use serde_json::{Map, Value};

/// The exit status.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    Verified = 0,
    Refuted = 1,
    Error = 2,
    Unknown = 3,
}

impl Exit {
    pub fn name(self) -> &'static str {
        ["verified", "refuted", "error", "unknown"][self as usize]
    }
}

impl From<Status> for Exit {
    fn from(status: Status) -> Exit {
        match status {
            Status::Verified => Exit::Verified,
            Status::Refuted => Exit::Refuted,
            Status::Unknown => Exit::Unknown,
        }
    }
}

pub struct Outcome {
    pub exit: Exit,
    pub diagnostics: Vec<Diagnostic>,
    /// Whether the diagnostics are the result, and so go to standard output.
    pub diagnostics_are_result: bool,
    /// For standard output, or for the file that `-o` names.
    pub result: String,
    /// What standard output shows instead of the result. It may be styled.
    pub view: Option<String>,
    /// For standard error.
    pub summary: String,
    /// The command's own JSON fields.
    pub fields: Map<String, Value>,
}

impl Outcome {
    pub fn failed(exit: Exit, diagnostics: Vec<Diagnostic>) -> Outcome {
        let (result, view, summary, fields) = Default::default();
        Outcome { exit, diagnostics, diagnostics_are_result: false, result, view, summary, fields }
    }

    pub fn text(result: String) -> Outcome {
        Outcome { result, ..Outcome::failed(Exit::Verified, Vec::new()) }
    }

    /// Adds the fields of a JSON object.
    pub fn with(mut self, fields: Value) -> Outcome {
        if let Value::Object(fields) = fields {
            self.fields.extend(fields);
        }
        self
    }

    /// A text that is also the JSON field `name`.
    pub fn named_text(name: &str, result: String) -> Outcome {
        let fields = serde_json::json!({ name: result });
        Outcome::text(result).with(fields)
    }

    pub fn unknown(cause: Diagnostic) -> Outcome {
        Outcome::failed(Exit::Unknown, vec![cause])
    }
}

impl From<InputError> for Outcome {
    fn from(error: InputError) -> Outcome {
        Outcome::failed(Exit::Error, error.diagnostics)
    }
}
