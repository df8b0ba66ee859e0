//! Puts invariants, variants and regions together, and remembers what serves several attempts.

use std::collections::BTreeMap;

use pslice_expectation::{Expectation, Interrupt, Store};
use pslice_syntax::{Correctness, StatementId};
use pslice_vcgen::{Form, Found, FoundVariant, Generator, Obstacle, Result};

use crate::invariant::{self, Invariants};
use crate::region::{self, Regions};
use crate::system::{Solvers, System};
use crate::template::Shape;
use crate::walk::OpenLoops;
use crate::{cells, induction, variant};

/// An annotation for each of some loops.
pub type Annotations = Vec<(StatementId, Found)>;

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
pub struct Inference {
    open: OpenLoops,
    regions: Option<Regions>,
    /// The variant of a loop in a region, or that none was found.
    variants: BTreeMap<(StatementId, Expectation), Option<FoundVariant>>,
}

/// Runs `work` for the steps of one attempt. Running out of them, or into a form that a linear
/// program cannot express, only means that nothing is found.
pub(crate) fn attempt<Owner: AsMut<Store>, T>(
    owner: &mut Owner,
    work: impl FnOnce(&mut Owner) -> Result<Option<T>>,
) -> Result<Option<T>> {
    let steps = 4 * owner.as_mut().tuning().attempt_steps;
    match Store::within(owner, steps, work) {
        Err(Obstacle::Interrupt(Interrupt::TooLarge)) => Ok(None),
        found => Ok(found?.flatten()),
    }
}

/// The formula that `invariant` has while the loop runs, if that fits the exits in `region` too. It
/// is shorter, and the side conditions are easier to show for it.
fn in_one_piece(
    generator: &mut Generator,
    id: StatementId,
    invariant: Expectation,
    region: Expectation,
) -> Result<Expectation> {
    let care = if generator.has_worst_value() { Expectation::ONE } else { region };
    let (enters, store) = (generator.guard(id).enters, &mut generator.store);
    let running = store.mul(enters, region)?;
    let formula = cells::simplified(store, invariant, running)?;
    Ok(if System::are_equal(store, formula, invariant, care)? { formula } else { invariant })
}

impl Inference {
    /// Adds the loop `id`, which cannot be solved, to those that get annotations. A loop is solved
    /// together with those inside it, so each such loop around it is added too. False if none is
    /// new.
    pub fn open(&mut self, generator: &Generator, id: StatementId) -> bool {
        let count = self.open.len();
        let loops = generator.program.ancestors(id).chain([id]);
        self.open.extend(loops.filter(|&id| generator.form(id) == Form::SolvedLoop));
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
    /// those that runs are seen to stay in. [`Obstacle::Unsolvable`] names another loop that needs
    /// one.
    pub fn annotations(
        &mut self,
        generator: &mut Generator,
        solvers: &mut dyn Solvers,
        source: Source,
        in_regions: bool,
    ) -> Result<Option<Annotations>> {
        let mut regions = Regions::default();
        if in_regions {
            regions = self.regions(generator)?;
            if regions.say_nothing() {
                return Ok(None);
            }
        }
        let mut variants = BTreeMap::new();
        if generator.program.correctness() == Correctness::Total {
            for id in self.open.clone() {
                let Some(variant) = self.variant(generator, solvers, id, regions.of(id))? else {
                    return Ok(None);
                };
                variants.insert(id, variant);
            }
        }
        let invariants = match source {
            Source::Induction(rounds) => induction::find(generator, &self.open, &regions, rounds)?
                .map(|found| Invariants::from([found])),
            Source::Template(shape) | Source::ExactTemplate(shape) => {
                let is_exact = matches!(source, Source::ExactTemplate(_));
                invariant::find(generator, solvers, &self.open, &regions, shape, is_exact)?
            }
        };
        let Some(mut invariants) = invariants else { return Ok(None) };
        for (&id, invariant) in &mut invariants {
            *invariant = in_one_piece(generator, id, *invariant, regions.of(id))?;
        }
        // With a worst value the invariant itself promises nothing outside the region. `where`
        // would ask more, since it must hold for the runs of which the claim says nothing too.
        let has_worst_value = generator.has_worst_value();
        let annotation = |(id, invariant)| {
            let (known, all) = (regions.of(id), Expectation::ONE);
            let (region, terminates_from) =
                if has_worst_value { (all, known) } else { (known, all) };
            let found = Found { invariant, region, terminates_from, variant: variants.remove(&id) };
            Ok((id, generator.as_written(id, found)?))
        };
        invariants.into_iter().map(annotation).collect::<Result<_>>().map(Some)
    }

    fn regions(&mut self, generator: &mut Generator) -> Result<Regions> {
        if self.regions.is_none() {
            let found =
                attempt(generator, |generator| region::find(generator, &self.open).map(Some))?;
            self.regions = Some(found.unwrap_or_default());
        }
        Ok(self.regions.clone().unwrap_or_default())
    }

    fn variant(
        &mut self,
        generator: &mut Generator,
        solvers: &mut dyn Solvers,
        id: StatementId,
        region: Expectation,
    ) -> Result<Option<FoundVariant>> {
        if !self.variants.contains_key(&(id, region)) {
            let _span = tracing::debug_span!("variant").entered();
            let found = variant::find(generator, solvers, &self.open, id, region)?;
            self.variants.insert((id, region), found);
        }
        Ok(self.variants[&(id, region)].clone())
    }
}
