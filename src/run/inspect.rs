//! Looking inside a run.

use ndarray::{Array2, Array3, ArrayRef2, Axis};

use crate::error::check_parameter;
use crate::kernel::{self, batch::Batch};
use crate::recurrence::paths::Paths;
use crate::{Error, Plan, Real, Result};

impl<T: Real> Plan<T> {
    /// Every message of a run just before it is quantized, as `[round, node, signal]`.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn messages(&self, signals: &ArrayRef2<T>) -> Result<Array3<T>> {
        self.check_readings(signals.view(), false)?;
        let job = self.job(self.seed);
        let mut batch = Batch::<T, 1>::keeping_messages(job.network(), false);
        let mut messages = Array3::zeros((self.order(), signals.nrows(), signals.ncols()));
        for (signal, readings) in signals.axis_chunks_iter(Axis(1), 1).enumerate() {
            job.load(&mut batch, readings);
            for round in 0..self.order() {
                batch.advance(round, signal as u64);
                for (row, &node) in self.shift.node_of_row.iter().enumerate() {
                    [messages[[round, node as usize, signal]]] = batch.messages(row);
                }
            }
        }
        Ok(messages)
    }

    /// What a unit error in one message adds to each node's output. Its squares sum to that
    /// message's noise gain.
    ///
    /// # Errors
    /// If there is no such node or round.
    pub fn error_response(&self, round: usize, node: usize) -> Result<Vec<f64>> {
        let nodes = self.node_count();
        check_parameter(round < self.order(), "the round", round as f64, "below the order")?;
        if node >= nodes {
            return Err(Error::NoSuchNode { node, nodes });
        }
        let is_sent = self.bits[self.shift.row_of_node[node] as usize] > 0;
        let unit =
            Array2::from_shape_fn((nodes, 1), |(other, _)| f64::from(is_sent && other == node));
        let path = Paths::new(&self.tables).error_to_output(&self.tables.feedback, round);
        Ok(kernel::apply(&self.shift.to_f64(), &path, unit.view()).into_iter().collect())
    }
}
