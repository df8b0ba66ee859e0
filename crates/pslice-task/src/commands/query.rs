//! `wp` on a network's own tables: the distributions of nodes, or a value to some digits.

use pslice_import::{Network, Node};
use pslice_number::Number;
use pslice_syntax::{Diagnostic, VariableId, quote_name, quote_string};
use serde_json::{Map, Value, json};

use crate::input::Task;
use crate::outcome::{Exit, Outcome, Result};
use crate::report::{json, number};

pub fn value(task: &Task) -> Result {
    Ok(match query(task, network(task)?, None)? {
        Ok(values) => rounded(&values[0], task.options.digits.unwrap_or_default()),
        Err(outcome) => outcome,
    })
}

/// Where there are several nodes, each has its name over its table.
pub fn distributions(task: &Task, nodes: &[VariableId]) -> Result {
    let network = network(task)?;
    let (mut tables, mut by_name) = (Vec::new(), Map::new());
    for &id in nodes {
        let node = &network.nodes[id.index()];
        let (text, fields) = match query(task, network, Some(id))? {
            Ok(values) => distribution(node, &values, task.options.digits),
            Err(outcome) => return Ok(outcome),
        };
        if nodes.len() == 1 {
            let outcome = Outcome::text(text).with(json::no_value());
            return Ok(outcome.with(json!({ "distribution": fields })));
        }
        tables.push(format!("{}\n{text}", quote_name(&node.name)));
        by_name.insert(node.name.clone(), fields);
    }
    let outcome = Outcome::text(tables.join("\n")).with(json::no_value());
    Ok(outcome.with(json!({ "distributions": by_name })))
}

/// The network, if its own tables can answer the claim.
fn network<'a>(task: &'a Task) -> Result<&'a Network> {
    task.initial_state()?;
    let program = task.program();
    program.post()?;
    if let Some(cost) = program.cost() {
        return Err(program
            .source()
            .error(program[cost].span, "`cost` is not a node of the network")
            .into());
    }
    if let Some(id) = program.statements().find(|&id| !program[id].draws.is_empty()) {
        let message = "a distribution or --digits needs evidence with no chance in it";
        let error = program.source().error(program[id].span, message);
        return Err(error.help("without --digits, `wp` gives the value of one event").into());
    }
    task.network().ok_or_else(|| Diagnostic::error("this is no network").into())
}

/// The probability of each state of `node`, or with none the value of `post`. Else why there is none.
fn query(
    task: &Task,
    network: &Network,
    node: Option<VariableId>,
) -> Result<std::result::Result<Vec<Number>, Outcome>> {
    let (program, post) = (task.program(), task.program().post()?);
    Ok(match task.slicer()?.query(network, program, node, task.options.digits)? {
        Ok(Some(values)) => Ok(values),
        Ok(None) => {
            let mut observations = program.statements().filter(|&id| program[id].is_observation());
            let span =
                program[observations.next().map_or(post, |id| program[id].operands()[0])].span;
            let cause = program.source().error(span, "the evidence has probability zero");
            Err(Outcome::failed(Exit::Refuted, vec![cause]).with(json::no_value()))
        }
        Err(cause) => Err(Outcome::unknown(cause)),
    })
}

/// The `values` of a node's states, as a table and as JSON.
fn distribution(node: &Node, values: &[Number], digits: Option<usize>) -> (String, Value) {
    let states = &node.states;
    let width = states.iter().map(|state| quote_string(state).chars().count()).max().unwrap_or(0);
    let (mut text, mut distribution) = (String::new(), Map::new());
    for (state, value) in states.iter().zip(values) {
        let shown = digits.map_or_else(
            || number::probability(value),
            |digits| number::significant(value, digits),
        );
        text += &format!("{:width$}  {shown}\n", quote_string(state));
        let fields = match digits {
            Some(_) => json!({ "value": null, "approx": value.to_f64(), "digits": shown }),
            None => json!({ "value": value.to_string(), "approx": value.to_f64() }),
        };
        distribution.insert(state.clone(), fields);
    }
    (text, distribution.into())
}

/// A value that has been rounded to so many digits.
pub fn rounded(value: &Number, digits: usize) -> Outcome {
    let text = number::significant(value, digits);
    let fields =
        json!({ "expectation": text, "value": null, "approx": value.to_f64(), "digits": text });
    Outcome::text(text + "\n").with(fields)
}
