//! HeyVL's values in terms of pWhile, which has no infinity and gives `x / 0` a fixed value.

use std::cmp::Ordering;

use pslice_number::Number;

use crate::text::{is_enclosed, unwrapped};

/// A type of HeyVL.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Bool,
    UInt,
    Int,
    UReal,
    Real,
    EUReal,
}

impl Type {
    pub fn named(name: &str) -> Option<Type> {
        Some(match name {
            "Bool" => Type::Bool,
            "UInt" | "Uint" => Type::UInt,
            "Int" => Type::Int,
            "UReal" => Type::UReal,
            "Real" => Type::Real,
            "EUReal" | "Realplus" => Type::EUReal,
            _ => return None,
        })
    }

    pub fn in_pwhile(self) -> &'static str {
        match self {
            Type::Bool => "bool",
            Type::UInt => "nat",
            Type::Int => "int",
            Type::UReal | Type::Real | Type::EUReal => "real",
        }
    }

    /// Whether a difference stops at 0.
    pub fn is_unsigned(self) -> bool {
        self <= Type::EUReal
    }
}

/// A type is less than those that it is cast to by itself.
impl PartialOrd for Type {
    fn partial_cmp(&self, other: &Type) -> Option<Ordering> {
        use Type::*;
        let is_less = |a, b| {
            matches!(
                (a, b),
                (UInt, Int | UReal | Real | EUReal) | (Int | UReal, Real) | (UReal, EUReal)
            )
        };
        match (*self, *other) {
            (a, b) if a == b => Some(Ordering::Equal),
            (a, b) if is_less(a, b) => Some(Ordering::Less),
            (a, b) => is_less(b, a).then_some(Ordering::Greater),
        }
    }
}

/// Some states, as a condition of pWhile.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum States {
    None,
    All,
    Where(String),
}

impl States {
    pub fn of(condition: &str) -> States {
        match unwrapped(condition) {
            "false" => States::None,
            "true" => States::All,
            condition => States::Where(condition.to_owned()),
        }
    }

    pub fn text(&self) -> &str {
        match self {
            States::None => "false",
            States::All => "true",
            States::Where(condition) => condition,
        }
    }

    pub fn not(&self) -> States {
        match self {
            States::None => States::All,
            States::All => States::None,
            States::Where(condition) => {
                match condition.strip_prefix('!').filter(|rest| is_enclosed(rest)) {
                    Some(negated) => States::of(negated),
                    None => States::Where(format!("!({condition})")),
                }
            }
        }
    }

    pub fn and(&self, other: &States) -> States {
        let operand =
            |text: &str| if text.contains("||") { format!("({text})") } else { text.to_owned() };
        match (self, other) {
            (States::None, _) | (_, States::None) => States::None,
            (States::All, states) | (states, States::All) => states.clone(),
            (States::Where(a), States::Where(b)) => {
                States::Where(format!("{} && {}", operand(a), operand(b)))
            }
        }
    }

    pub fn or(&self, other: &States) -> States {
        match (self, other) {
            (States::All, _) | (_, States::All) => States::All,
            (States::None, states) | (states, States::None) => states.clone(),
            (States::Where(a), States::Where(b)) => States::Where(format!("{a} || {b}")),
        }
    }

    /// The text of `then` in these states, and of `otherwise` in the others.
    pub fn choose(&self, then: &str, otherwise: &str) -> String {
        match self {
            States::None => otherwise.to_owned(),
            States::Where(condition) if then != otherwise => {
                format!("ite({condition}, {then}, {otherwise})")
            }
            States::All | States::Where(_) => then.to_owned(),
        }
    }
}

/// An expression of HeyVL.
#[derive(Clone, Debug)]
pub struct Value {
    pub ty: Type,
    /// What it is where it is finite.
    pub text: String,
    pub infinite: States,
    /// Where it rests on a division by zero, to which Caesar may give any value.
    pub undefined: States,
}

impl Value {
    pub fn plain(ty: Type, text: impl Into<String>) -> Value {
        Value { ty, text: text.into(), infinite: States::None, undefined: States::None }
    }

    /// Infinite in `states`, and 0 elsewhere.
    pub fn embedding(states: States, undefined: States) -> Value {
        Value { infinite: states, undefined, ..Value::plain(Type::EUReal, "0") }
    }

    /// Whether it is plainly 0 wherever it is finite.
    pub fn is_two_valued(&self) -> bool {
        unwrapped(&self.text) == "0"
    }

    /// Where it is not 0.
    pub fn nonzero(&self) -> States {
        match self.text.parse::<Number>() {
            _ if self.is_two_valued() => self.infinite.clone(),
            Ok(number) if !number.is_zero() => States::All,
            _ => self.infinite.or(&States::Where(format!("{} != 0", self.text))),
        }
    }

    /// The bytes of all its parts.
    pub fn length(&self) -> usize {
        self.text.len() + self.infinite.text().len() + self.undefined.text().len()
    }

    /// Where an operation is undefined whose result is fixed if either operand is outside `matters`.
    pub fn undefined_with(&self, other: &Value, matters: impl Fn(&Value) -> States) -> States {
        let through = |a: &Value, b: &Value| match a.undefined {
            States::None => States::None,
            _ => a.undefined.and(&b.undefined.or(&matters(b))),
        };
        through(self, other).or(&through(other, self))
    }

    /// The product, where 0 times infinity is 0.
    pub fn times(self, other: Value, ty: Type) -> Value {
        let infinite_by = |a: &Value, b: &Value| match a.infinite {
            States::None => States::None,
            _ => a.infinite.and(&b.nonzero()),
        };
        let infinite = infinite_by(&self, &other).or(&infinite_by(&other, &self));
        let undefined = self.undefined_with(&other, Value::nonzero);
        let is_zero = self.is_two_valued() || other.is_two_valued();
        let text = if is_zero { "0".to_owned() } else { self.text + " * " + &other.text };
        Value { ty, text, infinite, undefined }
    }

    /// The lesser of the two.
    pub fn meet(self, other: Value, ty: Type) -> Value {
        let is_zero = ty.is_unsigned() && (self.is_two_valued() || other.is_two_valued());
        let both =
            if is_zero { "0".to_owned() } else { format!("min({}, {})", self.text, other.text) };
        let text = self.infinite.choose(&other.text, &other.infinite.choose(&self.text, &both));
        let undefined = self.undefined_with(&other, |value| {
            if ty.is_unsigned() { value.nonzero() } else { States::All }
        });
        Value {
            ty,
            text: as_operand(text),
            infinite: self.infinite.and(&other.infinite),
            undefined,
        }
    }

    /// The greater of the two.
    pub fn join(self, other: Value, ty: Type) -> Value {
        let (infinite, undefined) = (
            self.infinite.or(&other.infinite),
            self.undefined_with(&other, |value| value.infinite.not()),
        );
        let text = match (self.is_two_valued(), other.is_two_valued()) {
            (true, _) if ty.is_unsigned() => other.text,
            (_, true) if ty.is_unsigned() => self.text,
            _ => format!("max({}, {})", self.text, other.text),
        };
        Value { ty, text, infinite, undefined }
    }
}

/// `text` in parentheses, if it has a space and is no call such as `min(a, b)`. A fraction such as
/// `1/2` has no space, and stays bare.
pub fn as_operand(text: String) -> String {
    let past_function = text.trim_start_matches(char::is_alphabetic);
    if text.contains(' ') && !is_enclosed(past_function) { format!("({text})") } else { text }
}
