//! Between diagrams and lists of states.

use pslice_number::Number;

use crate::interval::Interval;
use crate::store::Memo;
use crate::store::decide::{Bounds, Constraint, PathTest};
use crate::{Expectation, Result, State, Store, Var, deeper, footprint};

/// Why the states of a condition cannot be listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NotFinite {
    /// The condition sets no bound on this variable.
    Unbounded(Var),
    /// There are too many states, and this variable has the most values.
    TooMany(Var),
}

/// A count of states that stops at a limit. Most conditions narrow to the same few, so counting is
/// far quicker than listing.
struct Census {
    limit: usize,
    /// The count for a condition, with some variables left.
    known: Memo<(Expectation, Vec<Var>), usize>,
    /// The variable with the most values so far, and their number.
    widest: Option<(Number, Var)>,
}

/// A variable that a condition bounds, with its ranges and the variables that are left.
struct Choice {
    var: Var,
    ranges: Vec<(Number, Number)>,
    rest: Vec<Var>,
}

impl Choice {
    fn values(&self) -> impl Iterator<Item = Number> {
        self.ranges.iter().flat_map(|(low, high)| {
            std::iter::successors(Some(low.clone()), |value| Some(value + &Number::ONE))
                .take_while(move |value| value <= high)
        })
    }
}

/// The arguments of [`table_of`].
struct Table<'t> {
    variables: &'t [Var],
    entry: &'t dyn Fn(usize, usize) -> Number,
    values: &'t [Expectation],
    otherwise: Expectation,
}

type Listed<T> = Result<std::result::Result<T, NotFinite>>;

impl Store {
    /// The valuations of `variables` in which `condition` holds, if there are at most `limit`.
    /// If the condition mentions other variables, the list may have some in which it never holds.
    pub fn states_where(
        &mut self,
        condition: Expectation,
        variables: &[Var],
        limit: usize,
    ) -> Result<std::result::Result<Vec<State>, NotFinite>> {
        let mut census = Census { limit, known: Memo::default(), widest: None };
        let count = match self.count_states(condition, variables, &mut census)? {
            Ok(count) => count,
            Err(fault) => return Ok(Err(fault)),
        };
        self.reserve(footprint::of_states(count, variables.len()))?;
        let mut states = Vec::with_capacity(count);
        self.list_states(condition, variables, &mut State::default(), &mut states)?;
        Ok(Ok(states))
    }

    fn bounded_variable(
        &mut self,
        condition: Expectation,
        variables: &[Var],
    ) -> Result<Option<Choice>> {
        for (place, &var) in variables.iter().enumerate() {
            if let Some(ranges) = self.finite_ranges(condition, var)? {
                let rest = [&variables[..place], &variables[place + 1..]].concat();
                return Ok(Some(Choice { var, ranges, rest }));
            }
        }
        Ok(None)
    }

    fn count_states(
        &mut self,
        condition: Expectation,
        variables: &[Var],
        census: &mut Census,
    ) -> Listed<usize> {
        self.spend(1)?;
        if condition == Expectation::ZERO || variables.is_empty() {
            return Ok(Ok(usize::from(condition != Expectation::ZERO)));
        }
        let key = (condition, variables.to_vec());
        if let Some(&count) = census.known.get(&key) {
            return Ok(Ok(count));
        }
        let Some(choice) = self.bounded_variable(condition, variables)? else {
            return Ok(Err(NotFinite::Unbounded(variables[0])));
        };
        let width: Number = choice
            .ranges
            .iter()
            .fold(Number::ZERO, |width, (low, high)| &(&width + &(high - low)) + &Number::ONE);
        let is_too_wide = width > Number::from(census.limit as i64);
        census.widest = census.widest.take().max(Some((width, choice.var)));
        let too_many = |census: &Census| {
            NotFinite::TooMany(census.widest.as_ref().map_or(choice.var, |(_, var)| *var))
        };
        if is_too_wide {
            return Ok(Err(too_many(census)));
        }
        let mut count = 0;
        for value in choice.values() {
            let narrowed =
                self.fix(condition, &[choice.var], &State::from_iter([(choice.var, value)]))?;
            match deeper(|| self.count_states(narrowed, &choice.rest, census))? {
                Ok(more) if count + more <= census.limit => count += more,
                Ok(_) => return Ok(Err(too_many(census))),
                Err(fault) => return Ok(Err(fault)),
            }
        }
        census.known.insert(key, count);
        Ok(Ok(count))
    }

    /// Adds the states that extend `current`. They have been counted, so they are finitely many.
    fn list_states(
        &mut self,
        condition: Expectation,
        variables: &[Var],
        current: &mut State,
        states: &mut Vec<State>,
    ) -> Result<()> {
        self.spend(1 + variables.len())?;
        if condition == Expectation::ZERO {
            return Ok(());
        }
        let Some(choice) = self.bounded_variable(condition, variables)? else {
            states.push(current.clone());
            return Ok(());
        };
        for value in choice.values() {
            current.set(choice.var, value);
            let narrowed = self.fix(condition, &[choice.var], current)?;
            deeper(|| self.list_states(narrowed, &choice.rest, current, states))?;
        }
        Ok(())
    }

    /// Disjoint ranges that hold every value of `var` for which `condition` can hold, if they are
    /// finite.
    pub(crate) fn finite_ranges(
        &mut self,
        condition: Expectation,
        var: Var,
    ) -> Result<Option<Vec<(Number, Number)>>> {
        let domain = self.domain(var);
        let mut found = Vec::new();
        if !domain.is_integer {
            return Ok(None);
        } else if domain.count().is_some_and(|count| count <= self.tuning().listed_domain)
            || !self.mentions(condition, var)
        {
            found.push(domain.range.clone());
        } else {
            self.ranges_on_paths(condition, var, &mut Vec::new(), &mut found)?;
        }
        let ends = found.into_iter().map(|Interval { low, high }| low.zip(high));
        Ok(ends.collect::<Option<Vec<_>>>().map(|mut ranges| {
            ranges.sort();
            ranges.dedup_by(|later, earlier| {
                let overlaps = later.0 <= earlier.1;
                if overlaps && later.1 > earlier.1 {
                    earlier.1 = later.1.clone();
                }
                overlaps
            });
            ranges
        }))
    }

    fn ranges_on_paths(
        &mut self,
        node: Expectation,
        var: Var,
        path: &mut Vec<Constraint>,
        found: &mut Vec<Interval>,
    ) -> Result<()> {
        self.spend(1)?;
        self.reserve(footprint::of_items::<Interval>(found.len()))?;
        let Some(subject) = self.subject_of(node) else {
            let mut bounds = Bounds::default();
            if node != Expectation::ZERO && bounds.narrow(self, path)? {
                found.push(bounds.of(self, var).clone());
            }
            return Ok(());
        };
        let (length, mut above) = (path.len(), None);
        for index in self.edge_range(node) {
            let edge = self.edge(index);
            path.extend(PathTest { subject, above, upto: edge.upto }.constraints(self));
            deeper(|| self.ranges_on_paths(edge.child, var, path, found))?;
            path.truncate(length);
            above = Some(edge.upto);
        }
        Ok(())
    }

    /// The expectation that has the given value in each listed state, and `otherwise` elsewhere.
    /// The states are distinct, and all list the same integer variables.
    pub fn table(
        &mut self,
        rows: Vec<(&State, Expectation)>,
        otherwise: Expectation,
    ) -> Result<Expectation> {
        let variables: Vec<Var> =
            rows.iter().take(1).flat_map(|(state, _)| state.iter().map(|(var, _)| var)).collect();
        let values: Vec<_> = rows.iter().map(|&(_, value)| value).collect();
        let entry = |row: usize, column: usize| {
            rows[row].0.get(variables[column]).cloned().unwrap_or(Number::ZERO)
        };
        table_of(self, &variables, &entry, &values, otherwise)
    }

    fn subtable(
        &mut self,
        table: &Table,
        rows: &mut [usize],
        columns: &[usize],
    ) -> Result<Expectation> {
        let Some((&column, rest)) = columns.split_first() else {
            return Ok(rows.first().map_or(table.otherwise, |&row| table.values[row]));
        };
        let entry = |row: usize| (table.entry)(row, column);
        // Machine integers are sorted by a short key. Others are rare, and are read at each comparison.
        let mut keyed = Vec::from_iter(rows.iter().map(|&row| (entry(row).to_i64(), row)));
        let compare = |a: &(Option<i64>, usize), b: &(Option<i64>, usize)| match (a.0, b.0) {
            (Some(a), Some(b)) => a.cmp(&b),
            _ => entry(a.1).cmp(&entry(b.1)),
        };
        keyed.sort_unstable_by(compare);
        rows.iter_mut().zip(&keyed).for_each(|(row, (_, sorted))| *row = *sorted);
        let (mut cases, mut later) = (Vec::new(), rows);
        for count in keyed.chunk_by(|a, b| compare(a, b).is_eq()).map(<[_]>::len) {
            let alike;
            (alike, later) = later.split_at_mut(count);
            cases.push((entry(alike[0]), deeper(|| self.subtable(table, alike, rest))?));
        }
        self.by_value(table.variables[column], cases, table.otherwise)
    }
}

/// [`Store::table`] for states that are not written out: `entry(row, column)` is the value that the
/// state with `values[row]` gives `variables[column]`.
pub fn table_of(
    store: &mut Store,
    variables: &[Var],
    entry: &dyn Fn(usize, usize) -> Number,
    values: &[Expectation],
    otherwise: Expectation,
) -> Result<Expectation> {
    let mut columns = Vec::from_iter(0..variables.len());
    columns.sort_by_key(|&column| store.declarations[variables[column].index()].rank);
    let table = Table { variables, entry, values, otherwise };
    store.subtable(&table, &mut Vec::from_iter(0..values.len()), &columns)
}
