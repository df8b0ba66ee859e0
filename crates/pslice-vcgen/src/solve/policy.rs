//! A finite loop with choices in it: a Markov decision process, solved by policy iteration.
//!
//! With one row picked at each choice, the loop is a Markov chain. A pick then switches wherever that
//! chain's values show another row to suit its picker strictly better, until none does. The last
//! values are checked as an invariant like any others, and there every choice counts.

use std::hash::BuildHasher;

use pslice_expectation::{Expectation, NotFinite, State, Store, Var, Verdict};
use pslice_markov::{Rows, distances, stall_where_possible};
use pslice_number::Number;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::chain::{Chain, Chooser, Target};
use super::ending::{Ending, TerminalRewards, value_of};
use super::explore;
use super::liveness::Problem;
use super::reach::Reach;
use super::solved::{ChainSolution, Method, Solved};
use crate::rules::{Imprecision, Vcgen};
use crate::{Labelling, Obstacle, Result, Sense};

pub(super) fn solve(
    vcgen: &mut Vcgen,
    labelling: &mut Labelling,
    problem: Problem,
    reach: Option<&Reach>,
    method: Method,
    rewards: TerminalRewards,
) -> Result<ChainSolution> {
    let (mut tracked, sense) = (Vec::new(), rewards.goal.sense);
    let unsolvable = |var| Obstacle::Unsolvable(problem.id, NotFinite::Unbounded(var));
    loop {
        let mut chain = explore::chain(vcgen, labelling, problem, reach, &tracked)?;
        let has = |chooser| chain.graph.choices().any(|(_, choice)| choice.tag == chooser);
        let has_freed = has(Chooser::Freed);
        // With both it would be a game, which switching does not solve.
        if has_freed && has(Chooser::Adversary) {
            return Err(unsolvable(vcgen.boundless()));
        }
        if has_freed && labelling.freed.serves_in_turn() {
            labelling.note(Imprecision::Optimum);
        }
        let picker = Picker {
            sense: if has_freed { sense } else { sense.opposite() },
            method,
            rewards: &rewards,
        };
        // Switching would not find a way to keep the loop running, since a round that changes nothing
        // looks no better than what follows it.
        stall_where_possible(&mut chain.graph);
        let (solved, values) = picker.iterate(vcgen, chain)?.ok_or(unsolvable(vcgen.huge()))?;

        // A pick sees only the node. If the better row depends on more, that joins the state. Where
        // values are only bounds, any picks of an adversary's will do.
        let deciding = match solved.is_exact() || has_freed {
            true => picker.deciding_variables(&mut vcgen.store, &solved.chain, &values)?,
            false => Vec::new(),
        };
        let Some(&first) = deciding.first() else {
            return Ok(ChainSolution { solved: solved.into(), values, otherwise: rewards.beyond });
        };
        if deciding.iter().all(|var| tracked.contains(var)) {
            return Err(unsolvable(first));
        }
        tracing::info!("a pick depends on more variables");
        tracked.extend(deciding);
    }
}

/// Whoever picks the rows.
struct Picker<'a> {
    /// Which way is better for them.
    sense: Sense,
    method: Method,
    rewards: &'a TerminalRewards,
}

impl Picker<'_> {
    /// The chain with the best picks, and the values of its nodes. `None` if no picks are the best.
    fn iterate(
        &self,
        vcgen: &mut Vcgen,
        mut chain: Chain,
    ) -> Result<Option<(Solved, Vec<Expectation>)>> {
        // Rows are compared in one state, where a value with no bound is large.
        let unbounded = [vcgen.huge(), vcgen.boundless()];
        let sample = State::from_iter(unbounded.map(|var| (var, Number::from(1_000_000_000))));
        let (store, mut tried) = (&mut vcgen.store, FxHashSet::default());
        loop {
            let solved = Solved::of(store, chain, self.method)?;
            let values = solved.values(store, self.rewards)?;
            let (mut picks, mut has_switched) = (Vec::new(), false);
            for (node, choice) in solved.chain.graph.choices() {
                let rows = self.values_of_rows(store, &solved.chain, node, &values)?;
                let mut best = choice.picked;
                for place in 0..rows.len() {
                    if store.refutes(&sample, &self.sense.entailment(rows[place], rows[best])) {
                        best = place;
                    }
                }
                picks.push((node, best));
                has_switched |= best != choice.picked;
            }
            let is_new = tried.insert(FxBuildHasher.hash_one(&picks));
            if !has_switched
                || solved.is_guessed() && (!is_new || tried.len() > store.tuning().guessed_policies)
            {
                return Ok(Some((solved, values)));
            }
            // Exact values only improve, unless a cycle gains with each turn. Staying in it for ever
            // then loses all that, so the picks go round, and the value has no bound.
            if !is_new {
                return Ok(None);
            }
            chain = solved.chain;
            picks.into_iter().for_each(|(node, place)| chain.graph.pick(node, place));
        }
    }

    fn values_of_rows(
        &self,
        store: &mut Store,
        chain: &Chain,
        node: usize,
        values: &[Expectation],
    ) -> Result<Vec<Expectation>> {
        let value_of_row = |place| {
            let paths = chain.graph.option(node, place).map(|(target, mass)| match target {
                Target::State(next) => (values[next as usize], mass),
                Target::End(ending) => (self.rewards.of(ending), mass),
            });
            Ok(value_of(store, paths, &chain.counters)?)
        };
        (0..chain.graph.options(node)).map(value_of_row).collect()
    }

    /// The variables for some values of which a pick may not be the best.
    fn deciding_variables(
        &self,
        store: &mut Store,
        chain: &Chain,
        values: &[Expectation],
    ) -> Result<Vec<Var>> {
        let distances = distances(&chain.graph, Rows::All);
        for (node, choice) in chain.graph.choices() {
            let mut rows = self.values_of_rows(store, chain, node, values)?;
            // No single row shows what it is worth to keep the loop running for ever.
            rows.extend((distances[node] == 0).then(|| self.rewards.of(Ending::Hang)));
            for &other in &rows {
                if store.decide(&self.sense.entailment(other, rows[choice.picked]))?
                    != Verdict::Valid
                {
                    let difference = store.sub(other, rows[choice.picked])?;
                    return Ok(store.variables_of([difference]));
                }
            }
        }
        Ok(Vec::new())
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::{check_failures, check_pre};

    #[test]
    fn the_adversary_picks_the_worst_at_each_visit() {
        let step = "{ x := x + [flip(1/2)] } [] { x := x + [flip(1/4)] }";
        let rounds = |body: &str| format!("x, y := 0, 0; while (y < 2) {{ {body}; y := y + 1 }}");
        for (rest, pre) in [
            (format!("post x = 2; {}", rounds(step)), "1/16"),
            (format!("post x = 2; bound upper; {}", rounds(step)), "1/4"),
            (format!("post x = 4; {}", rounds(&format!("for i in 0..1 {{ {step} }}"))), "1/256"),
            (
                format!(
                    "post x = 2; {}",
                    rounds(&format!("b := true; while (b) {{ {step}; b := false }}"))
                ),
                "1/16",
            ),
            ("post 1; b := true; while (b) { { b := false } [] { } }".into(), "0"),
            (
                "post 0; correctness partial; b := true; while (b) { { } [] { b := false } }"
                    .into(),
                "0",
            ),
            // Which block is worse depends on a variable that the loop never reads.
            (
                "post (x = 0) = b; y := 0; while (y < 1) { { x := 0 } [] { x := 1 }; y := 1 }"
                    .into(),
                "0",
            ),
        ] {
            let text = format!("var x, y: int[0..4]; var b: bool; {rest}");
            check_pre(&text, pre);
            check_failures(&text, &[]);
        }
    }
}
