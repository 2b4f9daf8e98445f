//! What a simulation counts, and its verdict on each output.

use std::time::Duration;

use ndarray::{Array2, ArrayRef2};

use super::Simulator;
use crate::node::Output;
use crate::{Real, Result};

/// What a [`Simulator`] saw. An output here is one node's values of one epoch.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Simulation<T = f64> {
    /// Shaped as [`Plan::run_many`](crate::Plan::run_many) gives them, with NaN where a node gave none.
    pub values: Array2<T>,
    /// Whether each output was given and not marked: a row per node and a column per epoch.
    pub is_exact: Array2<bool>,
    /// Outputs that were marked as degraded.
    pub degraded: usize,
    /// Outputs that were never given, since their node was down or skipped the epoch. So is one
    /// that is exact, but for other readings that a node took after a restart or for a wrong epoch.
    pub missing: usize,
    /// Outputs that differ from the whole-network run and were not marked. There should be none.
    pub wrong: usize,
    /// The mean squared difference from the whole-network run, over the values that were given.
    pub fault_mse: f64,
    /// The mean of [`Output::stood_in`], over the outputs that were given.
    pub stood_in: f64,
    /// All packets sent per frame made, requests and repeats included. Without faults it is 1.
    ///
    /// Packets that a node sends before its first epoch count only in `joining_packets`.
    pub transmissions_per_frame: f64,
    /// The bytes of those packets per epoch and sending node, with the overhead of the plan's link.
    pub bytes_per_epoch: f64,
    /// The packets that the nodes sent before their first epoch.
    pub joining_packets: u64,
    /// The mean time from a node's readings to its output.
    pub mean_latency: Duration,
    /// The longest such time.
    pub longest_latency: Duration,
    /// How often a listening neighbour missed a packet because of another one, or of its own.
    pub collisions: u64,
    /// Packets that a radio never sent, since its queue was full or the channel stayed busy.
    pub dropped_packets: u64,
    /// Each node's time per epoch with its radio on. Empty without a [`radio`](Simulator::radio).
    pub awake_per_epoch: Vec<Duration>,
    /// The energy that each node's radio takes in that time. The rest of the node is not counted.
    pub millijoules_per_epoch: Vec<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Missing,
    Exact,
    Degraded,
    Wrong,
}

/// Judges the outputs.
pub(super) struct Judge<'a, T: Real> {
    settings: &'a Simulator<'a, T>,
    expected: Array2<T>,
    /// The whole-network runs on other readings that nodes have been given.
    other_runs: Vec<Array2<T>>,
    values: Array2<T>,
    verdicts: Array2<Verdict>,
    latencies: Vec<Duration>,
    stood_in: f64,
}

/// Counts the traffic.
#[derive(Debug, Default)]
pub(super) struct Tally {
    pub(super) frames: u64,
    pub(super) packets: u64,
    pub(super) bytes: u64,
    pub(super) joining_packets: u64,
    /// Epochs begun by nodes that send.
    pub(super) epochs: u64,
    pub(super) collisions: u64,
    pub(super) dropped_packets: u64,
    /// Each node's time awake and its energy, over all epochs.
    pub(super) meters: Vec<(Duration, f64)>,
}

impl<'a, T: Real> Judge<'a, T> {
    pub(super) fn new(settings: &'a Simulator<'a, T>, signals: &ArrayRef2<T>) -> Result<Self> {
        let expected = settings.whole_network_run(signals)?;
        let columns = signals.ncols() - settings.output_delay();
        let outputs = (settings.plan.node_count(), columns / settings.readings_per_frame);
        Ok(Self {
            settings,
            values: Array2::from_elem((expected.nrows(), columns), T::nan()),
            expected,
            other_runs: Vec::new(),
            verdicts: Array2::from_elem(outputs, Verdict::Missing),
            latencies: Vec::new(),
            stood_in: 0.0,
        })
    }

    /// Takes note that the nodes have now been given these signals. An output may be exact for any
    /// one version of them, but not for a mixture.
    pub(super) fn allow(&mut self, given: &ArrayRef2<T>) -> Result<()> {
        self.other_runs.push(self.settings.whole_network_run(given)?);
        Ok(())
    }

    pub(super) fn take(
        &mut self,
        node: usize,
        epoch: u64,
        output: Output<'_, T>,
        latency: Duration,
    ) {
        let matches = |run: &Array2<T>| self.matches(run, node, epoch, output.values);
        let verdict = if output.degraded {
            Verdict::Degraded
        } else if matches(&self.expected) {
            Verdict::Exact
        } else if self.other_runs.iter().any(matches) {
            Verdict::Missing
        } else {
            Verdict::Wrong
        };
        // A restarted node may give an epoch again. A user has acted on the first by then, but a
        // wrong one counts whenever it comes.
        let earlier = &mut self.verdicts[[node, epoch as usize]];
        let counts = *earlier == Verdict::Missing || verdict == Verdict::Wrong;
        if verdict == Verdict::Missing || !counts {
            return;
        }
        *earlier = verdict;
        let mut own = self.settings.part_of(self.values.view_mut(), node, epoch);
        for (place, &value) in own.iter_mut().zip(output.values) {
            *place = value;
        }
        self.latencies.push(latency);
        self.stood_in += f64::from(output.stood_in);
    }

    /// Whether `values` are bit for bit a node's part of an epoch in a whole-network `run`.
    fn matches(&self, run: &Array2<T>, node: usize, epoch: u64, values: &[T]) -> bool {
        let own = self.settings.part_of(run.view(), node, epoch);
        let bits = |&value: &T| f64::to_bits(value.into());
        own.iter().map(bits).eq(values.iter().map(bits))
    }

    pub(super) fn conclude(self, tally: Tally) -> Simulation<T> {
        let mut squares = 0.0;
        let mut given = 0.0;
        for (place, &value) in self.values.indexed_iter() {
            if !value.is_nan() {
                squares += (value.into() - self.expected[place].into()).powi(2);
                given += 1.0;
            }
        }
        let count = |verdict| self.verdicts.iter().filter(|&&other| other == verdict).count();
        let share = |part: f64, whole: f64| if whole > 0.0 { part / whole } else { 0.0 };
        let waits = self.latencies.iter().map(Duration::as_secs_f64).sum();
        let mean_latency = Duration::try_from_secs_f64(share(waits, self.latencies.len() as f64));
        let epochs = self.verdicts.ncols() + self.settings.output_delay();
        Simulation {
            is_exact: self.verdicts.mapv(|each| matches!(each, Verdict::Exact | Verdict::Wrong)),
            degraded: count(Verdict::Degraded),
            missing: count(Verdict::Missing),
            wrong: count(Verdict::Wrong),
            fault_mse: share(squares, given),
            stood_in: share(self.stood_in, self.latencies.len() as f64),
            transmissions_per_frame: share(tally.packets as f64, tally.frames as f64),
            bytes_per_epoch: share(tally.bytes as f64, tally.epochs as f64),
            joining_packets: tally.joining_packets,
            mean_latency: mean_latency.unwrap_or(Duration::MAX),
            longest_latency: self.latencies.iter().max().copied().unwrap_or_default(),
            collisions: tally.collisions,
            dropped_packets: tally.dropped_packets,
            awake_per_epoch: tally.meters.iter().map(|meter| meter.0 / epochs as u32).collect(),
            millijoules_per_epoch: tally
                .meters
                .iter()
                .map(|meter| meter.1 / epochs as f64)
                .collect(),
            values: self.values,
        }
    }
}
