//! Weighted, undirected networks.
//!
//! | Source | Constructor |
//! |---|---|
//! | a list of edges | [`Graph::from_edges`] |
//! | a sprs or ndarray weight matrix | [`Graph::from_sparse`], [`Graph::from_dense`] |
//! | a matrix whose directions disagree | [`Graph::symmetrized`] |
//! | positions | [`Points`] |
//! | a seeded model | [`Points::random`], [`Graph::erdos_renyi`], [`Graph::preferential_attachment`] |

mod points;
pub(crate) mod random;

use ndarray::{ArrayRef2, Axis};
use sprs::{CsMat, CsMatView, CsMatViewI, SpIndex};

pub use self::points::Points;
use crate::error::{check_length, check_limit};
use crate::{Error, Real, Result};

/// The most nodes that a graph can have.
pub(crate) const MAX_NODES: usize = 100_000_000;
/// The most edges that positions or a random model may give rise to.
pub(crate) const MAX_GENERATED_EDGES: usize = 200_000_000;

/// A weighted, undirected graph on nodes `0..nodes`.
///
/// A zero weight is no edge. Self-loops count in the weights and degrees, and cost no bits.
#[derive(Debug, Clone, PartialEq)]
pub struct Graph {
    weights: CsMat<f64>,
}

/// How to merge the two directions of an edge. A missing direction weighs zero.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Symmetrize {
    /// The larger weight.
    Max,
    /// Half their sum.
    Mean,
    /// Their sum.
    Sum,
}

impl Symmetrize {
    pub(crate) fn merge(self, forward: f64, backward: f64) -> f64 {
        match self {
            Self::Max => forward.max(backward),
            Self::Mean => forward.midpoint(backward),
            Self::Sum => forward + backward,
        }
    }
}

impl Graph {
    /// A graph from `(from, to, weight)` triples, each an undirected edge. Repeats add up.
    ///
    /// # Errors
    /// If a node is out of range, a weight is negative or not finite, or there are more than 100
    /// million nodes.
    pub fn from_edges(
        nodes: usize,
        edges: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        check_limit("nodes", nodes, MAX_NODES)?;
        let mut entries = Vec::new();
        for (from, to, weight) in edges {
            if from.max(to) >= nodes {
                return Err(Error::NoSuchNode { node: from.max(to), nodes });
            }
            check_weight(from, to, weight)?;
            if weight > 0.0 {
                entries.push((from as u32, to as u32, weight));
                if from != to {
                    entries.push((to as u32, from as u32, weight));
                }
            }
        }
        // A stable sort adds repeats in the same order in both directions.
        entries.sort_by_key(|&(from, to, _)| (from, to));
        let mut starts = vec![0; nodes + 1];
        let (mut columns, mut weights) = (Vec::new(), Vec::new());
        for repeats in entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let (from, to) = (repeats[0].0 as usize, repeats[0].1 as usize);
            let weight = repeats.iter().map(|entry| entry.2).sum();
            check_weight(from, to, weight)?;
            starts[from + 1] += 1;
            columns.push(to);
            weights.push(weight);
        }
        for node in 0..nodes {
            starts[node + 1] += starts[node];
        }
        let graph = Self { weights: CsMat::new((nodes, nodes), starts, columns, weights) };
        if (0..nodes).any(|node| graph.degree(node).is_infinite()) {
            return Err(Error::Overflow { what: "the sums of weights", float: f64::NAME });
        }
        Ok(graph)
    }

    /// A graph from a symmetric sparse weight matrix, whose indices may be of any type.
    ///
    /// # Errors
    /// If the matrix is not square or not symmetric, or a weight is negative or not finite.
    pub fn from_sparse<T: Real>(weights: CsMatViewI<'_, T, impl SpIndex>) -> Result<Self> {
        Self::from_matrix(weights, None)
    }

    /// A graph from a symmetric dense weight matrix.
    ///
    /// # Errors
    /// As [`from_sparse`](Self::from_sparse).
    pub fn from_dense<T: Real>(weights: &ArrayRef2<T>) -> Result<Self> {
        Self::from_sparse(sparse_from_dense(weights).view())
    }

    /// A graph from a weight matrix whose directions may disagree. The diagonal stays as it is.
    ///
    /// # Errors
    /// If the matrix is not square, or a weight is negative or not finite.
    pub fn symmetrized<T: Real>(
        weights: CsMatViewI<'_, T, impl SpIndex>,
        rule: Symmetrize,
    ) -> Result<Self> {
        Self::from_matrix(weights, Some(rule))
    }

    fn from_matrix<T: Real>(
        weights: CsMatViewI<'_, T, impl SpIndex>,
        rule: Option<Symmetrize>,
    ) -> Result<Self> {
        check_length("columns in a square matrix", weights.rows(), weights.cols())?;
        let entries =
            || weights.iter().map(|(&weight, (from, to))| (weight, from.index(), to.index()));
        for (weight, from, to) in entries() {
            check_weight(from, to, weight.into())?;
        }
        let mut edges = Vec::new();
        for (forward, from, to) in entries() {
            let (forward, mirror) = (forward.into(), weights.get(to, from));
            let backward = mirror.map_or(0.0, |&weight| weight.into());
            let weight = match rule {
                _ if from > to && mirror.is_some() => continue,
                Some(rule) if from != to => rule.merge(forward, backward),
                _ if forward == backward => forward,
                _ => return Err(Error::AsymmetricWeights { from, to, forward, backward }),
            };
            edges.push((from, to, weight));
        }
        Self::from_edges(weights.rows(), edges)
    }

    /// The number of nodes.
    #[must_use]
    pub fn node_count(&self) -> usize {
        self.weights.rows()
    }

    /// The number of pairs of different nodes that are joined.
    #[must_use]
    pub fn edge_count(&self) -> usize {
        self.edges().filter(|(from, to, _)| from != to).count()
    }

    /// Every edge and self-loop once, as `(from, to, weight)` with `from ≤ to`.
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let entries = self.weights.iter().map(|(&weight, (from, to))| (from, to, weight));
        entries.filter(|(from, to, _)| from <= to)
    }

    /// The other nodes joined to `node`, ascending, with their weights.
    ///
    /// # Panics
    /// If there is no such node.
    pub fn neighbours(&self, node: usize) -> impl Iterator<Item = (usize, f64)> {
        let row = self.weights.indptr().outer_inds_sz(node);
        let columns = self.weights.indices()[row.clone()].iter().copied();
        columns.zip(self.weights.data()[row].iter().copied()).filter(move |edge| edge.0 != node)
    }

    /// The symmetric weight matrix, by rows.
    #[must_use]
    pub fn weights(&self) -> CsMatView<'_, f64> {
        self.weights.view()
    }

    /// The sum of a node's weights, with its self-loop.
    pub(crate) fn degree(&self, node: usize) -> f64 {
        self.weights.data()[self.weights.indptr().outer_inds_sz(node)].iter().sum()
    }
}

fn check_weight(from: usize, to: usize, weight: f64) -> Result<()> {
    let valid = weight >= 0.0 && weight.is_finite();
    if valid { Ok(()) } else { Err(Error::InvalidWeight { from, to, weight }) }
}

/// Unlike `CsMat::csr_from_dense`, this keeps NaN for the caller to report.
pub(crate) fn sparse_from_dense<T: Real>(dense: &ArrayRef2<T>) -> CsMat<T> {
    let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
    for row in dense.axis_iter(Axis(0)) {
        for (column, &value) in row.iter().enumerate().filter(|(_, value)| !value.is_zero()) {
            columns.push(column);
            values.push(value);
        }
        starts.push(columns.len());
    }
    CsMat::new(dense.dim(), starts, columns, values)
}
