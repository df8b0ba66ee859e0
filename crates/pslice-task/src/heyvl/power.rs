//! Symbolic exponents, for which HeyVL needs a function with axioms.

use std::collections::BTreeSet;

use pslice_number::Number;
use pslice_syntax::{BinaryOp, ExprId, ExprKind, Program};

use super::term::{HeyType, Term};

/// The positive `base`, raised to an integer.
pub fn call(base: &Number, exponent: &Term) -> Term {
    Term::new(format!("{}({exponent})", name(base)), HeyType::UReal)
}

/// Declares a function for each base that `procedures` raise to a symbolic exponent.
pub fn domains(program: &Program, procedures: &str) -> String {
    let claim = [program.pre(), program.post().ok(), program.requires()];
    let mut pending: Vec<ExprId> = claim.into_iter().flatten().collect();
    for id in program.statements().filter(|&id| program[id].is_loop()) {
        pending.extend(program[id].expressions());
    }
    let mut bases = BTreeSet::new();
    while let Some(expr) = pending.pop() {
        // A power of two constants has been folded, so a constant base has a symbolic exponent.
        if let ExprKind::Binary(BinaryOp::Power, base, _) = program[expr].kind {
            bases.extend(program[base].kind.as_number());
        }
        pending.extend(program[expr].kind.operands());
    }
    bases.retain(|base| procedures.contains(&format!("{}(", name(base))));
    bases.into_iter().map(domain).collect()
}

fn name(base: &Number) -> String {
    format!("power_{base}").replace('/', "_over_")
}

/// The triggers name only powers that occur already, so the axioms cannot unfold without end.
fn domain(base: &Number) -> String {
    let f = name(base);
    let pair = format!("forall m: Int, n: Int @trigger({f}(m), {f}(n)).");
    let not_growing = if *base >= Number::ONE { "n <= 0" } else { "n >= 0" };
    let range = format!("({f}(n) > 0) && (({not_growing}) ==> ({f}(n) <= 1))");
    format!(
        "
domain Of_{f} {{
    func {f}(n: Int): UReal
    axiom {f}_zero {f}(0) == 1
    axiom {f}_step {pair} (m == (n + 1)) ==> ({f}(m) == (({base}) * {f}(n)))
    axiom {f}_inverse {pair} ((m + n) == 0) ==> (({f}(m) * {f}(n)) == 1)
    axiom {f}_range forall n: Int @trigger({f}(n)). {range}
}}
"
    )
}
