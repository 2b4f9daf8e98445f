//! How a new endpoint finds the network's epoch, and whether it has had an earlier life.
//!
//! A node that restarts has forgotten what it sent. If it sent other readings in the same epoch,
//! some neighbours would compute with one version and some with the other, and no check can find
//! that afterwards. So it marks as degraded every epoch that it may have begun before.

use core::time::Duration;

use super::Endpoint;
use super::status::{Note, Position, Stage};
use crate::Real;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Membership {
    /// Not yet polled, so its time is unknown.
    Unborn,
    /// Packets of an earlier life may still be on their way, so being greeted as new proves nothing.
    Listening { since: Duration },
    /// Those packets have arrived, and every neighbour is asked again.
    Confirming { since: Duration },
    /// Every neighbour has confirmed that it is new.
    New,
    /// Some neighbours never answered.
    Unconfirmed { has_heard_any: bool },
    /// A neighbour knows of an earlier life.
    Restarted,
}

impl Membership {
    pub(super) fn is_joining(self) -> bool {
        matches!(self, Self::Unborn | Self::Listening { .. } | Self::Confirming { .. })
    }

    /// When its stage ends, unless packets end it sooner.
    pub(super) fn deadline(self, patience: Duration) -> Option<Duration> {
        match self {
            Self::Unborn => Some(Duration::ZERO),
            Self::Listening { since } | Self::Confirming { since } => {
                Some(since.saturating_add(patience))
            }
            _ => None,
        }
    }
}

impl<T: Real> Endpoint<T> {
    pub(super) fn advance_joining(&mut self, now: Duration) {
        let is_over = self.membership.deadline(self.patience).is_some_and(|end| end <= now);
        let is_greeted_by_all = self.peers.iter().all(|peer| peer.has_greeted);
        self.membership = match self.membership {
            Membership::Unborn => Membership::Listening { since: now },
            Membership::Listening { .. } if is_over => {
                self.peers.iter_mut().for_each(|peer| peer.has_greeted = false);
                Membership::Confirming { since: now }
            }
            Membership::Confirming { .. } if is_greeted_by_all => Membership::New,
            Membership::Confirming { .. } if is_over => {
                self.peers.iter_mut().for_each(|peer| peer.is_dead = !peer.has_greeted);
                Membership::Unconfirmed { has_heard_any: self.peers.iter().any(|p| p.has_greeted) }
            }
            unchanged => unchanged,
        };
    }

    /// Learns from where a neighbour stands, and from its greeting if there is one.
    pub(super) fn learn(&mut self, neighbour: usize, position: Position, greeting: Option<Note>) {
        match (self.membership, greeting) {
            (Membership::Unconfirmed { has_heard_any: false }, _) => self.rejoin(position),
            (membership, Some(Note::Known)) if membership.is_joining() => self.rejoin(position),
            (_, Some(Note::New)) => self.peers[neighbour].has_greeted = true,
            _ => {}
        }
    }

    /// A node begins an epoch only after hearing its neighbours in the one before. So its earlier
    /// life got at most one epoch further than this neighbour has.
    fn rejoin(&mut self, neighbour: Position) {
        let is_running = matches!(neighbour.stage, Stage::Round(_));
        let first_unbegun = neighbour.epoch.saturating_add(is_running.into());
        self.next_epoch = self.next_epoch.max(first_unbegun);
        self.first_sure_epoch = self.first_sure_epoch.max(first_unbegun.saturating_add(1));
        self.membership = Membership::Restarted;
        // The neighbours may be waiting for frames of the earlier life.
        self.owes_status = true;
    }

    /// What to answer a neighbour that is joining.
    pub(super) fn greeting(&self, neighbour: usize) -> Note {
        let is_known = self.peers[neighbour].has_run || self.membership == Membership::Restarted;
        if is_known { Note::Known } else { Note::New }
    }
}
