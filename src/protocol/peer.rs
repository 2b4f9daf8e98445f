//! What an endpoint remembers of each neighbour.

use core::time::Duration;

use super::status::Stage;

#[derive(Debug, Clone, Default)]
pub(super) struct Peer {
    /// It was silent for too long, and is not waited for until it is heard again.
    pub(super) is_dead: bool,
    /// It has sent a frame or been given up on, so it cannot join as if it were new.
    pub(super) has_run: bool,
    /// It has no frames of earlier epochs any more, or never had any.
    pub(super) first_kept_epoch: u64,
    /// When it was first asked, in vain so far, for what is awaited.
    pub(super) asked_since: Option<Duration>,
    /// It is not asked before this time.
    pub(super) next_request: Duration,
    /// Its stage, if its latest word was that it does not have the awaited frame yet.
    pub(super) lagging: Option<Stage>,
    /// That word came since the last poll, so the next request is to be put off.
    pub(super) has_excused_itself: bool,
    /// It is joining, and has asked to be greeted.
    pub(super) wants_greeting: bool,
    /// It has greeted this node as new.
    pub(super) has_greeted: bool,
}

impl Peer {
    /// When to give up on it, if it has been asked.
    pub(super) fn last_chance(&self, patience: Duration) -> Option<Duration> {
        // Joining takes up to twice the patience.
        let factor = if self.lagging == Some(Stage::Joining) { 3 } else { 1 };
        Some(self.asked_since?.saturating_add(patience.saturating_mul(factor)))
    }
}
