//! A node that runs from its slice alone, and changes to another without a pause.

mod asking;
mod slotted;
mod streaming;
pub(crate) mod term;

use core::fmt;
use core::time::Duration;

use self::term::{Kind, Stage, Term};
use super::moment::{Nanos, duration, nanos};
use crate::error::{check_compatible, check_length};
use crate::node::{FrameError, Output};
use crate::{Error, Real, Result};

/// A node of a plan or a stream, made from one slice of a [`Deployment`](super::Deployment).
///
/// It runs in the same [loop](super) as an endpoint, and allocates only when it is made. It knows its
/// neighbours by their link addresses, and can [change](Self::change_to) to a new plan.
///
/// ```
/// # #[cfg(feature = "std")] {
/// use std::time::Duration;
///
/// use graphquant::protocol::{Deployment, Device};
/// use graphquant::{Bounds, Budget, Graph, Laplacian, Planner, Response};
///
/// let laplacian: Laplacian<f32> = Laplacian::random_walk(&Graph::from_edges(2, [(0, 1, 1.0)])?);
/// let plan = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::symmetric(1.0))
///     .plan(Budget::TargetMse(1e-4))?;
/// let deployment =
///     Deployment::asking(16, Duration::from_millis(50), None).addresses([0x1a2b, 0x3c4d])?;
/// let slice = deployment.slice(&plan.node(1)?)?;
///
/// // On the device:
/// let device = Device::<f32>::from_bytes(&slice)?;
/// assert_eq!((device.address(), device.reading_count()), (0x3c4d, 16));
/// # }
/// # Ok::<(), graphquant::Error>(())
/// ```
pub struct Device<T: Real = f64> {
    term: Term<T>,
    /// The term that it follows, while that is still needed.
    outgoing: Option<Term<T>>,
    /// The term does not join until a neighbour does, or the outgoing one nears its end.
    is_standing_by: bool,
    /// The term has had readings, so most packets are its own.
    has_begun: bool,
}

impl<T: Real> Device<T> {
    pub(crate) fn new(term: Term<T>) -> Self {
        Self { term, outgoing: None, is_standing_by: false, has_begun: false }
    }

    /// The link address that its neighbours expect its packets from.
    #[must_use]
    pub fn address(&self) -> u64 {
        self.term.address()
    }

    /// The number of readings that [`start`](Self::start) takes: 1 for a stream.
    #[must_use]
    pub fn reading_count(&self) -> usize {
        self.term.manner.readings
    }

    /// Whether it has to be polled with the network's time, as a stream or a schedule has. If not, any
    /// clock that never goes back will do.
    #[must_use]
    pub fn needs_network_time(&self) -> bool {
        self.term.manner.kind != Kind::Asking
    }

    /// Runs `next` from its [first epoch](super::Deployment::first_epoch) on, and this slice until
    /// then. Outputs of both come as usual, and none is lost or marked for the change.
    ///
    /// Every node has to be given its slice in time; `docs/deployment.md` says how early. One that is
    /// given it late changes at once, as after a restart. `next` must not have been polled.
    ///
    /// # Errors
    /// If either [is changing](Self::is_changing), or `next` does not begin later. If it differs in
    /// its address, in being a plan or a stream, in its way to share the air, its period or its number
    /// of readings. If a stream's slots take more than half the period. The device is then unchanged.
    pub fn change_to(&mut self, next: Self) -> Result<()> {
        let reason = "one change of plan has to end before the next is set";
        check_compatible(!self.is_changing() && !next.is_changing(), reason)?;
        self.term.make_way_for(&next.term)?;
        let old = core::mem::replace(self, next);
        self.outgoing = Some(old.term);
        self.stand_by();
        Ok(())
    }

    /// Whether it still needs the slice that it changes from. It drops that a few epochs after the change.
    #[must_use]
    pub fn is_changing(&self) -> bool {
        self.outgoing.is_some()
    }

    /// Has a node that a change adds to the network keep silent until its neighbours begin to change.
    /// Call it before the first poll.
    ///
    /// Without a clock it would otherwise give up on them, and run on alone. With one, this does nothing.
    pub fn stand_by(&mut self) {
        self.is_standing_by = self.term.has_to_join();
    }

    /// As [`Endpoint::next_epoch`](super::Endpoint::next_epoch). A stream takes readings from a few
    /// epochs before its first.
    #[must_use]
    pub fn next_epoch(&self) -> Option<u64> {
        let own = self.term.duty.next_epoch().filter(|_| !self.is_standing_by);
        let Some(outgoing) = &self.outgoing else { return own };
        // The neighbours may have changed without it, while it was down.
        let is_overtaken = own > Some(self.term.first_epoch);
        match outgoing.duty.next_epoch() {
            _ if is_overtaken => own,
            None => own.filter(|_| outgoing.duty.stage() >= Stage::Relieved),
            earlier => earlier,
        }
    }

    /// Takes the readings of an epoch.
    ///
    /// # Errors
    /// As [`Endpoint::start`](super::Endpoint::start), or if the epoch is before the first.
    pub fn start(&mut self, epoch: u64, readings: &[T]) -> Result<()> {
        check_length("readings", self.reading_count(), readings.len())?;
        let reason = "the node takes no readings now, or the last output has not been polled";
        check_compatible(self.next_epoch().is_some(), reason)?;
        let old = self.outgoing.as_mut().and_then(|term| term.duty.start(epoch, readings));
        let new = self.term.duty.start(epoch, readings);
        self.has_begun = epoch >= self.term.first_epoch;
        match (old, new) {
            (Some(old), Some(new)) => old.and(new),
            (Some(only), None) | (None, Some(only)) => only,
            (None, None) => {
                Err(Error::Incompatible { reason: "the node takes no readings for this epoch" })
            }
        }
    }

    /// Takes a packet from the node with this link `address`.
    ///
    /// # Errors
    /// As [`Endpoint::receive`](super::Endpoint::receive). It is always safe to go on.
    pub fn receive(&mut self, address: u64, packet: &[u8]) -> Result<(), FrameError> {
        // An endpoint answers a frame that it cannot place, so the likelier one has the first look.
        let mut is_outgoing_s = |is_its_turn: bool| {
            let outgoing = self.outgoing.as_mut().filter(|_| is_its_turn);
            outgoing.is_some_and(|term| term.receive(address, packet).is_ok())
        };
        if is_outgoing_s(!self.has_begun) {
            return Ok(());
        }
        let received = self.term.receive(address, packet);
        self.is_standing_by &= received.is_err();
        if received.is_err() && is_outgoing_s(self.has_begun) { Ok(()) } else { received }
    }

    /// As [`Endpoint::poll_packet`](super::Endpoint::poll_packet).
    pub fn poll_packet(&mut self, now: Duration) -> Option<&[u8]> {
        let now = nanos(now);
        self.is_standing_by &= !self.is_called();
        self.outgoing.take_if(|term| term.duty.stage() == Stage::Over);
        if let Some(packet) = self.outgoing.as_mut().and_then(|term| term.duty.poll_packet(now)) {
            return Some(packet);
        }
        if self.is_standing_by { None } else { self.term.duty.poll_packet(now) }
    }

    /// The next output, once, and the epoch of the readings that it is for. Around a change two may
    /// come together, so call it until it gives `None`.
    pub fn poll_output(&mut self) -> Option<(u64, Output<'_, T>)> {
        let old = self.outgoing.as_mut().and_then(|term| term.duty.poll_output());
        old.or_else(|| self.term.duty.poll_output())
    }

    /// As [`Endpoint::deadline`](super::Endpoint::deadline).
    #[must_use]
    pub fn deadline(&self) -> Option<Duration> {
        let own = match self.is_standing_by {
            true if self.is_called() => 0,
            true => Nanos::MAX,
            false => self.term.duty.deadline(),
        };
        let next = self.outgoing.as_ref().map_or(own, |term| term.duty.deadline().min(own));
        (next < Nanos::MAX).then(|| duration(next))
    }

    /// As [`Endpoint::is_listening`](super::Endpoint::is_listening).
    #[must_use]
    pub fn is_listening(&self) -> bool {
        [&self.term].into_iter().chain(&self.outgoing).any(|term| term.duty.is_listening())
    }

    /// Whether the outgoing term needs its successor to get ready.
    fn is_called(&self) -> bool {
        self.outgoing.as_ref().is_some_and(|term| term.duty.stage() >= Stage::Ending)
    }
}

impl<T: Real> fmt::Debug for Device<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Device")
            .field("address", &self.address())
            .field("kind", &self.term.manner.kind)
            .field("first_epoch", &self.term.first_epoch)
            .field("is_changing", &self.is_changing())
            .finish_non_exhaustive()
    }
}
