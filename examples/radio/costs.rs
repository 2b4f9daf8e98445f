//! Bytes, latency and energy: by method, by round trip and by condition.

use std::time::Duration;

use anyhow::{Result, ensure};
use graphquant::ndarray::{Array2, ArrayView2, s};
use graphquant::protocol::{Radio, Schedule, Simulator};
use graphquant::{Bounds, Budget, Graph, Laplacian, Plan, Planner, Response};

use crate::common::map_all;
use crate::common::markdown::{Table, ratio, scientific};
use crate::common::statistics::{extremes, mean};
use crate::testbed::{FRAME, LINK, PERIOD, Testbed};
use crate::tree;

pub const RADIO: Radio = Radio::NRF52840;
/// The epochs that each run takes, so that all take about as long.
const EPOCHS: usize = 9;
const SEEDS: u64 = 10;
/// A missed frame is rare in slots, and marks many outputs at once, so their share needs more runs.
const SEEDS_IN_SLOTS: u64 = 100;

/// Per node and epoch, over several seeds.
pub struct Cost {
    pub bytes: f64,
    pub transmissions: f64,
    /// In seconds.
    pub mean_latency: f64,
    pub longest_latency: f64,
    /// Each node's. Empty without a radio.
    pub millijoules: Vec<f64>,
    pub exact_share: f64,
}

impl Cost {
    fn measure(
        simulator: &Simulator<'_>,
        signals: ArrayView2<'_, f64>,
        seeds: u64,
    ) -> Result<Self> {
        let seeds: Vec<u64> = (0..seeds).collect();
        let runs = map_all(&seeds, |&seed| Ok(simulator.clone().seed(seed).run(&signals)?))?;
        ensure!(runs.iter().all(|run| run.wrong == 0), "an output is wrong and not marked");
        let energy = |node: usize| mean(runs.iter().map(|run| run.millijoules_per_epoch[node]));
        Ok(Self {
            bytes: mean(runs.iter().map(|run| run.bytes_per_epoch)),
            transmissions: mean(runs.iter().map(|run| run.transmissions_per_frame)),
            mean_latency: mean(runs.iter().map(|run| run.mean_latency.as_secs_f64())),
            longest_latency: extremes(runs.iter().map(|run| run.longest_latency.as_secs_f64())).1,
            millijoules: (0..runs[0].millijoules_per_epoch.len()).map(energy).collect(),
            exact_share: mean(runs.iter().flat_map(|run| &run.is_exact).map(|&each| each.into())),
        })
    }

    fn exact(&self) -> String {
        format!("{:.1}%", 100.0 * self.exact_share)
    }
}

fn first_epochs(testbed: &Testbed, frame: usize) -> ArrayView2<'_, f64> {
    let signals = testbed.signals();
    signals.slice_move(s![.., ..signals.ncols().min(EPOCHS * frame)])
}

pub fn in_slots(testbed: &Testbed, plan: &Plan, frame: usize) -> Result<Cost> {
    let schedule = Schedule::new(plan, frame, RADIO, PERIOD, &[])?;
    let simulator = testbed.simulator(plan, frame).radio(RADIO).schedule(&schedule);
    let simulator = simulator.drift(40.0, Duration::from_secs(10));
    Cost::measure(&simulator, first_epochs(testbed, frame), SEEDS_IN_SLOTS)
}

fn with_csma(testbed: &Testbed, plan: &Plan, frame: usize) -> Result<Cost> {
    Cost::measure(&testbed.simulator(plan, frame).radio(RADIO), first_epochs(testbed, frame), SEEDS)
}

pub fn methods(testbeds: &[&Testbed]) -> Result<Table> {
    let header = [
        "Network",
        "Readings",
        "Method",
        "MSE",
        "Bytes",
        "Latency",
        "Mean mJ",
        "Busiest node's",
        "Exact",
    ];
    let mut table = Table::new("methods", header);
    for (index, testbed) in testbeds.iter().enumerate() {
        let plain = testbed.plain_plan()?;
        let plain_mse = testbed.error(&plain)?;
        for frame in [FRAME, 1] {
            let coded = testbed.coded_plan(frame)?;
            let coded_mse = testbed.error(&coded)?;
            let mut rows = Vec::new();
            // The other networks are there to show what grows with size, and listening does not.
            if index == 0 {
                rows.push(("Ours, CSMA", coded_mse, with_csma(testbed, &coded, frame)?));
                rows.push(("Plain, CSMA", plain_mse, with_csma(testbed, &plain, frame)?));
            }
            rows.push(("Ours, slots", coded_mse, in_slots(testbed, &coded, frame)?));
            rows.push(("Plain, slots", plain_mse, in_slots(testbed, &plain, frame)?));
            let (bits, tree_mse) = tree::fewest_bits(testbed, &coded)?;
            rows.push(("Tree", tree_mse, tree::cost(testbed, frame * bits)?));
            for (method, error, cost) in rows {
                table.push([
                    testbed.name.to_owned(),
                    frame.to_string(),
                    method.to_owned(),
                    scientific(error),
                    format!("{:.0}", cost.bytes),
                    format!("{} s", ratio(cost.mean_latency)),
                    energy(mean(cost.millijoules.iter().copied())),
                    energy(extremes(cost.millijoules.iter().copied()).1),
                    cost.exact(),
                ]);
            }
        }
    }
    Ok(table)
}

fn energy(millijoules: f64) -> String {
    if millijoules < 100.0 { format!("{millijoules:.2}") } else { format!("{millijoules:.0}") }
}

/// Three nodes in a line, whose frames of 100 bytes outlast the first backoff.
fn line() -> Result<Plan> {
    let laplacian = Laplacian::random_walk(&Graph::from_edges(3, [(0, 1, 1.0), (1, 2, 1.0)])?);
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::symmetric(1.0));
    let planner = planner.link(LINK).readings_per_frame(FRAME).order(4);
    Ok(planner.plan(Budget::Fixed(Array2::from_elem((4, 3), 24)))?)
}

pub fn contention(testbeds: &[&Testbed]) -> Result<Table> {
    let header = ["Network", "Round trip of 20 ms", "50 ms", "200 ms", "Exact, at worst"];
    let mut table = Table::new("contention", header);
    let mut add = |name: &str, simulator: Simulator<'_>, signals| -> Result<()> {
        let mut row = vec![name.to_owned()];
        let mut least_exact = 1.0_f64;
        for round_trip in [20, 50, 200].map(Duration::from_millis) {
            let simulator = simulator.clone().radio(RADIO).round_trip(round_trip);
            let cost = Cost::measure(&simulator, signals, SEEDS)?;
            row.push(format!("{:.1}; {} s", cost.transmissions, ratio(cost.mean_latency)));
            least_exact = least_exact.min(cost.exact_share);
        }
        row.push(format!("{:.1}%", 100.0 * least_exact));
        table.push(row);
        Ok(())
    };
    let zeros = Array2::zeros((3, EPOCHS * FRAME));
    let name = "Three in a line, 100-byte frames, no loss";
    add(name, Simulator::new(&line()?, FRAME).period(PERIOD), zeros.view())?;
    for testbed in testbeds {
        let plan = testbed.coded_plan(FRAME)?;
        add(testbed.name, testbed.simulator(&plan, FRAME), first_epochs(testbed, FRAME))?;
    }
    Ok(table)
}

pub fn conditions(testbed: &Testbed) -> Result<Table> {
    let header =
        ["Channel", "Loss", "Bytes", "Transmissions per frame", "Mean latency", "Longest", "Exact"];
    let mut table = Table::new("conditions", header);
    let plan = testbed.coded_plan(FRAME)?;
    let perfect = || Simulator::new(&plan, FRAME).period(PERIOD);
    let measured = || testbed.simulator(&plan, FRAME);
    for (channel, loss, simulator) in [
        ("No collisions", "None", perfect()),
        ("No collisions", "Measured", measured()),
        ("CSMA", "None", perfect().radio(RADIO)),
        ("One check, no backoff", "None", perfect().radio(RADIO.backoff(0..=0, 0))),
        ("CSMA", "30%", perfect().radio(RADIO).loss(0.3)),
        ("CSMA", "Measured, in bursts of 4", measured().radio(RADIO).bursts(4.0)),
        ("CSMA, epochs back to back", "Measured", measured().radio(RADIO).period(Duration::ZERO)),
    ] {
        let cost = Cost::measure(&simulator, first_epochs(testbed, FRAME), SEEDS)?;
        table.push([
            channel.to_owned(),
            loss.to_owned(),
            format!("{:.0}", cost.bytes),
            format!("{:.1}", cost.transmissions),
            format!("{} s", ratio(cost.mean_latency)),
            format!("{} s", ratio(cost.longest_latency)),
            cost.exact(),
        ]);
    }
    Ok(table)
}
