//! What each word of a text is, for an editor's colours. The text need not be a program yet.

use rustc_hash::FxHashMap;

use crate::lexer::{self, Token};
use crate::spelling::unquote_name;
use crate::{Span, contextual};

/// A kind of word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Highlight {
    /// A keyword, or a word such as `upper` that completes one.
    Keyword,
    /// `bool`, `int`, `nat` or `real` in a declaration.
    Type,
    /// A function or a distribution.
    Function,
    /// A name that `param` declares.
    Parameter,
    /// A name that `const` declares.
    Constant,
    /// Any other name.
    Variable,
    /// A number.
    Number,
    /// A value of an enumeration.
    String,
    /// An operator.
    Operator,
    /// A comment, which may have several lines.
    Comment,
}

/// The words of a pWhile `text` in order, without brackets and other punctuation.
pub fn highlights(text: &str) -> Vec<(Span, Highlight)> {
    use Token::*;
    let mut lexed = lexer::tokenize(text, 0);
    contextual::mark_keywords(&mut lexed, text, 0, true);
    let tokens = &lexed.tokens;
    let kind_at = |place: Option<usize>| Some(tokens.get(place?)?.1);

    let mut words = Vec::from_iter(lexed.comments.iter().map(|&span| (span, Highlight::Comment)));
    let (mut declared, mut declaring) = (FxHashMap::default(), None);
    let mut depth = 0;
    for (place, &(start, token, end)) in tokens.iter().enumerate() {
        let (previous, next) = (kind_at(place.checked_sub(1)), kind_at(Some(place + 1)));
        let name = || unquote_name(&text[start..end]);
        let highlight = match (token, previous) {
            (Name, Some(Correctness | Bound | Terminates | With | On)) => Highlight::Keyword,
            (Name, Some(Const)) => *declared.entry(name()).or_insert(Highlight::Constant),
            (Name, Some(Colon)) if declaring.is_some() && depth == 0 => Highlight::Type,
            (Name, _) if next == Some(OpenParen) => Highlight::Function,
            (Name, Some(Var | Param | Comma)) if let (Some(kind), 0) = (declaring, depth) => {
                *declared.entry(name()).or_insert(kind)
            }
            (Name, _) => Highlight::Variable,
            (Number, _) => Highlight::Number,
            (String, _) => Highlight::String,
            _ if text[start..].starts_with(char::is_alphabetic) && token != Invalid => {
                Highlight::Keyword
            }
            (OpenParen | CloseParen | OpenBracket | CloseBracket | OpenBrace | CloseBrace, _)
            | (Comma | Semicolon | Colon | Invalid, _) => {
                depth += i32::from(token == OpenBracket) - i32::from(token == CloseBracket);
                declaring = declaring.filter(|_| token != OpenBrace && token != Semicolon);
                continue;
            }
            _ => Highlight::Operator,
        };
        match token {
            Var => (declaring, depth) = (Some(Highlight::Variable), 0),
            Param => (declaring, depth) = (Some(Highlight::Parameter), 0),
            _ if highlight == Highlight::Type => declaring = None,
            _ => {}
        }
        words.push((Span::new(start, end), highlight));
    }
    // A name may be used before it is declared.
    for (span, highlight) in words.iter_mut().filter(|(_, kind)| *kind == Highlight::Variable) {
        *highlight = declared.get(unquote_name(&text[span.range()])).copied().unwrap_or(*highlight);
    }
    words.sort_by_key(|(span, _)| span.start());
    words
}

#[cfg(test)]
mod tests {
    use super::highlights;

    #[track_caller]
    fn check(text: &str, expected: &str) {
        let word = |(span, kind): (crate::Span, _)| format!("{kind:?}({})", &text[span.range()]);
        assert_eq!(Vec::from_iter(highlights(text).into_iter().map(word)).join(" "), expected);
    }

    #[test]
    fn a_name_has_the_colour_of_its_declaration_wherever_it_stands() {
        check(
            "pre K; const N = 2; param a[N], K: int",
            "Keyword(pre) Parameter(K) Keyword(const) Constant(N) Operator(=) Number(2) \
             Keyword(param) Parameter(a) Constant(N) Parameter(K) Type(int)",
        );
    }

    #[test]
    fn a_word_that_is_not_reserved_is_coloured_by_its_place() {
        check(
            "bound upper tick(tick)",
            "Keyword(bound) Keyword(upper) Keyword(tick) Variable(tick)",
        );
        check(
            "x := flip(b ? 1 : int)",
            "Variable(x) Operator(:=) Function(flip) Variable(b) Operator(?) Number(1) Variable(int)",
        );
    }

    #[test]
    fn a_broken_text_keeps_its_colours() {
        check("if $ \"a\" // b\n≤ \"c", "Keyword(if) String(\"a\") Comment(// b) Operator(≤)");
    }
}
