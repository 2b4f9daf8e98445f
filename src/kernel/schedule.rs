//! In what order, and on which threads, the rows and rounds of a run are computed.
//!
//! Rows are ordered so that neighbours lie within a band. Each round can then follow the one before
//! it across the rows, a band's width behind: all that it reads has been written, and all that it
//! overwrites has been read. Only the rows under this wavefront are kept, and they stay in the cache.

use std::ops::Range;

use ndarray::Axis;

use super::batch::{Batch, Shape, TILE};
use super::{Columns, Counts, Job, NARROW, ROWS_TO_SHARE, WIDE};
use crate::Real;
use crate::support::parallel;

/// Below this many messages, waking a thread costs more than it saves.
const WORTH_A_THREAD: usize = 50_000;
/// The values that a round advances by at a time.
const STRIDE: usize = 16 * TILE;

pub(super) fn run<T: Real>(job: &Job<'_, T>, columns: Columns<'_, T>) -> Counts {
    let (wide, rest) = columns.split(WIDE);
    let (narrow, single) = rest.split(NARROW);
    [
        run_batches::<T, WIDE>(job, wide),
        run_batches::<T, NARROW>(job, narrow),
        run_batches::<T, 1>(job, single),
    ]
    .into_iter()
    .sum()
}

impl<T> Columns<'_, T> {
    /// As many whole batches of `lanes` signals as there are, and the rest.
    fn split(self, lanes: usize) -> (Self, Self) {
        let (taken, first_signal) = (self.readings.ncols() / lanes * lanes, self.first_signal);
        let (readings, other_readings) = self.readings.split_at(Axis(1), taken);
        let (output, other_output) = self.output.split_at(Axis(1), taken);
        let other_first = first_signal.wrapping_add(taken as u64);
        (
            Self { readings, output, first_signal },
            Self { readings: other_readings, output: other_output, first_signal: other_first },
        )
    }
}

fn run_batches<T: Real, const LANES: usize>(
    job: &Job<'_, T>,
    mut columns: Columns<'_, T>,
) -> Counts {
    if columns.readings.is_empty() {
        return Counts::default();
    }
    let (rows, wave) = (job.shift.len(), Wave::new::<T, LANES>(job));
    let is_worthwhile = columns.readings.len() * job.recurrence.steps.len() >= WORTH_A_THREAD;
    let threads = if is_worthwhile { parallel::threads() } else { 1 };
    // Threads take whole batches if each gets one and a batch's state is small.
    let has_batch_each = columns.readings.ncols() / LANES >= threads && wave.span() <= rows / 2;
    let is_shared = threads > 1 && rows >= ROWS_TO_SHARE && !has_batch_each;

    let readings = columns.readings.axis_chunks_iter(Axis(1), LANES);
    let batches = readings.zip(columns.output.axis_chunks_iter_mut(Axis(1), LANES)).enumerate();
    let each = parallel::map(batches, threads > 1 && !is_shared, |(index, (readings, output))| {
        let first_signal = columns.first_signal.wrapping_add((index * LANES) as u64);
        let batch =
            Columns { readings: readings.reborrow(), output: output.reborrow(), first_signal };
        // Each segment computes again the rows next to it, on average half a wave on either side.
        let segments = threads.min(rows / wave.span());
        match is_shared {
            false => in_one_wave::<T, LANES>(job, wave, batch),
            true if 2 * segments > threads => in_segments::<T, LANES>(job, wave, segments, batch),
            true => round_by_round::<T, LANES>(job, batch),
        }
    });
    each.into_iter().sum()
}

fn in_one_wave<T: Real, const LANES: usize>(
    job: &Job<'_, T>,
    wave: Wave,
    mut batch: Columns<'_, T>,
) -> Counts {
    wave.run::<T, LANES>(
        job,
        Pass {
            readings: batch.readings,
            first_signal: batch.first_signal,
            rows: 0..job.shift.len(),
        },
        &mut |output, first_row, finished| {
            job.write(&mut batch.output, output, first_row, finished)
        },
    )
}

/// Each thread runs a wave over its own segment of the rows.
fn in_segments<T: Real, const LANES: usize>(
    job: &Job<'_, T>,
    wave: Wave,
    segments: usize,
    batch: Columns<'_, T>,
) -> Counts {
    let (rows, outputs) = (job.shift.len(), job.recurrence.output_count());
    let length = rows.div_ceil(segments).next_multiple_of(TILE);
    let (readings, first_signal) = (batch.readings, batch.first_signal);
    job.workspace.with_staging(rows * outputs * LANES, |staging| {
        // `[row][output]`, so that a segment's part is contiguous.
        let staging = staging.as_chunks_mut::<LANES>().0;
        let parts = staging.chunks_mut(length * outputs).zip((0..).step_by(length));
        let counts = parallel::map(parts, true, |(part, start)| {
            wave.run::<T, LANES>(
                job,
                Pass { readings, first_signal, rows: start..rows.min(start + length) },
                &mut |output, first_row, finished| {
                    let places = part[(first_row - start) * outputs + output..].iter_mut();
                    let rows = finished.iter().zip(output * rows + first_row..);
                    for (place, (&lanes, row)) in places.step_by(outputs).zip(rows) {
                        *place = job.with_offset(row, lanes);
                    }
                },
            )
        });
        job.gather(batch.output, true, |output, row| staging[row * outputs + output]);
        counts.into_iter().sum()
    })
}

/// Where hubs leave no band, threads share each round in turn.
fn round_by_round<T: Real, const LANES: usize>(
    job: &Job<'_, T>,
    columns: Columns<'_, T>,
) -> Counts {
    let mut batch = Batch::<T, LANES>::new(job, Shape { is_shared: true, ..Shape::default() });
    let bad_readings = batch.load(columns.readings);
    let rounds = 0..=job.recurrence.order();
    let overloads = rounds.map(|round| batch.advance(round, columns.first_signal)).sum();
    batch.store(columns.output);
    Counts { overloads, bad_readings }
}

/// The geometry of the wavefront, in rows.
#[derive(Debug, Clone, Copy)]
struct Wave {
    order: usize,
    /// How far each round is behind the one before it.
    lag: usize,
    stride: usize,
}

/// The signals that a wave filters, and the rows whose outputs it has to give.
struct Pass<'a, T> {
    readings: ndarray::ArrayView2<'a, T>,
    first_signal: u64,
    rows: Range<usize>,
}

/// Takes a tile of finished outputs: which output, the first row, and the rows.
type Finish<'a, T, const LANES: usize> = &'a mut dyn FnMut(usize, usize, &[[T; LANES]]);

impl Wave {
    fn new<T: Real, const LANES: usize>(job: &Job<'_, T>) -> Self {
        let lag = job.shift.rows.band().next_multiple_of(TILE / LANES);
        Self { order: job.recurrence.order(), lag, stride: (STRIDE / LANES).min(2048) }
    }

    /// The rows that are in use at any one time.
    fn span(self) -> usize {
        (self.order + 1) * self.lag + self.stride
    }

    fn run<T: Real, const LANES: usize>(
        self,
        job: &Job<'_, T>,
        Pass { readings, first_signal, rows: own }: Pass<'_, T>,
        finish: Finish<'_, T, LANES>,
    ) -> Counts {
        let (len, tile_rows) = (job.shift.len(), TILE / LANES);
        let ring = Some(self.span()).filter(|&ring| ring.next_power_of_two() < len);
        let mut batch = Batch::<T, LANES>::new(job, Shape { ring, ..Shape::default() });
        // Round `k` is needed as far out as the remaining rounds reach.
        let needed = |round: usize| {
            let margin = (self.order - round) * self.lag;
            own.start.saturating_sub(margin)..len.min(own.end + margin)
        };
        // Without a band the rounds cannot overlap, and each may as well do all rows at once.
        let (lag, stride) =
            if self.lag + self.stride >= len { (0, len) } else { (self.lag, self.stride) };
        let mut counts = Counts::default();
        for front in (needed(0).start..own.end + self.order * lag).step_by(stride) {
            for round in 0..=self.order {
                let needed = needed(round);
                let [start, end] = [front, front + stride]
                    .map(|row| row.saturating_sub(round * lag).clamp(needed.start, needed.end));
                for first in (start..end).step_by(tile_rows) {
                    let (rows, is_own) = (first..end.min(first + tile_rows), own.contains(&first));
                    if round == 0 {
                        let bad = batch.load_tile(&readings, rows.clone());
                        counts.bad_readings += if is_own { bad } else { 0 };
                    }
                    let overloads = batch.advance_tile(round, first_signal, rows.clone());
                    counts.overloads += if is_own { overloads } else { 0 };
                    if round == self.order {
                        for output in 0..job.recurrence.output_count() {
                            finish(output, first, batch.output_tile(output, rows.clone()));
                        }
                    }
                }
            }
        }
        counts
    }
}
