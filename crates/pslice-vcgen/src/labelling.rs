//! A portion with the labels found for it, and the forgetting that keeps them small.

use pslice_expectation::{Expectation, Mark, Mixture, State, Var};
use pslice_syntax::{Portion, StatementId};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::freed::Visit;
use crate::solve::Solutions;
use crate::{Generator, Goal, Obligation, Result};

/// One portion, with the labels found for it so far.
///
/// A *label* is the expectation at a point of the program: what the rest of the portion gives from
/// there. Labels depend on which statements are kept, so each portion has a labelling of its own,
/// which remembers those of its compound statements and the solutions of its loops.
pub struct Labelling {
    /// The portion.
    pub portion: Portion,
    pub(crate) labels: FxHashMap<LabelKey, Mixture>,
    pub(crate) solutions: Solutions,
    /// Expected values that were found by tables, or `None` where that was not possible.
    pub(crate) by_tables: FxHashMap<Expectation, Option<Expectation>>,
    pub(crate) is_approximate: bool,
    pub(crate) may_pass_more: bool,
    pub(crate) is_inexact: bool,
    pub(crate) overrates_angel: bool,
    /// If set, the values that were best at each visit of a freed statement, for all goals so far.
    pub(crate) best_choices: Option<FxHashMap<Visit, Expectation>>,
    /// For an outermost statement, the variables that it assigns and nothing before it mentions.
    forgettable: FxHashMap<StatementId, Vec<Var>>,
    has_forgotten: bool,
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
    pub fn new(portion: Portion) -> Labelling {
        Labelling {
            portion,
            labels: FxHashMap::default(),
            solutions: Solutions::default(),
            by_tables: FxHashMap::default(),
            is_approximate: false,
            may_pass_more: false,
            is_inexact: false,
            overrates_angel: false,
            best_choices: None,
            forgettable: FxHashMap::default(),
            has_forgotten: false,
        }
    }

    /// The paper's labels from now on. What was found before is still right, since a label is
    /// remembered as it was before anything was forgotten.
    pub fn unforgetful(self) -> Labelling {
        Labelling { forgettable: FxHashMap::default(), has_forgotten: false, ..self }
    }

    /// From now on the angel serves goals in turn: for each, it picks among the values that were
    /// best for those before.
    #[doc(hidden)]
    pub fn with_one_angel(self) -> Labelling {
        Labelling { best_choices: Some(FxHashMap::default()), ..self }
    }

    /// Whether the labels may be better than the freed statements can really make them.
    #[doc(hidden)]
    pub fn overrates_angel(&self) -> bool {
        self.overrates_angel
    }

    /// Whether forgetting has made some label worse than the paper's.
    pub fn has_forgotten(&self) -> bool {
        self.has_forgotten
    }

    /// Whether the labels between statements were too large, so that only the first was found, by
    /// tables.
    pub fn lacks_inner_labels(&self) -> bool {
        self.by_tables.values().any(Option::is_some)
    }

    /// Whether some inner loop's worst exit could only be bounded.
    pub fn is_approximate(&self) -> bool {
        self.is_approximate
    }

    /// Whether the first label may not be the program's value, so that its failure refutes nothing.
    #[doc(hidden)]
    pub fn is_inexact(&self) -> bool {
        self.is_inexact
    }

    /// Takes note that a loop's solution has failed its check.
    #[doc(hidden)]
    pub fn distrust(&mut self) {
        self.is_inexact = true;
    }

    /// Whether runs may pass the observations from more states than the labels show.
    #[doc(hidden)]
    pub fn may_pass_more(&self) -> bool {
        self.may_pass_more
    }

    /// Frees the labels that a backward pass has made since `mark`, if they take much room, and gives
    /// the new id of its present `label`.
    pub(crate) fn release_behind(
        &mut self,
        generator: &mut Generator,
        mark: &mut Mark,
        label: Expectation,
    ) -> Result<Expectation> {
        // Loops and freed statements leave ids in other places too.
        if !generator.is_straight() {
            return Ok(label);
        }
        let Some(label) = generator.store.release(mark, label)? else { return Ok(label) };
        self.labels.retain(|key, before| {
            before.parts().chain([key.post, key.goal.blocked]).all(|part| mark.spares(part))
        });
        Ok(label)
    }

    /// The label before `statement`, at its worst over the variables that may be forgotten there.
    pub(crate) fn forget(
        &mut self,
        generator: &mut Generator,
        statement: StatementId,
        label: Mixture,
        goal: Goal,
    ) -> Result<Mixture> {
        let Some(variables) = self.forgettable.get(&statement) else { return Ok(label) };
        let exact = generator.diagram(&label, goal)?;
        let (store, mut label) = (&mut generator.store, exact);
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
        self.has_forgotten |= label != exact;
        Ok(label.into())
    }
}

impl Generator<'_> {
    /// Starts on `portion`, with labels that take the worst initial value of each variable before
    /// its first assignment, unless something earlier reads it.
    ///
    /// Such labels are sound, but may fail where the paper's hold. They stay small on a slice that
    /// leaves many variables unassigned, where the paper's would depend on all of them.
    pub fn forgetful(&self, portion: Portion, obligations: &[Obligation]) -> Labelling {
        let claimed = obligations.iter().flat_map(|obligation| [obligation.given, obligation.pre]);
        let mut mentioned = FxHashSet::from_iter(self.store.variables_of(claimed));
        let is_small = |var: Var| {
            let limit = self.store.tuning().forgotten_domain;
            self.store.domain(var).count().is_some_and(|count| count <= limit)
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
        Labelling { forgettable, ..Labelling::new(portion) }
    }
}
