//! Diagrams as SMT-LIB terms. Each shared node is defined once.

use std::fmt::Write;

use pslice_expectation::{
    Atom, AtomKind, Expectation, Polynomial, Store, Threshold, Var, View, deeper,
};
use pslice_number::Number;
use rustc_hash::FxHashMap;

use crate::powers::Power;

#[derive(Clone)]
pub(crate) struct Term {
    pub text: String,
    pub is_int: bool,
}

impl Term {
    pub fn number(value: &Number) -> Term {
        Term { text: literal(value, value.is_integer()), is_int: value.is_integer() }
    }

    /// The term as an `Int` if `as_int`, which it must then be, and as a `Real` otherwise.
    pub fn cast(&self, as_int: bool) -> String {
        match self.text.parse::<u64>() {
            _ if as_int || !self.is_int => self.text.clone(),
            Ok(natural) => format!("{natural}.0"),
            Err(_) => format!("(to_real {})", self.text),
        }
    }

    fn sort(&self) -> &'static str {
        if self.is_int { "Int" } else { "Real" }
    }
}

pub(crate) fn literal(value: &Number, as_int: bool) -> String {
    let size = value.abs();
    let text = match as_int {
        true => size.to_string(),
        false if size.is_integer() => format!("{size}.0"),
        false => format!("(/ {}.0 {}.0)", size.numerator(), size.denominator()),
    };
    if value.is_negative() { format!("(- {text})") } else { text }
}

/// `(operator operands..)`, with all operands in one sort.
pub(crate) fn apply(operator: &str, operands: &[Term]) -> Term {
    let is_int = operands.iter().all(|operand| operand.is_int);
    let operands: Vec<String> = operands.iter().map(|operand| operand.cast(is_int)).collect();
    Term { text: format!("({operator} {})", operands.join(" ")), is_int }
}

fn fold(operator: &str, mut operands: Vec<Term>) -> Term {
    if operands.len() == 1 { operands.remove(0) } else { apply(operator, &operands) }
}

fn ite(condition: &str, then: Term, otherwise: Term) -> Term {
    apply(&format!("ite {condition}"), &[then, otherwise])
}

pub(crate) struct Emitter<'a> {
    store: &'a Store,
    pub commands: String,
    pub variables: Vec<(Var, String)>,
    pub powers: Vec<Power>,
    pub is_linear: bool,
    nodes: FxHashMap<Expectation, Term>,
    atoms: FxHashMap<Atom, Term>,
    definitions: usize,
}

impl Emitter<'_> {
    pub fn new(store: &Store) -> Emitter<'_> {
        let (commands, variables, powers, nodes, atoms) = Default::default();
        Emitter {
            store,
            commands,
            variables,
            powers,
            is_linear: true,
            nodes,
            atoms,
            definitions: 0,
        }
    }

    pub fn assert(&mut self, formula: &str) {
        _ = writeln!(self.commands, "(assert {formula})");
    }

    pub fn term(&mut self, id: Expectation) -> Term {
        if let Some(known) = self.nodes.get(&id) {
            return known.clone();
        }
        let term = deeper(|| match self.store.view(id) {
            View::Constant(value) => Term::number(value),
            View::Polynomial(polynomial) => self.polynomial(polynomial),
            View::Split { subject, cases, otherwise } => {
                let subject = self.term(subject);
                self.split(&subject, &cases, otherwise)
            }
        });
        let term = self.named(term);
        self.nodes.insert(id, term.clone());
        term
    }

    /// A name for `term`, unless it is as short as one.
    fn named(&mut self, term: Term) -> Term {
        if term.text.len() <= 16 {
            return term;
        }
        let name = self.fresh("e");
        _ = writeln!(self.commands, "(define-fun {name} () {} {})", term.sort(), term.text);
        Term { text: name, ..term }
    }

    fn fresh(&mut self, prefix: &str) -> String {
        self.definitions += 1;
        format!("{prefix}{}", self.definitions)
    }

    fn declare(&mut self, name: String, is_int: bool) -> Term {
        let term = Term { text: name, is_int };
        _ = writeln!(self.commands, "(declare-const {} {})", term.text, term.sort());
        term
    }

    fn split(
        &mut self,
        subject: &Term,
        cases: &[(Threshold, Expectation)],
        otherwise: Expectation,
    ) -> Term {
        let (below, [(threshold, at), above @ ..]) = cases.split_at(cases.len() / 2) else {
            return self.term(otherwise);
        };
        let test = apply(
            if threshold.inclusive { "<=" } else { "<" },
            &[subject.clone(), Term::number(&threshold.value)],
        );
        ite(&test.text, self.split(subject, below, *at), self.split(subject, above, otherwise))
    }

    fn polynomial(&mut self, polynomial: &Polynomial) -> Term {
        let mut terms = Vec::new();
        for (monomial, coefficient) in polynomial.terms() {
            let (mut factors, mut conditions) = (Vec::new(), Vec::new());
            for &(atom, degree) in monomial {
                let list = if self.is_condition(atom) { &mut conditions } else { &mut factors };
                list.extend(std::iter::repeat_n(self.atom(atom), degree as usize));
            }
            self.is_linear &= factors.len() <= 1;
            if factors.is_empty() || !coefficient.is_one() {
                factors.insert(0, Term::number(coefficient));
            }
            // As a product, a condition would make a linear problem look non-linear.
            let guard = |term, condition: &Term| {
                ite(&format!("(= {} 1)", condition.text), term, Term::number(&Number::ZERO))
            };
            terms.push(conditions.iter().fold(fold("*", factors), guard));
        }
        fold("+", terms)
    }

    fn is_condition(&self, atom: Atom) -> bool {
        let &AtomKind::Shared(diagram) = self.store.atom(atom) else { return false };
        self.store.bounds(diagram) == (Some(Number::ZERO), Some(Number::ONE))
            && self.store.is_integer(diagram)
    }

    fn atom(&mut self, atom: Atom) -> Term {
        if let Some(known) = self.atoms.get(&atom) {
            return known.clone();
        }
        let zero = Term::number(&Number::ZERO);
        let term = match *self.store.atom(atom) {
            AtomKind::Variable(var) => self.variable(var),
            AtomKind::Shared(diagram) => self.term(diagram),
            AtomKind::Quotient(a, b) => self.quotient(a, b),
            AtomKind::Remainder(a, b) => {
                let multiple = apply("*", &[self.term(b), self.quotient(a, b)]);
                apply("-", &[self.term(a), multiple])
            }
            AtomKind::Reciprocal(a) => {
                self.is_linear = false;
                let divisor = self.term(a);
                let inverse =
                    Term { text: format!("(/ 1.0 {})", divisor.cast(false)), is_int: false };
                ite(&apply("=", &[divisor, zero.clone()]).text, zero, inverse)
            }
            AtomKind::Power(ref base, exponent) => {
                let is_int = base.is_integer()
                    && self.store.bounds(exponent).0.is_some_and(|low| !low.is_negative());
                let (name, exponent_term) = (self.fresh("power"), self.term(exponent));
                let power = Power {
                    base: base.clone(),
                    exponent,
                    exponent_term,
                    term: self.declare(name, is_int),
                };
                power.facts(&self.powers).iter().for_each(|fact| self.assert(fact));
                self.powers.push(power.clone());
                power.term
            }
        };
        let term = self.named(term);
        self.atoms.insert(atom, term.clone());
        term
    }

    fn quotient(&mut self, a: Expectation, b: Expectation) -> Term {
        let (dividend, divisor, zero) = (self.term(a), self.term(b), Term::number(&Number::ZERO));
        let quotient = if dividend.is_int && divisor.is_int {
            apply("div", &[dividend, divisor.clone()])
        } else {
            let (a, b) = (dividend.cast(false), divisor.cast(false));
            Term {
                text: format!(
                    "(ite (> {b} 0.0) (to_int (/ {a} {b})) (- (to_int (- (/ {a} {b})))))"
                ),
                is_int: true,
            }
        };
        if self.store.as_constant(b).is_some() {
            return quotient;
        }
        self.is_linear = false;
        ite(&apply("=", &[divisor, zero.clone()]).text, zero, quotient)
    }

    fn variable(&mut self, var: Var) -> Term {
        // The number keeps names apart from each other and from SMT-LIB's own. The rest is for readers.
        let readable: String =
            self.store.name(var).chars().filter(char::is_ascii_alphanumeric).take(24).collect();
        let domain = self.store.domain(var);
        let term =
            self.declare(format!("v{}_{readable}", self.variables.len()), domain.is_integer());
        for (relation, end) in [(">=", domain.low()), ("<=", domain.high())] {
            if let Some(end) = end {
                self.assert(&apply(relation, &[term.clone(), Term::number(end)]).text);
            }
        }
        self.variables.push((var, term.text.clone()));
        term
    }
}
