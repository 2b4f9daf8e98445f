//! Deciding what each message carries and how many bits it gets.
//!
//! A [`Planner`] turns a request into a [`Plan`], which is immutable and can be shared.

mod allocation;
mod bounds;
mod options;
mod planner;
mod prediction;
pub(crate) mod search;
pub(crate) mod slice;

use std::fmt;
use std::sync::{Arc, OnceLock};

use ndarray::Array2;

pub use self::bounds::Bounds;
pub use self::options::{Budget, Cost, Ranges};
pub use self::planner::Planner;
pub use self::prediction::{Caveat, Prediction};
use crate::filter::Polynomial;
use crate::kernel::Centring;
use crate::operator::shift::Shift;
use crate::recurrence::Recurrence;
use crate::scheme::Tables;
pub use crate::scheme::design::Effort;
pub use crate::support::progress::Progress;
use crate::{Quantizer, Real};

/// Everything that the nodes need to filter a signal, and the error to expect.
///
/// A plan gives the same bits whatever the CPU, the number of threads or the size of a batch.
/// Tables of messages have a row per round and a column per node.
#[derive(Clone)]
pub struct Plan<T = f64> {
    // Vectors are `[row]` or `[round][row]`, in the order of `shift`.
    pub(crate) shift: Shift<T>,
    pub(crate) scheme: String,
    pub(crate) tables: Tables,
    pub(crate) recurrence: Recurrence<T>,
    pub(crate) polynomial: Polynomial,
    pub(crate) ideal: Polynomial,
    pub(crate) quantizer: Arc<dyn Quantizer<T>>,
    pub(crate) seed: u64,
    /// A checksum of all but the seed, computed on first use.
    pub(crate) fingerprint: OnceLock<u32>,
    pub(crate) centring: Centring<T>,
    pub(crate) costs: Vec<u32>,
    pub(crate) budget: u64,
    pub(crate) bits: Vec<u8>,
    pub(crate) ranges: Vec<T>,
    pub(crate) gains: Vec<f64>,
    pub(crate) error_bounds: Option<Vec<f64>>,
    pub(crate) prediction: Prediction,
}

impl<T: Real> Plan<T> {
    /// The number of nodes.
    #[must_use]
    pub fn node_count(&self) -> usize {
        self.shift.len()
    }

    /// The number of pairs of linked nodes.
    #[must_use]
    pub fn edge_count(&self) -> usize {
        (0..self.shift.len()).map(|row| self.shift.link_count(row)).sum::<usize>() / 2
    }

    /// The number of rounds.
    #[must_use]
    pub fn order(&self) -> usize {
        self.tables.order()
    }

    /// The name of the scheme.
    #[must_use]
    pub fn scheme(&self) -> &str {
        &self.scheme
    }

    /// The tables of the recurrence.
    #[must_use]
    pub fn tables(&self) -> &Tables {
        &self.tables
    }

    /// The polynomial that the nodes compute.
    #[must_use]
    pub fn polynomial(&self) -> &Polynomial {
        &self.polynomial
    }

    /// The ideal filter, which [`polynomial`](Self::polynomial) approximates.
    #[must_use]
    pub fn ideal(&self) -> &Polynomial {
        &self.ideal
    }

    /// The quantizer.
    #[must_use]
    pub fn quantizer(&self) -> &dyn Quantizer<T> {
        &*self.quantizer
    }

    /// The seed of the dither.
    #[must_use]
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The same plan with other dither. Nothing else depends on the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The predicted error.
    #[must_use]
    pub fn prediction(&self) -> &Prediction {
        &self.prediction
    }

    /// For each node, the most that its output can differ from the unquantized one, for any signal
    /// within the bounds and any dither. The paper's ranges give no such guarantee.
    #[must_use]
    pub fn error_bounds(&self) -> Option<Vec<f64>> {
        self.error_bounds.as_ref().map(|bounds| self.shift.by_node(bounds).collect())
    }

    /// The largest of the [`error_bounds`](Self::error_bounds).
    #[must_use]
    pub fn largest_error_bound(&self) -> Option<f64> {
        self.error_bounds.as_ref().map(|bounds| bounds.iter().copied().fold(0.0, f64::max))
    }

    /// The budget for one signal.
    #[must_use]
    pub fn budget(&self) -> u64 {
        self.budget
    }

    /// What one signal costs. It exceeds the budget only if the allocator declares that it may.
    #[must_use]
    pub fn spent_bits(&self) -> u64 {
        let messages = self.bits.iter().zip(self.costs.iter().cycle());
        messages.map(|(&bits, &cost)| u64::from(bits) * u64::from(cost)).sum()
    }

    /// What one bit costs at each node.
    #[must_use]
    pub fn costs(&self) -> Vec<u32> {
        self.shift.by_node(&self.costs).collect()
    }

    /// Each node's least and greatest allowed reading.
    #[must_use]
    pub fn bounds(&self) -> Vec<(T, T)> {
        self.shift.row_of_node.iter().map(|&row| self.centring.bounds(row as usize)).collect()
    }

    /// Each message's width; zero at nodes without links.
    #[must_use]
    pub fn bits(&self) -> Array2<u8> {
        self.by_message(&self.bits)
    }

    /// Each message's range; zero at nodes without links.
    #[must_use]
    pub fn ranges(&self) -> Array2<T> {
        self.by_message(&self.ranges)
    }

    /// Each message's noise gain: the squared error, summed over all outputs, that a unit error in
    /// it causes. It is zero at nodes without links.
    #[must_use]
    pub fn gains(&self) -> Array2<f64> {
        self.by_message(&self.gains)
    }

    fn by_message<V: Copy>(&self, by_row: &[V]) -> Array2<V> {
        let nodes = self.node_count();
        Array2::from_shape_fn((self.order(), nodes), |(round, node)| {
            by_row[round * nodes + self.shift.row_of_node[node] as usize]
        })
    }
}

impl<T: Real> fmt::Debug for Plan<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plan")
            .field("nodes", &self.node_count())
            .field("order", &self.order())
            .field("scheme", &self.scheme)
            .field("quantizer", &self.quantizer.name())
            .field("budget", &self.budget)
            .field("spent_bits", &self.spent_bits())
            .field("prediction", &self.prediction)
            .finish_non_exhaustive()
    }
}
