//! Which of its own frames an endpoint sends next, and how often.

use alloc::{vec, vec::Vec};
use core::time::Duration;

/// A frame that is asked for raises the pressure by this, and each new frame lowers it by 1. So
/// copies are added until about one frame in four is asked for, where a request, its answer and
/// the stall cost about as much as another copy.
const PRESSURE_PER_REQUEST: u8 = 4;
const PRESSURE_PER_COPY: u8 = 32;
/// More would be wasted where losses come in bursts.
const MOST_COPIES: u8 = 3;

/// Frames are numbered by round: those of the previous epoch, and then those of the current one.
#[derive(Debug, Clone)]
pub(super) struct Resends {
    frames: Vec<Resend>,
    /// Rises with each frame that is asked for, and falls with each new one.
    pressure: u8,
}

#[derive(Debug, Clone, Copy, Default)]
struct Resend {
    /// Copies still to be sent unasked.
    copies: u8,
    is_requested: bool,
    /// Requests before this time crossed the frame on its way.
    deaf_until: Duration,
}

impl Resends {
    pub(super) fn new(rounds: usize) -> Self {
        Self { frames: vec![Resend::default(); 2 * rounds], pressure: 0 }
    }

    pub(super) fn next_epoch(&mut self) {
        let rounds = self.frames.len() / 2;
        self.frames.copy_within(rounds.., 0);
        self.frames[rounds..].fill(Resend::default());
    }

    /// Queues a new frame, several times if frames are often lost.
    pub(super) fn announce(&mut self, index: usize) {
        self.frames[index].copies = 1 + self.pressure / PRESSURE_PER_COPY;
        self.pressure = self.pressure.saturating_sub(1);
    }

    pub(super) fn request(&mut self, index: usize) {
        self.frames[index].is_requested = true;
    }

    pub(super) fn is_pending(&self) -> bool {
        self.frames.iter().any(|frame| frame.is_requested || frame.copies > 0)
    }

    /// The next frame to send. Requests for it are then ignored for the `crossing` time.
    pub(super) fn take(&mut self, now: Duration, crossing: Duration) -> Option<usize> {
        for (index, frame) in self.frames.iter_mut().enumerate() {
            let is_wanted = core::mem::take(&mut frame.is_requested) && frame.deaf_until <= now;
            if frame.copies > 0 {
                frame.copies -= 1;
            } else if is_wanted {
                self.pressure =
                    (self.pressure + PRESSURE_PER_REQUEST).min(MOST_COPIES * PRESSURE_PER_COPY - 1);
            } else {
                continue;
            }
            frame.deaf_until = now.saturating_add(crossing);
            return Some(index);
        }
        None
    }
}
