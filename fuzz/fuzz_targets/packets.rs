//! Whatever reaches an endpoint, it falls quiet at each instant, its packets fit the link, and its
//! outputs are finite and of the epochs that it was given.
#![no_main]

use std::sync::LazyLock;
use std::time::Duration;

use arbitrary::Arbitrary;
use graphquant::Real;
use graphquant::protocol::{Endpoint, Radio, Schedule};
use graphquant_fuzz::network::{
    Epoch, Forgery, Record, SIGNALS, SUBJECT, compact_record, full_records, readings,
};

const ROUND_TRIP: Duration = Duration::from_millis(10);
/// Far more than two epochs' frames and a status for each neighbour.
const MOST_PACKETS_AT_ONCE: usize = 100;

static FULL: LazyLock<[Record<f64>; 3]> = LazyLock::new(full_records);
static COMPACT: LazyLock<Record<f32>> = LazyLock::new(compact_record);

#[derive(Debug, Arbitrary)]
enum Event {
    Packet { forgery: Forgery, names_sender: bool },
    Wait { milliseconds: u8 },
    WaitForDeadline,
    Start(Option<Epoch>),
}

libfuzzer_sys::fuzz_target!(|input: (u8, Vec<Event>)| {
    match usize::from(input.0 % 5) {
        3 => check(&COMPACT, asking(&COMPACT), &input.1),
        4 => check(&COMPACT, scheduled(&COMPACT), &input.1),
        index => check(&FULL[index], asking(&FULL[index]), &input.1),
    }
});

fn asking<T: Real>(record: &Record<T>) -> Endpoint<T> {
    Endpoint::new(record.subject(), ROUND_TRIP).unwrap().patience(4 * ROUND_TRIP)
}

fn scheduled<T: Real>(record: &Record<T>) -> Endpoint<T> {
    let period = Duration::from_secs(1);
    let schedule = Schedule::new(&record.plan, SIGNALS, Radio::NRF52840, period, &[]).unwrap();
    Endpoint::scheduled(record.subject(), &schedule.copies(2)).unwrap()
}

fn check<T: Real>(record: &Record<T>, mut endpoint: Endpoint<T>, events: &[Event]) {
    let room = record.plan.link().map_or(usize::MAX, |link| link.payload());
    let mut now = Duration::ZERO;
    let mut started = None;
    for event in events {
        match event {
            Event::Packet { forgery, names_sender } => {
                let packet = forgery.packet(record);
                _ = endpoint.receive(names_sender.then_some(packet.sender), &packet.bytes);
            }
            Event::Wait { milliseconds } => now += Duration::from_millis((*milliseconds).into()),
            Event::WaitForDeadline => now = now.max(endpoint.deadline().unwrap_or(now)),
            Event::Start(epoch) => {
                if let Some(epoch) = epoch.map(Epoch::number).or(endpoint.next_epoch())
                    && endpoint.start(epoch, &readings(&record.plan, SUBJECT)).is_ok()
                {
                    started = Some(epoch);
                }
            }
        }
        let mut sent = 0;
        while let Some(packet) = endpoint.poll_packet(now) {
            sent += 1;
            assert!(packet.len() <= room && sent <= MOST_PACKETS_AT_ONCE);
        }
        if let Some((epoch, output)) = endpoint.poll_output() {
            assert!(output.values.iter().all(|value| value.is_finite()));
            assert_eq!(started.take(), Some(epoch));
        }
    }
}
