use std::ops::{ControlFlow, Range};

use ndarray::{Array2, ArrayRef2, ArrayView2};

use super::{ErrorModel, Estimate, Measurement};
use crate::error::check_parameter;
use crate::kernel::{Job, WIDE, Workspace};
use crate::node::plan::InputBounds;
use crate::quantizer::dither;
use crate::support::progress::{Progress, Watcher};
use crate::support::statistics::Mean;
use crate::{Plan, Real, Result};

/// Trials are run in batches of about this many readings.
const READINGS_PER_BATCH: usize = 1 << 17;

/// Runs the real quantizer many times, each with fresh dither, against a reference in `f64`.
#[derive(Debug, Clone)]
#[must_use]
pub struct MonteCarlo<'a, T = f64> {
    signals: Option<ArrayView2<'a, T>>,
    trials: usize,
    seed: Option<u64>,
    against_ideal: bool,
    watcher: Watcher<'a>,
}

impl<'a, T: Real> MonteCarlo<'a, T> {
    /// `trials` signals, drawn uniformly from within the plan's bounds.
    pub fn random(trials: usize) -> Self {
        Self {
            signals: None,
            trials,
            seed: None,
            against_ideal: false,
            watcher: Watcher::default(),
        }
    }

    /// One trial for each column of `signals`: the same run as [`Plan::run_many`].
    pub fn on(signals: &'a ArrayRef2<T>) -> Self {
        Self { signals: Some(signals.view()), ..Self::random(signals.ncols()) }
    }

    /// Sets the number of trials. Given signals are taken in turn, again and again.
    pub fn trials(self, trials: usize) -> Self {
        Self { trials, ..self }
    }

    /// Uses this seed, and not the plan's, for the dither and the random signals.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Measures against the ideal filter, and not the plan's polynomial.
    pub fn against_ideal(self) -> Self {
        Self { against_ideal: true, ..self }
    }

    /// Calls `callback` between batches of trials. Returning `Break` cancels the rest.
    pub fn on_progress(
        self,
        callback: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'a,
    ) -> Self {
        Self { watcher: Watcher::new(callback), ..self }
    }

    /// Runs the trials.
    ///
    /// # Errors
    /// If there is no trial, the signals do not fit the plan's nodes and bounds, or the callback
    /// cancels.
    pub fn measure(&self, plan: &Plan<T>) -> Result<Measurement> {
        let trials = self.signals.map_or(self.trials, |given| self.trials * given.ncols().min(1));
        check_parameter(trials > 0, "the number of trials", 0.0, "at least 1")?;
        self.signals.map_or(Ok(()), |given| plan.program.check_readings(given, false))?;
        let (seed, outputs) =
            (self.seed.unwrap_or(plan.seed()), plan.program.centring.offsets.len());

        let (recurrence, centring) = plan.reference(self.against_ideal);
        let (shift, workspace) = (&plan.program.shift.to_f64(), &Workspace::default());
        let reference =
            Job { centring: Some(&centring), ..Job::plain(shift, &recurrence, workspace) };

        let (mut mean, mut overloads, mut largest) = (Mean::default(), 0, vec![0.0f64; outputs]);
        let batch = (READINGS_PER_BATCH / outputs.max(1)).max(1).next_multiple_of(WIDE);
        for first in (0..trials).step_by(batch) {
            self.watcher.report("running trials", first, trials)?;
            let signals = self.signals_of(plan, seed, first..trials.min(first + batch));
            let (quantized, counts) = plan.program.job(seed).run(signals.view(), first as u64);
            let (exact, _) = reference.run(signals.mapv(Into::into).view(), 0);
            let mut sums = vec![0.0; signals.ncols()];
            let rows = quantized.outer_iter().zip(exact.outer_iter()).zip(&mut largest);
            for (row, ((quantized, exact), largest)) in rows.enumerate() {
                let weight = plan.prediction.importance().of_row(row, plan.node_count());
                for ((&quantized, exact), sum) in quantized.iter().zip(exact).zip(&mut sums) {
                    let error = (quantized.into() - exact).abs();
                    *sum += weight * error * error;
                    *largest = if error <= *largest { *largest } else { error.min(f64::INFINITY) };
                }
            }
            sums.iter().for_each(|sum| mean.add(sum / outputs.max(1) as f64));
            overloads += counts.overloads;
        }
        let bounds = plan.error_bounds().filter(|_| !self.against_ideal);
        let ratios = |bounds: Vec<f64>| {
            largest.iter().zip(bounds).map(|(error, bound)| error / bound).fold(0.0, f64::max)
        };
        Ok(Measurement {
            estimate: Estimate::new(mean.value(), mean.standard_error()),
            max_error: largest.iter().copied().fold(0.0, f64::max),
            bound_ratio: bounds.map(ratios),
            overloads,
        })
    }

    fn signals_of(&self, plan: &Plan<T>, seed: u64, trials: Range<usize>) -> Array2<T> {
        Array2::from_shape_fn(
            (plan.program.centring.inputs.len(), trials.len()),
            |(node, column)| {
                let trial = trials.start + column;
                if let Some(given) = self.signals {
                    return given[[node, trial % given.ncols()]];
                }
                let InputBounds { low, high, .. } = plan.program.input_bounds(node);
                // No plan has this round, so readings are independent of all dither.
                let draw: T = dither::value(seed, node as u32, u32::MAX, trial as u64);
                (T::from_f64(low.into().midpoint(high.into())) + draw * (high - low))
                    .max(low)
                    .min(high)
            },
        )
    }
}

impl<T: Real> ErrorModel<T> for MonteCarlo<'_, T> {
    fn estimate(&self, plan: &Plan<T>) -> Result<Estimate> {
        Ok(self.measure(plan)?.estimate)
    }

    fn is_against_ideal(&self) -> bool {
        self.against_ideal
    }
}
