//! A tile's rows of `S q`.

use std::ops::Range;

use crate::Real;
use crate::operator::shift::Rows;
use crate::recurrence::add_scaled;

/// Rows of a single signal that are summed side by side, since one sum waits on its own additions.
const ABREAST: usize = 4;

/// Writes the products of `rows`. Row `r`'s value is `values[r & mask]`.
#[inline(always)]
pub(super) fn multiply<T: Real, const LANES: usize>(
    matrix: &Rows<T>,
    rows: Range<usize>,
    values: &[[T; LANES]],
    mask: usize,
    products: &mut [[T; LANES]],
) {
    let starts = &matrix.starts[rows.start..=rows.end];
    let mut row = 0;
    while row < products.len() {
        let (start, end) = (starts[row] as usize, starts[row + 1] as usize);
        let length = end - start;
        let abreast = LANES == 1
            && starts.get(row + 1..=row + ABREAST).is_some_and(|ends| {
                (0..ABREAST).all(|other| ends[other] as usize == end + other * length)
            });
        if abreast {
            let sums = sum_rows::<T, LANES, ABREAST>(matrix, start..end, values, mask);
            products[row..row + ABREAST].copy_from_slice(&sums);
            row += ABREAST;
        } else {
            [products[row]] = sum_rows(matrix, start..end, values, mask);
            row += 1;
        }
    }
}

/// `ROWS` consecutive rows of one length, given the entries of the first.
#[inline(always)]
fn sum_rows<T: Real, const LANES: usize, const ROWS: usize>(
    matrix: &Rows<T>,
    entries: Range<usize>,
    values: &[[T; LANES]],
    mask: usize,
) -> [[T; LANES]; ROWS] {
    let length = entries.len();
    let mut rows: [(&[u32], &[T]); ROWS] = [(&[], &[]); ROWS];
    for (index, row) in rows.iter_mut().enumerate() {
        let first = entries.start + index * length;
        *row = (&matrix.columns[first..][..length], &matrix.values[first..][..length]);
    }
    let mut sums = [[T::zero(); LANES]; ROWS];
    for entry in 0..length {
        for (sums, (columns, weights)) in sums.iter_mut().zip(rows) {
            add_scaled(sums, weights[entry], &values[columns[entry] as usize & mask]);
        }
    }
    sums
}
