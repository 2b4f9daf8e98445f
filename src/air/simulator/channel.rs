//! The shared channel: queues, CSMA, airtime, collisions and the time awake.
//!
//! A packet reaches a node only if that node listens from its first byte to its last, and no other
//! packet is audible there meanwhile. The stronger of two packets never wins.

use std::collections::VecDeque;
use std::time::Duration;

use super::world::Packet;
use crate::air::Radio;
use crate::air::reach::Reach;
use crate::graph::random::Draws;

pub(super) struct Channel {
    radio: Radio,
    /// The bytes that the link layer adds to each packet.
    overhead: usize,
    reach: Reach,
    /// On a schedule, a packet leaves at once.
    uses_csma: bool,
    stations: Vec<Station>,
    draws: Draws,
    /// Packets that found the queue full, or the channel busy too often.
    pub(super) dropped: u64,
}

/// One node's radio.
#[derive(Default)]
struct Station {
    /// The first is being sent, or waits for its turn.
    queue: VecDeque<Packet>,
    busy_checks: usize,
    /// The senders that are audible here now, and what becomes of their packets.
    incoming: Vec<(usize, Reception)>,
    /// When the last audible packet ends.
    busy_until: Duration,
    /// It is sending, or turning around, until then.
    deaf_until: Duration,
    /// It has to leave a gap after its last packet.
    free_from: Duration,
    /// When the receiver was switched on, or when the meter was last read.
    listening_since: Option<Duration>,
    awake: Duration,
    sending: Duration,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Reception {
    Clear,
    /// Another packet overlapped it, or the receiver was sending.
    Collided,
    Asleep,
}

/// What a radio does next with the first packet of its queue.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Step {
    /// Its check of the channel ends.
    Check,
    Begin,
    End,
}

/// A packet that has left the air, and what became of it at each node that it reached.
pub(super) struct Sent {
    pub(super) packet: Packet,
    pub(super) receptions: Vec<(usize, Reception)>,
}

impl Channel {
    pub(super) fn new(
        radio: Radio,
        overhead: usize,
        reach: Reach,
        uses_csma: bool,
        seed: u64,
    ) -> Self {
        let stations = (0..reach.node_count()).map(|_| Station::default()).collect();
        Self { radio, overhead, reach, uses_csma, stations, draws: Draws::new(seed), dropped: 0 }
    }

    /// Queues a packet. If the radio was idle, returns its first step.
    pub(super) fn submit(
        &mut self,
        node: usize,
        packet: Packet,
        now: Duration,
    ) -> Option<(Duration, Step)> {
        let queue = &mut self.stations[node].queue;
        if queue.len() == self.radio.queue {
            self.dropped += 1;
            return None;
        }
        queue.push_back(packet);
        if queue.len() == 1 { self.take_turn(node, now) } else { None }
    }

    /// Returns the radio's next step, and the packet if this one ended it.
    pub(super) fn step(
        &mut self,
        node: usize,
        step: Step,
        now: Duration,
    ) -> (Option<(Duration, Step)>, Option<Sent>) {
        match step {
            Step::Check => (self.check(node, now), None),
            Step::Begin => (Some((self.begin(node, now), Step::End)), None),
            Step::End => {
                let sent = self.end(node, now);
                (self.take_turn(node, now), sent)
            }
        }
    }

    /// Switches a receiver on or off.
    pub(super) fn listen(&mut self, node: usize, is_on: bool, now: Duration) {
        let station = &mut self.stations[node];
        if is_on && station.listening_since.is_none() {
            station.listening_since = Some(now);
            station.deaf_until = station.deaf_until.max(now + self.radio.waking);
        }
        if !is_on && let Some(since) = station.listening_since.take() {
            station.awake += now - since;
            station.spoil(Reception::Asleep);
        }
    }

    /// Empties the queue of a node that crashes between two packets.
    pub(super) fn reset(&mut self, node: usize, now: Duration) {
        self.stations[node].queue.clear();
        self.listen(node, false, now);
    }

    /// Each node's time awake and its energy in mJ, since the meters were last read.
    pub(super) fn read_meters(&mut self, now: Duration) -> Vec<(Duration, f64)> {
        let read = |station: &mut Station| {
            let mut awake = std::mem::take(&mut station.awake);
            if let Some(since) = &mut station.listening_since {
                awake += now - std::mem::replace(since, now);
            }
            (awake, self.radio.millijoules(awake, std::mem::take(&mut station.sending)))
        };
        self.stations.iter_mut().map(read).collect()
    }

    /// Begins on the first packet of the queue, if there is one.
    fn take_turn(&mut self, node: usize, now: Duration) -> Option<(Duration, Step)> {
        let station = &mut self.stations[node];
        station.queue.front()?;
        if !self.uses_csma {
            return Some(self.turn_to_send(node, now));
        }
        station.busy_checks = 0;
        let from = now.max(station.free_from);
        self.back_off(node, from)
    }

    fn back_off(&mut self, node: usize, now: Duration) -> Option<(Duration, Step)> {
        let station = &mut self.stations[node];
        if let Some(wait) = self.radio.wait(station.busy_checks, self.draws.uniform()) {
            return Some((now + wait + self.radio.check_time(), Step::Check));
        }
        station.queue.pop_front();
        self.dropped += 1;
        self.take_turn(node, now)
    }

    fn check(&mut self, node: usize, now: Duration) -> Option<(Duration, Step)> {
        let station = &mut self.stations[node];
        if station.busy_until + self.radio.check_time() > now {
            station.busy_checks += 1;
            return self.back_off(node, now);
        }
        Some(self.turn_to_send(node, now))
    }

    fn turn_to_send(&mut self, node: usize, now: Duration) -> (Duration, Step) {
        let airtime = self.airtime(node);
        let station = &mut self.stations[node];
        let is_asleep = station.listening_since.is_none();
        let lead = if is_asleep { self.radio.waking } else { self.radio.turnaround() };
        station.spoil(Reception::Collided);
        station.deaf_until = now + lead + airtime + self.radio.turnaround();
        station.sending += airtime;
        if is_asleep {
            station.awake += lead + airtime;
        }
        (now + lead, Step::Begin)
    }

    fn airtime(&self, node: usize) -> Duration {
        let len = self.stations[node].queue.front().map_or(0, |packet| packet.bytes.len());
        self.radio.airtime(self.overhead + len)
    }

    /// Returns when the packet ends.
    fn begin(&mut self, node: usize, now: Duration) -> Duration {
        let end = now + self.airtime(node);
        for &other in self.reach.audible(node) {
            let station = &mut self.stations[other];
            let reception = if station.listening_since.is_none() {
                Reception::Asleep
            } else if now < station.deaf_until || !station.incoming.is_empty() {
                Reception::Collided
            } else {
                Reception::Clear
            };
            station.spoil(Reception::Collided);
            station.incoming.push((node, reception));
            station.busy_until = station.busy_until.max(end);
        }
        end
    }

    fn end(&mut self, node: usize, now: Duration) -> Option<Sent> {
        let mut receptions = Vec::new();
        for &other in self.reach.audible(node) {
            let ended = self.stations[other].incoming.extract_if(.., |(from, _)| *from == node);
            receptions.extend(ended.map(|(_, reception)| (other, reception)));
        }
        let station = &mut self.stations[node];
        station.free_from = now + self.radio.gap();
        Some(Sent { packet: station.queue.pop_front()?, receptions })
    }
}

impl Station {
    /// Ends the reception of whatever was coming through.
    fn spoil(&mut self, cause: Reception) {
        for (_, reception) in &mut self.incoming {
            if *reception == Reception::Clear {
                *reception = cause;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TRIALS: u32 = 20_000;

    /// Nodes 0 and 2 both hand over a packet of `len` bytes at once. Returns the share of trials in
    /// which node 1 misses node 0's.
    fn share_lost(len: usize, interference: &[(usize, usize)], radio: Radio) -> f64 {
        let reach = Reach::new(vec![vec![1], vec![0, 2], vec![1]], interference).unwrap();
        let mut channel = Channel::new(radio, 0, reach, true, 1);
        channel.listen(1, true, Duration::ZERO);
        let mut arrived = 0;
        for trial in 1..=TRIALS {
            let mut steps = Vec::new();
            for node in [0, 2] {
                let now = Duration::from_secs(trial.into());
                channel.listen(node, true, now);
                let packet = Packet { bytes: vec![0; len].into(), place: None };
                steps.extend(channel.submit(node, packet, now).map(|next| (next, node)));
            }
            while let Some(first) = (0..steps.len()).min_by_key(|&index| steps[index].0.0) {
                let ((now, step), node) = steps.swap_remove(first);
                let (next, sent) = channel.step(node, step, now);
                steps.extend(next.map(|next| (next, node)));
                let is_clear = |sent: Sent| sent.receptions.contains(&(1, Reception::Clear));
                arrived += u32::from(node == 0 && sent.is_some_and(is_clear));
            }
        }
        1.0 - f64::from(arrived) / f64::from(TRIALS)
    }

    fn assert_near(share: f64, chance: f64) {
        let standard_error = (chance * (1.0 - chance) / f64::from(TRIALS)).sqrt();
        assert!((share - chance).abs() <= 4.0 * standard_error, "{share} against {chance}");
    }

    #[test]
    fn hidden_senders_collide_unless_their_backoffs_differ_by_a_packet() {
        // Of the 64 pairs of backoffs, 8 − |d| differ by d units of 10 bytes.
        assert_near(share_lost(25, &[], Radio::NRF52840), (8.0 + 2.0 * (7.0 + 6.0)) / 64.0);
        assert_near(share_lost(71, &[], Radio::NRF52840), 1.0);
    }

    #[test]
    fn senders_in_earshot_collide_only_on_equal_backoffs() {
        assert_near(share_lost(25, &[(0, 2)], Radio::NRF52840), 1.0 / 8.0);
        // Without retries, the later one drops its packet if it checks while the other sends, which
        // is from 6 to 31 bytes after that one's check: 1 to 3 units.
        let hasty = Radio::NRF52840.backoff(3..=3, 0);
        assert_near(share_lost(25, &[(0, 2)], hasty), (8.0 + 7.0 + 6.0 + 5.0) / 64.0);
    }

    #[test]
    fn a_full_queue_drops_packets() {
        let reach = Reach::new(vec![vec![1], vec![0]], &[]).unwrap();
        let mut channel = Channel::new(Radio::NRF52840, 0, reach, true, 1);
        for _ in 0..11 {
            channel.submit(0, Packet { bytes: [0].into(), place: None }, Duration::ZERO);
        }
        assert_eq!(channel.dropped, 3);
    }
}
