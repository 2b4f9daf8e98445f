//! Telling the user that a plan, correct as it is, will not do what they hope.

use super::contender::Trial;
use crate::plan::Caveat;
use crate::plan::request::Request;
use crate::{Real, Result};

/// An order is far too low if its polynomial leaves this share of the error of sending nothing,
/// and that is [`DOMINANT`] times the quantization error.
const LARGE_SHARE: f64 = 0.02;
const DOMINANT: f64 = 10.0;
/// A stand-in series matters if it could move the root of the error by this share.
const VISIBLE_GAP: f64 = 0.005;

impl<T: Real> Request<'_, T> {
    pub(super) fn warnings(&self, trial: &Trial<T>, is_order_chosen: bool) -> Result<Vec<Caveat>> {
        let mut caveats = Vec::new();
        let largest_deviation =
            self.readings.deviations.iter().flatten().copied().fold(0.0, f64::max);
        if self.ideal_gap * largest_deviation > VISIBLE_GAP * trial.error.sqrt() {
            caveats.push(Caveat::IdealIsApproximate { gap: self.ideal_gap });
        }
        // Without messages the polynomial costs nothing, and round-off alone is no reason to warn.
        if trial.plan.bits.iter().all(|&bits| bits == 0) {
            return Ok(caveats);
        }
        let silence = self.error_of_silence()?;
        let is_far = trial.approximation_error
            > (LARGE_SHARE * silence).max(DOMINANT * trial.quantization_error());
        if is_far && !is_order_chosen {
            caveats.push(Caveat::OrderTooLow);
        }
        if trial.error - trial.plan.prediction.round_off > silence {
            caveats.push(Caveat::WorseThanSilence);
        }
        Ok(caveats)
    }
}
