//! The trained quantizer against the untrained ones, on snapshots that it has not seen.

use anyhow::Result;
use graphquant::model::MonteCarlo;
use graphquant::ndarray::ArrayView2;
use graphquant::plan::Ranges;
use graphquant::quantizer::{Dithered, Uniform};
use graphquant::scheme::{Bounded, Shaped};
use graphquant::{Budget, Plan, Planner};

use crate::Sources;
use crate::common::case::Case;
use crate::common::markdown::{Table, ratio, scientific};
use crate::common::setup::Setup;

type Configure = fn(Planner<'_>) -> Planner<'_>;

const SCHEMES: [(&str, Configure); 2] = [
    ("bounded, paper's ranges", |planner| planner.scheme(Bounded).ranges(Ranges::Paper)),
    ("shaped", |planner| planner.scheme(Shaped)),
];

pub fn table(sources: &Sources) -> Result<Table> {
    let header =
        ["Network", "Scheme", "Bits", "Uniform", "Dithered", "Lloyd-Max", "Gain", "Gain if seen"];
    let mut table = Table::new("lloyd-max", header);
    for source in [&sources.metr_la, &sources.molene] {
        let Some(case) = source.cases.first() else { continue };
        for (scheme, configure) in SCHEMES {
            for bits in [2.0, 3.0, 4.0] {
                let labels = [source.name.clone(), scheme.into(), bits.to_string()];
                table.push(labels.into_iter().chain(compare(case, configure, bits)?));
            }
        }
    }
    Ok(table)
}

/// The three errors on the second half, then the trained quantizer's gain over the better of the
/// other two: on the second half, and on the first, which it was trained on.
fn compare(case: &Case, configure: Configure, bits: f64) -> Result<Vec<String>> {
    let (seen, unseen) = case.halves();
    let budget = Budget::PerMessage(bits);
    let plans = Setup::LOW_PASS.with_planner(case, |planner| {
        let planner = configure(planner).order(Setup::LOW_PASS.order);
        Ok([
            planner.clone().quantizer(Uniform).plan(budget.clone())?,
            planner.clone().quantizer(Dithered).plan(budget.clone())?,
            planner.plan_trained(budget, &seen)?,
        ])
    })?;
    let (seen, unseen) = (errors(&plans, seen)?, errors(&plans, unseen)?);
    let gain = |[uniform, dithered, trained]: [f64; 3]| ratio(uniform.min(dithered) / trained);
    Ok(unseen.map(scientific).into_iter().chain([gain(unseen), gain(seen)]).collect())
}

fn errors(plans: &[Plan; 3], signals: ArrayView2<'_, f64>) -> Result<[f64; 3]> {
    let [first, second, third] =
        plans.each_ref().map(|plan| MonteCarlo::on(&signals).measure(plan));
    Ok([first?, second?, third?].map(|measured| measured.estimate.mse))
}
