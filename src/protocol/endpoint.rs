//! The endpoint's state, and all that it is handed.

use alloc::{vec, vec::Vec};
use core::time::Duration;

use super::joining::Membership;
use super::peer::Peer;
use super::resends::Resends;
use super::status::{self, Greeting, Note, Position, Stage, Status};
use crate::error::{check_limit, check_parameter};
use crate::node::framing::{Heard, STATUS_MARK};
use crate::node::inbox::Inbox;
use crate::node::outbox::Outbox;
use crate::node::{FrameError, Node, Output};
use crate::{Error, Real, Result};

/// At 30% loss each way half of all requests fail, but bursts make long runs of failures likelier.
const DEFAULT_PATIENCE_IN_ROUND_TRIPS: u32 = 128;

/// A [`Node`] that resends what is lost, overlaps epochs, rejoins after a restart, and stops
/// waiting for a dead neighbour until it is heard again.
///
/// Each output is bit for bit that of the whole-network run, or is marked as degraded. Without
/// loss it sends nothing but its frames, once it has joined. See the [module](super) for its loop.
#[derive(Debug, Clone)]
pub struct Endpoint<T: Real = f64> {
    pub(super) node: Node<T>,
    pub(super) round_trip: Duration,
    pub(super) patience: Duration,
    pub(super) membership: Membership,
    pub(super) peers: Vec<Peer>,
    /// The first epoch that it has not begun, and that the neighbours have not left behind.
    pub(super) next_epoch: u64,
    /// Earlier epochs may have been begun before a restart.
    pub(super) first_sure_epoch: u64,
    /// No life of this node can have begun this epoch in step with a neighbour.
    pub(super) first_unreached_epoch: u64,
    pub(super) has_begun: bool,
    pub(super) has_output: bool,
    /// Frames of an epoch that it has not begun.
    early: Inbox,
    /// Its frames of the epoch before the node's. Neighbours are never further behind.
    pub(super) previous: Outbox,
    pub(super) resends: Resends,
    /// The epoch and round that the peers' timers are set for.
    pub(super) timed: Option<(u64, usize)>,
    pub(super) owes_status: bool,
    pub(super) next_status: Duration,
    pub(super) status_buffer: Vec<u8>,
}

impl<T: Real> Endpoint<T> {
    /// Wraps a node that has had no readings. Make one afresh after every restart.
    ///
    /// `round_trip` is how long a packet and its answer usually take at most, the neighbour's
    /// work included. Too short a time wastes packets, and too long a one slows recovery.
    ///
    /// # Errors
    /// If `round_trip` is zero, the node has had readings or has more than 127 rounds, or its link
    /// is too small for a status packet, which takes 9 bytes or a few more.
    pub fn new(node: Node<T>, round_trip: Duration) -> Result<Self> {
        check_parameter(!round_trip.is_zero(), "the round trip", 0.0, "positive")?;
        let (plan, epoch) = (node.plan(), node.epoch());
        check_parameter(
            node.fresh_epoch() == epoch,
            "the node's epoch",
            epoch as f64,
            "not yet begun",
        )?;
        check_limit("rounds for the protocol", plan.order(), STATUS_MARK.into())?;
        // Each neighbour may get a request and a greeting.
        let neighbours = plan.neighbours.iter().flat_map(|neighbour| [neighbour.node; 2]);
        let longest = status::len(node.framing, plan.own.node, u64::MAX, neighbours);
        let room = plan.link.map_or(longest, |link| link.payload().min(longest));
        let endpoint = Self {
            round_trip,
            patience: round_trip.saturating_mul(DEFAULT_PATIENCE_IN_ROUND_TRIPS),
            membership: if plan.has_peers() { Membership::Unborn } else { Membership::New },
            peers: vec![Peer::default(); plan.neighbours.len()],
            next_epoch: epoch,
            first_sure_epoch: 0,
            first_unreached_epoch: 0,
            has_begun: false,
            has_output: false,
            early: node.inbox.clone(),
            previous: node.outbox.clone(),
            resends: Resends::new(plan.order()),
            timed: None,
            owes_status: false,
            next_status: Duration::ZERO,
            status_buffer: vec![0; room],
            node,
        };
        endpoint.check_status_fits(epoch).map(|()| endpoint)
    }

    /// Sets how long a neighbour may leave requests unanswered before it counts as dead: by default
    /// 128 round trips, and at least 4. Give every node the same.
    ///
    /// It must exceed the time by which neighbours' readings for one epoch lie apart, and that by
    /// which they are first switched on. A network's first start takes this long, and twice as
    /// long next to a silent node.
    #[must_use]
    pub fn patience(self, patience: Duration) -> Self {
        Self { patience: patience.max(self.round_trip.saturating_mul(4)), ..self }
    }

    /// The node inside.
    #[must_use]
    pub fn node(&self) -> &Node<T> {
        &self.node
    }

    /// The neighbours that it has stopped waiting for, in ascending order.
    pub fn dead_neighbours(&self) -> impl Iterator<Item = usize> {
        let neighbours = self.node.plan().neighbours().zip(&self.peers);
        neighbours.filter_map(|(neighbour, peer)| peer.is_dead.then_some(neighbour))
    }

    /// The epoch that it would take readings for. It is `None` while it is joining or filtering,
    /// and until the last output has been polled.
    ///
    /// Epochs count up by one, but skip those that the neighbours have run without this node.
    #[must_use]
    pub fn next_epoch(&self) -> Option<u64> {
        let is_busy =
            self.membership.is_joining() || self.node.round().is_some() || self.has_output;
        (!is_busy).then_some(self.next_epoch)
    }

    /// Takes the readings of [`next_epoch`](Self::next_epoch), or of a later epoch that a shared
    /// clock names.
    ///
    /// # Errors
    /// If the endpoint is not ready, or the number of readings is wrong; it is then unchanged. If
    /// the neighbours have run that epoch without it; it then asks them to wait for it in the next.
    /// Or if a reading is out of bounds or not finite. The epoch then runs all the same, so that
    /// the network goes on: with the nearest bound or the centre, and degraded.
    pub fn start(&mut self, epoch: u64, readings: &[T]) -> Result<()> {
        self.node.check_can_start(readings)?;
        let reason = "the endpoint is still joining, or its last output has not been polled";
        let next = self.next_epoch().ok_or(Error::Incompatible { reason })?;
        // Neighbours that took it for dead would otherwise outrun its readings in every epoch.
        let is_outrun = (self.node.fresh_epoch()..next).contains(&epoch);
        self.peers.iter_mut().for_each(|peer| peer.should_wait = is_outrun);
        let is_open = (next..u64::MAX).contains(&epoch);
        check_parameter(is_open, "the epoch", epoch as f64, "at least the endpoint's next")?;
        self.check_status_fits(epoch + 1)?;
        let checked = self.node.check_readings(epoch, readings);
        let degraded = checked.is_err() || self.is_in_doubt(epoch);

        // The last epoch may have ended before its last frames were polled.
        self.queue_new_frames();
        core::mem::swap(&mut self.previous, &mut self.node.outbox);
        self.resends.next_epoch();
        self.node.skip_to(epoch)?;
        if self.early.epoch == epoch {
            core::mem::swap(&mut self.early, &mut self.node.inbox);
        }
        if self.early.epoch <= epoch {
            self.early.clear(epoch + 1);
        }
        (self.next_epoch, self.has_begun) = (epoch + 1, true);
        self.node.begin(readings, degraded);
        self.has_output = self.node.round().is_none();
        checked
    }

    /// Takes a packet. `sender` is the node that the link layer says it is from; only a plan with
    /// full frames can do without.
    ///
    /// # Errors
    /// If the packet is damaged, from a stranger or from another plan. A sound frame of a distant
    /// epoch looks the same, which is normal while a node joins. It is always safe to go on.
    pub fn receive(
        &mut self,
        sender: impl Into<Option<usize>>,
        packet: &[u8],
    ) -> Result<(), FrameError> {
        let (sender, framing) = (sender.into(), self.node.framing);
        if status::is_status(packet) {
            return self.receive_status(Status::read(framing, sender, packet)?);
        }
        let opened = framing.open(self.node.plan(), self.position().epoch, sender, packet);
        // Its sender may be many epochs away, which an exchange of statuses finds out.
        self.owes_status |= matches!(opened, Err(FrameError::Mismatch));
        self.receive_frame(&opened?)
    }

    /// The next output and its epoch, once.
    pub fn poll_output(&mut self) -> Option<(u64, Output<'_, T>)> {
        core::mem::take(&mut self.has_output)
            .then(|| Some((self.node.epoch(), self.node.output()?)))?
    }

    pub(super) fn position(&self) -> Position {
        let (stage, epoch, last_run) = match self.node.round() {
            _ if self.membership.is_joining() => (Stage::Joining, self.next_epoch, &self.previous),
            Some(round) => (Stage::Round(round), self.node.epoch(), &self.previous),
            None => (Stage::Idle, self.next_epoch, &self.node.outbox),
        };
        let ran_previous = last_run.made > 0 && last_run.epoch.checked_add(1) == Some(epoch);
        Position { stage, epoch, ran_previous }
    }

    /// The epoch and round of a packet that it has just sent, if that is a frame.
    #[cfg(feature = "std")]
    pub(super) fn place_of(&self, packet: &[u8]) -> Option<(u64, usize)> {
        [&self.node.outbox, &self.previous].into_iter().find_map(|outbox| outbox.find(packet))
    }

    /// Notes whether `work` on the node finishes its epoch.
    pub(super) fn advance_node<R>(&mut self, work: impl FnOnce(&mut Node<T>) -> R) -> R {
        let was_running = self.node.round().is_some();
        let result = work(&mut self.node);
        self.has_output |= was_running && self.node.round().is_none();
        result
    }

    fn receive_frame(&mut self, heard: &Heard<'_>) -> Result<(), FrameError> {
        let (epoch, round) = (heard.header.epoch, heard.header.round);
        let position = Position { stage: Stage::Round(round), epoch, ran_previous: false };
        self.locate(heard.neighbour, position);
        let peer = &mut self.peers[heard.neighbour];
        peer.is_dead = false;
        peer.first_unseen_epoch = peer.first_unseen_epoch.max(epoch.saturating_add(1));
        // The frame may be one that is sent again, so it says nothing of the epoch before it.
        peer.first_kept_epoch = peer.first_kept_epoch.max(epoch.saturating_sub(1));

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
        let (theirs, own) = (status.position, self.position());
        self.locate(neighbour, theirs);
        let mut is_request = false;
        for note in status.notes_for(self.node.plan().own.node) {
            match note {
                Note::Request => is_request = true,
                Note::Greeting(greeting) => {
                    self.take_greeting(neighbour, theirs, greeting);
                    let is_unsure = greeting == Greeting::Unsure && !self.has_begun;
                    self.peers[neighbour].wait.is_excused |= is_unsure;
                }
            }
        }

        let peer = &mut self.peers[neighbour];
        // One that only waits for readings may do so for ever, unless it says that it has had some.
        peer.is_dead &= theirs.stage == Stage::Idle && !is_request;
        peer.first_kept_epoch = theirs.first_kept_epoch();
        if let Stage::Round(round) = own.stage {
            let lacks_frame = match theirs.stage {
                Stage::Joining => true,
                Stage::Idle => theirs.epoch <= own.epoch,
                Stage::Round(their_round) => (theirs.epoch, their_round) < (own.epoch, round),
            };
            // If it waits for others, their patience will end that. Blaming it would spread a death.
            let is_held_up = lacks_frame && matches!(theirs.stage, Stage::Round(_));
            let has_just_joined =
                peer.wait.lagging == Some(Stage::Joining) && theirs.stage != Stage::Joining;
            if is_held_up || has_just_joined {
                peer.wait.asked_since = None;
            }
            peer.wait.lagging = lacks_frame.then_some(theirs.stage);
            peer.wait.is_excused = lacks_frame;
        }
        match theirs.stage {
            Stage::Joining => peer.wants_greeting |= is_request,
            Stage::Round(round) if is_request => self.answer_request(theirs.epoch, round),
            _ => self.owes_status |= theirs.epoch < own.first_kept_epoch().saturating_sub(1),
        }
        Ok(())
    }

    /// Takes note of where a neighbour stands, and skips the epochs that it has run without this node.
    fn locate(&mut self, neighbour: usize, position: Position) {
        self.bound_earlier_life(neighbour, position);
        self.next_epoch = self.next_epoch.max(position.first_open_epoch());
        let reached = &mut self.peers[neighbour].reached;
        *reached = position.reached().max(reached.filter(|_| position.stage != Stage::Joining));
    }

    fn check_status_fits(&self, epoch: u64) -> Result<()> {
        let plan = self.node.plan();
        let last = plan.neighbours.last().map(|neighbour| neighbour.node);
        let needed = status::len(self.node.framing, plan.own.node, epoch, last.into_iter());
        check_limit("bytes in a status packet for this link", needed, self.status_buffer.len())
    }
}
