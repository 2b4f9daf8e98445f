//! A plan's term on a schedule. An endpoint that has no readings neither sends nor listens, so the
//! clock alone decides whose epoch it is.

use core::ops::Range;

use super::term::{Duty, Stage};
use crate::node::{FrameError, Output};
use crate::protocol::Endpoint;
use crate::protocol::moment::{Nanos, duration, nanos};
use crate::{Real, Result};

pub(super) struct SlottedDuty<T: Real> {
    endpoint: Endpoint<T>,
    epochs: Range<u64>,
    period: Nanos,
    relief: Relief,
}

/// Notices that the clock has passed a term's end for good.
#[derive(Default)]
pub(super) struct Relief {
    /// The first epoch past the end that the clock has shown, since it last showed one before it.
    first_seen: Option<u64>,
    is_over: bool,
}

impl Relief {
    /// One epoch alone may have come from a wrong clock.
    pub(super) fn see(&mut self, epoch: u64, end: u64) {
        self.first_seen = (epoch >= end).then(|| self.first_seen.unwrap_or(epoch));
        self.is_over = self.first_seen.is_some_and(|first| first < epoch);
    }

    pub(super) fn stage(&self) -> Stage {
        if self.is_over { Stage::Over } else { Stage::Relieved }
    }
}

impl<T: Real> SlottedDuty<T> {
    pub(super) fn new(endpoint: Endpoint<T>, period: Nanos, first_epoch: u64) -> Self {
        Self { endpoint, epochs: first_epoch..u64::MAX, period, relief: Relief::default() }
    }
}

impl<T: Real> Duty<T> for SlottedDuty<T> {
    fn next_epoch(&self) -> Option<u64> {
        self.endpoint.next_epoch().filter(|epoch| self.epochs.contains(epoch))
    }

    fn start(&mut self, epoch: u64, readings: &[T]) -> Option<Result<()>> {
        self.epochs.contains(&epoch).then(|| self.endpoint.start(epoch, readings))
    }

    fn receive(&mut self, sender: usize, packet: &[u8]) -> Result<(), FrameError> {
        self.endpoint.receive(sender, packet)
    }

    fn poll_packet(&mut self, now: Nanos) -> Option<&[u8]> {
        self.relief.see(now / self.period, self.epochs.end);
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
        self.relief.stage()
    }
}
