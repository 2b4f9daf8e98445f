//! Building the stream from the trial that won, with all that its user should be told.

use std::rc::Rc;

use super::guarantees::guarantees;
use super::prior::ENOUGH_SAMPLES;
use super::request::Request;
use super::workshop::Trial;
use crate::model::closed_form::quantization_mse;
use crate::plan::finishing::{ENOUGH_WORTH, round_off_caveat};
use crate::plan::{Caveat, Prediction};
use crate::quantizer::Accuracy;
use crate::stream::weights::Weights;
use crate::{Result, Stream};

pub(super) fn finish(request: &Request<'_>, trial: Trial, budget: u64) -> Result<Stream> {
    let typical = trial.error();
    let Trial { plan, mut fit, window, .. } = trial;
    let plan = Rc::unwrap_or_clone(plan);
    let precision = request.planner.precision;
    precision.round_all(&mut fit.weights);
    precision.round_all(&mut fit.offsets);
    let shift = &plan.program.shift;
    let outputs = request.output_count();
    let weights = Weights::new(shift, window, outputs, fit.weights, fit.offsets);
    let overflow = precision.overflow("the stream's outputs");
    let weights = weights.ok_or(overflow.clone())?;
    let sure = guarantees(&plan, &weights, precision, &request.planner.watcher)?;
    // A bound is at least `ε` times the magnitudes in its output's sum.
    let limit = precision.most * precision.epsilon;
    if !sure.error_bounds.iter().all(|&bound| bound < limit) {
        return Err(overflow);
    }

    // |stream − g| ≤ |stream − p| + |p − g|.
    let worst = (sure.from_polynomials.sqrt() + plan.prediction.approximation.sqrt()).powi(2);
    let per_output = plan.tables().output_count() as f64 / outputs as f64;
    let prediction = Prediction {
        quantization: quantization_mse(&plan.program, &sure.gains) * per_output,
        round_off: sure.round_off,
        approximation: if request.is_learned { f64::INFINITY } else { worst.min(f64::MAX) },
        typical_approximation: None,
        caveats: plan
            .prediction
            .caveats
            .iter()
            .filter(|own| carries_over(own, request))
            .cloned()
            .collect(),
    };
    let mut stream = Stream {
        messages: plan,
        weights,
        loss: request.loss,
        budget,
        prediction,
        gains: sure.gains,
        error_bounds: sure.error_bounds,
    };
    let quantization = calibrate(&mut stream, request)?;
    let prediction = &mut stream.prediction;
    prediction.typical_approximation =
        Some((typical - quantization - prediction.round_off).max(0.0));
    let program = &stream.messages.program;
    let caveat = round_off_caveat(program, prediction.round_off, prediction.mse(), typical);
    prediction.caveats.extend(caveat);
    // Errors whose neighbours in time have the correlation ρ are worth (1 − ρ) / (1 + ρ) independent ones.
    let count = request.samples.ncols();
    let worth = count as f64 * fit.unseen_steps / (2.0 * typical - fit.unseen_steps).max(0.0);
    let radii = program.centring.inputs.iter().map(|bounds| bounds.radius());
    let is_visible = typical > f64::EPSILON * radii.fold(0.0, f64::max).powi(2);
    if count < ENOUGH_SAMPLES || worth < ENOUGH_WORTH && is_visible {
        prediction.caveats.push(Caveat::FewSamples { count });
    }
    Ok(stream.with_seed(request.seed))
}

/// Whether a caveat of the messages' plan is the stream's too.
fn carries_over(caveat: &Caveat, request: &Request<'_>) -> bool {
    match caveat {
        Caveat::VarianceIsBound | Caveat::VarianceIsApproximate | Caveat::Weighted { .. } => true,
        Caveat::SampledApproximation | Caveat::IdealIsApproximate { .. } => !request.is_learned,
        _ => false,
    }
}

/// The quantization error of signals like the samples. Unless the stated one is exact, it is measured.
fn calibrate(stream: &mut Stream, request: &Request<'_>) -> Result<f64> {
    let stated = stream.prediction.quantization;
    let accuracy = stream.prediction.accuracy();
    if accuracy == Accuracy::Exact || stated == 0.0 {
        return Ok(stated);
    }
    let misses =
        stream.run_many(request.samples)?.values - stream.run_unquantized(request.samples)?;
    let measured = stream.mean(&misses.mapv(|miss| miss.powi(2)));
    let prediction = &mut stream.prediction;
    if accuracy == Accuracy::Approximate {
        prediction.quantization = measured;
        prediction.caveats.push(Caveat::Calibrated);
        return Ok(measured);
    }
    prediction.caveats.push(Caveat::CalibratedBound { share: (measured / stated).min(1.0) });
    Ok(measured.min(stated))
}
