//! The recurrence on a whole network: batches of signals in, filtered ones out.
//!
//! Signals have a row per node. A bank's inputs or outputs stand one below the other.

mod aligned;
pub(crate) mod batch;
mod boundary;
mod fused;
mod interleaved;
mod product;
mod quantization;
mod reach;
mod schedule;
mod stages;
mod vector;
mod wide;
mod workspace;

use ndarray::{Array2, ArrayView2, ArrayViewMut2};

pub(crate) use self::boundary::Centring;
pub(crate) use self::quantization::Quantization;
use self::reach::Reach;
pub(crate) use self::workspace::Workspace;
use crate::Real;
use crate::operator::shift::Shift;
use crate::real::precompile;
use crate::recurrence::Recurrence;

/// Signals that go through the network together.
pub(crate) const WIDE: usize = 16;
pub(crate) const NARROW: usize = 4;
/// With fewer rows, a batch is not worth sharing among threads.
pub(crate) const ROWS_TO_SHARE: usize = 16_384;

/// Everything that a run needs.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a, T> {
    pub(crate) shift: &'a Shift<T>,
    pub(crate) recurrence: &'a Recurrence<T>,
    pub(crate) quantization: Option<Quantization<'a, T>>,
    /// Readings are clamped to its bounds only if they are quantized.
    pub(crate) centring: Option<&'a Centring<T>>,
    pub(crate) workspace: &'a Workspace<T>,
}

/// Some signals, and where their outputs go.
pub(crate) struct Columns<'a, T> {
    pub(crate) readings: ArrayView2<'a, T>,
    pub(crate) output: ArrayViewMut2<'a, T>,
    /// The index of the first, which its dither depends on.
    pub(crate) first_signal: u64,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Counts {
    pub(crate) overloads: u64,
    /// Readings that are out of bounds or not finite.
    pub(crate) bad_readings: u64,
}

impl std::iter::Sum for Counts {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |sum, part| Self {
            overloads: sum.overloads + part.overloads,
            bad_readings: sum.bad_readings + part.bad_readings,
        })
    }
}

/// `series(S)` times each column of `signals`.
pub(crate) fn apply<T: Real>(
    shift: &Shift<T>,
    series: &[f64],
    signals: ArrayView2<'_, T>,
) -> Array2<T> {
    apply_recurrence(shift, &Recurrence::chebyshev(&[series]), signals)
}

/// A recurrence without quantization or centring.
pub(crate) fn apply_recurrence<T: Real>(
    shift: &Shift<T>,
    recurrence: &Recurrence<T>,
    signals: ArrayView2<'_, T>,
) -> Array2<T> {
    Job::plain(shift, recurrence, &Workspace::default()).run(signals, 0).0
}

precompile!(Running<'a, T>: fn((&'a Job<'a, T>, Columns<'a, T>)) -> Counts =
    |(job, columns)| schedule::run(job, columns));

impl<'a, T: Real> Job<'a, T> {
    pub(crate) fn plain(
        shift: &'a Shift<T>,
        recurrence: &'a Recurrence<T>,
        workspace: &'a Workspace<T>,
    ) -> Self {
        Self { shift, recurrence, quantization: None, centring: None, workspace }
    }

    fn reach(&self, lanes: usize) -> Reach<'_> {
        Reach {
            fronts: self.workspace.fronts.as_deref(),
            band: self.shift.rows.band(),
            rows: self.shift.len(),
            tile_rows: batch::tile_rows(lanes),
        }
    }

    /// Filters `readings`, the first of which is signal number `first_signal`.
    pub(crate) fn run(
        &self,
        readings: ArrayView2<'_, T>,
        first_signal: u64,
    ) -> (Array2<T>, Counts) {
        let rows = self.recurrence.output_count() * self.shift.len();
        let mut output = Array2::zeros((rows, readings.ncols()));
        let counts = self.run_into(readings, output.view_mut(), first_signal);
        (output, counts)
    }

    pub(crate) fn run_into(
        &self,
        readings: ArrayView2<'_, T>,
        output: ArrayViewMut2<'_, T>,
        first_signal: u64,
    ) -> Counts {
        let columns =
            Columns { readings: readings.reborrow(), output: output.reborrow(), first_signal };
        T::precompiled::<Running<'_>>((self, columns))
    }
}
