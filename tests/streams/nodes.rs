//! A stream's nodes, driven by hand.

use std::collections::BTreeMap;

use graphquant::ndarray::{Array2, s};
use graphquant::node::{FrameError, Node, Receipt, StreamNode};
use graphquant::run::RunOptions;
use graphquant::{Error, Real, Stream};
use rand::RngExt;

use crate::draws::draw;
use crate::{generator, mse, path, readings, sensors, stream};

/// A node's output, and the epoch of its reading.
#[derive(Debug, Clone, PartialEq)]
pub struct Given<T> {
    pub epoch: u64,
    pub values: Vec<T>,
    pub degraded: bool,
    pub stood_in: f32,
}

pub fn boot<T: Real>(stream: &Stream<T>) -> Vec<StreamNode<T>> {
    (0..stream.messages().node_count()).map(|node| stream.node(node).unwrap()).collect()
}

/// One period. `input` gives a node's epoch and reading, unless it is down. `arrives` takes a sender
/// and a receiver.
pub fn period<T: Real>(
    nodes: &mut [StreamNode<T>],
    mut input: impl FnMut(usize) -> Option<(u64, T)>,
    mut arrives: impl FnMut(usize, usize) -> bool,
) -> Vec<Option<Given<T>>> {
    let mut packets = BTreeMap::new();
    for (index, node) in nodes.iter_mut().enumerate() {
        if let Some((epoch, reading)) = input(index) {
            _ = node.start(epoch, reading);
            packets.extend(node.packet().map(|packet| (index, packet.to_vec())));
        }
    }
    let each = nodes.iter_mut().enumerate().map(|(index, node)| {
        for sender in Vec::from_iter(node.plan().neighbours()) {
            if let Some(packet) = packets.get(&sender).filter(|_| arrives(sender, index)) {
                _ = node.receive(sender, packet);
            }
        }
        let (epoch, output) = node.finish()?;
        let (degraded, stood_in) = (output.degraded, output.stood_in);
        Some(Given { epoch, values: output.values.to_vec(), degraded, stood_in })
    });
    each.collect()
}

fn own_part<T: Real>(run: &Array2<T>, nodes: usize, node: usize, column: u64) -> Vec<T> {
    run.slice(s![node..;nodes, column as usize]).to_vec()
}

#[test]
fn under_any_faults_an_output_is_exact_or_marked_and_then_all_recover() {
    fn check<T: Real>(seed: u64) -> usize {
        const FAULTY: u64 = 60;
        let stream = draw::<T>(seed).stream;
        let count = stream.messages().node_count();
        let first = [0, 1 << 32, u64::MAX - 200][seed as usize % 3];
        let signals = readings::<T>(count, 100, seed);
        let run = stream.run_with(&signals, RunOptions::new().first_signal(first)).unwrap().values;
        let mut nodes = boot(&stream);
        let mut random = generator(seed);
        let mut links = generator(!seed);
        let mut marked = 0;
        for time in 0..100 {
            let chance = if time < FAULTY { 0.01 } else { 0.0 };
            for (index, node) in nodes.iter_mut().enumerate() {
                if random.random_bool(chance) {
                    *node = stream.node(index).unwrap();
                }
            }
            let input = |node: usize| {
                let (epoch, reading) = (first + time, signals[[node, time as usize]]);
                match random.random_bool(3.0 * chance).then(|| random.random_range(0..4)) {
                    None => Some((epoch, reading)),
                    Some(0) => None,
                    Some(1) => Some((epoch, T::nan())),
                    Some(2) => Some((epoch, reading + T::from_f64(100.0))),
                    Some(_) => Some((epoch.wrapping_add(random.random_range(5..40)), reading)),
                }
            };
            let outputs = period(&mut nodes, input, |_, _| !links.random_bool(chance));
            for (node, output) in outputs.into_iter().enumerate() {
                let has_recovered = time >= FAULTY + stream.memory() as u64;
                let is_exact = output.as_ref().is_some_and(|output| !output.degraded);
                assert!(is_exact || !has_recovered, "seed {seed}");
                marked += usize::from(!is_exact);
                if let Some(output) = output.filter(|_| is_exact) {
                    assert_eq!(output.epoch, first + time - stream.delay() as u64, "seed {seed}");
                    let expected = own_part(&run, count, node, output.epoch - first);
                    assert_eq!((output.values, output.stood_in), (expected, 0.0), "seed {seed}");
                }
            }
        }
        marked
    }
    let marked: usize = (200..230).map(check::<f64>).chain((230..260).map(check::<f32>)).sum();
    assert!(marked > 1000);
}

#[test]
fn each_readings_messages_are_those_of_the_ordinary_plan() {
    let stream: Stream = stream(&path(2), 0);
    let plan = stream.messages();
    let signals = readings::<f64>(2, 12, 3);
    let mut nodes = boot(&stream);
    let mut payloads = Vec::new();
    for time in 0..12 {
        period(&mut nodes, |node| Some((time as u64, signals[[node, time]])), |_, _| true);
        let bytes = &nodes[0].packet().unwrap()[4..];
        payloads.push(bytes.iter().rev().fold(0u128, |all, &byte| all << 8 | u128::from(byte)));
    }

    let mut pair = [0, 1].map(|node| Node::new(plan.node(node).unwrap(), 1).unwrap());
    for (index, node) in pair.iter_mut().enumerate() {
        node.skip_to(7).unwrap();
        node.start(&[signals[[index, 7]]]).unwrap();
    }
    let mut skipped = 0;
    for round in 0..3 {
        let frames = [0, 1].map(|node| pair[node].frame(round).unwrap().bytes().to_vec());
        let code = frames[0][4..].iter().rev().fold(0, |all, &byte| all << 8 | u128::from(byte));
        let bits = plan.bits()[[round, 0]];
        assert_eq!(payloads[7 + round] >> skipped & ((1 << bits) - 1), code);
        skipped += bits;
        for node in [0, 1] {
            pair[node].receive_from(1 - node, &frames[1 - node]).unwrap();
        }
    }
}

#[test]
fn one_lost_packet_marks_only_nearby_outputs_and_says_how_much_stood_in() {
    let stream: Stream = stream(&path(9), 0);
    let signals = readings::<f64>(9, 30, 3);
    let mut nodes = boot(&stream);
    for time in 0..30 {
        let input = |node: usize| Some((time as u64, signals[[node, time]]));
        let outputs = period(&mut nodes, input, |from, to| (time, from, to) != (15, 3, 4));
        for (node, output) in outputs.into_iter().flatten().enumerate().filter(|_| time >= 10) {
            // It is missed in every round, and each hop takes a period and a round.
            let hops = node.abs_diff(4);
            let is_reached = hops < 3 && (15 + hops..15 + stream.memory()).contains(&time);
            assert_eq!(output.degraded, is_reached, "node {node} at {time}");
            assert_eq!(output.stood_in > 0.0, is_reached && node == 4);
            assert!(output.stood_in < 0.5);
        }
    }
}

#[test]
fn a_dead_neighbours_last_packet_is_forgotten() {
    let stream: Stream = stream(&path(4), 0);
    let signals = readings::<f64>(4, 50, 3);
    let [low, high] = [10.0, 30.0].map(|last_word| {
        let mut nodes = boot(&stream);
        let each = (0..50).map(|time| {
            let input = |node: usize| match (node, time) {
                (3, 10) => Some((10, last_word)),
                (3, 11..) => None,
                _ => Some((time as u64, signals[[node, time]])),
            };
            period(&mut nodes, input, |_, _| true).swap_remove(2).unwrap()
        });
        Vec::from_iter(each)
    });
    assert!((low[18].values[0] - high[18].values[0]).abs() > 1.0);
    assert_eq!(low[18 + stream.memory()..], high[18 + stream.memory()..]);
    assert!(low[49].degraded && low[49].stood_in > 0.1);
    assert!((low[49].values[0] - signals[[2, 49]]).abs() < 3.0);
}

#[test]
fn a_lossy_run_has_the_error_of_nodes_that_lose_as_many() {
    const COUNT: usize = 6000;
    let stream: Stream = stream(&sensors(10), 1);
    let signals = readings::<f64>(10, COUNT, 3);
    let exact = stream.run_many(&signals).unwrap().values;
    for loss in [0.2, 0.9, 1.0] {
        let mut nodes = boot(&stream);
        let mut random = generator(1);
        let mut outputs = exact.clone();
        for time in 0..COUNT {
            let input = |node: usize| Some((time as u64, signals[[node, time]]));
            let given = period(&mut nodes, input, |_, _| !random.random_bool(loss));
            for (node, given) in given.into_iter().flatten().enumerate() {
                outputs[[node, given.epoch as usize]] = given.values[0];
            }
        }
        let lossy = stream.run_lossy(&signals, RunOptions::new(), loss, 7).unwrap().values;
        // With all lost there is no chance left. Else each figure has 60,000 squares of a kurtosis
        // near 10, alike for up to ten periods, which makes a standard error of 2% to 4%.
        assert!(loss < 1.0 || mse(&outputs, &lossy) == 0.0);
        let ratio = mse(&outputs, &exact) / mse(&lossy, &exact);
        assert!((0.85..1.15).contains(&ratio), "{loss}: {ratio}");
    }
}

#[test]
fn a_run_does_not_depend_on_where_it_is_cut() {
    let stream: Stream<f32> = stream(&sensors(70), 1);
    let signals = readings::<f32>(70, 8000, 3);
    for loss in [0.0, 0.7] {
        let run = |from: usize| {
            let options = RunOptions::new().first_signal(from as u64);
            stream.run_lossy(&signals.slice(s![.., from..]), options, loss, 7).unwrap().values
        };
        assert_eq!(run(0).slice(s![.., 1101..]), run(1001).slice(s![.., 100..]));
    }
}

#[test]
fn runs_check_their_readings() {
    let stream: Stream = stream(&path(3), 1);
    let mut signals = readings::<f64>(3, 9, 3);
    assert!(stream.run_many(&signals.slice(s![.., ..0])).unwrap().values.is_empty());
    assert!(matches!(stream.run_many(&signals.t()), Err(Error::WrongLength { .. })));
    assert!(stream.run_lossy(&signals, RunOptions::new(), 1.5, 0).is_err());
    signals[[1, 4]] = 30.0;
    let expected = stream.run_many(&signals).unwrap().values;
    signals[[1, 4]] = 31.0;
    assert!(matches!(
        stream.run_many(&signals),
        Err(Error::OutOfBounds { node: 1, signal: 4, .. })
    ));
    let clamped = stream.run_with(&signals, RunOptions::new().clamp(true)).unwrap();
    assert_eq!((clamped.values, clamped.clamped), (expected, 1));
}

#[test]
fn a_node_takes_only_sound_packets_of_its_period() {
    let stream: Stream = stream(&path(3), 0);
    let packet = |stream: &Stream, epoch| {
        let mut sender = stream.node(0).unwrap();
        sender.start(epoch, 20.0).unwrap();
        sender.packet().unwrap().to_vec()
    };
    let mut node = stream.node(1).unwrap();
    let sound = packet(&stream, 50);
    assert!(node.packet().is_none() && node.finish().is_none() && node.receive(0, &sound).is_err());
    node.start(50, 20.0).unwrap();
    for bit in 0..8 * sound.len() {
        let mut flipped = sound.clone();
        flipped[bit / 8] ^= 1 << (bit % 8);
        assert_eq!(node.receive(0, &flipped), Err(FrameError::Mismatch));
    }
    assert!(matches!(node.receive(0, &sound[1..]), Err(FrameError::WrongLength { .. })));
    assert!(matches!(node.receive(7, &sound), Err(FrameError::Stranger { .. })));
    assert!(node.receive(2, &sound).is_err());
    assert_eq!(
        node.receive(0, &packet(&stream.clone().with_seed(9), 50)),
        Err(FrameError::Mismatch)
    );
    assert_eq!(node.receive(0, &packet(&stream, 66)), Err(FrameError::Mismatch));
    assert!(matches!(node.receive(0, &packet(&stream, 51)), Err(FrameError::OtherEpoch { .. })));
    assert_eq!(node.receive(0, &sound), Ok(Receipt::Accepted));
    assert_eq!(node.receive(0, &sound), Ok(Receipt::Duplicate));
    assert!(node.finish().is_some() && node.finish().is_none());
    assert_eq!(node.receive(0, &sound), Ok(Receipt::Late));
    assert_eq!(node.receive(0, &packet(&stream, 51)), Ok(Receipt::Accepted));
}

#[test]
fn the_last_good_reading_stands_in_for_a_bad_one() {
    let stream: Stream = stream(&path(2), 0);
    let [bad, repeated] = [f64::NAN, 25.0].map(|second| {
        let mut nodes = boot(&stream);
        let input = |time: u64| {
            move |node| Some((time, if (node, time) == (0, 9) { second } else { 25.0 }))
        };
        (0..10).map(|time| period(&mut nodes, input(time), |_, _| true)).last().unwrap()
    });
    for (node, (bad, repeated)) in
        bad.into_iter().flatten().zip(repeated.into_iter().flatten()).enumerate()
    {
        assert_eq!(bad.values, repeated.values);
        assert_eq!((bad.degraded, repeated.degraded, bad.stood_in > 0.0), (true, false, node == 0));
    }
    assert!(stream.node(0).unwrap().clamp(true).start(0, 99.0).is_ok());
}
