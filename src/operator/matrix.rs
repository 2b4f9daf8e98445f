use ndarray::ArrayRef2;
use sprs::{CsMat, CsMatView, CsMatViewI, SpIndex};

use super::{GraphOperator, Interval, check_matrix, gershgorin};
use crate::error::check_length;
use crate::graph::sparse_from_dense;
use crate::{Real, Result};

/// Your own matrix as an operator. Its spectrum must be real unless it has one-way links; its interval comes from
/// Gershgorin's discs, with the lower end raised by scaling the nodes.
#[derive(Debug, Clone, PartialEq)]
pub struct Matrix<T = f64> {
    matrix: CsMat<T>,
    interval: Interval,
}

impl<T: Real> Matrix<T> {
    /// Copies a sparse matrix, whose indices may be of any type. Two nodes whose entries are both zero are not linked.
    ///
    /// # Errors
    /// If it is not square, or an entry is not finite.
    pub fn from_sparse(matrix: CsMatViewI<'_, T, impl SpIndex>) -> Result<Self> {
        check_length("columns in a square matrix", matrix.rows(), matrix.cols())?;
        let by_rows = matrix.to_csr();
        let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
        for (node, row) in by_rows.outer_iterator().enumerate() {
            for (other, &value) in row.iter() {
                if !value.is_zero() || by_rows.get(other, node).is_some_and(|v| !v.is_zero()) {
                    columns.push(other);
                    values.push(value);
                }
            }
            starts.push(columns.len());
        }
        let matrix = CsMat::new(matrix.shape(), starts, columns, values);
        check_matrix(matrix.view())?;
        let interval = gershgorin::interval(&matrix)?;
        Ok(Self { matrix, interval })
    }

    /// Copies a dense matrix.
    ///
    /// # Errors
    /// As [`from_sparse`](Self::from_sparse).
    pub fn from_dense(matrix: &ArrayRef2<T>) -> Result<Self> {
        Self::from_sparse(sparse_from_dense(matrix).view())
    }

    /// Replaces the safe interval by one that you know or have
    /// [estimated](super::estimate_interval).
    #[must_use]
    pub fn with_interval(self, interval: Interval) -> Self {
        Self { interval, ..self }
    }
}

impl<T: Real> GraphOperator<T> for Matrix<T> {
    fn matrix(&self) -> CsMatView<'_, T> {
        self.matrix.view()
    }

    fn interval(&self) -> Interval {
        self.interval
    }
}
