//! One message's way from a value to a code and back.

use crate::quantizer::Slot;
use crate::{Quantizer, Real};

/// A message's width and range. A range of zero means that the message is known to be zero.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Format<T> {
    pub(crate) bits: u8,
    pub(crate) range: T,
}

/// Codes the messages of one round, for consecutive signals.
pub(crate) struct RoundQuantizer<'a, T> {
    pub(crate) quantizer: &'a dyn Quantizer<T>,
    pub(crate) seed: u64,
    pub(crate) round: usize,
    pub(crate) first_signal: u64,
}

impl<T: Real> RoundQuantizer<'_, T> {
    /// The code to send and the value that the sender goes on with.
    pub(crate) fn encode(
        &self,
        sender: u32,
        format: Format<T>,
        lane: usize,
        message: T,
    ) -> (u32, T) {
        self.slot(sender, format, lane).map_or((0, message), |slot| {
            let code = self.quantizer.encode(message, &slot).min(slot.max_code());
            (code, self.quantizer.decode(code, &slot))
        })
    }

    /// The value that receivers go on with.
    pub(crate) fn decode(&self, sender: u32, format: Format<T>, lane: usize, code: u32) -> T {
        self.slot(sender, format, lane).map_or(T::zero(), |slot| self.quantizer.decode(code, &slot))
    }

    fn slot(&self, sender: u32, format: Format<T>, lane: usize) -> Option<Slot<T>> {
        let signal = self.first_signal.wrapping_add(lane as u64);
        let slot = Slot::new(format.bits, format.range);
        (!format.range.is_zero()).then(|| slot.at(self.seed, sender, self.round as u32, signal))
    }
}
