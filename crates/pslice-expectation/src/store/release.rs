//! Freeing the diagrams that a long computation has left behind.
//!
//! The store does not know who holds an id. But nobody can hold one that was made after a mark,
//! other than the computation that set it, and that computation knows which one it still needs.

use std::rc::Rc;

use pslice_number::Number;

use crate::arena::{Extent, Shape, Subject};
use crate::store::Memo;
use crate::store::arithmetic::Cache;
use crate::store::diagram::Edges;
use crate::{Expectation, Polynomial, Result, Store};

/// A point in the life of a store.
#[derive(Clone, Copy)]
pub struct Mark {
    extent: Extent,
    /// The numbers of atoms, subjects and substitutions. These hold ids, and are never freed.
    definitions: [usize; 3],
    /// The bytes that outlived the last release.
    live_bytes: usize,
}

impl Mark {
    /// The present point of `store`.
    pub fn of(store: &Store) -> Mark {
        let definitions =
            [store.atoms.count(), store.subjects.count(), store.substitutions.count()];
        Mark { extent: store.arena.extent(), definitions, live_bytes: 0 }
    }

    /// If much has been made since the mark, frees all of it but `kept`, and gives the new id of that.
    /// The caller must then forget every other id that the mark does not spare.
    pub fn release(&mut self, store: &mut Store, kept: Expectation) -> Result<Option<Expectation>> {
        let now = Mark::of(store);
        if now.definitions != self.definitions {
            *self = now;
        }
        // Each release goes over the table of all nodes, and copies those that it keeps.
        let worthwhile = store.tuning().garbage_bytes + self.extent.bytes / 4 + 4 * self.live_bytes;
        if now.extent.bytes - self.extent.bytes <= worthwhile {
            return Ok(None);
        }
        let mut nodes = store.nodes_of(kept);
        store.spend(nodes.len())?;
        nodes.retain(|&node| !self.spares(node));
        // A node is younger than its children, so in this order they are restored before it.
        nodes.sort();
        let saved = Vec::from_iter(nodes.iter().map(|&node| store.save(node)));

        store.arena.truncate(self.extent);
        store.cache = Cache::default();
        store.substitutions.forget_results();
        let mut new_ids = Memo::<Expectation>::default();
        for (old, saved) in nodes.into_iter().zip(saved) {
            let new = match saved {
                Saved::Constant(value) => store.arena.constant(value),
                Saved::Polynomial(polynomial, bits) => {
                    store.arena.leaf(Rc::unwrap_or_clone(polynomial), bits)
                }
                Saved::Split(subject, mut edges) => {
                    for edge in &mut edges {
                        edge.child = new_ids.get(&edge.child).copied().unwrap_or(edge.child);
                    }
                    store.split(subject, &edges)
                }
            };
            new_ids.insert(old, new);
        }
        self.live_bytes = store.arena.bytes() - self.extent.bytes;
        tracing::debug!(self.live_bytes, "old diagrams are freed");
        Ok(Some(new_ids.get(&kept).copied().unwrap_or(kept)))
    }

    /// Whether `expectation` is older than the mark, and so is never freed by it.
    pub fn spares(&self, expectation: Expectation) -> bool {
        self.extent.holds(expectation)
    }
}

/// A node, apart from the arena.
enum Saved {
    Constant(Number),
    Polynomial(Rc<Polynomial>, u64),
    Split(Subject, Edges),
}

impl Store {
    fn save(&self, id: Expectation) -> Saved {
        let node = self.node(id);
        match node.shape {
            Shape::Constant(index) => Saved::Constant(self.arena.number(index).clone()),
            Shape::Polynomial(_) => Saved::Polynomial(self.polynomial(id), node.bits),
            Shape::Split { subject, .. } => Saved::Split(subject, self.edges(id).into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Mark;
    use crate::tuning::Tuning;
    use crate::{Domain, Limits, Result, Store};

    #[test]
    fn what_is_kept_and_what_is_older_keep_their_meaning() -> Result<()> {
        let store = &mut Store::new(Limits { tuning: &Tuning::TINY, ..Limits::default() });
        let x = store.declare("x", Domain::integers(None, None), 0);
        let x = store.variable(x)?;
        let older = store.positive(x)?;
        let (mut mark, mut sum) = (Mark::of(store), x);
        let mut releases = 0;
        for _ in 0..50 {
            sum = store.add(sum, older)?;
            if let Some(moved) = mark.release(store, sum)? {
                (sum, releases) = (moved, releases + 1);
            }
        }
        assert!(releases > 1);
        let fifty = store.constant(50.into());
        let gain = store.mul(older, fifty)?;
        assert_eq!(store.add(x, gain)?, sum);
        assert_eq!(store.text(older, 80).as_deref(), Some("[x > 0]"));
        Ok(())
    }
}
