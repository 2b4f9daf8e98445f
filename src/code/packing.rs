//! Codes packed end to end, least significant bit first.

use crate::quantizer::max_code;

/// Packs `(code, bits)` pairs into `bytes`, which must hold them. The last byte is padded with zeros.
pub(crate) fn pack(codes: impl IntoIterator<Item = (u32, u8)>, bytes: &mut [u8]) {
    let (mut pending, mut count, mut next) = (0u64, 0, 0);
    for (code, bits) in codes {
        pending |= u64::from(code) << count;
        count += bits;
        while count >= 8 {
            bytes[next] = pending as u8;
            (pending, count, next) = (pending >> 8, count - 8, next + 1);
        }
    }
    if count > 0 {
        bytes[next] = pending as u8;
    }
}

/// Reads codes back in the order they were packed. Past the end it reads zeros.
pub(crate) struct Unpacker<'a> {
    bytes: core::slice::Iter<'a, u8>,
    pending: u64,
    count: u8,
}

impl<'a> Unpacker<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes: bytes.iter(), pending: 0, count: 0 }
    }

    /// The next code, of 1 to 32 bits.
    pub(crate) fn take(&mut self, bits: u8) -> u32 {
        while self.count < bits {
            self.pending |= u64::from(self.bytes.next().copied().unwrap_or(0)) << self.count;
            self.count += 8;
        }
        let code = self.pending as u32 & max_code(bits);
        self.pending >>= bits;
        self.count -= bits;
        code
    }
}

#[cfg(test)]
mod tests {
    use alloc::{vec, vec::Vec};

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn every_bit_lands_at_its_position(raw in prop::collection::vec((any::<u32>(), 1..=32u8), 0..40)) {
            let codes: Vec<_> = raw.iter().map(|&(code, bits)| (code & max_code(bits), bits)).collect();
            let stream: Vec<u32> =
                codes.iter().flat_map(|&(code, bits)| (0..bits).map(move |bit| code >> bit & 1)).collect();
            let byte = |bits: &[u32]| bits.iter().rev().fold(0, |byte, &bit| byte << 1 | bit as u8);
            let expected: Vec<u8> = stream.chunks(8).map(byte).collect();

            let mut bytes = vec![0xff; expected.len()];
            pack(codes.iter().copied(), &mut bytes);
            prop_assert_eq!(&bytes, &expected);
            let mut unpacker = Unpacker::new(&bytes);
            for (code, bits) in codes {
                prop_assert_eq!(unpacker.take(bits), code);
            }
        }
    }
}
