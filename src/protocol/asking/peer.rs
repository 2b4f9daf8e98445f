//! What an endpoint remembers of each neighbour.

use core::time::Duration;

use super::status::{Position, Stage};

#[derive(Debug, Clone, Default)]
pub(super) struct Peer {
    /// It was silent for too long, and is not waited for until it is heard again.
    pub(super) is_dead: bool,
    /// The epochs that this node has begun in a row while it counted as dead.
    pub(super) epochs_dead: u32,
    /// Some packet of its has arrived since this endpoint was made.
    pub(super) is_heard: bool,
    /// The epoch after the last in which it sent a frame or was given up on.
    pub(super) first_unseen_epoch: u64,
    /// It has no frames of earlier epochs any more, or never had any.
    pub(super) first_kept_epoch: u64,
    /// The latest epoch and round for which it is known to have sent its frame.
    pub(super) reached: Option<(u64, usize)>,
    /// Its latest word since this node last took readings, if that was of a distant epoch. The fields
    /// above leave such word out.
    pub(super) ahead: Option<Position>,
    pub(super) wait: Wait,
    /// The statuses that are to greet it, since it is joining and has asked.
    pub(super) greetings_due: u8,
    /// How often it has been given a final greeting since it began to join.
    pub(super) times_greeted: u8,
    /// How many of its packets in a row have asked this node for something.
    pub(super) requests_in_a_row: u8,
    /// It may have run an epoch without this node, or counts as dead. It is to be asked to wait in
    /// the next, and for a sign of life.
    pub(super) should_wait: bool,
    /// How it has greeted this node.
    pub(super) answer: Answer,
}

/// The wait for one frame or greeting.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Wait {
    /// When it was first asked, in vain so far.
    pub(super) asked_since: Option<Duration>,
    /// The requests since its last answer.
    pub(super) unanswered: u8,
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
    /// Whether half of the patience is gone at this time. Backing off then costs tries that a link
    /// with bursts of loss needs, and most other nodes have fallen silent.
    pub(super) fn is_urgent(&self, time: Duration, patience: Duration) -> bool {
        let half_gone = |since: Duration| since.saturating_add(patience / 2) <= time;
        self.lagging.is_none() && self.asked_since.is_some_and(half_gone)
    }

    /// When to give up, if it has asked.
    pub(super) fn last_chance(&self, patience: Duration) -> Option<Duration> {
        // Joining takes up to twice the patience.
        let factor = if self.lagging == Some(Stage::Joining) { 3 } else { 1 };
        Some(self.asked_since?.saturating_add(patience.saturating_mul(factor)))
    }
}
