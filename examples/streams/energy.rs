//! What one reading costs on the testbed, in slots.

use std::time::Duration;

use anyhow::{Result, bail, ensure};
use graphquant::ndarray::Array2;
use graphquant::protocol::{Schedule, Simulator};
use graphquant::{Budget, Plan, Stream};

use crate::accuracy::{budget, planner, settled_mse};
use crate::common::map_all;
use crate::common::markdown::{Table, scientific};
use crate::common::method::Method;
use crate::common::statistics::{extremes, mean};
use crate::costs::{RADIO, in_slots};
use crate::testbed::{PERIOD, Testbed};
use crate::{plain, tree};

const SEEDS: [u64; 4] = [0, 1, 2, 3];

/// The mean squared error, and per node and reading the bytes and each node's energy.
struct Cost(f64, f64, Vec<f64>);

/// How a stream shares the air.
#[derive(Clone, Copy)]
struct Slots {
    copies: u32,
    /// Clocks of ±40 ppm are set often enough to keep within it.
    guard: Duration,
}

const USUAL: Slots = Slots { copies: 1, guard: Duration::from_millis(1) };

pub fn table(testbed: &Testbed) -> Result<Table> {
    let header = ["Method", "Wait", "MSE", "Bytes", "Mean mJ", "Busiest node's"];
    let mut table = Table::new("energy", header);
    let mut add = |method: &str, wait: &str, Cost(mse, bytes, millijoules): Cost| {
        let [mean, most] = [mean(millijoules.iter().copied()), extremes(millijoules).1];
        let figures =
            [scientific(mse), format!("{bytes:.0}"), format!("{mean:.2}"), format!("{most:.2}")];
        table.push([method.to_owned(), wait.to_owned()].into_iter().chain(figures));
    };
    let tight = Slots { guard: Duration::from_micros(300), ..USUAL };
    let thrice = Slots { copies: 3, ..USUAL };
    let often = Slots { copies: 6, ..USUAL };
    for (method, wait, delay, slots) in [
        ("A stream", "None", 0, USUAL),
        ("The same, with a guard of 0.3 ms", "None", 0, tight),
        ("A stream, each packet sent 3 times", "1 period", 1, thrice),
        ("A stream, each packet sent 6 times", "2 periods", 2, often),
    ] {
        add(method, wait, streamed(testbed, &fitted(testbed, delay, slots)?, slots)?);
    }

    // A stream with the same packets takes the same energy.
    let samples = testbed.case.halves().0;
    let widths = Array2::from_elem((plain::ROUNDS, samples.nrows()), 16);
    let same_packets = planner(&testbed.laplacian, &testbed.case).samples(&samples);
    let same_packets = same_packets.stream(Budget::Fixed(widths))?;
    let Cost(_, bytes, millijoules) = streamed(testbed, &same_packets, USUAL)?;
    let outputs =
        plain::outputs(&testbed.laplacian, &testbed.case, 0, |from, to| loss(testbed, from, to))?;
    let ideal = same_packets.messages().run_ideal(&testbed.case.halves().1)?;
    add(
        "The plain series, overlapped",
        "None",
        Cost(settled_mse(&outputs, &ideal), bytes, millijoules),
    );

    let ours = testbed.coded_plan(1)?;
    for (method, plan) in [("The paper's method", &papers_plan(testbed)?), ("A plan", &ours)] {
        let cost = in_slots(testbed, plan, 1)?;
        add(method, "None", Cost(testbed.error(plan)?, cost.bytes, cost.millijoules));
    }
    let (bits, mse) = tree::fewest_bits(testbed, &ours)?;
    let cost = tree::cost(testbed, bits)?;
    add("A tree to a sink and back", "None", Cost(mse, cost.bytes, cost.millijoules));
    Ok(table)
}

/// Each direction of each link, with its loss.
fn losses(testbed: &Testbed) -> impl Iterator<Item = (usize, usize, f64)> {
    let links = testbed.links.iter();
    links.flat_map(|own| {
        [(own.one, own.other, 1.0 - own.forward), (own.other, own.one, 1.0 - own.back)]
    })
}

fn loss(testbed: &Testbed, from: usize, to: usize) -> f64 {
    losses(testbed).find(|own| (own.0, own.1) == (from, to)).map_or(0.0, |own| own.2)
}

/// A stream of 24 bytes, for the mean loss that the copies leave.
fn fitted(testbed: &Testbed, delay: usize, slots: Slots) -> Result<Stream> {
    let left = mean(losses(testbed).map(|own| own.2.powi(slots.copies as i32)));
    let samples = testbed.case.halves().0;
    let planner = planner(&testbed.laplacian, &testbed.case).samples(&samples);
    Ok(planner.delay(delay).loss(left).stream(budget(&testbed.case, 24))?)
}

fn streamed(testbed: &Testbed, stream: &Stream, slots: Slots) -> Result<Cost> {
    let schedule = Schedule::for_stream(stream, RADIO, PERIOD, &[])?;
    let schedule = schedule.copies(slots.copies).guard(slots.guard);
    let mut simulator = Simulator::for_stream(stream, PERIOD).radio(RADIO).schedule(&schedule);
    for (from, to, loss) in losses(testbed) {
        simulator = simulator.link_loss(from, to, loss);
    }
    let simulator = simulator.drift(40.0, slots.guard * 10_000);
    let later = testbed.case.halves().1;
    let runs = map_all(&SEEDS, |&seed| Ok(simulator.clone().seed(seed).run(&later)?))?;
    ensure!(runs.iter().all(|run| run.wrong + run.missing == 0), "an output is wrong or missing");
    let ideal = stream.messages().run_ideal(&later)?;
    let energy = |node: usize| mean(runs.iter().map(|run| run.millijoules_per_epoch[node]));
    Ok(Cost(
        mean(runs.iter().map(|run| settled_mse(&run.values, &ideal))),
        mean(runs.iter().map(|run| run.bytes_per_epoch)),
        (0..later.nrows()).map(energy).collect(),
    ))
}

/// In hindsight, the fewest rounds and then the fewest whole bytes per message that meet the target.
fn papers_plan(testbed: &Testbed) -> Result<Plan> {
    let planner = planner(&testbed.laplacian, &testbed.case).readings_per_frame(1);
    for (order, bits) in (1..=30).flat_map(|order| [(order, 8.0), (order, 16.0)]) {
        let planner = Method::WithinBudget.configure(planner.clone().order(order));
        let plan = planner.plan(Budget::PerMessage(bits))?;
        if testbed.error(&plan)? <= testbed.target {
            return Ok(plan);
        }
    }
    bail!("the paper's method misses the target")
}
