//! A stable sort that is compiled once.
//!
//! The standard one is compiled again for every comparison, at 10 kB each. Use this wherever sorting is
//! not where the time goes.

use std::cmp::Ordering;

pub(crate) fn sort_by<V>(items: &mut [V], compare: impl Fn(&V, &V) -> Ordering) {
    let swaps = swaps(items.len(), &|one, other| compare(&items[one], &items[other]));
    for (place, &other) in swaps.iter().enumerate() {
        items.swap(place, other);
    }
}

/// For each place in turn, the one that it has to be swapped with.
fn swaps(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut sources = Vec::from_iter(0..count);
    sources.sort_unstable_by(|&one, &other| compare(one, other).then(one.cmp(&other)));
    for place in 0..count {
        // An item from an earlier place has been swapped away by then.
        while sources[place] < place {
            sources[place] = sources[sources[place]];
        }
    }
    sources
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #[test]
        fn it_sorts_as_the_standard_stable_sort_does(keys in prop::collection::vec(0..9u8, 0..99)) {
            let mut ours = Vec::from_iter(keys.into_iter().enumerate());
            let mut standard = ours.clone();
            super::sort_by(&mut ours, |one, other| one.1.cmp(&other.1));
            standard.sort_by_key(|own| own.1);
            prop_assert_eq!(ours, standard);
        }
    }
}
