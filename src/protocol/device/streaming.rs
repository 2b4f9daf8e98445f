//! A stream's term.
//!
//! An output rests on readings before and after its own. So a stream begins some periods before its first
//! epoch and runs on past its last, beside its predecessor or successor. Two schedules would collide, so
//! outside its own epochs a stream takes its slots half a period late.

use core::ops::Range;

use super::slotted::Relief;
use super::term::{Duty, Stage};
use crate::error::check_compatible;
use crate::node::{FrameError, Output};
use crate::protocol::StreamEndpoint;
use crate::protocol::moment::Nanos;
use crate::protocol::turns::Turns;
use crate::{Real, Result};

pub(super) struct StreamDuty<T: Real> {
    endpoint: StreamEndpoint<T>,
    /// Those whose outputs it gives.
    epochs: Range<u64>,
    /// The last reading and its epoch, which a late endpoint takes when its turn comes.
    reading: Option<(u64, T)>,
    /// The epoch of the last poll, on the network's clock.
    clock: u64,
    relief: Relief,
}

impl<T: Real> StreamDuty<T> {
    #[inline(always)]
    pub(super) fn new(endpoint: StreamEndpoint<T>, first_epoch: u64) -> Result<Self> {
        let epochs = first_epoch..u64::MAX;
        let duty = Self { endpoint, epochs, reading: None, clock: 0, relief: Relief::default() };
        if first_epoch > 0 {
            duty.check_can_overlap()?;
        }
        Ok(duty)
    }

    #[inline(always)]
    fn check_can_overlap(&self) -> Result<()> {
        let turns = &self.endpoint.turns;
        let fits = matches!(turns, Turns::AtRandom { .. }) || turns.end() <= turns.period() / 2;
        let reason =
            "two streams overlap at a first epoch, so their slots must fit half the period";
        check_compatible(fits, reason)
    }

    /// The epochs whose readings it needs. The first that it ever takes is marked, and only leads in.
    fn needed(&self) -> Range<u64> {
        let window = self.endpoint.node().slice.window;
        let before = (window.oldest - window.delay + 1) as u64;
        self.epochs.start.saturating_sub(before)
            ..self.epochs.end.saturating_add(window.delay as u64)
    }

    /// How far its endpoint's time is behind the network's.
    fn lateness(&self) -> Nanos {
        match &self.endpoint.turns {
            Turns::Slots { timing, .. } if !self.epochs.contains(&self.clock) => timing.period / 2,
            _ => 0,
        }
    }

    fn has_reading_for(&self, epoch: u64) -> bool {
        self.reading.is_some_and(|reading| reading.0 == epoch)
    }

    /// The reading that it holds, if the endpoint would take it now.
    fn due_reading(&self) -> Option<(u64, T)> {
        self.reading.filter(|reading| self.endpoint.next_epoch() == Some(reading.0))
    }
}

impl<T: Real> Duty<T> for StreamDuty<T> {
    fn next_epoch(&self) -> Option<u64> {
        let is_wanted =
            |&epoch: &u64| self.needed().contains(&epoch) && !self.has_reading_for(epoch);
        self.endpoint.next_epoch().filter(is_wanted)
    }

    fn start(&mut self, epoch: u64, readings: &[T]) -> Option<Result<()>> {
        let is_now = epoch == self.clock || self.endpoint.next_epoch() == Some(epoch);
        if !is_now || !self.needed().contains(&epoch) || self.has_reading_for(epoch) {
            return None;
        }
        self.reading = Some((epoch, readings[0]));
        let (epoch, reading) = self.due_reading()?;
        Some(self.endpoint.begin(epoch, reading))
    }

    fn receive(&mut self, sender: usize, packet: &[u8]) -> Result<(), FrameError> {
        self.endpoint.receive(sender, packet)
    }

    fn poll_packet(&mut self, now: Nanos) -> Option<&[u8]> {
        if let Some((epoch, reading)) = self.due_reading() {
            // A bad reading marks the outputs, and the other stream has reported it.
            _ = self.endpoint.begin(epoch, reading);
        }
        self.clock = now / self.endpoint.turns.period();
        self.relief.see(self.clock, self.needed().end);
        let own_time = now.checked_sub(self.lateness())?;
        self.endpoint.poll_at(own_time)
    }

    fn poll_output(&mut self) -> Option<(u64, Output<'_, T>)> {
        self.endpoint.poll_output().filter(|output| self.epochs.contains(&output.0))
    }

    fn deadline(&self) -> Nanos {
        if self.due_reading().is_some() {
            return 0;
        }
        // Its lateness may change with the network's next epoch.
        let period = self.endpoint.turns.period();
        let next_epoch = (self.clock * period).saturating_add(period);
        self.endpoint.next_poll().saturating_add(self.lateness()).min(next_epoch)
    }

    fn is_listening(&self) -> bool {
        self.endpoint.is_listening()
    }

    fn end_at(&mut self, epoch: u64) -> Result<()> {
        self.check_can_overlap()?;
        self.epochs.end = epoch;
        Ok(())
    }

    fn stage(&self) -> Stage {
        self.relief.stage()
    }
}
