//! The share of the error that comes from replacing the filter by a polynomial.

use ndarray::Array2;

use crate::filter::{Polynomial, series};
use crate::kernel;
use crate::propagation::Propagator;

/// The multiplications that the rows of `(g − p)(S)` may take, if that covers [`BATCH`] rows.
const WORK: f64 = 4e8;
const BATCH: usize = 32;

/// The mean squared approximation error, for the worst signal within the bounds.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Approximation {
    pub(super) mse: f64,
    /// It is estimated from some of the nodes, and so is no bound.
    pub(super) sampled: bool,
}

pub(super) fn approximation(
    propagator: &Propagator<'_>,
    ideal: &Polynomial,
    fit: &Polynomial,
    radii: &[f64],
) -> Approximation {
    let mut difference = ideal.coefficients().to_vec();
    series::add(&mut difference, -1.0, fit.coefficients());
    let nodes = radii.len();
    if difference.iter().all(|&term| term == 0.0) || nodes == 0 {
        return Approximation { mse: 0.0, sampled: false };
    }
    // The largest difference bounds the 2-norm only when `S` is symmetric.
    let spectral = propagator.is_symmetric().then(|| {
        series::largest_magnitude(&difference).powi(2) * radii.iter().map(|r| r * r).sum::<f64>()
            / nodes as f64
    });
    let work_per_row = (propagator.shift.rows.values.len() + nodes) * difference.len();
    let rows = ((WORK / work_per_row as f64) as usize).max(BATCH).min(nodes);
    if let Some(mse) = spectral.filter(|_| rows < nodes) {
        return Approximation { mse, sampled: false };
    }

    let shift = propagator.transposed();
    let radii = ndarray::Array1::from_iter(shift.by_node(radii));
    let chosen: Vec<usize> =
        (0..rows).map(|i| shift.node_of_row[(2 * i + 1) * nodes / (2 * rows)] as usize).collect();
    let mut sum = 0.0;
    for batch in chosen.chunks(BATCH) {
        let units =
            Array2::from_shape_fn((nodes, batch.len()), |(node, i)| f64::from(node == batch[i]));
        let mut bounds = vec![0.0; batch.len()];
        for (entries, radius) in
            kernel::apply(shift, &difference, units.view()).outer_iter().zip(&radii)
        {
            bounds
                .iter_mut()
                .zip(entries)
                .for_each(|(bound, entry)| *bound += entry.abs() * radius);
        }
        sum += bounds.iter().map(|bound| bound * bound).sum::<f64>();
    }
    Approximation {
        mse: (sum / rows as f64).min(spectral.unwrap_or(f64::INFINITY)),
        sampled: rows < nodes,
    }
}
