//! What an endpoint learns from its neighbours' packets.

use super::Asking;
use super::epochs::is_far_behind;
use super::spread::Loss;
use super::status::{self, Greeting, Note, Position, Stage, Status};
use crate::Real;
use crate::node::FrameError;
use crate::node::framing::Heard;

/// A node that joins asks twice, and repeats either request if an answer is slow.
const REQUESTS_ON_A_QUIET_LINK: u8 = 4;

impl<T: Real> Asking<T> {
    pub(in crate::protocol) fn receive(
        &mut self,
        sender: Option<usize>,
        packet: &[u8],
    ) -> Result<(), FrameError> {
        let framing = self.node.framing;
        if status::is_status(packet) {
            return self.receive_status(Status::read(framing, sender, packet)?);
        }
        let opened = framing.open(self.node.plan(), self.position().epoch, sender, packet);
        // Its sender may be many epochs away, which an exchange of statuses finds out.
        self.owes_status |= matches!(opened, Err(FrameError::Mismatch));
        self.receive_frame(&opened?)
    }

    fn receive_frame(&mut self, heard: &Heard<'_>) -> Result<(), FrameError> {
        let (epoch, round) = (heard.header.epoch, heard.header.round);
        let position = Position { stage: Stage::Round(round), epoch, ran_previous: false };
        self.peers[heard.neighbour].is_dead = false;
        self.peers[heard.neighbour].requests_in_a_row = 0;
        if !self.holds_if_distant(heard.neighbour, position) {
            self.locate(heard.neighbour, position);
            let peer = &mut self.peers[heard.neighbour];
            peer.first_unseen_epoch = peer.first_unseen_epoch.max(epoch.saturating_add(1));
            // The frame may be one that is sent again, so it says nothing of the epoch before it.
            peer.first_kept_epoch = peer.first_kept_epoch.max(epoch.saturating_sub(1));
        }

        if self.has_begun && epoch <= self.node.epoch() {
            if epoch == self.node.epoch() {
                self.advance_node(|node| node.take(heard))?;
            }
        } else {
            if epoch > self.early.epoch {
                self.early.clear(epoch);
            }
            if epoch == self.early.epoch {
                self.early.accept(heard);
            }
        }
        Ok(())
    }

    fn receive_status(&mut self, status: Status<'_>) -> Result<(), FrameError> {
        let neighbour = self.node.plan().neighbour_index(status.sender)?;
        let theirs = status.position;
        let own = self.position();
        let is_far_ahead = self.holds_if_distant(neighbour, theirs);
        if !is_far_ahead {
            self.locate(neighbour, theirs);
        }
        let mut is_request = false;
        for note in status.notes_for(self.node.plan().own.node) {
            match note {
                Note::Request => is_request = true,
                Note::Greeting(greeting) => {
                    self.take_greeting(neighbour, theirs, greeting);
                    let is_unsure = greeting == Greeting::Unsure && !self.has_begun;
                    self.peers[neighbour].wait.is_excused |= is_unsure;
                    self.peers[neighbour].wait.unanswered = 0;
                }
            }
        }

        let peer = &mut self.peers[neighbour];
        // One that only waits for readings may do so for ever, unless it says that it has had some.
        peer.is_dead &= theirs.stage == Stage::Idle && !is_request;
        if !is_far_ahead {
            peer.first_kept_epoch = theirs.first_kept_epoch();
        }
        if let Stage::Round(round) = own.stage {
            let lacks_frame = match theirs.stage {
                Stage::Joining => true,
                Stage::Idle => theirs.epoch <= own.epoch,
                Stage::Round(their_round) => (theirs.epoch, their_round) < (own.epoch, round),
            };
            // If it waits for others, their patience will end that. Blaming it would spread a death.
            // One that is far behind may be running other epochs for ever.
            let is_near = !is_far_behind(theirs.epoch, own.epoch);
            let is_held_up = lacks_frame && is_near && matches!(theirs.stage, Stage::Round(_));
            let has_just_joined =
                peer.wait.lagging == Some(Stage::Joining) && theirs.stage != Stage::Joining;
            if is_held_up || has_just_joined {
                peer.wait.asked_since = None;
            }
            peer.wait.lagging = lacks_frame.then_some(theirs.stage);
            peer.wait.is_excused = lacks_frame;
            if lacks_frame {
                peer.wait.unanswered = 0;
            }
        }
        if theirs.stage != Stage::Joining {
            peer.times_greeted = 0;
        }
        peer.requests_in_a_row =
            if is_request { peer.requests_in_a_row.saturating_add(1) } else { 0 };
        let insists = peer.requests_in_a_row > REQUESTS_ON_A_QUIET_LINK;
        let is_shared = status.request_count() > 1;
        let loss = if is_shared { Loss::Shared } else { Loss::Lone };
        let owed_already = self.is_status_owed();
        match theirs.stage {
            Stage::Joining if is_request => self.greet(neighbour),
            Stage::Joining => {}
            Stage::Round(round) if is_request => self.answer_request(theirs.epoch, round, loss),
            // It may take this node for dead, and only a frame shows that it has had readings.
            Stage::Idle if is_request && theirs.ran_previous => {
                self.answer_request(theirs.epoch.wrapping_sub(1), 0, loss);
            }
            _ => self.owes_status |= theirs.epoch < own.first_kept_epoch().saturating_sub(1),
        }
        self.answers_with_others |= is_shared && insists && !owed_already && self.is_status_owed();
        Ok(())
    }

    /// Takes note of where a neighbour stands, and skips the epochs that it has run without this node.
    pub(super) fn locate(&mut self, neighbour: usize, position: Position) {
        self.bound_earlier_life(neighbour, position);
        self.next_epoch = self.next_epoch.max(position.first_open_epoch());
        let reached = &mut self.peers[neighbour].reached;
        *reached = position.reached().max(reached.filter(|_| position.stage != Stage::Joining));
    }
}
