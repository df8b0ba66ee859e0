//! The slice graph and its least path (Section 7).

mod picture;
mod shortcuts;

use std::ops::Range;
use std::rc::Rc;

use petgraph::algo::astar;
use petgraph::graph::{DiGraph, NodeIndex};
use pslice_syntax::{Portion, Program, StatementId, deeper};
use pslice_vcgen::{Labelling, Obligation, Result};

pub use self::picture::{GraphEdge, GraphNode, NodeRole, SliceGraph};
use self::shortcuts::Targets;
use crate::labels::{Claims, Local, Tuple};
use crate::weight::Weight;
use pslice_check::Prover;

/// Which shortcuts are looked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wanted {
    /// Only those that a least path can use.
    Useful,
    All,
}

/// An edge that bypasses some statements of a block.
pub(crate) struct Shortcut {
    /// It leaves the place before the first of these statements, and enters that after the last.
    over: Range<usize>,
    /// The entailments that allow it.
    because: Rc<Claims>,
    is_chosen: bool,
}

/// The slice graph of one block, with its least path.
///
/// Place `j` of a block lies before its statement `j`, and has a tuple of labels. A path goes from
/// the first place to the last, through a statement at the cost of its weight, or for nothing by a
/// shortcut. The statements that any path goes through form a slice.
#[derive(Default)]
pub(crate) struct BlockGraph {
    statements: Vec<StatementId>,
    labels: Vec<Tuple>,
    /// The graphs of each statement's blocks. Left empty where no path would enter them.
    inner: Vec<Vec<BlockGraph>>,
    shortcuts: Vec<Shortcut>,
    /// Whether shortcuts from the first place start from a promise, and not from the first label.
    is_obliged: bool,
    /// That of the least path.
    weight: Weight,
}

impl Drop for BlockGraph {
    /// A long `else if` chain nests too deeply for the drop that the compiler would write.
    fn drop(&mut self) {
        deeper(|| self.inner.clear());
    }
}

/// Neighbouring statements that the least path bypasses together.
pub(crate) struct Bypass {
    pub statements: Vec<StatementId>,
    pub because: Rc<Claims>,
    /// Whether the entailments start from the block's promise.
    pub starts_from_promise: bool,
}

impl BlockGraph {
    /// The slice graph of the labelling's portion.
    pub fn of_program(
        prover: &mut Prover,
        labelling: &mut Labelling,
        obligations: &[Obligation],
        wanted: Wanted,
    ) -> Result<BlockGraph> {
        let _span = tracing::info_span!("graph").entered();
        let program = prover.program();
        let mut builder =
            Builder { prover, labelling, holds_pin: Portion::keeping(program, []), wanted };
        builder.block(program.body(), &Local::obliged(obligations.to_vec()))
    }

    /// Takes what the least path bypasses out of `portion`.
    pub fn cut(&self, program: &Program, portion: &mut Portion, bypasses: &mut Vec<Bypass>) {
        for shortcut in self.shortcuts.iter().filter(|shortcut| shortcut.is_chosen) {
            let statements = self.statements[shortcut.over.clone()].to_vec();
            statements.iter().for_each(|&statement| portion.remove(program, statement));
            let starts_from_promise = self.is_obliged && shortcut.over.start == 0;
            bypasses.push(Bypass {
                statements,
                because: shortcut.because.clone(),
                starts_from_promise,
            });
        }
        for (&statement, blocks) in self.statements.iter().zip(&self.inner) {
            if portion.keeps(statement) {
                blocks.iter().for_each(|block| deeper(|| block.cut(program, portion, bypasses)));
            }
        }
    }

    /// Marks the shortcuts on the least path. A statement's weight includes its blocks' least
    /// paths.
    fn choose_least_path(&mut self, weights: &[Weight]) {
        let through = (0..).zip(weights).map(|(place, &weight)| (place, place + 1, weight));
        let past = self
            .shortcuts
            .iter()
            .map(|Shortcut { over, .. }| (over.start as u32, over.end as u32, Weight::ZERO));
        let paths = DiGraph::<(), Weight>::from_edges(through.chain(past));
        let (start, end) = (NodeIndex::new(0), NodeIndex::new(weights.len()));
        let least =
            astar(&paths, start, |node| node == end, |edge| *edge.weight(), |_| Weight::ZERO);
        let Some((weight, path)) = least else { return };
        self.weight = weight;
        for shortcut in &mut self.shortcuts {
            let step = path.binary_search(&NodeIndex::new(shortcut.over.start));
            shortcut.is_chosen = step.is_ok_and(|step| path[step + 1].index() == shortcut.over.end);
        }
    }
}

struct Builder<'a, 'p> {
    prover: &'a mut Prover<'p>,
    labelling: &'a mut Labelling,
    /// The pinned statements, and those around them.
    holds_pin: Portion,
    wanted: Wanted,
}

impl Builder<'_, '_> {
    /// Definition 7.2: the statements from one place up to another can be bypassed when the label
    /// at the first entails the label at the second. At the start, the local pre-expectation stands
    /// for the label.
    fn block(&mut self, block: &[StatementId], local: &Local) -> Result<BlockGraph> {
        let statements = self.labelling.portion.of(block);
        let labels = local.labels(&mut self.prover.vcgen, self.labelling, &statements)?;
        let (mut inner, mut weights, mut shortcuts) = (Vec::new(), Vec::new(), Vec::new());
        let mut targets = Targets::new(self.prover, local, &labels, self.wanted);
        for (place, &statement) in statements.iter().enumerate().rev() {
            let is_pinned = self.holds_pin.keeps(statement);
            // A statement that changes no label is bypassed whole, so no least path enters it.
            let is_idle = labels[place] == labels[place + 1] && !is_pinned;
            let blocks = match is_idle && self.wanted == Wanted::Useful {
                true => Vec::new(),
                false => deeper(|| self.blocks_of(statement, local, &labels[place + 1]))?,
            };
            let inside: Weight = blocks.iter().map(|block| block.weight).sum();
            let weight = Weight::of(&self.prover.program()[statement]) + inside;
            shortcuts.extend(targets.step_back(self.prover, place, weight, is_pinned)?);
            inner.push(blocks);
            weights.push(weight);
        }
        inner.reverse();
        weights.reverse();
        let (is_obliged, weight) = (local.is_obliged(), weights.iter().copied().sum());
        let mut graph = BlockGraph { statements, labels, inner, shortcuts, is_obliged, weight };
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
        let locals = outer.within(&mut self.prover.vcgen, self.labelling, statement, after)?;
        let blocks = self.prover.program()[statement].blocks.iter().zip(&locals);
        blocks.map(|(block, local)| self.block(&block.statements, local)).collect()
    }
}
