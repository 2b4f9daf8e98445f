//! The random wait before each packet, which keeps those that one event triggers from colliding.
//!
//! RFC 5148 adds such jitter always. Here it is none on a quiet link, doubles with each sign of a
//! collision, and fades as new frames are made. Heavy loss gives the same signs now and then, and
//! so slows a node down too.
//!
//! The constants were tuned on the networks of `docs/radio.md` at a round trip of 20 ms, in which an
//! IEEE 802.15.4 radio sends 5 to 20 frames.

use core::time::Duration;

use crate::quantizer::dither::philox;

/// Widths count in these parts of a round trip.
const PARTS: u32 = 64;
/// The width after a first collision. At half of it, long frames of two hidden nodes often meet again.
const FIRST_WIDTH: u32 = PARTS / 2;
/// At two round trips METR-LA needs a seventh more packets. More adds latency, and
/// leaves fewer tries within the patience.
const WIDEST: u32 = 3 * PARTS;
/// A new frame or a lone loss takes this share off the width, so one collision is forgotten after a dozen. Faster
/// fading lets collisions return sooner.
const FADING: u32 = 16;

/// What a request says of why a frame did not arrive.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Loss {
    /// It asks this node alone, so the link is the likelier cause.
    Lone,
    /// It asks others too, as after a collision, which takes at least two packets.
    Shared,
}

#[derive(Debug, Clone)]
pub(super) struct Spread {
    round_trip: Duration,
    width: u32,
    /// When the packet that is waiting may leave.
    release: Option<Duration>,
    seed: u64,
    draws: u32,
}

impl Spread {
    /// The `seed` has to differ between nodes.
    pub(super) fn new(round_trip: Duration, seed: u64) -> Self {
        Self { round_trip, width: 0, release: None, seed, draws: 0 }
    }

    /// The longest wait.
    pub(super) fn width(&self) -> Duration {
        (self.round_trip / PARTS).saturating_mul(self.width)
    }

    /// Adapts to a loss. Returns whether it has widened, and so may prevent the next.
    pub(super) fn takes_on(&mut self, loss: Loss) -> bool {
        let before = self.width;
        match loss {
            Loss::Lone => self.narrow(),
            Loss::Shared => self.widen(),
        }
        self.width > before
    }

    pub(super) fn widen(&mut self) {
        self.width = (2 * self.width).clamp(FIRST_WIDTH, WIDEST);
    }

    pub(super) fn narrow(&mut self) {
        self.width -= self.width.div_ceil(FADING);
        if self.width < FIRST_WIDTH / 2 {
            self.close();
        }
    }

    pub(super) fn close(&mut self) {
        self.width = 0;
    }

    pub(super) fn release(&self) -> Option<Duration> {
        self.release
    }

    /// Whether a packet may leave now. If one is due and no wait is under way, it draws one.
    pub(super) fn lets_go(&mut self, is_due: bool, now: Duration) -> bool {
        let waiting = self.release.take();
        if !is_due {
            return false;
        }
        let release = waiting.unwrap_or_else(|| now.saturating_add(self.draw(self.width())));
        self.release = (release > now).then_some(release);
        self.release.is_none()
    }

    /// A time drawn evenly up to `longest`.
    pub(super) fn draw(&mut self, longest: Duration) -> Duration {
        self.draws = self.draws.wrapping_add(1);
        let [word, ..] = philox(self.seed, [self.draws, 0, 0, 0]);
        longest / (1 << 16) * (word >> 16)
    }
}
