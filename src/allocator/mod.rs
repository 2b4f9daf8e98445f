//! Sharing a budget of bits among messages.
//!
//! | Allocator | Within budget | Pick it when |
//! |---|---|---|
//! | [`Greedy`] (default) | yes | you want the least error, with any quantizer |
//! | [`Capped`] | yes | no node may spend much more than the others |
//! | [`Kkt`] | yes | you want the real-valued optimum, rounded |
//! | [`PaperKkt`] | no | you reproduce the paper |
//! | [`UniformBits`] | yes | every message must have the same width |
//!
//! Write your own by implementing [`BitAllocator`], and check it with
//! [`verify::allocator`](crate::verify::allocator).

mod capped;
mod greedy;
mod kkt;
mod paper_kkt;
mod problem;
mod uniform;
mod water_filling;

pub use self::capped::Capped;
pub use self::greedy::Greedy;
pub use self::kkt::Kkt;
pub use self::paper_kkt::PaperKkt;
pub use self::problem::{Message, Problem};
pub use self::uniform::UniformBits;
use crate::{Real, Result};

/// Chooses each message's bits to make a [`Problem`]'s error small.
///
/// With safe ranges a message's weight depends on the bits before it, so the planner poses a
/// series of problems and steps towards each answer. The last one allows each message two
/// neighbouring widths, and its answer is the plan's.
///
/// The planner refuses an answer of the wrong length, outside the limits, or over the budget without
/// [`Promise::MayOverspend`]. A limit of your own, such as a cap on a node, survives the rounding if
/// every answer keeps to it. Where the fewest bits already break it, return an error;
/// [`verify::allocator`](crate::verify::allocator) accepts such refusals.
///
/// Two more kinds of call can follow:
///
/// - On a link, the widths that would fill a frame's last byte are offered as [`Message::most`], with
///   a budget that covers them.
/// - Under a lossless code, the best answer is the widths that the planner's steps need. If the
///   allocator answers otherwise, its answer holds. The planner then also lets it choose widths as
///   usual, and keeps the better plan.
///
/// `examples/custom_allocator.rs` is a complete allocator.
#[auto_impl::auto_impl(&, Box, Arc)]
pub trait BitAllocator<T: Real = f64>: Send + Sync {
    /// One width for each message, within its limits.
    ///
    /// # Errors
    /// Whatever keeps the allocator from answering; see [`Error::custom`](crate::Error::custom).
    fn allocate(&self, problem: &Problem<T>) -> Result<Vec<u8>>;

    /// The answer before rounding, if there is one. The planner converges better with it.
    fn real_valued(&self, _problem: &Problem<T>) -> Option<Vec<f64>> {
        None
    }

    /// What the allocator promises.
    fn promise(&self) -> Promise {
        Promise::WithinBudget
    }
}

/// What an allocator declares about its answers.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Promise {
    /// It may spend more than the budget. The plan shows how much.
    MayOverspend,
    /// It never spends more than the budget; the planner refuses an answer that does.
    WithinBudget,
    /// It stays within the budget, and on convex curves its error is at most the optimum's for a
    /// budget that is smaller by the largest cost.
    NearOptimal,
}
