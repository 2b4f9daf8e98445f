use ndarray::{Array2, ArrayRef2};

use super::{Report, Settings, factor_between};
use crate::kernel;
use crate::model::{ClosedForm, Estimate, Measurement, MonteCarlo};
use crate::plan::{Caveat, Prediction};
use crate::propagation::paths::Paths;
use crate::{ErrorModel, Plan, Real};

/// About this many readings are drawn by default.
pub(super) const READINGS: usize = 1 << 22;
/// The most nodes whose messages are driven to their extremes.
pub(super) const STRESSED_NODES: usize = 64;

/// Runs a plan on random signals, and on those that make its messages largest, and holds it to its
/// guarantees and its prediction.
///
/// The prediction is compared with the measurement as far as its caveats allow: both ways if it is
/// exact, from above if it is a bound, and within your [tolerance](Settings::tolerance) otherwise.
/// One that was calibrated on samples says nothing of random signals, and needs [`plan_on`]. The
/// false-alarm rate assumes that the mean of the trials is normal.
pub fn plan<T: Real>(plan: &Plan<T>, settings: Settings) -> Report {
    let mut report = Report::new(settings);
    check_plan(&mut report, plan, settings, "the plan");
    report
}

/// As [`plan`], with your `signals` in place of random ones. Give signals that it was not planned on.
///
/// What the plan only expects of such signals is held to your [tolerance](Settings::tolerance),
/// from above: its [typical error](crate::plan::Prediction::typical_mse), and its
/// [bits](Plan::spent_bits) under a lossless code.
pub fn plan_on<T: Real>(plan: &Plan<T>, signals: &ArrayRef2<T>, settings: Settings) -> Report {
    let mut report = Report::new(settings);
    let trials = trials(plan, settings).next_multiple_of(signals.ncols().max(1));
    let model = MonteCarlo::on(signals).trials(trials).seed(settings.seed);
    let Some(seen) = report.require("runs", model.measure(plan)) else { return report };
    check_guarantees(&mut report, &seen, format_args!("the plan on your signals"));
    check_extremes(&mut report, plan, settings, "the plan");
    check_prediction(&mut report, plan, seen.estimate, settings, "the plan");

    if let Some(expected) = plan.prediction().typical_mse()
        && let Some(seen) = report.require("runs", model.against_ideal().estimate(plan))
    {
        let slack = settings.sampling_error(seen.standard_error);
        let factor = factor_between(seen.mse.max(expected), expected, slack);
        let detail = format_args!("it measures {:.4e} against {expected:.4e}", seen.mse);
        report.record_factor("typical MSE", factor, detail);
    }
    if let Some(frame) = plan.code().and(plan.readings_per_frame())
        && let Some(sizes) = report.require("runs", plan.measure_frames(signals, frame))
    {
        let (seen, expected) = (sizes.payload_bits, plan.spent_bits() as f64);
        let factor = factor_between(seen.max(expected), expected, 0.0);
        report.record_factor(
            "coded bits",
            factor,
            format_args!("it takes {seen:.1} against {expected}"),
        );
    }
    report
}

fn trials<T: Real>(plan: &Plan<T>, settings: Settings) -> usize {
    settings.trials_or((READINGS / plan.node_count().max(1)).clamp(256, 8192))
}

pub(super) fn check_plan<T: Real>(
    report: &mut Report,
    plan: &Plan<T>,
    settings: Settings,
    subject: &str,
) {
    let seen = MonteCarlo::random(trials(plan, settings)).seed(settings.seed).measure(plan);
    let Some(seen) = report.require("runs", seen) else { return };
    check_guarantees(report, &seen, format_args!("{subject} on random signals"));
    check_extremes(report, plan, settings, subject);
    if plan.prediction().caveats().contains(&Caveat::Calibrated) {
        let detail = "it holds for signals like the samples, so use `plan_on`; random ones measure";
        report.record("predicted MSE", seen.estimate.mse, f64::INFINITY, detail);
    } else {
        check_prediction(report, plan, seen.estimate, settings, subject);
    }
}

fn check_prediction<T: Real>(
    report: &mut Report,
    plan: &Plan<T>,
    measured: Estimate,
    settings: Settings,
    subject: &str,
) {
    let Some(closed_form) = report.require("runs", ClosedForm.estimate(plan)) else { return };
    check_mse(report, plan.prediction(), measured, closed_form.standard_error, settings, subject);
}

/// Compares a measurement with a prediction that has this `standard_error`, as its caveats allow.
pub(super) fn check_mse(
    report: &mut Report,
    prediction: &Prediction,
    measured: Estimate,
    standard_error: f64,
    settings: Settings,
    subject: &str,
) {
    let predicted = prediction.mse();
    let slack = settings.sampling_error(measured.standard_error.hypot(standard_error))
        + prediction.round_off_mse();
    let has = |caveat| prediction.caveats().contains(&caveat);
    let detail = format_args!("{subject} measures {:.4e} against {predicted:.4e}", measured.mse);
    if has(Caveat::UnsafeRanges) || has(Caveat::VarianceIsApproximate) {
        report.record_factor(
            "predicted MSE",
            factor_between(measured.mse, predicted, slack),
            detail,
        );
        return;
    }
    let excess = measured.mse - predicted;
    let is_bound = has(Caveat::VarianceIsBound) || has(Caveat::RoundOff);
    let (miss, scale) =
        (if is_bound { excess } else { excess.abs() }, predicted.max(f64::MIN_POSITIVE));
    report.record(
        "predicted MSE",
        miss / scale,
        slack / scale,
        format_args!("{detail}; relative error"),
    );
}

fn check_extremes<T: Real>(report: &mut Report, plan: &Plan<T>, settings: Settings, subject: &str) {
    let seen = MonteCarlo::on(&extreme_signals(plan)).seed(settings.seed).measure(plan);
    if let Some(seen) = report.require("runs", seen) {
        check_guarantees(report, &seen, format_args!("{subject} on extreme signals"));
    }
}

fn check_guarantees(report: &mut Report, seen: &Measurement, case: std::fmt::Arguments<'_>) {
    let allowed = if seen.bound_ratio.is_some() { 0.0 } else { f64::INFINITY };
    report.record("overloads", seen.overloads as f64, allowed, case);
    if let Some(ratio) = seen.bound_ratio {
        report.record(
            "error bound",
            ratio,
            1.0,
            format_args!("the error over its bound, for {case}"),
        );
    }
}

/// For each round and some nodes, the readings at the bounds whose signs make that message largest.
fn extreme_signals<T: Real>(plan: &Plan<T>) -> Array2<T> {
    let (nodes, bounds) = (plan.node_count(), plan.bounds());
    let stressed = (READINGS / (nodes * plan.order()).max(1)).clamp(1, STRESSED_NODES).min(nodes);
    let units = Array2::from_shape_fn((nodes, stressed), |(node, index)| {
        f64::from(node == index * nodes / stressed)
    });
    let (transposed, paths) = (plan.program.shift.to_f64().transposed(), Paths::new(plan.tables()));
    let towards = |path: &Vec<f64>| kernel::apply(&transposed, path, units.view());
    // `[round][input]`.
    let rows: Vec<Vec<_>> =
        paths.from_inputs.iter().map(|paths| paths.iter().map(towards).collect()).collect();
    // Without nodes, one empty signal stands in.
    Array2::from_shape_fn((bounds.len(), (rows.len() * stressed).max(1)), |(row, index)| {
        let weight = rows[index / stressed][row / nodes][[row % nodes, index % stressed]];
        if weight > 0.0 { bounds[row].1 } else { bounds[row].0 }
    })
}
