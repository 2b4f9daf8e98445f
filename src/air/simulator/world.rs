//! The simulation's event loop.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Duration;

use ndarray::ArrayView2;

use super::channel::{Channel, Reception, Sent, Step};
use super::clock::Clock;
use super::device::Device;
use super::links::Links;
use super::sensors::Sensors;
use super::station::Station;
use super::tally::{Judge, Simulation, Tally};
use super::{Crash, Pace, Simulator};
use crate::air::reach::Reach;
use crate::graph::random::Draws;
use crate::node::NodePlan;
use crate::{Error, Real, Result};

/// Added to the seed, so that links, backoffs and clocks each have their own draws.
const CHANNEL_STREAM: u64 = 1 << 62;
const CLOCK_STREAM: u64 = 2 << 62;

#[derive(Debug, Clone)]
pub(super) struct Packet {
    pub(super) bytes: Rc<[u8]>,
    /// The epoch and round, if it is a frame.
    pub(super) place: Option<(u64, usize)>,
}

enum Event {
    Boot,
    Alarm,
    Arrival {
        from: usize,
        bytes: Rc<[u8]>,
    },
    /// A step of the radio, which a crash since that `life` has called off.
    Radio {
        step: Step,
        life: usize,
    },
}

pub(super) struct World<'a, T: Real> {
    settings: &'a Simulator<'a, T>,
    slices: Vec<NodePlan<T>>,
    devices: Vec<Device<T>>,
    sensors: Sensors<'a, T>,
    links: Links,
    /// Without one, packets take no airtime and never meet.
    channel: Option<Channel>,
    crashes: Vec<Crash>,
    /// By time, and then in the order they were made; with the node that each concerns.
    events: BTreeMap<(Duration, u64), (usize, Event)>,
    event_count: u64,
    now: Duration,
    /// When the first node took the first readings.
    opening: Option<Duration>,
    judge: Judge<'a, T>,
    tally: Tally,
}

impl<'a, T: Real> World<'a, T> {
    pub(super) fn new<'s: 'a>(
        settings: &'a Simulator<'a, T>,
        signals: ArrayView2<'s, T>,
    ) -> Result<Self> {
        let plan = settings.plan;
        let slices = (0..plan.node_count()).map(|node| plan.node(node));
        let slices = slices.collect::<Result<Vec<_>>>()?;
        let mut draws = Draws::new(settings.seed.wrapping_add(CLOCK_STREAM));
        let device = |_| {
            let drift = settings.drift * (2.0 * draws.uniform() - 1.0);
            Device::new(Clock::new(drift, settings.clock_interval, draws.uniform()))
        };
        let neighbours = slices.iter().map(|slice| slice.neighbours().collect()).collect();
        let reach = Reach::new(neighbours, &settings.interference)?;
        let channel = settings.radio.map(|radio| {
            let seed = settings.seed.wrapping_add(CHANNEL_STREAM);
            Channel::new(radio, settings.overhead(), reach, settings.schedule.is_none(), seed)
        });
        let needs_joining = !settings.keeps_time() && slices.iter().any(NodePlan::has_peers);
        Ok(Self {
            settings,
            devices: slices.iter().map(device).collect(),
            judge: Judge::new(settings, &signals)?,
            sensors: Sensors::new(settings, signals.reborrow()),
            links: Links::new(settings, &slices),
            channel,
            slices,
            crashes: settings.crashes.clone(),
            events: BTreeMap::new(),
            event_count: 0,
            now: Duration::ZERO,
            opening: (!needs_joining).then_some(Duration::ZERO),
            tally: Tally::default(),
        })
    }

    pub(super) fn run(mut self) -> Result<Simulation<T>> {
        for node in 0..self.devices.len() {
            self.add_event(Duration::ZERO, node, Event::Boot);
        }
        while let Some(((time, _), (node, event))) = self.events.pop_first() {
            let device = &mut self.devices[node];
            let is_called_off = match event {
                Event::Alarm => device.alarm != Some(time),
                Event::Radio { life, .. } => life != device.life,
                Event::Boot | Event::Arrival { .. } => false,
            };
            if is_called_off {
                continue;
            }
            self.now = time;
            match event {
                Event::Boot => self.boot(node)?,
                Event::Alarm => device.alarm = None,
                Event::Arrival { from, bytes } => {
                    _ = device.endpoint.as_mut().map(|endpoint| endpoint.receive(from, &bytes));
                }
                Event::Radio { step, .. } => {
                    self.step_radio(node, step);
                    continue;
                }
            }
            if let Some(endpoint) = self.devices[node].endpoint.take() {
                self.devices[node].endpoint = self.serve(node, endpoint)?;
            }
        }
        let end = self.last_period_end().max(self.now);
        if let Some(channel) = &mut self.channel {
            self.tally.meters = channel.read_meters(end);
            self.tally.dropped_packets = channel.dropped;
        }
        Ok(self.judge.conclude(self.tally))
    }

    fn last_period_end(&self) -> Duration {
        let periods = self.settings.period.saturating_mul(self.sensors.epochs() as u32);
        self.opening.unwrap_or_default().saturating_add(periods)
    }

    /// The endpoints' time at which the run ends. Those that keep time would wake for ever.
    fn horizon(&self) -> Duration {
        match self.settings.keeps_time() {
            true => self.last_period_end().saturating_add(Duration::from_nanos(1)),
            false => Duration::MAX,
        }
    }

    fn add_event(&mut self, time: Duration, node: usize, event: Event) {
        self.events.insert((time, self.event_count), (node, event));
        self.event_count += 1;
    }

    fn boot(&mut self, node: usize) -> Result<()> {
        let device = &mut self.devices[node];
        if !self.settings.keeps_time() {
            device.start_timer(self.now);
        }
        device.endpoint = Some(Station::new(self.settings, &self.slices[node])?);
        device.first_unread_epoch = 0;
        Ok(())
    }

    /// The loop that a user would write. Returns the endpoint unless it has crashed.
    fn serve(&mut self, node: usize, mut endpoint: Station<T>) -> Result<Option<Station<T>>> {
        let life = self.devices[node].life;
        let time = self.devices[node].time(self.now);
        loop {
            self.collect_output(node, &mut endpoint);
            self.offer_readings(node, &mut endpoint)?;
            let mut frames = endpoint.counts().frames;
            while let Some(bytes) = endpoint.poll_packet(time).map(Rc::<[u8]>::from) {
                self.tally.frames += endpoint.counts().frames - frames;
                frames = endpoint.counts().frames;
                let place = endpoint.place_of(&bytes);
                self.hand_to_radio(node, Packet { bytes, place });
                if self.devices[node].life != life {
                    return Ok(None);
                }
            }
            if let Some(channel) = &mut self.channel {
                channel.listen(node, endpoint.is_listening(), self.now);
            }
            let device = &self.devices[node];
            let deadline = endpoint.deadline().filter(|&deadline| deadline < self.horizon());
            let deadline = deadline.map(|deadline| device.when(deadline, self.now));
            let readings_due = self.readings_due(node, &endpoint).map(|due| due.1);
            let alarm = deadline.into_iter().chain(readings_due).min();
            let alarm = alarm.filter(|&alarm| alarm < Duration::MAX);
            if alarm.is_some_and(|alarm| alarm <= self.now) {
                continue;
            }
            if std::mem::replace(&mut self.devices[node].alarm, alarm) != alarm
                && let Some(alarm) = alarm
            {
                self.add_event(alarm, node, Event::Alarm);
            }
            return Ok(Some(endpoint));
        }
    }

    fn collect_output(&mut self, node: usize, endpoint: &mut Station<T>) {
        if let Some((epoch, output)) = endpoint.poll_output()
            // A marked output with a wrong epoch would take the place of that epoch's own.
            && (!self.devices[node].is_mistaken || !output.degraded)
            && epoch < self.sensors.epochs()
        {
            let delay = self.settings.period * self.settings.output_delay() as u32;
            let latency = self.now - self.devices[node].taken.unwrap_or(self.now) + delay;
            self.judge.take(node, epoch, output, latency);
        }
    }

    /// The epoch of the node's next readings and when they are ready, if it can take any.
    fn readings_due(&self, node: usize, endpoint: &Station<T>) -> Option<(u64, Duration)> {
        let next = endpoint.next_epoch()?;
        if self.awaits_opening(node) {
            return None;
        }
        let due = self.devices[node].readings_due(self.settings, next, self.opening, self.now);
        (due.0 < self.sensors.epochs()).then_some(due)
    }

    /// A node without neighbours is ready at once, but its clock starts with the others'.
    fn awaits_opening(&self, node: usize) -> bool {
        let is_early = self.settings.pace == Pace::Clocked && self.opening.is_none();
        is_early && !self.slices[node].has_peers()
    }

    fn offer_readings(&mut self, node: usize, endpoint: &mut Station<T>) -> Result<()> {
        let due = self.readings_due(node, endpoint).filter(|due| due.1 <= self.now);
        let Some((epoch, _)) = due else { return Ok(()) };
        self.devices[node].first_unread_epoch = epoch + 1;
        let readings = self.sensors.read(&self.slices[node], epoch);
        let claimed = *self.settings.wrong_epochs.get(&(node, epoch)).unwrap_or(&epoch);
        match endpoint.start(claimed, &self.sensors.spoil(node, epoch, &readings)) {
            // With a bad reading the epoch runs all the same.
            Ok(()) | Err(Error::InvalidReading { .. } | Error::OutOfBounds { .. }) => {}
            Err(Error::InvalidParameter { .. }) => return Ok(()),
            Err(error) => return Err(error),
        }
        if let Some(given) = self.sensors.note_given(node, claimed, &readings) {
            self.judge.allow(given)?;
        }
        self.devices[node].taken = Some(self.now);
        self.devices[node].is_mistaken = claimed != epoch;
        // A node that never sends does not wait to join.
        if self.slices[node].has_peers() {
            self.open();
            self.tally.epochs += 1;
        }
        Ok(())
    }

    /// Starts the network's epochs and its meters, unless they run already.
    fn open(&mut self) {
        if self.opening.is_none() {
            for node in 0..self.devices.len() {
                if self.awaits_opening(node) {
                    self.devices[node].alarm = Some(self.now);
                    self.add_event(self.now, node, Event::Alarm);
                }
            }
            self.opening = Some(self.now);
            _ = self.channel.as_mut().map(|channel| channel.read_meters(self.now));
        }
    }

    fn hand_to_radio(&mut self, node: usize, packet: Packet) {
        match &mut self.channel {
            Some(channel) => {
                let next = channel.submit(node, packet, self.now);
                self.schedule_radio(node, next);
            }
            None => self.deliver(node, packet, |_| Reception::Clear),
        }
    }

    fn schedule_radio(&mut self, node: usize, next: Option<(Duration, Step)>) {
        if let Some((time, step)) = next {
            self.add_event(time, node, Event::Radio { step, life: self.devices[node].life });
        }
    }

    fn step_radio(&mut self, node: usize, step: Step) {
        let Some(channel) = &mut self.channel else { return };
        let (next, sent) = channel.step(node, step, self.now);
        self.schedule_radio(node, next);
        if let Some(Sent { packet, receptions }) = sent {
            let at = |to| receptions.iter().find(|reception| reception.0 == to);
            self.deliver(node, packet, |to| at(to).map_or(Reception::Asleep, |found| found.1));
        }
    }

    /// Counts a packet that has been sent, and passes it to the neighbours that get it.
    fn deliver(&mut self, from: usize, packet: Packet, reception: impl Fn(usize) -> Reception) {
        if self.devices[from].taken.is_none() {
            self.tally.joining_packets += 1;
        } else {
            self.tally.packets += 1;
            self.tally.bytes += (self.settings.overhead() + packet.bytes.len()) as u64;
        }
        let elapsed = self.opening.map(|opening| self.now - opening);
        for (to, delay) in self.links.broadcast(from, elapsed) {
            match reception(to) {
                Reception::Clear => {
                    if let Some((epoch, _)) = packet.place {
                        self.sensors.note_heard(from, epoch);
                    }
                    let event = Event::Arrival { from, bytes: Rc::clone(&packet.bytes) };
                    self.add_event(self.now.saturating_add(delay), to, event);
                }
                Reception::Collided => self.tally.collisions += 1,
                Reception::Asleep => {}
            }
        }
        self.crash_if_due(from, packet.place);
    }

    /// Crashes a node if that is to follow its frame of this epoch and round.
    fn crash_if_due(&mut self, node: usize, place: Option<(u64, usize)>) {
        let is_due =
            |crash: &Crash| crash.node == node && Some((crash.epoch, crash.round)) <= place;
        let Some(index) = self.crashes.iter().position(is_due) else { return };
        let device = &mut self.devices[node];
        device.endpoint = None;
        device.alarm = None;
        device.life += 1;
        if let Some(channel) = &mut self.channel {
            channel.reset(node, self.now);
        }
        if let Some(downtime) = self.crashes.remove(index).downtime {
            self.add_event(self.now.saturating_add(downtime), node, Event::Boot);
        }
    }
}
