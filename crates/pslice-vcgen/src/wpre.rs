//! The transformer: Figures 2 and 3 of the paper, less the loop rules.

use std::rc::Rc;

use pslice_expectation::{Expectation, Mixture, State, Store, Var};
use pslice_syntax::{Portion, StatementId, deeper};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::action::{Action, Distribution};
use crate::network::BACKWARD_STEPS;
use crate::solve::{Certificate, Solution};
use crate::{Generator, Goal, LoopRule, Obligation, Result, Sense};

/// Only a variable with at most this many values is forgotten.
const FORGETTABLE: usize = 256;

/// One portion, with the labels found for it so far.
pub struct Labelling {
    /// The portion.
    pub portion: Portion,
    labels: FxHashMap<(StatementId, Expectation, Goal), Mixture>,
    /// For an outermost statement, the variables that it assigns and nothing before it mentions.
    forgettable: FxHashMap<StatementId, Vec<Var>>,
    pub(crate) approximate: bool,
    pub(crate) forgot: bool,
    /// Expected values that were found by tables, where that was possible.
    pub(crate) expected: FxHashMap<Expectation, Option<Expectation>>,
    pub(crate) solutions: FxHashMap<(StatementId, Expectation, bool), Rc<Solution>>,
    pub(crate) certificates: Vec<Certificate>,
    pub(crate) certified: FxHashMap<(StatementId, Expectation, Sense, [bool; 2]), usize>,
}

impl Labelling {
    /// Starts on `portion`, with the paper's labels.
    pub fn new(portion: Portion) -> Labelling {
        Labelling {
            portion,
            labels: FxHashMap::default(),
            forgettable: FxHashMap::default(),
            approximate: false,
            forgot: false,
            expected: FxHashMap::default(),
            solutions: FxHashMap::default(),
            certificates: Vec::new(),
            certified: FxHashMap::default(),
        }
    }

    /// The paper's labels from now on. What was found before is still right, as it is kept unforgotten.
    pub fn unforgetful(self) -> Labelling {
        Labelling { forgettable: FxHashMap::default(), forgot: false, ..self }
    }

    /// Whether forgetting has made some label worse than the paper's.
    pub fn has_forgotten(&self) -> bool {
        self.forgot
    }

    /// Whether the labels between statements were too large, so that only the first was found, by tables.
    pub fn lacks_inner_labels(&self) -> bool {
        self.expected.values().any(Option::is_some)
    }

    /// Whether some inner loop's worst exit could only be bounded.
    pub fn is_approximate(&self) -> bool {
        self.approximate
    }
}

impl Generator<'_> {
    /// Starts on `portion`, with labels that take the worst initial value of each variable before its first
    /// assignment, unless something earlier reads it.
    ///
    /// Such labels are sound, but may fail where the paper's hold. They stay small on a slice that
    /// leaves many variables unassigned, where the paper's would depend on all of them.
    pub fn forgetful(&self, portion: Portion, obligations: &[Obligation]) -> Labelling {
        let mut labelling = Labelling::new(portion);
        let mut mentioned: FxHashSet<Var> = self
            .store
            .variables_of(
                obligations.iter().flat_map(|obligation| [obligation.given, obligation.pre]),
            )
            .into_iter()
            .collect();
        for statement in labelling.portion.of(self.program.body()) {
            let kept =
                || self.program.within(statement).filter(|&inner| labelling.portion.keeps(inner));
            let mut fresh = self.assigned_by(kept());
            fresh.retain(|var| {
                !mentioned.contains(var)
                    && self.store.domain(*var).count().is_some_and(|count| count <= FORGETTABLE)
            });
            mentioned.extend(kept().flat_map(|inner| self.named_by(inner)));
            if !fresh.is_empty() {
                labelling.forgettable.insert(statement, fresh);
            }
        }
        labelling
    }

    /// `wpre(statement)(post)`.
    fn transform(
        &mut self,
        labelling: &mut Labelling,
        id: StatementId,
        post: Expectation,
        goal: Goal,
    ) -> Result<Mixture> {
        let unless_wrong = match self.compiled[id.index()].action.clone() {
            Action::Skip => post.into(),
            Action::Assign(update) => self.store.substitute(post, update)?.into(),
            Action::Sample(var, distribution) => self.sample(var, &distribution, post)?,
            Action::Observe(guard) => self.store.ite(guard, post, goal.blocked)?.into(),
            Action::Branch(weights) => {
                let mut arms = Vec::new();
                for (&weight, block) in weights.iter().zip(&self.program[id].blocks) {
                    arms.push((weight, self.wpre_block(labelling, &block.statements, post, goal)?));
                }
                self.store.mix(&arms)?
            }
            Action::Loop(looping) => {
                return Ok(self.wpre_loop(labelling, id, &looping, post, goal)?.into());
            }
        };
        self.guarded(id, unless_wrong, goal)
    }

    fn sample(
        &mut self,
        var: Var,
        distribution: &Distribution,
        post: Expectation,
    ) -> Result<Mixture> {
        if !self.store.mentions(post, var) {
            return Ok(post.into());
        }
        let after = distribution
            .values()
            .map(|value| self.store.fix(post, &[var], &State::from_iter([(var, value)])));
        let after = after.collect::<pslice_expectation::Result<Vec<_>>>()?;
        Ok(match distribution {
            Distribution::Uniform(..) => self.store.mean(&after)?,
            Distribution::Bernoulli([tails, heads]) => {
                self.store.mix(&[(*tails, after[0].into()), (*heads, after[1].into())])?
            }
        })
    }

    /// `label` where `statement` does not go wrong, and the worst elsewhere.
    pub fn guarded(
        &mut self,
        statement: StatementId,
        label: Mixture,
        goal: Goal,
    ) -> Result<Mixture> {
        let safe = self.safe(statement);
        if safe == Expectation::ONE {
            return Ok(label);
        }
        let wrong = self.store.not(safe)?;
        Ok(self.store.mix(&[(safe, label), (wrong, goal.sense.worst().into())])?)
    }

    /// The label before `statement`, which the labelling's portion keeps.
    pub fn wpre(
        &mut self,
        labelling: &mut Labelling,
        statement: StatementId,
        post: Expectation,
        goal: Goal,
    ) -> Result<Mixture> {
        self.store.spend(1)?;
        let compiled = &self.compiled[statement.index()];
        let label = if self.program[statement].blocks.is_empty() {
            self.transform(labelling, statement, post, goal)?
        } else {
            // What neither loops nor goes wrong treats both bounds alike.
            let is_neutral = !compiled.loops && !compiled.risky;
            let key = (
                statement,
                post,
                if is_neutral {
                    Goal { sense: Sense::Lower, rule: LoopRule::Total, ..goal }
                } else {
                    goal
                },
            );
            match labelling.labels.get(&key) {
                Some(known) => known.clone(),
                None => {
                    let label = deeper(|| self.transform(labelling, statement, post, goal))?;
                    self.store.reserve(labelling.labels.len() * 128)?;
                    labelling.labels.insert(key, label.clone());
                    label
                }
            }
        };
        self.forget(labelling, statement, label, goal)
    }

    /// The label before the kept statements of `block`.
    pub fn wpre_block(
        &mut self,
        labelling: &mut Labelling,
        block: &[StatementId],
        post: Expectation,
        goal: Goal,
    ) -> Result<Mixture> {
        let mut label = Mixture::from(post);
        for &statement in block.iter().rev() {
            if labelling.portion.keeps(statement) {
                let after = self.settle(&label, goal)?;
                label = self.wpre(labelling, statement, after, goal)?;
            }
        }
        Ok(label)
    }

    /// The label at the start of a block. Only the program's own body can be a network.
    pub(crate) fn first_label(
        &mut self,
        labelling: &mut Labelling,
        block: &[StatementId],
        post: Expectation,
        goal: Goal,
    ) -> Result<Mixture> {
        if block == self.program.body() && !block.iter().any(|&id| self.has_loop(id)) {
            let patience = if labelling.lacks_inner_labels() { 0 } else { BACKWARD_STEPS };
            let backward =
                |generator: &mut Self| generator.wpre_block(labelling, block, post, goal);
            if let Some(label) = Store::within(self, patience, backward)? {
                return Ok(label);
            }
            if let Some(label) = self.label_by_tables(labelling, post, goal)? {
                return Ok(label.into());
            }
        }
        self.wpre_block(labelling, block, post, goal)
    }

    /// A label as one diagram.
    pub fn settle(&mut self, label: &Mixture, goal: Goal) -> Result<Expectation> {
        let diagram = self.store.collapse(label)?;
        Ok(if goal.by_support { self.store.positive(diagram)? } else { diagram })
    }

    /// A label in a form that can be compared with others of its goal.
    pub fn comparable(&mut self, label: Mixture, goal: Goal) -> Result<Mixture> {
        Ok(if goal.by_support { self.settle(&label, goal)?.into() } else { label })
    }

    fn forget(
        &mut self,
        labelling: &mut Labelling,
        statement: StatementId,
        label: Mixture,
        goal: Goal,
    ) -> Result<Mixture> {
        let Some(variables) = labelling.forgettable.get(&statement) else { return Ok(label) };
        let exact = self.settle(&label, goal)?;
        let mut label = exact;
        for &var in variables {
            if !self.store.mentions(label, var) {
                continue;
            }
            let mut worst = None;
            for value in self.store.domain(var).values(FORGETTABLE).unwrap_or_default() {
                let case = self.store.fix(label, &[var], &State::from_iter([(var, value)]))?;
                worst = Some(goal.sense.worse(&mut self.store, worst.unwrap_or(case), case)?);
            }
            label = worst.unwrap_or(label);
        }
        labelling.forgot |= label != exact;
        Ok(label.into())
    }
}
