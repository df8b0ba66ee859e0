//! Writes to the terminal and to files.

use std::fs;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use pslice_task::{Diagnostic, Exit, InputError, Outcome, Script, draw_diagnostic};

/// Prints an outcome, and gives the exit status of the process.
pub fn present(outcome: Outcome, as_json: bool) -> ExitCode {
    let exit = outcome.exit;
    let written = if as_json { print(&outcome.to_json()) } else { present_text(&outcome) };
    match written {
        // The reader has seen enough, as `head` does.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            _ = writeln!(io::stderr(), "error: cannot write the result: {error}");
            ExitCode::from(Exit::Error.code())
        }
        _ => ExitCode::from(exit.code()),
    }
}

fn present_text(outcome: &Outcome) -> io::Result<()> {
    let diagnostics: String =
        outcome.diagnostics.iter().map(|diagnostic| draw(diagnostic) + "\n\n").collect();
    if outcome.diagnostics_are_result {
        anstream::stdout().write_all(diagnostics.as_bytes())?;
    } else {
        _ = anstream::stderr().write_all(diagnostics.as_bytes());
    }
    match &outcome.view {
        Some(styled) => anstream::stdout().write_all(styled.as_bytes())?,
        None => print(&outcome.result)?,
    }
    io::stdout().flush()?;
    _ = anstream::stderr().write_all(outcome.summary.as_bytes());
    Ok(())
}

/// Shows a warning at once, apart from the result.
pub fn warn(warning: &Diagnostic) {
    _ = writeln!(anstream::stderr(), "{}\n", draw(warning));
}

/// With styles, which the stream strips where they are not wanted.
fn draw(diagnostic: &Diagnostic) -> String {
    draw_diagnostic(diagnostic, true)
}

/// Prints byte for byte: a program's text must not lose what looks like styling.
fn print(text: &str) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(text.as_bytes())?;
    stdout.flush()
}

/// Replaces a file in one step, so that it holds either its old text or all of the new.
pub fn write_file(path: &Path, text: &str) -> Result<(), InputError> {
    replace(path, text, true).map_err(|error| cannot_write(path, &error))
}

/// Writes the scripts into `folder`, until there is a reason to stop. That is then returned.
pub fn write_scripts(
    folder: &Path,
    scripts: &[Script],
    reason_to_stop: impl Fn() -> Option<Diagnostic>,
) -> Result<Option<Diagnostic>, InputError> {
    fs::create_dir_all(folder).map_err(|error| {
        Diagnostic::error(format!("cannot create {}: {error}", folder.display()))
    })?;
    for (done, script) in scripts.iter().enumerate() {
        if let Some(reason) = reason_to_stop() {
            let (all, folder) = (scripts.len(), folder.display());
            return Ok(Some(
                reason.help(format!("{done} of {all} scripts were written to {folder}")),
            ));
        }
        // There may be thousands, and none is the only copy of anything.
        let path = folder.join(&script.name);
        replace(&path, &script.text, false).map_err(|error| cannot_write(&path, &error))?;
    }
    Ok(None)
}

fn cannot_write(path: &Path, error: &io::Error) -> InputError {
    Diagnostic::error(format!("cannot write {}: {error}", path.display())).into()
}

fn replace(path: &Path, text: &str, waits_for_disk: bool) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return fs::write(path, text);
    }
    // Through a symbolic link, the file that it names is replaced.
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut draft = tempfile::Builder::new()
        .prefix(".pslice")
        .make_in(folder, |draft| fs::File::create_new(draft))?;
    draft.write_all(text.as_bytes())?;
    if let Some(existing) = existing {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    if waits_for_disk {
        draft.as_file().sync_all()?;
    }
    draft.persist(&path).map(drop).map_err(|failure| failure.error)
}
