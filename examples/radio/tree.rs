//! The rival: all readings go up a tree to a sink, which filters them and sends the results back.
//!
//! Its costs are expected values, computed and not simulated. Every doubt is settled in its favour:
//! readings have the fewest bits that meet the target, records are packed without ids, a link's
//! packets share one guard, nothing collides, and the tree costs nothing to build or repair.

use anyhow::{Context, Result, bail};
use graphquant::Plan;
use graphquant::ndarray::Array2;

use crate::common::statistics::{extremes, mean};
use crate::costs::Cost;
use crate::testbed::{LINK, Testbed, mse};

// The nRF52840's figures, as in `Radio`, and the schedule's guard. Times are in seconds.
const BYTE_TIME: f64 = 32e-6;
const WAKING: f64 = 40e-6;
const TURNAROUND: f64 = 192e-6;
const GUARD: f64 = 1e-3;
const SENDING_MILLIWATTS: f64 = 14.4;
const LISTENING_MILLIWATTS: f64 = 13.8;
const ACKNOWLEDGEMENT_BYTES: f64 = 11.0;
/// An epoch and a packet's place in it.
const HEADER_BYTES: usize = 2;

struct Tree {
    /// The nodes that can reach the sink, each after its parent. The first is the sink.
    order: Vec<usize>,
    parents: Vec<usize>,
    /// The expected tries on all links up to the sink.
    distances: Vec<f64>,
}

/// What the nodes have spent.
struct Ledger {
    /// `[from][to]`: the share of packets delivered.
    delivery: Array2<f64>,
    bytes: Vec<f64>,
    millijoules: Vec<f64>,
    /// When each node is done with its last transfer.
    free_at: Vec<f64>,
}

/// Each node sends so many `bits` per epoch, and gets as many back.
pub fn cost(testbed: &Testbed, bits: usize) -> Result<Cost> {
    let nodes = testbed.case.graph.node_count();
    let mut delivery = Array2::zeros((nodes, nodes));
    for link in &testbed.links {
        delivery[[link.one, link.other]] = link.forward;
        delivery[[link.other, link.one]] = link.back;
    }
    let trees = (0..nodes).map(|sink| Tree::shortest(&delivery, sink));
    let tree =
        trees.min_by(|one, other| one.rank().total_cmp(&other.rank())).context("no nodes")?;

    let mut record_bits = vec![bits; nodes];
    let zeros = vec![0.0; nodes];
    let mut ledger =
        Ledger { delivery, bytes: zeros.clone(), millijoules: zeros.clone(), free_at: zeros };
    for &node in tree.order[1..].iter().rev() {
        ledger.transfer(node, tree.parents[node], record_bits[node]);
        record_bits[tree.parents[node]] += record_bits[node];
    }
    let mut latencies = vec![ledger.free_at[tree.order[0]]];
    for &node in &tree.order[1..] {
        ledger.transfer(tree.parents[node], node, record_bits[node]);
        latencies.push(ledger.free_at[node]);
    }
    Ok(Cost {
        bytes: mean(tree.order.iter().map(|&node| ledger.bytes[node])),
        transmissions: f64::NAN,
        mean_latency: mean(latencies.iter().copied()),
        longest_latency: extremes(latencies).1,
        millijoules: ledger.millijoules,
        exact_share: 1.0,
    })
}

/// The width at which readings and results, both rounded, still meet the target, and their MSE.
/// `plan` gives the ideal filter.
pub fn fewest_bits(testbed: &Testbed, plan: &Plan) -> Result<(usize, f64)> {
    let (low, high) = extremes(testbed.case.signals.iter().copied());
    let signals = testbed.signals();
    let ideal = plan.run_ideal(&signals)?;
    for bits in 1..32 {
        let step = (high - low) / f64::from((1_u32 << bits) - 1);
        let round = |value: f64| low + step * ((value - low) / step).round();
        let results = plan.run_ideal(&signals.mapv(round))?.mapv(round);
        let error = mse(&results, &ideal);
        if error <= testbed.target {
            return Ok((bits, error));
        }
    }
    bail!("no width meets the target")
}

/// A packet is sent until both it and its acknowledgement arrive.
fn expected_tries(delivery: &Array2<f64>, from: usize, to: usize) -> f64 {
    1.0 / (delivery[[from, to]] * delivery[[to, from]])
}

impl Tree {
    /// The paths with the fewest expected tries, by Dijkstra's method.
    fn shortest(delivery: &Array2<f64>, sink: usize) -> Self {
        let nodes = delivery.nrows();
        let mut distances = vec![f64::INFINITY; nodes];
        distances[sink] = 0.0;
        let mut parents = vec![sink; nodes];
        let mut order = Vec::new();
        let mut open: Vec<usize> = (0..nodes).collect();
        loop {
            open.sort_by(|&one, &other| distances[other].total_cmp(&distances[one]));
            let Some(node) = open.pop().filter(|&node| distances[node].is_finite()) else {
                return Self { order, parents, distances };
            };
            order.push(node);
            for &other in &open {
                let through = distances[node] + expected_tries(delivery, other, node);
                if through < distances[other] {
                    distances[other] = through;
                    parents[other] = node;
                }
            }
        }
    }

    /// Less is better: first the nodes that it leaves out, and then its paths.
    fn rank(&self) -> f64 {
        self.distances.iter().map(|distance| distance.min(1e9)).sum()
    }
}

impl Ledger {
    /// Sends so many bits over one link, as soon as both its ends are free.
    fn transfer(&mut self, from: usize, to: usize, bits: usize) {
        let payload = bits.div_ceil(8);
        let packets = payload.div_ceil(LINK.payload() - HEADER_BYTES);
        let tries = expected_tries(&self.delivery, from, to);
        let data = tries * (payload + packets * (LINK.overhead() + HEADER_BYTES)) as f64;
        let acknowledgements =
            tries * packets as f64 * self.delivery[[from, to]] * ACKNOWLEDGEMENT_BYTES;
        // After each try, both ends turn around and wait out the acknowledgement.
        let pause = TURNAROUND + ACKNOWLEDGEMENT_BYTES * BYTE_TIME;
        let busy = WAKING + data * BYTE_TIME + tries * packets as f64 * pause;
        let end = self.free_at[from].max(self.free_at[to]) + GUARD + busy;
        for (node, sent, awake) in [(from, data, busy), (to, acknowledgements, GUARD + busy)] {
            let sending = sent * BYTE_TIME;
            self.bytes[node] += sent;
            self.millijoules[node] +=
                SENDING_MILLIWATTS * sending + LISTENING_MILLIWATTS * (awake - sending);
            self.free_at[node] = end;
        }
    }
}
