//! The settings that a simulation refuses.

use std::time::Duration;

use ndarray::ArrayRef2;

use super::{Pace, Simulator};
use crate::error::{check_compatible, check_parameter, check_share};
use crate::{Error, Real, Result};

/// Longer times could overflow when they are added up.
const LONGEST: Duration = Duration::from_secs(1 << 32);

impl<T: Real> Simulator<'_, T> {
    pub(super) fn check(&self, signals: &ArrayRef2<T>) -> Result<()> {
        let readings = self.readings_per_frame;
        check_parameter(readings > 0, "the readings per frame", readings as f64, "positive")?;
        self.check_links()?;
        self.check_stream()?;
        self.check_radio()?;
        self.check_times()?;
        let count = signals.ncols();
        let is_whole = count > 0 && count.is_multiple_of(readings);
        check_parameter(is_whole, "the number of signals", count as f64, "that of whole frames")?;
        self.check_faults(signals)
    }

    fn check_links(&self) -> Result<()> {
        for &share in [&self.loss, &self.duplicates].into_iter().chain(self.link_losses.values()) {
            check_share("a share of packets", share)?;
        }
        let length = self.burst_length;
        let is_length = length >= 1.0 && length.is_finite();
        check_parameter(is_length, "the burst length", length, "at least 1")?;
        for &(from, to) in self.link_losses.keys().chain(self.outages.keys()) {
            let is_link = self.plan.node(from)?.neighbour_index(to).is_ok();
            let name = "a lossy link's receiver";
            check_parameter(is_link, name, to as f64, "its sender's neighbour")?;
        }
        for outage in self.outages.values().flatten() {
            let name = "an outage's end in seconds";
            let end = outage.end.as_secs_f64();
            check_parameter(!outage.is_empty(), name, end, "after its start")?;
        }
        Ok(())
    }

    fn check_times(&self) -> Result<()> {
        if let Some((least, most)) = self.delay {
            check_parameter(
                least <= most && !most.is_zero() && most < LONGEST,
                "the longest delay in seconds",
                most.as_secs_f64(),
                "positive, no less than the shortest, and under 2^32",
            )?;
        }
        let round_trip = self.chosen_round_trip();
        check_parameter(
            !round_trip.is_zero() && round_trip < 2 * LONGEST,
            "the round trip in seconds",
            round_trip.as_secs_f64(),
            "positive, and under 2^33",
        )?;
        // Waiting for a dead neighbour is simulated request by request.
        let round_trips = self.patience.unwrap_or_default().div_duration_f64(round_trip);
        let name = "the patience in round trips";
        check_parameter(round_trips <= 1e5, name, round_trips, "at most 100000")?;

        let is_slight = (0.0..=1e4).contains(&self.drift);
        check_parameter(is_slight, "the drift in ppm", self.drift, "from 0 to 10000")?;
        let name = "the time between two settings of a clock";
        check_parameter(!self.clock_interval.is_zero(), name, 0.0, "positive")?;
        let is_paced = self.pace == Pace::Counted || !self.period.is_zero();
        check_compatible(is_paced, "epochs from a clock need a period")
    }

    fn check_stream(&self) -> Result<()> {
        let has_window = self.stream.is_some() && self.schedule.is_none();
        let reason = "only a stream without a schedule has a window";
        check_compatible(has_window || self.window.is_none(), reason)?;
        let is_unset = self.round_trip.is_none() && self.patience.is_none();
        check_compatible(
            self.stream.is_none() || is_unset,
            "a stream has no round trip and no patience",
        )
    }

    fn check_radio(&self) -> Result<()> {
        if let Some(schedule) = self.schedule {
            check_compatible(self.radio.is_some(), "a schedule needs a radio")?;
            let is_same = self.period == schedule.period();
            check_compatible(is_same, "a schedule has its own period; set no other")?;
            let is_unset = self.round_trip.is_none() && self.patience.is_none();
            check_compatible(is_unset, "a schedule has no round trip and no patience")?;
            schedule.check()?;
        }
        let Some(radio) = self.radio else {
            return check_compatible(self.interference.is_empty(), "interference needs a radio");
        };
        let reason = "a radio needs to know what a packet adds to a frame: plan for its link";
        check_compatible(self.plan.link().is_some(), reason)?;
        let period = self.period.as_secs_f64();
        check_parameter(self.period < LONGEST, "the period in seconds", period, "under 2^32")?;
        radio.check()
    }

    fn check_faults(&self, signals: &ArrayRef2<T>) -> Result<()> {
        let nodes = self.plan.node_count();
        let epochs = (signals.ncols() / self.readings_per_frame) as u64;
        let crashes = self.crashes.iter().map(|crash| ("a crash's epoch", crash.node, crash.epoch));
        let mistakes = self.wrong_epochs.keys().map(|key| ("a mistaken epoch", key.0, key.1));
        for (name, node, epoch) in crashes.chain(mistakes) {
            if node >= nodes {
                return Err(Error::NoSuchNode { node, nodes });
            }
            check_parameter(epoch < epochs, name, epoch as f64, "one that the signals reach")?;
        }
        for (&(row, signal), &value) in &self.bad_readings {
            let expected = "one that the signals have";
            check_parameter(row < signals.nrows(), "a bad reading's row", row as f64, expected)?;
            let name = "a bad reading's signal";
            check_parameter(signal < signals.ncols(), name, signal as f64, expected)?;
            let program = &self.plan.program;
            let is_good = row < program.centring.inputs.len()
                && program.input_bounds(row).check(value, false, row, signal).is_ok();
            let expected = "not finite, or outside the node's bounds";
            check_parameter(!is_good, "a bad reading", value.into(), expected)?;
        }
        let is_clocked = self.wrong_epochs.is_empty() || self.pace == Pace::Clocked;
        check_compatible(is_clocked, "a wrong epoch needs epochs from a clock")
    }
}
