//! The exact semantics, state by state, from the interpreter alone.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use pslice_interpreter::{Configuration, Ending, Machine, Step};
use pslice_number::Number;
use pslice_syntax::{Program, Type, Value, VariableId};

use crate::adversary::{self, TerminalRewards};
use crate::claim::Claim;

pub type State = Vec<(VariableId, Value)>;

/// How the runs from one state end.
#[derive(Debug)]
pub struct Behaviour {
    /// The expected value of `post` over the runs that finish.
    pub post: Number,
    pub finished: Number,
    pub blocked: Number,
    pub wrong: Number,
    pub hangs: Number,
}

/// The columns of a row: four kinds of result, and then configurations.
pub const POST: usize = 0;
pub const FINISHED: usize = 1;
pub const BLOCKED: usize = 2;
pub const WRONG: usize = 3;
pub const RESULTS: usize = 4;

pub type Row = BTreeMap<usize, Number>;

struct Chain {
    rows: Vec<Row>,
    /// The nodes at which the adversary picks, each with the nodes that it may go to.
    choices: BTreeMap<usize, Vec<usize>>,
}

fn add(row: &mut Row, column: usize, amount: Number) {
    let entry = row.entry(column).or_insert(Number::ZERO);
    *entry = &*entry + &amount;
}

/// Every initial state that the claim covers.
pub fn states(program: &Program) -> Vec<State> {
    let (machine, mut states) = (Machine::new(program), all_states(program));
    if let Some(requires) = program.requires() {
        states.retain(|state| machine.holds(&machine.start(state), requires).unwrap());
    }
    states
}

/// Every state with no cost, with a window of values for each unbounded type.
pub fn all_states(program: &Program) -> Vec<State> {
    let variables = program
        .variables()
        .filter(|&variable| Some(variable) != program.cost() && program[variable].is_global());
    variables.fold(vec![State::new()], |states, variable| {
        let end = |end: &Option<Number>, default| {
            end.as_ref().and_then(Number::to_i64).unwrap_or(default)
        };
        let values: Vec<Value> = match &program[variable].ty {
            Type::Bool => vec![Value::Bool(false), Value::Bool(true)],
            Type::Enumeration(symbols) => symbols.iter().copied().map(Value::Symbol).collect(),
            Type::Int { low, high } => {
                (end(low, -3)..=end(high, 3)).map(|value| Value::Number(value.into())).collect()
            }
            Type::Real => {
                [-2, 0, 1, 2, 3].map(|halves| Value::Number(Number::fraction(halves, 2))).to_vec()
            }
        };
        states
            .iter()
            .flat_map(|state| {
                values.iter().map(|value| [&state[..], &[(variable, value.clone())]].concat())
            })
            .collect()
    })
}

/// The behaviour from each of `states`. `None` if runs reach too many configurations to solve for.
/// An adversary works against a lower bound, or if `is_upper` against an upper one.
pub fn behaviours(program: &Program, states: &[State], is_upper: bool) -> Option<Vec<Behaviour>> {
    behaviours_under(program, states, || Claim::of(program).rewards(is_upper))
}

/// The same if each `[]` picks so as to make `rewards` least.
pub fn behaviours_under(
    program: &Program,
    states: &[State],
    rewards: impl FnOnce() -> TerminalRewards,
) -> Option<Vec<Behaviour>> {
    let Chain { mut rows, choices } = transitions(program, states)?;
    if !choices.is_empty() {
        let rewards = rewards();
        for (&node, next) in choices.keys().zip(adversary::worst_moves(&rows, &choices, rewards)) {
            rows[node] = Row::from([(next + RESULTS, Number::ONE)]);
        }
    }
    let mut users = vec![BTreeSet::new(); rows.len()];
    for (node, row) in rows.iter().enumerate() {
        for (column, _) in row.range(RESULTS..) {
            users[column - RESULTS].insert(node);
        }
    }
    for pivot in (0..rows.len()).rev() {
        // A configuration that only returns to itself leaves an empty row, as 1 / 0 is 0.
        let stay = rows[pivot].remove(&(pivot + RESULTS)).unwrap_or(Number::ZERO);
        let scale = (&Number::ONE - &stay).reciprocal();
        rows[pivot].values_mut().for_each(|chance| *chance = &*chance * &scale);
        for user in std::mem::take(&mut users[pivot])
            .into_iter()
            .filter(|&user| user < pivot.max(states.len()))
        {
            let Some(weight) = rows[user].remove(&(pivot + RESULTS)) else { continue };
            for (column, chance) in rows[pivot].clone() {
                add(&mut rows[user], column, &weight * &chance);
                if let Some(next) = column.checked_sub(RESULTS) {
                    users[next].insert(user);
                }
            }
        }
    }
    let behaviour = |row: &Row| {
        let [post, finished, blocked, wrong] = [POST, FINISHED, BLOCKED, WRONG]
            .map(|column| row.get(&column).cloned().unwrap_or(Number::ZERO));
        let hangs = &Number::ONE - &[&finished, &blocked, &wrong].into_iter().sum();
        Behaviour { post, finished, blocked, wrong, hangs }
    };
    Some(rows[..states.len()].iter().map(behaviour).collect())
}

/// A configuration with no cost, and what is asked of it.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Node {
    run: Configuration,
    /// A tick adds its amount to `post` on the runs that go on to finish. So it leads to a second
    /// copy of the chain, in which `post` is 1 and nothing else counts.
    is_after_tick: bool,
}

/// What the run has cost, which is then set back to 0. Runs that differ only in it become equal.
fn take_cost(program: &Program, run: &mut Configuration) -> Number {
    let Some(cost) = program.cost() else { return Number::ZERO };
    let Some(Value::Number(spent)) = run.value(cost).cloned() else { return Number::ZERO };
    run.set(cost, Value::Number(Number::ZERO));
    spent
}

/// The chain of configurations. If `post` mentions `cost`, it must be `cost` plus something else.
fn transitions(program: &Program, states: &[State]) -> Option<Chain> {
    let (machine, post) = (Machine::new(program), program.post().unwrap());
    let counts_cost =
        program.cost().is_some_and(|cost| program.mentioned(vec![post]).contains(&cost));
    let start = |state: &State| Node { run: machine.start(state), is_after_tick: false };
    let mut nodes: Vec<Node> = states.iter().map(start).collect();
    let mut places: HashMap<_, _> = nodes.iter().cloned().zip(0..).collect();
    let (mut rows, mut choices) = (Vec::new(), BTreeMap::new());
    while let Some(Node { mut run, is_after_tick }) = nodes.get(rows.len()).cloned() {
        let mut row = Row::new();
        let (mut successors, is_choice) =
            (Vec::new(), run.next().is_some_and(|id| program[id].is_adversarial));
        match machine.step(&mut run) {
            Ok(Step::Done) => {
                let spent = take_cost(program, &mut run);
                if counts_cost && !is_after_tick {
                    successors.push((spent, Node { run: run.clone(), is_after_tick: true }));
                }
                successors.push((Number::ONE, Node { run, is_after_tick }));
            }
            Ok(step) => {
                let chances = match step {
                    Step::Weighted(weights) => weights,
                    Step::Uniform(count) => vec![Number::fraction(1, count); count],
                    Step::Done => unreachable!(),
                };
                for (alternative, chance) in chances.into_iter().enumerate() {
                    let mut run = run.clone();
                    machine.choose(&mut run, alternative);
                    successors.push((chance, Node { run, is_after_tick }));
                }
            }
            Err(Ending::Unfinished) => return None,
            Err(Ending::Finished) if is_after_tick => add(&mut row, POST, Number::ONE),
            Err(_) if is_after_tick => {}
            Err(Ending::Finished) => {
                row.extend([(FINISHED, Number::ONE), (POST, machine.expectation(&run, post)?)])
            }
            Err(Ending::Blocked) => add(&mut row, BLOCKED, Number::ONE),
            Err(Ending::Wrong) => add(&mut row, WRONG, Number::ONE),
        }
        for (weight, next) in successors.into_iter().filter(|(weight, _)| weight.is_positive()) {
            let place = *places.entry(next.clone()).or_insert(nodes.len());
            if place == nodes.len() {
                nodes.push(next);
            }
            add(&mut row, place + RESULTS, weight);
        }
        if is_choice {
            choices.insert(rows.len(), row.keys().map(|column| column - RESULTS).collect());
        }
        rows.push(row);
        if nodes.len() > 50_000 {
            return None;
        }
    }
    Some(Chain { rows, choices })
}
