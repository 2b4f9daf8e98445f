//! One node's least squares, and its error on samples that it has not seen.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView2, Axis, Slice, aview1};

use crate::support::simd::vectorized;
use crate::support::sums::{cholesky, solve_factored};

/// The samples are cut into this many stretches of time. Each judges the fit to the others.
pub(super) const FOLDS: usize = 4;
/// This share of each value's variance, or of the node's own reading's if that is more, is added to the
/// diagonal. It keeps the weights small on values that are tiny, or exact multiples of each other.
const RIDGE: f64 = 1e-12;

/// Minimise `mean (w·x − y)² + wᵀ·added·w − 2·w·pull` for each output `y`.
pub(super) struct LeastSquares {
    /// `x` and `y` less their means: a row for each weight or output, and a column for each sample.
    pub(super) held: Array2<f64>,
    pub(super) wanted: Array2<f64>,
    pub(super) folds: [Range<usize>; FOLDS],
    /// The covariance of the quantization errors that the samples lack.
    pub(super) noise: Array2<f64>,
    /// The covariance of all that is added to the samples, and that with the outputs: a row for each.
    pub(super) added: Array2<f64>,
    pub(super) pull: Array2<f64>,
    /// How much each output's error counts.
    pub(super) importance: Array1<f64>,
}

pub(super) struct Solution {
    /// A row for each output.
    pub(super) weights: Array2<f64>,
    /// The mean squared error of each fold under the others' weights, summed over the outputs.
    pub(super) unseen_error: f64,
    /// Half the mean square of those errors' steps in time. It equals the above if they are white.
    pub(super) unseen_steps: f64,
}

/// Sums of `x·xᵀ` and `y·xᵀ` over some samples.
#[derive(Clone)]
struct Moments {
    gram: Array2<f64>,
    cross: Array2<f64>,
    count: f64,
}

impl LeastSquares {
    pub(super) fn solve(&self) -> Solution {
        let parts = self.folds.clone().map(|fold| {
            let held = columns(&self.held, &fold);
            let cross = columns(&self.wanted, &fold).dot(&held.t());
            Moments { gram: held.dot(&held.t()), cross, count: fold.len() as f64 }
        });
        let mut all = parts[0].clone();
        for part in &parts[1..] {
            all.gram += &part.gram;
            all.cross += &part.cross;
            all.count += part.count;
        }

        let mut unseen_error = 0.0;
        let mut unseen_steps = 0.0;
        for (fold, own) in self.folds.iter().zip(parts) {
            let gram = &all.gram - own.gram;
            let cross = &all.cross - own.cross;
            let weights = self.weights(&Moments { gram, cross, count: all.count - own.count });
            let misses = weights.dot(&columns(&self.held, fold)) - columns(&self.wanted, fold);
            let total = |squares: Array2<f64>| squares.sum_axis(Axis(1)).dot(&self.importance);
            let of_noise = own.count * total(weights.dot(&self.noise) * &weights);
            unseen_error += (total(misses.pow2()) + of_noise) / all.count;
            unseen_steps += (total(misses.diff(1, Axis(1)).pow2()) / 2.0 + of_noise) / all.count;
        }
        Solution { weights: self.weights(&all), unseen_error, unseen_steps }
    }

    /// Solves `(gram / count + added)·w = cross / count + pull`.
    fn weights(&self, Moments { gram, cross, count }: &Moments) -> Array2<f64> {
        let share = count.recip();
        let entry = |i: usize, j: usize| share * gram[[i, j]] + self.added[[i, j]];
        let ridge = |i: usize| RIDGE * entry(i, i).max(entry(0, 0)).abs() + f64::MIN_POSITIVE;
        let factor = vectorized(
            #[inline(always)]
            || cholesky(gram.nrows(), entry, ridge),
        );
        let mut weights = cross * share + &self.pull;
        for mut row in weights.rows_mut() {
            let solved = solve_factored(&factor, row.to_vec());
            row.assign(&aview1(&solved));
        }
        weights
    }
}

fn columns<'a>(all: &'a Array2<f64>, some: &Range<usize>) -> ArrayView2<'a, f64> {
    all.slice_axis(Axis(1), Slice::from(some.clone()))
}
