//! The error of a network whose nodes are all like the typical one.
//!
//! It takes microseconds whatever the graph's size, so it ranks tables and orders before the true
//! model is run on the best of them.

use super::{Design, Tables};
use crate::Real;
use crate::recurrence::paths::Paths;
use crate::support::simd::vectorized;
use crate::support::sums::{dot, magnitude};

/// Gains below this share of a polynomial's size on the whole interval are not trusted.
const GRAM_RIDGE: f64 = 1e-11;
const BALANCING_STEPS: usize = 12;

/// Sizes of polynomials in `S` at the typical node.
pub(crate) struct Norms {
    /// `[degree][sample]`.
    entries: Vec<Vec<f64>>,
    /// The rows of the Gram matrix's lower Cholesky factor.
    factor: Vec<Vec<f64>>,
}

impl Norms {
    pub(crate) fn new<T: Real>(design: &Design<'_, T>) -> Self {
        let entries = design.entries().outer_iter().map(|row| row.to_vec()).collect();
        let gram = design.gram();
        let mut factor: Vec<Vec<f64>> = Vec::new();
        for degree in 0..gram.nrows() {
            let mut row: Vec<f64> = Vec::new();
            for (other, earlier) in factor.iter().enumerate() {
                row.push((gram[[degree, other]] - dot(&row, earlier)) / earlier[other]);
            }
            let ridge = GRAM_RIDGE * gram[[degree, degree]].max(1.0);
            row.push((gram[[degree, degree]] - dot(&row, &row) + ridge).max(ridge).sqrt());
            factor.push(row);
        }
        Self { entries, factor }
    }

    /// The sampled entries of `series(S)`.
    pub(crate) fn sample(&self, series: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.entries[0].len()];
        vectorized(
            #[inline(always)]
            || {
                for (&coefficient, entries) in series.iter().zip(&self.entries) {
                    values
                        .iter_mut()
                        .zip(entries)
                        .for_each(|(sum, entry)| *sum += coefficient * entry);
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
}

/// The typical node's ranges and error, as functions of each round's bits.
#[derive(Debug, Clone, Default)]
pub(crate) struct TypicalNode {
    /// `[k]`: the range that the readings need.
    pub(crate) signal: Vec<f64>,
    /// `[k][j]`: the range that a unit of round `j`'s largest error needs.
    pub(crate) coupling: Vec<Vec<f64>>,
    /// `[j]`: the noise gain.
    pub(crate) gains: Vec<f64>,
    /// `[j]`: the error that round-off causes, for a range of 1.
    pub(crate) round_off: Vec<f64>,
}

impl TypicalNode {
    /// The model of `paths` before any error is coupled in.
    pub(crate) fn uncoupled<T: Real>(norms: &Norms, paths: &Paths) -> Self {
        let rounds = 0..paths.order();
        let epsilon: f64 = T::epsilon().into();
        Self {
            signal: rounds.clone().map(|k| norms.row_sum(&paths.to_round[k][0])).collect(),
            coupling: rounds.clone().map(|k| vec![0.0; k]).collect(),
            gains: vec![0.0; rounds.len()],
            round_off: rounds
                .map(|j| norms.gain(&paths.to_output[j]) * epsilon * epsilon)
                .collect(),
        }
    }

    pub(crate) fn of_tables<T: Real>(norms: &Norms, tables: &Tables) -> Self {
        let paths = Paths::new(tables);
        let mut model = Self::uncoupled::<T>(norms, &paths);
        for k in 0..paths.order() {
            model.gains[k] = norms.gain(&paths.error_to_output(&tables.feedback, k));
            for j in 0..k {
                model.coupling[k][j] =
                    norms.row_sum(&paths.error_to_message(&tables.feedback, k, j));
            }
        }
        model
    }

    /// The ranges and the mean squared error, for readings within ±1.
    pub(crate) fn evaluate<T: Real>(
        &self,
        design: &Design<'_, T>,
        bits: &[f64],
    ) -> (Vec<f64>, f64) {
        let (mut ranges, mut errors, mut total) = (Vec::new(), Vec::new(), 0.0);
        for (k, &bits) in bits.iter().enumerate() {
            let (noise, range) =
                (design.noise(k, bits), self.signal[k] + dot(&self.coupling[k], &errors));
            total += (self.gains[k] * noise.variance + self.round_off[k]) * range * range;
            ranges.push(range);
            errors.push(range * noise.max_error);
        }
        (ranges, if total.is_nan() { f64::INFINITY } else { total })
    }

    /// The error's slope in round `j`'s range, given those in the later ranges.
    pub(crate) fn range_slope<T: Real>(
        &self,
        design: &Design<'_, T>,
        j: usize,
        (bits, range): (f64, f64),
        slopes: &[f64],
    ) -> f64 {
        let noise = design.noise(j, bits);
        let later: f64 = (j + 1..slopes.len()).map(|k| slopes[k] * self.coupling[k][j]).sum();
        2.0 * (self.gains[j] * noise.variance + self.round_off[j]) * range + later * noise.max_error
    }

    /// Moves bits between rounds towards equal returns, and gives the error after that.
    pub(crate) fn rebalance<T: Real>(&self, design: &Design<'_, T>, bits: &mut Vec<f64>) -> f64 {
        let (ranges, error) = self.evaluate(design, bits);
        let mut slopes = vec![0.0; bits.len()];
        let mut wishes = bits.clone();
        for j in (0..bits.len()).rev() {
            slopes[j] = self.range_slope(design, j, (bits[j], ranges[j]), &slopes);
            // A bit shrinks a round's error as a smaller range would.
            let rate = shrinking_rate(design, j, bits[j]);
            wishes[j] += (slopes[j] * ranges[j] * rate / error).max(1e-30).log2() / 2.0;
        }
        let target = spread_to_mean(design, &wishes);
        for share in [1.0, 0.5, 0.25, 0.1] {
            let moved = bits.iter().zip(&target).map(|(x, to)| limit(design, x + share * (to - x)));
            let moved: Vec<f64> = moved.collect();
            let (_, lower) = self.evaluate(design, &moved);
            if lower < error {
                *bits = moved;
                return lower;
            }
        }
        error
    }

    /// The error with well-balanced bits.
    pub(crate) fn least_error<T: Real>(&self, design: &Design<'_, T>) -> f64 {
        let mut bits = vec![design.bits(); self.gains.len()];
        (0..BALANCING_STEPS).fold(0.0, |_, _| self.rebalance(design, &mut bits))
    }
}

/// The nearest number of bits within the limits.
fn limit<T: Real>(design: &Design<'_, T>, bits: f64) -> f64 {
    let (least, most) = design.bit_limits().into_inner();
    bits.clamp(least.into(), most.into())
}

/// How fast the variance's logarithm falls with the bits, between the whole widths around `bits`.
fn shrinking_rate<T: Real>(design: &Design<'_, T>, round: usize, bits: f64) -> f64 {
    let above = limit(design, bits.floor() + 1.0);
    let [before, after] = [above - 1.0, above].map(|bits| design.noise(round, bits).variance);
    (before / after.max(f64::MIN_POSITIVE)).ln()
}

/// `wishes`, all shifted alike and kept within the limits, so that their mean is the budget's.
fn spread_to_mean<T: Real>(design: &Design<'_, T>, wishes: &[f64]) -> Vec<f64> {
    let shifted =
        |shift: f64| wishes.iter().map(move |wish| limit(design, (wish + shift).min(1e3)));
    let (mut low, mut high) = (-128.0f64, 128.0);
    for _ in 0..24 {
        let middle = low.midpoint(high);
        let over = shifted(middle).sum::<f64>() > design.bits() * wishes.len() as f64;
        *(if over { &mut high } else { &mut low }) = middle;
    }
    shifted(low).collect()
}
