//! Text to tokens.

use crate::limits::{MAX_NESTING, MAX_TOKENS};
use crate::{Diagnostic, Remedy, Source, Span};

/// A kind of token. Its text is read back from the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[rustfmt::skip]
pub enum Token {
    Name, Number, String,
    Var, Param, Const, Pre, Post, Correctness, Bound,
    Skip, Observe, If, Then, Else, Choose, While, Do,
    Invariant, Terminates, Variant, In, As, By, With,
    True, False, Div,
    // These are names until `contextual.rs` has seen where they stand.
    Requires, Tick, Where, On, For, Assert, Within,
    /// A `[` that `contextual.rs` has seen to start an index.
    OpenIndex,
    OpenParen, CloseParen, OpenBracket, CloseBracket, OpenBrace, CloseBrace,
    Comma, Semicolon, Colon, Assign, Tilde, Dots, Question,
    Or, And, Not, Equal, NotEqual, Less, AtMost, Greater, AtLeast,
    Plus, Minus, Times, Slash, Percent, Caret,
    /// Text that is no token. The lexer has reported it.
    Invalid,
}

#[rustfmt::skip]
pub fn keyword(word: &str) -> Option<Token> {
    use Token::*;
    Some(match word {
        "var" => Var, "param" => Param, "const" => Const, "pre" => Pre, "post" => Post,
        "correctness" => Correctness, "bound" => Bound,
        "skip" => Skip, "observe" => Observe, "if" => If, "then" => Then, "else" => Else,
        "choose" => Choose, "while" => While, "do" => Do,
        "invariant" => Invariant, "terminates" => Terminates, "variant" => Variant,
        "in" => In, "as" => As, "by" => By, "with" => With,
        "true" => True, "false" => False, "div" => Div,
        _ => return None,
    })
}

/// The operator at the start of `rest`, and its length.
#[rustfmt::skip]
fn operator(rest: &str, first: char) -> Option<(Token, usize)> {
    use Token::*;
    let pair = match rest.get(..2) {
        Some(":=") => Some(Assign), Some("..") => Some(Dots), Some("||") => Some(Or),
        Some("&&") => Some(And), Some("==") => Some(Equal), Some("!=") => Some(NotEqual),
        Some("<=") => Some(AtMost), Some(">=") => Some(AtLeast),
        _ => None,
    };
    if let Some(token) = pair {
        return Some((token, 2));
    }
    let token = match first {
        '(' => OpenParen, ')' => CloseParen, '[' => OpenBracket, ']' => CloseBracket,
        '{' => OpenBrace, '}' => CloseBrace, ',' => Comma, ';' => Semicolon, ':' => Colon,
        '≔' => Assign, '~' | '∼' => Tilde, '…' => Dots, '∨' => Or, '∧' => And, '!' | '¬' => Not,
        '=' => Equal, '≠' => NotEqual, '<' => Less, '≤' => AtMost, '>' => Greater, '≥' => AtLeast,
        '+' => Plus, '-' | '−' | '–' => Minus, '*' | '·' | '⋅' | '×' => Times, '/' => Slash,
        '%' => Percent, '?' => Question, '^' => Caret,
        _ => return None,
    };
    Some((token, first.len_utf8()))
}

/// White space, and the invisible characters that editors leave behind.
pub fn is_space(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{feff}' | '\u{200b}')
}

pub fn starts_name(character: char) -> bool {
    character == '_' || unicode_ident::is_xid_start(character)
}

pub fn continues_name(character: char) -> bool {
    character != '·' && unicode_ident::is_xid_continue(character)
}

/// Text that is no token.
pub struct Fault {
    span: Span,
    message: String,
    hint: Hint,
}

enum Hint {
    None,
    Words(&'static str),
    Remedy(Remedy),
}

impl Fault {
    pub fn into_error(self, source: &Source) -> Diagnostic {
        let error = source.error(self.span, self.message);
        match self.hint {
            Hint::None => error,
            Hint::Words(words) => error.help(words),
            Hint::Remedy(remedy) => error.suggest(remedy),
        }
    }
}

/// Whether a comment, given with its delimiters, is `// pslice: keep`.
pub fn is_pin(comment: &str) -> bool {
    let words = comment.trim_matches(['/', '*']).trim_start();
    let directive = words.strip_prefix("pslice:").and_then(|rest| rest.split_whitespace().next());
    directive.is_some_and(|word| word.trim_end_matches(['.', ',', ':', ';']) == "keep")
}

#[derive(Default)]
pub struct Lexed {
    pub tokens: Vec<(usize, Token, usize)>,
    pub comments: Vec<Span>,
    pub faults: Vec<Fault>,
    /// A limit was passed, so the tokens are incomplete.
    pub abandoned: bool,
}

enum Piece {
    Token(Token),
    Space,
    Comment,
    Fault(String, Hint),
}

/// Splits `text`, which starts at `offset` in its source.
pub fn tokenize(text: &str, offset: usize) -> Lexed {
    use Token::*;
    let mut lexed = Lexed::default();
    let (mut position, mut depth) = (0, 0usize);
    while let Some(first) = text[position..].chars().next() {
        let (piece, length) = next_piece(&text[position..], first);
        let span = Span::new(offset + position, offset + position + length);
        position += length;
        let token = match piece {
            Piece::Space => continue,
            Piece::Comment => {
                lexed.comments.push(span);
                continue;
            }
            Piece::Fault(message, hint) => {
                lexed.faults.push(Fault { span, message, hint });
                Invalid
            }
            Piece::Token(token) => token,
        };
        lexed.tokens.push((span.start(), token, span.end()));
        match token {
            OpenParen | OpenBracket | OpenBrace => depth += 1,
            CloseParen | CloseBracket | CloseBrace => depth = depth.saturating_sub(1),
            _ => {}
        }
        let passed = if depth > MAX_NESTING {
            Some(format!("brackets nest deeper than the limit of {MAX_NESTING}"))
        } else {
            (lexed.tokens.len() > MAX_TOKENS)
                .then(|| format!("the program passes the limit of {MAX_TOKENS} tokens"))
        };
        if passed.is_some() || lexed.faults.len() > crate::limits::MAX_ERRORS {
            lexed.faults.extend(passed.map(|message| Fault { span, message, hint: Hint::None }));
            lexed.abandoned = true;
            break;
        }
    }
    lexed
}

fn next_piece(rest: &str, first: char) -> (Piece, usize) {
    let line = || rest.find(['\n', '\r']).unwrap_or(rest.len());
    let fault = |message: &str, hint, length| (Piece::Fault(message.to_owned(), hint), length);
    match first {
        _ if is_space(first) => (Piece::Space, first.len_utf8()),
        '/' if rest.starts_with("//") => (Piece::Comment, line()),
        '/' if rest.starts_with("/*") => match rest[2..].find("*/") {
            Some(end) => (Piece::Comment, end + 4),
            None => {
                fault("this comment is never closed", Hint::Words("end it with `*/`"), rest.len())
            }
        },
        '0'..='9' => (Piece::Token(Token::Number), number_length(rest)),
        '.' if rest[1..].starts_with(|c: char| c.is_ascii_digit()) => {
            (Piece::Token(Token::Number), number_length(rest))
        }
        '`' => match rest[1..].find(['`', '\n', '\r']) {
            Some(0) if rest.starts_with("``") => fault("a name cannot be empty", Hint::None, 2),
            Some(end) if rest[end + 1..].starts_with('`') => (Piece::Token(Token::Name), end + 2),
            _ => fault("this name has no closing backtick", Hint::None, line()),
        },
        '"' | '“' | '”' | '„' => match string_length(rest, first) {
            Some(length) => (Piece::Token(Token::String), length),
            None => fault("this string has no closing quote", Hint::None, line()),
        },
        '\'' | '‘' => {
            let closing = rest[..line()].char_indices().skip(1).find(|(_, c)| "'’".contains(*c));
            let length = closing.map_or(first.len_utf8(), |(at, quote)| at + quote.len_utf8());
            let hint = Hint::Words("write a value in double quotes");
            fault("single quotes have no meaning", hint, length)
        }
        '#' => fault("`#` has no meaning", Hint::Words("a comment starts with `//`"), line()),
        _ if starts_name(first) => {
            let length = rest.find(|c| !continues_name(c)).unwrap_or(rest.len());
            (Piece::Token(keyword(&rest[..length]).unwrap_or(Token::Name)), length)
        }
        _ => match operator(rest, first) {
            Some((token, length)) => (Piece::Token(token), length),
            None => {
                let hint = match first {
                    '&' => Hint::Words("\"and\" is written `&&`"),
                    '|' => Hint::Remedy(Remedy::AddEvidence),
                    _ => Hint::None,
                };
                fault(&format!("`{}` has no meaning", first.escape_debug()), hint, first.len_utf8())
            }
        },
    }
}

fn number_length(rest: &str) -> usize {
    let digits_from = |at: usize| rest.bytes().skip(at).take_while(u8::is_ascii_digit).count();
    let mut length = digits_from(0);
    if rest[length..].starts_with('.') && digits_from(length + 1) > 0 {
        length += 1 + digits_from(length + 1);
    }
    if rest[length..].starts_with(['e', 'E']) {
        let exponent = length + 1 + usize::from(rest[length + 1..].starts_with(['+', '-']));
        if digits_from(exponent) > 0 {
            length = exponent + digits_from(exponent);
        }
    }
    length
}

fn string_length(rest: &str, opening: char) -> Option<usize> {
    let mut escaped = false;
    for (at, character) in rest.char_indices().skip(1) {
        match character {
            '\n' | '\r' => return None,
            _ if escaped => escaped = false,
            '\\' => escaped = true,
            '"' => return Some(at + 1),
            '”' | '“' if opening != '"' => return Some(at + character.len_utf8()),
            _ => {}
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn check(text: &str, expected: &str) {
        let Lexed { tokens, faults, .. } = tokenize(text, 0);
        let mut words: Vec<String> =
            tokens.iter().map(|(_, token, _)| format!("{token:?}")).collect();
        words.extend(faults.into_iter().map(|fault| format!("({})", fault.message)));
        assert_eq!(words.join(" "), expected);
    }

    #[test]
    fn a_number_ends_where_a_range_or_a_name_starts() {
        check("1.5e-3 .5", "Number Number");
        check("1..2", "Number Dots Number");
        check("1e", "Number Name");
    }

    #[test]
    fn a_keyword_in_backticks_is_a_name() {
        check("if `if` iffy größe", "If Name Name Name");
        check("a·b", "Name Times Name");
    }

    #[test]
    fn symbols_have_several_spellings() {
        check(":= ≔ = == ≤ ∧ −", "Assign Assign Equal Equal AtMost And Minus");
        check("\"a\\\"b\" “c”", "String String");
        check("a // b\n/* c */ d", "Name Name");
    }

    #[test]
    fn what_is_no_token_is_reported_and_passed_over() {
        check("a $ b", "Name Invalid Name (`$` has no meaning)");
        check("\"a\nb", "Invalid Name (this string has no closing quote)");
        check("``", "Invalid (a name cannot be empty)");
        check("/* a", "Invalid (this comment is never closed)");
    }
}
