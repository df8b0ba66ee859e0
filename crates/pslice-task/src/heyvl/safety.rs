//! The conditions under which a run does not go wrong.
//!
//! Nothing goes wrong in HeyVL, so the export asserts them. A failed `assert` is worth 0, and a
//! failed `coassert` infinity. Each counts against its claim, as going wrong does.

use pslice_syntax::{BinaryOp, ExprId, ExprKind, Type, deeper};

use super::expression::Translator;
use super::refusal::Result;
use super::term::Term;

/// That all of `conditions` hold. `None` is a condition that always does.
pub fn all_of(conditions: impl IntoIterator<Item = Option<Term>>) -> Option<Term> {
    Term::joined("&&", conditions.into_iter().flatten().collect())
}

/// That `value` belongs to `ty`, as far as its HeyVL type does not say so.
pub fn in_type(value: &Term, ty: &Type) -> Option<Term> {
    let compare = |relation, other| value.clone().compare(relation, other);
    match ty {
        Type::Int { low, high } => {
            let low = low.as_ref().filter(|low| value.ty.is_signed() || low.is_positive());
            all_of([
                low.map(|low| compare(">=", Term::number(low))),
                high.as_ref().map(|high| compare("<=", Term::number(high))),
            ])
        }
        Type::Enumeration(symbols) => {
            let cases = symbols.iter().map(|symbol| compare("==", Term::natural(symbol.index())));
            Term::joined("||", cases.collect())
        }
        Type::Bool | Type::Real => None,
    }
}

/// That every variable belongs to its type.
pub fn state_in_types(translator: Translator) -> Option<Term> {
    let program = translator.program;
    all_of(program.variables().map(|id| in_type(&translator.variable(id), &program[id].ty)))
}

/// That no weight is negative, and that their sum stands in `relation` to 1.
pub fn are_probabilities(weights: Vec<Term>, relation: &str) -> Option<Term> {
    let mut conditions = Vec::new();
    for weight in &weights {
        conditions.push(weight.clone().compare(">=", Term::natural(0)));
    }
    conditions.push(Term::sum(weights).compare(relation, Term::natural(1)));
    Term::joined("&&", conditions)
}

/// That evaluating all of `exprs` divides by no zero.
pub fn all_defined(translator: Translator, exprs: &[ExprId]) -> Result<Option<Term>> {
    let mut conditions = Vec::new();
    for &expr in exprs {
        conditions.push(deeper(|| defined(translator, expr))?);
    }
    Ok(all_of(conditions))
}

fn defined(translator: Translator, expr: ExprId) -> Result<Option<Term>> {
    let condition = match translator.program[expr].kind {
        ExprKind::All(ref operands) => {
            lazily_defined(translator, operands, &|earlier| Ok(translator.all(earlier)?.not()))?
        }
        ExprKind::Any(ref operands) => {
            lazily_defined(translator, operands, &|earlier| translator.any(earlier))?
        }
        ExprKind::Ite([guard, then, otherwise]) => {
            let mut conditions = vec![all_defined(translator, &[guard])?];
            if let Some(needed) = all_defined(translator, &[then])? {
                conditions.push(Some(translator.term(guard)?.not().infix("||", needed)));
            }
            if let Some(needed) = all_defined(translator, &[otherwise])? {
                conditions.push(Some(translator.term(guard)?.infix("||", needed)));
            }
            all_of(conditions)
        }
        ExprKind::Binary(BinaryOp::Over | BinaryOp::Div | BinaryOp::Mod, dividend, divisor)
            if translator.may_be_zero(divisor) =>
        {
            let not_zero = translator.term(divisor)?.compare("!=", Term::natural(0));
            all_of([all_defined(translator, &[dividend, divisor])?, Some(not_zero)])
        }
        ref kind => all_defined(translator, &kind.operands())?,
    };
    condition.map(|condition| translator.within_limit(condition, expr)).transpose()
}

/// That the operands of `&&` or `||` are defined as far as they are evaluated. `decides` gives the
/// condition under which some first operands settle the result.
fn lazily_defined(
    translator: Translator,
    operands: &[ExprId],
    decides: &dyn Fn(&[ExprId]) -> Result<Term>,
) -> Result<Option<Term>> {
    if operands.len() <= 1 {
        return all_defined(translator, operands);
    }
    // By halves, so that an operand is not repeated for each one that follows it.
    let (earlier, later) = operands.split_at(operands.len() / 2);
    let mut conditions = vec![lazily_defined(translator, earlier, decides)?];
    if let Some(needed) = lazily_defined(translator, later, decides)? {
        conditions.push(Some(decides(earlier)?.infix("||", needed)));
    }
    Ok(all_of(conditions))
}
