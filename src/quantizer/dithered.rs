use super::{Accuracy, Noise, Private, Quantizer, Slot, Slots, max_code};
use crate::Real;
use crate::support::simd::vectorized;

/// Uniform quantization with subtractive dither: the default.
///
/// The sender adds dither before rounding and the receivers subtract it again. The error is then
/// uniform and uncorrelated for every input at every rate, which makes the error model exact.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Dithered;

/// The distance between levels, with one level at each end of the range.
#[inline(always)]
pub(super) fn step<T: Real>(slot: &Slot<T>) -> T {
    (slot.range + slot.range) / T::from_code(slot.max_code())
}

impl<T: Real> Quantizer<T> for Dithered {
    fn name(&self) -> &str {
        "dithered"
    }

    #[inline(always)]
    fn encode(&self, value: T, slot: &Slot<T>) -> u32 {
        ((value + slot.range) / step(slot) + slot.dither).nearest_code(slot.max_code())
    }

    #[inline(always)]
    fn decode(&self, code: u32, slot: &Slot<T>) -> T {
        (T::from_code(code) - slot.dither) * step(slot) - slot.range
    }

    fn noise(&self, _round: usize, bits: u8) -> Noise {
        Noise::uniform(1.0 / f64::from(max_code(bits)), Accuracy::Exact)
    }

    fn round_trip(&self, values: &[T], slots: &Slots<'_, T>, decoded: &mut [T]) {
        vectorized(
            #[inline(always)]
            || {
                slots.map(
                    values,
                    decoded,
                    #[inline(always)]
                    |value, slot| Grid::new(slot.bits, slot.range).round_trip(value, slot.dither),
                );
            },
        );
    }

    fn is_dithered(&self, _: Private) -> bool {
        true
    }
}

/// The levels of one width and range.
#[derive(Clone, Copy)]
pub(crate) struct Grid<T> {
    pub(crate) range: T,
    /// The largest code.
    pub(crate) top: T,
    pub(crate) step: T,
}

impl<T: Real> Grid<T> {
    #[inline(always)]
    pub(crate) fn new(bits: u8, range: T) -> Self {
        Self { range, top: T::from_code(max_code(bits)), step: step(&Slot::new(bits, range)) }
    }

    /// The arithmetic of `decode(encode(value))`, with the code kept as a float from end to end.
    #[inline(always)]
    pub(crate) fn round_trip(self, value: T, dither: T) -> T {
        let level = (value + self.range) / self.step + dither;
        let lifted = if level > T::zero() { level } else { T::zero() };
        // From 1/ε up, floats are integers.
        let integers = T::one() / T::epsilon();
        let code = (if lifted < self.top { lifted } else { self.top } + integers) - integers;
        (code - dither) * self.step - self.range
    }
}
