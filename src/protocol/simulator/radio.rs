//! Which neighbours hear a broadcast, and when.

use std::time::Duration;

use super::Simulator;
use crate::Real;
use crate::graph::random::Draws;
use crate::node::NodePlan;

pub(super) struct Radio {
    /// Each node's outgoing directions.
    channels: Vec<Vec<Channel>>,
    /// The chance that a packet's fate is drawn afresh, and is not that of the one before it.
    renewal: f64,
    duplicates: f64,
    least_delay: Duration,
    delay_span: Duration,
    draws: Draws,
}

struct Channel {
    to: usize,
    loss: f64,
    is_losing: bool,
}

impl Radio {
    pub(super) fn new<T: Real>(settings: &Simulator<'_, T>, slices: &[NodePlan<T>]) -> Self {
        let mut draws = Draws::new(settings.seed);
        let channels = slices.iter().map(|slice| {
            let channel = |to| {
                let loss = *settings.link_losses.get(&(slice.node(), to)).unwrap_or(&settings.loss);
                Channel { to, loss, is_losing: draws.uniform() < loss }
            };
            slice.neighbours().map(channel).collect()
        });
        Self {
            channels: channels.collect(),
            renewal: 1.0 / settings.burst_length,
            duplicates: settings.duplicates,
            least_delay: settings.least_delay,
            delay_span: settings.most_delay - settings.least_delay,
            draws,
        }
    }

    /// Calls `deliver(receiver, delay)` for each copy of a packet that arrives.
    pub(super) fn broadcast(&mut self, from: usize, mut deliver: impl FnMut(usize, Duration)) {
        for channel in &mut self.channels[from] {
            if self.draws.uniform() < self.renewal {
                channel.is_losing = self.draws.uniform() < channel.loss;
            }
            if !channel.is_losing {
                for _ in 0..=usize::from(self.draws.uniform() < self.duplicates) {
                    deliver(
                        channel.to,
                        self.least_delay + self.delay_span.mul_f64(self.draws.uniform()),
                    );
                }
            }
        }
    }
}
