//! Which runs of a program are followed, and how far.

use pslice_expectation::{Expectation, State};

use crate::rules::Vcgen;

/// Which runs are followed, and how far.
#[derive(Clone, Debug)]
pub struct Reach {
    /// The initial states of the runs. From any other, a label need not be the true value.
    pub start: Expectation,
    /// Values that the initial states all have.
    pub known: State,
    /// The most states of one loop. The nearest are taken first.
    pub most_states: usize,
    /// Whether a loop may have more, and the runs through those are given up.
    pub may_be_cut_short: bool,
    /// Whether values are guessed in floating point, and rounded to the safe side.
    pub is_guessed: bool,
}

impl Reach {
    /// The runs from `start`, solved exactly.
    pub fn new(start: Expectation, most_states: usize) -> Reach {
        Reach {
            start,
            known: State::default(),
            most_states,
            may_be_cut_short: false,
            is_guessed: false,
        }
    }

    /// The runs from one initial state, solved exactly.
    pub fn from_state(vcgen: &Vcgen, start: &State, most_states: usize) -> Reach {
        let variables = vcgen.program.variables().map(|id| vcgen.var(id));
        let known = variables.map(|var| (var, vcgen.store.value_in(start, var))).collect();
        Reach { known, ..Reach::new(Expectation::ONE, most_states) }
    }

    /// The same, where the runs through any further states are given up.
    pub fn cut_short(self) -> Reach {
        Reach { may_be_cut_short: true, ..self }
    }
}
