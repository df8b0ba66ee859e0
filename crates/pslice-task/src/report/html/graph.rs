//! The slice graph as SVG. A block is a column, the arms of a branch stand side by side, and
//! shortcuts run down the left of their block.

use std::collections::HashMap;
use std::fmt::Write;

use pslice_slicer::{GraphEdge, GraphNode, NodeRole, SliceGraph};
use pslice_syntax::{Portion, Program, StatementId, counted};

use super::escape::escape;
use super::svg::{self, Frame, NODE_HEIGHT, box_width, text_box};
use crate::report::text::{filled, shortened};

/// In a program with more statements than this, only the outermost are drawn.
const MAX_NESTED: usize = 120;
/// In a block with more shortcuts than this, only those on the least path are drawn.
const MAX_SHORTCUTS: usize = 12;

/// The width of a character in a label, and the height of a line.
const LABEL_CHARACTER: f64 = 6.7;
const LABEL_LINE: f64 = 14.0;
/// The most characters in a line of a label, and the most lines.
const LABEL_WIDTH: usize = 34;
const LABEL_LINES: usize = 4;
/// The height in which the arms of a branch part, and that in which they meet again.
const FORK: f64 = 22.0;
/// The space between two shortcuts that run side by side.
const LANE: f64 = 12.0;
/// The space between two arms.
const GUTTER: f64 = 18.0;

/// A statement with the index of one of its blocks, or `None` for the program's own block.
type BlockId = Option<(StatementId, usize)>;

/// A drawing that hangs from the point (0, 0), and ends at (0, height).
#[derive(Default)]
struct Figure {
    svg: String,
    /// How far it reaches to each side. Neither is negative.
    left: f64,
    right: f64,
    height: f64,
}

impl Figure {
    fn place(&mut self, part: Figure, x: f64, y: f64) {
        _ = write!(self.svg, "<g transform=\"translate({x:.0} {y:.0})\">{}</g>", part.svg);
        (self.left, self.right) = (self.left.max(part.left - x), self.right.max(part.right + x));
        self.height = self.height.max(y + part.height);
    }

    fn append(&mut self, part: Figure) {
        self.place(part, 0.0, self.height);
    }

    fn path(&mut self, class: &str, is_chosen: bool, has_arrow: bool, route: &str) {
        self.svg += &svg::path(class, is_chosen, has_arrow, route);
    }
}

struct Layout<'a> {
    program: &'a Program,
    nodes: HashMap<NodeRole, &'a GraphNode>,
    edges: HashMap<BlockId, Vec<&'a GraphEdge>>,
    kept: Portion,
    is_folded: bool,
}

pub fn section(program: &Program, graph: &SliceGraph) -> String {
    let nodes: HashMap<_, _> = graph.nodes().map(|node| (node.role, node)).collect();
    let mut edges = HashMap::<_, Vec<_>>::new();
    for (_, _, edge) in graph.edges() {
        edges.entry(edge.block).or_default().push(edge);
    }
    let kept = Portion::keeping(
        program,
        program.statements().filter(|&id| nodes[&NodeRole::In(id)].is_chosen),
    );
    let layout =
        Layout { program, nodes, edges, kept, is_folded: program.statements().len() > MAX_NESTED };

    let mut figure = layout.node(NodeRole::Start);
    figure.append(layout.block(None, program.body(), true));
    figure.append(layout.node(NodeRole::End));
    let axis = figure.left + 8.0;
    let frame =
        Frame { left: -axis, width: axis + figure.right + 8.0, height: figure.height + 8.0 };
    let drawing = svg::drawing("graph", "aria-label=\"The slice graph\"", frame, &figure.svg);
    let (open, folded) = if layout.is_folded {
        ("", " Branches are folded, as the program is long.")
    } else {
        (" open", "")
    };
    format!(
        "<section>\n<h2>Slice graph</h2>\n<details{open}>\
         <summary>The least path keeps {}</summary>\n\
         <p class=\"hint\">Each edge carries the expectation that holds there. <span class=\"key \
         shortcut\">Shortcuts</span> bypass what can go, and \
         the <span class=\"key chosen\">least path</span> is the slice by <code>--method \
         graph</code>.{folded}</p>\n\
         <div class=\"drawing\" tabindex=\"0\" data-axis=\"{axis:.0}\">{drawing}</div>\n\
         </details>\n</section>\n",
        counted(layout.kept.size(program), "statement"),
    )
}

fn boxed(text: &str, is_chosen: bool) -> Figure {
    let short = shortened(text, 40);
    let half = box_width(&short) / 2.0;
    Figure {
        svg: text_box(&short, &shortened(text, 400), is_chosen),
        left: half,
        right: half,
        height: NODE_HEIGHT,
    }
}

/// The label broken before its terms where it can be, and cut when it is long.
fn label_lines(label: &str) -> Vec<String> {
    let pieces = label.replace(" + ", "\n+ ").replace(", ", ",\n");
    let words = pieces.lines().flat_map(|piece| {
        if piece.chars().count() > LABEL_WIDTH { piece.split(' ').collect() } else { vec![piece] }
    });
    let mut lines = filled(words, LABEL_WIDTH);
    if lines.len() > LABEL_LINES {
        lines.truncate(LABEL_LINES);
        lines[LABEL_LINES - 1] += " …";
    }
    lines.iter().map(|line| shortened(line, LABEL_WIDTH + 2)).collect()
}

impl Layout<'_> {
    fn node(&self, role: NodeRole) -> Figure {
        boxed(&self.nodes[&role].text, self.nodes[&role].is_chosen)
    }

    fn edge(edge: &GraphEdge, has_arrow: bool) -> Figure {
        let label = edge.label.as_deref().unwrap_or_default();
        let lines = label_lines(label);
        let widest = lines.iter().map(|line| line.chars().count()).max().unwrap_or(0);
        let mut figure = Figure {
            right: 10.0 + widest as f64 * LABEL_CHARACTER,
            height: 28.0 + lines.len() as f64 * LABEL_LINE,
            ..Figure::default()
        };
        figure.path("edge", edge.is_chosen, has_arrow, &format!("M0 0V{}", figure.height));
        _ = write!(figure.svg, "<text class=\"label\"><title>{}</title>", escape(label));
        for (row, line) in lines.iter().enumerate() {
            _ = write!(
                figure.svg,
                "<tspan x=\"9\" y=\"{}\">{}</tspan>",
                23.0 + row as f64 * LABEL_LINE,
                escape(line)
            );
        }
        figure.svg += "</text>";
        figure
    }

    /// A column of statements with its shortcuts. Its last edge has an arrow if it `ends_at_node`.
    fn block(&self, id: BlockId, statements: &[StatementId], ends_at_node: bool) -> Figure {
        let (flow, mut shortcuts): (Vec<&GraphEdge>, Vec<&GraphEdge>) =
            self.edges[&id].iter().partition(|edge| edge.label.is_some());
        // For each place, the heights at which its edge starts and ends.
        let (mut figure, mut places) = (Figure::default(), Vec::new());
        for (place, edge) in flow.iter().enumerate() {
            let top = figure.height;
            figure.append(Layout::edge(edge, place < statements.len() || ends_at_node));
            places.push((top, figure.height));
            if let Some(&statement) = statements.get(place) {
                figure.append(self.statement(statement));
            }
        }

        // A shortcut over the whole block is two edges, with a `skip` between them.
        shortcuts.dedup_by_key(|edge| edge.places);
        if shortcuts.len() > MAX_SHORTCUTS {
            shortcuts.retain(|edge| edge.is_chosen);
        }
        // Each runs to the left of the earlier ones that it overlaps, so the short ones come first.
        shortcuts.sort_by_key(|edge| {
            (edge.places == (0, statements.len()), edge.is_chosen, edge.places.1 - edge.places.0)
        });
        let (inner_left, mut lanes) = (figure.left, Vec::<((usize, usize), f64)>::new());
        for edge in shortcuts {
            let (from, to) = edge.places;
            let skip =
                (edge.places == (0, statements.len())).then(|| boxed("skip", edge.is_chosen));
            let crossed = lanes
                .iter()
                .filter(|((first, last), _)| *first <= to && from <= *last)
                .map(|(_, lane)| *lane);
            let lane = crossed.fold(inner_left, f64::max)
                + LANE
                + skip.as_ref().map_or(0.0, |skip| skip.left);
            let (start, end) = (places[from].0, places[to].1);
            let route = format!(
                "M0 {start}v4q0 6 -6 6H{}q-6 0 -6 6V{}q0 6 6 6H-6q6 0 6 6V{end}",
                6.0 - lane,
                end - 24.0
            );
            figure.path("shortcut", edge.is_chosen, to < statements.len() || ends_at_node, &route);
            figure.left = figure.left.max(lane);
            if let Some(skip) = skip {
                figure.place(skip, -lane, (start + end - NODE_HEIGHT) / 2.0);
            }
            lanes.push((edge.places, lane));
        }
        figure
    }

    fn statement(&self, id: StatementId) -> Figure {
        let (blocks, is_chosen) = (&self.program[id].blocks, self.kept.keeps(id));
        if blocks.is_empty() {
            return self.node(NodeRole::In(id));
        }
        if self.is_folded {
            return boxed(&super::source::caption(self.program, id, &self.kept), is_chosen);
        }
        // A `for` has a second, empty block, which no edge enters.
        let arms: Vec<Figure> = (0..blocks.len())
            .filter(|&index| self.edges.contains_key(&Some((id, index))))
            .map(|index| self.block(Some((id, index)), &blocks[index].statements, false))
            .collect();
        let mut axes = vec![0.0];
        for pair in arms.windows(2) {
            axes.push(axes[axes.len() - 1] + pair[0].right + GUTTER + pair[1].left);
        }
        let centre = axes[axes.len() - 1] / 2.0;
        let bottom = NODE_HEIGHT + FORK + arms.iter().map(|arm| arm.height).fold(0.0, f64::max);

        let mut figure = self.node(NodeRole::In(id));
        for (arm, axis) in arms.into_iter().zip(axes) {
            let (x, top, middle) =
                ((axis - centre).round(), NODE_HEIGHT + FORK, NODE_HEIGHT + FORK / 2.0);
            figure.path("edge", is_chosen, false, &format!("M0 {NODE_HEIGHT}V{middle}H{x}V{top}"));
            figure.path(
                "edge",
                is_chosen,
                true,
                &format!("M{x} {}V{}H0V{}", top + arm.height, bottom + 4.0, bottom + FORK),
            );
            figure.place(arm, x, top);
        }
        figure.place(self.node(NodeRole::Out(id)), 0.0, bottom + FORK);
        figure
    }
}
