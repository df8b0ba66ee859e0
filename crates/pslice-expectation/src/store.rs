//! The arena in which every distinct diagram is kept once.

use std::hash::{BuildHasher, Hash};
use std::ops::Range;
use std::rc::Rc;

use hashbrown::HashTable;
use pslice_number::Number;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::arithmetic::Cache;
use crate::atom::Atoms;
use crate::budget::Budget;
use crate::cut::{Cut, Cuts};
use crate::diagram::Subjects;
use crate::substitute::Substitutions;
use crate::{AtomKind, Domain, Interrupt, Limits, Polynomial, Result, Threshold, Var};

/// A function from states to numbers. Equal ids are equal functions; unequal ids may be too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Expectation(u32);

impl Expectation {
    /// The constant 0, and the condition that never holds.
    pub const ZERO: Expectation = Expectation(0);
    /// The constant 1, and the condition that always holds.
    pub const ONE: Expectation = Expectation(1);
    pub(crate) const MINUS_ONE: Expectation = Expectation(2);
}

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

/// The index of what a node tests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Subject(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Edge {
    pub upto: Cut,
    pub child: Expectation,
}

#[derive(Clone, Copy)]
pub(crate) enum Shape {
    Constant(u32),
    Polynomial(u32),
    Split { subject: Subject, first: u32, count: u32 },
}

#[derive(Clone, Copy)]
pub(crate) struct Node {
    pub shape: Shape,
    /// The bits of the variables below.
    pub bits: u64,
    /// Whether some subject below is more than one variable, so that a path may be impossible.
    pub tangled: bool,
    /// Whether all leaves below are constants.
    pub stepwise: bool,
}

pub(crate) struct Declaration {
    pub name: String,
    pub domain: Domain,
    pub rank: u32,
}

/// Holds expectations, and computes with them.
pub struct Store {
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    numbers: Vec<Number>,
    polynomials: Vec<Rc<Polynomial>>,
    /// Each node with part of its hash, so that growing the table reads no node.
    unique: HashTable<(u32, Expectation)>,
    pub(crate) declarations: Vec<Declaration>,
    pub(crate) atoms: Atoms,
    pub(crate) subjects: Subjects,
    pub(crate) cuts: Cuts,
    pub(crate) substitutions: Substitutions,
    pub(crate) cache: Cache,
    pub(crate) budget: Budget,
}

pub(crate) type Memo<Key, Value = Expectation> = FxHashMap<Key, Value>;

fn spread(short_hash: u32) -> u64 {
    u64::from(short_hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl Store {
    /// An empty store.
    pub fn new(limits: Limits) -> Store {
        let mut store = Store {
            nodes: Vec::new(),
            edges: Vec::new(),
            numbers: Vec::new(),
            polynomials: Vec::new(),
            unique: HashTable::new(),
            declarations: Vec::new(),
            atoms: Atoms::default(),
            subjects: Subjects::default(),
            cuts: Cuts::default(),
            substitutions: Substitutions::default(),
            cache: Cache::default(),
            budget: Budget::new(limits),
        };
        for value in [Number::ZERO, Number::ONE, Number::MINUS_ONE] {
            store.constant(value);
        }
        store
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
        match self.find(&value, |id| self.as_constant(id) == Some(&value)) {
            Ok(known) => known,
            Err(hash) => {
                self.budget.bytes += size_of::<Number>() + value.heap_bytes();
                self.numbers.push(value);
                let shape = Shape::Constant(self.numbers.len() as u32 - 1);
                self.insert(hash, Node { shape, bits: 0, tangled: false, stepwise: true })
            }
        }
    }

    /// The value of `expectation`, if its diagram is a single number.
    pub fn as_constant(&self, expectation: Expectation) -> Option<&Number> {
        match self.node(expectation).shape {
            Shape::Constant(index) => Some(&self.numbers[index as usize]),
            _ => None,
        }
    }

    /// The top of a diagram.
    pub fn view(&self, expectation: Expectation) -> View<'_> {
        match self.node(expectation).shape {
            Shape::Constant(index) => View::Constant(&self.numbers[index as usize]),
            Shape::Polynomial(index) => View::Polynomial(&self.polynomials[index as usize]),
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
        node.stepwise && !node.tangled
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
                    for atom in self.polynomials[index as usize].atoms() {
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
        &self.nodes[expectation.0 as usize]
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
        self.edges[index]
    }

    pub(crate) fn edges(&self, expectation: Expectation) -> &[Edge] {
        &self.edges[self.edge_range(expectation)]
    }

    /// The polynomial of a leaf.
    pub(crate) fn polynomial(&self, leaf: Expectation) -> Rc<Polynomial> {
        match self.node(leaf).shape {
            Shape::Constant(index) => {
                Rc::new(Polynomial::constant(self.numbers[index as usize].clone()))
            }
            Shape::Polynomial(index) => self.polynomials[index as usize].clone(),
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
        let is_it = |id| matches!(self.view_leaf(id), Some(known) if *known == polynomial);
        Ok(self.find(&polynomial, is_it).unwrap_or_else(|hash| {
            let bits = polynomial.atoms().fold(0, |bits, atom| bits | self.atoms[atom].bits);
            let term_bytes = |(_, coefficient): (_, &Number)| 96 + coefficient.heap_bytes();
            self.budget.bytes += 64 + polynomial.terms().map(term_bytes).sum::<usize>();
            self.polynomials.push(Rc::new(polynomial));
            let shape = Shape::Polynomial(self.polynomials.len() as u32 - 1);
            self.insert(hash, Node { shape, bits, tangled: false, stepwise: false })
        }))
    }

    fn view_leaf(&self, expectation: Expectation) -> Option<&Polynomial> {
        match self.node(expectation).shape {
            Shape::Polynomial(index) => Some(&self.polynomials[index as usize]),
            _ => None,
        }
    }

    /// The node with exactly these edges. The caller has reduced and ordered them.
    pub(crate) fn split(&mut self, subject: Subject, edges: &[Edge]) -> Expectation {
        let is_it = |id| self.subject_of(id) == Some(subject) && self.edges(id) == edges;
        self.find(&(subject, edges), is_it).unwrap_or_else(|hash| {
            let tested = &self.subjects[subject];
            let shape =
                Shape::Split { subject, first: self.edges.len() as u32, count: edges.len() as u32 };
            let bits = self.node(tested.form).bits;
            let mut node = Node { shape, bits, tangled: tested.variable.is_none(), stepwise: true };
            for child in edges.iter().map(|edge| self.node(edge.child)) {
                node.bits |= child.bits;
                node.tangled |= child.tangled;
                node.stepwise &= child.stepwise;
            }
            self.budget.bytes += size_of_val(edges);
            self.edges.extend_from_slice(edges);
            self.insert(hash, node)
        })
    }

    fn find(
        &self,
        key: &impl Hash,
        is_it: impl Fn(Expectation) -> bool,
    ) -> std::result::Result<Expectation, u32> {
        let hash = FxBuildHasher.hash_one(key) as u32;
        let found = self.unique.find(spread(hash), |&(other, id)| other == hash && is_it(id));
        found.map(|&(_, id)| id).ok_or(hash)
    }

    fn insert(&mut self, hash: u32, node: Node) -> Expectation {
        const TABLE_ENTRY: usize = 20;
        let id = Expectation(self.nodes.len() as u32);
        self.budget.bytes += size_of::<Node>() + TABLE_ENTRY;
        self.nodes.push(node);
        self.unique.insert_unique(spread(hash), (hash, id), |&(hash, _)| spread(hash));
        id
    }
}
