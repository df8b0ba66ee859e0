//! The ways in which a portion can keep a loop.

use std::rc::Rc;

use pslice_expectation::{Expectation, Var};
use pslice_number::Number;
use pslice_syntax::{Portion, StatementId, deeper};
use pslice_vcgen::rules::{Form, Vcgen};
use pslice_vcgen::{Labelling, LoopRule, Obligation, Obstacle, Result};
use rustc_hash::FxHashSet;

use super::Search;
use super::frontier::{FrontierSearch, Tail};
use super::witness::Instance;
use crate::portion_check::{Check, check_portion};
use crate::weight::{Weight, is_unit};
use pslice_check::Prover;
use pslice_vcgen::rules::can_refute;

/// The portions of an annotated loop's body that are worth trying.
#[derive(Clone, Default)]
pub(super) struct Bodies {
    /// What they meet for the sake of one tail, beyond what the loop asks of every body.
    for_tail: Vec<Obligation>,
    portions: Vec<Portion>,
    /// The least size at which there may be a body that was not found.
    least_undecided: Option<usize>,
}

/// What came of trying one portion of a loop's body in front of a tail.
enum Attempt {
    TooHeavy,
    /// It is refuted, or has been noted as undecided.
    Failed,
    Kept(Tail),
}

impl Search<'_> {
    /// An annotation cuts the body off from all around it, so its least portion is a search of its
    /// own.
    ///
    /// Only a summary of the loop sees more of the body: the variables that it assigns. The
    /// fewer those are, the better the summary. So there, for each variable that a least body
    /// assigns, the search is repeated with assignments to it banned.
    fn bodies_of(
        &mut self,
        prover: &mut Prover,
        id: StatementId,
        for_tail: Vec<Obligation>,
        last_step: u64,
    ) -> Result<Bodies> {
        let mut known = self.bodies.get(&id).into_iter().flatten();
        if let Some(known) = known.find(|known| known.for_tail == for_tail) {
            return Ok(known.clone());
        }
        let (program, mut bodies) = (self.program, Bodies { for_tail, ..Bodies::default() });
        let block = &prover.program()[id].blocks[0].statements;
        // These demands depend on the goals, but not on the labels after the loop. Leaving out the
        // tailored ones makes the problem weaker, so that its answer is still a lower bound.
        let posts: Vec<_> =
            self.obligations.iter().map(|obligation| (obligation.goal, obligation.post)).collect();
        let mut labelling = Labelling::new(self.allowed.clone());
        let mut obligations = prover.vcgen.common_demands(&mut labelling, id, &posts)?.on_body;
        obligations.extend(&bodies.for_tail);
        let is_summarised =
            posts.iter().any(|(goal, _)| matches!(goal.rule, LoopRule::Summary | LoopRule::Region));

        let (mut pending, mut seen) = (vec![Vec::<Var>::new()], FxHashSet::default());
        while let Some(banned) = pending.pop() {
            let Some(allowed) = self.without_assignments(&prover.vcgen, id, &banned) else {
                continue;
            };
            let start = match &self.best {
                Some(best) if best.keeps(id) && banned.is_empty() => best.clone(),
                _ => allowed.clone(),
            };
            let verifies =
                matches!(check_portion(prover, &start, block, &obligations)?, Check::Holds);
            let start = verifies.then_some(start);
            let mut search = Search::new(&prover.vcgen, block, obligations.clone(), allowed, start);
            let steps = last_step.saturating_sub(prover.store().steps()) / 2;
            search.run(prover, steps)?;
            if !search.is_proved() {
                let earlier = bodies.least_undecided.unwrap_or(usize::MAX);
                bodies.least_undecided = Some(earlier.min(search.lower_bound));
            }
            let Some(best) = search.best else { continue };
            if is_summarised {
                let kept = program.within(id).filter(|&inner| best.keeps(inner));
                for var in prover.vcgen.assigned_by(kept) {
                    let mut more = [&banned[..], &[var]].concat();
                    more.sort();
                    if seen.insert(more.clone()) {
                        pending.push(more);
                    }
                }
            }
            bodies.portions.push(best);
        }
        self.bodies.entry(id).or_default().push(bodies.clone());
        Ok(bodies)
    }

    /// What is allowed, less the statements in the loop `id` that assign `banned`, unless one is
    /// pinned.
    fn without_assignments(
        &self,
        vcgen: &Vcgen,
        id: StatementId,
        banned: &[Var],
    ) -> Option<Portion> {
        let (program, mut allowed) = (self.program, self.allowed.clone());
        for inner in program.within(id) {
            if program[inner].targets().iter().any(|&target| banned.contains(&vcgen.var(target))) {
                if program[inner].pinned {
                    return None;
                }
                allowed.remove(program, inner);
            }
        }
        Some(allowed)
    }
}

impl FrontierSearch<'_, '_, '_> {
    pub(super) fn keeping_annotated_loop(
        &mut self,
        id: StatementId,
        after: &Tail,
        room: usize,
    ) -> Result<Vec<Tail>> {
        let for_tail = self.body_obligations(id, after)?;
        let bodies = self.search.bodies_of(self.prover, id, for_tail, self.last_step)?;
        if let Some(size) = bodies.least_undecided {
            // The body's own search counts its needed statements too, which `needed_size` has
            // already.
            let needed =
                self.search.program.within(id).filter(|&inner| self.search.needed.keeps(inner));
            let counted_twice = Weight::of_all(self.search.program, &Vec::from_iter(needed)).size;
            self.leave_undecided(after.weight.size + size.saturating_sub(counted_twice));
        }
        let mut tails = Vec::new();
        for portion in bodies.portions {
            if let Attempt::Kept(tail) = self.with_body(id, portion, after, room)? {
                tails.push(tail);
            }
        }
        Ok(tails)
    }

    /// Where the guard tosses, a round owes what the runs that leave into `after` fall short of the
    /// invariant. That is asked in every state, but the labels of `after` are narrowed to the
    /// witnesses. So each obligation speaks of its witness alone.
    fn body_obligations(&mut self, id: StatementId, after: &Tail) -> Result<Vec<Obligation>> {
        let (vcgen, mut owed) = (&mut self.prover.vcgen, Vec::new());
        for (instance, &label) in self.instances.iter().zip(&after.labels) {
            let demands = vcgen.tossed_demands(id, label, instance.obligation.goal)?;
            for obligation in demands.on_body {
                let [given, pre] = [obligation.given, obligation.pre]
                    .map(|part| vcgen.store.evaluate(part, &instance.state));
                if let Some(pre) = pre.filter(|_| given == Some(Number::ONE)) {
                    let (given, pre) = (instance.only_state(vcgen)?, vcgen.store.constant(pre));
                    owed.push(Obligation { given, pre, ..obligation });
                }
            }
        }
        Ok(owed)
    }

    /// A loop with no annotation is solved anew for each portion of its body that there is room
    /// for.
    pub(super) fn keeping_solved_loop(
        &mut self,
        id: StatementId,
        after: &Tail,
        room: usize,
    ) -> Result<Vec<Tail>> {
        let Search { program, allowed, needed, .. } = &*self.search;
        let is_open = |&inner: &StatementId| {
            is_unit(&program[inner]) && allowed.keeps(inner) && !needed.keeps(inner)
        };
        let open: Vec<_> = program.within(id).skip(1).filter(is_open).collect();
        let mut tails = Vec::new();
        self.each_body(id, needed.clone(), &open, after, room, &mut tails)?;
        Ok(tails)
    }

    /// Tries `portion`, and `portion` with each subset of `open`.
    fn each_body(
        &mut self,
        id: StatementId,
        portion: Portion,
        open: &[StatementId],
        after: &Tail,
        room: usize,
        tails: &mut Vec<Tail>,
    ) -> Result<()> {
        match self.with_body(id, portion.clone(), after, room)? {
            Attempt::TooHeavy => return Ok(()),
            Attempt::Failed => {}
            Attempt::Kept(tail) => tails.push(tail),
        }
        for (place, &unit) in open.iter().enumerate() {
            let mut more = portion.clone();
            more.keep(self.search.program, unit);
            deeper(|| self.each_body(id, more, &open[place + 1..], after, room, tails))?;
        }
        Ok(())
    }

    /// The loop `id` with `portion` of its body, in front of `after`.
    fn with_body(
        &mut self,
        id: StatementId,
        mut portion: Portion,
        after: &Tail,
        room: usize,
    ) -> Result<Attempt> {
        let program = self.search.program;
        portion.keep(program, id);
        let is_added =
            |&inner: &StatementId| portion.keeps(inner) && !self.search.needed.keeps(inner);
        let added: Rc<[_]> = program.within(id).filter(is_added).collect();
        let weight = after.weight + Weight::of_all(program, &added);
        self.prover.store().spend(4 + program.statements().len() / 16)?;
        if weight.size > room {
            return Ok(Attempt::TooHeavy);
        }
        let (mut labelling, mut labels) = (Labelling::new(portion), after.labels.clone());
        for (instance, label) in self.instances.iter().zip(&mut labels) {
            let (vcgen, goal) = (&mut self.prover.vcgen, instance.obligation.goal);
            // A larger body may let more runs pass than the least one does, so the best is assumed.
            if vcgen.form(id) == Form::AnnotatedLoop && goal.rule == LoopRule::Passing {
                *label = goal.sense.best();
                continue;
            }
            if fails_behind_invariant(vcgen, &mut labelling, id, instance, *label)? {
                return Ok(Attempt::Failed);
            }
            *label = match vcgen.wpre(&mut labelling, id, *label, goal) {
                Err(Obstacle::Unsolvable(..)) => {
                    self.leave_undecided(weight.size);
                    return Ok(Attempt::Failed);
                }
                before => vcgen.diagram(&before?, goal)?,
            };
        }
        // A label that is only a bound could make a good tail look refuted.
        if labelling.is_approximate() || !self.prover.confirm(&mut labelling)? {
            self.leave_undecided(weight.size);
        }
        Ok(Attempt::Kept(Tail { weight, labels, kept: self.adding(added, after.kept) }))
    }

    /// Notes that a portion may verify which has `size` statements beyond the needed ones.
    fn leave_undecided(&mut self, size: usize) {
        self.search.leave_undecided(self.needed_size + size);
    }
}

/// An invariant hides what follows it from the label. So the conditions that join them are judged
/// here, for the loop `id` in front of `post`. They are about every state, and a witness is as good
/// a state to try as any.
fn fails_behind_invariant(
    vcgen: &mut Vcgen,
    labelling: &mut Labelling,
    id: StatementId,
    instance: &Instance,
    post: Expectation,
) -> Result<bool> {
    let goal = instance.obligation.goal;
    // Under the other goals, some conditions are chosen to suit `post`, which is narrowed here.
    let has_fixed_conditions =
        goal.rule == LoopRule::Partial || goal.rule == LoopRule::Total && !goal.is_signed;
    let keeps = |form: Form| {
        let mut inside = vcgen.program.within(id);
        inside.any(|inner| labelling.portion.keeps(inner) && vcgen.form(inner) == form)
    };
    let conditions = match vcgen.form(id) {
        Form::AnnotatedLoop => {
            let mut on_exit = vcgen.common_demands(labelling, id, &[(goal, post)])?.on_exit;
            on_exit.extend(vcgen.tossed_demands(id, post, goal)?.on_exit);
            on_exit
        }
        // The body of a `for` has no search of its own to see to the loops in it.
        Form::CountedLoop
            if has_fixed_conditions && keeps(Form::AnnotatedLoop) && !keeps(Form::SolvedLoop) =>
        {
            let mut apart = Labelling::new(labelling.portion.clone());
            let mut inner = vcgen.conditions_within(&mut apart, &[id], vec![(goal, post)])?;
            inner.retain(|condition| can_refute(condition.kind, &apart));
            inner
        }
        _ => Vec::new(),
    };
    let store = &vcgen.store;
    Ok(conditions.iter().any(|condition| store.refutes(&instance.state, &condition.entailment)))
}
