//! A portion with the labels found for it, and the forgetting that keeps them small.

use std::rc::Rc;

use pslice_expectation::internal::Mark;
use pslice_expectation::{Expectation, Mixture, State, Store, Var};
use pslice_syntax::{Portion, StatementId};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::rules::freed::Optima;
use crate::rules::loops::solution::LoopSource;
use crate::rules::loops::table::Certificates;
use crate::rules::{Freed, Imprecision, Vcgen};
use crate::{Goal, Obligation, Result};

/// Which way labels may differ from the truth, where a loop's value is not known in full.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// They may be worse, so that a condition which holds proves something.
    Proving,
    /// They may be better, so that a condition which fails refutes something.
    Refuting,
}

/// One portion, with the labels found for it so far.
///
/// A *label* is the expectation at a point of the program: what the rest of the portion gives from
/// there. Labels depend on which statements are kept, so each portion has a labelling of its own,
/// which remembers those of its compound statements and the solutions of its loops.
pub struct Labelling {
    /// The portion.
    pub portion: Portion,
    pub(crate) labels: FxHashMap<LabelKey, Mixture>,
    pub(crate) side: Side,
    pub(crate) freed: Freed,
    /// Where the loops with no annotation get their values.
    pub(crate) source: Rc<dyn LoopSource>,
    pub(crate) certificates: Certificates,
    pub(crate) optima: Optima,
    /// Expected values that were found by tables, or `None` where that was not possible.
    pub(crate) by_tables: FxHashMap<Expectation, Option<Expectation>>,
    pub(crate) imprecisions: Vec<Imprecision>,
    /// For an outermost statement, the variables that it assigns and nothing before it mentions.
    forgettable: FxHashMap<StatementId, Vec<Var>>,
}

#[derive(PartialEq, Eq, Hash)]
pub(crate) struct LabelKey {
    /// `None` for the program's whole body.
    pub statement: Option<StatementId>,
    pub post: Expectation,
    pub goal: Goal,
}

impl Labelling {
    /// Starts on `portion`, with the paper's labels.
    pub(crate) fn with(
        portion: Portion,
        source: Rc<dyn LoopSource>,
        side: Side,
        freed: Freed,
    ) -> Labelling {
        let (labels, certificates, optima, by_tables, imprecisions, forgettable) =
            Default::default();
        Labelling {
            portion,
            labels,
            side,
            freed,
            source,
            certificates,
            optima,
            by_tables,
            imprecisions,
            forgettable,
        }
    }

    /// The paper's labels from now on. What was found before is still right, since a label is
    /// remembered as it was before anything was forgotten.
    pub fn unforgetful(mut self) -> Labelling {
        self.imprecisions.retain(|&noted| noted != Imprecision::Forgetting);
        Labelling { forgettable: FxHashMap::default(), ..self }
    }

    /// Whether forgetting has made some label worse than the paper's.
    pub fn has_forgotten(&self) -> bool {
        Imprecision::Forgetting.is_in(self)
    }

    /// Whether the labels between statements were too large, so that only the first was found, by
    /// tables.
    pub fn lacks_inner_labels(&self) -> bool {
        self.by_tables.values().any(Option::is_some)
    }

    /// Whether some inner loop's worst exit could only be bounded.
    pub fn is_approximate(&self) -> bool {
        Imprecision::Summary.is_in(self)
    }

    pub(crate) fn note(&mut self, imprecision: Imprecision) {
        if !imprecision.is_in(self) {
            self.imprecisions.push(imprecision);
        }
    }

    /// Whether there is neither a `while` loop nor a freed statement.
    pub(super) fn is_straight(&self, vcgen: &Vcgen) -> bool {
        !vcgen.has_while && self.freed.is_empty()
    }

    /// Frees the labels that a backward pass has made since `mark`, if they take much room, and gives
    /// the new id of its present `label`.
    pub(crate) fn release_behind(
        &mut self,
        vcgen: &mut Vcgen,
        mark: &mut Mark,
        label: Expectation,
    ) -> Result<Expectation> {
        // Loops and freed statements leave ids in other places too.
        if !self.is_straight(vcgen) {
            return Ok(label);
        }
        let Some(label) = mark.release(&mut vcgen.store, label)? else { return Ok(label) };
        self.labels.retain(|key, before| {
            before.parts().chain([key.post, key.goal.blocked]).all(|part| mark.spares(part))
        });
        Ok(label)
    }

    /// The label before `statement`, at its worst over the variables that may be forgotten there.
    pub(crate) fn forget(
        &mut self,
        vcgen: &mut Vcgen,
        statement: StatementId,
        label: Mixture,
        goal: Goal,
    ) -> Result<Mixture> {
        let Some(variables) = self.forgettable.get(&statement) else { return Ok(label) };
        let exact = vcgen.diagram(&label, goal)?;
        let (store, mut label) = (&mut vcgen.store, exact);
        for &var in variables {
            if !store.mentions(label, var) {
                continue;
            }
            let mut worst = None;
            for value in store.domain(var).values(usize::MAX).unwrap_or_default() {
                let case = store.fix(label, &[var], &State::from_iter([(var, value)]))?;
                worst = Some(goal.sense.worse(store, worst.unwrap_or(case), case)?);
            }
            label = worst.unwrap_or(label);
        }
        if label != exact {
            self.note(Imprecision::Forgetting);
        }
        Ok(label.into())
    }
}

impl Vcgen<'_> {
    /// Makes the labels of a new `labelling` take the worst initial value of each variable before
    /// its first assignment, unless something earlier reads it.
    ///
    /// Such labels are sound, but may fail where the paper's hold. They stay small on a slice that
    /// leaves many variables unassigned, where the paper's would depend on all of them.
    pub fn forgetful(&self, labelling: Labelling, obligations: &[Obligation]) -> Labelling {
        self.forgetful_in(&self.store, labelling, obligations)
    }

    pub(crate) fn forgetful_in(
        &self,
        store: &Store,
        labelling: Labelling,
        obligations: &[Obligation],
    ) -> Labelling {
        let portion = &labelling.portion;
        let claimed = obligations.iter().flat_map(|obligation| [obligation.given, obligation.pre]);
        let mut mentioned = FxHashSet::from_iter(store.variables_of(claimed));
        let is_small = |var: Var| {
            let limit = store.tuning().forgotten_domain;
            store.domain(var).count().is_some_and(|count| count <= limit)
        };
        let mut forgettable = FxHashMap::default();
        for statement in portion.of(self.program.body()) {
            let kept = || self.program.within(statement).filter(|&inner| portion.keeps(inner));
            let mut fresh = self.assigned_by(kept());
            fresh.retain(|&var| !mentioned.contains(&var) && is_small(var));
            mentioned.extend(kept().flat_map(|inner| self.named_by(inner)));
            if !fresh.is_empty() {
                forgettable.insert(statement, fresh);
            }
        }
        Labelling { forgettable, ..labelling }
    }
}
