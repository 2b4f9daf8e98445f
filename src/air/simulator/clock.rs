//! A clock that runs fast or slow, and is set right at intervals.

use std::time::Duration;

const BILLION: i128 = 1_000_000_000;

/// All in nanoseconds, so that a clock without drift is exact.
#[derive(Debug, Clone, Copy)]
pub(super) struct Clock {
    /// What it gains per second.
    gain: i128,
    interval: i128,
    /// How long before time 0 it was last set.
    phase: i128,
}

impl Clock {
    /// `phase` is a share of the `interval`. A clock that is never set is right at time 0.
    pub(super) fn new(parts_per_million: f64, interval: Duration, phase: f64) -> Self {
        let is_ever_set = interval < Duration::MAX;
        let interval = interval.as_nanos() as i128;
        let phase = if is_ever_set { (phase * interval as f64) as i128 } else { 0 };
        Self { gain: (1e3 * parts_per_million) as i128, interval, phase }
    }

    /// The same crystal, never set: a timer that does not jump.
    pub(super) fn free_running(self) -> Self {
        Self { interval: Duration::MAX.as_nanos() as i128, phase: 0, ..self }
    }

    pub(super) fn read(self, now: Duration) -> Duration {
        duration(self.reading(now.as_nanos() as i128))
    }

    /// The first time from `now` on at which it reads `target` or more.
    pub(super) fn when(self, target: Duration, now: Duration) -> Duration {
        let target = target.as_nanos() as i128;
        let most_ahead = self.gain.max(0) * self.interval.min(target + self.phase) / BILLION;
        let mut time = (target - most_ahead).max(now.as_nanos() as i128);
        while self.reading(time) < target {
            // reading = set + (time − set)·(1 + gain), until it is set again.
            let set = self.last_set(time);
            let crossing = set + (target - set) * BILLION / (BILLION + self.gain);
            // Rounding moves it by up to 2 ns, so the last steps are single ones.
            time = (crossing - 2).clamp(time + 1, set + self.interval);
        }
        duration(time)
    }

    fn last_set(self, time: i128) -> i128 {
        time - (time + self.phase) % self.interval
    }

    fn reading(self, time: i128) -> i128 {
        time + self.gain * (time - self.last_set(time)) / BILLION
    }
}

fn duration(nanoseconds: i128) -> Duration {
    let nanoseconds = nanoseconds.clamp(0, Duration::MAX.as_nanos() as i128);
    Duration::new((nanoseconds / BILLION) as u64, (nanoseconds % BILLION) as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_alarm_rings_at_the_first_moment_that_the_clock_shows_its_time() {
        for parts_per_million in [-9000.0, 0.0, 40.0, 9000.0] {
            let clock = Clock::new(parts_per_million, Duration::from_nanos(700), 0.3);
            for target in (0..3000).map(Duration::from_nanos) {
                let mut times = (100..).map(Duration::from_nanos);
                let first = times.find(|&time| clock.read(time) >= target);
                assert_eq!(Some(clock.when(target, Duration::from_nanos(100))), first);
            }
        }
    }
}
