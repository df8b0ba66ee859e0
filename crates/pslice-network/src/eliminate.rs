//! Variable elimination: the sum of a product of tables, one variable at a time.

use std::collections::BTreeSet;

use crate::plan::Plan;
use crate::product::combine;
use crate::table::{Budget, Entry, Table};

/// The product of `tables`, summed over all variables but the `kept` ones, as a table of those.
/// `None` if that is too much work. There must be a table, and `widths` has each variable's states.
pub fn sum_out<T: Entry, B: Budget>(
    widths: &[usize],
    mut tables: Vec<Table<T>>,
    kept: &[usize],
    budget: &mut B,
) -> Result<Option<Table<T>>, B::Stop> {
    // Where a table allows a variable only one state, as evidence does, the variable links nothing.
    for place in 0..tables.len() {
        let mut possible =
            tables[place].entries.iter().enumerate().filter(|(_, entry)| !entry.is_zero());
        if let (&[var], Some((state, _)), None) =
            (&tables[place].scope[..], possible.next(), possible.next())
            && !kept.contains(&var)
        {
            tables = tables.into_iter().map(|table| table.fixed(widths, var, state)).collect();
        }
    }
    let scopes: Vec<&[usize]> = tables.iter().map(|table| &table.scope[..]).collect();
    let plan = Plan::new(widths, &scopes, kept, budget.most_entries());
    budget.charge(plan.steps, 0)?;
    if plan.work > budget.most_entries() {
        return Ok(None);
    }
    let bytes = |table: &Table<T>| table.entries.len() * (size_of::<T>() + table.longest());
    let mut held: usize = tables.iter().map(bytes).sum();
    for var in plan.order {
        let involved: Vec<_> = tables.extract_if(.., |table| table.scope.contains(&var)).collect();
        let others: BTreeSet<usize> =
            involved.iter().flat_map(|table| table.scope.clone()).collect();
        let scope = others.into_iter().filter(|&other| other != var).collect();
        let freed: usize = involved.iter().map(bytes).sum();
        let summed = combine(widths, involved, scope, Some(var), held, budget)?;
        held = held - freed + bytes(&summed);
        tables.push(summed);
    }
    combine(widths, tables, kept.to_vec(), None, held, budget).map(Some)
}
