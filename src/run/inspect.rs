//! Looking inside a run.

use ndarray::{Array2, Array3, ArrayRef2};

use crate::error::check_parameter;
use crate::kernel;
use crate::propagation::paths::Paths;
use crate::recurrence::Recurrence;
use crate::{Error, Plan, Real, Result};

impl<T: Real> Plan<T> {
    /// Every message of a run just before it is quantized, as `[round, node, signal]`.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn messages(&self, signals: &ArrayRef2<T>) -> Result<Array3<T>> {
        self.program.check_readings(signals.view(), false)?;
        let (by_row, (nodes, count)) =
            (self.program.messages_by_row(signals.view(), 0), (self.node_count(), signals.ncols()));
        Ok(Array3::from_shape_fn((self.order(), nodes, count), |(round, node, signal)| {
            by_row[(round * nodes + self.program.shift.row_of_node[node] as usize) * count + signal]
        }))
    }

    /// What a unit error in one message adds to each node's output. Its squares sum to that
    /// message's noise gain. This is a column of the paper's `H_k`.
    ///
    /// # Errors
    /// If there is no such node or round.
    #[doc(alias = "H_k")]
    pub fn error_response(&self, round: usize, node: usize) -> Result<Vec<f64>> {
        let nodes = self.node_count();
        check_parameter(round < self.order(), "the round", round as f64, "below the order")?;
        if node >= nodes {
            return Err(Error::NoSuchNode { node, nodes });
        }
        let is_sent = self.program.bits[self.program.shift.row_of_node[node] as usize] > 0;
        let unit =
            Array2::from_shape_fn((nodes, 1), |(other, _)| f64::from(is_sent && other == node));
        let paths = Paths::new(&self.program.tables).error_to_outputs(&self.program.tables, round);
        let recurrence =
            Recurrence::chebyshev(&paths.iter().map(Vec::as_slice).collect::<Vec<_>>());
        Ok(kernel::apply_recurrence(&self.program.shift.to_f64(), &recurrence, unit.view())
            .into_iter()
            .collect())
    }
}
