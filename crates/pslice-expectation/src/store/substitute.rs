//! `g[x/E]`, for several variables at once.

use std::rc::Rc;

use pslice_number::Number;

use crate::arena::{Edge, Shape, Subject};
use crate::store::Memo;
use crate::store::diagram::{Cases, Edges};
use crate::{
    Atom, AtomKind, Expectation, Polynomial, Result, State, Store, Threshold, Var, deeper,
    footprint,
};

/// Variables with the expectations that replace them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Substitution(u32);

type Updates = Rc<[(Var, Expectation)]>;

#[derive(Default)]
pub(crate) struct Substitutions {
    all: Vec<Updates>,
    ids: Memo<Updates, Substitution>,
    results: Memo<(Expectation, Substitution)>,
}

impl Substitutions {
    pub fn count(&self) -> usize {
        self.all.len()
    }

    /// The bytes that the remembered results take.
    pub fn bytes(&self) -> usize {
        footprint::of_map(&self.results)
    }

    pub fn forget_results(&mut self) {
        self.results = Memo::default();
    }
}

/// One run of a substitution through the nodes of its target.
struct Pass<'a> {
    updates: &'a [(Var, Expectation)],
    bits: u64,
    nodes: Memo<Expectation>,
    atoms: Memo<Atom>,
}

impl Store {
    /// The substitution that replaces each variable by its expectation.
    pub fn substitution(&mut self, mut updates: Vec<(Var, Expectation)>) -> Substitution {
        updates.sort();
        let Substitutions { all, ids, .. } = &mut self.substitutions;
        *ids.entry(updates.into()).or_insert_with_key(|updates| {
            self.budget.bytes +=
                footprint::of_items::<(Updates, Updates)>(1) + size_of_val(&**updates);
            all.push(updates.clone());
            Substitution(all.len() as u32 - 1)
        })
    }

    /// The variables that a substitution replaces, in order, and what replaces each.
    pub fn updates(&self, substitution: Substitution) -> &[(Var, Expectation)] {
        &self.substitutions.all[substitution.0 as usize]
    }

    /// `target` with the variables replaced. The result means nothing in a state where a
    /// replacement lies outside its variable's domain.
    pub fn substitute(
        &mut self,
        target: Expectation,
        substitution: Substitution,
    ) -> Result<Expectation> {
        let bits = self.node(target).bits;
        if self.updates(substitution).iter().all(|(var, _)| var.bit() & bits == 0) {
            return Ok(target);
        }
        if let Some(&known) = self.substitutions.results.get(&(target, substitution)) {
            return Ok(known);
        }
        let mut updates = self.updates(substitution).to_vec();
        updates
            .retain(|&(var, value)| self.subject_of(value).is_none() || self.mentions(target, var));
        let result = match self.addend_with_few_values(target, &updates) {
            Some((var, ends)) => self.substitute_by_values(target, &updates, var, ends)?,
            None => self.substitute_by_cases(target, &updates)?,
        };
        self.substitutions.results.insert((target, substitution), result);
        Ok(result)
    }

    /// `target` with some variables fixed at the values that `state` gives them.
    pub fn fix(
        &mut self,
        target: Expectation,
        variables: &[Var],
        state: &State,
    ) -> Result<Expectation> {
        let bits = self.node(target).bits;
        let mut updates = Vec::new();
        for &var in variables.iter().filter(|var| var.bit() & bits != 0) {
            updates.push((var, self.constant(self.value_in(state, var))));
        }
        updates.sort();
        self.substitute_by_nodes(target, &updates)
    }

    /// For a long table, an integer variable that a replacement reads beside another, with the few
    /// numbers that the table compares it to.
    fn addend_with_few_values(
        &self,
        target: Expectation,
        updates: &[(Var, Expectation)],
    ) -> Option<(Var, Vec<Number>)> {
        let &[(replaced, value)] = updates else { return None };
        if !self.is_table(target) || self.edges(target).len() <= self.tuning().tabulated_states {
            return None;
        }
        let &[first, second] = &self.variables_of([value])[..] else { return None };
        let var = if first == replaced { second } else { first };
        let mut ends = Vec::new();
        for node in self.nodes_of(target) {
            if self
                .subject_of(node)
                .is_some_and(|subject| self.subjects[subject].variable == Some(var))
            {
                ends.extend(
                    self.edges(node)
                        .iter()
                        .map(|edge| edge.upto)
                        .filter(|cut| !ends.contains(cut))
                        .collect::<Vec<_>>(),
                );
                if ends.len() > self.tuning().coarsened_outcomes {
                    return None;
                }
            }
        }
        let mut ends: Vec<Number> =
            ends.into_iter().filter_map(|cut| Some(self.cuts.threshold(cut)?.value)).collect();
        ends.sort();
        (self.domain(var).is_integer && !ends.is_empty()).then_some((var, ends))
    }

    /// Substitutes in each interval of `var` apart. In `x := x + s`, the tests on `x` would all
    /// become tests on `x + s`. Where `s` has one value they stay tests on `x`, and the result a
    /// table.
    fn substitute_by_values(
        &mut self,
        target: Expectation,
        updates: &[(Var, Expectation)],
        var: Var,
        ends: Vec<Number>,
    ) -> Result<Expectation> {
        let within = |store: &mut Store, member: Number, is_alone: bool| {
            let (state, mut updates) = (State::from_iter([(var, member)]), updates.to_vec());
            for (_, value) in updates.iter_mut().filter(|_| is_alone) {
                *value = store.fix(*value, &[var], &state)?;
            }
            let narrowed = store.fix(target, &[var], &state)?;
            store.substitute_by_cases(narrowed, &updates)
        };
        let (mut cases, mut least) = (Vec::new(), self.domain(var).low().cloned());
        for end in ends {
            let outcome = within(self, end.clone(), least.as_ref() == Some(&end))?;
            least = Some(&end + &Number::ONE);
            cases.push((Threshold { value: end, inclusive: true }, outcome));
        }
        let is_alone = least.as_ref() == self.domain(var).high();
        let otherwise = within(self, least.unwrap_or(Number::ZERO), is_alone)?;
        let tested = Polynomial::atom(self.intern(AtomKind::Variable(var)));
        self.select(&tested, cases, otherwise)
    }

    fn substitute_by_cases(
        &mut self,
        target: Expectation,
        updates: &[(Var, Expectation)],
    ) -> Result<Expectation> {
        let Some(place) = updates.iter().position(|&(_, value)| self.subject_of(value).is_some())
        else {
            return self.substitute_by_nodes(target, updates);
        };
        let tests = Vec::from_iter(updates.iter().filter_map(|&(_, value)| self.subject_of(value)));
        if tests.len() > 2 {
            // Cases on different tests would multiply. Node by node, each replacement is met alone.
            let first_tests = rustc_hash::FxHashSet::from_iter(&tests).len();
            let are_tables =
                self.is_table(target) && updates.iter().all(|&(_, value)| self.is_table(value));
            return if first_tests > 2 && are_tables {
                self.substitute_by_nodes(target, updates)
            } else {
                self.substitute_together(target, updates)
            };
        }
        let mut narrowed = updates.to_vec();
        self.map_leaves(updates[place].1, |store, leaf| {
            narrowed[place].1 = leaf;
            deeper(|| store.substitute_by_cases(target, &narrowed))
        })
    }

    /// Splits all replacements on their first test at once. Those of `a[i] := E` all test `i`, and
    /// taken one by one their cases would multiply.
    fn substitute_together(
        &mut self,
        target: Expectation,
        updates: &[(Var, Expectation)],
    ) -> Result<Expectation> {
        let mut values: Vec<Expectation> = updates.iter().map(|&(_, value)| value).collect();
        let Some(mut cases) = Cases::of(self, &values) else {
            return self.substitute_by_nodes(target, updates);
        };
        let stays = |var: &Var| updates.iter().all(|(replaced, _)| replaced != var);
        let tested = self.subjects[cases.subject]
            .variable
            .filter(|var| stays(var) && self.domain(*var).is_integer);
        let (mut edges, mut least) =
            (Edges::new(), tested.and_then(|var| self.domain(var).low().cloned()));
        while let Some(upto) = cases.next(self, &mut values) {
            // Where the tested variable has one value, only that part of the target matters.
            let greatest = match self.cuts.threshold(upto) {
                Some(end) => Some(end.value),
                None => tested.and_then(|var| self.domain(var).high().cloned()),
            };
            let target = match tested.zip(greatest.clone()).filter(|_| least == greatest) {
                Some((var, only)) => self.fix(target, &[var], &State::from_iter([(var, only)]))?,
                None => target,
            };
            least = greatest.map(|greatest| &greatest + &Number::ONE);
            self.spend(1 + values.len() / 4)?;
            let mut narrowed: Vec<_> =
                updates.iter().map(|&(var, _)| var).zip(values.iter().copied()).collect();
            narrowed.retain(|&(var, value)| !self.spells_out(var, value));
            edges.push(Edge {
                upto,
                child: deeper(|| self.substitute_by_cases(target, &narrowed))?,
            });
        }
        self.join(cases.subject, edges)
    }

    /// Whether `value` is just `var`, given case by case as a truth value or an enumeration is.
    fn spells_out(&self, var: Var, value: Expectation) -> bool {
        let tests_it = self
            .subject_of(value)
            .is_some_and(|subject| self.subjects[subject].variable == Some(var));
        let is_own_case =
            |number: &Number| self.as_constant(self.follow(value, number)) == Some(number);
        tests_it
            && self
                .domain(var)
                .values(self.edges(value).len())
                .is_some_and(|all| all.iter().all(is_own_case))
    }

    /// Substitutes in one pass over `target`. `updates` is in order.
    pub(crate) fn substitute_by_nodes(
        &mut self,
        target: Expectation,
        updates: &[(Var, Expectation)],
    ) -> Result<Expectation> {
        let bits = updates.iter().fold(0, |bits, (var, _)| bits | var.bit());
        Pass { updates, bits, nodes: Memo::default(), atoms: Memo::default() }.node(self, target)
    }

    /// The operation `kind` on new operands, which need not be leaves.
    pub(super) fn reapply(
        &mut self,
        kind: AtomKind,
        operands: &[Expectation],
    ) -> Result<Expectation> {
        match (kind, operands) {
            (AtomKind::Quotient(..), &[a, b]) => self.quotient(a, b),
            (AtomKind::Remainder(..), &[a, b]) => self.remainder(a, b),
            (AtomKind::Reciprocal(_), &[a]) => self.div(Expectation::ONE, a),
            (AtomKind::Power(base, _), &[exponent]) => self.exp(base, exponent),
            _ => self.shared(operands[0]),
        }
    }
}

impl Pass<'_> {
    fn replacement(&self, var: Var) -> Option<Expectation> {
        self.updates
            .binary_search_by_key(&var, |(var, _)| *var)
            .ok()
            .map(|place| self.updates[place].1)
    }

    fn node(&mut self, store: &mut Store, id: Expectation) -> Result<Expectation> {
        let node = *store.node(id);
        if node.bits & self.bits == 0 {
            return Ok(id);
        }
        if let Some(&known) = self.nodes.get(&id) {
            return Ok(known);
        }
        store.spend(1)?;
        let result = deeper(|| match node.shape {
            Shape::Split { subject, .. } => self.split(store, id, subject),
            _ => self.leaf(store, id),
        })?;
        self.nodes.insert(id, result);
        Ok(result)
    }

    fn split(
        &mut self,
        store: &mut Store,
        id: Expectation,
        subject: Subject,
    ) -> Result<Expectation> {
        let form = store.subjects[subject].form;
        let tested = match store.subjects[subject].variable {
            Some(var) => self.replacement(var).unwrap_or(form),
            None => self.node(store, form)?,
        };
        if let Some(value) = store.as_constant(tested) {
            return self.node(store, store.follow(id, value));
        }
        let mut edges = Edges::new();
        for index in store.edge_range(id) {
            let Edge { upto, child } = store.edge(index);
            edges.push(Edge { upto, child: self.node(store, child)? });
        }
        if tested == form {
            return if edges[..] == *store.edges(id) { Ok(id) } else { store.join(subject, edges) };
        }
        let otherwise = edges[edges.len() - 1].child;
        store.map_leaves(tested, |store, leaf| {
            let cases = edges
                .iter()
                .filter_map(|edge| Some((store.cuts.threshold(edge.upto)?, edge.child)));
            store.select(&store.polynomial(leaf), cases.collect(), otherwise)
        })
    }

    fn leaf(&mut self, store: &mut Store, id: Expectation) -> Result<Expectation> {
        let polynomial = store.polynomial(id);
        let (mut untouched, mut terms) = (Vec::new(), Vec::new());
        for (monomial, coefficient) in polynomial.terms() {
            let mut images = smallvec::SmallVec::<[_; 2]>::new();
            for &(atom, _) in monomial {
                images.push(self.atom(store, atom)?);
            }
            if images.iter().all(Option::is_none) {
                untouched.push((monomial.into(), coefficient.clone()));
                continue;
            }
            let mut product = Expectation::ONE;
            for (&(atom, degree), image) in monomial.iter().zip(images) {
                let image = image.map_or_else(|| store.leaf(Polynomial::atom(atom)), Ok)?;
                let factor = store.pow(image, degree)?;
                product = store.mul(product, factor)?;
            }
            terms.push([store.constant(coefficient.clone()), product]);
        }
        if terms.is_empty() {
            return Ok(id);
        }
        terms.push([Expectation::ONE, store.leaf(Polynomial::from_terms(untouched))?]);
        store.dot(&terms)
    }

    /// What replaces `atom`, or `None` if it stays.
    fn atom(&mut self, store: &mut Store, atom: Atom) -> Result<Option<Expectation>> {
        if store.atoms[atom].bits & self.bits == 0 {
            return Ok(None);
        }
        let kind = match store.atom(atom) {
            AtomKind::Variable(var) => return Ok(self.replacement(*var)),
            kind => kind.clone(),
        };
        if let Some(&known) = self.atoms.get(&atom) {
            return Ok(Some(known));
        }
        let operands =
            kind.operands().map(|operand| self.node(store, operand)).collect::<Result<Vec<_>>>()?;
        if kind.operands().eq(operands.iter().copied()) {
            return Ok(None);
        }
        let image = store.reapply(kind, &operands)?;
        self.atoms.insert(atom, image);
        Ok(Some(image))
    }
}
