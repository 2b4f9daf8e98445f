//! Quantizing a tile's messages.

use std::ops::Range;

use super::aligned::CACHE_LINE;
use super::batch::TILE;
use crate::quantizer::{Grid, Slots, dither};
use crate::support::simd::{prefetch, row_by_row, vectorized};
use crate::{Quantizer, Real};

/// How messages are quantized. `bits` and `ranges` are `[round][row]`.
#[derive(Clone, Copy)]
pub(crate) struct Quantization<'a, T> {
    pub(crate) quantizer: &'a dyn Quantizer<T>,
    pub(crate) seed: u64,
    pub(crate) node_of_row: &'a [u32],
    pub(crate) bits: &'a [u8],
    /// A message whose range is zero passes unchanged.
    pub(crate) ranges: &'a [T],
}

/// The same for one tile and round.
pub(super) struct TileQuantization<'a, T, const LANES: usize> {
    quantizer: &'a dyn Quantizer<T>,
    seed: u64,
    /// Without their dither.
    slots: Slots<'a, T>,
}

impl<'a, T: Real> Quantization<'a, T> {
    #[inline(always)]
    pub(super) fn of_tile<const LANES: usize>(
        &self,
        round: usize,
        first_signal: u64,
        rows: Range<usize>,
    ) -> TileQuantization<'a, T, LANES> {
        let first = round * self.node_of_row.len() + rows.start;
        let (bits, ranges) =
            (&self.bits[first..][..rows.len()], &self.ranges[first..][..rows.len()]);
        // Each round reads these once, straight from memory, so the next tile's are fetched now.
        for line in 0..=size_of_val(ranges) / CACHE_LINE {
            prefetch(ranges, rows.len() + line * CACHE_LINE / size_of::<T>());
        }
        for line in 0..bits.len().div_ceil(CACHE_LINE) {
            prefetch(bits, 2 * rows.len() + line * CACHE_LINE);
        }
        let (nodes, round) = (&self.node_of_row[rows], round as u32);
        let slots = Slots { round, first_signal, lanes: LANES, nodes, bits, ranges, dither: &[] };
        TileQuantization { quantizer: self.quantizer, seed: self.seed, slots }
    }
}

// Each step is a function of its own, so that its loop has every register.
impl<T: Real, const LANES: usize> TileQuantization<'_, T, LANES> {
    /// Each row's width and range.
    pub(super) fn formats(&self) -> (&[u8], &[T]) {
        (self.slots.bits, self.slots.ranges)
    }

    /// Meanwhile it fetches the `upcoming` tiles, which the rest of the round needs.
    #[inline(never)]
    pub(super) fn draw_dither(&self, dither: &mut [T], upcoming: [&[T]; 5]) {
        let Slots { nodes, round, first_signal, .. } = self.slots;
        if const { LANES == 1 } {
            return dither::fill_nodes(dither, self.seed, nodes, round, first_signal);
        }
        if !dither::are_whole_blocks(first_signal, LANES) {
            let column = &mut [T::zero(); TILE][..nodes.len()];
            for lane in 0..LANES {
                let signal = first_signal.wrapping_add(lane as u64);
                dither::fill_nodes(column, self.seed, nodes, round, signal);
                for (place, &value) in dither[lane..].iter_mut().step_by(LANES).zip(&*column) {
                    *place = value;
                }
            }
            return;
        }
        vectorized(
            #[inline(always)]
            || {
                dither::fill_blocks::<T, LANES>(
                    dither,
                    self.seed,
                    nodes,
                    round,
                    first_signal,
                    #[inline(always)]
                    |span| {
                        for tile in upcoming {
                            span.clone()
                                .step_by(CACHE_LINE / size_of::<T>())
                                .for_each(|index| prefetch(tile, index));
                        }
                    },
                )
            },
        );
    }

    #[inline(always)]
    pub(super) fn quantize(&self, messages: &[T], dither: &[T], values: &mut [T]) {
        let Slots { nodes, bits, ranges, .. } = self.slots;
        let is_mixed = ranges.iter().filter(|range| range.is_zero()).count() > 0;
        let mut start = 0;
        while start < ranges.len() {
            let passes = ranges[start].is_zero();
            let alike = ranges[start..].iter().take_while(|range| range.is_zero() == passes);
            let end = if is_mixed { start + alike.count() } else { ranges.len() };
            let (run, lanes) = (start..end, start * LANES..end * LANES);
            let (messages, values) = (&messages[lanes.clone()], &mut values[lanes.clone()]);
            if passes {
                values.copy_from_slice(messages);
            } else {
                let (nodes, bits, ranges) = (&nodes[run.clone()], &bits[run.clone()], &ranges[run]);
                let slots = Slots { nodes, bits, ranges, dither: &dither[lanes], ..self.slots };
                self.quantizer.round_trip(messages, &slots, values);
            }
            start = end;
        }
    }

    /// Gives each lane its row's grid, as a tile of ranges, one of top levels and one of steps. One flat
    /// loop then serves any number of lanes.
    #[inline(never)]
    pub(super) fn spread_grids(&self, grids: &mut [T]) {
        let Slots { bits, ranges, .. } = self.slots;
        let (own_ranges, rest) = grids.split_at_mut(TILE);
        let (tops, steps) = rest.split_at_mut(TILE);
        vectorized(
            #[inline(always)]
            move || {
                let places = own_ranges.as_chunks_mut().0.iter_mut().zip(tops.as_chunks_mut().0);
                let places = places.zip(steps.as_chunks_mut().0);
                for ((&bits, &range), ((own_range, top), step)) in
                    bits.iter().zip(ranges).zip(places)
                {
                    if LANES > 1 {
                        row_by_row();
                    }
                    let grid = Grid::new(bits, range);
                    *own_range = [grid.range; LANES];
                    *top = [grid.top; LANES];
                    *step = [grid.step; LANES];
                }
            },
        );
    }
}
