//! A finite loop with choices in it: a Markov decision process, solved by policy iteration.
//!
//! With one row picked at each choice, the loop is a Markov chain. A pick then switches wherever that
//! chain's values show another row to suit its picker strictly better, until none does. The last
//! values are checked as an invariant like any others, and there every choice counts.

use pslice_expectation::{Expectation, NotFinite, State, Store, Var, Verdict};
use pslice_number::Number;

use super::certificate::{self, Certificate, Worths};
use super::chain::{Chain, Ending, Target};
use super::{Problem, Solution, distance, explore};
use crate::loops::Loop;
use crate::{Generator, Goal, Labelling, Obstacle, Result, Sense};

/// Guessed values are not exact, so their picks might switch for ever.
const MOST_GUESSES: usize = 30;

pub(super) fn solve(
    generator: &mut Generator,
    labelling: &mut Labelling,
    looping: &Loop,
    post: Expectation,
    goal: Goal,
) -> Result<Certificate> {
    let (problem, mut tracked) = (Problem { id: looping.id, post }, Vec::new());
    let unsolvable = |var| Obstacle::Unsolvable(looping.id, NotFinite::Unbounded(var));
    loop {
        let mut chain = explore::chain(generator, &labelling.portion, problem, &tracked)?;
        let has_angel = chain.choices.values().any(|choice| choice.is_angels);
        // With an angel and an adversary it would be a game, which switching does not solve.
        if has_angel && chain.choices.values().any(|choice| !choice.is_angels) {
            return Err(unsolvable(generator.ghosts.boundless));
        }
        labelling.overrates_angel |= has_angel && labelling.best_choices.is_some();
        let worths = Worths::in_chain(generator, labelling, &chain, looping, post, goal)?;
        let picker =
            Picker { sense: if has_angel { goal.sense } else { goal.sense.opposite() }, worths };
        stall_where_possible(&mut chain);
        let (solution, values) = picker.iterate(generator, chain)?;
        labelling.is_inexact |= !solution.is_exact();

        // A pick sees only the node. If the better row depends on more, that joins the state. Where
        // values are only bounds, any picks of an adversary's will do.
        let store = &mut generator.store;
        let deciding = match solution.is_exact() || has_angel {
            true => picker.deciding_variables(store, &solution.chain, &values)?,
            false => Vec::new(),
        };
        let Some(&first) = deciding.first() else {
            return Certificate::of_chain(
                store,
                solution.into(),
                &values,
                looping,
                post,
                &picker.worths,
            );
        };
        if deciding.iter().all(|var| tracked.contains(var)) {
            return Err(unsolvable(first));
        }
        tracing::info!("a pick depends on more variables");
        tracked.extend(deciding);
    }
}

/// Keeps the loop running wherever the picks can. Switching would not find that, since a round that
/// changes nothing looks no better than what follows it.
fn stall_where_possible(chain: &mut Chain) {
    let distances = distance::to_the_end(chain, |_| true);
    let stays = |(target, _)| matches!(target, Target::Node(next) if distances[next as usize] == 0);
    let stalling = |&node: &usize| {
        Some((node, (0..chain.options(node)).find(|&place| chain.option(node, place).all(stays))?))
    };
    let picks: Vec<_> = chain.choices.keys().filter_map(stalling).collect();
    switch(chain, picks);
}

/// Picks a row at each of some nodes.
fn switch(chain: &mut Chain, picks: Vec<(usize, usize)>) {
    for (node, place) in picks {
        chain.choices.entry(node).and_modify(|choice| choice.picked = place);
    }
}

/// Whoever picks the rows.
struct Picker {
    /// Which way is better for them.
    sense: Sense,
    worths: Worths,
}

impl Picker {
    /// The chain with the best picks, and the values of its nodes.
    fn iterate(
        &self,
        generator: &mut Generator,
        mut chain: Chain,
    ) -> Result<(Solution, Vec<Expectation>)> {
        // Rows are compared in one state, where a value with no bound is large.
        let unbounded = [generator.ghosts.huge, generator.ghosts.boundless];
        let sample = State::from_iter(unbounded.map(|var| (var, Number::from(1_000_000_000))));
        let mut guesses = 0;
        loop {
            let solution = Solution::of(generator, chain)?;
            let store = &mut generator.store;
            let (values, mut picks) = (solution.values(store, &self.worths)?, Vec::new());
            for (&node, choice) in &solution.chain.choices {
                let rows = self.values_of_rows(store, &solution.chain, node, &values)?;
                let mut best = choice.picked;
                for place in 0..rows.len() {
                    if store.refutes(&sample, &self.sense.entailment(rows[place], rows[best])) {
                        best = place;
                    }
                }
                picks.extend((best != choice.picked).then_some((node, best)));
            }
            guesses += usize::from(solution.endings.is_none());
            if picks.is_empty() || guesses > MOST_GUESSES {
                return Ok((solution, values));
            }
            chain = solution.chain;
            switch(&mut chain, picks);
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
            let paths = chain.option(node, place).map(|(target, mass)| match target {
                Target::Node(next) => (values[next as usize], mass),
                Target::End(ending) => (self.worths.of(ending), mass),
            });
            certificate::value_of(store, paths, chain)
        };
        (0..chain.options(node)).map(value_of_row).collect()
    }

    /// The variables for some values of which a pick may not be the best.
    fn deciding_variables(
        &self,
        store: &mut Store,
        chain: &Chain,
        values: &[Expectation],
    ) -> Result<Vec<Var>> {
        let distances = distance::to_the_end(chain, |_| true);
        for (&node, choice) in &chain.choices {
            let mut rows = self.values_of_rows(store, chain, node, values)?;
            // No single row shows what it is worth to keep the loop running for ever.
            rows.extend((distances[node] == 0).then(|| self.worths.of(Ending::Hang)));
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
