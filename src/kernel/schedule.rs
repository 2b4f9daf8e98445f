//! In what order, and on which threads, the rows and rounds of a run are computed.
//!
//! Rows are ordered so that neighbours lie within a band. Each round can then follow the one before
//! it across the rows, as far behind as neighbours reach: all that it reads has been written, and all that it
//! overwrites has been read. Only the rows under this wavefront are kept, and they stay in the cache.

use std::ops::Range;

use ndarray::Axis;

use super::batch::{Batch, Shape, TILE};
use super::reach::Reach;
use super::{Columns, Counts, Job, NARROW, ROWS_TO_SHARE, WIDE};
use crate::Real;
use crate::support::parallel;

/// Below this many messages, waking a thread costs more than it saves.
const WORTH_A_THREAD: usize = 50_000;
/// The values that a round advances by at a time. With more, a full batch's wave takes more of the cache.
const STRIDE: usize = 4 * TILE;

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
    let (rows, wave) = (job.shift.len(), Wave::new(job, LANES));
    let is_worthwhile = columns.readings.len() * job.recurrence.steps.len() >= WORTH_A_THREAD;
    let threads = if is_worthwhile { parallel::threads() } else { 1 };
    // Threads take whole batches if each gets one and a batch's state is small.
    let has_batch_each = columns.readings.ncols() / LANES >= threads && wave.span <= rows / 2;
    let is_shared = threads > 1 && rows >= ROWS_TO_SHARE && !has_batch_each;

    let readings = columns.readings.axis_chunks_iter(Axis(1), LANES);
    let batches = readings.zip(columns.output.axis_chunks_iter_mut(Axis(1), LANES)).enumerate();
    let each = parallel::map(batches, threads > 1 && !is_shared, |(index, (readings, output))| {
        let first_signal = columns.first_signal.wrapping_add((index * LANES) as u64);
        let batch =
            Columns { readings: readings.reborrow(), output: output.reborrow(), first_signal };
        // Each segment computes again the rows next to it, on average half a wave on either side.
        let segments = threads.min(rows / wave.span);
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
    wave: Wave<'_>,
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
    wave: Wave<'_>,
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
#[derive(Clone, Copy)]
struct Wave<'a> {
    order: usize,
    reach: Reach<'a>,
    stride: usize,
    /// The most rows that are in use at any one time.
    span: usize,
}

/// The signals that a wave filters, and the rows whose outputs it has to give.
struct Pass<'a, T> {
    readings: ndarray::ArrayView2<'a, T>,
    first_signal: u64,
    rows: Range<usize>,
}

/// Takes a tile of finished outputs: which output, the first row, and the rows.
type Finish<'a, T, const LANES: usize> = &'a mut dyn FnMut(usize, usize, &[[T; LANES]]);

impl<'a> Wave<'a> {
    fn new<T: Real>(job: &'a Job<'_, T>, lanes: usize) -> Self {
        let (order, reach) = (job.recurrence.order(), job.reach(lanes));
        let stride = STRIDE / lanes;
        // Without a band the rounds cannot overlap, and each may as well do all rows at once.
        if reach.band + stride >= reach.rows {
            return Self { order, reach, stride: reach.rows, span: reach.rows };
        }
        // While the last round does some rows, the first is so far ahead. Segments start at any tile, so
        // this allows for a second stride.
        let spans = (0..reach.rows).step_by(stride).map(|start| {
            let end = reach.rows.min(start + 2 * stride);
            (0..order).fold(end, |end, _| reach.ahead(end)) - reach.behind(start)
        });
        let span = spans.max().unwrap_or(0).next_multiple_of(reach.tile_rows);
        Self { order, reach, stride, span }
    }

    fn run<T: Real, const LANES: usize>(
        self,
        job: &Job<'_, T>,
        Pass { readings, first_signal, rows: own }: Pass<'_, T>,
        finish: Finish<'_, T, LANES>,
    ) -> Counts {
        let Self { order, reach, stride, span } = self;
        // Each round is needed as far back as the remaining rounds reach.
        let mut pending = vec![own.start..own.start; order + 1];
        for round in (0..order).rev() {
            let start = reach.behind(pending[round + 1].start);
            pending[round] = start..start;
        }
        let ring = Some(span).filter(|&ring| ring.next_power_of_two() < reach.rows);
        let mut batch = Batch::<T, LANES>::new(job, Shape { ring, ..Shape::default() });
        let mut counts = Counts::default();
        // The last round pulls the others along. It starts idle, so that no round runs far ahead.
        for front in (pending[0].start..own.end).step_by(stride) {
            let mut end = own.end.min(front + stride);
            for rows in pending.iter_mut().rev() {
                *rows = rows.end..rows.end.max(end);
                end = reach.ahead(end);
            }
            for (round, rows) in pending.iter().enumerate() {
                for first in rows.clone().step_by(reach.tile_rows) {
                    let tile = first..rows.end.min(first + reach.tile_rows);
                    let is_own = own.contains(&first);
                    if round == 0 {
                        let bad = batch.load_tile(&readings, tile.clone());
                        counts.bad_readings += if is_own { bad } else { 0 };
                    }
                    let overloads = batch.advance_tile(round, first_signal, tile.clone());
                    counts.overloads += if is_own { overloads } else { 0 };
                    if round == order {
                        for output in 0..job.recurrence.output_count() {
                            finish(output, first, batch.output_tile(output, tile.clone()));
                        }
                    }
                }
            }
        }
        counts
    }
}
