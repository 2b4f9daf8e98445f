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
pub(crate) mod one_way;
mod scaling;
pub(crate) mod shift;

use sprs::CsMatView;

pub use self::interval::Interval;
pub use self::lanczos::estimate_interval;
pub use self::laplacian::Laplacian;
pub use self::matrix::Matrix;
use crate::error::{check_length, check_limit};
use crate::graph::MAX_NODES;
use crate::{Error, Real, Result};

/// A square matrix with a real spectrum inside a known interval, or one with one-way links.
///
/// Its values need not be symmetric. A stored entry `(m, n)` off the diagonal is a link over which node `m`
/// hears node `n`. If any entry lacks its mirror, the operator takes only filters that are given as
/// polynomials, and its interval need not hold its spectrum. Check your own with
/// [`verify::operator`](crate::verify::operator).
///
/// An interval that misses an eigenvalue breaks no range, but the polynomial no longer fits the filter
/// there, and only that check notices. Wrap a matrix in [`Matrix`], or implement the trait when you
/// know the spectrum:
///
/// ```
/// use graphquant::operator::Interval;
/// use graphquant::sprs::{CsMat, CsMatView};
/// use graphquant::verify::{self, Settings};
/// use graphquant::GraphOperator;
///
/// /// A stochastic matrix whose walk is reversible, so that its eigenvalues are real and within ±1.
/// struct Walk(CsMat<f64>);
///
/// impl GraphOperator for Walk {
///     fn matrix(&self) -> CsMatView<'_, f64> {
///         self.0.view()
///     }
///
///     fn interval(&self) -> Interval {
///         Interval::new(-1.0, 1.0).expect("the ends are in order")
///     }
/// }
///
/// let walk = Walk(CsMat::new((2, 2), vec![0, 1, 3], vec![1, 0, 1], vec![1.0, 0.5, 0.5]));
/// verify::operator(&walk, Settings::new()).assert_passed();
/// ```
#[auto_impl::auto_impl(&, Box, Arc)]
pub trait GraphOperator<T: Real = f64>: Send + Sync {
    /// The matrix, by rows or by columns.
    fn matrix(&self) -> CsMatView<'_, T>;

    /// An interval that holds every eigenvalue. Filters are fitted on it, so tighter is better.
    fn interval(&self) -> Interval;
}

fn check_size<T>(matrix: &CsMatView<'_, T>) -> Result<()> {
    check_length("columns in a square matrix", matrix.rows(), matrix.cols())?;
    check_limit("nodes", matrix.rows(), MAX_NODES)?;
    check_limit("matrix entries", matrix.nnz(), u32::MAX as usize - MAX_NODES)
}

/// Checks what every operator promises of its matrix, the spectrum aside.
pub(crate) fn check_matrix<T: Real>(matrix: CsMatView<'_, T>) -> Result<()> {
    check_size(&matrix)?;
    let Some(entry) = matrix.data().iter().position(|value| !value.is_finite()) else {
        return Ok(());
    };
    let outer = matrix.proper_indptr().partition_point(|&start| start <= entry) - 1;
    let inner = matrix.indices()[entry];
    let (row, column) = if matrix.is_csr() { (outer, inner) } else { (inner, outer) };
    Err(Error::InvalidEntry { row, column, value: matrix.data()[entry].into() })
}
