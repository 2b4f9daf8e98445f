//! A radio on a shared channel: its speed, its power and how it waits for its turn.

use std::ops::RangeInclusive;
use std::time::Duration;

use crate::Result;
use crate::error::{check_not_negative, check_parameter};
use crate::protocol::schedule::TURNAROUND_BYTES;

// IEEE 802.15.4 gives its times in symbols, two to a byte, so they scale with the bit rate.
const CHECK_BYTES: usize = 4;
const BACKOFF_UNIT_BYTES: usize = 10;
const GAP_BYTES: usize = 20;

/// Far beyond the standard's 8, and small enough that no wait overflows.
const MOST_BACKOFF_EXPONENT: u8 = 16;

/// A half-duplex radio, for a [`Schedule`](crate::protocol::Schedule) and the [`Simulator`](super::Simulator).
///
/// Without a schedule it takes turns by the unslotted CSMA-CA of IEEE 802.15.4: it waits a random number of backoff
/// units, checks that the channel is clear, turns around and sends. At 250 kbit/s a unit is 320 µs,
/// the check 128 µs and the turnaround 192 µs; at other rates they scale with the time for a byte.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Radio {
    pub(super) byte_time: Duration,
    /// The time from sleep until it can send or listen.
    pub(super) waking: Duration,
    sending_milliwatts: f64,
    listening_milliwatts: f64,
    first_exponent: u8,
    last_exponent: u8,
    retries: u8,
    pub(super) queue: usize,
}

impl Radio {
    /// An nRF52840 at 250 kbit/s and 3 V: 4.8 mA sending and 4.6 mA listening. With its fast
    /// ramp-up it wakes in 40 µs.
    pub const NRF52840: Self = Self {
        byte_time: Duration::from_micros(32),
        waking: Duration::from_micros(40),
        sending_milliwatts: 14.4,
        listening_milliwatts: 13.8,
        first_exponent: 3,
        last_exponent: 5,
        retries: 4,
        queue: 8,
    };
    /// A CC2420 at 250 kbit/s and 3 V: 17.4 mA sending and 18.8 mA listening. It wakes in 192 µs.
    pub const CC2420: Self = Self {
        waking: Duration::from_micros(192),
        sending_milliwatts: 52.2,
        listening_milliwatts: 56.4,
        ..Self::NRF52840
    };

    /// A radio with this bit rate, that draws this power while it sends and while it listens. It
    /// takes a turnaround to wake.
    ///
    /// # Errors
    /// If the rate is not from 1 to 10⁹, or a power is negative or not finite.
    pub fn new(
        bits_per_second: f64,
        sending_milliwatts: f64,
        listening_milliwatts: f64,
    ) -> Result<Self> {
        let is_usable = (1.0..=1e9).contains(&bits_per_second);
        check_parameter(is_usable, "the bit rate", bits_per_second, "from 1 to 10^9")?;
        check_not_negative("the power for sending", sending_milliwatts)?;
        check_not_negative("the power for listening", listening_milliwatts)?;
        let byte_time = Duration::from_secs_f64(8.0 / bits_per_second);
        let waking = byte_time * TURNAROUND_BYTES as u32;
        Ok(Self { byte_time, waking, sending_milliwatts, listening_milliwatts, ..Self::NRF52840 })
    }

    /// Sets the backoff: by default `3..=5` and 4, as in the standard.
    ///
    /// A wait is fewer than `2^exponent` units. The exponent rises by one with each busy check, up
    /// to at most 16, and
    /// a packet is dropped if the check is still busy after `retries` more. `backoff(0..=0, 0)` is
    /// one check and no backoff.
    pub fn backoff(self, exponents: RangeInclusive<u8>, retries: u8) -> Self {
        let (first_exponent, last_exponent) = exponents.into_inner();
        Self { first_exponent, last_exponent, retries, ..self }
    }

    /// Sets how many packets may wait to be sent: by default 8. Further ones are dropped.
    pub fn queue(self, packets: usize) -> Self {
        Self { queue: packets, ..self }
    }

    pub(super) fn check(&self) -> Result<()> {
        check_parameter(self.queue > 0, "the length of the queue", 0.0, "positive")?;
        let allowed = self.first_exponent..=MOST_BACKOFF_EXPONENT;
        check_parameter(
            allowed.contains(&self.last_exponent),
            "the last backoff exponent",
            self.last_exponent.into(),
            "no less than the first, and at most 16",
        )
    }

    pub(super) fn airtime(&self, bytes: usize) -> Duration {
        self.byte_time * bytes as u32
    }

    pub(super) fn check_time(&self) -> Duration {
        self.airtime(CHECK_BYTES)
    }

    /// The time to switch between sending and listening.
    pub(super) fn turnaround(&self) -> Duration {
        self.airtime(TURNAROUND_BYTES)
    }

    /// The least time from the end of one packet to the backoff for the next.
    pub(super) fn gap(&self) -> Duration {
        self.airtime(GAP_BYTES)
    }

    /// The wait after so many busy checks, for a `draw` from [0, 1). `None` if it gives up.
    pub(super) fn wait(&self, busy_checks: usize, draw: f64) -> Option<Duration> {
        let exponent = usize::from(self.first_exponent) + busy_checks;
        let choices = 1_u32 << exponent.min(self.last_exponent.into());
        let units = (draw * f64::from(choices)) as usize;
        (busy_checks <= self.retries.into()).then(|| self.airtime(units * BACKOFF_UNIT_BYTES))
    }

    /// The energy for a time `awake`, part of which it spent `sending`.
    pub(super) fn millijoules(&self, awake: Duration, sending: Duration) -> f64 {
        let listening = awake.saturating_sub(sending);
        self.sending_milliwatts * sending.as_secs_f64()
            + self.listening_milliwatts * listening.as_secs_f64()
    }
}
