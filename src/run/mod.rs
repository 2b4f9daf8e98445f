//! Running a plan on a whole network at once.

#[cfg(feature = "cluster")]
pub mod cluster;
mod frames;
mod inspect;
mod prepared;
mod unquantized;

use ndarray::{Array2, ArrayRef2, Axis, aview1};

pub use self::frames::FrameSizes;
pub use self::prepared::Prepared;
use crate::error::check_length;
use crate::program::check_rows;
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
    /// Dither depends on the number. In a loop use [`run_nth`](Self::run_nth), so that the errors of
    /// successive signals are independent and average out.
    ///
    /// # Errors
    /// If the length is wrong, or a reading is not finite or is out of bounds.
    pub fn run(&self, signal: &[T]) -> Result<Output<Vec<T>>> {
        self.run_nth(0, signal)
    }

    /// Filters one signal as signal number `index`: as that column of [`run_many`](Self::run_many).
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn run_nth(&self, index: u64, signal: &[T]) -> Result<Output<Vec<T>>> {
        let options = RunOptions::new().first_signal(index);
        let Output { values, overloads, clamped } =
            self.run_with(&aview1(signal).insert_axis(Axis(1)), options)?;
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
        check_rows(self.program.centring.inputs.len(), signals)?;
        let mut values = Array2::zeros((self.program.centring.offsets.len(), signals.ncols()));
        let Output { overloads, clamped, .. } = self.run_into(signals, options, &mut values)?;
        Ok(Output { values, overloads, clamped })
    }

    /// As [`run_with`](Self::run_with), into an `output` that you reuse. The plan keeps its working
    /// memory from one run to the next, so this is the fastest way.
    ///
    /// # Errors
    /// As [`run_with`](Self::run_with), or if `output` has the wrong shape. After an error about a
    /// reading its values mean nothing.
    pub fn run_into(
        &self,
        signals: &ArrayRef2<T>,
        options: RunOptions,
        output: &mut ArrayRef2<T>,
    ) -> Result<Output<()>> {
        check_rows(self.program.centring.inputs.len(), signals)?;
        check_output(self.program.centring.offsets.len(), signals, output)?;
        let counts = self.program.job(self.seed()).run_into(
            signals.view(),
            output.view_mut(),
            options.first_signal,
        );
        if counts.bad_readings > 0 {
            self.program.check_readings(signals.view(), options.clamp)?;
        }
        Ok(Output { values: (), overloads: counts.overloads, clamped: counts.bad_readings })
    }
}

fn check_output<T>(rows: usize, signals: &ArrayRef2<T>, output: &ArrayRef2<T>) -> Result<()> {
    check_length("rows in the output", rows, output.nrows())?;
    check_length("columns in the output", signals.ncols(), output.ncols())
}
