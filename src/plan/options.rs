//! The planner's plain choices.

use ndarray::Array2;

/// What the planner may spend on one signal, or what it has to reach.
///
/// The error is the prediction's [`typical_mse`](super::Prediction::typical_mse) if the planner has
/// samples or typical signals, and else its [`ideal_mse`](super::Prediction::ideal_mse), which holds
/// for the worst signal. With a lossless code, bits are means on the samples.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Budget {
    /// This many bits per message on average: `bits·K·Σ cost` in all. The order defaults to 9.
    PerMessage(f64),
    /// This many bits in all. Unless it is set, the planner picks the order with the least error.
    ///
    /// With a [link](super::Planner::link) these are bits on the air: each signal also pays its
    /// share of the frames' headers and of the link's overhead.
    Total(u64),
    /// About the fewest bits whose error is at most this. `docs/results.md` says how near that comes
    /// to an exhaustive search.
    TargetMse(f64),
    /// Exactly these bits: a row per round and a column per node, as [`Plan::bits`](super::Plan::bits)
    /// gives them. Entries of nodes without links are ignored.
    Fixed(Array2<u8>),
}

/// What one bit of a node's message costs. A node without links sends nothing and costs nothing.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub enum Cost {
    /// Its number of neighbours, as in the paper. With one-way links, only those who use its messages count.
    #[default]
    Neighbours,
    /// 1, since all its neighbours hear one transmission.
    Broadcast,
    /// Given for each node, in any whole unit. A node that costs nothing gets the most bits.
    PerNode(Vec<u32>),
}

/// How each message's range is set.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub enum Ranges {
    /// Wide enough that no signal within the bounds can overload a quantizer.
    #[default]
    Safe,
    /// The paper's: `R` for the bounded scheme and `R·λmax^k` for the unbounded. Messages can
    /// overload them, so nothing is guaranteed.
    Paper,
}
