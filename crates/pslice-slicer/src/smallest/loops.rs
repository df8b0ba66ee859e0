//! The ways in which a portion can keep a loop.

use std::rc::Rc;

use pslice_expectation::Var;
use pslice_syntax::{Portion, StatementId, StatementKind};
use pslice_vcgen::{Labelling, LoopRule, Obstacle, Result};
use rustc_hash::FxHashSet;

use super::frontier::{Partial, Walk};
use super::{Search, assigned_within, weight_of};
use crate::graph::{ATOMIC, Weight};
use crate::prover::{Check, Prover};

/// The portions of an annotated loop's body that are worth trying.
#[derive(Clone, Default)]
pub(super) struct Bodies {
    portions: Vec<Portion>,
    /// The least size at which there may be a body that was not found.
    doubt: Option<usize>,
}

impl Search<'_> {
    /// An annotation cuts the body off from all around it, so its least portion is a search of its own.
    /// Only the summary for an outer loop sees more of the body: the variables that it assigns.
    fn bodies_of(
        &mut self,
        prover: &mut Prover,
        id: StatementId,
        last_step: u64,
    ) -> Result<Bodies> {
        if let Some(known) = self.bodies.get(&id) {
            return Ok(known.clone());
        }
        let (program, mut bodies) = (prover.program(), Bodies::default());
        let block = &program[id].blocks[0].statements;
        let posts: Vec<_> =
            self.obligations.iter().map(|obligation| (obligation.goal, obligation.post)).collect();
        let obligations = prover
            .generator
            .loop_demands(&mut Labelling::new(self.allowed.clone()), id, &posts)?
            .on_body;
        let is_summarised = posts.iter().any(|(goal, _)| goal.rule == LoopRule::Summary);

        let (mut pending, mut seen) = (vec![Vec::<Var>::new()], FxHashSet::default());
        while let Some(banned) = pending.pop() {
            let Some(allowed) = self.without_assignments(prover, id, &banned) else { continue };
            let start = self
                .best
                .clone()
                .filter(|best| best.keeps(id) && banned.is_empty())
                .unwrap_or_else(|| allowed.clone());
            let is_valid = matches!(prover.check(&start, block, &obligations)?, Check::Holds);
            let mut search =
                Search::new(prover, block, obligations.clone(), allowed, is_valid.then_some(start));
            let steps = last_step.saturating_sub(prover.store().steps()) / 2;
            search.run(prover, steps)?;
            if !search.is_proved(prover) {
                bodies.doubt = bodies.doubt.into_iter().chain([search.lower_bound]).min();
            }
            let Some(best) = search.best else { continue };
            for var in assigned_within(prover, &best, id).into_iter().filter(|_| is_summarised) {
                let mut more = [&banned[..], &[var]].concat();
                more.sort();
                pending.extend(seen.insert(more.clone()).then_some(more));
            }
            bodies.portions.push(best);
        }
        self.bodies.insert(id, bodies.clone());
        Ok(bodies)
    }

    /// What is allowed, less the statements in the loop `id` that assign `banned`, unless one is pinned.
    fn without_assignments(
        &self,
        prover: &Prover,
        id: StatementId,
        banned: &[Var],
    ) -> Option<Portion> {
        let (program, mut allowed) = (prover.program(), self.allowed.clone());
        for inner in program.within(id) {
            if program[inner]
                .targets()
                .into_iter()
                .any(|target| banned.contains(&prover.generator.var(target)))
            {
                if program[inner].pinned {
                    return None;
                }
                allowed.remove(program, inner);
            }
        }
        Some(allowed)
    }
}

impl Walk<'_, '_, '_> {
    pub(super) fn keeping_loop(
        &mut self,
        id: StatementId,
        after: &Partial,
        limit: Weight,
    ) -> Result<Vec<Partial>> {
        let program = self.prover.program();
        let mut ways = Vec::new();
        if matches!(program[id].kind, StatementKind::While(_, None)) {
            let is_open = |&inner: &StatementId| {
                let is_unit = program[inner].counts() || program[inner].is_loop();
                is_unit && self.search.allowed.keeps(inner) && !self.search.needed.keeps(inner)
            };
            let open: Vec<_> = program.within(id).skip(1).filter(is_open).collect();
            self.each_body(id, &open, self.search.needed.clone(), after, limit, &mut ways)?;
            return Ok(ways);
        }
        let Bodies { portions, doubt } = self.search.bodies_of(self.prover, id, self.last_step)?;
        if let Some(size) = doubt {
            let pinned = program
                .within(id)
                .filter(|&inner| self.search.needed.keeps(inner) && program[inner].counts())
                .count();
            self.cast_doubt(after.weight + size.saturating_sub(pinned) as Weight * ATOMIC);
        }
        for portion in portions {
            self.with_body(id, portion, after, limit, &mut ways)?;
        }
        Ok(ways)
    }

    fn cast_doubt(&mut self, weight: Weight) {
        self.search.doubt = self.search.doubt.min(self.base + (weight / ATOMIC) as usize);
    }

    /// A loop with no annotation is solved anew for each portion of its body: `portion` and any of `open`.
    fn each_body(
        &mut self,
        id: StatementId,
        open: &[StatementId],
        portion: Portion,
        after: &Partial,
        limit: Weight,
        ways: &mut Vec<Partial>,
    ) -> Result<()> {
        if !self.with_body(id, portion.clone(), after, limit, ways)? {
            return Ok(());
        }
        for (place, &unit) in open.iter().enumerate() {
            let mut more = portion.clone();
            more.keep(self.prover.program(), unit);
            pslice_syntax::deeper(|| {
                self.each_body(id, &open[place + 1..], more, after, limit, ways)
            })?;
        }
        Ok(())
    }

    /// Adds the way to keep the loop with `portion` of its body. False if that is too heavy.
    fn with_body(
        &mut self,
        id: StatementId,
        mut portion: Portion,
        after: &Partial,
        limit: Weight,
        ways: &mut Vec<Partial>,
    ) -> Result<bool> {
        let program = self.prover.program();
        portion.keep(program, id);
        let added: Rc<[_]> = program
            .within(id)
            .filter(|&inner| portion.keeps(inner) && !self.search.needed.keeps(inner))
            .collect();
        let weight = after.weight + weight_of(self.prover, &added);
        self.prover.store().spend(4 + program.statements().len() / 16)?;
        if weight >= limit {
            return Ok(false);
        }
        let (generator, mut labelling, mut labels) =
            (&mut self.prover.generator, Labelling::new(portion), after.labels.clone());
        for (lane, label) in self.lanes.iter().zip(&mut labels) {
            let goal = lane.obligation.goal;
            if matches!(program[id].kind, StatementKind::While(_, Some(_))) {
                let on_exit =
                    generator.loop_demands(&mut labelling, id, &[(goal, *label)])?.on_exit;
                if on_exit
                    .iter()
                    .any(|condition| generator.store.refutes(&lane.state, &condition.entailment))
                {
                    return Ok(true);
                }
            }
            *label = match generator.wpre(&mut labelling, id, *label, goal) {
                Err(Obstacle::Unsolvable(..)) => {
                    self.cast_doubt(weight);
                    return Ok(true);
                }
                before => generator.settle(&before?, goal)?,
            };
        }
        if labelling.is_approximate() {
            self.cast_doubt(weight);
        }
        ways.push(Partial {
            weight,
            labels,
            choice: self.choose(Some(added), [after.choice, None]),
        });
        Ok(true)
    }
}
