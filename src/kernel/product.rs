//! A tile's rows of `S q`.

use std::ops::Range;

use crate::Real;
use crate::operator::shift::Rows;
use crate::recurrence::add_scaled;
use crate::support::simd::{prefetch, row_by_row, vectorized};

/// One signal's product waits for the matrix, so that is fetched this many entries early.
const ENTRIES_AHEAD: usize = 256;

/// Writes the products of `rows`. Row `r`'s value is `values[r & mask]`.
///
/// It is a function of its own so that its loops have every register.
#[inline(never)]
pub(super) fn multiply<T: Real, const LANES: usize>(
    matrix: &Rows<T>,
    rows: Range<usize>,
    values: &[[T; LANES]],
    mask: usize,
    products: &mut [[T; LANES]],
) {
    let starts = &matrix.starts[rows.start..=rows.end];
    // One signal's sums are scalar, whatever the processor.
    if const { LANES == 1 } {
        multiply_runs(matrix, starts, values, mask, products);
    } else {
        vectorized(
            #[inline(always)]
            || multiply_runs(matrix, starts, values, mask, products),
        );
    }
}

#[inline(always)]
fn multiply_runs<T: Real, const LANES: usize>(
    matrix: &Rows<T>,
    starts: &[u32],
    values: &[[T; LANES]],
    mask: usize,
    products: &mut [[T; LANES]],
) {
    let mut first = 0;
    while first < products.len() {
        // Rows are sorted by length within short runs, so several in a row have the same.
        let mut lengths = starts[first..].windows(2).map(|ends| (ends[1] - ends[0]) as usize);
        let length = lengths.next().unwrap_or(0);
        let end = first + 1 + lengths.take_while(|&other| other == length).count();
        let span = starts[first] as usize..starts[end] as usize;
        let run = Run {
            columns: &matrix.columns[span.clone()],
            weights: &matrix.values[span],
            values,
            mask,
        };
        run.multiply(length, &mut products[first..end]);
        first = end;
    }
}

/// Consecutive rows of one length.
#[derive(Clone, Copy)]
struct Run<'a, T, const LANES: usize> {
    columns: &'a [u32],
    weights: &'a [T],
    values: &'a [[T; LANES]],
    mask: usize,
}

impl<T: Real, const LANES: usize> Run<'_, T, LANES> {
    #[inline(always)]
    fn multiply(self, length: usize, products: &mut [[T; LANES]]) {
        /// With one signal the loop over a row costs as much as its arithmetic, so the usual lengths
        /// are compiled without it.
        macro_rules! unrolled {
            ($($length:literal)*) => {
                match length {
                    $($length if const { LANES == 1 } => self.sum($length, products),)*
                    0 => products.fill([T::zero(); LANES]),
                    _ => self.sum(length, products),
                }
            };
        }
        unrolled!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18);
    }

    #[inline(always)]
    fn sum(self, length: usize, products: &mut [[T; LANES]]) {
        // With this length, no masked index needs a check.
        let (values, mask) = (&self.values[..=self.mask], self.mask);
        let rows = self.columns.chunks_exact(length).zip(self.weights.chunks_exact(length));
        for ((columns, weights), product) in rows.zip(products) {
            row_by_row();
            if const { LANES == 1 } {
                prefetch(columns, ENTRIES_AHEAD);
                prefetch(weights, ENTRIES_AHEAD);
                prefetch(weights, ENTRIES_AHEAD + 8);
            }
            let mut sums = [T::zero(); LANES];
            for (&column, &weight) in columns.iter().zip(weights) {
                add_scaled(&mut sums, weight, &values[column as usize & mask]);
            }
            *product = sums;
        }
    }
}
