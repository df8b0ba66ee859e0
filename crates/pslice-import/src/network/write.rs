//! A network as a file.

use std::fmt::Write;

use pslice_network::{Network, Node, chances};
use pslice_number::Number;
use pslice_syntax::Diagnostic;
use quick_xml::escape::escape;

use super::names;
use crate::format::Format;

/// The digits to which a row is made to add up to 1, where decimals cannot do that exactly.
const DIGITS: usize = 17;

/// The text of a file in `format` that reads back as `network`, with the very same probabilities.
///
/// It fails for a format that is only read, and for a name that the format cannot hold.
pub fn write_network(network: &Network, format: Format) -> Result<String, Diagnostic> {
    names::check(network, format)?;
    match format {
        Format::Bif => Ok(bif(network)),
        Format::Xmlbif => Ok(xmlbif(network)),
        Format::Xdsl => Ok(xdsl(network)),
        Format::Hugin => Ok(hugin(network)),
        _ => Err(Diagnostic::error("a network is written as .bif, .xml, .xdsl or .net")),
    }
}

/// A row as decimals. Their ratios are exact, and their sum is 1 as nearly as a float can tell.
fn decimals(weights: &[Number]) -> Vec<String> {
    let written = |row: &[Number]| {
        row.iter()
            .map(|weight| Some(weight.with_places(weight.decimal_places()?)))
            .collect::<Option<Vec<_>>>()
    };
    let is_near_one = (weights.iter().sum::<Number>().to_f64() - 1.0).abs() < 1e-15;
    let scaled = || {
        let unit = weights.iter().fold(Number::ZERO, |unit, weight| unit.gcd(weight));
        let share = (&unit / &weights.iter().sum()).rounded(DIGITS);
        written(&Vec::from_iter(weights.iter().map(|weight| &(weight / &unit) * &share)))
    };
    let as_given = || written(weights).filter(|_| is_near_one);
    written(&chances(weights)).or_else(as_given).or_else(scaled).unwrap_or_default()
}

fn parents<'a>(network: &'a Network, node: &'a Node) -> impl Iterator<Item = &'a Node> {
    node.parents.iter().map(|&parent| &network.nodes[parent])
}

fn bif(network: &Network) -> String {
    let list = |names: &mut dyn Iterator<Item = &String>| {
        names.map(|name| names::in_bif(name)).collect::<Vec<_>>().join(", ")
    };
    let mut text = "network slice {\n}\n".to_owned();
    for Node { name, states, .. } in &network.nodes {
        let (name, count, states) = (names::in_bif(name), states.len(), list(&mut states.iter()));
        _ = writeln!(text, "variable {name} {{\n  type discrete [ {count} ] {{ {states} }};\n}}");
    }
    for node in &network.nodes {
        let (bar, given) = (
            if node.parents.is_empty() { "" } else { " | " },
            list(&mut parents(network, node).map(|parent| &parent.name)),
        );
        _ = writeln!(text, "probability ( {}{bar}{given} ) {{", names::in_bif(&node.name));
        for (place, row) in node.rows().enumerate() {
            let states = parents(network, node).zip(network.states_in_row(&node.parents, place));
            let labels = list(&mut states.map(|(parent, state)| &parent.states[state]));
            let head =
                if node.parents.is_empty() { "table".to_owned() } else { format!("({labels})") };
            _ = writeln!(text, "  {head} {};", decimals(row).join(", "));
        }
        text += "}\n";
    }
    text
}

/// All rows of a node, with spaces between the numbers.
fn numbers(node: &Node) -> String {
    node.rows().flat_map(decimals).collect::<Vec<_>>().join(" ")
}

const XML_DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";

fn xmlbif(network: &Network) -> String {
    let mut text =
        format!("{XML_DECLARATION}<BIF VERSION=\"0.3\">\n<NETWORK>\n<NAME>slice</NAME>\n");
    let tagged = |tag: &str, content: &str| format!("  <{tag}>{}</{tag}>\n", escape(content));
    for node in &network.nodes {
        let states: String = node.states.iter().map(|state| tagged("OUTCOME", state)).collect();
        _ = writeln!(
            text,
            "<VARIABLE TYPE=\"nature\">\n{}{states}</VARIABLE>",
            tagged("NAME", &node.name)
        );
    }
    for node in &network.nodes {
        let given: String =
            parents(network, node).map(|parent| tagged("GIVEN", &parent.name)).collect();
        _ = writeln!(
            text,
            "<DEFINITION>\n{}{given}{}</DEFINITION>",
            tagged("FOR", &node.name),
            tagged("TABLE", &numbers(node))
        );
    }
    text + "</NETWORK>\n</BIF>\n"
}

fn xdsl(network: &Network) -> String {
    let mut text = format!(
        "{XML_DECLARATION}<smile version=\"1.0\" id=\"slice\" numsamples=\"10000\">\n  <nodes>\n"
    );
    // GeNIe wants each node after its parents.
    for node in
        network.parents_first(0..network.nodes.len()).into_iter().map(|place| &network.nodes[place])
    {
        _ = writeln!(text, "    <cpt id=\"{}\">", escape(&node.name));
        for state in &node.states {
            _ = writeln!(text, "      <state id=\"{}\" />", escape(state));
        }
        if !node.parents.is_empty() {
            let names: Vec<_> = parents(network, node).map(|parent| escape(&parent.name)).collect();
            _ = writeln!(text, "      <parents>{}</parents>", names.join(" "));
        }
        _ = writeln!(text, "      <probabilities>{}</probabilities>\n    </cpt>", numbers(node));
    }
    // Readers want a caption and a box for each node. The boxes stand in rows of six.
    text +=
        "  </nodes>\n  <extensions>\n    <genie version=\"1.0\" app=\"pslice\" name=\"slice\">\n";
    for (place, node) in network.nodes.iter().enumerate() {
        let (name, left, top) = (escape(&node.name), 20 + place % 6 * 140, 20 + place / 6 * 80);
        _ = writeln!(text, "      <node id=\"{name}\">\n        <name>{name}</name>");
        text += "        <interior color=\"ffffff\" />\n        <outline color=\"000000\" />\n";
        text += "        <font color=\"000000\" name=\"Arial\" size=\"8\" />\n";
        _ = writeln!(text, "        <position>{left} {top} {} {}</position>", left + 110, top + 40);
        text += "      </node>\n";
    }
    text + "    </genie>\n  </extensions>\n</smile>\n"
}

fn hugin(network: &Network) -> String {
    let mut text = "net\n{\n}\n".to_owned();
    for node in &network.nodes {
        let states: Vec<_> =
            node.states.iter().map(|state| pslice_syntax::quote_string(state)).collect();
        _ = writeln!(text, "node {}\n{{\n  states = ( {} );\n}}", node.name, states.join(" "));
    }
    for node in &network.nodes {
        let given: String =
            parents(network, node).map(|parent| format!(" {}", parent.name)).collect();
        // Each parent, from the last, puts the rows for its states in parentheses.
        let mut groups: Vec<String> =
            node.rows().map(|row| format!("({})", decimals(row).join(" "))).collect();
        for &parent in node.parents.iter().rev() {
            groups = groups
                .chunks(network.nodes[parent].states.len())
                .map(|group| format!("({})", group.join("\n    ")))
                .collect();
        }
        let bar = if node.parents.is_empty() { "" } else { " |" };
        _ = writeln!(
            text,
            "potential ( {}{bar}{given} )\n{{\n  data = {} ;\n}}",
            node.name, groups[0]
        );
    }
    text
}
