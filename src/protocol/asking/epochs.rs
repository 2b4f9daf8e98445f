//! Which epoch comes next, when the caller and the neighbours disagree.
//!
//! A node that is behind follows its neighbours. But one wrong timestamp must not carry the network
//! off, so word of a distant epoch is only held, and not passed on. It counts once the caller starts
//! that epoch: one who counts epochs will, and one who reads them from a sound clock will not.

use core::ops::Range;
use core::time::Duration;

use super::Asking;
use super::status::{Position, Stage};
use crate::error::check_parameter;
use crate::{Error, Real, Result};

/// A neighbour that skips one epoch is this far past a node's next. With more, a slightly wrong
/// epoch would take longer to pass; with less, every skipped epoch would count as distant.
const NEAR: u64 = 1;

/// What it needs to go back to an earlier epoch.
#[derive(Debug, Clone, Default)]
pub(super) struct Retreat {
    /// The epochs that it has jumped over on the caller's word alone, up to the last that it began.
    leapt: Range<u64>,
    /// The last epoch from far back that it refused, and when.
    refused: Option<(u64, Duration)>,
    /// From the epoch that it went back to, up to the last that it may have begun before. Neighbours
    /// may still hold its frames of those.
    doubted: Range<u64>,
}

impl<T: Real> Asking<T> {
    pub(in crate::protocol) fn next_epoch(&self) -> Option<u64> {
        let is_busy =
            self.membership.is_joining() || self.node.round().is_some() || self.has_output;
        let distant = self.peers.iter().filter_map(|peer| peer.ahead);
        let next = distant.map(Position::first_open_epoch).fold(self.next_epoch, u64::max);
        (!is_busy).then_some(next)
    }

    /// Gets ready to begin `epoch`, or refuses it.
    pub(in crate::protocol) fn admit(&mut self, epoch: u64) -> Result<()> {
        let reason = "the endpoint is still joining, or its last output has not been polled";
        self.next_epoch().ok_or(Error::Incompatible { reason })?;
        let name = "the epoch";
        check_parameter(epoch < u64::MAX, name, epoch as f64, "less than 2^64 - 1")?;
        self.check_status_fits(epoch + 1)?;

        for index in 0..self.peers.len() {
            let is_near = |position: &mut Position| position.epoch <= epoch.saturating_add(NEAR);
            if let Some(position) = self.peers[index].ahead.take_if(is_near) {
                self.locate(index, position);
                self.peers[index].first_kept_epoch = position.first_kept_epoch();
            }
        }
        let is_far_back = is_far_behind(epoch, self.next_epoch);
        let is_still_back = epoch < self.next_epoch && self.retreat.refused.is_some();
        if (is_far_back || is_still_back) && self.believes_clock(epoch) {
            self.go_back_to(epoch);
        }
        // Neighbours that took it for dead would otherwise outrun its readings in every epoch.
        let is_outrun = (self.node.fresh_epoch()..self.next_epoch).contains(&epoch);
        for peer in &mut self.peers {
            peer.should_wait = is_outrun;
        }
        let is_open = epoch >= self.next_epoch;
        if !is_open {
            self.resends.insist();
        }
        check_parameter(is_open, name, epoch as f64, "at least the endpoint's next")?;
        // A clock that stays wrong makes the leap longer.
        let first_leapt =
            if self.is_out_alone() { self.retreat.leapt.start } else { self.next_epoch };
        self.retreat.leapt = first_leapt..epoch;
        self.retreat.refused = None;
        // It asks those that are ahead again, or it might never learn that they have gone back.
        for peer in &mut self.peers {
            peer.ahead = None;
        }
        Ok(())
    }

    /// Holds word of a neighbour that is far ahead. Returns whether it is.
    pub(super) fn holds_if_distant(&mut self, neighbour: usize, position: Position) -> bool {
        // One that is joining has no epoch of its own to hold it against.
        let is_ahead = !self.membership.is_joining() && is_distant(self.next_epoch, position.epoch);
        let peer = &mut self.peers[neighbour];
        let was_ahead = core::mem::replace(&mut peer.ahead, is_ahead.then_some(position)).is_some();
        if was_ahead && !is_ahead {
            self.drop_distant_frames();
        }
        is_ahead
    }

    /// Their sender may go back, and come to that epoch again with other readings.
    pub(super) fn drop_distant_frames(&mut self) {
        if is_distant(self.node.epoch(), self.early.epoch) {
            self.early.clear(self.next_epoch);
        }
    }

    /// Whether a neighbour runs epochs far from this node's, so that waiting for it is no use.
    pub(super) fn is_elsewhere(&self, neighbour: usize) -> bool {
        let peer = &self.peers[neighbour];
        let leapt = &self.retreat.leapt;
        let is_left_behind = peer
            .reached
            .is_some_and(|(epoch, _)| leapt.start <= epoch && is_far_behind(epoch, leapt.end));
        is_left_behind || peer.ahead.is_some_and(|position| position.stage != Stage::Joining)
    }

    /// Whether it may have begun this epoch before it went back.
    pub(super) fn may_repeat(&mut self, epoch: u64) -> bool {
        let doubted = &mut self.retreat.doubted;
        // A neighbour that begins an epoch far before them has dropped the frames in question.
        let has_dropped = |(begun, _)| doubted.start <= begun && is_far_behind(begun, doubted.end);
        let is_cleared =
            self.peers.iter().all(|peer| peer.is_dead || peer.reached.is_some_and(has_dropped));
        if is_cleared || !self.node.plan().has_peers() {
            *doubted = 0..0;
        }
        epoch < doubted.end
    }

    /// Whether it has leapt, and no neighbour has followed.
    fn is_out_alone(&self) -> bool {
        let leapt = &self.retreat.leapt;
        let is_followed = self.peers.iter().any(|peer| peer.reached >= Some((leapt.end, 0)));
        !leapt.is_empty() && !is_followed && self.node.plan().has_peers()
    }

    /// Whether to take the caller's word for an epoch from far back.
    fn believes_clock(&mut self, epoch: u64) -> bool {
        let undoes_leap = self.is_out_alone() && self.retreat.leapt.contains(&epoch);
        // Old readings from a queue come in quick succession, and a clock's do not.
        let earlier = self.retreat.refused.replace((epoch, self.now));
        let counts_on = earlier.is_some_and(|(refused, when)| {
            refused < epoch && self.now.saturating_sub(when) >= self.round_trip
        });
        undoes_leap || counts_on
    }

    /// Forgets all that it has done and heard from `epoch` on.
    fn go_back_to(&mut self, epoch: u64) {
        let first_untouched = self.node.fresh_epoch().max(self.first_sure_epoch);
        self.retreat.doubted = epoch..first_untouched.max(self.retreat.doubted.end);
        self.retreat.leapt = 0..0;
        self.next_epoch = epoch;
        self.first_sure_epoch = self.first_sure_epoch.min(epoch + 1);
        self.first_unreached_epoch = self.first_unreached_epoch.min(epoch + 1);
        self.node.reset(epoch);
        self.previous.clear(epoch);
        self.early.clear(epoch);
        self.resends.forget();
        for peer in &mut self.peers {
            peer.first_unseen_epoch = peer.first_unseen_epoch.min(epoch + 1);
            peer.first_kept_epoch = 0;
            peer.reached = None;
            peer.is_dead = false;
        }
    }
}

/// Whether `later` is distant for a node that has begun this epoch, and so has the one after as its next.
pub(super) fn is_far_behind(begun: u64, later: u64) -> bool {
    is_distant(begun.saturating_add(1), later)
}

fn is_distant(earlier: u64, later: u64) -> bool {
    later > earlier.saturating_add(NEAR)
}
