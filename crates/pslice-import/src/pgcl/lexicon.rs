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

#[cfg(test)]
mod tests {
    use pslice_syntax::Source;

    use super::*;
    use crate::tokens::Tokens;

    /// Checks the tokens. `;a` follows a semicolon, and `(:` opens outcomes.
    #[track_caller]
    fn check(text: &str, expected: &str) {
        let source = Source::new("test", text);
        let (mut tokens, mut words) = (Tokens::new(&source, LEXICON).unwrap(), Vec::new());
        while !tokens.peek().is_empty() {
            let before = if tokens.follows_semicolon() { ";" } else { "" };
            let after = if tokens.opens_outcomes() { ":" } else { "" };
            words.push(format!("{before}{}{after}", tokens.take()));
        }
        assert_eq!(words.join(" "), expected);
    }

    #[test]
    fn tokens_are_those_of_probably() {
        check("x:=1.5e-3+.5-1.e2", "x := 1.5e-3 + .5 - 1.e2");
        check("a&&b==c≤\\infty", "a & b = c <= \\infty");
        check("a;; # b;\nc // d", "a ;c");
    }

    #[test]
    fn a_parenthesis_opens_outcomes_if_it_encloses_a_colon() {
        check("((a) : p) + (b) : q", "(: ( a ) : p ) + ( b ) : q");
        check("((a : p) + (b : q))", "(: (: a : p ) + (: b : q ) )");
    }
}
