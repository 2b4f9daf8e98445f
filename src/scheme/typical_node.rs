//! The error of a network whose nodes are all like the typical one.
//!
//! It takes microseconds whatever the graph's size, so it ranks tables and orders before the true
//! model is run on the best of them.

use super::norms::Norms;
use super::{Design, Tables};
use crate::propagation::paths::Paths;
use crate::support::sums::dot;

const BALANCING_STEPS: usize = 12;

/// The typical node's ranges and error, as functions of each round's bits:
///
/// ```text
/// r_k = signal[k] + Σ_{j<k} coupling[k][j]·η_j·r_j        error = Σ_j (gains[j]·σ_j² + round_off[j])·r_j²
/// ```
///
/// where `σ²` and `η` are the quantizer's variance and largest error on a range of 1.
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
    /// The model of `paths` before any error is coupled in. `epsilon` is that of the nodes' float.
    pub(crate) fn uncoupled(epsilon: f64, norms: &Norms, paths: &Paths) -> Self {
        let rounds = 0..paths.order();
        let signal = |k: usize| paths.from_inputs[k].iter().map(|path| norms.row_sum(path)).sum();
        let value_gain =
            |j: usize| paths.to_outputs.iter().map(|all| norms.gain(&all[j])).sum::<f64>();
        Self {
            signal: rounds.clone().map(signal).collect(),
            coupling: rounds.clone().map(|k| vec![0.0; k]).collect(),
            gains: vec![0.0; rounds.len()],
            round_off: rounds.map(|j| value_gain(j) * epsilon * epsilon).collect(),
        }
    }

    pub(crate) fn of_tables(epsilon: f64, norms: &Norms, tables: &Tables, paths: &Paths) -> Self {
        let mut model = Self::uncoupled(epsilon, norms, paths);
        for k in 0..paths.order() {
            model.gains[k] = norms.total_gain(&paths.error_to_outputs(tables, k));
            for j in 0..k {
                model.coupling[k][j] = norms.row_sum(&paths.error_to_message(tables, k, j));
            }
        }
        model
    }

    /// The ranges and the mean squared error, for readings within ±1.
    pub(crate) fn evaluate(&self, design: &Design<'_>, bits: &[f64]) -> (Vec<f64>, f64) {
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

    /// The error's slope in round `j`'s range, given those in the later ranges:
    /// `s_j = 2·(gains[j]·σ_j² + round_off[j])·r_j + η_j·Σ_{k>j} s_k·coupling[k][j]`.
    pub(crate) fn range_slope(
        &self,
        design: &Design<'_>,
        j: usize,
        bits: f64,
        range: f64,
        slopes: &[f64],
    ) -> f64 {
        let noise = design.noise(j, bits);
        let later: f64 = (j + 1..slopes.len()).map(|k| slopes[k] * self.coupling[k][j]).sum();
        2.0 * (self.gains[j] * noise.variance + self.round_off[j]) * range + later * noise.max_error
    }

    /// Moves bits between rounds towards equal returns, and gives the error after that.
    pub(crate) fn rebalance(&self, design: &Design<'_>, bits: &mut Vec<f64>) -> f64 {
        let (ranges, error) = self.evaluate(design, bits);
        let mut slopes = vec![0.0; bits.len()];
        let mut wishes = bits.clone();
        for j in (0..bits.len()).rev() {
            slopes[j] = self.range_slope(design, j, bits[j], ranges[j], &slopes);
            // A bit shrinks a round's error as a smaller range would, and each takes a factor of 4
            // off the return of the next. So returns are equal after half the log of their ratio.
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
    pub(crate) fn least_error(&self, design: &Design<'_>) -> f64 {
        let mut bits = vec![design.bits(); self.gains.len()];
        (0..BALANCING_STEPS).fold(0.0, |_, _| self.rebalance(design, &mut bits))
    }
}

/// The nearest number of bits within the limits.
fn limit(design: &Design<'_>, bits: f64) -> f64 {
    let (least, most) = design.bit_limits().into_inner();
    bits.clamp(least.into(), most.into())
}

/// How fast the variance's logarithm falls with the bits, between the whole widths around `bits`.
fn shrinking_rate(design: &Design<'_>, round: usize, bits: f64) -> f64 {
    let above = limit(design, bits.floor() + 1.0);
    let [before, after] = [above - 1.0, above].map(|bits| design.noise(round, bits).variance);
    (before / after.max(f64::MIN_POSITIVE)).ln()
}

/// `wishes`, all shifted alike and kept within the limits, so that their mean is the budget's.
fn spread_to_mean(design: &Design<'_>, wishes: &[f64]) -> Vec<f64> {
    let shifted =
        |shift: f64| wishes.iter().map(move |wish| limit(design, (wish + shift).min(1e3)));
    // A bisection to 2^−16 of a bit, over more than any shift that could be needed.
    let (mut low, mut high) = (-128.0f64, 128.0);
    for _ in 0..24 {
        let middle = low.midpoint(high);
        let over = shifted(middle).sum::<f64>() > design.bits() * wishes.len() as f64;
        *(if over { &mut high } else { &mut low }) = middle;
    }
    shifted(low).collect()
}
