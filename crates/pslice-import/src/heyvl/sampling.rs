//! The built-in distributions.

use pslice_syntax::Span;

use super::expression;
use super::scope::Scope;
use super::value::{States, Type};
use crate::tokens::{Result, Tokens};

/// The call of a built-in distribution.
pub struct Sampling {
    /// In pWhile.
    pub distribution: String,
    /// Each variable in it, with its place.
    pub read: Vec<(usize, Span)>,
    /// Whether a probability may pass 1, which Caesar takes at its word. A constant one that does is
    /// refused as pWhile.
    pub may_exceed_one: bool,
}

/// Reads the call that [`expression::starts_sampling`] has found, for a target of the type `wanted`.
pub fn read<'a>(tokens: &mut Tokens<'a>, scope: &Scope<'a>, wanted: Type) -> Result<Sampling> {
    let (start, name) = (tokens.span(), tokens.take());
    if (name == "unif") == (wanted == Type::Bool) {
        return Err(tokens.source.error(start, format!("`{name}` does not give {wanted:?}")));
    }
    tokens.expect("(")?;
    let sampling = if name == "flip" {
        let chance = expression::read(tokens, scope, Type::UReal)?;
        Sampling {
            distribution: format!("bernoulli({})", chance.finite_text(tokens.source)?),
            may_exceed_one: !chance.read.is_empty() || chance.value.undefined != States::None,
            read: chance.read,
        }
    } else {
        let first = natural(tokens)?;
        tokens.expect(",")?;
        let second = natural(tokens)?;
        let is_zero = |digits: &str| digits.bytes().all(|digit| digit == b'0');
        let distribution = match name {
            "unif" => format!("uniform({first}, {second})"),
            _ if is_zero(first) && is_zero(second) => {
                let call = start.to(tokens.span());
                return Err(tokens.source.error(call, "the odds of `ber` cannot both be 0"));
            }
            _ => format!("bernoulli({first} / ({first} + {second}))"),
        };
        Sampling { distribution, read: Vec::new(), may_exceed_one: false }
    };
    tokens.expect(")").map(|()| sampling)
}

fn natural<'a>(tokens: &mut Tokens<'a>) -> Result<&'a str> {
    let token = tokens.peek();
    match !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_digit()) {
        true => Ok(tokens.take()),
        false => Err(tokens.unexpected("a natural number")),
    }
}
