//! A whole network on one channel: its radio, its schedule and its simulation.

mod colouring;
mod radio;
mod reach;
mod simulator;

pub use self::radio::Radio;
pub use self::simulator::{Simulation, Simulator};
