//! Devices on a shared channel, in the loop that firmware has.

use std::collections::BTreeMap;
use std::time::Duration;

use graphquant::protocol::Device;
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

const BYTE_TIME: Duration = Duration::from_micros(32);
const LINK_OVERHEAD: u32 = 17;

pub struct Field {
    /// By address. One that is switched off is not there.
    pub devices: BTreeMap<u64, Device<f32>>,
    /// By address and epoch: the values, or `None` if they were marked.
    pub outputs: BTreeMap<(u64, u64), Vec<Option<Vec<f32>>>>,
    pub now: Duration,
    pub conditions: Conditions,
    /// The epoch after the last whose readings each device took.
    unread: BTreeMap<u64, u64>,
    air: Vec<Packet>,
}

pub struct Conditions {
    /// The pairs of addresses that hear each other, either way round.
    pub links: Vec<(u64, u64)>,
    /// Readings are ready when the clock begins an epoch, or without a period at once.
    pub period: Option<Duration>,
    pub epochs: u64,
    pub has_collisions: bool,
    pub loss: f64,
    pub random: Xoshiro256PlusPlus,
}

struct Packet {
    sender: u64,
    bytes: Vec<u8>,
    start: Duration,
    end: Duration,
    has_arrived: bool,
}

/// Irregular readings within [10, 30], which are the same on every platform.
pub fn reading(address: u64, signal: u64) -> f32 {
    let wave = (signal + 3 * address) % 40;
    15.0 + 0.25 * wave.abs_diff(20) as f32 + ((address * 37 + signal * 101) % 8) as f32
}

impl Field {
    pub fn new(conditions: Conditions) -> Self {
        let (devices, outputs, unread) = Default::default();
        Self { devices, outputs, now: Duration::ZERO, conditions, unread, air: Vec::new() }
    }

    pub fn run_until(&mut self, end: Duration) {
        loop {
            self.deliver();
            let addresses = Vec::from_iter(self.devices.keys().copied());
            let alarms = Vec::from_iter(addresses.into_iter().flat_map(|own| self.serve(own)));
            let arrivals = self.air.iter().filter(|own| !own.has_arrived).map(|own| own.end);
            self.now = alarms.into_iter().chain(arrivals).fold(end, Duration::min);
            if self.now == end {
                return;
            }
        }
    }

    /// Returns when it has to be served again.
    fn serve(&mut self, address: u64) -> Option<Duration> {
        let Self { devices, outputs, now, conditions, unread, air } = self;
        let (device, now) = (devices.get_mut(&address)?, *now);
        let unread = unread.entry(address).or_default();
        for _ in 0..100 {
            while let Some(packet) = device.poll_packet(now) {
                let end = now + BYTE_TIME * (LINK_OVERHEAD + packet.len() as u32);
                let bytes = packet.to_vec();
                air.push(Packet { sender: address, bytes, start: now, end, has_arrived: false });
            }
            while let Some((epoch, output)) = device.poll_output() {
                let values = (!output.degraded).then(|| output.values.to_vec());
                outputs.entry((address, epoch)).or_default().push(values);
            }
            let readings_due = device.next_epoch().map(|next| match conditions.period {
                None => (next, now),
                Some(period) => {
                    let epoch = (now.as_nanos() / period.as_nanos()).max((*unread).into());
                    (epoch as u64, period * epoch as u32)
                }
            });
            let readings_due = readings_due.filter(|due| due.0 < conditions.epochs);
            if let Some((epoch, _)) = readings_due.filter(|due| due.1 <= now) {
                let count = device.reading_count() as u64;
                let signals = epoch * count..(epoch + 1) * count;
                _ = device.start(epoch, &Vec::from_iter(signals.map(|own| reading(address, own))));
                *unread = epoch + 1;
                continue;
            }
            let alarm = device.deadline().into_iter().chain(readings_due.map(|due| due.1)).min();
            if alarm.is_none_or(|alarm| alarm > now) {
                return alarm;
            }
        }
        panic!("device {address} never comes to rest at {now:?}: {device:?}");
    }

    fn deliver(&mut self) {
        let Self { devices, now, conditions, air, .. } = self;
        let Conditions { links, has_collisions, loss, random, .. } = conditions;
        let hears = |one, other| links.contains(&(one, other)) || links.contains(&(other, one));
        for (index, packet) in air.iter().enumerate() {
            if packet.has_arrived || packet.end > *now {
                continue;
            }
            for (&address, device) in devices.iter_mut().filter(|own| hears(*own.0, packet.sender))
            {
                let disturbs = |(other_index, other): (usize, &Packet)| {
                    let is_near = other.sender == address || hears(other.sender, address);
                    other_index != index
                        && is_near
                        && other.start < packet.end
                        && packet.start < other.end
                };
                let collides = *has_collisions && air.iter().enumerate().any(disturbs);
                if device.is_listening() && !collides && !random.random_bool(*loss) {
                    _ = device.receive(packet.sender, &packet.bytes);
                }
            }
        }
        air.iter_mut().for_each(|packet| packet.has_arrived = packet.end <= *now);
        air.retain(|packet| packet.end + Duration::from_millis(10) > *now);
    }
}
