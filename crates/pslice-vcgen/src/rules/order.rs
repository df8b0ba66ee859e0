//! The order in which diagrams test variables. It changes their size, and no value.

use pslice_syntax::{Program, Role, Type, VariableId, View};

/// The place of each variable. Those that are used together are kept close.
pub(crate) fn ranks(program: &Program) -> Vec<u32> {
    let mut ranks = by_first_use(program);
    move_coins(program, &mut ranks);
    // An index must be tested before the elements that it selects among, or the diagram is exponential.
    // Elements at the same place of different arrays tend to be used together.
    let is_element = |&id: &VariableId| program[id].role == Role::Element;
    let elements: Vec<_> = program.variables().filter(is_element).collect();
    let arrays = elements.chunk_by(|&a, &b| program[a].span == program[b].span);
    let mut by_place: Vec<_> = arrays.flat_map(|array| array.iter().enumerate()).collect();
    by_place.sort();
    for ((_, element), rank) in by_place.into_iter().zip(ranks.len() as u32..) {
        ranks[element.index()] = rank;
    }
    ranks
}

fn by_first_use(program: &Program) -> Vec<u32> {
    let used = program
        .statements()
        .flat_map(|id| [program.mentioned(program[id].expressions()), program[id].targets()]);
    let specified = program.mentioned(program.post().into_iter().chain(program.pre()).collect());
    let mut ranks = vec![u32::MAX; program.variables().len()];
    let mut next = 0..;
    for variable in used.flatten().chain(specified).chain(program.variables()) {
        if ranks[variable.index()] == u32::MAX {
            ranks[variable.index()] = next.next().unwrap_or(0);
        }
    }
    ranks
}

/// Processes that step together toss all their coins first. A coin, which is a truth value that is
/// never assigned, belongs beside its own process, and so moves up to the target that reads it.
fn move_coins(program: &Program, ranks: &mut [u32]) {
    let assignments = || {
        program.statements().filter_map(|id| match View::from(&program[id]) {
            View::Assign(written) => Some(written),
            _ => None,
        })
    };
    let mut is_coin = Vec::from_iter(program.variables().map(|id| program[id].ty == Type::Bool));
    assignments().flatten().for_each(|(target, _)| is_coin[target.index()] = false);
    let mut beside = ranks.to_vec();
    for &(target, value) in assignments().filter(|written| written.len() > 2).flatten() {
        for coin in program.mentioned(vec![value]).into_iter().map(|id| id.index()) {
            if std::mem::take(&mut is_coin[coin]) {
                beside[coin] = beside[coin].min(ranks[target.index()]);
            }
        }
    }
    let mut order = Vec::from_iter(0..ranks.len());
    order.sort_by_key(|&variable| (beside[variable], ranks[variable]));
    (0..).zip(order).for_each(|(rank, variable)| ranks[variable] = rank);
}
