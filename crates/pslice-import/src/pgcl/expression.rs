//! Expressions of pGCL as text of pWhile.

use pslice_syntax::{did_you_mean, quote_name};
use rustc_hash::FxHashMap;

use super::tokens::{Result, Tokens, is_name, is_number};

/// Each declared name, and whether it is a `nat`.
pub type Scope = FxHashMap<String, bool>;

pub struct Expr {
    pub text: String,
    /// Subtraction stops at zero when both sides are.
    pub is_nat: bool,
}

/// Binary operators, loosest first.
const LEVELS: [&[&str]; 5] =
    [&["||"], &["&"], &["=", "!=", "<", "<=", ">", ">="], &["+", "-"], &["*", "/", "%"]];
const COMPARISON: usize = 2;
pub const PRODUCT: usize = 4;

pub struct Reader<'a, 's> {
    pub tokens: &'a mut Tokens<'s>,
    pub scope: &'a Scope,
}

impl<'s> AsMut<Tokens<'s>> for Reader<'_, 's> {
    fn as_mut(&mut self) -> &mut Tokens<'s> {
        self.tokens
    }
}

impl Reader<'_, '_> {
    /// An expression whose operators are those of `level` and tighter.
    pub fn read(&mut self, level: usize) -> Result<Expr> {
        let Some(operators) = LEVELS.get(level) else { return Tokens::nested(self, Self::power) };
        let mut left = self.read(level + 1)?;
        // Each `max(` is written once at the end, or a long difference would be copied again and again.
        let mut truncations = 0;
        while operators.contains(&self.tokens.peek()) {
            let operator = self.tokens.take();
            let right = self.read(level + 1)?;
            left.is_nat &= right.is_nat && level > COMPARISON && operator != "/";
            let space = if operator == "/" && is_number(&right.text) { "" } else { " " };
            left.text.extend([
                space,
                if operator == "&" { "&&" } else { operator },
                space,
                &right.text,
            ]);
            if operator == "-" && left.is_nat {
                left.text += ", 0)";
                truncations += 1;
            }
        }
        if truncations > 0 {
            left.text.insert_str(0, &"max(".repeat(truncations));
        }
        Ok(left)
    }

    fn power(&mut self) -> Result<Expr> {
        let base = self.atom()?;
        if !self.tokens.eat("^") {
            return Ok(base);
        }
        let exponent = self.read(LEVELS.len())?;
        Ok(Expr {
            text: format!("{}^{}", base.text, exponent.text),
            is_nat: base.is_nat && exponent.is_nat,
        })
    }

    fn atom(&mut self) -> Result<Expr> {
        let (token, span) = (self.tokens.peek(), self.tokens.span());
        let other = |text| Expr { text, is_nat: false };
        if let Some(&is_nat) = self.scope.get(token) {
            return Ok(Expr { text: quote_name(self.tokens.take()).into_owned(), is_nat });
        }
        match token {
            "true" | "false" => Ok(other(self.tokens.take().to_owned())),
            "not" | "!" => {
                self.tokens.take();
                let operand = self.read(COMPARISON)?.text;
                Ok(other(if is_enclosed(&operand) || self.scope.contains_key(&operand) {
                    format!("!{operand}")
                } else {
                    format!("!({operand})")
                }))
            }
            "-" => {
                self.tokens.take();
                Ok(other(format!("-{}", self.read(LEVELS.len())?.text)))
            }
            "(" | "[" => {
                let closing = if self.tokens.take() == "(" { ")" } else { "]" };
                let inner = self.read(0)?;
                self.tokens.expect(closing)?;
                Ok(Expr {
                    text: format!("{token}{}{closing}", inner.text),
                    is_nat: inner.is_nat || token == "[",
                })
            }
            "\\infty" | "∞" => {
                Err(self.tokens.unsupported("infinity").help("expectations lie between 0 and 1"))
            }
            _ if is_number(token) => Ok(Expr {
                is_nat: token.bytes().all(|byte| byte.is_ascii_digit()),
                text: self.tokens.take().to_owned(),
            }),
            _ if is_name(token) && self.tokens.ahead(1) == "(" => {
                Err(self.tokens.unsupported(&format!("`{token}(...)` in this place")))
            }
            _ if is_name(token) => {
                let hint = did_you_mean(token, self.scope.keys().map(String::as_str), |name| {
                    format!("`{name}`")
                });
                Err(self
                    .tokens
                    .source
                    .error(span, format!("`{token}` is not declared"))
                    .maybe_help(hint))
            }
            _ => Err(self.tokens.unexpected("an expression")),
        }
    }
}

/// Whether the parenthesis that opens `text` is the one that closes it.
fn is_enclosed(text: &str) -> bool {
    let mut depth = 0;
    let closes = |byte: u8| {
        depth += i64::from(byte == b'(') - i64::from(byte == b')');
        depth == 0
    };
    text.bytes().position(closes) == Some(text.len() - 1)
}
