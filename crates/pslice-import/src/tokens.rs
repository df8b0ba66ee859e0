//! The tokens of a program in pGCL or HeyVL.

use pslice_syntax::limits::{MAX_NESTING, MAX_TOKENS};
use pslice_syntax::{Diagnostic, Source, Span, deeper};

use crate::text::is_space;

pub type Result<T> = std::result::Result<T, Diagnostic>;

/// What differs between the languages.
#[derive(Clone, Copy)]
pub struct Lexicon {
    /// The bytes of the comment with which a text starts, if it starts with one.
    pub comment_length: fn(&str) -> Option<usize>,
    /// The bytes of the token with which a text starts, given its first character.
    pub token_length: fn(&str, char) -> usize,
    pub usual_spelling: fn(&str) -> &str,
}

#[derive(Clone, Copy)]
struct Token {
    span: Span,
    /// A semicolon is no token: `probably` ignores it wherever it stands, and HeyVL needs none.
    follows_semicolon: bool,
    /// Whether it is a `(` with a `:` before its `)`.
    encloses_colon: bool,
}

pub struct Tokens<'a> {
    pub source: &'a Source,
    lexicon: Lexicon,
    /// Ends with an empty token.
    tokens: Vec<Token>,
    next: usize,
    /// The comments not yet taken, the next one last.
    pub comments: Vec<Span>,
    depth: usize,
}

pub fn is_name(token: &str) -> bool {
    token.starts_with(|c: char| c.is_alphabetic() || c == '_')
}

pub fn is_number(token: &str) -> bool {
    token.trim_start_matches('.').starts_with(|c: char| c.is_ascii_digit())
}

/// Sets [`Token::encloses_colon`] in one pass, as looking ahead from each `(` would be quadratic.
fn mark_enclosed_colons(source: &Source, tokens: &mut [Token]) {
    // The open parentheses that are not yet marked. They are the innermost of all open ones.
    let mut unmarked = Vec::new();
    for index in 0..tokens.len() {
        match source.snippet(tokens[index].span) {
            "(" => unmarked.push(index),
            ")" => _ = unmarked.pop(),
            ":" => {
                for open in unmarked.drain(..) {
                    tokens[open].encloses_colon = true;
                }
            }
            _ => {}
        }
    }
}

impl<'a> Tokens<'a> {
    pub fn new(source: &'a Source, lexicon: Lexicon) -> Result<Tokens<'a>> {
        let (text, mut tokens, mut comments) = (source.text(), Vec::new(), Vec::new());
        let mut follows_semicolon = false;
        let mut rest = text.trim_start_matches(is_space);
        while let Some(first) = rest.chars().next() {
            let comment = (lexicon.comment_length)(rest);
            let length = comment.unwrap_or_else(|| (lexicon.token_length)(rest, first));
            let span = Span::new(text.len() - rest.len(), text.len() - rest.len() + length);
            if comment.is_some() {
                comments.push(span);
            } else if first == ';' {
                follows_semicolon = true;
            } else {
                tokens.push(Token { span, follows_semicolon, encloses_colon: false });
                follows_semicolon = false;
            }
            if tokens.len() > MAX_TOKENS {
                return Err(source
                    .error(span, format!("the program passes the limit of {MAX_TOKENS} tokens")));
            }
            rest = rest[length..].trim_start_matches(is_space);
        }
        let end = Span::new(text.len(), text.len());
        tokens.push(Token { span: end, follows_semicolon, encloses_colon: false });
        mark_enclosed_colons(source, &mut tokens);
        comments.reverse();
        Ok(Tokens { source, lexicon, tokens, next: 0, comments, depth: 0 })
    }

    /// The token `ahead` places on, with its other spellings folded. Empty at the end.
    pub fn ahead(&self, ahead: usize) -> &'a str {
        let token = self.tokens.get(self.next + ahead);
        (self.lexicon.usual_spelling)(token.map_or("", |token| self.source.snippet(token.span)))
    }

    pub fn peek(&self) -> &'a str {
        self.ahead(0)
    }

    /// Whether `token` is among those not yet taken.
    pub fn has_ahead(&self, token: &str) -> bool {
        (0..self.tokens.len() - self.next).any(|ahead| self.ahead(ahead) == token)
    }

    /// The place after the token that is `start` places on, or if that opens a bracket, after the
    /// one that closes it.
    pub fn past_group(&self, start: usize) -> usize {
        let (mut ahead, mut depth) = (start, 0);
        loop {
            match self.ahead(ahead) {
                "" => return ahead,
                "(" | "[" | "{" => depth += 1,
                ")" | "]" | "}" => depth -= 1,
                _ => {}
            }
            ahead += 1;
            if depth <= 0 {
                return ahead;
            }
        }
    }

    pub fn span(&self) -> Span {
        self.tokens[self.next].span
    }

    /// Whether a semicolon stands before the next token.
    pub fn follows_semicolon(&self) -> bool {
        self.tokens[self.next].follows_semicolon
    }

    /// Whether a parenthesis opens here around outcomes, as in `(1 : 1/2 + 2 : 1/2)`.
    pub fn opens_outcomes(&self) -> bool {
        self.tokens[self.next].encloses_colon
    }

    /// The span of the token last taken.
    pub fn previous(&self) -> Span {
        self.tokens[self.next.saturating_sub(1)].span
    }

    pub fn take(&mut self) -> &'a str {
        let token = self.peek();
        self.next += usize::from(!token.is_empty());
        token
    }

    /// Takes `count` tokens, or all that are left.
    pub fn skip(&mut self, count: usize) {
        self.next = (self.next + count).min(self.tokens.len() - 1);
    }

    pub fn eat(&mut self, token: &str) -> bool {
        self.peek() == token && !self.take().is_empty()
    }

    pub fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.unexpected(&format!("`{token}`"))) }
    }

    pub fn name(&mut self) -> Result<&'a str> {
        if is_name(self.peek()) { Ok(self.take()) } else { Err(self.unexpected("a name")) }
    }

    pub fn unexpected(&self, wanted: &str) -> Diagnostic {
        match self.peek().chars().take(40).collect::<String>() {
            found if found.is_empty() => self
                .source
                .error(self.previous(), format!("the text ends where {wanted} should follow")),
            found => self
                .source
                .error(self.span(), format!("expected {wanted}, found `{found}`"))
                .blame_decimal_comma(),
        }
    }

    pub fn unsupported(&self, what: &str) -> Diagnostic {
        self.source.error(self.span(), format!("{what} is not supported"))
    }

    /// Reads something nested one level deeper.
    pub fn nested<Owner: AsMut<Self>, T>(
        owner: &mut Owner,
        read: impl FnOnce(&mut Owner) -> Result<T>,
    ) -> Result<T> {
        let tokens = owner.as_mut();
        if tokens.depth >= MAX_NESTING {
            return Err(tokens.source.error(
                tokens.span(),
                format!("this nests deeper than the limit of {MAX_NESTING}"),
            ));
        }
        tokens.depth += 1;
        let result = deeper(|| read(owner));
        owner.as_mut().depth -= 1;
        result
    }

    /// Whether the block that starts here is followed by `[`, and so opens a choice.
    pub fn opens_choice(&self) -> bool {
        self.ahead(self.past_group(0)) == "["
    }
}
