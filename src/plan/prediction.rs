//! What a plan expects of itself.

use super::{Caveat, Importance};
use crate::quantizer::Accuracy;

/// A plan's predicted error, and how far to trust it.
#[derive(Debug, Clone, PartialEq)]
pub struct Prediction {
    pub(crate) quantization: f64,
    pub(crate) round_off: f64,
    /// The polynomial's error for the worst signal, and for a typical one.
    pub(crate) approximation: f64,
    pub(crate) typical_approximation: Option<f64>,
    pub(crate) caveats: Vec<Caveat>,
}

impl Prediction {
    /// The expected squared error against the same polynomial unquantized, as a mean over nodes.
    /// It includes an estimate of round-off.
    #[must_use]
    pub fn mse(&self) -> f64 {
        self.quantization + self.round_off
    }

    /// The same against the ideal filter, for the worst signal within the bounds.
    #[must_use]
    pub fn ideal_mse(&self) -> f64 {
        self.mse() + self.approximation
    }

    /// The same against the ideal filter, for signals like the samples or for typical ones. `None`
    /// if the planner was given neither.
    ///
    /// It is an expectation, and no guarantee. It is never above [`ideal_mse`](Self::ideal_mse).
    #[must_use]
    pub fn typical_mse(&self) -> Option<f64> {
        let quantization = Caveat::share_of_bound(&self.caveats) * self.quantization;
        Some(quantization + self.round_off + self.typical_approximation?)
    }

    /// The part of [`mse`](Self::mse) that is round-off.
    #[must_use]
    pub fn round_off_mse(&self) -> f64 {
        self.round_off
    }

    pub(crate) fn importance(&self) -> Importance<'_> {
        Importance::of(&self.caveats)
    }

    /// What kind of statement [`mse`](Self::mse) is.
    #[must_use]
    pub fn accuracy(&self) -> Accuracy {
        self.caveats.iter().map(Caveat::accuracy).max().unwrap_or(Accuracy::Exact)
    }

    /// Every reason why the prediction is not exact, or the plan is a poor one.
    #[must_use]
    pub fn caveats(&self) -> &[Caveat] {
        &self.caveats
    }
}
