//! Bringing every part's output to process 0.

use ndarray::{Array2, Axis};

use super::exchange::Exchange;
use super::{ClusterError, Part};
use crate::Real;
use crate::run::Output;

/// Returns the whole output at process 0. Signals go one at a time, which bounds the buffers.
pub(super) fn gather<T: Real>(
    part: &Part<T>,
    exchange: &mut Exchange<'_>,
    own: &Output<Array2<T>>,
) -> Result<Option<Output<Array2<T>>>, ClusterError> {
    let is_root = part.process == 0;
    let rows = if is_root { part.network_nodes * part.recurrence.output_count() } else { 0 };
    let mut whole =
        Output { values: Array2::zeros((rows, own.values.ncols())), overloads: 0, clamped: 0 };

    for counts in to_root(exchange, [own.overloads, own.clamped])? {
        whole.overloads += counts.first().unwrap_or(&0);
        whole.clamped += counts.last().unwrap_or(&0);
    }
    let nodes =
        to_root(exchange, part.stacked_rows(part.recurrence.output_count()).map(|row| row as u64))?;
    for (own, mut all) in own.values.axis_iter(Axis(1)).zip(whole.values.axis_iter_mut(Axis(1))) {
        let values = to_root(exchange, own.iter().map(|&value| f64::to_bits(value.into())))?;
        for (process, (nodes, values)) in nodes.iter().zip(values).enumerate() {
            if nodes.len() != values.len() || nodes.iter().any(|&node| node >= rows as u64) {
                return Err(ClusterError::Disagreement { process, what: "set of nodes" });
            }
            for (&node, value) in nodes.iter().zip(values) {
                all[node as usize] = T::from_f64(f64::from_bits(value));
            }
        }
    }
    Ok(is_root.then_some(whole))
}

/// Every process's words at process 0, and empty lists elsewhere.
fn to_root(
    exchange: &mut Exchange<'_>,
    words: impl IntoIterator<Item = u64>,
) -> Result<Vec<Vec<u64>>, ClusterError> {
    let incoming = exchange.swap([(0, words.into_iter().flat_map(u64::to_le_bytes).collect())])?;
    let words =
        |bytes: Vec<u8>| bytes.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect();
    Ok(incoming.into_iter().map(words).collect())
}
