//! The rules that keep diagrams reduced and ordered.

use std::ops::Index;

use pslice_number::Number;
use smallvec::SmallVec;

use crate::arena::{Edge, Subject, Test};
use crate::cut::Cut;
use crate::interval::Interval;
use crate::store::Memo;
use crate::{AtomKind, Expectation, Polynomial, Result, Store, Threshold, Var, deeper, footprint};

pub(crate) type Edges = SmallVec<[Edge; 8]>;

pub(crate) struct SubjectInfo {
    /// A polynomial with coprime whole coefficients, the first positive, and no constant term.
    pub form: Expectation,
    /// The form, if it is just one variable.
    pub variable: Option<Var>,
    pub range: Interval,
    pub is_integer: bool,
    level: Level,
}

/// A subject's place in the order of tests. Lower levels are tested first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Level {
    /// The highest rank among its variables.
    rank: u32,
    /// A test on several variables comes after the tests on each of them.
    is_compound: bool,
    /// Ties go to the subject that was met first.
    age: u32,
}

#[derive(Default)]
pub(crate) struct Subjects {
    all: Vec<SubjectInfo>,
    by_form: Memo<Expectation, Subject>,
}

impl Subjects {
    pub fn count(&self) -> usize {
        self.all.len()
    }
}

impl Index<Subject> for Subjects {
    type Output = SubjectInfo;

    fn index(&self, subject: Subject) -> &SubjectInfo {
        &self.all[subject.0 as usize]
    }
}

/// Walks several diagrams together through the intervals of their first subject.
pub(crate) struct Cases {
    pub subject: Subject,
    /// For each diagram that tests the subject: its place in the list, and its next edge.
    cursors: SmallVec<[(u32, u32); 8]>,
    done: bool,
}

impl Cases {
    /// `None` if all are leaves.
    pub fn of(store: &Store, diagrams: &[Expectation]) -> Option<Cases> {
        let subjects = diagrams.iter().filter_map(|&diagram| store.subject_of(diagram));
        let subject = subjects.min_by_key(|&subject| store.subjects[subject].level)?;
        let testing =
            diagrams.iter().enumerate().filter(|(_, id)| store.subject_of(**id) == Some(subject));
        let cursors =
            testing.map(|(place, &id)| (place as u32, store.edge_range(id).start as u32)).collect();
        Some(Cases { subject, cursors, done: false })
    }

    /// Narrows `diagrams` to the next interval, and gives its upper end.
    pub fn next(&mut self, store: &Store, diagrams: &mut [Expectation]) -> Option<Cut> {
        if self.done {
            return None;
        }
        let ends = self.cursors.iter().map(|&(_, edge)| store.edge(edge as usize).upto);
        let upto = ends.min_by(|&a, &b| store.cuts.compare(a, b))?;
        for (place, index) in &mut self.cursors {
            let edge = store.edge(*index as usize);
            diagrams[*place as usize] = edge.child;
            *index += u32::from(edge.upto == upto);
        }
        self.done = upto == Cut::END;
        Some(upto)
    }
}

impl Store {
    /// The node that tests `subject`. Its children may test anything.
    pub(crate) fn join(&mut self, subject: Subject, mut edges: Edges) -> Result<Expectation> {
        edges.dedup_by(|later, earlier| {
            let alike = later.child == earlier.child;
            if alike {
                earlier.upto = later.upto;
            }
            alike
        });
        self.spend(1 + edges.len() / 4)?;
        if let [only] = edges[..] {
            return Ok(only.child);
        }
        if self.is_ordered(subject, &edges) {
            return Ok(self.split(subject, &edges));
        }
        // Some child tests what must come first. Halve the edges, and let `ite` do the reordering.
        let (lower, upper) = edges.split_at(edges.len() / 2);
        let mut lower = Edges::from_slice(lower);
        let last = lower.len() - 1;
        let upto = std::mem::replace(&mut lower[last].upto, Cut::END);
        let test = [
            Edge { upto, child: Expectation::ONE },
            Edge { upto: Cut::END, child: Expectation::ZERO },
        ];
        let test = self.split(subject, &test);
        let (lower, upper) =
            (self.join(subject, lower)?, self.join(subject, Edges::from_slice(upper))?);
        self.ite(test, lower, upper)
    }

    /// Whether every child tests only what comes after `subject`.
    fn is_ordered(&self, subject: Subject, edges: &[Edge]) -> bool {
        let level = self.subjects[subject].level;
        let mut below = edges.iter().filter_map(|edge| self.subject_of(edge.child));
        below.all(|below| self.subjects[below].level > level)
    }

    /// The node with exactly these edges. The assertions are the invariants of every inner node.
    pub(crate) fn split(&mut self, subject: Subject, edges: &[Edge]) -> Expectation {
        debug_assert!(edges.len() >= 2, "a test has at least two outcomes");
        debug_assert!(edges[edges.len() - 1].upto == Cut::END, "the intervals cover all values");
        debug_assert!(
            edges.windows(2).all(|pair| self.cuts.compare(pair[0].upto, pair[1].upto).is_lt()),
            "the cuts rise"
        );
        debug_assert!(
            edges.windows(2).all(|pair| pair[0].child != pair[1].child),
            "neighbouring intervals lead to different children"
        );
        debug_assert!(self.is_ordered(subject, edges), "subjects are tested in their order");
        let SubjectInfo { form, variable, .. } = self.subjects[subject];
        let test = Test { subject, bits: self.node(form).bits, is_compound: variable.is_none() };
        self.arena.split(test, edges)
    }

    /// The first case whose threshold admits `tested`, or else `otherwise`. Thresholds must rise.
    pub(crate) fn select(
        &mut self,
        tested: &Polynomial,
        cases: Vec<(Threshold, Expectation)>,
        otherwise: Expectation,
    ) -> Result<Expectation> {
        let offset = tested.constant_term();
        if tested.is_constant() {
            return Ok(cases
                .iter()
                .find(|(end, _)| end.admits(&offset))
                .map_or(otherwise, |case| case.1));
        }
        let scale = tested.signed_content().reciprocal();
        let form = self.leaf(tested.without_constant().scaled(&scale))?;
        let subject = self.subject(form);

        let (mut ends, mut children): (Vec<_>, Vec<_>) = cases.into_iter().unzip();
        children.push(otherwise);
        for end in &mut ends {
            end.value = &(&end.value - &offset) * &scale;
            end.inclusive ^= scale.is_negative();
            self.charge(&end.value)?;
        }
        if scale.is_negative() {
            ends.reverse();
            children.reverse();
        }
        let edges = self.edges_within_range(subject, ends, &children);
        self.join(subject, edges)
    }

    /// Pairs thresholds with children, less the intervals in which the subject cannot lie.
    fn edges_within_range(
        &mut self,
        subject: Subject,
        ends: Vec<Threshold>,
        children: &[Expectation],
    ) -> Edges {
        let SubjectInfo { range, is_integer, .. } = &self.subjects[subject];
        let mut edges = Edges::new();
        let mut last = ends.len();
        for (index, end) in ends.into_iter().enumerate() {
            let end = if *is_integer { end.whole() } else { end };
            if range.high.as_ref().is_some_and(|high| end.admits(high)) {
                last = index;
                break;
            }
            if range.low.as_ref().is_none_or(|low| end.admits(low)) {
                let upto = self.cuts.intern(end);
                if edges.last().is_none_or(|edge| edge.upto != upto) {
                    edges.push(Edge { upto, child: children[index] });
                }
            }
        }
        edges.push(Edge { upto: Cut::END, child: children[last] });
        edges
    }

    fn subject(&mut self, form: Expectation) -> Subject {
        if let Some(&known) = self.subjects.by_form.get(&form) {
            return known;
        }
        let polynomial = self.polynomial(form);
        debug_assert!(
            polynomial.constant_term().is_zero() && polynomial.signed_content().is_one(),
            "a subject is in normal form, so that one test has one subject"
        );
        let variable = polynomial.as_atom().and_then(|atom| match self.atom(atom) {
            AtomKind::Variable(var) => Some(*var),
            _ => None,
        });
        let rank = polynomial.atoms().map(|atom| self.atoms[atom].rank).max().unwrap_or(0);
        let subject = Subject(self.subjects.all.len() as u32);
        let (range, is_integer) = (self.static_range(&polynomial), self.is_whole(&polynomial));
        let level = Level { rank, is_compound: variable.is_none(), age: subject.0 };
        self.budget.bytes += footprint::of_items::<SubjectInfo>(1);
        self.subjects.all.push(SubjectInfo { form, variable, range, is_integer, level });
        self.subjects.by_form.insert(form, subject);
        subject
    }

    /// The expectation that is `cases[i].1` where the integer `var` equals `cases[i].0`, and
    /// `otherwise` elsewhere. The values must rise.
    pub fn by_value(
        &mut self,
        var: Var,
        cases: impl IntoIterator<Item = (Number, Expectation)>,
        otherwise: Expectation,
    ) -> Result<Expectation> {
        let form = self.variable(var)?;
        let (subject, mut ends, mut children) = (self.subject(form), Vec::new(), Vec::new());
        let (mut next, is_integer) = (None, self.domain(var).is_integer);
        for (value, child) in cases {
            // Between neighbouring integers there is no room for `otherwise`.
            if !is_integer || next.is_none() || next != value.to_i64() {
                ends.push(Threshold { value: value.clone(), inclusive: false });
                children.push(otherwise);
            }
            next = value.to_i64().and_then(|value| value.checked_add(1));
            self.charge(&value)?;
            ends.push(Threshold { value, inclusive: true });
            children.push(child);
        }
        children.push(otherwise);
        let edges = self.edges_within_range(subject, ends, &children);
        self.join(subject, edges)
    }

    /// The same as [`Store::coarsened`].
    pub fn blurred(&mut self, diagram: Expectation, filler: Expectation) -> Result<Expectation> {
        self.coarsened(diagram, filler)
    }

    /// `diagram`, but if its first test has many outcomes, with `filler` for all of them except the
    /// outermost two.
    pub fn coarsened(&mut self, diagram: Expectation, filler: Expectation) -> Result<Expectation> {
        let many = self.tuning().coarsened_outcomes;
        match (self.subject_of(diagram), self.edges(diagram)) {
            (Some(subject), edges @ &[first, .., inner, last]) if edges.len() > many => self
                .join(subject, Edges::from_slice(&[first, Edge { child: filler, ..inner }, last])),
            _ => Ok(diagram),
        }
    }

    /// Replaces each leaf of `diagram` by what `replace` makes of it.
    pub fn map_leaves(
        &mut self,
        diagram: Expectation,
        mut replace: impl FnMut(&mut Store, Expectation) -> Result<Expectation>,
    ) -> Result<Expectation> {
        self.zip([diagram], &mut Memo::default(), &mut |store, [leaf]| replace(store, leaf))
    }

    /// Combines diagrams leaf by leaf.
    pub(crate) fn zip<const N: usize>(
        &mut self,
        diagrams: [Expectation; N],
        memo: &mut Memo<[Expectation; N]>,
        combine: &mut dyn FnMut(&mut Store, [Expectation; N]) -> Result<Expectation>,
    ) -> Result<Expectation> {
        if let Some(&known) = memo.get(&diagrams) {
            return Ok(known);
        }
        self.spend(1)?;
        self.reserve(footprint::of_map(memo))?;
        let result = match Cases::of(self, &diagrams) {
            None => combine(self, diagrams)?,
            Some(mut cases) => {
                let (mut narrowed, mut edges) = (diagrams, Edges::new());
                while let Some(upto) = cases.next(self, &mut narrowed) {
                    edges.push(Edge { upto, child: deeper(|| self.zip(narrowed, memo, combine))? });
                }
                self.join(cases.subject, edges)?
            }
        };
        memo.insert(diagrams, result);
        Ok(result)
    }

    /// The distinct leaves of a diagram, from left to right.
    pub(crate) fn leaves(&self, diagram: Expectation) -> Vec<Expectation> {
        let mut nodes = self.nodes_of(diagram);
        nodes.retain(|&node| self.subject_of(node).is_none());
        nodes
    }

    /// The distinct nodes of a diagram, from left to right.
    pub(crate) fn nodes_of(&self, diagram: Expectation) -> Vec<Expectation> {
        let (mut nodes, mut pending) = (Vec::new(), vec![diagram]);
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some(node) = pending.pop() {
            if seen.insert(node) {
                nodes.push(node);
                pending.extend(self.edges(node).iter().rev().map(|edge| edge.child));
            }
        }
        nodes
    }
}
