//! Templates: a polynomial with unknown coefficients for each piece of the states in which a loop
//! runs.

use pslice_expectation::{Expectation, Interrupt, Store, Var};
use pslice_number::Number;
use pslice_syntax::{StatementId, View};
use pslice_vcgen::rules::Vcgen;
use pslice_vcgen::{Goal, LoopRule, Result, Sense};

use crate::cells::{self, Space};
use crate::cone::Cone;
use crate::system::System;
use crate::walk::{BackwardPass, OpenLoops, as_skip};

/// Where a template is cut. Each has the cuts of those before it, except that ranges leave out the
/// last round.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pieces {
    /// Nowhere.
    One,
    /// Where the body's tests are.
    Branches,
    /// Between the values of each variable, or tested difference, that has few.
    Values,
    /// Where a round may leave the loop, and where what follows has a test.
    LastRound,
    /// Each long range of the guard into so many equal parts.
    Ranges(u32),
}

/// The form of a template.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// Where it is cut.
    pub pieces: Pieces,
    /// Whether it has products of two variables.
    pub is_quadratic: bool,
}

impl Shape {
    /// Linear on each piece.
    pub const fn linear(pieces: Pieces) -> Shape {
        Shape { pieces, is_quadratic: false }
    }

    /// Quadratic on each piece.
    pub const fn quadratic(pieces: Pieces) -> Shape {
        Shape { pieces, is_quadratic: true }
    }
}

/// What a template is for.
pub(crate) struct Frame<'a> {
    pub looping: StatementId,
    pub open: &'a OpenLoops,
    /// The states that it must cover.
    pub running: Expectation,
    /// What follows the loop.
    pub post: Expectation,
    pub variables: Vec<Var>,
}

impl Frame<'_> {
    /// A template whose unknowns are added to `system`.
    pub fn template(
        &self,
        vcgen: &mut Vcgen,
        system: &mut System,
        shape: Shape,
    ) -> Result<Expectation> {
        let values = self.variables.iter().map(|&var| vcgen.store.variable(var));
        let values = values.collect::<pslice_expectation::Result<Vec<_>>>()?;
        let mut cuts = vec![self.cuts_of_body(vcgen, &values, shape.pieces)?];
        // What follows a loop inside another often tests that one's guard.
        if shape.pieces >= Pieces::Branches
            && vcgen.program.ancestors(self.looping).any(|outer| self.open.contains(&outer))
        {
            cuts.push(self.post);
        }
        let all = [&cuts[..], &values, &[self.running]].concat();
        let space = Space::of(&vcgen.store, &all, |var| system.is_unknown(var));
        let cones = space.cones(&mut vcgen.store, self.running)?;
        if shape.pieces >= Pieces::Values {
            cuts.extend(self.cuts_between_values(vcgen, &space, &cones)?);
        }
        if let Pieces::Ranges(parts) = shape.pieces {
            cuts.extend(self.cuts_of_ranges(vcgen, &space, &cones, parts)?);
        }

        let mut room = vcgen.store.tuning().template_pieces;
        Ok(space.refine(&mut vcgen.store, &cuts, &cones, &mut |store, cones, _| {
            room = room.checked_sub(1).ok_or(Interrupt::TooLarge)?;
            // A variable with one value in the piece needs no coefficient there.
            let varies = |value: &Expectation| {
                let extent =
                    space.linear_form(store, *value).map(|form| cells::extent(cones, &form));
                extent.is_some_and(|(low, high)| low.is_none() || low != high)
            };
            let varying: Vec<_> = values.iter().copied().filter(varies).collect();
            polynomial(store, system, &varying, shape.is_quadratic)
        })?)
    }

    /// A diagram that tests what a round tests: the value of a sum of the variables after one.
    fn cuts_of_body(
        &self,
        vcgen: &mut Vcgen,
        values: &[Expectation],
        pieces: Pieces,
    ) -> Result<Expectation> {
        if pieces == Pieces::One {
            return Ok(Expectation::ZERO);
        }
        // The weights are such that different arms are unlikely to give the same sum.
        let (store, mut sum) = (&mut vcgen.store, Expectation::ONE);
        for (place, &value) in (0..).zip(values) {
            let weight = store.constant(Number::fraction(1009 + place, 101 + 2 * place));
            let weighted = store.mul(weight, value)?;
            sum = store.add(sum, weighted)?;
        }
        if pieces == Pieces::LastRound {
            let enters = vcgen.guard(self.looping).enters;
            sum = vcgen.store.ite(enters, sum, self.post)?;
        }
        let goal = Goal { is_signed: true, ..Goal::new(Sense::Lower, LoopRule::Total) };
        BackwardPass::new(vcgen, self.open, goal).body(self.looping, sum, &mut as_skip)
    }

    fn cuts_between_values(
        &self,
        vcgen: &mut Vcgen,
        space: &Space,
        cones: &[Cone],
    ) -> Result<Vec<Expectation>> {
        let (program, mut cuts) = (vcgen.program, Vec::new());
        let mut reset = Vec::new();
        for id in program.within(self.looping) {
            if let View::Assign(updates) = View::from(&program[id]) {
                let constant =
                    updates.iter().filter(|(_, value)| program[*value].kind.as_number().is_some());
                reset.extend(constant.map(|&(target, _)| vcgen.var(target)));
            }
        }
        let store = &mut vcgen.store;
        let mut values: Vec<_> =
            cells::tests(store, self.running).into_iter().map(|(subject, _)| subject).collect();
        for &var in &self.variables {
            values.push(store.variable(var)?);
        }
        values.sort();
        values.dedup();
        values.retain(|&value| store.is_integer(value));
        for value in values {
            let Some(form) = space.linear_form(store, value) else { continue };
            let (Some(low), high) = cells::extent(cones, &form) else { continue };
            let count = match high.and_then(|high| (&high - &low).floor().to_i64()) {
                Some(width) if width < store.tuning().piecewise_values => width,
                _ if reset.iter().any(|&var| store.variable(var) == Ok(value)) => {
                    store.tuning().first_values
                }
                _ => continue,
            };
            cuts.push(staircase(store, value, (0..count).map(|offset| &low + &offset.into()))?);
        }
        Ok(cuts)
    }

    /// The cuts of the longest range that the guard gives to something which the loop changes.
    fn cuts_of_ranges(
        &self,
        vcgen: &mut Vcgen,
        space: &Space,
        cones: &[Cone],
        parts: u32,
    ) -> Result<Option<Expectation>> {
        let assigned = vcgen.assigned_by(vcgen.program.within(self.looping));
        let (enters, store) = (vcgen.guard(self.looping).enters, &mut vcgen.store);
        let mut ranges = Vec::new();
        for (subject, _) in cells::tests(store, enters) {
            let changes = assigned.iter().any(|&var| store.mentions(subject, var));
            let extent = space.linear_form(store, subject).map(|form| cells::extent(cones, &form));
            if let Some((Some(low), Some(high))) = extent.filter(|_| changes) {
                ranges.push((&high - &low, low, subject));
            }
        }
        let Some((width, low, subject)) = ranges.into_iter().max() else { return Ok(None) };
        let ends = (1..parts).map(|part| &low + &(&width * &Number::fraction(part, parts)));
        Ok(Some(staircase(store, subject, ends)?))
    }
}

/// A diagram that tells which of `ends` lie below `value`.
fn staircase(
    store: &mut Store,
    value: Expectation,
    ends: impl Iterator<Item = Number>,
) -> Result<Expectation> {
    let mut steps = Vec::new();
    for end in ends {
        let end = store.constant(end);
        steps.push(store.less(end, value)?);
    }
    Ok(store.sum(steps)?)
}

fn polynomial(
    store: &mut Store,
    system: &mut System,
    values: &[Expectation],
    is_quadratic: bool,
) -> pslice_expectation::Result<Expectation> {
    let mut monomials = [&[Expectation::ONE], values].concat();
    for (place, &first) in values.iter().enumerate().filter(|_| is_quadratic) {
        for &second in &values[place..] {
            monomials.push(store.mul(first, second)?);
        }
    }
    let mut terms = Vec::new();
    for monomial in monomials {
        let coefficient = system.unknown(store)?;
        terms.push(store.mul(coefficient, monomial)?);
    }
    store.sum(terms)
}
