//! A node's own frames of one epoch, kept for sending again.

use super::framing::{Framing, Header};
use super::shelf::Shelf;
use super::{Frame, NodePlan};
use crate::Real;

#[derive(Debug, Clone)]
pub(crate) struct Outbox {
    framing: Framing,
    sender: u32,
    pub(crate) epoch: u64,
    /// The rounds that have a frame.
    pub(crate) made: usize,
    frames: Shelf,
}

impl Outbox {
    pub(super) fn new<T: Real>(plan: &NodePlan<T>, framing: Framing) -> Self {
        let formats = plan.own.formats.iter();
        let lengths =
            formats.map(|format| framing.overhead() + format.packed_len(framing.signals.into()));
        Self { framing, sender: plan.own.node, epoch: 0, made: 0, frames: Shelf::new(lengths) }
    }

    pub(crate) fn clear(&mut self, epoch: u64) {
        (self.epoch, self.made) = (epoch, 0);
    }

    /// Makes the next round's frame. `fill` gets `room` bytes, and returns how many it took.
    pub(super) fn push(
        &mut self,
        degraded: bool,
        room: usize,
        fill: impl FnOnce(&mut [u8]) -> usize,
    ) {
        let (round, overhead) = (self.made, self.framing.overhead());
        let frame = self.frames.resize(round, overhead + room);
        let taken = fill(&mut frame[self.framing.payload_start()..][..room]);
        self.made += 1;
        self.seal(round, overhead + taken, degraded);
    }

    /// Sets the degraded mark in the frames from round `first` on.
    pub(super) fn mark_from(&mut self, first: usize) {
        (first..self.made).for_each(|round| self.seal(round, self.frames.get(round).len(), true));
    }

    fn seal(&mut self, round: usize, len: usize, degraded: bool) {
        let header = Header { degraded, epoch: self.epoch, sender: self.sender, round };
        self.framing.seal(header, self.frames.resize(round, len));
    }

    pub(crate) fn bytes(&self, round: usize) -> Option<&[u8]> {
        (round < self.made).then(|| self.frames.get(round))
    }

    /// The epoch and round of the frame with these bytes.
    #[cfg(feature = "std")]
    pub(crate) fn find(&self, bytes: &[u8]) -> Option<(u64, usize)> {
        let round = (0..self.made).find(|&round| self.frames.get(round) == bytes)?;
        Some((self.epoch, round))
    }

    pub(super) fn frame<T: Real>(&self, plan: &NodePlan<T>, round: usize) -> Option<Frame<'_>> {
        let bytes = self.bytes(round)?;
        let packed = usize::from(plan.own.formats[round].bits) * usize::from(self.framing.signals);
        let payload_bits = packed.min(8 * (bytes.len() - self.framing.overhead()));
        Some(Frame { bytes, round, payload_bits })
    }
}
