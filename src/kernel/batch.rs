//! The state of one batch of signals, and one round's work on a tile of its rows.
//!
//! Each tile goes through the product, the dither, the quantizer, the feedback and the output while
//! it is in the first-level cache.

use std::ops::Range;

use ndarray::{ArrayView2, ArrayViewMut2};

use super::aligned::Aligned;
use super::fused::{Parts, TwoTaps};
use super::interleaved::MOST_PLACES;
use super::quantization::TileQuantization;
use super::workspace::Buffers;
use super::{Job, product, stages};
use crate::Real;
use crate::quantizer::Private;
use crate::support::parallel;

/// Values in a tile.
pub(super) const TILE: usize = 512;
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
    /// Whether rounds go through [`TwoTaps`].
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
            tile: len.clamp(LANES, TILE),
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
        let start =
            self.private_start(rows.start) + part * self.layout.tile + rows.start * LANES % TILE;
        &self.buffers.private[start..].as_chunks().0[..rows.len()]
    }

    /// Where the private state of a row's tile starts. A network with shorter tiles has only one.
    #[inline(always)]
    fn private_start(&self, row: usize) -> usize {
        let tile = row * LANES / TILE;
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

    fn multiply(&self, rows: Range<usize>, values: &[T], products: &mut [T]) {
        match &self.job.workspace.interleaved {
            Some(matrix) if LANES == 1 && self.mask < MOST_PLACES => {
                matrix.multiply(rows.start, values, self.mask, products);
            }
            _ => {
                let (values, products) = (values.as_chunks().0, products.as_chunks_mut().0);
                product::multiply::<T, LANES>(
                    &self.job.shift.rows,
                    rows,
                    values,
                    self.mask,
                    products,
                );
            }
        }
    }

    /// Returns the number of overloads.
    #[inline(never)]
    fn compute(&self, round: usize, first_signal: u64, mut tile: Tile<'_, T>) -> u64 {
        let len = tile.values.len();
        let is_sent = round < self.job.recurrence.order();
        let quantization = self.job.quantization.filter(|_| is_sent);
        let quantization =
            quantization.map(|all| all.of_tile::<LANES>(round, first_signal, tile.rows.clone()));
        let previous = self.values_of(round + self.buffers.values.len() - 1);
        let (messages, rest) = tile.scratch.split_at_mut(TILE);
        let (dither, grids) = rest.split_at_mut(TILE);

        if let Some(quantization) = &quantization {
            let behind = tile.rows.start.wrapping_sub(self.job.shift.rows.band()) & self.mask;
            let part = |index: usize| &tile.private[index * self.layout.tile..];
            let last_errors = self.layout.outputs + self.layout.error_rounds - 1;
            let upcoming = [
                &*tile.values,
                part(0),
                part(self.layout.outputs),
                part(last_errors),
                &previous[behind * LANES..],
            ];
            quantization.draw_dither(&mut dither[..len], upcoming);
            quantization.spread_grids(grids);
        }
        match round {
            0 => {
                messages[..len].copy_from_slice(tile.values);
                tile.private[..self.layout.outputs * self.layout.tile].fill(T::zero());
            }
            _ => self.multiply(tile.rows.clone(), previous, &mut messages[..len]),
        }
        match quantization {
            Some(_) if self.is_fused => self.finish_at_once(round, &mut tile),
            _ => self.finish_in_stages(round, quantization, &mut tile),
        }
    }

    /// All rows' values of a recent round, or nothing for the round that is being written.
    fn values_of(&self, round: usize) -> &[T] {
        &self.buffers.values[round % self.buffers.values.len()]
    }

    /// From the products in the scratch space to the round's values, errors and outputs.
    fn finish_in_stages(
        &self,
        round: usize,
        quantization: Option<TileQuantization<'_, T, LANES>>,
        Tile { rows, values, private, scratch }: &mut Tile<'_, T>,
    ) -> u64 {
        let Layout { tile, outputs, error_rounds, inputs, kept_messages } = self.layout;
        let step = &self.job.recurrence.steps[round];
        let len = values.len();
        let (outputs, rest) = private.split_at_mut(outputs * tile);
        let (errors, rest) = rest.split_at_mut(error_rounds * tile);
        let (inputs, kept) = rest.split_at_mut(inputs * tile);
        let (messages, rest) = scratch.split_at_mut(TILE);
        let (dither, ranges) = rest.split_at(TILE);
        let messages = &mut messages[..len];

        if round > 0 {
            let own_values = |past: usize| match (round - past) % self.buffers.values.len() {
                0 => &**values,
                _ => &self.values_of(past)[(rows.start & self.mask) * LANES..][..len],
            };
            let own_errors = |past: usize| &errors[past % error_rounds * tile..][..len];
            stages::message(step, messages, &own_values, &own_errors);
        }
        for (&weight, input) in step.from_inputs.iter().zip(inputs.chunks(tile)) {
            stages::add(messages, weight, input);
        }
        if kept_messages > 0 {
            kept[..len].copy_from_slice(messages);
        }

        let outputs = step.to_outputs.iter().zip(outputs.chunks_mut(tile));
        let Some(quantization) = quantization else {
            for (weights, output) in outputs {
                stages::add(output, weights.by_value, messages);
            }
            if round < self.job.recurrence.order() {
                values.copy_from_slice(messages);
            }
            return 0;
        };
        quantization.quantize(messages, &dither[..len], values);
        let errors = &mut errors[round % error_rounds * tile..][..len];
        let overloads = stages::compare(messages, values, ranges, errors);
        for (&weights, output) in outputs {
            stages::absorb(weights, values, errors, output);
        }
        overloads
    }

    /// The same through [`TwoTaps`].
    fn finish_at_once(
        &self,
        round: usize,
        Tile { rows, values, private, scratch }: &mut Tile<'_, T>,
    ) -> u64 {
        let Layout { tile, outputs, .. } = self.layout;
        let step = &self.job.recurrence.steps[round];
        let (outputs, errors) = private.split_at_mut(outputs * tile);
        let (output, other_outputs) = outputs.split_at_mut(tile);
        let (even, odd) = errors.split_at_mut(tile);
        let (errors, latest_errors) =
            if round.is_multiple_of(2) { (even, odd) } else { (odd, even) };

        // Rounds before the first have no weight, but what stands in their places has to be finite.
        if round < 2 {
            values.fill(T::zero());
            errors.fill(T::zero());
        }
        let dither = &scratch[TILE..];
        let (latest_values, latest_errors) = match round {
            0 => (dither, dither),
            _ => (&self.values_of(round - 1)[(rows.start & self.mask) * LANES..], &*latest_errors),
        };
        let parts = Parts { scratch, latest_values, latest_errors, values, errors, output };
        let overloads = TwoTaps::of(step, round).run(parts);
        for (&weights, output) in step.to_outputs[1..].iter().zip(other_outputs.chunks_mut(tile)) {
            stages::absorb(weights, values, errors, output);
        }
        overloads
    }
}

impl<T: Real, const LANES: usize> Drop for Batch<'_, T, LANES> {
    fn drop(&mut self) {
        self.job.workspace.batches.give_back(std::mem::take(&mut self.buffers));
    }
}
