//! Running a plan on a whole network at once.

#[cfg(feature = "cluster")]
pub mod cluster;
mod inspect;
mod training;
mod unquantized;

use ndarray::{Array2, ArrayRef2, ArrayView2, Axis, aview1};

use crate::error::check_length;
use crate::kernel::{Job, Quantization};
use crate::node::reading::check_reading;
use crate::{Plan, Real, Result};

/// Settings for [`Plan::run_with`].
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[must_use]
pub struct RunOptions {
    pub(crate) first_signal: u64,
    pub(crate) clamp: bool,
}

impl RunOptions {
    /// Signals numbered from 0, and an error for any reading out of bounds.
    pub fn new() -> Self {
        Self::default()
    }

    /// Numbers the signals from `index`. Dither depends on the number, so count on from one call
    /// to the next to keep errors independent.
    pub fn first_signal(self, index: u64) -> Self {
        Self { first_signal: index, ..self }
    }

    /// Moves readings that are out of bounds to the nearer bound, and counts them.
    pub fn clamp(self, clamp: bool) -> Self {
        Self { clamp, ..self }
    }
}

/// Filtered signals, and what happened on the way.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Output<V> {
    /// The outputs, shaped as the readings were.
    pub values: V,
    /// Messages that fell outside their range. With safe ranges there are none.
    pub overloads: u64,
    /// Readings that were clamped.
    pub clamped: u64,
}

impl<T: Real> Plan<T> {
    /// Filters one signal, a reading per node, as signal number 0.
    ///
    /// # Errors
    /// If the length is wrong, or a reading is not finite or is out of bounds.
    pub fn run(&self, signal: &[T]) -> Result<Output<Vec<T>>> {
        let Output { values, overloads, clamped } =
            self.run_many(&aview1(signal).insert_axis(Axis(1)))?;
        Ok(Output { values: values.into_raw_vec_and_offset().0, overloads, clamped })
    }

    /// Filters many signals: a row per node and a column per signal.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn run_many(&self, signals: &ArrayRef2<T>) -> Result<Output<Array2<T>>> {
        self.run_with(signals, RunOptions::new())
    }

    /// As [`run_many`](Self::run_many), with options.
    ///
    /// # Errors
    /// As [`run`](Self::run), except for readings that the options clamp.
    pub fn run_with(
        &self,
        signals: &ArrayRef2<T>,
        options: RunOptions,
    ) -> Result<Output<Array2<T>>> {
        check_rows(self.node_count(), signals)?;
        let (values, counts) = self.job(self.seed).run(signals.view(), options.first_signal);
        if counts.bad_readings > 0 {
            self.check_readings(signals.view(), options.clamp)?;
        }
        Ok(Output { values, overloads: counts.overloads, clamped: counts.bad_readings })
    }

    pub(crate) fn job(&self, seed: u64) -> Job<'_, T> {
        let quantization = Quantization {
            quantizer: &*self.quantizer,
            seed,
            node_of_row: &self.shift.node_of_row,
            bits: &self.bits,
            ranges: &self.ranges,
        };
        Job {
            shift: &self.shift,
            recurrence: &self.recurrence,
            quantization: Some(quantization),
            centring: Some(&self.centring),
        }
    }

    /// Names the first bad reading.
    pub(crate) fn check_readings(&self, signals: ArrayView2<'_, T>, clamp: bool) -> Result<()> {
        check_rows(self.node_count(), &signals)?;
        signals.indexed_iter().try_for_each(|(place, &reading)| {
            let row = self.shift.row_of_node[place.0] as usize;
            check_reading(place, reading, self.centring.bounds(row), clamp)
        })
    }
}

pub(crate) fn check_rows<T>(nodes: usize, signals: &ArrayRef2<T>) -> Result<()> {
    check_length("readings in a signal, one per node", nodes, signals.nrows())
}
