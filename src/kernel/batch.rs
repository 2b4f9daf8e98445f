//! The state of one batch of signals, and one round's work on a tile of its rows.
//!
//! Each tile goes through the product, the dither, the quantizer, the feedback and the output while
//! it is in the first-level cache.

use std::ops::Range;

use ndarray::{ArrayView2, ArrayViewMut2};

use super::aligned::Aligned;
use super::interleaved::MOST_PLACES;
use super::workspace::Buffers;
use super::{Job, product};
use crate::Real;
use crate::support::parallel;
use crate::support::simd::vectorized;

/// Values in a tile.
pub(super) const TILE: usize = 512;
const TILES_PER_TASK: usize = 8;

/// What a batch has to hold.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Shape {
    /// Keep only this many rows, a power of two, and reuse their places.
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
    /// Turns a row into its place.
    mask: usize,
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
        let layout = Layout {
            tile: len.clamp(LANES, TILE),
            outputs: recurrence.output_count(),
            error_rounds: job.quantization.map_or(0, |_| recurrence.error_memory()),
            inputs: recurrence.steps[0].from_inputs.len(),
            kept_messages: shape.keeps_messages.into(),
        };
        let mut buffers = job.workspace.batches.take().unwrap_or_default();
        // Neighbours read one round while the next is written, so there are at least two.
        buffers.values.resize_with(recurrence.value_memory().max(2), Aligned::default);
        let places = shape.ring.unwrap_or((job.shift.len() + shape.halo).next_power_of_two());
        buffers.values.iter_mut().for_each(|values| values.resize(places * LANES));
        buffers.private.resize(len.div_ceil(layout.tile) * layout.len());
        buffers.scratch.resize(2 * TILE);
        Self { job, is_shared: shape.is_shared, mask: places - 1, layout, buffers }
    }

    /// Takes in all rows' readings, and returns how many were bad.
    pub(crate) fn load(&mut self, readings: ArrayView2<'_, T>) -> u64 {
        self.for_all_tiles(
            0,
            #[inline(always)]
            |batch, tile| batch.read(&readings, tile),
        )
    }

    /// Computes and quantizes all rows' messages of `round`, and returns how many overloaded.
    pub(crate) fn advance(&mut self, round: usize, first_signal: u64) -> u64 {
        self.for_all_tiles(
            round,
            #[inline(always)]
            |batch, tile| batch.compute(round, first_signal, tile),
        )
    }

    pub(crate) fn store(&self, output: ArrayViewMut2<'_, T>) {
        self.job.gather(output, self.is_shared, |output, row| {
            self.job.with_offset(
                output * self.job.shift.len() + row,
                self.private_rows(output, row..row + 1)[0],
            )
        });
    }

    #[inline(always)]
    pub(super) fn load_tile(&mut self, readings: &ArrayView2<'_, T>, rows: Range<usize>) -> u64 {
        self.with_tile(
            0,
            rows,
            #[inline(always)]
            |batch, tile| batch.read(readings, tile),
        )
    }

    #[inline(always)]
    pub(super) fn advance_tile(
        &mut self,
        round: usize,
        first_signal: u64,
        rows: Range<usize>,
    ) -> u64 {
        self.with_tile(
            round,
            rows,
            #[inline(always)]
            |batch, tile| batch.compute(round, first_signal, tile),
        )
    }

    /// A tile's outputs, without their offsets.
    #[inline(always)]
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
        // A network with shorter tiles has only one.
        let first = (rows.start & self.mask) * LANES;
        let start = first / TILE * self.layout.len() + part * self.layout.tile + first % TILE;
        &self.buffers.private[start..].as_chunks().0[..rows.len()]
    }

    /// Lends out the buffers that `round` writes, beside the rest of the batch.
    #[inline(always)]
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

    #[inline(always)]
    fn with_tile(
        &mut self,
        round: usize,
        rows: Range<usize>,
        work: impl FnOnce(&Self, Tile<'_, T>) -> u64,
    ) -> u64 {
        let (first, private_len) = ((rows.start & self.mask) * LANES, self.layout.len());
        self.with_buffers(
            round,
            #[inline(always)]
            |batch, [values, private, scratch]| {
                let values = &mut values[first..][..rows.len() * LANES];
                let private = &mut private[first / TILE * private_len..][..private_len];
                work(batch, Tile { rows, values, private, scratch })
            },
        )
    }

    #[inline(always)]
    fn for_all_tiles(
        &mut self,
        round: usize,
        work: impl Fn(&Self, Tile<'_, T>) -> u64 + Sync + Send,
    ) -> u64 {
        let (tile, private_len) = (self.layout.tile, self.layout.len());
        self.with_buffers(round, |batch, [values, private, _]| {
            let values = values[..batch.job.shift.len() * LANES].chunks_mut(tile * TILES_PER_TASK);
            let tasks = values.zip(private.chunks_mut(private_len * TILES_PER_TASK)).enumerate();
            let totals = parallel::map(tasks, batch.is_shared, |(task, (values, private))| {
                let (mut row, mut total) = (task * TILES_PER_TASK * tile / LANES, 0);
                let scratch = &mut [T::zero(); 2 * TILE][..];
                vectorized(
                    #[inline(always)]
                    || {
                        for (values, private) in
                            values.chunks_mut(tile).zip(private.chunks_mut(private_len))
                        {
                            let rows = row..row + values.len() / LANES;
                            row = rows.end;
                            total += work(batch, Tile { rows, values, private, scratch });
                        }
                    },
                );
                total
            });
            totals.into_iter().sum()
        })
    }

    #[inline(always)]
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

    #[inline(always)]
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

    /// It is a function of its own so that it is compiled once, whatever the schedule.
    #[inline(never)]
    fn compute(&self, round: usize, first_signal: u64, tile: Tile<'_, T>) -> u64 {
        vectorized(
            #[inline(always)]
            || self.compute_inline(round, first_signal, tile),
        )
    }

    #[inline(always)]
    fn compute_inline(
        &self,
        round: usize,
        first_signal: u64,
        Tile { rows, values, private, scratch }: Tile<'_, T>,
    ) -> u64 {
        let Layout { tile, outputs, error_rounds, inputs, kept_messages } = self.layout;
        let (len, history) = (values.len(), &self.buffers.values);
        let (outputs, rest) = private.split_at_mut(outputs * tile);
        let (errors, rest) = rest.split_at_mut(error_rounds * tile);
        let (inputs, kept) = rest.split_at_mut(inputs * tile);
        let (messages, dither) = scratch.split_at_mut(TILE);
        let (messages, step) = (&mut messages[..len], &self.job.recurrence.steps[round]);

        let is_sent = round < self.job.recurrence.order();
        let quantization = self.job.quantization.filter(|_| is_sent);
        let quantization =
            quantization.map(|all| all.of_tile::<LANES>(round, first_signal, rows.clone()));
        let previous = &history[(round + history.len() - 1) % history.len()];
        if let Some(quantization) = &quantization {
            let behind = (rows.start.wrapping_sub(self.job.shift.rows.band()) & self.mask) * LANES;
            let upcoming =
                [&*values, outputs, errors, &errors[errors.len() - tile..], &previous[behind..]];
            quantization.draw_dither(&mut dither[..len], upcoming);
        }
        if round == 0 {
            messages.copy_from_slice(values);
            outputs.fill(T::zero());
        } else {
            self.multiply(rows.clone(), previous, messages);
            let own_values = |past: usize| match past % history.len() {
                place if place == round % history.len() => &*values,
                place => &history[place][(rows.start & self.mask) * LANES..][..len],
            };
            step.message(messages, own_values, |past| &errors[past % error_rounds * tile..][..len]);
        }
        step.add_inputs(messages, |input| &inputs[input * tile..][..len]);
        if kept_messages > 0 {
            kept[..len].copy_from_slice(messages);
        }

        let mut outputs = step.to_outputs.iter().zip(outputs.chunks_mut(tile));
        let Some(quantization) = quantization else {
            for (weights, output) in outputs {
                weights.absorb_exact(messages, output);
            }
            if is_sent {
                values.copy_from_slice(messages);
            }
            return 0;
        };
        quantization.quantize(messages, &dither[..len], values);
        let errors = &mut errors[round % error_rounds * tile..][..len];
        let overloads = outputs.next().map_or(0, |(&weights, first)| {
            quantization.absorb(weights, messages, values, errors, first)
        });
        for (weights, output) in outputs {
            weights.absorb(values, errors, output);
        }
        overloads
    }
}

impl<T: Real, const LANES: usize> Drop for Batch<'_, T, LANES> {
    fn drop(&mut self) {
        self.job.workspace.batches.give_back(std::mem::take(&mut self.buffers));
    }
}
