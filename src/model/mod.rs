//! Finding out a plan's error.
//!
//! | Model | Pick it when |
//! |---|---|
//! | [`ClosedForm`] | you want the plan's prediction, at once |
//! | [`MonteCarlo`] | you want a measurement, on your signals or on random ones |
//!
//! Hand either, or your own, to [`Planner::error_model`](crate::Planner::error_model), and check
//! your own with [`verify::error_model`](crate::verify::error_model).

pub(crate) mod closed_form;
mod monte_carlo;

pub use self::closed_form::ClosedForm;
pub use self::monte_carlo::MonteCarlo;
use crate::{Plan, Real, Result};

/// A way to estimate a plan's mean squared error against the same polynomial unquantized.
///
/// The planner gives each trial plan to the model, and adds the polynomial's own error to its estimate.
///
/// ```
/// use graphquant::model::Estimate;
/// use graphquant::verify::{self, Settings};
/// use graphquant::{ErrorModel, Plan, Result};
///
/// /// White noise with a step of `2·range / 2^bits`, as in the paper.
/// struct WhiteNoise;
///
/// impl ErrorModel for WhiteNoise {
///     fn estimate(&self, plan: &Plan) -> Result<Estimate> {
///         let steps = plan.ranges() * plan.bits().mapv(|bits| 2.0 / 2f64.powi(bits.into()));
///         let total = (plan.gains() * steps.pow2() / 12.0).sum();
///         // A bank's analysis has several outputs per node.
///         let outputs = plan.node_count() * plan.tables().output_count();
///         Ok(Estimate::new(total / outputs as f64, 0.0))
///     }
/// }
///
/// // Dither has one level fewer, so this model is up to four times too low.
/// assert!(!verify::error_model(&WhiteNoise, Settings::new()).passed());
/// verify::error_model(&WhiteNoise, Settings::new().tolerance(4.0)).assert_passed();
/// ```
#[auto_impl::auto_impl(&, Box, Arc)]
pub trait ErrorModel<T: Real = f64>: Send + Sync {
    /// The estimate for `plan`.
    ///
    /// # Errors
    /// If the model's signals or settings do not fit the plan.
    fn estimate(&self, plan: &Plan<T>) -> Result<Estimate>;

    /// Whether the estimate is against the ideal filter instead, and so includes the polynomial's
    /// own error.
    fn is_against_ideal(&self) -> bool {
        false
    }
}

/// A mean squared error, over nodes and signals.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The error.
    pub mse: f64,
    /// Its standard error from sampling: zero if nothing was sampled, infinite for one sample.
    pub standard_error: f64,
}

impl Estimate {
    /// An estimate and its standard error.
    #[must_use]
    pub fn new(mse: f64, standard_error: f64) -> Self {
        Self { mse, standard_error }
    }
}

/// What a [`MonteCarlo`] run saw.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// The mean squared error.
    pub estimate: Estimate,
    /// The largest error at any node.
    pub max_error: f64,
    /// The largest ratio of a node's error to its guaranteed bound, where one applies.
    pub bound_ratio: Option<f64>,
    /// Messages that fell outside their range.
    pub overloads: u64,
}
