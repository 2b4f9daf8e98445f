//! Tables in the making, and the least squares that gives one column of their feedback.

use super::basis::Basis;
use super::least_squares::{DEPENDENT, LeastSquares};
use crate::propagation::paths::Paths;
use crate::scheme::bank::{complete, fit_output_taps};
use crate::scheme::norms::Norms;
use crate::scheme::{Design, Tables};
use crate::support::sums::dot;

/// A way to choose the feedback for a given recurrence.
pub(super) trait Designer {
    /// What one pass hands to the next, apart from the feedback: the rounds' shares of the bits.
    type Balance: Clone;
    /// What a recurrence fixes, whatever the feedback.
    type Fixed;

    fn prepare(&self, draft: &Draft) -> (Self::Fixed, Self::Balance);

    /// Sets every column of the feedback, from the last to the first, and rebalances the bits.
    /// Returns the error at the typical node.
    fn pass(&self, fixed: &mut Self::Fixed, draft: &mut Draft, balance: &mut Self::Balance) -> f64;
}

pub(super) struct Draft {
    pub(super) tables: Tables,
    pub(super) paths: Paths,
    /// `T[output][j]`, whitened.
    to_outputs: Vec<Vec<Vec<f64>>>,
}

impl Draft {
    /// `feedback` is the messages' rows of `G` to start from, if not zeros.
    pub(super) fn new(
        design: &Design<'_>,
        norms: &Norms,
        basis: &Basis,
        feedback: Option<&[Vec<f64>]>,
    ) -> Self {
        let mut shape = basis.shape(design.is_synthesis());
        if let Some(feedback) = feedback {
            shape.feedback = feedback.to_vec();
        }
        let (tables, paths) = complete(&shape, design.polynomials(), design.is_synthesis(), norms);
        let whitened =
            |paths: &Vec<Vec<f64>>| paths.iter().map(|path| norms.whiten(path)).collect();
        Self { to_outputs: paths.to_outputs.iter().map(whitened).collect(), tables, paths }
    }

    /// `G[j+1][j]` and `G[j+2][j]`, as zeros where there is no such message.
    pub(super) fn taps(&self, j: usize) -> [f64; 2] {
        [j + 1, j + 2].map(|l| self.tables.feedback.get(l).map_or(0.0, |row| row[j]))
    }

    /// Sets column `j` to minimise `Σ_outputs ‖H_j‖₂²`, plus the squares that `fit` holds already.
    /// Returns that noise gain.
    pub(super) fn solve_column(&mut self, j: usize, mut fit: LeastSquares, norms: &Norms) -> f64 {
        let order = self.tables.order();
        for paths in &self.to_outputs {
            let fed = [j + 1, j + 2].map(|l| if l < order { &paths[l][..] } else { &[] });
            // The output's own tap cancels the first whitened entry, whatever the others are.
            for (index, own) in paths[j].iter().enumerate().take(order + 1 - j).skip(1) {
                fit.add(fed.map(|path| path.get(index).copied().unwrap_or(0.0)), -own);
            }
            // A path that is a constant but for round-off must not get a huge tap.
            let [near, far] = fed.map(|path| DEPENDENT * dot(path, path).sqrt());
            fit.add([near, 0.0], 0.0);
            fit.add([0.0, far], 0.0);
        }
        for (row, tap) in self.tables.feedback[j + 1..].iter_mut().zip(fit.solve()) {
            row[j] = tap;
        }
        fit_output_taps(&mut self.tables, &self.paths, j, norms);
        norms.total_gain(&self.paths.error_to_outputs(&self.tables, j))
    }
}
