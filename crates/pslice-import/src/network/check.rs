//! Checks that what a file has is a network.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use pslice_network::{Network, Node};
use pslice_syntax::limits::MAX_ERRORS;
use pslice_syntax::{Diagnostic, InputError, Source, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use super::rows::Rows;
use super::written::{File, Result, Table, Variable, Word};
use crate::text::similar_names;

/// The most entries that all tables together may have.
const MAX_ENTRIES: usize = 4_000_000;
/// The most entries that are not zero. Each becomes an assignment.
const MAX_ASSIGNMENTS: usize = 400_000;

/// Where the parts of a node are written.
pub struct Places {
    pub name: Span,
    pub table: Span,
    pub rows: Vec<Span>,
}

struct Checker<'a> {
    source: &'a Source,
    has_counts: bool,
    network: Network,
    places: Vec<Places>,
    by_name: FxHashMap<String, usize>,
    entries: usize,
    assignments: usize,
}

pub fn check(
    source: &Source,
    file: &File,
) -> std::result::Result<(Network, Vec<Places>), InputError> {
    if file.variables.is_empty() {
        return Err(source.error(Span::default(), "the file declares no variable").into());
    }
    let mut checker = Checker {
        source,
        has_counts: file.has_counts,
        network: Network::new(Vec::new()),
        places: Vec::new(),
        by_name: FxHashMap::default(),
        entries: 0,
        assignments: 0,
    };
    let errors = file.variables.iter().filter_map(|variable| checker.declare(variable).err());
    InputError::unless_empty(errors.take(MAX_ERRORS).collect())?;

    let (reinterpreted, plain): (Vec<_>, Vec<_>) =
        file.tables.iter().partition(|table| table.reinterpreted.is_some());
    let mut errors: Vec<_> =
        plain.into_iter().filter_map(|table| checker.fill(table).err()).take(MAX_ERRORS).collect();
    if let Some(span) = reinterpreted.first().and_then(|table| table.reinterpreted) {
        let message = format!(
            "`{}` changes what the rows of a table mean, which is not supported",
            source.snippet(span)
        );
        errors.push(source.error(span, message).help(format!(
            "write out the full table; {} in this file have such a property",
            reinterpreted.len()
        )));
    }
    let with_table: FxHashSet<_> = file.tables.iter().map(|table| spelling(&table.child)).collect();
    let nodes = checker.network.nodes.iter().zip(&checker.places);
    let without_table = nodes.filter(|(node, _)| !with_table.contains(&node.name)).take(MAX_ERRORS);
    errors.extend(without_table.map(|(node, places)| {
        source.error(places.name, format!("the probability table of `{}` is missing", node.name))
    }));
    errors.extend(checker.cycle());
    InputError::unless_empty(errors)?;
    Ok((checker.network, checker.places))
}

/// A name as the program will have it. Backticks cannot stand inside a name there.
fn spelling(word: &Word) -> String {
    word.text.replace('`', "'")
}

impl Checker<'_> {
    fn declare(&mut self, Variable { name: word, states }: &Variable) -> Result<()> {
        let (name, error) = (spelling(word), |word: &Word, message: String| {
            Err(self.source.error(word.span, message))
        });
        if name.is_empty() {
            return error(word, "a name cannot be empty".into());
        }
        if let Some(broken) =
            states.iter().chain([word]).find(|word| word.text.contains(['\n', '\r']))
        {
            return error(broken, "a name cannot run over the end of a line".into());
        }
        if self.by_name.insert(name.clone(), self.network.nodes.len()).is_some() {
            return error(word, format!("`{name}` is declared twice"));
        }
        if states.is_empty() {
            return error(word, format!("`{name}` has no states"));
        }
        let mut seen = FxHashSet::default();
        if let Some(repeated) = states.iter().find(|state| !seen.insert(&state.text)) {
            return error(repeated, format!("the state `{}` is listed twice", repeated.text));
        }
        let states = states.iter().map(|state| state.text.to_string()).collect();
        self.network.nodes.push(Node::new(name, states, Vec::new(), Vec::new()));
        self.places.push(Places { name: word.span, table: word.span, rows: Vec::new() });
        Ok(())
    }

    fn node_named(&self, word: &Word) -> Result<usize> {
        self.by_name.get(&spelling(word)).copied().ok_or_else(|| {
            let names = self.network.nodes.iter().map(|node| &*node.name);
            let hint = similar_names(&word.text, names);
            self.source
                .error(word.span, format!("`{}` is not declared", word.text))
                .maybe_help(hint)
        })
    }

    fn fill(&mut self, table: &Table) -> Result<()> {
        let (child, mut parents) = (self.node_named(&table.child)?, Vec::new());
        for word in &table.parents {
            let parent = self.node_named(word)?;
            if parents.contains(&parent) {
                return Err(self
                    .source
                    .error(word.span, format!("the parent `{}` is listed twice", word.text)));
            }
            parents.push(parent);
        }
        let error = |message: String| Err(self.source.error(table.span, message));
        if !self.places[child].rows.is_empty() {
            return error(format!("`{}` already has a table", table.child.text));
        }
        let width = |&node: &usize| self.network.nodes[node].states.len();
        let entries = parents.iter().map(width).fold(width(&child), usize::saturating_mul);
        if entries > MAX_ENTRIES - self.entries {
            return error(format!("the tables pass the limit of {MAX_ENTRIES} entries"));
        }
        self.entries += entries;
        let (weights, rows) =
            Rows::new(self.source, &self.network, child, &parents, self.has_counts).of(table)?;
        let assignments = weights.iter().filter(|weight| !weight.is_zero()).count();
        if assignments > MAX_ASSIGNMENTS - self.assignments {
            return error(format!(
                "the tables pass the limit of {MAX_ASSIGNMENTS} entries that are not zero"
            ));
        }
        self.assignments += assignments;
        let (node, places) = (&mut self.network.nodes[child], &mut self.places[child]);
        (node.parents, node.weights, places.table, places.rows) =
            (parents, weights, table.span, rows);
        Ok(())
    }

    fn cycle(&self) -> Option<Diagnostic> {
        let arcs = self.network.nodes.iter().enumerate().flat_map(|(child, node)| {
            node.parents.iter().map(move |&parent| (parent as u32, child as u32))
        });
        let graph = DiGraph::<(), ()>::from_edges(arcs);
        let is_cyclic = |component: &Vec<NodeIndex>| {
            component.len() > 1 || graph.contains_edge(component[0], component[0])
        };
        let mut members = kosaraju_scc(&graph).into_iter().find(is_cyclic)?;
        members.sort();
        let names: Vec<String> = members
            .iter()
            .take(10)
            .map(|member| format!("`{}`", self.network.nodes[member.index()].name))
            .collect();
        Some(self.source.error(
            self.places[members[0].index()].table,
            format!("the network has a cycle through {}", names.join(", ")),
        ))
    }
}

#[cfg(test)]
mod tests {
    use pslice_syntax::Source;

    use crate::network::bif::parse;

    /// Checks the rows that `entries` give a node with two parents, or the first error.
    #[track_caller]
    fn check(entries: &str, expected: &str) {
        let text = format!(
            "variable A {{ type discrete[2] {{ a0 a1 }} }} probability (A) {{ table 1 0 }}
         variable B {{ type discrete[2] {{ b0 b1 }} }} probability (B) {{ table 1 0 }}
         variable C {{ type discrete[2] {{ c0 c1 }} }} probability (C | A, B) {{ {entries} }}"
        );
        let source = Source::new("test", text);
        let described = match super::check(&source, &parse(&source).unwrap()) {
            Ok((network, _)) => {
                network.nodes[2].chances().chunks(2).map(|row| format!("{row:?}")).collect()
            }
            Err(error) => error.diagnostics[0].message().to_owned(),
        };
        assert_eq!(described, expected);
    }

    #[test]
    fn rows_are_ordered_with_the_last_parent_fastest() {
        check("table 1 0.5 0.25 0  0 0.5 0.75 1", "[1, 0][1/2, 1/2][1/4, 3/4][0, 1]");
        check("(a1, b0) 0 1; default 1 0", "[1, 0][1, 0][0, 1][1, 0]");
    }

    #[test]
    fn a_rounded_row_is_divided_by_its_sum() {
        check("default 0.33 0.66", &"[1/3, 2/3]".repeat(4));
        check("default 0.33 0.65", "a row here adds up to 0.98, which is too far from 1");
    }

    #[test]
    fn each_row_is_given_once() {
        check("(a0, b0) 1 0", "the row (a0, b1) of the table of `C` is missing");
        check("(a0, b0) 1 0; (a0, b0) 1 0", "this gives a row that the table already has");
        check("(a0) 1 0", "this row has 1 label for 2 parents");
    }
}
