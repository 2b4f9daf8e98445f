//! How a new endpoint finds the network's epoch, and whether it has had an earlier life.
//!
//! A node that restarts has forgotten what it sent. If it sent other readings in the same epoch,
//! some neighbours would compute with one version and some with the other, and no check can find
//! that afterwards. So it asks them all, and marks as degraded every epoch that it may have begun.

use core::time::Duration;

use super::Asking;
use super::peer::Answer;
use super::resends::copies_after;
use super::status::{Greeting, Position, Stage};
use crate::Real;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Membership {
    /// Not yet polled, so its time is unknown.
    Unborn,
    /// Silent for a round trip, in which an earlier life's frames and greetings arrive.
    Waking { until: Duration },
    /// Being greeted as new proves nothing yet: the neighbours may have restarted too.
    Listening { until: Duration },
    /// Word of an earlier life has had time to spread, and every neighbour is asked again.
    Confirming { until: Duration },
    /// It has had an earlier life, and collects what each neighbour knows of it.
    Rejoining { until: Duration },
    /// No neighbour knows of an earlier life, or those that might are silent.
    New,
    /// It has rejoined.
    Restarted,
}

impl Membership {
    pub(super) fn is_joining(self) -> bool {
        self.deadline().is_some()
    }

    pub(super) fn is_asking(self) -> bool {
        self.is_joining() && !matches!(self, Self::Unborn | Self::Waking { .. })
    }

    /// When its stage ends, unless packets end it sooner.
    pub(super) fn deadline(self) -> Option<Duration> {
        match self {
            Self::Unborn => Some(Duration::ZERO),
            Self::Waking { until }
            | Self::Listening { until }
            | Self::Confirming { until }
            | Self::Rejoining { until } => Some(until),
            Self::New | Self::Restarted => None,
        }
    }
}

impl<T: Real> Asking<T> {
    pub(super) fn advance_joining(&mut self, now: Duration) {
        let Some(end) = self.membership.deadline() else { return };
        let (is_over, until) = (end <= now, now.saturating_add(self.patience));
        let is_greeted_by_all = self.is_greeted_by_all();
        self.membership = match self.membership {
            Membership::Unborn => Membership::Waking { until: now.saturating_add(self.round_trip) },
            Membership::Waking { .. } if is_over => Membership::Listening { until },
            Membership::Listening { .. } if is_over => {
                self.peers.iter_mut().for_each(|peer| peer.answer = Answer::None);
                Membership::Confirming { until }
            }
            Membership::Confirming { .. } if is_greeted_by_all => Membership::New,
            Membership::Confirming { .. } if is_over => {
                self.join_without_the_silent();
                Membership::New
            }
            Membership::Rejoining { .. } if is_greeted_by_all || is_over => {
                if !is_greeted_by_all {
                    self.join_without_the_silent();
                } else if self.node.plan().order() > 1 {
                    // A margin for frames that come late. With one round it would cost an epoch.
                    self.distrust_epochs_before(self.first_unreached_epoch);
                }
                // The neighbours may be waiting for frames of the earlier life.
                self.owes_status = true;
                Membership::Restarted
            }
            unchanged => unchanged,
        };
    }

    fn is_greeted_by_all(&self) -> bool {
        self.peers.iter().all(|peer| peer.answer == Answer::Final)
    }

    /// A silent neighbour may hold an earlier life's frames of the epoch that comes next.
    fn join_without_the_silent(&mut self) {
        self.peers.iter_mut().for_each(|peer| peer.is_dead = peer.answer == Answer::None);
        self.distrust_epochs_before(
            self.first_unreached_epoch.max(self.next_epoch.saturating_add(1)),
        );
    }

    fn distrust_epochs_before(&mut self, epoch: u64) {
        self.first_sure_epoch = self.first_sure_epoch.max(epoch);
    }

    /// Learns how far an earlier life can have come from where a neighbour stands.
    pub(super) fn bound_earlier_life(&mut self, neighbour: usize, position: Position) {
        let is_first_word = !core::mem::replace(&mut self.peers[neighbour].is_heard, true);
        // To begin an epoch it needed this neighbour's last frame of the one before.
        let is_last = position.stage == Stage::Round(self.node.plan().order().wrapping_sub(1));
        let first_unreached = position.epoch.saturating_add(1 + u64::from(is_last));
        self.first_unreached_epoch = self.first_unreached_epoch.max(first_unreached);
        if is_first_word && !self.membership.is_joining() && position.stage != Stage::Joining {
            self.distrust_epochs_before(first_unreached);
        }
    }

    pub(super) fn take_greeting(&mut self, neighbour: usize, theirs: Position, said: Greeting) {
        let Some(until) = self.membership.deadline().filter(|_| self.membership.is_asking()) else {
            return;
        };
        let peer = &mut self.peers[neighbour];
        peer.answer = peer.answer.max(match said {
            Greeting::Unsure => Answer::Provisional,
            Greeting::New | Greeting::Known { .. } => Answer::Final,
        });
        if let Greeting::Known { unseen_after } = said {
            // The readings of an epoch that is under way are past, so it waits for the next.
            let is_running = matches!(theirs.stage, Stage::Round(_));
            self.next_epoch = self.next_epoch.max(theirs.epoch.saturating_add(is_running.into()));
            self.distrust_epochs_before(theirs.epoch.saturating_add(unseen_after));
            self.membership = Membership::Rejoining { until };
        }
    }

    /// Whether it has yet to be greeted by this neighbour.
    pub(super) fn awaits_greeting(&self, neighbour: usize) -> bool {
        let is_listening = matches!(self.membership, Membership::Listening { .. });
        let enough = if is_listening { Answer::Provisional } else { Answer::Final };
        self.membership.is_asking() && self.peers[neighbour].answer < enough
    }

    /// Answers a request to be greeted, more than once if earlier answers were lost.
    pub(super) fn greet(&mut self, neighbour: usize) {
        let is_final = self.greeting(neighbour) != Greeting::Unsure;
        let peer = &mut self.peers[neighbour];
        if peer.greetings_due == 0 {
            peer.greetings_due = copies_after(peer.times_greeted);
            peer.times_greeted = peer.times_greeted.saturating_add(is_final.into());
        }
    }

    /// What to answer a neighbour that is joining.
    pub(super) fn greeting(&self, neighbour: usize) -> Greeting {
        let peer = &self.peers[neighbour];
        let known = |first_unseen: u64| Greeting::Known {
            unseen_after: first_unseen.saturating_sub(self.position().epoch),
        };
        // What its own earlier life heard of the neighbour, it may have passed on and forgotten.
        let inherited = known(peer.first_unseen_epoch.max(self.first_sure_epoch));
        let is_answered_by_all = self.peers.iter().all(|peer| peer.answer > Answer::None);
        match self.membership {
            Membership::Restarted => inherited,
            Membership::Rejoining { .. } if is_answered_by_all => inherited,
            Membership::Rejoining { .. } => Greeting::Unsure,
            _ if peer.first_unseen_epoch > 0 => known(peer.first_unseen_epoch),
            Membership::Confirming { .. } | Membership::New => Greeting::New,
            _ => Greeting::Unsure,
        }
    }

    /// Whether another life of this node may send, or have sent, other readings in this epoch.
    pub(super) fn is_in_doubt(&mut self, epoch: u64) -> bool {
        // A clock can name any epoch, and only a neighbour that has not greeted it may know that
        // an earlier life began that one.
        if !self.has_begun && !self.is_greeted_by_all() && self.node.plan().has_peers() {
            self.distrust_epochs_before(epoch + 1);
        }
        // It has left all its neighbours behind, so they could not tell a later life how far it came.
        let is_astray = self.has_begun
            && self.node.plan().has_peers()
            && self.node.fresh_epoch() >= self.first_unreached_epoch;
        epoch < self.first_sure_epoch || is_astray
    }
}
