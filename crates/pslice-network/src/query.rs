//! The distribution of some nodes given evidence: exactly, or from floats with a proved error.

use pslice_number::{Integer, Number};

use crate::tables::{Budget, Table, sum_out};
use crate::{Network, Node};

/// The most that all underflows together can add or take away. Every entry on the way is at most 1,
/// and so is its weight in the result.
const UNDERFLOW: f64 = 1e-240;
/// The roundings in making a float of a number, with some to spare.
const CONVERSION: usize = 4;

/// A question to a network.
pub struct Query<'a> {
    /// The network.
    pub network: &'a Network,
    /// Tables of 0 and 1, which are all 1 where the evidence holds.
    pub evidence: Vec<Table<Number>>,
    /// The nodes that are asked about.
    pub asked: Vec<usize>,
}

impl Table<Number> {
    /// Its entries as whole multiples of one number, and that number.
    pub fn in_units(&self) -> (Table<Integer>, Number) {
        let unit = self.entries.iter().fold(Number::ZERO, |unit, entry| unit.gcd(entry));
        let scale = unit.reciprocal();
        (self.map(|entry| (entry * &scale).numerator().clone()), unit)
    }
}

/// [`sum_out`] on fractions. One common denominator for each table spares every gcd.
pub fn exact_sum<B: Budget>(
    widths: &[usize],
    tables: &[Table<Number>],
    kept: &[usize],
    budget: &mut B,
) -> Result<Option<Table<Number>>, B::Stop> {
    let (mut whole, mut all_units) = (Vec::<Table<Integer>>::new(), Number::ONE);
    for table in tables {
        let (counts, unit) = table.in_units();
        budget.charge(table.entries.len() * (1 + unit.cost() / 4), 0)?;
        whole.push(counts);
        all_units = &all_units * &unit;
        if all_units.is_huge() {
            return Ok(None);
        }
    }
    let sum = sum_out(widths, whole, kept, budget)?;
    Ok(sum.map(|sum| sum.map(|count| &all_units * &count.clone().into())))
}

impl Node {
    /// Its probabilities as floats.
    fn floats(&self) -> Vec<f64> {
        let mut floats = Vec::with_capacity(self.weights.len());
        for row in self.rows() {
            let start = floats.len();
            floats.extend(
                row.iter().map(|weight| if weight.is_zero() { 0.0 } else { weight.to_f64() }),
            );
            let sum: f64 = floats[start..].iter().sum();
            if (0.5..1e15).contains(&sum) {
                floats[start..].iter_mut().for_each(|weight| *weight /= sum);
            } else {
                // Dividing by a tiny sum would blow an underflow up.
                floats.splice(start.., crate::chances(row).iter().map(Number::to_f64));
            }
        }
        floats
    }
}

impl Query<'_> {
    /// The tables that matter. A node that is no ancestor of the others sums to 1.
    fn tables<T>(
        &self,
        of_node: impl Fn(&Node) -> Vec<T>,
        of_number: impl Fn(&Number) -> T,
    ) -> Vec<Table<T>> {
        let mentioned = self.evidence.iter().flat_map(|table| &table.scope).chain(&self.asked);
        let table = |place: usize| {
            let node = &self.network.nodes[place];
            Table { scope: [&node.parents[..], &[place]].concat(), entries: of_node(node) }
        };
        let nodes = self.network.parents_first(mentioned.copied()).into_iter().map(table);
        let one = Table { scope: Vec::new(), entries: vec![of_number(&Number::ONE)] };
        nodes.chain(self.evidence.iter().map(|table| table.map(&of_number))).chain([one]).collect()
    }

    /// The probability of the evidence together with each way to give the asked nodes states.
    /// `None` if that is too much work.
    pub fn exact<B: Budget>(&self, budget: &mut B) -> Result<Option<Vec<Number>>, B::Stop> {
        let tables = self.tables(Node::chances, Number::clone);
        Ok(exact_sum(&self.network.widths(), &tables, &self.asked, budget)?.map(|sum| sum.entries))
    }

    /// A lower and an upper bound on each of those, from floats.
    ///
    /// The result is a sum of products of numbers that are not negative. Each rounding multiplies
    /// some of its terms by a factor within 2^-53 of 1, so it is enough to count the most roundings
    /// that one term can meet.
    pub fn bounded<B: Budget>(&self, budget: &mut B) -> Result<Option<Vec<[Number; 2]>>, B::Stop> {
        let (widths, tables) = (self.network.widths(), self.tables(Node::floats, Number::to_f64));
        // A table's own entry is converted, with the sum of its row, and divided. It then takes part
        // in a product, and its variable in a sum.
        let roundings = |table: &Table<f64>| {
            2 * CONVERSION + 3 + table.scope.last().map_or(0, |&var| 2 * widths[var])
        };
        let roundings: usize = tables.iter().map(roundings).sum();
        let Some(sums) = sum_out(&widths, tables, &self.asked, budget)? else { return Ok(None) };

        // A float of 0 may be an underflow, so which sums are really 0 is found apart.
        let mut are_positive = vec![true; sums.entries.len()];
        if sums.entries.contains(&0.0) {
            let tables = self.tables(
                |node| node.weights.iter().map(Number::is_positive).collect(),
                Number::is_positive,
            );
            are_positive = sum_out(&widths, tables, &self.asked, budget)?
                .map_or(are_positive, |sums| sums.entries);
        }
        let bounds = |(&sum, is_positive): (&f64, bool)| {
            // With twice the error of one rounding, this covers the products of errors too.
            let error =
                if is_positive { sum * roundings as f64 * f64::EPSILON + UNDERFLOW } else { 0.0 };
            let (sum, error) = (Number::from_f64(sum)?, Number::from_f64(error)?);
            Some([(&sum - &error).max(Number::ZERO), &sum + &error])
        };
        Ok(sums.entries.iter().zip(are_positive).map(bounds).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Unlimited;

    impl Budget for Unlimited {
        type Stop = ();

        fn charge(&mut self, _: usize, _: usize) -> Result<(), ()> {
            Ok(())
        }

        fn most_entries(&self) -> f64 {
            f64::INFINITY
        }
    }

    /// Each node has up to three parents before it, and weights that floats cannot hold.
    fn tangle(length: usize) -> Network {
        let node = |place: usize| {
            let mut parents: Vec<usize> =
                [1, 2, 5].iter().filter_map(|&back| place.checked_sub(back)).collect();
            parents.rotate_left(place % 3 % (place + 1).min(2));
            let weight = |nth: usize| {
                Number::fraction(
                    (nth * nth * 7 + place * 3) % 11 + usize::from(nth.is_multiple_of(3)),
                    13,
                )
            };
            let weights = (0..3usize.pow(parents.len() as u32 + 1)).map(weight).collect();
            Node::new(String::new(), vec![String::new(); 3], parents, weights)
        };
        Network::new((0..length).map(node).collect())
    }

    #[test]
    fn elimination_gives_the_sum_over_all_states_and_the_floats_enclose_it() {
        let network = tangle(7);
        let evidence = vec![Table { scope: vec![5], entries: [0, 1, 0].map(Number::from).into() }];
        let query = Query { network: &network, evidence, asked: vec![6, 2] };

        let (all, mut expected) = (Vec::from_iter(0..7), vec![Number::ZERO; 9]);
        let chances: Vec<_> = network.nodes.iter().map(Node::chances).collect();
        for states in (0..3usize.pow(7))
            .map(|place| network.states_in_row(&all, place))
            .filter(|states| states[5] == 1)
        {
            let entry = |node: usize| {
                network.nodes[node]
                    .parents
                    .iter()
                    .chain([&node])
                    .fold(0, |place, &var| 3 * place + states[var])
            };
            let chance =
                (0..7).fold(Number::ONE, |chance, node| &chance * &chances[node][entry(node)]);
            let sum = &mut expected[3 * states[6] + states[2]];
            *sum = &*sum + &chance;
        }
        assert_eq!(query.exact(&mut Unlimited), Ok(Some(expected.clone())));
        for ([low, high], exact) in
            query.bounded(&mut Unlimited).unwrap().unwrap().iter().zip(expected)
        {
            assert!(*low <= exact && exact <= *high && (high - low).to_f64() < 1e-13);
        }
    }
}
