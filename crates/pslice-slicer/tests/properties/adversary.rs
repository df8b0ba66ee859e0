//! The adversary's worst moves, by value iteration in floats. The values under them are then exact.

use std::collections::BTreeMap;

use crate::exact::{BLOCKED, FINISHED, POST, RESULTS, Row, WRONG};

/// Values that differ by less than this are taken for equal.
const TIE: f64 = 1e-11;

/// What the adversary makes least: a weight for each kind of result, with 0 for a run that never ends.
#[derive(Clone, Copy)]
pub struct TerminalRewards {
    pub post: f64,
    pub finished: f64,
    pub wrong: f64,
    pub blocked: f64,
}

/// For each node of `choices`, in order, the node to go to.
pub fn worst_moves(
    rows: &[Row],
    choices: &BTreeMap<usize, Vec<usize>>,
    rewards: TerminalRewards,
) -> Vec<usize> {
    let mut values = vec![0.0; rows.len()];
    let mut moves: BTreeMap<usize, usize> =
        choices.iter().map(|(&node, options)| (node, options[0])).collect();
    let rows: Vec<Vec<(usize, f64)>> = rows
        .iter()
        .map(|row| row.iter().map(|(&column, chance)| (column, chance.to_f64())).collect())
        .collect();
    // Starting from 0 gives the runs that never end their worth. A move changes only for a strictly
    // worse one, so that a move which only puts the end off never displaces one that leads to it.
    loop {
        let worth = |&(column, chance): &(usize, f64)| {
            chance
                * match column {
                    POST => rewards.post,
                    FINISHED => rewards.finished,
                    WRONG => rewards.wrong,
                    BLOCKED => rewards.blocked,
                    _ => column.checked_sub(RESULTS).map_or(0.0, |next| values[next]),
                }
        };
        let mut next: Vec<f64> = rows.iter().map(|row| row.iter().map(worth).sum()).collect();
        for (node, chosen) in &mut moves {
            let worst =
                *choices[node].iter().min_by(|&&a, &&b| values[a].total_cmp(&values[b])).unwrap();
            if values[worst] < values[*chosen] - TIE {
                *chosen = worst;
            }
            next[*node] = values[worst];
        }
        if next.iter().zip(&values).all(|(new, old)| (new - old).abs() < TIE / 1e4) {
            return moves.into_values().collect();
        }
        values = next;
    }
}
