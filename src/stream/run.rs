//! Running a stream on a whole network at once.

use std::ops::Range;

use ndarray::{Array2, ArrayRef2, ArrayView2};

use super::Stream;
use super::exchange::{Conditions, Exchange};
use crate::error::check_share;
use crate::node::plan::InputBounds;
use crate::program::check_rows;
use crate::real::precompile;
use crate::recurrence::add_scaled;
use crate::run::{Output, RunOptions};
use crate::support::parallel;
use crate::support::simd::vectorized;
use crate::{Real, Result};

/// Readings are run in stretches of about this many values, which bounds the working memory.
const VALUES_PER_STRETCH: usize = 1 << 19;
/// A stretch repeats the messages at its ends, so it is at least this many times as long as they are.
const LEAST_OVERLAPS: usize = 4;
const LEAST_COLUMNS: usize = 64;

impl<T: Real> Stream<T> {
    /// Filters consecutive readings: a row per node, and a column for each epoch from 0 on.
    ///
    /// Each result stands in its own reading's column, whatever the delay. The first reading stands
    /// for those before it and the last for those after it, so the results within
    /// [`memory`](Self::memory) of either end are less good. A node's output is bit for bit the one
    /// here, or is marked as degraded.
    ///
    /// # Errors
    /// If `signals` has not a row per node, or a reading is not finite or is out of bounds.
    pub fn run_many(&self, signals: &ArrayRef2<T>) -> Result<Output<Array2<T>>> {
        self.run_with(signals, RunOptions::new())
    }

    /// As [`run_many`](Self::run_many), with options. The first signal's number is its epoch.
    ///
    /// # Errors
    /// As [`run_many`](Self::run_many), except for readings that the options clamp.
    pub fn run_with(
        &self,
        signals: &ArrayRef2<T>,
        options: RunOptions,
    ) -> Result<Output<Array2<T>>> {
        self.run_lossy(signals, options, 0.0, 0)
    }

    /// As [`run_with`](Self::run_with), where each direction of each link loses this share of the
    /// packets, at random. Messages that stand-ins push out of their range count as overloads.
    ///
    /// # Errors
    /// As [`run_with`](Self::run_with), or if `loss` is not from 0 to 1.
    pub fn run_lossy(
        &self,
        signals: &ArrayRef2<T>,
        options: RunOptions,
        loss: f64,
        seed: u64,
    ) -> Result<Output<Array2<T>>> {
        check_share("the loss", loss)?;
        let RunOptions { first_signal, clamp } = options;
        let conditions = Conditions { is_quantized: true, first_signal, loss, loss_seed: seed };
        self.run_under(signals, clamp, conditions)
    }

    /// What [`run_many`](Self::run_many) would give with the same weights and unlimited bits.
    ///
    /// # Errors
    /// As [`run_many`](Self::run_many).
    pub fn run_unquantized(&self, signals: &ArrayRef2<T>) -> Result<Array2<T>> {
        let conditions =
            Conditions { is_quantized: false, first_signal: 0, loss: 0.0, loss_seed: 0 };
        Ok(self.run_under(signals, false, conditions)?.values)
    }

    fn run_under(
        &self,
        signals: &ArrayRef2<T>,
        clamp: bool,
        conditions: Conditions,
    ) -> Result<Output<Array2<T>>> {
        let program = &self.messages.program;
        check_rows(program.node_count(), signals)?;
        let mut clamped = 0;
        for (node, readings) in signals.outer_iter().enumerate() {
            let InputBounds { low, high, .. } = program.input_bounds(node);
            clamped +=
                readings.fold(0, |count, &own| count + u64::from(!(own >= low && own <= high)));
        }
        if clamped > 0 {
            program.check_readings(signals.view(), clamp)?;
        }
        let (values, overloads) = T::precompiled::<Running<'_>>((self, signals.view(), conditions));
        Ok(Output { values, overloads, clamped })
    }

    fn run_checked(&self, signals: ArrayView2<'_, T>, conditions: Conditions) -> (Array2<T>, u64) {
        let program = &self.messages.program;
        let window = self.weights.window;
        let before = window.oldest - window.delay + conditions.reach(window.rounds);
        let stretch = (VALUES_PER_STRETCH / program.node_count().max(1))
            .max(LEAST_OVERLAPS * (before + window.delay))
            .max(LEAST_COLUMNS);

        let rows = self.weights.outputs * program.node_count();
        let mut values = Array2::zeros((rows, signals.ncols()));
        // `[row][output]`, so that a task's outputs lie together.
        let mut outputs: Vec<&mut [T]> = Vec::new();
        outputs.resize_with(rows, Default::default);
        let nodes = program.node_count();
        for (index, own) in values.outer_iter_mut().enumerate() {
            let row = program.shift.row_of_node[index % nodes] as usize;
            outputs[row * self.weights.outputs + index / nodes] =
                own.into_slice().unwrap_or_default();
        }

        let mut overloads = 0;
        let mut spare = Vec::new();
        for first in (0..signals.ncols()).step_by(stretch) {
            let end = (first + stretch).min(signals.ncols());
            let columns = first as isize - before as isize..(end + window.delay) as isize;
            let own = before..before + end - first;
            let exchange = Exchange::new(program, signals, columns, own.clone(), conditions, spare);
            self.weigh(&exchange, own, &mut outputs, first);
            overloads += exchange.overloads;
            spare = exchange.into_spare();
        }
        (values, overloads)
    }

    /// Writes the results for some `columns` of an exchange to the `outputs`, from `first` on.
    fn weigh(
        &self,
        exchange: &Exchange<'_, T>,
        columns: Range<usize>,
        outputs: &mut [&mut [T]],
        first: usize,
    ) {
        let per_task = exchange.rows_per_task() * self.weights.outputs;
        let is_large = outputs.len() > per_task;
        parallel::map(outputs.chunks_mut(per_task).enumerate(), is_large, |(task, outputs)| {
            let rows =
                (task * exchange.rows_per_task()..).zip(outputs.chunks_mut(self.weights.outputs));
            let mut sums = vec![T::zero(); self.weights.outputs * columns.len()];
            let mut scratch = Vec::new();
            vectorized(
                #[inline(always)]
                || {
                    for (row, outputs) in rows {
                        self.weigh_row(exchange, row, columns.clone(), &mut sums, &mut scratch);
                        for (output, sums) in outputs.iter_mut().zip(sums.chunks(columns.len())) {
                            output[first..][..sums.len()].copy_from_slice(sums);
                        }
                    }
                },
            );
        });
    }

    /// `y = Σ weight·held + offset`, from zero and in the order of a node's sum. `sums` are by output.
    #[inline(always)]
    fn weigh_row(
        &self,
        exchange: &Exchange<'_, T>,
        row: usize,
        columns: Range<usize>,
        sums: &mut [T],
        scratch: &mut Vec<T>,
    ) {
        let len = columns.len();
        let weights = self.weights.of_row(row);
        let per_output = weights.len() / self.weights.outputs;
        let mut term = 0;
        sums.fill(T::zero());
        exchange.for_each_term(
            self.weights.window,
            row,
            columns,
            scratch,
            #[inline(always)]
            |held| {
                for output in 0..self.weights.outputs {
                    let weight = weights[output * per_output + term];
                    add_scaled(&mut sums[output * len..][..len], weight, held);
                }
                term += 1;
            },
        );
        for (sums, &offset) in sums.chunks_mut(len).zip(self.weights.offsets_of_row(row)) {
            for sum in sums {
                *sum += offset;
            }
        }
    }
}

precompile!(Running<'a, T>: fn((&'a Stream<T>, ArrayView2<'a, T>, Conditions)) -> (Array2<T>, u64) =
    |(stream, signals, conditions)| Stream::run_checked(stream, signals, conditions));
