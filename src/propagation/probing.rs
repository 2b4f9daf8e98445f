//! Noise gains from random probes: for signs `z`, the mean of `(Hᵀz)[n]²` is the gain of node `n`.
//! Each sign is scaled by the root of its output's weight.

use ndarray::Array2;

use super::Propagator;
use crate::Result;
use crate::filter::series::Series;
use crate::kernel::{self, WIDE};
use crate::quantizer::dither;
use crate::recurrence::Recurrence;

/// Estimated gains.
pub(crate) struct Probed {
    /// `[group][row]`, summed over the group's polynomials.
    pub(crate) gains: Vec<Vec<f64>>,
    /// Each probe's own estimate of `Σ gain·weight`, if weights were given.
    pub(crate) totals: Vec<f64>,
}

impl Propagator<'_> {
    /// Estimates from the given batches of probes. Different batches are independent.
    pub(crate) fn probe_gains(
        &self,
        groups: &[Vec<Series>],
        batches: std::ops::Range<u32>,
        weights: Option<&[Vec<f64>]>,
    ) -> Result<Probed> {
        let (shift, probes) = (self.transposed(), batches.len() * WIDE);
        let mut gains = vec![vec![0.0; shift.len()]; groups.len()];
        let mut totals = vec![0.0; probes];
        for (done, (batch, totals)) in batches.zip(totals.chunks_mut(WIDE)).enumerate() {
            let mut signs = random_signs(shift.len(), batch);
            for (mut signs, weight) in signs.outer_iter_mut().zip(shift.by_node(&self.weights)) {
                signs *= weight.sqrt();
            }
            for (index, group) in groups.iter().enumerate() {
                self.watcher.report("probing noise gains", done * WIDE, probes)?;
                let series: Vec<&[f64]> = group.iter().map(Vec::as_slice).collect();
                let responses =
                    kernel::apply_recurrence(shift, &Recurrence::chebyshev(&series), signs.view());
                for (responses, &row) in
                    responses.outer_iter().zip(shift.row_of_node.iter().cycle())
                {
                    let weight = weights.map_or(0.0, |weights| weights[index][row as usize]);
                    for (response, total) in responses.iter().zip(&mut *totals) {
                        gains[index][row as usize] += response * response / probes as f64;
                        *total += response * response * weight;
                    }
                }
            }
        }
        Ok(Probed { gains, totals })
    }
}

pub(super) fn random_signs(nodes: usize, batch: u32) -> Array2<f64> {
    Array2::from_shape_fn((nodes, WIDE), |(node, probe)| {
        dither::value::<f64>(!0, node as u32, batch, probe as u64).signum()
    })
}
