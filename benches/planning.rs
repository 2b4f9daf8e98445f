//! Planning time and memory for one network, which follows `--`:
//! `geometric NODES`, `attachment NODES`, `isolated NODES` or `file EDGE_LIST`. A process for each
//! keeps peaks apart.
//!
//! A further number plans for that many separate copies of the network. They have the same best plan
//! as one, so their MSE shows what the methods for large graphs give up.

mod common;

use anyhow::{Result, bail};
use graphquant::io::TextFile;
use graphquant::{Bounds, Budget, Graph, Laplacian, Planner};

use crate::common::{Baseline, ORDER, median_time};

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|a| a != "--bench").collect();
    let graph = match &arguments.iter().take(2).map(String::as_str).collect::<Vec<_>>()[..] {
        [] => common::geometric(100_000)?,
        ["geometric", nodes] => common::geometric(nodes.parse()?)?,
        ["attachment", nodes] => Graph::preferential_attachment(nodes.parse()?, 5, 1)?,
        ["isolated", nodes] => Graph::from_edges(nodes.parse()?, [(0, 1, 1.0)])?,
        ["file", path] => TextFile::open(path)?.graph(None)?.get().clone(),
        _ => bail!(
            "expected `geometric NODES`, `attachment NODES`, `isolated NODES` or `file EDGE_LIST`"
        ),
    };
    let graph = match arguments.get(2) {
        Some(count) => copies(&graph, count.parse()?)?,
        None => graph,
    };
    let (laplacian, filter) = (Laplacian::<f64>::normalized(&graph), common::filter());
    let planner = Planner::new(&laplacian, &filter, Bounds::symmetric(1.0)).order(ORDER);
    let (plan, planning) = median_time(|| planner.plan(Budget::PerMessage(4.0)));
    let (plan, peak) = (plan?, peak_memory());

    let baseline = Baseline::new(&laplacian)?;
    let signal = common::readings::<f64>(baseline.shift.rows(), 1).column(0).to_owned();
    let (_, theirs) = median_time(|| baseline.run(&signal));
    let readings = signal.to_vec();
    let (_, ours) = median_time(|| plan.run(&readings));

    println!("{} nodes, {} edges", graph.node_count(), graph.edge_count());
    println!("planning: {planning:.4} s; peak memory: {}", peak.as_deref().unwrap_or("unknown"));
    println!(
        "that is {:.0} baseline runs, or {:.0} of its own",
        planning / theirs,
        planning / ours
    );
    println!("scheme: {}; predicted MSE: {:.3e}", plan.scheme(), plan.prediction().mse());
    plan.prediction().caveats().iter().for_each(|caveat| println!("caveat: {caveat}"));
    Ok(())
}

fn copies(graph: &Graph, count: usize) -> graphquant::Result<Graph> {
    let firsts = (0..count).map(|copy| copy * graph.node_count());
    let edges = firsts.flat_map(|first| {
        graph.edges().map(move |(from, to, weight)| (first + from, first + to, weight))
    });
    Graph::from_edges(count * graph.node_count(), edges)
}

/// Linux only.
fn peak_memory() -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.trim().to_owned())
}
