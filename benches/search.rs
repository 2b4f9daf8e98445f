//! What it costs to leave the order and the bits to the planner, in single plans of the order and
//! bits that it finds. A refusal is measured in single plans for the least error that it names.
//! An edge list after `--` is measured too.
//!
//! `-- refusal` and `-- coded EDGE_LIST SIGNALS TARGET_MSE` each time one long wait instead.

#[allow(dead_code, reason = "the other benchmarks use the rest")]
mod common;
mod waits;

use anyhow::{Result, bail};
use graphquant::io::TextFile;
use graphquant::{Bounds, Budget, Error, Laplacian, Plan, Planner, Response};

use crate::common::median_time;

fn main() -> Result<()> {
    let arguments = Vec::from_iter(std::env::args().skip(1).filter(|own| own != "--bench"));
    match Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        ["refusal"] => waits::refusal(),
        ["coded", edges, signals, target] => waits::coded(edges, signals, target.parse()?),
        _ => searches(&arguments),
    }
}

fn searches(edge_lists: &[String]) -> Result<()> {
    let mut networks = vec![("2,000 nodes".to_owned(), common::geometric(2000)?)];
    for path in edge_lists {
        networks.push((path.clone(), TextFile::open(path)?.graph(None)?.get().clone()));
    }
    let filters: [(_, fn() -> Response, _); 3] = [
        ("low-pass", common::filter, 1e-5),
        ("heat(100)", || Response::heat(100.0), 1e-5),
        ("step", || Response::rectangular(..0.5), 5e-3),
    ];
    println!(
        "| Network | Filter | K | One plan | `TargetMse` | `Total` | Refusal | Its K | In its plans |"
    );
    for (network, graph) in &networks {
        let laplacian = Laplacian::<f64>::normalized(graph);
        for (name, filter, target) in filters {
            // A fresh filter each time, since a response keeps its fit.
            let for_worst = || Planner::new(&laplacian, filter(), Bounds::symmetric(1.0));
            // For the worst signal no polynomial follows a step closely, and any useful target is refused.
            let planner =
                || if name == "step" { for_worst().typical_signals() } else { for_worst() };
            let single_plan = |found: &Plan| {
                let total = Budget::Total(found.spent_bits());
                median_time(|| planner().order(found.order()).plan(total.clone())).1
            };
            let (refused, refusing) = median_time(|| for_worst().plan(Budget::TargetMse(1e-40)));
            let Err(Error::TargetUnreachable { reachable, .. }) = refused else {
                bail!("a target of 1e-40 was not refused")
            };
            let (found, reaching) = median_time(|| planner().plan(Budget::TargetMse(target)));
            let found = found?;
            let (_, spending) = median_time(|| planner().plan(Budget::Total(found.spent_bits())));
            let finest = for_worst().plan(Budget::TargetMse(1.01 * reachable))?;
            let single = single_plan(&found);
            println!(
                "| {network} | {name} | {} | {single:.2} s | {:.1} | {:.1} | {refusing:.1} s | {} | {:.1} |",
                found.order(),
                reaching / single,
                spending / single,
                finest.order(),
                refusing / single_plan(&finest),
            );
        }
    }
    Ok(())
}
