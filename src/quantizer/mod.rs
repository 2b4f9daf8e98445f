//! Turning a message into a few bits, and back.
//!
//! | Quantizer | Stated variance | Pick it when |
//! |---|---|---|
//! | [`Dithered`] (default) | exact | neighbours can share a seed |
//! | [`Stochastic`] | an upper bound | they cannot |
//! | [`Uniform`] | approximate | you reproduce the paper |
//! | [`LloydMax`] | approximate | you compare with a trained quantizer |
//!
//! Write your own by implementing [`Quantizer`], and check it with `verify::quantizer`.

pub(crate) mod dither;
mod dithered;
pub(crate) mod format;
mod lloyd_max;
mod measurement;
mod noise;
#[cfg(feature = "std")]
pub(crate) mod noise_table;
mod slot;
mod stochastic;
mod uniform;

use alloc::{vec, vec::Vec};
use core::ops::RangeInclusive;

pub use self::dithered::Dithered;
#[cfg(feature = "std")]
pub(crate) use self::dithered::Grid;
pub use self::lloyd_max::LloydMax;
pub use self::noise::{Accuracy, Noise};
pub(crate) use self::private::Private;
pub use self::slot::{Slot, Slots};
pub use self::stochastic::Stochastic;
pub use self::uniform::Uniform;
use crate::Real;
use crate::support::simd::vectorized;

/// Maps values in `[−range, range]` to codes of a given width, and back.
///
/// Both directions must be pure functions of their arguments, without state: sender and receivers
/// decode separately and have to agree. Arithmetic and `sqrt` give the same bits everywhere; `exp`,
/// `ln` and `powf` do not, so take those from the `libm` crate.
///
/// Mark both methods `#[inline]` and keep them free of branches, and
/// [`round_trip`](Self::round_trip) runs them on vector registers.
///
/// Take randomness from [`Slot::dither`] alone, which is uniform on [−½, ½). Stochastic rounding, as in
/// QSGD, is `floor(x + dither + ½)`, and its variance is at most a quarter of the squared step. With
/// samples the planner calibrates such a bound, so a loose one costs no bits.
/// [`Real::nearest_code`] rounds in a way that vectorizes. `examples/custom_quantizer.rs` is a
/// complete quantizer.
#[cfg_attr(target_has_atomic = "ptr", auto_impl::auto_impl(&, Box, Arc))]
#[cfg_attr(not(target_has_atomic = "ptr"), auto_impl::auto_impl(&, Box))]
pub trait Quantizer<T: Real = f64>: Send + Sync {
    /// The name that plan files know this quantizer by.
    ///
    /// `dithered`, `stochastic`, `uniform`, `lloyd-max` and all names that start with `graphquant/`
    /// are reserved.
    fn name(&self) -> &str;

    /// The code for `value`, at most [`Slot::max_code`]. Larger codes are clamped to that.
    ///
    /// `value` lies within the slot's range unless the plan uses the paper's ranges.
    fn encode(&self, value: T, slot: &Slot<T>) -> u32;

    /// The value that `code` stands for.
    fn decode(&self, code: u32, slot: &Slot<T>) -> T;

    /// The error with `bits` bits (one of its [`widths`](Self::widths)) in `round`, on a range of 1.
    ///
    /// The error must scale with the range. Plans and their guarantees are built on this
    /// statement. Without a formula, use [`Noise::measure`].
    fn noise(&self, round: usize, bits: u8) -> Noise;

    /// The widths that it supports. The planner and `verify` use no others, and never ask for their
    /// [`noise`](Self::noise).
    fn widths(&self) -> RangeInclusive<u8> {
        1..=T::MAX_BITS
    }

    /// The settings that plan files store beside the name.
    fn parameters(&self) -> Vec<f64> {
        Vec::new()
    }

    /// Encodes and decodes many values: the whole-network run calls only this.
    ///
    /// `values` and `decoded` hold one entry for each of `slots`. An override must give the same
    /// bits as `decode(encode(value))`.
    fn round_trip(&self, values: &[T], slots: &Slots<'_, T>, decoded: &mut [T]) {
        vectorized(
            #[inline(always)]
            || {
                slots.map(
                    values,
                    decoded,
                    #[inline(always)]
                    |value, slot| self.decode(self.encode(value, slot).min(slot.max_code()), slot),
                );
            },
        );
    }

    /// [`encode`](Self::encode) for many values, each with its own slot. `verify`, training and
    /// [`Noise::measure`] call this, so override it if a call is dear, as one into another language is.
    fn encode_each(&self, values: &[T], slots: &[Slot<T>], codes: &mut [u32]) {
        for ((&value, slot), code) in values.iter().zip(slots).zip(codes) {
            *code = self.encode(value, slot);
        }
    }

    /// The same for [`decode`](Self::decode).
    fn decode_each(&self, codes: &[u32], slots: &[Slot<T>], values: &mut [T]) {
        for ((&code, slot), value) in codes.iter().zip(slots).zip(values) {
            *value = self.decode(code, slot);
        }
    }

    /// Whether this is [`Dithered`] itself, whose arithmetic a run may inline. A name would not tell,
    /// since a wrapper may pass it on.
    #[doc(hidden)]
    fn is_dithered(&self, _only_here: Private) -> bool {
        false
    }
}

mod private {
    /// No other crate can name it, so none can call or override a method that takes it.
    #[derive(Debug)]
    pub struct Private;
}

/// For each value, the code as the quantizer gives it, and what receivers make of that.
pub(crate) fn round_trips<T: Real>(
    quantizer: &dyn Quantizer<T>,
    values: &[T],
    slots: &[Slot<T>],
) -> Vec<(u32, T)> {
    let mut codes = vec![0; values.len()];
    quantizer.encode_each(values, slots, &mut codes);
    let sent =
        Vec::from_iter(codes.iter().zip(slots).map(|(code, slot)| slot.max_code().min(*code)));
    let mut decoded = vec![T::nan(); values.len()];
    quantizer.decode_each(&sent, slots, &mut decoded);
    codes.into_iter().zip(decoded).collect()
}

/// The largest code of `bits` bits, for 1 to 32 of them.
#[inline(always)]
pub(crate) fn max_code(bits: u8) -> u32 {
    u32::MAX.wrapping_shr(32u32.wrapping_sub(u32::from(bits)))
}
