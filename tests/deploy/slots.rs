//! Schedules, and endpoints that keep one.

use std::time::Duration;

use graphquant::Plan;
use graphquant::node::{Link, Node};
use graphquant::protocol::{Endpoint, Radio, Schedule, Simulator};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::trial::{SLOW, Trial, millis, near, radio_settings, seeded};
use crate::variant::READINGS_PER_FRAME;
use crate::{path, plan, plan_with, readings, scattered};

const RADIO: Radio = Radio::NRF52840;
const READINGS: [f64; READINGS_PER_FRAME] = [20.0; READINGS_PER_FRAME];

fn linked(graph: &graphquant::Graph) -> Plan {
    plan_with(graph, |planner| {
        planner.link(Link::IEEE_802_15_4).readings_per_frame(READINGS_PER_FRAME)
    })
}

fn schedule_for<T: graphquant::Real>(plan: &Plan<T>) -> Schedule {
    Schedule::new(plan, READINGS_PER_FRAME, RADIO, SLOW, &[]).unwrap()
}

fn boot(plan: &Plan, node: usize, schedule: &Schedule) -> graphquant::Result<Endpoint> {
    Endpoint::scheduled(Node::new(plan.node(node)?, READINGS_PER_FRAME)?, schedule)
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn one_copy_is_enough_without_loss_while_clocks_keep_within_the_guard(
        setting in radio_settings(),
        pairs in prop::collection::vec(any::<(Index, Index)>(), 0..5),
        radio in select(vec![Radio::NRF52840, Radio::CC2420]),
    ) {
        let trial = Trial::new(setting);
        let nodes = trial.setting.nodes;
        let pairs = pairs.iter().map(|(a, b)| (a.index(nodes), b.index(nodes)));
        let pairs: Vec<_> = pairs.filter(|(a, b)| a != b).collect();
        let schedule = Schedule::new(&trial.plan, READINGS_PER_FRAME, radio, SLOW, &pairs)?.copies(1);
        let simulator = trial.simulator().radio(radio).interference(&pairs).schedule(&schedule);
        // Two clocks are at most 2 · 40 ppm · 12 s apart, which is under 1 ms.
        let outcome = trial.run(&simulator.drift(40.0, millis(12_000)));
        prop_assert_eq!((outcome.collisions, outcome.degraded, outcome.missing), (0, 0, 0));
        prop_assert_eq!(outcome.transmissions_per_frame, 1.0);
        prop_assert!(outcome.longest_latency <= schedule.duration());
    }

    #[test]
    fn a_restart_spoils_only_nearby_outputs_of_its_own_epoch(
        setting in radio_settings(),
        (node, epoch, round) in (any::<Index>(), 0..4_usize, any::<Index>()),
        downtime in select(vec![0, 1, 5000]),
    ) {
        let trial = Trial::new(setting);
        let restarted = node.index(trial.setting.nodes);
        let order = trial.setting.order;
        let schedule = schedule_for(&trial.plan);
        let simulator = trial.simulator().radio(RADIO).schedule(&schedule).loss(0.1);
        let outcome =
            trial.run(&simulator.restart(restarted, epoch as u64, round.index(order), millis(downtime)));
        let near = near(&trial.graph, restarted, order);
        for ((node, later), &is_exact) in outcome.is_exact.indexed_iter() {
            prop_assert!(is_exact || later == epoch && near.contains(&node), "{}, {}", node, later);
        }
    }
}

#[test]
fn no_two_nodes_within_two_hops_share_a_slot() {
    let graph = scattered(300, 1);
    let schedule = schedule_for(&linked(&graph));
    for node in 0..300 {
        let is_apart =
            |&other: &usize| other == node || schedule.slot(other) != schedule.slot(node);
        assert!(near(&graph, node, 2).iter().all(is_apart));
    }
    // A node and its neighbours need a slot each.
    let least = (0..300).map(|node| near(&graph, node, 1).len()).max().unwrap();
    assert!((least..=least + 2).contains(&schedule.slot_count()));
    assert_eq!(schedule.slot(300), None);
}

#[test]
fn unlisted_interference_and_clocks_beyond_the_guard_lose_frames() {
    let plan = linked(&path(8));
    let signals = readings(&plan, 5 * READINGS_PER_FRAME);
    let schedule = schedule_for(&plan);
    let simulator = Simulator::new(&plan, READINGS_PER_FRAME).radio(RADIO).schedule(&schedule);
    let twin = (3..8).find(|&other| schedule.slot(other) == schedule.slot(0)).unwrap();
    let disturbed = simulator.clone().interference(&[(1, twin)]).run(&signals).unwrap();
    assert!(disturbed.collisions > 0 && disturbed.degraded > 0 && disturbed.wrong == 0);
    let adrift = simulator.drift(40.0, Duration::MAX).run(&signals).unwrap();
    assert!(adrift.is_exact.column(0).iter().all(|&is_exact| is_exact));
    assert!(adrift.degraded > 0 && adrift.wrong == 0);
}

#[test]
fn the_energy_is_that_of_its_own_copies_and_of_one_frame_from_each_neighbour() {
    let plan = linked(&path(3));
    let schedule = schedule_for(&plan).copies(3).guard(millis(2));
    let simulator = Simulator::new(&plan, READINGS_PER_FRAME).radio(RADIO).schedule(&schedule);
    let outcome = simulator.run(&readings(&plan, 4 * READINGS_PER_FRAME)).unwrap();
    // Eight readings of b bits take b bytes.
    let airtime = |node: usize| -> f64 {
        plan.bits().column(node).iter().map(|&bits| 32e-6 * f64::from(17 + 4 + bits)).sum()
    };
    let sending = 3.0 * airtime(1);
    let waking = (3.0 + 2.0) * 4.0 * 40e-6;
    let listening = airtime(0) + airtime(2) + 2.0 * 4.0 * 2e-3 + waking;
    assert!((outcome.awake_per_epoch[1].as_secs_f64() - sending - listening).abs() < 1e-9);
    let expected = 3.0 * (4.8 * sending + 4.6 * listening);
    assert!((outcome.millijoules_per_epoch[1] - expected).abs() < 1e-9);
}

#[test]
fn a_frame_is_missed_as_often_as_all_its_copies_are() {
    let plan = plan_with::<f64>(&path(2), |planner| planner.order(1).link(Link::IEEE_802_15_4));
    let schedule = Schedule::new(&plan, 1, RADIO, SLOW, &[]).unwrap().copies(3);
    let simulator = Simulator::new(&plan, 1).radio(RADIO).schedule(&schedule).loss(0.5);
    let share = simulator.run(&readings(&plan, 4000)).unwrap().degraded as f64 / 8000.0;
    let standard_error = (0.125_f64 * 0.875 / 8000.0).sqrt();
    assert!((share - 0.125).abs() < 4.0 * standard_error, "{share}");
}

/// Follows an endpoint's deadlines from `now` until `end`, and returns when it sent and for how long
/// it listened. It allocates only for those times.
fn follow(endpoint: &mut Endpoint, mut now: Duration, end: Duration) -> (Vec<Duration>, Duration) {
    let (mut sent, mut listened) = (Vec::new(), Duration::ZERO);
    while now < end {
        while endpoint.poll_packet(now).is_some() {
            sent.push(now);
        }
        endpoint.poll_output();
        if let Some(epoch) = endpoint.next_epoch() {
            endpoint.start(epoch, &READINGS).unwrap();
        }
        let next = endpoint.deadline().unwrap();
        assert!(next > now);
        listened += if endpoint.is_listening() { next - now } else { Duration::ZERO };
        now = next;
    }
    (sent, listened)
}

#[test]
fn it_listens_for_a_dead_neighbour_only_in_the_first_round() {
    let plan = linked(&path(2));
    let mut endpoint = boot(&plan, 0, &schedule_for(&plan)).unwrap();
    let (sent, listened) = follow(&mut endpoint, Duration::ZERO, SLOW);
    let slot = Duration::from_micros(2000 + 40 + 32 * (21 + u64::from(plan.bits()[[0, 1]])));
    assert_eq!((sent.len(), listened), (4 * 10, 10 * slot));
    assert!(endpoint.dead_neighbours().eq([1]));
    let counts = endpoint.counts();
    assert_eq!((counts.frames, counts.resent_frames, counts.statuses), (4, 36, 0));
}

#[test]
fn a_clock_that_jumps_never_makes_it_send_in_an_epoch_twice() {
    let plan = linked(&path(2));
    let schedule = schedule_for(&plan);
    let unix = 90_000_000 * SLOW;
    let sent = |endpoint: &mut Endpoint, from, to| follow(endpoint, from, to).0.len();

    // Its clock is set only after it has booted, in the middle of a first round.
    let mut endpoint = boot(&plan, 0, &schedule).unwrap();
    assert_eq!(sent(&mut endpoint, millis(4000), millis(4001)), 0);
    assert_eq!(sent(&mut endpoint, unix + millis(10), unix + SLOW), 0);
    assert_eq!(sent(&mut endpoint, unix + SLOW, unix + 2 * SLOW), 40);

    // It is set back across the beginning of an epoch: first a little, and then by a second.
    assert_eq!(sent(&mut endpoint, unix + 2 * SLOW, unix + 2 * SLOW + millis(1)), 0);
    endpoint.poll_packet(unix + 2 * SLOW - millis(1));
    assert_eq!(sent(&mut endpoint, unix + 2 * SLOW, unix + 3 * SLOW), 40);
    assert_eq!(sent(&mut endpoint, unix + 2 * SLOW - millis(1000), unix + 3 * SLOW), 0);

    // One wrong time costs the epoch that is under way.
    assert!(sent(&mut endpoint, unix + 3 * SLOW, unix + 3 * SLOW + millis(30)) > 0);
    assert_eq!(endpoint.poll_packet(Duration::MAX), None);
    assert!(endpoint.poll_output().is_some_and(|(_, output)| output.degraded));
    assert_eq!(sent(&mut endpoint, unix + 3 * SLOW + millis(31), unix + 4 * SLOW), 0);
    assert_eq!(sent(&mut endpoint, unix + 4 * SLOW, unix + 5 * SLOW), 40);
}

/// Whether a node that boots at the first of `times`, and is polled at the others, marks the first
/// frame of the epoch that it is then offered.
fn marks_first_frame(times: &[Duration]) -> bool {
    let plan = linked(&path(2));
    let mut endpoint = boot(&plan, 0, &schedule_for(&plan)).unwrap();
    for &time in times {
        endpoint.poll_packet(time);
    }
    endpoint.start(endpoint.next_epoch().unwrap(), &READINGS).unwrap();
    endpoint.node().frame(0).unwrap().bytes()[0] & 0x80 != 0
}

#[test]
fn a_node_that_restarts_with_a_slow_clock_marks_an_epoch_that_it_may_have_begun() {
    assert!(marks_first_frame(&[2 * SLOW - millis(4), 2 * SLOW]));
    assert!(marks_first_frame(&[2 * SLOW + millis(1)]));
    assert!(marks_first_frame(&[2 * SLOW - millis(9000), 2 * SLOW + millis(20)]));
    assert!(!marks_first_frame(&[2 * SLOW - millis(9000), 2 * SLOW]));
}

#[test]
fn a_wrong_epoch_costs_only_its_own() {
    let plan = linked(&path(3));
    let schedule = schedule_for(&plan);
    let simulator = Simulator::new(&plan, READINGS_PER_FRAME).radio(RADIO).schedule(&schedule);
    let signals = readings(&plan, 5 * READINGS_PER_FRAME);
    let outcome = simulator.wrong_epoch(1, 2, 1_000_000).run(&signals).unwrap();
    assert!(
        outcome.is_exact.indexed_iter().all(|((_, epoch), &is_exact)| is_exact == (epoch != 2))
    );
}

#[test]
fn it_skips_a_copy_that_would_run_into_the_next_slot() {
    let plan = linked(&path(2));
    let schedule = schedule_for(&plan);
    let first = follow(&mut boot(&plan, 0, &schedule).unwrap(), Duration::ZERO, SLOW).0[0];
    for (late, is_sent) in [(1000, true), (1001, false)] {
        let mut endpoint = boot(&plan, 0, &schedule).unwrap();
        endpoint.poll_packet(Duration::ZERO);
        assert!(endpoint.start(1, &READINGS).is_err(), "that is not the clock's epoch");
        endpoint.start(0, &READINGS).unwrap();
        assert_eq!(endpoint.poll_packet(first + Duration::from_micros(late)).is_some(), is_sent);
    }
}

#[test]
fn schedules_that_do_not_suit_are_refused() {
    assert!(Schedule::new(&plan::<f64>(&path(3)), 1, RADIO, SLOW, &[]).is_err(), "no link");
    let plan = linked(&path(3));
    for (readings, pair) in [(0, (0, 2)), (5000, (0, 2)), (1, (1, 1)), (1, (0, 3))] {
        assert!(Schedule::new(&plan, readings, RADIO, SLOW, &[pair]).is_err());
    }
    let good = || schedule_for(&plan);
    let with_period =
        |period| Schedule::new(&plan, READINGS_PER_FRAME, RADIO, period, &[]).unwrap();
    assert!(boot(&plan, 0, &with_period(good().duration())).is_ok());
    let signals = readings(&plan, READINGS_PER_FRAME);
    let simulator = || Simulator::new(&plan, READINGS_PER_FRAME);
    for bad in [
        good().copies(0),
        good().copies(u32::MAX),
        good().guard(Duration::ZERO),
        good().guard(Duration::from_micros(151)),
        good().guard(Duration::MAX),
        with_period(good().duration() - Duration::from_nanos(1)),
        with_period(Duration::ZERO),
        with_period(Duration::MAX),
        schedule_for(&plan.clone().with_seed(1)),
        Schedule::new(&plan, 1, RADIO, SLOW, &[]).unwrap(),
    ] {
        assert!(boot(&plan, 0, &bad).is_err(), "{bad:?}");
        assert!(simulator().radio(RADIO).schedule(&bad).run(&signals).is_err());
    }
    let good = good();
    let slotted = || simulator().radio(RADIO).schedule(&good);
    for bad in [simulator().schedule(&good), slotted().period(2 * SLOW), slotted().patience(SLOW)] {
        assert!(bad.run(&signals).is_err());
    }
}

#[test]
fn a_scheduled_endpoint_allocates_only_when_it_is_made() {
    let plan = linked(&path(2));
    let schedule = schedule_for(&plan);
    let mut pair = [0, 1].map(|node| boot(&plan, node, &schedule).unwrap());
    let mut exact = 0;
    let running = allocation_counter::measure(|| {
        let mut now = Duration::ZERO;
        while now < 3 * SLOW {
            for sender in [0, 1] {
                let [own, other] = pair.get_disjoint_mut([sender, 1 - sender]).unwrap();
                if let Some(packet) = own.poll_packet(now) {
                    other.receive(sender, packet).unwrap();
                }
                exact += own.poll_output().map_or(0, |(_, output)| usize::from(!output.degraded));
                _ = own.next_epoch().map(|epoch| own.start(epoch, &READINGS));
            }
            now = pair.iter().flat_map(Endpoint::deadline).min().unwrap().max(now);
        }
    });
    assert_eq!((running.count_total, exact), (0, 6));
}
