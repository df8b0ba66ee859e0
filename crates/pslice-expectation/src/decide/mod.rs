//! Decides entailments by walking both sides' diagrams together.
//!
//! Each path ends in a leaf, where the question is whether the difference of the sides can be
//! positive under the tests on the path. Over finite domains the answer is always found.

mod bounds;
mod linear;
mod satisfy;

use pslice_number::Number;
use rustc_hash::FxHashMap;

pub(crate) use self::bounds::Bounds;
pub(crate) use self::satisfy::Constraint;
use crate::arithmetic::Terms;
use crate::cut::Cut;
use crate::diagram::Cases;
use crate::store::Subject;
use crate::{Expectation, Mixture, Polynomial, Result, State, Store, Threshold, deeper};

/// The claim that `left <= right` in every state where `given` holds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Entailment {
    /// The condition under which the claim is made.
    pub given: Expectation,
    /// The side that is claimed to be the lesser.
    pub left: Mixture,
    /// The side that is claimed to be the greater.
    pub right: Mixture,
}

impl Entailment {
    /// The claim that `left <= right` in every state.
    pub fn new(left: impl Into<Mixture>, right: impl Into<Mixture>) -> Entailment {
        Entailment { given: Expectation::ONE, left: left.into(), right: right.into() }
    }

    /// The claim that `condition` holds in every state.
    pub fn always(condition: Expectation) -> Entailment {
        Entailment::new(Expectation::ONE, condition)
    }

    /// The same claim, made only where `given` holds.
    pub fn given(self, given: Expectation) -> Entailment {
        Entailment { given, ..self }
    }

    /// All the expectations in it.
    pub fn parts(&self) -> impl Iterator<Item = Expectation> {
        [self.given].into_iter().chain(self.left.parts()).chain(self.right.parts())
    }
}

/// What the algebra can tell about an entailment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It holds.
    Valid,
    /// It fails in this state.
    Invalid(State),
    /// It needs a solver.
    Open,
}

/// A test on a path: the subject lies above one cut, if there is one, and below another.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Step {
    pub subject: Subject,
    pub above: Option<Cut>,
    pub upto: Cut,
}

struct Walk<'a> {
    store: &'a mut Store,
    path: Vec<Step>,
    /// Subproblems with no counterexample found, and whether they have none for certain.
    settled: FxHashMap<(Expectation, Terms, Vec<Step>), bool>,
}

impl Store {
    /// Decides an entailment without a solver.
    pub fn decide(&mut self, entailment: &Entailment) -> Result<Verdict> {
        if entailment.left == entailment.right {
            return Ok(Verdict::Valid);
        }
        let mut difference = Terms::from_slice(&entailment.left.0);
        for &[weight, value] in &entailment.right.0 {
            difference.push([self.neg(weight)?, value]);
        }
        let mut walk = Walk { store: self, path: Vec::new(), settled: FxHashMap::default() };
        Ok(match walk.visit(entailment.given, &difference)? {
            Verdict::Invalid(state) if !self.refutes(&state, entailment) => Verdict::Open,
            verdict => verdict,
        })
    }

    /// Whether exact evaluation shows that `entailment` fails in `state`.
    pub fn refutes(&self, state: &State, entailment: &Entailment) -> bool {
        let sides = || {
            self.evaluate_mixture(&entailment.left, state)
                .zip(self.evaluate_mixture(&entailment.right, state))
        };
        self.evaluate(entailment.given, state).is_some_and(|given| given.is_one())
            && sides().is_some_and(|(left, right)| left > right)
    }

    /// What a step says, as polynomials that are at most 0.
    pub(crate) fn constraints(&self, step: Step) -> impl Iterator<Item = Constraint> + use<> {
        let subject = &self.subjects[step.subject];
        let form = self.polynomial(subject.form);
        let lower = step.above.and_then(|cut| self.cuts.threshold(cut)).map(
            |Threshold { value, inclusive }| {
                let value = if subject.is_integer { &value + &Number::ONE } else { value };
                Constraint {
                    polynomial: form.negated().shifted(value),
                    strict: inclusive && !subject.is_integer,
                }
            },
        );
        let upper = self.cuts.threshold(step.upto).map(|Threshold { value, inclusive }| {
            Constraint { polynomial: form.shifted(-&value), strict: !inclusive }
        });
        lower.into_iter().chain(upper)
    }

    /// A simple value that passes a test on one variable.
    fn value_within(&self, step: Step) -> Number {
        let subject = &self.subjects[step.subject];
        let lower = step.above.and_then(|cut| self.cuts.threshold(cut));
        let lower = lower.map(|end| linear::End { value: end.value, strict: end.inclusive });
        let upper = self
            .cuts
            .threshold(step.upto)
            .map(|end| linear::End { value: end.value, strict: !end.inclusive });
        let closed =
            |end: &Option<Number>| end.clone().map(|value| linear::End { value, strict: false });
        linear::simplest_between(
            lower.or(closed(&subject.range.low)),
            upper.or(closed(&subject.range.high)),
        )
    }
}

impl Walk<'_> {
    /// Looks for a state on the current path where `given` holds and the sum of `terms` is positive.
    fn visit(&mut self, given: Expectation, terms: &[[Expectation; 2]]) -> Result<Verdict> {
        self.store.spend(1 + terms.len() / 2)?;
        if given == Expectation::ZERO {
            return Ok(Verdict::Valid);
        }
        let mut terms = self.store.simplified(terms)?;
        if let Some(sum) = self.store.constant_sum(&terms) {
            if sum.sign().is_le() {
                return Ok(Verdict::Valid);
            }
            terms = Terms::from_slice(&[[Expectation::ONE; 2]]);
        }
        let key = (given, terms.clone(), self.bearing_on(given, &terms));
        if let Some(&certain) = self.settled.get(&key) {
            return Ok(if certain { Verdict::Valid } else { Verdict::Open });
        }
        self.store.reserve(self.settled.len() * (192 + 16 * key.2.len()))?;
        let verdict = deeper(|| self.descend(given, terms))?;
        if !matches!(verdict, Verdict::Invalid(_)) {
            self.settled.insert(key, verdict == Verdict::Valid);
        }
        Ok(verdict)
    }

    fn descend(&mut self, given: Expectation, mut terms: Terms) -> Result<Verdict> {
        terms.push([given, Expectation::ZERO]);
        let Some(mut cases) = Cases::of(self.store, terms.as_flattened()) else {
            let difference = self.store.polynomial_sum(&terms)?;
            return self.at_leaf(difference);
        };
        let (subject, mut above, mut verdict) = (cases.subject, None, Verdict::Valid);
        while let Some(upto) = cases.next(self.store, terms.as_flattened_mut()) {
            self.path.push(Step { subject, above, upto });
            above = Some(upto);
            let given = terms[terms.len() - 1][0];
            let may_matter = given != Expectation::ZERO
                && (self.store.subjects[subject].variable.is_some() || self.is_possible(&terms)?);
            let found = if may_matter { self.visit(given, &terms)? } else { Verdict::Valid };
            self.path.pop();
            match found {
                Verdict::Valid => {}
                Verdict::Open => verdict = Verdict::Open,
                Verdict::Invalid(_) => return Ok(found),
            }
        }
        Ok(verdict)
    }

    /// False if the path is plainly impossible, or `terms` plainly not positive.
    fn is_possible(&mut self, terms: &Terms) -> Result<bool> {
        let terms = self.store.simplified(terms)?;
        if self.store.constant_sum(&terms).is_some_and(|sum| sum.sign().is_le()) {
            return Ok(false);
        }
        let steps = self.steps_touching(0);
        let constraints: Vec<_> =
            steps.into_iter().flat_map(|step| self.store.constraints(step)).collect();
        self.store.may_be_satisfiable(&constraints)
    }

    /// The steps that can change the answer for what lies below.
    fn bearing_on(&self, given: Expectation, terms: &Terms) -> Vec<Step> {
        let nodes = || terms.as_flattened().iter().chain([&given]).map(|&id| self.store.node(id));
        // A variable is tested once on a path, so only leaves and compound tests can look back at it.
        let looks_back = nodes().any(|node| node.tangled || !node.stepwise);
        self.steps_touching(if looks_back {
            nodes().fold(0, |bits, node| bits | node.bits)
        } else {
            0
        })
    }

    /// The compound tests on the path, and the tests on variables that occur in them or in `bits`.
    fn steps_touching(&self, mut bits: u64) -> Vec<Step> {
        let bits_of = |step: &Step| self.store.node(self.store.subjects[step.subject].form).bits;
        for step in
            self.path.iter().filter(|step| self.store.subjects[step.subject].variable.is_none())
        {
            bits |= bits_of(step);
        }
        self.path.iter().copied().filter(|step| bits_of(step) & bits != 0).collect()
    }

    fn at_leaf(&mut self, difference: Polynomial) -> Result<Verdict> {
        if self.store.static_range(&difference).is_never_positive() {
            return Ok(Verdict::Valid);
        }
        let steps = self.steps_touching(
            difference.atoms().fold(0, |bits, atom| bits | self.store.atoms[atom].bits),
        );
        let mut constraints: Vec<_> =
            steps.into_iter().flat_map(|step| self.store.constraints(step)).collect();
        if !difference.is_constant() {
            constraints.push(Constraint { polynomial: difference.negated(), strict: true });
        }
        let mut verdict = self.store.satisfy(&constraints)?;
        if let Verdict::Invalid(state) = &mut verdict {
            for &step in &self.path {
                match self.store.subjects[step.subject].variable {
                    Some(var) if state.get(var).is_none() => {
                        state.set(var, self.store.value_within(step))
                    }
                    _ => {}
                }
            }
        }
        Ok(verdict)
    }
}
