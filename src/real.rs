//! The floats that signals come in.

use core::fmt::{Debug, Display};

use num_traits::{Float, NumAssignOps};

/// `f32` or `f64`: the float that nodes compute in.
///
/// Filters, tables and ranges are designed in `f64` whichever it is. The trait is sealed, and
/// the items of `Sealed` are no part of the API.
pub trait Real:
    Float + NumAssignOps + Into<f64> + Default + Debug + Display + Send + Sync + 'static + Sealed
{
    /// `"f32"` or `"f64"`.
    const NAME: &'static str;
    /// The widest message. Beyond it a quantizer's step drowns in round-off.
    const MAX_BITS: u8;

    /// The nearest value to `value`.
    fn from_f64(value: f64) -> Self;

    /// The value of a code, exact up to [`MAX_BITS`](Self::MAX_BITS) bits.
    fn from_code(code: u32) -> Self;

    /// The nearest integer in `0..=max_code`, with ties to even. NaN gives 0.
    ///
    /// Unlike `round() as u32`, this compiles to vector instructions. `max_code` must fit
    /// [`MAX_BITS`](Self::MAX_BITS) bits.
    fn nearest_code(self, max_code: u32) -> u32;
}

/// A function that is compiled once for each float, inside this crate.
///
/// Generic code is otherwise compiled again in every crate that calls it. For the planner and the
/// kernel that takes many seconds, and leaves them unoptimized in a debug build that optimizes only
/// its dependencies.
pub trait Precompiled {
    type Input<T: Real>;
    type Output<T: Real>;

    fn for_f32(input: Self::Input<f32>) -> Self::Output<f32>;
    fn for_f64(input: Self::Input<f64>) -> Self::Output<f64>;
}

pub trait Sealed {
    /// Maps the uniform low 32 bits of `word` to [−½, ½), exactly.
    #[doc(hidden)]
    fn dither_from_word(word: u64) -> Self;

    /// The float that is stored in `bytes`, or zero if they are too few.
    #[doc(hidden)]
    fn from_little_endian(bytes: &[u8]) -> Self;

    /// Calls this float's version of `F`.
    #[doc(hidden)]
    fn precompiled<F: Precompiled>(input: F::Input<Self>) -> F::Output<Self>
    where
        Self: Real;
}

/// Defines `$name`, a [`Precompiled`] version of the generic function `$function`, or of one
/// function for each float.
#[cfg(feature = "std")]
macro_rules! precompile {
    ($name:ident<$life:lifetime, $float:ident>: fn($input:ty) -> $output:ty =
        f32: $single:expr, f64: $double:expr) => {
        struct $name<$life>(core::marker::PhantomData<&$life()>);

        impl<$life> $crate::real::Precompiled for $name<$life> {
            type Input<$float: $crate::Real> = $input;
            type Output<$float: $crate::Real> = $output;

            #[inline(never)]
            fn for_f32(input: Self::Input<f32>) -> Self::Output<f32> {
                ($single)(input)
            }

            #[inline(never)]
            fn for_f64(input: Self::Input<f64>) -> Self::Output<f64> {
                ($double)(input)
            }
        }
    };
    ($name:ident<$life:lifetime, $float:ident>: fn($input:ty) -> $output:ty = $function:expr) => {
        $crate::real::precompile!($name<$life, $float>: fn($input) -> $output =
            f32: $function, f64: $function);
    };
}
#[cfg(feature = "std")]
pub(crate) use precompile;

macro_rules! real {
    ($float:ident, $version:ident, bits: $bits:literal, dither: $from_word:ident) => {
        impl Real for $float {
            const NAME: &'static str = stringify!($float);
            const MAX_BITS: u8 = $bits;

            #[inline(always)]
            fn from_f64(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn from_code(code: u32) -> Self {
                code as Self
            }

            #[inline(always)]
            fn nearest_code(self, max_code: u32) -> u32 {
                let top = max_code as Self;
                let lifted = if self > 0.0 { self } else { 0.0 };
                let clamped = if lifted < top { lifted } else { top };
                // From 1/ε up, floats are integers: the sum rounds, and its low bits are the code.
                let integers = 1.0 / Self::EPSILON;
                ((clamped + integers).to_bits() ^ integers.to_bits()) as u32
            }
        }

        impl Sealed for $float {
            #[inline(always)]
            fn dither_from_word(word: u64) -> Self {
                $from_word(word)
            }

            fn from_little_endian(bytes: &[u8]) -> Self {
                bytes.first_chunk().map_or(0.0, |&bytes| Self::from_le_bytes(bytes))
            }

            fn precompiled<F: Precompiled>(input: F::Input<Self>) -> F::Output<Self> {
                F::$version(input)
            }
        }
    };
}

// The word becomes the fraction of a float in [1, 2), which vectorizes where a conversion does not.
// Every step is exact, so these are `(w + ½) / 2^bits − ½` for the word's top 23 or 32 bits.

#[inline(always)]
fn single_dither(word: u64) -> f32 {
    (f32::from_bits(1f32.to_bits() | word as u32 >> 9) - 1.5) + f32::EPSILON / 2.0
}

#[inline(always)]
fn double_dither(word: u64) -> f64 {
    f64::from_bits(1f64.to_bits() | 1 << 19 | (word as u32 as u64) << 20) - 1.5
}

real!(f32, for_f32, bits: 16, dither: single_dither);
real!(f64, for_f64, bits: 32, dither: double_dither);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_round_ties_to_even_and_clamp() {
        let cases = [(-0.5, 0), (0.5, 0), (1.5, 2), (2.5, 2), (2.51, 3), (7.5, 7), (1e30, 7)];
        for (value, code) in cases {
            assert_eq!(f64::nearest_code(value, 7), code, "{value}");
            assert_eq!((value as f32).nearest_code(7), code, "{value}");
        }
        assert_eq!(f64::NAN.nearest_code(7), 0);
        assert_eq!(1e10f64.nearest_code(u32::MAX), u32::MAX);
    }

    #[test]
    fn dither_is_symmetric_and_inside_half_a_step() {
        assert_eq!(f64::dither_from_word(0), -0.5 + 0.5f64.powi(33));
        assert_eq!(f64::dither_from_word(u32::MAX.into()), 0.5 - 0.5f64.powi(33));
        assert_eq!(f32::dither_from_word(0), -0.5 + 0.5f32.powi(24));
        assert_eq!(f32::dither_from_word(u32::MAX.into()), 0.5 - 0.5f32.powi(24));
    }
}
