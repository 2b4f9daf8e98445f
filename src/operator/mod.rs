//! The matrix that a filter is a function of.
//!
//! | Operator | Keeps constants | Pick it when |
//! |---|---|---|
//! | [`Laplacian::random_walk`] | yes | readings are physical quantities |
//! | [`Laplacian::combinatorial`] | yes | the weights' size matters, as conductances do |
//! | [`Laplacian::normalized`] | no | you reproduce the paper, or need symmetry |
//! | [`Matrix`] | | you have your own |
//!
//! A low-pass on the normalized Laplacian moves a constant signal by an amount that depends on
//! each node's degree: readings of 270 to 290 K can come out between 222 and 326 K.

mod gershgorin;
mod interval;
pub(crate) mod lanczos;
mod laplacian;
mod matrix;
pub(crate) mod shift;

use sprs::CsMatView;

pub use self::interval::Interval;
pub use self::lanczos::estimate_interval;
pub use self::laplacian::Laplacian;
pub use self::matrix::Matrix;
use crate::error::{check_length, check_limit};
use crate::graph::MAX_NODES;
use crate::{Error, Real, Result};

/// A square matrix with a symmetric pattern and a real spectrum inside a known interval.
///
/// Its values need not be symmetric. Every stored entry off the diagonal is a link between two
/// nodes. Check your own with [`verify::operator`](crate::verify::operator).
#[auto_impl::auto_impl(&, Box, Arc)]
pub trait GraphOperator<T: Real = f64>: Send + Sync {
    /// The matrix, by rows or by columns.
    fn matrix(&self) -> CsMatView<'_, T>;

    /// An interval that holds every eigenvalue. Filters are fitted on it, so tighter is better.
    fn interval(&self) -> Interval;
}

/// Checks what every operator promises of its matrix, the spectrum aside.
pub(crate) fn check_matrix<T: Real>(matrix: CsMatView<'_, T>) -> Result<()> {
    check_length("columns in a square matrix", matrix.rows(), matrix.cols())?;
    check_limit("nodes", matrix.rows(), MAX_NODES)?;
    check_limit("matrix entries", matrix.nnz(), u32::MAX as usize - MAX_NODES)?;
    // Looking up each mirror would miss the cache. A pattern is symmetric if its places and their
    // mirrors hash to the same sum, but for a chance of 2^−64.
    let (mut sum, indices) = (0u64, matrix.indices());
    for (outer, span) in matrix.proper_indptr().windows(2).enumerate() {
        for &inner in &indices[span[0]..span[1]] {
            sum = sum.wrapping_add(hash(outer, inner)).wrapping_sub(hash(inner, outer));
        }
    }
    if sum == 0 && matrix.data().iter().all(|value| value.is_finite()) {
        return Ok(());
    }
    // The slow way, which names the fault.
    for (&value, (row, column)) in matrix.iter() {
        if !value.is_finite() {
            return Err(Error::InvalidEntry { row, column, value: value.into() });
        }
        if matrix.get(column, row).is_none() {
            return Err(Error::AsymmetricPattern { row, column });
        }
    }
    Ok(())
}

/// One-to-one on places, so a single entry without its mirror is always noticed.
fn hash(row: usize, column: usize) -> u64 {
    const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
    let mixed = ((row as u64) << 32 | column as u64).wrapping_mul(ODD);
    let mixed = (mixed ^ mixed >> 32).wrapping_mul(ODD);
    mixed ^ mixed >> 29
}
