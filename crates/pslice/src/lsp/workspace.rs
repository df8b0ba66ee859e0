//! The open documents, what is known of each, and the answers that follow from it.

use std::collections::HashMap;
use std::io;

use crossbeam_channel::Sender;
use lsp_server::{ErrorCode, Notification, Request, RequestId, Response};
use lsp_types::notification::{
    DidChangeTextDocument, DidCloseTextDocument, DidOpenTextDocument, LogMessage,
    Notification as _, PublishDiagnostics,
};
use lsp_types::request::{
    CodeActionRequest, Formatting, HoverRequest, Request as _, SemanticTokensFullRequest,
};
use lsp_types::{
    CodeActionKind, Diagnostic, Hover, HoverContents, LogMessageParams, MarkupContent, MarkupKind,
    MessageType, Position,
};
use serde::Deserialize;
use serde_json::{Value, json};

use super::analysis::{Action, Event, Finding, Tooltip, Worker};
use super::document::Document;
use super::transport::{refuse, send};
use super::{colours, params};

pub struct Workspace {
    /// By URI.
    documents: HashMap<String, Open>,
    workers: Vec<Worker>,
    /// Where workers send what they find.
    events: Sender<Event>,
    last_serial: u64,
}

/// The present text of a document, with what has been found about it so far.
struct Open {
    document: Document,
    /// Tells this text from earlier ones, whatever version numbers the client uses.
    serial: u64,
    tooltips: Option<Vec<Tooltip>>,
    /// The hover requests that came before the tooltips.
    waiting: Vec<WaitingHover>,
    actions: Vec<Action>,
}

struct WaitingHover {
    id: RequestId,
    position: Position,
}

impl Workspace {
    pub fn new(events: Sender<Event>) -> Workspace {
        Workspace { documents: HashMap::new(), workers: Vec::new(), events, last_serial: 0 }
    }

    /// Acts on a notification from the editor.
    pub fn note(&mut self, Notification { method, params }: Notification) -> io::Result<()> {
        let error = match method.as_str() {
            DidOpenTextDocument::METHOD => match params::DidOpen::deserialize(&params) {
                Ok(params) => return self.open(params),
                Err(error) => error,
            },
            DidChangeTextDocument::METHOD => match params::DidChange::deserialize(&params) {
                Ok(params) => return self.change(params),
                Err(error) => error,
            },
            DidCloseTextDocument::METHOD => match params::About::deserialize(&params) {
                Ok(params) => return self.close(params),
                Err(error) => error,
            },
            _ => return Ok(()),
        };
        self.give_up(&method, &params, &error)
    }

    fn open(&mut self, params: params::DidOpen) -> io::Result<()> {
        let params::Opened { uri, version, text } = params.text_document;
        self.analyse(Document::new(uri, version, text))
    }

    fn change(&mut self, params: params::DidChange) -> io::Result<()> {
        let params::Versioned { uri, version } = params.text_document;
        let mut document = self.documents.get(&uri).map(|open| open.document.clone());
        for change in params.content_changes {
            document = match change.range {
                Some(range) => document.map(|old| old.edited(version, range, &change.text)),
                None => Some(Document::new(uri.clone(), version, change.text)),
            };
        }
        match document {
            Some(document) => self.analyse(document),
            None => Ok(()),
        }
    }

    fn close(&mut self, params: params::About) -> io::Result<()> {
        let uri = params.text_document.uri;
        self.forget(&uri)?;
        publish(&uri, None, &[])
    }

    /// Handles a notification with malformed parameters. It can have no answer, so it is logged.
    fn give_up(
        &mut self,
        method: &str,
        params: &Value,
        error: &serde_json::Error,
    ) -> io::Result<()> {
        let message = format!("cannot read the parameters of {method}: {error}");
        let entry = LogMessageParams { typ: MessageType::ERROR, message };
        send(Notification::new(LogMessage::METHOD.to_owned(), entry))?;
        // Our text may no longer be the editor's, and an edit made from it would undo the user's
        // work. The document counts as closed until its whole text comes again.
        match params::About::deserialize(params) {
            Ok(about) => self.close(about),
            Err(_) => Ok(()),
        }
    }

    /// Makes `document` the present text of its URI, and starts work on it.
    fn analyse(&mut self, document: Document) -> io::Result<()> {
        self.forget(&document.uri)?;
        self.last_serial += 1;
        let serial = self.last_serial;
        self.workers.push(Worker::start(document.clone(), serial, self.events.clone()));
        let open =
            Open { document, serial, tooltips: None, waiting: Vec::new(), actions: Vec::new() };
        self.documents.insert(open.document.uri.clone(), open);
        Ok(())
    }

    /// Drops a document's text, and cancels the work on it.
    fn forget(&mut self, uri: &str) -> io::Result<()> {
        let Some(stale) = self.documents.remove(uri) else { return Ok(()) };
        for worker in &mut self.workers {
            worker.cancel_if_for(stale.serial);
        }
        self.workers.retain(Worker::is_running);
        for WaitingHover { id, .. } in stale.waiting {
            send(Response::new_ok(id, Value::Null))?;
        }
        Ok(())
    }

    /// Answers the requests that still wait, and returns when all work has stopped.
    pub fn forget_all(&mut self) -> io::Result<()> {
        let uris: Vec<String> = self.documents.keys().cloned().collect();
        for uri in uris {
            self.forget(&uri)?;
        }
        self.workers.clear();
        Ok(())
    }

    /// Passes on what a worker has found, unless the text has changed since.
    pub fn receive(&mut self, Event { serial, finding }: Event) -> io::Result<()> {
        let Some(open) = self.documents.values_mut().find(|open| open.serial == serial) else {
            return Ok(());
        };
        match finding {
            Finding::Tooltips(tooltips) => {
                for WaitingHover { id, position } in open.waiting.drain(..) {
                    send(Response::new_ok(id, hover_at(&tooltips, position)))?;
                }
                open.tooltips = Some(tooltips);
                Ok(())
            }
            Finding::Verdict { diagnostics, actions } => {
                open.actions = actions;
                publish(&open.document.uri, Some(open.document.version), &diagnostics)
            }
        }
    }

    /// Answers a request about a document. If that is not open, the result is null.
    pub fn answer(&mut self, Request { id, method, params }: Request) -> io::Result<()> {
        let result = match method.as_str() {
            HoverRequest::METHOD => match params::Hover::deserialize(&params) {
                Ok(params) => return self.hover(id, params),
                Err(error) => Err(error),
            },
            Formatting::METHOD => self.named_by(&params).map(|open| json!(open.map(formatting))),
            CodeActionRequest::METHOD => {
                self.named_by(&params).map(|open| json!(open.map(actions)))
            }
            SemanticTokensFullRequest::METHOD => self
                .named_by(&params)
                .map(|open| json!(open.and_then(|open| colours::tokens(&open.document)))),
            _ => {
                let cause = format!("{method} is not supported");
                return refuse(id, ErrorCode::MethodNotFound, &cause);
            }
        };
        match result {
            Ok(result) => send(Response::new_ok(id, result)),
            Err(error) => {
                let cause = format!("cannot read the parameters of {method}: {error}");
                refuse(id, ErrorCode::InvalidParams, &cause)
            }
        }
    }

    fn named_by(&self, params: &Value) -> serde_json::Result<Option<&Open>> {
        Ok(self.documents.get(&params::About::deserialize(params)?.text_document.uri))
    }

    fn hover(&mut self, id: RequestId, params: params::Hover) -> io::Result<()> {
        let params::Hover { text_document, position } = params;
        let Some(open) = self.documents.get_mut(&text_document.uri) else {
            return send(Response::new_ok(id, Value::Null));
        };
        match &open.tooltips {
            Some(tooltips) => send(Response::new_ok(id, hover_at(tooltips, position))),
            None => {
                open.waiting.push(WaitingHover { id, position });
                Ok(())
            }
        }
    }
}

fn publish(uri: &str, version: Option<i32>, diagnostics: &[Diagnostic]) -> io::Result<()> {
    let mut params = json!({ "uri": uri, "diagnostics": diagnostics });
    if let Some(version) = version {
        params["version"] = version.into();
    }
    send(Notification::new(PublishDiagnostics::METHOD.to_owned(), params))
}

/// The text of the innermost statement at `position`. Inner statements come later in the list.
fn hover_at(tooltips: &[Tooltip], position: Position) -> Option<Hover> {
    let Tooltip { range, text } =
        tooltips.iter().rfind(|tip| (tip.range.start..tip.range.end).contains(&position))?;
    let content = MarkupContent { kind: MarkupKind::PlainText, value: text.clone() };
    Some(Hover { contents: HoverContents::Markup(content), range: Some(*range) })
}

fn formatting(Open { document, .. }: &Open) -> Value {
    json!(document.formatted().map(|text| [document.replacement(text)]))
}

fn actions(Open { document, actions, .. }: &Open) -> Value {
    let described = |Action { title, text }: &Action| {
        json!({
            "title": title,
            "kind": CodeActionKind::REFACTOR_REWRITE,
            "edit": { "changes": { &document.uri: [document.replacement(text.clone())] } },
        })
    };
    actions.iter().map(described).collect()
}
