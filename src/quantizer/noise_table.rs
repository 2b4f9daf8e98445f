//! A quantizer's stated noise, tabulated and extended to fractional bits.

use std::ops::RangeInclusive;

use crate::error::check_not_negative;
use crate::quantizer::{Accuracy, Noise};
use crate::{Error, Quantizer, Real, Result};

/// The widths within `wanted` that a quantizer supports.
pub(crate) fn supported_widths<T: Real>(
    quantizer: &dyn Quantizer<T>,
    wanted: &RangeInclusive<u8>,
) -> Result<RangeInclusive<u8>> {
    let own = quantizer.widths();
    let both = *own.start().max(wanted.start())..=*own.end().min(wanted.end());
    let reason = "the quantizer supports no width within the bit limits and the float's";
    if both.is_empty() { Err(Error::Incompatible { reason }) } else { Ok(both) }
}

#[derive(Debug, Clone)]
pub(crate) struct NoiseTable {
    /// `[round][bits − 1]`.
    points: Vec<Vec<AtWidth>>,
    pub(crate) limits: RangeInclusive<u8>,
}

#[derive(Debug, Clone, Copy)]
struct AtWidth {
    noise: Noise,
    /// The logarithms' slopes towards the next width, or from the one before at the end.
    variance_slope: f64,
    error_slope: f64,
}

/// The noise between whole widths, interpolated geometrically, with its slopes in the bits.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Smooth {
    pub(crate) variance: f64,
    pub(crate) max_error: f64,
    pub(crate) variance_slope: f64,
    pub(crate) error_slope: f64,
}

impl NoiseTable {
    /// `limits` must lie within the quantizer's [widths](Quantizer::widths).
    pub(crate) fn new<T: Real>(
        quantizer: &dyn Quantizer<T>,
        rounds: usize,
        limits: RangeInclusive<u8>,
    ) -> Result<Self> {
        let narrowest = *quantizer.widths().start();
        Self::from_fn(rounds, limits, |round, bits| {
            // Allocators' curves start at one bit. Below the narrowest width they follow `4^−bits`.
            let noise = quantizer.noise(round, bits.max(narrowest));
            let growth = 2f64.powi(narrowest.saturating_sub(bits).into());
            Noise::new(noise.variance * growth * growth, noise.max_error * growth, noise.accuracy)
        })
    }

    pub(crate) fn from_fn(
        rounds: usize,
        limits: RangeInclusive<u8>,
        noise: impl Fn(usize, u8) -> Noise,
    ) -> Result<Self> {
        let slope =
            |from: f64, to: f64| to.max(f64::MIN_POSITIVE).ln() - from.max(f64::MIN_POSITIVE).ln();
        let round = |round: usize| {
            let stated: Vec<Noise> = (1..=*limits.end()).map(|bits| noise(round, bits)).collect();
            let points = stated.iter().enumerate().map(|(index, &noise)| {
                check_not_negative("the quantizer's variance", noise.variance)?;
                check_not_negative("the quantizer's largest error", noise.max_error)?;
                let next = (index + 1).min(stated.len() - 1);
                let (from, to) = (stated[next.saturating_sub(1)], stated[next]);
                let variance_slope = slope(from.variance, to.variance);
                Ok(AtWidth {
                    noise,
                    variance_slope,
                    error_slope: slope(from.max_error, to.max_error),
                })
            });
            points.collect()
        };
        Ok(Self { points: (0..rounds).map(round).collect::<Result<_>>()?, limits })
    }

    pub(crate) fn whole(&self, round: usize, bits: u8) -> Noise {
        self.points[round][usize::from(bits) - 1].noise
    }

    pub(crate) fn smooth(&self, round: usize, bits: f64) -> Smooth {
        let whole = bits as usize;
        let (point, fraction) = (self.points[round][whole - 1], bits - whole as f64);
        let variance = point.noise.variance * (fraction * point.variance_slope).exp();
        let max_error = point.noise.max_error * (fraction * point.error_slope).exp();
        let (variance_slope, error_slope) =
            (variance * point.variance_slope, max_error * point.error_slope);
        Smooth { variance, max_error, variance_slope, error_slope }
    }

    /// The nearest number of bits within the limits.
    pub(crate) fn limit(&self, bits: f64) -> f64 {
        bits.clamp((*self.limits.start()).into(), (*self.limits.end()).into())
    }

    /// Each round's variances, as an allocator takes them.
    pub(crate) fn distortions(&self) -> Vec<Vec<f64>> {
        self.points.iter().map(|round| round.iter().map(|p| p.noise.variance).collect()).collect()
    }

    /// The weakest statement among the widths in use, given as `[round][row]` with 0 for none.
    pub(crate) fn accuracy(&self, bits: &[Vec<u8>]) -> Accuracy {
        let used = bits.iter().enumerate().flat_map(|(round, bits)| {
            bits.iter().filter(|&&bits| bits > 0).map(move |&bits| self.whole(round, bits).accuracy)
        });
        used.max().unwrap_or(Accuracy::Exact)
    }
}
