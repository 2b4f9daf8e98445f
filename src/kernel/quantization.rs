//! Quantizing a tile's messages.

use std::ops::Range;

use crate::quantizer::{Slots, dither};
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

impl<T: Real> Quantization<'_, T> {
    /// Writes the quantized `values`, and returns the number of overloads. `dither` is scratch.
    #[inline(always)]
    pub(super) fn quantize<const LANES: usize>(
        &self,
        round: usize,
        first_signal: u64,
        rows: Range<usize>,
        messages: &[T],
        dither: &mut [T],
        values: &mut [T],
    ) -> u64 {
        let first = round * self.node_of_row.len() + rows.start;
        let (bits, ranges) =
            (&self.bits[first..][..rows.len()], &self.ranges[first..][..rows.len()]);
        let (nodes, round) = (&self.node_of_row[rows], round as u32);
        dither::fill::<T, LANES>(dither, self.seed, nodes, round, first_signal);

        let mut overloads = 0;
        let mut start = 0;
        let is_mixed = ranges.iter().fold(false, |any, range| any | range.is_zero());
        while start < ranges.len() {
            let passes = ranges[start].is_zero();
            let alike = ranges[start..].iter().take_while(|range| range.is_zero() == passes);
            let end = if is_mixed { start + alike.count() } else { ranges.len() };
            let (run, lanes) = (start..end, start * LANES..end * LANES);
            let (messages, values) = (&messages[lanes.clone()], &mut values[lanes.clone()]);
            start = end;
            if passes {
                values.copy_from_slice(messages);
                continue;
            }
            let (nodes, bits, ranges) = (&nodes[run.clone()], &bits[run.clone()], &ranges[run]);
            let dither = &dither[lanes];
            let slots = Slots { round, first_signal, lanes: LANES, nodes, bits, ranges, dither };
            self.quantizer.round_trip(messages, &slots, values);
            overloads += count_overloads::<T, LANES>(messages, ranges);
        }
        overloads
    }
}

#[inline(always)]
fn count_overloads<T: Real, const LANES: usize>(messages: &[T], ranges: &[T]) -> u64 {
    let mut counts = [0u64; LANES];
    for (lanes, &range) in messages.as_chunks::<LANES>().0.iter().zip(ranges) {
        for (count, message) in counts.iter_mut().zip(lanes) {
            *count += u64::from(message.abs() > range);
        }
    }
    counts.iter().sum()
}
