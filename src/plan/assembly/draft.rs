//! A trial's program, and what is known of its error and cost.

use std::rc::Rc;

use crate::Result;
use crate::plan::Caveat;
use crate::plan::request::Request;
use crate::plan::signals::Approximation;
use crate::program::Program;
use crate::quantizer::Accuracy;

/// What a [`Plan`](crate::Plan) is made from, if its trial wins.
#[derive(Clone)]
pub(in crate::plan) struct Draft {
    /// Its seed is 0, and its lossless code has no models yet.
    pub(in crate::plan) program: Program<f64>,
    pub(in crate::plan) scheme: String,
    pub(in crate::plan) approximation: Rc<Approximation>,
    pub(in crate::plan) gains: Vec<f64>,
    pub(in crate::plan) error_bounds: Option<Vec<f64>>,
    /// The weakest statement that the quantizer makes about a width in use.
    pub(in crate::plan) accuracy: Accuracy,
    /// Whether the allocator changed the widths that the rate asked for.
    pub(in crate::plan) is_overruled: bool,
    pub(in crate::plan) quantization: f64,
    pub(in crate::plan) round_off: f64,
    /// That of the quantization error, if it was measured.
    pub(in crate::plan) standard_error: f64,
    pub(in crate::plan) caveats: Vec<Caveat>,
    pub(in crate::plan) coded_bits: Option<u64>,
}

impl Draft {
    /// What [`Prediction::mse`](crate::plan::Prediction::mse) will say.
    pub(in crate::plan) fn mse(&self) -> f64 {
        self.quantization + self.round_off
    }

    /// The same for signals like the samples, which is less if the above is a loose bound.
    pub(in crate::plan) fn expected_mse(&self) -> f64 {
        Caveat::share_of_bound(&self.caveats) * self.quantization + self.round_off
    }

    /// Measures the error on the samples, if there are some and the closed form is not exact.
    pub(in crate::plan) fn measure_error(&mut self, request: &Request<'_>) -> Result<()> {
        // An overload, like an error that depends on the input, is correlated from node to node. No sum
        // of variances predicts it.
        let is_unknown = self.accuracy == Accuracy::Approximate || self.error_bounds.is_none();
        let is_loose = self.accuracy == Accuracy::UpperBound && self.quantization > 0.0;
        let Some(rehearsal) = request.rehearsal.as_ref().filter(|_| is_unknown || is_loose) else {
            return Ok(());
        };
        request.watcher.report("trying the samples", 0, 1)?;
        let polynomials = &self.approximation.polynomials;
        let measured = rehearsal.error(&self.program, polynomials, request.importance());
        // The rehearsal computes in `f64`, and so shows only that float's round-off.
        let shown = (f64::EPSILON / request.precision.epsilon).powi(2);
        let quantization = (measured.mse - shown * self.round_off).max(0.0);
        self.standard_error = measured.standard_error;
        if is_unknown {
            self.quantization = quantization;
            self.caveats.push(Caveat::Calibrated);
        } else {
            // The search prefers trials that were lucky, so the figure leans the other way.
            let cautious = quantization + measured.standard_error;
            let share = (cautious / self.quantization).min(1.0);
            self.caveats.push(Caveat::CalibratedBound { share });
        }
        Ok(())
    }

    /// Its cost under the request's tariff. Under a lossless code the samples are encoded, once.
    pub(in crate::plan) fn measure_cost(&mut self, request: &Request<'_>) -> Result<f64> {
        let costs = request.network.costs_of_whole();
        if let (Some(code), Some(rehearsal)) = (&request.code, &request.rehearsal)
            && self.coded_bits.is_none()
        {
            request.watcher.report("trying the samples", 0, 1)?;
            self.coded_bits = Some(rehearsal.coded_bits(&self.program, &**code, &costs));
        }
        Ok(request.tariff.charge(&self.program, &costs, self.coded_bits))
    }
}
