//! What each direction of each link does to a packet: it loses, delays or repeats it.

use std::ops::Range;
use std::time::Duration;

use super::Simulator;
use crate::Real;
use crate::graph::random::Draws;
use crate::node::NodePlan;

pub(super) struct Links {
    /// Each node's outgoing directions.
    directions: Vec<Vec<Direction>>,
    /// The chance that a packet's fate is drawn afresh, and is not that of the one before it.
    renewal: f64,
    duplicates: f64,
    least_delay: Duration,
    delay_span: Duration,
    draws: Draws,
}

struct Direction {
    to: usize,
    loss: f64,
    is_losing: bool,
    outages: Vec<Range<Duration>>,
}

impl Links {
    pub(super) fn new<T: Real>(settings: &Simulator<'_, T>, slices: &[NodePlan<T>]) -> Self {
        let mut draws = Draws::new(settings.seed);
        let directions = slices.iter().map(|slice| {
            let direction = |to| {
                let ends = (slice.node(), to);
                let loss = *settings.link_losses.get(&ends).unwrap_or(&settings.loss);
                let outages = settings.outages.get(&ends).cloned().unwrap_or_default();
                Direction { to, loss, is_losing: draws.uniform() < loss, outages }
            };
            slice.neighbours().map(direction).collect()
        });
        let (least_delay, most_delay) = settings.delays();
        Self {
            directions: directions.collect(),
            renewal: 1.0 / settings.burst_length,
            duplicates: settings.duplicates,
            least_delay,
            delay_span: most_delay - least_delay,
            draws,
        }
    }

    /// The receiver and the delay of each copy of a packet that arrives.
    ///
    /// `elapsed` is the time since the first readings, if there have been any.
    pub(super) fn broadcast(
        &mut self,
        from: usize,
        elapsed: Option<Duration>,
    ) -> Vec<(usize, Duration)> {
        let mut arrivals = Vec::new();
        for direction in &mut self.directions[from] {
            if self.draws.uniform() < self.renewal {
                direction.is_losing = self.draws.uniform() < direction.loss;
            }
            let is_out = |time| direction.outages.iter().any(|outage| outage.contains(&time));
            if direction.is_losing || elapsed.is_some_and(is_out) {
                continue;
            }
            let is_repeated = self.draws.uniform() < self.duplicates;
            for _ in 0..=usize::from(is_repeated) {
                let delay = self.least_delay + self.delay_span.mul_f64(self.draws.uniform());
                arrivals.push((direction.to, delay));
            }
        }
        arrivals
    }
}
