//! Streams: their model, their planner, their nodes and their files.

#[path = "../core/dense.rs"]
#[allow(dead_code, reason = "the core tests use the rest")]
mod dense;
mod draws;
mod endpoints;
mod figures;
mod files;
mod model;
mod nodes;
#[path = "../planner/parts.rs"]
#[allow(dead_code, reason = "the planner's tests use the rest")]
mod parts;
mod planning;
mod real_data;
#[path = "../core/zoo.rs"]
#[allow(dead_code, reason = "the core tests use the rest")]
mod zoo;

use graphquant::graph::Points;
use graphquant::ndarray::{Array2, ArrayRef2, Axis, s};
use graphquant::node::Link;
use graphquant::{Bounds, Budget, Graph, Laplacian, Planner, Real, Response, Stream};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

fn generator(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

fn path(nodes: usize) -> Graph {
    Graph::from_edges(nodes, (1..nodes).map(|node| (node - 1, node, 1.0))).unwrap()
}

fn sensors(nodes: usize) -> Graph {
    Points::random(nodes, 1).unwrap().nearest(3).unwrap()
}

/// Readings within [10, 30] that keep nine tenths of the one before.
fn readings<T: Real>(nodes: usize, count: usize, seed: u64) -> Array2<T> {
    let mut random = generator(seed);
    let mut field =
        Array2::from_shape_simple_fn((nodes, count + 40), || random.random_range(-1.0..1.0));
    field.accumulate_axis_inplace(Axis(1), |earlier: &f64, later| *later += 0.9 * earlier);
    field.slice(s![.., 40..]).mapv(|value| T::from_f64(20.0 + value))
}

/// A low-pass for such readings on a radio, or whatever `adjust` makes of it.
fn plan_with<T: Real>(
    graph: &Graph,
    budget: Budget,
    adjust: impl for<'a> FnOnce(Planner<'a, T>) -> Planner<'a, T>,
) -> graphquant::Result<Stream<T>> {
    let laplacian = Laplacian::random_walk(graph);
    let samples = readings(graph.node_count(), 400, 0);
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::interval(10.0, 30.0));
    adjust(planner.samples(&samples).link(Link::IEEE_802_15_4)).stream(budget)
}

fn stream<T: Real>(graph: &Graph, delay: usize) -> Stream<T> {
    plan_with(graph, Budget::PerMessage(8.0), |planner| planner.delay(delay).order(3)).unwrap()
}

/// Without the outputs at either end.
fn mse<T: Real>(values: &ArrayRef2<T>, expected: &ArrayRef2<T>) -> f64 {
    let inner = s![.., 16..values.ncols() - 16];
    (values - expected).slice(inner).mapv(|miss| miss.into().powi(2)).mean().unwrap()
}
