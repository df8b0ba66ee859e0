//! Local specifications (Figure 5), and the labels of a block under them (Definition 7.1).

use pslice_expectation::{Entailment, Expectation, Mixture};
use pslice_syntax::StatementId;
use pslice_vcgen::{Goal, Labelling, Obligation, Result};
use smallvec::SmallVec;

use crate::prover::Prover;

/// One expectation for each goal of a block.
pub(crate) type Tuple = SmallVec<[Mixture; 2]>;
/// Entailments that must all hold.
pub(crate) type Claims = SmallVec<[Entailment; 2]>;

/// What a block has to achieve.
pub(crate) struct Local {
    /// Each goal, with its label at the end of the block.
    pub posts: Vec<(Goal, Expectation)>,
    pre: Pre,
}

enum Pre {
    /// The program's obligations, or those that a loop's rule gives its body.
    Obliged(Vec<Obligation>),
    /// The block's own first label, where this holds: an arm's guard, or everywhere in a choice.
    FirstLabel(Expectation),
}

impl Local {
    pub fn obliged(obligations: Vec<Obligation>) -> Local {
        let posts =
            obligations.iter().map(|obligation| (obligation.goal, obligation.post)).collect();
        Local { posts, pre: Pre::Obliged(obligations) }
    }

    /// That the tuple `from` entails the tuple `to`.
    pub fn between(&self, from: &Tuple, to: &Tuple) -> Claims {
        let pairs = self.posts.iter().zip(from.iter().zip(to));
        pairs
            .map(|((goal, _), (from, to))| goal.sense.entailment(from.clone(), to.clone()))
            .collect()
    }
}

impl Prover<'_> {
    /// The labels before each of `statements`, and at the end.
    pub fn labels(
        &mut self,
        labelling: &mut Labelling,
        statements: &[StatementId],
        local: &Local,
    ) -> Result<Vec<Tuple>> {
        let mut labels = vec![Tuple::new(); statements.len() + 1];
        for &(goal, post) in &local.posts {
            let mut label = Mixture::from(post);
            for (place, &statement) in statements.iter().enumerate().rev() {
                let after = self.generator.settle(&label, goal)?;
                labels[place + 1].push(after.into());
                label = self.generator.wpre(labelling, statement, after, goal)?;
            }
            labels[0].push(self.generator.comparable(label, goal)?);
        }
        Ok(labels)
    }

    /// The local specification of each block of `statement`, which is followed by the label `after`.
    pub fn locals_within(
        &mut self,
        labelling: &mut Labelling,
        statement: StatementId,
        outer: &Local,
        after: &Tuple,
    ) -> Result<Vec<Local>> {
        let written = &self.program()[statement];
        if written.blocks.is_empty() {
            return Ok(Vec::new());
        }
        let mut posts = Vec::new();
        for (&(goal, _), label) in outer.posts.iter().zip(after) {
            posts.push((goal, self.store().collapse(label)?));
        }
        if written.is_loop() {
            return Ok(vec![Local::obliged(
                self.generator.loop_demands(labelling, statement, &posts)?.on_body,
            )]);
        }
        let is_if = matches!(written.kind, pslice_syntax::StatementKind::If(_));
        let arm = |&weight| Local {
            posts: posts.clone(),
            pre: Pre::FirstLabel(if is_if { weight } else { Expectation::ONE }),
        };
        Ok(self.generator.weights(statement).iter().map(arm).collect())
    }

    /// That the local pre-expectation entails `labels[place]`.
    pub fn prefix_claims(
        &mut self,
        local: &Local,
        labels: &[Tuple],
        place: usize,
    ) -> Result<Claims> {
        match &local.pre {
            Pre::FirstLabel(guard) => Ok(local
                .between(&labels[0], &labels[place])
                .into_iter()
                .map(|claim| claim.given(*guard))
                .collect()),
            Pre::Obliged(obligations) => {
                let pairs = obligations.iter().zip(&labels[place]);
                pairs
                    .map(|(obligation, label)| self.generator.entailment(obligation, label.clone()))
                    .collect()
            }
        }
    }

    /// A tuple as text, with repeats left out. `write` gives `None` for what is too long.
    pub fn tuple_text(
        &mut self,
        tuple: &Tuple,
        write: fn(&mut Self, &Mixture) -> Option<String>,
    ) -> String {
        let mut parts: Vec<String> = Vec::new();
        for (place, label) in tuple.iter().enumerate() {
            if !tuple[..place].contains(label) {
                parts.push(write(self, label).unwrap_or_else(|| TOO_LONG.to_owned()));
            }
        }
        if parts.len() == 1 { parts.remove(0) } else { format!("({})", parts.join(", ")) }
    }

    pub fn abridged(&mut self, label: &Mixture) -> Option<String> {
        self.store().abridged(label)
    }

    pub fn in_full(&mut self, label: &Mixture) -> Option<String> {
        let diagram = self.store().collapse(label).ok()?;
        self.store().text(diagram, MAX_TEXT)
    }
}

/// The longest formula that is written out in full, in characters.
pub(crate) const MAX_TEXT: usize = 4 << 20;
pub(crate) const TOO_LONG: &str = "(a long formula)";
