//! The part that suits any board: five devices, and a radio between them that loses packets.
//!
//! A real device runs one [`Device`], with its own clock, sensor and radio.
#![no_std]

pub mod stream;

use core::time::Duration;

use graphquant::node::{Link, Node, NodePlan};
use graphquant::protocol::{Endpoint, Schedule};

/// The library's own messages would bring in the printing of floats, which takes much flash.
pub type Result<T> = core::result::Result<T, &'static str>;

/// What the host has prepared for one device.
struct Site {
    slice: &'static [u8],
    /// Its part of the schedule.
    slots: &'static [u8],
    readings: &'static [f32],
    /// Those of the whole-network run.
    outputs: &'static [f32],
    /// Its slice of the stream, and that one's outputs.
    stream: &'static [u8],
    streamed: &'static [f32],
}

include!(concat!(env!("OUT_DIR"), "/sites.rs"));

/// The number of devices.
pub const DEVICES: usize = SITES.len();
const ROUND_TRIP: Duration = Duration::from_millis(20);
/// The least time between two polls.
const TICK: Duration = Duration::from_micros(100);
const TIME_LIMIT: Duration = Duration::from_secs(60);
const LOSE_ONE_IN: u32 = 7;

/// How the devices share the air.
#[derive(Clone, Copy)]
pub enum Access {
    /// They always listen, and ask for what they lack.
    Asking,
    /// They keep a schedule, and sleep between their slots.
    Slots,
}

/// One node of the network.
pub struct Device {
    site: &'static Site,
    endpoint: Endpoint<f32>,
    /// The outputs that have matched the host's so far.
    matched: usize,
}

impl Device {
    /// Loads a node's slice. Nothing is allocated after this.
    pub fn boot(node: usize, access: Access) -> Result<Self> {
        let site = &SITES[node];
        let slice = NodePlan::from_bytes(site.slice).map_err(|_| "the slice is damaged")?;
        let endpoint = Node::new(slice, READINGS_PER_FRAME).and_then(|node| match access {
            Access::Asking => Endpoint::new(node, ROUND_TRIP),
            Access::Slots => Endpoint::scheduled(node, &Schedule::from_bytes(site.slots)?),
        });
        let endpoint = endpoint.map_err(|_| "the settings do not suit the plan")?;
        Ok(Self { site, endpoint, matched: 0 })
    }

    /// The lengths of its slice, and of its part of the schedule.
    pub fn stored_lens(&self) -> (usize, usize) {
        (self.site.slice.len(), self.site.slots.len())
    }

    /// The node inside.
    pub fn node(&self) -> &Node<f32> {
        self.endpoint.node()
    }

    /// Checks an output, and takes the next readings.
    fn work(&mut self) -> Result<()> {
        let frame_of = |all: &'static [f32], epoch| all.chunks(READINGS_PER_FRAME).nth(epoch);
        if let Some((epoch, output)) = self.endpoint.poll_output() {
            let expected = frame_of(self.site.outputs, epoch as usize).unwrap_or_default();
            let bits = |value: &f32| value.to_bits();
            if output.degraded || output.values.iter().map(bits).ne(expected.iter().map(bits)) {
                return Err("an output differs from the host's");
            }
            self.matched += expected.len();
        }
        if let Some(epoch) = self.endpoint.next_epoch()
            && let Some(readings) = frame_of(self.site.readings, epoch as usize)
        {
            self.endpoint.start(epoch, readings).map_err(|_| "a reading was refused")?;
        }
        Ok(())
    }
}

/// What happened in a [`run`].
pub struct Tally {
    /// Outputs, all of which equal the host's bit for bit.
    pub outputs: usize,
    /// Packets that did not reach a listening neighbour.
    pub losses: u32,
    /// How long the receivers were on, all together.
    pub listening: Duration,
    /// How long the run took.
    pub elapsed: Duration,
}

/// Runs the devices until all have given all their outputs.
pub fn run(devices: &mut [Device]) -> Result<Tally> {
    let mut now = Duration::ZERO;
    let mut listening = Duration::ZERO;
    let mut deliveries = 0;
    while devices.iter().any(|device| device.matched < device.site.outputs.len()) {
        for sender in 0..devices.len() {
            broadcast(devices, sender, now, &mut deliveries)?;
            devices[sender].work()?;
        }
        // A real device would sleep until its own deadline.
        let deadline = devices.iter().filter_map(|device| device.endpoint.deadline()).min();
        let pause = deadline.unwrap_or(now).saturating_sub(now).max(TICK);
        let listeners = devices.iter().filter(|device| device.endpoint.is_listening()).count();
        listening += pause * listeners as u32;
        now += pause;
        if now > TIME_LIMIT {
            return Err("the devices have not finished");
        }
    }
    let outputs = devices.iter().map(|device| device.matched).sum();
    Ok(Tally { outputs, losses: deliveries / LOSE_ONE_IN, listening, elapsed: now })
}

/// Hands a device's packets to the neighbours whose receivers are on, but for those that are lost.
fn broadcast(
    devices: &mut [Device],
    sender: usize,
    now: Duration,
    deliveries: &mut u32,
) -> Result<()> {
    let mut air = [0; 127];
    while let Some(packet) = devices[sender].endpoint.poll_packet(now) {
        let air = air[..Link::IEEE_802_15_4.payload()].get_mut(..packet.len());
        let air = air.ok_or("a packet is too long for the link")?;
        air.copy_from_slice(packet);
        for device in devices.iter_mut() {
            let is_neighbour = device.node().plan().neighbours().any(|other| other == sender);
            if is_neighbour && device.endpoint.is_listening() {
                *deliveries += 1;
                if !deliveries.is_multiple_of(LOSE_ONE_IN) {
                    device.endpoint.receive(sender, air).map_err(|_| "a packet was refused")?;
                }
            }
        }
    }
    Ok(())
}
