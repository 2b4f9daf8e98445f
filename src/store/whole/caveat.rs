//! Storing caveats by name.

use super::header::is_magnitude;
use crate::plan::Caveat;
use crate::store::error::{StoreError, ensure};
use crate::store::exact::{unwrap, wrap};
use crate::store::v1;

impl v1::Caveat {
    /// A released name keeps its meaning and its numbers for ever.
    pub(super) fn new(caveat: &Caveat) -> Self {
        let numbers: &[f64] = match *caveat {
            Caveat::Weighted { ref nodes, ref filters } => {
                &[&[filters.len() as f64][..], filters, nodes].concat()
            }
            Caveat::EstimatedGains { mse_error, gain_error } => &[mse_error, gain_error],
            Caveat::IdealIsApproximate { gap } => &[gap],
            Caveat::CalibratedBound { share } => &[share],
            Caveat::FewSamples { count } => &[count as f64],
            Caveat::FrameLimitsWidths { bits } => &[bits.into()],
            Caveat::UnsafeRanges
            | Caveat::VarianceIsBound
            | Caveat::VarianceIsApproximate
            | Caveat::RoundOff
            | Caveat::SampledApproximation
            | Caveat::Calibrated
            | Caveat::WorseThanSilence
            | Caveat::OrderTooLow
            | Caveat::OneWayLinks
            | Caveat::Padding => &[],
        };
        Self { name: caveat.name().into(), numbers: wrap(numbers) }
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
            ("calibrated-bound", &[share]) => {
                ensure((0.0..=1.0).contains(&share), "a share is not between 0 and 1")?;
                Caveat::CalibratedBound { share }
            }
            ("few-samples", &[count]) => {
                ensure(f64::from(count as u32) == count, "a count is not a whole number")?;
                Caveat::FewSamples { count: count as usize }
            }
            ("weighted", [count, weights @ ..]) => {
                let is_valid = numbers.iter().all(|&own| is_magnitude(own)) && count.fract() == 0.0;
                let lists = weights.split_at_checked(*count as usize).filter(|_| is_valid);
                let (filters, nodes) =
                    lists.ok_or(StoreError::Damaged { reason: "its weights are malformed" })?;
                Caveat::Weighted { nodes: nodes.into(), filters: filters.into() }
            }
            ("one-way-links", []) => Caveat::OneWayLinks,
            ("padding", []) => Caveat::Padding,
            ("frame-limits-widths", &[bits]) => {
                ensure(f64::from(bits as u8) == bits, "a width is not a whole number")?;
                Caveat::FrameLimitsWidths { bits: bits as u8 }
            }
            _ => return Err(StoreError::Unknown { what: "caveat", name: self.name.clone() }),
        })
    }
}
