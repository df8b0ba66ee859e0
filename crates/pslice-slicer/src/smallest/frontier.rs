//! The least portions that meet the obligations in the witnesses' states.
//!
//! The block is walked backward with a *frontier* of tails. A tail is a portion of the statements
//! from the current point on, with its label for each instance. Since `wpre` is monotone, whatever
//! is put in front of a tail does at least as well in front of one with better labels. So a tail
//! that is no lighter than another, and has no better label in any state, is *dominated* and can be
//! left out.
//!
//! Labels do not show every condition of a loop. So a tail may displace another and then fail where
//! that one would not. The bound stays right, as the survivor is no heavier; see
//! `Search::search_up_to`.

use std::rc::Rc;

use pslice_expectation::internal::footprint;
use pslice_expectation::{Expectation, Mixture};
use pslice_syntax::{Portion, StatementId, deeper};
use pslice_vcgen::rules::Form;
use pslice_vcgen::{ConditionKind, Labelling, Result};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Search;
use super::prune::Advantage;
use super::witness::Instance;
use crate::weight::Weight;
use pslice_check::Prover;

/// One label for each instance.
pub(super) type Labels = SmallVec<[Expectation; 4]>;

/// A portion of the statements from some point of a block on.
#[derive(Clone)]
pub(super) struct Tail {
    /// The weight of what it keeps beyond the needed statements.
    pub weight: Weight,
    pub labels: Labels,
    /// What it keeps beyond the needed statements, if anything.
    pub kept: Option<KeptId>,
}

/// A place in [`FrontierSearch::kept`].
#[derive(Clone, Copy)]
pub(super) struct KeptId(u32);

/// A set of statements. Tails share these, so that extending one copies nothing.
enum Kept {
    Statements(Rc<[StatementId]>),
    Union(KeptId, KeptId),
}

pub(super) struct FrontierSearch<'a, 's, 'p> {
    pub search: &'a mut Search<'s>,
    pub prover: &'a mut Prover<'p>,
    pub instances: Vec<Instance>,
    /// The step at which the search's effort is used up.
    pub last_step: u64,
    /// The size of the needed statements, which weights leave out.
    pub needed_size: usize,
    /// The statements that are or hold a loop, or one that may either stay or go.
    has_choice: Portion,
    /// Labels the statements that have no choice in them, and so are kept as far as they are
    /// needed.
    labelling: Labelling,
    kept: Vec<Kept>,
    pub advantages: FxHashMap<Labels, Advantage>,
}

impl Search<'_> {
    /// Portions of at most `cap` statements that no witness refutes, the lightest first.
    /// Every such portion is at least as heavy as the first, unless its size has been left
    /// undecided.
    pub(super) fn survivors(
        &mut self,
        prover: &mut Prover,
        cap: usize,
        last_step: u64,
    ) -> Result<Vec<Portion>> {
        let (program, block, needed_size) = (self.program, self.block, self.size(&self.needed));
        let Some(room) = cap.checked_sub(needed_size) else { return Ok(Vec::new()) };
        prover.store().spend(program.statements().len())?;
        let is_open = |&id: &StatementId| !self.needed.keeps(id) || program[id].repeats();
        let open = self.statements(&self.allowed).into_iter().filter(is_open);
        let mut walk = FrontierSearch {
            instances: self.witnesses.instances.clone(),
            has_choice: Portion::keeping(program, open),
            labelling: Labelling::new(self.needed.clone()),
            search: self,
            prover,
            last_step,
            needed_size,
            kept: Vec::new(),
            advantages: FxHashMap::default(),
        };

        let posts = walk.instances.iter().map(|instance| instance.obligation.post).collect();
        let (mut portions, all) = (Vec::new(), Vec::from_iter(0..walk.instances.len()));
        for tail in walk.block(block, posts, room, &all)? {
            walk.prover.store().spend(program.statements().len() / 16)?;
            portions.push(walk.portion(tail.kept));
        }
        Ok(portions)
    }
}

impl FrontierSearch<'_, '_, '_> {
    /// The frontier at the start of `block`, which is followed by `posts`, lightest first. No tail
    /// has a size above `room`.
    ///
    /// The instances in `direct` get here for certain, and in their initial state. Their labels are
    /// then those of the whole portion, so a tail that one of them refutes is left out.
    fn block(
        &mut self,
        block: &[StatementId],
        posts: Labels,
        room: usize,
        direct: &[usize],
    ) -> Result<Vec<Tail>> {
        let (program, allowed) = (self.search.program, self.search.allowed.of(block));
        let does_nothing =
            |id: &&StatementId| program[**id].is_skip() && !self.prover.vcgen.is_risky(**id);
        let first = allowed.iter().find(|id| !does_nothing(id)).copied();
        // With no loop and no observation, a run that does not reach an outermost tail has gone wrong.
        let drops_hopeless = block == self.search.block
            && !self.search.witnesses.has_loop
            && self.prover.vcgen.first_observation().is_none();
        let mut frontier = vec![Tail { weight: Weight::ZERO, labels: posts, kept: None }];
        for id in allowed.into_iter().rev() {
            let (mut longer, direct) = (Vec::new(), if first == Some(id) { direct } else { &[] });
            for after in frontier {
                self.prover.store().spend(1)?;
                longer.extend(deeper(|| self.keeping(id, &after, room, direct))?);
                // Without the statement, the labels before it are those after it.
                if !self.search.needed.keeps(id) {
                    longer.push(after);
                }
            }
            let (witnesses, vcgen) = (&self.search.witnesses, &mut self.prover.vcgen);
            for tail in &mut longer {
                for (instance, label) in self.instances.iter().zip(&mut tail.labels) {
                    *label = witnesses.narrow(vcgen, instance, id, *label)?;
                }
            }
            self.drop_refuted(&mut longer, direct);
            if drops_hopeless && longer.len() > 1 {
                longer.retain(|tail| !self.is_hopeless(tail));
            }
            frontier = self.undominated(longer)?;
        }
        self.drop_refuted(&mut frontier, direct);
        Ok(frontier)
    }

    /// The ways to keep `id` in front of `after`.
    fn keeping(
        &mut self,
        id: StatementId,
        after: &Tail,
        room: usize,
        direct: &[usize],
    ) -> Result<Vec<Tail>> {
        match self.prover.vcgen.form(id) {
            Form::Branch if self.has_choice.keeps(id) => {
                self.keeping_branch(id, after, room, direct)
            }
            Form::Atomic | Form::Branch => Ok(Vec::from_iter(self.keeping_whole(id, after, room)?)),
            Form::CountedLoop | Form::SolvedLoop => self.keeping_solved_loop(id, after, room),
            Form::AnnotatedLoop => self.keeping_annotated_loop(id, after, room),
        }
    }

    /// The one way to keep a statement that has no choice inside it.
    fn keeping_whole(
        &mut self,
        id: StatementId,
        after: &Tail,
        room: usize,
    ) -> Result<Option<Tail>> {
        let (mut tail, statement) = (after.clone(), &self.search.program[id]);
        if !self.search.needed.keeps(id) {
            tail.weight += Weight::of(statement);
            // Keeping a `skip` is the same as leaving it out.
            if tail.weight.size > room || !statement.counts() {
                return Ok(None);
            }
            tail.kept = self.adding([id].into(), after.kept);
        }
        let vcgen = &mut self.prover.vcgen;
        for (instance, label) in self.instances.iter().zip(&mut tail.labels) {
            let goal = instance.obligation.goal;
            let before = vcgen.wpre(&mut self.labelling, id, *label, goal)?;
            *label = vcgen.diagram(&before, goal)?;
        }
        Ok(Some(tail))
    }

    /// Each arm has a frontier of its own. Joining arms is monotone too, so they are joined one by
    /// one, and dominated combinations are left out before they can multiply.
    fn keeping_branch(
        &mut self,
        id: StatementId,
        after: &Tail,
        room: usize,
        direct: &[usize],
    ) -> Result<Vec<Tail>> {
        let (statement, is_needed) = (&self.search.program[id], self.search.needed.keeps(id));
        // An empty branch only makes some runs go wrong. That is no better than having no branch,
        // unless it keeps runs out of a `where`: every other goal forbids wrong runs, or gives them
        // its worst.
        let guards_region = |instance: &Instance| instance.obligation.kind == ConditionKind::Region;
        let may_be_empty = is_needed
            || self.prover.vcgen.safe(id) != Expectation::ONE
                && self.instances.iter().any(guards_region);
        // Any other branch must hold something, and only a loop could have no size.
        if !may_be_empty && !self.prover.vcgen.has_loop(id) && after.weight.size == room {
            return Ok(Vec::new());
        }
        let weight = if is_needed { after.weight } else { after.weight + Weight::of(statement) };
        // The combinations of the arms so far. Before the first arm there are no labels to join
        // with.
        let mut joined = vec![Tail { weight, labels: Labels::new(), kept: None }];
        for (place, block) in statement.blocks.iter().enumerate() {
            let (chances, mut posts) = (self.chances_of_arm(id, place)?, after.labels.clone());
            // For a witness that never enters the arm any label will do, and a constant keeps it from
            // telling the arm's portions apart.
            for (post, _) in
                posts.iter_mut().zip(&chances).filter(|(_, chance)| **chance == Expectation::ZERO)
            {
                *post = Expectation::ZERO;
            }
            let mut direct = direct.to_vec();
            direct.retain(|&instance| chances.get(instance) == Some(&Expectation::ONE));
            let arms = self.block(&block.statements, posts, room - weight.size, &direct)?;
            let mut wider = Vec::new();
            for earlier in &joined {
                for arm in &arms {
                    self.prover.store().spend(1)?;
                    if earlier.weight.size + arm.weight.size <= room {
                        wider.push(self.with_arm(id, earlier, place, arm)?);
                    }
                }
            }
            joined = self.undominated(wider)?;
        }
        joined.retain(|tail| may_be_empty || tail.kept.is_some());
        for tail in &mut joined {
            let vcgen = &mut self.prover.vcgen;
            for (instance, label) in self.instances.iter().zip(&mut tail.labels) {
                let goal = instance.obligation.goal;
                let guarded = vcgen.guarded(id, Mixture::from(*label), goal)?;
                *label = vcgen.diagram(&guarded, goal)?;
            }
            tail.kept = match tail.kept {
                None if !is_needed => self.adding([id].into(), after.kept),
                inside => self.union(inside, after.kept),
            };
        }
        Ok(joined)
    }

    /// The weight of one arm for each instance. There are none for a branch that draws, may go wrong
    /// or holds a loop, whose exit condition speaks of every state.
    fn chances_of_arm(&mut self, id: StatementId, place: usize) -> Result<Labels> {
        let (witnesses, vcgen) = (&self.search.witnesses, &mut self.prover.vcgen);
        let is_plain = !vcgen.has_loop(id)
            && vcgen.drawn_by(id).is_empty()
            && vcgen.safe(id) == Expectation::ONE;
        let weight = vcgen.weights(id).get(place).copied().filter(|_| is_plain);
        let Some(weight) = weight else { return Ok(Labels::new()) };
        self.instances
            .iter()
            .map(|instance| witnesses.narrow(vcgen, instance, id, weight))
            .collect()
    }

    /// The `earlier` arms of the branch `id`, joined with `arm`, which stands at `place`.
    fn with_arm(
        &mut self,
        id: StatementId,
        earlier: &Tail,
        place: usize,
        arm: &Tail,
    ) -> Result<Tail> {
        let (vcgen, mut labels) = (&mut self.prover.vcgen, Labels::new());
        for (index, instance) in self.instances.iter().enumerate() {
            let so_far = earlier.labels.get(index).map(|&label| label.into());
            let label = vcgen.join_arms(
                id,
                so_far,
                [(place, arm.labels[index].into())],
                instance.obligation.goal,
            )?;
            let label = vcgen.diagram(&label, instance.obligation.goal)?;
            // What the branch draws is no initial value, though it is named here.
            labels.push(match vcgen.drawn_by(id).is_empty() {
                true => self.search.witnesses.narrow(vcgen, instance, id, label)?,
                false => label,
            });
        }
        Ok(Tail {
            weight: earlier.weight + arm.weight,
            labels,
            kept: self.union(earlier.kept, arm.kept),
        })
    }

    /// The memory that the sets of kept statements take.
    pub fn kept_bytes(&self) -> usize {
        footprint::of_items::<Kept>(self.kept.len())
    }

    /// The set of `statements` and of all in `others`.
    pub fn adding(
        &mut self,
        statements: Rc<[StatementId]>,
        others: Option<KeptId>,
    ) -> Option<KeptId> {
        let added = self.intern(Kept::Statements(statements));
        self.union(Some(added), others)
    }

    fn union(&mut self, first: Option<KeptId>, second: Option<KeptId>) -> Option<KeptId> {
        match (first, second) {
            (Some(first), Some(second)) => Some(self.intern(Kept::Union(first, second))),
            _ => first.or(second),
        }
    }

    fn intern(&mut self, kept: Kept) -> KeptId {
        self.kept.push(kept);
        KeptId(self.kept.len() as u32 - 1)
    }

    /// The needed statements, with those in `kept`.
    fn portion(&self, kept: Option<KeptId>) -> Portion {
        let (mut portion, mut pending) = (self.search.needed.clone(), Vec::from_iter(kept));
        while let Some(KeptId(place)) = pending.pop() {
            match &self.kept[place as usize] {
                Kept::Statements(all) => {
                    all.iter().for_each(|&id| portion.keep(self.search.program, id))
                }
                Kept::Union(first, second) => pending.extend([*first, *second]),
            }
        }
        portion
    }
}
