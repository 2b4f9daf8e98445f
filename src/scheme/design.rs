//! What a scheme knows when it designs its tables.

use std::marker::PhantomData;
use std::ops::RangeInclusive;

use ndarray::{Array3, ArrayView2, ArrayView3};

use crate::Real;
use crate::filter::Polynomial;
use crate::propagation::Profile;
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
    /// A rough answer, several times sooner. The planner asks schemes for this when it only
    /// compares orders.
    Quick,
}

/// The request that a [`Scheme`](super::Scheme) answers, for nodes that compute in `T`.
#[derive(Debug, Clone, Copy)]
pub struct Design<'a, T = f64> {
    pub(crate) polynomials: &'a [Polynomial],
    pub(crate) is_synthesis: bool,
    pub(crate) bits: f64,
    pub(crate) noise_table: &'a NoiseTable,
    pub(crate) profile: &'a Profile,
    pub(crate) spectra: Option<&'a Array3<f64>>,
    pub(crate) effort: Effort,
    /// That of the nodes' float, which the planner may know by this alone.
    pub(crate) epsilon: f64,
    pub(crate) float: PhantomData<T>,
}

impl<'a, T: Real> Design<'a, T> {
    /// The polynomial to compute, or a bank's first. Its order is the tables'.
    ///
    /// For a bank the planner takes only `a`, `P` and the messages' rows of `G` from the tables, and
    /// works out each filter's weights itself.
    #[must_use]
    pub fn polynomial(&self) -> &'a Polynomial {
        &self.polynomials[0]
    }

    /// All of a bank's polynomials. In a synthesis each is scaled by the size of its input.
    #[must_use]
    pub fn polynomials(&self) -> &'a [Polynomial] {
        self.polynomials
    }

    /// Whether the polynomials apply to an input each and are summed, and not all to one input.
    #[must_use]
    pub fn is_synthesis(&self) -> bool {
        self.is_synthesis
    }

    /// The mean bits per message that the budget allows: within the limits, unless they are spent
    /// through a lossless code.
    #[must_use]
    pub fn bits(&self) -> f64 {
        if self.spectra.is_some() { self.bits } else { self.noise_table.limit(self.bits) }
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

    /// The samples' spectra in time, if bits are spent through a lossless code. A message then
    /// costs by how much it varies, and not by its range.
    ///
    /// There is a matrix for each of some equally wide bands of frequency. `pᵀ·matrix·p` is the
    /// power of `p(S) f` in that band at a typical node. In a synthesis, `p` is one series for
    /// each input, end to end.
    #[must_use]
    pub fn spectra(&self) -> Option<ArrayView3<'a, f64>> {
        self.spectra.map(|spectra| spectra.view())
    }

    /// How long the user is willing to wait.
    #[must_use]
    pub fn effort(&self) -> Effort {
        self.effort
    }

    /// The same request, for code that is compiled for another float.
    pub(crate) fn cast<U>(&self) -> Design<'a, U> {
        Design {
            polynomials: self.polynomials,
            is_synthesis: self.is_synthesis,
            bits: self.bits,
            noise_table: self.noise_table,
            profile: self.profile,
            spectra: self.spectra,
            effort: self.effort,
            epsilon: self.epsilon,
            float: PhantomData,
        }
    }
}
