//! The settings that a network's nodes share, and each node's part of them.

use alloc::vec::Vec;
use core::time::Duration;

use super::Schedule;
use super::asking::chosen_patience;
use super::moment::{Nanos, nanos};
use crate::error::{check_compatible, check_parameter};
use crate::node::NodePlan;
use crate::{Real, Result};

/// How a network runs its plan or stream: the way its nodes share the air, their link addresses and
/// the first epoch.
///
/// It cuts slices that carry all this, so that a [`Device`](super::Device) needs nothing else.
///
/// | Made by | For | Runs as |
/// |---|---|---|
/// | [`asking`](Self::asking) | A plan | [`Endpoint::new`](super::Endpoint::new) |
/// | [`windowed`](Self::windowed) | A stream | [`StreamEndpoint::new`](super::StreamEndpoint::new) |
/// | [`scheduled`](Self::scheduled) | Either | Their `scheduled` |
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct Deployment {
    access: Access,
    /// By node.
    addresses: Option<Vec<u64>>,
    first_epoch: u64,
    clamp: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Access {
    Asking { readings_per_frame: usize, round_trip: Nanos, patience: Nanos },
    Window { period: Nanos, window: Nanos },
    Slots(Schedule),
}

/// One node's part of a deployment.
#[derive(Debug, Clone)]
pub(crate) struct Site {
    pub(crate) access: Access,
    /// Its own, and then its neighbours'.
    pub(crate) addresses: Vec<u64>,
    pub(crate) first_epoch: u64,
    pub(crate) clamp: bool,
}

impl Deployment {
    /// Nodes always listen, and ask for the frames that they lack. Without a `patience` they have
    /// the [default](super::Endpoint::patience).
    pub fn asking(
        readings_per_frame: usize,
        round_trip: Duration,
        patience: Option<Duration>,
    ) -> Self {
        let patience = nanos(chosen_patience(round_trip, patience));
        Self::new(Access::Asking { readings_per_frame, round_trip: nanos(round_trip), patience })
    }

    /// A stream's nodes send at random times, in the `window` with which each `period` opens.
    pub fn windowed(period: Duration, window: Duration) -> Self {
        Self::new(Access::Window { period: nanos(period), window: nanos(window) })
    }

    /// Nodes send and listen only in their slots.
    pub fn scheduled(schedule: Schedule) -> Self {
        Self::new(Access::Slots(schedule))
    }

    fn new(access: Access) -> Self {
        Self { access, addresses: None, first_epoch: 0, clamp: false }
    }

    /// Sets the address by which the link layer knows each node: by default its index.
    ///
    /// A new plan may number the nodes afresh, so give them addresses if the network may ever change.
    ///
    /// # Errors
    /// If two are the same.
    pub fn addresses(self, addresses: impl Into<Vec<u64>>) -> Result<Self> {
        let addresses = addresses.into();
        let mut sorted = addresses.clone();
        sorted.sort_unstable();
        for pair in sorted.windows(2) {
            check_parameter(pair[0] != pair[1], "an address", pair[0] as f64, "one node's alone")?;
        }
        Ok(Self { addresses: Some(addresses), ..self })
    }

    /// Sets the first epoch that has outputs: by default 0. A running network
    /// [changes](super::Device::change_to) to these slices there.
    pub fn first_epoch(self, epoch: u64) -> Self {
        Self { first_epoch: epoch, ..self }
    }

    /// Whether readings outside a node's bounds are moved to the nearer one, and not refused.
    pub fn clamp(self, clamp: bool) -> Self {
        Self { clamp, ..self }
    }

    pub(crate) fn site<T: Real>(&self, plan: &NodePlan<T>) -> Result<Site> {
        let nodes = [plan.node()].into_iter().chain(plan.neighbours());
        let address = |node: usize| match &self.addresses {
            Some(addresses) => addresses.get(node).copied(),
            None => Some(node as u64),
        };
        let addresses = Vec::from_iter(nodes.map_while(address));
        let is_complete = addresses.len() > plan.neighbours.len();
        check_compatible(is_complete, "there are fewer addresses than nodes")?;
        let access = match &self.access {
            Access::Slots(schedule) => {
                Access::Slots(schedule.part(plan, &schedule.slots_around(plan)?))
            }
            other => other.clone(),
        };
        Ok(Site { access, addresses, first_epoch: self.first_epoch, clamp: self.clamp })
    }
}
