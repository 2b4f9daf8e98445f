//! Looking inside a run.

use std::ops::Range;

use ndarray::{Array2, Array3, ArrayRef2, ArrayView2, Axis, Slice};

use crate::error::check_parameter;
use crate::kernel::batch::{Batch, Shape};
use crate::kernel::{self, WIDE};
use crate::propagation::paths::Paths;
use crate::recurrence::Recurrence;
use crate::{Error, Plan, Real, Result};

impl<T: Real> Plan<T> {
    /// Every message of a run just before it is quantized, as `[round, node, signal]`.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn messages(&self, signals: &ArrayRef2<T>) -> Result<Array3<T>> {
        self.check_readings(signals.view(), false)?;
        let (by_row, (nodes, count)) =
            (self.messages_by_row(signals.view(), 0), (self.node_count(), signals.ncols()));
        Ok(Array3::from_shape_fn((self.order(), nodes, count), |(round, node, signal)| {
            by_row[(round * nodes + self.shift.row_of_node[node] as usize) * count + signal]
        }))
    }

    /// The same as `[round][row][signal]`, for readings that have been checked.
    pub(crate) fn messages_by_row(&self, signals: ArrayView2<'_, T>, first_signal: u64) -> Vec<T> {
        let mut messages = vec![T::zero(); self.bits.len() * signals.ncols()];
        let wide = signals.ncols() / WIDE * WIDE;
        self.record_messages::<WIDE>(signals, first_signal, 0..wide, &mut messages);
        self.record_messages::<1>(signals, first_signal, wide..signals.ncols(), &mut messages);
        messages
    }

    fn record_messages<const LANES: usize>(
        &self,
        signals: ArrayView2<'_, T>,
        first_signal: u64,
        columns: Range<usize>,
        messages: &mut [T],
    ) {
        let job = self.job(self.seed());
        for first in columns.step_by(LANES) {
            let mut batch =
                Batch::<T, LANES>::new(&job, Shape { keeps_messages: true, ..Shape::default() });
            batch.load(signals.slice_axis(Axis(1), Slice::from(first..first + LANES)));
            let mut senders = messages.chunks_mut(signals.ncols());
            for round in 0..self.order() {
                batch.advance(round, first_signal.wrapping_add(first as u64));
                for (row, own) in (0..self.node_count()).zip(&mut senders) {
                    own[first..first + LANES].copy_from_slice(&batch.messages(row));
                }
            }
        }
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
        let is_sent = self.bits[self.shift.row_of_node[node] as usize] > 0;
        let unit =
            Array2::from_shape_fn((nodes, 1), |(other, _)| f64::from(is_sent && other == node));
        let paths = Paths::new(&self.tables).error_to_outputs(&self.tables, round);
        let recurrence =
            Recurrence::chebyshev(&paths.iter().map(Vec::as_slice).collect::<Vec<_>>());
        Ok(kernel::apply_recurrence(&self.shift.to_f64(), &recurrence, unit.view())
            .into_iter()
            .collect())
    }
}
