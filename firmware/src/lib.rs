//! The part that suits any board: five motes, and a radio between them that loses packets.
//!
//! A real board runs one [`Mote`], with its own clock, sensor and radio.
#![no_std]

pub mod stream;

use core::time::Duration;

use graphquant::node::Link;
use graphquant::protocol::Device;

/// The library's own messages would bring in the printing of floats, which takes much flash.
pub type Result<T> = core::result::Result<T, &'static str>;

/// What the host has prepared for one device.
struct Site {
    /// Its slice for each way to share the air.
    asking: &'static [u8],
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
pub struct Mote {
    site: &'static Site,
    device: Device<f32>,
    /// The length of its slice.
    pub stored_len: usize,
    /// The outputs that have matched the host's so far.
    matched: usize,
}

impl Mote {
    /// Loads a node's slice. Nothing is allocated after this.
    pub fn boot(node: usize, access: Access) -> Result<Self> {
        let site = &SITES[node];
        let slice = match access {
            Access::Asking => site.asking,
            Access::Slots => site.slots,
        };
        let device = Device::for_plan(slice).map_err(|_| "the slice is damaged")?;
        Ok(Self { site, device, stored_len: slice.len(), matched: 0 })
    }

    /// Checks an output, and takes the next readings.
    fn work(&mut self) -> Result<()> {
        let frame_of = |all: &'static [f32], epoch| all.chunks(READINGS_PER_FRAME).nth(epoch);
        if let Some((epoch, output)) = self.device.poll_output() {
            let expected = frame_of(self.site.outputs, epoch as usize).unwrap_or_default();
            let bits = |value: &f32| value.to_bits();
            if output.degraded || output.values.iter().map(bits).ne(expected.iter().map(bits)) {
                return Err("an output differs from the host's");
            }
            self.matched += expected.len();
        }
        if let Some(epoch) = self.device.next_epoch()
            && let Some(readings) = frame_of(self.site.readings, epoch as usize)
        {
            self.device.start(epoch, readings).map_err(|_| "a reading was refused")?;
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

/// Runs the motes until all have given all their outputs.
pub fn run(motes: &mut [Mote]) -> Result<Tally> {
    let mut now = Duration::ZERO;
    let mut listening = Duration::ZERO;
    let mut deliveries = 0;
    while motes.iter().any(|mote| mote.matched < mote.site.outputs.len()) {
        for sender in 0..motes.len() {
            broadcast(motes, sender, now, &mut deliveries)?;
            motes[sender].work()?;
        }
        // A real device would sleep until its own deadline.
        let deadline = motes.iter().filter_map(|mote| mote.device.deadline()).min();
        let pause = deadline.unwrap_or(now).saturating_sub(now).max(TICK);
        let listeners = motes.iter().filter(|mote| mote.device.is_listening()).count();
        listening += pause * listeners as u32;
        now += pause;
        if now > TIME_LIMIT {
            return Err("the motes have not finished");
        }
    }
    let outputs = motes.iter().map(|mote| mote.matched).sum();
    Ok(Tally { outputs, losses: deliveries / LOSE_ONE_IN, listening, elapsed: now })
}

/// Hands a device's packets to the neighbours whose receivers are on, but for those that are lost.
fn broadcast(motes: &mut [Mote], sender: usize, now: Duration, deliveries: &mut u32) -> Result<()> {
    let mut air = [0; 127];
    let address = motes[sender].device.address();
    while let Some(packet) = motes[sender].device.poll_packet(now) {
        let air = air[..Link::IEEE_802_15_4.payload()].get_mut(..packet.len());
        let air = air.ok_or("a packet is too long for the link")?;
        air.copy_from_slice(packet);
        for mote in motes.iter_mut() {
            if LINKS.contains(&(address, mote.device.address())) && mote.device.is_listening() {
                *deliveries += 1;
                if !deliveries.is_multiple_of(LOSE_ONE_IN) {
                    mote.device.receive(address, air).map_err(|_| "a packet was refused")?;
                }
            }
        }
    }
    Ok(())
}
