//! A network as a program: one enumeration for each node, and one `choose` for each row of its
//! table.

use pslice_network::{Network, chances};
use pslice_syntax::{Translation, deeper, quote_name, quote_string};

use super::check::Places;
use super::order;
use crate::loaded::Origin;

pub struct Writer<'a> {
    network: &'a Network,
    places: &'a [Places],
    pub out: Translation,
    /// One for each assignment, in order.
    pub origins: Vec<Origin>,
}

impl<'a> Writer<'a> {
    /// Starts with the declarations.
    pub fn new(network: &'a Network, places: &'a [Places]) -> Writer<'a> {
        let mut out = Translation::of_network();
        for (node, places) in network.nodes.iter().zip(places) {
            let states: Vec<String> = node.states.iter().map(|state| quote_string(state)).collect();
            out.anchor(places.name);
            out.push(&format!("var {}: {{{}}};\n", quote_name(&node.name), states.join(", ")));
        }
        out.push("bound exact;\n");
        Writer { network, places, out, origins: Vec::new() }
    }

    /// Writes all tables, in an order that suits the nodes of `query`.
    pub fn tables(&mut self, query: &[usize]) {
        let (network, order) = (self.network, order::for_query(self.network, query));
        let mut ranks = vec![0; order.len()];
        order.iter().enumerate().for_each(|(rank, &node)| ranks[node] = rank);
        for node in order {
            // Nested in the order in which diagrams test them, the guards combine without reordering.
            let parents = &network.nodes[node].parents;
            let mut parents: Vec<_> =
                parents.iter().copied().zip(network.strides(parents)).collect();
            parents.retain(|&(parent, _)| network.nodes[parent].states.len() > 1);
            parents.sort_by_key(|&(parent, _)| ranks[parent]);
            self.out.push("\n");
            self.table(node, &parents, 0, 0);
        }
    }

    /// The rows from `first_row` on that differ in `parents`, each given with its stride.
    fn table(&mut self, node: usize, parents: &[(usize, usize)], first_row: usize, depth: usize) {
        let indent = "  ".repeat(depth);
        self.out.push(&indent);
        let Some((&(parent, stride), inner)) = parents.split_first() else {
            return self.row(node, first_row);
        };
        let (name, states) = (&self.network.nodes[parent].name, &self.network.nodes[parent].states);
        for (place, state) in states.iter().enumerate() {
            self.out.anchor(self.places[node].table);
            if place + 1 < states.len() {
                self.out.push(&format!("if ({} = {}) ", quote_name(name), quote_string(state)));
            }
            self.out.push("{\n");
            deeper(|| self.table(node, inner, first_row + place * stride, depth + 1));
            self.out.push(&format!(
                "{indent}}}{}",
                if place + 1 < states.len() { " else " } else { "\n" }
            ));
        }
    }

    fn row(&mut self, node: usize, row: usize) {
        let written = &self.network.nodes[node];
        let (name, start) = (quote_name(&written.name), row * written.states.len());
        let chances = chances(&written.weights[start..start + written.states.len()]);
        let possible: Vec<usize> =
            (0..chances.len()).filter(|&state| !chances[state].is_zero()).collect();
        self.origins.extend(possible.iter().map(|state| Origin { node, place: start + state }));
        self.out.anchor(self.places[node].rows[row]);
        let assignment =
            |state: usize| format!("{name} := {}", quote_string(&written.states[state]));
        if let [state] = possible[..] {
            return self.out.push(&(assignment(state) + "\n"));
        }
        self.out.push("choose {");
        for state in possible {
            let chance = chances[state].to_decimal().unwrap_or_else(|| chances[state].to_string());
            self.out.push(&format!(" {chance}: {{ {} }}", assignment(state)));
        }
        self.out.push(" }\n");
    }
}
