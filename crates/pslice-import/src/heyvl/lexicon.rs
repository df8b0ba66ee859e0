//! How the words of HeyVL are spelled.

use crate::text::{line_length, run_end};
use crate::tokens::{Lexicon, is_name};

pub const LEXICON: Lexicon = Lexicon { comment_length, token_length, usual_spelling };

/// Block comments nest. One that is never closed is no comment, so that its `/` is refused.
fn comment_length(rest: &str) -> Option<usize> {
    if rest.starts_with("//") {
        return Some(line_length(rest));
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

fn token_length(rest: &str, first: char) -> usize {
    let symbols = ["==>", "<==", "->", "<=", ">=", "!=", "==", "||", "&&"];
    match first {
        _ if is_name(rest) || first == '\\' => {
            run_end(rest, first.len_utf8(), |c| c.is_alphanumeric() || c == '_' || c == '\'')
        }
        '0'..='9' => run_end(rest, 0, |c| c.is_ascii_digit() || c == '.'),
        '"' => (run_end(rest, 1, |c| c != '"') + 1).min(rest.len()),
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
        "\\infty" => "∞",
        "reward" => "tick",
        token => token,
    }
}
