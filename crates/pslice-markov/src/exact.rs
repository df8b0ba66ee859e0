//! How the runs of a chain end: sparse Gaussian elimination, one component at a time.
//!
//! A row says where a state goes next. To *inline* a state into a row is to replace it there by its
//! own row, which changes the probability of no ending. When only endings are left, the row is
//! solved.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use pslice_number::Number;

use crate::budget::{Budget, bytes_of};
use crate::chain::{Chain, Target};
use crate::mass::Mass;

/// What the elimination needs to know of the ways to end. Summing them keeps the rows short.
pub trait Endings: Budget {
    /// A way to end.
    type Ending: Copy + Ord;

    /// That of a run which stays in the chain for ever.
    const NEVER: Self::Ending;

    /// Another ending and a factor, if `ending` is worth that multiple of it, counters aside.
    fn as_multiple(&self, ending: Self::Ending) -> Option<(Self::Ending, Number)>;

    /// Whether [`Endings::sum`] takes `ending`.
    fn can_be_summed(ending: Self::Ending) -> bool;

    /// An ending that is worth the weighted sum of some.
    fn sum(&mut self, terms: Vec<(Number, Self::Ending)>) -> Result<Self::Ending, Self::Stop>;
}

/// The paths from one state to each way to end.
pub type Absorption<Ending> = Vec<(Ending, Mass)>;

type Row<Ending> = BTreeMap<Target<Ending>, Mass>;

struct System<'a, E: Endings> {
    endings: &'a mut E,
    rows: Vec<Row<E::Ending>>,
    /// The states of the current component whose rows mention each state.
    users: Vec<BTreeSet<usize>>,
    bytes: usize,
}

/// Whether its cycles branch more than those of a walk on a line. Rows then fill up as states are
/// inlined, and their fractions grow long.
pub fn is_wide<Ending: Copy, Tag>(chain: &Chain<Ending, Tag>) -> bool {
    let mut branchings = 0;
    for component in chain.components().iter().filter(|component| component.len() > 2) {
        for &state in component {
            let is_onward = |next: &u32| *next != state && component.binary_search(next).is_ok();
            let onward = BTreeSet::from_iter(chain.successors(state as usize).filter(is_onward));
            branchings += onward.len().saturating_sub(2);
        }
    }
    2 * branchings > chain.states()
}

/// For each state, how its runs end.
pub fn absorb<E: Endings, Tag>(
    endings: &mut E,
    chain: &Chain<E::Ending, Tag>,
) -> Result<Vec<Absorption<E::Ending>>, E::Stop> {
    let count = chain.states();
    endings.spend(count)?;
    let (rows, users) = (vec![Row::new(); count], vec![BTreeSet::new(); count]);
    let mut system = System { endings, rows, users, bytes: 0 };
    for state in 0..count {
        for (target, mass) in chain.row(state) {
            if let Target::End(ending) = target
                && let Some((unit, factor)) = system.endings.as_multiple(ending)
            {
                let worth = Mass { chance: &factor * &mass.chance, gains: mass.gains.clone() };
                system.add(state, Target::End(unit), worth)?;
            } else {
                system.add(state, target, mass.clone())?;
            }
        }
    }
    // Components come sinks first, so all that one leads to is solved before it.
    for component in chain.components() {
        let states: BTreeSet<usize> = component.iter().map(|&state| state as usize).collect();
        match system.only_way_out(chain, &states) {
            Some(row) => states.iter().try_for_each(|&state| system.replace(state, &row))?,
            None => system.solve(states)?,
        }
        if chain.counters() == 0 {
            component.iter().try_for_each(|&state| system.sum_endings(state as usize))?;
        }
    }
    let ending = |(target, mass)| match target {
        Target::End(ending) => (ending, mass),
        Target::State(_) => unreachable!("a solved row has only endings"),
    };
    Ok(system.rows.into_iter().map(|row| row.into_iter().map(ending).collect()).collect())
}

impl<E: Endings> System<'_, E> {
    fn add(&mut self, state: usize, target: Target<E::Ending>, mass: Mass) -> Result<(), E::Stop> {
        if mass.chance.is_zero() {
            return Ok(());
        }
        let sum = match self.take(state, target) {
            Some(earlier) => earlier.plus(&mass),
            None => mass,
        };
        self.bytes += entry_bytes::<E::Ending>(&sum);
        self.endings.spend(1)?;
        sum.numbers().try_for_each(|number| self.endings.charge(number))?;
        self.endings.reserve(self.bytes)?;
        self.rows[state].insert(target, sum);
        Ok(())
    }

    fn take(&mut self, state: usize, target: Target<E::Ending>) -> Option<Mass> {
        let mass = self.rows[state].remove(&target)?;
        self.bytes = self.bytes.saturating_sub(entry_bytes::<E::Ending>(&mass));
        Some(mass)
    }

    /// How all runs from a cycle end, if every edge out of it leads to the same. They leave it with
    /// probability 1, so no equation needs solving. A counter would need them.
    fn only_way_out<Tag>(
        &self,
        chain: &Chain<E::Ending, Tag>,
        component: &BTreeSet<usize>,
    ) -> Option<Row<E::Ending>> {
        if component.len() == 1 || chain.counters() > 0 {
            return None;
        }
        let surely =
            |ending, chance| Row::from([(Target::End(ending), Mass { chance, gains: Vec::new() })]);
        let targets =
            component.iter().flat_map(|&state| chain.row(state)).map(|(target, _)| target);
        let mut ways = targets.filter_map(|target| match target {
            Target::State(next) if component.contains(&(next as usize)) => None,
            Target::State(next) => Some(self.rows[next as usize].clone()),
            Target::End(ending) => {
                let (unit, factor) =
                    self.endings.as_multiple(ending).unwrap_or((ending, Number::ONE));
                Some(surely(unit, factor))
            }
        });
        let first = ways.next()?;
        ways.all(|way| way == first).then_some(first)
    }

    fn replace(&mut self, state: usize, row: &Row<E::Ending>) -> Result<(), E::Stop> {
        let old = std::mem::take(&mut self.rows[state]);
        self.bytes = self.bytes.saturating_sub(old.values().map(entry_bytes::<E::Ending>).sum());
        row.iter().try_for_each(|(&target, mass)| self.add(state, target, mass.clone()))
    }

    fn successors(&self, state: usize) -> Vec<usize> {
        self.rows[state]
            .keys()
            .filter_map(
                |target| if let Target::State(next) = target { Some(*next as usize) } else { None },
            )
            .collect()
    }

    /// Replaces `pivot` in the row of `state` by the pivot's own row.
    fn inline(&mut self, state: usize, pivot: usize) -> Result<(), E::Stop> {
        let Some(weight) = self.take(state, Target::State(pivot as u32)) else { return Ok(()) };
        let products: Vec<_> =
            self.rows[pivot].iter().map(|(target, mass)| (*target, weight.then(mass))).collect();
        products.into_iter().try_for_each(|(target, mass)| self.add(state, target, mass))
    }

    fn solve(&mut self, component: BTreeSet<usize>) -> Result<(), E::Stop> {
        // What lies outside the component is solved already, and can be put in at once.
        for &state in &component {
            for next in self.successors(state) {
                if component.contains(&next) {
                    self.users[next].insert(state);
                } else {
                    self.inline(state, next)?;
                }
            }
        }
        // The state with the fewest neighbours goes first, which keeps the rows sparse.
        let fill = |system: &Self, state: usize| {
            Reverse((system.users[state].len() * system.successors(state).len(), state))
        };
        let mut queue: BinaryHeap<_> = component.iter().map(|&state| fill(self, state)).collect();
        let (mut open, mut order) = (component, Vec::new());
        while let Some(entry @ Reverse((_, pivot))) = queue.pop() {
            // An entry whose count is out of date has a newer one in the queue.
            if entry == fill(self, pivot) && open.contains(&pivot) {
                open.remove(&pivot);
                order.push(pivot);
                queue.extend(
                    self.eliminate(pivot)?.into_iter().map(|neighbour| fill(self, neighbour)),
                );
            }
        }
        // Each row now mentions only states that were eliminated later, and the last one none.
        for &state in order.iter().rev() {
            self.successors(state).into_iter().try_for_each(|next| self.inline(state, next))?;
        }
        Ok(())
    }

    /// Sums the endings of a solved row into one. A die with a thousand faces has that many, but
    /// their sum may be short.
    fn sum_endings(&mut self, state: usize) -> Result<(), E::Stop> {
        let summable = |target: &Target<E::Ending>| match *target {
            Target::End(ending) => E::can_be_summed(ending).then_some(ending),
            Target::State(_) => None,
        };
        let endings = Vec::from_iter(self.rows[state].keys().filter_map(summable));
        if endings.len() < 2 {
            return Ok(());
        }
        let term = |ending| Some((self.take(state, Target::End(ending))?.chance, ending));
        let terms = endings.into_iter().filter_map(term).collect();
        let sum = Target::End(self.endings.sum(terms)?);
        self.add(state, sum, Mass { chance: Number::ONE, gains: Vec::new() })
    }

    /// Takes `pivot` out of all rows still open, and gives its neighbours.
    fn eliminate(&mut self, pivot: usize) -> Result<Vec<usize>, E::Stop> {
        // A run that comes back with probability `stay` leaves in the end, by the other entries in
        // proportion, unless `stay` is 1.
        if let Some(stay) = self.take(pivot, Target::State(pivot as u32)) {
            if stay.chance.is_one() {
                self.rows[pivot] = Row::from([(Target::End(E::NEVER), stay)]);
            } else {
                let returns = stay.repeated();
                self.rows[pivot].values_mut().for_each(|mass| *mass = returns.then(mass));
            }
        }
        self.users[pivot].remove(&pivot);
        let (users, successors) = (std::mem::take(&mut self.users[pivot]), self.successors(pivot));
        for &user in &users {
            self.inline(user, pivot)?;
        }
        for &next in &successors {
            self.users[next].remove(&pivot);
            self.users[next].extend(&users);
        }
        Ok(users.into_iter().chain(successors).collect())
    }
}

fn entry_bytes<Ending>(mass: &Mass) -> usize {
    bytes_of::<(Target<Ending>, Mass)>(1) + mass.heap_bytes()
}

#[cfg(test)]
mod tests {
    use pslice_number::Number;

    use super::absorb;
    use crate::Target::{End, State};
    use crate::testing::{Unlimited, chain_of, walk};

    #[test]
    fn a_fair_walk_has_its_known_chances_and_duration() {
        let Ok(solved) = absorb(&mut Unlimited, &walk(9));
        for (from_left, absorption) in (1..).zip(solved) {
            let [('l', left), ('r', right)] = &absorption[..] else { panic!("{absorption:?}") };
            assert_eq!(right.chance, Number::fraction(from_left, 10));
            assert_eq!(&left.chance + &right.chance, Number::ONE);
            assert_eq!(&left.gains[0] + &right.gains[0], (from_left * (10 - from_left)).into());
        }
    }

    #[test]
    fn a_cycle_with_no_way_out_never_ends() {
        let chain = chain_of(&[
            &[&[(End('a'), 1, 4), (State(1), 3, 4)]],
            &[&[(State(2), 1, 1)]],
            &[&[(State(1), 1, 1)]],
        ]);
        let Ok(solved) = absorb(&mut Unlimited, &chain);
        let chances = solved[0].iter().map(|(ending, mass)| format!("{ending} {}", mass.chance));
        assert_eq!(Vec::from_iter(chances), ["a 1/4", "∞ 3/4"]);
    }
}
