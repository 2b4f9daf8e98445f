//! Streams in which every setting is drawn at once.

use graphquant::allocator::{Capped, Kkt, UniformBits};
use graphquant::graph::Points;
use graphquant::ndarray::{Array2, Axis, concatenate};
use graphquant::node::Link;
use graphquant::plan::Cost;
use graphquant::quantizer::{Stochastic, Uniform};
use graphquant::scheme::Bounded;
use graphquant::{Bounds, Budget, Graph, Laplacian, Planner, Real, Response, Stream};
use rand::RngExt;

use crate::{generator, path, readings};

pub struct Drawn<T> {
    pub laplacian: Laplacian<T>,
    pub stream: Stream<T>,
    pub budget: Budget,
}

/// For readings within [10, 30], or wider bounds at some nodes.
pub fn draw<T: Real>(seed: u64) -> Drawn<T> {
    let mut random = generator(seed);
    let nodes = random.random_range(1..=12);
    let graph = match random.random_range(0..4) {
        0 => path(nodes),
        1 => Graph::from_edges(nodes, (1..nodes).map(|node| (0, node, node as f64))).unwrap(),
        2 => Graph::erdos_renyi(nodes, 0.3, seed).unwrap(),
        _ => Points::random(nodes, seed).unwrap().within(0.4).unwrap(),
    };
    let laplacian = match random.random_range(0..3) {
        0 => Laplacian::random_walk(&graph),
        1 => Laplacian::normalized(&graph),
        _ => Laplacian::combinatorial(&graph),
    };
    let widening = f64::from(random.random_range(0..2));
    let bounds = (0..nodes).map(|node| (10.0, 30.0 + widening * node as f64));
    let bounds = Bounds::per_node(Vec::from_iter(bounds));
    let samples: Array2<T> = readings(nodes, [16, 60, 240][random.random_range(0..3)], seed);
    let wanted = concatenate![Axis(0), samples.mapv(T::sqrt), samples.mapv(|value| -value)];
    let mut planner = match random.random_range(0..4) {
        0 => Planner::learning(&laplacian, &samples, &wanted, bounds),
        1 => Planner::analysis(&laplacian, [1.0, 4.0].map(Response::heat), bounds),
        _ => Planner::new(&laplacian, Response::low_pass(3.0), bounds),
    };
    planner = planner.samples(&samples).seed(seed).delay(random.random_range(0..3));
    planner = planner.loss([0.0, 0.0, 0.2][random.random_range(0..3)]);
    planner = match random.random_range(0..10) {
        0 => planner.quantizer(Stochastic),
        1 => planner.quantizer(Uniform),
        _ => planner,
    };
    planner = match random.random_range(0..6) {
        0 => planner.allocator(Kkt),
        1 => planner.allocator(UniformBits),
        2 => planner.allocator(Capped::times_the_mean(1.0)),
        _ => planner,
    };
    planner = match random.random_range(0..6) {
        0 => planner.scheme(Bounded),
        1 => planner.bit_limits(3..=9),
        2 => planner.cost(Cost::PerNode(Vec::from_iter((0..nodes as u32).map(|node| node % 3)))),
        _ => planner,
    };
    if random.random_bool(0.5) {
        planner = planner.link(Link::IEEE_802_15_4);
    }
    let rounds = random.random_range(0..=4);
    let budget = match random.random_range(0..4) {
        0 => Budget::Total(random.random_range(0..250) * nodes as u64),
        1 => Budget::Fixed(Array2::from_shape_simple_fn((rounds, nodes), || {
            random.random_range(3..10)
        })),
        _ => {
            planner = planner.order(rounds);
            Budget::PerMessage(random.random_range(3.0..7.0))
        }
    };
    let stream = planner.stream(budget.clone());
    let stream = stream.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
    drop(planner);
    Drawn { laplacian, stream, budget }
}
