//! From conditions on templates to a linear program.
//!
//! On each path a condition asks that a polynomial is not negative on a polyhedron. A polynomial of
//! degree d is a symmetric function of d vectors, linear in each, taken at (1, x) in every place.
//! So it is enough that this function is not negative at each choice of d generators. For d = 1
//! that is exact, and is Farkas's lemma seen from the other side.

use std::time::{Duration, Instant};

use pslice_check::Session;
use pslice_expectation::internal::tested_variables;
use pslice_expectation::{
    AtomKind, Domain, Entailment, Expectation, Interrupt, Result, State, Store, Var, View,
};
use pslice_number::Number;
use pslice_smt::{Affine, Answer, LinearProgram};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::cells::Space;
use crate::cone::Vector;
use crate::floats::{self, Guess};

/// Past this degree the choices of generators are too many.
const HIGHEST_DEGREE: usize = 3;

/// How long a solver gets for a linear program.
const PATIENCE: Duration = Duration::from_secs(3);

/// Unknown coefficients, and what is asked of them.
#[derive(Default)]
pub(crate) struct System {
    unknowns: Vec<Var>,
    places: FxHashMap<Var, usize>,
    program: LinearProgram,
    seen: FxHashSet<Affine>,
    is_hopeless: bool,
}

/// A value for each unknown.
pub(crate) struct Solution {
    unknowns: Vec<Var>,
    values: State,
}

/// A term of a leaf.
struct Term {
    unknown: Option<usize>,
    coefficient: Number,
    /// The place of each factor in a vector.
    factors: Vec<usize>,
}

impl Solution {
    pub fn fill(&self, store: &mut Store, template: Expectation) -> Result<Expectation> {
        store.fix(template, &self.unknowns, &self.values)
    }
}

impl System {
    pub fn unknown(&mut self, store: &mut Store) -> Result<Expectation> {
        let var = store.declare("unknown", Domain::reals(None, None), u32::MAX);
        self.places.insert(var, self.unknowns.len());
        self.unknowns.push(var);
        store.variable(var)
    }

    pub fn is_unknown(&self, var: Var) -> bool {
        self.places.contains_key(&var)
    }

    /// Asks that `entailment` holds.
    pub fn require(&mut self, store: &mut Store, entailment: &Entailment) -> Result<()> {
        let (left, right) = (store.collapse(&entailment.left)?, store.collapse(&entailment.right)?);
        let margin = store.sub(right, left)?;
        for row in self.rows(store, margin, entailment.given)? {
            if row.coefficients.is_empty() {
                self.is_hopeless |= row.constant.is_negative();
            } else if self.seen.insert(row.clone()) {
                self.program.constraints.push(row);
            }
        }
        Ok(())
    }

    /// Whether two expectations with no unknowns are seen to be equal where `given` holds.
    pub fn are_equal(
        store: &mut Store,
        a: Expectation,
        b: Expectation,
        given: Expectation,
    ) -> Result<bool> {
        let difference = store.sub(a, b)?;
        match System::default().rows(store, difference, given) {
            Err(Interrupt::TooLarge) => Ok(false),
            rows => Ok(rows?.iter().all(|row| row.constant.is_zero())),
        }
    }

    /// Asks that `value` is small, at the corners and along the rays of `given` together.
    pub fn minimise(
        &mut self,
        store: &mut Store,
        value: Expectation,
        given: Expectation,
    ) -> Result<()> {
        let mut objective = Affine::default();
        for row in self.rows(store, value, given)? {
            objective.add_scaled(&row, &Number::ONE);
        }
        self.program.objective = Some(objective);
        Ok(())
    }

    /// `None` if no solution is found.
    pub fn solve(mut self, store: &mut Store, session: &Session) -> Result<Option<Solution>> {
        if self.is_hopeless {
            return Ok(None);
        }
        self.program.unknowns = self.unknowns.len();
        let entries: usize =
            self.program.constraints.iter().map(|row| row.coefficients.len()).sum();
        store.spend(entries * (4 + self.unknowns.len() / 8))?;
        let span = tracing::debug_span!("floats", unknowns = self.unknowns.len(), entries);
        let values = match span.in_scope(|| floats::solve(&self.program)) {
            Guess::Exact(values) => Some(values),
            // Floats may miss a solution that hangs on tiny numbers, but those make a solver slow
            // too.
            _ if floats::is_ill_scaled(&self.program) => {
                match self.unknowns.len() <= store.tuning().exact_unknowns {
                    true => self.ask_solver(store, session)?,
                    false => None,
                }
            }
            Guess::Inexact => self.ask_solver(store, session)?,
            Guess::Infeasible => None,
        };
        let Some(values) = values else { return Ok(None) };
        let values = self.unknowns.iter().copied().zip(values).collect();
        Ok(Some(Solution { unknowns: self.unknowns, values }))
    }

    fn ask_solver(&self, store: &mut Store, session: &Session) -> Result<Option<Vec<Number>>> {
        if !session.has_solver() {
            return Ok(None);
        }
        tracing::debug!("floats do not solve a linear program, so the solver is asked");
        store.spend(store.tuning().query_steps)?;
        let mut limits = store.limits_mut().clone();
        limits.deadline = limits.deadline.into_iter().chain([Instant::now() + PATIENCE]).min();
        let answer = session.query(|solver| self.program.solve(solver, limits));
        store.limits_mut().check()?;
        Ok(if let Some(Answer::Sat(values)) = answer { Some(values) } else { None })
    }

    /// Functions of the unknowns. If none is negative, neither is `value` where `given` holds.
    fn rows(
        &self,
        store: &mut Store,
        value: Expectation,
        given: Expectation,
    ) -> Result<Vec<Affine>> {
        if tested_variables(store, value).into_iter().any(|var| self.is_unknown(var)) {
            return Err(Interrupt::TooLarge);
        }
        let space = Space::of(store, &[value, given], |var| self.is_unknown(var));
        let (cones, mut rows) = (space.cones(store, given)?, Vec::new());
        space.refine(store, &[value], &cones, &mut |store, cones, leaf| {
            let terms = self.terms(store, &space, leaf).ok_or(Interrupt::TooLarge)?;
            let degree = terms.iter().map(|term| term.factors.len()).max().unwrap_or(0);
            for cone in cones {
                let generators = cone.generators();
                store.spend(generators.len().pow(degree as u32) * terms.len())?;
                for chosen in choices(&generators, degree) {
                    let mut row = Affine::default();
                    for term in &terms {
                        row.add(
                            term.unknown,
                            &(&term.coefficient * &symmetric(&term.factors, &chosen)),
                        );
                    }
                    rows.push(row);
                }
            }
            Ok(Expectation::ZERO)
        })?;
        Ok(rows)
    }

    /// `None` unless the leaf is linear in the unknowns, and of low degree in the rest.
    fn terms(&self, store: &Store, space: &Space, leaf: Expectation) -> Option<Vec<Term>> {
        let View::Polynomial(polynomial) = store.view(leaf) else {
            let coefficient = store.as_constant(leaf)?.clone();
            return Some(vec![Term { unknown: None, coefficient, factors: Vec::new() }]);
        };
        let mut terms = Vec::new();
        for (monomial, coefficient) in polynomial.terms() {
            let mut term =
                Term { unknown: None, coefficient: coefficient.clone(), factors: Vec::new() };
            for &(atom, power) in monomial {
                match (space.place(atom), store.atom(atom)) {
                    (Some(place), _) => {
                        term.factors.extend(std::iter::repeat_n(place, power as usize))
                    }
                    (None, AtomKind::Variable(var)) if power == 1 && term.unknown.is_none() => {
                        term.unknown = self.places.get(var).copied();
                    }
                    (None, _) => return None,
                }
            }
            if term.factors.len() > HIGHEST_DEGREE {
                return None;
            }
            terms.push(term);
        }
        Some(terms)
    }
}

/// The ways to choose `count` generators, with repeats and without regard to order.
fn choices(generators: &[Vector], count: usize) -> Vec<Vec<&Vector>> {
    let Some(fewer) = count.checked_sub(1) else { return vec![Vec::new()] };
    let mut all = Vec::new();
    for (place, first) in generators.iter().enumerate() {
        for mut chosen in choices(&generators[place..], fewer) {
            chosen.push(first);
            all.push(chosen);
        }
    }
    all
}

/// The mean, over the ways to give each vector one factor, of the product of the entries that those
/// pick. A vector that gets no factor gives its first entry.
fn symmetric(factors: &[usize], vectors: &[&Vector]) -> Number {
    let Some((&factor, rest)) = factors.split_first() else {
        return vectors.iter().fold(Number::ONE, |product, vector| &product * &vector[0]);
    };
    let mut sum = Number::ZERO;
    for (place, vector) in
        vectors.iter().enumerate().filter(|(_, vector)| !vector[factor].is_zero())
    {
        let others = [&vectors[..place], &vectors[place + 1..]].concat();
        sum = &sum + &(&vector[factor] * &symmetric(rest, &others));
    }
    &sum / &Number::from(vectors.len() as i64)
}
