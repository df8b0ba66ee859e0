//! Pieces of HeyVL text that know their type.
//!
//! The type decides what an operator means: `1 - 2` is 0, since literals are unsigned and unsigned
//! subtraction stops at zero. Caesar widens an operand to the type of the other, from `UInt` to
//! `Int` or `UReal` and from these to `Real`, but it has no cast that one could write.

use std::fmt;

use pslice_number::Number;
use pslice_syntax::Type;

/// The inputs whose only use is to lend their type to a cast. See [`Term::widened`].
pub const CAST_INPUTS: [(&str, HeyType); 2] =
    [("any_int", HeyType::Int), ("any_real", HeyType::Real)];

/// The function of [`Term::positive_part`], if `procedures` call it.
pub fn cast_domain(procedures: &str) -> &'static str {
    const DOMAIN: &str = "
domain Signs {
    func positive_part(r: Real): UReal
    axiom at_least_0 forall r: Real @trigger(positive_part(r)). positive_part(r) == (r \\cup 0)
}
";
    if procedures.contains("positive_part(") { DOMAIN } else { "" }
}

/// A type of HeyVL.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HeyType {
    Bool,
    UInt,
    Int,
    UReal,
    Real,
}

impl HeyType {
    /// The narrowest type that holds all of `ty`. The values of enumerations are numbered.
    pub fn holding(ty: &Type) -> HeyType {
        match ty {
            Type::Bool => HeyType::Bool,
            Type::Real => HeyType::Real,
            Type::Int { low: Some(low), .. } if !low.is_negative() => HeyType::UInt,
            Type::Int { .. } => HeyType::Int,
            Type::Enumeration(_) => HeyType::UInt,
        }
    }

    pub fn is_signed(self) -> bool {
        matches!(self, HeyType::Int | HeyType::Real)
    }

    pub fn is_real(self) -> bool {
        matches!(self, HeyType::UReal | HeyType::Real)
    }

    /// The narrowest type that holds both.
    fn join(self, other: HeyType) -> HeyType {
        match (self, other) {
            _ if self == other => self,
            (HeyType::UInt, wider) | (wider, HeyType::UInt) => wider,
            _ => HeyType::Real,
        }
    }
}

impl fmt::Display for HeyType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

/// An expression of HeyVL, with the type that Caesar gives it.
///
/// The text can be an operand as it is. It must be, as Caesar reads `a - b - c` from the right.
#[derive(Clone)]
pub struct Term {
    pub text: String,
    pub ty: HeyType,
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Term {
    pub fn new(text: impl ToString, ty: HeyType) -> Term {
        Term { text: text.to_string(), ty }
    }

    pub fn natural(value: usize) -> Term {
        Term::new(value, HeyType::UInt)
    }

    /// It is fit only to stand as an expectation, or as an arm of one.
    pub fn infinity() -> Term {
        Term::new("\\infty", HeyType::UReal)
    }

    pub fn number(value: &Number) -> Term {
        if value.is_negative() {
            Term::number(&value.abs()).negated()
        } else if value.is_integer() {
            Term::new(value, HeyType::UInt)
        } else {
            Term::new(format!("({value})"), HeyType::UReal)
        }
    }

    pub fn ite(guard: &Term, then: Term, otherwise: Term) -> Term {
        let ty = then.ty.join(otherwise.ty);
        let then = then.unified_with(otherwise.ty);
        Term { text: format!("ite({guard}, {then}, {otherwise})"), ty }
    }

    /// 1 or 0. HeyVL's own `[..]` may be infinite by its type, and so cannot be divided or stored.
    pub fn indicator(&self) -> Term {
        Term::ite(self, Term::natural(1), Term::natural(0))
    }

    pub fn not(&self) -> Term {
        Term { text: format!("!{self}"), ty: HeyType::Bool }
    }

    /// That this condition holds where `premise` does. `None` is a premise that always does.
    pub fn given(self, premise: &Option<Term>) -> Term {
        match premise {
            Some(premise) => premise.not().infix("||", self),
            None => self,
        }
    }

    /// The greater of this and 0, as an unsigned term. Only an axiom can narrow a type.
    pub fn positive_part(self) -> Term {
        Term::new(format!("positive_part({self})"), HeyType::UReal)
    }

    /// Applies an operator whose result has the common type of its operands.
    pub fn infix(self, operator: &str, other: Term) -> Term {
        let ty = self.ty.join(other.ty);
        let left = self.unified_with(other.ty);
        Term { text: format!("({left} {operator} {other})"), ty }
    }

    pub fn compare(self, relation: &str, other: Term) -> Term {
        Term { ty: HeyType::Bool, ..self.infix(relation, other) }
    }

    pub fn over(self, divisor: Term) -> Term {
        let quotient = self.infix("/", divisor);
        Term { ty: quotient.ty.join(HeyType::UReal), ..quotient }
    }

    /// The true difference, which may be negative.
    pub fn minus(self, other: Term) -> Term {
        match self.ty.join(other.ty) {
            HeyType::UInt => self.widened(HeyType::Int).infix("-", other),
            HeyType::UReal => self.widened(HeyType::Real).infix("-", other),
            _ => self.infix("-", other),
        }
    }

    pub fn negated(self) -> Term {
        Term::natural(0).minus(self)
    }

    /// Joins terms by halves, so that a long list does not nest deeply.
    pub fn joined(operator: &str, mut terms: Vec<Term>) -> Option<Term> {
        if terms.len() <= 1 {
            return terms.pop();
        }
        let right = terms.split_off(terms.len() / 2);
        Some(Term::joined(operator, terms)?.infix(operator, Term::joined(operator, right)?))
    }

    pub fn sum(terms: Vec<Term>) -> Term {
        Term::joined("+", terms).unwrap_or_else(|| Term::natural(0))
    }

    /// The same value, fit to meet an operand of the type `other`. Caesar cannot unify `Int` and
    /// `UReal`, as neither holds the other.
    pub fn unified_with(self, other: HeyType) -> Term {
        let common = self.ty.join(other);
        if common == self.ty || common == other { self } else { self.widened(common) }
    }

    /// The same value as an `Int` or a `Real`: an `ite` has the wider type of its two arms.
    fn widened(self, ty: HeyType) -> Term {
        let input = CAST_INPUTS.iter().find(|(_, lent)| *lent == ty);
        let (name, _) = input.expect("a term is widened only to a signed type");
        Term { text: format!("ite(true, {self}, {name})"), ty }
    }
}
