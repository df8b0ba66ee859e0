//! A network's nodes and arcs as SVG, in layers with parents above their children.

use std::fmt::Write;

use pslice_slicer::Slice;
use pslice_syntax::{Portion, Program, counted};

use super::svg::{self, Frame, NODE_HEIGHT, box_width, text_box};
use crate::report::network::{Roles, kept_nodes};
use crate::report::text::shortened;

/// A network with more nodes than this starts folded.
const OPEN_NODES: usize = 80;
/// The distance from one layer to the next.
const ROW: f64 = 62.0;
/// The least space between two nodes of a layer.
const GAP: f64 = 14.0;
/// The width kept free for an arc that passes through a layer.
const PASSAGE: f64 = 2.0;
/// The passes over all layers that place the nodes.
const SWEEPS: usize = 12;

/// Nodes, and after them the points at which long arcs pass through layers.
#[derive(Default)]
struct Layout {
    layers: Vec<usize>,
    widths: Vec<f64>,
    neighbours: Vec<Vec<usize>>,
    /// Each arc, from its parent through its points to its child.
    arcs: Vec<Vec<usize>>,
}

pub fn section(program: &Program, parents: &[Vec<usize>], slice: Option<&Slice>) -> String {
    let is_kept = kept_nodes(
        program,
        &slice.map_or_else(|| Portion::whole(program), |slice| slice.portion.clone()),
    );
    // A claim may add variables after the nodes, for `cost` or for a `flip`.
    let names: Vec<&str> =
        program.variables().take(parents.len()).map(|id| &*program[id].name).collect();
    let captions: Vec<String> = names.iter().map(|name| shortened(name, 20)).collect();
    let layout = Layout::of(parents, captions.iter().map(|caption| box_width(caption)).collect());
    let xs = layout.positions();

    let mut content = String::new();
    for arc in &layout.arcs {
        let is_chosen = is_kept[arc[0]] && is_kept[arc[arc.len() - 1]];
        content += &svg::path("edge arc", is_chosen, true, &layout.route(arc, &xs));
    }
    let Roles { asked, observed, .. } = Roles::of(program);
    let observed = observed.concat();
    for (node, caption) in captions.iter().enumerate() {
        let role = if asked.contains(&node) {
            " class=\"query\""
        } else if observed.contains(&node) {
            " class=\"evidence\""
        } else {
            ""
        };
        _ = write!(
            content,
            "<g{role} transform=\"translate({:.0} {})\">{}</g>",
            xs[node],
            layout.top(node),
            text_box(caption, names[node], is_kept[node])
        );
    }

    let frame = layout.frame(&xs);
    // A wide drawing shrinks to the window, but only as far as its names can be read.
    let attributes = format!(
        "aria-label=\"The network\" class=\"fit\" style=\"min-width:{:.0}px\"",
        0.7 * frame.width
    );
    let drawing = svg::drawing("network", &attributes, frame, &content);
    let (open, kept) = (
        if names.len() <= OPEN_NODES { " open" } else { "" },
        is_kept.iter().filter(|&&kept| kept).count(),
    );
    let caption = if slice.is_some() {
        format!("{kept} of {} nodes are <span class=\"key chosen\">kept</span>", names.len())
    } else {
        counted(kept, "node")
    };
    let evidence = if observed.is_empty() {
        ""
    } else {
        " and the <span class=\"key evidence\">evidence</span>"
    };
    format!(
        "<section>\n<h2>Network</h2>\n<details{open}><summary>{caption}, with the \
         <span class=\"key query\">query</span>{evidence} marked</summary>\n\
         <div class=\"drawing\" tabindex=\"0\">{drawing}</div>\n</details>\n</section>\n"
    )
}

/// Each child with each of its parents.
fn arcs(parents: &[Vec<usize>]) -> impl Iterator<Item = (usize, usize)> {
    let families = parents.iter().enumerate();
    families.flat_map(|(child, all)| all.iter().map(move |&parent| (child, parent)))
}

/// Each node as high as its parents allow, and then as low as its children do.
fn layers(parents: &[Vec<usize>]) -> Vec<usize> {
    let mut children = vec![Vec::new(); parents.len()];
    for (child, parent) in arcs(parents) {
        children[parent].push(child);
    }
    let mut waiting: Vec<usize> = parents.iter().map(Vec::len).collect();
    let mut order: Vec<usize> = (0..parents.len()).filter(|&node| waiting[node] == 0).collect();
    let (mut layers, mut done) = (vec![0; parents.len()], 0);
    while let Some(&node) = order.get(done) {
        for &child in &children[node] {
            layers[child] = layers[child].max(layers[node] + 1);
            waiting[child] -= 1;
            if waiting[child] == 0 {
                order.push(child);
            }
        }
        done += 1;
    }
    for &node in order.iter().rev() {
        layers[node] =
            children[node].iter().map(|&child| layers[child] - 1).min().unwrap_or(layers[node]);
    }
    layers
}

impl Layout {
    fn of(parents: &[Vec<usize>], widths: Vec<f64>) -> Layout {
        let mut layout = Layout {
            layers: layers(parents),
            widths,
            neighbours: vec![Vec::new(); parents.len()],
            arcs: Vec::new(),
        };
        for (child, parent) in arcs(parents) {
            let mut arc = vec![parent];
            for layer in layout.layers[parent] + 1..layout.layers[child] {
                arc.push(layout.layers.len());
                layout.layers.push(layer);
                layout.widths.push(PASSAGE);
                layout.neighbours.push(Vec::new());
            }
            arc.push(child);
            for pair in arc.windows(2) {
                layout.neighbours[pair[0]].push(pair[1]);
                layout.neighbours[pair[1]].push(pair[0]);
            }
            layout.arcs.push(arc);
        }
        layout
    }

    fn top(&self, node: usize) -> f64 {
        self.layers[node] as f64 * ROW
    }

    /// The curve of `arc`, where `xs` are the [`positions`](Layout::positions).
    fn route(&self, arc: &[usize], xs: &[f64]) -> String {
        let (parent, child) = (arc[0], arc[arc.len() - 1]);
        let mut route = format!("M{:.0} {}", xs[parent], self.top(parent) + NODE_HEIGHT);
        for pair in arc.windows(2) {
            let (from, y) = (xs[pair[0]], self.top(pair[1]));
            let (x, end) = if pair[1] == child {
                // Arcs into one node are spread along its top, so that their heads do not overlap.
                let reach = self.widths[child] / 2.0 - 8.0;
                (xs[child] + ((from - xs[child]) / 8.0).clamp(-reach, reach), y)
            } else {
                (xs[pair[1]], y + NODE_HEIGHT)
            };
            _ = write!(
                route,
                "C{from:.0} {} {x:.0} {} {x:.0} {}V{end}",
                y - 20.0,
                y - 24.0,
                y - 7.0
            );
        }
        route
    }

    /// A frame around all nodes and arcs.
    fn frame(&self, xs: &[f64]) -> Frame {
        let (mut left, mut right, mut lowest) = (f64::MAX, f64::MIN, 0.0);
        for (node, x) in xs.iter().enumerate() {
            let reach = self.widths[node] / 2.0 + 6.0;
            left = left.min(x - reach);
            right = right.max(x + reach);
            lowest = self.top(node).max(lowest);
        }
        Frame { left, width: right - left, height: lowest + NODE_HEIGHT + 8.0 }
    }

    /// Moves each node towards the mean of its neighbours, sweeping down and up, and keeps each row
    /// apart.
    fn positions(&self) -> Vec<f64> {
        let mut rows = vec![Vec::new(); self.layers.iter().max().map_or(0, |deepest| deepest + 1)];
        for (node, &layer) in self.layers.iter().enumerate() {
            rows[layer].push(node);
        }
        let mut xs = vec![0.0; self.layers.len()];
        for sweep in 0..SWEEPS {
            for row in &mut rows {
                // Only the layer just placed pulls, but in the last two sweeps both sides do.
                let pulls = |node: usize, other: usize| {
                    sweep + 2 >= SWEEPS
                        || (self.layers[other] < self.layers[node]) == (sweep % 2 == 0)
                };
                for &node in row.iter() {
                    let pulling: Vec<f64> = self.neighbours[node]
                        .iter()
                        .filter(|&&other| pulls(node, other))
                        .map(|&other| xs[other])
                        .collect();
                    if !pulling.is_empty() {
                        xs[node] = pulling.iter().sum::<f64>() / pulling.len() as f64;
                    }
                }
                row.sort_by(|&a, &b| xs[a].total_cmp(&xs[b]));
                self.spread(row, &mut xs);
            }
            rows.reverse();
        }
        xs
    }

    /// The mean of pushing overlapping nodes to the right and of pushing them to the left.
    fn spread(&self, row: &[usize], xs: &mut [f64]) {
        let distance =
            |place: usize| (self.widths[row[place - 1]] + self.widths[row[place]]) / 2.0 + GAP;
        let mut right: Vec<f64> = row.iter().map(|&node| xs[node]).collect();
        let mut left = right.clone();
        for place in 1..row.len() {
            right[place] = right[place].max(right[place - 1] + distance(place));
        }
        for place in (1..row.len()).rev() {
            left[place - 1] = left[place - 1].min(left[place] - distance(place));
        }
        for (place, &node) in row.iter().enumerate() {
            xs[node] = (left[place] + right[place]) / 2.0;
        }
    }
}
