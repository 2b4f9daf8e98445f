//! Whatever reaches a node, a refusal changes nothing and genuine frames give the network's output.
#![no_main]

use std::sync::LazyLock;

use arbitrary::Arbitrary;
use graphquant::Real;
use graphquant::node::{FrameError, Node, Receipt};
use graphquant_fuzz::network::{
    Forgery, Packet, Record, SUBJECT, compact_record, full_records, readings,
};

static FULL: LazyLock<[Record<f64>; 3]> = LazyLock::new(full_records);
static COMPACT: LazyLock<Record<f32>> = LazyLock::new(compact_record);

#[derive(Debug, Arbitrary)]
enum Event {
    Packet(Forgery),
    GiveUp { neighbour: u8, round: u8 },
    GiveUpRound,
    Start,
}

libfuzzer_sys::fuzz_target!(|input: (u8, Vec<Event>)| {
    match FULL.get(usize::from(input.0 % 4)) {
        Some(record) => check(record, &input.1),
        None => check(&COMPACT, &input.1),
    }
});

fn check<T: Real>(record: &Record<T>, events: &[Event]) {
    let start = |node: &mut Node<T>| {
        if node.round().is_none() && node.output().is_none() {
            node.start(&readings(&record.plan, SUBJECT)).unwrap();
        }
    };
    let (mut node, mut misled) = (record.subject(), false);
    for event in events {
        match *event {
            Event::Packet(ref forgery) => {
                let packet = forgery.packet(record);
                misled |= deliver(&mut node, &packet) && !record.frames.contains(&packet);
            }
            Event::GiveUp { neighbour, round } => _ = node.give_up(neighbour.into(), round.into()),
            Event::GiveUpRound => node.give_up_round(),
            Event::Start => start(&mut node),
        }
        assert_eq!(node.round().is_some(), node.missing().next().is_some());
    }

    start(&mut node);
    record.frames.iter().for_each(|frame| _ = node.receive_from(frame.sender, &frame.bytes));
    let output = node.output().expect("every frame has come or was given up on");
    assert!(output.values.iter().all(|value| value.is_finite()));
    assert!(misled || output.degraded || output.values == record.output);
}

/// Returns whether the node took the packet in.
fn deliver<T: Real>(node: &mut Node<T>, packet: &Packet) -> bool {
    let before = format!("{node:?}");
    let result = node.receive_from(packet.sender, &packet.bytes);
    let may_change = matches!(result, Ok(Receipt::Accepted) | Err(FrameError::Conflict { .. }));
    assert!(may_change || format!("{node:?}") == before);
    result == Ok(Receipt::Accepted)
}
