//! The paper's experiments, as numbers.

pub mod allocation;
pub mod curves;
pub mod spreading;
pub mod topology;

use anyhow::Result;
use graphquant::graph::Points;
use graphquant::ndarray::Array2;
use graphquant::operator::estimate_interval;
use graphquant::{Graph, GraphOperator, Laplacian, Response};
use rand::RngExt;

use self::allocation::{Allocation, Variation};
use self::curves::Sweep;
use self::spreading::Spreading;
use crate::common::case::{Case, EVEN, NODES, generator, largest_magnitude, with_noise};
use crate::common::method::Method::{self, Optimized, Shaped, Unbounded, Uniform, WithinBudget};
use crate::common::setup::Setup;
use crate::common::{map_all, stage};

/// The paper's `θ` for very uneven weights.
const UNEVEN: f64 = 0.001;
/// The rainfall is filtered this many times, each with fresh noise.
const RAIN_TRIALS: usize = 32;

#[derive(Debug, Clone, Copy)]
pub struct Size {
    pub networks: usize,
    pub graphs: usize,
    /// The shaped scheme is run on at most this many of the networks.
    pub shaped: usize,
}

#[derive(Debug)]
pub struct Study {
    pub low_pass: Sweep,
    pub uneven: Sweep,
    pub long: Sweep,
    /// The smoother filter, then the sharper.
    pub tikhonov: [Sweep; 2],
    pub heat: [Sweep; 2],
    pub random_signals: Sweep,
    pub rain: Option<Sweep>,
    /// One for each network of `low_pass`.
    pub allocations: Vec<Allocation>,
    pub first_network: (Points, Graph),
    pub kernel_graphs: Vec<Variation>,
    pub binomial_graphs: Vec<Variation>,
    pub spreading: Vec<Spreading>,
}

impl Study {
    pub fn run(size: Size, rain: Option<Case>) -> Result<Self> {
        let sweep = |name: &'static str, setup: Setup, cases: &[Case], others: &[Method]| {
            let papers = others.iter().chain(&[Uniform, Optimized]).map(|&method| (method, cases));
            let ours = (size.shaped > 0).then(|| (Shaped, &cases[..cases.len().min(size.shaped)]));
            stage(name, || Sweep::measure(name, setup, papers.chain(ours)))
        };
        let (even, uneven) = (Case::many(EVEN, size.networks)?, Case::many(UNEVEN, size.networks)?);
        let filtered =
            |name, filter| sweep(name, Setup { filter, ..Setup::LOW_PASS }, &uneven, &[]);
        let random = [random_signals(&uneven[0], size.networks)];
        let rain = rain.map(|rain| [noisy_rain(rain)]);
        Ok(Self {
            low_pass: sweep(
                "Low-pass, K = 9, θ = 2",
                Setup::LOW_PASS,
                &even,
                &[Unbounded, WithinBudget],
            )?,
            uneven: sweep("Low-pass, K = 9, θ = 0.001", Setup::LOW_PASS, &uneven, &[])?,
            long: sweep("Low-pass, K = 17, θ = 0.001", Setup::LONG_LOW_PASS, &uneven, &[])?,
            tikhonov: [
                filtered("Tikhonov, r = 1", |_| Ok(Response::tikhonov(10.0, 1.0)))?,
                filtered("Tikhonov, r = 3", Setup::TIKHONOV_3.filter)?,
            ],
            heat: [
                filtered("Heat, τ = 1", |laplacian| heat(1.0, laplacian))?,
                filtered("Heat, τ = 10", |laplacian| heat(10.0, laplacian))?,
            ],
            random_signals: sweep("Uniform random signals", Setup::LOW_PASS, &random, &[])?,
            rain: rain
                .map(|rain| sweep("Rain gauges", Setup::LOW_PASS, &rain, &[Unbounded]))
                .transpose()?,
            allocations: stage("Noise gains", || map_all(&even, Allocation::of))?,
            first_network: (Points::random(NODES, even[0].seed)?, even[0].graph.clone()),
            kernel_graphs: stage("Kernel graphs", || {
                Variation::over(topology::kernel, size.graphs)
            })?,
            binomial_graphs: stage("Binomial degrees", || {
                Variation::over(topology::binomial, size.graphs)
            })?,
            spreading: stage("One error's spread", || Spreading::many(size.graphs))?,
        })
    }

    /// Every experiment on the MSE, in the paper's order.
    pub fn sweeps(&self) -> impl Iterator<Item = &Sweep> {
        let low_passes = [&self.low_pass, &self.uneven, &self.long].into_iter();
        low_passes
            .chain(&self.tikhonov)
            .chain(&self.heat)
            .chain([&self.random_signals])
            .chain(&self.rain)
    }
}

/// The heat kernel with the graph's true `λmax`. The interval stays `[0, 2]`, since the paper's
/// messages are powers of `L − I`.
pub fn heat(tau: f64, laplacian: &Laplacian) -> graphquant::Result<Response> {
    Ok(Response::heat(tau * laplacian.interval().high() / estimate_interval(laplacian)?.high()))
}

/// The same network with readings uniform on `[0, 1]`, plus noise.
fn random_signals(network: &Case, count: usize) -> Case {
    let mut generator = generator(network.seed);
    let clean = Array2::from_shape_simple_fn((NODES, count), || generator.random());
    Case::scaled(network.graph.clone(), with_noise(clean, generator.random()), network.seed)
}

/// The noise is the same share of the largest reading as in the other experiments.
fn noisy_rain(Case { graph, signals, seed, .. }: Case) -> Case {
    let largest = largest_magnitude(&signals).max(f64::MIN_POSITIVE);
    let clean = Array2::from_shape_fn((signals.nrows(), RAIN_TRIALS), |(gauge, _)| {
        signals[[gauge, 0]] / largest
    });
    Case::scaled(graph, with_noise(clean, seed), seed)
}
