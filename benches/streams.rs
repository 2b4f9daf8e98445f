//! How a stream's planning grows with the network, and its whole-network run beside that of the
//! ordinary plan with the same messages. Numbers of nodes after `--` replace the usual ones.
//! `-- smooth` shows instead how planning grows with the samples.

#[allow(dead_code, reason = "the other benchmarks use the rest")]
mod common;

use std::time::Instant;

use anyhow::Result;
use graphquant::graph::Points;
use graphquant::ndarray::{Array2, Axis, s};
use graphquant::node::Link;
use graphquant::{Bounds, Budget, Laplacian, Planner};

use crate::common::{median_time, timed};

const SAMPLES: usize = 200;

fn main() -> Result<()> {
    if std::env::args().any(|argument| argument == "smooth") {
        return smooth_stream();
    }
    let given = std::env::args().skip(1).filter(|argument| argument != "--bench");
    let mut sizes = given.map(|nodes| nodes.parse()).collect::<Result<Vec<usize>, _>>()?;
    if sizes.is_empty() {
        sizes = vec![1_000, 10_000, 100_000];
    }
    println!(
        "| Nodes | Planning | Per node, over the first row's | Peak memory | A run, in plan's runs |"
    );
    let mut first = None;
    for nodes in sizes {
        let laplacian = Laplacian::random_walk(&Points::random(nodes, 1)?.nearest(5)?);
        let samples = common::slow_readings(nodes, SAMPLES);
        let planner = Planner::new(&laplacian, common::filter(), Bounds::symmetric(1.0));
        let planner = planner.samples(&samples).link(Link::IEEE_802_15_4);

        let start = Instant::now();
        let stream = planner.stream(Budget::Total(8 * 24 * nodes as u64))?;
        let seconds = start.elapsed().as_secs_f64();
        let per_node = seconds / nodes as f64;
        let memory = peak_memory().unwrap_or_default();
        let (outputs, streaming) = median_time(|| stream.run_many(&samples));
        outputs?;
        let planned = median_time(|| stream.messages().run_many(&samples)).1;
        let growth = per_node / *first.get_or_insert(per_node);
        println!(
            "| {nodes} | {seconds:.1} s | {growth:.1} | {memory} | {:.1} |",
            streaming / planned
        );
    }
    Ok(())
}

/// A stream on slow waves without noise, which leave its fit nothing to be cautious about.
fn smooth_stream() -> Result<()> {
    const NODES: usize = 50;
    const UNSEEN: usize = 1000;
    let laplacian = Laplacian::random_walk(&Points::random(NODES, 1)?.nearest(5)?);
    let planner = Planner::new(&laplacian, common::filter(), Bounds::symmetric(1.0));
    println!("| Waves | Samples | Time | CPU time | K | Bytes per reading | MSE |");
    // One wave can be predicted from a node's own past, and many cannot.
    for (waves, count) in [(1, 500), (1, 3900), (20, 500), (20, 3900)] {
        let reading = |(node, time): (usize, usize)| {
            let wave = |index: usize| {
                let index = index as f64;
                (0.02 * index.sqrt() * time as f64 + 0.3 * index * index * node as f64).sin()
            };
            (1..=waves).map(wave).sum::<f64>() / waves as f64
        };
        let signals = Array2::from_shape_fn((NODES, count + UNSEEN), reading);
        let (samples, unseen) = signals.view().split_at(Axis(1), count);
        let planner = planner.clone().samples(&samples).link(Link::IEEE_802_15_4);
        let (stream, times) = timed(|| planner.stream(Budget::TargetMse(1e-5)));
        let stream = stream?;
        let errors = stream.run_many(&unseen)?.values - stream.messages().run_ideal(&unseen)?;
        // The first outputs lack the readings before them.
        let errors = errors.slice_move(s![.., 50..]);
        println!(
            "| {waves} | {count} | {times} | {} | {:.2} | {:.3e} |",
            stream.messages().order(),
            stream.bytes_per_reading(),
            errors.pow2().sum() / errors.len() as f64,
        );
    }
    Ok(())
}

/// The most that the process has held so far, where the system says.
fn peak_memory() -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    let kilobytes: f64 = line.split_whitespace().next()?.parse().ok()?;
    Some(format!("{:.0} MB", kilobytes / 1e3))
}
