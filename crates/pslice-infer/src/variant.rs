//! Variants: a ranking supermartingale from a template, or else the distance to an edge of the
//! guard.

use pslice_check::Session;
use pslice_expectation::{Domain, Entailment, Expectation, Store, Verdict};
use pslice_number::Number;
use pslice_syntax::StatementId;
use pslice_vcgen::rules::{FoundVariant, Vcgen};
use pslice_vcgen::solve::live_at_head;
use pslice_vcgen::{Goal, LoopRule, Result, Sense};

use crate::budget::attempt;
use crate::cells;
use crate::system::System;
use crate::template::{Frame, Pieces, Shape};
use crate::walk::{BackwardPass, OpenLoops, as_skip};

const SHAPES: [Shape; 6] = [
    Shape::linear(Pieces::One),
    Shape::linear(Pieces::Branches),
    Shape::linear(Pieces::Values),
    Shape::linear(Pieces::LastRound),
    Shape::quadratic(Pieces::One),
    Shape::quadratic(Pieces::Branches),
];

/// What is added to a distance, so that a step past the edge does not raise the variant's mean.
const OVERSHOOTS: [i64; 4] = [0, 1, 8, 1024];

/// A run that is blocked or goes wrong counts as one that has ended.
const MEAN: Goal = Goal { is_signed: true, ..Goal::new(Sense::Lower, LoopRule::Summary) };

struct Descent<'a, 'p> {
    vcgen: &'a mut Vcgen<'p>,
    open: &'a OpenLoops,
    looping: StatementId,
    /// The states from which a round is looked at.
    running: Expectation,
}

impl AsMut<Store> for Descent<'_, '_> {
    fn as_mut(&mut self) -> &mut Store {
        &mut self.vcgen.store
    }
}

/// A variant for the states of `region`. One on average comes first, since more follows from it.
pub(crate) fn find(
    vcgen: &mut Vcgen,
    session: &Session,
    open: &OpenLoops,
    looping: StatementId,
    region: Expectation,
) -> Result<Option<FoundVariant>> {
    let running = vcgen.store.mul(vcgen.guard(looping).enters, region)?;
    let running = vcgen.store.mul(running, vcgen.facts())?;
    let mut descent = Descent { vcgen, open, looping, running };
    for shape in SHAPES {
        if let Some(variant) = attempt(&mut descent, |descent| descent.on_average(session, shape))?
        {
            return Ok(Some(FoundVariant::OnAverage(variant)));
        }
    }
    attempt(&mut descent, Descent::by_distance)
}

impl Descent<'_, '_> {
    /// The mean of `value` after a round. An open inner loop is taken to leave it as it is.
    fn after_round(&mut self, value: Expectation) -> Result<Expectation> {
        BackwardPass::new(self.vcgen, self.open, MEAN).body(self.looping, value, &mut as_skip)
    }

    /// `value` while the loop runs, and 0 once it has ended.
    fn while_running(&mut self, value: Expectation) -> Result<Expectation> {
        let enters = self.vcgen.guard(self.looping).enters;
        Ok(self.vcgen.store.mul(enters, value)?)
    }

    fn on_average(&mut self, session: &Session, shape: Shape) -> Result<Option<Expectation>> {
        let (program, looping) = (self.vcgen.program, self.looping);
        let inner = program.within(looping).filter(|&id| id != looping && self.open.contains(&id));
        let unknown = self.vcgen.assigned_by(inner.flat_map(|id| program.within(id)));
        let mut variables = live_at_head(self.vcgen, looping, self.running)?;
        variables.retain(|var| !unknown.contains(var));

        let frame = Frame {
            looping,
            open: self.open,
            running: self.running,
            post: Expectation::ZERO,
            variables,
        };
        let mut system = System::default();
        let template = frame.template(self.vcgen, &mut system, shape)?;
        let variant = self.while_running(template)?;
        let after = self.after_round(variant)?;
        let store = &mut self.vcgen.store;
        let with_step = store.add(after, Expectation::ONE)?;
        system.require(store, &Entailment::new(Expectation::ZERO, template).given(self.running))?;
        system.require(store, &Entailment::new(with_step, template).given(self.running))?;
        let solution = system.solve(store, session)?;
        let Some(solution) = solution else { return Ok(None) };
        // Where the formula is 0 at the exits by itself, it is the shorter way to say so.
        let (formula, variant) = (solution.fill(store, template)?, solution.fill(store, variant)?);
        Ok(Some(if System::are_equal(store, formula, variant, Expectation::ONE)? {
            formula
        } else {
            variant
        }))
    }

    /// For a walk with no drift, which ends though its mean number of rounds is infinite.
    fn by_distance(&mut self) -> Result<Option<FoundVariant>> {
        let enters = self.vcgen.guard(self.looping).enters;
        for (subject, edge) in cells::tests(&self.vcgen.store, enters) {
            for overshoot in OVERSHOOTS {
                let store = &mut self.vcgen.store;
                let (edge, overshoot) =
                    (store.constant(edge.clone()), store.constant(overshoot.into()));
                let (above, below) = (store.sub(subject, edge)?, store.sub(edge, subject)?);
                let distance = store.max(above, below)?;
                let distance = store.add(distance, overshoot)?;
                let variant = self.while_running(distance)?;
                if let Some(chance) = self.chance_of_falling(variant)? {
                    return Ok(Some(FoundVariant::Unbounded(variant, chance)));
                }
            }
        }
        Ok(None)
    }

    /// A positive probability with which `variant` falls by 1, if it also does not rise on average.
    fn chance_of_falling(&mut self, variant: Expectation) -> Result<Option<Number>> {
        let after = self.after_round(variant)?;
        let store = &mut self.vcgen.store;
        if store.decide(&Entailment::new(after, variant).given(self.running))? != Verdict::Valid {
            return Ok(None);
        }
        let before = store.declare("before", Domain::reals(None, None), u32::MAX);
        let (value_before, with_step) =
            (store.variable(before)?, store.add(variant, Expectation::ONE)?);
        let has_fallen = store.at_most(with_step, value_before)?;
        let falls = self.after_round(has_fallen)?;
        let store = &mut self.vcgen.store;
        let at_start = store.substitution(vec![(before, variant)]);
        let falls = store.substitute(falls, at_start)?;
        let falls = cells::simplified(store, falls, self.running)?;
        Ok(store.bounds(falls).0.filter(Number::is_positive))
    }
}
