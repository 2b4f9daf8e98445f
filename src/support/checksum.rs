//! CRC-32, as zlib computes it.

use crc::{CRC_32_ISO_HDLC, Crc, Table};

/// Firmware does without a table: its packets are short, and so is its flash.
const SLICES: usize = if cfg!(feature = "std") { 16 } else { 0 };

pub(crate) static CRC32: Crc<u32, Table<SLICES>> = Crc::<u32, Table<SLICES>>::new(&CRC_32_ISO_HDLC);

/// The checksum of floats of either size, each as an `f64`.
#[cfg(feature = "std")]
pub(crate) fn of_floats<'a, T: crate::Real>(values: impl IntoIterator<Item = &'a T>) -> u32 {
    of_words(values.into_iter().map(|&value| f64::to_bits(value.into())))
}

#[cfg(feature = "std")]
pub(crate) fn of_words(words: impl IntoIterator<Item = impl Into<u64>>) -> u32 {
    let mut digest = CRC32.digest();
    let (mut words, mut buffer) = (words.into_iter(), [[0; 8]; 64]);
    loop {
        let filled = buffer
            .iter_mut()
            .zip(&mut words)
            .map(|(bytes, word)| *bytes = word.into().to_le_bytes())
            .count();
        if filled == 0 {
            return digest.finalize();
        }
        digest.update(buffer[..filled].as_flattened());
    }
}
