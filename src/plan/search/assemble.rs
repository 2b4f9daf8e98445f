//! From tables to a plan: gains, bits, ranges, guarantees and the prediction.

use super::candidates::Candidate;
use super::ranges::{SizeBounds, paper_ranges};
use super::request::{Order, Request};
use crate::kernel::WIDE;
use crate::plan::allocation::coupling::Coupling;
use crate::plan::allocation::descent::Descent;
use crate::plan::allocation::{Allocation, Table};
use crate::plan::{Caveat, Plan, Prediction, Ranges};
use crate::quantizer::Accuracy;
use crate::recurrence::Recurrence;
use crate::recurrence::paths::{Paths, Series};
use crate::support::statistics::Mean;
use crate::{Error, Real, Result};

/// Batches of probes. The prediction takes fresh ones, since the bits fit the noise of the first.
const PROBES_TO_ALLOCATE: std::ops::Range<u32> = 0..4;
const PROBES_TO_PREDICT: std::ops::Range<u32> = 4..12;
const PROBES_OF_ROUND_OFF: std::ops::Range<u32> = 12..13;
/// The share of the error above which round-off makes a prediction approximate.
const VISIBLE_ROUND_OFF: f64 = 0.01;

fn slices(polynomials: &[Series]) -> Vec<&[f64]> {
    polynomials.iter().map(Vec::as_slice).collect()
}

impl<T: Real> Request<'_, T> {
    pub(super) fn assemble(
        &self,
        order: &Order,
        Candidate { scheme, tables, .. }: Candidate,
        budget: u64,
        fixed_bits: Option<&Table<u8>>,
    ) -> Result<Plan<T>> {
        let (Order { noise_table, workload, .. }, rounds) = (order, tables.order());
        let paths = Paths::new(&tables);
        let to_output: Vec<Series> =
            (0..rounds).map(|j| paths.error_to_output(&tables.feedback, j)).collect();
        let (mut gains, value_gains) = self.gains(order, &to_output, &paths.to_output)?;
        let fixed_ranges = match self.planner.ranges {
            Ranges::Paper => Some(paper_ranges(&tables, &paths, &self.radii)?),
            Ranges::Safe => None,
        };

        let allocation = &Allocation { request: self, noise_table, order: rounds, budget };
        let bits = match (fixed_bits, &fixed_ranges) {
            (Some(bits), _) => bits.clone(),
            (None, Some(ranges)) => {
                let weights = zip_tables(&gains, ranges, |_, gain, range| gain * range * range);
                allocation.table(&allocation.solve(&allocation.problem(&weights, None)?)?)
            }
            (None, None) => {
                let (coupling, signal) =
                    &Coupling::new(&self.propagator, *workload, (&tables, &paths), &self.radii)?;
                Descent { allocation, coupling, signal, gains: &gains }.run()?
            }
        };

        let sizes = SizeBounds::new(
            self,
            *workload,
            (&tables, &paths),
            (noise_table, &bits),
            fixed_ranges.as_ref(),
        )?;
        let residual = paths.residual(&tables, &order.polynomial)?;
        let bounds = fixed_ranges
            .is_none()
            .then(|| sizes.error_bounds(*workload, &paths, (&to_output, &residual)));
        let error_bounds = bounds.transpose()?;
        let ranges =
            zip_tables(&sizes.ranges, &bits, |_, range, bits| if bits > 0 { range } else { 0.0 });
        let variances = zip_tables(&ranges, &bits, |round, range, bits| {
            if bits > 0 { noise_table.whole(round, bits).variance * range * range } else { 0.0 }
        });

        let mut caveats = Vec::new();
        if !workload.exact {
            let probed = self.propagator.probe_gains(
                &slices(&to_output),
                PROBES_TO_PREDICT,
                Some(&variances),
            )?;
            let total: Mean = probed.totals.into_iter().collect();
            let mse_error =
                if total.value() > 0.0 { total.standard_error() / total.value() } else { 0.0 };
            let gain_error = (2.0 / (PROBES_TO_PREDICT.len() * WIDE) as f64).sqrt();
            caveats.push(Caveat::EstimatedGains { mse_error, gain_error });
            gains = probed.gains;
        }
        let gains =
            zip_tables(&gains, &bits, |_, gain, bits| if bits > 0 { gain } else { 0.0 }).concat();
        let nodes = self.shift.len().max(1) as f64;
        let terms = gains.iter().zip(variances.iter().flatten());
        let quantization = terms.fold(0.0, |sum, (gain, variance)| sum + gain * variance) / nodes;
        let round_off = sizes.round_off_error(&value_gains) / nodes;
        let accuracy = noise_table.accuracy(&bits);
        let conditions = [
            (fixed_ranges.is_some(), Caveat::UnsafeRanges),
            (accuracy == Accuracy::UpperBound, Caveat::VarianceIsBound),
            (accuracy == Accuracy::Approximate, Caveat::VarianceIsApproximate),
            (round_off > VISIBLE_ROUND_OFF * (quantization + round_off), Caveat::RoundOff),
            (order.approximation.sampled, Caveat::SampledApproximation),
        ];
        caveats
            .extend(conditions.into_iter().filter_map(|(holds, caveat)| holds.then_some(caveat)));
        let prediction =
            Prediction { quantization, round_off, approximation: order.approximation.mse, caveats };
        if !prediction.ideal_mse().is_finite() {
            return Err(Error::Overflow { what: "the squared errors", float: f64::NAME });
        }

        Ok(Plan {
            shift: self.shift.clone(),
            recurrence: Recurrence::new(&tables),
            scheme,
            polynomial: order.polynomial.clone(),
            ideal: self.ideal.clone(),
            quantizer: self.planner.quantizer.clone(),
            seed: self.planner.seed,
            fingerprint: std::sync::OnceLock::new(),
            centring: self.centring.clone(),
            costs: self.costs.clone(),
            budget,
            bits: bits.concat(),
            ranges: ranges.iter().flatten().map(|&range| T::from_f64(range)).collect(),
            gains,
            error_bounds,
            prediction,
            tables,
        })
    }

    /// The gains of the errors' paths and of the values' paths.
    fn gains(
        &self,
        order: &Order,
        errors: &[Series],
        values: &[Series],
    ) -> Result<(Table<f64>, Table<f64>)> {
        if order.workload.exact {
            let mut gains = self.propagator.gains(&[slices(errors), slices(values)].concat())?;
            let of_values = gains.split_off(errors.len());
            return Ok((gains, of_values));
        }
        let of_errors = self.propagator.probe_gains(&slices(errors), PROBES_TO_ALLOCATE, None)?;
        Ok((
            of_errors.gains,
            self.propagator.probe_gains(&slices(values), PROBES_OF_ROUND_OFF, None)?.gains,
        ))
    }
}

fn zip_tables<V: Copy>(
    first: &Table<f64>,
    second: &Table<V>,
    join: impl Fn(usize, f64, V) -> f64,
) -> Table<f64> {
    let rounds = first.iter().zip(second).enumerate();
    rounds
        .map(|(round, (a, b))| a.iter().zip(b).map(|(&a, &b)| join(round, a, b)).collect())
        .collect()
}
