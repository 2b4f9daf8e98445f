//! How large polynomials in `S` are at the typical node.

use super::Design;
use crate::filter::series::Series;
use crate::recurrence::add_scaled;
use crate::support::simd::vectorized;
use crate::support::sums::{cholesky, dot, magnitude};

/// Gains below this share of a polynomial's size on the whole interval are not trusted.
const GRAM_RIDGE: f64 = 1e-11;
const GROUP: usize = 16;

/// Sizes of polynomials in `S` at the typical node.
pub(crate) struct Norms {
    /// `[degree][sample]`.
    entries: Vec<Vec<f64>>,
    /// The rows of the Gram matrix's lower Cholesky factor.
    factor: Vec<Vec<f64>>,
}

impl Norms {
    pub(crate) fn new(design: &Design<'_>) -> Self {
        let entries = design.entries().outer_iter().map(|row| row.to_vec()).collect();
        let gram = design.gram();
        let ridge = |degree: usize| GRAM_RIDGE * gram[[degree, degree]].max(1.0);
        let factor = cholesky(gram.nrows(), |i, j| gram[[i, j]], ridge);
        Self { entries, factor }
    }

    /// The sampled entries of `series(S)`.
    pub(crate) fn sample(&self, series: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.entries[0].len()];
        vectorized(
            #[inline(always)]
            || {
                // A profile has whole groups, and each group's sums stay in registers.
                for (group, sums) in values.as_chunks_mut::<GROUP>().0.iter_mut().enumerate() {
                    let mut own = [0.0; GROUP];
                    for (&coefficient, entries) in series.iter().zip(&self.entries) {
                        add_scaled(&mut own, coefficient, &entries.as_chunks::<GROUP>().0[group]);
                    }
                    *sums = own;
                }
            },
        );
        values
    }

    /// The sum of a typical row's magnitudes.
    pub(crate) fn row_sum(&self, series: &[f64]) -> f64 {
        magnitude(&self.sample(series))
    }

    /// A vector whose squared length is the noise gain of `series(S)`.
    pub(crate) fn whiten(&self, series: &[f64]) -> Vec<f64> {
        let mut whitened = vec![0.0; self.factor.len()];
        for (&coefficient, row) in series.iter().zip(&self.factor) {
            whitened.iter_mut().zip(row).for_each(|(sum, entry)| *sum += coefficient * entry);
        }
        whitened
    }

    pub(crate) fn gain(&self, series: &[f64]) -> f64 {
        let whitened = self.whiten(series);
        dot(&whitened, &whitened)
    }

    /// The noise gain summed over several outputs.
    pub(crate) fn total_gain(&self, paths: &[Series]) -> f64 {
        paths.iter().map(|path| self.gain(path)).sum()
    }

    /// The constant that, added to `series`, leaves the least noise gain.
    pub(crate) fn best_constant(&self, series: &[f64]) -> f64 {
        // The factor is triangular, so a constant moves only the first whitened entry.
        let first: f64 = series.iter().zip(&self.factor).map(|(term, row)| term * row[0]).sum();
        -first / self.factor[0][0]
    }
}
