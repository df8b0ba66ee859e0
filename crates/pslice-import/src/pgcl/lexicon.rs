//! How the words of pGCL are spelled.

use crate::text::{line_length, run_end};
use crate::tokens::{Lexicon, is_name};

pub const INFINITY: &str = "\\infty";

pub const LEXICON: Lexicon = Lexicon { comment_length, token_length, usual_spelling };

fn comment_length(rest: &str) -> Option<usize> {
    (rest.starts_with('#') || rest.starts_with("//")).then(|| line_length(rest))
}

fn token_length(rest: &str, first: char) -> usize {
    if is_name(rest) || first == '\\' {
        run_end(rest, first.len_utf8(), |c| c.is_alphanumeric() || c == '_')
    } else if first.is_ascii_digit()
        || first == '.' && rest[1..].starts_with(|c: char| c.is_ascii_digit())
    {
        let end = run_end(rest, 0, |c| c.is_ascii_digit() || c == '.');
        let exponent = rest[end..]
            .strip_prefix(['e', 'E'])
            .map(|after| after.strip_prefix(['+', '-']).unwrap_or(after));
        exponent
            .filter(|digits| digits.starts_with(|c: char| c.is_ascii_digit()))
            .map_or(end, |digits| run_end(rest, rest.len() - digits.len(), |c| c.is_ascii_digit()))
    } else if [":=", "<=", ">=", "!=", "==", "||", "&&"].iter().any(|pair| rest.starts_with(pair)) {
        2
    } else {
        first.len_utf8()
    }
}

fn usual_spelling(token: &str) -> &str {
    match token {
        "&&" | "∧" => "&",
        "∨" => "||",
        "==" => "=",
        "≤" => "<=",
        "≥" => ">=",
        "≠" => "!=",
        "−" | "–" => "-",
        "·" | "×" => "*",
        "¬" => "not",
        "∞" => INFINITY,
        token => token,
    }
}
