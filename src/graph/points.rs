//! Graphs from positions.

use std::collections::HashMap;

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::random::Draws;
use super::{Graph, MAX_GENERATED_EDGES, MAX_NODES};
use crate::error::{
    check_length, check_limit, check_not_negative, check_parameter, check_positive,
};
use crate::{Error, Result};

/// The mean radius of the Earth.
const EARTH_KM: f64 = 6371.0088;
/// Squared distances must not overflow.
const MAX_COORDINATE: f64 = 1e100;
/// How many nodes a radius is tried on before any edge is stored.
const DENSITY_PROBES: usize = 64;
/// Farther from the surface, a distance along it would mean little.
const MAX_HEIGHT_KM: f64 = 1000.0;

/// Node positions, to be joined by distance.
///
/// An edge of length `l` weighs `exp(−l²/θ)`. `θ` defaults to the mean `l²` of the edges.
/// Positions may repeat.
///
/// ```
/// use graphquant::graph::Points;
///
/// let stations = Points::geographic([[-4.49, 48.39], [-1.68, 48.11], [-2.76, 47.66]])?;
/// assert_eq!(stations.nearest(1)?.edge_count(), 2);
/// assert_eq!(stations.within(100.0)?.edge_count(), 1);
/// # Ok::<(), graphquant::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Points {
    positions: Vec<[f64; 2]>,
    /// Empty if all are zero.
    heights: Vec<f64>,
    on_globe: bool,
    theta: Option<f64>,
}

/// A place in space and the nodes at it, ascending.
type Site = GeomWithData<[f64; 3], Vec<usize>>;
/// Two nodes, the lower first. `MAX_NODES` fits, and there may be hundreds of millions of pairs.
type Pair = (u32, u32);

impl Points {
    /// Positions `[x, y]` in the plane.
    ///
    /// # Errors
    /// If a coordinate is NaN or beyond ±1e100.
    pub fn planar(positions: impl Into<Vec<[f64; 2]>>) -> Result<Self> {
        Self::new(positions.into(), false, [MAX_COORDINATE; 2], "coordinates within ±1e100")
    }

    /// Positions `[longitude, latitude]` in degrees. Distances are great-circle kilometres.
    ///
    /// # Errors
    /// If a longitude is beyond ±360, a latitude is beyond ±90, or either is NaN.
    pub fn geographic(positions: impl Into<Vec<[f64; 2]>>) -> Result<Self> {
        let expected = "a longitude within ±360 and a latitude within ±90";
        Self::new(positions.into(), true, [360.0, 90.0], expected)
    }

    /// Uniformly random positions in the unit square.
    ///
    /// # Errors
    /// If there are more than 100 million.
    pub fn random(nodes: usize, seed: u64) -> Result<Self> {
        check_limit("nodes", nodes, MAX_NODES)?;
        let mut draws = Draws::new(seed);
        Self::planar((0..nodes).map(|_| [draws.uniform(), draws.uniform()]).collect::<Vec<_>>())
    }

    fn new(
        positions: Vec<[f64; 2]>,
        on_globe: bool,
        limits: [f64; 2],
        expected: &'static str,
    ) -> Result<Self> {
        check_limit("nodes", positions.len(), MAX_NODES)?;
        for (node, &[x, y]) in positions.iter().enumerate() {
            if !(x.abs() <= limits[0] && y.abs() <= limits[1]) {
                return Err(Error::InvalidPoint { node, x, y, expected });
            }
        }
        Ok(Self { positions, heights: Vec::new(), on_globe, theta: None })
    }

    /// Gives each node a height, in the unit of distance: on the globe, kilometres.
    ///
    /// # Errors
    /// If there is not one per node, or one is NaN, beyond ±1e100, or on the globe beyond ±1000.
    pub fn with_heights(self, heights: impl Into<Vec<f64>>) -> Result<Self> {
        let heights = heights.into();
        check_length("heights", self.positions.len(), heights.len())?;
        let (limit, expected) = match self.on_globe {
            true => (MAX_HEIGHT_KM, "a height within ±1000 km"),
            false => (MAX_COORDINATE, "a height within ±1e100"),
        };
        if let Some(node) = heights.iter().position(|h| h.is_nan() || h.abs() > limit) {
            let [x, y] = self.positions[node];
            return Err(Error::InvalidPoint { node, x, y, expected });
        }
        Ok(Self { heights, ..self })
    }

    /// Sets `θ`, in units of distance squared.
    #[must_use]
    pub fn with_theta(self, theta: f64) -> Self {
        Self { theta: Some(theta), ..self }
    }

    /// The positions, as given.
    #[must_use]
    pub fn positions(&self) -> &[[f64; 2]] {
        &self.positions
    }

    /// Whether the positions are longitudes and latitudes.
    #[must_use]
    pub fn is_geographic(&self) -> bool {
        self.on_globe
    }

    /// Joins all nodes that are at most `radius` apart.
    ///
    /// # Errors
    /// If `radius` is negative, `θ` is not positive, or there would be more than 200 million edges.
    pub fn within(&self, radius: f64) -> Result<Graph> {
        check_not_negative("the radius", radius)?;
        let (tree, nodes) = (self.index(), self.positions.len());
        // The index works with chords, which are never longer; lengths have the last word.
        let reach = (radius * (1.0 + 1e-9)).powi(2);
        let near = |node: usize| tree.locate_within_distance(self.in_space(node), reach);

        let stride = nodes.div_ceil(DENSITY_PROBES).max(1);
        let (mut ends, probes) = (0usize, nodes.div_ceil(stride));
        for node in (0..nodes).step_by(stride) {
            ends += near(node).map(|site| site.data.len()).sum::<usize>();
            // The estimate is rough, so close cases are left to the count below.
            let estimate = ends.saturating_mul(nodes) / probes / 2;
            check_limit("edges", estimate / 3 * 2, MAX_GENERATED_EDGES)?;
        }
        let mut pairs = Vec::new();
        for node in tree.iter().flat_map(|site| site.data.iter().copied()) {
            let later = near(node).flat_map(|site| &site.data).filter(|&&other| other > node);
            let close = later.filter(|&&other| self.distance(node, other) <= radius);
            pairs.extend(close.map(|&other| pair(node, other)));
            check_limit("edges", pairs.len(), MAX_GENERATED_EDGES)?;
        }
        pairs.sort_unstable();
        self.weigh(&pairs)
    }

    /// Joins each node to its `count` nearest, or to all if there are fewer. Ties go to the lower
    /// index, and an edge exists when either end chose it.
    ///
    /// # Errors
    /// If `count` is zero, `θ` is not positive, or there would be more than 200 million edges.
    pub fn nearest(&self, count: usize) -> Result<Graph> {
        check_parameter(count > 0, "the number of neighbours", 0.0, "at least 1")?;
        self.weigh(&self.nearest_pairs(count, MAX_GENERATED_EDGES)?)
    }

    /// In order, and each once.
    fn nearest_pairs(&self, count: usize, most_pairs: usize) -> Result<Vec<Pair>> {
        let nodes = self.positions.len();
        let count = count.min(nodes.saturating_sub(1));
        // Both ends may choose an edge, so there are at least half as many edges as choices.
        check_limit("edges", nodes.saturating_mul(count) / 2, most_pairs)?;
        let tree = self.index();
        let mut pairs = Vec::with_capacity(nodes * count);
        let mut found: Vec<(f64, usize)> = Vec::new();
        for site in &tree {
            found.clear();
            // One more than asked for, since each node finds itself.
            for (other, squared) in tree.nearest_neighbor_iter_with_distance_2(*site.geom()) {
                if found.get(count).is_some_and(|farthest| squared > farthest.0) {
                    break;
                }
                found.extend(other.data.iter().take(count + 1).map(|&node| (squared, node)));
            }
            found.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            for &node in &site.data {
                let others = found.iter().map(|near| near.1).filter(|&other| other != node);
                pairs.extend(others.take(count).map(|other| pair(node, other)));
            }
        }
        pairs.sort_unstable();
        pairs.dedup();
        check_limit("edges", pairs.len(), most_pairs)?;
        pairs.shrink_to_fit();
        Ok(pairs)
    }

    /// Nodes at one position share a site, so that repeats cannot slow the search.
    fn index(&self) -> RTree<Site> {
        let mut sites: Vec<Site> = Vec::new();
        let mut site_at: HashMap<[u64; 3], usize> = HashMap::new();
        for node in 0..self.positions.len() {
            let place = self.in_space(node);
            let site = *site_at.entry(place.map(f64::to_bits)).or_insert_with(|| {
                sites.push(Site::new(place, Vec::new()));
                sites.len() - 1
            });
            sites[site].data.push(node);
        }
        RTree::bulk_load(sites)
    }

    fn in_space(&self, node: usize) -> [f64; 3] {
        let [x, y] = self.positions[node];
        let height = self.heights.get(node).copied().unwrap_or(0.0);
        if !self.on_globe {
            return [x, y, height];
        }
        let (lon, lat) = (x.to_radians(), y.to_radians());
        [lat.cos() * lon.cos(), lat.cos() * lon.sin(), lat.sin()]
            .map(|unit| unit * (EARTH_KM + height))
    }

    fn distance(&self, from: usize, to: usize) -> f64 {
        let (from, to) = (self.in_space(from), self.in_space(to));
        let chord = from.iter().zip(to).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
        if self.on_globe {
            2.0 * EARTH_KM * (chord / (2.0 * EARTH_KM)).min(1.0).asin()
        } else {
            chord
        }
    }

    fn weigh(&self, pairs: &[Pair]) -> Result<Graph> {
        let ends = pairs.iter().map(|&(from, to)| (from as usize, to as usize));
        let lengths: Vec<f64> = ends.clone().map(|(from, to)| self.distance(from, to)).collect();
        let weight = Self::weighting(self.theta, &lengths)?;
        let edges = ends.zip(&lengths).map(|((from, to), &length)| (from, to, weight(length)));
        Graph::from_edges(self.positions.len(), edges)
    }

    /// The weight of an edge by its length, in a graph whose edges have these `lengths`.
    pub(crate) fn weighting(theta: Option<f64>, lengths: &[f64]) -> Result<impl Fn(f64) -> f64> {
        let mean = lengths.iter().map(|length| length.powi(2)).sum::<f64>() / lengths.len() as f64;
        let theta = theta.unwrap_or(if mean > 0.0 { mean } else { 1.0 });
        check_positive("theta", theta)?;
        // A remote node keeps its links even where the exponential underflows.
        Ok(move |length: f64| (-length.powi(2) / theta).exp().max(f64::MIN_POSITIVE))
    }
}

fn pair(node: usize, other: usize) -> Pair {
    (node.min(other) as u32, node.max(other) as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_counts_an_edge_that_both_ends_choose_once() {
        let line = Points::planar([0.0, 1.0, 3.0, 7.0, 15.0].map(|x| [x, 0.0])).unwrap();
        // The complete graph from 20 choices, and a path from 5.
        for (count, edges) in [(4, 10), (1, 4)] {
            assert_eq!(line.nearest_pairs(count, edges).unwrap().len(), edges);
            assert!(matches!(line.nearest_pairs(count, edges - 1), Err(Error::TooLarge { .. })));
        }
    }
}
