//! What a command has to say, before it is printed.

use std::sync::Arc;

use pslice_slicer::Status;
use pslice_syntax::{Diagnostic, InputError};
use serde_json::{Map, Value};

pub(crate) type Result<T = Outcome> = std::result::Result<T, InputError>;

/// How a task has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Exit {
    /// The claim holds, or a command that judges none has its result.
    Verified = 0,
    /// A condition of the claim fails.
    Refuted = 1,
    /// The input was refused.
    Error = 2,
    /// The work ended with no answer.
    Unknown = 3,
}

impl Exit {
    /// The exit status of the command.
    pub fn code(self) -> u8 {
        self as u8
    }

    /// The `status` of the JSON report.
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

/// What a command has to say.
///
/// `Display` gives the diagnostics, the view or else the result, and the summary, as one text.
#[derive(Clone)]
pub struct Outcome {
    /// How it has ended.
    pub exit: Exit,
    /// Errors and warnings, with their places.
    pub diagnostics: Vec<Diagnostic>,
    /// Whether the diagnostics belong to the result, as those of a verification do. Otherwise they
    /// are remarks beside it.
    pub diagnostics_are_result: bool,
    /// What the command makes, such as a slice or a verdict, as it would go into a file.
    pub result: String,
    /// What a reader is shown instead of the result, such as a marked listing.
    pub view: Option<String>,
    /// Lines about the result, such as the sizes of a slice.
    pub summary: String,
    /// The self-contained page, if one was asked for.
    pub html: Option<String>,
    /// The SMT-LIB scripts, if the result is a list of verification conditions.
    pub scripts: Option<Vec<Script>>,
    pub(crate) colour: bool,
    /// The command's own JSON fields.
    pub(crate) fields: Map<String, Value>,
    /// More of them, as an object. They are many, so they are made only for a JSON report.
    pub(crate) later_fields: Option<Arc<dyn Fn() -> Value + Send + Sync>>,
}

/// A verification condition in SMT-LIB, where `unsat` means valid.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Script {
    /// A name for its file, with the number and the kind of the condition.
    pub name: String,
    /// The script.
    pub text: String,
}

impl Outcome {
    /// An outcome that has nothing but diagnostics.
    pub fn failed(exit: Exit, diagnostics: Vec<Diagnostic>) -> Outcome {
        Outcome {
            exit,
            diagnostics,
            diagnostics_are_result: false,
            result: String::new(),
            view: None,
            summary: String::new(),
            html: None,
            scripts: None,
            colour: false,
            fields: Map::new(),
            later_fields: None,
        }
    }

    /// A success that has nothing but a result.
    pub fn text(result: String) -> Outcome {
        Outcome { result, ..Outcome::failed(Exit::Verified, Vec::new()) }
    }

    /// Adds the fields of a JSON object.
    pub(crate) fn with(mut self, fields: Value) -> Outcome {
        if let Value::Object(fields) = fields {
            self.fields.extend(fields);
        }
        self
    }

    /// A text that is also the JSON field `name`.
    pub(crate) fn named_text(name: &str, result: String) -> Outcome {
        let fields = serde_json::json!({ name: result });
        Outcome::text(result).with(fields)
    }

    pub(crate) fn unknown(cause: Diagnostic) -> Outcome {
        Outcome::failed(Exit::Unknown, vec![cause])
    }
}

impl From<InputError> for Outcome {
    fn from(error: InputError) -> Outcome {
        Outcome::failed(Exit::Error, error.diagnostics)
    }
}
