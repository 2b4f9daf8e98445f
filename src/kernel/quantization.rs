//! Quantizing a tile's messages.

use std::ops::Range;

use super::aligned::CACHE_LINE;
use crate::quantizer::{Slots, dither};
use crate::recurrence::{ToOutput, record_errors};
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
        (0..=rows.len())
            .step_by(CACHE_LINE / size_of::<T>())
            .for_each(|row| prefetch(ranges, rows.len() + row));
        (0..rows.len()).step_by(CACHE_LINE).for_each(|row| prefetch(bits, 2 * rows.len() + row));
        let (nodes, round) = (&self.node_of_row[rows], round as u32);
        let slots = Slots { round, first_signal, lanes: LANES, nodes, bits, ranges, dither: &[] };
        TileQuantization { quantizer: self.quantizer, seed: self.seed, slots }
    }
}

// Each step is a function of its own, so that its loop has every register.
impl<T: Real, const LANES: usize> TileQuantization<'_, T, LANES> {
    /// Meanwhile it fetches the `upcoming` tiles, which the rest of the round needs.
    #[inline(never)]
    pub(super) fn draw_dither(&self, dither: &mut [T], upcoming: [&[T]; 5]) {
        let Slots { nodes, round, first_signal, .. } = self.slots;
        vectorized(
            #[inline(always)]
            || {
                dither::fill::<T, LANES>(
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

    /// Records the errors, adds the round to one output, and returns the number of overloads.
    #[inline(never)]
    pub(super) fn absorb(
        &self,
        weights: ToOutput<T>,
        messages: &[T],
        values: &[T],
        errors: &mut [T],
        output: &mut [T],
    ) -> u64 {
        vectorized(
            #[inline(always)]
            || {
                let inputs =
                    messages.as_chunks::<LANES>().0.iter().zip(values.as_chunks::<LANES>().0);
                let results = errors
                    .as_chunks_mut::<LANES>()
                    .0
                    .iter_mut()
                    .zip(output.as_chunks_mut::<LANES>().0);
                let mut overloads = [0u64; LANES];
                for (((&messages, &values), (errors, output)), &range) in
                    inputs.zip(results).zip(self.slots.ranges)
                {
                    if LANES > 1 {
                        row_by_row();
                    }
                    let (mut own_errors, mut sums) = (messages, *output);
                    record_errors(&messages, &values, &mut own_errors);
                    weights.absorb(&values, &own_errors, &mut sums);
                    (*errors, *output) = (own_errors, sums);
                    let limit = if range.is_zero() { T::infinity() } else { range };
                    for (count, message) in overloads.iter_mut().zip(messages) {
                        *count += u64::from(message.abs() > limit);
                    }
                }
                overloads.iter().sum()
            },
        )
    }
}
