//! A procedure's `pre` and `post` as a claim of pWhile.
//!
//! Caesar checks no termination under `@invariant`, so correctness is partial. That is the meaning
//! under which its rule is sound: for a `coproc` on any value, and for a `proc` on a probability.

use pslice_syntax::Span;

use super::expression::{self, Expression};
use super::scope::Scope;
use super::value::{States, Type, Value};
use crate::text::unwrapped;
use crate::tokens::{Result, Tokens};

/// What kind of claim a procedure makes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A `coproc`.
    Upper,
    /// A `proc` whose `post` is finite.
    Lower,
    /// A `proc` whose `post` is infinite or 0. Without chance, it says that all runs end in `post`.
    Certain,
}

/// All the `pre` clauses of a procedure together, or all its `post` clauses.
pub struct Clause {
    pub value: Value,
    pub span: Span,
}

pub struct ProcedureSpecification {
    pub kind: Kind,
    pub pre: Clause,
    pub post: Clause,
    /// The variables in `pre` and `post`, each with its place.
    pub mentioned: Vec<(usize, Span)>,
    /// Whether pWhile's types leave open that `post` is negative, as they have no `UReal`.
    post_seems_signed: bool,
}

impl ProcedureSpecification {
    /// Reads the clauses of the procedure whose name stands at `name`.
    pub fn read<'a>(
        tokens: &mut Tokens<'a>,
        scope: &Scope<'a>,
        is_coproc: bool,
        name: Span,
    ) -> Result<ProcedureSpecification> {
        let (mut pre, mut post, mut mentioned) = (None::<Clause>, None, Vec::new());
        let mut post_seems_signed = false;
        while let word @ ("pre" | "post") = tokens.peek() {
            tokens.take();
            let Expression { value, span, read, has_real_operand, .. } =
                expression::read(tokens, scope, Type::EUReal)?;
            let clause = if word == "pre" {
                if let Some(&(_, span)) =
                    read.iter().find(|&&(place, _)| !scope.all[place].is_input)
                {
                    return Err(tokens.source.error(span, "`pre` may mention only the inputs"));
                }
                &mut pre
            } else {
                post_seems_signed |= has_real_operand && !value.is_two_valued();
                &mut post
            };
            mentioned.extend(read);
            *clause = Some(match clause.take() {
                None => Clause { value, span },
                Some(earlier) if is_coproc => {
                    Clause { value: earlier.value.join(value, Type::EUReal), span }
                }
                Some(earlier) => Clause { value: earlier.value.meet(value, Type::EUReal), span },
            });
        }
        let nothing = if is_coproc { States::None } else { States::All };
        let missing =
            || Clause { value: Value::embedding(nothing.clone(), States::None), span: name };
        let (pre, post) = (pre.unwrap_or_else(missing), post.unwrap_or_else(missing));

        let kind = match is_coproc {
            true => Kind::Upper,
            false if post.value.is_two_valued() && post.value.infinite != States::None => {
                Kind::Certain
            }
            false => Kind::Lower,
        };
        let infinite =
            [&post, &pre].into_iter().find(|clause| clause.value.infinite != States::None);
        if let Some(clause) = infinite.filter(|_| kind == Kind::Lower) {
            let message = "a `proc` that mixes finite bounds with infinite ones is not supported";
            let hint =
                "`?(G)` is infinite where G holds, and so is a missing clause; `[G]` is 1 there";
            return Err(tokens.source.error(clause.span, message).help(hint));
        }
        let claim = ProcedureSpecification { kind, pre, post, mentioned, post_seems_signed };
        if claim.covered() == States::None {
            let message = "this `pre` promises nothing in any state, so there is no claim to check";
            return Err(tokens.source.error(claim.pre.span, message));
        }
        Ok(claim)
    }

    /// The initial states of which it says anything.
    pub fn covered(&self) -> States {
        let pre = &self.pre.value;
        match self.kind {
            Kind::Upper => pre.infinite.not().or(&pre.undefined),
            Kind::Lower => States::All,
            Kind::Certain => pre.nonzero().or(&pre.undefined),
        }
    }

    /// Whether it only says that no run ends where `post` is infinite.
    fn is_about_avoiding(&self) -> bool {
        self.kind == Kind::Upper
            && self.pre.value.is_two_valued()
            && self.post.value.is_two_valued()
    }

    /// The final states that no run may reach.
    pub fn forbidden(&self) -> States {
        let post = &self.post.value;
        match self.kind == Kind::Upper && !self.is_about_avoiding() {
            true => post.undefined.or(&post.infinite),
            false => post.undefined.clone(),
        }
    }

    pub fn pre_text(&self) -> String {
        let pre = &self.pre.value;
        match self.kind {
            Kind::Upper => pre.text.clone(),
            // Runs from there go wrong at once, so any promise fails.
            Kind::Lower => pre.undefined.choose("1", &pre.text),
            Kind::Certain => "1".to_owned(),
        }
    }

    /// If `needs_sign`, it is written so that it is plainly never negative. That changes its value in
    /// no state that HeyVL's types allow.
    pub fn post_text(&self, needs_sign: bool) -> String {
        let post = &self.post.value;
        match self.kind == Kind::Certain
            || self.is_about_avoiding() && post.infinite != States::None
        {
            true => format!("[{}]", post.infinite.text()),
            false if needs_sign && self.post_seems_signed => {
                format!("max({}, 0)", unwrapped(&post.text))
            }
            false => post.text.clone(),
        }
    }
}

/// `value` with what the run has cost. A claim that mentions `cost` is never one about a probability.
pub fn with_cost(value: &str) -> String {
    if unwrapped(value) == "0" { "cost".to_owned() } else { format!("{value} + cost") }
}
