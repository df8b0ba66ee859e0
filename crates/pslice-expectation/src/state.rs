//! Values for variables.

use pslice_number::Number;

use crate::Var;

/// Values for some variables. The others have their domain's default value.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct State(Vec<(Var, Number)>);

impl State {
    /// The value listed for `var`.
    pub fn get(&self, var: Var) -> Option<&Number> {
        self.0.binary_search_by_key(&var, |(var, _)| *var).ok().map(|place| &self.0[place].1)
    }

    /// Lists a value for `var`.
    pub fn set(&mut self, var: Var, value: Number) {
        match self.0.binary_search_by_key(&var, |(var, _)| *var) {
            Ok(place) => self.0[place].1 = value,
            Err(place) => self.0.insert(place, (var, value)),
        }
    }

    /// Lists no value for `var`.
    pub fn remove(&mut self, var: Var) {
        self.0.retain(|(other, _)| *other != var);
    }

    /// The listed values, in order of declaration.
    pub fn iter(&self) -> impl Iterator<Item = (Var, &Number)> {
        self.0.iter().map(|(var, value)| (*var, value))
    }
}

impl FromIterator<(Var, Number)> for State {
    fn from_iter<I: IntoIterator<Item = (Var, Number)>>(values: I) -> State {
        let mut state = State::default();
        values.into_iter().for_each(|(var, value)| state.set(var, value));
        state
    }
}
