//! The rules that keep diagrams reduced and ordered.

use std::ops::Index;

use pslice_number::Number;
use smallvec::SmallVec;

use crate::cut::Cut;
use crate::interval::Interval;
use crate::store::{Edge, Memo, Subject};
use crate::{AtomKind, Expectation, Polynomial, Result, Store, Threshold, Var, deeper};

pub(crate) type Edges = SmallVec<[Edge; 8]>;

pub(crate) struct SubjectInfo {
    /// A polynomial with coprime whole coefficients, the first positive, and no constant term.
    pub form: Expectation,
    /// The form, if it is just one variable.
    pub variable: Option<Var>,
    pub range: Interval,
    pub is_integer: bool,
    /// Lower levels are tested first.
    level: (u32, bool, u32),
}

#[derive(Default)]
pub(crate) struct Subjects {
    all: Vec<SubjectInfo>,
    by_form: Memo<Expectation, Subject>,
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
        let level = self.subjects[subject].level;
        let is_below = |edge: &Edge| {
            self.subject_of(edge.child).is_none_or(|below| self.subjects[below].level > level)
        };
        if edges.iter().all(is_below) {
            return Ok(self.split(subject, &edges));
        }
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
        let variable = polynomial.as_atom().and_then(|atom| match self.atom(atom) {
            AtomKind::Variable(var) => Some(*var),
            _ => None,
        });
        // A test on several variables comes after the tests on each of them.
        let rank = polynomial.atoms().map(|atom| self.atoms[atom].rank).max().unwrap_or(0);
        let subject = Subject(self.subjects.all.len() as u32);
        let (range, is_integer) = (self.static_range(&polynomial), self.is_whole(&polynomial));
        let level = (rank, variable.is_none(), subject.0);
        self.budget.bytes += 2 * size_of::<SubjectInfo>();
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
        let around = |(value, child): (Number, Expectation)| {
            [
                (Threshold { value: value.clone(), inclusive: false }, otherwise),
                (Threshold { value, inclusive: true }, child),
            ]
        };
        let tested = Polynomial::atom(self.intern(AtomKind::Variable(var)));
        self.select(&tested, cases.into_iter().flat_map(around).collect(), otherwise)
    }

    /// `diagram`, but if its first test has many outcomes, with `filler` for all except the outermost two.
    pub fn blurred(&mut self, diagram: Expectation, filler: Expectation) -> Result<Expectation> {
        const MANY: usize = 16;
        match (self.subject_of(diagram), self.edges(diagram)) {
            (Some(subject), edges @ &[first, .., inner, last]) if edges.len() > MANY => self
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
        self.reserve(memo.len() * 32)?;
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
