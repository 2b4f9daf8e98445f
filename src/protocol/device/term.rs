//! One slice at work, for the epochs that are its own.

use alloc::{boxed::Box, vec::Vec};

use super::asking::AskingDuty;
use super::slotted::SlottedDuty;
use super::streaming::StreamDuty;
use crate::error::check_compatible;
use crate::node::{FrameError, Node, NodePlan, Output, StreamNode};
use crate::protocol::deployment::{Access, Site};
use crate::protocol::moment::Nanos;
use crate::protocol::turns::Turns;
use crate::protocol::{Endpoint, StreamEndpoint};
use crate::{Error, Real, Result};

pub(crate) struct Term<T> {
    /// Behind a pointer, so that a program links only the kinds that it makes.
    pub(super) duty: Box<dyn Duty<T>>,
    pub(super) manner: Manner,
    pub(super) first_epoch: u64,
    /// Its own, and then its neighbours'.
    addresses: Vec<u64>,
    neighbours: Vec<usize>,
}

/// What a slice must share with the one that it follows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Manner {
    pub(super) kind: Kind,
    pub(super) readings: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Asking,
    Slotted { period: Nanos },
    WindowedStream { period: Nanos },
    SlottedStream { period: Nanos },
}

/// How far a term has come towards its end.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stage {
    Running,
    /// The next term has to get ready.
    Ending,
    /// The next term may take readings.
    Relieved,
    /// Nobody needs it any more.
    Over,
}

/// An endpoint's loop, kept to the epochs from its first to its end.
pub(super) trait Duty<T>: Send + Sync {
    fn next_epoch(&self) -> Option<u64>;
    /// `None` if it has no use for that epoch's readings.
    fn start(&mut self, epoch: u64, readings: &[T]) -> Option<Result<()>>;
    fn receive(&mut self, sender: usize, packet: &[u8]) -> Result<(), FrameError>;
    fn poll_packet(&mut self, now: Nanos) -> Option<&[u8]>;
    fn poll_output(&mut self) -> Option<(u64, Output<'_, T>)>;
    /// `Nanos::MAX` if it has none.
    fn deadline(&self) -> Nanos;
    fn is_listening(&self) -> bool;
    /// Leaves this epoch and all later ones to the next term.
    fn end_at(&mut self, epoch: u64) -> Result<()>;
    fn stage(&self) -> Stage;
}

impl<T: Real> Term<T> {
    pub(crate) fn of_plan(plan: NodePlan<T>, site: Site) -> Result<Self> {
        let neighbours = plan.neighbours().collect();
        let inputs = plan.inputs.len();
        let node = |frame| Node::new(plan, frame).map(|node| node.clamp(site.clamp));
        let (kind, frame, duty): (_, _, Box<dyn Duty<T>>) = match &site.access {
            &Access::Asking { readings_per_frame, round_trip, patience } => {
                let mut node = node(readings_per_frame)?;
                node.skip_to(site.first_epoch)?;
                let duty = AskingDuty::new(node, round_trip, patience)?;
                (Kind::Asking, readings_per_frame, Box::new(duty))
            }
            Access::Slots(schedule) => {
                schedule.check_is_for_plan()?;
                let frame = schedule.readings_per_frame.into();
                let period = schedule.timing.period;
                let endpoint = Endpoint::scheduled(node(frame)?, schedule)?;
                let duty = SlottedDuty::new(endpoint, period, site.first_epoch);
                (Kind::Slotted { period }, frame, Box::new(duty))
            }
            Access::Window { .. } => {
                return Err(Error::Incompatible { reason: "only a stream has a window" });
            }
        };
        Self::new(duty, Manner { kind, readings: inputs * frame }, neighbours, site)
    }

    #[inline(always)]
    pub(crate) fn of_stream(node: StreamNode<T>, site: Site) -> Result<Self> {
        let neighbours = node.plan().neighbours().collect();
        let node = node.clamp(site.clamp);
        let (kind, turns) = match &site.access {
            &Access::Window { period, window } => {
                (Kind::WindowedStream { period }, Turns::at_random(period, window)?)
            }
            Access::Slots(schedule) => {
                let period = schedule.timing.period;
                (Kind::SlottedStream { period }, Turns::in_slots(schedule, node.plan())?)
            }
            Access::Asking { .. } => {
                let reason = "a stream asks for nothing; give it a window or a schedule";
                return Err(Error::Incompatible { reason });
            }
        };
        let duty = Box::new(StreamDuty::new(StreamEndpoint::wrap(turns, node), site.first_epoch)?);
        Self::new(duty, Manner { kind, readings: 1 }, neighbours, site)
    }

    #[inline(always)]
    fn new(
        duty: Box<dyn Duty<T>>,
        manner: Manner,
        neighbours: Vec<usize>,
        Site { addresses, first_epoch, .. }: Site,
    ) -> Result<Self> {
        check_compatible(first_epoch < 1 << 63, "the first epoch must be less than 2^63")?;
        Ok(Self { duty, manner, first_epoch, addresses, neighbours })
    }

    pub(super) fn address(&self) -> u64 {
        self.addresses[0]
    }

    /// Whether it takes its first epochs in step with others, and not by a clock.
    pub(super) fn has_to_join(&self) -> bool {
        self.manner.kind == Kind::Asking && !self.neighbours.is_empty()
    }

    pub(super) fn receive(&mut self, address: u64, packet: &[u8]) -> Result<(), FrameError> {
        let mut known = self.addresses[1..].iter().zip(&self.neighbours);
        match known.find(|known| *known.0 == address) {
            Some((_, &sender)) => self.duty.receive(sender, packet),
            None => Err(FrameError::Stranger { sender: address as usize }),
        }
    }

    /// Ends it where `next` begins, unless that cannot follow it.
    pub(super) fn make_way_for(&mut self, next: &Self) -> Result<()> {
        let reason = "the new slice is for another address";
        check_compatible(self.address() == next.address(), reason)?;
        let reason = "a change keeps the kind of node, its way to share the air, and the period";
        check_compatible(self.manner.kind == next.manner.kind, reason)?;
        let reason = "a change keeps the number of readings in an epoch";
        check_compatible(self.manner.readings == next.manner.readings, reason)?;
        let reason = "the new slice's first epoch must be later than the running one's";
        check_compatible(self.first_epoch < next.first_epoch, reason)?;
        self.duty.end_at(next.first_epoch)
    }
}
