//! One sender's messages of one round, from values to codes and back.

use super::Slot;
use crate::{Quantizer, Real};

/// A message's width and range. A range of zero means that the message is known to be zero.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Format<T> {
    pub(crate) bits: u8,
    pub(crate) range: T,
}

impl<T> Format<T> {
    /// The bytes that so many codes take at their full width.
    pub(crate) fn packed_len(&self, codes: usize) -> usize {
        (usize::from(self.bits) * codes).div_ceil(8)
    }
}

impl<T: Real> Format<T> {
    /// The nearest value within the range. A message that is made from stand-ins may lie outside.
    #[inline(always)]
    pub(crate) fn limit(&self, message: T) -> T {
        if self.range.is_zero() { message } else { stand_in(message, self.range) }
    }
}

/// What a node takes in place of a lost message with this `range`, given its `own` of that round.
#[inline(always)]
pub(crate) fn stand_in<T: Real>(own: T, range: T) -> T {
    own.max(-range).min(range)
}

/// The messages of one sender and round, for consecutive signals.
#[derive(Clone, Copy)]
pub(crate) struct Messages<'a, T> {
    pub(crate) quantizer: &'a dyn Quantizer<T>,
    pub(crate) seed: u64,
    pub(crate) sender: u32,
    pub(crate) round: usize,
    pub(crate) first_signal: u64,
    pub(crate) format: Format<T>,
}

impl<T: Real> Messages<'_, T> {
    /// The code to send and the value that the sender goes on with.
    pub(crate) fn encode(&self, index: usize, message: T) -> (u32, T) {
        if self.format.range.is_zero() {
            return (0, message);
        }
        let slot = self.slot(index);
        let code = self.quantizer.encode(message, &slot).min(slot.max_code());
        (code, self.quantizer.decode(code, &slot))
    }

    /// The codes to send for consecutive signals, from the first on.
    #[cfg(feature = "std")]
    pub(crate) fn codes(&self, messages: &[T]) -> Vec<u32> {
        let mut codes = vec![0; messages.len()];
        if !self.format.range.is_zero() {
            let slots = Vec::from_iter((0..messages.len()).map(|index| self.slot(index)));
            self.quantizer.encode_each(messages, &slots, &mut codes);
            let top = super::max_code(self.format.bits);
            codes.iter_mut().for_each(|code| *code = top.min(*code));
        }
        codes
    }

    /// The value that receivers go on with.
    pub(crate) fn decode(&self, index: usize, code: u32) -> T {
        if self.format.range.is_zero() {
            return T::zero();
        }
        self.quantizer.decode(code, &self.slot(index))
    }

    pub(crate) fn slot(&self, index: usize) -> Slot<T> {
        let signal = self.first_signal.wrapping_add(index as u64);
        let slot = Slot::new(self.format.bits, self.format.range);
        slot.at(self.seed, self.sender, self.round as u32, signal)
    }
}
