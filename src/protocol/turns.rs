//! When a stream's nodes may send, in times from their epoch's beginning.

use alloc::vec::Vec;
use core::ops::Range;

use super::moment::{Moment, Nanos, seconds};
use super::schedule::{Schedule, Timing, check_period};
use crate::error::{check_compatible, check_parameter};
use crate::node::NodePlan;
use crate::quantizer::dither::philox;
use crate::{Real, Result};

#[derive(Debug, Clone)]
pub(super) enum Turns {
    /// Each node picks a time in the middle half of the window, and afresh in every epoch, so that no
    /// two keep colliding.
    AtRandom { period: Nanos, window: Nanos },
    /// The node's own slot, and then its neighbours'.
    Slots { timing: Timing, slots: Vec<u32> },
}

impl Turns {
    #[inline(always)]
    pub(super) fn at_random(period: Nanos, window: Nanos) -> Result<Self> {
        check_period(period)?;
        let fits = window > 0 && window <= period;
        let expected = "positive, and at most the period";
        check_parameter(fits, "the window in seconds", seconds(window), expected)?;
        Ok(Self::AtRandom { period, window })
    }

    #[inline(always)]
    pub(super) fn in_slots<T: Real>(schedule: &Schedule, plan: &NodePlan<T>) -> Result<Self> {
        check_compatible(schedule.is_for_stream(), "the schedule is for a plan, not a stream")?;
        Ok(Self::Slots { timing: schedule.timing, slots: schedule.slots_around(plan)? })
    }

    pub(super) fn period(&self) -> Nanos {
        match self {
            Self::AtRandom { period, .. } => *period,
            Self::Slots { timing, .. } => timing.period,
        }
    }

    /// When all turns are over.
    pub(super) fn end(&self) -> Nanos {
        match self {
            Self::AtRandom { window, .. } => *window,
            Self::Slots { timing, .. } => timing.duration(),
        }
    }

    /// How far a clock may be set back without that counting as a jump.
    pub(super) fn slack(&self) -> Nanos {
        match self {
            Self::AtRandom { window, .. } => *window / 4,
            Self::Slots { timing, .. } => timing.slot_length(),
        }
    }

    /// The first time from `earliest` on that is the node's to send at, and is not over at `moment`.
    pub(super) fn own(&self, node: u32, moment: Moment, earliest: Nanos) -> Option<Nanos> {
        match self {
            Self::AtRandom { window, .. } => {
                let [draw, ..] = philox(moment.epoch, [node, !0, !0, !0]);
                let turn = *window / 4 + *window / (1 << 17) * u64::from(draw >> 16);
                (turn >= earliest).then_some(turn)
            }
            Self::Slots { timing, slots } => {
                // A packet that is more than a guard late would run into the next slot.
                let not_over = moment.offset.saturating_sub(2 * timing.guard);
                let start = earliest.saturating_sub(timing.guard).max(not_over);
                Some(timing.next_slot(0, slots[0], start)? + timing.guard)
            }
        }
    }

    /// The present or next time in which a neighbour's packet may be on the air.
    pub(super) fn of_neighbour<T: Real>(
        &self,
        plan: &NodePlan<T>,
        index: usize,
        offset: Nanos,
    ) -> Option<Range<Nanos>> {
        match self {
            Self::AtRandom { window, .. } => Some(0..*window),
            Self::Slots { timing, slots } => {
                let around = plan.link.map_or(0, |link| link.overhead());
                let bytes = around + plan.neighbours[index].packet_len();
                timing.listening(0, slots[1 + index], bytes, offset)
            }
        }
    }
}
