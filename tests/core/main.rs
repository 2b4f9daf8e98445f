//! The library through its public API, against formulas and dense computations.

mod allocators;
mod banks;
mod cases;
mod coding;
mod dense;
mod directed;
mod errors;
mod filters;
mod graphs;
mod guarantees;
mod inputs;
mod kernel;
mod large;
mod model;
mod monte_carlo;
mod own_parts;
mod planted;
mod quantizers;
mod real_data;
mod reference;
mod samples;
mod search;
mod verify;
mod warnings;
mod weights;
mod zoo;

use graphquant::graph::Points;
use graphquant::ndarray::Array2;
use graphquant::{Graph, Real};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

/// One of the paper's random networks.
fn sensors(seed: u64) -> Graph {
    Points::random(50, seed).unwrap().with_theta(2.0).within(0.2).unwrap()
}

fn path(nodes: usize) -> Graph {
    Graph::from_edges(nodes, (1..nodes).map(|node| (node - 1, node, 1.0))).unwrap()
}

/// Readings within ±1.
fn readings<T: Real>(nodes: usize, signals: usize, seed: u64) -> Array2<T> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    Array2::from_shape_simple_fn((nodes, signals), || T::from_f64(random.random_range(-1.0..1.0)))
}

/// Readings within ±1 that are smooth in time and from node to node, each node with its own level.
fn smooth_readings(graph: &Graph, signals: usize, seed: u64) -> Array2<f64> {
    let nodes = graph.node_count();
    let mut field = readings::<f64>(nodes, signals, seed);
    for time in 1..signals {
        let next = &field.column(time - 1) * 0.9 + &field.column(time) * 0.1;
        field.column_mut(time).assign(&next);
    }
    let mixed = Array2::from_shape_fn((nodes, signals), |(node, time)| {
        let near = graph.neighbours(node).map(|(other, _)| field[[other, time]]);
        (near.sum::<f64>() + field[[node, time]]) / (graph.neighbours(node).count() + 1) as f64
    });
    (mixed + readings::<f64>(nodes, 1, 0)) / 2.0
}

#[track_caller]
fn assert_close<'a, 'b>(
    found: impl IntoIterator<Item = &'a f64>,
    expected: impl IntoIterator<Item = &'b f64>,
    tolerance: f64,
) {
    let (found, expected) = (Vec::from_iter(found), Vec::from_iter(expected));
    assert_eq!(found.len(), expected.len());
    for (index, (&found, &expected)) in found.into_iter().zip(expected).enumerate() {
        assert!((found - expected).abs() <= tolerance, "entry {index}: {found} against {expected}");
    }
}
