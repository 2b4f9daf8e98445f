//! What an endpoint sends, and when.
//!
//! Nothing is acknowledged. A node that lacks a frame asks for it, and one broadcast of the frame
//! answers all who asked. So without loss, only frames are sent.

use core::time::Duration;

use super::Asking;
use super::peer::Wait;
use super::spread::Loss;
use super::status::{Note, Stage, Writer};
use crate::Real;
use crate::protocol::endpoint::Kind;

/// The round trips before it asks for a frame that may not have been made yet. A stall elsewhere
/// is usually over by then; asking sooner costs a request and an excuse at every node that it holds up.
const WAIT_FOR_LAGGARDS: u32 = 8;
/// The same in widths of the spread, on top. Mending a loss takes a request and an answer, each of
/// which waits. At 2, a sixth more packets are sent on a dense network, and no sooner.
const SPREADS_FOR_LAGGARDS: u32 = 6;

impl<T: Real> Asking<T> {
    pub(in crate::protocol) fn poll_packet(&mut self, now: Duration) -> Option<(Kind, &[u8])> {
        self.now = now;
        self.advance_joining(now);
        self.update_timers(now);
        self.advance_roll_call(now);
        self.queue_new_frames();
        self.resends.take_requests(now, &mut self.spread);
        if core::mem::take(&mut self.answers_with_others) {
            // The spread learns only from lost frames, so it does not keep these apart.
            let wait = self.spread.draw(self.round_trip / 4);
            self.next_status = self.next_status.max(now).saturating_add(wait);
        }
        let is_status_due = self.status_due().is_some_and(|due| due <= now);
        if !self.spread.lets_go(is_status_due || self.resends.is_pending(), now) {
            let is_urgent = self.urgent_request().is_some_and(|due| due <= now);
            return is_urgent.then(|| self.send_status(now));
        }
        let crossing = self.round_trip / 4 * 3;
        if let Some((kind, index)) = self.resends.take(now.saturating_add(crossing)) {
            let rounds = self.node.plan().order();
            let outbox = if index < rounds { &self.previous } else { &self.node.outbox };
            return Some((kind, outbox.bytes(index % rounds)?));
        }
        Some(self.send_status(now))
    }

    pub(in crate::protocol) fn deadline(&self) -> Option<Duration> {
        let has_work =
            self.has_output || self.node.has_unpolled_frame() || self.timed != self.waiting_in();
        let frame_due = self.resends.is_pending().then_some(Duration::ZERO);
        let packet_due = self.spread.release().or(frame_due).or(self.status_due());
        let last_chances =
            self.awaited().filter_map(|index| self.peers[index].wait.last_chance(self.patience));
        let others = [
            has_work.then_some(Duration::ZERO),
            packet_due,
            self.urgent_request(),
            self.membership.deadline(),
            self.roll_call.deadline(),
        ];
        last_chances.chain(others.into_iter().flatten()).min()
    }

    pub(super) fn queue_new_frames(&mut self) {
        let rounds = self.node.plan().order();
        while let Some(frame) = self.node.poll_frame() {
            self.resends.announce(rounds + frame.round());
            self.spread.narrow();
        }
    }

    pub(super) fn answer_request(&mut self, epoch: u64, round: usize, loss: Loss) {
        let outboxes = [&self.previous, &self.node.outbox];
        match outboxes.iter().position(|outbox| outbox.epoch == epoch && round < outbox.made) {
            Some(which) => self.resends.request(which * self.node.plan().order() + round, loss),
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
        let spreads = self.spread.width().saturating_mul(SPREADS_FOR_LAGGARDS);
        let pause = self.round_trip.saturating_mul(WAIT_FOR_LAGGARDS).saturating_add(spreads);
        let after_pause = now.saturating_add(pause.min(self.patience / 4));
        while let Some((epoch, round)) = self.waiting_in() {
            if self.timed != Some((epoch, round)) {
                let wait = Wait { next_request: after_pause, ..Wait::default() };
                self.peers.iter_mut().for_each(|peer| peer.wait = wait);
                self.timed = Some((epoch, round));
            }
            let mut hopeless = None;
            for index in (0..self.peers.len()).filter(|&index| self.node.awaits(index)) {
                let is_elsewhere = self.is_elsewhere(index);
                let peer = &mut self.peers[index];
                let wait = &mut peer.wait;
                if peer.reached >= Some((epoch, round)) && !wait.is_lost {
                    // The frame was sent, so it is lost unless it has only been overtaken.
                    let soon = now.saturating_add(self.round_trip / 2);
                    (wait.is_lost, wait.next_request) = (true, wait.next_request.min(soon));
                }
                peer.is_dead |= wait.last_chance(self.patience).is_some_and(|end| end <= now);
                if peer.is_dead || is_elsewhere || epoch < peer.first_kept_epoch {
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

    pub(super) fn is_status_owed(&self) -> bool {
        self.owes_status || self.peers.iter().any(|peer| peer.greetings_due > 0 || peer.should_wait)
    }

    fn status_due(&self) -> Option<Duration> {
        let requests = self.awaited().map(|index| self.peers[index].wait.next_request);
        requests.chain(self.is_status_owed().then_some(self.next_status)).min()
    }

    /// When the next request is due that does not wait for the spread.
    fn urgent_request(&self) -> Option<Duration> {
        let waits = self.awaited().map(|index| self.peers[index].wait);
        let urgent = waits.filter(|wait| wait.is_urgent(wait.next_request, self.patience));
        urgent.map(|wait| wait.next_request).min()
    }

    /// Notes that do not fit stay due for the next one.
    fn send_status(&mut self, now: Duration) -> (Kind, &[u8]) {
        let position = self.position();
        let is_joining = position.stage == Stage::Joining;
        let mut buffer = core::mem::take(&mut self.status_buffer);
        let own = self.node.plan().own.node;
        let mut writer = Writer::new(self.node.framing, own, position, &mut buffer);
        // Nodes whose requests collided must not ask again together, even if neither has a spread.
        let backoff = self.spread.draw(self.round_trip);
        let mut asks_in_vain = false;
        for index in 0..self.peers.len() {
            let node = self.node.plan().neighbours[index].node;
            let greeting = self.greeting(index);
            let is_awaited = self.awaits(index);
            let peer = &mut self.peers[index];
            if peer.greetings_due > 0 && writer.settles(node, Note::Greeting(greeting)) {
                peer.greetings_due -= 1;
            }
            if peer.should_wait && writer.settles(node, Note::Request) {
                peer.should_wait = false;
            }
            // The packet is paid for, so it also asks those whose time has not come, but for laggards.
            let wait = &mut peer.wait;
            let is_unasked = !is_joining && wait.lagging.is_none() && wait.asked_since.is_none();
            let is_worth_asking = wait.next_request <= now || is_unasked;
            if is_awaited && is_worth_asking && writer.settles(node, Note::Request) {
                let pause = match wait.unanswered {
                    _ if wait.is_urgent(now, self.patience) => {
                        self.round_trip.saturating_add(backoff) / 2
                    }
                    0 => self.round_trip,
                    _ => self.round_trip.saturating_add(backoff),
                };
                wait.next_request = now.saturating_add(pause);
                // One answer may only have been slow.
                asks_in_vain |= wait.unanswered > 1;
                wait.unanswered = wait.unanswered.saturating_add(1);
                wait.lagging = wait.lagging.filter(|&stage| stage == Stage::Joining);
                if !is_joining {
                    wait.asked_since.get_or_insert(now);
                }
            }
        }
        // Later on, only requests for its own frames count: a dead neighbour says nothing of the channel.
        if asks_in_vain && is_joining {
            self.spread.widen();
        }
        let len = writer.finish();
        self.status_buffer = buffer;
        self.owes_status = false;
        self.next_status = now.saturating_add(self.round_trip / 2);
        (Kind::Status, &self.status_buffer[..len])
    }
}
