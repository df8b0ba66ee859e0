//! Where every distinct node is kept once. It knows nothing of what nodes mean.

use std::hash::{BuildHasher, Hash};
use std::rc::Rc;

use hashbrown::HashTable;
use pslice_number::Number;
use rustc_hash::FxBuildHasher;

use crate::cut::Cut;
use crate::{Polynomial, footprint};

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

/// The index of what a node tests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Subject(pub u32);

/// The child for the subject's values that lie above the cut of the edge before, and up to `upto`.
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
    /// The bits of the variables below. It is 0 exactly for a constant.
    pub bits: u64,
    /// Whether some subject below is more than one variable, so that a path may be impossible.
    pub has_compound_test: bool,
    /// Whether all leaves below are constants.
    pub has_constant_leaves: bool,
}

/// What an inner node needs to know of its subject.
pub(crate) struct Test {
    pub subject: Subject,
    pub bits: u64,
    pub is_compound: bool,
}

/// A node with part of its hash, so that growing the table reads no node.
type Entry = (u32, Expectation);

#[derive(Default)]
pub(crate) struct Arena {
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    numbers: Vec<Number>,
    polynomials: Vec<Rc<Polynomial>>,
    unique: HashTable<Entry>,
    bytes: usize,
}

/// How much an arena held at some time.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    nodes: usize,
    edges: usize,
    numbers: usize,
    polynomials: usize,
    pub bytes: usize,
}

impl Extent {
    pub fn holds(&self, id: Expectation) -> bool {
        (id.0 as usize) < self.nodes
    }
}

/// What the table of nodes has under a key.
enum Lookup {
    Known(Expectation),
    New { hash: u32 },
}

fn spread(short_hash: u32) -> u64 {
    u64::from(short_hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl Arena {
    pub fn new() -> Arena {
        let mut arena = Arena::default();
        let ids = [Number::ZERO, Number::ONE, Number::MINUS_ONE].map(|value| arena.constant(value));
        assert_eq!(ids, [Expectation::ZERO, Expectation::ONE, Expectation::MINUS_ONE]);
        arena
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn node(&self, id: Expectation) -> &Node {
        &self.nodes[id.0 as usize]
    }

    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }

    pub fn number(&self, index: u32) -> &Number {
        &self.numbers[index as usize]
    }

    pub fn polynomial(&self, index: u32) -> &Rc<Polynomial> {
        &self.polynomials[index as usize]
    }

    pub fn as_constant(&self, id: Expectation) -> Option<&Number> {
        match self.node(id).shape {
            Shape::Constant(index) => Some(self.number(index)),
            Shape::Polynomial(_) | Shape::Split { .. } => None,
        }
    }

    pub fn constant(&mut self, value: Number) -> Expectation {
        let hash = match self.find(&value, |id| self.as_constant(id) == Some(&value)) {
            Lookup::Known(id) => return id,
            Lookup::New { hash } => hash,
        };
        self.bytes += size_of::<Number>() + value.heap_bytes();
        let shape = Shape::Constant(self.numbers.len() as u32);
        self.numbers.push(value);
        let node = Node { shape, bits: 0, has_compound_test: false, has_constant_leaves: true };
        self.insert(hash, node)
    }

    /// The leaf for a polynomial whose variables have `bits`.
    pub fn leaf(&mut self, polynomial: Polynomial, bits: u64) -> Expectation {
        debug_assert!(!polynomial.is_constant(), "a constant has one form only");
        let is_it = |id| match self.node(id).shape {
            Shape::Polynomial(index) => **self.polynomial(index) == polynomial,
            Shape::Constant(_) | Shape::Split { .. } => false,
        };
        let hash = match self.find(&polynomial, is_it) {
            Lookup::Known(id) => return id,
            Lookup::New { hash } => hash,
        };
        self.bytes += footprint::of_terms(polynomial.terms().len());
        self.bytes += polynomial.terms().map(|(_, factor)| factor.heap_bytes()).sum::<usize>();
        let shape = Shape::Polynomial(self.polynomials.len() as u32);
        self.polynomials.push(Rc::new(polynomial));
        let node = Node { shape, bits, has_compound_test: false, has_constant_leaves: false };
        self.insert(hash, node)
    }

    /// The inner node with exactly these edges.
    pub fn split(&mut self, test: Test, edges: &[Edge]) -> Expectation {
        let is_it = |id| match self.node(id).shape {
            Shape::Split { subject, first, count } => {
                subject == test.subject && self.edges[first as usize..][..count as usize] == *edges
            }
            Shape::Constant(_) | Shape::Polynomial(_) => false,
        };
        let hash = match self.find(&(test.subject, edges), is_it) {
            Lookup::Known(id) => return id,
            Lookup::New { hash } => hash,
        };
        let (first, count) = (self.edges.len() as u32, edges.len() as u32);
        let mut node = Node {
            shape: Shape::Split { subject: test.subject, first, count },
            bits: test.bits,
            has_compound_test: test.is_compound,
            has_constant_leaves: true,
        };
        for child in edges.iter().map(|edge| self.node(edge.child)) {
            node.bits |= child.bits;
            node.has_compound_test |= child.has_compound_test;
            node.has_constant_leaves &= child.has_constant_leaves;
        }
        self.bytes += size_of_val(edges);
        self.edges.extend_from_slice(edges);
        self.insert(hash, node)
    }

    pub fn extent(&self) -> Extent {
        Extent {
            nodes: self.nodes.len(),
            edges: self.edges.len(),
            numbers: self.numbers.len(),
            polynomials: self.polynomials.len(),
            bytes: self.bytes,
        }
    }

    /// Forgets every node that was made after `extent`.
    pub fn truncate(&mut self, extent: Extent) {
        self.nodes.truncate(extent.nodes);
        self.edges.truncate(extent.edges);
        self.numbers.truncate(extent.numbers);
        self.polynomials.truncate(extent.polynomials);
        self.unique.retain(|(_, id)| extent.holds(*id));
        self.bytes = extent.bytes;
    }

    fn find(&self, key: &impl Hash, is_it: impl Fn(Expectation) -> bool) -> Lookup {
        let hash = FxBuildHasher.hash_one(key) as u32;
        match self.unique.find(spread(hash), |&(other, id)| other == hash && is_it(id)) {
            Some(&(_, id)) => Lookup::Known(id),
            None => Lookup::New { hash },
        }
    }

    fn insert(&mut self, hash: u32, node: Node) -> Expectation {
        let id = Expectation(self.nodes.len() as u32);
        self.bytes += size_of::<Node>() + footprint::of_items::<Entry>(1);
        self.nodes.push(node);
        self.unique.insert_unique(spread(hash), (hash, id), |&(hash, _)| spread(hash));
        id
    }
}
