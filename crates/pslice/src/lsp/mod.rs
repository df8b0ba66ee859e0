//! The language server. It only routes messages: proofs run on threads of their own.

mod analysis;
mod document;

use std::collections::HashMap;
use std::error::Error;

use crossbeam_channel::{Sender, select};
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, RequestId, Response};
use lsp_types::notification::{self, Notification as _};
use lsp_types::request::{self, Request as _};
use lsp_types::*;
use serde::de::DeserializeOwned;
use serde_json::json;

use self::analysis::{Event, Finding, Worker};
use self::document::Document;
use crate::outcome::{Exit, Outcome};

type Fallible<T> = Result<T, Box<dyn Error>>;

struct Open {
    document: Document,
    /// Tells this text from earlier ones, whatever version numbers the client uses.
    serial: u64,
    hovers: Option<Vec<(Range, String)>>,
    /// Hover requests that came before their answer.
    waiting: Vec<(RequestId, Position)>,
    slice: Option<(String, String)>,
}

struct Server {
    connection: Connection,
    events: Sender<Event>,
    documents: HashMap<String, Open>,
    workers: Vec<Worker>,
    serial: u64,
}

pub fn serve() -> Outcome {
    match run() {
        Ok(()) => Outcome::text(String::new()),
        Err(error) => Outcome::failed(
            Exit::Refuted,
            vec![pslice_syntax::Diagnostic::error(format!("the language server stopped: {error}"))],
        ),
    }
}

fn run() -> Fallible<()> {
    let (connection, threads) = Connection::stdio();
    let capabilities = ServerCapabilities {
        text_document_sync: Some(TextDocumentSyncKind::FULL.into()),
        hover_provider: Some(true.into()),
        document_formatting_provider: Some(OneOf::Left(true)),
        code_action_provider: Some(true.into()),
        ..ServerCapabilities::default()
    };
    let (id, _) = connection.initialize_start()?;
    let about = json!({ "name": "pslice", "version": env!("CARGO_PKG_VERSION") });
    connection
        .initialize_finish(id, json!({ "capabilities": capabilities, "serverInfo": about }))?;

    // An editor may end the server with a signal, and its solvers must go with it.
    let (raise, signals) = crossbeam_channel::bounded(1);
    ctrlc::set_handler(move || _ = raise.try_send(()))?;
    let (events, findings) = crossbeam_channel::unbounded();
    let mut server =
        Server { connection, events, documents: HashMap::new(), workers: Vec::new(), serial: 0 };
    loop {
        select! {
            recv(server.connection.receiver) -> message => match message? {
                Message::Request(request) if server.connection.handle_shutdown(&request)? => break,
                Message::Request(request) => server.answer(request)?,
                Message::Notification(notification) => server.note(notification)?,
                Message::Response(_) => {}
            },
            recv(findings) -> event => server.receive(event?)?,
            recv(signals) -> _ => return Ok(()),
        }
    }
    drop(server);
    Ok(threads.join()?)
}

fn parameters<T: DeserializeOwned>(value: serde_json::Value) -> Option<T> {
    serde_json::from_value(value).ok()
}

impl Server {
    fn send(&self, message: impl Into<Message>) -> Fallible<()> {
        Ok(self.connection.sender.send(message.into())?)
    }

    fn publish(
        &self,
        uri: Uri,
        diagnostics: Vec<Diagnostic>,
        version: Option<i32>,
    ) -> Fallible<()> {
        self.send(Notification::new(
            notification::PublishDiagnostics::METHOD.to_owned(),
            PublishDiagnosticsParams { uri, diagnostics, version },
        ))
    }

    fn note(&mut self, Notification { method, params }: Notification) -> Fallible<()> {
        match &*method {
            notification::DidOpenTextDocument::METHOD => {
                let Some(DidOpenTextDocumentParams { text_document: opened }) = parameters(params)
                else {
                    return Ok(());
                };
                self.analyse(Document::new(opened.uri, opened.version, opened.text))
            }
            notification::DidChangeTextDocument::METHOD => {
                let Some(DidChangeTextDocumentParams { text_document: changed, content_changes }) =
                    parameters(params)
                else {
                    return Ok(());
                };
                let Some(open) = self.documents.get(changed.uri.as_str()) else { return Ok(()) };
                let edit = |document: Document, change| document.edited(changed.version, change);
                self.analyse(content_changes.into_iter().fold(open.document.clone(), edit))
            }
            notification::DidCloseTextDocument::METHOD => {
                let Some(DidCloseTextDocumentParams { text_document: closed }) = parameters(params)
                else {
                    return Ok(());
                };
                self.forget(&closed.uri)?;
                self.publish(closed.uri, Vec::new(), None)
            }
            notification::Exit::METHOD => Err("`exit` came before `shutdown`".into()),
            _ => Ok(()),
        }
    }

    /// Drops a document's text, and cancels the work on it.
    fn forget(&mut self, uri: &Uri) -> Fallible<()> {
        let Some(stale) = self.documents.remove(uri.as_str()) else { return Ok(()) };
        self.workers.retain_mut(|worker| worker.cancel_if_for(stale.serial));
        stale
            .waiting
            .into_iter()
            .try_for_each(|(id, _)| self.send(Response::new_ok(id, None::<Hover>)))
    }

    fn analyse(&mut self, document: Document) -> Fallible<()> {
        self.forget(&document.uri)?;
        self.serial += 1;
        self.workers.push(Worker::start(document.clone(), self.serial, self.events.clone()));
        let open =
            Open { document, serial: self.serial, hovers: None, waiting: Vec::new(), slice: None };
        self.documents.insert(open.document.uri.to_string(), open);
        Ok(())
    }

    fn receive(&mut self, Event { serial, finding }: Event) -> Fallible<()> {
        let Some(open) = self.documents.values_mut().find(|open| open.serial == serial) else {
            return Ok(());
        };
        match finding {
            Finding::Hovers(hovers) => {
                let answers: Vec<_> = open
                    .waiting
                    .drain(..)
                    .map(|(id, position)| Response::new_ok(id, hover(&hovers, position)))
                    .collect();
                open.hovers = Some(hovers);
                answers.into_iter().try_for_each(|answer| self.send(answer))
            }
            Finding::Verdict { diagnostics, slice } => {
                open.slice = slice;
                let (uri, version) = (open.document.uri.clone(), open.document.version);
                self.publish(uri, diagnostics, Some(version))
            }
        }
    }

    fn answer(&mut self, Request { id, method, params }: Request) -> Fallible<()> {
        let open =
            params["textDocument"]["uri"].as_str().and_then(|uri| self.documents.get_mut(uri));
        let result = match (&*method, open) {
            (request::HoverRequest::METHOD, Some(open)) => {
                match (parameters(params["position"].clone()), &open.hovers) {
                    (Some(position), Some(hovers)) => json!(hover(hovers, position)),
                    (Some(position), None) => {
                        open.waiting.push((id, position));
                        return Ok(());
                    }
                    (None, _) => {
                        return self.send(Response::new_err(
                            id,
                            ErrorCode::InvalidParams as i32,
                            "hover needs a position".into(),
                        ));
                    }
                }
            }
            (request::Formatting::METHOD, Some(open)) => {
                json!(open.document.formatted().map(|text| [open.document.replacement(text)]))
            }
            (request::CodeActionRequest::METHOD, Some(open)) => json!(Vec::from_iter(
                open.slice.clone().map(|slice| apply_slice(&open.document, slice))
            )),
            (
                request::HoverRequest::METHOD
                | request::Formatting::METHOD
                | request::CodeActionRequest::METHOD,
                None,
            ) => json!(null),
            _ => {
                return self.send(Response::new_err(
                    id,
                    ErrorCode::MethodNotFound as i32,
                    format!("{method} is not supported"),
                ));
            }
        };
        self.send(Response::new_ok(id, result))
    }
}

/// The text of the innermost statement at `position`. Inner statements come later in the list.
fn hover(hovers: &[(Range, String)], position: Position) -> Option<Hover> {
    let (range, text) =
        hovers.iter().rfind(|(range, _)| (range.start..range.end).contains(&position))?;
    Some(Hover {
        contents: HoverContents::Markup(MarkupContent {
            kind: MarkupKind::PlainText,
            value: text.clone(),
        }),
        range: Some(*range),
    })
}

fn apply_slice(document: &Document, (title, text): (String, String)) -> serde_json::Value {
    json!({ "title": title, "kind": CodeActionKind::REFACTOR_REWRITE, "edit": { "changes": { document.uri.as_str(): [document.replacement(text)] } } })
}
