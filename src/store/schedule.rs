//! Storing a node's part of a schedule.

use alloc::{string::ToString, vec::Vec};
use core::time::Duration;

use serde::{Deserialize, Serialize};

use super::container::{CUT_SHORT, Prefix, encode, section};
use super::error::{StoreError, ensure};
use crate::node::NodePlan;
use crate::protocol::Schedule;
use crate::protocol::schedule::Timing;
use crate::{Real, Result};

const MAGIC: &[u8; 8] = b"GQSLOT\r\n";
const VERSION: u32 = 1;

/// Times are in nanoseconds.
#[derive(Serialize, Deserialize)]
struct Stored {
    plan_id: u32,
    readings_per_frame: u16,
    period: u64,
    guard: u64,
    byte_time: u64,
    waking: u64,
    longest_packet: u32,
    slot_count: u32,
    copies: u32,
    rounds: u32,
    slots: Vec<(u32, u32)>,
}

impl Schedule {
    /// What the node with this slice needs of the schedule: the times, its slot and its neighbours'.
    ///
    /// # Errors
    /// If the schedule is for another plan or node, or its slots do not fit its period.
    pub fn to_bytes<T: Real>(&self, slice: &NodePlan<T>) -> Result<Vec<u8>> {
        let nodes = [slice.node()].into_iter().chain(slice.neighbours()).map(|node| node as u32);
        let mut slots: Vec<_> = nodes.zip(self.slots_around(slice)?).collect();
        slots.sort_unstable();
        let timing = self.timing;
        let nanoseconds = |time: Duration| time.as_nanos().try_into().unwrap_or(u64::MAX);
        let stored = Stored {
            plan_id: self.plan_id,
            readings_per_frame: self.readings_per_frame,
            period: nanoseconds(timing.period),
            guard: nanoseconds(timing.guard),
            byte_time: nanoseconds(timing.byte_time),
            waking: nanoseconds(timing.waking),
            longest_packet: timing.longest_packet,
            slot_count: timing.slot_count,
            copies: timing.copies,
            rounds: timing.rounds,
            slots,
        };
        Ok([MAGIC, &VERSION.to_le_bytes()[..], &section(0, &encode(&stored)?)].concat())
    }

    /// Loads what [`to_bytes`](Self::to_bytes) wrote.
    ///
    /// # Errors
    /// A [`StoreError`] if the bytes are damaged, newer or no schedule.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let rest = bytes.strip_prefix(MAGIC);
        let rest = rest.ok_or(StoreError::WrongKind { expected: "a node's part of a schedule" })?;
        let (&version, rest) = rest.split_first_chunk().ok_or(CUT_SHORT)?;
        let version = u32::from_le_bytes(version);
        if version != VERSION {
            let name = version.to_string();
            return Err(StoreError::Unknown { what: "schedule version", name }.into());
        }
        let (prefix, body) = Prefix::read(rest)?;
        let stored: Stored = prefix.open(0, body)?;
        let is_ordered = stored.slots.is_sorted_by(|one, other| one.0 < other.0);
        let are_slots = stored.slots.iter().all(|entry| entry.1 < stored.slot_count);
        ensure(is_ordered && are_slots, "a schedule's slots are out of order or out of range")?;
        let timing = Timing {
            period: Duration::from_nanos(stored.period),
            guard: Duration::from_nanos(stored.guard),
            byte_time: Duration::from_nanos(stored.byte_time),
            waking: Duration::from_nanos(stored.waking),
            longest_packet: stored.longest_packet,
            slot_count: stored.slot_count,
            copies: stored.copies,
            rounds: stored.rounds,
        };
        let Stored { plan_id, readings_per_frame, slots, .. } = stored;
        let schedule = Self { plan_id, readings_per_frame, timing, slots };
        ensure(schedule.check().is_ok(), "a schedule's times contradict each other")?;
        Ok(schedule)
    }
}
