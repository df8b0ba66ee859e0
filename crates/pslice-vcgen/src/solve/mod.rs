//! Loops with no annotation: solved as finite Markov chains, and then checked like any other.
//!
//! 1. `liveness.rs` finds the variables that matter, so that the others need not be finite.
//! 2. `explore.rs` runs the loop forward, by `stepper.rs` where it can, and gets a Markov chain. It
//!    starts from every state of those variables, or from the ones that `arrivals.rs` finds.
//! 3. `linear.rs` finds, for each node of the chain, the probability of each way to end. For a large
//!    chain, `guess.rs` finds its value roughly. With parameters, `symbolic.rs` does steps 2 and 3.
//!    With an adversary, `policy.rs` repeats step 3 until it has the worst picks.
//! 4. `certificate.rs` writes that as an invariant, and gives the conditions that check it.
//!
//! Where all runs end alike, `certain.rs` takes the place of steps 2 and 3.

mod arrivals;
mod certain;
mod certificate;
mod chain;
mod distance;
mod explore;
mod guess;
mod iterate;
mod linear;
mod liveness;
mod mass;
mod policy;
mod stepper;
mod symbolic;
mod treatment;

use std::rc::Rc;

use pslice_expectation::{Entailment, Expectation, Interrupt, Store, Var, Verdict};
use pslice_syntax::{Portion, StatementId};
use rustc_hash::FxHashMap;

use self::certificate::{Certificate, Worths};
use self::chain::Chain;
use self::linear::Endings;
use self::liveness::Liveness;
pub use self::treatment::{Reach, Treatment};
use crate::loops::{Demands, Loop, unroll};
use crate::{Generator, Goal, Labelling, LoopRule, Obstacle, Result, Sense};

/// The most states that a loop with no annotation may have.
pub const MAX_STATES: usize = 500_000;

/// A loop that is followed by a label.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Problem {
    id: StatementId,
    post: Expectation,
}

/// A loop's chain, and how the runs from each of its nodes end. It serves every goal.
struct Solution {
    chain: Chain,
    /// `None` if the values are to be guessed.
    endings: Option<Vec<Endings>>,
    /// Whether the chain has every state in which the loop's guard holds.
    has_all_entries: bool,
}

/// The loops of one portion that have been solved.
#[derive(Default)]
pub(crate) struct Solutions {
    solved: FxHashMap<Problem, Rc<Solution>>,
    certificates: Vec<Certificate>,
    places: FxHashMap<(Problem, Goal), usize>,
}

impl Solutions {
    fn add(&mut self, problem: Problem, goal: Goal, certificate: Certificate) -> usize {
        self.places.insert((problem, goal), self.certificates.len());
        self.certificates.push(certificate);
        self.certificates.len() - 1
    }

    pub fn certificate(&self, place: usize) -> &Certificate {
        &self.certificates[place]
    }
}

/// The value before a loop that is followed by `post`, as the generator's [`Treatment`] finds it.
pub(crate) fn label(
    generator: &mut Generator,
    labelling: &mut Labelling,
    looping: &Loop,
    post: Expectation,
    goal: Goal,
) -> Result<Expectation> {
    if let Treatment::Unrolled(rounds) = *generator.treatment() {
        labelling.is_inexact = true;
        let rest = limit(generator, post, goal, goal.sense)?;
        return unroll::label(generator, labelling, looping, rounds, rest, post, goal);
    }
    let place = certify(generator, labelling, looping, post, goal)?;
    Ok(labelling.solutions.certificates[place].value(looping.id))
}

/// What checks [`label`], so that the solving need not be trusted.
pub(crate) fn demands(
    generator: &mut Generator,
    labelling: &mut Labelling,
    looping: &Loop,
    post: Expectation,
    goal: Goal,
) -> Result<Demands> {
    if let Treatment::Unrolled(rounds) = *generator.treatment() {
        let rest = limit(generator, post, goal, goal.sense)?;
        return unroll::demands(generator, labelling, looping, rounds, rest, post, goal);
    }
    let place = certify(generator, labelling, looping, post, goal)?;
    labelling.solutions.certificates[place].outermost_demands(generator, place, looping, post)
}

/// Solves a loop unless that has been done, and gives the place of its certificate.
fn certify(
    generator: &mut Generator,
    labelling: &mut Labelling,
    looping: &Loop,
    post: Expectation,
    goal: Goal,
) -> Result<usize> {
    let (problem, goal) = (Problem { id: looping.id, post }, goal.solved());
    if let Some(&known) = labelling.solutions.places.get(&(problem, goal)) {
        return Ok(known);
    }
    let mut kept = generator.program.within(looping.id).filter(|&id| labelling.portion.keeps(id));
    let certificate = if kept.any(|id| generator.is_choice(id)) {
        policy::solve(generator, labelling, looping, post, goal)?
    } else {
        without_choices(generator, labelling, looping, post, goal)?
    };
    Ok(labelling.solutions.add(problem, goal, certificate))
}

fn without_choices(
    generator: &mut Generator,
    labelling: &mut Labelling,
    looping: &Loop,
    post: Expectation,
    goal: Goal,
) -> Result<Certificate> {
    let problem = Problem { id: looping.id, post };
    if generator.treatment().reach().is_none()
        && !labelling.solutions.solved.contains_key(&problem)
        && let Some(solved) = certain::solve(generator, labelling, looping, post)?
    {
        tracing::debug!("a loop is solved by its graph alone");
        return Certificate::of_formula(&mut generator.store, solved, looping, post, goal);
    }
    match solution(generator, labelling, problem) {
        Ok(solution) => {
            let worths =
                Worths::in_chain(generator, labelling, &solution.chain, looping, post, goal)?;
            let values = solution.values(&mut generator.store, &worths)?;
            Certificate::of_chain(&mut generator.store, solution, &values, looping, post, &worths)
        }
        Err(unsolvable @ Obstacle::Unsolvable(..)) => {
            let steps = generator.store.tuning().symbolic_steps;
            let solve = |generator: &mut Generator| {
                symbolic::solve(generator, labelling, looping, post, goal)
            };
            let solved = Store::within(generator, steps, solve)?.flatten().ok_or(unsolvable)?;
            tracing::info!("a loop is solved with its parameters left symbolic");
            Certificate::of_formula(&mut generator.store, solved, looping, post, goal)
        }
        Err(obstacle) => Err(obstacle),
    }
}

fn solution(
    generator: &mut Generator,
    labelling: &mut Labelling,
    problem: Problem,
) -> Result<Rc<Solution>> {
    if let Some(known) = labelling.solutions.solved.get(&problem) {
        return Ok(known.clone());
    }
    let _span = tracing::debug_span!("solve").entered();
    let chain = explore::chain(generator, &labelling.portion, problem, &[])?;
    tracing::debug!(states = chain.len(), chain.is_cut_short, "a chain is built");
    let solution = Rc::new(Solution::of(generator, chain)?);
    labelling.is_inexact |= !solution.is_exact();
    labelling.solutions.solved.insert(problem, solution.clone());
    Ok(solution)
}

impl Solution {
    fn of(generator: &mut Generator, chain: Chain) -> Result<Solution> {
        let reach = generator.treatment().reach();
        let has_all_entries = reach.is_none();
        let endings = match reach {
            Some(Reach { is_guessed: true, .. }) => None,
            _ if generator.is_impatient => {
                let tuning = generator.store.tuning();
                let steps = match chain.len() {
                    nodes if nodes <= tuning.short_chain => tuning.exact_chain_steps,
                    _ if linear::is_wide(&chain) => 0,
                    nodes => tuning.exact_steps_per_node * nodes as u64,
                };
                let absorb = |store: &mut Store| linear::absorb(store, &chain);
                Some(
                    Store::within(&mut generator.store, steps, absorb)?
                        .ok_or(Interrupt::Allowance)?,
                )
            }
            _ => Some(linear::absorb(&mut generator.store, &chain)?),
        };
        Ok(Solution { chain, endings, has_all_entries })
    }

    fn is_exact(&self) -> bool {
        !self.chain.is_cut_short && self.endings.is_some()
    }

    /// The value of each node.
    fn values(&self, store: &mut Store, worths: &Worths) -> Result<Vec<Expectation>> {
        let Some(endings) = &self.endings else {
            return Ok(guess::values(store, &self.chain, worths)?.ok_or(Interrupt::TooLarge)?);
        };
        let value = |endings: &Endings| {
            let paths = endings.iter().map(|(ending, mass)| (worths.of(*ending), mass));
            certificate::value_of(store, paths, &self.chain)
        };
        endings.iter().map(value).collect()
    }
}

impl Worths {
    fn in_chain(
        generator: &mut Generator,
        labelling: &mut Labelling,
        chain: &Chain,
        looping: &Loop,
        post: Expectation,
        goal: Goal,
    ) -> Result<Worths> {
        let is_hopeful = generator.treatment().reach().is_some_and(|reach| reach.is_hopeful);
        let beyond = if !is_hopeful {
            limit(generator, post, goal, goal.sense)?
        } else if chain.is_cut_short && never_leaves(generator, labelling, looping)? {
            goal.if_endless()
        } else {
            limit(generator, post, goal, goal.sense.opposite())?
        };
        Ok(Worths { goal, beyond })
    }
}

/// A lower or an upper bound on what any loop gives before `post`.
///
/// Where no number is one, it is plus or minus the ghost `huge`. A condition must hold for every
/// value of that, and so fails wherever it has any weight.
fn limit(
    generator: &mut Generator,
    post: Expectation,
    goal: Goal,
    side: Sense,
) -> Result<Expectation> {
    let store = &mut generator.store;
    let is_never_negative = |value| store.bounds(value).0.is_some_and(|low| !low.is_negative());
    if !goal.is_signed
        || side == Sense::Lower && is_never_negative(post) && is_never_negative(goal.blocked)
    {
        return Ok(side.worst());
    }
    let huge = store.variable(generator.ghosts.huge)?;
    Ok(if side == Sense::Lower { store.neg(huge)? } else { huge })
}

/// Whether the algebra sees that every round comes back to a state in which the guard holds.
fn never_leaves(
    generator: &mut Generator,
    labelling: &mut Labelling,
    looping: &Loop,
) -> Result<bool> {
    let body = looping.body(generator);
    // That a freed statement can keep a run in the loop does not mean that it must.
    let is_freed = |id| generator.freed.contains(&id);
    if body.iter().any(|&id| generator.has_loop(id))
        || generator.program.within(looping.id).any(is_freed)
    {
        return Ok(false);
    }
    let goal = Goal::new(Sense::Lower, LoopRule::Total);
    let stays = looping.round(generator, labelling, looping.enters, goal)?;
    Ok(generator.store.decide(&Entailment::new(looping.enters, stays))? == Verdict::Valid)
}

impl Generator<'_> {
    /// Does `work`, unless the exact values of some chain cost far more than building it.
    #[doc(hidden)]
    pub fn unless_slow_to_solve<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        self.is_impatient = true;
        let result = Store::within(self, u64::MAX, work);
        self.is_impatient = false;
        result
    }

    /// The variables on which the value before the loop `id` may depend where its guard holds, if
    /// `post` follows it. The coins of that guard are left out.
    #[doc(hidden)]
    pub fn live_at_head(&mut self, id: StatementId, post: Expectation) -> Result<Vec<Var>> {
        let mut liveness =
            Liveness::of(self, &Portion::whole(self.program), Problem { id, post }, &[])?;
        let assigned = self.assigned_by(self.program.within(id));
        let mut live = self.store.variables_of([post]);
        live.retain(|var| !assigned.contains(var));
        live.extend(liveness.at_head.remove(&id).into_iter().flatten().chain(liveness.counters));
        let rounds =
            self.program.ancestors(id).filter_map(|outer| self.program[outer].rounds.as_ref());
        live.extend(rounds.map(|rounds| self.var(rounds.index)));
        let coins = self.drawn_by(id);
        live.retain(|var| !coins.contains(var));
        live.sort();
        live.dedup();
        Ok(live)
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::{check_failures, check_pre};

    #[test]
    fn a_solved_loop_has_its_true_value_and_passes_the_check() {
        let walk = "while (0 < x < 3) { { x := x + 1 } [1/2] { x := x - 1 } }";
        let may_hang = "b ~ bernoulli(1/4); while (b) { }";
        for (rest, pre) in [
            (format!("post x = 3; x := 1; {walk}"), "1/3"),
            (format!("post x = 3; x, b := 1, true; while (b) {{ {walk}; b := false }}"), "1/3"),
            (format!("post 1; {may_hang}"), "3/4"),
            (format!("post b; correctness partial; {may_hang}"), "1/4"),
            ("post 1; x, b := 0, true; while (b) { x := x + 1; b ~ bernoulli(1/2) }".into(), "7/8"),
            ("post n > 7; while (b) { b ~ bernoulli(1/2) }".into(), "[n >= 8]"),
        ] {
            let text = format!("var x: int[0..3]; var b: bool; var n: int; {rest}");
            check_pre(&text, pre);
            check_failures(&text, &[]);
        }
    }

    #[test]
    fn a_counter_need_not_be_finite() {
        let geometric = "while (b) { n := n + 1; tick(2); b ~ bernoulli(1/2) }";
        for (rest, pre) in [
            (format!("post cost; b := true; {geometric}"), "4"),
            (format!("post cost - 3 * n; b := true; {geometric}"), "-3 * n - 2"),
            (
                format!(
                    "post cost; x := 0; while (x < 3) {{ b := true; {geometric}; x := x + 1 }}"
                ),
                "12",
            ),
            // Only the runs that end with x = 1 count, and those are the longer ones.
            (
                "post [x = 1] * cost; x, b := 0, true;
              while (b) { tick(1); { b := false } [1/2] { x := 1 } }"
                    .into(),
                "3/2",
            ),
            // A run that hangs takes its cost with it.
            (
                "post cost; x := 0;
              while (x < 2) { tick(1); if (x = 0) { x ~ uniform(1, 2) } }"
                    .into(),
                "1/2",
            ),
        ] {
            let text = format!("var x: int[0..3]; var b: bool; var n: nat; {rest}");
            check_pre(&text, pre);
            check_failures(&text, &[]);
        }
    }
}
