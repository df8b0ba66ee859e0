//! An expectation as plain data, which can be carried from one store to another.

use pslice_number::Number;

use crate::arena::{Edge, Shape};
use crate::cut::Cut;
use crate::store::Memo;
use crate::{Atom, AtomKind, Expectation, Result, Store, Threshold, Var, deeper};

/// An expectation that belongs to no store. It knows variables by their order of declaration.
///
/// Whatever it holds, [`Formula::in_store`] builds it by the store's own operations. So a wrong
/// formula gives a wrong function, and never a broken diagram.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Formula {
    /// Each part refers only to earlier ones, and the last is the whole.
    parts: Vec<Part>,
    /// The outcomes of all tests, one test after the other.
    outcomes: Vec<(End, Place)>,
    thresholds: Vec<Threshold>,
}

/// A place among the parts of a formula.
type Place = u32;

#[derive(Clone, Debug, PartialEq, Eq)]
enum Part {
    Constant(Number),
    Variable(Var),
    /// An opaque operation. The operands of its kind are replaced by these parts.
    Operation(Box<(AtomKind, Vec<Place>)>),
    /// Each term is a coefficient and some powers.
    Sum(Vec<(Number, Vec<(Place, u32)>)>),
    /// A test on a part, with its range of the outcomes.
    Test {
        subject: Place,
        outcomes: std::ops::Range<u32>,
    },
}

/// Where an outcome of a test ends: at a place among the thresholds, or nowhere.
type End = Option<u32>;

struct Writer<'a> {
    store: &'a Store,
    formula: Formula,
    nodes: Memo<Expectation, Place>,
    atoms: Memo<Atom, Place>,
    cuts: Memo<Cut, End>,
}

impl Formula {
    /// The formula of `expectation`.
    pub fn of(store: &Store, expectation: Expectation) -> Formula {
        let formula = Formula { parts: Vec::new(), outcomes: Vec::new(), thresholds: Vec::new() };
        let (nodes, atoms, cuts) = Default::default();
        let mut writer = Writer { store, formula, nodes, atoms, cuts };
        writer.node(expectation);
        writer.formula
    }

    /// The variables that it mentions.
    pub fn variables(&self) -> impl Iterator<Item = Var> {
        self.parts.iter().filter_map(|part| match part {
            Part::Variable(var) => Some(*var),
            _ => None,
        })
    }

    /// The same function in `store`. `None` if it has a variable that the store lacks.
    pub fn in_store(&self, store: &mut Store) -> Result<Option<Expectation>> {
        if self.variables().any(|var| var.index() >= store.declarations.len()) {
            return Ok(None);
        }
        let mut built = Vec::with_capacity(self.parts.len());
        for part in &self.parts {
            built.push(self.build(store, part, &built)?);
        }
        Ok(built.pop())
    }

    fn build(&self, store: &mut Store, part: &Part, built: &[Expectation]) -> Result<Expectation> {
        let at = |place: Place| built[place as usize];
        match part {
            Part::Constant(value) => Ok(store.constant(value.clone())),
            Part::Variable(var) => store.variable(*var),
            Part::Operation(operation) => {
                let (kind, operands) = &**operation;
                store.reapply(kind.clone(), &Vec::from_iter(operands.iter().copied().map(at)))
            }
            Part::Sum(terms) => {
                let mut products = Vec::new();
                for (coefficient, powers) in terms {
                    let mut product = Expectation::ONE;
                    for &(base, degree) in powers {
                        let factor = store.pow(at(base), degree)?;
                        product = store.mul(product, factor)?;
                    }
                    products.push([store.constant(coefficient.clone()), product]);
                }
                store.dot(&products)
            }
            Part::Test { subject, outcomes } => {
                let outcomes = &self.outcomes[outcomes.start as usize..outcomes.end as usize];
                let case = |&(end, child): &(End, Place)| {
                    Some((self.thresholds[end? as usize].clone(), at(child)))
                };
                let otherwise = at(outcomes[outcomes.len() - 1].1);
                store.map_leaves(at(*subject), |store, leaf| {
                    let cases = outcomes.iter().filter_map(case).collect();
                    store.select(&store.polynomial(leaf), cases, otherwise)
                })
            }
        }
    }
}

impl Writer<'_> {
    fn add(&mut self, part: Part) -> Place {
        self.formula.parts.push(part);
        self.formula.parts.len() as Place - 1
    }

    fn node(&mut self, id: Expectation) -> Place {
        if let Some(&known) = self.nodes.get(&id) {
            return known;
        }
        let store = self.store;
        let part = deeper(|| match store.node(id).shape {
            Shape::Constant(index) => Part::Constant(store.arena.number(index).clone()),
            Shape::Polynomial(index) => {
                let terms = store.arena.polynomial(index).terms().map(|(monomial, coefficient)| {
                    let powers = monomial.iter().map(|&(atom, degree)| (self.atom(atom), degree));
                    (coefficient.clone(), powers.collect())
                });
                Part::Sum(terms.collect())
            }
            Shape::Split { subject, .. } => {
                let subject = self.node(store.subjects[subject].form);
                self.test(subject, store.edges(id))
            }
        });
        let place = self.add(part);
        self.nodes.insert(id, place);
        place
    }

    fn test(&mut self, subject: Place, edges: &[Edge]) -> Part {
        let outcome = |edge: &Edge| (self.end(edge.upto), self.node(edge.child));
        let outcomes: Vec<_> = edges.iter().map(outcome).collect();
        let first = self.formula.outcomes.len() as u32;
        self.formula.outcomes.extend(outcomes);
        Part::Test { subject, outcomes: first..self.formula.outcomes.len() as u32 }
    }

    fn end(&mut self, cut: Cut) -> End {
        let thresholds = &mut self.formula.thresholds;
        *self.cuts.entry(cut).or_insert_with(|| {
            thresholds.push(self.store.cuts.threshold(cut)?);
            Some(thresholds.len() as u32 - 1)
        })
    }

    fn atom(&mut self, atom: Atom) -> Place {
        if let Some(&known) = self.atoms.get(&atom) {
            return known;
        }
        let part = match self.store.atom(atom) {
            AtomKind::Variable(var) => Part::Variable(*var),
            kind => {
                let operands = kind.operands().map(|operand| self.node(operand)).collect();
                Part::Operation(Box::new((kind.clone(), operands)))
            }
        };
        let place = self.add(part);
        self.atoms.insert(atom, place);
        place
    }
}

#[cfg(test)]
mod tests {
    use pslice_number::Number;

    use super::Formula;
    use crate::{Domain, Expectation, Limits, Result, State, Store, Var};

    fn store_with(ranks: [u32; 2]) -> (Store, [Var; 2]) {
        let mut store = Store::new(Limits::default());
        let vars = ranks.map(|rank| store.declare("x", Domain::integers(None, None), rank));
        (store, vars)
    }

    #[test]
    fn a_formula_has_the_same_values_under_another_order_of_variables() -> Result<()> {
        let (mut first, vars) = store_with([0, 1]);
        let [x, y] = [first.variable(vars[0])?, first.variable(vars[1])?];
        let (square, rest) = (first.mul(x, x)?, first.remainder(x, y)?);
        let (power, share) = (first.exp(2.into(), y)?, first.div(x, y)?);
        let (below, positive) = (first.less(x, y)?, first.positive(y)?);
        let (inner, other) = (first.ite(positive, square, rest)?, first.add(power, share)?);
        let whole = first.ite(below, inner, other)?;

        let (mut second, _) = store_with([1, 0]);
        let copy = Formula::of(&first, whole).in_store(&mut second)?.unwrap();
        for values in (-3..4).flat_map(|x| (-3..4).map(move |y| [x, y])) {
            let state = State::from_iter(vars.into_iter().zip(values.map(Number::from)));
            assert_eq!(second.evaluate(copy, &state), first.evaluate(whole, &state), "{values:?}");
        }
        assert_eq!(Formula::of(&first, whole).in_store(&mut first)?, Some(whole));
        Ok(())
    }

    #[test]
    fn a_store_that_lacks_a_variable_gets_no_expectation() -> Result<()> {
        let (mut store, vars) = store_with([0, 1]);
        let (x, mut empty) = (store.variable(vars[1])?, Store::new(Limits::default()));
        assert_eq!(Formula::of(&store, x).in_store(&mut empty)?, None);
        let one = Formula::of(&store, Expectation::ONE);
        assert_eq!(one.in_store(&mut empty)?, Some(Expectation::ONE));
        Ok(())
    }
}
