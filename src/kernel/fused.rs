//! A round of the default quantizer in one pass, from the product to the output.
//!
//! Each value is then loaded and stored once, and the divisions overlap the waits for memory. The
//! arithmetic is that of the separate steps, in the same order.

use super::batch::TILE;
use crate::Real;
use crate::quantizer::Grid;
use crate::recurrence::{Step, ToOutput};
use crate::support::simd::vectorized;

/// A step that looks back at most two rounds, and has no inputs.
#[derive(Clone, Copy)]
pub(super) struct TwoTaps<T> {
    pub(super) scale: T,
    /// The weights of the rounds `k − 2` and `k − 1`.
    pub(super) of_values: [T; 2],
    pub(super) of_errors: [T; 2],
    pub(super) to_output: ToOutput<T>,
}

/// A tile's state. A part whose weight is zero has to be finite, and then changes no sum but for the sign
/// of a zero, which no code depends on.
pub(super) struct Parts<'a, T> {
    /// A tile each of products and dither, then the ranges, top levels and steps of the grids.
    pub(super) scratch: &'a [T],
    pub(super) latest_values: &'a [T],
    pub(super) latest_errors: &'a [T],
    /// These two come in as those of round `k − 2`, and leave as this round's.
    pub(super) values: &'a mut [T],
    pub(super) errors: &'a mut [T],
    pub(super) output: &'a mut [T],
}

impl<T: Real> TwoTaps<T> {
    /// For a recurrence whose memory is at most two rounds.
    pub(super) fn of(step: &Step<T>, round: usize) -> Self {
        let weights = |taps: &[(usize, T)]| {
            let mut weights = [T::zero(); 2];
            for &(past, weight) in taps {
                weights[past + 2 - round] = weight;
            }
            weights
        };
        Self {
            scale: if round == 0 { T::one() } else { step.scale },
            of_values: weights(&step.from_values),
            of_errors: weights(&step.from_errors),
            to_output: step.to_outputs[0],
        }
    }

    /// Returns the number of overloads.
    #[inline(never)]
    pub(super) fn run(self, parts: Parts<'_, T>) -> u64 {
        vectorized(
            #[inline(always)]
            move || self.run_inline(parts),
        )
    }

    #[inline(always)]
    fn run_inline(self, parts: Parts<'_, T>) -> u64 {
        let len = parts.values.len().min(TILE);
        let tile = |index: usize| &parts.scratch[index * TILE..][..len];
        let [products, dither, ranges, tops, steps] = [tile(0), tile(1), tile(2), tile(3), tile(4)];
        let latest_values = &parts.latest_values[..len];
        let latest_errors = &parts.latest_errors[..len];
        let values = &mut parts.values[..len];
        let errors = &mut parts.errors[..len];
        let output = &mut parts.output[..len];
        let mut overloads = 0;
        for i in 0..len {
            // m[k] = scale·S q[k−1] − Σ P[k][j]·q[j] + Σ G[k][j]·e[j]
            let message = products[i] * self.scale
                + self.of_values[0] * values[i]
                + self.of_values[1] * latest_values[i]
                + self.of_errors[0] * errors[i]
                + self.of_errors[1] * latest_errors[i];
            let grid = Grid { range: ranges[i], top: tops[i], step: steps[i] };
            let quantized = grid.round_trip(message, dither[i]);
            let is_sent = !grid.range.is_zero();
            let value = if is_sent { quantized } else { message };
            overloads += u32::from(is_sent & (message.abs() > grid.range));
            let error = value - message;
            values[i] = value;
            errors[i] = error;
            output[i] = self.to_output.added(output[i], value, error);
        }
        overloads.into()
    }
}
