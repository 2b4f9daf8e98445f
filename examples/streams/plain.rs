//! The rival that needs no planner: the Chebyshev series with its rounds overlapped, each term as
//! fresh as it can be.
//!
//! Five messages of 16 bits make a packet of 31 bytes. In its favour, they are not rounded here, and
//! the samples' mean is filtered ideally.

use anyhow::{Context, Result};
use graphquant::ndarray::{Array2, Axis};
use graphquant::{GraphOperator, Laplacian, PolynomialFilter, Response};
use rand::RngExt;

use crate::common::case::{Case, generator};

pub const ROUNDS: usize = 5;

/// Its outputs for the second half, on a random-walk Laplacian. `loss` takes a sender and a receiver.
pub fn outputs(
    laplacian: &Laplacian,
    case: &Case,
    delay: usize,
    loss: impl Fn(usize, usize) -> f64,
) -> Result<Array2<f64>> {
    let (earlier, later) = case.halves();
    let (nodes, count) = later.dim();
    let means = earlier.mean_axis(Axis(1)).context("no samples")?.insert_axis(Axis(1));
    let filter = Response::low_pass(3.0);

    // `S = L − 1`, and for each of its entries the last packet heard in each period.
    let mut generator = generator(1);
    let mut entries = Vec::new();
    for (&value, (to, from)) in laplacian.matrix().iter().filter(|(_, (to, from))| to != from) {
        let mut heard = vec![0; count + ROUNDS];
        for period in 1..heard.len() {
            let is_lost = generator.random_bool(loss(from, to));
            heard[period] = if is_lost { heard[period - 1] } else { period };
        }
        entries.push((to, from, value, heard));
    }

    // `T_k(S)·f` by reading, where round `k` of reading `t` travels in period `t + k`.
    let mut terms = vec![&later - &means];
    for k in 1..=ROUNDS {
        let mut term = if k > 1 { -&terms[k - 2] } else { Array2::zeros((nodes, count)) };
        for (to, from, value, heard) in &entries {
            for time in 0..count {
                let sent = terms[k - 1][[*from, heard[time + k - 1].saturating_sub(k - 1)]];
                term[[*to, time]] += if k > 1 { 2.0 } else { 1.0 } * value * sent;
            }
        }
        terms.push(term);
    }

    let series = filter.polynomial(laplacian, ROUNDS)?;
    let ideal = filter.ideal(laplacian)?;
    let offsets = ideal.apply(laplacian, &means)?;
    Ok(Array2::from_shape_fn((nodes, count), |(node, time)| {
        if case.graph.neighbours(node).next().is_none() {
            return ideal.evaluate(0.0) * later[[node, time]];
        }
        // Term `k` is known `k − 1` periods after its reading.
        let term = |k: usize| terms[k][[node, time.saturating_sub(k.saturating_sub(1 + delay))]];
        let weighted = series.coefficients().iter().enumerate().map(|(k, c)| c * term(k));
        offsets[[node, 0]] + weighted.sum::<f64>()
    }))
}
