//! The state of one batch of signals, tile by tile.

mod round;

use std::ops::Range;

use ndarray::{ArrayView2, ArrayViewMut2};

use super::Job;
use super::aligned::Aligned;
use super::workspace::Buffers;
use crate::Real;
use crate::quantizer::Private;
use crate::support::parallel;

/// The most values in a tile.
pub(super) const TILE: usize = 512;

/// One signal's tiles are shorter, since a round follows the one before it by whole tiles.
pub(super) const fn tile_rows(lanes: usize) -> usize {
    if lanes == 1 { 256 } else { TILE / lanes }
}

/// Messages, dither and the three parts of a grid.
const SCRATCH: usize = 5 * TILE;
const TILES_PER_TASK: usize = 8;

/// What a batch has to hold.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Shape {
    /// Keep only so many consecutive rows, which fill whole tiles, and reuse their places.
    pub(crate) ring: Option<usize>,
    /// Further rows that columns may name, which are computed elsewhere.
    pub(crate) halo: usize,
    /// Threads divide each round among them.
    pub(crate) is_shared: bool,
    /// The unquantized [`messages`](Batch::messages) can be read after each round.
    pub(crate) keeps_messages: bool,
}

/// The parts of a tile's private state, in the order that they are stored in.
#[derive(Clone, Copy)]
struct Layout {
    /// Values in each part; less than `TILE` on a tiny network.
    tile: usize,
    outputs: usize,
    error_rounds: usize,
    /// A synthesis's centred readings.
    inputs: usize,
    kept_messages: usize,
}

impl Layout {
    fn len(self) -> usize {
        self.tile * (self.outputs + self.error_rounds + self.inputs + self.kept_messages)
    }
}

/// `LANES` signals. Load, advance through the rounds from 0 to `K`, and then read the outputs:
/// either all rows at a time, or tile by tile.
pub(crate) struct Batch<'a, T: Real, const LANES: usize> {
    job: &'a Job<'a, T>,
    is_shared: bool,
    /// Whether a round takes one pass. That needs the default quantizer, and a short memory.
    is_fused: bool,
    /// Turns a row into the place of its values.
    mask: usize,
    /// How many tiles of private state there are.
    tiles: usize,
    layout: Layout,
    buffers: Buffers<T>,
}

/// One tile's share of a batch's state.
struct Tile<'t, T> {
    rows: Range<usize>,
    /// It comes in as the oldest round's values, and leaves as this round's.
    values: &'t mut [T],
    private: &'t mut [T],
    scratch: &'t mut [T],
}

impl<'a, T: Real, const LANES: usize> Batch<'a, T, LANES> {
    pub(crate) fn new(job: &'a Job<'a, T>, shape: Shape) -> Self {
        let (recurrence, len) = (job.recurrence, shape.ring.unwrap_or(job.shift.len()) * LANES);
        let is_fused = job.quantization.is_some_and(|own| own.quantizer.is_dithered(Private))
            && recurrence.value_memory().max(recurrence.error_memory()) <= 2
            && !recurrence.is_synthesis()
            && !shape.keeps_messages;
        let error_rounds = if is_fused { 2 } else { recurrence.error_memory() };
        let layout = Layout {
            tile: len.clamp(LANES, tile_rows(LANES) * LANES),
            outputs: recurrence.output_count(),
            error_rounds: job.quantization.map_or(0, |_| error_rounds),
            inputs: recurrence.steps[0].from_inputs.len(),
            kept_messages: shape.keeps_messages.into(),
        };
        let mut buffers = job.workspace.batches.take().unwrap_or_default();
        // Neighbours read one round while the next is written, so there are at least two.
        buffers.values.resize_with(recurrence.value_memory().max(2), Aligned::default);
        let places = shape.ring.unwrap_or(job.shift.len() + shape.halo).next_power_of_two();
        buffers.values.iter_mut().for_each(|values| values.resize(places * LANES));
        let tiles = len.div_ceil(layout.tile);
        buffers.private.resize(tiles * layout.len());
        buffers.scratch.resize(SCRATCH);
        Self { job, is_shared: shape.is_shared, is_fused, mask: places - 1, tiles, layout, buffers }
    }

    /// Takes in all rows' readings, and returns how many were bad.
    pub(crate) fn load(&mut self, readings: ArrayView2<'_, T>) -> u64 {
        self.for_all_tiles(0, &|batch, tile| batch.read(&readings, tile))
    }

    /// Computes and quantizes all rows' messages of `round`, and returns how many overloaded.
    pub(crate) fn advance(&mut self, round: usize, first_signal: u64) -> u64 {
        self.for_all_tiles(round, &|batch, tile| batch.compute(round, first_signal, tile))
    }

    pub(crate) fn store(&self, output: ArrayViewMut2<'_, T>) {
        self.job.gather(output, self.is_shared, |output, row| {
            self.job.with_offset(
                output * self.job.shift.len() + row,
                self.private_rows(output, row..row + 1)[0],
            )
        });
    }

    pub(super) fn load_tile(&mut self, readings: &ArrayView2<'_, T>, rows: Range<usize>) -> u64 {
        self.with_tile(0, rows, |batch, tile| batch.read(readings, tile))
    }

    pub(super) fn advance_tile(
        &mut self,
        round: usize,
        first_signal: u64,
        rows: Range<usize>,
    ) -> u64 {
        self.with_tile(round, rows, |batch, tile| batch.compute(round, first_signal, tile))
    }

    /// A tile's outputs, without their offsets.
    pub(super) fn output_tile(&self, output: usize, rows: Range<usize>) -> &[[T; LANES]] {
        self.private_rows(output, rows)
    }

    /// Where the halo's quantized values of `round` go, before the next round.
    #[cfg(feature = "cluster")]
    pub(crate) fn halo_mut(&mut self, round: usize) -> &mut [[T; LANES]] {
        let place = round % self.buffers.values.len();
        &mut self.buffers.values[place].as_chunks_mut().0[self.job.shift.len()..]
    }

    /// A row's latest messages, if they are kept.
    pub(crate) fn messages(&self, row: usize) -> [T; LANES] {
        let Layout { outputs, error_rounds, inputs, kept_messages, .. } = self.layout;
        debug_assert_eq!(kept_messages, 1);
        self.private_rows(outputs + error_rounds + inputs, row..row + 1)[0]
    }

    /// Some rows within one tile.
    #[inline(always)]
    fn private_rows(&self, part: usize, rows: Range<usize>) -> &[[T; LANES]] {
        let start = self.private_start(rows.start)
            + part * self.layout.tile
            + rows.start % tile_rows(LANES) * LANES;
        &self.buffers.private[start..].as_chunks().0[..rows.len()]
    }

    /// Where the private state of a row's tile starts. A network with shorter tiles has only one.
    #[inline(always)]
    fn private_start(&self, row: usize) -> usize {
        let tile = row / tile_rows(LANES);
        // Without a ring, each row would pay for a division.
        (if tile < self.tiles { tile } else { tile % self.tiles }) * self.layout.len()
    }

    /// Lends out the buffers that `round` writes, beside the rest of the batch.
    fn with_buffers<R>(&mut self, round: usize, work: impl FnOnce(&Self, [&mut [T]; 3]) -> R) -> R {
        let place = round % self.buffers.values.len();
        let Buffers { values, private, scratch } = &mut self.buffers;
        let [mut values, mut private, mut scratch] =
            [&mut values[place], private, scratch].map(std::mem::take);
        let result = work(self, [&mut values, &mut private, &mut scratch]);
        (self.buffers.values[place], self.buffers.private, self.buffers.scratch) =
            (values, private, scratch);
        result
    }

    fn with_tile(
        &mut self,
        round: usize,
        rows: Range<usize>,
        work: impl FnOnce(&Self, Tile<'_, T>) -> u64,
    ) -> u64 {
        let first = (rows.start & self.mask) * LANES;
        let private_start = self.private_start(rows.start);
        self.with_buffers(round, |batch, [values, private, scratch]| {
            let values = &mut values[first..][..rows.len() * LANES];
            let private = &mut private[private_start..][..batch.layout.len()];
            work(batch, Tile { rows, values, private, scratch })
        })
    }

    fn for_all_tiles(
        &mut self,
        round: usize,
        work: &(dyn Fn(&Self, Tile<'_, T>) -> u64 + Sync),
    ) -> u64 {
        let (tile, private_len) = (self.layout.tile, self.layout.len());
        self.with_buffers(round, |batch, [values, private, _]| {
            let values = values[..batch.job.shift.len() * LANES].chunks_mut(tile * TILES_PER_TASK);
            let tasks = values.zip(private.chunks_mut(private_len * TILES_PER_TASK)).enumerate();
            let totals = parallel::map(tasks, batch.is_shared, |(task, (values, private))| {
                let (mut row, mut total) = (task * TILES_PER_TASK * tile / LANES, 0);
                let scratch = &mut [T::zero(); SCRATCH][..];
                for (values, private) in
                    values.chunks_mut(tile).zip(private.chunks_mut(private_len))
                {
                    let rows = row..row + values.len() / LANES;
                    row = rows.end;
                    total += work(batch, Tile { rows, values, private, scratch });
                }
                total
            });
            totals.into_iter().sum()
        })
    }

    fn read(
        &self,
        readings: &ArrayView2<'_, T>,
        Tile { rows, values, private, .. }: Tile<'_, T>,
    ) -> u64 {
        let Layout { tile, outputs, error_rounds, inputs, .. } = self.layout;
        if inputs == 0 {
            return self.job.read::<LANES>(readings, 0, rows.start, values.as_chunks_mut().0);
        }
        values.fill(T::zero());
        let mut bad = 0;
        for (input, part) in
            private.chunks_mut(tile).skip(outputs + error_rounds).take(inputs).enumerate()
        {
            bad += self.job.read::<LANES>(
                readings,
                input,
                rows.start,
                part[..values.len()].as_chunks_mut().0,
            );
        }
        bad
    }
}

impl<T: Real, const LANES: usize> Drop for Batch<'_, T, LANES> {
    fn drop(&mut self) {
        self.job.workspace.batches.give_back(std::mem::take(&mut self.buffers));
    }
}
