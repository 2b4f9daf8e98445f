//! Message ranges, and the guarantees that follow from them.
//!
//! Round-off is treated as one more error, added to each message before it is quantized.

use super::request::Request;
use crate::filter::series;
use crate::plan::allocation::Table;
use crate::propagation::{Source, Workload, times_magnitudes};
use crate::quantizer::noise_table::NoiseTable;
use crate::recurrence::paths::{Paths, Series};
use crate::scheme::Tables;
use crate::support::sums::magnitude;
use crate::{Error, Real, Result};

/// A quantizer's own arithmetic may add this many `ε` of the range to its stated largest error.
pub(crate) const QUANTIZER_ROUND_OFF: f64 = 12.0;

/// The paper's ranges: the largest radius, times the most that each round's polynomial reaches.
pub(super) fn paper_ranges(tables: &Tables, paths: &Paths, radii: &[f64]) -> Result<Table<f64>> {
    if tables.feedback[..tables.order()].iter().flatten().any(|&tap| tap != 0.0) {
        return Err(Error::Incompatible {
            reason: "the paper's ranges leave no room for error feedback",
        });
    }
    let radius = radii.iter().copied().fold(0.0, f64::max);
    let rounds = paths.to_round[..tables.order()].iter();
    Ok(rounds
        .map(|paths| vec![radius * series::largest_magnitude(&paths[0]); radii.len()])
        .collect())
}

/// Bounds on everything that the nodes compute, built up round by round.
pub(super) struct SizeBounds<'a, T> {
    request: &'a Request<'a, T>,
    tables: &'a Tables,
    /// On each message, sent or not. Every entry is a value of `T`.
    pub(super) ranges: Table<f64>,
    /// On each quantization error.
    errors: Table<f64>,
    /// On the sum of the magnitudes that each message, and the output's last term, is made of.
    operands: Table<f64>,
}

impl<'a, T: Real> SizeBounds<'a, T> {
    /// Takes `fixed` ranges as they are, or else computes safe ones.
    pub(super) fn new(
        request: &'a Request<'a, T>,
        workload: Workload,
        (tables, paths): (&'a Tables, &Paths),
        (noise_table, bits): (&NoiseTable, &Table<u8>),
        fixed: Option<&Table<f64>>,
    ) -> Result<Self> {
        let epsilon: f64 = T::epsilon().into();
        let operands = vec![request.radii.clone()];
        let mut sizes = Self { request, tables, ranges: Vec::new(), errors: Vec::new(), operands };
        for k in 0..tables.order() {
            let ranges = match fixed {
                Some(fixed) => fixed[k].iter().map(|&range| representable::<T>(range)).collect(),
                None => sizes.safe_ranges(workload, paths, k)?,
            };
            let errors = ranges.iter().zip(&bits[k]).map(|(range, &bits)| {
                let stated = (bits > 0).then(|| noise_table.whole(k, bits).max_error);
                stated.map_or(0.0, |stated| {
                    range * (stated + QUANTIZER_ROUND_OFF * epsilon * (1.0 + stated))
                })
            });
            sizes.errors.push(errors.collect());
            sizes.ranges.push(ranges);
            sizes.operands.push(sizes.operands_of(k + 1));
        }
        let limit = T::max_value().into() / 64.0;
        let computed = sizes.ranges.iter().chain(&sizes.operands).flatten();
        if !computed.chain(&sizes.output_operands()).all(|&size| size < limit) {
            return Err(Error::Overflow { what: "the messages' ranges", float: T::NAME });
        }
        Ok(sizes)
    }

    fn safe_ranges(&self, workload: Workload, paths: &Paths, k: usize) -> Result<Vec<f64>> {
        let couplings: Vec<Series> =
            (0..k).map(|j| paths.error_to_message(&self.tables.feedback, k, j)).collect();
        let mut ranges =
            self.carried("computing safe ranges", workload, &paths.to_round[k], &couplings, None)?;
        let margin = 1.0 + 1e-12 + T::epsilon().into();
        ranges.iter_mut().for_each(|range| *range = representable::<T>(*range * margin));
        Ok(ranges)
    }

    /// A bound on what reaches one place: quantization errors through `errors_by`, round-off
    /// through `values_by`, and readings through `readings_by` or else the first of those.
    fn carried(
        &self,
        stage: &'static str,
        workload: Workload,
        values_by: &[Series],
        errors_by: &[Series],
        readings_by: Option<&Series>,
    ) -> Result<Vec<f64>> {
        let round_off: Table<f64> = (0..values_by.len()).map(|j| self.round_off_bound(j)).collect();
        let pairs = values_by.iter().zip(&round_off).chain(errors_by.iter().zip(&self.errors));
        let pairs = pairs.chain([(readings_by.unwrap_or(&values_by[0]), &self.request.radii)]);
        let terms: Vec<Source<'_>> =
            pairs.map(|(series, vector)| (&series[..], &vector[..])).collect();
        Ok(self.request.propagator.spread(stage, workload, &[terms])?.swap_remove(0))
    }

    /// The most that any output can differ from the unquantized one.
    pub(super) fn error_bounds(
        &self,
        workload: Workload,
        paths: &Paths,
        (to_output, residual): (&[Series], &Series),
    ) -> Result<Vec<f64>> {
        let mut bounds = self.carried(
            "bounding the error",
            workload,
            &paths.to_output,
            to_output,
            Some(residual),
        )?;
        let roundings = 2.0 * self.tables.order() as f64 + 4.0;
        // The residual is itself rounded, and so is the unquantized output that users compare with.
        let sizes = f64::EPSILON * paths.output_scale(self.tables)
            + T::epsilon().into() * magnitude(&paths.to_output[0]);
        let slack = roundings * sizes * self.request.radii.iter().copied().fold(0.0, f64::max);
        let outputs = self.output_operands().into_iter().zip(&self.request.centring.offsets);
        for (bound, (operands, offset)) in bounds.iter_mut().zip(outputs) {
            *bound += T::epsilon().into() * (roundings * operands + offset.abs().into()) + slack;
        }
        Ok(bounds)
    }

    /// An estimate, on the high side, of the summed squared error that round-off causes, given the
    /// gains from each round's value to the output.
    pub(super) fn round_off_error(&self, value_gains: &Table<f64>) -> f64 {
        // One rounding errs evenly within half an ε of its result, at most.
        let variance =
            |size: f64, roundings: f64| roundings * (T::epsilon().into() * size).powi(2) / 12.0;
        let messages = value_gains.iter().enumerate().flat_map(|(k, gains)| {
            let rows = gains.iter().zip(&self.operands[k]).enumerate();
            rows.map(move |(row, (gain, &size))| gain * variance(size, self.roundings(k, row)))
        });
        let outputs = self.output_operands().into_iter().zip(&self.request.centring.offsets);
        let outputs = outputs.map(|(size, offset)| {
            variance(size, self.tables.order() as f64 + 2.0)
                + variance(size + offset.abs().into(), 1.0)
        });
        messages.sum::<f64>() + outputs.sum::<f64>()
    }

    /// How many roundings stand between a message and any one of its operands.
    fn roundings(&self, k: usize, row: usize) -> f64 {
        let taps = self.tables.recurrence[k].iter().chain(&self.tables.feedback[k]);
        match k {
            0 => 1.0,
            _ => {
                f64::from(self.request.links[row])
                    + 4.0
                    + taps.filter(|&&tap| tap != 0.0).count() as f64
            }
        }
    }

    fn round_off_bound(&self, k: usize) -> Vec<f64> {
        let sizes = self.operands[k].iter().enumerate();
        sizes.map(|(row, size)| self.roundings(k, row) * T::epsilon().into() * size).collect()
    }

    /// Adds bounds on `|value_weight·q[j]| + |error_weight·e[j]|`.
    fn add_round(&self, sums: &mut [f64], j: usize, value_weight: f64, error_weight: f64) {
        if value_weight != 0.0 || error_weight != 0.0 {
            for (sum, (range, error)) in
                sums.iter_mut().zip(self.ranges[j].iter().zip(&self.errors[j]))
            {
                *sum += value_weight.abs() * (range + error) + error_weight.abs() * error;
            }
        }
    }

    fn operands_of(&self, k: usize) -> Vec<f64> {
        let mut scaled = vec![0.0; self.request.radii.len()];
        self.add_round(&mut scaled, k - 1, self.tables.scale[k], 0.0);
        let mut sums = times_magnitudes(&self.request.propagator.shift.rows, &scaled);
        for j in 0..k {
            let fed_back = if k < self.tables.order() { self.tables.feedback[k][j] } else { 0.0 };
            self.add_round(&mut sums, j, self.tables.recurrence[k][j], fed_back);
        }
        sums
    }

    fn output_operands(&self) -> Vec<f64> {
        let (order, weights) = (self.tables.order(), &self.tables.output);
        let mut sums: Vec<f64> =
            self.operands[order].iter().map(|size| weights[order].abs() * size).collect();
        (0..order)
            .for_each(|j| self.add_round(&mut sums, j, weights[j], self.tables.feedback[order][j]));
        sums
    }
}

/// `range` as a value of `T`: zero, or large enough that no step of it underflows.
fn representable<T: Real>(range: f64) -> f64 {
    let least = T::min_positive_value() / T::epsilon();
    if range == 0.0 || range.is_nan() { range } else { T::from_f64(range).max(least).into() }
}
