//! The part that suits any board: five devices, and a radio between them that loses packets.
//!
//! A real device runs one [`Device`], with its own clock, sensor and radio.
#![no_std]

use core::time::Duration;

use graphquant::node::{Link, Node, NodePlan};
use graphquant::protocol::Endpoint;

/// The library's own messages would bring in the printing of floats, which takes much flash.
pub type Result<T> = core::result::Result<T, &'static str>;

/// What the host has prepared for one device.
struct Site {
    slice: &'static [u8],
    readings: &'static [f32],
    /// Those of the whole-network run.
    outputs: &'static [f32],
}

include!(concat!(env!("OUT_DIR"), "/sites.rs"));

/// The number of devices.
pub const DEVICES: usize = SITES.len();
const ROUND_TRIP: Duration = Duration::from_millis(20);
const TICK: Duration = Duration::from_millis(5);
const TIME_LIMIT: Duration = Duration::from_secs(60);
const LOSE_ONE_IN: u32 = 7;

/// One node of the network.
pub struct Device {
    site: &'static Site,
    endpoint: Endpoint<f32>,
    /// The outputs that have matched the host's so far.
    matched: usize,
}

impl Device {
    /// Loads a node's slice. Nothing is allocated after this.
    pub fn boot(node: usize) -> Result<Self> {
        let site = &SITES[node];
        let slice = NodePlan::from_bytes(site.slice).map_err(|_| "the slice is damaged")?;
        let endpoint = Node::new(slice, READINGS_PER_FRAME)
            .and_then(|node| Endpoint::new(node, ROUND_TRIP))
            .map_err(|_| "the settings do not suit the plan")?;
        Ok(Self { site, endpoint, matched: 0 })
    }

    /// The length of its slice.
    pub fn slice_len(&self) -> usize {
        self.site.slice.len()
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
    /// Packets that did not reach a neighbour.
    pub losses: u32,
}

/// Runs the devices until all have given all their outputs.
pub fn run(devices: &mut [Device]) -> Result<Tally> {
    let mut air = [0; 127];
    let (mut now, mut deliveries) = (Duration::ZERO, 0_u32);
    while devices.iter().any(|device| device.matched < device.site.outputs.len()) {
        now += TICK;
        if now > TIME_LIMIT {
            return Err("the devices have not finished");
        }
        for sender in 0..devices.len() {
            devices[sender].work()?;
            while let Some(packet) = devices[sender].endpoint.poll_packet(now) {
                let air = air[..Link::IEEE_802_15_4.payload()].get_mut(..packet.len());
                let air = air.ok_or("a packet is too long for the link")?;
                air.copy_from_slice(packet);
                for device in devices.iter_mut() {
                    if device.node().plan().neighbours().any(|other| other == sender) {
                        deliveries += 1;
                        if !deliveries.is_multiple_of(LOSE_ONE_IN) {
                            device
                                .endpoint
                                .receive(sender, air)
                                .map_err(|_| "a packet was refused")?;
                        }
                    }
                }
            }
        }
    }
    let outputs = devices.iter().map(|device| device.matched).sum();
    Ok(Tally { outputs, losses: deliveries / LOSE_ONE_IN })
}
