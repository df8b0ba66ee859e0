//! `wp` on a network's own tables: a node's distribution, or a value to some digits.

use pslice_syntax::{Diagnostic, quote_string};
use serde_json::{Map, json};

use super::{Result, initial_state};
use crate::input::{Purpose, Task};
use crate::outcome::{Exit, Outcome};
use crate::report::{json, number};

pub fn query(task: &Task, at: Option<&str>, digits: Option<usize>) -> Result {
    initial_state(task, at)?;
    let (program, post) = (task.program(), task.program().post()?);
    let Some(network) = task.network() else {
        return Err(Diagnostic::error("this is no network").into());
    };
    let node = program
        .mentioned(vec![post])
        .first()
        .copied()
        .filter(|_| task.purpose == Purpose::Distribution);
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
    let values = match task.slicer()?.query(network, program, node, digits)? {
        Ok(Some(values)) => values,
        Ok(None) => {
            let mut observations = program.statements().filter(|&id| program[id].is_observation());
            let span =
                program[observations.next().map_or(post, |id| program[id].operands()[0])].span;
            let cause = program.source().error(span, "the evidence has probability zero");
            return Ok(Outcome::failed(Exit::Refuted, vec![cause]).with(json::no_value()));
        }
        Err(cause) => return Ok(Outcome::unknown(cause)),
    };
    let Some(node) = node else { return Ok(rounded(&values[0], digits.unwrap_or_default())) };

    let states = &network.nodes[node.index()].states;
    let width = states.iter().map(|state| quote_string(state).chars().count()).max().unwrap_or(0);
    let (mut text, mut distribution) = (String::new(), Map::new());
    for (state, value) in states.iter().zip(&values) {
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
    Ok(Outcome::text(text).with(json::no_value()).with(json!({ "distribution": distribution })))
}

/// A value that has been rounded to so many digits.
pub fn rounded(value: &pslice_number::Number, digits: usize) -> Outcome {
    let text = number::significant(value, digits);
    let fields =
        json!({ "expectation": text, "value": null, "approx": value.to_f64(), "digits": text });
    Outcome::text(text + "\n").with(fields)
}
