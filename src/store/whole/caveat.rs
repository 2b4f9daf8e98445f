//! Caveats by name, so that a later release can add some without a new format version.

use serde::{Deserialize, Serialize};

use super::header::is_magnitude;
use crate::plan::Caveat;
use crate::store::error::{StoreError, ensure};
use crate::store::exact::{Exact, unwrap, wrap};

#[derive(Serialize, Deserialize)]
pub(super) struct StoredCaveat {
    name: String,
    numbers: Vec<Exact<f64>>,
}

impl StoredCaveat {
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
            _ => return Err(StoreError::Unknown { what: "caveat", name: self.name.clone() }),
        })
    }
}
