//! Expectations as a person would write them, in the syntax of pWhile.

mod condition;

use pslice_number::Number;

use crate::arena::Edge;
use crate::cut::Cut;
use crate::domain::Spelling;
use crate::store::Memo;
use crate::store::diagram::Edges;
use crate::{Atom, AtomKind, Expectation, Mixture, Polynomial, Store, Var, deeper};

/// The length up to which [`Store::abridged`] writes an expectation out.
const BRIEF: usize = 400;

type Regions = std::rc::Rc<[(Expectation, Expectation)]>;

struct Printer<'a> {
    store: &'a mut Store,
    /// The characters left. A diagram with much sharing is exponentially long as text.
    room: usize,
    /// Whether long numbers may be rounded.
    rounds: bool,
}

impl Store {
    /// The exact text of `expectation`, unless it is much longer than `limit`.
    pub fn text(&mut self, expectation: Expectation, limit: usize) -> Option<String> {
        Printer { store: self, room: limit, rounds: false }.diagram(expectation)
    }

    /// A short text for a reader, with long numbers rounded, unless the formula is long.
    pub fn abridged(&mut self, mixture: &Mixture) -> Option<String> {
        // Each part is looked at first, because summing large ones only to give up would be costly.
        if !mixture.parts().all(|part| self.is_within(part, BRIEF / 8)) {
            return None;
        }
        let diagram = self.collapse(mixture).ok()?;
        Printer { store: self, room: BRIEF, rounds: true }.diagram(diagram)
    }

    /// Whether a diagram has at most `limit` nodes.
    fn is_within(&self, diagram: Expectation, limit: usize) -> bool {
        let mut visits = 0;
        let enter = |node| {
            visits += 1 + self.edge_range(node).len() / 2;
            visits <= limit
        };
        self.visit([diagram], enter, |_| {});
        visits <= limit
    }

    /// The text of a condition without its brackets, unless it is much longer than `limit`.
    pub fn condition_text(&mut self, condition: Expectation, limit: usize) -> Option<String> {
        Printer { store: self, room: limit, rounds: false }
            .condition(condition)
            .map(|formula| formula.text)
    }

    /// How `var` spells `value`.
    pub fn value_text(&self, var: Var, value: &Number) -> String {
        match (&self.domain(var).spelling, value.to_i64()) {
            (Spelling::Truth, _) => value.is_one().to_string(),
            (Spelling::Names(names), Some(index)) => names[index as usize].clone(),
            _ => value.to_string(),
        }
    }
}

/// Joins terms, each with its own sign.
fn sum(terms: Vec<String>) -> String {
    let mut terms = terms.into_iter();
    let mut text = terms.next().unwrap_or_else(|| "0".to_owned());
    for term in terms {
        match term.strip_prefix('-') {
            Some(rest) => text.extend([" - ", rest]),
            None => text.extend([" + ", &term]),
        }
    }
    text
}

impl Printer<'_> {
    fn take(&mut self, characters: usize) -> Option<()> {
        self.room = self.room.checked_sub(characters)?;
        Some(())
    }

    fn number(&mut self, number: &Number) -> Option<String> {
        let text = if self.rounds { number.abridged() } else { number.to_string() };
        self.take(text.len()).map(|()| text)
    }

    /// One term for each distinct leaf, with the condition under which it applies.
    fn diagram(&mut self, diagram: Expectation) -> Option<String> {
        if self.store.subject_of(diagram).is_none() {
            return self.polynomial(&self.store.polynomial(diagram));
        }
        if !self.store.is_within(diagram, self.room) {
            return None;
        }
        let mut terms = Vec::new();
        for &(leaf, condition) in self.regions(diagram, &mut Memo::default())?.iter() {
            let bracket = format!("[{}]", self.condition(condition)?.text);
            terms.push(match self.store.as_constant(leaf).cloned() {
                Some(weight) => self.term(&weight, vec![bracket], Vec::new())?,
                None => {
                    let polynomial = self.store.polynomial(leaf);
                    match (polynomial.terms().len(), self.polynomial(&polynomial)?) {
                        (1, text) if !text.starts_with('-') => format!("{bracket} * {text}"),
                        (_, text) => format!("{bracket} * ({text})"),
                    }
                }
            });
        }
        Some(sum(terms))
    }

    /// Each leaf but 0, from left to right, with the condition under which it is reached.
    fn regions(
        &mut self,
        node: Expectation,
        memo: &mut Memo<Expectation, Regions>,
    ) -> Option<Regions> {
        let Some(subject) = self.store.subject_of(node) else {
            return Some(
                (node != Expectation::ZERO)
                    .then_some((node, Expectation::ONE))
                    .into_iter()
                    .collect(),
            );
        };
        if let Some(known) = memo.get(&node) {
            return Some(known.clone());
        }
        let (mut leaves, mut edges_to, mut above) =
            (Vec::new(), Memo::<Expectation, Edges>::default(), None);
        for Edge { upto, child } in self.store.edges(node).to_vec() {
            for &(leaf, child) in deeper(|| self.regions(child, memo))?.iter() {
                if !edges_to.contains_key(&leaf) {
                    leaves.push(leaf);
                }
                let edges = edges_to.entry(leaf).or_default();
                let gap = above.filter(|&above| edges.last().is_none_or(|edge| edge.upto != above));
                edges.extend(gap.map(|upto| Edge { upto, child: Expectation::ZERO }));
                edges.push(Edge { upto, child });
            }
            above = Some(upto);
        }
        let mut regions = Vec::new();
        for leaf in leaves {
            let mut edges = edges_to.remove(&leaf)?;
            if edges.last()?.upto != Cut::END {
                edges.push(Edge { upto: Cut::END, child: Expectation::ZERO });
            }
            regions.push((leaf, self.store.join(subject, edges).ok()?));
        }
        Some(memo.entry(node).or_insert(regions.into()).clone())
    }

    fn polynomial(&mut self, polynomial: &Polynomial) -> Option<String> {
        // Positive terms first, and among those of one sign the constant last.
        let mut ordered: Vec<_> = polynomial.terms().collect();
        ordered.sort_by_key(|(monomial, coefficient)| {
            (coefficient.is_negative(), monomial.is_empty())
        });
        let mut terms = Vec::new();
        for (monomial, coefficient) in ordered {
            let (mut factors, mut divisors) = (Vec::new(), Vec::new());
            for &(atom, degree) in monomial {
                let (list, text) = match *self.store.atom(atom) {
                    AtomKind::Reciprocal(divisor) => (&mut divisors, self.operand(divisor)?),
                    _ => (&mut factors, deeper(|| self.atom(atom))?),
                };
                list.push(if degree == 1 { text } else { format!("{text}^{degree}") });
            }
            terms.push(self.term(coefficient, factors, divisors)?);
        }
        Some(sum(terms))
    }

    fn term(
        &mut self,
        coefficient: &Number,
        mut factors: Vec<String>,
        divisors: Vec<String>,
    ) -> Option<String> {
        self.take(3 * (1 + factors.len()))?;
        if factors.is_empty() || !coefficient.abs().is_one() {
            factors.insert(0, self.number(&coefficient.abs())?);
        }
        let sign = if coefficient.is_negative() { "-" } else { "" };
        Some(
            divisors.iter().fold(format!("{sign}{}", factors.join(" * ")), |text, divisor| {
                text + " / " + divisor
            }),
        )
    }

    /// An atom as a factor: in parentheses unless it binds as tightly as a power.
    fn atom(&mut self, atom: Atom) -> Option<String> {
        Some(match self.store.atom(atom).clone() {
            AtomKind::Variable(var) => self.variable(var)?,
            AtomKind::Quotient(a, b) | AtomKind::Remainder(a, b) => {
                // `div` and `%` take integers, so both operands are scaled until they look whole.
                let content = |leaf| {
                    self.store
                        .polynomial(leaf)
                        .terms()
                        .fold(Number::ONE, |all, term| all.gcd(term.1))
                };
                let unit = content(a).gcd(&content(b));
                let scale = self.store.constant(unit.reciprocal());
                let (a, b) = (self.store.mul(scale, a).ok()?, self.store.mul(scale, b).ok()?);
                let (a, b) = (self.operand(a)?, self.operand(b)?);
                match self.store.atom(atom) {
                    AtomKind::Quotient(..) => format!("({a} div {b})"),
                    _ if unit.is_one() => format!("({a} % {b})"),
                    _ => format!("({a} % {b} * {unit})"),
                }
            }
            AtomKind::Power(base, exponent) if base.is_integer() => {
                format!("{base}^{}", self.operand(exponent)?)
            }
            AtomKind::Power(base, exponent) => format!("({base})^{}", self.operand(exponent)?),
            AtomKind::Reciprocal(divisor) => format!("(1 / {})", self.operand(divisor)?),
            AtomKind::Shared(diagram) => format!("({})", self.diagram(diagram)?),
        })
    }

    fn variable(&mut self, var: Var) -> Option<String> {
        self.take(self.store.name(var).len()).map(|()| self.store.name(var).to_owned())
    }

    fn operand(&mut self, leaf: Expectation) -> Option<String> {
        let polynomial = self.store.polynomial(leaf);
        let is_variable = polynomial
            .as_atom()
            .is_some_and(|atom| matches!(self.store.atom(atom), AtomKind::Variable(_)));
        let is_natural = self
            .store
            .as_constant(leaf)
            .is_some_and(|value| value.is_integer() && !value.is_negative());
        let text = self.polynomial(&polynomial)?;
        Some(if is_variable || is_natural { text } else { format!("({text})") })
    }
}
