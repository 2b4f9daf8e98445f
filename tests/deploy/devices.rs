//! Devices' slices: what they hold, what they take to load, and what is refused.

use std::time::Duration;

use graphquant::code::Predictive;
use graphquant::filter::Bank;
use graphquant::ndarray::Array2;
use graphquant::node::{Link, NodePlan, StreamNode};
use graphquant::protocol::{Deployment, Device, Radio, Schedule};
use graphquant::quantizer::{LloydMax, Stochastic, Uniform};
use graphquant::scheme::Bounded;
use graphquant::store::StoreError;
use graphquant::{Bounds, Budget, Error, Graph, Laplacian, Plan, Planner, Real, Response, Stream};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::field::{Conditions, Field, reading};
use crate::{path, plan_with};

const PERIOD: Duration = Duration::from_secs(600);
const ROUND_TRIP: Duration = Duration::from_millis(20);

fn star(leaves: usize) -> Graph {
    Graph::from_edges(leaves + 1, (1..=leaves).map(|leaf| (0, leaf, 1.0))).unwrap()
}

fn samples<T: Real>(rows: usize) -> Array2<T> {
    let sample = |(row, signal)| T::from_f64(reading(row as u64, signal as u64).into());
    Array2::from_shape_fn((rows, 100), sample)
}

fn stream<T: Real>(graph: &Graph) -> Stream<T> {
    let laplacian = Laplacian::random_walk(graph);
    let planner = Planner::new(&laplacian, Response::heat(4.0), Bounds::interval(10.0, 30.0));
    let samples = samples(graph.node_count());
    planner.samples(&samples).link(Link::IEEE_802_15_4).stream(Budget::PerMessage(8.0)).unwrap()
}

fn linked<T: Real>(graph: &Graph) -> Plan<T> {
    plan_with(graph, |planner| planner.link(Link::IEEE_802_15_4).readings_per_frame(4))
}

/// The hub's slice of a star, with every setting drawn.
fn drawn_slice<T: Real>(seed: u64) -> Vec<u8> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut draw = |count: usize| random.random_range(0..count);
    let graph = star([0, 1, 2, 7, 25][draw(5)]);
    let laplacian = Laplacian::<T>::random_walk(&graph);
    let (bank, bounds) = (Bank::heat([1.0, 3.0, 9.0]), Bounds::interval(10.0, 30.0));
    let is_stream = draw(3) == 0;
    let (planner, inputs) = match draw(if is_stream { 2 } else { 3 }) {
        0 => (Planner::new(&laplacian, Response::heat(4.0), bounds), 1),
        1 => (Planner::analysis(&laplacian, &bank, bounds), 1),
        _ => (Planner::synthesis(&laplacian, &bank, bounds), 3),
    };
    let samples = samples(inputs * graph.node_count());
    let planner = planner.samples(&samples).link(Link::new(17, 4000).unwrap());
    let planner = match draw(6) {
        0 => planner.quantizer(Stochastic).scheme(Bounded),
        1 => planner.quantizer(Uniform),
        2 => planner.quantizer(LloydMax::fit(&vec![vec![0.1, 0.3]; 1 + draw(3)]).unwrap()),
        _ => planner,
    };
    let (budget, has_slots) = (Budget::PerMessage(8.0), draw(2) == 0);
    if is_stream {
        let stream = planner.order(draw(6)).delay(draw(4)).stream(budget).unwrap();
        let schedule = Schedule::for_stream(&stream, Radio::NRF52840, PERIOD, &[]).unwrap();
        let deployment = match has_slots {
            true => Deployment::scheduled(schedule),
            false => Deployment::windowed(PERIOD, PERIOD),
        };
        return deployment.stream_slice(&stream.node(0).unwrap()).unwrap();
    }
    let frame = [1, 5, 32, 200][draw(4)];
    let planner = if draw(4) == 0 { planner.code(Predictive) } else { planner };
    let plan =
        planner.order([0, 1, 4, 9, 17][draw(5)]).readings_per_frame(frame).plan(budget).unwrap();
    let deployment = match has_slots {
        true => {
            Deployment::scheduled(Schedule::new(&plan, frame, Radio::CC2420, PERIOD, &[]).unwrap())
        }
        false => Deployment::asking(frame, ROUND_TRIP, None),
    };
    deployment.slice(&plan.node(0).unwrap()).unwrap()
}

/// What loading allocates, with the most padding, and what was said beforehand.
fn taken_and_said<T: Real>(slice: &[u8]) -> Option<(u64, u64)> {
    let mut said = None;
    let asking = allocation_counter::measure(|| said = Device::<T>::memory_needed(slice).ok());
    assert_eq!(asking.count_total, 0);
    // A node whose frames would take gigabytes is sound, but is not worth making.
    let said = said.filter(|&said| said < 1 << 24)?;
    let loading = allocation_counter::measure(|| _ = Device::<T>::from_bytes(slice));
    Some((loading.bytes_total + 7 * loading.count_total, said as u64))
}

/// Gives each section of a slice the checksum that its body has now.
fn reseal(slice: &mut [u8]) {
    let crc = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);
    for body in bodies(slice) {
        let checksum = crc.checksum(&[&[0; 8], &slice[body.clone()]].concat());
        slice[body.start - 4..body.start].copy_from_slice(&checksum.to_le_bytes());
    }
}

/// Each section follows a preamble of 13 bytes, its length and its checksum.
fn bodies(slice: &[u8]) -> Vec<std::ops::Range<usize>> {
    let mut bodies = Vec::new();
    let mut start = 0;
    while start < slice.len() {
        let length = u64::from_le_bytes(slice[start + 13..][..8].try_into().unwrap()) as usize;
        bodies.push(start + 25..start + 25 + length);
        start += 25 + length;
    }
    bodies
}

#[test]
fn the_memory_that_is_asked_for_is_enough_and_not_much_more() {
    fn check<T: Real>(seed: u64) {
        let slice = drawn_slice::<T>(seed);
        Device::<T>::from_bytes(&slice).unwrap();
        let (taken, said) = taken_and_said::<T>(&slice).unwrap();
        assert!(taken <= said && said <= taken * 3 / 2 + 1500, "seed {seed}: {taken} of {said}");

        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let places = Vec::from_iter(bodies(&slice).into_iter().flatten());
        for _ in 0..200 {
            let mut edited = slice.clone();
            let early = places.len().min(1 << random.random_range(4..12));
            edited[places[random.random_range(0..early)]] =
                random.random::<u8>() >> random.random_range(0..8);
            reseal(&mut edited);
            if let Some((taken, said)) = taken_and_said::<T>(&edited) {
                assert!(taken <= said, "seed {seed}, edited: {taken} of {said}");
            }
        }
    }
    (0..40).for_each(check::<f32>);
    (40..60).for_each(check::<f64>);
}

#[test]
fn a_damaged_slice_is_refused() {
    let (plan, stream) = (linked::<f32>(&path(3)), stream::<f32>(&path(3)));
    let schedule = Schedule::new(&plan, 4, Radio::NRF52840, PERIOD, &[]).unwrap();
    for slice in [
        Deployment::scheduled(schedule).slice(&plan.node(1).unwrap()).unwrap(),
        Deployment::windowed(PERIOD, PERIOD).stream_slice(&stream.node(1).unwrap()).unwrap(),
    ] {
        for bit in 0..8 * slice.len() {
            let mut flipped = slice.clone();
            flipped[bit / 8] ^= 1 << (bit % 8);
            assert!(Device::<f32>::from_bytes(&flipped).is_err(), "bit {bit}");
            assert!(Device::<f32>::from_bytes(&slice[..bit / 8]).is_err());
        }
        assert!(Device::<f32>::from_bytes(&[&slice[..], &[0]].concat()).is_err());
    }
}

#[test]
fn a_device_s_slice_also_loads_as_a_bare_one_but_not_the_reverse() {
    let (node, streamed) =
        (linked::<f32>(&path(3)).node(1).unwrap(), stream::<f32>(&path(3)).node(1).unwrap());
    let of_plan = Deployment::asking(4, ROUND_TRIP, None).slice(&node).unwrap();
    let of_stream = Deployment::windowed(PERIOD, PERIOD).stream_slice(&streamed).unwrap();
    assert_eq!(NodePlan::<f32>::from_bytes(&of_plan).unwrap().to_bytes(), node.to_bytes());
    assert_eq!(StreamNode::<f32>::from_bytes(&of_stream).unwrap().to_bytes(), streamed.to_bytes());

    let refusal = |loaded: Result<Device<f32>, Error>| loaded.unwrap_err().to_string();
    assert!(refusal(Device::from_bytes(&node.to_bytes().unwrap())).contains("graphquant slices"));
    assert!(refusal(Device::for_stream(&of_plan)).contains("not a stream's slice"));
    assert_eq!(Device::<f32>::for_plan(&of_stream).unwrap_err(), StoreError::Stream.into());
    assert!(
        Device::<f64>::from_bytes(&of_plan).unwrap_err().to_string().contains("computes in f32")
    );
    assert!(!Device::<f32>::for_plan(&of_plan).unwrap().needs_network_time());
    assert!(Device::<f32>::for_stream(&of_stream).unwrap().needs_network_time());
}

#[test]
fn settings_that_no_device_could_run_are_refused_on_the_host() {
    let (plan, stream) = (linked::<f32>(&path(3)), stream::<f32>(&path(3)));
    let (node, streamed) = (&plan.node(1).unwrap(), &stream.node(1).unwrap());
    let asking = |frame| Deployment::asking(frame, ROUND_TRIP, None);
    let slots = |period| Schedule::for_stream(&stream, Radio::NRF52840, period, &[]).unwrap();
    let tight = Deployment::scheduled(slots(slots(PERIOD).duration() * 3 / 2));
    assert!(tight.stream_slice(streamed).is_ok());
    for (refusal, cause) in [
        (asking(0).slice(node), "signals in a frame"),
        (asking(5000).slice(node), "do not fit"),
        (Deployment::asking(4, Duration::ZERO, None).slice(node), "round trip"),
        (asking(4).stream_slice(streamed), "asks for nothing"),
        (asking(4).addresses([7, 8]).unwrap().slice(node), "fewer addresses"),
        (asking(4).addresses([7, 8, 7]).map(|_| Vec::new()), "one node's alone"),
        (asking(4).first_epoch(u64::MAX).slice(node), "first epoch"),
        (Deployment::windowed(PERIOD, PERIOD).slice(node), "only a stream"),
        (Deployment::windowed(PERIOD, 2 * PERIOD).stream_slice(streamed), "the window"),
        (tight.slice(node), "another plan"),
        (tight.clone().first_epoch(9).stream_slice(streamed), "half the period"),
    ] {
        let message = refusal.unwrap_err().to_string();
        assert!(message.contains(cause), "{cause}: {message}");
    }
}

#[test]
fn a_slice_says_whether_to_clamp_and_a_device_knows_no_stranger() {
    let node = linked::<f32>(&Graph::from_edges(1, []).unwrap()).node(0).unwrap();
    for clamp in [false, true] {
        let slice =
            Deployment::asking(1, ROUND_TRIP, None).clamp(clamp).first_epoch(5).slice(&node);
        let mut device = Device::<f32>::from_bytes(&slice.unwrap()).unwrap();
        assert_eq!(device.next_epoch(), Some(5));
        assert!(device.start(4, &[20.0]).is_err() && device.start(5, &[20.0; 2]).is_err());
        assert_eq!(device.start(5, &[99.0]).is_ok(), clamp);
        assert_eq!(
            device.poll_output().map(|(epoch, own)| (epoch, own.degraded)),
            Some((5, !clamp))
        );
        assert!(device.receive(3, &[0; 8]).unwrap_err().to_string().contains("not a neighbour"));
    }
}

/// The slices of a path of three at the addresses 30, 20 and 2^40, from epoch 3 on.
#[test]
fn stored_slices_give_the_stored_outputs() {
    const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/deploy/fixtures/v4");
    for name in ["asking", "slots", "window"] {
        let mut field = Field::new(Conditions {
            links: vec![(30, 20), (20, 1 << 40)],
            period: Some(Duration::from_secs(10)),
            epochs: 16,
            has_collisions: name == "slots",
            loss: 0.0,
            random: Xoshiro256PlusPlus::seed_from_u64(0),
        });
        for (node, address) in [30, 20, 1 << 40].into_iter().enumerate() {
            let slice = std::fs::read(format!("{FOLDER}/{name}-{node}.slice")).unwrap();
            field.devices.insert(address, Device::from_bytes(&slice).unwrap());
            assert_eq!(field.devices[&address].address(), address);
        }
        field.run_until(Duration::from_secs(200));
        assert_eq!(field.outputs.keys().map(|own| own.1).min(), Some(3));
        // Each line has an address, an epoch, and the outputs that the plan file gave for it.
        let lines = std::fs::read_to_string(format!("{FOLDER}/{name}.txt")).unwrap();
        assert_eq!(lines.lines().count(), 15);
        for line in lines.lines() {
            let words = Vec::from_iter(line.split(' '));
            let values = words[2..].iter().map(|word| word.parse().unwrap()).collect();
            let place = (words[0].parse().unwrap(), words[1].parse().unwrap());
            assert_eq!(field.outputs[&place], [Some(values)], "{name} {place:?}");
        }
    }
}
