//! The neighbours' payloads of one epoch, kept packed until their round comes.

use alloc::vec::Vec;

use super::NodePlan;
use super::framing::Heard;
use super::shelf::Shelf;
use crate::Real;

/// What a node did with a valid frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Receipt {
    /// It used the frame, or keeps it for a later round.
    Accepted,
    /// It already had the frame.
    Duplicate,
    /// It had given up on the frame and gone on without it, or has no use for it since the link is one-way.
    Late,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Awaited,
    Held {
        degraded: bool,
    },
    Lost,
    /// The link is one-way, and leads from this node to the neighbour.
    Unheard,
}

/// What became of a frame in the inbox.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Arrival {
    Plain(Receipt),
    /// The frame was held, and its sender has since marked it as degraded.
    Marked,
    /// It differs from the frame that is held, which now counts as degraded.
    Conflicting,
}

/// Has room for every round. A neighbour that waits for this node is at most one round ahead, but one
/// that has given up on it can finish the epoch alone.
#[derive(Debug, Clone)]
pub(crate) struct Inbox {
    pub(crate) epoch: u64,
    rounds: usize,
    /// `[neighbour][round]`, as are the payloads.
    statuses: Vec<Status>,
    payloads: Shelf,
}

impl Inbox {
    pub(super) fn new<T: Real>(plan: &NodePlan<T>, signals: usize) -> Self {
        let formats = plan.neighbours.iter().flat_map(|neighbour| &neighbour.formats);
        let payloads = Shelf::new(formats.map(|format| format.packed_len(signals)));
        let mut statuses = Vec::with_capacity(plan.neighbours.len() * plan.order());
        for neighbour in &plan.neighbours {
            let status = if neighbour.is_heard() { Status::Awaited } else { Status::Unheard };
            statuses.extend(core::iter::repeat_n(status, plan.order()));
        }
        Self { epoch: 0, rounds: plan.order(), statuses, payloads }
    }

    pub(crate) fn clear(&mut self, epoch: u64) {
        self.epoch = epoch;
        let heard = self.statuses.iter_mut().filter(|status| **status != Status::Unheard);
        heard.for_each(|status| *status = Status::Awaited);
    }

    pub(super) fn status(&self, neighbour: usize, round: usize) -> Status {
        self.statuses[neighbour * self.rounds + round]
    }

    pub(super) fn payload(&self, neighbour: usize, round: usize) -> &[u8] {
        self.payloads.get(neighbour * self.rounds + round)
    }

    pub(super) fn lost_share(&self) -> f32 {
        let lost = self.statuses.iter().filter(|&&status| status == Status::Lost).count();
        let heard = self.statuses.iter().filter(|&&status| status != Status::Unheard).count();
        lost as f32 / heard.max(1) as f32
    }

    pub(super) fn give_up(&mut self, neighbour: usize, round: usize) {
        let status = &mut self.statuses[neighbour * self.rounds + round];
        if *status == Status::Awaited {
            *status = Status::Lost;
        }
    }

    /// Takes a frame of this inbox's epoch.
    pub(crate) fn accept(&mut self, heard: &Heard<'_>) -> Arrival {
        let index = heard.neighbour * self.rounds + heard.header.round;
        let (arrival, degraded) = match self.statuses[index] {
            Status::Lost | Status::Unheard => return Arrival::Plain(Receipt::Late),
            Status::Awaited => {
                self.payloads.resize(index, heard.payload.len()).copy_from_slice(heard.payload);
                (Arrival::Plain(Receipt::Accepted), heard.header.degraded)
            }
            Status::Held { .. } if self.payloads.get(index) != heard.payload => {
                (Arrival::Conflicting, true)
            }
            Status::Held { degraded: false } if heard.header.degraded => (Arrival::Marked, true),
            Status::Held { degraded } => (Arrival::Plain(Receipt::Duplicate), degraded),
        };
        self.statuses[index] = Status::Held { degraded };
        arrival
    }
}
