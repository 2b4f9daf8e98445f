//! Calling on neighbours that count as dead.
//!
//! One that lives goes on sending its frames, and the first that arrives brings it back. But nobody
//! asks for those, so two such neighbours could collide in every epoch and never learn of it.

use core::time::Duration;

use super::Asking;
use crate::Real;

/// It calls in each of the first so many epochs after a death, and then once in so many. A neighbour
/// that is gone for good thus costs little.
const EPOCHS: u32 = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum RollCall {
    None,
    /// The next poll sets its time.
    Planned,
    At(Duration),
}

impl RollCall {
    pub(super) fn deadline(self) -> Option<Duration> {
        match self {
            Self::None => None,
            Self::Planned => Some(Duration::ZERO),
            Self::At(time) => Some(time),
        }
    }
}

impl<T: Real> Asking<T> {
    /// To be called as an epoch begins.
    pub(super) fn plan_roll_call(&mut self) {
        for peer in &mut self.peers {
            peer.epochs_dead = if peer.is_dead { peer.epochs_dead.wrapping_add(1) } else { 0 };
            let is_due = peer.epochs_dead < EPOCHS || peer.epochs_dead.is_multiple_of(EPOCHS);
            if peer.is_dead && is_due && self.roll_call == RollCall::None {
                self.roll_call = RollCall::Planned;
            }
        }
    }

    pub(super) fn advance_roll_call(&mut self, now: Duration) {
        match self.roll_call {
            RollCall::Planned => {
                // Their first frames come first, and may settle it.
                let wait = self.round_trip.saturating_add(self.spread.draw(self.round_trip));
                self.roll_call = RollCall::At(now.saturating_add(wait));
            }
            RollCall::At(time) if time <= now => {
                for peer in &mut self.peers {
                    peer.should_wait |= peer.is_dead;
                }
                self.roll_call = RollCall::None;
            }
            RollCall::At(_) | RollCall::None => {}
        }
    }
}
