//! Semantic tokens.

use serde_json::json;

use super::Client;
use crate::command;

#[test]
fn each_token_lies_on_one_line_and_counts_utf16_units() {
    let mut client = Client::start(&mut command(&["lsp"]));
    let about = client.request("initialize", json!({ "capabilities": {} }));
    let legend = about["capabilities"]["semanticTokensProvider"]["legend"].clone();
    let text = "/* 🎲\r\n\r\n a */ const `🎲` = 1;\rx :=\n\n  `🎲` +";
    client.did_open(text);
    let data = client.request("textDocument/semanticTokens/full", json!({}))["data"].clone();
    let data: Vec<usize> = serde_json::from_value(data).unwrap();

    let text = text.replace("\r\n", "\n");
    let lines: Vec<Vec<u16>> =
        text.split(['\n', '\r']).map(|line| line.encode_utf16().collect()).collect();
    let (mut line, mut column, mut found) = (0, 0, Vec::new());
    for token in data.chunks(5) {
        (line, column) =
            (line + token[0], if token[0] == 0 { column + token[1] } else { token[1] });
        let word = String::from_utf16(&lines[line][column..column + token[2]]).unwrap();
        let kind = legend["tokenTypes"][token[3]].as_str().unwrap();
        found.push(format!("{}{kind}({word})", ["", "readonly "][token[4]]));
    }
    assert_eq!(
        found.join(" "),
        "comment(/* 🎲) comment( a */) keyword(const) readonly variable(`🎲`) operator(=) number(1) \
         variable(x) operator(:=) readonly variable(`🎲`) operator(+)"
    );
}
