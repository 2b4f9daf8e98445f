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
//!         // Wakes at the deadline, on a packet, or when readings are ready.
//!         if let Some((sender, packet)) = board.sleep_until(endpoint.deadline()) {
//!             _ = endpoint.receive(sender, packet);
//!         }
//!     }
//! }
//! ```
//!
//! With `std`, the `Simulator` runs a whole network of them under faults of your choice.
//! `docs/protocol.md` describes the protocol, and what it costs.

mod endpoint;
mod joining;
mod peer;
#[cfg(feature = "std")]
mod radio;
#[cfg(feature = "std")]
mod reach;
mod resends;
mod sending;
#[cfg(feature = "std")]
mod simulator;
mod status;

pub use self::endpoint::Endpoint;
#[cfg(feature = "std")]
pub use self::radio::Radio;
#[cfg(feature = "std")]
pub use self::simulator::{Simulation, Simulator};

#[cfg(all(doctest, feature = "std"))]
#[doc = include_str!("../../docs/protocol.md")]
struct Manual;
