//! The language server, driven over standard input and output.

mod actions;
mod colours;

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use serde_json::{Value, json};

use crate::command;

const URI: &str = "file:///project/coin.pw";
const SLICEABLE: &str = "var x, y: int; pre 1; post x = 1; x := 1; y := 2";

const PARSE_ERROR: i32 = -32700;
const INVALID_REQUEST: i32 = -32600;
const INVALID_PARAMS: i32 = -32602;
const NOT_INITIALIZED: i32 = -32002;

/// Only so that a server that stays silent fails its test, and does not hang it.
const PATIENCE: Duration = Duration::from_secs(60);

struct Client {
    server: Child,
    messages: Receiver<Value>,
    uri: &'static str,
    next_id: i32,
    version: i32,
}

impl Client {
    fn start(command: &mut Command) -> Client {
        let mut server = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut output = BufReader::new(server.stdout.take().unwrap());
        let (sender, messages) = mpsc::channel();
        thread::spawn(move || {
            while let Some(message) = read_message(&mut output) {
                _ = sender.send(message);
            }
        });
        Client { server, messages, uri: URI, next_id: 0, version: 1 }
    }

    fn initialized(command: &mut Command) -> Client {
        let mut client = Client::start(command);
        let result = client.request("initialize", json!({ "capabilities": {} }));
        assert_eq!(result["capabilities"]["hoverProvider"], true);
        client.notify("initialized", json!({}));
        client
    }

    fn open(text: &str) -> Client {
        let mut client = Client::initialized(&mut command(&["lsp"]));
        client.did_open(text);
        client
    }

    fn did_open(&mut self, text: &str) {
        let document = json!({
            "uri": self.uri, "languageId": "pwhile", "version": self.version, "text": text,
        });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
    }

    fn write(&mut self, bytes: &[u8]) {
        self.server.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    fn send(&mut self, body: &[u8]) {
        self.write(format!("Content-Length: {}\r\n\r\n", body.len()).as_bytes());
        self.write(body);
    }

    fn notify(&mut self, method: &str, params: Value) {
        let message = json!({ "jsonrpc": "2.0", "method": method, "params": params });
        self.send(message.to_string().as_bytes());
    }

    /// The next message that is `wanted`.
    fn receive(&self, wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            let message = self.messages.recv_timeout(PATIENCE).expect("the server answers");
            if wanted(&message) {
                return message;
            }
        }
    }

    fn response(&self) -> Value {
        self.receive(|message| message.get("id").is_some())
    }

    /// The result of a request about the document, or else the code of the error.
    fn request(&mut self, method: &str, mut params: Value) -> Value {
        params["textDocument"] = json!({ "uri": self.uri });
        self.request_with(method, params)
    }

    fn request_with(&mut self, method: &str, params: Value) -> Value {
        self.next_id += 1;
        let message =
            json!({ "jsonrpc": "2.0", "id": self.next_id, "method": method, "params": params });
        self.send(message.to_string().as_bytes());
        let response = self.response();
        assert_eq!(response["id"], self.next_id, "{response}");
        response.get("result").unwrap_or(&response["error"]["code"]).clone()
    }

    fn formats(&mut self) -> bool {
        self.request("textDocument/formatting", json!({})).is_array()
    }

    fn change(&mut self, change: Value) {
        self.version += 1;
        let document = json!({ "uri": self.uri, "version": self.version });
        let params = json!({ "textDocument": document, "contentChanges": [change] });
        self.notify("textDocument/didChange", params);
    }

    /// The next diagnostics for the current text that are not an empty list.
    fn diagnostics(&self) -> Value {
        let note = self.receive(|note| {
            note["params"]["version"] == self.version && note["params"]["diagnostics"] != json!([])
        });
        assert_eq!(note["params"]["uri"], self.uri);
        note["params"]["diagnostics"].clone()
    }

    fn close(mut self) {
        assert_eq!(self.request("shutdown", json!({})), Value::Null);
        assert_eq!(self.exit(), Some(0));
    }

    fn exit(mut self) -> Option<i32> {
        self.notify("exit", Value::Null);
        self.server.wait().unwrap().code()
    }
}

fn read_message(output: &mut impl BufRead) -> Option<Value> {
    let mut lines = output.lines();
    let header = lines.next()?.unwrap();
    let length = header.strip_prefix("Content-Length: ").unwrap().parse().unwrap();
    assert_eq!(lines.next()?.unwrap(), "");
    Some(serde_json::from_reader(output.take(length)).unwrap())
}

fn range(line: u32, from: u32, to: u32) -> Value {
    let position = |character: u32| json!({ "line": line, "character": character });
    json!({ "start": position(from), "end": position(to) })
}

#[test]
fn a_session_shows_errors_failures_and_the_slice() {
    // The die takes two UTF-16 units, and the accent one.
    let mut client = Client::open(
        "var x, é: int;\r\npre 1/2; post x >= 0;\r\n\
         /* 🎲 */ é := 1; { x := 1 } [1/2] { x := -1 }\r\n",
    );
    let faded = client.diagnostics();
    assert_eq!(
        (&faded[0]["range"], &faded[0]["tags"], &faded[1]["range"]),
        (&range(2, 9, 15), &json!([1]), &range(2, 36, 43))
    );

    let hover =
        client.request("textDocument/hover", json!({ "position": { "line": 2, "character": 20 } }));
    assert_eq!(
        (&hover["contents"]["value"], &hover["range"]),
        (&json!("before: 1\nafter: [x >= 0]"), &range(2, 19, 25))
    );

    let actions = client.request(
        "textDocument/codeAction",
        json!({ "range": range(0, 0, 0), "context": { "diagnostics": [] } }),
    );
    let edit = &actions[0]["edit"]["changes"][URI][0];
    assert_eq!(
        edit["newText"],
        "var x, é: int;\r\npre 1/2; post x >= 0;\r\n/* 🎲 */ { x := 1 } [1/2] { skip }\r\n"
    );
    assert_eq!(edit["range"]["end"], json!({ "line": 3, "character": 0 }));

    let formatted = client.request(
        "textDocument/formatting",
        json!({ "options": { "tabSize": 2, "insertSpaces": true } }),
    );
    assert!(formatted[0]["newText"].as_str().unwrap().contains("pre 1/2;\npost x >= 0;\n"));

    client.change(json!({ "range": range(1, 4, 7), "text": "3/4" }));
    assert!(
        client.diagnostics()[0]["message"]
            .as_str()
            .unwrap()
            .contains("it promises 3/4, but the program gives 1/2")
    );
    client.change(json!({ "range": range(2, 14, 15), "text": "oops" }));
    assert_eq!(client.diagnostics()[0]["range"], range(2, 14, 18));
    assert_eq!(client.request("textDocument/definition", json!({})), -32601);
    client.close();
}

#[test]
fn a_uri_is_only_a_name() {
    let mut client = Client::initialized(&mut command(&["lsp"]));
    for uri in ["file:///my coins/[old]/pièce.pw", "file:///100%.pw", "untitled:Untitled 1", ""] {
        client.uri = uri;
        client.version += 1;
        client.did_open("post nothing");
        assert_eq!(client.diagnostics()[0]["range"], range(0, 5, 12));
        client.change(json!({ "text": SLICEABLE }));
        assert_eq!(client.diagnostics()[0]["range"], range(0, 42, 48));
        let actions = client.request("textDocument/codeAction", json!({}));
        assert!(actions[0]["edit"]["changes"][uri].is_array(), "{actions}");
        client.notify("textDocument/didClose", json!({ "textDocument": { "uri": uri } }));
        assert!(!client.formats());
    }
    client.close();
}

#[test]
fn the_ending_of_a_uri_names_the_format() {
    let mut client = Client::initialized(&mut command(&["lsp"]));
    for uri in ["file:///a b.pgcl", "git:/a.pgcl?ref=v1.2", "file:///c#/a.pgcl"] {
        client.uri = uri;
        client.did_open("nat x; x := 1");
        let note = client.receive(|note| note["params"]["uri"] == uri);
        assert_eq!(note["params"]["diagnostics"], json!([]), "{uri}");
    }
    client.close();
}

#[test]
fn each_procedure_of_a_heyvl_file_is_checked() {
    let mut client = Client::initialized(&mut command(&["lsp"]));
    client.uri = "file:///a.heyvl";
    let true_claims = crate::read("testdata/faults/two_procs.heyvl");
    client.did_open(&true_claims);
    let note = client.receive(|note| note["params"]["uri"] == client.uri);
    assert_eq!(note["params"]["diagnostics"], json!([]));

    let others = "proc c() -> (x: UInt) pre 1 post [x == 1] { x = 2 }\n\
                  proc d() -> (x: UInt) { havoc x }\n\
                  coproc e() -> (x: UInt) pre 1 post x { x = 3 }\n";
    client.change(json!({ "text": true_claims + others }));
    let lines_with_errors = || {
        let diagnostics = client.diagnostics();
        let errors = diagnostics.as_array().unwrap().iter().filter(|found| found["severity"] == 1);
        Vec::from_iter(errors.map(|error| error["range"]["start"]["line"].as_u64().unwrap()))
    };
    let all = std::iter::repeat_with(lines_with_errors).find(|lines| lines.contains(&4));
    assert_eq!(all.unwrap(), [3, 2, 4]);
    let position = json!({ "position": { "line": 4, "character": 40 } });
    let hover = client.request("textDocument/hover", position);
    assert_eq!(hover["contents"]["value"], "before: 3\nafter: x");
    client.close();
}

#[test]
fn a_malformed_message_gets_an_error_and_the_session_goes_on() {
    let mut client = Client::open(SLICEABLE);
    for (body, code, id) in [
        (&b"{ not json"[..], PARSE_ERROR, json!(null)),
        (b"", PARSE_ERROR, json!(null)),
        (b"\"\xff\"", PARSE_ERROR, json!(null)),
        (b"[]", INVALID_REQUEST, json!(null)),
        (b"{}", INVALID_REQUEST, json!(null)),
        (br#"{ "id": 7 }"#, INVALID_REQUEST, json!(7)),
        (br#"{ "id": "a", "method": 1 }"#, INVALID_REQUEST, json!("a")),
        (br#"{ "id": [], "method": "shutdown" }"#, INVALID_REQUEST, json!(null)),
    ] {
        client.send(body);
        let response = client.response();
        assert_eq!((&response["error"]["code"], &response["id"]), (&json!(code), &id));
        assert!(client.formats());
    }
    client.close();
}

#[test]
fn a_bad_header_loses_only_its_own_message() {
    let mut client = Client::open(SLICEABLE);
    for header in [
        "Content-Type: text/plain",
        "nonsense",
        "Content-Length: many",
        "Content-Length: -1",
        "Content-Length: 99999999999999999",
        "Content-Length: 3",
    ] {
        client.write(format!("{header}\r\n\r\n{{ \"method\": \"exit\" }}").as_bytes());
        assert_eq!(client.response()["error"]["code"], PARSE_ERROR, "{header}");
        assert!(client.formats());
    }
    client.close();
}

#[test]
fn malformed_parameters_are_reported_and_no_stale_text_is_offered() {
    let mut client = Client::open(SLICEABLE);
    for method in ["hover", "formatting", "codeAction"] {
        for params in [json!(null), json!([1]), json!({ "textDocument": { "uri": 1 } })] {
            let method = format!("textDocument/{method}");
            assert_eq!(client.request_with(&method, params), INVALID_PARAMS);
        }
    }
    assert_eq!(client.request("textDocument/hover", json!({ "position": 1 })), INVALID_PARAMS);

    client.change(json!({ "text": 1 }));
    let entry = client.receive(|note| note["method"] == "window/logMessage");
    assert!(entry["params"]["message"].as_str().unwrap().contains("textDocument/didChange"));
    assert!(!client.formats());
    client.change(json!({ "text": SLICEABLE }));
    assert!(client.formats());
    client.close();
}

#[test]
fn a_request_out_of_turn_is_refused() {
    let mut client = Client::start(&mut command(&["lsp"]));
    client.did_open(SLICEABLE);
    assert_eq!(client.request("textDocument/formatting", json!({})), NOT_INITIALIZED);
    assert_eq!(client.request("shutdown", json!({})), NOT_INITIALIZED);

    assert!(client.request("initialize", json!({})).is_object());
    assert!(!client.formats(), "what came before `initialize` is dropped");
    assert_eq!(client.request("initialize", json!({})), INVALID_REQUEST);

    assert_eq!(client.request("shutdown", json!({})), Value::Null);
    for method in ["textDocument/formatting", "shutdown", "initialize"] {
        assert_eq!(client.request(method, json!({})), INVALID_REQUEST);
    }
    assert_eq!(client.exit(), Some(0));
}

#[test]
fn an_end_without_shutdown_is_a_failure() {
    assert_eq!(Client::start(&mut command(&["lsp"])).exit(), Some(1));
    assert_eq!(Client::open(SLICEABLE).exit(), Some(1));
    // Waiting closes the server's input.
    assert_eq!(Client::open(SLICEABLE).server.wait().unwrap().code(), Some(1));
}

#[cfg(unix)]
mod cancelling {
    use std::fs;
    use std::os::unix::fs::PermissionsExt;

    use tempfile::TempDir;

    use super::*;

    /// Only a solver could decide this claim.
    const HARD: &str = "var x, y, z: nat; pre 1;\npost x * y * z = 0 || x^3 + y^3 != z^3;\nx := x";

    /// A folder with a `z3` that notes its process id, and never answers.
    struct HangingSolver(TempDir);

    impl HangingSolver {
        fn new() -> HangingSolver {
            let folder = TempDir::new().unwrap();
            let script = folder.path().join("z3");
            fs::write(&script, "#!/bin/sh\necho $$ >> \"$0.log\"\nexec sleep 120\n").unwrap();
            fs::set_permissions(&script, fs::Permissions::from_mode(0o755)).unwrap();
            HangingSolver(folder)
        }

        /// A client whose server is waiting for this solver.
        fn stuck_client(&self) -> Client {
            let path = format!("{}:{}", self.0.path().display(), std::env::var("PATH").unwrap());
            let mut client = Client::initialized(command(&["lsp"]).env("PATH", path));
            client.did_open(HARD);
            // The hovers come first. A solver that runs after them is the proof's.
            let position = json!({ "position": { "line": 2, "character": 0 } });
            assert!(client.request("textDocument/hover", position).is_object());
            assert!(eventually(|| self.is_running()), "the solver was not started");
            client
        }

        fn is_running(&self) -> bool {
            let log = fs::read_to_string(self.0.path().join("z3.log")).unwrap_or_default();
            log.lines().any(|id| {
                Command::new("sh").args(["-c", "kill -0 $0", id]).output().unwrap().status.success()
            })
        }
    }

    /// Gives up after about half of the 20 seconds at which a solver is stopped for being late.
    fn eventually(holds: impl Fn() -> bool) -> bool {
        for _ in 0..100 {
            if holds() {
                return true;
            }
            thread::sleep(Duration::from_millis(80));
        }
        false
    }

    #[test]
    fn a_slow_proof_blocks_nothing_and_an_edit_cancels_it() {
        let solver = HangingSolver::new();
        let mut client = solver.stuck_client();
        assert!(client.formats());
        assert!(solver.is_running());

        client.change(json!({ "text": "post nothing" }));
        let diagnostics = client.diagnostics();
        let message = diagnostics[0]["message"].as_str().unwrap();
        assert!(message.starts_with("`nothing` is not declared"), "{message}");
        assert!(eventually(|| !solver.is_running()), "the edit left the solver running");
        client.close();
    }

    #[test]
    fn closing_the_document_cancels_its_proof() {
        let solver = HangingSolver::new();
        let mut client = solver.stuck_client();
        client.notify("textDocument/didClose", json!({ "textDocument": { "uri": URI } }));
        assert!(eventually(|| !solver.is_running()), "closing left the solver running");
        client.close();
    }

    #[test]
    fn no_solver_outlives_the_server() {
        let solver = HangingSolver::new();
        solver.stuck_client().close();
        assert!(!solver.is_running());
        assert_eq!(solver.stuck_client().exit(), Some(1));
        assert!(!solver.is_running());
    }
}
