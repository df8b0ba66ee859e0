//! Symbolic exponents, for which HeyVL needs a function with axioms.

use std::cell::RefCell;
use std::collections::BTreeSet;

use pslice_number::Number;

/// The bases that were raised to a symbolic exponent.
#[derive(Default)]
pub struct Powers(RefCell<BTreeSet<Number>>);

impl Powers {
    /// The name of the function that raises the positive `base` to an integer.
    pub fn function(&self, base: &Number) -> String {
        self.0.borrow_mut().insert(base.clone());
        name(base)
    }

    pub fn domains(&self) -> String {
        self.0.borrow().iter().map(domain).collect()
    }
}

fn name(base: &Number) -> String {
    format!("power_{base}").replace('/', "_over_")
}

/// The triggers name only powers that occur already, so the axioms cannot unfold without end.
fn domain(base: &Number) -> String {
    let f = name(base);
    let pair = format!("forall m: Int, n: Int @trigger({f}(m), {f}(n)).");
    let not_growing = if *base >= Number::ONE { "n <= 0" } else { "n >= 0" };
    format!(
        "
domain Of_{f} {{
    func {f}(n: Int): UReal
    axiom {f}_zero {f}(0) == 1
    axiom {f}_step {pair} (m == (n + 1)) ==> ({f}(m) == (({base}) * {f}(n)))
    axiom {f}_inverse {pair} ((m + n) == 0) ==> (({f}(m) * {f}(n)) == 1)
    axiom {f}_range forall n: Int @trigger({f}(n)). ({f}(n) > 0) && (({not_growing}) ==> ({f}(n) <= 1))
}}
"
    )
}
