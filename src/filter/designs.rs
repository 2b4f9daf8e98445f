//! The named banks. Each response is written in `x = λ / λmax`.

use std::f64::consts::{E, FRAC_PI_2, PI};

use super::{Bank, Response};
use crate::Result;
use crate::error::check_parameter;

/// More filters than a plan of 100 rounds can tell apart.
const MOST_FILTERS: usize = 256;
/// Wavelets on a logarithmic scale start at this share of `λmax`.
const LOWEST_WAVELET: f64 = 1.0 / 20.0;

impl Bank {
    /// Heat kernels `exp(−τλ / λmax)`, one for each `τ` in `scales`.
    pub fn heat(scales: impl IntoIterator<Item = f64>) -> Self {
        Self::new(scales.into_iter().map(Response::heat))
    }

    /// A low-pass and `count − 1` wavelets `u·exp(−u)`, with `u` a multiple of `λ`.
    ///
    /// # Errors
    /// If `count` is not 2 to 256.
    pub fn mexican_hat(count: usize) -> Result<Self> {
        logarithmic(count, |x| 1.2 / E * flat_top(x / (0.4 * LOWEST_WAVELET)), |u| u * (-u).exp())
    }

    /// A low-pass and `count − 1` wavelets that are `u²` up to 1 and `4 / u²` from 2, with a cubic
    /// spline between.
    ///
    /// # Errors
    /// If `count` is not 2 to 256.
    pub fn abspline(count: usize) -> Result<Self> {
        let wavelet = |u: f64| match u {
            ..1.0 => u * u,
            ..2.0 => ((u - 6.0) * u + 11.0) * u - 5.0,
            _ => 4.0 / (u * u),
        };
        // The low-pass is as high as the cubic's top, at u = 2 − 1/√3.
        logarithmic(
            count,
            |x| (1.0 + 2.0 / 27f64.sqrt()) * flat_top(x / (0.6 * LOWEST_WAVELET)),
            wavelet,
        )
    }

    /// Meyer's tight frame: a low-pass and `count − 1` octaves.
    ///
    /// # Errors
    /// If `count` is not 2 to 256.
    pub fn meyer(count: usize) -> Result<Self> {
        octaves(count, |t| {
            (FRAC_PI_2 * t.powi(4) * (35.0 + t * (-84.0 + t * (70.0 - 20.0 * t)))).sin_cos()
        })
    }

    /// A tight frame of a low-pass and `count − 1` octaves, whose edges rise as `sin²`.
    ///
    /// # Errors
    /// If `count` is not 2 to 256.
    pub fn simple_tight(count: usize) -> Result<Self> {
        octaves(count, |t| {
            let (sin, cos) = (FRAC_PI_2 * t).sin_cos();
            // √(1 − sin⁴), in a form that does not cancel.
            (sin * sin, cos * (1.0 + sin * sin).sqrt())
        })
    }

    /// A tight frame of `count` evenly spaced windows `sin(π/2·cos²(πd/2))`, where `d` is the
    /// distance from a window's centre over the spacing.
    ///
    /// # Errors
    /// If `count` is not 2 to 256.
    pub fn itersine(count: usize) -> Result<Self> {
        family(count, 2, move |index, x| {
            let distance = x * (count - 1) as f64 - index as f64;
            let window = (FRAC_PI_2 * (FRAC_PI_2 * distance).cos().powi(2)).sin();
            if distance.abs() <= 1.0 { window } else { 0.0 }
        })
    }

    /// A tight frame of `count` evenly spaced Hann windows, each three spacings wide.
    ///
    /// # Errors
    /// If `count` is not 3 to 256.
    pub fn half_cosine(count: usize) -> Result<Self> {
        family(count, 3, move |index, x| {
            let across = (x * (count - 2) as f64 + 2.0 - index as f64) / 3.0;
            if (0.0..=1.0).contains(&across) { (PI * across).sin().powi(2) } else { 0.0 }
        })
    }

    /// Held's low-pass, which falls from `λmax / 3` to twice that, and its complement.
    #[must_use]
    pub fn held() -> Self {
        pair(|x| {
            let t = (3.0 * x - 1.0).clamp(0.0, 1.0);
            FRAC_PI_2 * t * t * (3.0 - 2.0 * t)
        })
    }

    /// Simoncelli's low-pass, which falls from `λmax / 3` to twice that, and its complement.
    #[must_use]
    pub fn simoncelli() -> Self {
        pair(|x| FRAC_PI_2 * (3.0 * x).clamp(1.0, 2.0).log2())
    }

    /// Papadakis's low-pass, which falls from `3λmax / 8` to `5λmax / 8`, and its complement.
    #[must_use]
    pub fn papadakis() -> Self {
        pair(|x| FRAC_PI_2 * (4.0 * x - 1.5).clamp(0.0, 1.0))
    }

    /// A high-pass of iterated sines, of degree 3, and its complement.
    #[must_use]
    pub fn regular() -> Self {
        pair(|x| PI / 4.0 * (1.0 + (FRAC_PI_2 * (PI * x).cos()).sin()))
    }
}

fn flat_top(u: f64) -> f64 {
    (-u.powi(4)).exp()
}

/// `gain(index, x)` for each of at `least` so many filters.
fn family(
    count: usize,
    least: usize,
    gain: impl Fn(usize, f64) -> f64 + Copy + Send + Sync + 'static,
) -> Result<Bank> {
    let expected = if least == 2 { "2 to 256" } else { "3 to 256" };
    check_parameter(
        (least..=MOST_FILTERS).contains(&count),
        "the number of filters",
        count as f64,
        expected,
    )?;
    Ok(Bank::new(
        (0..count)
            .map(|index| Response::named(Ok(()), move |lambda, end| gain(index, lambda / end))),
    ))
}

/// The wavelets' scales fall geometrically from `2 / LOWEST_WAVELET` to 1.
fn logarithmic(count: usize, low_pass: fn(f64) -> f64, wavelet: fn(f64) -> f64) -> Result<Bank> {
    family(count, 2, move |index, x| match index {
        0 => low_pass(x),
        _ => {
            let fallen = (index - 1) as f64 / (count - 2).max(1) as f64;
            wavelet(x * (2.0 / LOWEST_WAVELET).powf(1.0 - fallen))
        }
    })
}

/// Across each octave one filter rises and the one before it falls, as `edges` gives them for the
/// share of the way. The last octave ends at `λmax`.
fn octaves(count: usize, edges: fn(f64) -> (f64, f64)) -> Result<Bank> {
    family(count, 2, move |index, x| {
        // Filter `index` is at its top where this is 1.
        match x * 2f64.powi((count - 1 - index) as i32) {
            ..1.0 if index == 0 => 1.0,
            ..0.5 => 0.0,
            u @ ..1.0 => edges(2.0 * u - 1.0).0,
            u @ ..2.0 => edges(u - 1.0).1,
            _ => 0.0,
        }
    })
}

/// The cosine and the sine of one `angle`, which are each other's complement.
fn pair(angle: fn(f64) -> f64) -> Bank {
    let sides: [fn(f64) -> f64; 2] = [f64::cos, f64::sin];
    Bank::new(
        sides.map(|side| Response::named(Ok(()), move |lambda, end| side(angle(lambda / end)))),
    )
}
