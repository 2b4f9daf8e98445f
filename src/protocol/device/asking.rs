//! A plan's term without a clock.
//!
//! The next plan's endpoints join each other as a new network does, while this one runs its last
//! epochs. So they need to be told in time, and this one stays until no neighbour can ask for a frame.

use core::ops::Range;

use super::term::{Duty, Stage};
use crate::node::{FrameError, Node, Output};
use crate::protocol::Endpoint;
use crate::protocol::moment::{Nanos, duration, nanos};
use crate::{Real, Result};

pub(super) struct AskingDuty<T: Real> {
    endpoint: Endpoint<T>,
    epochs: Range<u64>,
    /// Twice the patience: the longest that joining takes, or that a neighbour goes on asking.
    longest_wait: Nanos,
    /// The time of the last poll.
    now: Nanos,
    /// The first epoch that it began, and when.
    first_start: Option<(u64, Nanos)>,
    /// Waiting for one more start would leave the next term too little time to join.
    is_ending: bool,
    /// How many of the next term's epochs have begun since, and when the first did.
    relief: Option<(u8, Nanos)>,
}

impl<T: Real> AskingDuty<T> {
    /// The node's epoch is the first.
    pub(super) fn new(node: Node<T>, round_trip: Nanos, patience: Nanos) -> Result<Self> {
        Ok(Self {
            epochs: node.epoch()..u64::MAX,
            endpoint: Endpoint::new(node, duration(round_trip))?.patience(duration(patience)),
            longest_wait: patience.saturating_mul(2),
            now: 0,
            first_start: None,
            is_ending: false,
            relief: None,
        })
    }

    fn note_start(&mut self, epoch: u64) {
        let first = self.first_start.filter(|first| first.0 <= epoch).unwrap_or((epoch, self.now));
        self.first_start = Some(first);
        // The mean, since epochs may come in bursts.
        let pace = self.now.saturating_sub(first.1).checked_div(epoch - first.0);
        let later_starts = self.epochs.end - (epoch + 1);
        let time_left = pace.map(|pace| pace.saturating_mul(later_starts));
        let is_short = later_starts == 0 || time_left.is_some_and(|left| left < self.longest_wait);
        self.is_ending = is_short && self.epochs.end < u64::MAX;
    }
}

impl<T: Real> Duty<T> for AskingDuty<T> {
    fn next_epoch(&self) -> Option<u64> {
        let next = self.endpoint.next_epoch()?;
        (next < self.epochs.end && self.relief.is_none()).then_some(next)
    }

    fn start(&mut self, epoch: u64, readings: &[T]) -> Option<Result<()>> {
        if epoch >= self.epochs.end {
            let (starts, _) = self.relief.get_or_insert((0, self.now));
            *starts = starts.saturating_add(1);
        }
        if !self.epochs.contains(&epoch) {
            return None;
        }
        self.relief = None;
        let started = self.endpoint.start(epoch, readings);
        let node = self.endpoint.node();
        if node.epoch() == epoch && node.fresh_epoch() > epoch {
            self.note_start(epoch);
        }
        Some(started)
    }

    fn receive(&mut self, sender: usize, packet: &[u8]) -> Result<(), FrameError> {
        self.endpoint.receive(sender, packet)
    }

    fn poll_packet(&mut self, now: Nanos) -> Option<&[u8]> {
        self.now = now;
        self.endpoint.poll_packet(duration(now))
    }

    fn poll_output(&mut self) -> Option<(u64, Output<'_, T>)> {
        self.endpoint.poll_output().filter(|output| self.epochs.contains(&output.0))
    }

    fn deadline(&self) -> Nanos {
        self.endpoint.deadline().map_or(Nanos::MAX, nanos)
    }

    fn is_listening(&self) -> bool {
        self.endpoint.is_listening()
    }

    fn end_at(&mut self, epoch: u64) -> Result<()> {
        self.epochs.end = epoch;
        Ok(())
    }

    fn stage(&self) -> Stage {
        let is_through = self.endpoint.next_epoch() >= Some(self.epochs.end);
        let is_idle = self.endpoint.node().round().is_none();
        match self.relief {
            // One start alone may have come from a wrong clock.
            Some((2.., since))
                if is_idle && since.saturating_add(self.longest_wait) <= self.now =>
            {
                Stage::Over
            }
            Some(_) => Stage::Relieved,
            None if is_through => Stage::Relieved,
            None if self.is_ending => Stage::Ending,
            None => Stage::Running,
        }
    }
}
