//! Allocating bits when ranges depend on them.
//!
//! With `σ²(x)` and `η(x)` the quantizer's variance and largest error at `x` bits, row by row:
//!
//! ```text
//! r_k = signal_k + Σ_{j<k} |N[k][j](S)|·h_j        h_j = η(x_j)·r_j        E = Σ_k F_k·σ²(x_k)·r_k²
//! ```
//!
//! `E` is convex in the bits but not separable. The allocator is given the separable weights that
//! have its slope, and the bits step towards the allocator's answer while `E` falls.

use super::Allocation;
use super::coupling::Coupling;
use crate::Result;
use crate::plan::Table;
use crate::quantizer::noise_table::{NoiseTable, Smooth};
use crate::scheme::Effort;
use crate::support::parallel;

/// How often a step is halved before the descent ends.
const HALVINGS: usize = 6;
const ROWS_FOR_THREADS: usize = 4096;

/// `E` as a function of real-valued bits.
pub(in crate::plan) struct CoupledError<'a> {
    pub(in crate::plan) coupling: &'a Coupling<'a>,
    /// The ranges that the readings alone need.
    pub(in crate::plan) signal: &'a Table<f64>,
    pub(in crate::plan) gains: &'a Table<f64>,
    pub(in crate::plan) noise_table: &'a NoiseTable,
}

/// The noise, the ranges and `E` at some bits.
pub(super) struct Evaluation {
    noise: Table<Smooth>,
    ranges: Table<f64>,
    pub(super) error: f64,
}

impl CoupledError<'_> {
    pub(in crate::plan) fn minimise(&self, allocation: &Allocation<'_>) -> Result<Table<u8>> {
        let request = allocation.request;
        // The most steps, and the share of the error that a step has to remove for another to follow.
        let (steps, settled) =
            if request.effort == Effort::Thorough { (40, 0.001) } else { (12, 0.01) };
        let mut bits = allocation.even_start()?;
        let point = self.evaluate(&allocation.table(&bits));
        let (mut error, mut problem) = (point.error, allocation.problem(&self.weights(&point))?);
        drop(point);
        // How far a step goes towards the answer. It grows slowly after a success.
        let mut share: f64 = 1.0;
        for step in 0..steps {
            request.watcher.report("allocating bits", step, steps)?;
            let real = allocation.solve_real(&problem)?;
            // An allocator that has only whole answers is followed once whatever it costs, since
            // otherwise the even start could overrule it.
            let to_beat = if real.is_none() && step == 0 { f64::INFINITY } else { error };
            let target = match real {
                Some(bits) => bits,
                None => allocation.solve(&problem)?.into_iter().map(f64::from).collect(),
            };
            let better = (0..HALVINGS).find_map(|_| {
                let moved = bits.iter().zip(&target).map(|(from, to)| from + share * (to - from));
                let moved: Vec<f64> = moved.map(|bits| self.noise_table.limit(bits)).collect();
                let trial = self.evaluate(&allocation.table(&moved));
                share = if trial.error < to_beat { (1.25 * share).min(1.0) } else { share / 2.0 };
                (trial.error < to_beat).then_some((moved, trial))
            });
            let Some((moved, point)) = better else { break };
            (bits, error) = (moved, point.error);
            allocation.reweigh(&mut problem, &self.weights(&point))?;
            if step >= 2 && error > to_beat * (1.0 - settled) {
                break;
            }
        }
        // Free rounding would undo the descent: it diverges at high orders.
        problem.narrow_to(&bits);
        allocation.conclude(&problem)
    }

    /// The forward pass. A width of zero means that the row sends nothing.
    pub(super) fn evaluate(&self, bits: &Table<f64>) -> Evaluation {
        let is_large = bits.first().is_some_and(|rows| rows.len() >= ROWS_FOR_THREADS);
        let noise_table = self.noise_table;
        let noise: Table<Smooth> =
            parallel::map(bits.iter().enumerate(), is_large, |(round, bits)| {
                let sent = |&bits: &f64| {
                    if bits > 0.0 { noise_table.smooth(round, bits) } else { Smooth::default() }
                };
                bits.iter().map(sent).collect()
            });
        let (mut ranges, mut errors, mut error) = (Vec::new(), Vec::new(), 0.0);
        for ((signal, gains), noise) in self.signal.iter().zip(self.gains).zip(&noise) {
            let mut own = signal.clone();
            self.coupling.enlarge(&errors, &mut own);
            let terms = own.iter().zip(gains).zip(noise);
            error += terms
                .map(|((range, gain), noise)| gain * noise.variance * range * range)
                .sum::<f64>();
            let largest = own.iter().zip(noise).map(|(range, noise)| range * noise.max_error);
            if ranges.len() + 1 < bits.len() {
                errors.push(self.coupling.prepare(largest.collect()));
            }
            ranges.push(own);
        }
        Evaluation { noise, ranges, error }
    }

    /// The weights `w` for which `Σ w·σ²(x)` has the slope of `E` in every message's bits.
    ///
    /// One backward pass, from the last round, gives the slopes in the errors and the ranges:
    ///
    /// ```text
    /// ∂E/∂h_j = Σ_{k>j} |N[k][j](S)|ᵀ·∂E/∂r_k        ∂E/∂r_j = 2·F_j·σ²·r_j + η·∂E/∂h_j
    /// ```
    ///
    /// Then `∂E/∂x = F·r²·(σ²)′ + ∂E/∂h·r·η′`, and dividing by `(σ²)′` gives `w`.
    pub(super) fn weights(&self, point: &Evaluation) -> Table<f64> {
        let mut pending: Table<f64> =
            self.gains.iter().map(|gains| vec![0.0; gains.len()]).collect();
        let mut weights = Vec::new();
        while let Some(prepared) = pending.pop() {
            let round = pending.len();
            // The last round's errors enlarge nothing.
            let by_errors = if weights.is_empty() {
                prepared
            } else {
                self.coupling.prepare_transposed(prepared)
            };
            let messages =
                point.ranges[round].iter().zip(&point.noise[round]).zip(&self.gains[round]);
            let both = messages.zip(by_errors).map(|(((range, noise), gain), by_error)| {
                let slope_ratio = noise.error_slope / noise.variance_slope;
                // A curve that is flat or rises here gives no weight that an allocator could use.
                let coupled = if slope_ratio.is_finite() {
                    by_error * range * slope_ratio.max(0.0)
                } else {
                    0.0
                };
                let by_range = 2.0 * gain * range * noise.variance + by_error * noise.max_error;
                (gain * range * range + coupled, by_range)
            });
            let (own, by_ranges): (Vec<f64>, Vec<f64>) = both.unzip();
            self.coupling.enlarge_transposed(&by_ranges, &mut pending);
            weights.push(own);
        }
        weights.reverse();
        weights
    }
}
