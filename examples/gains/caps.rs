//! What it costs in error to limit the busiest node's spending.

use anyhow::Result;
use graphquant::allocator::Capped;
use graphquant::ndarray::{Array1, Axis};
use graphquant::plan::Cost;
use graphquant::{Budget, Laplacian, Plan, Planner, Response};

use crate::Sources;
use crate::common::markdown::{Table, ratio};

const FACTORS: [f64; 3] = [1.5, 1.25, 1.0];

pub fn table(sources: &Sources) -> Result<Table> {
    let caps = FACTORS.map(|factor| format!("MSE with a cap of {factor}"));
    let header = ["Network", "Cost", "Busiest node, without a cap"].map(String::from);
    let mut table = Table::new("caps", header.into_iter().chain(caps));
    for source in [&sources.molene, &sources.metr_la] {
        let Some(case) = source.cases.first() else { continue };
        let laplacian = Laplacian::random_walk(&case.graph);
        for (name, cost) in [("per neighbour", Cost::Neighbours), ("broadcast", Cost::Broadcast)] {
            let planner = Planner::new(&laplacian, Response::low_pass(3.0), case.bounds.clone());
            let (planner, budget) = (planner.order(5).cost(cost), Budget::PerMessage(6.0));
            let free = planner.plan(budget.clone())?;
            let mut row = vec![source.name.clone(), name.into(), format!("{:.2}", busiest(&free))];
            for factor in FACTORS {
                let capped = planner
                    .clone()
                    .allocator(Capped::times_the_mean(factor))
                    .plan(budget.clone())?;
                row.push(ratio(capped.prediction().mse() / free.prediction().mse()));
            }
            table.push(row);
        }
    }
    Ok(table)
}

/// The most that a node spends, over the mean of those that send.
fn busiest(plan: &Plan) -> f64 {
    let spending = plan.bits().mapv(u32::from).sum_axis(Axis(0)) * Array1::from(plan.costs());
    let senders = spending.iter().filter(|&&bits| bits > 0).count() as f64;
    f64::from(spending.iter().copied().max().unwrap_or(0)) * senders / f64::from(spending.sum())
}
