//! What one node needs of a plan.

use alloc::{sync::Arc, vec::Vec};
use core::fmt;

use super::format::Format;
use crate::recurrence::tables::Tables;
use crate::{Quantizer, Real};

/// One node's slice of a plan: the tables, its row of the operator, and the widths and ranges of
/// its own and its neighbours' messages.
///
/// `Plan::node` cuts it, the `serde` feature carries it to the device, and [`Node`](super::Node)
/// runs it.
#[derive(Clone)]
pub struct NodePlan<T: Real = f64> {
    pub(crate) plan_id: u32,
    pub(crate) seed: u64,
    pub(crate) tables: Tables,
    pub(crate) quantizer: Arc<dyn Quantizer<T>>,
    pub(crate) low: T,
    pub(crate) high: T,
    pub(crate) midpoint: T,
    /// The filtered midpoint.
    pub(crate) offset: T,
    /// Its weight is the diagonal of `S`, which may be zero.
    pub(crate) own: Sender<T>,
    /// By ascending node.
    pub(crate) neighbours: Vec<Sender<T>>,
}

/// A term of a node's row of `S q`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Sender<T> {
    pub(crate) node: u32,
    pub(crate) weight: T,
    /// One per round.
    pub(crate) formats: Vec<Format<T>>,
}

impl<T: Real> NodePlan<T> {
    /// This node's index in the graph.
    #[must_use]
    pub fn node(&self) -> usize {
        self.own.node as usize
    }

    /// The nodes that it sends to and hears from, in ascending order.
    pub fn neighbours(&self) -> impl ExactSizeIterator<Item = usize> {
        self.neighbours.iter().map(|neighbour| neighbour.node as usize)
    }

    /// The number of rounds.
    #[must_use]
    pub fn order(&self) -> usize {
        self.tables.order()
    }

    /// The least and greatest reading that the plan allows this node.
    #[must_use]
    pub fn bounds(&self) -> (T, T) {
        (self.low, self.high)
    }

    /// A checksum of the whole plan. Every frame carries it.
    #[must_use]
    pub fn plan_id(&self) -> u32 {
        self.plan_id
    }
}

impl<T: Real> fmt::Debug for NodePlan<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("NodePlan")
            .field("plan_id", &self.plan_id)
            .field("node", &self.node())
            .field("neighbours", &self.neighbours.len())
            .field("order", &self.order())
            .field("quantizer", &self.quantizer.name())
            .finish_non_exhaustive()
    }
}
