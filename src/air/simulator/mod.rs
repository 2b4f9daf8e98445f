//! A network of endpoints on a simulated radio.

mod channel;
mod checks;
mod clock;
mod device;
mod links;
mod sensors;
mod station;
mod tally;
mod world;

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use ndarray::{Array2, ArrayRef2, Axis};

pub use self::tally::Simulation;
use self::world::World;
use super::Radio;
use crate::protocol::Schedule;
use crate::{Plan, Real, Result, Stream};

const DEFAULT_DELAYS: (Duration, Duration) = (Duration::from_millis(2), Duration::from_millis(10));

/// Runs a plan on [`Endpoint`](crate::protocol::Endpoint)s, or a stream on its own endpoints, whose radio and nodes
/// fail as you tell it to.
///
/// It is seeded, and gives the same result everywhere. Every packet is a broadcast that each
/// neighbour hears or misses by itself. With a [`radio`](Self::radio), packets also take time on a
/// shared channel and collide, and nodes spend energy.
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
    /// For a stream, that of its messages.
    plan: &'a Plan<T>,
    stream: Option<&'a Stream<T>>,
    readings_per_frame: usize,
    loss: f64,
    link_losses: BTreeMap<(usize, usize), f64>,
    burst_length: f64,
    duplicates: f64,
    delay: Option<(Duration, Duration)>,
    outages: BTreeMap<(usize, usize), Vec<Range<Duration>>>,
    radio: Option<Radio>,
    interference: Vec<(usize, usize)>,
    schedule: Option<&'a Schedule>,
    period: Duration,
    pace: Pace,
    /// In parts per million.
    drift: f64,
    clock_interval: Duration,
    round_trip: Option<Duration>,
    patience: Option<Duration>,
    window: Option<Duration>,
    crashes: Vec<Crash>,
    /// By row and signal.
    bad_readings: BTreeMap<(usize, usize), T>,
    /// By node and true epoch.
    wrong_epochs: BTreeMap<(usize, u64), u64>,
    seed: u64,
}

/// Where a node gets the epoch that it starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Pace {
    /// From its endpoint.
    Counted,
    /// From its clock.
    Clocked,
}

#[derive(Debug, Clone, Copy)]
struct Crash {
    node: usize,
    epoch: u64,
    round: usize,
    /// `None` for a death.
    downtime: Option<Duration>,
}

impl<'a, T: Real> Simulator<'a, T> {
    /// Links that lose nothing and take 2 to 10 ms, and nodes that run epochs back to back.
    pub fn new(plan: &'a Plan<T>, readings_per_frame: usize) -> Self {
        Self {
            plan,
            stream: None,
            readings_per_frame,
            loss: 0.0,
            link_losses: BTreeMap::new(),
            burst_length: 1.0,
            duplicates: 0.0,
            delay: None,
            outages: BTreeMap::new(),
            radio: None,
            interference: Vec::new(),
            schedule: None,
            period: Duration::ZERO,
            pace: Pace::Counted,
            drift: 0.0,
            clock_interval: Duration::MAX,
            round_trip: None,
            patience: None,
            window: None,
            crashes: Vec::new(),
            bad_readings: BTreeMap::new(),
            wrong_epochs: BTreeMap::new(),
            seed: 0,
        }
    }

    /// The same links, for [`StreamEndpoint`](crate::protocol::StreamEndpoint)s that take one reading per
    /// `period`. Their first outputs are marked, until their memory has filled.
    pub fn for_stream(stream: &'a Stream<T>, period: Duration) -> Self {
        let simulator = Self::new(stream.messages(), 1).period(period).epochs_from_clock();
        Self { stream: Some(stream), ..simulator }
    }

    /// Sets the [window](crate::protocol::StreamEndpoint::new) of a stream without a schedule: by default the
    /// whole period.
    pub fn window(self, window: Duration) -> Self {
        Self { window: Some(window), ..self }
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
    /// With a [`radio`](Self::radio) it comes on top of the airtime, and is none by default.
    pub fn delay(self, least: Duration, most: Duration) -> Self {
        Self { delay: Some((least, most)), ..self }
    }

    /// Loses all packets in one direction of one link for a `time`, counted from the first readings.
    pub fn outage(mut self, from: usize, to: usize, time: Range<Duration>) -> Self {
        self.outages.entry((from, to)).or_default().push(time);
        self
    }

    /// Gives every node this radio, on one shared channel. The plan must have a link.
    ///
    /// A node hears nothing while it sends, nor either of two packets that overlap there. It senses
    /// all its neighbours' packets, also those that the link then loses.
    pub fn radio(self, radio: Radio) -> Self {
        Self { radio: Some(radio), ..self }
    }

    /// Adds pairs of nodes that have no link, but sense and disturb each other's radios.
    pub fn interference(mut self, pairs: &[(usize, usize)]) -> Self {
        self.interference.extend(pairs);
        self
    }

    /// Runs [scheduled](crate::protocol::Endpoint::scheduled) endpoints, with the schedule's period and epochs
    /// from the clock. It needs a [`radio`](Self::radio), which then sleeps and does without CSMA.
    pub fn schedule(self, schedule: &'a Schedule) -> Self {
        Self { schedule: Some(schedule), ..self.period(schedule.period()).epochs_from_clock() }
    }

    /// Has each epoch's readings ready this long after the last one's. They wait for a busy node.
    pub fn period(self, period: Duration) -> Self {
        Self { period, ..self }
    }

    /// Has each node start the epoch that its clock names, with its newest readings, and not the one
    /// that its endpoint names. A busy node then skips epochs. It needs a [`period`](Self::period).
    pub fn epochs_from_clock(self) -> Self {
        Self { pace: Pace::Clocked, ..self }
    }

    /// Has each clock run fast or slow, by a rate drawn evenly up to `parts_per_million`, at most
    /// 10,000. It is set right once in each `interval`, or never if that is `Duration::MAX`.
    pub fn drift(self, parts_per_million: f64, interval: Duration) -> Self {
        Self { drift: parts_per_million, clock_interval: interval, ..self }
    }

    /// Sets every endpoint's round trip: by default twice the longest [`delay`](Self::delay), or 20 ms.
    pub fn round_trip(self, round_trip: Duration) -> Self {
        Self { round_trip: Some(round_trip), ..self }
    }

    /// Sets every endpoint's [`patience`](crate::protocol::Endpoint::patience), up to 100,000 round trips.
    pub fn patience(self, patience: Duration) -> Self {
        Self { patience: Some(patience), ..self }
    }

    /// Resets a node just after it sends its frame of that epoch and round, or its next one after
    /// that. It comes back after `downtime`, remembering nothing. If it then takes readings again
    /// for an epoch that a neighbour has heard it in, it gets different ones, as from a real sensor.
    /// A stream's packet has every round.
    pub fn restart(mut self, node: usize, epoch: u64, round: usize, downtime: Duration) -> Self {
        self.crashes.push(Crash { node, epoch, round, downtime: Some(downtime) });
        self
    }

    /// As [`restart`](Self::restart), but the node never comes back.
    pub fn death(mut self, node: usize, epoch: u64, round: usize) -> Self {
        self.crashes.push(Crash { node, epoch, round, downtime: None });
        self
    }

    /// Gives a node `value` in place of the reading in this row and column of the signals. It must be
    /// one that the node refuses, such as NaN.
    pub fn bad_reading(mut self, row: usize, signal: usize, value: T) -> Self {
        self.bad_readings.insert((row, signal), value);
        self
    }

    /// Has a node's clock name `claimed` in place of `epoch`, once. It needs
    /// [`epochs_from_clock`](Self::epochs_from_clock) or a schedule.
    pub fn wrong_epoch(mut self, node: usize, epoch: u64, claimed: u64) -> Self {
        self.wrong_epochs.insert((node, epoch), claimed);
        self
    }

    /// Sets the seed of losses, backoffs and clocks. The dither is the plan's.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Filters `signals`, shaped as for [`Plan::run_many`], until the network falls silent.
    ///
    /// # Errors
    /// If the signals do not fit the plan or fill no whole number of frames, or a setting is
    /// invalid, lacks another that it needs, or names a node, link or epoch that the run lacks.
    pub fn run(&self, signals: &ArrayRef2<T>) -> Result<Simulation<T>> {
        self.check(signals)?;
        // A stream runs on, with its last reading, until that has had its output.
        let last = signals.ncols() - 1;
        let columns =
            Vec::from_iter((0..=last + self.output_delay()).map(|column| column.min(last)));
        World::new(self, signals.select(Axis(1), &columns).view())?.run()
    }

    /// The epochs from a reading to its output.
    fn output_delay(&self) -> usize {
        self.stream.map_or(0, Stream::delay)
    }

    /// Whether the endpoints are polled with the network's time, and so need not join.
    fn keeps_time(&self) -> bool {
        self.schedule.is_some() || self.stream.is_some()
    }

    fn whole_network_run(&self, signals: &ArrayRef2<T>) -> Result<Array2<T>> {
        let output = match self.stream {
            Some(stream) => stream.run_many(signals),
            None => self.plan.run_many(signals),
        };
        Ok(output?.values)
    }

    /// The least and the greatest delay.
    fn delays(&self) -> (Duration, Duration) {
        self.delay.unwrap_or(if self.radio.is_some() { Default::default() } else { DEFAULT_DELAYS })
    }

    fn chosen_round_trip(&self) -> Duration {
        self.round_trip.unwrap_or(self.delay.unwrap_or(DEFAULT_DELAYS).1.saturating_mul(2))
    }

    /// The bytes that the link layer adds to each packet.
    fn overhead(&self) -> usize {
        self.plan.link().map_or(0, |link| link.overhead())
    }
}
