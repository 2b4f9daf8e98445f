//! A link protocol that gives exact results over a radio that loses, delays and repeats packets.
//!
//! An [`Endpoint`] wraps a [`Node`](crate::node::Node). It does no I/O, has no clock of its own,
//! and allocates only when it is made: hand it packets, readings and the time, and poll it for
//! packets, outputs and its next deadline.
//!
//! ```
//! use core::time::Duration;
//!
//! use graphquant::protocol::Endpoint;
//!
//! # struct Board;
//! # impl Board {
//! #     fn now(&self) -> Duration { Duration::ZERO }
//! #     fn readings(&mut self) -> Option<(u64, [f32; 16])> { None }
//! #     fn publish(&mut self, _: u64, _: &[f32], _: bool) {}
//! #     fn broadcast(&mut self, _: &[u8]) {}
//! #     fn switch_receiver(&mut self, _: bool) {}
//! #     fn sleep_until(&mut self, _: Option<Duration>) -> Option<(usize, &[u8])> { None }
//! # }
//! fn run(mut endpoint: Endpoint<f32>, board: &mut Board) -> ! {
//!     loop {
//!         while let Some(packet) = endpoint.poll_packet(board.now()) {
//!             board.broadcast(packet);
//!         }
//!         if let Some((epoch, output)) = endpoint.poll_output() {
//!             board.publish(epoch, output.values, output.degraded);
//!         }
//!         if endpoint.next_epoch().is_some() && let Some((epoch, readings)) = board.readings() {
//!             _ = endpoint.start(epoch, &readings); // A refusal costs only this epoch.
//!         }
//!         board.switch_receiver(endpoint.is_listening()); // Always on, without a schedule.
//!         // Wakes at the deadline, on a packet, or when readings are ready.
//!         if let Some((sender, packet)) = board.sleep_until(endpoint.deadline()) {
//!             _ = endpoint.receive(sender, packet);
//!         }
//!     }
//! }
//! ```
//!
//! On a [`Schedule`] the same loop lets the radio sleep, and with a [`StreamEndpoint`] it runs a
//! stream. With `serde`, a `Device` does either from its slice alone, and can change to a new plan.
//! With `std`, the `Simulator` runs a whole network under faults of your choice.
//! `docs/protocol.md` describes the protocol, and `docs/radio.md` what it costs.

mod asking;
#[cfg(feature = "serde")]
pub(crate) mod deployment;
#[cfg(feature = "serde")]
pub(crate) mod device;
mod endpoint;
pub(crate) mod moment;
pub(crate) mod schedule;
mod slotted;
mod stand_ins;
mod streaming;
mod turns;

pub use self::endpoint::{Counts, Endpoint};
pub use self::schedule::Schedule;
pub use self::streaming::StreamEndpoint;
#[cfg(feature = "serde")]
pub use self::{deployment::Deployment, device::Device};
#[cfg(feature = "std")]
pub use crate::air::{Radio, Simulation, Simulator};

#[cfg(all(doctest, feature = "std", feature = "serde"))]
#[doc = include_str!("../../docs/radio.md")]
struct Manual;
