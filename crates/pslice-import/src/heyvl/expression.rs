//! Expressions of HeyVL, with the types that decide where a difference stops at 0.

use pslice_syntax::{Diagnostic, Source, Span};

use super::lexicon::is_numeral;
use super::scope::Scope;
use super::value::{States, Type, Value, as_operand};
use crate::text::{similar_names, unwrapped};
use crate::tokens::{Result, Tokens, is_name, is_number};

const EQUALITIES: &[&str] = &["==", "!="];
const ORDERINGS: &[&str] = &["<", "<=", ">", ">="];
/// Binary operators, loosest first.
const LEVELS: [&[&str]; 7] =
    [&["||"], &["&&"], EQUALITIES, ORDERINGS, &["⊓", "⊔"], &["+", "-"], &["*", "/", "%"]];
const IMPLICATIONS: [&str; 6] = ["==>", "<==", "→", "←", "↘", "↖"];

const DISTRIBUTIONS: [&str; 3] = ["ber", "flip", "unif"];

/// Writing out where a value is infinite can double its text at each operator.
const MOST_BYTES: usize = 1 << 20;

struct Reader<'r, 'a> {
    tokens: &'r mut Tokens<'a>,
    scope: &'r Scope<'a>,
    /// Each variable that was read, with its place.
    read: Vec<(usize, Span)>,
    divisor_that_changes: Option<Span>,
    has_real_operand: bool,
}

/// An expression, with what a statement or a clause must know of it.
pub struct Expression {
    pub value: Value,
    pub span: Span,
    /// Each variable in it, with its place.
    pub read: Vec<(usize, Span)>,
    /// A divisor that mentions more than the inputs.
    pub divisor_that_changes: Option<Span>,
    /// Whether a variable that is `real` in pWhile stands in it outside all conditions.
    pub has_real_operand: bool,
}

impl Expression {
    /// Its text, for a place that takes no infinite value.
    pub fn finite_text(&self, source: &Source) -> Result<String> {
        match self.value.infinite {
            States::None => Ok(unwrapped(&self.value.text).to_owned()),
            _ => Err(source
                .error(self.span, "a value that may be infinite, in this place, is not supported")),
        }
    }
}

impl<'a> AsMut<Tokens<'a>> for Reader<'_, 'a> {
    fn as_mut(&mut self) -> &mut Tokens<'a> {
        self.tokens
    }
}

/// Reads an expression that fits the type `wanted`.
pub fn read<'a>(tokens: &mut Tokens<'a>, scope: &Scope<'a>, wanted: Type) -> Result<Expression> {
    let start = tokens.span();
    let mut reader = Reader {
        tokens,
        scope,
        read: Vec::new(),
        divisor_that_changes: None,
        has_real_operand: false,
    };
    let value = reader.fitting(wanted)?;
    let Reader { read, divisor_that_changes, has_real_operand, .. } = reader;
    let span = start.to(tokens.previous());
    Ok(Expression { value, span, read, divisor_that_changes, has_real_operand })
}

/// Whether the call of a built-in distribution comes next. A declaration of the same name hides it.
pub fn starts_sampling(tokens: &Tokens, scope: &Scope) -> bool {
    let name = tokens.peek();
    DISTRIBUTIONS.contains(&name) && tokens.ahead(1) == "(" && scope.hiding(name).is_none()
}

/// Whether Caesar 3, which groups operators to the right, and Caesar 4 agree on `a first b second c`.
fn groups_either_way(first: &str, second: &str) -> bool {
    first == second && ["||", "&&", "⊓", "⊔", "+", "*"].contains(&first)
        || (first, second) == ("*", "/")
}

impl<'a> Reader<'_, 'a> {
    fn error_from(&self, start: Span, message: impl Into<String>) -> Diagnostic {
        self.tokens.source.error(start.to(self.tokens.previous()), message)
    }

    fn fitting(&mut self, wanted: Type) -> Result<Value> {
        let had_real_operand = self.has_real_operand;
        let (start, value) = (self.tokens.span(), self.whole()?);
        if value.ty == Type::Bool {
            self.has_real_operand = had_real_operand;
        }
        match value.ty <= wanted {
            true => Ok(value),
            false => {
                Err(self
                    .error_from(start, format!("expected {wanted:?}, but this is {:?}", value.ty)))
            }
        }
    }

    fn whole(&mut self) -> Result<Value> {
        let (value, _) = self.level(0)?;
        match self.tokens.peek() {
            operator if IMPLICATIONS.contains(&operator) => {
                Err(self.tokens.unsupported(&format!("the operator `{operator}`")))
            }
            _ => Ok(value),
        }
    }

    /// An expression whose operators are those of `level` and tighter, and the last one of `level`.
    fn level(&mut self, level: usize) -> Result<(Value, Option<&'a str>)> {
        let Some(&operators) = LEVELS.get(level) else {
            return Ok((Tokens::nested(self, Self::term)?, None));
        };
        // Caesar 3 has all comparisons on one level. So it agrees on `a == b < c`, not on `a < b == c`.
        let is_equality = operators == EQUALITIES;
        let (start, (mut left, tighter)) = (self.tokens.span(), self.level(level + 1)?);
        let mut earlier = tighter.filter(|_| is_equality);
        while operators.contains(&self.tokens.peek()) && !self.tokens.follows_semicolon() {
            let (place, operator) = (self.tokens.span(), self.tokens.take());
            if let Some(earlier) =
                earlier.replace(operator).filter(|earlier| !groups_either_way(earlier, operator))
            {
                let message =
                    format!("Caesar's versions differ on how `{earlier}` and `{operator}` group");
                return Err(self.tokens.source.error(place, message).help("add parentheses"));
            }
            let (right_start, known) = (self.tokens.span(), self.read.len());
            let (mut right, tighter) = self.level(level + 1)?;
            if is_equality && tighter.is_some() {
                // In pWhile, comparisons would chain.
                right.text = as_operand(right.text);
            }
            if ["/", "%"].contains(&operator)
                && self.read[known..].iter().any(|&(read, _)| !self.scope.all[read].is_input)
            {
                self.divisor_that_changes = Some(right_start.to(self.tokens.previous()));
            }
            left =
                apply(operator, left, right).map_err(|message| self.error_from(start, message))?;
            self.require_short(&left, start)?;
        }
        Ok((left, earlier))
    }

    fn require_short(&self, value: &Value, start: Span) -> Result<()> {
        if value.length() > MOST_BYTES {
            return Err(self.error_from(
                start,
                format!("as pWhile, this passes the limit of {MOST_BYTES} bytes"),
            ));
        }
        Ok(())
    }

    fn term(&mut self) -> Result<Value> {
        let (start, token) = (self.tokens.span(), self.tokens.peek());
        match token {
            "inf" | "sup" | "forall" | "exists" | "let" => {
                return Err(self.tokens.unsupported(&format!("`{token}`")));
            }
            "ite" | "true" | "false" | "∞" | "(" | "[" | "!" | "~" | "?" => {
                _ = self.tokens.take()
            }
            _ if starts_sampling(self.tokens, self.scope) => {
                return Err(self
                    .tokens
                    .source
                    .error(start, format!("`{token}` must be all of a right-hand side")));
            }
            _ if is_name(token) && self.tokens.ahead(1) == "(" => {
                let hiding = self.scope.hiding(token).filter(|_| DISTRIBUTIONS.contains(&token));
                let hint =
                    hiding.map(|kind| format!("the {kind} `{token}` hides the built-in one"));
                let refusal = self.tokens.unsupported(&format!("the call of `{token}`"));
                return Err(refusal.maybe_help(hint));
            }
            _ if is_name(token) => return self.variable(),
            _ if is_numeral(token) => {
                let ty = if token.contains('.') { Type::UReal } else { Type::UInt };
                return Ok(Value::plain(ty, self.tokens.take()));
            }
            _ => return Err(self.tokens.unexpected("an expression")),
        }
        let value = match token {
            "true" | "false" => Value::plain(Type::Bool, token),
            "∞" => Value::embedding(States::All, States::None),
            "ite" => self.conditional(start)?,
            "(" => {
                let inner = self.whole()?;
                self.tokens.expect(")")?;
                Value { text: as_operand(inner.text), ..inner }
            }
            "[" => {
                let condition = self.fitting(Type::Bool)?;
                self.tokens.expect("]")?;
                Value {
                    ty: Type::EUReal,
                    text: format!("[{}]", unwrapped(&condition.text)),
                    ..condition
                }
            }
            _ => {
                let had_real_operand = self.has_real_operand;
                let operand = Tokens::nested(self, Self::term)?;
                self.has_real_operand = had_real_operand;
                match (token, operand.ty) {
                    ("?", Type::Bool) => {
                        Value::embedding(States::of(&operand.text), operand.undefined)
                    }
                    ("!" | "~", Type::Bool) => {
                        Value { text: format!("!{}", operand.text), ..operand }
                    }
                    ("!", Type::EUReal) => {
                        Value::embedding(operand.nonzero().not(), operand.undefined)
                    }
                    ("~", Type::EUReal) => {
                        Value::embedding(operand.infinite.not(), operand.undefined)
                    }
                    (_, ty) => {
                        return Err(
                            self.error_from(start, format!("`{token}` does not take {ty:?}"))
                        );
                    }
                }
            }
        };
        self.require_short(&value, start).map(|()| value)
    }

    fn variable(&mut self) -> Result<Value> {
        let (span, place) = (self.tokens.span(), find(self.tokens, self.scope)?);
        self.read.push((place, span));
        self.has_real_operand |= self.scope.all[place].ty.in_pwhile() == "real";
        Ok(Value::plain(self.scope.all[place].ty, &self.scope.all[place].name))
    }

    fn conditional(&mut self, start: Span) -> Result<Value> {
        self.tokens.expect("(")?;
        let condition = self.fitting(Type::Bool)?;
        let mut arm = || self.tokens.expect(",").and_then(|()| self.whole());
        let (then, otherwise) = (arm()?, arm()?);
        self.tokens.expect(")")?;
        let ty =
            common_type(&then, &otherwise).map_err(|message| self.error_from(start, message))?;
        let holds = States::of(&condition.text);
        let by_arm = |a: &States, b: &States| holds.and(a).or(&holds.not().and(b));
        Ok(Value {
            ty,
            text: as_operand(holds.choose(&then.text, &otherwise.text)),
            infinite: by_arm(&then.infinite, &otherwise.infinite),
            undefined: condition.undefined.or(&by_arm(&then.undefined, &otherwise.undefined)),
        })
    }
}

/// Takes a name, and gives the place of its variable.
pub fn find<'a>(tokens: &mut Tokens<'a>, scope: &Scope<'a>) -> Result<usize> {
    let (span, name) = (tokens.span(), tokens.name()?);
    scope.find(name).ok_or_else(|| {
        let hint = similar_names(name, scope.names());
        tokens.source.error(span, format!("`{name}` is not declared here")).maybe_help(hint)
    })
}

fn common_type(left: &Value, right: &Value) -> std::result::Result<Type, String> {
    match left.ty.partial_cmp(&right.ty) {
        Some(order) => Ok(if order.is_le() { right.ty } else { left.ty }),
        None => Err(format!("{:?} and {:?} do not mix", left.ty, right.ty)),
    }
}

fn apply(operator: &str, left: Value, right: Value) -> std::result::Result<Value, String> {
    let ty = match operator {
        "/" => [Type::UReal, Type::Real]
            .into_iter()
            .find(|&ty| left.ty <= ty && right.ty <= ty)
            .ok_or("`/` takes finite numbers")?,
        _ => common_type(&left, &right)?,
    };
    if !EQUALITIES.contains(&operator) && (ty == Type::Bool) != ["&&", "||"].contains(&operator) {
        return Err(format!("`{operator}` does not take {ty:?}"));
    }
    let (infinite, mut undefined) =
        (left.infinite.or(&right.infinite), left.undefined.or(&right.undefined));
    match operator {
        "*" => return Ok(left.times(right, ty)),
        "⊓" => return Ok(left.meet(right, ty)),
        "⊔" => return Ok(left.join(right, ty)),
        "+" if left.is_two_valued() => return Ok(Value { ty, infinite, undefined, ..right }),
        "+" if right.is_two_valued() => return Ok(Value { ty, infinite, undefined, ..left }),
        "+" => {}
        _ if infinite != States::None => {
            return Err(format!("`{operator}` on a value that may be infinite is not supported"));
        }
        "&&" => undefined = left.undefined_with(&right, |value| States::of(&value.text)),
        "||" => undefined = left.undefined_with(&right, |value| States::of(&value.text).not()),
        "/" | "%" => undefined = undefined.or(&right.nonzero().not()),
        _ => {}
    }
    let written = if operator == "==" { "=" } else { operator };
    let is_comparison = EQUALITIES.contains(&operator) || ORDERINGS.contains(&operator);
    let is_bare_fraction = |text: &str| is_number(text) && text.contains('/');
    let text = match operator {
        // Without parentheses, only its numerator would be the divisor.
        "/" | "%" if is_bare_fraction(&right.text) => {
            format!("{} {operator} ({})", left.text, right.text)
        }
        "-" if ty.is_unsigned() => format!("max({} - {}, 0)", left.text, right.text),
        "/" if is_number(&left.text) && is_number(&right.text) => left.text + "/" + &right.text,
        _ => left.text + " " + written + " " + &right.text,
    };
    Ok(Value { ty: if is_comparison { Type::Bool } else { ty }, text, infinite, undefined })
}
