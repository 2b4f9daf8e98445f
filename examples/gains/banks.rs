//! One exchange for a whole bank, against a plan for each of its filters.

use anyhow::Result;
use graphquant::code::Predictive;
use graphquant::filter::Bank;
use graphquant::{Budget, Laplacian, Planner};

use crate::Sources;
use crate::common::map_all;
use crate::common::markdown::{Table, ratio};
use crate::common::statistics::extremes;

/// Targets as shares of the squared half-width of the bounds, and whether the plans are coded.
const CASES: [(f64, bool); 4] = [(1e-2, false), (1e-3, false), (1e-4, false), (1e-4, true)];

pub fn table(sources: &Sources) -> Result<Table> {
    let banks = [
        ("4 heat kernels", Bank::heat([2.0, 5.0, 10.0, 20.0])),
        ("6 Mexican hats", Bank::mexican_hat(6)?),
        ("6 itersines", Bank::itersine(6)?),
    ];
    let cases =
        CASES.map(|(share, coded)| format!("{share:e}{}", if coded { ", coded" } else { "" }));
    let mut table = Table::new("banks", ["Network".into(), "Bank".into()].into_iter().chain(cases));
    for source in [&sources.molene, &sources.metr_la] {
        let Some(case) = source.cases.first() else { continue };
        let (laplacian, (train, test)) = (Laplacian::random_walk(&case.graph), case.halves());
        let (low, high) = extremes(case.signals.iter().copied());
        for (name, bank) in &banks {
            let cells = map_all(&CASES, |&(share, coded)| {
                let bits = |filters: &[_]| {
                    let planner = Planner::analysis(&laplacian, filters, case.bounds.clone());
                    let planner =
                        if coded { planner.samples(&train).code(Predictive) } else { planner };
                    let plan =
                        planner.plan(Budget::TargetMse(share * (high - low).powi(2) / 4.0))?;
                    anyhow::Ok(
                        plan.measure_frames(&test, 32)?.payload_bits
                            / (2 * plan.edge_count()) as f64,
                    )
                };
                let together = bits(bank.responses())?;
                let apart = bank.responses().chunks(1).map(bits).sum::<Result<f64>>()?;
                Ok(format!("{} ({together:.0} bits)", ratio(apart / together)))
            })?;
            table.push([source.name.clone(), name.to_string()].into_iter().chain(cells));
        }
    }
    Ok(table)
}
