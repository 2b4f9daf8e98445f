//! What it costs to leave the order and the bits to the planner, in single plans of the order and
//! bits that it finds. An edge list after `--` is measured too.

#[allow(dead_code, reason = "the other benchmarks use the rest")]
mod common;

use anyhow::Result;
use graphquant::io::TextFile;
use graphquant::{Bounds, Budget, Laplacian, Planner, Response};

use crate::common::median_time;

fn main() -> Result<()> {
    let mut networks = vec![("2,000 nodes".to_owned(), common::geometric(2000)?)];
    for path in std::env::args().skip(1).filter(|argument| argument != "--bench") {
        networks.push((path.clone(), TextFile::open(path)?.graph(None)?.get().clone()));
    }
    let filters: [(_, fn() -> Response, _); 3] = [
        ("low-pass", common::filter, 1e-5),
        ("heat(100)", || Response::heat(100.0), 1e-5),
        ("step", || Response::rectangular(..0.5), 1e-2),
    ];
    println!("| Network | Filter | K | One plan | `TargetMse` | `Total` | Refusal |");
    for (network, graph) in &networks {
        let laplacian = Laplacian::<f64>::normalized(graph);
        for (name, filter, target) in filters {
            // A fresh filter each time, since a response keeps its fit.
            let planner = || Planner::new(&laplacian, filter(), Bounds::symmetric(1.0));
            let (found, reaching) = median_time(|| planner().plan(Budget::TargetMse(target)));
            let (order, total) =
                found.map(|plan| (plan.order(), Budget::Total(plan.spent_bits())))?;
            let (_, single) = median_time(|| planner().order(order).plan(total.clone()));
            let (_, spending) = median_time(|| planner().plan(total.clone()));
            let (refused, refusing) = median_time(|| planner().plan(Budget::TargetMse(1e-40)));
            assert!(refused.is_err());
            let [reaching, spending, refusing] =
                [reaching, spending, refusing].map(|time| time / single);
            println!(
                "| {network} | {name} | {order} | {single:.2} s | {reaching:.1} | {spending:.1} | {refusing:.1} |"
            );
        }
    }
    Ok(())
}
