//! Freeing the diagrams that a long computation has left behind.
//!
//! The store does not know who holds an id. But nobody can hold one that was made after a mark,
//! other than the computation that set it, and that computation knows which one it still needs.

use std::rc::Rc;

use pslice_number::Number;

use crate::arena::{Extent, Shape, Subject};
use crate::arithmetic::Cache;
use crate::diagram::Edges;
use crate::store::Memo;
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
    /// The present point.
    #[doc(hidden)]
    pub fn mark(&self) -> Mark {
        let definitions = [self.atoms.count(), self.subjects.count(), self.substitutions.count()];
        Mark { extent: self.arena.extent(), definitions, live_bytes: 0 }
    }

    /// If much has been made since `mark`, frees all of it but `kept`, and gives the new id of that.
    /// The caller must then forget every other id that `mark` does not spare.
    #[doc(hidden)]
    pub fn release(&mut self, mark: &mut Mark, kept: Expectation) -> Result<Option<Expectation>> {
        let now = self.mark();
        if now.definitions != mark.definitions {
            *mark = now;
        }
        // Each release goes over the table of all nodes, and copies those that it keeps.
        let worthwhile = self.tuning().garbage_bytes + mark.extent.bytes / 4 + 4 * mark.live_bytes;
        if now.extent.bytes - mark.extent.bytes <= worthwhile {
            return Ok(None);
        }
        let mut nodes = self.nodes_of(kept);
        self.spend(nodes.len())?;
        nodes.retain(|&node| !mark.spares(node));
        // A node is younger than its children, so in this order they are restored before it.
        nodes.sort();
        let saved = Vec::from_iter(nodes.iter().map(|&node| self.save(node)));

        self.arena.truncate(mark.extent);
        self.cache = Cache::default();
        self.substitutions.forget_results();
        let mut new_ids = Memo::<Expectation>::default();
        for (old, saved) in nodes.into_iter().zip(saved) {
            let new = match saved {
                Saved::Constant(value) => self.arena.constant(value),
                Saved::Polynomial(polynomial, bits) => {
                    self.arena.leaf(Rc::unwrap_or_clone(polynomial), bits)
                }
                Saved::Split(subject, mut edges) => {
                    for edge in &mut edges {
                        edge.child = new_ids.get(&edge.child).copied().unwrap_or(edge.child);
                    }
                    self.split(subject, &edges)
                }
            };
            new_ids.insert(old, new);
        }
        mark.live_bytes = self.arena.bytes() - mark.extent.bytes;
        tracing::debug!(mark.live_bytes, "old diagrams are freed");
        Ok(Some(new_ids.get(&kept).copied().unwrap_or(kept)))
    }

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
    use crate::{Domain, Limits, Result, Store, Tuning};

    #[test]
    fn what_is_kept_and_what_is_older_keep_their_meaning() -> Result<()> {
        let store = &mut Store::new(Limits { tuning: &Tuning::TINY, ..Limits::default() });
        let x = store.declare("x", Domain::integers(None, None), 0);
        let x = store.variable(x)?;
        let older = store.positive(x)?;
        let (mut mark, mut sum) = (store.mark(), x);
        let mut releases = 0;
        for _ in 0..50 {
            sum = store.add(sum, older)?;
            if let Some(moved) = store.release(&mut mark, sum)? {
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
