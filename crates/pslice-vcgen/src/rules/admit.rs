//! Refuses what is well typed but has no proof rule, or no meaning.

use pslice_syntax::limits::MAX_ERRORS;
use pslice_syntax::{
    Bound, Correctness, Diagnostic, InputError, Program, Remedy, StatementId, View,
};

use crate::rules::{Range, Vcgen};

impl Vcgen<'_> {
    /// Refuses what is well typed but has no proof rule.
    pub fn admit(program: &Program) -> Result<(), InputError> {
        program.post()?;
        let observes = |&id: &StatementId| program[id].is_observation();
        let last_observation = program.statements().rfind(observes);
        let is_solved = |id: StatementId| matches!(View::from(&program[id]), View::While(_, None));
        let mut errors = Vec::new();
        if let Some(id) = last_observation.and(
            program.statements().find(|&id| matches!(View::from(&program[id]), View::Adversary)),
        ) {
            let error = program
                .source()
                .error(program[id].span, "a program with `[]` cannot also use `observe`");
            let cause = "an adversary could then steer the evidence, \
                         and which meaning is wanted is not plain";
            errors.push(error.help(cause));
        }
        for id in program.statements() {
            let Some(annotation) = program[id].annotation() else { continue };
            // Inside a loop that is solved, annotations play no part.
            if errors.len() >= MAX_ERRORS || program.ancestors(id).any(is_solved) {
                continue;
            }
            let has_variant = annotation.variant.is_some() || annotation.average_variant.is_some();
            if !has_variant && program.correctness() == Correctness::Total {
                let message = "under total correctness, a loop with an invariant needs a variant";
                let error = program.source().error(program[id].span, message);
                errors.push(
                    error
                        .suggest(Remedy::ClaimPartial)
                        .maybe_help(program.source().conversion_hint()),
                );
            }
            let outermost = program.ancestors(id).filter(|&outer| program[outer].repeats()).last();
            if last_observation > Some(outermost.unwrap_or(id)) {
                errors.extend(pre_unfit_for_invariant(program, id));
            }
        }
        InputError::unless_empty(errors)
    }

    /// Why the claim has no meaning, if it has none. Unlike what [`Vcgen::admit`] refuses, that
    /// depends on the range of `post`.
    pub fn refusal(&self) -> Option<Diagnostic> {
        let program = self.program;
        let is_partial = self.is_partial_with_loop();
        let claim = match self.range() {
            Range::Signed if is_partial && !self.needs_sign() => "a value that may be negative",
            Range::NonNegative if is_partial && self.claim.bound != Bound::Upper => {
                "a lower bound on an expected value"
            }
            Range::Probability | Range::NonNegative | Range::Signed => return None,
        };
        let message = format!("partial correctness has no meaning for {claim}");
        let error = program.source().error(program[self.claim.post?].span, message);
        Some(
            error
                .help("a run that never ends would be worth the best value, and there is none")
                .help("claim total correctness instead")
                .maybe_help(program.source().conversion_hint()),
        )
    }

    fn is_partial_with_loop(&self) -> bool {
        self.claim.correctness == Correctness::Partial && self.has_while
    }

    /// Whether `requires` or a `where` might keep a `post` of either sign from being negative.
    pub(super) fn may_keep_sign(&self) -> bool {
        let has_region = |id: StatementId| {
            self.program[id].annotation().is_some_and(|written| written.region.is_some())
        };
        self.claim.requires.is_some() || self.program.statements().any(has_region)
    }

    /// Whether the claim has a meaning only if no run leaves `post` negative, which is then one of its
    /// obligations.
    pub(super) fn needs_sign(&self) -> bool {
        (self.range, self.claim.bound) == (Range::Signed, Bound::Upper)
            && self.is_partial_with_loop()
            && self.may_keep_sign()
    }
}

/// An invariant counts a blocked run as `pre`, so that must be the same wherever the run is.
fn pre_unfit_for_invariant(program: &Program, looping: StatementId) -> Option<Diagnostic> {
    let why = "in an invariant, a run that is later blocked is worth `pre`";
    let Some(pre) = program.pre() else {
        let message =
            "an annotated loop with an observation in it or after it needs a stated `pre`";
        return Some(program.source().error(program[looping].span, message).help(why));
    };
    let is_assigned =
        |variable: &_| program.statements().any(|id| program[id].targets().contains(variable));
    let name = &program[program.mentioned(vec![pre]).into_iter().find(is_assigned)?].name;
    let message = format!(
        "`pre` mentions `{name}`, which changes, but an annotated loop comes before an observation"
    );
    Some(
        program
            .source()
            .error(program[pre].span, message)
            .help(why)
            .help("let `pre` mention only parameters"),
    )
}
