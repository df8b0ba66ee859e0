//! How far each state is from the end of a run.

use std::collections::VecDeque;

use crate::chain::{Chain, Target};

/// Which rows of a choice count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rows {
    /// All, and the farthest decides.
    All,
    /// The one that is picked.
    Picked,
}

/// The fewest transitions from each state to an ending. It is 0 where there is no way.
pub fn distances<Ending: Copy, Tag>(chain: &Chain<Ending, Tag>, rows: Rows) -> Vec<i64> {
    let places = |state| match rows {
        Rows::All => 0..chain.options(state),
        Rows::Picked => chain.picked(state)..chain.picked(state) + 1,
    };
    // Rows are numbered through all states.
    let (mut owners, mut users) = (Vec::new(), vec![Vec::new(); chain.states()]);
    // The rows that are known to lead out, nearest first, each with its steps.
    let mut queue = VecDeque::new();
    for state in 0..chain.states() {
        for place in places(state) {
            for (target, _) in chain.option(state, place) {
                match target {
                    Target::State(next) => users[next as usize].push(owners.len()),
                    Target::End(_) => queue.push_back((owners.len(), 1)),
                }
            }
            owners.push(Some(state));
        }
    }
    let mut open_rows = Vec::from_iter((0..chain.states()).map(|state| places(state).len()));
    let mut distances = vec![0; chain.states()];
    while let Some((row, steps)) = queue.pop_front() {
        let Some(state) = owners[row].take() else { continue };
        open_rows[state] -= 1;
        if open_rows[state] == 0 {
            distances[state] = steps;
            queue.extend(users[state].iter().map(|&user| (user, steps + 1)));
        }
    }
    distances
}

/// Picks rows under which a run never ends, wherever there are such.
pub fn stall_where_possible<Ending: Copy, Tag>(chain: &mut Chain<Ending, Tag>) {
    let distances = distances(chain, Rows::All);
    let stays =
        |(target, _)| matches!(target, Target::State(next) if distances[next as usize] == 0);
    let stalling = |(state, _)| {
        let mut places = 0..chain.options(state);
        Some((state, places.find(|&place| chain.option(state, place).all(stays))?))
    };
    for (state, place) in Vec::from_iter(chain.choices().filter_map(stalling)) {
        chain.pick(state, place);
    }
}

#[cfg(test)]
mod tests {
    use super::{Rows, distances, stall_where_possible};
    use crate::Target::{End, State};
    use crate::testing::chain_of;

    #[test]
    fn a_choice_that_can_stall_is_as_far_as_its_farthest_row() {
        let mut chain = chain_of(&[
            &[&[(End('a'), 1, 1)], &[(State(0), 1, 1)]],
            &[&[(State(0), 1, 2), (State(2), 1, 2)]],
            &[&[(End('a'), 1, 1)], &[(State(3), 1, 1)]],
            &[&[(End('b'), 1, 1)]],
        ]);
        assert_eq!(distances(&chain, Rows::All), [0, 3, 2, 1]);
        assert_eq!(distances(&chain, Rows::Picked), [1, 2, 1, 1]);
        stall_where_possible(&mut chain);
        assert_eq!(distances(&chain, Rows::Picked), [0, 2, 1, 1]);
    }
}
