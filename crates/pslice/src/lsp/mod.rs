//! The language server. Its main thread only routes messages: proofs run on threads of their own.
//!
//! | file | job |
//! | --- | --- |
//! | this one | The session, from `initialize` to `exit` |
//! | `transport` | Bytes to messages and back |
//! | `params` | What is read from a message |
//! | `workspace` | The open documents, and the answers about them |
//! | `analysis` | The proof and the slice of one text |
//! | `colours` | The semantic tokens of one text |
//! | `document` | A text, and positions in it |

mod analysis;
mod colours;
mod document;
mod params;
mod transport;
mod workspace;

use std::error::Error;
use std::io;

use crossbeam_channel::select;
use lsp_server::{ErrorCode, Message, Request, Response};
use lsp_types::notification::{self, Notification as _};
use lsp_types::request::{Initialize, Request as _, Shutdown};
use lsp_types::{OneOf, ServerCapabilities, TextDocumentSyncKind};
use pslice_syntax::Diagnostic;
use pslice_task::{Exit, Outcome};
use serde_json::{Value, json};

use self::transport::{refuse, send};
use self::workspace::Workspace;

/// How far the session has come. Only while it runs are documents looked at.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    BeforeInitialize,
    Running,
    AfterShutdown,
}

/// Serves one editor on standard input and output.
pub fn serve() -> Outcome {
    match run() {
        Ok(()) => Outcome::text(String::new()),
        Err(error) => {
            let message = format!("the language server stopped: {error}");
            // The protocol asks for the exit status 1.
            Outcome::failed(Exit::Refuted, vec![Diagnostic::error(message)])
        }
    }
}

/// However this returns, it drops the workspace, which waits until its solvers are gone.
fn run() -> Result<(), Box<dyn Error>> {
    // An editor may end the server with a signal, and its solvers must go with it.
    let (raise, signals) = crossbeam_channel::bounded(1);
    crate::signals::on_termination(move || _ = raise.try_send(()))?;
    let (event_sender, events) = crossbeam_channel::unbounded();
    let messages = transport::listen();

    let mut workspace = Workspace::new(event_sender);
    let mut phase = Phase::BeforeInitialize;
    let ending = loop {
        select! {
            recv(messages) -> incoming => match incoming {
                Ok(Ok(Message::Request(request))) => {
                    phase = answer(request, phase, &mut workspace)?;
                }
                Ok(Ok(Message::Notification(note))) => {
                    if note.method == notification::Exit::METHOD {
                        break "`exit` came";
                    }
                    if phase == Phase::Running {
                        workspace.note(note)?;
                    }
                }
                // The server asks nothing, so it waits for no response.
                Ok(Ok(Message::Response(_))) => {}
                Ok(Err(malformed)) => malformed.answer()?,
                Err(_) => break "the input ended",
            },
            recv(events) -> event => workspace.receive(event?)?,
            recv(signals) -> _ => return Ok(()),
        }
    };
    match phase {
        Phase::AfterShutdown => Ok(()),
        _ => Err(format!("{ending} before `shutdown`").into()),
    }
}

/// Answers a request that comes in `phase`, and gives the phase that follows it.
fn answer(request: Request, phase: Phase, workspace: &mut Workspace) -> io::Result<Phase> {
    let id = request.id.clone();
    match (phase, request.method.as_str()) {
        (Phase::BeforeInitialize, Initialize::METHOD) => {
            send(Response::new_ok(id, introduction()))?;
            return Ok(Phase::Running);
        }
        (Phase::Running, Shutdown::METHOD) => {
            workspace.forget_all()?;
            send(Response::new_ok(id, Value::Null))?;
            return Ok(Phase::AfterShutdown);
        }
        (Phase::BeforeInitialize, _) => {
            refuse(id, ErrorCode::ServerNotInitialized, "`initialize` must come first")?;
        }
        (Phase::Running, Initialize::METHOD) => {
            refuse(id, ErrorCode::InvalidRequest, "`initialize` may come only once")?;
        }
        (Phase::Running, _) => workspace.answer(request)?,
        (Phase::AfterShutdown, _) => {
            refuse(id, ErrorCode::InvalidRequest, "only `exit` may follow `shutdown`")?;
        }
    }
    Ok(phase)
}

/// The result of `initialize`.
fn introduction() -> Value {
    let capabilities = ServerCapabilities {
        text_document_sync: Some(TextDocumentSyncKind::FULL.into()),
        hover_provider: Some(true.into()),
        document_formatting_provider: Some(OneOf::Left(true)),
        code_action_provider: Some(true.into()),
        semantic_tokens_provider: Some(colours::options().into()),
        ..ServerCapabilities::default()
    };
    let about = json!({ "name": "pslice", "version": env!("CARGO_PKG_VERSION") });
    json!({ "capabilities": capabilities, "serverInfo": about })
}
