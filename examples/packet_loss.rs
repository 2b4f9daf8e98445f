//! What it costs to give up on lost frames, on your own network and readings.
//!
//! `cargo run --release --example packet_loss --features io -- EDGES.csv SIGNALS.csv`
//!
//! Each link loses each frame independently, and nothing is sent again.

use graphquant::io::{Gaps, TextFile};
use graphquant::ndarray::{Array2, ArrayView2};
use graphquant::node::Node;
use graphquant::scheme::Bounded;
use graphquant::{Bounds, Budget, Graph, Laplacian, Plan, Planner, Response};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> Result<()> {
    let [_, edges, signals] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("give an edge list and a table of readings".into());
    };
    let network = TextFile::open(edges)?.graph(None)?;
    let signals =
        TextFile::open(signals)?.signals(network.ids(), Gaps::FromNeighbours(network.get()))?;
    let readings = signals.values();
    let graph = Graph::from_edges(readings.nrows(), network.get().edges())?;

    let (low, high) =
        readings.fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(x), high.max(x)));
    let (laplacian, filter) = (Laplacian::random_walk(&graph), Response::low_pass(3.0));
    let planner = Planner::new(&laplacian, &filter, Bounds::interval(low, high));
    println!("| Scheme | Loss | MSE | Largest error | Degraded outputs |\n|---|---|---|---|---|");
    for planner in [planner.clone(), planner.clone().scheme(Bounded)] {
        let plan = planner.plan(Budget::PerMessage(4.0))?;
        let exact = plan.run_unquantized(&readings)?;
        for percent in [0, 1, 10] {
            let (outputs, degraded) = run(&plan, readings, percent)?;
            let errors = outputs - &exact;
            let (mse, largest) =
                (errors.pow2().mean().unwrap_or(0.0), errors.abs().fold(0.0, |a, &b| b.max(a)));
            let degraded = 100.0 * degraded as f64 / errors.len() as f64;
            println!(
                "| {} | {percent}% | {mse:.1e} | {largest:.3} | {degraded:.0}% |",
                plan.scheme()
            );
        }
    }
    let change = planner.plan(Budget::PerMessage(4.0))?.run_unquantized(&readings)? - readings;
    println!("\nNot filtering at all has an MSE of {:.1e}.", change.pow2().mean().unwrap_or(0.0));
    Ok(())
}

/// The outputs, one signal per epoch, and how many of them are degraded.
fn run(
    plan: &Plan,
    readings: ArrayView2<'_, f64>,
    loss_percent: u32,
) -> Result<(Array2<f64>, usize)> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let nodes = (0..plan.node_count()).map(|node| Node::new(plan.node(node)?, 1));
    let mut nodes = nodes.collect::<graphquant::Result<Vec<_>>>()?;
    let (mut outputs, mut degraded) = (Array2::zeros(readings.dim()), 0);
    for (readings, mut outputs) in readings.columns().into_iter().zip(outputs.columns_mut()) {
        for (node, &reading) in nodes.iter_mut().zip(readings) {
            node.start(&[reading])?;
        }
        for round in 0..plan.order() {
            for sender in 0..nodes.len() {
                let Some(frame) = nodes[sender].frame(round) else { continue };
                let frame = frame.bytes().to_vec();
                for receiver in nodes[sender].plan().neighbours().collect::<Vec<_>>() {
                    if random.random_ratio(loss_percent, 100) {
                        nodes[receiver].give_up(sender, round)?;
                    } else {
                        nodes[receiver].receive(&frame)?;
                    }
                }
            }
        }
        for (node, value) in nodes.iter().zip(&mut outputs) {
            let output = node.output().ok_or("a node has not finished")?;
            *value = output.values[0];
            degraded += usize::from(output.degraded);
        }
    }
    Ok((outputs, degraded))
}
