//! What an endpoint sends, and when.
//!
//! Nothing is acknowledged. A node that lacks a frame asks for it, and one broadcast of the frame
//! answers all who asked. So without loss, only frames are sent.

use core::time::Duration;

use super::Endpoint;
use super::peer::Wait;
use super::status::{Note, Stage, Writer};
use crate::Real;

/// The round trips before it asks for a frame that may not have been made yet. A stall elsewhere
/// is usually over by then; asking sooner costs a request and an excuse at every node that it holds up.
const WAIT_FOR_LAGGARDS: u32 = 8;

impl<T: Real> Endpoint<T> {
    /// The next packet to broadcast. Call it until it gives `None`, after every other call and at
    /// the [`deadline`](Self::deadline).
    ///
    /// `now` counts from any fixed moment, such as the last restart, and never goes back.
    pub fn poll_packet(&mut self, now: Duration) -> Option<&[u8]> {
        self.advance_joining(now);
        self.update_timers(now);
        let rounds = self.node.plan().order();
        self.queue_new_frames();
        if let Some(index) = self.resends.take(now, self.round_trip / 4 * 3) {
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
            || self.resends.is_pending()
            || self.timed != self.waiting_in();
        let last_chances =
            self.awaited().filter_map(|index| self.peers[index].wait.last_chance(self.patience));
        let others =
            [is_pending.then_some(Duration::ZERO), self.status_due(), self.membership.deadline()];
        last_chances.chain(others.into_iter().flatten()).min()
    }

    pub(super) fn queue_new_frames(&mut self) {
        let rounds = self.node.plan().order();
        while let Some(frame) = self.node.poll_frame() {
            self.resends.announce(rounds + frame.round());
        }
    }

    pub(super) fn answer_request(&mut self, epoch: u64, round: usize) {
        let outboxes = [&self.previous, &self.node.outbox];
        match outboxes.iter().position(|outbox| outbox.epoch == epoch && round < outbox.made) {
            Some(which) => self.resends.request(which * self.node.plan().order() + round),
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
        self.node.awaits(index) || self.awaits_greeting(index)
    }

    /// Sets the timers for a new round, and gives up on whom it cannot expect any more.
    fn update_timers(&mut self, now: Duration) {
        let pause = self.round_trip.saturating_mul(WAIT_FOR_LAGGARDS).min(self.patience / 4);
        let after_pause = now.saturating_add(pause);
        while let Some((epoch, round)) = self.waiting_in() {
            if self.timed != Some((epoch, round)) {
                let wait = Wait { next_request: after_pause, ..Wait::default() };
                self.peers.iter_mut().for_each(|peer| peer.wait = wait);
                self.timed = Some((epoch, round));
            }
            let mut hopeless = None;
            for (index, peer) in self.peers.iter_mut().enumerate() {
                if !self.node.awaits(index) {
                    continue;
                }
                let wait = &mut peer.wait;
                if peer.reached >= Some((epoch, round)) && !wait.is_lost {
                    // The frame was sent, so it is lost unless it has only been overtaken.
                    let soon = now.saturating_add(self.round_trip / 2);
                    (wait.is_lost, wait.next_request) = (true, wait.next_request.min(soon));
                }
                peer.is_dead |= wait.last_chance(self.patience).is_some_and(|end| end <= now);
                if peer.is_dead || epoch < peer.first_kept_epoch {
                    peer.first_unseen_epoch = peer.first_unseen_epoch.max(epoch + 1);
                    hopeless = Some(index);
                }
            }
            let Some(index) = hopeless else { break };
            let neighbour = self.node.plan().neighbours[index].node as usize;
            _ = self.advance_node(|node| node.give_up(neighbour, round));
        }
        self.timed = self.waiting_in();
        for wait in self.peers.iter_mut().map(|peer| &mut peer.wait) {
            if core::mem::take(&mut wait.is_excused) && !wait.is_lost {
                wait.next_request = wait.next_request.max(after_pause);
            }
        }
    }

    fn status_due(&self) -> Option<Duration> {
        let is_owed = self.owes_status
            || self.peers.iter().any(|peer| peer.wants_greeting || peer.should_wait);
        let requests = self.awaited().map(|index| self.peers[index].wait.next_request);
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
            if peer.wants_greeting && (writer.note(node, Note::Greeting(greeting)) || !has_notes) {
                (peer.wants_greeting, has_notes) = (false, true);
            }
            if peer.should_wait && (writer.note(node, Note::Request) || !has_notes) {
                (peer.should_wait, has_notes) = (false, true);
            }
            // The packet is paid for, so it also asks those whose time has not come, but for laggards.
            let wait = &mut peer.wait;
            let is_worth_asking = wait.next_request <= now
                || position.stage != Stage::Joining
                    && wait.lagging.is_none()
                    && wait.asked_since.is_none();
            if is_awaited && is_worth_asking && (writer.note(node, Note::Request) || !has_notes) {
                (wait.next_request, has_notes) = (now.saturating_add(self.round_trip), true);
                wait.lagging = wait.lagging.filter(|&stage| stage == Stage::Joining);
                if position.stage != Stage::Joining {
                    wait.asked_since.get_or_insert(now);
                }
            }
        }
        let len = writer.finish();
        self.status_buffer = buffer;
        (self.owes_status, self.next_status) = (false, now.saturating_add(self.round_trip / 2));
        len
    }
}
