//! A network with its readings, and the paper's random ones.

use anyhow::Result;
use graphquant::graph::Points;
use graphquant::ndarray::{Array2, ArrayView2, Axis};
use graphquant::{Bounds, Graph};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::{Distribution, StandardNormal};

use super::statistics::extremes;

/// The size of the paper's random networks.
pub const NODES: usize = 50;
/// The paper's `κ`: nodes this close are linked.
pub const KAPPA: f64 = 0.2;
/// The paper's `θ` for nearly even weights.
pub const EVEN: f64 = 2.0;
/// The standard deviation of the noise on readings, which the paper does not state.
const NOISE: f64 = 0.1;

#[derive(Debug, Clone)]
pub struct Case {
    pub graph: Graph,
    /// A row per node and a column per signal.
    pub signals: Array2<f64>,
    pub bounds: Bounds,
    /// The seed of the dither.
    pub seed: u64,
}

impl Case {
    /// The paper's network and its signal, `a² + b² − 1` at position `(a, b)` plus noise.
    pub fn generated(theta: f64, seed: u64) -> Result<Self> {
        let points = Points::random(NODES, seed)?.with_theta(theta);
        let clean = Array2::from_shape_fn((NODES, 1), |(node, _)| {
            let [a, b] = points.positions()[node];
            a * a + b * b - 1.0
        });
        Ok(Self::scaled(points.within(KAPPA)?, with_noise(clean, seed), seed))
    }

    /// The generated cases with seeds from 0.
    pub fn many(theta: f64, count: usize) -> Result<Vec<Self>> {
        (0..count as u64).map(|seed| Self::generated(theta, seed)).collect()
    }

    /// Scales each signal to `‖f‖∞ = 1`, so that the paper's range is 1 for all of them.
    pub fn scaled(graph: Graph, mut signals: Array2<f64>, seed: u64) -> Self {
        for mut signal in signals.columns_mut() {
            signal /= largest_magnitude(&signal);
        }
        Self { graph, signals, bounds: Bounds::symmetric(1.0), seed }
    }

    /// Bounds the readings by their least and greatest.
    pub fn recorded(graph: Graph, signals: Array2<f64>) -> Self {
        let (low, high) = extremes(signals.iter().copied());
        Self { graph, signals, bounds: Bounds::interval(low, high), seed: 0 }
    }

    /// The earlier signals, to train on, and the later ones, to measure on.
    pub fn halves(&self) -> (ArrayView2<'_, f64>, ArrayView2<'_, f64>) {
        self.signals.view().split_at(Axis(1), self.signals.ncols() / 2)
    }

    /// The first 96 hourly signals as if read every two minutes, with a noise of σ = 0.01.
    pub fn slowed(&self) -> Self {
        const STEPS: usize = 30;
        let (hours, mut generator) = (self.signals.ncols().min(96), generator(1));
        let signals =
            Array2::from_shape_fn((self.signals.nrows(), (hours - 1) * STEPS), |(node, time)| {
                let [before, after] = [0, 1].map(|next| self.signals[[node, time / STEPS + next]]);
                let noise: f64 = StandardNormal.sample(&mut generator);
                before + (after - before) * (time % STEPS) as f64 / STEPS as f64 + 0.01 * noise
            });
        Self::recorded(self.graph.clone(), signals)
    }
}

pub fn generator(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

pub fn with_noise(clean: Array2<f64>, seed: u64) -> Array2<f64> {
    let mut generator = generator(seed);
    clean.mapv_into(|value| {
        let draw: f64 = StandardNormal.sample(&mut generator);
        value + NOISE * draw
    })
}

pub fn largest_magnitude<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().fold(0.0, |largest, value| value.abs().max(largest))
}
