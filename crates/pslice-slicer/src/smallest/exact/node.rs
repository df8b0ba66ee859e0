//! A node of a network, and what becomes of its table when it lacks some assignments.

use pslice_network::tables::Table;
use pslice_number::{Integer, Number};
use pslice_syntax::StatementId;
use pslice_vcgen::rules::Share;

/// Some of a list of statements, with one bit for each.
pub(super) type Subset = u64;

pub(super) struct Factor {
    pub var: usize,
    pub parents: Vec<usize>,
    pub table: Table<Number>,
    pub shares: Vec<Share>,
}

impl Factor {
    /// Its table for each initial value, if it lacks the `removed` assignments. Only the ratios
    /// within a table are kept, which is all that a balance needs.
    pub fn without(&self, removed: &[StatementId], widths: &[usize]) -> Vec<Table<Integer>> {
        let width = widths[self.var];
        let from_initial = |initial: usize| {
            let mut table = self.table.clone();
            for share in self.shares.iter().filter(|share| removed.contains(&share.statement)) {
                let stays = share.place - share.place % width + initial;
                table.entries[share.place] = &table.entries[share.place] - &share.chance;
                table.entries[stays] = &table.entries[stays] + &share.chance;
            }
            table.in_units().0
        };
        (0..if removed.is_empty() { 1 } else { width }).map(from_initial).collect()
    }
}

/// Those of `all` whose bits are set in `subset`.
pub(super) fn members(all: &[StatementId], subset: Subset) -> impl Iterator<Item = StatementId> {
    (0..).zip(all).filter(move |(bit, _)| subset >> bit & 1 == 1).map(|(_, &id)| id)
}
