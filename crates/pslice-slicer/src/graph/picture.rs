//! The slice graph of a whole program, for drawing (Figure 9).

use std::collections::BTreeMap;

use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;
use pslice_expectation::Store;
use pslice_syntax::{ExprId, Portion, Program, StatementId, View, deeper};
use pslice_vcgen::rules::Vcgen;

use super::{BlockGraph, Shortcut};
use crate::labels::tuple_text;

/// The labelled control flow graph of a program, with shortcuts over what can be removed.
#[derive(Clone, Debug)]
pub struct SliceGraph(DiGraph<GraphNode, GraphEdge>);

/// A node of a [`SliceGraph`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GraphNode {
    /// What it stands for.
    pub role: NodeRole,
    /// Its caption.
    pub text: String,
    /// Whether the least path goes through it.
    pub is_chosen: bool,
}

/// What a [`GraphNode`] stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum NodeRole {
    /// The start of the program.
    Start,
    /// The end of the program.
    End,
    /// An atomic statement, or the start of a compound one.
    In(StatementId),
    /// The end of a compound statement.
    Out(StatementId),
    /// The `skip` that replaces the whole of a statement's block with this index, or of the
    /// program.
    Skip(Option<(StatementId, usize)>),
}

/// An edge of a [`SliceGraph`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GraphEdge {
    /// The expectation that holds there. A shortcut has none.
    pub label: Option<String>,
    /// The block that it lies in, unless that is the program's own.
    pub block: Option<(StatementId, usize)>,
    /// The places in that block that it leaves and enters. Place `j` lies before statement `j`,
    /// from 0.
    pub places: (usize, usize),
    /// Whether the least path takes it.
    pub is_chosen: bool,
}

impl SliceGraph {
    /// The nodes. Edges refer to them by their position here.
    pub fn nodes(&self) -> impl Iterator<Item = &GraphNode> {
        self.0.node_weights()
    }

    /// The edges, each with the positions of the nodes that it leaves and enters.
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize, &GraphEdge)> {
        self.0
            .edge_references()
            .map(|edge| (edge.source().index(), edge.target().index(), edge.weight()))
    }
}

struct Painter<'a, 'p> {
    vcgen: &'a mut Vcgen<'p>,
    kept: Portion,
    graph: DiGraph<GraphNode, GraphEdge>,
}

impl BlockGraph {
    /// The picture of a whole program's graph.
    pub fn picture(&self, vcgen: &mut Vcgen) -> SliceGraph {
        let mut kept = Portion::whole(vcgen.program);
        self.cut(vcgen.program, &mut kept, &mut Vec::new());
        let mut painter = Painter { vcgen, kept, graph: DiGraph::new() };
        let ends = [(NodeRole::Start, "start"), (NodeRole::End, "end")]
            .map(|(role, text)| painter.node(role, text.into(), true));
        painter.block(self, None, ends);
        SliceGraph(painter.graph)
    }
}

impl Painter<'_, '_> {
    fn node(&mut self, role: NodeRole, text: String, is_chosen: bool) -> NodeIndex {
        self.graph.add_node(GraphNode { role, text, is_chosen })
    }

    fn block(
        &mut self,
        graph: &BlockGraph,
        block: Option<(StatementId, usize)>,
        [start, end]: [NodeIndex; 2],
    ) {
        // Place j lies between `outs[j]` and `ins[j]`.
        let (mut outs, mut ins) = (vec![start], Vec::new());
        for (&statement, blocks) in graph.statements.iter().zip(&graph.inner) {
            let [first, last] = deeper(|| self.statement(statement, blocks));
            ins.push(first);
            outs.push(last);
        }
        ins.push(end);

        for (place, label) in graph.labels.iter().enumerate() {
            let is_chosen = self.graph[outs[place]].is_chosen && self.graph[ins[place]].is_chosen;
            let label = Some(tuple_text(&mut self.vcgen.store, label, Store::abridged));
            self.graph.add_edge(
                outs[place],
                ins[place],
                GraphEdge { label, block, places: (place, place), is_chosen },
            );
        }
        for ((from, to), is_chosen) in self.shortcuts(graph, self.graph[start].is_chosen) {
            let edge = GraphEdge { label: None, block, places: (from, to), is_chosen };
            let mut source = outs[from];
            if (from, to) == (0, graph.statements.len()) {
                source = self.node(NodeRole::Skip(block), "skip".into(), is_chosen);
                self.graph.add_edge(start, source, edge.clone());
            }
            self.graph.add_edge(source, ins[to], edge);
        }
    }

    /// The places that each shortcut of a block joins, and whether the least path takes it.
    fn shortcuts(&self, graph: &BlockGraph, is_entered: bool) -> BTreeMap<(usize, usize), bool> {
        let mut shortcuts = BTreeMap::new();
        for Shortcut { over, .. } in &graph.shortcuts {
            shortcuts.insert((over.start, over.end), false);
        }
        if !is_entered {
            return shortcuts;
        }
        // Shortcuts that follow each other on the path are one, as entailment is transitive.
        let end = graph.statements.len();
        let kept_places = (0..end).filter(|&place| self.kept.keeps(graph.statements[place]));
        let mut from = 0;
        for to in kept_places.chain([end]) {
            if from < to {
                shortcuts.insert((from, to), true);
            }
            from = to + 1;
        }
        shortcuts
    }

    /// Draws a statement, and gives its first and its last node.
    fn statement(&mut self, id: StatementId, blocks: &[BlockGraph]) -> [NodeIndex; 2] {
        let (opening, closing) = captions(self.vcgen.program, id);
        let first = self.node(NodeRole::In(id), opening, self.kept.keeps(id));
        if blocks.is_empty() {
            return [first; 2];
        }
        let last = self.node(NodeRole::Out(id), closing.into(), self.kept.keeps(id));
        for (index, block) in blocks.iter().enumerate() {
            self.block(block, Some((id, index)), [first, last]);
        }
        [first, last]
    }
}

/// The captions of a statement's first node and, if it has blocks, of its last.
fn captions(program: &Program, id: StatementId) -> (String, &'static str) {
    let written = |expr: ExprId| {
        let words = program.source().snippet(program[expr].span).split_whitespace();
        words.collect::<Vec<_>>().join(" ")
    };
    match View::from(&program[id]) {
        View::For(rounds) => {
            let last = rounds.values().next_back().unwrap_or_else(|| rounds.low.clone());
            (format!("for {} in {}..{last}", program[rounds.index].spelling(), rounds.low), "od")
        }
        View::If(guard) => (format!("if ({})", written(guard)), "fi"),
        View::While(guard, _) => (format!("while ({})", written(guard)), "od"),
        View::Adversary => ("if []".to_owned(), "fi"),
        View::Choice(weights) => {
            // Both weights of `{..} [P] {..}` are written as the one P.
            let mut weights = weights.to_vec();
            weights.dedup_by_key(|weight| program[*weight].span);
            let weights: Vec<String> = weights.into_iter().map(written).collect();
            (format!("pif ({})", weights.join(", ")), "fip")
        }
        View::Skip
        | View::Assert(_)
        | View::Tick { .. }
        | View::Assign(_)
        | View::Uniform(..)
        | View::Bernoulli(..)
        | View::Observe(_) => (program.statement_text(id), ""),
    }
}
