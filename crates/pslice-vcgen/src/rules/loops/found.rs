//! Annotations that a search has found. They go through the same rules as written ones.

use pslice_expectation::internal::Formula;
use pslice_expectation::{Expectation, Store, Var};
use pslice_number::Number;
use pslice_syntax::StatementId;

use super::{Clauses, Descent, Loop, Rate, average, unbounded};
use crate::rules::Vcgen;
use crate::{Obstacle, Result};

/// A loop's guard. Where neither holds, it goes wrong.
#[derive(Clone, Copy, Debug)]
pub struct Guard {
    /// Where it is true.
    pub enters: Expectation,
    /// Where it is false.
    pub exits: Expectation,
}

/// The clauses of an annotation, in a store or as formulas.
#[derive(Clone, Debug)]
pub struct Found<E = Expectation> {
    /// `invariant`.
    pub invariant: E,
    /// `where`.
    pub region: E,
    /// `terminates from`.
    pub terminates_from: E,
    /// `variant`, which only a claim under partial correctness may lack.
    pub variant: Option<FoundVariant<E>>,
}

/// A variant whose step is 1. Its rates are numbers, so that the loop cannot change them.
#[derive(Clone, Debug)]
pub enum FoundVariant<E = Expectation> {
    /// `V by 1 on average`.
    OnAverage(E),
    /// `V by 1 with probability P`.
    Unbounded(E, Number),
}

impl Vcgen<'_> {
    /// The guard of the loop `id`.
    pub fn guard(&self, id: StatementId) -> Guard {
        let looping = self.looping(id);
        Guard { enters: looping.enters, exits: looping.exits }
    }
}

impl Found {
    /// The same as plain data.
    pub fn to_formulas(&self, store: &Store) -> Found<Formula> {
        let of = |clause| Formula::of(store, clause);
        let variant = self.variant.as_ref().map(|variant| match variant {
            FoundVariant::OnAverage(value) => FoundVariant::OnAverage(of(*value)),
            FoundVariant::Unbounded(value, chance) => {
                FoundVariant::Unbounded(of(*value), chance.clone())
            }
        });
        let [invariant, region, terminates_from] =
            [self.invariant, self.region, self.terminates_from].map(of);
        Found { invariant, region, terminates_from, variant }
    }
}

impl Loop {
    pub(super) fn found_clauses(
        &self,
        vcgen: &mut Vcgen,
        found: &Found<Formula>,
    ) -> Result<Clauses> {
        // An invariant may also speak of what `pre` was, since a blocked run is worth that.
        let initial_pre = [vcgen.ghosts.initial_probability, vcgen.ghosts.initial_value];
        let invariant = self.clause(vcgen, &found.invariant, &initial_pre)?;
        let mut states = |formula| -> Result<Expectation> {
            let states = self.clause(vcgen, formula, &[])?;
            Ok(vcgen.store.positive(states)?)
        };
        let (region, terminates_from) = (states(&found.region)?, states(&found.terminates_from)?);
        let span = vcgen.program[self.id].span;
        let terminates_from = vcgen.store.mul(region, terminates_from)?;
        let running = vcgen.store.mul(self.enters, terminates_from)?;
        let descent = |vcgen: &mut Vcgen, variant| -> Result<Descent> {
            let variant = self.clause(vcgen, variant, &[])?;
            let variant = self.variant_at_head(vcgen, variant, Expectation::ZERO)?;
            Ok(Descent { variant, span, terminates_from, running })
        };
        let step = Rate::Constant(Expectation::ONE, span);
        let termination = match &found.variant {
            None => None,
            Some(FoundVariant::OnAverage(variant)) => {
                let descent = descent(vcgen, variant)?;
                Some(average::termination(vcgen, &descent, step)?)
            }
            Some(FoundVariant::Unbounded(variant, chance)) => {
                let (descent, chance) =
                    (descent(vcgen, variant)?, vcgen.store.constant(chance.clone()));
                Some(unbounded::termination(vcgen, &descent, step, Rate::Constant(chance, span))?)
            }
        };
        let termination = termination
            .map(|rule| rule.staying_in(vcgen, self, terminates_from, span))
            .transpose()?;
        Ok(Clauses::new(vcgen, invariant, span, region, terminates_from, termination))
    }

    /// A clause that names only what a written one could, and `ghosts`. The rules give the other
    /// variables meanings of their own.
    fn clause(&self, vcgen: &mut Vcgen, formula: &Formula, ghosts: &[Var]) -> Result<Expectation> {
        let program = vcgen.program;
        let indices = vcgen.indices_around(self.id);
        let is_in_scope = |var: Var| {
            let is_global =
                program.variables().nth(var.index()).is_some_and(|id| program[id].is_global());
            is_global || indices.contains(&var) || ghosts.contains(&var)
        };
        let clause = if formula.variables().all(is_in_scope) {
            formula.in_store(&mut vcgen.store)?
        } else {
            None
        };
        clause.ok_or(Obstacle::Unproved(self.id))
    }
}
