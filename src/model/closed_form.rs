//! The paper's main result, its (32): the expected squared error of all outputs together is
//!
//! ```text
//! Σ_k Σ_n F_k[n]·Var(e_k[n])        F_k[n] = (H_kᵀ·H_k)[n, n]
//! ```
//!
//! `H_k` is the polynomial in `S` that carries round `k`'s errors to the output; in a bank, `F` is
//! summed over the outputs. The formula holds when errors have no mean and no correlation.

use std::ops::Range;

use super::{ErrorModel, Estimate};
use crate::filter::series::Series;
use crate::kernel::WIDE;
use crate::plan::{Caveat, Importance};
use crate::program::Program;
use crate::propagation::Profile;
use crate::propagation::paths::Paths;
use crate::propagation::{Propagator, Workload};
use crate::scheme::Tables;
use crate::support::statistics::Mean;
use crate::{Plan, Real, Result};

/// Batches of probes. The prediction takes fresh ones, since the bits fit the noise of the first.
const PROBES_TO_ALLOCATE: Range<u32> = 0..4;
const PROBES_TO_PREDICT: Range<u32> = 4..12;

/// `Σ gain·variance` over all messages, from the plan's [gains](Plan::gains) and the variance that
/// its quantizer states, plus round-off.
///
/// It is the plan's own prediction, unless that was [calibrated](Caveat::Calibrated) on samples.
#[doc(alias = "H_k", alias = "white noise")]
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct ClosedForm;

impl<T: Real> ErrorModel<T> for ClosedForm {
    fn estimate(&self, plan: &Plan<T>) -> Result<Estimate> {
        let mse = quantization_mse(&plan.program, &plan.gains) + plan.prediction.round_off;
        let probed = plan.prediction.caveats.iter().find_map(|caveat| match caveat {
            Caveat::EstimatedGains { mse_error, .. } => Some(mse_error * mse),
            _ => None,
        });
        Ok(Estimate::new(mse, probed.unwrap_or(0.0)))
    }
}

/// The formula, as a mean over the outputs.
pub(crate) fn quantization_mse<T: Real>(program: &Program<T>, gains: &[f64]) -> f64 {
    let errors = gains.iter().zip(variances(program)).map(|(gain, variance)| gain * variance);
    let outputs = program.node_count().max(1) * program.tables.output_count();
    errors.fold(0.0, |sum, error| sum + error) / outputs as f64
}

/// What the quantizer states of each message's error. It is zero for one that is not sent.
pub(crate) fn variances<T: Real>(program: &Program<T>) -> Vec<f64> {
    let nodes = program.node_count().max(1);
    let rounds = program.bits.chunks(nodes).zip(program.ranges.chunks(nodes));
    let mut variances = Vec::with_capacity(program.bits.len());
    for (round, (bits, ranges)) in rounds.enumerate() {
        let mut on_unit_range = [None; u8::MAX as usize + 1];
        on_unit_range[0] = Some(0.0);
        for (&bits, &range) in bits.iter().zip(ranges) {
            let stated = || program.codec.quantizer.noise(round, bits).variance;
            let variance = *on_unit_range[usize::from(bits)].get_or_insert_with(stated);
            variances.push(variance * range.into() * range.into());
        }
    }
    variances
}

/// What the formula needs to know of some tables on a network.
pub(crate) struct NoiseGains {
    /// `H_k`, as `[round][output]`.
    pub(crate) paths: Vec<Vec<Series>>,
    /// The same, each times the root of its filter's weight.
    weighted_paths: Vec<Vec<Series>>,
    /// `F_k[n]`, as `[round][row]`.
    pub(crate) of_errors: Vec<Vec<f64>>,
    /// The same for round-off, which the feedback does not see.
    pub(crate) of_round_off: Vec<Vec<f64>>,
}

impl NoiseGains {
    pub(crate) fn new(
        propagator: &Propagator<'_>,
        workload: Workload,
        profile: &Profile,
        tables: &Tables,
        paths: &Paths,
        importance: Importance<'_>,
    ) -> Result<Self> {
        let order = tables.order();
        let errors: Vec<_> = (0..order).map(|k| paths.error_to_outputs(tables, k)).collect();
        let from_value = |k: usize| paths.to_outputs.iter().map(|all| all[k].clone()).collect();
        let weighted = |mut by_output: Vec<Series>| {
            for (output, path) in by_output.iter_mut().enumerate() {
                let root = importance.of_filter(output).sqrt();
                path.iter_mut().for_each(|term| *term *= root);
            }
            by_output
        };
        let values = Vec::from_iter((0..order).map(from_value).map(weighted));
        let weighted_paths = Vec::from_iter(errors.iter().cloned().map(weighted));
        let of_errors = match workload.exact {
            true => propagator.gains(&weighted_paths)?,
            false => propagator.probe_gains(&weighted_paths, PROBES_TO_ALLOCATE, None)?.gains,
        };
        // Round-off is only estimated, so on a large network every row gets the typical one's gain, as if
        // all of it fell on its own output.
        let typical = |paths: &Vec<Series>| {
            let gain: f64 = paths.iter().map(|path| profile.gain(path)).sum();
            propagator.weights.iter().map(|weight| weight * gain).collect()
        };
        let of_round_off = match workload.is_heavy() || !workload.exact {
            true => values.iter().map(typical).collect(),
            false => propagator.gains(&values)?,
        };
        Ok(Self { paths: errors, weighted_paths, of_errors, of_round_off })
    }

    /// Probes `F` afresh, and says how well that estimates the formula for these `variances`.
    pub(crate) fn probe_again(
        &self,
        propagator: &Propagator<'_>,
        variances: &[Vec<f64>],
    ) -> Result<(Vec<Vec<f64>>, Caveat)> {
        let probed =
            propagator.probe_gains(&self.weighted_paths, PROBES_TO_PREDICT, Some(variances))?;
        let total: Mean = probed.totals.into_iter().collect();
        let mse_error =
            if total.value() > 0.0 { total.standard_error() / total.value() } else { 0.0 };
        // One probe's square has at most twice the squared mean as its variance.
        let gain_error = (2.0 / (PROBES_TO_PREDICT.len() * WIDE) as f64).sqrt();
        Ok((probed.gains, Caveat::EstimatedGains { mse_error, gain_error }))
    }
}
