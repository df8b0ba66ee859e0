//! Messages about a program.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::Remedy;

/// A place in the user's terms. Lines and columns count from 1, and columns count characters.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The name of the file, or of the option, that holds the text.
    pub name: Arc<str>,
    /// The line of the first character.
    pub line: usize,
    /// The column of the first character.
    pub column: usize,
    /// The line of the last character.
    pub end_line: usize,
    /// The column just past the last character.
    pub end_column: usize,
}

/// How much a [`Diagnostic`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// The input is refused, or a condition fails.
    Error,
    /// The work went on, but the user should know.
    Warning,
}

#[derive(Clone, Debug)]
pub(crate) struct Excerpt {
    pub text: String,
    pub marked: Range<usize>,
}

/// The text that a diagnostic is about.
#[derive(Clone, Debug)]
pub(crate) struct Place {
    pub location: Location,
    pub excerpt: Excerpt,
    /// Whether it lies in the text of an override, and not in the file.
    pub is_in_override: bool,
}

/// A message, with the place that it is about and what might mend it.
#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    severity: Severity,
    message: String,
    place: Option<Place>,
    hints: Vec<String>,
    /// The remedy, and the index of the hint that states it.
    remedy: Option<(Remedy, usize)>,
}

impl Diagnostic {
    /// An error that belongs to no place.
    pub fn error(message: impl Into<String>) -> Diagnostic {
        Diagnostic(Box::new(Details {
            severity: Severity::Error,
            message: message.into(),
            place: None,
            hints: Vec::new(),
            remedy: None,
        }))
    }

    /// The same message as a warning.
    pub fn into_warning(mut self) -> Diagnostic {
        self.0.severity = Severity::Warning;
        self
    }

    /// Adds a hint.
    pub fn help(self, hint: impl Into<String>) -> Diagnostic {
        self.maybe_help(Some(hint.into()))
    }

    /// Adds a hint, if there is one.
    pub fn maybe_help(mut self, hint: Option<String>) -> Diagnostic {
        self.0.hints.extend(hint);
        self
    }

    /// Sets the remedy, and adds the hint that states it.
    pub fn suggest(mut self, remedy: Remedy) -> Diagnostic {
        self.0.remedy = Some((remedy, self.0.hints.len()));
        self.help(remedy.to_string())
    }

    /// The remedy that one of the hints states, if there is one.
    pub fn remedy(&self) -> Option<Remedy> {
        self.0.remedy.map(|(remedy, _)| remedy)
    }

    /// Replaces the hint that states the remedy, so that a front end can use its own terms.
    pub fn reword_remedy(mut self, hint: impl Into<String>) -> Diagnostic {
        if let Some((_, index)) = self.0.remedy {
            self.0.hints[index] = hint.into();
        }
        self
    }

    /// How much it matters.
    pub fn severity(&self) -> Severity {
        self.0.severity
    }

    /// What is wrong, in one sentence.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What might mend it.
    pub fn hints(&self) -> &[String] {
        &self.0.hints
    }

    /// Where it is.
    pub fn location(&self) -> Option<&Location> {
        self.0.place.as_ref().map(|place| &place.location)
    }

    /// The source line, and the bytes of it to underline.
    pub fn excerpt(&self) -> Option<(&str, Range<usize>)> {
        let Excerpt { text, marked } = &self.0.place.as_ref()?.excerpt;
        Some((text, marked.clone()))
    }

    pub(crate) fn at(mut self, place: Place) -> Diagnostic {
        self.0.place = Some(place);
        self
    }

    /// Names the decimal comma as the cause if the marked text touches one, as in `0,5`.
    pub fn blame_decimal_comma(mut self) -> Diagnostic {
        let Some((text, marked)) = self.excerpt() else { return self };
        let digits =
            |part: &str| part.len() - part.trim_start_matches(|c: char| c.is_ascii_digit()).len();
        let found = text.match_indices(',').find_map(|(comma, _)| {
            let before = text[..comma].trim_end_matches(|c: char| c.is_ascii_digit());
            let end = comma + 1 + digits(&text[comma + 1..]);
            let inside_word = before.ends_with(|c: char| c.is_alphabetic() || c == '.' || c == '_');
            let is_number = before.len() < comma && end > comma + 1 && !inside_word;
            let touches = before.len() <= marked.end && marked.start <= end;
            (is_number && touches).then(|| text[before.len()..end].to_owned())
        });
        if let Some(number) = found {
            self.0.message = format!("`{number}` has a decimal comma");
            self.0.hints = vec![format!("write `{}`, with a point", number.replace(',', "."))];
            self.0.remedy = None;
        }
        self
    }
}

/// Writes `file:line:column: message`, then each hint on a line of its own.
impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(Location { name, line, column, .. }) = self.location() {
            write!(f, "{name}:{line}:{column}: ")?;
        }
        f.write_str(self.message())?;
        self.hints().iter().try_for_each(|hint| write!(f, "\n  help: {hint}"))
    }
}

/// Input that was refused.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct InputError {
    /// Every fault found, in the order of the text. Never empty.
    pub diagnostics: Vec<Diagnostic>,
}

impl InputError {
    /// Fails with `errors`, unless there are none.
    pub fn unless_empty(mut errors: Vec<Diagnostic>) -> Result<(), InputError> {
        // The file comes first, and then each override.
        let place = |error: &Diagnostic| {
            let Place { location, is_in_override, .. } = error.0.place.as_ref()?;
            Some((*is_in_override, location.name.clone(), location.line, location.column))
        };
        errors.sort_by_key(place);
        errors.dedup_by(|a, b| place(a) == place(b) && a.message() == b.message());
        errors.truncate(crate::limits::MAX_ERRORS);
        if errors.is_empty() { Ok(()) } else { Err(InputError { diagnostics: errors }) }
    }
}

impl From<Diagnostic> for InputError {
    fn from(diagnostic: Diagnostic) -> InputError {
        InputError { diagnostics: vec![diagnostic] }
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let lines: Vec<String> = self.diagnostics.iter().map(Diagnostic::to_string).collect();
        f.write_str(&lines.join("\n"))
    }
}

impl std::error::Error for InputError {}
