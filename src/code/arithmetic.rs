//! A binary arithmetic coder for payloads of a few bytes.
//!
//! The bytes are the digits of a fraction in base 256, and a decoder reads zeros past their end.
//! So the encoder ends on the shortest fraction in its interval, and spends nothing on flushing.
//! Coders made for streams end on a whole word or more, which would cost a third of such a frame.

/// Probabilities are out of `2^PROBABILITY_BITS`, and never 0 or 1.
pub(super) const PROBABILITY_BITS: u32 = 16;
/// The interval is widened by a byte whenever it is narrower than this.
const NARROWEST: u32 = 1 << 24;

/// The part of an interval that stands for a zero.
fn split(width: u32, zero_probability: u32) -> u32 {
    ((u64::from(width) * u64::from(zero_probability)) >> PROBABILITY_BITS) as u32
}

/// The interval is `[low, low + width)`, in units of `2^−32` of the last digit written.
pub(super) struct Encoder<'a> {
    bytes: &'a mut [u8],
    written: usize,
    low: u32,
    width: u32,
}

impl<'a> Encoder<'a> {
    pub(super) fn new(bytes: &'a mut [u8]) -> Self {
        Self { bytes, written: 0, low: 0, width: u32::MAX }
    }

    /// `None` once the bytes are full.
    pub(super) fn put(&mut self, is_one: bool, zero_probability: u32) -> Option<()> {
        let zeros = split(self.width, zero_probability);
        if is_one {
            self.raise(zeros);
            self.width -= zeros;
        } else {
            self.width = zeros;
        }
        while self.width < NARROWEST {
            self.shift()?;
            self.width <<= 8;
        }
        Some(())
    }

    /// The number of bytes that a decoder needs.
    pub(super) fn finish(mut self) -> Option<usize> {
        let to_whole = self.low.wrapping_neg();
        if to_whole < self.width {
            self.raise(to_whole);
        } else {
            // The interval is at least one digit wide, so one more digit reaches it.
            self.raise(to_whole % NARROWEST);
            self.shift()?;
        }
        let digits = &self.bytes[..self.written];
        Some(digits.iter().rposition(|&digit| digit != 0).map_or(0, |last| last + 1))
    }

    fn raise(&mut self, by: u32) {
        let mut carry;
        (self.low, carry) = self.low.overflowing_add(by);
        let mut digits = self.bytes[..self.written].iter_mut().rev();
        while carry && let Some(digit) = digits.next() {
            (*digit, carry) = digit.overflowing_add(1);
        }
    }

    fn shift(&mut self) -> Option<()> {
        *self.bytes.get_mut(self.written)? = (self.low >> 24) as u8;
        self.written += 1;
        self.low <<= 8;
        Some(())
    }
}

pub(super) struct Decoder<'a> {
    bytes: core::slice::Iter<'a, u8>,
    /// How far the fraction lies above the interval's lower end.
    offset: u32,
    width: u32,
}

impl<'a> Decoder<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        let mut decoder = Self { bytes: bytes.iter(), offset: 0, width: u32::MAX };
        (0..4).for_each(|_| decoder.shift());
        decoder
    }

    pub(super) fn take(&mut self, zero_probability: u32) -> bool {
        let zeros = split(self.width, zero_probability);
        let is_one = self.offset >= zeros;
        if is_one {
            self.offset -= zeros;
            self.width -= zeros;
        } else {
            self.width = zeros;
        }
        while self.width < NARROWEST {
            self.shift();
            self.width <<= 8;
        }
        is_one
    }

    fn shift(&mut self) {
        self.offset = self.offset << 8 | u32::from(self.bytes.next().copied().unwrap_or(0));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn decisions_come_back_from_no_more_bytes_than_their_information(
            decisions in prop::collection::vec(
                (any::<bool>(), prop_oneof![1..65_536u32, Just(1), Just(65_535)]),
                0..200,
            ),
        ) {
            let mut bytes = [0; 512];
            let mut encoder = Encoder::new(&mut bytes);
            let mut information = 0.0;
            for &(is_one, zero_probability) in &decisions {
                encoder.put(is_one, zero_probability).unwrap();
                let share = f64::from(zero_probability) / 65_536.0;
                information -= num_traits::Float::log2(if is_one { 1.0 - share } else { share });
            }
            let len = encoder.finish().unwrap();
            // A split rounds off less than 2^−8 of the least probability, which is 0.006 bits.
            let rounding = 0.006 * decisions.len() as f64;
            prop_assert!(8.0 * len as f64 <= information + rounding + 8.0);
            let mut decoder = Decoder::new(&bytes[..len]);
            for (is_one, zero_probability) in decisions {
                prop_assert_eq!(decoder.take(zero_probability), is_one);
            }
        }
    }
}
