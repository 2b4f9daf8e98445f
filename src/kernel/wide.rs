//! A whole round of the default quantizer for a full batch, row by row and in registers.
//!
//! The product waits for the cache and the quantizer for the divider, so together they take little longer
//! than either. The arithmetic is that of the separate stages, in the same order.

use num_traits::{Float, One, Zero};
use pulp::{Simd, WithSimd};

use super::WIDE;
use super::batch::TILE;
use super::fused::{Parts, TwoTaps};
use super::vector::{Doubles, Lanes, Singles, Vector};
use crate::Real;
use crate::operator::shift::Rows;
use crate::quantizer::Grid;
use crate::real::precompile;
use crate::support::simd::with_simd;

/// A tile's rows, in any round but the first.
pub(super) struct WideRound<'a, T> {
    pub(super) matrix: &'a Rows<T>,
    pub(super) first_row: usize,
    /// Row `r`'s values of the round before are number `r & mask`.
    pub(super) previous: &'a [T],
    pub(super) mask: usize,
    pub(super) bits: &'a [u8],
    pub(super) ranges: &'a [T],
}

struct Work<'a, T>(WideRound<'a, T>, TwoTaps<T>, Parts<'a, T>);

precompile!(Running<'a, T>: fn(Work<'a, T>) -> u64 = with_simd);

impl<T: Real> WideRound<'_, T> {
    /// Of the scratch space it needs only the dither. Returns the number of overloads.
    pub(super) fn run(self, taps: TwoTaps<T>, parts: Parts<'_, T>) -> u64 {
        T::precompiled::<Running<'_>>(Work(self, taps, parts))
    }
}

impl WithSimd for Work<'_, f32> {
    type Output = u64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> u64 {
        run::<Singles<S>>(simd, self)
    }
}

impl WithSimd for Work<'_, f64> {
    type Output = u64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> u64 {
        run::<Doubles<S>>(simd, self)
    }
}

#[inline(always)]
fn run<V: Vector>(simd: V::Simd, Work(round, taps, parts): Work<'_, V::Float>) -> u64 {
    let WideRound { matrix, first_row, previous, mask, bits, ranges } = round;
    let rows = ranges.len();
    let bits = &bits[..rows];
    let starts = &matrix.starts[first_row..][..=rows];
    let previous = &previous.as_chunks::<WIDE>().0[..=mask];
    let dither = &parts.scratch[TILE..].as_chunks::<WIDE>().0[..rows];
    let latest_values = &parts.latest_values.as_chunks::<WIDE>().0[..rows];
    let latest_errors = &parts.latest_errors.as_chunks::<WIDE>().0[..rows];
    let values = &mut parts.values.as_chunks_mut::<WIDE>().0[..rows];
    let errors = &mut parts.errors.as_chunks_mut::<WIDE>().0[..rows];
    let output = &mut parts.output.as_chunks_mut::<WIDE>().0[..rows];

    let zero = Lanes::<V>::splat(simd, Zero::zero());
    let one = V::splat(simd, One::one());
    let integers = Lanes::splat(simd, V::Float::one() / V::Float::epsilon());
    let scale = Lanes::splat(simd, taps.scale);
    let of_values = [Lanes::splat(simd, taps.of_values[0]), Lanes::splat(simd, taps.of_values[1])];
    let of_errors = [Lanes::splat(simd, taps.of_errors[0]), Lanes::splat(simd, taps.of_errors[1])];
    let by_value = Lanes::splat(simd, taps.to_output.by_value);
    let by_error = Lanes::splat(simd, taps.to_output.by_error);
    let mut overloads = V::splat(simd, Zero::zero());
    for row in 0..rows {
        let grid = Grid::new(bits[row], ranges[row]);

        // S q[k−1], summed by ascending node.
        let span = starts[row] as usize..starts[row + 1] as usize;
        let mut product = zero;
        for (&column, &weight) in matrix.columns[span.clone()].iter().zip(&matrix.values[span]) {
            let term = Lanes::load(simd, &previous[column as usize & mask]);
            product = product + Lanes::splat(simd, weight) * term;
        }
        // m[k] = scale·S q[k−1] − Σ P[k][j]·q[j] + Σ G[k][j]·e[j]
        let message = product * scale
            + of_values[0] * Lanes::load(simd, &values[row])
            + of_values[1] * Lanes::load(simd, &latest_values[row])
            + of_errors[0] * Lanes::load(simd, &errors[row])
            + of_errors[1] * Lanes::load(simd, &latest_errors[row]);
        // q[k], as `Grid::round_trip` has it.
        let mut value = message;
        if !grid.range.is_zero() {
            let range = Lanes::splat(simd, grid.range);
            let top = Lanes::splat(simd, grid.top);
            let step = Lanes::splat(simd, grid.step);
            let dither = Lanes::load(simd, &dither[row]);
            message.count_beyond(range, one, &mut overloads);
            let level = ((message + range) / step + dither).clamp(zero, top);
            let code = (level + integers) - integers;
            value = (code - dither) * step - range;
        }
        // e[k] = q[k] − m[k], and both go into the output.
        let error = value - message;
        let sum = Lanes::load(simd, &output[row]) + by_value * value + by_error * error;
        value.store(&mut values[row]);
        error.store(&mut errors[row]);
        sum.store(&mut output[row]);
    }
    overloads.sum().into() as u64
}
