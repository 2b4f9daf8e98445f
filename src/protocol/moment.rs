//! The network's time, as an epoch and a time within it.

use core::time::Duration;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Moment {
    pub(super) epoch: u64,
    /// When the epoch began, on the network's clock.
    pub(super) beginning: Duration,
    /// The time since then. All other times of an epoch count from there too.
    pub(super) offset: Duration,
}

impl Moment {
    /// The moment that follows `last`. A clock that is set back by at most `slack` stands still
    /// meanwhile, so that no turn to send comes twice.
    pub(super) fn after(
        last: Option<Self>,
        now: Duration,
        period: Duration,
        slack: Duration,
    ) -> Self {
        let is_just_ahead =
            |last: &Self| last.time().checked_sub(now).is_some_and(|by| by <= slack);
        last.filter(is_just_ahead).unwrap_or_else(|| {
            let epoch = u64::try_from(now.as_nanos() / period.as_nanos()).unwrap_or(u64::MAX);
            let offset = Duration::from_nanos((now.as_nanos() % period.as_nanos()) as u64);
            Self { epoch, beginning: now - offset, offset }
        })
    }

    pub(super) fn time(self) -> Duration {
        self.beginning + self.offset
    }
}
