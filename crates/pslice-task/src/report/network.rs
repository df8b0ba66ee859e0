//! A slice of a network, in terms of its nodes.

use std::fmt::Write;

use pslice_import::Network;
use pslice_network::Relevance;
use pslice_slicer::Slice;
use pslice_syntax::{Bound, Comparison, ExprId, ExprKind, Portion, Program, View, counted};

use super::text::listed;

/// The nodes that a claim mentions.
pub struct Roles {
    pub asked: Vec<usize>,
    /// Those of each part of the evidence.
    pub observed: Vec<Vec<usize>>,
    /// Those that are observed to have one state.
    fixed: Vec<usize>,
}

impl Roles {
    pub fn of(program: &Program) -> Roles {
        let nodes = |exprs: Vec<ExprId>| {
            let mentioned = program
                .mentioned(exprs)
                .into_iter()
                .filter(|&id| Some(id) != program.cost() && program[id].is_global());
            Vec::from_iter(mentioned.map(|id| id.index()))
        };
        let mut roles = Roles {
            asked: nodes(program.post().into_iter().collect()),
            observed: Vec::new(),
            fixed: Vec::new(),
        };
        for &id in program.body() {
            let View::Observe(guard) = View::from(&program[id]) else { continue };
            for condition in program.conjuncts(guard) {
                roles.observed.push(nodes(vec![condition]));
                if let ExprKind::Compare(Comparison::Equal, left, right) = program[condition].kind
                    && let (ExprKind::Variable(node), ExprKind::Symbol(_))
                    | (ExprKind::Symbol(_), ExprKind::Variable(node)) =
                        (&program[left].kind, &program[right].kind)
                {
                    roles.fixed.push(node.index());
                }
            }
        }
        roles
    }
}

/// Whether `portion` assigns each variable.
pub fn kept_nodes(program: &Program, portion: &Portion) -> Vec<bool> {
    let mut is_kept = vec![false; program.variables().len()];
    portion
        .kept()
        .flat_map(|id| program[id].targets())
        .for_each(|variable| is_kept[variable.index()] = true);
    is_kept
}

/// The nodes that keep some of their table, and those that do not.
pub struct Tally<'a> {
    pub kept: Vec<&'a str>,
    /// Each with its reason.
    pub dropped: Vec<(&'a str, &'static str)>,
}

impl<'a> Tally<'a> {
    pub fn of(network: &'a Network, program: &Program, portion: &Portion) -> Tally<'a> {
        let (is_kept, Roles { asked, observed, fixed }) =
            (kept_nodes(program, portion), Roles::of(program));
        let relevance = network.relevance(&[vec![asked], observed].concat(), &fixed);
        let mut tally = Tally { kept: Vec::new(), dropped: Vec::new() };
        for (place, node) in network.nodes.iter().enumerate() {
            let reason = match relevance[place] {
                _ if is_kept[place] => {
                    tally.kept.push(&node.name);
                    continue;
                }
                Relevance::NoPath => "no path to the query",
                Relevance::CutOff => "cut off by the evidence",
                _ if program.tolerance().is_some() => "within the tolerance",
                _ if program.bound() == Bound::Exact => "no effect on the value",
                _ => "the bound holds in each of its states",
            };
            tally.dropped.push((&node.name, reason));
        }
        tally
    }
}

/// The lines on nodes and entries.
pub fn summary(network: &Network, program: &Program, slice: &Slice) -> String {
    let (Tally { kept, mut dropped }, mut text) =
        (Tally::of(network, program, &slice.portion), String::new());
    let by_dependency =
        kept_nodes(program, &slice.dependency).into_iter().filter(|&is_kept| is_kept).count();
    _ = writeln!(
        text,
        "nodes: kept {} of {} (dependency slicing keeps {by_dependency})",
        kept.len(),
        network.nodes.len()
    );
    _ = writeln!(text, "  kept: {}", listed(program, &kept));
    dropped.sort_by_key(|&(_, reason)| reason);
    for group in dropped.chunk_by(|a, b| a.1 == b.1) {
        let names: Vec<&str> = group.iter().map(|&(name, _)| name).collect();
        _ = writeln!(text, "  dropped, {}: {}", group[0].1, listed(program, &names));
    }
    let entries =
        |portion: &Portion| portion.kept().filter(|&id| !program[id].targets().is_empty()).count();
    let [ours, all, theirs] =
        [&slice.portion, &Portion::whole(program), &slice.dependency].map(entries);
    text + &format!("table entries: kept {ours} of {all} (dependency slicing keeps {theirs})\n")
}

/// The line on a network that is written.
pub fn written(nodes: usize) -> String {
    format!(
        "the new network has {}, and meets the claim; it does not keep the probabilities of other queries\n",
        counted(nodes, "node")
    )
}
