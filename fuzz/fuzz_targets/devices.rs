//! An edited device's slice is refused, or loads as a device that takes any times, readings, packets
//! and changes of plan.
#![no_main]

use std::time::Duration;

use arbitrary::Arbitrary;
use graphquant::protocol::Device;
use graphquant_fuzz::files::FileEdits;

const FILES: [&[u8]; 3] = [
    include_bytes!("../../tests/deploy/fixtures/v4/asking-1.slice"),
    include_bytes!("../../tests/deploy/fixtures/v4/slots-1.slice"),
    include_bytes!("../../tests/deploy/fixtures/v4/window-1.slice"),
];

#[derive(Debug, Arbitrary)]
enum Call {
    PollAt { nanoseconds: u64 },
    PollAtDeadline { times: u8 },
    Start { epoch: Option<u64>, reading: f32 },
    Receive { address: u8, packet: Vec<u8> },
    Change(FileEdits),
    StandBy,
}

fn load(edits: &FileEdits) -> Option<Device<f32>> {
    let bytes = edits.apply(&FILES);
    let Ok(needed) = Device::<f32>::memory_needed(&bytes) else {
        assert!(Device::<f32>::from_bytes(&bytes).is_err());
        return None;
    };
    (needed < 1 << 20).then(|| Device::from_bytes(&bytes).ok())?
}

libfuzzer_sys::fuzz_target!(|input: (FileEdits, Vec<Call>)| {
    let Some(mut device) = load(&input.0) else { return };
    let mut now = Duration::ZERO;
    for call in &input.1 {
        match *call {
            Call::PollAt { nanoseconds } => {
                let earliest = if device.needs_network_time() { Duration::ZERO } else { now };
                now = Duration::from_nanos(nanoseconds).max(earliest);
                poll(&mut device, now);
            }
            Call::PollAtDeadline { times } => {
                for _ in 0..times % 32 {
                    now = device.deadline().unwrap_or(now).max(now);
                    poll(&mut device, now);
                }
            }
            Call::Start { epoch, reading } => {
                let epoch = epoch.or(device.next_epoch()).unwrap_or(0);
                _ = device.start(epoch, &vec![reading; device.reading_count()]);
            }
            Call::Receive { address, ref packet } => _ = device.receive(address.into(), packet),
            Call::Change(ref edits) => _ = load(edits).map(|next| device.change_to(next)),
            Call::StandBy => device.stand_by(),
        }
    }
});

fn poll(device: &mut Device<f32>, now: Duration) {
    assert!((0..1000).any(|_| device.poll_packet(now).is_none()), "it sends without end");
    assert!((0..3).any(|_| device.poll_output().is_none()));
    _ = device.is_listening();
}
