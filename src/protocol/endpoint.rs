//! The endpoint: what is the same whether it asks for frames or keeps a schedule.

use alloc::boxed::Box;
use core::time::Duration;

use super::Schedule;
use super::asking::Asking;
use super::slotted::Slotted;
use super::stand_ins::StandIns;
use crate::error::check_parameter;
use crate::node::{FrameError, Node, Output};
use crate::{Real, Result};

/// A [`Node`] on a radio that loses, delays and repeats packets, among nodes that restart and die.
///
/// Each output is bit for bit that of the whole-network run, or is marked as degraded. See the
/// [module](super) for its loop.
///
/// | Made by | Needs | Against loss | The receiver |
/// |---|---|---|---|
/// | [`new`](Self::new) | A radio with CSMA, or any link | It asks for what it lacks | Is always on |
/// | [`scheduled`](Self::scheduled) | A shared clock | It sends each frame several times | Sleeps between slots |
#[derive(Debug, Clone)]
pub struct Endpoint<T: Real = f64> {
    access: Access<T>,
    stand_ins: StandIns<T>,
    counts: Counts,
}

/// How it gets its frames across.
#[derive(Debug, Clone)]
enum Access<T: Real> {
    Asking(Box<Asking<T>>),
    Slotted(Box<Slotted<T>>),
}

/// Evaluates an expression on whichever kind of access it is. Both have the same methods.
macro_rules! with {
    ($access:expr, $name:ident => $body:expr) => {
        match $access {
            Access::Asking($name) => $body,
            Access::Slotted($name) => $body,
        }
    };
}

/// What an [`Endpoint`] has sent and refused since it was made.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Frames that it sent for the first time.
    pub frames: u64,
    /// Frames that it sent again, asked or unasked.
    pub resent_frames: u64,
    /// Status packets: requests, greetings and word of where it stands.
    pub statuses: u64,
    /// The bytes of all those packets, without what the link layer adds.
    pub bytes: u64,
    /// Packets for which [`receive`](Endpoint::receive) gave an error.
    pub refused_packets: u64,
    /// Calls of [`start`](Endpoint::start) that began no epoch.
    pub refused_starts: u64,
    /// Readings that were not finite or out of bounds, and were replaced.
    pub refused_readings: u64,
}

/// What a packet is to its sender.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Frame,
    Repeat,
    Status,
}

impl<T: Real> Endpoint<T> {
    /// Wraps a node that has had no readings. Make one afresh after every restart.
    ///
    /// Without loss it sends its frames at once, and nothing else unless a neighbour is late. Where
    /// packets are lost it asks for them, and spreads its own over time so that they do not collide again.
    ///
    /// `round_trip` is how long a packet and its answer usually take at most on a free channel, the
    /// neighbour's work included. Too short a time wastes packets, and too long a one slows recovery.
    ///
    /// # Errors
    /// If `round_trip` is zero, the node has had readings, a one-way link or more than 127 rounds, or its link
    /// is too small for a status packet, which takes 9 bytes or a few more.
    pub fn new(node: Node<T>, round_trip: Duration) -> Result<Self> {
        Self::wrap(node, |node| Ok(Access::Asking(Box::new(Asking::new(node, round_trip)?))))
    }

    /// Wraps a node that has had no readings, to send and listen only in the slots of a schedule.
    ///
    /// Poll it with the network's time, send its packets at once without CSMA, and switch the
    /// receiver off unless it [`is_listening`](Self::is_listening). Every node must be on the schedule.
    ///
    /// # Errors
    /// If the node has had readings or has a one-way link, the schedule was made for another plan or number of readings
    /// per frame, it lacks the node or a neighbour, or its slots do not fit its period.
    pub fn scheduled(node: Node<T>, schedule: &Schedule) -> Result<Self> {
        Self::wrap(node, |node| Ok(Access::Slotted(Box::new(Slotted::new(node, schedule)?))))
    }

    fn wrap(node: Node<T>, access: impl FnOnce(Node<T>) -> Result<Access<T>>) -> Result<Self> {
        let is_fresh = node.fresh_epoch() == node.epoch();
        check_parameter(is_fresh, "the node's epoch", node.epoch() as f64, "not yet begun")?;
        if !node.plan().neighbours.iter().all(|neighbour| neighbour.is_heard()) {
            let reason = "an endpoint needs two-way links, and this node has a one-way link";
            return Err(crate::Error::Incompatible { reason });
        }
        let stand_ins = StandIns::new(&node);
        Ok(Self { access: access(node)?, stand_ins, counts: Counts::default() })
    }

    /// Sets how long a neighbour may leave requests unanswered before it counts as dead: by default
    /// 128 round trips, and at least 4. Give every node the same.
    ///
    /// It must exceed the time by which neighbours' readings for one epoch lie apart, and that by
    /// which they are first switched on. A network's first start takes this long, and twice as
    /// long next to a silent node. On a schedule it has no use, since no round waits past its slots.
    #[must_use]
    pub fn patience(mut self, patience: Duration) -> Self {
        if let Access::Asking(asking) = &mut self.access {
            asking.set_patience(patience);
        }
        self
    }

    /// The node inside.
    #[must_use]
    pub fn node(&self) -> &Node<T> {
        with!(&self.access, access => &access.node)
    }

    /// What it has sent, resent and refused.
    #[must_use]
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// The neighbours that it has stopped waiting for, in ascending order. On a schedule, those that
    /// it has not heard since it missed all copies of a first frame.
    pub fn dead_neighbours(&self) -> impl Iterator<Item = usize> {
        let neighbours = self.node().plan().neighbours().enumerate();
        let is_dead = |index| with!(&self.access, access => access.is_dead(index));
        neighbours.filter_map(move |(index, neighbour)| is_dead(index).then_some(neighbour))
    }

    /// The epoch that it would take readings for. It is `None` while it is joining or filtering,
    /// and until the last output has been polled.
    ///
    /// Epochs count up by one, but skip those that the neighbours have run without this node. On a
    /// schedule it is the clock's epoch, from its beginning until the first round's slots are over.
    #[must_use]
    pub fn next_epoch(&self) -> Option<u64> {
        with!(&self.access, access => access.next_epoch())
    }

    /// Takes the readings of [`next_epoch`](Self::next_epoch), or of another epoch that a shared
    /// clock names. On a schedule it takes no other.
    ///
    /// # Errors
    /// If the endpoint is not ready, or the number of readings is wrong; it is then unchanged.
    ///
    /// If the epoch is past. Where the neighbours have run it without this node, it asks them to
    /// wait in the next. A clock that goes on counting from far back is believed the second time.
    ///
    /// If a reading is out of bounds or not finite. The epoch then runs all the same, so that the
    /// network goes on: degraded, and with the last good reading before it in its place, from this
    /// frame or an earlier one.
    pub fn start(&mut self, epoch: u64, readings: &[T]) -> Result<()> {
        let admitted = self.node().check_can_start(readings);
        let admitted =
            admitted.and_then(|()| with!(&mut self.access, access => access.admit(epoch)));
        admitted.inspect_err(|_| self.counts.refused_starts += 1)?;

        let checked = self.node().check_readings(epoch, readings);
        with!(&mut self.access, access => {
            let (good, replaced) = self.stand_ins.replace_bad(&access.node, readings);
            self.counts.refused_readings += replaced;
            access.begin(epoch, good, checked.is_err());
        });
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
        let received = with!(&mut self.access, access => access.receive(sender.into(), packet));
        received.inspect_err(|_| self.counts.refused_packets += 1)
    }

    /// The next packet to broadcast. Call it until it gives `None`, after every other call and at
    /// the [`deadline`](Self::deadline).
    ///
    /// `now` counts from any fixed moment, such as the last restart, and never goes back. On a
    /// schedule it is the network's time, in which epoch 0 begins at zero, and may be corrected.
    pub fn poll_packet(&mut self, now: Duration) -> Option<&[u8]> {
        let (kind, packet) = with!(&mut self.access, access => access.poll_packet(now))?;
        match kind {
            Kind::Frame => self.counts.frames += 1,
            Kind::Repeat => self.counts.resent_frames += 1,
            Kind::Status => self.counts.statuses += 1,
        }
        self.counts.bytes += packet.len() as u64;
        Some(packet)
    }

    /// The next output and its epoch, once.
    pub fn poll_output(&mut self) -> Option<(u64, Output<'_, T>)> {
        let (is_new, node) = with!(&mut self.access, access => (core::mem::take(&mut access.has_output), &access.node));
        Some((node.epoch(), node.output().filter(|_| is_new)?))
    }

    /// When to poll again if nothing arrives before. `None` if it only waits for readings or packets.
    ///
    /// It lies in the past if there is something to poll for already.
    #[must_use]
    pub fn deadline(&self) -> Option<Duration> {
        with!(&self.access, access => access.deadline())
    }

    /// Whether the receiver has to be on, until the next packet or the [`deadline`](Self::deadline).
    ///
    /// Without a schedule it always has, since a neighbour may ask for a frame at any time.
    #[must_use]
    pub fn is_listening(&self) -> bool {
        with!(&self.access, access => access.is_listening())
    }

    /// The epoch and round of a packet that it has just sent, if that is a frame.
    #[cfg(feature = "std")]
    pub(crate) fn place_of(&self, packet: &[u8]) -> Option<(u64, usize)> {
        let earlier = || match &self.access {
            Access::Asking(asking) => asking.previous.find(packet),
            Access::Slotted(_) => None,
        };
        self.node().outbox.find(packet).or_else(earlier)
    }
}
