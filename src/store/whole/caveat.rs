//! Storing caveats by name.

use super::header::is_magnitude;
use crate::plan::Caveat;
use crate::store::error::{StoreError, ensure};
use crate::store::exact::{unwrap, wrap};
use crate::store::v1;

impl v1::Caveat {
    /// A released name keeps its meaning and its numbers for ever.
    pub(super) fn new(caveat: &Caveat) -> Self {
        let (name, numbers): (_, &[f64]) = match *caveat {
            Caveat::UnsafeRanges => ("unsafe-ranges", &[]),
            Caveat::VarianceIsBound => ("variance-is-bound", &[]),
            Caveat::VarianceIsApproximate => ("variance-is-approximate", &[]),
            Caveat::RoundOff => ("round-off", &[]),
            Caveat::EstimatedGains { mse_error, gain_error } => {
                ("estimated-gains", &[mse_error, gain_error])
            }
            Caveat::SampledApproximation => ("sampled-approximation", &[]),
            Caveat::Calibrated => ("calibrated", &[]),
            Caveat::IdealIsApproximate { gap } => ("ideal-is-approximate", &[gap]),
            Caveat::WorseThanSilence => ("worse-than-silence", &[]),
            Caveat::OrderTooLow => ("order-too-low", &[]),
        };
        Self { name: name.into(), numbers: wrap(numbers) }
    }

    /// An unknown caveat is refused: without it the prediction would claim too much.
    pub(super) fn load(&self) -> Result<Caveat, StoreError> {
        let numbers = unwrap(&self.numbers);
        Ok(match (self.name.as_str(), &numbers[..]) {
            ("unsafe-ranges", []) => Caveat::UnsafeRanges,
            ("variance-is-bound", []) => Caveat::VarianceIsBound,
            ("variance-is-approximate", []) => Caveat::VarianceIsApproximate,
            ("round-off", []) => Caveat::RoundOff,
            ("estimated-gains", &[mse_error, gain_error]) => {
                let valid = is_magnitude(mse_error) && is_magnitude(gain_error);
                ensure(valid, "a standard error is negative or not finite")?;
                Caveat::EstimatedGains { mse_error, gain_error }
            }
            ("sampled-approximation", []) => Caveat::SampledApproximation,
            ("calibrated", []) => Caveat::Calibrated,
            ("ideal-is-approximate", &[gap]) => {
                ensure(is_magnitude(gap), "a gap is negative or not finite")?;
                Caveat::IdealIsApproximate { gap }
            }
            ("worse-than-silence", []) => Caveat::WorseThanSilence,
            ("order-too-low", []) => Caveat::OrderTooLow,
            _ => return Err(StoreError::Unknown { what: "caveat", name: self.name.clone() }),
        })
    }
}
