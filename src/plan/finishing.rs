//! Building the plan from the draft that won, with all that its user should be told.

use super::assembly::Draft;
use super::request::{Aim, Request};
use super::search::{Outcome, Trial};
use super::signals::Approximations;
use super::{Caveat, Plan, Prediction, Spending};
use crate::program::Program;
use crate::{Error, Real, Result};

/// The share of the error above which round-off makes a prediction approximate.
const VISIBLE_ROUND_OFF: f64 = 0.01;
/// An order is far too low if its polynomial leaves this share of the error of sending nothing,
/// and that is [`DOMINANT`] times the quantization error.
const LARGE_SHARE: f64 = 0.02;
const DOMINANT: f64 = 10.0;
/// A stand-in series matters if it could move the root of the error by this share, and so the error
/// by 1%.
const VISIBLE_GAP: f64 = 0.005;
/// Below this many samples, their spread says too little about how far their mean can be off.
const ENOUGH_SAMPLES: usize = 32;
/// Nor does it if they are so alike that they are worth fewer independent ones than this.
pub(super) const ENOUGH_WORTH: f64 = 20.0;
/// Figures from samples should hold within 1.3 times, which is two standard errors of this share.
const MOST_UNCERTAINTY: f64 = 0.15;

/// The caveat, if `round_off` is a visible part of `mse`. Without messages it is all of that, and
/// matters only beside the error `of_filter`.
pub(super) fn round_off_caveat(
    program: &Program<f64>,
    round_off: f64,
    mse: f64,
    of_filter: f64,
) -> Option<Caveat> {
    let beside = if program.widest() > 0 { 0.0 } else { of_filter };
    (round_off > VISIBLE_ROUND_OFF * (mse + beside)).then_some(Caveat::RoundOff)
}

pub(super) struct Finisher<'a> {
    request: &'a Request<'a>,
    approximations: &'a Approximations<'a>,
}

impl<'a> Finisher<'a> {
    pub(super) fn new(request: &'a Request<'a>, approximations: &'a Approximations<'a>) -> Self {
        Self { request, approximations }
    }

    /// The plan that the user gets.
    pub(super) fn final_plan(&self, Trial { draft, outcome }: Trial<Draft>) -> Result<Plan> {
        let budget = match self.request.aim {
            Aim::Spend(budget) | Aim::Widths(_, budget) => budget,
            Aim::Reach(_) => outcome.cost.ceil() as u64,
        };
        let warnings = self.warnings(&draft, &outcome)?;
        let mut plan = self.plan(draft, budget)?;
        plan.prediction.caveats.extend(warnings);
        // Until here the seed was 0, so that nothing else depends on it.
        Ok(plan.with_seed(self.request.seed))
    }

    /// A plan without the warnings, which an error model can judge.
    pub(super) fn plan(&self, mut draft: Draft, budget: u64) -> Result<Plan> {
        let request = self.request;
        if let (Some(code), Some(rehearsal)) = (&request.code, &request.rehearsal) {
            draft.program.models = rehearsal.models(&draft.program, &**code)?;
            draft.measure_cost(request)?;
        }
        let spending = Spending {
            costs: request.network.costs_of_whole(),
            budget,
            readings_per_frame: request.tariff.framing(),
            coded_bits: draft.coded_bits,
        };
        Ok(Plan {
            prediction: self.prediction(&draft)?,
            spending,
            polynomials: draft.approximation.polynomials.clone(),
            ideals: request.filters.ideals.clone(),
            program: draft.program,
            scheme: draft.scheme,
            gains: draft.gains,
            error_bounds: draft.error_bounds,
        })
    }

    fn prediction(&self, draft: &Draft) -> Result<Prediction> {
        let worst = self.approximations.worst(&draft.approximation)?;
        if !(draft.mse() + worst.mse).is_finite() {
            return Err(Error::Overflow { what: "the squared errors", float: f64::NAME });
        }
        let typical = draft.approximation.typical.map(|typical| typical.mse.min(worst.mse));

        let mut caveats = draft.caveats.clone();
        let of_filter = typical.unwrap_or(worst.mse);
        caveats.extend(round_off_caveat(&draft.program, draft.round_off, draft.mse(), of_filter));
        caveats.extend(self.request.weighted.clone());
        caveats.extend(self.request.is_directed.then_some(Caveat::OneWayLinks));
        if !worst.is_bound {
            caveats.push(Caveat::SampledApproximation);
        }
        Ok(Prediction {
            quantization: draft.quantization,
            round_off: draft.round_off,
            approximation: worst.mse,
            typical_approximation: typical,
            caveats,
        })
    }

    /// The ways in which a plan, correct as it is, may not do what its user hopes.
    fn warnings(&self, draft: &Draft, outcome: &Outcome) -> Result<Vec<Caveat>> {
        let request = self.request;
        let mut caveats = Vec::new();
        // The series filters the anchors too, so the whole reading counts, and not only its deviation.
        let gap = request.filters.gap;
        if gap * request.readings.largest() > VISIBLE_GAP * outcome.error.sqrt() {
            caveats.push(Caveat::IdealIsApproximate { gap });
        }
        if let Some(count) = self.too_few_samples(draft, outcome) {
            caveats.push(Caveat::FewSamples { count });
        }
        let widest = draft.program.widest();
        // Padding can also be why a budget bought no rounds.
        let could_send =
            widest > 0 || matches!(request.aim, Aim::Spend(1..)) && *request.orders.end() > 0;
        if request.tariff.pads_only_the_code() && could_send {
            caveats.push(Caveat::Padding);
        }
        // The rest is about messages.
        if widest == 0 {
            return Ok(caveats);
        }
        if request.is_limited_by_link && widest == *request.widths.end() {
            caveats.push(Caveat::FrameLimitsWidths { bits: widest });
        }
        let silence = self.approximations.error_of_silence()?;
        let of_polynomial = self.approximations.error(&draft.approximation)?.min(outcome.error);
        let rest = outcome.error - of_polynomial;
        let is_far = of_polynomial > (LARGE_SHARE * silence).max(DOMINANT * rest);
        let is_order_given = request.orders.start() == request.orders.end();
        if is_far && is_order_given {
            caveats.push(Caveat::OrderTooLow);
        }
        if outcome.error - draft.round_off > silence {
            caveats.push(Caveat::WorseThanSilence);
        }
        Ok(caveats)
    }

    /// The number of samples, if some figure rests on them and they are too few for it.
    fn too_few_samples(&self, draft: &Draft, outcome: &Outcome) -> Option<usize> {
        let count = self.request.rehearsal.as_ref()?.signal_count();
        let of_polynomial = draft.approximation.typical.map_or(0.0, |own| own.standard_error);
        let standard_error = of_polynomial.hypot(draft.standard_error);
        let is_uncertain = standard_error > MOST_UNCERTAINTY * outcome.error;
        let are_alike = draft.approximation.typical.is_some_and(|own| own.worth < ENOUGH_WORTH);
        (count < ENOUGH_SAMPLES || are_alike || is_uncertain).then_some(count)
    }
}
