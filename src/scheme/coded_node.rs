//! The typical node's bits and error when a lossless code carries its messages.
//!
//! Round `k` is quantized with an error of variance `v_k`. Its message has the power `s_kb` in band
//! `b`, plus the white noise `n_k = Σ_{j<k} coupling[k][j]·v_j` of earlier errors. After linear
//! prediction, what is left of it is `x_k·v_k`, with
//!
//! ```text
//! ln(1 + x_k) = mean over b of ln(1 + (s_kb + n_k) / v_k)        error = Σ_k gains[k]·v_k
//! ```

use std::f64::consts::{E, LN_2, PI};

use ndarray::{ArrayView3, aview1};

use super::Tables;
use super::norms::Norms;
use crate::propagation::paths::Paths;

/// `2πe / 12`: what a uniform quantizer loses to an ideal one, in variance.
const SPACE_FILLING: f64 = PI * E / 6.0;
const BALANCING_STEPS: usize = 16;

#[derive(Debug, Clone)]
pub(crate) struct CodedNode {
    /// `s[k][band]`.
    signal: Vec<Vec<f64>>,
    /// `[k][j]`: the noise gain from round `j`'s error into message `k`.
    pub(super) coupling: Vec<Vec<f64>>,
    pub(super) gains: Vec<f64>,
}

/// Each round's variance, and the price of error in bits at which those are best.
#[derive(Debug, Clone)]
pub(crate) struct Steps {
    pub(crate) variances: Vec<f64>,
    pub(super) price: f64,
}

/// One round's bits per code, and their slopes.
pub(super) struct Rate {
    bits: f64,
    /// `∂bits / ∂n`.
    pub(super) by_noise: f64,
    /// `−∂bits / ∂ ln v`.
    by_step: f64,
}

impl CodedNode {
    pub(crate) fn of_tables(
        norms: &Norms,
        spectra: ArrayView3<'_, f64>,
        tables: &Tables,
        paths: &Paths,
    ) -> Self {
        let order = paths.order();
        let signal = paths.from_inputs[..order].iter().map(|inputs| {
            let padded = |path: &Vec<f64>| {
                path.clone().into_iter().chain(std::iter::repeat(0.0)).take(order + 1)
            };
            let series: Vec<f64> = inputs.iter().flat_map(padded).collect();
            let series = aview1(&series);
            spectra.outer_iter().map(|band| band.dot(&series).dot(&series).max(0.0)).collect()
        });
        let coupling =
            |k: usize| (0..k).map(|j| norms.gain(&paths.error_to_message(tables, k, j))).collect();
        Self {
            signal: signal.collect(),
            coupling: (0..order).map(coupling).collect(),
            gains: (0..order)
                .map(|j| norms.total_gain(&paths.error_to_outputs(tables, j)))
                .collect(),
        }
    }

    /// Steps as large as the messages, to start from.
    pub(super) fn first_steps(&self) -> Steps {
        let power = |bands: &Vec<f64>| (bands.iter().sum::<f64>() / bands.len() as f64).max(1e-150);
        let variances: Vec<f64> = self.signal.iter().map(power).collect();
        let logs = self.gains.iter().zip(&variances).map(|(gain, v)| (gain * v).max(1e-150).ln());
        Steps { price: (-logs.sum::<f64>() / variances.len().max(1) as f64).exp(), variances }
    }

    /// The entropy of a dithered code is `½·log₂(2πe/12·(1 + x))` for a large `x`, and `0.75·√x` for
    /// a small one. The expression here joins the two.
    pub(super) fn rates(&self, steps: &Steps) -> Vec<Rate> {
        let rounds = self.signal.iter().zip(&self.coupling).zip(&steps.variances);
        let each = rounds.map(|((bands, coupling), &v)| {
            let noise: f64 = coupling.iter().zip(&steps.variances).map(|(gain, v)| gain * v).sum();
            let mean = |term: &dyn Fn(f64) -> f64| {
                bands.iter().map(|s| term(s + noise)).sum::<f64>() / bands.len() as f64
            };
            let x = mean(&|power| (power / v).ln_1p()).exp_m1().clamp(1e-12, 1e100);
            let (root, saturation) = (x.sqrt(), 1.0 + 1.4 * x.sqrt());
            let spread = 1.0 + SPACE_FILLING * x + 1.04 * root / saturation;
            let spread_slope = SPACE_FILLING + 0.52 / (root * saturation * saturation);
            let by_log = spread_slope * (1.0 + x) / (2.0 * LN_2 * spread);
            Rate {
                bits: spread.log2() / 2.0,
                by_noise: by_log * mean(&|power| 1.0 / (v + power)),
                by_step: by_log * mean(&|power| power / (v + power)).max(1e-12),
            }
        });
        each.collect()
    }

    /// One step towards the variances with the least error for a mean of `bits` bits per code.
    ///
    /// At the optimum of `bits + price·error`, each round has
    /// `by_step = v_j·(price·gains[j] + Σ_{k>j} by_noise[k]·coupling[k][j])`.
    pub(super) fn rebalance(&self, steps: &mut Steps, bits: f64) {
        let rates = self.rates(steps);
        let finer = finer_by(&rates, bits);
        steps.price *= finer;
        for (j, variance) in steps.variances.iter_mut().enumerate() {
            let later: f64 =
                (j + 1..rates.len()).map(|k| rates[k].by_noise * self.coupling[k][j]).sum();
            let best = rates[j].by_step / (steps.price * self.gains[j] + finer * later);
            // Halfway, in the logarithm: at low rates `by_step` falls as the variance grows.
            let scaled = *variance / finer;
            *variance = (scaled * (best / scaled).clamp(1e-4, 1e4).sqrt()).clamp(1e-150, 1e150);
        }
    }

    /// The error at `bits` bits per code, with all of `steps` scaled alike to spend that.
    pub(super) fn error(&self, steps: &Steps, bits: f64) -> f64 {
        let error: f64 = self.gains.iter().zip(&steps.variances).map(|(gain, v)| gain * v).sum();
        let error = error / finer_by(&self.rates(steps), bits);
        if error.is_nan() { f64::INFINITY } else { error }
    }

    /// What each round adds to the error with well-balanced steps, and their sum.
    pub(crate) fn least_errors(&self, bits: f64) -> (Vec<f64>, f64) {
        let mut steps = self.first_steps();
        (0..BALANCING_STEPS).for_each(|_| self.rebalance(&mut steps, bits));
        let each = self.gains.iter().zip(&steps.variances).map(|(gain, v)| gain * v);
        (each.collect(), self.error(&steps, bits))
    }
}

/// The factor to divide all variances by, for a mean of `bits`: one step of Newton's method.
fn finer_by(rates: &[Rate], bits: f64) -> f64 {
    let lacking = bits * rates.len() as f64 - rates.iter().map(|rate| rate.bits).sum::<f64>();
    let slope: f64 = rates.iter().map(|rate| rate.by_step).sum();
    if rates.is_empty() { 1.0 } else { (lacking / slope).clamp(-8.0, 8.0).exp() }
}
