//! A stream's node on a clock: when it sends, when it listens, and when it stops waiting.

use core::time::Duration;

use super::moment::{Moment, Nanos, duration, nanos};
use super::turns::Turns;
use super::{Counts, Schedule};
use crate::error::check_parameter;
use crate::node::{FrameError, Output, StreamNode};
use crate::{Error, Real, Result};

/// A [`StreamNode`] that keeps time. It runs in the same [loop](super) as an
/// [`Endpoint`](super::Endpoint), with one reading in each epoch.
///
/// Poll it with the network's time, in which epoch `e` begins at `e` periods. It gives its output as
/// soon as it has heard every neighbour, and else when their turns are over. It asks for nothing.
///
/// | Made by | Needs | The receiver is on |
/// |---|---|---|
/// | [`new`](Self::new) | CSMA, and clocks that agree to a quarter of the window | Until it has heard everyone |
/// | [`scheduled`](Self::scheduled) | Clocks that agree to the schedule's guard | In its neighbours' slots |
#[derive(Debug, Clone)]
pub struct StreamEndpoint<T: Real = f64> {
    node: StreamNode<T>,
    pub(super) turns: Turns,
    /// The time of the last poll.
    moment: Option<Moment>,
    /// The last epoch that it began, which a corrected clock may show again.
    last_begun: Option<u64>,
    /// It has begun that moment's epoch, and may send in turns from this time on.
    next_turn: Option<Nanos>,
    has_output: bool,
    counts: Counts,
}

impl<T: Real> StreamEndpoint<T> {
    /// Sends at a random time in the middle half of the `window` with which each `period` opens.
    ///
    /// A longer window means fewer collisions, a longer wait and more time awake. For a loss of about
    /// 1%, give it 400 packets' airtime for each neighbour.
    ///
    /// # Errors
    /// If the window is zero or longer than the period, or the period is 2^32 seconds or more.
    pub fn new(node: StreamNode<T>, period: Duration, window: Duration) -> Result<Self> {
        Ok(Self::wrap(Turns::at_random(nanos(period), nanos(window))?, node))
    }

    /// Sends and listens only in the slots of a stream's schedule. Send its packets at once, without CSMA.
    ///
    /// # Errors
    /// If the schedule is for a plan or another stream, it lacks the node or a neighbour, or its slots
    /// do not fit its period.
    pub fn scheduled(node: StreamNode<T>, schedule: &Schedule) -> Result<Self> {
        Ok(Self::wrap(Turns::in_slots(schedule, node.plan())?, node))
    }

    pub(super) fn wrap(turns: Turns, node: StreamNode<T>) -> Self {
        let counts = Counts::default();
        Self {
            node,
            turns,
            moment: None,
            last_begun: None,
            next_turn: None,
            has_output: false,
            counts,
        }
    }

    /// The node inside.
    #[must_use]
    pub fn node(&self) -> &StreamNode<T> {
        &self.node
    }

    /// What it has sent and refused.
    #[must_use]
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// The clock's epoch, while it would take a reading for it: once the last output has been polled,
    /// and until the turns are over.
    #[must_use]
    pub fn next_epoch(&self) -> Option<u64> {
        let Moment { epoch, offset, .. } = self.moment?;
        let is_ready = offset < self.turns.end() && !self.has_output;
        (is_ready && self.last_begun != Some(epoch)).then_some(epoch)
    }

    /// Takes the reading of [`next_epoch`](Self::next_epoch).
    ///
    /// # Errors
    /// If that is not `epoch`; the endpoint is then unchanged. Or as [`StreamNode::start`].
    pub fn start(&mut self, epoch: u64, reading: T) -> Result<()> {
        self.admit(epoch).inspect_err(|_| self.counts.refused_starts += 1)?;
        self.begin(epoch, reading)
    }

    /// Takes the reading of an epoch that it is known to be ready for.
    pub(super) fn begin(&mut self, epoch: u64, reading: T) -> Result<()> {
        self.last_begun = Some(epoch);
        self.next_turn = Some(0);
        let started = self.node.start(epoch, reading);
        self.finish_if_complete();
        started.inspect_err(|_| self.counts.refused_readings += 1)
    }

    /// Takes a packet, which the link layer says is from `sender`.
    ///
    /// # Errors
    /// As [`StreamNode::receive`]. It is always safe to go on.
    pub fn receive(&mut self, sender: usize, packet: &[u8]) -> Result<(), FrameError> {
        self.node.receive(sender, packet).inspect_err(|_| self.counts.refused_packets += 1)?;
        self.finish_if_complete();
        Ok(())
    }

    /// The next packet to broadcast. Call it until it gives `None`, after every other call and at
    /// the [`deadline`](Self::deadline). The clock may be corrected.
    pub fn poll_packet(&mut self, now: Duration) -> Option<&[u8]> {
        self.poll_at(nanos(now))
    }

    pub(super) fn poll_at(&mut self, now: Nanos) -> Option<&[u8]> {
        let offset = self.set_time(now);
        let turn = self.own_turn().filter(|&turn| turn <= offset)?;
        let is_first = self.next_turn == Some(0);
        self.next_turn = Some(turn + 1);
        let packet = self.node.packet()?;
        self.counts.frames += u64::from(is_first);
        self.counts.resent_frames += u64::from(!is_first);
        self.counts.bytes += packet.len() as u64;
        Some(packet)
    }

    /// The next output, once, and the epoch of the reading that it is for.
    pub fn poll_output(&mut self) -> Option<(u64, Output<'_, T>)> {
        if core::mem::take(&mut self.has_output) { self.node.output() } else { None }
    }

    /// When to poll again if nothing arrives before. It lies in the past if there is something to poll
    /// for already, and is never `None`.
    #[must_use]
    pub fn deadline(&self) -> Option<Duration> {
        Some(duration(self.next_poll()))
    }

    pub(super) fn next_poll(&self) -> Nanos {
        let Some(Moment { beginning, offset, .. }) = self.moment.filter(|_| !self.has_output)
        else {
            return 0;
        };
        let mut next = self.own_turn().unwrap_or(self.turns.period());
        for index in self.node.awaited() {
            next = next.min(match self.turns.of_neighbour(self.node.plan(), index, offset) {
                Some(turn) if offset < turn.start => turn.start,
                Some(turn) => turn.end,
                None => self.turns.end(),
            });
        }
        beginning.saturating_add(next)
    }

    /// Whether the receiver has to be on, until the next packet or the [`deadline`](Self::deadline).
    #[must_use]
    pub fn is_listening(&self) -> bool {
        let Some(Moment { offset, .. }) = self.moment else { return false };
        let turn = |index| self.turns.of_neighbour(self.node.plan(), index, offset);
        self.node.awaited().filter_map(turn).any(|turn| turn.contains(&offset))
    }

    /// The epoch of the packet that it sends.
    #[cfg(feature = "std")]
    pub(crate) fn last_begun(&self) -> Option<u64> {
        self.last_begun
    }

    fn admit(&self, epoch: u64) -> Result<()> {
        let reason = "the stream takes no reading now, or the last output has not been polled";
        let next = self.next_epoch().ok_or(Error::Incompatible { reason })?;
        check_parameter(epoch == next, "the epoch", epoch as f64, "that of the network's clock")
    }

    /// Follows the clock, and returns the time since its epoch began.
    fn set_time(&mut self, now: Nanos) -> Nanos {
        let moment = Moment::after(self.moment, now, self.turns.period(), self.turns.slack());
        let is_new = self.moment.replace(moment).is_none_or(|last| last.epoch != moment.epoch);
        if is_new || moment.offset >= self.turns.end() {
            self.has_output |= self.node.close();
            self.next_turn = None;
        }
        moment.offset
    }

    fn finish_if_complete(&mut self) {
        if self.node.awaited().next().is_none() {
            self.has_output |= self.node.close();
        }
    }

    /// When it next sends in this epoch.
    fn own_turn(&self) -> Option<Nanos> {
        let earliest = self.next_turn.filter(|_| self.node.packet().is_some())?;
        self.turns.own(self.node.plan().own.node, self.moment?, earliest)
    }
}
