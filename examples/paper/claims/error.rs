//! Claims about the MSE.

use super::Claim;
use crate::common::markdown::{ratio, scientific};
use crate::common::method::Method::{Optimized, Unbounded, Uniform};
use crate::common::statistics::{extremes, mean};
use crate::study::Study;
use crate::study::curves::Sweep;

/// The budgets that claims are judged at. At 1 bit per message there is nothing to allocate.
pub const BUDGETS: [u8; 5] = [2, 3, 4, 5, 6];

pub fn claims(study: &Study) -> Vec<Claim> {
    let Study { low_pass, uneven, long, tikhonov, heat, random_signals, rain, .. } = study;
    let (low, high) = (low_pass.gain(2), low_pass.gain(6));
    let mut claims = vec![
        bounding_wins("Bounded messages give far less error than unbounded ones", low_pass),
        baseline_figures(low_pass),
        optimizing_wins("Optimized bits beat uniform bits", [low_pass, uneven, long]),
        Claim::new(
            "The gain is greater at low rates",
            low > high,
            format!("{} at 2 bits, {} at 6", ratio(low), ratio(high)),
        ),
        gains_more("The gain is slightly greater at θ = 0.001 than at 2", uneven, low_pass),
        gains_more("The gain is greater at K = 17 than at 9", long, uneven),
        optimizing_wins("Optimized bits win with other filters", tikhonov.iter().chain(heat)),
        smoother_wins("Tikhonov has less error at r = 1 than at 3", tikhonov),
        smoother_wins("Heat has less error at τ = 1 than at 10", heat),
        optimizing_wins("Optimized bits win on uniform random signals", [random_signals]),
    ];
    if let Some(rain) = rain {
        claims.push(bounding_wins("Bounded messages win on rain gauges", rain));
        claims.push(optimizing_wins("Optimized bits win on rain gauges", [rain]));
    }
    claims.push(Claim::unchecked(
        "On Brazilian gauges the baseline's MSE is 93.7 at 60,000 bits and 87.5 at 80,000",
        "We have no copy of those readings".into(),
    ));
    claims
}

/// Holds if every ratio is above `needed`.
fn all_above(
    statement: &'static str,
    needed: f64,
    what: &str,
    ratios: impl IntoIterator<Item = f64>,
) -> Claim {
    let (least, greatest) = extremes(ratios);
    Claim::new(statement, least > needed, format!("{what} {} to {}", ratio(least), ratio(greatest)))
}

fn bounding_wins(statement: &'static str, sweep: &Sweep) -> Claim {
    let ratios = BUDGETS.map(|budget| sweep.mse(Unbounded, budget) / sweep.mse(Uniform, budget));
    all_above(statement, 10.0, "Less by a factor of", ratios)
}

fn optimizing_wins<'a>(
    statement: &'static str,
    sweeps: impl IntoIterator<Item = &'a Sweep>,
) -> Claim {
    let gains = sweeps.into_iter().flat_map(|sweep| BUDGETS.map(|budget| sweep.gain(budget)));
    all_above(statement, 1.0, "Gains of", gains)
}

fn smoother_wins(statement: &'static str, [smooth, sharp]: &[Sweep; 2]) -> Claim {
    let ratios = [Uniform, Optimized]
        .map(|method| BUDGETS.map(|budget| sharp.mse(method, budget) / smooth.mse(method, budget)));
    all_above(statement, 1.0, "Less by a factor of", ratios.concat())
}

fn gains_more(statement: &'static str, more: &Sweep, less: &Sweep) -> Claim {
    let typical = |sweep: &Sweep| mean(BUDGETS.map(|budget| sweep.gain(budget).ln())).exp();
    let [first, second] = [more, less].map(|sweep| ratio(typical(sweep)));
    let evidence = format!("{first} against {second}, as geometric means");
    Claim::positive(statement, more.log_advantage(less, &BUDGETS), evidence)
}

fn baseline_figures(sweep: &Sweep) -> Claim {
    let cheapest = sweep.curve(Unbounded)[0];
    let (bits, mse) = (cheapest.total, scientific(cheapest.measured.mse));
    Claim::unchecked(
        "The baseline's MSE is 0.77, 0.55 and 0.26 at 300, 400 and 600 bits",
        format!("One bit per message already costs {bits:.0} bits, and gives {mse}"),
    )
}
