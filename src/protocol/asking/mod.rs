//! An endpoint without a schedule, which asks its neighbours for the frames that it lacks.

mod epochs;
mod joining;
mod peer;
mod receiving;
mod resends;
mod roll_call;
mod sending;
mod spread;
mod status;

use alloc::{vec, vec::Vec};
use core::time::Duration;

use self::epochs::Retreat;
use self::joining::Membership;
use self::peer::Peer;
use self::resends::Resends;
use self::roll_call::RollCall;
use self::spread::Spread;
use self::status::{Position, Stage};
use crate::error::{check_limit, check_parameter};
use crate::node::Node;
use crate::node::framing::STATUS_MARK;
use crate::node::inbox::Inbox;
use crate::node::outbox::Outbox;
use crate::{Real, Result};

/// At 30% loss each way half of all requests fail, but bursts make long runs of failures likelier.
const DEFAULT_PATIENCE_IN_ROUND_TRIPS: u32 = 128;

/// The patience of an endpoint that is `given` one, or none.
pub(super) fn chosen_patience(round_trip: Duration, given: Option<Duration>) -> Duration {
    let default = round_trip.saturating_mul(DEFAULT_PATIENCE_IN_ROUND_TRIPS);
    given.unwrap_or(default).max(round_trip.saturating_mul(4))
}

#[derive(Debug, Clone)]
pub(super) struct Asking<T: Real> {
    pub(super) node: Node<T>,
    pub(super) has_output: bool,
    round_trip: Duration,
    patience: Duration,
    /// The time of the last poll.
    now: Duration,
    membership: Membership,
    peers: Vec<Peer>,
    /// The first epoch that it has not begun, and that the neighbours have not left behind.
    next_epoch: u64,
    /// Earlier epochs may have been begun before a restart.
    first_sure_epoch: u64,
    /// No life of this node can have begun this epoch in step with a neighbour.
    first_unreached_epoch: u64,
    has_begun: bool,
    retreat: Retreat,
    /// Frames of an epoch that it has not begun.
    early: Inbox,
    /// Its frames of the epoch before the node's. A neighbour that it waits for is never further
    /// behind, and one that it has given up on skips the older epochs.
    pub(super) previous: Outbox,
    resends: Resends,
    spread: Spread,
    /// The epoch and round that the peers' timers are set for.
    timed: Option<(u64, usize)>,
    /// When to call on the neighbours that count as dead.
    roll_call: RollCall,
    owes_status: bool,
    next_status: Duration,
    /// Others owe a status for the same request, so its own is to wait a random time.
    answers_with_others: bool,
    status_buffer: Vec<u8>,
}

impl<T: Real> Asking<T> {
    pub(super) fn new(node: Node<T>, round_trip: Duration) -> Result<Self> {
        check_parameter(!round_trip.is_zero(), "the round trip", 0.0, "positive")?;
        let plan = node.plan();
        check_limit("rounds for the protocol", plan.order(), STATUS_MARK.into())?;
        // Each neighbour may get a request and a greeting.
        let neighbours = plan.neighbours.iter().flat_map(|neighbour| [neighbour.node; 2]);
        let longest = status::len(node.framing, plan.own.node, u64::MAX, neighbours);
        let room = plan.link.map_or(longest, |link| link.payload().min(longest));
        let seed = u64::from(plan.plan_id) << 32 | u64::from(plan.own.node);
        let asking = Self {
            has_output: false,
            round_trip,
            patience: chosen_patience(round_trip, None),
            now: Duration::ZERO,
            membership: if plan.has_peers() { Membership::Unborn } else { Membership::New },
            peers: vec![Peer::default(); plan.neighbours.len()],
            next_epoch: node.epoch(),
            first_sure_epoch: 0,
            first_unreached_epoch: 0,
            has_begun: false,
            retreat: Retreat::default(),
            early: node.inbox.clone(),
            previous: node.outbox.clone(),
            resends: Resends::new(plan.order()),
            spread: Spread::new(round_trip, seed),
            timed: None,
            roll_call: RollCall::None,
            owes_status: false,
            next_status: Duration::ZERO,
            answers_with_others: false,
            status_buffer: vec![0; room],
            node,
        };
        asking.check_status_fits(asking.next_epoch).map(|()| asking)
    }

    pub(super) fn set_patience(&mut self, patience: Duration) {
        self.patience = chosen_patience(self.round_trip, Some(patience));
    }

    pub(super) fn is_dead(&self, index: usize) -> bool {
        self.peers[index].is_dead
    }

    /// A neighbour may ask at any time.
    pub(super) fn is_listening(&self) -> bool {
        true
    }

    /// Begins an epoch that it has admitted.
    pub(super) fn begin(&mut self, epoch: u64, readings: &[T], has_bad_reading: bool) {
        let is_in_doubt = self.is_in_doubt(epoch);
        let may_repeat = self.may_repeat(epoch);

        // The last epoch may have ended before its last frames were polled.
        self.queue_new_frames();
        core::mem::swap(&mut self.previous, &mut self.node.outbox);
        self.resends.next_epoch();
        self.node.reset(epoch);
        self.next_epoch = epoch + 1;
        if self.early.epoch == epoch {
            core::mem::swap(&mut self.early, &mut self.node.inbox);
        }
        if self.early.epoch <= epoch {
            self.early.clear(epoch + 1);
        }
        self.drop_distant_frames();
        self.plan_roll_call();
        if !core::mem::replace(&mut self.has_begun, true) {
            // Neighbours that are switched on later say nothing of the channel.
            self.spread.close();
        }
        self.node.begin(readings, has_bad_reading || is_in_doubt || may_repeat);
        self.has_output = self.node.round().is_none();
    }

    fn position(&self) -> Position {
        let (stage, epoch, last_run) = match self.node.round() {
            _ if self.membership.is_joining() => (Stage::Joining, self.next_epoch, &self.previous),
            Some(round) => (Stage::Round(round), self.node.epoch(), &self.previous),
            None => (Stage::Idle, self.next_epoch, &self.node.outbox),
        };
        let ran_previous = last_run.made > 0 && last_run.epoch.checked_add(1) == Some(epoch);
        Position { stage, epoch, ran_previous }
    }

    /// Notes whether `work` on the node finishes its epoch.
    fn advance_node<R>(&mut self, work: impl FnOnce(&mut Node<T>) -> R) -> R {
        let was_running = self.node.round().is_some();
        let result = work(&mut self.node);
        self.has_output |= was_running && self.node.round().is_none();
        result
    }

    fn check_status_fits(&self, epoch: u64) -> Result<()> {
        let plan = self.node.plan();
        let last = plan.neighbours.last().map(|neighbour| neighbour.node);
        let needed = status::len(self.node.framing, plan.own.node, epoch, last.into_iter());
        check_limit("bytes in a status packet for this link", needed, self.status_buffer.len())
    }
}
