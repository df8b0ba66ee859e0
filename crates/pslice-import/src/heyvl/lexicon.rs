//! How the words of HeyVL are spelled.

use pslice_syntax::{Diagnostic, Span};

use crate::text::run_end;
use crate::tokens::{Lexicon, Tokens, is_name};

pub const LEXICON: Lexicon = Lexicon { comment_length, token_length, usual_spelling };

/// The statements of HeyVL that are no part of an ordinary program.
pub const UNSUPPORTED: [&str; 12] = [
    "havoc",
    "cohavoc",
    "assume",
    "coassume",
    "coassert",
    "compare",
    "cocompare",
    "negate",
    "conegate",
    "validate",
    "covalidate",
    "label",
];

/// The other words that no version of Caesar takes as a name.
const KEYWORDS: [&str; 21] = [
    "assert", "axiom", "coproc", "domain", "else", "exists", "false", "forall", "func", "if",
    "inf", "ite", "let", "post", "pre", "proc", "sup", "tick", "true", "var", "while",
];

pub fn is_keyword(word: &str) -> bool {
    KEYWORDS.contains(&word) || UNSUPPORTED.contains(&word)
}

/// Whether `token` is digits, or digits on both sides of one point.
pub fn is_numeral(token: &str) -> bool {
    token.splitn(2, '.').all(|part| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit()))
}

/// A warning for the first line comment that goes on past a CR, where an editor shows a new line.
pub fn comment_past_carriage_return(tokens: &Tokens) -> Option<Diagnostic> {
    tokens.comments.iter().rev().find_map(|&comment| {
        let text = tokens.source.snippet(comment).trim_end();
        let hidden = text.strip_prefix("//")?.split_once('\r')?.1.trim_start();
        let end = comment.start() + text.len();
        let message = "this is still part of a comment: in HeyVL a CR alone ends no line";
        let error = tokens.source.error(Span::new(end - hidden.len(), end), message);
        Some(error.help("save the file with LF or CRLF line ends").into_warning())
    })
}

/// Only LF ends a line comment. Block comments nest, and one that is never closed is no comment, so
/// that its `/` is refused.
fn comment_length(rest: &str) -> Option<usize> {
    if rest.starts_with("//") {
        return Some(rest.find('\n').unwrap_or(rest.len()));
    }
    let (mut end, mut depth) = (0, 0);
    while end > 0 || rest.starts_with("/*") {
        match rest.as_bytes().get(end..end + 2)? {
            b"/*" => (end, depth) = (end + 2, depth + 1),
            b"*/" if depth == 1 => return Some(end + 2),
            b"*/" => (end, depth) = (end + 2, depth - 1),
            _ => end += 1,
        }
    }
    None
}

/// The bytes of the string with which `rest` starts, if it is closed. Caesar takes comments out before
/// it looks for strings, so a comment may start inside one, and a quote in that comment ends nothing.
pub fn string_length(rest: &str) -> Option<usize> {
    let mut end = 1;
    loop {
        end += rest[end..].find(['"', '/'])?;
        end += match rest.as_bytes()[end..] {
            [b'"', ..] => return Some(end + 1),
            [b'/', b'/' | b'*', ..] => comment_length(&rest[end..])?,
            _ => 1,
        };
    }
}

fn token_length(rest: &str, first: char) -> usize {
    let symbols = ["==>", "<==", "->", "<=", ">=", "!=", "==", "||", "&&"];
    match first {
        _ if is_name(rest) || first == '\\' => {
            run_end(rest, first.len_utf8(), |c| c.is_alphanumeric() || c == '_' || c == '\'')
        }
        '0'..='9' => run_end(rest, 0, |c| c.is_ascii_digit() || c == '.'),
        '"' => string_length(rest).unwrap_or(rest.len()),
        // The rest of the text is then one token, or each `/*` in it would be searched to the end.
        '/' if rest.starts_with("/*") => rest.len(),
        _ => symbols
            .iter()
            .find(|symbol| rest.starts_with(**symbol))
            .map_or(first.len_utf8(), |symbol| symbol.len()),
    }
}

fn usual_spelling(token: &str) -> &str {
    match token {
        "\\cap" => "⊓",
        "\\cup" => "⊔",
        "\\oplus" => "⊕",
        "\\infty" => "∞",
        "reward" => "tick",
        token => token,
    }
}
