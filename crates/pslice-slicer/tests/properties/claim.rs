//! What a claim means, given how the runs end: the table of the manual, written out again.

use std::collections::BTreeMap;

use pslice_interpreter::Machine;
use pslice_number::Number;
use pslice_syntax::{Bound, Correctness, Program};

use crate::adversary::TerminalRewards;
use crate::exact::{self, Behaviour, State};
use crate::observes;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Probability,
    NonNegative,
    Signed,
}

/// A program's claim, apart from its `pre`.
pub struct Claim<'p> {
    program: &'p Program,
    kind: Kind,
}

impl<'p> Claim<'p> {
    pub fn of(program: &'p Program) -> Claim<'p> {
        let (machine, post) = (Machine::new(program), program.post().unwrap());
        let values: Vec<Number> = exact::all_states(program)
            .iter()
            .filter_map(|state| machine.expectation(&machine.start(state), post))
            .collect();
        let kind = if values.iter().any(Number::is_negative) {
            Kind::Signed
        } else if program.cost().is_some() || values.iter().any(|value| *value > Number::ONE) {
            Kind::NonNegative
        } else {
            Kind::Probability
        };
        Claim { program, kind }
    }

    pub fn is_probability(&self) -> bool {
        self.kind == Kind::Probability
    }

    fn is_partial(&self) -> bool {
        self.program.correctness() == Correctness::Partial
    }

    /// The expected value of `post`, with the runs that fail counted as the bound asks.
    fn unconditional(&self, runs: &Behaviour, is_upper: bool) -> Number {
        let mut value = runs.post.clone();
        if self.kind == Kind::Probability {
            if is_upper {
                value = &value + &runs.wrong;
            }
            if is_upper != self.is_partial() {
                value = &value + &runs.hangs;
            }
        }
        value
    }

    /// For a probability: what each result is worth to the claim, less what a run that never ends is.
    pub fn rewards(&self, is_upper: bool) -> TerminalRewards {
        let endless = if self.is_partial() { 1.0 } else { 0.0 };
        let (post, finished) = if is_upper { (-1.0, 1.0) } else { (1.0, 0.0) };
        TerminalRewards { post, finished: finished - endless, wrong: -endless, blocked: 0.0 }
    }

    /// The best bound that the runs support, lower or upper, unless all are blocked.
    pub fn best_bound(&self, runs: &Behaviour, is_upper: bool) -> Option<Number> {
        let passing = &Number::ONE - &runs.blocked;
        passing.is_positive().then(|| &self.unconditional(runs, is_upper) / &passing)
    }

    fn is_met(&self, runs: &Behaviour, pre: &Number, is_upper: bool) -> bool {
        let bound = self.program.bound();
        let has_worst_value = self.kind == Kind::Probability
            || self.kind == Kind::NonNegative && bound == Bound::Lower;
        let fails = runs.wrong.is_positive() || runs.hangs.is_positive() && !self.is_partial();
        if fails && !has_worst_value {
            return false;
        }
        let promises = match bound {
            Bound::Lower if has_worst_value => pre.is_positive(),
            Bound::Upper if has_worst_value => *pre < Number::ONE,
            _ => true,
        };
        if observes(self.program) && promises && (&runs.finished + &runs.hangs).is_zero() {
            return false;
        }
        let value = &self.unconditional(runs, is_upper) + &(pre * &runs.blocked);
        if is_upper { *pre >= value } else { *pre <= value }
    }

    /// Whether one side of the claim can be met from each state, if each `[]` picks in its favour.
    pub fn can_be_met(&self, is_upper: bool) -> bool {
        let (machine, pre) = (Machine::new(self.program), self.program.pre().unwrap());
        let mut by_pre = BTreeMap::<Number, Vec<State>>::new();
        for state in exact::states(self.program) {
            by_pre
                .entry(machine.expectation(&machine.start(&state), pre).unwrap())
                .or_default()
                .push(state);
        }
        by_pre.iter().all(|(pre, states)| {
            let behaviours = exact::behaviours_under(self.program, states, || {
                self.rewards_for_freed(pre, is_upper)
            });
            behaviours.unwrap().iter().all(|runs| self.is_met(runs, pre, is_upper))
        })
    }

    fn rewards_for_freed(&self, pre: &Number, is_upper: bool) -> TerminalRewards {
        let sign = if is_upper { -1.0 } else { 1.0 };
        // A blocked run is worth a little less than `pre`, so that one passes if the picks allow.
        let blocked = sign * pre.to_f64() - 1e-6;
        let TerminalRewards { post, finished, wrong, .. } = self.rewards(is_upper);
        let may_go_wrong = self.kind == Kind::NonNegative && self.program.bound() == Bound::Lower;
        match self.kind {
            Kind::Probability => TerminalRewards {
                post: -post,
                finished: -finished,
                wrong: -wrong,
                blocked: -(blocked + finished),
            },
            _ => TerminalRewards {
                post: -sign,
                finished: 0.0,
                wrong: if may_go_wrong { 0.0 } else { 1e7 },
                blocked: -blocked,
            },
        }
    }

    /// Whether the program meets its written `pre` from each of `states`.
    pub fn holds_from(&self, states: &[State]) -> Option<bool> {
        let (machine, pre) = (Machine::new(self.program), self.program.pre().unwrap());
        let mut holds = true;
        for (is_upper, other) in [(false, Bound::Upper), (true, Bound::Lower)] {
            if self.program.bound() != other {
                for (runs, state) in
                    exact::behaviours(self.program, states, is_upper)?.iter().zip(states)
                {
                    let pre = machine.expectation(&machine.start(state), pre).unwrap();
                    let slack = self.program.tolerance().map_or(Number::ZERO, |tolerance| {
                        machine.expectation(&machine.start(state), tolerance).unwrap()
                    });
                    let bound = if is_upper { &pre + &slack } else { &pre - &slack };
                    holds &= self.is_met(runs, &bound, is_upper);
                }
            }
        }
        Some(holds)
    }
}
