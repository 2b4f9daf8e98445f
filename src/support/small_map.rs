//! An ordered map for a few hundred entries at most. It is far quicker to compile than a `BTreeMap`.

pub(crate) struct SmallMap<K, V> {
    /// By rising key.
    entries: Vec<(K, V)>,
}

impl<K, V> Default for SmallMap<K, V> {
    fn default() -> Self {
        Self { entries: Vec::new() }
    }
}

impl<K: Ord + Copy, V> SmallMap<K, V> {
    pub(crate) fn get(&self, key: K) -> Option<&V> {
        let (found, value) = self.entries.get(self.place(key))?;
        (*found == key).then_some(value)
    }

    pub(crate) fn insert(&mut self, key: K, value: V) {
        let place = self.place(key);
        match self.entries.get_mut(place) {
            Some(entry) if entry.0 == key => entry.1 = value,
            _ => self.entries.insert(place, (key, value)),
        }
    }

    /// Removes `key` and all above it.
    pub(crate) fn remove_from(&mut self, key: K) {
        self.entries.truncate(self.place(key));
    }

    /// By rising key.
    pub(crate) fn entries(&self) -> &[(K, V)] {
        &self.entries
    }

    fn place(&self, key: K) -> usize {
        self.entries.partition_point(|entry| entry.0 < key)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::prelude::*;

    use super::SmallMap;

    proptest! {
        #[test]
        fn it_holds_what_a_standard_map_does(keys in prop::collection::vec(0..20u8, 0..40), end in 0..25u8) {
            let mut ours = SmallMap::default();
            let mut standard = BTreeMap::new();
            for (value, key) in keys.into_iter().enumerate() {
                prop_assert_eq!(ours.get(key), standard.get(&key));
                ours.insert(key, value);
                standard.insert(key, value);
            }
            ours.remove_from(end);
            standard.retain(|&key, _| key < end);
            prop_assert_eq!(ours.entries(), Vec::from_iter(standard));
        }
    }
}
