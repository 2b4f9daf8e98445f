//! Allocating bits when ranges depend on them.
//!
//! The error is convex in the bits but not separable. The allocator is given the separable weights
//! that have the true error's slope, and the bits step towards its answer while the error falls.

use super::coupling::Coupling;
use super::{Allocation, Table};
use crate::quantizer::noise_table::Smooth;
use crate::scheme::Effort;
use crate::support::parallel;
use crate::{Real, Result};

const HALVINGS: usize = 6;
const ROWS_FOR_THREADS: usize = 4096;

pub(crate) struct Descent<'a, T> {
    pub(crate) allocation: &'a Allocation<'a, T>,
    pub(crate) coupling: &'a Coupling<'a>,
    /// The ranges that the readings alone need.
    pub(crate) signal: &'a Table<f64>,
    pub(crate) gains: &'a Table<f64>,
}

/// Real-valued bits for the posed messages, and what follows from them.
struct Point {
    bits: Vec<f64>,
    noise: Table<Smooth>,
    ranges: Table<f64>,
    error: f64,
}

impl<T: Real> Descent<'_, T> {
    pub(crate) fn run(&self) -> Result<Table<u8>> {
        let allocation = self.allocation;
        let request = allocation.request;
        let (steps, settled) = match request.planner.effort {
            Effort::Standard => (12, 0.01),
            Effort::Thorough => (40, 0.001),
        };
        let even =
            allocation.noise_table.limit(request.mean_bits(allocation.order, allocation.budget));
        let mut point = self.evaluate(vec![even; allocation.order * request.paying.len()]);
        let mut problem = allocation.problem(&self.weights(&point), None)?;
        let mut share: f64 = 1.0;
        for step in 0..steps {
            request.propagator.watcher.report("allocating bits", step, steps)?;
            let real = allocation.solve_real(&problem)?;
            // An allocator that has only whole answers is followed once whatever it costs, since
            // otherwise the even start could overrule it.
            let to_beat = if real.is_none() && step == 0 { f64::INFINITY } else { point.error };
            let target = match real {
                Some(bits) => bits,
                None => allocation.solve(&problem)?.into_iter().map(f64::from).collect(),
            };
            let better = (0..HALVINGS).find_map(|_| {
                let moved =
                    point.bits.iter().zip(&target).map(|(from, to)| from + share * (to - from));
                let trial =
                    self.evaluate(moved.map(|bits| allocation.noise_table.limit(bits)).collect());
                share = if trial.error < to_beat { (1.25 * share).min(1.0) } else { share / 2.0 };
                (trial.error < to_beat).then_some(trial)
            });
            let Some(better) = better else { break };
            point = better;
            problem = allocation.problem(&self.weights(&point), None)?;
            if step >= 2 && point.error > to_beat * (1.0 - settled) {
                break;
            }
        }
        // Free rounding would undo the descent: it diverges at high orders.
        let floors = problem.round_down(&point.bits);
        let rounding = allocation.problem(&self.weights(&point), Some(&floors))?;
        Ok(allocation.table(&allocation.solve(&rounding)?))
    }

    fn evaluate(&self, bits: Vec<f64>) -> Point {
        let (noise_table, table) = (self.allocation.noise_table, self.allocation.table(&bits));
        let spread = self.allocation.request.links.len() >= ROWS_FOR_THREADS;
        let noise: Table<Smooth> =
            parallel::map(table.iter().enumerate(), spread, |(round, bits)| {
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
            errors.push(self.coupling.prepare(largest.collect()));
            ranges.push(own);
        }
        Point { bits, noise, ranges, error }
    }

    /// One backward pass.
    fn weights(&self, point: &Point) -> Table<f64> {
        let rows = self.allocation.request.links.len();
        let mut pending = vec![vec![0.0; rows]; self.allocation.order];
        let mut weights = Vec::new();
        while let Some(prepared) = pending.pop() {
            let round = pending.len();
            let error_slopes = self.coupling.prepare_transposed(prepared);
            let messages =
                point.ranges[round].iter().zip(&point.noise[round]).zip(&self.gains[round]);
            let both = messages.zip(error_slopes).map(|(((range, noise), gain), by_error)| {
                let exchange = noise.error_slope / noise.variance_slope;
                let coupled =
                    if exchange.is_finite() { by_error * range * exchange.max(0.0) } else { 0.0 };
                (
                    gain * range * range + coupled,
                    2.0 * gain * range * noise.variance + by_error * noise.max_error,
                )
            });
            let (own, range_slopes): (Vec<f64>, Vec<f64>) = both.unzip();
            self.coupling.enlarge_transposed(&range_slopes, &mut pending);
            weights.push(own);
        }
        weights.reverse();
        weights
    }
}
