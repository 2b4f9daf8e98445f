//! The simulator.

use std::time::Duration;

use graphquant::ndarray::ArrayView2;
use graphquant::protocol::{Radio, Schedule, Simulation, Simulator};
use graphquant::{Error, Result};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Float, to_numpy, vector};
use crate::errors::choose;
use crate::job::{self, Unit};
use crate::planned::Kind;

/// Times are in seconds. What is `None` keeps the library's default.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    frame: usize,
    loss: f64,
    link_loss: Vec<((usize, usize), f64)>,
    bursts: f64,
    radio: Option<String>,
    slots: bool,
    copies: Option<u32>,
    guard: Option<f64>,
    period: Option<f64>,
    window: Option<f64>,
    round_trip: Option<f64>,
    patience: Option<f64>,
    restarts: Vec<(usize, u64, f64)>,
    deaths: Vec<(usize, u64)>,
    seed: u64,
}

fn time(seconds: f64) -> Result<Duration> {
    Duration::try_from_secs_f64(seconds).map_err(|_| {
        Error::custom(format_args!("a time is {seconds} s, but must be finite and not negative"))
    })
}

impl Settings {
    pub fn run<T: Float>(
        &self,
        kind: &Kind<T>,
        signals: ArrayView2<'_, T>,
    ) -> Result<Simulation<T>> {
        job::report("simulating", 0, kind.message_count(signals.ncols()), Unit::NodeValues);
        let period = self.period.map(time).transpose()?;
        let radios = [("nrf52840", Radio::NRF52840), ("cc2420", Radio::CC2420)];
        let radio =
            self.radio.as_ref().map(|name| choose("the radio", name, radios)).transpose()?;
        let schedule = self.schedule(kind, radio.zip(period))?;
        let mut simulator = match (kind, period) {
            (Kind::Plan(plan), _) => {
                Simulator::new(plan, self.frame).period(period.unwrap_or_default())
            }
            (Kind::Stream(stream), Some(period)) => Simulator::for_stream(stream, period),
            (Kind::Stream(_), None) => return Err(Error::custom("a stream needs a period")),
        };
        if let Some(radio) = radio {
            simulator = simulator.radio(radio);
        }
        if let Some(schedule) = &schedule {
            simulator = simulator.schedule(schedule);
        }
        if let Some(window) = self.window {
            simulator = simulator.window(time(window)?);
        }
        if let Some(round_trip) = self.round_trip {
            simulator = simulator.round_trip(time(round_trip)?);
        }
        if let Some(patience) = self.patience {
            simulator = simulator.patience(time(patience)?);
        }
        for &((from, to), loss) in &self.link_loss {
            simulator = simulator.link_loss(from, to, loss);
        }
        for &(node, epoch, downtime) in &self.restarts {
            simulator = simulator.restart(node, epoch, 0, time(downtime)?);
        }
        for &(node, epoch) in &self.deaths {
            simulator = simulator.death(node, epoch, 0);
        }
        simulator.loss(self.loss).bursts(self.bursts).seed(self.seed).run(&signals)
    }

    fn schedule<T: Float>(
        &self,
        kind: &Kind<T>,
        timing: Option<(Radio, Duration)>,
    ) -> Result<Option<Schedule>> {
        if !self.slots {
            let is_unused = self.copies.is_none() && self.guard.is_none();
            return if is_unused {
                Ok(None)
            } else {
                Err(Error::custom("copies and guard need slots"))
            };
        }
        let (radio, period) =
            timing.ok_or_else(|| Error::custom("slots need a radio and a period"))?;
        let mut schedule = match kind {
            Kind::Plan(plan) => Schedule::new(plan, self.frame, radio, period, &[])?,
            Kind::Stream(stream) => Schedule::for_stream(stream, radio, period, &[])?,
        };
        if let Some(copies) = self.copies {
            schedule = schedule.copies(copies);
        }
        if let Some(guard) = self.guard {
            schedule = schedule.guard(time(guard)?);
        }
        Ok(Some(schedule))
    }
}

pub fn to_dict<T: Float>(py: Python<'_>, outcome: Simulation<T>) -> PyResult<Bound<'_, PyDict>> {
    let fields = PyDict::new(py);
    fields.set_item("values", to_numpy(py, outcome.values))?;
    fields.set_item("is_exact", to_numpy(py, outcome.is_exact))?;
    fields.set_item("degraded", outcome.degraded)?;
    fields.set_item("missing", outcome.missing)?;
    fields.set_item("wrong", outcome.wrong)?;
    fields.set_item("fault_mse", outcome.fault_mse)?;
    fields.set_item("transmissions_per_frame", outcome.transmissions_per_frame)?;
    fields.set_item("bytes_per_epoch", outcome.bytes_per_epoch)?;
    fields.set_item("mean_latency", outcome.mean_latency.as_secs_f64())?;
    fields.set_item("longest_latency", outcome.longest_latency.as_secs_f64())?;
    fields.set_item("collisions", outcome.collisions)?;
    fields.set_item("millijoules_per_epoch", vector(py, outcome.millijoules_per_epoch))?;
    Ok(fields)
}
