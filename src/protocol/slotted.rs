//! An endpoint on a schedule.
//!
//! The clock says whose frame of which epoch and round is on the air, so nothing is asked for and
//! nobody joins. A frame that no copy has brought by the end of its round is given up on.

use alloc::vec::Vec;
use core::ops::Range;
use core::time::Duration;

use super::Schedule;
use super::endpoint::Kind;
use super::moment::{Moment, Nanos, duration, nanos};
use super::schedule::Timing;
use crate::error::{check_compatible, check_parameter};
use crate::node::{FrameError, Node};
use crate::{Error, Real, Result};

#[derive(Debug, Clone)]
pub(super) struct Slotted<T: Real> {
    pub(super) node: Node<T>,
    pub(super) has_output: bool,
    timing: Timing,
    own_slot: u32,
    peers: Vec<Peer>,
    /// The time of the last poll.
    moment: Option<Moment>,
    /// What it may do in that moment's epoch.
    part: Part,
    /// Since when, on the network's clock, it has been polled without a jump.
    steady_since: Nanos,
    /// An earlier life may have sent other readings in that moment's epoch.
    is_in_doubt: bool,
    /// The last epoch that it began, which a corrected clock may show again.
    last_begun: Option<u64>,
    /// It has sent a copy in, or slept through, all its slots that begin before this time.
    next_own_slot: Nanos,
    /// The rounds of which it has sent a copy in this epoch.
    rounds_sent: usize,
}

#[derive(Debug, Clone, Copy)]
struct Peer {
    slot: u32,
    /// It missed a whole first round, which degrades the epoch anyway. So the receiver stays off for
    /// its later rounds.
    is_dead: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Part {
    /// It sleeps until the next epoch.
    None,
    AwaitsReadings,
    Running,
}

impl<T: Real> Slotted<T> {
    pub(super) fn new(node: Node<T>, schedule: &Schedule) -> Result<Self> {
        schedule.check_is_for_plan()?;
        let slots = schedule.slots_around(node.plan())?;
        let reason = "the schedule is for another number of readings per frame";
        check_compatible(node.framing.signals == schedule.readings_per_frame, reason)?;
        Ok(Self {
            has_output: false,
            timing: schedule.timing,
            own_slot: slots[0],
            peers: slots[1..].iter().map(|&slot| Peer { slot, is_dead: false }).collect(),
            moment: None,
            part: Part::None,
            steady_since: 0,
            is_in_doubt: false,
            last_begun: None,
            next_own_slot: 0,
            rounds_sent: 0,
            node,
        })
    }

    pub(super) fn is_dead(&self, index: usize) -> bool {
        self.peers[index].is_dead
    }

    pub(super) fn next_epoch(&self) -> Option<u64> {
        let is_ready = self.part == Part::AwaitsReadings && !self.has_output;
        Some(self.moment.filter(|_| is_ready)?.epoch)
    }

    pub(super) fn admit(&self, epoch: u64) -> Result<()> {
        let reason = "the schedule takes no readings now, or the last output has not been polled";
        let next = self.next_epoch().ok_or(Error::Incompatible { reason })?;
        check_parameter(epoch == next, "the epoch", epoch as f64, "that of the schedule's clock")
    }

    pub(super) fn begin(&mut self, epoch: u64, readings: &[T], has_bad_reading: bool) {
        self.part = Part::Running;
        self.last_begun = Some(epoch);
        self.next_own_slot = 0;
        self.rounds_sent = 0;
        self.node.reset(epoch);
        self.node.begin(readings, has_bad_reading || self.is_in_doubt);
        self.has_output = self.node.round().is_none();
    }

    pub(super) fn receive(
        &mut self,
        sender: Option<usize>,
        packet: &[u8],
    ) -> Result<(), FrameError> {
        let epoch = self.moment.map_or(0, |moment| moment.epoch);
        let heard = self.node.framing.open(self.node.plan(), epoch, sender, packet)?;
        if heard.header.epoch != epoch {
            let found = heard.header.epoch as u32;
            return Err(FrameError::OtherEpoch { expected: epoch as u32, found });
        }
        self.peers[heard.neighbour].is_dead = false;
        if self.part == Part::Running && self.node.round().is_some() {
            self.node.take(&heard)?;
            self.has_output = self.node.round().is_none();
        }
        Ok(())
    }

    pub(super) fn poll_packet(&mut self, now: Duration) -> Option<(Kind, &[u8])> {
        let offset = self.set_time(nanos(now));
        self.end_rounds(offset);
        let (round, slot_start) = self.next_sending(offset)?;
        if offset < slot_start + self.timing.guard {
            return None;
        }
        self.next_own_slot = slot_start + 1;
        let kind = if round < self.rounds_sent { Kind::Repeat } else { Kind::Frame };
        self.rounds_sent = round + 1;
        Some((kind, self.node.outbox.bytes(round)?))
    }

    pub(super) fn deadline(&self) -> Option<Duration> {
        let Some(Moment { beginning, offset, .. }) = self.moment.filter(|_| !self.has_output)
        else {
            return Some(Duration::ZERO);
        };
        let sending = self.next_sending(offset).map(|(_, start)| start + self.timing.guard);
        let edge = |slot: Range<Nanos>| if offset < slot.start { slot.start } else { slot.end };
        let listening = self.awaited_slots(offset).map(edge);
        let round = self.node.round().or((self.part == Part::AwaitsReadings).then_some(0));
        let round_end = round.map(|round| self.timing.round_start(round + 1));
        let round_end = round_end.filter(|&end| end > offset);
        let next = listening.chain(sending).chain(round_end).fold(self.timing.period, Nanos::min);
        Some(duration(beginning.saturating_add(next)))
    }

    pub(super) fn is_listening(&self) -> bool {
        let Some(Moment { offset, .. }) = self.moment else { return false };
        self.awaited_slots(offset).any(|slot| slot.contains(&offset))
    }

    /// Follows the clock into its epoch, and returns the time since that began.
    fn set_time(&mut self, now: Nanos) -> Nanos {
        let moment = Moment::after(self.moment, now, self.timing.period, self.timing.slot_length());
        let Moment { epoch, offset, .. } = moment;
        let last = self.moment.replace(moment);
        if last == Some(moment) {
            return offset;
        }
        let is_steady =
            last.is_some_and(|last| last.time() < now && epoch <= last.epoch.saturating_add(1));
        if !is_steady {
            self.steady_since = now;
        }
        if last.is_none_or(|last| last.epoch != epoch) {
            self.enter(moment, is_steady);
        }
        let is_too_late = offset >= self.timing.round_start(1);
        if self.part == Part::AwaitsReadings && is_too_late {
            self.part = Part::None;
        }
        offset
    }

    /// Ends the epoch that it was in, and decides on its part in this one.
    ///
    /// A node that restarts has forgotten what it sent. If it sent other readings in the same epoch,
    /// its neighbours would mix two versions.
    fn enter(&mut self, moment: Moment, is_steady: bool) {
        self.end_rounds(Nanos::MAX);
        let is_on_time = moment.offset < self.timing.slot_length();
        let is_open = (is_on_time || is_steady) && self.last_begun != Some(moment.epoch);
        self.part = if is_open { Part::AwaitsReadings } else { Part::None };

        // Its clock may be behind, and this epoch under way. Only if it has been up for as long as an
        // epoch's slots take, is all that an earlier life sent out of the air. Nothing precedes epoch 0.
        let uptime = moment.beginning.saturating_sub(self.steady_since);
        let is_young = moment.epoch > 0 && uptime < self.timing.duration();
        // Waking late looks the same as a first correction that sets the clock forward.
        let may_have_jumped = !is_on_time && self.last_begun.is_none();
        self.is_in_doubt = (is_young || may_have_jumped) && self.node.plan().has_peers();
    }

    /// Gives up on the frames of all rounds whose slots are over.
    fn end_rounds(&mut self, offset: Nanos) {
        while let Some(round) = self.node.round()
            && self.timing.round_start(round + 1) <= offset
        {
            for (index, peer) in self.peers.iter_mut().enumerate() {
                peer.is_dead |= round == 0 && self.node.awaits(index);
            }
            self.node.give_up_round();
            self.has_output = self.node.round().is_none();
        }
    }

    /// The round and the beginning of its next own slot for which it has a frame.
    fn next_sending(&self, offset: Nanos) -> Option<(usize, Nanos)> {
        if self.part != Part::Running || !self.node.plan().has_peers() {
            return None;
        }
        // A packet that is more than a guard late would run into the next slot.
        let earliest = self.next_own_slot.max(offset.saturating_sub(2 * self.timing.guard));
        let slot_in = |round| Some((round, self.timing.next_slot(round, self.own_slot, earliest)?));
        (self.rounds_sent.saturating_sub(1)..self.node.outbox.made).find_map(slot_in)
    }

    /// For each frame that it waits for, the present or next time in which a copy may be on the air.
    fn awaited_slots(&self, offset: Nanos) -> impl Iterator<Item = Range<Nanos>> {
        let plan = self.node.plan();
        self.peers.iter().enumerate().filter_map(move |(index, peer)| {
            let round = self.node.round().filter(|&round| round == 0 || !peer.is_dead)?;
            if !self.node.awaits(index) {
                return None;
            }
            let payload = plan.neighbours[index].formats[round].packed_len(self.signals());
            let around = plan.link.map_or(0, |link| link.overhead()) + self.node.framing.overhead();
            self.timing.listening(round, peer.slot, around + payload, offset)
        })
    }

    fn signals(&self) -> usize {
        self.node.framing.signals.into()
    }
}
