//! The simulation's event loop, and its tally.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::time::Duration;

use ndarray::{Array2, ArrayView2, Axis, Slice};

use super::radio::Radio;
use super::{Crash, Simulation, Simulator};
use crate::node::framing::Header;
use crate::node::{Node, NodePlan};
use crate::protocol::Endpoint;
use crate::{Real, Result};

enum Event {
    Boot,
    Alarm,
    /// `epoch` is that of a frame that is not marked as degraded.
    Packet {
        from: usize,
        bytes: Rc<[u8]>,
        epoch: Option<u64>,
    },
}

struct Device<T: Real> {
    /// `None` while it is down.
    endpoint: Option<Endpoint<T>>,
    /// Its own clock starts at each boot.
    booted: Duration,
    alarm: Option<Duration>,
    /// When it last took readings, in any life.
    taken: Option<Duration>,
    /// The latest epoch and round for which it has sent a frame, in this life.
    sent: Option<(u64, usize)>,
    /// The senders and epochs of the unmarked frames that it has heard, in this life.
    heard: BTreeSet<(usize, u64)>,
}

pub(super) struct World<'a, T: Real> {
    settings: &'a Simulator<'a, T>,
    signals: ArrayView2<'a, T>,
    slices: Vec<NodePlan<T>>,
    devices: Vec<Device<T>>,
    radio: Radio,
    crashes: Vec<Crash>,
    /// By time, and then in the order they were made; with the node that each concerns.
    events: BTreeMap<(Duration, u64), (usize, Event)>,
    event_count: u64,
    now: Duration,
    /// When the first node took the first readings.
    opening: Option<Duration>,
    tally: Tally<T>,
}

pub(super) struct Tally<T> {
    values: Array2<T>,
    /// Whether each output was marked, if it was given.
    marks: Array2<Option<bool>>,
    frames: u64,
    packets: u64,
    bytes: u64,
    joining_packets: u64,
    /// Epochs begun by nodes that send.
    epochs: u64,
    latencies: Vec<Duration>,
}

impl<'a, T: Real> World<'a, T> {
    pub(super) fn new<'s: 'a>(
        settings: &'a Simulator<'a, T>,
        signals: ArrayView2<'s, T>,
    ) -> Result<Self> {
        let (plan, nodes) = (settings.plan, settings.plan.node_count());
        let slices = (0..nodes).map(|node| plan.node(node)).collect::<Result<Vec<_>>>()?;
        let device = |_| Device {
            endpoint: None,
            booted: Duration::ZERO,
            alarm: None,
            taken: None,
            sent: None,
            heard: BTreeSet::new(),
        };
        let tally = Tally {
            values: Array2::from_elem(
                (nodes * plan.tables().output_count(), signals.ncols()),
                T::nan(),
            ),
            marks: Array2::from_elem((nodes, signals.ncols() / settings.readings_per_frame), None),
            frames: 0,
            packets: 0,
            bytes: 0,
            joining_packets: 0,
            epochs: 0,
            latencies: Vec::new(),
        };
        Ok(Self {
            settings,
            signals: signals.reborrow(),
            devices: (0..nodes).map(device).collect(),
            radio: Radio::new(settings, &slices),
            slices,
            crashes: settings.crashes.clone(),
            events: BTreeMap::new(),
            event_count: 0,
            now: Duration::ZERO,
            opening: None,
            tally,
        })
    }

    pub(super) fn run(mut self) -> Result<Tally<T>> {
        (0..self.devices.len()).for_each(|node| self.schedule(Duration::ZERO, node, Event::Boot));
        while let Some(((time, _), (node, event))) = self.events.pop_first() {
            self.now = time;
            let device = &mut self.devices[node];
            match event {
                Event::Boot => self.boot(node)?,
                Event::Alarm if device.alarm == Some(time) => device.alarm = None,
                Event::Alarm => continue,
                Event::Packet { from, bytes, epoch } => {
                    if let Some(endpoint) = &mut device.endpoint {
                        device.heard.extend(epoch.map(|epoch| (from, epoch)));
                        _ = endpoint.receive(from, &bytes);
                    }
                }
            }
            if let Some(endpoint) = self.devices[node].endpoint.take() {
                self.devices[node].endpoint = self.serve(node, endpoint)?;
            }
        }
        Ok(self.tally)
    }

    fn schedule(&mut self, time: Duration, node: usize, event: Event) {
        self.events.insert((time, self.event_count), (node, event));
        self.event_count += 1;
    }

    fn boot(&mut self, node: usize) -> Result<()> {
        let Simulator { readings_per_frame, most_delay, patience, .. } = *self.settings;
        let inner = Node::new(self.slices[node].clone(), readings_per_frame)?;
        let mut endpoint = Endpoint::new(inner, 2 * most_delay)?;
        if let Some(patience) = patience {
            endpoint = endpoint.patience(patience);
        }
        let device = &mut self.devices[node];
        (device.endpoint, device.booted, device.sent) = (Some(endpoint), self.now, None);
        Ok(())
    }

    /// The loop that a user would write. Returns the endpoint unless it has crashed.
    fn serve(&mut self, node: usize, mut endpoint: Endpoint<T>) -> Result<Option<Endpoint<T>>> {
        let booted = self.devices[node].booted;
        loop {
            self.collect_output(node, &mut endpoint);
            self.offer_readings(node, &mut endpoint)?;
            while let Some(bytes) = endpoint.poll_packet(self.now - booted).map(Rc::<[u8]>::from) {
                let frame = header_of(&endpoint, &bytes);
                let unmarked = frame.filter(|frame| !frame.degraded).map(|frame| frame.epoch);
                self.transmit(node, &bytes, unmarked);
                if self.crashes_after(node, frame.map(|frame| (frame.epoch, frame.round))) {
                    self.devices[node].heard.clear();
                    return Ok(None);
                }
            }
            let deadline = endpoint.deadline().map(|deadline| deadline.saturating_add(booted));
            let readings_due = self.readings_due(&endpoint).map(|due| due.1);
            match deadline.into_iter().chain(readings_due).min() {
                Some(time) if time <= self.now && time < Duration::MAX => continue,
                Some(time) if time < Duration::MAX && self.devices[node].alarm != Some(time) => {
                    self.devices[node].alarm = Some(time);
                    self.schedule(time, node, Event::Alarm);
                }
                _ => {}
            }
            return Ok(Some(endpoint));
        }
    }

    fn collect_output(&mut self, node: usize, endpoint: &mut Endpoint<T>) {
        let Some((epoch, output)) = endpoint.poll_output() else { return };
        let (count, epoch) = (self.settings.readings_per_frame, epoch as usize);
        let mark = &mut self.tally.marks[[node, epoch]];
        // A restarted node may give an epoch again. A user has acted on the first by then.
        if mark.is_none() {
            *mark = Some(output.degraded);
            let mut own =
                self.tally.values.slice_axis_mut(Axis(0), rows_of(node, self.devices.len()));
            own.slice_axis_inplace(Axis(1), Slice::from(epoch * count..));
            for (mut row, values) in own.outer_iter_mut().zip(output.values.chunks(count)) {
                row.iter_mut().zip(values).for_each(|(place, &value)| *place = value);
            }
            self.tally.latencies.extend(self.devices[node].taken.map(|time| self.now - time));
        }
    }

    /// The epoch that the endpoint wants, if there are readings for it, and when they are ready.
    fn readings_due(&self, endpoint: &Endpoint<T>) -> Option<(u64, Duration)> {
        let epoch =
            endpoint.next_epoch().filter(|&epoch| epoch < self.tally.marks.ncols() as u64)?;
        let since_opening = self.settings.period.saturating_mul(epoch as u32);
        Some((
            epoch,
            self.opening.map_or(self.now, |opening| opening.saturating_add(since_opening)),
        ))
    }

    fn offer_readings(&mut self, node: usize, endpoint: &mut Endpoint<T>) -> Result<()> {
        let Some((epoch, _)) = self.readings_due(endpoint).filter(|due| due.1 <= self.now) else {
            return Ok(());
        };
        let (count, first) = (self.settings.readings_per_frame, epoch as usize);
        let mut own = self.signals.slice_axis(Axis(0), rows_of(node, self.devices.len()));
        own.slice_axis_inplace(Axis(1), Slice::from(first * count..(first + 1) * count));
        let slice = &self.slices[node];
        let is_retaken = self.is_retaken(node, endpoint, epoch);
        let readings = own.indexed_iter().map(|((input, _), &reading)| {
            let bounds = slice.inputs[input];
            let farther = if reading > bounds.centre { bounds.low } else { bounds.high };
            if is_retaken { farther } else { reading }
        });
        endpoint.start(epoch, &readings.collect::<Vec<T>>())?;
        self.devices[node].taken = Some(self.now);
        // A node that never sends does not wait to join.
        if endpoint.has_peers() {
            self.opening.get_or_insert(self.now);
            self.tally.epochs += 1;
        }
        Ok(())
    }

    /// Whether a neighbour holds a frame of an earlier life for this epoch. Not if all that the node
    /// can hear have lost their memory too: they then form a new network, which counts from 0.
    fn is_retaken(&self, node: usize, endpoint: &Endpoint<T>, epoch: u64) -> bool {
        let holds_frame = |other: usize| self.devices[other].heard.contains(&(node, epoch));
        let neighbours = || self.slices[node].neighbours();
        let mut audible = neighbours().zip(&endpoint.peers).filter(|(_, peer)| peer.is_heard);
        neighbours().any(holds_frame)
            && audible.any(|(other, _)| holds_frame(other) || self.devices[other].booted.is_zero())
    }

    fn transmit(&mut self, from: usize, bytes: &Rc<[u8]>, epoch: Option<u64>) {
        if self.devices[from].taken.is_none() {
            self.tally.joining_packets += 1;
        } else {
            let overhead = self.slices[from].link.map_or(0, |link| link.overhead());
            self.tally.packets += 1;
            self.tally.bytes += (overhead + bytes.len()) as u64;
        }
        let mut deliveries = Vec::new();
        self.radio.broadcast(from, |to, delay| deliveries.push((to, delay)));
        for (to, delay) in deliveries {
            let event = Event::Packet { from, bytes: Rc::clone(bytes), epoch };
            self.schedule(self.now.saturating_add(delay), to, event);
        }
    }

    /// Counts a frame of this epoch and round if it is new, and says whether a crash follows it.
    fn crashes_after(&mut self, node: usize, place: Option<(u64, usize)>) -> bool {
        if place <= self.devices[node].sent {
            return false;
        }
        self.devices[node].sent = place;
        self.tally.frames += 1;
        let is_due =
            |crash: &Crash| crash.node == node && Some((crash.epoch, crash.round)) <= place;
        let Some(index) = self.crashes.iter().position(is_due) else { return false };
        if let Some(downtime) = self.crashes.remove(index).downtime {
            self.schedule(self.now.saturating_add(downtime), node, Event::Boot);
        }
        true
    }
}

/// What a packet that the endpoint has just sent says, if it is a frame.
fn header_of<T: Real>(endpoint: &Endpoint<T>, packet: &[u8]) -> Option<Header> {
    [&endpoint.node.outbox, &endpoint.previous].into_iter().find_map(|outbox| outbox.find(packet))
}

/// A node's rows among a bank's inputs or outputs.
fn rows_of(node: usize, nodes: usize) -> Slice {
    Slice::from(node..).step_by(nodes as isize)
}

impl<T: Real> Tally<T> {
    pub(super) fn judge(self, expected: &Array2<T>) -> Simulation<T> {
        let (nodes, epochs) = self.marks.dim();
        let mut differs = Array2::from_elem((nodes, epochs), false);
        let (mut squares, mut given) = (0.0, 0.0);
        for ((row, signal), &value) in self.values.indexed_iter() {
            let place = [row % nodes, signal / (expected.ncols() / epochs)];
            if self.marks[place].is_some() {
                let (value, expected): (f64, f64) = (value.into(), expected[[row, signal]].into());
                differs[place] |= value.to_bits() != expected.to_bits();
                (squares, given) = (squares + (value - expected).powi(2), given + 1.0);
            }
        }
        let is_exact = self.marks.mapv(|mark| mark == Some(false));
        let count = |mark| self.marks.iter().filter(|&&other| other == mark).count();
        let share = |part: f64, whole: f64| if whole > 0.0 { part / whole } else { 0.0 };
        let waits = self.latencies.iter().map(Duration::as_secs_f64).sum();
        let mean_latency = Duration::try_from_secs_f64(share(waits, self.latencies.len() as f64));
        Simulation {
            degraded: count(Some(true)),
            missing: count(None),
            wrong: is_exact
                .iter()
                .zip(&differs)
                .filter(|&(&exact, &differs)| exact && differs)
                .count(),
            fault_mse: share(squares, given),
            transmissions_per_frame: share(self.packets as f64, self.frames as f64),
            bytes_per_epoch: share(self.bytes as f64, self.epochs as f64),
            joining_packets: self.joining_packets,
            mean_latency: mean_latency.unwrap_or(Duration::MAX),
            longest_latency: self.latencies.iter().max().copied().unwrap_or_default(),
            values: self.values,
            is_exact,
        }
    }
}
