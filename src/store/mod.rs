//! Plans, streams and per-node slices as bytes.
//!
//! | To store | Write with | Read with |
//! |---|---|---|
//! | a plan, in a plan file | `Plan::save` | `Plan::load`, or `PlanFile` for its ids or a part |
//! | a node's slice, compactly | [`NodePlan::to_bytes`] | [`NodePlan::from_bytes`], without `std` |
//! | either, in any serde format | `Serialize` | `Deserialize` |
//! | a stream | `Stream::save` | `Stream::load`, or `Loader::stream` for its ids too |
//! | a stream's node | [`StreamNode::to_bytes`] | [`StreamNode::from_bytes`], without `std` |
//! | all that a device needs | a [`Deployment`] | [`Device::from_bytes`], without `std` |
//!
//! Every form has a version and checksums, is validated on loading, and opens in every later
//! release. It is written in the lowest version that holds it. A quantizer or lossless code of your
//! own is stored by name and parameters; supply it to a [`Loader`].
//!
//! ```
//! # #[cfg(feature = "std")] {
//! use std::io::Cursor;
//!
//! use graphquant::{Bounds, Budget, Laplacian, Plan, Planner, Response, graph::Points};
//!
//! let laplacian: Laplacian = Laplacian::random_walk(&Points::random(20, 1)?.nearest(3)?);
//! let plan = Planner::new(&laplacian, &Response::heat(5.0), Bounds::symmetric(1.0))
//!     .plan(Budget::PerMessage(4.0))?;
//!
//! let mut file = Vec::new();
//! plan.save(&mut file)?;
//! let loaded: Plan = Plan::load(Cursor::new(file))?;
//! assert_eq!(loaded.run(&[0.5; 20])?, plan.run(&[0.5; 20])?);
//! # }
//! # Ok::<(), graphquant::Error>(())
//! ```
//!
//! [`Deployment`]: crate::protocol::Deployment
//! [`Device::from_bytes`]: crate::protocol::Device::from_bytes
//! [`StreamNode::to_bytes`]: crate::node::StreamNode::to_bytes
//! [`StreamNode::from_bytes`]: crate::node::StreamNode::from_bytes
//! [`NodePlan::to_bytes`]: crate::node::NodePlan::to_bytes
//! [`NodePlan::from_bytes`]: crate::node::NodePlan::from_bytes

mod built_in;
mod container;
mod cursor;
mod device_slice;
mod error;
mod exact;
mod loader;
mod memory;
mod record;
mod rules;
mod slice;
mod slice_reader;
mod stream_slice;
mod v1;
mod v2;
mod v3;
mod v4;
#[cfg(feature = "std")]
pub(crate) mod whole;

pub use self::error::StoreError;
pub use self::loader::Loader;
#[cfg(feature = "std")]
pub use self::whole::PlanFile;
