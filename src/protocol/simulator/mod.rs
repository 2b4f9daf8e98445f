//! A network of endpoints on a simulated radio.

mod radio;
mod world;

use std::collections::BTreeMap;
use std::time::Duration;

use ndarray::{Array2, ArrayRef2};

use self::world::World;
use crate::error::check_parameter;
use crate::{Error, Plan, Real, Result};

/// Runs a plan on [`Endpoint`](super::Endpoint)s whose radio and nodes fail as you tell it to.
///
/// It is seeded, and gives the same result everywhere. Every packet is a broadcast that each
/// neighbour hears or misses by itself; collisions are not modelled.
///
/// ```
/// use std::time::Duration;
///
/// use graphquant::protocol::Simulator;
/// use graphquant::{Bounds, Budget, Laplacian, Planner, Response, graph::Points, ndarray::Array2};
///
/// let laplacian: Laplacian = Laplacian::random_walk(&Points::random(20, 1)?.nearest(3)?);
/// let plan = Planner::new(&laplacian, &Response::low_pass(3.0), Bounds::symmetric(1.0))
///     .plan(Budget::TargetMse(1e-4))?;
/// let signals = Array2::from_shape_fn((20, 80), |(node, time)| ((node + time) as f64).sin());
///
/// // Ten epochs of eight readings.
/// let lossy = Simulator::new(&plan, 8).loss(0.2).seed(1);
/// assert_eq!(lossy.run(&signals)?.values, plan.run_many(&signals)?.values);
/// let outcome = lossy.restart(3, 2, 0, Duration::from_millis(50)).run(&signals)?;
/// assert!(outcome.degraded > 0 && outcome.wrong == 0);
/// # Ok::<(), graphquant::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Simulator<'a, T: Real = f64> {
    plan: &'a Plan<T>,
    readings_per_frame: usize,
    loss: f64,
    link_losses: BTreeMap<(usize, usize), f64>,
    burst_length: f64,
    duplicates: f64,
    least_delay: Duration,
    most_delay: Duration,
    period: Duration,
    patience: Option<Duration>,
    crashes: Vec<Crash>,
    seed: u64,
}

#[derive(Debug, Clone, Copy)]
struct Crash {
    node: usize,
    epoch: u64,
    round: usize,
    /// `None` for a death.
    downtime: Option<Duration>,
}

/// What a [`Simulator`] saw. An output here is one node's values of one epoch.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Simulation<T = f64> {
    /// Shaped as [`Plan::run_many`] gives them, with NaN where a node gave none.
    pub values: Array2<T>,
    /// Whether each output was given and not marked: a row per node and a column per epoch.
    pub is_exact: Array2<bool>,
    /// Outputs that were marked as degraded.
    pub degraded: usize,
    /// Outputs that were never given, since their node was down or skipped the epoch.
    pub missing: usize,
    /// Outputs that differ from the whole-network run and were not marked. There should be none.
    pub wrong: usize,
    /// The mean squared difference from the whole-network run, over the values that were given.
    pub fault_mse: f64,
    /// All packets per frame made, requests and repeats included. Without faults it is 1.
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
}

impl<'a, T: Real> Simulator<'a, T> {
    /// A radio that loses nothing and takes 2 to 10 ms, and nodes that run epochs back to back.
    pub fn new(plan: &'a Plan<T>, readings_per_frame: usize) -> Self {
        Self {
            plan,
            readings_per_frame,
            loss: 0.0,
            link_losses: BTreeMap::new(),
            burst_length: 1.0,
            duplicates: 0.0,
            least_delay: Duration::from_millis(2),
            most_delay: Duration::from_millis(10),
            period: Duration::ZERO,
            patience: None,
            crashes: Vec::new(),
            seed: 0,
        }
    }

    /// Sets the share of packets that each direction of each link loses.
    pub fn loss(self, loss: f64) -> Self {
        Self { loss, ..self }
    }

    /// Sets that share for one direction of one link.
    pub fn link_loss(mut self, from: usize, to: usize, loss: f64) -> Self {
        self.link_losses.insert((from, to), loss);
        self
    }

    /// Makes losses come in bursts, and keeps their share: each direction of a link keeps its last
    /// packet's fate for `length` packets on average. At 1, the default, losses are independent.
    pub fn bursts(self, length: f64) -> Self {
        Self { burst_length: length, ..self }
    }

    /// Sets the share of delivered packets that arrive a second time.
    pub fn duplicates(self, share: f64) -> Self {
        Self { duplicates: share, ..self }
    }

    /// Delays each delivery by a time drawn evenly from this range, so packets overtake each other.
    /// The endpoints take twice the longest as their round trip.
    pub fn delay(self, least: Duration, most: Duration) -> Self {
        Self { least_delay: least, most_delay: most, ..self }
    }

    /// Has each epoch's readings ready this long after the last one's. They wait for a busy node.
    pub fn period(self, period: Duration) -> Self {
        Self { period, ..self }
    }

    /// Sets every endpoint's [`patience`](super::Endpoint::patience), up to 100,000 round trips.
    pub fn patience(self, patience: Duration) -> Self {
        Self { patience: Some(patience), ..self }
    }

    /// Resets a node just after it sends its frame of that epoch and round, or its next one after
    /// that. It comes back after `downtime`, remembering nothing. If it then takes readings again
    /// for an epoch that a neighbour has heard it in, it gets different ones, as from a real sensor.
    pub fn restart(mut self, node: usize, epoch: u64, round: usize, downtime: Duration) -> Self {
        self.crashes.push(Crash { node, epoch, round, downtime: Some(downtime) });
        self
    }

    /// As [`restart`](Self::restart), but the node never comes back.
    pub fn death(mut self, node: usize, epoch: u64, round: usize) -> Self {
        self.crashes.push(Crash { node, epoch, round, downtime: None });
        self
    }

    /// Sets the seed of the radio. The dither is the plan's.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Filters `signals`, shaped as for [`Plan::run_many`], until the network falls silent.
    ///
    /// # Errors
    /// If the signals do not fit the plan or fill no whole number of frames, or a setting is
    /// invalid or names a node, link or epoch that the run lacks.
    pub fn run(&self, signals: &ArrayRef2<T>) -> Result<Simulation<T>> {
        self.check()?;
        let count = signals.ncols();
        let is_whole = count > 0 && count.is_multiple_of(self.readings_per_frame);
        check_parameter(is_whole, "the number of signals", count as f64, "that of whole frames")?;
        let epochs = (count / self.readings_per_frame) as u64;
        let last = self.crashes.iter().map(|crash| crash.epoch).max().unwrap_or(0);
        check_parameter(
            last < epochs,
            "a crash's epoch",
            last as f64,
            "one that the signals reach",
        )?;
        let expected = self.plan.run_many(signals)?.values;
        Ok(World::new(self, signals.view())?.run()?.judge(&expected))
    }

    fn check(&self) -> Result<()> {
        let readings = self.readings_per_frame;
        check_parameter(readings > 0, "the readings per frame", readings as f64, "positive")?;
        let shares =
            [self.loss, self.duplicates].into_iter().chain(self.link_losses.values().copied());
        for share in shares {
            check_parameter(
                (0.0..=1.0).contains(&share),
                "a share of packets",
                share,
                "from 0 to 1",
            )?;
        }
        let length = self.burst_length;
        check_parameter(
            length >= 1.0 && length.is_finite(),
            "the burst length",
            length,
            "at least 1",
        )?;
        let (least, most) = (self.least_delay, self.most_delay);
        let is_ordered = least <= most && !most.is_zero() && most.as_secs() < 1 << 32;
        let expected = "positive, no less than the shortest, and under 2^32";
        check_parameter(is_ordered, "the longest delay in seconds", most.as_secs_f64(), expected)?;
        // Waiting for a dead neighbour is simulated request by request.
        let round_trips = self.patience.unwrap_or_default().div_duration_f64(2 * most);
        check_parameter(
            round_trips <= 1e5,
            "the patience in round trips",
            round_trips,
            "at most 100000",
        )?;
        for &(from, to) in self.link_losses.keys() {
            let is_link = self.plan.node(from)?.neighbour_index(to).is_ok();
            check_parameter(
                is_link,
                "a lossy link's receiver",
                to as f64,
                "its sender's neighbour",
            )?;
        }
        let nodes = self.plan.node_count();
        match self.crashes.iter().find(|crash| crash.node >= nodes) {
            Some(crash) => Err(Error::NoSuchNode { node: crash.node, nodes }),
            None => Ok(()),
        }
    }
}
