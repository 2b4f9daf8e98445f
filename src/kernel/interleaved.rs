//! `S` laid out for one signal: the sums of eight rows advance together, in one vector.
//!
//! Each row is still summed in its own order. A short row is padded with zero weights, which change
//! no finite sum, since a sum that starts at `+0` is never `−0`.

use crate::Real;
use crate::operator::shift::Rows;
use crate::support::simd::{prefetch, without_gathers};

const GROUP: usize = 8;
/// The matrix seldom fits the second-level cache, so it is fetched this many entries early.
const ENTRIES_AHEAD: usize = 24;
/// Columns are kept in 16 bits, so this layout serves only so many places for values.
pub(super) const MOST_PLACES: usize = 1 << 16;

pub(super) struct Interleaved<T> {
    /// Where each group's entries start.
    starts: Vec<usize>,
    entries: Vec<Entries<T>>,
}

/// The next entry of each row in a group.
#[derive(Clone, Copy)]
struct Entries<T> {
    /// The columns' low 16 bits, four to a word, so that one load serves four.
    columns: [u64; GROUP / 4],
    weights: [T; GROUP],
}

impl<T: Real> Interleaved<T> {
    /// `None` where it would not pay: hubs pad their groups, and a wide band needs more places.
    pub(super) fn new(matrix: &Rows<T>) -> Option<Self> {
        let groups =
            (0..matrix.len()).step_by(GROUP).map(|first| first..matrix.len().min(first + GROUP));
        let mut starts = vec![0];
        for rows in groups.clone() {
            let longest = rows.map(|row| matrix.span(row).len()).max().unwrap_or(0);
            starts.push(starts[starts.len() - 1] + longest);
        }
        let count = starts[starts.len() - 1];
        let is_narrow = matrix.len() <= MOST_PLACES || matrix.band() <= MOST_PLACES / 8;
        if !is_narrow || count * GROUP > matrix.values.len() * 3 / 2 {
            return None;
        }
        let blank = Entries { columns: [0; GROUP / 4], weights: [T::zero(); GROUP] };
        let mut entries = vec![blank; count];
        for (rows, ends) in groups.zip(starts.windows(2)) {
            for lane in 0..GROUP {
                // Padding names a row of the group, whose value is surely a current one.
                let row = (rows.start + lane).min(rows.end - 1);
                let own = matrix.row(row).chain(std::iter::repeat((row, T::zero())));
                for (entries, (column, weight)) in entries[ends[0]..ends[1]].iter_mut().zip(own) {
                    entries.columns[lane / 4] |= u64::from(column as u16) << (16 * (lane % 4));
                    entries.weights[lane] = weight;
                }
            }
        }
        Some(Self { starts, entries })
    }

    /// Writes the products of the rows from `first_row` on, which starts a group. Row `r`'s value is
    /// `values[r & mask]`, and `mask` is below [`MOST_PLACES`].
    #[inline(never)]
    pub(super) fn multiply(&self, first_row: usize, values: &[T], mask: usize, products: &mut [T]) {
        debug_assert!(first_row.is_multiple_of(GROUP) && mask < MOST_PLACES);
        without_gathers(
            #[inline(always)]
            || {
                let (whole, rest) = products.as_chunks_mut::<GROUP>();
                let first = first_row / GROUP;
                for (group, products) in (first..).zip(&mut *whole) {
                    *products = self.sums(group, values, mask);
                }
                if !rest.is_empty() {
                    let sums = self.sums(first + whole.len(), values, mask);
                    rest.copy_from_slice(&sums[..rest.len()]);
                }
            },
        );
    }

    #[inline(always)]
    fn sums(&self, group: usize, values: &[T], mask: usize) -> [T; GROUP] {
        // With this length, no masked index needs a check.
        let (values, mut sums) = (&values[..=mask], [T::zero(); GROUP]);
        let own = &self.entries[self.starts[group]..self.starts[group + 1]];
        for entries @ Entries { columns, weights } in own {
            prefetch(std::slice::from_ref(entries), ENTRIES_AHEAD);
            let mut terms = [T::zero(); GROUP];
            for lane in 0..GROUP {
                terms[lane] = values[(columns[lane / 4] >> (16 * (lane % 4))) as usize & mask];
            }
            for lane in 0..GROUP {
                sums[lane] += weights[lane] * terms[lane];
            }
        }
        sums
    }
}
