//! What an endpoint sends, and when.
//!
//! Nothing is acknowledged. A node that lacks a frame asks for it, and one broadcast of the frame
//! answers all who asked. So without loss, only frames are sent.

use alloc::{vec, vec::Vec};
use core::time::Duration;

use super::Endpoint;
use super::status::{Note, Stage, Writer};
use crate::Real;

/// A neighbour that has said that it lacks the awaited frame is left alone for so many round trips.
const PAUSE_FOR_LAGGARDS: u32 = 8;

/// The state of each frame of the previous epoch, and then of each of the current one.
#[derive(Debug, Clone)]
pub(super) struct Resends(Vec<Resend>);

#[derive(Debug, Clone, Copy, Default)]
struct Resend {
    is_requested: bool,
    /// Requests before this time crossed the frame on its way.
    deaf_until: Duration,
}

impl Resends {
    pub(super) fn new(rounds: usize) -> Self {
        Self(vec![Resend::default(); 2 * rounds])
    }

    pub(super) fn next_epoch(&mut self) {
        let rounds = self.0.len() / 2;
        self.0.copy_within(rounds.., 0);
        self.0[rounds..].fill(Resend::default());
    }

    /// The index of the next frame to send again.
    fn take(&mut self, now: Duration) -> Option<usize> {
        let mut is_due = |frame: &mut Resend| {
            core::mem::take(&mut frame.is_requested) && frame.deaf_until <= now
        };
        self.0.iter_mut().position(&mut is_due)
    }
}

impl<T: Real> Endpoint<T> {
    /// The next packet to broadcast. Call it until it gives `None`, after every other call and at
    /// the [`deadline`](Self::deadline).
    ///
    /// `now` counts from any fixed moment, such as the last restart, and never goes back.
    pub fn poll_packet(&mut self, now: Duration) -> Option<&[u8]> {
        self.advance_joining(now);
        self.update_timers(now);
        let rounds = self.node.plan().order();
        let first_time = self.node.poll_frame().map(|frame| rounds + frame.round());
        if let Some(index) = first_time.or_else(|| self.resends.take(now)) {
            self.resends.0[index].deaf_until = now.saturating_add(self.round_trip / 2);
            let outbox = if index < rounds { &self.previous } else { &self.node.outbox };
            return outbox.bytes(index % rounds);
        }
        self.status_due().filter(|&due| due <= now)?;
        let len = self.write_status(now);
        Some(&self.status_buffer[..len])
    }

    /// When to poll again if nothing arrives before. `None` if it only waits for readings or packets.
    ///
    /// It lies in the past if there is something to poll for already.
    #[must_use]
    pub fn deadline(&self) -> Option<Duration> {
        let is_pending = self.has_output
            || self.node.has_unpolled_frame()
            || self.resends.0.iter().any(|frame| frame.is_requested)
            || self.timed != self.waiting_in();
        let last_chances =
            self.awaited().filter_map(|index| self.peers[index].last_chance(self.patience));
        let others = [
            is_pending.then_some(Duration::ZERO),
            self.status_due(),
            self.membership.deadline(self.patience),
        ];
        last_chances.chain(others.into_iter().flatten()).min()
    }

    pub(super) fn answer_request(&mut self, epoch: u64, round: usize) {
        let outboxes = [&self.previous, &self.node.outbox];
        match outboxes.iter().position(|outbox| outbox.epoch == epoch && round < outbox.made) {
            Some(which) => {
                self.resends.0[which * self.node.plan().order() + round].is_requested = true
            }
            None => self.owes_status = true,
        }
    }

    fn waiting_in(&self) -> Option<(u64, usize)> {
        self.node.round().map(|round| (self.node.epoch(), round))
    }

    /// The neighbours whose frame or greeting it lacks, by their place in the list.
    fn awaited(&self) -> impl Iterator<Item = usize> {
        (0..self.peers.len()).filter(|&index| self.awaits(index))
    }

    fn awaits(&self, index: usize) -> bool {
        self.node.awaits(index) || self.membership.is_joining() && !self.peers[index].has_greeted
    }

    /// Sets the timers for a new round, and gives up on whom it cannot expect any more.
    fn update_timers(&mut self, now: Duration) {
        while let Some((epoch, round)) = self.waiting_in() {
            if self.timed != Some((epoch, round)) {
                // A stall spreads outwards by one round per hop. The wait grows with the round, so
                // that the node at its source asks first, and the others need not ask at all.
                let first = now
                    .saturating_add(self.round_trip.saturating_mul(WAIT0 + SLOPE * round as u32));
                for peer in &mut self.peers {
                    (peer.asked_since, peer.lagging, peer.next_request) = (None, None, first);
                }
                self.timed = Some((epoch, round));
            }
            let mut hopeless = None;
            for (index, peer) in self.peers.iter_mut().enumerate() {
                if core::mem::take(&mut peer.has_excused_itself) {
                    let pause = self.round_trip.saturating_mul(PAUSE_FOR_LAGGARDS);
                    let pause = now.saturating_add(pause.min(self.patience / 4));
                    peer.next_request = peer.next_request.max(pause);
                }
                if self.node.awaits(index) {
                    peer.is_dead |= peer.last_chance(self.patience).is_some_and(|end| end <= now);
                    if peer.is_dead || epoch < peer.first_kept_epoch {
                        (hopeless, peer.has_run) = (Some(index), true);
                    }
                }
            }
            let Some(index) = hopeless else { return };
            let neighbour = self.node.plan().neighbours[index].node as usize;
            _ = self.advance_node(|node| node.give_up(neighbour, round));
        }
        self.timed = None;
    }

    fn status_due(&self) -> Option<Duration> {
        let is_owed = self.owes_status || self.peers.iter().any(|peer| peer.wants_greeting);
        let requests = self.awaited().map(|index| self.peers[index].next_request);
        requests.chain(is_owed.then_some(self.next_status)).min()
    }

    /// Returns its length. Notes that do not fit stay due for the next one.
    fn write_status(&mut self, now: Duration) -> usize {
        let (position, mut buffer) = (self.position(), core::mem::take(&mut self.status_buffer));
        let own = self.node.plan().own.node;
        let mut writer = Writer::new(self.node.framing, own, position, &mut buffer);
        let mut has_notes = false;
        for index in 0..self.peers.len() {
            let (node, greeting) = (self.node.plan().neighbours[index].node, self.greeting(index));
            let is_awaited = self.awaits(index);
            let peer = &mut self.peers[index];
            // A note that cannot fit even alone is dropped, so that polling comes to an end.
            if peer.wants_greeting && (writer.note(node, greeting) || !has_notes) {
                (peer.wants_greeting, has_notes) = (false, true);
            }
            // The packet is paid for, so it also asks those whose time has not come, but for laggards.
            let is_worth_asking = peer.next_request <= now
                || position.stage != Stage::Joining
                    && peer.lagging.is_none()
                    && peer.asked_since.is_none();
            if is_awaited && is_worth_asking && (writer.note(node, Note::Request) || !has_notes) {
                (peer.next_request, has_notes) = (now.saturating_add(self.round_trip), true);
                peer.lagging = peer.lagging.filter(|&stage| stage == Stage::Joining);
                if position.stage != Stage::Joining {
                    peer.asked_since.get_or_insert(now);
                }
            }
        }
        let len = writer.finish();
        self.status_buffer = buffer;
        (self.owes_status, self.next_status) = (false, now.saturating_add(self.round_trip / 2));
        len
    }
}
const WAIT0: u32 = 1;
const SLOPE: u32 = 1;
