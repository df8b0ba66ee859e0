//! Runs the grammar, and puts its errors in the user's words.

use lalrpop_util::ParseError;

use crate::grammar::{ExprParser, FileParser, InvariantParser};
use crate::lexer::{self, Token};
use crate::limits::MAX_ERRORS;
use crate::tree::{ExprRef, Invariant, Tree};
use crate::{Diagnostic, Source, Span, habits};

/// The most tokens before an error that a hint looks at.
const LOOK_BACK: usize = 24;

type Tokens = [(usize, Token, usize)];

/// Parses the file of `source`, skipping what it cannot read. `None` when nothing could be saved.
pub fn file(source: &Source, errors: &mut Vec<Diagnostic>) -> Option<Tree> {
    let lexed = tokenize(source, Span::new(0, source.text().len()), errors)?;
    let mut tree = Tree::default();
    let mut recovered = Vec::new();
    let result =
        FileParser::new().parse(&mut tree, &mut recovered, lexed.tokens.iter().copied().map(Ok));
    let mut failures: Vec<_> = recovered.into_iter().map(|recovery| recovery.error).collect();
    let top = result.map_err(|failure| failures.push(failure)).ok();
    for failure in failures {
        let Some(error) = explain(source, &lexed.tokens, failure, Span::default()) else {
            continue;
        };
        // A second complaint about a line is nearly always an echo of the first.
        let line = |error: &Diagnostic| error.location().map(|location| location.line);
        if errors.iter().all(|earlier| line(earlier) != line(&error)) {
            errors.push(error);
        }
        if errors.len() >= MAX_ERRORS {
            return None;
        }
    }
    tree.top = top?;
    tree.comments = lexed.comments;
    Some(tree)
}

/// Parses the text of an option into `tree`.
pub fn expression(
    source: &Source,
    span: Span,
    tree: &mut Tree,
    errors: &mut Vec<Diagnostic>,
) -> Option<ExprRef> {
    let tokens = tokenize(source, span, errors)?.tokens;
    let result = ExprParser::new().parse(tree, &mut Vec::new(), tokens.iter().copied().map(Ok));
    result.map_err(|failure| errors.extend(explain(source, &tokens, failure, span))).ok()
}

/// The parts of an option's text between its outermost commas. One between digits is left to be
/// blamed as a decimal comma.
pub fn listed(source: &Source, span: Span) -> Vec<Span> {
    let tokens = lexer::tokenize(source.snippet(span), span.start()).tokens;
    let (mut parts, mut start, mut depth) = (Vec::new(), span.start(), 0);
    for pair in tokens.windows(2) {
        match (pair[0], pair[1]) {
            ((_, Token::OpenParen | Token::OpenBracket, _), _) => depth += 1,
            ((_, Token::CloseParen | Token::CloseBracket, _), _) => depth -= 1,
            ((comma, Token::Comma, end), (next, token, _))
                if depth == 0 && (token != Token::Number || next > end) =>
            {
                parts.push(Span::new(std::mem::replace(&mut start, next), comma));
            }
            _ => {}
        }
    }
    parts.push(Span::new(start, span.end()));
    parts
}

/// Parses an invariant, which may have a `where`.
pub fn invariant(
    source: &Source,
    span: Span,
    tree: &mut Tree,
    errors: &mut Vec<Diagnostic>,
) -> Option<Invariant> {
    let tokens = tokenize(source, span, errors)?.tokens;
    let result =
        InvariantParser::new().parse(tree, &mut Vec::new(), tokens.iter().copied().map(Ok));
    result.map_err(|failure| errors.extend(explain(source, &tokens, failure, span))).ok()
}

fn tokenize(source: &Source, span: Span, errors: &mut Vec<Diagnostic>) -> Option<lexer::Lexed> {
    let text = source.snippet(span);
    let mut lexed = lexer::tokenize(text, span.start());
    crate::contextual::mark_keywords(&mut lexed, text, span.start(), !source.is_in_override(span));
    crate::contextual::mark_indices(&mut lexed, text, span.start());
    errors.extend(lexed.faults.drain(..).map(|fault| fault.into_error(source)));
    (!lexed.abandoned).then_some(lexed)
}

fn explain(
    source: &Source,
    tokens: &Tokens,
    failure: ParseError<usize, Token, ()>,
    whole: Span,
) -> Option<Diagnostic> {
    let (index, expected) = match failure {
        ParseError::UnrecognizedToken { token: (_, Token::Invalid, _), .. } => return None,
        ParseError::UnrecognizedToken { token: (start, ..), expected } => {
            (tokens.partition_point(|token| token.0 < start), expected)
        }
        ParseError::UnrecognizedEof { expected, .. } => (tokens.len(), expected),
        _ => return Some(source.error(whole, "this cannot be read")),
    };
    let expected: Vec<&str> = expected.iter().map(|name| name.trim_matches('"')).collect();
    let span = |index: usize| tokens.get(index).map(|&(start, _, end)| Span::new(start, end));
    let previous = index.checked_sub(1).and_then(span);
    let wanted = describe(&expected);
    let Some(found) = span(index) else {
        return Some(match (unclosed(tokens), previous) {
            (Some(open), _) => {
                source.error(open, format!("this `{}` is never closed", source.snippet(open)))
            }
            (None, last) => source.error(
                last.unwrap_or(whole),
                format!("the text ends where {wanted} should follow"),
            ),
        });
    };
    let written = source.snippet(found);
    // A slip is told by the words before it on its line.
    let start = tokens[..index].iter().rposition(|token| token.1 == Token::Semicolon);
    let start = start.map_or(0, |semicolon| semicolon + 1).max(index.saturating_sub(LOOK_BACK));
    let line = |span| source.locate(span).line;
    let before = (start..index)
        .filter_map(span)
        .filter(|&word| line(word) == line(found) || Some(word) == previous);
    let before = Vec::from_iter(before.map(|word| source.snippet(word)));
    let hint = habits::hint(&before, written, &expected);
    let shown: String = written.chars().take(40).collect();
    let error = source.error(found, format!("expected {wanted}, found `{shown}`"));
    Some(error.maybe_help(hint).blame_decimal_comma())
}

/// What the parser wanted, as the one thing that a person would name.
fn describe(expected: &[&str]) -> &'static str {
    const NEEDS: [(&str, &str); 16] = [
        ("skip", "a statement"),
        ("number", "an expression"),
        (":=", "`:=` or `~`"),
        (")", "`)`"),
        ("]", "`]`"),
        ("..", "`..`"),
        ("on", "`with probability` or `on average`"),
        ("with", "`with probability`"),
        ("in", "`in LOW..HIGH` or `by STEP`"),
        (":", "`:`"),
        ("invariant", "an annotation or the loop's body"),
        ("{", "`{`"),
        ("}", "`}`"),
        ("name", "a name"),
        ("(", "`(`"),
        ("||", "an operator"),
    ];
    let need = NEEDS.iter().find(|(token, _)| expected.contains(token));
    match need {
        Some((_, "`{`")) if expected.contains(&"name") => "a type",
        Some((_, words)) => words,
        None if expected.contains(&"=") => "`=`",
        None => "`by`",
    }
}

/// The innermost bracket that is still open after `tokens`.
fn unclosed(tokens: &Tokens) -> Option<Span> {
    let mut open = Vec::new();
    for &(start, token, end) in tokens {
        match token {
            Token::OpenParen | Token::OpenBracket | Token::OpenIndex | Token::OpenBrace => {
                open.push(Span::new(start, end))
            }
            Token::CloseParen | Token::CloseBracket | Token::CloseBrace => drop(open.pop()),
            _ => {}
        }
    }
    open.pop()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::said;

    #[track_caller]
    fn check(text: &str, expected: &str) {
        let mut errors = Vec::new();
        file(&Source::new("test.pw", text), &mut errors);
        assert_eq!(said(&errors), expected);
    }

    #[test]
    fn an_error_names_the_one_thing_that_is_missing() {
        check("x := 1 y := 2", "");
        check("x := ;", "<;> expected an expression, found `;`");
        check("var x: ;", "<;> expected a type, found `;`");
        check("x := 1 +", "<+> the text ends where an expression should follow");
        check("if (x) { skip", "<{> this `{` is never closed");
    }

    #[test]
    fn a_habit_from_another_language_gets_a_hint() {
        check(
            "int x",
            "<x> expected `:=` or `~`, found `x`; a declaration is written `var x: int;`",
        );
        check("pre 0,5", "<,> `0,5` has a decimal comma; write `0.5`, with a point");
        check(
            "x := in",
            "<in> expected an expression, found `in`; \
             `in` is a keyword; to use it as a name, put it in backticks",
        );
    }

    #[test]
    fn each_faulty_line_is_reported_once() {
        check(
            "x := ) );\ny := ;",
            "<)> expected an expression, found `)`\n<;> expected an expression, found `;`",
        );
    }
}
