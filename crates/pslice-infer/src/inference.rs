//! Puts invariants, variants and regions together, and remembers what serves several attempts.

use std::collections::BTreeMap;

use pslice_check::Session;
use pslice_expectation::Expectation;
use pslice_syntax::{Correctness, StatementId};
use pslice_vcgen::Result;
use pslice_vcgen::rules::{Form, Found, FoundVariant, Vcgen};

use crate::budget::attempt;
use crate::invariant::{self, Invariants};
use crate::region::{self, Regions};
use crate::system::System;
use crate::template::Shape;
use crate::walk::OpenLoops;
use crate::{cells, induction, variant};

/// An annotation for each of some loops.
pub(crate) type Guesses = Vec<(StatementId, Found)>;

/// Where invariants are to come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// The claim itself, over at most so many rounds.
    Induction(u32),
    /// Templates, with any coefficients that prove the claim.
    Template(Shape),
    /// Templates, with the coefficients that give the very value.
    ExactTemplate(Shape),
}

/// A search for the annotations of one program.
#[derive(Default)]
pub(crate) struct Inference {
    open: OpenLoops,
    regions: Option<Regions>,
    /// The variant of a loop in a region, or that none was found.
    variants: BTreeMap<(StatementId, Expectation), Option<FoundVariant>>,
}

/// The formula that `invariant` has while the loop runs, if that fits the exits in `region` too. It
/// is shorter, and the side conditions are easier to show for it.
fn in_one_piece(
    vcgen: &mut Vcgen,
    id: StatementId,
    invariant: Expectation,
    region: Expectation,
) -> Result<Expectation> {
    let care = if vcgen.has_worst_value() { Expectation::ONE } else { region };
    let (enters, store) = (vcgen.guard(id).enters, &mut vcgen.store);
    let running = store.mul(enters, region)?;
    let formula = cells::simplified(store, invariant, running)?;
    Ok(if System::are_equal(store, formula, invariant, care)? { formula } else { invariant })
}

/// What was found for the head of the loop `id`, as its user would write it. That is only a
/// guess, which the rules then check.
fn as_written(vcgen: &mut Vcgen, id: StatementId, mut found: Found) -> Result<Found> {
    let enters = vcgen.guard(id).enters;
    if vcgen.drawn_by(id).is_empty() {
        return Ok(found);
    }
    found.invariant = vcgen.mean_of_toss(id, found.invariant)?;
    for states in [&mut found.region, &mut found.terminates_from] {
        let chance = vcgen.mean_of_toss(id, *states)?;
        *states = vcgen.store.equal(chance, Expectation::ONE)?;
    }
    if let Some(FoundVariant::OnAverage(variant) | FoundVariant::Unbounded(variant, _)) =
        &mut found.variant
    {
        let entering = vcgen.store.mul(enters, *variant)?;
        let (sum, chance) = (vcgen.mean_of_toss(id, entering)?, vcgen.mean_of_toss(id, enters)?);
        *variant = vcgen.store.div(sum, chance)?;
    }
    Ok(found)
}

impl Inference {
    /// Adds the loop `id`, which cannot be solved, to those that get annotations. A loop is solved
    /// together with those inside it, so each such loop around it is added too. False if none is
    /// new.
    pub fn open(&mut self, vcgen: &Vcgen, id: StatementId) -> bool {
        let count = self.open.len();
        let loops = vcgen.program.ancestors(id).chain([id]);
        self.open.extend(loops.filter(|&id| vcgen.form(id) == Form::SolvedLoop));
        if self.open.len() > count {
            (self.regions, self.variants) = Default::default();
        }
        self.open.len() > count
    }

    /// The loops that get annotations.
    pub fn open_loops(&self) -> impl Iterator<Item = StatementId> {
        self.open.iter().copied()
    }

    /// A loop for which no variant was found, though one was looked for.
    pub fn loop_without_variant(&self) -> Option<StatementId> {
        let has_one = |id| {
            self.variants.iter().any(|(&(other, _), variant)| other == id && variant.is_some())
        };
        self.variants.keys().map(|&(id, _)| id).find(|&id| !has_one(id))
    }

    /// Annotations that look as if they prove the claim: for all states, or `in_regions` only for
    /// those that runs are seen to stay in. `Obstacle::Unsolvable` names another loop that needs
    /// one.
    pub fn annotations(
        &mut self,
        vcgen: &mut Vcgen,
        session: &Session,
        source: Source,
        in_regions: bool,
    ) -> Result<Option<Guesses>> {
        let mut regions = Regions::default();
        if in_regions {
            regions = self.regions(vcgen)?;
            if regions.say_nothing() {
                return Ok(None);
            }
        }
        let mut variants = BTreeMap::new();
        if vcgen.claim().correctness == Correctness::Total {
            for id in self.open.clone() {
                let Some(variant) = self.variant(vcgen, session, id, regions.of(id))? else {
                    return Ok(None);
                };
                variants.insert(id, variant);
            }
        }
        let invariants = match source {
            Source::Induction(rounds) => induction::find(vcgen, &self.open, &regions, rounds)?
                .map(|found| Invariants::from([found])),
            Source::Template(shape) | Source::ExactTemplate(shape) => {
                let is_exact = matches!(source, Source::ExactTemplate(_));
                invariant::find(vcgen, session, &self.open, &regions, shape, is_exact)?
            }
        };
        let Some(mut invariants) = invariants else { return Ok(None) };
        for (&id, invariant) in &mut invariants {
            *invariant = in_one_piece(vcgen, id, *invariant, regions.of(id))?;
        }
        // With a worst value the invariant itself promises nothing outside the region. `where`
        // would ask more, since it must hold for the runs of which the claim says nothing too.
        let has_worst_value = vcgen.has_worst_value();
        let annotation = |(id, invariant)| {
            let (known, all) = (regions.of(id), Expectation::ONE);
            let (region, terminates_from) =
                if has_worst_value { (all, known) } else { (known, all) };
            let found = Found { invariant, region, terminates_from, variant: variants.remove(&id) };
            Ok((id, as_written(vcgen, id, found)?))
        };
        invariants.into_iter().map(annotation).collect::<Result<_>>().map(Some)
    }

    fn regions(&mut self, vcgen: &mut Vcgen) -> Result<Regions> {
        if self.regions.is_none() {
            let found = attempt(vcgen, |vcgen| region::find(vcgen, &self.open).map(Some))?;
            self.regions = Some(found.unwrap_or_default());
        }
        Ok(self.regions.clone().unwrap_or_default())
    }

    fn variant(
        &mut self,
        vcgen: &mut Vcgen,
        session: &Session,
        id: StatementId,
        region: Expectation,
    ) -> Result<Option<FoundVariant>> {
        if !self.variants.contains_key(&(id, region)) {
            let _span = tracing::debug_span!("variant").entered();
            let found = variant::find(vcgen, session, &self.open, id, region)?;
            self.variants.insert((id, region), found);
        }
        Ok(self.variants[&(id, region)].clone())
    }
}
