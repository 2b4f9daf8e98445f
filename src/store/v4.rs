//! What version 4 puts before a slice, so that a device needs nothing else.
//!
//! The order, names and types of these fields are the format. Never change them; add a version.

use alloc::vec::Vec;

use serde::Serialize;

use super::cursor::Cursor;

#[derive(Serialize)]
pub(super) struct Site {
    pub(super) settings: Settings,
    /// The node's own, and then its neighbours'.
    pub(super) addresses: Vec<u64>,
    /// Likewise, or none without a schedule.
    pub(super) slots: Vec<u32>,
}

/// Times are in nanoseconds.
#[derive(Serialize)]
pub(super) struct Settings {
    /// Those of the slice that follows.
    pub(super) plan_id: u32,
    pub(super) node: u32,
    pub(super) first_epoch: u64,
    pub(super) clamp: bool,
    /// 0 for a stream.
    pub(super) readings_per_frame: u16,
    pub(super) access: Access,
}

#[derive(Clone, Copy, Serialize)]
pub(super) enum Access {
    Asking { round_trip: u64, patience: u64 },
    Window { period: u64, window: u64 },
    Slots(Timing),
}

#[derive(Clone, Copy, Serialize)]
pub(super) struct Timing {
    pub(super) period: u64,
    pub(super) guard: u64,
    pub(super) byte_time: u64,
    pub(super) waking: u64,
    pub(super) longest_packet: u32,
    pub(super) slot_count: u32,
    pub(super) copies: u32,
}

impl Settings {
    pub(super) fn read(cursor: &mut Cursor<'_>) -> Self {
        Self {
            plan_id: cursor.word(),
            node: cursor.word(),
            first_epoch: cursor.long(),
            clamp: cursor.flag(),
            readings_per_frame: cursor.short(),
            access: match cursor.up_to(2) {
                0 => Access::Asking { round_trip: cursor.long(), patience: cursor.long() },
                1 => Access::Window { period: cursor.long(), window: cursor.long() },
                _ => Access::Slots(Timing {
                    period: cursor.long(),
                    guard: cursor.long(),
                    byte_time: cursor.long(),
                    waking: cursor.long(),
                    longest_packet: cursor.word(),
                    slot_count: cursor.word(),
                    copies: cursor.word(),
                }),
            },
        }
    }
}
