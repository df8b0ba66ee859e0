//! The ways in which a loop with no annotation can be given a value.

use std::rc::Rc;
use std::sync::{Mutex, PoisonError};

use pslice_expectation::{Entailment, Expectation, Store, Verdict};
use pslice_syntax::{Portion, StatementId};
use rustc_hash::FxHashMap;

use super::ending::TerminalRewards;
use super::liveness::{Problem, is_choice};
use super::reach::Reach;
use super::solved::{ChainSolution, Method, Solved};
use super::{certain, explore, policy, symbolic};
use crate::rules::loops::solution::{LoopSource, Question, Solution};
use crate::rules::loops::{Loop, limit};
use crate::rules::{Freed, Side, Vcgen};
use crate::{Goal, Labelling, LoopRule, Obstacle, Result, Sense};

/// How the loops with no annotation are given their labels. Each comes with the conditions that check
/// it, so a poor choice can only make a proof fail.
#[derive(Clone, Debug, Default)]
pub enum Treatment {
    /// Solved from every state that the types and the guard allow. The labels are exact everywhere.
    #[default]
    ByTypes,
    /// The same, but the steps count as used up if a chain's exact values cost far more than building it.
    ByTypesIfQuick,
    /// Solved from the states that runs reach.
    Reached(Reach),
    /// Unrolled so many times.
    Unrolled(u32),
}

impl Treatment {
    /// Labels for `portion` that are no better than the truth.
    pub fn labelling(&self, portion: Portion) -> Labelling {
        Labelling::with(portion, self.solver(), Side::Proving, Freed::default())
    }

    /// Labels for `portion` that are no worse than the truth, with some statements `freed`.
    pub fn refuting(&self, portion: Portion, freed: Freed) -> Labelling {
        Labelling::with(portion, self.solver(), Side::Refuting, freed)
    }

    /// `labelling`, which solves in this way whatever it has no table for yet.
    pub fn continuing(&self, mut labelling: Labelling) -> Labelling {
        labelling.source = self.solver();
        labelling
    }

    /// The runs that are followed, if it follows any.
    pub fn reach(&self) -> Option<&Reach> {
        match self {
            Treatment::Reached(reach) => Some(reach),
            Treatment::ByTypes | Treatment::ByTypesIfQuick | Treatment::Unrolled(_) => None,
        }
    }

    fn solver(&self) -> Rc<dyn LoopSource> {
        Rc::new(Solver { treatment: self.clone(), chains: Mutex::default() })
    }
}

/// Solves the loops of one portion.
struct Solver {
    treatment: Treatment,
    /// A chain with no choice serves every goal.
    chains: Mutex<FxHashMap<Problem, Rc<Solved>>>,
}

impl LoopSource for Solver {
    fn rounds(&self, _: StatementId) -> Option<u32> {
        if let Treatment::Unrolled(rounds) = self.treatment { Some(rounds) } else { None }
    }

    fn solution(
        &self,
        vcgen: &mut Vcgen,
        labelling: &mut Labelling,
        question: Question,
    ) -> Result<Rc<dyn Solution>> {
        let (looping, reach) = (&vcgen.looping(question.looping), self.treatment.reach());
        let (problem, goal) = (Problem { id: looping.id, post: question.post }, question.goal);
        let rewards =
            TerminalRewards { goal, beyond: limit(vcgen, problem.post, goal, labelling.side)? };
        let mut kept = vcgen.program.within(looping.id).filter(|&id| labelling.portion.keeps(id));
        let solution = if kept.any(|id| is_choice(vcgen, labelling, id)) {
            policy::solve(vcgen, labelling, problem, reach, self.method(), rewards)?
        } else {
            let known =
                self.chains.lock().unwrap_or_else(PoisonError::into_inner).get(&problem).cloned();
            if known.is_none()
                && reach.is_none()
                && let Some(solution) = certain::solve(vcgen, labelling, looping, problem.post)?
            {
                tracing::debug!("a loop is solved by its graph alone");
                return Ok(Rc::new(solution));
            }
            let solved =
                match known.map_or_else(|| self.solved_chain(vcgen, labelling, problem), Ok) {
                    Err(unsolvable @ Obstacle::Unsolvable(..)) => {
                        let steps = vcgen.store.tuning().symbolic_steps;
                        let solve = |vcgen: &mut Vcgen| {
                            symbolic::solve(vcgen, labelling, looping, problem.post, goal)
                        };
                        let solution =
                            Store::within(vcgen, steps, solve)?.flatten().ok_or(unsolvable)?;
                        tracing::info!("a loop is solved with its parameters left symbolic");
                        return Ok(Rc::new(solution));
                    }
                    solved => solved?,
                };
            let values = solved.values(&mut vcgen.store, &rewards)?;
            ChainSolution { solved, values, otherwise: rewards.beyond }
        };
        if labelling.side == Side::Refuting
            && solution.solved.chain.is_cut_short
            && never_leaves(vcgen, labelling, looping)?
        {
            return Ok(Rc::new(symbolic::Formulas::new(
                looping.id,
                goal.if_endless(),
                Expectation::ZERO,
            )));
        }
        Ok(Rc::new(solution))
    }
}

impl Solver {
    fn method(&self) -> Method {
        match &self.treatment {
            Treatment::Reached(Reach { is_guessed: true, .. }) => Method::Guess,
            Treatment::ByTypesIfQuick => Method::ExactIfQuick,
            Treatment::ByTypes | Treatment::Reached(_) | Treatment::Unrolled(_) => Method::Exact,
        }
    }

    fn solved_chain(
        &self,
        vcgen: &mut Vcgen,
        labelling: &Labelling,
        problem: Problem,
    ) -> Result<Rc<Solved>> {
        let _span = tracing::debug_span!("solve").entered();
        let chain = explore::chain(vcgen, labelling, problem, self.treatment.reach(), &[])?;
        tracing::debug!(states = chain.len(), chain.is_cut_short, "a chain is built");
        let solved = Rc::new(Solved::of(&mut vcgen.store, chain, self.method())?);
        self.chains.lock().unwrap_or_else(PoisonError::into_inner).insert(problem, solved.clone());
        Ok(solved)
    }
}

/// Whether the algebra sees that every round comes back to a state in which the guard holds.
fn never_leaves(vcgen: &mut Vcgen, labelling: &mut Labelling, looping: &Loop) -> Result<bool> {
    if looping.body(vcgen).iter().any(|&id| vcgen.has_loop(id)) {
        return Ok(false);
    }
    // Under this rule a freed statement takes the worst values, so it must stay whatever it is given.
    let goal = Goal { is_signed: true, ..Goal::new(Sense::Lower, LoopRule::Converse(usize::MAX)) };
    let stays = looping.round(vcgen, labelling, looping.enters, goal)?;
    Ok(vcgen.store.decide(&Entailment::new(looping.enters, stays))? == Verdict::Valid)
}
