//! The slice graph and its least path (Section 7).

mod picture;
mod shortcuts;

use std::rc::Rc;

use petgraph::algo::astar;
use petgraph::graph::{DiGraph, NodeIndex};
use pslice_syntax::{Portion, StatementId, deeper};
use pslice_vcgen::{Labelling, Obligation, Result};

pub use self::picture::{GraphEdge, GraphNode, NodeRole, SliceGraph};
use self::shortcuts::Targets;
use crate::labels::{Claims, Local, Tuple};
use crate::prover::Prover;

/// The size in the upper half, and the number of compound statements in the lower.
pub(crate) type Weight = u64;
pub(crate) const ATOMIC: Weight = 1 << 32;
pub(crate) const COMPOUND: Weight = 1;

/// Which shortcuts are looked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wanted {
    /// Only those that a least path can use.
    Useful,
    All,
}

/// An edge that bypasses the statements of a block from one place up to another.
pub(crate) struct Shortcut {
    from: usize,
    to: usize,
    /// The entailments that allow it.
    because: Rc<Claims>,
    is_chosen: bool,
}

/// The slice graph of one block, with its least path.
#[derive(Default)]
pub(crate) struct BlockGraph {
    statements: Vec<StatementId>,
    labels: Vec<Tuple>,
    /// The graphs of each statement's blocks. Left empty where no path would enter them.
    inner: Vec<Vec<BlockGraph>>,
    shortcuts: Vec<Shortcut>,
    weight: Weight,
}

impl Drop for BlockGraph {
    /// A long `else if` chain nests too deeply for the drop that the compiler would write.
    fn drop(&mut self) {
        deeper(|| self.inner.clear());
    }
}

/// The outermost statements that a path bypasses, each with the entailments that allow it.
pub(crate) type Bypassed = Vec<(StatementId, Rc<Claims>)>;

impl BlockGraph {
    /// Takes what the least path bypasses out of `portion`.
    pub fn cut(
        &self,
        program: &pslice_syntax::Program,
        portion: &mut Portion,
        bypassed: &mut Bypassed,
    ) {
        for shortcut in self.shortcuts.iter().filter(|shortcut| shortcut.is_chosen) {
            for &statement in &self.statements[shortcut.from..shortcut.to] {
                portion.remove(program, statement);
                bypassed.push((statement, shortcut.because.clone()));
            }
        }
        for (&statement, blocks) in self.statements.iter().zip(&self.inner) {
            if portion.keeps(statement) {
                blocks.iter().for_each(|block| deeper(|| block.cut(program, portion, bypassed)));
            }
        }
    }

    /// Marks the shortcuts on the least path. `weights` are those of the statements, innermost branches first.
    fn choose_least_path(&mut self, weights: &[Weight]) {
        let mut paths = DiGraph::<(), Weight>::new();
        paths.extend_with_edges(
            weights
                .iter()
                .enumerate()
                .map(|(place, &weight)| (place as u32, place as u32 + 1, weight)),
        );
        paths.extend_with_edges(
            self.shortcuts.iter().map(|shortcut| (shortcut.from as u32, shortcut.to as u32, 0)),
        );
        let end = NodeIndex::new(weights.len());
        let Some((weight, path)) =
            astar(&paths, NodeIndex::new(0), |node| node == end, |edge| *edge.weight(), |_| 0)
        else {
            return;
        };
        self.weight = weight;
        for shortcut in &mut self.shortcuts {
            let step = path.binary_search(&NodeIndex::new(shortcut.from));
            shortcut.is_chosen = step.is_ok_and(|step| path[step + 1].index() == shortcut.to);
        }
    }
}

impl Prover<'_> {
    /// The slice graph of the labelling's portion.
    pub fn slice_graph(
        &mut self,
        labelling: &mut Labelling,
        obligations: &[Obligation],
        wanted: Wanted,
    ) -> Result<BlockGraph> {
        let _span = tracing::info_span!("graph").entered();
        let holds_pin = Portion::keeping(self.program(), []);
        let mut builder = Builder { prover: self, labelling, holds_pin, wanted };
        builder.block(builder.prover.program().body(), &Local::obliged(obligations.to_vec()))
    }
}

struct Builder<'a, 'p> {
    prover: &'a mut Prover<'p>,
    labelling: &'a mut Labelling,
    holds_pin: Portion,
    wanted: Wanted,
}

impl Builder<'_, '_> {
    /// Definition 7.2: the statements from one place up to another can be bypassed when the label at the
    /// first entails the label at the second. At the start, the local pre-expectation stands for the label.
    fn block(&mut self, block: &[StatementId], local: &Local) -> Result<BlockGraph> {
        let statements = self.labelling.portion.of(block);
        let labels = self.prover.labels(self.labelling, &statements, local)?;
        let (mut inner, mut weights, mut shortcuts) = (Vec::new(), Vec::new(), Vec::new());
        let mut targets = Targets::new(local, &labels, self.wanted);
        for (place, &statement) in statements.iter().enumerate().rev() {
            let is_idle = labels[place] == labels[place + 1] && !self.holds_pin.keeps(statement);
            let blocks = match is_idle && self.wanted == Wanted::Useful {
                true => Vec::new(),
                false => deeper(|| self.blocks_of(statement, local, &labels[place + 1]))?,
            };
            let written = &self.prover.program()[statement];
            let own = if written.counts() {
                ATOMIC
            } else {
                COMPOUND * Weight::from(!written.blocks.is_empty())
            };
            let weight = own + blocks.iter().map(|block| block.weight).sum::<Weight>();
            shortcuts.extend(targets.step_back(
                self.prover,
                place,
                weight,
                self.holds_pin.keeps(statement),
            )?);
            inner.push(blocks);
            weights.push(weight);
        }
        inner.reverse();
        weights.reverse();
        let mut graph =
            BlockGraph { statements, labels, inner, shortcuts, weight: weights.iter().sum() };
        if !graph.shortcuts.is_empty() {
            graph.choose_least_path(&weights);
        }
        Ok(graph)
    }

    fn blocks_of(
        &mut self,
        statement: StatementId,
        outer: &Local,
        after: &Tuple,
    ) -> Result<Vec<BlockGraph>> {
        let locals = self.prover.locals_within(self.labelling, statement, outer, after)?;
        let blocks = &self.prover.program()[statement].blocks;
        blocks
            .iter()
            .zip(&locals)
            .map(|(block, local)| self.block(&block.statements, local))
            .collect()
    }
}
