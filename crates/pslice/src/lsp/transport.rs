//! Messages on standard input and output.
//!
//! The reader of `lsp-server` ends at the first malformed message, and its responses cannot have
//! the null `id` that answers one. So the framing is read here.

use std::io::{self, BufRead, Read, Write};
use std::thread;

use crossbeam_channel::Receiver;
use lsp_server::{ErrorCode, Message, RequestId, Response};
use serde_json::{Value, json};

/// Room for the largest program, even if all of it is written as escapes.
const MAX_MESSAGE_BYTES: u64 = 256 << 20;
const LENGTH_HEADER: &str = "content-length:";

/// Input that is no message, as the error that answers it.
pub struct Malformed {
    /// Null, if none could be read.
    id: Value,
    code: ErrorCode,
    cause: String,
}

impl Malformed {
    fn unreadable(cause: String) -> Malformed {
        Malformed { id: Value::Null, code: ErrorCode::ParseError, cause }
    }

    pub fn answer(self) -> io::Result<()> {
        let error = json!({ "code": self.code as i32, "message": self.cause });
        let text = json!({ "jsonrpc": "2.0", "id": self.id, "error": error }).to_string();
        let mut output = io::stdout().lock();
        write!(output, "Content-Length: {}\r\n\r\n{text}", text.len())?;
        output.flush()
    }
}

pub fn send(message: impl Into<Message>) -> io::Result<()> {
    message.into().write(&mut io::stdout().lock())
}

/// Reads standard input on a thread of its own. The channel closes when the input ends or fails.
pub fn listen() -> Receiver<Result<Message, Malformed>> {
    let (sender, receiver) = crossbeam_channel::unbounded();
    thread::spawn(move || {
        let mut input = io::stdin().lock();
        while let Ok(incoming) = read_message(&mut input) {
            if sender.send(incoming).is_err() {
                break;
            }
        }
    });
    receiver
}

fn read_message(input: &mut impl BufRead) -> io::Result<Result<Message, Malformed>> {
    let headers = read_headers(input)?;
    // After a wrong length, what is left of a body stands before the next header on its line. So
    // the header may begin anywhere, and the next message is read as if nothing had happened.
    let Some((_, rest)) = headers.rsplit_once(LENGTH_HEADER) else {
        return Ok(Err(Malformed::unreadable("the header has no Content-Length".into())));
    };
    let length = match rest.lines().next().unwrap_or_default().trim().parse::<u64>() {
        Ok(length) if length <= MAX_MESSAGE_BYTES => length,
        _ => {
            let cause = format!("Content-Length must be a number up to {MAX_MESSAGE_BYTES}");
            return Ok(Err(Malformed::unreadable(cause)));
        }
    };
    let mut body = vec![0; length as usize];
    input.read_exact(&mut body)?;
    Ok(parse(&body))
}

/// The text up to the next blank line that follows some text, in lower case.
fn read_headers(input: &mut impl BufRead) -> io::Result<String> {
    let mut input = input.take(MAX_MESSAGE_BYTES);
    let mut headers = String::new();
    loop {
        let mut line = Vec::new();
        if input.read_until(b'\n', &mut line)? == 0 {
            let is_too_long = input.limit() == 0;
            return if is_too_long {
                Ok(headers)
            } else {
                Err(io::ErrorKind::UnexpectedEof.into())
            };
        }
        if !line.trim_ascii().is_empty() {
            headers += &String::from_utf8_lossy(&line).to_ascii_lowercase();
        } else if !headers.is_empty() {
            return Ok(headers);
        }
    }
}

fn parse(body: &[u8]) -> Result<Message, Malformed> {
    let value: Value = serde_json::from_slice(body)
        .map_err(|error| Malformed::unreadable(format!("the message is not JSON: {error}")))?;
    let has = |field| value.get(field).is_some();
    let id = value.get("id").filter(|id| id.is_number() || id.is_string()).cloned();
    // The fields decide the kind. By trying each kind in turn, a request with a bad `id` would pass
    // for a notification, and one with a bad `method` for a response, and neither get an answer.
    let message = if !has("method") && (has("result") || has("error")) {
        serde_json::from_value(value).map(Message::Response)
    } else if has("id") {
        serde_json::from_value(value).map(Message::Request)
    } else if value.is_object() {
        serde_json::from_value(value).map(Message::Notification)
    } else {
        Err(serde::de::Error::custom("expected an object"))
    };
    message.map_err(|error| Malformed {
        id: id.unwrap_or_default(),
        code: ErrorCode::InvalidRequest,
        cause: format!("the message is not a valid request: {error}"),
    })
}

pub fn refuse(id: RequestId, code: ErrorCode, cause: &str) -> io::Result<()> {
    send(Response::new_err(id, code as i32, cause.to_owned()))
}
