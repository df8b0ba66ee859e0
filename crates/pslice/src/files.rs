//! The files that the arguments name: reading the input, and which of the others may be written.

use std::path::Path;

use pslice_task::{Command, Diagnostic, Format, Input, InputError};

use crate::args::{self, Common};

/// Reads the file, or standard input.
pub fn read(args: &Common) -> Result<Input, InputError> {
    let format = args.from.map(|format| match format {
        args::Format::Pw => Format::PWhile,
        args::Format::Bif => Format::Bif,
        args::Format::Pgcl => Format::Pgcl,
        args::Format::Heyvl => Format::Heyvl,
        args::Format::Xmlbif => Format::Xmlbif,
        args::Format::Xdsl => Format::Xdsl,
        args::Format::Net => Format::Hugin,
        args::Format::Dsc => Format::Dsc,
    });
    if args.file == Path::new("-") {
        return Input::read("<stdin>", std::io::stdin(), format);
    }
    let name = args.file.to_string_lossy();
    let file = std::fs::File::open(&args.file)
        .map_err(|error| Diagnostic::error(format!("cannot read {name}: {error}")))?;
    Input::read(&name, file, format)
}

/// The format of a network that `-o` is named as. A name that promises another format than the
/// result has is refused.
pub fn network_format(
    args: &Common,
    command: Command,
    input: Format,
) -> Result<Option<Format>, InputError> {
    let output = args.output.as_deref().and_then(|path| Some((path, Format::of_path(path)?)));
    let gives_network = matches!(command, Command::Slice | Command::Format) && input.is_network();
    let is_packed = |path: &Path| {
        path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
    };
    match output {
        Some((path, format)) if gives_network && format.is_network() => {
            if format != Format::Dsc && !is_packed(path) {
                return Ok(Some(format));
            }
            let message = format!("{} is named as a format that pslice only reads", path.display());
            Err(Diagnostic::error(message)
                .help("a network is written as .bif, .xml, .xdsl or .net")
                .into())
        }
        Some((path, format @ (Format::Bif | Format::Pgcl))) if !is_packed(path) => {
            let why = if format == Format::Bif {
                "a network, and this result is none"
            } else {
                "a format that pslice only reads"
            };
            let error = Diagnostic::error(format!("{} is named as {why}", path.display()));
            Err(error.help("a program is written as pWhile, to a .pw file").into())
        }
        _ => Ok(None),
    }
}

/// Refuses a name for the HTML page that is the input's, or that `-o` would write over.
pub fn check_page_path(args: &Common, page: Option<&Path>) -> Result<(), InputError> {
    protect_input(args, page)?;
    let Some((page, output)) = page.zip(args.output.as_deref()) else { return Ok(()) };
    let resolved = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    // A device or a pipe takes both texts.
    let is_replaced = page.is_file() || !page.exists();
    if is_replaced && resolved(page) == resolved(output) {
        let message = format!("-o and --html both name {}", page.display());
        return Err(Diagnostic::error(message).help("choose another name").into());
    }
    Ok(())
}

/// Refuses to write something other than the program over the program.
pub fn protect_input(args: &Common, target: Option<&Path>) -> Result<(), InputError> {
    let input = args.file.canonicalize().ok();
    match target.filter(|target| input.is_some() && target.canonicalize().ok() == input) {
        Some(target) => {
            let message = format!(
                "{} is the input, and would be replaced by a file that lacks some of it",
                target.display()
            );
            Err(Diagnostic::error(message).help("choose another name").into())
        }
        None => Ok(()),
    }
}
