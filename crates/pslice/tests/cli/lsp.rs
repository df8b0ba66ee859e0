//! The language server, driven over standard input and output.

use std::io::BufReader;
use std::process::{Child, ChildStdout, Stdio};

use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};

use crate::command;

const URI: &str = "file:///project/coin.pw";

struct Client {
    server: Child,
    output: BufReader<ChildStdout>,
    next_id: i32,
    version: i32,
}

impl Client {
    fn open(text: &str) -> Client {
        let mut server =
            command(&["lsp"]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let output = BufReader::new(server.stdout.take().unwrap());
        let mut client = Client { server, output, next_id: 0, version: 1 };
        assert_eq!(
            client.request("initialize", json!({ "capabilities": {} }))["capabilities"]["hoverProvider"],
            true
        );
        client.notify("initialized", json!({}));
        client.notify("textDocument/didOpen", json!({ "textDocument": { "uri": URI, "languageId": "pwhile", "version": 1, "text": text } }));
        client
    }

    fn send(&mut self, message: Message) {
        message.write(self.server.stdin.as_mut().unwrap()).unwrap();
    }

    fn notify(&mut self, method: &str, params: Value) {
        self.send(Notification::new(method.to_owned(), params).into());
    }

    fn receive(&mut self) -> Message {
        Message::read(&mut self.output).unwrap().expect("the server is running")
    }

    fn request(&mut self, method: &str, mut params: Value) -> Value {
        self.next_id += 1;
        params["textDocument"] = json!({ "uri": URI });
        self.send(Request::new(self.next_id.into(), method.to_owned(), params).into());
        loop {
            if let Message::Response(response) = self.receive() {
                return response.response_result.unwrap_or_else(|error| json!(error.code));
            }
        }
    }

    fn change(&mut self, change: Value) {
        self.version += 1;
        self.notify("textDocument/didChange", json!({ "textDocument": { "uri": URI, "version": self.version }, "contentChanges": [change] }));
    }

    /// The next diagnostics for the current text that are not an empty list.
    fn diagnostics(&mut self) -> Value {
        loop {
            match self.receive() {
                Message::Notification(note)
                    if note.params["version"] == self.version
                        && note.params["diagnostics"] != json!([]) =>
                {
                    return note.params["diagnostics"].clone();
                }
                _ => {}
            }
        }
    }

    fn close(mut self) {
        self.request("shutdown", json!({}));
        self.notify("exit", Value::Null);
        assert!(self.server.wait().unwrap().success());
    }
}

fn range(line: u32, from: u32, to: u32) -> Value {
    json!({ "start": { "line": line, "character": from }, "end": { "line": line, "character": to } })
}

#[test]
fn a_session_shows_errors_failures_and_the_slice() {
    // The die takes two UTF-16 units, and the accent one.
    let mut client = Client::open(
        "var x, é: int;\r\npre 1/2; post x >= 0;\r\n/* 🎲 */ é := 1; { x := 1 } [1/2] { x := -1 }\r\n",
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
fn a_slow_proof_blocks_nothing_and_an_edit_cancels_it() {
    let mut client =
        Client::open("var x, y, z: nat; pre 1;\npost x * y * z = 0 || x^3 + y^3 != z^3;\nx := x");
    assert!(
        client
            .request("textDocument/hover", json!({ "position": { "line": 2, "character": 0 } }))
            .is_object()
    );
    assert!(client.request("textDocument/formatting", json!({})).is_array());
    client.change(json!({ "text": "post nothing" }));
    assert!(
        client.diagnostics()[0]["message"]
            .as_str()
            .unwrap()
            .starts_with("`nothing` is not declared")
    );
    client.close();
}
