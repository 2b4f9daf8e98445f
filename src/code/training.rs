//! Learning the built-in code's model from sample frames. None of this is part of the format.

use alloc::vec::Vec;

use super::Context;
use super::predictive::{Model, STEP, TAPS, level_of_zero};
use crate::Real;
use crate::quantizer::Slot;

/// Taps are drawn towards zero as by this many samples of pure surprise, against overfitting.
const PRIOR_SAMPLES: f64 = 10.0;
/// A frame's first value drifts further from the samples' mean than the samples show.
const DRIFT: f64 = 1.25;
/// Rounding alone gives a spread of a quarter step; a sample that shows less was lucky.
const LEAST_SPREAD: f64 = 0.125;

/// The values that one is predicted from, latest first, and then that value.
type Case = [f64; TAPS + 1];

pub(super) fn fit<T: Real>(codes: &[u32], context: &Context<'_, T>, frame: usize) -> Model {
    let uses_dither = uses_dither(context);
    let level = |(index, &code): (usize, &u32)| {
        f64::from(code) + level_of_zero(context, index, uses_dither) as f64 / STEP as f64
    };
    fit_levels(codes.iter().enumerate().map(level).collect(), frame, uses_dither)
}

fn fit_levels(mut levels: Vec<f64>, frame: usize, uses_dither: bool) -> Model {
    let centre = mean(levels.iter().copied());
    for level in &mut levels {
        *level -= centre;
    }
    let cases = cases(&levels, frame);
    let first_spread = mean(levels.iter().map(|level| level.abs()));
    let mut taps = [0.0; TAPS];
    let mut spread = first_spread.max(LEAST_SPREAD);
    // Least squares, and again with less weight on the jumps that the first fit reveals.
    for is_reweighted in [false, true] {
        let mut equations = [[0.0; TAPS + 1]; TAPS];
        for case in &cases {
            let weight =
                if is_reweighted { 2.0 * spread / (spread + surprise(&taps, case)) } else { 1.0 };
            for (equation, factor) in equations.iter_mut().zip(case) {
                for (sum, term) in equation.iter_mut().zip(case) {
                    *sum += weight * factor * term;
                }
            }
        }
        let noise = if is_reweighted { spread } else { LEAST_SPREAD };
        for (lag, equation) in equations.iter_mut().enumerate() {
            equation[lag] += PRIOR_SAMPLES * noise * noise;
        }
        taps = solve(equations);
        if !cases.is_empty() {
            spread = mean(cases.iter().map(|case| surprise(&taps, case))).max(LEAST_SPREAD);
        }
    }
    let fixed = |value: f64| num_traits::Float::round(value * STEP as f64) as i64;
    Model {
        uses_dither,
        mean: fixed(centre),
        first_spread: fixed(DRIFT * first_spread.max(LEAST_SPREAD)),
        spread: fixed(spread),
        taps: taps.map(fixed),
    }
}

/// One for each value after a frame's first, which also stands in for those before the frame.
fn cases(levels: &[f64], frame: usize) -> Vec<Case> {
    let mut cases = Vec::with_capacity(levels.len());
    for frame in levels.chunks(frame.max(1)) {
        let mut past = [frame[0]; TAPS];
        for &value in &frame[1..] {
            let [a, b, c, d] = past;
            cases.push([a, b, c, d, value]);
            past = [value, a, b, c];
        }
    }
    cases
}

fn surprise(taps: &[f64; TAPS], case: &Case) -> f64 {
    (case[TAPS] - case.iter().zip(taps).map(|(past, tap)| past * tap).sum::<f64>()).abs()
}

/// Whether a code's value depends on the dither.
fn uses_dither<T: Real>(context: &Context<'_, T>) -> bool {
    let slot = context.slot(0);
    let [low, high] = [-0.25, 0.25].map(|dither| {
        let slot = Slot { dither: T::from_f64(dither), ..slot };
        context.quantizer().decode(slot.max_code() / 2, &slot)
    });
    low != high
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    if count > 0.0 { sum / count } else { 0.0 }
}

/// Gauss-Jordan elimination. The matrix is positive definite, so it needs no pivoting.
fn solve(mut equations: [[f64; TAPS + 1]; TAPS]) -> [f64; TAPS] {
    for pivot in 0..TAPS {
        let scaled = equations[pivot].map(|entry| entry / equations[pivot][pivot]);
        for equation in &mut equations {
            let factor = equation[pivot];
            equation.iter_mut().zip(scaled).for_each(|(entry, scaled)| *entry -= factor * scaled);
        }
        equations[pivot] = scaled;
    }
    equations.map(|equation| if equation[TAPS].is_finite() { equation[TAPS] } else { 0.0 })
}
