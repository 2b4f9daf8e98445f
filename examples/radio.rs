//! What the link protocol costs on measured radio links, and what a dead node does to the others.
//!
//! `cargo run --release --example radio -- LINKS.csv SIGNALS.csv`
//!
//! Each row of the links has two node numbers and the share of packets delivered in each direction.
//! Each row of the signals has an id and a series of readings; node `i` takes row `i`. Plans learn
//! from the first half of the series, and run on the second.

use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use graphquant::code::Predictive;
use graphquant::ndarray::{Array2, ArrayRef2, Axis};
use graphquant::node::Link;
use graphquant::protocol::Simulator;
use graphquant::quantizer::Uniform;
use graphquant::scheme::Tables;
use graphquant::{Bounds, Budget, Graph, Laplacian, Plan, Planner, Response};

const TARGET_MSE: f64 = 1e-2;
const READINGS_PER_FRAME: usize = 32;
const PERIOD: Duration = Duration::from_secs(60);
const SEEDS: u64 = 5;

struct Testbed {
    links: Vec<(usize, usize, f64, f64)>,
    graph: Graph,
    laplacian: Laplacian,
    bounds: Bounds,
    samples: Array2<f64>,
    signals: Array2<f64>,
}

fn main() -> Result<()> {
    let [_, links, signals] = &std::env::args().collect::<Vec<_>>()[..] else {
        bail!("give a list of links and a table of readings");
    };
    let testbed = Testbed::read(links, signals)?;
    println!(
        "| Readings per frame | Plan | Rounds | MSE | Bytes without loss | Bytes | Transmissions per frame | Mean latency | Longest |"
    );
    println!("|---|---|---|---|---|---|---|---|---|");
    let (coded, plain) = (testbed.coded_plan(READINGS_PER_FRAME)?, testbed.plain_plan()?);
    testbed.print_costs("coded", &coded, READINGS_PER_FRAME)?;
    testbed.print_costs("plain", &plain, READINGS_PER_FRAME)?;
    testbed.print_costs("coded", &testbed.coded_plan(1)?, 1)?;
    testbed.print_costs("plain", &plain, 1)?;
    testbed.print_other_radios(&coded)?;
    testbed.print_deaths(&coded)
}

fn filter() -> Response {
    Response::low_pass(3.0)
}

fn mse(left: &ArrayRef2<f64>, right: &ArrayRef2<f64>) -> f64 {
    (left - right).pow2().mean().unwrap_or(0.0)
}

impl Testbed {
    fn read(links: &str, signals: &str) -> Result<Self> {
        let open = |path| csv::Reader::from_path(path).with_context(|| format!("reading {path}"));
        let links: Vec<(usize, usize, f64, f64)> =
            open(links)?.deserialize().collect::<Result<_, _>>()?;
        let nodes = links.iter().map(|link| link.0.max(link.1)).max().context("no links")? + 1;
        let rows: Vec<(String, Vec<f64>)> =
            open(signals)?.deserialize().take(nodes).collect::<Result<_, _>>()?;
        ensure!(rows.len() == nodes, "the table needs a row for each of {nodes} nodes");
        let half = rows[0].1.len() / 2 / READINGS_PER_FRAME * READINGS_PER_FRAME;
        ensure!(half > READINGS_PER_FRAME, "each row needs {} readings", 4 * READINGS_PER_FRAME);
        let part =
            |first| Array2::from_shape_fn((nodes, half), |(row, at)| rows[row].1[first + at]);
        let readings = || rows.iter().flat_map(|row| row.1.iter().copied());
        let (low, high) =
            (readings().fold(f64::MAX, f64::min), readings().fold(f64::MIN, f64::max));
        let graph = Graph::from_edges(nodes, links.iter().map(|link| (link.0, link.1, 1.0)))?;
        let (laplacian, bounds) = (Laplacian::random_walk(&graph), Bounds::interval(low, high));
        Ok(Self { links, graph, laplacian, bounds, samples: part(0), signals: part(half) })
    }

    fn planner(&self) -> Planner<'_, f64> {
        Planner::new(&self.laplacian, filter(), self.bounds.clone()).link(Link::IEEE_802_15_4)
    }

    fn coded_plan(&self, readings_per_frame: usize) -> Result<Plan> {
        let planner = self.planner().samples(&self.samples).code(Predictive);
        Ok(planner.readings_per_frame(readings_per_frame).plan(Budget::TargetMse(TARGET_MSE))?)
    }

    /// Centred Chebyshev filtering with 16-bit messages, in the fewest rounds that meet the target.
    fn plain_plan(&self) -> Result<Plan> {
        for order in 1..=30 {
            let planner = self.planner().order(order).quantizer(Uniform);
            let widths = Budget::Fixed(Array2::from_elem((order, self.graph.node_count()), 16));
            let series = planner.plan(widths.clone())?.polynomial().coefficients().to_vec();
            // T[k] = 2·S·T[k−1] − T[k−2], and no feedback.
            let scale = (0..=order).map(|k| if k < 2 { 1.0 } else { 2.0 });
            let older = (0..=order).map(|k| (0..k).map(|j| f64::from(j + 2 == k)).collect());
            let feedback = (0..=order).map(|k| vec![0.0; k]);
            let tables = Tables::new(scale.collect(), older.collect(), feedback.collect(), series)?;
            let plan = planner.scheme(tables).plan(widths)?;
            if self.error(&plan)? <= TARGET_MSE {
                return Ok(plan);
            }
        }
        bail!("plain filtering misses the target")
    }

    fn error(&self, plan: &Plan) -> Result<f64> {
        Ok(mse(&plan.run_many(&self.signals)?.values, &plan.run_ideal(&self.signals)?))
    }

    fn simulator<'a>(&self, plan: &'a Plan, readings_per_frame: usize) -> Simulator<'a> {
        let simulator = Simulator::new(plan, readings_per_frame).period(PERIOD);
        self.links.iter().fold(simulator, |simulator, &(one, other, forward, back)| {
            simulator.link_loss(one, other, 1.0 - forward).link_loss(other, one, 1.0 - back)
        })
    }

    /// Cells for the bytes, transmissions and latencies over several seeds, and the inexact outputs.
    fn measure(&self, simulator: &Simulator<'_>) -> Result<(String, usize)> {
        let (mut bytes, mut transmissions, mut inexact) = (0.0, 0.0, 0);
        let (mut mean, mut longest) = (Duration::ZERO, Duration::ZERO);
        for seed in 0..SEEDS {
            let outcome = simulator.clone().seed(seed).run(&self.signals)?;
            ensure!(outcome.wrong == 0, "an output is wrong and not marked");
            inexact += outcome.degraded + outcome.missing;
            bytes += outcome.bytes_per_epoch / SEEDS as f64;
            transmissions += outcome.transmissions_per_frame / SEEDS as f64;
            mean += outcome.mean_latency / SEEDS as u32;
            longest = longest.max(outcome.longest_latency);
        }
        let (mean, longest) = (mean.as_millis(), longest.as_millis());
        Ok((format!("{bytes:.0} | {transmissions:.2} | {mean} ms | {longest} ms"), inexact))
    }

    fn print_costs(&self, name: &str, plan: &Plan, readings_per_frame: usize) -> Result<()> {
        let (cells, inexact) = self.measure(&self.simulator(plan, readings_per_frame))?;
        ensure!(inexact == 0, "{inexact} outputs are not exact");
        let lossless = plan.measure_frames(&self.signals, readings_per_frame)?.bytes_per_epoch;
        let (rounds, error) = (plan.order(), self.error(plan)?);
        println!(
            "| {readings_per_frame} | {name} | {rounds} | {error:.1e} | {lossless:.0} | {cells} |"
        );
        Ok(())
    }

    fn print_other_radios(&self, plan: &Plan) -> Result<()> {
        println!(
            "\n| Radio | Bytes | Transmissions per frame | Mean latency | Longest | Inexact outputs |"
        );
        println!("|---|---|---|---|---|---|");
        let measured = self.simulator(plan, READINGS_PER_FRAME);
        let even = |loss| Simulator::new(plan, READINGS_PER_FRAME).period(PERIOD).loss(loss);
        for (name, simulator) in [
            ("No loss", even(0.0)),
            ("1% loss", even(0.01)),
            ("10% loss", even(0.1)),
            ("30% loss", even(0.3)),
            ("Measured, epochs back to back", measured.clone().period(Duration::ZERO)),
            ("Measured, in bursts of 4", measured.bursts(4.0)),
        ] {
            let (cells, inexact) = self.measure(&simulator)?;
            println!("| {name} | {cells} | {inexact} |");
        }
        Ok(())
    }

    /// Kills each node in turn, and compares the later epochs with the ideal filter on the rest.
    fn print_deaths(&self, plan: &Plan) -> Result<()> {
        // For each distance: the squared errors, their number, the largest error, and how many were marked.
        let mut tallies = vec![(0.0, 0.0, 0.0_f64, 0.0); plan.order() + 2];
        let nodes = self.graph.node_count();
        for dead in 0..nodes {
            let simulator = self.simulator(plan, READINGS_PER_FRAME).death(dead, 0, 0);
            let outcome = simulator.run(&self.signals)?;
            let edges = self.graph.edges().filter(|edge| edge.0 != dead && edge.1 != dead);
            let survivors: Laplacian = Laplacian::random_walk(&Graph::from_edges(nodes, edges)?);
            let ideal = plan.ideal().apply(&survivors, &self.signals)?;
            let hops = self.hops_from(dead, plan.order() + 1);
            let errors = &outcome.values - &ideal;
            for (node, errors) in errors.axis_iter(Axis(0)).enumerate().filter(|row| row.0 != dead)
            {
                let tally = &mut tallies[hops[node]];
                for (time, error) in errors.iter().enumerate().skip(READINGS_PER_FRAME) {
                    tally.0 += error * error;
                    tally.1 += 1.0;
                    tally.2 = tally.2.max(error.abs());
                    tally.3 += f64::from(!outcome.is_exact[[node, time / READINGS_PER_FRAME]]);
                }
            }
        }
        println!(
            "\n| Hops from the dead node | MSE | Largest error | Degraded outputs |\n|---|---|---|---|"
        );
        for (hops, &(squares, count, largest, marked)) in tallies.iter().enumerate().skip(1) {
            let more = if hops > plan.order() { " or more" } else { "" };
            let (mse, marked) = (squares / count, 100.0 * marked / count);
            println!("| {hops}{more} | {mse:.1e} | {largest:.2} | {marked:.0}% |");
        }
        let change = mse(&plan.run_ideal(&self.signals)?, &self.signals);
        println!("\nNot filtering at all has an MSE of {change:.1e}.");
        Ok(())
    }

    /// Each node's distance from `source`, up to `most`.
    fn hops_from(&self, source: usize, most: usize) -> Vec<usize> {
        let mut hops = vec![most; self.graph.node_count()];
        hops[source] = 0;
        for _ in 0..most {
            for (one, other, _) in self.graph.edges() {
                hops[one] = hops[one].min(hops[other] + 1);
                hops[other] = hops[other].min(hops[one] + 1);
            }
        }
        hops
    }
}
