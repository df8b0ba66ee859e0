//! Expressions as expectations.

use pslice_expectation::{Expectation, Interrupt, Var};
use pslice_number::Number;
use pslice_syntax::{
    BinaryOp, Comparison, ExprId, ExprKind, Symbol, Type, UnaryOp, VariableId, deeper,
};

use crate::Result;
use crate::rules::Vcgen;

const TRUE: Expectation = Expectation::ONE;

/// An expression's value, and where evaluating it does not go wrong.
///
/// A truth value is 0 or 1, and a value of an enumeration is the number of its symbol.
#[derive(Clone, Copy)]
pub(crate) struct Term {
    pub value: Expectation,
    pub safe: Expectation,
}

fn code(symbol: Symbol) -> Number {
    (symbol.index() as i64).into()
}

impl Vcgen<'_> {
    /// The value of an expression in an annotation, where nothing goes wrong.
    pub(crate) fn value(&mut self, expr: ExprId) -> Result<Expectation> {
        Ok(self.term(expr, TRUE)?.value)
    }

    /// `v` is what the variant's value stands for.
    pub(crate) fn term(&mut self, expr: ExprId, v: Expectation) -> Result<Term> {
        let value = match &self.program[expr].kind {
            ExprKind::Number(number) => self.store.constant(number.clone()),
            ExprKind::Bool(truth) => self.store.constant(i64::from(*truth).into()),
            ExprKind::Symbol(symbol) => self.store.constant(code(*symbol)),
            ExprKind::Variable(variable) => self.read(*variable)?,
            ExprKind::VariantValue => v,
            kind => {
                let operands =
                    kind.operands().into_iter().map(|operand| deeper(|| self.term(operand, v)));
                let operands = operands.collect::<Result<Vec<_>>>()?;
                return self.operation(kind, &operands);
            }
        };
        Ok(Term { value, safe: TRUE })
    }

    fn read(&mut self, variable: VariableId) -> Result<Expectation> {
        let var = self.var(variable);
        Ok(match &self.program[variable].ty {
            Type::Bool => self.store.by_value(var, [(Number::ONE, TRUE)], Expectation::ZERO)?,
            Type::Enumeration(symbols) => {
                let codes = symbols.iter().map(|&symbol| self.store.constant(code(symbol)));
                let cases: Vec<_> = (0..).map(Number::from).zip(codes).collect();
                self.store.by_value(var, cases, Expectation::ZERO)?
            }
            Type::Int { .. } | Type::Real => self.store.variable(var)?,
        })
    }

    /// What an assignment gives `var` if it leaves it as it is.
    pub(crate) fn unchanged(&mut self, var: Var) -> Result<Expectation> {
        let Some(variable) = self.program.variables().nth(var.index()) else {
            return Ok(self.store.variable(var)?);
        };
        let value = self.read(variable)?;
        Ok(self.stored(variable, Term { value, safe: TRUE })?.value)
    }

    /// What `target` holds after being given `term`. It is safe where the value also fits the type.
    pub(crate) fn stored(&mut self, target: VariableId, term: Term) -> Result<Term> {
        let store = &mut self.store;
        let (value, fits) = match &self.program[target].ty {
            Type::Bool | Type::Real => return Ok(term),
            Type::Int { low, high } => {
                let [low, high] = [low, high]
                    .map(|end| end.clone().map_or(term.value, |end| store.constant(end)));
                (term.value, store.between(low, term.value, high)?)
            }
            Type::Enumeration(symbols) => {
                let places = store.map_leaves(term.value, |store, leaf| {
                    let place = symbols
                        .iter()
                        .position(|&symbol| store.as_constant(leaf) == Some(&code(symbol)));
                    Ok(store.constant(place.map_or(-1, |place| place as i64).into()))
                })?;
                (store.max(places, Expectation::ZERO)?, store.at_most(Expectation::ZERO, places)?)
            }
        };
        Ok(Term { value, safe: store.mul(term.safe, fits)? })
    }

    fn operation(&mut self, kind: &ExprKind, operands: &[Term]) -> Result<Term> {
        let store = &mut self.store;
        let (first, last) = (operands[0].value, operands[operands.len() - 1].value);
        let mut safe = TRUE;
        let value = match kind {
            ExprKind::All(_) => return self.connect(operands, true),
            ExprKind::Any(_) => return self.connect(operands, false),
            ExprKind::Ite(_) => {
                let [guard, then, otherwise] = [operands[0], operands[1], operands[2]];
                let arm_is_safe = store.ite(guard.value, then.safe, otherwise.safe)?;
                let value = store.ite(guard.value, then.value, otherwise.value)?;
                return Ok(Term { value, safe: store.mul(guard.safe, arm_is_safe)? });
            }
            ExprKind::Unary(UnaryOp::Indicator, _) => first,
            ExprKind::Unary(UnaryOp::Not, _) => store.not(first)?,
            ExprKind::Unary(UnaryOp::Negate, _) => store.neg(first)?,
            ExprKind::Unary(UnaryOp::Abs, _) => {
                store.neg(first).and_then(|negated| store.max(first, negated))?
            }
            ExprKind::Compare(relation, ..) => self.compare(*relation, first, last)?,
            ExprKind::Binary(op, ..) => {
                if matches!(op, BinaryOp::Over | BinaryOp::Div | BinaryOp::Mod) {
                    safe = self.compare(Comparison::NotEqual, last, Expectation::ZERO)?;
                }
                self.binary(*op, first, last)?
            }
            ExprKind::Sum(_) => store.sum(operands.iter().map(|term| term.value))?,
            ExprKind::Number(_)
            | ExprKind::Bool(_)
            | ExprKind::Symbol(_)
            | ExprKind::Variable(_)
            | ExprKind::VariantValue => unreachable!("a leaf has no operands"),
        };
        for operand in operands.iter().rev() {
            safe = self.store.mul(operand.safe, safe)?;
        }
        Ok(Term { value, safe })
    }

    fn binary(
        &mut self,
        op: BinaryOp,
        left: Expectation,
        right: Expectation,
    ) -> Result<Expectation> {
        let store = &mut self.store;
        Ok(match op {
            BinaryOp::Times => store.mul(left, right)?,
            BinaryOp::Over => store.div(left, right)?,
            BinaryOp::Div => store.quotient(left, right)?,
            BinaryOp::Mod => store.remainder(left, right)?,
            BinaryOp::Min => store.min(left, right)?,
            BinaryOp::Max => store.max(left, right)?,
            BinaryOp::Power => {
                match store.as_constant(left).filter(|base| base.is_positive()).cloned() {
                    Some(base) => store.exp(base, right)?,
                    None => {
                        let degree = store
                            .as_constant(right)
                            .and_then(Number::to_i64)
                            .and_then(|n| n.try_into().ok());
                        store.pow(left, degree.ok_or(Interrupt::TooLarge)?)?
                    }
                }
            }
        })
    }

    fn compare(
        &mut self,
        relation: Comparison,
        left: Expectation,
        right: Expectation,
    ) -> Result<Expectation> {
        let store = &mut self.store;
        Ok(match relation {
            Comparison::Equal => store.equal(left, right)?,
            Comparison::NotEqual => store.equal(left, right).and_then(|equal| store.not(equal))?,
            Comparison::Less => store.less(left, right)?,
            Comparison::AtMost => store.at_most(left, right)?,
            Comparison::Greater => store.less(right, left)?,
            Comparison::AtLeast => store.at_most(right, left)?,
        })
    }

    /// `&&` or `||` over `operands`, by halves, so that a long chain is not quadratic.
    fn connect(&mut self, operands: &[Term], is_conjunction: bool) -> Result<Term> {
        if let [only] = operands {
            return Ok(*only);
        }
        let (left, right) = operands.split_at(operands.len() / 2);
        let (left, right) =
            (self.connect(left, is_conjunction)?, self.connect(right, is_conjunction)?);
        let store = &mut self.store;
        let reaches_right = if is_conjunction { left.value } else { store.not(left.value)? };
        let decided = if is_conjunction { Expectation::ZERO } else { TRUE };
        let rest_is_safe = store.ite(reaches_right, right.safe, TRUE)?;
        Ok(Term {
            value: store.ite(reaches_right, right.value, decided)?,
            safe: store.mul(left.safe, rest_is_safe)?,
        })
    }
}
