//! One state's equation in floats.

use smallvec::SmallVec;

/// Probabilities by state, in order.
pub(crate) type Row = SmallVec<[(u32, f64); 2]>;

/// Sums the entries of equal states.
pub(crate) fn merge(row: &mut Row) {
    row.sort_by_key(|&(state, _)| state);
    row.dedup_by(|later, earlier| {
        let alike = later.0 == earlier.0;
        if alike {
            earlier.1 += later.1;
        }
        alike
    });
}

/// A state's equation, in terms of other states of its component.
#[derive(Default)]
pub(crate) struct Equation {
    pub row: Row,
    /// The probability of leaving the component.
    pub leaves: f64,
    pub reward: f64,
}

impl Equation {
    /// Takes out the returns to `own`. What is left of the probability is found by adding, since
    /// subtracting from 1 would lose the digits of a small chance (Grassmann, Taksar and Heyman).
    pub fn without_returns(mut self, own: u32, if_endless: f64) -> Equation {
        self.row.retain(|(state, _)| *state != own);
        let moves = self.leaves + self.row.iter().map(|(_, chance)| chance).sum::<f64>();
        if moves == 0.0 {
            return Equation { row: Row::new(), leaves: 1.0, reward: if_endless };
        }
        self.row.iter_mut().for_each(|(_, chance)| *chance /= moves);
        Equation { row: self.row, leaves: self.leaves / moves, reward: self.reward / moves }
    }

    pub fn value(&self, values: &[f64]) -> f64 {
        self.reward
            + self.row.iter().map(|&(state, chance)| chance * values[state as usize]).sum::<f64>()
    }
}
