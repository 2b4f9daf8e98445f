//! Why a prediction is not exact, or a plan is a poor one.

#[cfg(doc)]
use super::Prediction;
use std::fmt;

use crate::quantizer::Accuracy;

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
    /// The approximation's share of [`Prediction::ideal_mse`] comes from a sample of the nodes, and
    /// so is no bound. That takes a large graph and an operator that no weights on the nodes make
    /// symmetric, which no built-in Laplacian is.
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
    /// The quantizer's variance is a bound, and so is [`Prediction::mse`]. The error on the samples was
    /// less, and [`Prediction::typical_mse`] and the planner's choices rest on that.
    #[non_exhaustive]
    CalibratedBound {
        /// The quantization error on the samples, over its bound.
        share: f64,
    },
    /// The samples are too few, or too alike, for the figures that rest on them to hold within 1.3
    /// times. The guarantees are not affected.
    #[non_exhaustive]
    FewSamples {
        /// The number of sample signals.
        count: usize,
    },
    /// Coded frames are charged by whole bytes, and with so few readings much of that is padding. A
    /// plan without the code sends it too, but its budget does not pay for it.
    Padding,
    /// Some messages have all the bits that the link's frames have room for. Fewer readings per frame
    /// allow more.
    #[non_exhaustive]
    FrameLimitsWidths {
        /// The most bits that fit.
        bits: u8,
    },
    /// Every MSE is a mean with the planner's [weights](super::Planner::node_weights). Each list has the
    /// mean 1, or is empty if all count alike.
    #[non_exhaustive]
    Weighted {
        /// One for each node.
        nodes: Vec<f64>,
        /// One for each filter of an analysis.
        filters: Vec<f64>,
    },
    /// The operator has one-way links. A node does not wait for those whose messages it gives no weight,
    /// and they do not pay for it.
    OneWayLinks,
}

impl Caveat {
    /// The name that it is stored under, such as `round-off`. Names never change.
    #[must_use]
    pub fn name(&self) -> &'static str {
        match self {
            Self::UnsafeRanges => "unsafe-ranges",
            Self::VarianceIsBound => "variance-is-bound",
            Self::VarianceIsApproximate => "variance-is-approximate",
            Self::RoundOff => "round-off",
            Self::EstimatedGains { .. } => "estimated-gains",
            Self::SampledApproximation => "sampled-approximation",
            Self::Calibrated => "calibrated",
            Self::IdealIsApproximate { .. } => "ideal-is-approximate",
            Self::WorseThanSilence => "worse-than-silence",
            Self::OrderTooLow => "order-too-low",
            Self::CalibratedBound { .. } => "calibrated-bound",
            Self::FewSamples { .. } => "few-samples",
            Self::Padding => "padding",
            Self::FrameLimitsWidths { .. } => "frame-limits-widths",
            Self::Weighted { .. } => "weighted",
            Self::OneWayLinks => "one-way-links",
        }
    }

    /// What kind of statement it leaves the predicted MSE.
    pub(super) fn accuracy(&self) -> Accuracy {
        match self {
            Self::UnsafeRanges
            | Self::VarianceIsApproximate
            | Self::RoundOff
            | Self::EstimatedGains { .. }
            | Self::Calibrated => Accuracy::Approximate,
            Self::VarianceIsBound | Self::CalibratedBound { .. } => Accuracy::UpperBound,
            Self::SampledApproximation
            | Self::IdealIsApproximate { .. }
            | Self::WorseThanSilence
            | Self::OrderTooLow
            | Self::FewSamples { .. }
            | Self::Padding
            | Self::OneWayLinks
            | Self::Weighted { .. }
            | Self::FrameLimitsWidths { .. } => Accuracy::Exact,
        }
    }

    /// The share of the predicted quantization error that signals like the samples have.
    pub(super) fn share_of_bound(caveats: &[Self]) -> f64 {
        let share = |caveat: &Self| match *caveat {
            Self::CalibratedBound { share } => Some(share),
            _ => None,
        };
        caveats.iter().find_map(share).unwrap_or(1.0)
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
            Self::Weighted { .. } => "the predicted errors are means with weights on the outputs",
            Self::OneWayLinks => "some links work one way only, so no endpoint can run the plan",
            Self::Padding => {
                "much of each coded frame is padding, which a plan without the code is not charged \
                 for; put more readings in a frame"
            }
            Self::CalibratedBound { share } => {
                let percent = 100.0 * share;
                return write!(f, "on the samples the quantization error is {percent:.0}% of its bound");
            }
            Self::FewSamples { count } => {
                return write!(
                    f,
                    "the {count} samples are too few or too alike, so later signals may differ much \
                     from the figures that rest on them"
                );
            }
            Self::FrameLimitsWidths { bits } => {
                return write!(
                    f,
                    "the link's frames limit the messages' width to {bits}; fewer readings per frame \
                     allow more bits"
                );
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
