//! Local specifications (Figure 5), and the labels of a block under them (Definition 7.1).

use pslice_expectation::{Entailment, Expectation, Mixture, Store};
use pslice_syntax::{StatementId, View};
use pslice_vcgen::rules::{Form, Vcgen};
use pslice_vcgen::{Goal, Labelling, Obligation, Result};
use smallvec::SmallVec;

/// The longest formula that is written out in full, in characters.
pub(crate) const MAX_TEXT: usize = 4 << 20;
pub(crate) const TOO_LONG: &str = "(a long formula)";

/// One expectation for each goal of a block.
pub(crate) type Tuple = SmallVec<[Mixture; 2]>;
/// Entailments that must all hold.
pub(crate) type Claims = SmallVec<[Entailment; 2]>;
/// Writes a label, or gives `None` for one that is too long.
pub(crate) type Writer = fn(&mut Store, &Mixture) -> Option<String>;

/// What a block has to achieve. A portion of the block that achieves it can take the block's place,
/// whatever is done to the other blocks.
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

    /// Whether the block starts from a promise, which its first label only has to meet.
    pub fn is_obliged(&self) -> bool {
        matches!(self.pre, Pre::Obliged(_))
    }

    /// The labels before each of `statements`, and at the end.
    pub fn labels(
        &self,
        vcgen: &mut Vcgen,
        labelling: &mut Labelling,
        statements: &[StatementId],
    ) -> Result<Vec<Tuple>> {
        let mut labels = vec![Tuple::new(); statements.len() + 1];
        for &(goal, post) in &self.posts {
            let mut label = Mixture::from(post);
            for (place, &statement) in statements.iter().enumerate().rev() {
                let after = vcgen.diagram(&label, goal)?;
                labels[place + 1].push(after.into());
                label = vcgen.wpre(labelling, statement, after, goal)?;
            }
            labels[0].push(vcgen.comparable(label, goal)?);
        }
        Ok(labels)
    }

    /// The local specification of each block of `statement`, which is followed by the label
    /// `after`.
    pub fn within(
        &self,
        vcgen: &mut Vcgen,
        labelling: &mut Labelling,
        statement: StatementId,
        after: &Tuple,
    ) -> Result<Vec<Local>> {
        let mut posts = Vec::new();
        for (&(goal, _), label) in self.posts.iter().zip(after) {
            posts.push((goal, vcgen.store.collapse(label)?));
        }
        Ok(match vcgen.form(statement) {
            Form::Atomic => Vec::new(),
            Form::SolvedLoop | Form::AnnotatedLoop => {
                vec![Local::obliged(vcgen.loop_demands(labelling, statement, &posts)?.on_body)]
            }
            Form::CountedLoop => {
                for (goal, post) in &mut posts {
                    *post = vcgen.label_after_round(labelling, statement, *post, *goal)?;
                }
                vec![Local { posts, pre: Pre::FirstLabel(Expectation::ONE) }]
            }
            Form::Branch => {
                let is_if = matches!(View::from(&vcgen.program[statement]), View::If(_));
                let weights = vcgen.weights(statement);
                let arm = |place: usize| Local {
                    posts: posts.clone(),
                    pre: Pre::FirstLabel(if is_if { weights[place] } else { Expectation::ONE }),
                };
                (0..vcgen.program[statement].blocks.len()).map(arm).collect()
            }
        })
    }

    /// That the tuple `from` entails the tuple `to`.
    pub fn between(&self, from: &Tuple, to: &Tuple) -> Claims {
        let pairs = self.posts.iter().zip(from.iter().zip(to));
        pairs
            .map(|((goal, _), (from, to))| goal.sense.entailment(from.clone(), to.clone()))
            .collect()
    }

    /// That the local pre-expectation entails `labels[place]`.
    pub fn prefix_claims(
        &self,
        vcgen: &mut Vcgen,
        labels: &[Tuple],
        place: usize,
    ) -> Result<Claims> {
        match &self.pre {
            Pre::FirstLabel(guard) => {
                let claims = self.between(&labels[0], &labels[place]).into_iter();
                Ok(claims.map(|claim| claim.given(*guard)).collect())
            }
            Pre::Obliged(obligations) => {
                let pairs = obligations.iter().zip(&labels[place]);
                pairs
                    .map(|(obligation, label)| vcgen.entailment(obligation, label.clone()))
                    .collect()
            }
        }
    }
}

/// A tuple as text, with repeats left out.
pub(crate) fn tuple_text(store: &mut Store, tuple: &Tuple, write: Writer) -> String {
    let mut parts: Vec<String> = Vec::new();
    for (place, label) in tuple.iter().enumerate() {
        if !tuple[..place].contains(label) {
            parts.push(write(store, label).unwrap_or_else(|| TOO_LONG.to_owned()));
        }
    }
    if parts.len() == 1 { parts.remove(0) } else { format!("({})", parts.join(", ")) }
}

/// The [`Writer`] that is exact.
pub(crate) fn in_full(store: &mut Store, label: &Mixture) -> Option<String> {
    let diagram = store.collapse(label).ok()?;
    store.text(diagram, MAX_TEXT)
}
