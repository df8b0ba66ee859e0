//! Expressions of pGCL as text of pWhile.
//!
//! In `probably` every `a - b` is 0 where `a <= b`: on naturals and on reals, in statements and in
//! claims. It has no `int` and no minus sign. We read those too, and subtract them plainly.

use pslice_syntax::quote_name;
use rustc_hash::FxHashMap;

use super::lexicon::INFINITY;
use crate::text::{enclosed, similar_names};
use crate::tokens::{Result, Tokens, is_name, is_number};

/// What the translation must know of a value. An operation has the greatest sort of its operands,
/// unless it gives a condition.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sort {
    Unsigned,
    /// It computes with an `int` or a minus sign, so that subtraction does not stop at 0.
    Signed,
    Condition,
}

/// The sort of each declared name.
pub type Scope = FxHashMap<String, Sort>;

pub struct Expr {
    pub text: String,
    pub sort: Sort,
}

/// Binary operators, loosest first.
const LEVELS: [&[&str]; 5] =
    [&["||"], &["&"], &["=", "!=", "<", "<=", ">", ">="], &["+", "-"], &["*", "/", "%"]];
const COMPARISON: usize = 2;
pub const SUM: usize = 3;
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
        if level == LEVELS.len() {
            return Tokens::nested(self, Self::power);
        }
        self.chain(level, |reader, _| reader.read(level + 1))
    }

    /// Operands joined by the operators of `level`. `operand` is told the operator before it, which
    /// is empty for the first.
    pub fn chain(
        &mut self,
        level: usize,
        mut operand: impl FnMut(&mut Self, &str) -> Result<Expr>,
    ) -> Result<Expr> {
        let mut left = operand(self, "")?;
        // What opens before `left` is written at the end, or a long chain would be copied again and
        // again.
        let opening = if level == COMPARISON { "(" } else { "max(" };
        let (mut openings, mut has_operator) = (0, false);
        while LEVELS[level].contains(&self.tokens.peek()) {
            let operator = self.tokens.take();
            let right = operand(self, operator)?;
            // `a = b = c` compares `a = b` with the condition `c`. In pWhile it would be a chain.
            if level == COMPARISON && has_operator && right.sort == Sort::Condition {
                left.text += ")";
                openings += 1;
            }
            has_operator = true;
            left.sort =
                if level <= COMPARISON { Sort::Condition } else { left.sort.max(right.sort) };
            let space = if operator == "/" && is_number(&right.text) { "" } else { " " };
            left.text.extend([
                space,
                if operator == "&" { "&&" } else { operator },
                space,
                &right.text,
            ]);
            if operator == "-" && left.sort == Sort::Unsigned {
                left.text += ", 0)";
                openings += 1;
            }
        }
        if openings > 0 {
            left.text.insert_str(0, &opening.repeat(openings));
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
            sort: base.sort.max(exponent.sort),
        })
    }

    /// A number as pWhile spells it, where a digit must follow the point, unlike in `5.e-1`.
    fn number(&mut self) -> Result<String> {
        let span = self.tokens.span();
        let token = self.tokens.take();
        match token.split_once('.') {
            Some((_, rest)) if rest.contains('.') => {
                Err(self.tokens.source.error(span, "a number has at most one point"))
            }
            Some((whole, rest)) if !rest.starts_with(|c: char| c.is_ascii_digit()) => {
                Ok(format!("{whole}.0{rest}"))
            }
            _ => Ok(token.to_owned()),
        }
    }

    fn atom(&mut self) -> Result<Expr> {
        let (token, span) = (self.tokens.peek(), self.tokens.span());
        let condition = |text| Expr { text, sort: Sort::Condition };
        if let Some(&sort) = self.scope.get(token) {
            return Ok(Expr { text: quote_name(self.tokens.take()).into_owned(), sort });
        }
        match token {
            "true" | "false" => Ok(condition(self.tokens.take().to_owned())),
            "not" | "!" => {
                self.tokens.take();
                let operand = self.read(COMPARISON)?.text;
                Ok(condition(if self.scope.contains_key(&operand) {
                    format!("!{operand}")
                } else {
                    format!("!{}", enclosed(&operand))
                }))
            }
            "-" => {
                self.tokens.take();
                Ok(Expr { text: format!("-{}", self.read(LEVELS.len())?.text), sort: Sort::Signed })
            }
            "(" | "[" => {
                let closing = if self.tokens.take() == "(" { ")" } else { "]" };
                let inner = self.read(0)?;
                self.tokens.expect(closing)?;
                Ok(Expr {
                    text: format!("{token}{}{closing}", inner.text),
                    sort: if token == "(" { inner.sort } else { Sort::Unsigned },
                })
            }
            INFINITY => {
                let hint = "an upper bound, and its invariant, may have a summand `[G] * \\infty`";
                Err(self.tokens.source.error(span, "infinity is not supported here").help(hint))
            }
            _ if is_number(token) => Ok(Expr { text: self.number()?, sort: Sort::Unsigned }),
            _ if is_name(token) && self.tokens.ahead(1) == "(" => {
                Err(self.tokens.unsupported(&format!("`{token}(...)` in this place")))
            }
            _ if is_name(token) => {
                let hint = similar_names(token, self.scope.keys().map(String::as_str));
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

#[cfg(test)]
mod tests {
    use pslice_syntax::Source;

    use super::*;
    use crate::pgcl::lexicon::LEXICON;
    use crate::testing::said;

    /// Checks a translation in which `n` is a `nat`, `r` a `real`, `i` an `int` and `b` a `bool`.
    #[track_caller]
    fn check(text: &str, expected: &str) {
        use Sort::*;
        let names =
            [("n", Unsigned), ("r", Unsigned), ("in", Unsigned), ("i", Signed), ("b", Condition)];
        let scope = names.into_iter().map(|(name, sort)| (name.to_owned(), sort)).collect();
        let source = Source::new("test", text);
        let read =
            Reader { tokens: &mut Tokens::new(&source, LEXICON).unwrap(), scope: &scope }.read(0);
        assert_eq!(read.map_or_else(|error| said(&error), |expr| expr.text), expected);
    }

    #[test]
    fn each_subtraction_stops_at_zero() {
        check("n - 1", "max(n - 1, 0)");
        check("r - 0.5", "max(r - 0.5, 0)");
        check("n / 2 - 1/3", "max(n/2 - 1/3, 0)");
        check("n - 1 + r - 2", "max(max(n - 1, 0) + r - 2, 0)");
        check("[i < 0] - 2^(n - 1)", "max([i < 0] - 2^(max(n - 1, 0)), 0)");
        check("i < n - 1", "i < max(n - 1, 0)");
    }

    #[test]
    fn an_int_or_a_minus_sign_makes_a_subtraction_plain() {
        check("n - i - 1", "n - i - 1");
        check("2 * (i + 1) - n", "2 * (i + 1) - n");
        check("-1.0 - r", "-1.0 - r");
    }

    #[test]
    fn comparisons_of_conditions_group_to_the_left() {
        check("b = b = false", "(b = b) = false");
        check("n < 1 = b != (r < 1)", "((n < 1) = b) != (r < 1)");
        check("0 <= n < 2", "0 <= n < 2");
    }

    #[test]
    fn numbers_names_and_connectives_are_respelt() {
        check("1. + .5 + 5.e-1 + 007", "1.0 + .5 + 5.0e-1 + 007");
        check("1.2.3", "<1.2.3> a number has at most one point");
        check("not (n = in) & not n < 1", "!(n = `in`) && !(n < 1)");
        check("not (n) = (r)", "!((n) = (r))");
    }
}
