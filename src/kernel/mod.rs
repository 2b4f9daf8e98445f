//! The recurrence on a whole network: batches of signals in, filtered ones out.

mod aligned;
pub(crate) mod batch;
mod product;
mod quantization;

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis};

use self::aligned::prefetch_lanes;
use self::batch::{Batch, Network};
pub(crate) use self::quantization::Quantization;
use crate::Real;
use crate::operator::shift::Shift;
use crate::real::precompile;
use crate::recurrence::Recurrence;
use crate::support::parallel::{self, Pool};
use crate::support::simd::prefetch;

/// Signals that go through the network together.
pub(crate) const WIDE: usize = 16;
pub(crate) const NARROW: usize = 4;
/// With fewer rows, threads take whole batches; with more, they share each round.
pub(crate) const ROWS_TO_SHARE: usize = 16_384;
/// Readings and outputs are in the user's order, so each is fetched this many rows early.
const ROWS_AHEAD: usize = 16;
/// Below this many messages, waking a thread costs more than it saves.
const WORTH_A_THREAD: usize = 50_000;

/// Each row's bounds, what it subtracts first and what it adds last.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Centring<T> {
    pub(crate) low: Vec<T>,
    pub(crate) high: Vec<T>,
    pub(crate) midpoints: Vec<T>,
    pub(crate) offsets: Vec<T>,
}

impl<T: Real> Centring<T> {
    #[inline(always)]
    pub(crate) fn bounds(&self, row: usize) -> (T, T) {
        (self.low[row], self.high[row])
    }
}

/// Everything that a run needs.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a, T> {
    pub(crate) shift: &'a Shift<T>,
    pub(crate) recurrence: &'a Recurrence<T>,
    pub(crate) quantization: Option<Quantization<'a, T>>,
    /// Readings are clamped to its bounds only if there is a `quantization`.
    pub(crate) centring: Option<&'a Centring<T>>,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Counts {
    pub(crate) overloads: u64,
    /// Readings that are out of bounds or not finite.
    pub(crate) bad_readings: u64,
}

/// `series(S)` times each column of `signals`, whose rows are nodes.
pub(crate) fn apply<T: Real>(
    shift: &Shift<T>,
    series: &[f64],
    signals: ArrayView2<'_, T>,
) -> Array2<T> {
    let recurrence = &Recurrence::chebyshev(series);
    Job { shift, recurrence, quantization: None, centring: None }.run(signals, 0).0
}

precompile!(Running<'a, T>: fn((&'a Job<'a, T>, ArrayView2<'a, T>, u64)) -> (Array2<T>, Counts) =
    |(job, signals, first_signal)| Job::generic_run(job, signals, first_signal));

impl<T: Real> Job<'_, T> {
    /// Filters `signals` (a row per node), the first of which has index `first_signal`.
    pub(crate) fn run(&self, signals: ArrayView2<'_, T>, first_signal: u64) -> (Array2<T>, Counts) {
        T::precompiled::<Running<'_>>((self, signals.reborrow(), first_signal))
    }

    fn generic_run(&self, signals: ArrayView2<'_, T>, first_signal: u64) -> (Array2<T>, Counts) {
        let mut output = Array2::zeros(signals.dim());
        let mut counts = Counts::default();
        let mut rest = (signals, output.view_mut(), first_signal);
        rest = self.run_batches::<WIDE>(rest, &mut counts);
        rest = self.run_batches::<NARROW>(rest, &mut counts);
        self.run_batches::<1>(rest, &mut counts);
        (output, counts)
    }

    pub(crate) fn network(&self) -> Network<'_, T> {
        Network {
            rows: &self.shift.rows,
            halo: 0,
            recurrence: self.recurrence,
            quantization: self.quantization,
        }
    }

    /// Runs as many full batches as there are, and returns the columns left over.
    fn run_batches<'s, 'o, const LANES: usize>(
        &self,
        (signals, output, first_signal): (ArrayView2<'s, T>, ArrayViewMut2<'o, T>, u64),
        counts: &mut Counts,
    ) -> (ArrayView2<'s, T>, ArrayViewMut2<'o, T>, u64) {
        let taken = signals.ncols() / LANES * LANES;
        let (signals, other_signals) = signals.split_at(Axis(1), taken);
        let (mut output, other_output) = output.split_at(Axis(1), taken);
        if !signals.is_empty() {
            let share_rounds = self.shift.len() >= ROWS_TO_SHARE;
            let worthwhile = signals.len() * self.recurrence.steps.len() >= WORTH_A_THREAD;
            let inputs = signals.axis_chunks_iter(Axis(1), LANES);
            let batches = inputs.zip(output.axis_chunks_iter_mut(Axis(1), LANES)).enumerate();
            let idle_batches = Pool::new();
            let each =
                parallel::map(batches, worthwhile && !share_rounds, |(index, (input, output))| {
                    let first = first_signal.wrapping_add((index * LANES) as u64);
                    idle_batches.with(
                        || Batch::<T, LANES>::new(self.network(), share_rounds),
                        |batch| {
                            let bad_readings = self.load(batch, input);
                            let overloads = batch.finish(first);
                            self.store(batch, output);
                            Counts { overloads, bad_readings }
                        },
                    )
                });
            counts.overloads += each.iter().map(|batch| batch.overloads).sum::<u64>();
            counts.bad_readings += each.iter().map(|batch| batch.bad_readings).sum::<u64>();
        }
        (other_signals, other_output, first_signal.wrapping_add(taken as u64))
    }

    /// Returns the number of bad readings.
    pub(crate) fn load<const LANES: usize>(
        &self,
        batch: &mut Batch<'_, T, LANES>,
        signals: ArrayView2<'_, T>,
    ) -> u64 {
        let bounds = self.centring.filter(|_| self.quantization.is_some());
        batch.load(
            #[inline(always)]
            |row, centred| {
                let node = self.shift.node_of_row[row] as usize;
                let midpoint = self.centring.map_or(T::zero(), |centring| centring.midpoints[row]);
                let (low, high) =
                    bounds.map_or((T::min_value(), T::max_value()), |all| all.bounds(row));
                if let Some(&later) =
                    self.shift.node_of_row.get(row + ROWS_AHEAD).filter(|_| LANES > 1)
                {
                    prefetch_lanes::<T, LANES>(
                        signals.row(later as usize).to_slice().unwrap_or(&[]),
                        0,
                    );
                }
                let given = signals.row(node);
                let readings: [T; LANES] = match given.as_slice().and_then(|all| all.first_chunk())
                {
                    Some(&contiguous) => contiguous,
                    None => std::array::from_fn(|lane| given[lane]),
                };
                let mut bad = 0;
                for (centred, reading) in centred.iter_mut().zip(readings) {
                    let lifted = if reading > low { reading } else { low };
                    let clamped = if lifted < high { lifted } else { high };
                    bad += u64::from(clamped != reading);
                    *centred = clamped - midpoint;
                }
                bad
            },
        )
    }

    pub(crate) fn store<const LANES: usize>(
        &self,
        batch: &Batch<'_, T, LANES>,
        mut output: ArrayViewMut2<'_, T>,
    ) {
        const NODES_PER_TASK: usize = 4096;
        let rows = self.shift.row_of_node.chunks(NODES_PER_TASK);
        let tasks = output.axis_chunks_iter_mut(Axis(0), NODES_PER_TASK).zip(rows);
        parallel::map(tasks, batch.is_shared(), |(mut output, rows)| {
            for (index, (mut output, &row)) in output.axis_iter_mut(Axis(0)).zip(rows).enumerate() {
                if let Some(&later) = rows.get(index + ROWS_AHEAD) {
                    batch.prefetch_output(later as usize);
                    prefetch(
                        self.centring.map_or(&[], |centring| &centring.offsets),
                        later as usize,
                    );
                }
                let offset =
                    self.centring.map_or(T::zero(), |centring| centring.offsets[row as usize]);
                let values = batch.output(row as usize).map(|value| value + offset);
                match output.as_slice_mut() {
                    Some(contiguous) => contiguous.copy_from_slice(&values),
                    None => output.assign(&ndarray::aview1(&values)),
                }
            }
        });
    }
}
