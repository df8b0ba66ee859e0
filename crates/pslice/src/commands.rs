//! One run of the command, from reading the file to writing the results.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Once};
use std::time::Instant;

use pslice_task::{Command, Diagnostic, Exit, Format, Host, InputError, Outcome, Task};

use crate::args::{self, Cli, Common};
use crate::request::{self, Request};
use crate::spinner::Spinner;
use crate::{about, files, lsp, output, signals};

pub fn run(cli: Cli) -> Outcome {
    let result = match &cli.command {
        _ if cli.version => Ok(Outcome::text(about::version())),
        Some(args::Command::Lsp { .. }) => Ok(lsp::serve()),
        Some(args::Command::Completions { shell }) => Ok(Outcome::text(about::completions(*shell))),
        Some(args::Command::Man) => Ok(Outcome::text(about::man_page())),
        command => match command.as_ref().and_then(Request::of) {
            Some(request) => on_program(request),
            None => {
                Err(Diagnostic::error("no command is given").help("see `pslice --help`").into())
            }
        },
    };
    result.unwrap_or_else(Outcome::from)
}

/// Loads the program, runs the command, and writes its results where the options say.
fn on_program(request: Request) -> Result<Outcome, InputError> {
    let Request { args, command, mut options, page, scripts } = request;
    let spinner = Rc::new(RefCell::new(None));
    let host = host(args, spinner.clone());

    let input = files::read(args)?;
    // Said at once, because a wrong guess may be why the program is then refused.
    if let Some(warning) = input.warning() {
        output::warn(warning);
    }
    options.network_format = files::network_format(args, command, input.format())?;
    let task = Task::load(&input, command, &options, &host)?;
    let gives_program =
        matches!(command, Command::Slice | Command::Annotate | Command::Labels | Command::Format);
    if !gives_program || input.format() != Format::PWhile {
        files::protect_input(args, args.output.as_deref())?;
    }
    files::check_page_path(args, page)?;
    drop(input);

    let mut outcome = task.run()?;
    // Its line is cleared before anything is written, since a file may be the terminal.
    drop(spinner.take());
    if let Some((path, html)) = page.zip(outcome.html.as_deref()) {
        output::write_file(path, html)?;
    }
    if let Some((folder, scripts)) = scripts.zip(outcome.scripts.as_deref())
        && let Some(reason) = output::write_scripts(folder, scripts, || task.reason_to_stop())?
    {
        outcome.diagnostics.push(reason);
        outcome = Outcome::failed(Exit::Unknown, outcome.diagnostics);
    }
    match &args.output {
        Some(path) if outcome.exit == Exit::Verified => {
            output::write_file(path, &std::mem::take(&mut outcome.result))?
        }
        Some(path) => outcome.summary += &format!("{} is left as it was\n", path.display()),
        None => {}
    }
    Ok(outcome)
}

/// This process as the host of a task that begins now. The first activity starts the `spinner`.
fn host(args: &Common, spinner: Rc<RefCell<Option<Spinner>>>) -> Host {
    let started = Instant::now();
    // The first Ctrl-C ends the search, and the best slice so far is still checked. The second
    // ends that too.
    let [interrupted, aborted] = [(); 2].map(|()| Arc::new(AtomicBool::new(false)));
    let on_signal = {
        let (interrupted, aborted) = (interrupted.clone(), aborted.clone());
        move || aborted.store(interrupted.swap(true, Ordering::Relaxed), Ordering::Relaxed)
    };
    let (new_slicer, catching) = (request::slicers(args), Once::new());
    Host::new(move || started.elapsed())
        .finish_on(interrupted)
        .slicer(move || {
            // Until there is a result to keep or a solver to end, Ctrl-C simply ends the process.
            // So it does if the handler cannot be set.
            catching.call_once(|| _ = signals::on_termination(on_signal.clone()));
            Ok(new_slicer()?.abort_on(aborted.clone()))
        })
        .on_progress(move |activity| {
            let mut spinner = spinner.borrow_mut();
            spinner.get_or_insert_with(|| Spinner::start(started.elapsed())).show(activity);
        })
        .on_warning(|warning| output::warn(&warning))
}
