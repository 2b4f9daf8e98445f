//! An edited stream's file or slice is refused, or loads as something that runs and saves again. Its
//! node then takes any epochs, readings and packets.
#![no_main]

use std::io::Cursor;

use arbitrary::Arbitrary;
use graphquant::ndarray::Array2;
use graphquant::node::StreamNode;
use graphquant::run::RunOptions;
use graphquant::{Real, Stream};
use graphquant_fuzz::files::FileEdits;

const FILES: [&[u8]; 5] = [
    include_bytes!("../../tests/deploy/fixtures/v3/bank.plan"),
    include_bytes!("../../tests/deploy/fixtures/v3/bank-2.slice"),
    include_bytes!("../../tests/deploy/fixtures/v3/bank-4.slice"),
    include_bytes!("../../tests/deploy/fixtures/v3/learned.plan"),
    include_bytes!("../../tests/deploy/fixtures/v3/learned-2.slice"),
];

#[derive(Debug, Arbitrary)]
enum Call {
    Start { epoch: u64, reading: f64 },
    StartNext { skipped: u8 },
    Receive { sender: u8, packet: Vec<u8> },
    Finish,
}

libfuzzer_sys::fuzz_target!(|input: (FileEdits, Vec<Call>)| {
    let bytes = input.0.apply(&FILES);
    check::<f32>(&bytes, &input.1);
    check::<f64>(&bytes, &input.1);
});

fn check<T: Real>(bytes: &[u8], calls: &[Call]) {
    if let Ok(node) = StreamNode::<T>::from_bytes(bytes) {
        check_node(node, calls);
    }
    let Ok(stream) = Stream::<T>::load(Cursor::new(bytes)) else { return };
    let bounds = stream.messages().bounds();
    let readings = Array2::from_shape_fn((bounds.len(), 5), |(node, _)| bounds[node].1);
    for loss in [0.0, 0.8] {
        stream
            .run_lossy(&readings, RunOptions::new(), loss, 0)
            .expect("the readings are in bounds");
    }
    assert_eq!(stream.error_bounds().len(), stream.output_count() * bounds.len());
    for node in 0..bounds.len() {
        check_node(stream.node(node).unwrap(), calls);
    }

    let saved = |stream: &Stream<T>| {
        let mut bytes = Vec::new();
        stream.save(&mut bytes).map(|()| bytes).unwrap()
    };
    let once = saved(&stream);
    assert_eq!(saved(&Stream::load(Cursor::new(&once)).unwrap()), once);
}

fn check_node<T: Real>(mut node: StreamNode<T>, calls: &[Call]) {
    let once = node.to_bytes().unwrap();
    assert_eq!(StreamNode::<T>::from_bytes(&once).unwrap().to_bytes().unwrap(), once);

    let mut last = 0;
    for call in [&Call::StartNext { skipped: 40 }, &Call::Finish].into_iter().chain(calls) {
        match *call {
            Call::Start { epoch, reading } => {
                last = epoch;
                _ = node.start(epoch, T::from_f64(reading));
            }
            Call::StartNext { skipped } => {
                last = last.wrapping_add(1 + u64::from(skipped));
                node.start(last, node.plan().bounds().0).unwrap();
            }
            Call::Receive { sender, ref packet } => _ = node.receive(sender.into(), packet),
            Call::Finish => assert!(node.finish().is_none_or(|(epoch, _)| epoch <= last)),
        }
    }
}
