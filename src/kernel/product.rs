//! A tile's rows of `S q`.

use std::ops::Range;

use super::aligned::CACHE_LINE;
use crate::Real;
use crate::operator::shift::Rows;
use crate::recurrence::add_scaled;
use crate::support::simd::prefetch;

/// Rows of a single signal that are summed side by side, since one sum waits on its own additions.
const ABREAST: usize = 4;
/// How many of the matrix's entries ahead to fetch.
const ENTRIES_AHEAD: usize = 256;

/// Writes the products of `rows`, and calls `on_line` with the index of each cache line of them.
///
/// The product waits little on memory, so it is the time to fetch what the tile needs next.
#[inline(always)]
pub(super) fn multiply<T: Real, const LANES: usize>(
    matrix: &Rows<T>,
    rows: Range<usize>,
    values: &[T],
    products: &mut [T],
    on_line: impl Fn(usize),
) {
    let (columns, weights) = (&matrix.columns[..], &matrix.values[..matrix.columns.len()]);
    let starts = &matrix.starts[rows.start..=rows.end];
    let (values, products) = (values.as_chunks::<LANES>().0, products.as_chunks_mut::<LANES>().0);
    let line = CACHE_LINE / size_of::<T>();
    let mut row = 0;
    while row < products.len() {
        let (start, end) = (starts[row] as usize, starts[row + 1] as usize);
        let length = end - start;
        let abreast = LANES == 1
            && starts.get(row + 1..=row + ABREAST).is_some_and(|ends| {
                (0..ABREAST).all(|other| ends[other] as usize == end + other * length)
            });
        let count = if abreast { ABREAST } else { 1 };
        for index in (row * LANES).div_ceil(line)..((row + count) * LANES).div_ceil(line) {
            on_line(index * line);
        }
        // A fixed number of lines, enough for rows of a dozen entries, spares a branch.
        for part in 0..if abreast { 3 } else { 1 } {
            let entry = start + ENTRIES_AHEAD + part * 2 * line;
            prefetch(columns, entry);
            prefetch(weights, entry);
            prefetch(weights, entry + line);
        }
        if abreast {
            let sums = sum_rows::<T, LANES, ABREAST>((columns, weights), start, length, values);
            products[row..row + ABREAST].copy_from_slice(&sums);
        } else {
            [products[row]] = sum_rows((columns, weights), start, length, values);
        }
        row += count;
    }
}

/// `ROWS` consecutive rows of one length.
#[inline(always)]
fn sum_rows<T: Real, const LANES: usize, const ROWS: usize>(
    (columns, weights): (&[u32], &[T]),
    start: usize,
    length: usize,
    values: &[[T; LANES]],
) -> [[T; LANES]; ROWS] {
    let mut rows: [(&[u32], &[T]); ROWS] = [(&[], &[]); ROWS];
    for (index, row) in rows.iter_mut().enumerate() {
        let first = start + index * length;
        *row = (&columns[first..][..length], &weights[first..][..length]);
    }
    let mut sums = [[T::zero(); LANES]; ROWS];
    for entry in 0..length {
        for (sums, (columns, weights)) in sums.iter_mut().zip(rows) {
            add_scaled(sums, weights[entry], &values[columns[entry] as usize]);
        }
    }
    sums
}
