//! Links that work one way only: entries of a square matrix that lack their mirror.

use sprs::{CsMat, CsMatView, TriMat};

use crate::Real;

/// Their rows and columns.
pub(crate) fn entries<T: Real>(matrix: CsMatView<'_, T>) -> Vec<(usize, usize)> {
    // Looking up each mirror would miss the cache. A pattern is symmetric if its places and their
    // mirrors hash to the same sum, but for a chance of 2^−64.
    let (mut sum, indices) = (0u64, matrix.indices());
    for (outer, span) in matrix.proper_indptr().windows(2).enumerate() {
        for &inner in &indices[span[0]..span[1]] {
            sum = sum.wrapping_add(hash(outer, inner)).wrapping_sub(hash(inner, outer));
        }
    }
    if sum == 0 {
        return Vec::new();
    }
    let places = matrix.iter().map(|(_, place)| place);
    places.filter(|&(row, column)| matrix.get(column, row).is_none()).collect()
}

/// The same matrix by rows with a zero for each missing mirror, unless it is that already.
///
/// Everything past the operator can then take a row's entries for all the links of its node.
pub(super) fn with_mirrors<T: Real>(matrix: CsMatView<'_, T>) -> Option<CsMat<T>> {
    let one_way = entries(matrix);
    if one_way.is_empty() {
        return matrix.is_csc().then(|| matrix.to_csr());
    }
    let mut filled = TriMat::with_capacity(matrix.shape(), matrix.nnz() + one_way.len());
    matrix.iter().for_each(|(&value, (row, column))| filled.add_triplet(row, column, value));
    one_way.into_iter().for_each(|(row, column)| filled.add_triplet(column, row, T::zero()));
    Some(filled.to_csr())
}

/// One-to-one on places, so a single entry without its mirror is always noticed.
fn hash(row: usize, column: usize) -> u64 {
    const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
    let mixed = ((row as u64) << 32 | column as u64).wrapping_mul(ODD);
    let mixed = (mixed ^ mixed >> 32).wrapping_mul(ODD);
    mixed ^ mixed >> 29
}
