//! Diagrams of 0 and 1 as formulas.

use pslice_number::Number;

use super::Printer;
use crate::arena::Subject;
use crate::domain::Spelling;
use crate::{Expectation, Polynomial, Threshold, deeper};

pub(super) struct Formula {
    pub text: String,
    /// Whether its outermost connective is `||`.
    is_disjunction: bool,
}

/// The values above one threshold and below another. `None` is no bound.
type Stretch = (Option<Threshold>, Option<Threshold>);

impl Formula {
    fn atomic(text: String) -> Formula {
        Formula { text, is_disjunction: false }
    }

    fn any(mut cases: Vec<Formula>) -> Formula {
        if cases.len() == 1 {
            return cases.remove(0);
        }
        let texts: Vec<String> = cases.into_iter().map(|case| case.text).collect();
        Formula { text: texts.join(" || "), is_disjunction: true }
    }

    fn all(parts: impl IntoIterator<Item = Formula>) -> Formula {
        let enclosed = |part: Formula| {
            if part.is_disjunction { format!("({})", part.text) } else { part.text }
        };
        Formula::atomic(parts.into_iter().map(enclosed).collect::<Vec<_>>().join(" && "))
    }
}

impl Printer<'_> {
    pub(super) fn condition(&mut self, node: Expectation) -> Option<Formula> {
        let Some(subject) = self.store.subject_of(node) else {
            return Some(Formula::atomic((node == Expectation::ONE).to_string()));
        };
        let edges = self.store.edges(node).to_vec();
        self.take(edges.len())?;
        let mut children: Vec<Expectation> = Vec::new();
        for edge in &edges {
            if edge.child != Expectation::ZERO && !children.contains(&edge.child) {
                children.push(edge.child);
            }
        }
        // `a || !a && b` is written `a || b`.
        let absorbs = children.len() == 2
            && children.contains(&Expectation::ONE)
            && edges.iter().all(|edge| edge.child != Expectation::ZERO);
        children.sort_by_key(|&child| child != Expectation::ONE);

        let mut cases = Vec::new();
        for child in children {
            let (mut inside, mut outside, mut above) = (Vec::new(), Vec::<Stretch>::new(), None);
            let mut was_outside = false;
            for edge in &edges {
                let upto = self.store.cuts.threshold(edge.upto);
                let stretch = (std::mem::replace(&mut above, upto.clone()), upto);
                match outside.last_mut() {
                    _ if edge.child == child => inside.push(stretch),
                    Some(last) if was_outside => last.1 = stretch.1,
                    _ => outside.push(stretch),
                }
                was_outside = edge.child != child;
            }
            cases.push(match child {
                Expectation::ONE => self.membership(subject, &inside, &outside)?,
                _ if absorbs => deeper(|| self.condition(child))?,
                _ => Formula::all([
                    self.membership(subject, &inside, &outside)?,
                    deeper(|| self.condition(child))?,
                ]),
            });
        }
        Some(Formula::any(cases))
    }

    /// That the subject lies in one of the stretches `inside`, and so in none `outside`.
    fn membership(
        &mut self,
        subject: Subject,
        inside: &[Stretch],
        outside: &[Stretch],
    ) -> Option<Formula> {
        let spelling = self.store.subjects[subject]
            .variable
            .map(|var| (var, &self.store.domain(var).spelling));
        let is_named = matches!(spelling, Some((_, Spelling::Names(_))));
        if let Some((var, Spelling::Truth)) = spelling {
            let negation = if inside[0].0.is_none() { "!" } else { "" };
            return Some(Formula::atomic(format!("{negation}{}", self.variable(var)?)));
        }
        let points = |stretches: &[Stretch]| {
            let lists = stretches.iter().map(|stretch| self.points(subject, stretch, is_named));
            lists.collect::<Option<Vec<_>>>().map(|lists| lists.concat())
        };
        match (points(inside), points(outside)) {
            (Some(included), excluded)
                if excluded.as_ref().is_none_or(|excluded| included.len() <= excluded.len()) =>
            {
                let equations = included.iter().map(|value| self.relation(subject, "=", value));
                Some(Formula::any(equations.collect::<Option<_>>()?))
            }
            (_, Some(excluded)) if is_named || inside.len() > 1 => {
                let inequations = excluded.iter().map(|value| self.relation(subject, "!=", value));
                Some(Formula::all(inequations.collect::<Option<Vec<_>>>()?))
            }
            _ => Some(Formula::any(
                inside
                    .iter()
                    .map(|stretch| self.stretch(subject, stretch))
                    .collect::<Option<_>>()?,
            )),
        }
    }

    /// The values in a stretch, if it has just one or they have names.
    fn points(
        &self,
        subject: Subject,
        (above, upto): &Stretch,
        is_named: bool,
    ) -> Option<Vec<Number>> {
        let info = &self.store.subjects[subject];
        if !info.is_integer {
            let (above, upto) = (above.as_ref()?, upto.as_ref()?);
            return (above.value == upto.value).then(|| vec![upto.value.clone()]);
        }
        let low = above.as_ref().map(|end| &end.value + &Number::ONE).or(info.range.low.clone())?;
        let high = upto.as_ref().map(|end| end.value.clone()).or(info.range.high.clone())?;
        let width = (&high - &low).to_i64().filter(|&width| width == 0 || is_named)?;
        Some((0..=width).map(|offset| &low + &offset.into()).collect())
    }

    fn stretch(&mut self, subject: Subject, stretch: &Stretch) -> Option<Formula> {
        if let Some(point) = self.points(subject, stretch, false) {
            return self.relation(subject, "=", &point[0]);
        }
        // Over the integers a bound has two spellings, and a comparison with 0 reads best.
        let is_integer = self.store.subjects[subject].is_integer;
        let is_difference = self
            .store
            .polynomial(self.store.subjects[subject].form)
            .terms()
            .any(|term| term.1.is_negative());
        let lower = stretch.0.as_ref().map(|Threshold { value, inclusive }| match inclusive {
            true if is_integer && !value.is_zero() => (">=", value + &Number::ONE),
            true => (">", value.clone()),
            false => (">=", value.clone()),
        });
        let upper = stretch.1.as_ref().map(|Threshold { value, inclusive }| match inclusive {
            true if is_integer && *value == Number::MINUS_ONE => ("<", Number::ZERO),
            true => ("<=", value.clone()),
            false => ("<", value.clone()),
        });
        match (lower, upper) {
            (Some((above, low)), Some((below, high))) if !is_difference => {
                let (low, rest) = (self.number(&low)?, self.relation(subject, below, &high)?.text);
                Some(Formula::atomic(format!("{low} {} {rest}", above.replace('>', "<"))))
            }
            (lower, upper) => {
                let sides = lower
                    .into_iter()
                    .chain(upper)
                    .map(|(relation, value)| self.relation(subject, relation, &value));
                Some(Formula::all(sides.collect::<Option<Vec<_>>>()?))
            }
        }
    }

    /// `subject relation value`, with negative terms moved to the right.
    fn relation(&mut self, subject: Subject, relation: &str, value: &Number) -> Option<Formula> {
        let info = &self.store.subjects[subject];
        let form = self.store.polynomial(info.form);
        let right = match info.variable {
            Some(var) if !matches!(self.store.domain(var).spelling, Spelling::Digits) => {
                self.store.value_text(var, value)
            }
            _ => {
                let moved: Polynomial =
                    form.filtered(|_, coefficient| coefficient.is_negative()).negated();
                self.polynomial(&moved.shifted(value.clone()))?
            }
        };
        let left = self.polynomial(&form.filtered(|_, coefficient| coefficient.is_positive()))?;
        self.take(relation.len() + 6)?;
        Some(Formula::atomic(format!("{left} {relation} {right}")))
    }
}
