//! Who sends when, on a shared clock.

use alloc::vec::Vec;
use core::ops::Range;
use core::time::Duration;

use super::moment::{Nanos, duration, nanos, seconds};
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
    pub(crate) period: Nanos,
    pub(crate) guard: Nanos,
    pub(crate) byte_time: Nanos,
    pub(crate) waking: Nanos,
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
        Self { timing: Timing { guard: nanos(guard), ..self.timing }, ..self }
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
        duration(self.timing.duration())
    }

    #[cfg(feature = "std")]
    pub(crate) fn period(&self) -> Duration {
        duration(self.timing.period)
    }

    pub(crate) fn is_for_stream(&self) -> bool {
        self.readings_per_frame == 0
    }

    pub(super) fn check_is_for_plan(&self) -> Result<()> {
        check_compatible(!self.is_for_stream(), "the schedule is for a stream, not a plan")
    }

    /// The same times for one node alone, given its slot and then its neighbours'.
    #[cfg(feature = "serde")]
    pub(crate) fn part<T: Real>(&self, plan: &NodePlan<T>, slots: &[u32]) -> Self {
        use core::cmp::Ordering;
        let place = plan.neighbours.partition_point(|peer| peer.node < plan.own.node);
        let entry = |index: usize| match index.cmp(&place) {
            Ordering::Less => (plan.neighbours[index].node, slots[index + 1]),
            Ordering::Equal => (plan.own.node, slots[0]),
            Ordering::Greater => (plan.neighbours[index - 1].node, slots[index]),
        };
        let part = (0..slots.len()).map(entry).collect();
        Self { slots: part, ..*self }
    }

    /// The slots of a node and then of its neighbours, if the schedule is sound and is its plan's.
    #[inline(always)]
    pub(crate) fn slots_around<T: Real>(&self, plan: &NodePlan<T>) -> Result<Vec<u32>> {
        self.check()?;
        let rounds = if self.is_for_stream() { 1 } else { plan.order() };
        let is_own = plan.plan_id == self.plan_id && rounds == self.timing.rounds as usize;
        check_compatible(is_own, "the schedule is for another plan")?;
        let mut slots = Vec::with_capacity(1 + plan.neighbours.len());
        for node in [plan.node()].into_iter().chain(plan.neighbours()) {
            let reason = "the schedule is another node's";
            slots.push(self.slot(node).ok_or(Error::Incompatible { reason })? as u32);
        }
        Ok(slots)
    }

    #[inline(always)]
    pub(crate) fn check(&self) -> Result<()> {
        let Timing { period, guard, byte_time, waking, copies, .. } = self.timing;
        let turnaround = byte_time.saturating_mul(TURNAROUND_BYTES as u64);
        check_parameter(
            guard > 0 && guard.saturating_add(waking) >= turnaround,
            "the guard in seconds",
            seconds(guard),
            "positive, and long enough for the radio to turn from sending to listening",
        )?;
        check_parameter(copies > 0, "the number of copies", 0.0, "positive")?;
        check_period(period)?;
        check_parameter(
            self.timing.duration() <= period,
            "the time for an epoch's slots in seconds",
            seconds(self.timing.duration()),
            "at most the period; lengthen that, or take fewer copies or a shorter guard",
        )
    }
}

#[inline(always)]
pub(super) fn check_period(period: Nanos) -> Result<()> {
    let is_usable = (1..nanos(Duration::from_secs(1 << 32))).contains(&period);
    check_parameter(is_usable, "the period in seconds", seconds(period), "positive, and under 2^32")
}

impl Timing {
    /// A slot for a packet of so many bytes: a guard, the radio's waking, the packet, and a guard.
    fn slot_for(&self, bytes: u32) -> Nanos {
        let busy = times(bytes, self.byte_time).saturating_add(self.waking);
        busy.saturating_add(times(2, self.guard))
    }

    pub(super) fn slot_length(&self) -> Nanos {
        self.slot_for(self.longest_packet)
    }

    pub(super) fn duration(&self) -> Nanos {
        self.round_start(self.rounds as usize)
    }

    /// The time from one copy to the next.
    pub(super) fn cycle(&self) -> Nanos {
        times(self.slot_count, self.slot_length())
    }

    /// When a round's empty slot begins, from the epoch's beginning.
    pub(super) fn round_start(&self, round: usize) -> Nanos {
        times(round as u32, times(self.copies, self.cycle()).saturating_add(self.slot_length()))
    }

    /// The present or next time in which a copy of a packet of so many `bytes` may be on the air.
    pub(super) fn listening(
        &self,
        round: usize,
        slot: u32,
        bytes: usize,
        now: Nanos,
    ) -> Option<Range<Nanos>> {
        let length = self.slot_for(bytes as u32);
        let start = self.next_slot(round, slot, (now + 1).saturating_sub(length))?;
        Some(start..start.saturating_add(length))
    }

    /// When a slot begins in a round, for the first copy whose slot begins at `earliest` or later.
    pub(super) fn next_slot(&self, round: usize, slot: u32, earliest: Nanos) -> Option<Nanos> {
        let first = self.round_start(round) + times(1 + slot, self.slot_length());
        let copy = earliest.saturating_sub(first).div_ceil(self.cycle());
        (copy < self.copies.into()).then(|| first + self.cycle() * copy)
    }
}

/// Settings that are not yet checked may overflow.
#[inline(never)]
fn times(count: u32, time: Nanos) -> Nanos {
    time.saturating_mul(count.into())
}
