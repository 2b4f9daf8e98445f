use ndarray::Array2;

use super::{Report, Settings};
use crate::kernel;
use crate::model::{ClosedForm, Measurement, MonteCarlo};
use crate::plan::Caveat;
use crate::recurrence::paths::Paths;
use crate::{ErrorModel, Plan, Real};

/// About this many readings are drawn by default.
const READINGS: usize = 1 << 22;
/// The most nodes whose messages are driven to their extremes.
const STRESSED_NODES: usize = 64;

/// Runs a plan on random signals, and on those that make its messages largest, and holds it to its
/// guarantees and its prediction.
///
/// The prediction is compared with the measurement as far as its caveats allow: both ways if it is
/// exact, from above if it is a bound, and without a limit otherwise. The false-alarm rate assumes
/// that the mean of the trials is normal.
pub fn plan<T: Real>(plan: &Plan<T>, settings: Settings) -> Report {
    let mut report = Report::new(settings);
    check_plan(&mut report, plan, settings, "the plan");
    report
}

pub(super) fn check_plan<T: Real>(
    report: &mut Report,
    plan: &Plan<T>,
    settings: Settings,
    subject: &str,
) {
    let trials = settings.trials_or((READINGS / plan.node_count().max(1)).clamp(256, 8192));
    let typical = MonteCarlo::random(trials).seed(settings.seed).measure(plan);
    let Some(typical) = report.require("runs", typical) else { return };
    check_guarantees(report, &typical, format_args!("{subject} on random signals"));
    let extremes = extreme_signals(plan);
    if let Some(extreme) =
        report.require("runs", MonteCarlo::on(&extremes).seed(settings.seed).measure(plan))
    {
        check_guarantees(report, &extreme, format_args!("{subject} on extreme signals"));
    }

    let Some(predicted) = report.require("runs", ClosedForm.estimate(plan)) else { return };
    let measured = typical.estimate;
    let sampling = (2.0 * settings.tail_exponent()).sqrt()
        * measured.standard_error.hypot(predicted.standard_error);
    let (mut excess, mut limit) =
        ((measured.mse - predicted.mse).abs(), sampling + plan.prediction().round_off_mse());
    for caveat in plan.prediction().caveats() {
        match caveat {
            Caveat::VarianceIsBound | Caveat::RoundOff => excess = measured.mse - predicted.mse,
            Caveat::UnsafeRanges | Caveat::VarianceIsApproximate => limit = f64::INFINITY,
            _ => {}
        }
    }
    let scale = predicted.mse.max(f64::MIN_POSITIVE);
    let detail = format_args!(
        "{subject} measures {:.4e} against {:.4e}; relative error",
        measured.mse, predicted.mse
    );
    report.record("predicted MSE", excess / scale, limit / scale, detail);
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
    let (transposed, paths) = (plan.shift.to_f64().transposed(), Paths::new(plan.tables()));
    let rows: Vec<_> = paths
        .to_round
        .iter()
        .map(|paths| kernel::apply(&transposed, &paths[0], units.view()))
        .collect();
    // Without nodes, one empty signal stands in.
    Array2::from_shape_fn((nodes, (rows.len() * stressed).max(1)), |(node, index)| {
        let (low, high) = bounds[node];
        if rows[index / stressed][[node, index % stressed]] > 0.0 { high } else { low }
    })
}
