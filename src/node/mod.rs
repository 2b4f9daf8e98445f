//! One node's side of a plan: a state machine that does no I/O and needs no `std`.
//!
//! Give a [`Node`] its readings, send its [`Frame`]s to its neighbours, hand it theirs, and take
//! the [`Output`]. On a radio that loses or delays frames, wrap it in an
//! [`Endpoint`](crate::protocol::Endpoint). A stream runs on a [`StreamNode`] instead.
//!
//! Here a queue stands in for the radio:
//!
//! ```
//! # #[cfg(feature = "std")] {
//! use graphquant::node::Node;
//! use graphquant::{Bounds, Budget, Graph, Laplacian, Planner, Response};
//!
//! let graph = Graph::from_edges(3, [(0, 1, 1.0), (1, 2, 1.0)])?;
//! let (laplacian, filter) = (Laplacian::random_walk(&graph), Response::low_pass(3.0));
//! let plan = Planner::new(&laplacian, &filter, Bounds::interval(0.0, 40.0))
//!     .plan(Budget::PerMessage(4.0))?;
//!
//! let readings = [18.5, 21.0, 19.5];
//! let mut nodes = Vec::new();
//! for (index, reading) in readings.into_iter().enumerate() {
//!     nodes.push(Node::new(plan.node(index)?, 1)?);
//!     nodes[index].start(&[reading])?;
//! }
//! while nodes.iter().any(|node| node.output().is_none()) {
//!     let mut queue = Vec::new();
//!     for node in &mut nodes {
//!         let neighbours: Vec<usize> = node.plan().neighbours().collect();
//!         while let Some(frame) = node.poll_frame() {
//!             queue.extend(neighbours.iter().map(|&to| (to, frame.bytes().to_vec())));
//!         }
//!     }
//!     for (to, bytes) in queue {
//!         nodes[to].receive(&bytes)?;
//!     }
//! }
//! let outputs: Vec<f64> = nodes.iter().flat_map(Node::output).map(|out| out.values[0]).collect();
//! assert_eq!(outputs, plan.run(&readings)?.values);
//! # }
//! # Ok::<(), graphquant::Error>(())
//! ```
//!
//! # Without an endpoint
//!
//! A bare [`Node`] has no clock, and leaves you these duties:
//!
//! - Hold back frames of the next epoch until the node is in it, or call [`Node::skip_to`] early.
//! - If [`Node::start`] refuses a reading, give it another or skip the epoch. Otherwise the node stays
//!   an epoch behind.
//! - After a restart, skip to an epoch *after* the network's.
//! - Resend lost frames: [`Node::missing`] names the neighbours whose frames a node lacks, and
//!   [`Node::frame`] gives one again. To [give up](Node::give_up) instead costs much of the accuracy,
//!   since a sender cannot feed back an error that it does not know of.
//!
//! | A frame that is | Gives |
//! |---|---|
//! | Early or out of order, within the epoch | `Receipt::Accepted`; it is kept for its round |
//! | A repeat | `Receipt::Duplicate` |
//! | One that the node has given up on | `Receipt::Late` |
//! | Unlike the one that it holds for that round | `FrameError::Conflict`; all that rests on either is marked degraded, and `poll_frame` gives the marked frames again |
//! | Cut short or damaged; from a stranger, another plan or another epoch | A `FrameError`; the node is unchanged |

mod frame;
pub(crate) mod framing;
pub(crate) mod inbox;
mod link;
mod machine;
pub(crate) mod outbox;
pub(crate) mod plan;
pub(crate) mod reading;
mod shelf;
mod state;
#[cfg_attr(not(feature = "serde"), allow(dead_code, reason = "only a decoded slice makes a node"))]
pub(crate) mod stream;
#[cfg(test)]
mod vectors;

pub use self::frame::{Frame, FrameError};
pub use self::inbox::Receipt;
pub use self::link::Link;
pub use self::machine::{Node, Output};
pub use self::plan::NodePlan;
pub use self::stream::StreamNode;
