//! Which sets of a node's assignments can go and leave every mean at 0, once few nodes are left.
//!
//! Fix what the other nodes lack. A mean is then a number plus one term for each assignment that this
//! node lacks, so the sets are the solutions of a subset sum. Where the means are 0 for all balances and
//! initial states, so is a mixture of them, and so is its remainder by a prime. One such remainder
//! stands for them all. It may let a wrong set pass, but never stops a right one.
//!
//! Another node that has no parents is taken to be whole. Its whole table is a mixture of the tables
//! that it has for its initial values, so to put its assignments back leaves every mean at 0.

use std::collections::BTreeSet;

use pslice_expectation::Store;
use pslice_network::tables::{Table, sum_out};
use pslice_number::{Integer, Number};
use pslice_syntax::{Portion, StatementId};
use pslice_vcgen::Result;
use pslice_vcgen::rules::Vcgen;
use rustc_hash::FxHashSet;

use super::node::{Factor, Subset, members};

const PRIME: u64 = (1 << 61) - 1;

/// The factors of the means, but for one node's table.
pub(super) struct Mean<'a> {
    pub widths: &'a [usize],
    /// The other nodes that are not summed out yet.
    pub others: Vec<&'a Factor>,
    pub evidence: &'a [Table<Integer>],
    pub balances: &'a [Table<Integer>],
}

impl Mean<'_> {
    /// Subsets of the `doubtful` assignments of `node`, in order, among them each that some portion
    /// with all means at 0 keeps. `None` if they are too many, or if to try every subset is less work.
    pub fn subsets_that_cancel(
        &self,
        vcgen: &mut Vcgen,
        node: &Factor,
        doubtful: &[StatementId],
        kept: &Portion,
    ) -> Result<Option<Vec<Subset>>> {
        let most = vcgen.store.tuning().doubtful_statements;
        let with_parents = self.others.iter().filter(|other| !other.parents.is_empty());
        let statements = with_parents.flat_map(|other| &other.shares).map(|share| share.statement);
        let mut optional = BTreeSet::new();
        for id in statements.filter(|&id| !kept.keeps(id)) {
            optional.insert(id);
            if optional.len() > most {
                return Ok(None);
            }
        }
        let optional = Vec::from_iter(optional);
        // The memory doubles with every two terms, and the time also with each optional statement.
        let is_too_long =
            doubtful.len() > 3 * most || optional.len() + doubtful.len() / 2 > 2 * most;
        if is_too_long || optional.len() >= doubtful.len() {
            return Ok(None);
        }

        let mut subsets = BTreeSet::new();
        for lacking in 0..1 << optional.len() {
            let lacking = Vec::from_iter(members(&optional, lacking));
            let Some(weights) = self.weights(vcgen, node, &lacking)? else { return Ok(None) };
            let (whole, terms) = self.terms(node, doubtful, &weights);
            let Some(removed) = solutions(&mut vcgen.store, whole, &terms, 1 << most)? else {
                return Ok(None);
            };
            subsets.extend(removed.into_iter().map(|removed| removed ^ ((1 << terms.len()) - 1)));
        }
        Ok((subsets.len() <= 1 << most).then(|| Vec::from_iter(subsets)))
    }

    /// What each entry of the table of `node` counts for in the mixture, if the others are `lacking` some
    /// assignments.
    fn weights(
        &self,
        vcgen: &mut Vcgen,
        node: &Factor,
        lacking: &[StatementId],
    ) -> Result<Option<Table<Integer>>> {
        let mut factors = [self.evidence, &[mixture(self.balances, self.widths.len())]].concat();
        for other in &self.others {
            let is_own = |id: &StatementId| other.shares.iter().any(|share| share.statement == *id);
            let tables =
                other.without(&Vec::from_iter(lacking.iter().copied().filter(is_own)), self.widths);
            vcgen.store.spend(2 * tables.len() * other.table.entries.len())?;
            factors.push(mixture(&tables, other.var));
        }
        sum_out(self.widths, factors, &node.table.scope, vcgen)
    }

    /// The remainders of the mixture if `node` is whole, and of what each removal adds to it.
    fn terms(
        &self,
        node: &Factor,
        doubtful: &[StatementId],
        weights: &Table<Integer>,
    ) -> (u64, Vec<u64>) {
        let (width, weights) = (self.widths[node.var], weights.map(|it| Number::from(it.clone())));
        let initial = Vec::from_iter(coefficients(node.var).take(width).map(Number::from));
        let mut entries = vec![Number::ZERO; 1 + doubtful.len()];
        for share in &node.shares {
            let (own, row) = (&weights.entries[share.place], share.place - share.place % width);
            let term = doubtful.iter().position(|&id| id == share.statement);
            for (coefficient, weight) in initial.iter().zip(&weights.entries[row..]) {
                let chance = &share.chance * coefficient;
                entries[0] = &entries[0] + &(&chance * own);
                if let Some(term) = term {
                    entries[1 + term] = &entries[1 + term] + &(&chance * &(weight - own));
                }
            }
        }
        let (in_units, _) = Table { scope: Vec::new(), entries }.in_units();
        (remainder(&in_units.entries[0]), in_units.entries[1..].iter().map(remainder).collect())
    }
}

/// Numbers with no pattern, and others for each `seed`. Any would be sound.
fn coefficients(seed: usize) -> impl Iterator<Item = Integer> {
    let next = |last: &u64| Some((last * last + 1) % (PRIME >> 30));
    std::iter::successors(Some(2 + seed as u64 % (1 << 30)), next).skip(6).map(Integer::from)
}

/// A linear combination of `tables`, which have one scope.
fn mixture(tables: &[Table<Integer>], seed: usize) -> Table<Integer> {
    let mut sum = tables[0].clone();
    for (table, coefficient) in tables[1..].iter().zip(coefficients(seed)) {
        sum.entries.iter_mut().zip(&table.entries).for_each(|(sum, it)| *sum += it * &coefficient);
    }
    sum
}

fn remainder(number: &Integer) -> u64 {
    let prime = Integer::from(PRIME);
    u64::try_from((number % &prime + &prime) % &prime).expect("a remainder is below the prime")
}

/// The subsets of `terms` that add up with `start` to a multiple of the prime, if there are at `most` so
/// many. Each half of the terms is enumerated by itself, and the two meet in the middle.
fn solutions(
    store: &mut Store,
    start: u64,
    terms: &[u64],
    most: usize,
) -> Result<Option<Vec<Subset>>> {
    // The bits of a sum's place say which terms it has.
    let all_sums = |start: u64, terms: &[u64]| {
        terms.iter().fold(vec![start], |sums, term| {
            sums.iter().copied().chain(sums.iter().map(|sum| (sum + term) % PRIME)).collect()
        })
    };
    let (early, late) = terms.split_at(terms.len() / 2);
    store.spend(1 + (1 << late.len()) / 8)?;
    let early_sums = all_sums(start, early);
    let (known, mut found) = (FxHashSet::from_iter(&early_sums), Vec::new());
    for (late_bits, sum) in (0 as Subset..).zip(all_sums(0, late)) {
        let wanted = (PRIME - sum) % PRIME;
        if known.contains(&wanted) {
            store.spend(1 + early_sums.len() / 128)?;
            let matches = (0..).zip(&early_sums).filter(|&(_, &sum)| sum == wanted);
            found.extend(matches.map(|(bits, _): (Subset, _)| bits | late_bits << early.len()));
        }
        if found.len() > most {
            return Ok(None);
        }
    }
    Ok(Some(found))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_subset_with_the_right_sum_is_found() {
        let solve = |start: i64, terms: &[i64], most| {
            let terms = Vec::from_iter(terms.iter().map(|&term| remainder(&term.into())));
            let store = &mut Store::new(Default::default());
            solutions(store, remainder(&start.into()), &terms, most).unwrap()
        };
        assert_eq!(solve(0, &[3, 5, -8, 100, -3], 9), Some(vec![0b00000, 0b00111, 0b10001]));
        assert_eq!(solve(-1, &[1, 1, 2], 9), Some(vec![0b001, 0b010]));
        assert_eq!(solve(1, &[2, -4], 9), Some(vec![]));
        assert_eq!(solve(0, &[0, 0, 0], 7), None);
    }
}
