//! The store: the variables, and the parts that hold and combine diagrams.

pub(crate) mod arithmetic;
pub(crate) mod atom;
pub(crate) mod budget;
pub(crate) mod decide;
pub(crate) mod diagram;
pub(crate) mod enumerate;
pub(crate) mod evaluate;
pub(crate) mod formula;
pub(crate) mod growth;
pub(crate) mod infimum;
pub(crate) mod mixture;
pub(crate) mod print;
pub(crate) mod release;
pub(crate) mod substitute;
pub(crate) mod summation;
pub(crate) mod whole;

use std::ops::Range;
use std::rc::Rc;

use pslice_number::Number;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::arena::{Arena, Edge, Node, Shape, Subject};
use crate::cut::Cuts;
use crate::store::arithmetic::Cache;
use crate::store::atom::Atoms;
use crate::store::budget::Budget;
use crate::store::diagram::Subjects;
use crate::store::substitute::Substitutions;
use crate::{AtomKind, Domain, Expectation, Interrupt, Limits, Polynomial, Result, Threshold, Var};

/// The top of a diagram.
#[derive(Debug)]
pub enum View<'a> {
    /// The same number in every state.
    Constant(&'a Number),
    /// A polynomial that is not constant.
    Polynomial(&'a Polynomial),
    /// The first case whose threshold admits the subject's value, or else `otherwise`.
    Split {
        /// The polynomial that is tested.
        subject: Expectation,
        /// The thresholds in rising order, each with its outcome.
        cases: Vec<(Threshold, Expectation)>,
        /// The outcome above the last threshold.
        otherwise: Expectation,
    },
}

pub(crate) struct Declaration {
    pub name: String,
    pub domain: Domain,
    pub rank: u32,
}

/// Holds expectations, and computes with them.
///
/// An [`Expectation`] means something only in the store that made it. The store keeps each distinct
/// diagram once, so two results that are built in different ways often have the same id, and are
/// then known to be equal without a proof. An id stays valid for as long as the store lives.
///
/// ```
/// use pslice_expectation::{Domain, Expectation, Interrupt, Limits, Store};
///
/// let mut store = Store::new(Limits::default());
/// let x = store.declare("x", Domain::integers(None, None), 0);
/// let x = store.variable(x)?;
/// let (below, above) = (store.less(x, Expectation::ONE)?, store.positive(x)?);
/// // Over the integers, `[x < 1] + [x > 0]` is the constant 1.
/// assert_eq!(store.add(below, above)?, Expectation::ONE);
/// # Ok::<(), Interrupt>(())
/// ```
///
/// Each part below keeps its own fields private: the arena holds the nodes, `diagram.rs` has the
/// rules that keep them reduced and ordered, and the cache remembers results.
pub struct Store {
    pub(crate) arena: Arena,
    pub(crate) declarations: Vec<Declaration>,
    pub(crate) atoms: Atoms,
    pub(crate) subjects: Subjects,
    pub(crate) cuts: Cuts,
    pub(crate) substitutions: Substitutions,
    pub(crate) cache: Cache,
    pub(crate) budget: Budget,
}

pub(crate) type Memo<Key, Value = Expectation> = FxHashMap<Key, Value>;

impl Store {
    /// An empty store.
    pub fn new(limits: Limits) -> Store {
        Store {
            arena: Arena::new(),
            declarations: Vec::new(),
            atoms: Atoms::default(),
            subjects: Subjects::default(),
            cuts: Cuts::default(),
            substitutions: Substitutions::default(),
            cache: Cache::default(),
            budget: Budget::new(limits),
        }
    }

    /// A new variable, which prints as `name`. Diagrams test lower ranks first.
    pub fn declare(&mut self, name: &str, domain: Domain, rank: u32) -> Var {
        self.declarations.push(Declaration { name: name.to_owned(), domain, rank });
        Var(self.declarations.len() as u32 - 1)
    }

    /// How `var` prints.
    pub fn name(&self, var: Var) -> &str {
        &self.declarations[var.index()].name
    }

    /// The values of `var`.
    pub fn domain(&self, var: Var) -> &Domain {
        &self.declarations[var.index()].domain
    }

    /// The expectation that is `value` everywhere.
    pub fn constant(&mut self, value: Number) -> Expectation {
        self.arena.constant(value)
    }

    /// The value of `expectation`, if its diagram is a single number.
    pub fn as_constant(&self, expectation: Expectation) -> Option<&Number> {
        self.arena.as_constant(expectation)
    }

    /// The top of a diagram.
    pub fn view(&self, expectation: Expectation) -> View<'_> {
        match self.node(expectation).shape {
            Shape::Constant(index) => View::Constant(self.arena.number(index)),
            Shape::Polynomial(index) => View::Polynomial(self.arena.polynomial(index)),
            Shape::Split { subject, .. } => {
                let edges = self.edges(expectation);
                let cases = edges
                    .iter()
                    .filter_map(|edge| Some((self.cuts.threshold(edge.upto)?, edge.child)));
                let otherwise = edges[edges.len() - 1].child;
                View::Split {
                    subject: self.subjects[subject].form,
                    cases: cases.collect(),
                    otherwise,
                }
            }
        }
    }

    /// The variables that `roots` mention, in order of declaration.
    pub fn variables_of(&self, roots: impl IntoIterator<Item = Expectation>) -> Vec<Var> {
        let mut variables = Vec::new();
        self.visit(roots, |id| self.node(id).bits != 0, |var| variables.push(var));
        variables.sort();
        variables.dedup();
        variables
    }

    /// Whether `expectation` tests only single variables and has only constant leaves.
    pub fn is_table(&self, expectation: Expectation) -> bool {
        let node = self.node(expectation);
        node.has_constant_leaves && !node.has_compound_test
    }

    /// Whether `expectation` mentions `var`.
    pub fn mentions(&self, expectation: Expectation, var: Var) -> bool {
        let found = std::cell::Cell::new(false);
        let may_hold_it = |id| !found.get() && self.node(id).bits & var.bit() != 0;
        self.visit([expectation], may_hold_it, |other| found.set(found.get() || other == var));
        found.get()
    }

    /// Reports the variables under `roots`, entering each node for which `enter` holds once.
    pub(crate) fn visit(
        &self,
        roots: impl IntoIterator<Item = Expectation>,
        mut enter: impl FnMut(Expectation) -> bool,
        mut report: impl FnMut(Var),
    ) {
        let mut seen = FxHashSet::default();
        let mut pending: smallvec::SmallVec<[Expectation; 16]> = roots.into_iter().collect();
        while let Some(id) = pending.pop() {
            if !enter(id) || !seen.insert(id) {
                continue;
            }
            match self.node(id).shape {
                Shape::Constant(_) => {}
                Shape::Split { subject, .. } => {
                    pending.extend(self.edges(id).iter().map(|edge| edge.child));
                    pending.push(self.subjects[subject].form);
                }
                Shape::Polynomial(index) => {
                    for atom in self.arena.polynomial(index).atoms() {
                        match self.atom(atom) {
                            AtomKind::Variable(var) => report(*var),
                            kind => pending.extend(kind.operands()),
                        }
                    }
                }
            }
        }
    }

    pub(crate) fn node(&self, expectation: Expectation) -> &Node {
        self.arena.node(expectation)
    }

    pub(crate) fn subject_of(&self, expectation: Expectation) -> Option<Subject> {
        match self.node(expectation).shape {
            Shape::Split { subject, .. } => Some(subject),
            _ => None,
        }
    }

    pub(crate) fn edge_range(&self, expectation: Expectation) -> Range<usize> {
        match self.node(expectation).shape {
            Shape::Split { first, count, .. } => first as usize..(first + count) as usize,
            _ => 0..0,
        }
    }

    pub(crate) fn edge(&self, index: usize) -> Edge {
        self.arena.edges()[index]
    }

    pub(crate) fn edges(&self, expectation: Expectation) -> &[Edge] {
        &self.arena.edges()[self.edge_range(expectation)]
    }

    /// The polynomial of a leaf.
    pub(crate) fn polynomial(&self, leaf: Expectation) -> Rc<Polynomial> {
        match self.node(leaf).shape {
            Shape::Constant(index) => {
                Rc::new(Polynomial::constant(self.arena.number(index).clone()))
            }
            Shape::Polynomial(index) => self.arena.polynomial(index).clone(),
            Shape::Split { .. } => unreachable!("only a leaf is a polynomial"),
        }
    }

    /// A computed constant, which costs steps by its length and may be too long.
    pub(crate) fn computed(&mut self, value: Number) -> Result<Expectation> {
        self.charge(&value)?;
        Ok(self.constant(value))
    }

    /// Counts the work of computing `value`.
    pub fn charge(&mut self, value: &Number) -> Result<()> {
        if value.is_huge() {
            return Err(Interrupt::TooLarge);
        }
        self.spend(value.cost())
    }

    pub(crate) fn leaf(&mut self, polynomial: Polynomial) -> Result<Expectation> {
        if polynomial.is_constant() {
            return self.computed(polynomial.constant_term());
        }
        polynomial.terms().try_for_each(|(_, coefficient)| self.charge(coefficient))?;
        let bits = polynomial.atoms().fold(0, |bits, atom| bits | self.atoms[atom].bits);
        Ok(self.arena.leaf(polynomial, bits))
    }
}
