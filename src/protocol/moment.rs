//! The network's time, as an epoch and a time within it.

use core::time::Duration;

/// A time in nanoseconds, which last for 584 years. Arithmetic on `Duration`s takes several kilobytes
/// more of a node's flash.
pub(crate) type Nanos = u64;

const PER_SECOND: Nanos = 1_000_000_000;

/// Any longer time counts as the longest.
pub(crate) fn nanos(time: Duration) -> Nanos {
    time.as_secs().saturating_mul(PER_SECOND).saturating_add(time.subsec_nanos().into())
}

/// The longest time stands for one that never comes.
pub(crate) fn duration(time: Nanos) -> Duration {
    if time == Nanos::MAX { Duration::MAX } else { Duration::from_nanos(time) }
}

/// For messages.
pub(super) fn seconds(time: Nanos) -> f64 {
    time as f64 / PER_SECOND as f64
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Moment {
    pub(super) epoch: u64,
    /// When the epoch began, on the network's clock.
    pub(super) beginning: Nanos,
    /// The time since then. All other times of an epoch count from there too.
    pub(super) offset: Nanos,
}

impl Moment {
    /// The moment that follows `last`. A clock that is set back by at most `slack` stands still
    /// meanwhile, so that no turn to send comes twice.
    pub(super) fn after(last: Option<Self>, now: Nanos, period: Nanos, slack: Nanos) -> Self {
        let is_just_ahead =
            |last: &Self| last.time().checked_sub(now).is_some_and(|by| by <= slack);
        last.filter(is_just_ahead).unwrap_or_else(|| {
            let offset = now % period;
            Self { epoch: now / period, beginning: now - offset, offset }
        })
    }

    pub(super) fn time(self) -> Nanos {
        self.beginning + self.offset
    }
}
