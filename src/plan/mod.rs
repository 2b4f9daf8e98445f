//! Deciding what each message carries and how many bits it gets.
//!
//! A [`Planner`] turns a request into a [`Plan`], which is immutable and can be shared.

// `docs/architecture.md` says how these fit together.
mod advice;
mod allocation;
mod allowance;
mod answer;
pub(crate) mod assembly;
mod bounds;
mod candidates;
mod caveat;
mod filters;
mod finishing;
mod importance;
mod network;
mod options;
mod planner;
mod precision;
mod prediction;
mod rate;
mod readings;
mod rehearsal;
mod request;
mod search;
mod signals;
mod single;
mod stream;
mod tariff;
mod training;
mod workshop;

use std::fmt;

use ndarray::Array2;

pub use self::bounds::Bounds;
pub use self::caveat::Caveat;
pub(crate) use self::importance::Importance;
pub use self::options::{Budget, Cost, Ranges};
pub use self::planner::Planner;
pub use self::prediction::Prediction;
pub(crate) use self::request::MAX_ORDER;
use crate::code::LosslessCode;
use crate::filter::Polynomial;
use crate::kernel::Workspace;
use crate::node::{Link, NodePlan};
use crate::program::Program;
use crate::scheme::Tables;
pub use crate::scheme::design::Effort;
pub use crate::support::progress::Progress;
use crate::{Quantizer, Real, Result};

/// Something for each message: `[round][row]`.
pub(crate) type Table<V> = Vec<Vec<V>>;

/// Everything that the nodes need to filter a signal, and the error to expect.
///
/// A plan gives the same bits whatever the CPU, the number of threads or the size of a batch.
/// Tables of messages have a row per round and a column per node.
///
/// A bank's outputs, or in a synthesis its inputs, stand one below the other: entry
/// `filter·nodes + node` belongs to that filter and node. That holds for signals, bounds and error
/// bounds alike.
#[derive(Clone)]
pub struct Plan<T = f64> {
    pub(crate) program: Program<T>,
    pub(crate) prediction: Prediction,
    pub(crate) spending: Spending,
    pub(crate) scheme: String,
    /// One for each filter, as are the ideals.
    pub(crate) polynomials: Vec<Polynomial>,
    pub(crate) ideals: Vec<Polynomial>,
    /// By message, as the program numbers them.
    pub(crate) gains: Vec<f64>,
    /// `[output][row]`.
    pub(crate) error_bounds: Option<Vec<f64>>,
}

/// What a plan may spend on one signal, and what that is reckoned from.
#[derive(Debug, Clone)]
pub(crate) struct Spending {
    /// What one bit costs, by row.
    pub(crate) costs: Vec<u32>,
    pub(crate) budget: u64,
    /// Set if the plan has a lossless code or a link, since only then does it matter.
    pub(crate) readings_per_frame: Option<u16>,
    /// What one signal like the samples costs through the lossless code.
    pub(crate) coded_bits: Option<u64>,
}

impl<T: Real> Plan<T> {
    /// The number of nodes.
    #[must_use]
    pub fn node_count(&self) -> usize {
        self.program.shift.len()
    }

    /// The number of pairs of linked nodes.
    #[must_use]
    pub fn edge_count(&self) -> usize {
        (0..self.program.shift.len()).map(|row| self.program.shift.link_count(row)).sum::<usize>()
            / 2
    }

    /// The number of rounds.
    #[must_use]
    pub fn order(&self) -> usize {
        self.program.tables.order()
    }

    /// The name of the scheme.
    #[must_use]
    pub fn scheme(&self) -> &str {
        &self.scheme
    }

    /// The tables of the recurrence.
    #[must_use]
    pub fn tables(&self) -> &Tables {
        &self.program.tables
    }

    /// The polynomial that the nodes compute, or a bank's first.
    #[doc(alias = "alpha_k")]
    #[must_use]
    pub fn polynomial(&self) -> &Polynomial {
        &self.polynomials[0]
    }

    /// The ideal filter, which [`polynomial`](Self::polynomial) approximates.
    #[must_use]
    pub fn ideal(&self) -> &Polynomial {
        &self.ideals[0]
    }

    /// The polynomial of each of a bank's filters.
    #[must_use]
    pub fn polynomials(&self) -> &[Polynomial] {
        &self.polynomials
    }

    /// Each of a bank's ideal filters.
    #[must_use]
    pub fn ideals(&self) -> &[Polynomial] {
        &self.ideals
    }

    /// The quantizer.
    #[must_use]
    pub fn quantizer(&self) -> &dyn Quantizer<T> {
        &*self.program.codec.quantizer
    }

    /// The lossless code, if there is one.
    #[must_use]
    pub fn code(&self) -> Option<&dyn LosslessCode<T>> {
        self.program.codec.code.as_deref()
    }

    /// The link that it was made for, if any. Its frames are then compact.
    #[must_use]
    pub fn link(&self) -> Option<Link> {
        self.program.link
    }

    /// The readings per frame that it was made for, if it has a code or a link. Nodes may use any
    /// number that fits.
    #[must_use]
    pub fn readings_per_frame(&self) -> Option<usize> {
        self.spending.readings_per_frame.map(usize::from)
    }

    /// The seed of the dither.
    #[must_use]
    pub fn seed(&self) -> u64 {
        self.program.codec.seed
    }

    /// The same plan with other dither. Nothing else depends on the seed.
    #[must_use]
    pub fn with_seed(mut self, seed: u64) -> Self {
        self.program.codec.seed = seed;
        self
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
        self.error_bounds.as_ref().map(|bounds| self.program.shift.by_node(bounds).collect())
    }

    /// The largest of the [`error_bounds`](Self::error_bounds).
    #[must_use]
    pub fn largest_error_bound(&self) -> Option<f64> {
        self.error_bounds.as_ref().map(|bounds| bounds.iter().copied().fold(0.0, f64::max))
    }

    /// The budget for one signal.
    #[doc(alias = "B")]
    #[must_use]
    pub fn budget(&self) -> u64 {
        self.spending.budget
    }

    /// What one signal costs. It exceeds the budget only if the allocator declares that it may.
    ///
    /// With a lossless code this is the mean on the samples, each encoded by models that have not
    /// seen it, and rounded up. Of [many samples](Planner::code) it is the mean on some of their
    /// frames. A link's overhead and the frames' headers are not in it.
    #[must_use]
    pub fn spent_bits(&self) -> u64 {
        self.spending.coded_bits.unwrap_or_else(|| self.packed_bits())
    }

    /// What one signal costs at its messages' full widths. With a lossless code, no signal costs
    /// more than this and the padding of each frame's last byte.
    #[must_use]
    pub fn packed_bits(&self) -> u64 {
        self.program.packed_bits(&self.spending.costs)
    }

    /// What one bit costs at each node.
    #[doc(alias = "d[n]")]
    #[must_use]
    pub fn costs(&self) -> Vec<u32> {
        self.program.shift.by_node(&self.spending.costs).collect()
    }

    /// Each node's least and greatest allowed reading.
    #[must_use]
    pub fn bounds(&self) -> Vec<(T, T)> {
        self.program
            .shift
            .by_node(&self.program.centring.inputs)
            .map(|bounds| (bounds.low, bounds.high))
            .collect()
    }

    /// Each message's width; zero at nodes without links.
    #[doc(alias = "x[n,k]")]
    #[must_use]
    pub fn bits(&self) -> Array2<u8> {
        self.by_message(&self.program.bits)
    }

    /// Each message's range; zero at nodes without links.
    #[must_use]
    pub fn ranges(&self) -> Array2<T> {
        self.by_message(&self.program.ranges)
    }

    /// Each message's noise gain: the squared error, summed over all outputs by their
    /// [weights](Planner::node_weights), that a unit error in it causes. It is zero at nodes without links. This is the paper's `F_k[n]`.
    #[doc(alias = "F_k", alias = "F_k[n]")]
    #[must_use]
    pub fn gains(&self) -> Array2<f64> {
        self.by_message(&self.gains)
    }

    /// What one node needs to run its share of this plan, and nothing else.
    ///
    /// # Errors
    /// If there is no such node.
    pub fn node(&self, node: usize) -> Result<NodePlan<T>> {
        let mut slice = self.program.node(node)?;
        if self.prediction.caveats.contains(&Caveat::OneWayLinks) {
            slice.stop_hearing_the_unused();
        }
        Ok(slice)
    }

    /// A checksum of all that affects a run, the seed included. Nodes refuse frames with another.
    #[must_use]
    pub fn id(&self) -> u32 {
        self.program.id()
    }

    /// The same plan, ready for many runs.
    fn tuned(mut self) -> Self {
        self.program.workspace = Workspace::tuned_for(&self.program.shift);
        self
    }

    /// How much the error of one output of a row counts.
    pub(crate) fn output_weight(&self, output: usize, row: usize) -> f64 {
        let importance = self.prediction.importance();
        importance.of_filter(output)
            * importance.of_node(self.program.shift.node_of_row[row] as usize)
    }

    pub(crate) fn by_message<V: Copy>(&self, by_row: &[V]) -> Array2<V> {
        let nodes = self.node_count();
        Array2::from_shape_fn((self.order(), nodes), |(round, node)| {
            by_row[round * nodes + self.program.shift.row_of_node[node] as usize]
        })
    }
}

impl<T: Real> fmt::Debug for Plan<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plan")
            .field("nodes", &self.node_count())
            .field("order", &self.order())
            .field("scheme", &self.scheme)
            .field("quantizer", &self.quantizer().name())
            .field("budget", &self.spending.budget)
            .field("spent_bits", &self.spent_bits())
            .field("prediction", &self.prediction)
            .finish_non_exhaustive()
    }
}
