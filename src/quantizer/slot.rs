//! What both ends of a link know about a message.

use super::{dither, max_code};
use crate::Real;
use crate::support::simd::row_by_row;

/// One message's place in a run, its width and range, and its dither.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Slot<T = f64> {
    /// The sender.
    pub node: u32,
    /// The round, from 0.
    pub round: u32,
    /// The signal's index.
    pub signal: u64,
    /// The code's width: 1 to [`Real::MAX_BITS`].
    pub bits: u8,
    /// The message lies in `[−range, range]`. Always positive.
    pub range: T,
    /// Uniform on [−½, ½), and drawn afresh for every seed, node, round and signal.
    pub dither: T,
}

impl<T: Real> Slot<T> {
    /// A slot for the first message of node 0, without dither.
    #[must_use]
    pub fn new(bits: u8, range: T) -> Self {
        Self { node: 0, round: 0, signal: 0, bits, range, dither: T::zero() }
    }

    /// The same width and range at another place, with the dither that a run has there.
    #[must_use]
    pub fn at(self, seed: u64, node: u32, round: u32, signal: u64) -> Self {
        Self { node, round, signal, dither: dither::value(seed, node, round, signal), ..self }
    }

    /// The largest code: `2^bits − 1`.
    #[inline(always)]
    #[must_use]
    pub fn max_code(&self) -> u32 {
        max_code(self.bits)
    }
}

/// The slots of several nodes and signals in one round, node by node.
#[derive(Debug, Clone, Copy)]
pub struct Slots<'a, T = f64> {
    pub(crate) round: u32,
    pub(crate) first_signal: u64,
    /// Signals per node.
    pub(crate) lanes: usize,
    pub(crate) nodes: &'a [u32],
    pub(crate) bits: &'a [u8],
    pub(crate) ranges: &'a [T],
    pub(crate) dither: &'a [T],
}

impl<T: Real> Slots<'_, T> {
    /// The slots, in the order of the values that come with them.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Slot<T>> {
        self.dither.iter().enumerate().map(|(index, &dither)| {
            let row = index / self.lanes;
            self.slot(self.nodes[row], self.bits[row], self.ranges[row], index % self.lanes, dither)
        })
    }

    #[inline(always)]
    fn slot(&self, node: u32, bits: u8, range: T, lane: usize, dither: T) -> Slot<T> {
        let signal = self.first_signal.wrapping_add(lane as u64);
        Slot { node, round: self.round, signal, bits, range, dither }
    }

    /// Writes `apply(value, slot)` for every slot, in loops that the compiler can vectorize.
    #[inline(always)]
    pub(super) fn map(&self, values: &[T], out: &mut [T], apply: impl Fn(T, &Slot<T>) -> T) {
        let senders = self.nodes.iter().zip(self.bits).zip(self.ranges);
        // Only whole-network runs call this, so firmware need not hold the fast cases.
        if cfg!(feature = "std") && self.lanes == 1 {
            let messages = values.iter().zip(self.dither).zip(out);
            for (((&node, &bits), &range), ((&value, &dither), out)) in senders.zip(messages) {
                *out = apply(value, &self.slot(node, bits, range, 0, dither));
            }
            return;
        }
        const GROUP: usize = 16;
        if cfg!(feature = "std") && self.lanes == GROUP {
            let messages =
                values.as_chunks::<GROUP>().0.iter().zip(self.dither.as_chunks::<GROUP>().0);
            let rows = senders.zip(messages).zip(out.as_chunks_mut::<GROUP>().0);
            for ((((&node, &bits), &range), (&values, &dither)), out) in rows {
                row_by_row();
                let mut results = values;
                for lane in 0..GROUP {
                    results[lane] =
                        apply(values[lane], &self.slot(node, bits, range, lane, dither[lane]));
                }
                *out = results;
            }
            return;
        }
        for (row, ((&node, &bits), &range)) in senders.enumerate() {
            let lanes = row * self.lanes..(row + 1) * self.lanes;
            let messages = values[lanes.clone()].iter().zip(&self.dither[lanes.clone()]);
            for (lane, ((&value, &dither), out)) in messages.zip(&mut out[lanes]).enumerate() {
                *out = apply(value, &self.slot(node, bits, range, lane, dither));
            }
        }
    }
}
