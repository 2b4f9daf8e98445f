//! One simulated node: its clocks, and when its readings are due.

use std::time::Duration;

use super::clock::Clock;
use super::station::Station;
use super::{Pace, Simulator};
use crate::Real;

pub(super) struct Device<T: Real> {
    /// `None` while it is down.
    pub(super) endpoint: Option<Station<T>>,
    /// Its idea of the network's time.
    clock: Clock,
    /// What the endpoint is polled with, and its reading at the endpoint's time 0.
    timer: Clock,
    timer_origin: Duration,
    /// How often it has crashed.
    pub(super) life: usize,
    pub(super) alarm: Option<Duration>,
    /// When it last took readings, in any life.
    pub(super) taken: Option<Duration>,
    /// It gave those a wrong epoch.
    pub(super) is_mistaken: bool,
    /// The epoch after the last whose readings it took, in this life.
    pub(super) first_unread_epoch: u64,
}

impl<T: Real> Device<T> {
    pub(super) fn new(clock: Clock) -> Self {
        Self {
            endpoint: None,
            clock,
            timer: clock,
            timer_origin: Duration::ZERO,
            life: 0,
            alarm: None,
            taken: None,
            is_mistaken: false,
            first_unread_epoch: 0,
        }
    }

    /// Polls the endpoint with a timer that starts now, and not with the network's time.
    pub(super) fn start_timer(&mut self, now: Duration) {
        self.timer = self.clock.free_running();
        self.timer_origin = self.timer.read(now);
    }

    /// The time to poll the endpoint with.
    pub(super) fn time(&self, now: Duration) -> Duration {
        self.timer.read(now) - self.timer_origin
    }

    /// When the endpoint's time reaches `deadline`.
    pub(super) fn when(&self, deadline: Duration, now: Duration) -> Duration {
        self.timer.when(deadline.saturating_add(self.timer_origin), now)
    }

    /// The epoch of its next readings and when they are ready, for an endpoint that wants `next`.
    ///
    /// `opening` is when the network's first readings were taken.
    pub(super) fn readings_due(
        &self,
        settings: &Simulator<'_, T>,
        next: u64,
        opening: Option<Duration>,
        now: Duration,
    ) -> (u64, Duration) {
        let epoch = match settings.pace {
            Pace::Counted => next,
            Pace::Clocked => {
                let elapsed = self.clock.read(now).saturating_sub(opening.unwrap_or(Duration::MAX));
                let newest = elapsed.as_nanos() / settings.period.as_nanos();
                self.first_unread_epoch.max(newest as u64)
            }
        };
        let since_opening = settings.period.saturating_mul(epoch.try_into().unwrap_or(u32::MAX));
        let due =
            opening.map(|opening| self.clock.when(opening.saturating_add(since_opening), now));
        (epoch, due.unwrap_or(now))
    }
}
