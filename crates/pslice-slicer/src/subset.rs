//! Searches over sets of statements, which know nothing of what the sets are for.

use pslice_expectation::Store;
use pslice_vcgen::Result;

/// Offers the items to `drop`, which takes all that it is offered or none.
///
/// Many are offered at once, and a refused offer is halved. So if few of n items must stay, it takes
/// about log n offers for each of those, and never more than 2n in all.
pub(crate) fn drop_most<T>(items: &[T], drop: &mut impl FnMut(&[T]) -> Result<bool>) -> Result<()> {
    offer(items, false, drop).map(|_| ())
}

/// Whether all of `items` are taken. `is_refused` says that they would not be, all at once.
fn offer<T>(
    items: &[T],
    is_refused: bool,
    drop: &mut impl FnMut(&[T]) -> Result<bool>,
) -> Result<bool> {
    if items.is_empty() || !is_refused && drop(items)? {
        return Ok(true);
    }
    if items.len() > 1 {
        let (first, second) = items.split_at(items.len() / 2);
        let took_first = offer(first, false, drop)?;
        offer(second, took_first, drop)?;
    }
    Ok(false)
}

/// Each way to choose `count` of `items`.
pub(crate) fn subsets<T: Copy>(items: &[T], count: usize) -> impl Iterator<Item = Vec<T>> {
    let first = (count <= items.len()).then(|| Vec::from_iter(0..count));
    let next = move |places: &Vec<usize>| {
        // The last place that can move on does so, and those after it follow at once.
        let moved = (0..count).rfind(|&nth| places[nth] + count - nth < items.len())?;
        Some(places[..moved].iter().copied().chain(places[moved] + 1..).take(count).collect())
    };
    std::iter::successors(first, next)
        .map(|places| places.into_iter().map(|place| items[place]).collect())
}

/// At most `size` items among which each of `sets` has one, if there are such.
pub(crate) fn hitting_set<T: Copy + Ord>(
    store: &mut Store,
    sets: &[Vec<T>],
    size: usize,
) -> Result<Option<Vec<T>>> {
    // A set of one leaves no choice, and there may be thousands of those.
    let mut chosen: Vec<T> = sets.iter().filter(|set| set.len() == 1).map(|set| set[0]).collect();
    chosen.sort();
    chosen.dedup();
    let Some(room) = size.checked_sub(chosen.len()) else { return Ok(None) };
    let is_open = |set: &&Vec<T>| set.iter().all(|item| chosen.binary_search(item).is_err());
    let more = branch(store, sets.iter().filter(is_open).cloned().collect(), room)?;
    Ok(more.map(|more| [chosen, more].concat()))
}

fn branch<T: Copy + Ord>(
    store: &mut Store,
    mut sets: Vec<Vec<T>>,
    room: usize,
) -> Result<Option<Vec<T>>> {
    store.spend(1 + sets.iter().map(Vec::len).sum::<usize>() / 4)?;
    sets.sort_by_key(Vec::len);
    let Some(shortest) = sets.first().cloned() else { return Ok(Some(Vec::new())) };
    // Sets that share nothing need one item each.
    let (mut taken, mut disjoint) = (std::collections::BTreeSet::new(), 0);
    for set in &sets {
        if set.iter().all(|item| !taken.contains(item)) {
            taken.extend(set.iter().copied());
            disjoint += 1;
        }
    }
    if disjoint > room {
        return Ok(None);
    }
    for item in shortest {
        let open = sets.iter().filter(|set| !set.contains(&item)).cloned().collect();
        if let Some(mut chosen) = pslice_syntax::deeper(|| branch(store, open, room - 1))? {
            chosen.push(item);
            return Ok(Some(chosen));
        }
        // Every answer with this item has now been tried.
        sets.iter_mut().for_each(|set| set.retain(|&other| other != item));
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn few_offers_find_the_items_that_must_stay() {
        let (mut left, mut offers) = (Vec::from_iter(0..1000), 0);
        let mut drop = |items: &[i32]| {
            offers += 1;
            let may_go = !items.contains(&3) && !items.contains(&777);
            left.retain(|item| !may_go || !items.contains(item));
            Ok(may_go)
        };
        drop_most(&Vec::from_iter(0..1000), &mut drop).unwrap();
        assert!(left == [3, 777] && offers <= 40, "{left:?} after {offers} offers");
    }

    #[test]
    fn each_subset_of_a_size_comes_once() {
        let of_size = |count| Vec::from_iter(subsets(&[1, 2, 3, 4], count));
        assert_eq!(of_size(2), [[1, 2], [1, 3], [1, 4], [2, 3], [2, 4], [3, 4]]);
        assert_eq!([0, 1, 3, 4, 5].map(|count| of_size(count).len()), [1, 4, 4, 1, 0]);
    }

    #[test]
    fn a_hitting_set_is_found_just_if_there_is_room() {
        let (mut store, sets) =
            (Store::new(Default::default()), [vec![1, 2], vec![2, 3], vec![1, 3], vec![4]]);
        assert_eq!(hitting_set(&mut store, &sets, 2), Ok(None));
        let found = hitting_set(&mut store, &sets, 3).unwrap().unwrap();
        assert!(
            found.len() == 3 && sets.iter().all(|set| set.iter().any(|item| found.contains(item)))
        );
    }
}
