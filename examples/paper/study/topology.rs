//! The two kinds of graph whose allocations are compared.

use std::collections::{BTreeSet, VecDeque};
use std::ops::Range;

use anyhow::{Error, Result};
use graphquant::Graph;
use graphquant::graph::Points;
use rand::RngExt;
use rand::seq::SliceRandom;
use rand_distr::{Binomial, Distribution};

use crate::common::case::{EVEN, NODES, generator};

const KAPPAS: Range<f64> = 0.15..0.4;
/// The paper gives no parameters for its binomial degrees. These means match the kernel graphs'.
const MEAN_DEGREES: Range<f64> = 4.0..18.0;
const PROBABILITIES: Range<f64> = 0.1..0.9;

/// The paper's network with a random `κ`.
pub fn kernel(seed: u64) -> Result<Graph> {
    Ok(Points::random(NODES, seed)?
        .with_theta(EVEN)
        .within(generator(seed).random_range(KAPPAS))?)
}

/// Draws each degree from one random binomial distribution, so that mean and variance vary apart,
/// and pairs the ends of links at random. An end with no possible partner is dropped.
pub fn binomial(seed: u64) -> Result<Graph> {
    let mut generator = generator(seed);
    let probability = generator.random_range(PROBABILITIES);
    let trials = (generator.random_range(MEAN_DEGREES) / probability).round();
    let degrees =
        Binomial::new(trials as u64, probability).map_err(Error::msg)?.sample_iter(&mut generator);
    let mut ends: Vec<usize> =
        (0..NODES).zip(degrees).flat_map(|(node, degree)| vec![node; degree as usize]).collect();
    ends.shuffle(&mut generator);

    let mut links = BTreeSet::new();
    while let Some(node) = ends.pop() {
        let link = |other: usize| (node.min(other), node.max(other));
        let partner = ends.iter().position(|&other| other != node && !links.contains(&link(other)));
        links.extend(partner.map(|place| link(ends.swap_remove(place))));
    }
    Ok(Graph::from_edges(NODES, links.into_iter().map(|(from, to)| (from, to, 1.0)))?)
}

/// The hops from `start` to each node that it reaches.
fn hops(graph: &Graph, start: usize) -> Vec<Option<u32>> {
    let mut hops = vec![None; graph.node_count()];
    let mut pending = VecDeque::from([(start, 0)]);
    while let Some((node, distance)) = pending.pop_front() {
        if hops[node].is_none() {
            hops[node] = Some(distance);
            pending.extend(graph.neighbours(node).map(|(other, _)| (other, distance + 1)));
        }
    }
    hops
}

/// The size of the node's connected component.
pub fn group_size(graph: &Graph, node: usize) -> usize {
    hops(graph, node).iter().flatten().count()
}

/// The most hops from each node to any other, if the graph is connected.
pub fn eccentricities(graph: &Graph) -> Option<Vec<f64>> {
    let farthest =
        |node| hops(graph, node).into_iter().try_fold(0, |most, hops| Some(hops?.max(most)));
    (0..graph.node_count()).map(|node| farthest(node).map(f64::from)).collect()
}
