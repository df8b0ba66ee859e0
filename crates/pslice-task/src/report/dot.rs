//! The slice graph in Graphviz's language.

use std::fmt::Write;

use pslice_slicer::{NodeRole, SliceGraph};

use super::text::{filled, shortened};

const CHOSEN: &str = "#0b61c4";
const SHORTCUT: &str = "#b45309";
const PLAIN: &str = "#8a8a8a";
const LINE_WIDTH: usize = 43;

pub fn write(graph: &SliceGraph) -> String {
    let mut dot = String::from("digraph slice {\n");
    dot += "  // Thick blue: the least path. Dashed: shortcuts over what can be removed.\n";
    dot += "  node [shape=box, style=rounded, fontname=\"monospace\", fontsize=12];\n";
    dot += "  edge [fontname=\"monospace\", fontsize=10];\n";
    for (index, node) in graph.nodes().enumerate() {
        let shape = if matches!(node.role, NodeRole::In(_)) { "" } else { ", shape=oval" };
        let style = if node.is_chosen {
            format!("color=\"{CHOSEN}\", penwidth=2")
        } else {
            format!("color=\"{PLAIN}\", fontcolor=\"#555555\"")
        };
        _ = writeln!(
            dot,
            "  n{index} [label=\"{}\"{shape}, {style}];",
            wrapped(&shortened(&node.text, 200), "\\n")
        );
    }
    for (from, to, edge) in graph.edges() {
        let (colour, look) = match &edge.label {
            Some(label) => (PLAIN, format!("label=\"  {}\\l\", weight=8", wrapped(label, "\\l  "))),
            None => (SHORTCUT, "style=dashed".to_owned()),
        };
        let pen = if edge.is_chosen {
            format!("color=\"{CHOSEN}\", penwidth=2.5")
        } else {
            format!("color=\"{colour}\"")
        };
        _ = writeln!(dot, "  n{from} -> n{to} [{look}, {pen}];");
    }
    dot + "}\n"
}

/// `text` for the inside of a DOT string, broken into lines at spaces.
fn wrapped(text: &str, line_break: &str) -> String {
    let lines = filled(text.split_whitespace(), LINE_WIDTH);
    let escape_line = |line: &String| line.split(' ').map(escaped).collect::<Vec<_>>().join(" ");
    lines.iter().map(escape_line).collect::<Vec<_>>().join(line_break)
}

/// Graphviz reads entities in labels, so an ampersand that could start one is escaped too.
fn escaped(word: &str) -> String {
    let word = word.replace('\\', "\\\\").replace('"', "\\\"");
    if word.contains(';') { word.replace('&', "&amp;") } else { word }
}
