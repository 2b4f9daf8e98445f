//! One batch of signals, round by round.
//!
//! A round is one pass over memory: each tile of rows goes through the product, the dither, the
//! quantizer, the feedback and the output while it is in the first-level cache.

use std::ops::Range;

use super::aligned::{Aligned, OnStack, prefetch_lanes};
use super::{Quantization, product};
use crate::Real;
use crate::operator::shift::Rows;
use crate::recurrence::Recurrence;
use crate::support::parallel;
use crate::support::simd::{prefetch, vectorized};

/// Values in a tile.
pub(super) const TILE: usize = 256;
const TILES_PER_TASK: usize = 8;
/// Rows that a round advances by at a time, when rounds follow each other.
const STRIDE: usize = 32 * TILE;

/// The rows to compute. Their columns may also name `halo` further rows, computed elsewhere.
#[derive(Clone, Copy)]
pub(crate) struct Network<'a, T> {
    pub(crate) rows: &'a Rows<T>,
    pub(crate) halo: usize,
    pub(crate) recurrence: &'a Recurrence<T>,
    pub(crate) quantization: Option<Quantization<'a, T>>,
}

/// The state of `LANES` signals. Call [`load`](Self::load), then [`finish`](Self::finish) or else
/// [`advance`](Self::advance) for each round from 0 to `K`, then read the [`output`](Self::output).
pub(crate) struct Batch<'a, T, const LANES: usize> {
    network: Network<'a, T>,
    shared: bool,
    /// A ring of the latest rounds' quantized values, `[row][lane]`.
    values: Vec<Aligned<T>>,
    /// What neighbours never read, tile by tile: the output, a ring of errors, and perhaps the
    /// latest messages.
    private: Aligned<T>,
    layout: Layout,
}

#[derive(Clone, Copy)]
struct Layout {
    /// Values in each part of a tile; less than `TILE` on a tiny network.
    tile: usize,
    error_rounds: usize,
    keeps_messages: bool,
}

impl Layout {
    fn private_len(self) -> usize {
        self.tile * (1 + self.error_rounds + usize::from(self.keeps_messages))
    }
}

impl<'a, T: Real, const LANES: usize> Batch<'a, T, LANES> {
    /// With `shared`, threads divide each round among them.
    pub(crate) fn new(network: Network<'a, T>, shared: bool) -> Self {
        Self::allocate(network, shared, false)
    }

    /// A batch whose unquantized [`messages`](Self::messages) can be read after each round.
    pub(crate) fn keeping_messages(network: Network<'a, T>, shared: bool) -> Self {
        Self::allocate(network, shared, true)
    }

    fn allocate(network: Network<'a, T>, shared: bool, keeps_messages: bool) -> Self {
        let (recurrence, len) = (network.recurrence, network.rows.len() * LANES);
        let error_rounds = network.quantization.map_or(0, |_| recurrence.error_memory());
        let layout = Layout { tile: len.clamp(LANES, TILE), error_rounds, keeps_messages };
        // Neighbours read one round while the next is written, so the ring holds at least two.
        let ring = 0..recurrence.value_memory().max(2);
        let values = ring.map(|_| Aligned::zeros(len + network.halo * LANES)).collect();
        let private = Aligned::zeros(len.div_ceil(layout.tile) * layout.private_len());
        Self { network, shared, values, private, layout }
    }

    pub(crate) fn is_shared(&self) -> bool {
        self.shared
    }

    /// Has `read(row, lanes)` write each row's centred readings, and sums what it returns.
    pub(crate) fn load(
        &mut self,
        read: impl Fn(usize, &mut [T; LANES]) -> u64 + Sync + Send,
    ) -> u64 {
        let mut first = std::mem::take(&mut self.values[0]);
        let total = self.for_each_tile(
            0..self.network.rows.len(),
            &mut first,
            #[inline(always)]
            |_, rows, values, _| {
                let mut total = 0;
                for (row, lanes) in rows.zip(values.as_chunks_mut().0) {
                    total += read(row, lanes);
                }
                total
            },
        );
        self.values[0] = first;
        total
    }

    /// Computes and quantizes the messages of `round`, and returns how many overloaded.
    pub(crate) fn advance(&mut self, round: usize, first_signal: u64) -> u64 {
        self.advance_rows(round, first_signal, 0..self.network.rows.len())
    }

    /// The same as advancing through every round, on a network without a halo.
    ///
    /// On one thread, each round follows the one before it across the rows, a band's width behind,
    /// and finds them still in the cache. That is far enough: all that it reads has been written,
    /// and all that it overwrites has been read.
    pub(crate) fn finish(&mut self, first_signal: u64) -> u64 {
        debug_assert_eq!(self.network.halo, 0);
        let (len, order) = (self.network.rows.len(), self.network.recurrence.order());
        // Threads would hand the rows from one cache to another, which costs what this saves.
        if self.shared && parallel::threads() > 1 {
            return (0..=order).map(|round| self.advance(round, first_signal)).sum();
        }
        let lag = self.network.rows.band().next_multiple_of(TILE);
        let mut overloads = 0;
        for front in (0..len + order * lag).step_by(STRIDE) {
            for round in 0..=order {
                let [start, end] =
                    [front, front + STRIDE].map(|row| row.saturating_sub(round * lag).min(len));
                if start < end {
                    overloads += self.advance_rows(round, first_signal, start..end);
                }
            }
        }
        overloads
    }

    /// `rows` must start on a tile.
    fn advance_rows(&mut self, round: usize, first_signal: u64, rows: Range<usize>) -> u64 {
        let place = round % self.values.len();
        let mut current = std::mem::take(&mut self.values[place]);
        let overloads = self.for_each_tile(
            rows,
            &mut current,
            #[inline(always)]
            |batch, rows, values, private| batch.tile(round, first_signal, rows, values, private),
        );
        self.values[place] = current;
        overloads
    }

    /// Where the halo's quantized values of `round` go, before the next round.
    #[cfg(feature = "cluster")]
    pub(crate) fn halo_mut(&mut self, round: usize) -> &mut [[T; LANES]] {
        let place = round % self.values.len();
        &mut self.values[place].as_chunks_mut().0[self.network.rows.len()..]
    }

    /// A row's output so far, without its offset.
    #[inline(always)]
    pub(crate) fn output(&self, row: usize) -> [T; LANES] {
        self.private_lanes(row, 0)
    }

    /// Starts to fetch a row's [`output`](Self::output).
    #[inline(always)]
    pub(crate) fn prefetch_output(&self, row: usize) {
        prefetch_lanes::<T, LANES>(&self.private, self.private_index(row, 0));
    }

    /// A row's latest messages, if they are kept.
    pub(crate) fn messages(&self, row: usize) -> [T; LANES] {
        debug_assert!(self.layout.keeps_messages);
        self.private_lanes(row, 1 + self.layout.error_rounds)
    }

    #[inline(always)]
    fn private_index(&self, row: usize, part: usize) -> usize {
        // A network with shorter tiles has only one.
        let (tile, within) = (row * LANES / TILE, row * LANES % TILE);
        tile * self.layout.private_len() + part * self.layout.tile + within
    }

    #[inline(always)]
    fn private_lanes(&self, row: usize, part: usize) -> [T; LANES] {
        let start = self.private_index(row, part);
        let lanes = &self.private[start..start + LANES];
        std::array::from_fn(|lane| lanes[lane])
    }

    #[inline(always)]
    fn for_each_tile(
        &mut self,
        rows: Range<usize>,
        values: &mut [T],
        work: impl Fn(&Self, Range<usize>, &mut [T], &mut [T]) -> u64 + Sync + Send,
    ) -> u64 {
        let (tile, private_len) = (self.layout.tile, self.layout.private_len());
        let mut private = std::mem::take(&mut self.private);
        let total = parallel::sum_over_chunks(
            (&mut values[rows.start * LANES..rows.end * LANES], tile * TILES_PER_TASK),
            (&mut private[rows.start * LANES / tile * private_len..], private_len * TILES_PER_TASK),
            self.shared,
            |task, values, private| {
                vectorized(
                    #[inline(always)]
                    || {
                        let (mut row, mut total) =
                            (rows.start + task * TILES_PER_TASK * tile / LANES, 0);
                        for (values, private) in
                            values.chunks_mut(tile).zip(private.chunks_mut(private_len))
                        {
                            let rows = row..row + values.len() / LANES;
                            row = rows.end;
                            total += work(self, rows, values, private);
                        }
                        total
                    },
                )
            },
        );
        self.private = private;
        total
    }

    /// `values` comes in as the ring's oldest round and leaves as this one.
    #[inline(always)]
    fn tile(
        &self,
        round: usize,
        first_signal: u64,
        rows: Range<usize>,
        values: &mut [T],
        private: &mut [T],
    ) -> u64 {
        let Layout { tile, error_rounds, keeps_messages } = self.layout;
        let (len, ring) = (values.len(), self.values.len());
        let (output, rest) = private.split_at_mut(tile);
        let (errors, kept) = rest.split_at_mut(error_rounds * tile);
        let step = &self.network.recurrence.steps[round];
        let mut buffer = OnStack([T::zero(); TILE]);
        let messages = &mut buffer.0[..len];

        if round == 0 {
            messages.copy_from_slice(values);
            output.fill(T::zero());
        } else {
            let previous = &self.values[(round - 1) % ring];
            let ranges =
                self.network.quantization.map_or(&[][..], |quantization| quantization.ranges);
            let ranges =
                ranges.get(round * self.network.rows.len() + rows.start..).unwrap_or(values);
            product::multiply::<T, LANES>(
                self.network.rows,
                rows.clone(),
                previous,
                messages,
                #[inline(always)]
                |index| {
                    prefetch(ranges, index / LANES);
                    prefetch(values, index);
                    prefetch(output, index);
                    (0..error_rounds).for_each(|past| prefetch(errors, past * tile + index));
                    prefetch(previous, (rows.start + self.network.rows.band()) * LANES + index);
                },
            );
            let own_values = |past: usize| match past % ring {
                place if place == round % ring => &*values,
                place => &self.values[place][rows.start * LANES..][..len],
            };
            step.message(messages, own_values, |past| &errors[past % error_rounds * tile..][..len]);
        }
        if keeps_messages {
            kept[..len].copy_from_slice(messages);
        }
        let is_sent = round < self.network.recurrence.order();
        let Some(quantization) = self.network.quantization.filter(|_| is_sent) else {
            step.absorb_exact(messages, output);
            if is_sent {
                values.copy_from_slice(messages);
            }
            return 0;
        };
        let overloads = quantization.quantize::<LANES>(round, first_signal, rows, messages, values);
        step.absorb(messages, values, &mut errors[round % error_rounds * tile..], output);
        overloads
    }
}
