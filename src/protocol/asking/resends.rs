//! Which of its own frames an endpoint sends next, and how often.

use alloc::{vec, vec::Vec};
use core::time::Duration;

use super::spread::{Loss, Spread};
use crate::protocol::endpoint::Kind;

/// A frame that is asked for raises the pressure by this, and each new frame lowers it by 1. So
/// copies are added until about one frame in four is asked for, where a request, its answer and
/// the stall cost about as much as another copy.
const PRESSURE_PER_REQUEST: u8 = 4;
const PRESSURE_PER_COPY: u8 = 32;
/// More would be wasted where losses come in bursts.
const MOST_COPIES: u8 = 3;

/// How many copies answer a request, after so many earlier answers were in vain.
///
/// On a link that loses half each way, three tries in four fail, and collisions add to that. With
/// single answers, a dense network then gives up on a live neighbour every few epochs.
pub(super) fn copies_after(losses: u8) -> u8 {
    (1 + losses / 2).min(MOST_COPIES)
}

/// Frames are numbered by round: those of the previous epoch, and then those of the current one.
#[derive(Debug, Clone)]
pub(super) struct Resends {
    frames: Vec<Resend>,
    /// Rises with each frame that is asked for, and falls with each new one.
    pressure: u8,
    /// So many of its next frames get the most copies, whatever the pressure.
    insistence: usize,
}

#[derive(Debug, Clone, Copy, Default)]
struct Resend {
    /// Copies still to be sent.
    copies: u8,
    request: Option<Loss>,
    is_sent: bool,
    /// How often it has been sent again on request.
    losses: u8,
    /// Requests before this time crossed the frame on its way.
    deaf_until: Duration,
}

impl Resends {
    pub(super) fn new(rounds: usize) -> Self {
        Self { frames: vec![Resend::default(); 2 * rounds], pressure: 0, insistence: 0 }
    }

    pub(super) fn next_epoch(&mut self) {
        let rounds = self.frames.len() / 2;
        self.frames.copy_within(rounds.., 0);
        self.frames[rounds..].fill(Resend::default());
    }

    pub(super) fn forget(&mut self) {
        self.frames.fill(Resend::default());
    }

    /// Repeats an epoch's worth of frames. Neighbours that have given up on this node ask for none,
    /// and wait for it again only once they hear one.
    pub(super) fn insist(&mut self) {
        self.insistence = self.frames.len() / 2;
    }

    /// Queues a new frame, several times if frames are often lost.
    pub(super) fn announce(&mut self, index: usize) {
        let usual = 1 + self.pressure / PRESSURE_PER_COPY;
        self.frames[index].copies = if self.insistence > 0 { MOST_COPIES } else { usual };
        self.insistence = self.insistence.saturating_sub(1);
        self.pressure = self.pressure.saturating_sub(1);
    }

    pub(super) fn request(&mut self, index: usize, loss: Loss) {
        self.frames[index].request = Some(loss);
    }

    /// Drops the requests that a copy on its way, or one still to be sent, will answer. Queues
    /// answers to the others, and lets the `spread` learn from them.
    pub(super) fn take_requests(&mut self, now: Duration, spread: &mut Spread) {
        for frame in &mut self.frames {
            let is_new = frame.copies == 0 && frame.deaf_until <= now;
            if let Some(loss) = frame.request.take().filter(|_| is_new) {
                frame.copies = copies_after(frame.losses);
                frame.losses = frame.losses.saturating_add(1);
                // More copies would only make more collisions.
                if !spread.takes_on(loss) {
                    let most = MOST_COPIES * PRESSURE_PER_COPY - 1;
                    self.pressure = (self.pressure + PRESSURE_PER_REQUEST).min(most);
                }
            }
        }
    }

    pub(super) fn is_pending(&self) -> bool {
        self.frames.iter().any(|frame| frame.request.is_some() || frame.copies > 0)
    }

    /// The next frame to send. Requests for it are then ignored until `deaf_until`.
    pub(super) fn take(&mut self, deaf_until: Duration) -> Option<(Kind, usize)> {
        let index = self.frames.iter().position(|frame| frame.copies > 0)?;
        let frame = &mut self.frames[index];
        frame.copies -= 1;
        frame.deaf_until = deaf_until;
        let is_repeat = core::mem::replace(&mut frame.is_sent, true);
        Some((if is_repeat { Kind::Repeat } else { Kind::Frame }, index))
    }
}
