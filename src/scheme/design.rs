//! What a scheme knows when it designs its tables.

use std::marker::PhantomData;
use std::ops::RangeInclusive;

use ndarray::{Array2, ArrayView2};

use crate::Real;
use crate::filter::Polynomial;
use crate::quantizer::Noise;
use crate::quantizer::noise_table::NoiseTable;

/// How long the planner may search.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Effort {
    /// Milliseconds on a small network.
    #[default]
    Standard,
    /// Some ten times longer on a small network, for less error.
    Thorough,
}

/// A typical row of `T_0(S) … T_K(S)`, over the nodes that send.
#[derive(Debug, Clone)]
pub(crate) struct Profile {
    pub(crate) entries: Array2<f64>,
    pub(crate) gram: Array2<f64>,
}

/// The request that a [`Scheme`](super::Scheme) answers, for nodes that compute in `T`.
#[derive(Debug, Clone, Copy)]
pub struct Design<'a, T = f64> {
    polynomial: &'a Polynomial,
    bits: f64,
    noise_table: &'a NoiseTable,
    profile: &'a Profile,
    effort: Effort,
    float: PhantomData<T>,
}

impl<'a, T: Real> Design<'a, T> {
    /// `bits` is brought within the limits.
    pub(crate) fn new(
        polynomial: &'a Polynomial,
        bits: f64,
        noise_table: &'a NoiseTable,
        profile: &'a Profile,
        effort: Effort,
    ) -> Self {
        Self {
            polynomial,
            bits: noise_table.limit(bits),
            noise_table,
            profile,
            effort,
            float: PhantomData,
        }
    }

    /// The polynomial to compute. Its order is the tables'.
    #[must_use]
    pub fn polynomial(&self) -> &'a Polynomial {
        self.polynomial
    }

    /// The mean bits per message that the budget allows.
    #[must_use]
    pub fn bits(&self) -> f64 {
        self.bits
    }

    /// The fewest and most bits of any message.
    #[must_use]
    pub fn bit_limits(&self) -> RangeInclusive<u8> {
        self.noise_table.limits.clone()
    }

    /// The quantizer's noise in a round, interpolated to fractional bits within the limits.
    ///
    /// # Panics
    /// If `round` is not below the order, or `bits` is NaN.
    #[must_use]
    pub fn noise(&self, round: usize, bits: f64) -> Noise {
        let bits = self.noise_table.limit(bits);
        let smooth = self.noise_table.smooth(round, bits);
        Noise::new(
            smooth.variance,
            smooth.max_error,
            self.noise_table.whole(round, bits as u8).accuracy,
        )
    }

    /// A weighted sample of the entries of `T_0(S) … T_K(S)`, a row per degree.
    ///
    /// For Chebyshev coefficients `p`, the sum of `|pᵀ·entries|` estimates by how much `p(S)`
    /// can enlarge a bounded signal at a typical node, as safe ranges will reckon it.
    #[must_use]
    pub fn entries(&self) -> ArrayView2<'a, f64> {
        self.profile.entries.view()
    }

    /// The matrix for which `pᵀ·gram·p` estimates the mean noise gain of `p(S)`.
    #[must_use]
    pub fn gram(&self) -> ArrayView2<'a, f64> {
        self.profile.gram.view()
    }

    /// How long the user is willing to wait.
    #[must_use]
    pub fn effort(&self) -> Effort {
        self.effort
    }
}
