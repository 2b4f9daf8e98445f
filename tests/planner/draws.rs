//! Small requests in which every setting is drawn at once.

use std::ops::RangeInclusive;

use graphquant::allocator::{Capped, Greedy, Kkt, UniformBits};
use graphquant::code::Predictive;
use graphquant::graph::Points;
use graphquant::ndarray::{Array2, s};
use graphquant::node::Link;
use graphquant::quantizer::{Dithered, Stochastic, Uniform};
use graphquant::{Bounds, Budget, Graph, Laplacian, Planner, Response};
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::normal;
use crate::parts::{Borrowed, Roots};

/// Readings lie this far from their level at most.
pub const RADIUS: f64 = 4.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shape {
    Single,
    Analysis,
    Synthesis,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Signals {
    Worst,
    Typical,
    Samples(usize),
}

#[derive(Debug, Clone)]
pub struct Settings {
    pub graph: &'static str,
    pub nodes: usize,
    pub laplacian: &'static str,
    pub filter: usize,
    pub shape: Shape,
    pub signals: Signals,
    pub level: f64,
    pub memory: f64,
    pub is_coded: bool,
    pub link: Option<Link>,
    pub frame: usize,
    pub bit_limits: RangeInclusive<u8>,
    pub order: Option<usize>,
    pub quantizer: &'static str,
    pub allocator: &'static str,
    pub budget: Budget,
    /// A factor to loosen the budget or the target by.
    pub loosening: f64,
}

pub struct Request {
    pub seed: u64,
    pub settings: Settings,
    pub laplacian: Laplacian,
    pub samples: Array2<f64>,
}

impl Settings {
    /// Whether a frame of the narrowest codes fits the link, after its header of four bytes.
    pub fn fits(&self) -> bool {
        let bits = self.frame * usize::from(*self.bit_limits.start());
        self.link.is_none_or(|link| bits <= 8 * (link.payload() - 4))
    }

    fn draw(random: &mut Xoshiro256PlusPlus) -> Self {
        fn pick<V: Clone>(random: &mut Xoshiro256PlusPlus, options: &[V]) -> V {
            options.choose(random).unwrap().clone()
        }
        let nodes = random.random_range(3..=14);
        let count = pick(random, &[2, 8, 40, 64, 100, 200]);
        let samples = Signals::Samples(count);
        let signals = pick(random, &[Signals::Worst, Signals::Typical, samples, samples, samples]);
        // One in five goes on to where round-off is all that is left.
        let is_extreme = random.random_bool(0.2);
        let budget = if random.random_bool(0.5) {
            let decades = if is_extreme { 2.5..4.5 } else { -0.3..2.5 };
            Budget::Total((nodes as f64 * 10f64.powf(random.random_range(decades))) as u64)
        } else {
            let decades = if is_extreme { -34.0..-7.0 } else { -7.0..0.5 };
            Budget::TargetMse(10f64.powf(random.random_range(decades)))
        };
        let order = random.random_range(0..=8);
        Self {
            graph: pick(random, &["star", "path", "random", "nearest", "nearest"]),
            nodes,
            laplacian: pick(random, &["normalized", "random-walk", "combinatorial"]),
            filter: random.random_range(0..3),
            shape: pick(random, &[Shape::Single, Shape::Single, Shape::Analysis, Shape::Synthesis]),
            signals,
            level: pick(random, &[0.0, 280.0]),
            memory: pick(random, &[0.0, 0.9]),
            is_coded: signals == samples && random.random_bool(0.6),
            link: pick(random, &[None, None, Some(Link::IEEE_802_15_4), Some(Link::BLE)]),
            frame: pick(random, &[1, 3, 8, 32, 32, 40]),
            bit_limits: pick(random, &[1..=32, 1..=32, 1..=32, 1..=3, 2..=6, 5..=12]),
            order: pick(random, &[None, None, Some(order)]),
            quantizer: pick(random, &["dithered", "dithered", "stochastic", "uniform", "roots"]),
            allocator: pick(random, &["greedy", "greedy", "kkt", "uniform", "capped", "borrowed"]),
            budget,
            loosening: 10f64.powf(random.random_range(0.02..1.0)),
        }
    }
}

impl Request {
    pub fn draw(seed: u64) -> Self {
        let settings = Settings::draw(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
        let nodes = settings.nodes;
        let graph = match settings.graph {
            "star" => Graph::from_edges(nodes, (1..nodes).map(|leaf| (0, leaf, 1.0))),
            "path" => Graph::from_edges(nodes, (1..nodes).map(|node| (node - 1, node, 1.0))),
            "random" => Graph::erdos_renyi(nodes, 0.35, seed),
            _ => Points::random(nodes, seed).unwrap().nearest(2),
        };
        let laplacian = match settings.laplacian {
            "normalized" => Laplacian::normalized(&graph.unwrap()),
            "random-walk" => Laplacian::random_walk(&graph.unwrap()),
            _ => Laplacian::combinatorial(&graph.unwrap()),
        };
        let mut request = Self { seed, settings, laplacian, samples: Array2::zeros((0, 0)) };
        if let Signals::Samples(count) = request.settings.signals {
            request.samples = request.readings(count, seed);
        }
        request
    }

    pub fn inputs(&self) -> usize {
        if self.settings.shape == Shape::Synthesis { 2 } else { 1 }
    }

    /// Signals from this request's process, in which each node shares half of its variance with all.
    pub fn readings(&self, count: usize, seed: u64) -> Array2<f64> {
        let rows = self.inputs() * self.settings.nodes;
        let sources = normal(rows + 1, count, self.settings.memory, seed);
        let mixed = (&sources.slice(s![1.., ..]) + &sources.row(0)) / 2f64.sqrt();
        mixed.clamp(-RADIUS, RADIUS) + self.settings.level
    }

    pub fn planner(&self) -> Planner<'_> {
        let settings = &self.settings;
        let all = [Response::low_pass(3.0), Response::heat(3.0), Response::band_pass(1.0, 1.0)];
        let filters = [settings.filter, (settings.filter + 1) % 3].map(|index| all[index].clone());
        let bounds = Bounds::interval(settings.level - RADIUS, settings.level + RADIUS);
        let mut planner = match settings.shape {
            Shape::Single => Planner::new(&self.laplacian, filters[0].clone(), bounds),
            Shape::Analysis => Planner::analysis(&self.laplacian, filters, bounds),
            Shape::Synthesis => Planner::synthesis(&self.laplacian, filters, bounds),
        };
        planner = match settings.signals {
            Signals::Worst => planner,
            Signals::Typical => planner.typical_signals(),
            Signals::Samples(_) => planner.samples(&self.samples),
        };
        planner = match settings.quantizer {
            "dithered" => planner.quantizer(Dithered),
            "stochastic" => planner.quantizer(Stochastic),
            "uniform" => planner.quantizer(Uniform),
            _ => planner.quantizer(Roots),
        };
        planner = match settings.allocator {
            "greedy" => planner.allocator(Greedy),
            "kkt" => planner.allocator(Kkt),
            "uniform" => planner.allocator(UniformBits),
            "capped" => planner.allocator(Capped::times_the_mean(1.5)),
            _ => planner.allocator(Borrowed),
        };
        if settings.is_coded {
            planner = planner.code(Predictive);
        }
        if let Some(link) = settings.link {
            planner = planner.link(link);
        }
        if let Some(order) = settings.order {
            planner = planner.order(order);
        }
        planner.readings_per_frame(settings.frame).bit_limits(settings.bit_limits.clone())
    }
}
