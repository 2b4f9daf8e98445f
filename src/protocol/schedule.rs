//! Who sends when, on a shared clock.

use alloc::vec::Vec;
use core::ops::Range;
use core::time::Duration;

use crate::error::{check_compatible, check_parameter};
use crate::node::NodePlan;
use crate::{Error, Real, Result};

/// The time that a radio takes to switch between sending and listening, as the bytes that it could
/// send meanwhile: 12 symbols in IEEE 802.15.4.
pub(crate) const TURNAROUND_BYTES: usize = 6;

/// A slot for each node, such that no two packets meet at any receiver.
///
/// Epoch `e` begins at `e` periods on the network's clock. Each round opens with an empty slot, in
/// which nodes read their sensors or compute, and then runs through all slots once for each copy.
/// A node listens in a neighbour's slot only until it has that neighbour's frame.
///
/// ```
/// # #[cfg(feature = "std")] {
/// use std::time::Duration;
///
/// use graphquant::node::{Link, Node};
/// use graphquant::protocol::{Endpoint, Radio, Schedule};
/// use graphquant::{Bounds, Budget, Laplacian, Planner, Response, graph::Points};
///
/// let laplacian: Laplacian = Laplacian::random_walk(&Points::random(20, 1)?.nearest(3)?);
/// let plan = Planner::new(&laplacian, &Response::low_pass(3.0), Bounds::symmetric(1.0))
///     .link(Link::IEEE_802_15_4)
///     .readings_per_frame(8)
///     .plan(Budget::TargetMse(1e-4))?;
///
/// // Nodes 0 and 7 disturb each other, whether or not they have a link.
/// let period = Duration::from_secs(60);
/// let schedule = Schedule::new(&plan, 8, Radio::NRF52840, period, &[(0, 7)])?.copies(4);
/// assert_ne!(schedule.slot(0), schedule.slot(7));
/// let endpoint = Endpoint::scheduled(Node::new(plan.node(0)?, 8)?, &schedule)?;
/// assert!(!endpoint.is_listening());
/// # }
/// # Ok::<(), graphquant::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct Schedule {
    pub(crate) plan_id: u32,
    /// 0 for a stream.
    pub(crate) readings_per_frame: u16,
    pub(crate) timing: Timing,
    /// Nodes and their slots, by ascending node: all, or one node and its neighbours.
    pub(crate) slots: Vec<(u32, u32)>,
}

/// All of a schedule's times, which are the same at every node.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Timing {
    pub(crate) period: Duration,
    pub(crate) guard: Duration,
    pub(crate) byte_time: Duration,
    pub(crate) waking: Duration,
    /// The bytes of the longest packet, with what the link layer adds.
    pub(crate) longest_packet: u32,
    pub(crate) slot_count: u32,
    pub(crate) copies: u32,
    pub(crate) rounds: u32,
}

impl Schedule {
    /// Sets how far two clocks within earshot may be apart: by default 1 ms.
    ///
    /// A receiver wakes this long before a packet is due, so the guard is much of the energy. It
    /// also has to cover how late a node polls and sends. An nRF52840 needs 152 µs at least, to turn
    /// around between two slots.
    pub fn guard(self, guard: Duration) -> Self {
        Self { timing: Timing { guard, ..self.timing }, ..self }
    }

    /// Sets how often each frame is sent: by default 10 times, which suits links that lose up to half.
    /// A stream's packet is sent once by default.
    ///
    /// A link with loss `p` misses a frame with the chance `p^copies`, and every output that rests
    /// on that frame is then degraded.
    pub fn copies(self, copies: u32) -> Self {
        Self { timing: Timing { copies, ..self.timing }, ..self }
    }

    /// The number of slots.
    #[must_use]
    pub fn slot_count(&self) -> usize {
        self.timing.slot_count as usize
    }

    /// A node's slot, from 0. `None` if the schedule does not know the node.
    #[must_use]
    pub fn slot(&self, node: usize) -> Option<usize> {
        let index = self.slots.binary_search_by_key(&node, |entry| entry.0 as usize).ok()?;
        Some(self.slots[index].1 as usize)
    }

    /// The time from an epoch's beginning to the end of its last slot. The period must be no shorter.
    #[must_use]
    pub fn duration(&self) -> Duration {
        self.timing.duration()
    }

    pub(crate) fn is_for_stream(&self) -> bool {
        self.readings_per_frame == 0
    }

    /// The slots of a node and then of its neighbours, if the schedule is sound and is its plan's.
    pub(crate) fn slots_around<T: Real>(&self, plan: &NodePlan<T>) -> Result<Vec<u32>> {
        self.check()?;
        let rounds = if self.is_for_stream() { 1 } else { plan.order() };
        let is_own = plan.plan_id == self.plan_id && rounds == self.timing.rounds as usize;
        check_compatible(is_own, "the schedule is for another plan")?;
        let nodes = [plan.node()].into_iter().chain(plan.neighbours());
        let slots: Option<Vec<u32>> = nodes.map(|node| Some(self.slot(node)? as u32)).collect();
        slots.ok_or(Error::Incompatible { reason: "the schedule is another node's" })
    }

    pub(crate) fn check(&self) -> Result<()> {
        let Timing { period, guard, byte_time, waking, copies, .. } = self.timing;
        let turnaround = byte_time.saturating_mul(TURNAROUND_BYTES as u32);
        check_parameter(
            !guard.is_zero() && guard.saturating_add(waking) >= turnaround,
            "the guard in seconds",
            guard.as_secs_f64(),
            "positive, and long enough for the radio to turn from sending to listening",
        )?;
        check_parameter(copies > 0, "the number of copies", 0.0, "positive")?;
        check_period(period)?;
        check_parameter(
            self.duration() <= period,
            "the time for an epoch's slots in seconds",
            self.duration().as_secs_f64(),
            "at most the period; lengthen that, or take fewer copies or a shorter guard",
        )
    }
}

pub(super) fn check_period(period: Duration) -> Result<()> {
    let name = "the period in seconds";
    let is_usable = !period.is_zero() && period.as_secs() < 1 << 32;
    check_parameter(is_usable, name, period.as_secs_f64(), "positive, and under 2^32")
}

impl Timing {
    /// A slot for a packet of so many bytes: a guard, the radio's waking, the packet, and a guard.
    fn slot_for(&self, bytes: u32) -> Duration {
        let busy = self.byte_time.saturating_mul(bytes).saturating_add(self.waking);
        busy.saturating_add(self.guard.saturating_mul(2))
    }

    pub(super) fn slot_length(&self) -> Duration {
        self.slot_for(self.longest_packet)
    }

    pub(super) fn duration(&self) -> Duration {
        self.round_start(self.rounds as usize)
    }

    /// The time from one copy to the next.
    pub(super) fn cycle(&self) -> Duration {
        self.slot_length().saturating_mul(self.slot_count)
    }

    /// When a round's empty slot begins, from the epoch's beginning.
    pub(super) fn round_start(&self, round: usize) -> Duration {
        let length = self.cycle().saturating_mul(self.copies).saturating_add(self.slot_length());
        length.saturating_mul(round as u32)
    }

    /// The present or next time in which a copy of a packet of so many `bytes` may be on the air.
    pub(super) fn listening(
        &self,
        round: usize,
        slot: u32,
        bytes: usize,
        now: Duration,
    ) -> Option<Range<Duration>> {
        let length = self.slot_for(bytes as u32);
        let earliest = (now + Duration::from_nanos(1)).saturating_sub(length);
        let start = self.next_slot(round, slot, earliest)?;
        Some(start..start + length)
    }

    /// When a slot begins in a round, for the first copy whose slot begins at `earliest` or later.
    pub(super) fn next_slot(
        &self,
        round: usize,
        slot: u32,
        earliest: Duration,
    ) -> Option<Duration> {
        let first = self.round_start(round) + self.slot_length() * (1 + slot);
        let copy = earliest.saturating_sub(first).as_nanos().div_ceil(self.cycle().as_nanos());
        (copy < self.copies.into()).then(|| first + self.cycle() * copy as u32)
    }
}
