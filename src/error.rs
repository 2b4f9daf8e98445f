//! What can go wrong.

use alloc::string::{String, ToString};
use core::fmt::{self, Display, Formatter};

/// A result whose error defaults to this crate's [`Error`].
pub type Result<T, E = Error> = core::result::Result<T, E>;

const NEEDS_FIT: &str = ". A fixed order keeps the filter's own polynomial; to reach the target, \
                         allow a fitted one";

/// Why a graph, filter, plan or run was refused.
///
/// Whatever data can cause is one of these; only a wrong index or length panics, where
/// that is documented.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message explains its fields")]
pub enum Error {
    /// A setting is outside its domain.
    #[error("{name} is {value}, but must be {expected}")]
    #[non_exhaustive]
    InvalidParameter { name: &'static str, value: f64, expected: &'static str },

    /// A list or matrix has the wrong size.
    #[error("expected {expected} {what}, found {found}")]
    #[non_exhaustive]
    WrongLength { what: &'static str, expected: usize, found: usize },

    /// A size is beyond what the crate handles.
    #[error("too many {what}: the limit is {limit}")]
    #[non_exhaustive]
    TooLarge { what: &'static str, limit: usize },

    /// A node index is past the last node.
    #[error("there is no node {node}: the graph has {nodes} nodes, numbered from 0")]
    #[non_exhaustive]
    NoSuchNode { node: usize, nodes: usize },

    /// An edge's weight is negative or not finite.
    #[error("edge {from}-{to} has weight {weight}; weights must be finite and not negative")]
    #[non_exhaustive]
    InvalidWeight { from: usize, to: usize, weight: f64 },

    /// The two directions of an edge have different weights.
    #[error("edge {from}-{to} weighs {forward} one way and {backward} the other; symmetrize it")]
    #[non_exhaustive]
    AsymmetricWeights { from: usize, to: usize, forward: f64, backward: f64 },

    /// A position is not finite, or is not on the globe.
    #[error("node {node} is at ({x}, {y}), but must have {expected}")]
    #[non_exhaustive]
    InvalidPoint { node: usize, x: f64, y: f64, expected: &'static str },

    /// An operator has an entry without its mirror, where a real spectrum is needed.
    #[error(
        "the operator has entry ({row}, {column}) but not ({column}, {row}); with such one-way links its \
         spectrum need not be real, so it takes only filters that are given as polynomials, and none is fitted"
    )]
    #[non_exhaustive]
    AsymmetricPattern { row: usize, column: usize },

    /// An operator's entry is not finite.
    #[error("the operator's entry ({row}, {column}) is {value}; entries must be finite")]
    #[non_exhaustive]
    InvalidEntry { row: usize, column: usize, value: f64 },

    /// An interval's ends are reversed or not finite.
    #[error("[{low}, {high}] is no interval: its ends must be finite and in order")]
    #[non_exhaustive]
    InvalidInterval { low: f64, high: f64 },

    /// A filter's response has a pole, or no value, within the operator's interval.
    #[error(
        "the response is {value} at λ = {lambda}, a pole or undefined point within the operator's \
         interval; if no eigenvalue lies there, narrow the interval with `with_interval`"
    )]
    #[non_exhaustive]
    InvalidResponse { lambda: f64, value: f64 },

    /// No polynomial of a workable order follows the response on the operator's interval.
    #[error(
        "the response is too sharp at λ = {lambda} for a spectrum that reaches {high}; \
         widen the filter or scale the weights down"
    )]
    #[non_exhaustive]
    SharpResponse { lambda: f64, high: f64 },

    /// One node's bounds are reversed or not finite.
    #[error("node {node} has bounds [{low}, {high}]; they must be finite and in order")]
    #[non_exhaustive]
    InvalidBounds { node: usize, low: f64, high: f64 },

    /// A reading is NaN or infinite.
    #[error("node {node} reads {value} in signal {signal}; readings must be finite")]
    #[non_exhaustive]
    InvalidReading { node: usize, signal: usize, value: f64 },

    /// A reading is outside the bounds that the plan was made for.
    #[error(
        "node {node} reads {value} in signal {signal}, outside its bounds [{low}, {high}]; \
         widen the bounds or clamp the readings"
    )]
    #[non_exhaustive]
    OutOfBounds { node: usize, signal: usize, value: f64, low: f64, high: f64 },

    /// The budget is below the cost of the cheapest plan. `per_message` is that cost as a
    /// `Budget::PerMessage`, if the budget was one.
    #[error(
        "a budget of {budget} bits is too small: the least that works is {least}{}",
        OrPerMessage(*per_message)
    )]
    #[non_exhaustive]
    BudgetTooSmall { budget: u64, least: u64, per_message: Option<f64> },

    /// No budget reaches the target, at the order that is set or else at any up to 100. A request for
    /// `reachable` gets a plan. `needs_fit` says that the target itself is reached if the planner may
    /// fit the polynomial, which by default it does not when the order is fixed. `needs_delay` is the
    /// least delay with which a stream reaches it.
    // The factor makes it round up, so that the figure shown can be asked for.
    #[error(
        "no plan reaches an MSE of {target:e}: the least reachable is {:.2e}{}{}",
        reachable * 1.005,
        if *needs_fit { NEEDS_FIT } else { "" },
        WithDelay(*needs_delay)
    )]
    #[non_exhaustive]
    TargetUnreachable { target: f64, reachable: f64, needs_fit: bool, needs_delay: Option<usize> },

    /// The scheme declines this order.
    #[error("the scheme has no tables of order {order}")]
    #[non_exhaustive]
    UnsupportedOrder { order: usize },

    /// An allocator spent more than the budget without declaring that it may.
    #[error("the allocator spent {spent} bits of a budget of {budget}, and did not declare it")]
    #[non_exhaustive]
    Overspent { spent: u64, budget: u64 },

    /// A message was given too few or too many bits.
    #[error("node {node} has {bits} bits in round {round}, outside {least}..={most}")]
    #[non_exhaustive]
    InvalidBits { node: usize, round: usize, bits: u8, least: u8, most: u8 },

    /// A number outgrew the float.
    #[error("{what} overflow {float}; use a lower order, more bits or smaller values")]
    #[non_exhaustive]
    Overflow { what: &'static str, float: &'static str },

    /// A node was given readings before it had filtered the last ones.
    #[error(
        "the node is still in round {round}; give up on its missing frames or skip to a later epoch"
    )]
    #[non_exhaustive]
    StillFiltering { round: usize },

    /// A frame's codes may be too many for one packet of the link.
    #[error(
        "{readings} readings of up to {bits} bits do not fit the link's {payload} bytes; \
         at most {fitting} readings per frame would"
    )]
    #[non_exhaustive]
    FrameTooLarge { readings: usize, bits: u8, payload: usize, fitting: usize },

    /// A node refused a frame.
    #[error(transparent)]
    Frame(#[from] crate::node::FrameError),

    /// A stored plan or slice cannot be written or loaded.
    #[cfg(feature = "serde")]
    #[error(transparent)]
    Store(#[from] crate::store::StoreError),

    /// A run across machines stopped.
    #[cfg(feature = "cluster")]
    #[error(transparent)]
    Cluster(#[from] crate::cluster::ClusterError),

    /// Two choices do not work together.
    #[error("{reason}")]
    #[non_exhaustive]
    Incompatible { reason: &'static str },

    /// A file was refused.
    #[cfg(feature = "io")]
    #[error(transparent)]
    File(#[from] crate::io::Problem),

    /// The progress callback asked to stop.
    #[error("cancelled")]
    Cancelled,

    /// An error from an implementation outside this crate; see [`Error::custom`].
    #[error("{message}")]
    #[non_exhaustive]
    Custom { message: String },
}

/// The end of a refusal's sentence. `format!` would need unwinding code, which a node may lack.
struct OrPerMessage(Option<f64>);

impl Display for OrPerMessage {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        self.0.map_or(Ok(()), |bits| write!(formatter, ", or {bits} per message"))
    }
}

struct WithDelay(Option<usize>);

impl Display for WithDelay {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        self.0.map_or(Ok(()), |delay| write!(formatter, ". A delay of {delay} reaches the target"))
    }
}

impl Error {
    /// An error for your own filter, scheme or allocator to return.
    pub fn custom(message: impl Display) -> Self {
        Self::Custom { message: message.to_string() }
    }
}

pub(crate) fn check_length(what: &'static str, expected: usize, found: usize) -> Result<()> {
    if expected == found { Ok(()) } else { Err(Error::WrongLength { what, expected, found }) }
}

pub(crate) fn check_finite(name: &'static str, value: f64) -> Result<()> {
    check_parameter(value.is_finite(), name, value, "finite")
}

#[cfg(feature = "std")]
pub(crate) fn check_positive(name: &'static str, value: f64) -> Result<()> {
    check_parameter(value > 0.0 && value.is_finite(), name, value, "positive and finite")
}

#[cfg(feature = "std")]
pub(crate) fn check_not_negative(name: &'static str, value: f64) -> Result<()> {
    check_parameter(value >= 0.0 && value.is_finite(), name, value, "finite and not negative")
}

#[cfg(feature = "std")]
pub(crate) fn check_share(name: &'static str, value: f64) -> Result<()> {
    check_parameter((0.0..=1.0).contains(&value), name, value, "from 0 to 1")
}

pub(crate) fn check_compatible(holds: bool, reason: &'static str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Incompatible { reason }) }
}

pub(crate) fn check_limit(what: &'static str, count: usize, limit: usize) -> Result<()> {
    if count <= limit { Ok(()) } else { Err(Error::TooLarge { what, limit }) }
}

pub(crate) fn check_parameter(
    holds: bool,
    name: &'static str,
    value: f64,
    expected: &'static str,
) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::InvalidParameter { name, value, expected }) }
}
