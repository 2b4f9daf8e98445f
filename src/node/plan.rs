//! What one node needs of a plan.

use alloc::vec::Vec;
use core::fmt;

use super::{FrameError, Link};
use crate::Real;
use crate::code::payload::{Codec, Models};
use crate::quantizer::format::Format;
use crate::recurrence::tables::Tables;

/// One node's slice of a plan: the tables, its row of the operator, and the widths and ranges of
/// its own and its neighbours' messages.
///
/// `Plan::node` cuts it, the `serde` feature carries it to the device, and [`Node`](super::Node)
/// runs it.
#[derive(Clone)]
pub struct NodePlan<T: Real = f64> {
    pub(crate) plan_id: u32,
    pub(crate) tables: Tables,
    pub(crate) codec: Codec<T>,
    pub(crate) link: Option<Link>,
    /// One for each input of the tables.
    pub(crate) inputs: Vec<InputBounds<T>>,
    /// The filtered centres, one for each output.
    pub(crate) offsets: Vec<T>,
    /// Its weight is the diagonal of `S`, which may be zero.
    pub(crate) own: Sender<T>,
    /// By ascending node.
    pub(crate) neighbours: Vec<Sender<T>>,
}

/// Where a node's readings lie, and what it subtracts from them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct InputBounds<T> {
    pub(crate) low: T,
    pub(crate) high: T,
    pub(crate) centre: T,
}

/// A term of a node's row of `S q`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Sender<T> {
    pub(crate) node: u32,
    pub(crate) weight: T,
    /// One per round, as are the models.
    pub(crate) formats: Vec<Format<T>>,
    pub(crate) models: Models,
}

impl<T> Sender<T> {
    /// Whether its messages come to this node. If not, they have no bits here.
    pub(crate) fn is_heard(&self) -> bool {
        self.formats.first().is_none_or(|format| format.bits > 0)
    }
}

impl<T: Real> NodePlan<T> {
    /// This node's index in the graph.
    #[must_use]
    pub fn node(&self) -> usize {
        self.own.node as usize
    }

    /// The nodes that it sends to and hears from, in ascending order. Over a one-way link it does one of the two.
    pub fn neighbours(&self) -> impl ExactSizeIterator<Item = usize> {
        self.neighbours.iter().map(|neighbour| neighbour.node as usize)
    }

    /// The number of rounds.
    #[must_use]
    pub fn order(&self) -> usize {
        self.tables.order()
    }

    /// The least and greatest reading that the plan allows this node. In a synthesis, these are
    /// the first input's.
    #[must_use]
    pub fn bounds(&self) -> (T, T) {
        (self.inputs[0].low, self.inputs[0].high)
    }

    /// A checksum of the whole plan. Every frame carries it, or has it in its check.
    #[must_use]
    pub fn plan_id(&self) -> u32 {
        self.plan_id
    }

    /// Makes the links to neighbours of no weight one-way.
    #[cfg(feature = "std")]
    pub(crate) fn stop_hearing_the_unused(&mut self) {
        for neighbour in self.neighbours.iter_mut().filter(|own| own.weight.is_zero()) {
            neighbour.formats.fill(Format { bits: 0, range: T::zero() });
        }
    }

    /// Whether it has anybody to talk to.
    pub(crate) fn has_peers(&self) -> bool {
        !self.neighbours.is_empty() && self.order() > 0
    }

    /// A sender's place among the neighbours.
    pub(crate) fn neighbour_index(&self, sender: usize) -> Result<usize, FrameError> {
        let place = self.neighbours.binary_search_by_key(&sender, |other| other.node as usize);
        place.map_err(|_| FrameError::Stranger { sender })
    }

    pub(crate) fn check_round(&self, round: usize) -> Result<(), FrameError> {
        let rounds = self.order();
        if round < rounds { Ok(()) } else { Err(FrameError::NoSuchRound { round, rounds }) }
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
            .field("quantizer", &self.codec.quantizer.name())
            .finish_non_exhaustive()
    }
}
