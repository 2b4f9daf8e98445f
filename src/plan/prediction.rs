//! What a plan expects of itself.

use std::fmt;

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

/// A reason why a prediction is not exact, or why the plan is a poor one. It displays as a sentence.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Caveat {
    /// The ranges are the paper's, so messages may overload.
    UnsafeRanges,
    /// The quantizer states only an upper bound on its variance.
    VarianceIsBound,
    /// The quantizer's variance holds for typical inputs only.
    VarianceIsApproximate,
    /// Round-off, which can only be estimated, is more than 1% of the error.
    RoundOff,
    /// The noise gains come from random probes.
    #[non_exhaustive]
    EstimatedGains {
        /// The standard error of the predicted MSE, as a share of it.
        mse_error: f64,
        /// A bound on the standard error of each gain, as a share of it.
        gain_error: f64,
    },
    /// The approximation's share of [`Prediction::ideal_mse`] comes from a sample of the nodes.
    /// [`Prediction::mse`] is not affected.
    SampledApproximation,
    /// The quantizer's error depends on the signal, so [`Prediction::mse`] was measured on the
    /// samples. It holds for signals like them.
    Calibrated,
    /// The response has a jump or a cusp, so errors "against the ideal filter" are against a series
    /// that stands in for it. An eigenvalue close to the jump adds up to `gap` times the signal.
    /// [`Prediction::mse`] is not affected.
    #[non_exhaustive]
    IdealIsApproximate {
        /// The most by which the series misses the response.
        gap: f64,
    },
    /// The error against the ideal filter is larger than with no rounds at all.
    WorseThanSilence,
    /// The polynomial is still far from the filter, and that is nearly all of the error.
    OrderTooLow,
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
    /// The polynomial's share of it is an expectation, and no guarantee.
    #[must_use]
    pub fn typical_mse(&self) -> Option<f64> {
        Some(self.mse() + self.typical_approximation?)
    }

    /// The part of [`mse`](Self::mse) that is round-off.
    #[must_use]
    pub fn round_off_mse(&self) -> f64 {
        self.round_off
    }

    /// What kind of statement [`mse`](Self::mse) is.
    #[must_use]
    pub fn accuracy(&self) -> Accuracy {
        let each = self.caveats.iter().map(|caveat| match caveat {
            Caveat::SampledApproximation
            | Caveat::IdealIsApproximate { .. }
            | Caveat::WorseThanSilence
            | Caveat::OrderTooLow => Accuracy::Exact,
            Caveat::VarianceIsBound => Accuracy::UpperBound,
            _ => Accuracy::Approximate,
        });
        each.max().unwrap_or(Accuracy::Exact)
    }

    /// Every reason why the prediction is not exact, or the plan is a poor one.
    #[must_use]
    pub fn caveats(&self) -> &[Caveat] {
        &self.caveats
    }
}

impl fmt::Display for Caveat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::UnsafeRanges => "messages may overload the paper's ranges",
            Self::VarianceIsBound => "the quantizer's variance is an upper bound",
            Self::VarianceIsApproximate => "the quantizer's variance is approximate",
            Self::RoundOff => "round-off is a visible share of the error",
            Self::SampledApproximation => "the approximation error comes from a sample of nodes",
            Self::Calibrated => "the quantization error was measured on the samples",
            Self::WorseThanSilence => {
                "the plan is worse than sending nothing; give it more bits or fewer rounds"
            }
            Self::OrderTooLow => {
                "the order is far too low for this filter; raise it, or set a target error"
            }
            Self::IdealIsApproximate { gap } => {
                return write!(
                    f,
                    "the response has a jump or a cusp, and errors against it are against a series \
                     that misses it by up to {gap:.1e} there"
                );
            }
            Self::EstimatedGains { mse_error, .. } => {
                return write!(
                    f,
                    "noise gains are probed, with a standard error of {:.2}%",
                    100.0 * mse_error
                );
            }
        })
    }
}
