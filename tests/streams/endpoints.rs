//! Streams on a clock: their endpoints, their schedules and the simulator.

use std::time::Duration;

use graphquant::node::Node;
use graphquant::protocol::{Endpoint, Radio, Schedule, Simulator, StreamEndpoint};
use graphquant::{Real, Stream};
use rand::RngExt;

use crate::draws::draw;
use crate::{generator, path, readings, sensors, stream};

const PERIOD: Duration = Duration::from_secs(2);
const RADIO: Radio = Radio::NRF52840;

fn schedule<T: Real>(stream: &Stream<T>) -> Schedule {
    Schedule::for_stream(stream, RADIO, PERIOD, &[]).unwrap()
}

#[test]
fn in_slots_all_outputs_are_exact_and_cost_what_the_radio_takes() {
    let stream: Stream = stream(&path(3), 1);
    let schedule = schedule(&stream);
    let signals = readings::<f64>(3, 40, 1);
    let outcome =
        Simulator::for_stream(&stream, PERIOD).radio(RADIO).schedule(&schedule).run(&signals);
    let outcome = outcome.unwrap();
    assert_eq!((outcome.wrong, outcome.missing, outcome.collisions), (0, 0, 0));
    assert_eq!(outcome.degraded, 3 * (stream.memory() - 1));
    assert_eq!(outcome.values.column(39), stream.run_many(&signals).unwrap().values.column(39));
    assert_eq!(
        (outcome.transmissions_per_frame, outcome.bytes_per_epoch),
        (1.0, stream.bytes_per_reading())
    );
    assert!((PERIOD..PERIOD + schedule.duration()).contains(&outcome.mean_latency));

    // An end of the line wakes to send, and listens for a guard and its neighbour's packet.
    let airtime = |node: usize| {
        let bits: u32 = stream.messages().bits().column(node).mapv(u32::from).sum();
        32e-6 * f64::from(21 + bits.div_ceil(8))
    };
    let expected = 14.4 * airtime(0) + 13.8 * (40e-6 + 1e-3 + 40e-6 + airtime(1));
    approx::assert_relative_eq!(outcome.millijoules_per_epoch[0], expected, max_relative = 1e-6);
}

#[test]
fn with_csma_a_longer_window_has_fewer_collisions_and_more_time_awake() {
    let stream: Stream = stream(&sensors(20), 0);
    let signals = readings::<f64>(20, 200, 1);
    let [short, long] = [20, 2000].map(|window| {
        let simulator = Simulator::for_stream(&stream, PERIOD).radio(RADIO);
        simulator.window(Duration::from_millis(window)).run(&signals).unwrap()
    });
    assert_eq!([short.wrong, short.missing, long.wrong, long.missing], [0; 4]);
    assert!(short.collisions > 20 * long.collisions && short.stood_in > 3.0 * long.stood_in);
    assert!(long.awake_per_epoch[0] > 20 * short.awake_per_epoch[0]);
    assert!(short.longest_latency <= Duration::from_millis(20));
}

#[test]
fn under_drawn_faults_no_output_is_wrong_and_unmarked() {
    fn check<T: Real>(seed: u64) -> usize {
        let stream = draw::<T>(seed).stream;
        let nodes = stream.messages().node_count();
        let mut random = generator(seed);
        let slots = Schedule::for_stream(&stream, RADIO, PERIOD, &[]).ok();
        let slots = slots.map(|slots| slots.copies(random.random_range(1..4)));
        let mut simulator = Simulator::for_stream(&stream, PERIOD).seed(seed);
        simulator = match &slots {
            Some(slots) if random.random_bool(0.5) => simulator.radio(RADIO).schedule(slots),
            Some(_) => simulator.radio(RADIO),
            None => {
                simulator.duplicates(0.2).delay(Duration::ZERO, PERIOD / random.random_range(1..20))
            }
        };
        simulator = simulator.loss([0.0, 0.02, 0.3][random.random_range(0..3)]);
        simulator = simulator.drift([0.0, 40.0, 9000.0][random.random_range(0..3)], 5 * PERIOD);
        for _ in 0..random.random_range(0..6) {
            let (node, epoch) = (random.random_range(0..nodes), random.random_range(0..40));
            simulator = match random.random_range(0..7) {
                0 => simulator.death(node, epoch, 0),
                1 => simulator.bad_reading(node, epoch as usize, T::nan()),
                2 => simulator.wrong_epoch(node, epoch, random.random_range(0..50)),
                kind => simulator.restart(
                    node,
                    epoch,
                    0,
                    Duration::from_millis(10u64.pow(kind - 2) / 2),
                ),
            };
        }
        let outcome = simulator.run(&readings(nodes, 60, seed)).unwrap();
        assert_eq!(outcome.wrong, 0, "seed {seed}");
        outcome.is_exact.iter().filter(|&&is_exact| is_exact).count()
    }
    let exact: usize = (300..340).map(check::<f64>).chain((340..360).map(check::<f32>)).sum();
    assert!(exact > 5000);
}

#[test]
fn a_restart_passes_out_of_memory() {
    let stream: Stream = stream(&sensors(12), 0);
    let schedule = schedule(&stream).copies(3);
    let simulator = Simulator::for_stream(&stream, PERIOD).radio(RADIO).schedule(&schedule);
    // It is back in time to send another reading in the same epoch.
    let outcome =
        simulator.restart(4, 20, 0, Duration::from_millis(1)).run(&readings(12, 40, 1)).unwrap();
    let is_exact = |epoch: usize| outcome.is_exact.column(epoch).iter().all(|&each| each);
    let marked = Vec::from_iter((10..40).filter(|&epoch| !is_exact(epoch)));
    // It had given its own output by then, and its neighbours keep the packet that came first.
    assert_eq!((marked, outcome.wrong), (Vec::from_iter(21..20 + stream.memory()), 0));
}

#[test]
fn a_running_endpoint_never_allocates() {
    let stream: Stream<f32> = stream(&path(2), 1);
    let schedule = schedule(&stream).copies(2);
    let mut pair = [0, 1]
        .map(|node| StreamEndpoint::scheduled(stream.node(node).unwrap(), &schedule).unwrap());
    let mut exact = 0;
    let running = allocation_counter::measure(|| {
        let mut now = Duration::ZERO;
        while now < 20 * PERIOD {
            for sender in [0, 1] {
                let [own, other] = pair.get_disjoint_mut([sender, 1 - sender]).unwrap();
                if let Some(packet) = own.poll_packet(now) {
                    other.receive(sender, packet).unwrap();
                }
                exact += own.poll_output().map_or(0, |(_, output)| usize::from(!output.degraded));
                _ = own
                    .next_epoch()
                    .map(|epoch| own.start(epoch, if epoch == 9 { f32::NAN } else { 20.0 }));
            }
            now = pair.iter().filter_map(StreamEndpoint::deadline).min().unwrap().max(now);
        }
    });
    assert_eq!((running.count_total, exact), (0, 2 * (20 - 2 * stream.memory())));
    let counts = pair[0].counts();
    assert_eq!([counts.frames, counts.resent_frames, counts.refused_readings], [20, 20, 1]);
}

#[test]
fn settings_that_do_not_suit_a_stream_are_refused() {
    let stream: Stream = stream(&path(3), 0);
    let node = || stream.node(0).unwrap();
    let plan = stream.messages();
    let for_plan = Schedule::new(plan, 1, RADIO, PERIOD, &[]).unwrap();
    let for_stream = schedule(&stream);
    let signals = readings::<f64>(3, 5, 1);
    let simulator = || Simulator::for_stream(&stream, PERIOD);
    let mut endpoint = StreamEndpoint::scheduled(node(), &for_stream).unwrap();
    for (refusal, cause) in [
        (endpoint.start(0, 20.0).err(), "no reading now"),
        (StreamEndpoint::scheduled(node(), &for_plan).err(), "for a plan"),
        (
            Endpoint::scheduled(Node::new(plan.node(0).unwrap(), 1).unwrap(), &for_stream).err(),
            "for a stream",
        ),
        (StreamEndpoint::new(node(), PERIOD, 2 * PERIOD).err(), "the window"),
        (StreamEndpoint::new(node(), Duration::ZERO, Duration::ZERO).err(), "the period"),
        (simulator().patience(PERIOD).run(&signals).err(), "no patience"),
        (simulator().period(Duration::MAX).run(&signals).err(), "the period"),
        (Simulator::new(plan, 1).window(PERIOD).run(&signals).err(), "has a window"),
    ] {
        let message = refusal.unwrap().to_string();
        assert!(message.contains(cause), "{cause}: {message}");
    }
}
