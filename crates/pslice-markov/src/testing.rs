//! What the unit tests of this crate share.

use std::convert::Infallible;

use pslice_number::Number;

use crate::{Budget, Chain, Endings, Mass, Target};

/// A target, and the numerator and denominator of its probability.
pub type Edge = (Target<char>, i64, i64);

/// The chain with these rows for each state. Its one counter counts the transitions.
pub fn chain_of(states: &[&[&[Edge]]]) -> Chain<char, ()> {
    let mut chain = Chain::new(1);
    for rows in states {
        for row in *rows {
            if rows.len() > 1 {
                chain.start_option(());
            }
            for &(target, above, below) in *row {
                let chance = Number::fraction(above, below);
                chain.add_edge(target, Mass { gains: vec![chance.clone()], chance });
            }
        }
        chain.end_state();
    }
    chain
}

/// A fair walk on `length` states, which ends in `l` on the left and in `r` on the right.
pub fn walk(length: u32) -> Chain<char, ()> {
    let row = |state: u32| {
        let left = state.checked_sub(1).map_or(Target::End('l'), Target::State);
        let right = if state + 1 < length { Target::State(state + 1) } else { Target::End('r') };
        [(left, 1, 2), (right, 1, 2)]
    };
    let rows = Vec::from_iter((0..length).map(row));
    let rows = Vec::from_iter(rows.iter().map(|row| [&row[..]]));
    chain_of(&Vec::from_iter(rows.iter().map(|rows| &rows[..])))
}

/// No limits, and endings that are never summed.
pub struct Unlimited;

impl Budget for Unlimited {
    type Stop = Infallible;

    fn spend(&mut self, _: usize) -> Result<(), Infallible> {
        Ok(())
    }

    fn charge(&mut self, _: &Number) -> Result<(), Infallible> {
        Ok(())
    }

    fn reserve(&self, _: usize) -> Result<(), Infallible> {
        Ok(())
    }
}

impl Endings for Unlimited {
    type Ending = char;

    const NEVER: char = '∞';

    fn as_multiple(&self, _: char) -> Option<(char, Number)> {
        None
    }

    fn can_be_summed(_: char) -> bool {
        false
    }

    fn sum(&mut self, _: Vec<(Number, char)>) -> Result<char, Infallible> {
        unreachable!("no ending can be summed")
    }
}
