//! What an endpoint remembers of each neighbour.

use core::time::Duration;

use super::status::Stage;

#[derive(Debug, Clone, Default)]
pub(super) struct Peer {
    /// It was silent for too long, and is not waited for until it is heard again.
    pub(super) is_dead: bool,
    /// Some packet of its has arrived since this endpoint was made.
    pub(super) is_heard: bool,
    /// The epoch after the last in which it sent a frame or was given up on.
    pub(super) first_unseen_epoch: u64,
    /// It has no frames of earlier epochs any more, or never had any.
    pub(super) first_kept_epoch: u64,
    /// The latest epoch and round for which it is known to have sent its frame.
    pub(super) reached: Option<(u64, usize)>,
    pub(super) wait: Wait,
    /// It is joining, and has asked to be greeted.
    pub(super) wants_greeting: bool,
    /// It may have run an epoch without this node, and is to be asked to wait in the next.
    pub(super) should_wait: bool,
    /// How it has greeted this node.
    pub(super) answer: Answer,
}

/// The wait for one frame or greeting.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Wait {
    /// When it was first asked, in vain so far.
    pub(super) asked_since: Option<Duration>,
    /// It is not asked before this time.
    pub(super) next_request: Duration,
    /// Its stage, if its latest word was that it does not have the frame yet.
    pub(super) lagging: Option<Stage>,
    /// Such a word came since the last poll, so the next request is to be put off.
    pub(super) is_excused: bool,
    /// The frame is known to have been sent, and the request has been brought forward.
    pub(super) is_lost: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Answer {
    #[default]
    None,
    /// It is joining too, and cannot tell yet.
    Provisional,
    Final,
}

impl Wait {
    /// When to give up, if it has asked.
    pub(super) fn last_chance(&self, patience: Duration) -> Option<Duration> {
        // Joining takes up to twice the patience.
        let factor = if self.lagging == Some(Stage::Joining) { 3 } else { 1 };
        Some(self.asked_since?.saturating_add(patience.saturating_mul(factor)))
    }
}
