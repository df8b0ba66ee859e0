//! Leaves out of a network what says nothing.

use crate::tables::Table;
use crate::{Network, Node, chances};

impl Network {
    /// A network with the same joint distribution of the `wanted` nodes. It has no other node that is
    /// constant or leads to none of them, and no arc on which a table does not depend.
    pub fn reduced_to(mut self, wanted: &[usize]) -> Network {
        let (widths, mut constants) = (self.widths(), vec![None; self.nodes.len()]);
        for place in self.parents_first(wanted.iter().copied()) {
            let node = &mut self.nodes[place];
            for parent in node.parents.clone() {
                let cases: Vec<Node> = (0..widths[parent])
                    .map(|state| node.given(&widths, place, parent, state))
                    .collect();
                let is_alike = |case: &Node| {
                    case.rows()
                        .zip(cases[0].rows())
                        .all(|(a, b)| a == b || chances(a) == chances(b))
                };
                if let Some(state) =
                    constants[parent].or_else(|| cases.iter().all(is_alike).then_some(0))
                {
                    *node = cases[state].clone();
                }
            }
            let mut possible =
                (0..node.weights.len()).filter(|&state| node.weights[state].is_positive());
            constants[place] =
                possible.next().filter(|_| node.parents.is_empty() && possible.next().is_none());
        }

        let mut kept = self.parents_first(wanted.iter().copied());
        kept.sort();
        let renumbered = |&place: &usize| {
            let node = self.nodes[place].clone();
            let parents = node
                .parents
                .iter()
                .map(|parent| kept.partition_point(|other| other < parent))
                .collect();
            Node { parents, ..node }
        };
        Network::new(kept.iter().map(renumbered).collect())
    }
}

impl Node {
    /// This node, which stands at `place`, where `parent` has `state`.
    fn given(&self, widths: &[usize], place: usize, parent: usize, state: usize) -> Node {
        let table =
            Table { scope: [&self.parents[..], &[place]].concat(), entries: self.weights.clone() };
        let Table { mut scope, entries } = table.fixed(widths, parent, state);
        scope.pop();
        Node::new(self.name.clone(), self.states.clone(), scope, entries)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_constant_goes_into_its_children_unless_it_is_wanted() {
        let node = |parents: &[usize], weights: &[i64]| {
            let weights = weights.iter().map(|&weight| weight.into()).collect();
            Node::new(String::new(), vec![String::new(); 2], parents.to_vec(), weights)
        };
        let nodes =
            vec![node(&[], &[0, 1]), node(&[], &[1, 1]), node(&[0, 1], &[1, 0, 0, 1, 1, 2, 3, 4])];
        let network = Network::new(nodes);
        assert_eq!(
            network.clone().reduced_to(&[2]).nodes,
            [node(&[], &[1, 1]), node(&[0], &[1, 2, 3, 4])]
        );
        assert_eq!(network.reduced_to(&[0, 2]).nodes[2], node(&[1], &[1, 2, 3, 4]));
    }
}
