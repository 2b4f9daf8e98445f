//! Streams' files and slices.
//!
//! Every later release must open those in `fixtures/v3` and compute the same bits: never edit them.

use std::fmt::Write;
use std::io::Cursor;

use graphquant::node::{NodePlan, StreamNode};
use graphquant::run::RunOptions;
use graphquant::store::{Loader, StoreError};
use graphquant::{Budget, Error, Plan, Real, Stream};

use crate::draws::draw;
use crate::nodes::period;
use crate::zoo::Brought;
use crate::{path, plan_with, readings, stream};

fn saved<T: Real>(stream: &Stream<T>) -> Vec<u8> {
    let mut bytes = Vec::new();
    stream.save(&mut bytes).unwrap();
    bytes
}

fn load<T: Real>(bytes: &[u8]) -> graphquant::Result<Stream<T>> {
    Stream::load(Cursor::new(bytes))
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/deploy/fixtures/v3/{name}", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}

/// The run that `read.py` makes, with its losses and its silent node.
fn check_fixture<T: Real>(name: &str) -> Stream<T> {
    const FIRST: u64 = (1 << 32) - 20;
    let file = fixture(&format!("{name}.plan"));
    let stream = load::<T>(&file).unwrap();
    assert_eq!(saved(&stream), file);
    let slices = (0..5).map(|node| {
        let bytes = fixture(&format!("{name}-{node}.slice"));
        assert_eq!(stream.node(node).unwrap().to_bytes().unwrap(), bytes);
        StreamNode::<T>::from_bytes(&bytes).unwrap()
    });
    let mut nodes = Vec::from_iter(slices);
    let mut record = String::new();
    for time in 0..44 {
        let reading =
            |node: usize| T::from_f64(10.0 + ((node * 37 + time * 101) % 64) as f64 * 0.3125);
        let arrives = |from: usize, to: usize| match time {
            18..22 => !(time * 7 + from * 3 + to).is_multiple_of(5),
            24..36 => from != 3,
            _ => true,
        };
        let outputs =
            period(&mut nodes, |node| Some((FIRST + time as u64, reading(node))), arrives);
        for (node, output) in nodes.iter().zip(outputs).filter(|_| time >= 16) {
            let output = output.unwrap();
            let packet = node.packet().unwrap_or_default().iter().map(|byte| format!("{byte:02x}"));
            let values =
                output.values.iter().map(|&value| format!(" {:016x}", value.into().to_bits()));
            let [packet, values] = [String::from_iter(packet), String::from_iter(values)];
            writeln!(record, "{} [{packet}] {}{values}", output.epoch, u8::from(output.degraded))
                .unwrap();
        }
    }
    assert_eq!(record, String::from_utf8(fixture(&format!("{name}.txt"))).unwrap());
    stream
}

#[test]
fn stored_streams_give_the_packets_and_outputs_of_the_written_format() {
    let bank = check_fixture::<f32>("bank");
    assert_eq!((bank.output_count(), bank.delay(), bank.is_learned()), (2, 1, false));
    assert_ne!(bank.messages().tables().feedback(1), [0.0]);
    let learned = check_fixture::<f64>("learned");
    assert_eq!((learned.loss(), learned.is_learned()), (0.1, true));
}

#[test]
fn drawn_streams_come_back_whole() {
    fn check<T: Real>(seed: u64) {
        let stream = draw::<T>(seed).stream;
        let loaded = load::<T>(&saved(&stream)).unwrap();
        assert_eq!((format!("{loaded:?}"), loaded.id()), (format!("{stream:?}"), stream.id()));
        assert_eq!(
            (loaded.gains(), loaded.error_bounds()),
            (stream.gains(), stream.error_bounds())
        );
        let signals = readings(stream.messages().node_count(), 30, 1);
        let run =
            |stream: &Stream<T>| stream.run_lossy(&signals, RunOptions::new(), 0.2, 1).unwrap();
        assert_eq!(run(&loaded), run(&stream));
        let slice = stream.node(0).unwrap().to_bytes().unwrap();
        assert_eq!(StreamNode::<T>::from_bytes(&slice).unwrap().to_bytes().unwrap(), slice);
    }
    (400..410).for_each(check::<f64>);
    (410..420).for_each(check::<f32>);
}

#[test]
fn every_cut_and_flipped_bit_is_refused() {
    type Load = fn(&[u8]) -> Option<Error>;
    let loaders: [(_, Load); 2] = [
        (fixture("bank.plan"), |bytes| load::<f32>(bytes).err()),
        (fixture("bank-1.slice"), |bytes| StreamNode::<f32>::from_bytes(bytes).err()),
    ];
    for (bytes, refusal) in loaders {
        assert!(refusal(&bytes).is_none() && refusal(&[&bytes[..], &[0]].concat()).is_some());
        for length in 0..bytes.len() {
            assert!(matches!(refusal(&bytes[..length]), Some(Error::Store(_))), "{length}");
        }
        for bit in 0..8 * bytes.len() {
            let mut flipped = bytes.clone();
            flipped[bit / 8] ^= 1 << (bit % 8);
            assert!(matches!(refusal(&flipped), Some(Error::Store(_))), "{bit}");
        }
    }
}

#[test]
fn other_kinds_and_floats_and_mixed_halves_are_told_apart() {
    let stream: Stream = stream(&path(3), 0);
    let file = saved(&stream);
    let slice = stream.node(0).unwrap().to_bytes().unwrap();
    let is_stream = Some(Error::Store(StoreError::Stream));
    assert_eq!(Plan::<f64>::load(Cursor::new(&file)).err(), is_stream);
    assert_eq!(NodePlan::<f64>::from_bytes(&slice).err(), is_stream);
    assert!(matches!(load::<f32>(&file), Err(Error::Store(StoreError::OtherFloat { .. }))));

    let plan_file = |stream: &Stream| {
        let mut bytes = Vec::new();
        stream.messages().save(&mut bytes).map(|()| bytes).unwrap()
    };
    assert_eq!(
        load::<f64>(&plan_file(&stream)).unwrap_err().to_string(),
        "this is not a stream's file"
    );
    let weights = file.strip_suffix(&plan_file(&stream)[..]).unwrap();
    let mixed = [weights, &plan_file(&stream.with_seed(5))].concat();
    assert!(load::<f64>(&mixed).unwrap_err().to_string().contains("for other messages"));
}

#[test]
fn ids_and_a_users_quantizer_come_through_a_loader() {
    let stream =
        plan_with(&path(3), Budget::PerMessage(6.0), |own| own.quantizer(Brought::MuLaw)).unwrap();
    let mut file = Vec::new();
    assert!(stream.save_with_ids(&["a"], &mut Vec::new()).is_err());
    stream.save_with_ids(&["a", "b", "c"], &mut file).unwrap();
    assert!(matches!(load::<f64>(&file), Err(Error::Store(StoreError::NeedsQuantizer { .. }))));
    let loader = Loader::new().quantizer(Brought::MuLaw);
    let (loaded, ids) = loader.stream(Cursor::new(file)).unwrap();
    assert_eq!((loaded.id(), ids.unwrap().concat()), (stream.id(), "abc".into()));
    assert!(loader.stream_node(&stream.node(1).unwrap().to_bytes().unwrap()).is_ok());
}
