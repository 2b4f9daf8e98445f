//! Claims about ranges, the error model and the budget.

use anyhow::Result;
use graphquant::Graph;
use graphquant::ndarray::Array2;

use super::{Claim, percent};
use crate::common::case::Case;
use crate::common::markdown::ratio;
use crate::common::method::Method::{Optimized, Uniform};
use crate::common::setup::Setup;
use crate::common::statistics::{extremes, mean};
use crate::study::Study;
use crate::study::curves::Sweep;

pub fn claims(study: &Study) -> Result<Vec<Claim>> {
    let [printed, corrected] = formulas()?;
    Ok(vec![range(study), white_noise(&study.low_pass), budget(study), printed, corrected])
}

fn range(study: &Study) -> Claim {
    let largest = study.allocations.iter().map(|network| network.largest_message);
    // The slack is for the last bit of a 32-bit message.
    let share = mean(largest.clone().map(|largest| f64::from(largest > 1.0 + 1e-6)));
    let evidence = format!(
        "Unquantized messages exceed it in {} of the networks, by up to {}",
        percent(share),
        percent(extremes(largest).1 - 1.0)
    );
    Claim::new("Bounded messages stay within `‖f‖∞`", share == 0.0, evidence)
}

fn white_noise(sweep: &Sweep) -> Claim {
    let points = sweep.curve(Optimized).iter().filter(|point| point.budget % 2 == 0);
    let ratios: Vec<_> =
        points.map(|point| (point.budget, point.measured.mse / point.predicted)).collect();
    let listed: Vec<_> =
        ratios.iter().map(|&(bits, over)| format!("{} at {bits} bits", ratio(over))).collect();
    Claim::new(
        "The white-noise model gives the MSE at high rates",
        ratios.last().is_some_and(|(_, over)| (0.5..2.0).contains(over)),
        format!("Measured over predicted, with optimized bits: {}", listed.join(", ")),
    )
}

fn budget(study: &Study) -> Claim {
    let points = &study.low_pass.curve(Optimized)[1..];
    let (least, greatest) = extremes(points.iter().map(|point| point.overspending));
    let (_, worst) =
        extremes(points.iter().map(|point| point.most_spent / f64::from(point.budget)));
    let evidence = format!(
        "From 2 bits up, {} to {} of the networks overspend, by up to {}. Heat at τ = 1 spends {:.1} bits for a budget of 2",
        percent(least),
        percent(greatest),
        percent(worst - 1.0),
        study.heat[0].point(Optimized, 2).map_or(f64::NAN, |point| point.spent)
    );
    Claim::new("The allocation keeps to the budget", greatest == 0.0, evidence)
}

/// Evaluates the formula for `H_0` on two linked nodes, where `L − I` has eigenvalues ±1.
fn formulas() -> Result<[Claim; 2]> {
    let pair = Case::scaled(Graph::from_edges(2, [(0, 1, 1.0)])?, Array2::ones((2, 1)), 0);
    let plan = Setup::LOW_PASS.plan(&pair, Uniform, 4.0)?;
    let (alpha, actual) = (plan.polynomial().to_powers(), plan.gains()[[0, 0]]);
    let claim = |statement, index: fn(usize) -> usize| {
        // At k = 0 the inner sum of binomials is (1 + s)^i − 1.
        let h = |s: f64| -> f64 {
            (1..alpha.len()).map(|i| alpha[index(i)] * ((1.0 + s).powi(i as i32) - 1.0)).sum()
        };
        let gain = mean([-1.0, 1.0].map(|s| h(s).powi(2)));
        let evidence = format!(
            "On two linked nodes it gives `F_0` = {gain:.3e}; the true value is {actual:.3e}"
        );
        Claim::new(statement, (gain / actual - 1.0).abs() < 1e-9, evidence)
    };
    Ok([
        claim("`H_k` as printed, with `α_{k+1}`", |_| 1),
        claim("`F_k[n]` as printed, with `α_{k+i}`", |i| i),
    ])
}
