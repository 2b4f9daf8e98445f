//! Plans on single nodes, in files and across processes.

#[cfg(feature = "serde")]
mod changes;
#[cfg(feature = "cluster")]
mod cluster;
mod contention;
#[cfg(feature = "serde")]
mod devices;
mod endpoints;
mod faults;
#[cfg(feature = "serde")]
mod field;
#[cfg(feature = "serde")]
mod files;
#[cfg(feature = "serde")]
mod files_v2;
#[cfg(feature = "serde")]
mod fixtures;
#[cfg(feature = "serde")]
mod fixtures_v2;
mod frames;
#[cfg(feature = "serde")]
mod kinds;
mod network;
mod node_variants;
mod nodes;
#[cfg(feature = "cluster")]
mod ports;
mod simulations;
mod slots;
mod testbeds;
mod trial;
mod variant;
#[cfg(feature = "serde")]
mod vectors;

use graphquant::graph::Points;
use graphquant::ndarray::Array2;
use graphquant::{Bounds, Budget, Graph, Laplacian, Plan, Planner, Real, Response};

/// A plan for readings in [10, 30] with the default parts, or whatever `adjust` makes of them.
fn plan_with<T: Real>(
    graph: &Graph,
    adjust: impl for<'a> FnOnce(Planner<'a, T>) -> Planner<'a, T>,
) -> Plan<T> {
    let (laplacian, filter) = (Laplacian::random_walk(graph), Response::low_pass(3.0));
    let planner = Planner::new(&laplacian, &filter, Bounds::interval(10.0, 30.0)).order(4).seed(7);
    adjust(planner).plan(Budget::PerMessage(4.5)).unwrap()
}

fn plan<T: Real>(graph: &Graph) -> Plan<T> {
    plan_with(graph, |planner| planner)
}

fn path(nodes: usize) -> Graph {
    Graph::from_edges(nodes, (1..nodes).map(|node| (node - 1, node, 1.0))).unwrap()
}

/// About six neighbours per node, and a few nodes with none.
fn scattered(nodes: usize, seed: u64) -> Graph {
    Points::random(nodes, seed).unwrap().within((2.0 / nodes as f64).sqrt()).unwrap()
}

/// Irregular readings within the plan's bounds.
fn readings<T: Real>(plan: &Plan<T>, signals: usize) -> Array2<T> {
    let bounds = plan.bounds();
    Array2::from_shape_fn((bounds.len(), signals), |(node, signal)| {
        let (low, high) = bounds[node];
        let share = ((node * 37 + signal * 101) % 64) as f64 / 64.0;
        low + (high - low) * T::from_f64(share)
    })
}

/// For comparisons that tell 0 from −0.
fn bits<T: Real>(values: &Array2<T>) -> Array2<u64> {
    values.mapv(|value| f64::to_bits(value.into()))
}
