//! Endpoints without a schedule, on a shared channel.

use graphquant::ndarray::Array2;
use graphquant::node::Link;
use graphquant::protocol::{Radio, Simulator};
use graphquant::{Bounds, Budget, Laplacian, Plan, Planner, Response};
use proptest::prelude::*;
use proptest::sample::select;

use crate::trial::{SLOW, Trial, millis, radio_settings, seeded};
use crate::{path, readings};

/// Frames of 100 bytes, which are longer than the longest first backoff.
fn line() -> Plan {
    let laplacian = Laplacian::random_walk(&path(3));
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::interval(10.0, 30.0));
    let planner = planner.link(Link::IEEE_802_15_4).readings_per_frame(32).order(4);
    planner.plan(Budget::Fixed(Array2::from_elem((4, 3), 24))).unwrap()
}

#[test]
fn hidden_nodes_with_long_frames_need_under_two_transmissions() {
    let plan = line();
    let signals = readings(&plan, 100 * 32);
    for round_trip in [20, 50, 200] {
        for radio in [Radio::NRF52840, Radio::NRF52840.backoff(0..=0, 0)] {
            let simulator = Simulator::new(&plan, 32).radio(radio).period(SLOW);
            let outcome = simulator.round_trip(millis(round_trip)).run(&signals).unwrap();
            assert_eq!((outcome.degraded, outcome.missing, outcome.wrong), (0, 0, 0));
            assert!(outcome.collisions > 0);
            let transmissions = outcome.transmissions_per_frame;
            assert!(transmissions <= 2.0, "{transmissions} at {round_trip} ms");
        }
    }
}

#[test]
fn hidden_nodes_that_count_as_dead_are_heard_again() {
    let plan = line();
    let mut simulator = Simulator::new(&plan, 32).radio(Radio::NRF52840).period(SLOW);
    // The outage is long enough for all spreads to fade.
    for (from, to) in [(0, 1), (1, 0), (1, 2), (2, 1)] {
        simulator = simulator.outage(from, to, SLOW..20 * SLOW);
    }
    let outcome = simulator.run(&readings(&plan, 36 * 32)).unwrap();
    assert!(outcome.is_exact.column(35).iter().all(|&is_exact| is_exact), "{}", outcome.is_exact);
}

#[test]
fn a_receiver_that_is_always_on_takes_nearly_all_the_energy() {
    let plan = line();
    for (radio, listening, sending) in [(Radio::NRF52840, 4.6, 4.8), (Radio::CC2420, 18.8, 17.4)] {
        let simulator = Simulator::new(&plan, 32).radio(radio).period(3 * SLOW);
        let outcome = simulator.run(&readings(&plan, 5 * 32)).unwrap();
        assert_eq!(outcome.awake_per_epoch, [3 * SLOW; 3]);
        let airtime = 32e-6 * outcome.bytes_per_epoch;
        let expected = 3.0 * (listening * (60.0 - airtime) + sending * airtime);
        let mean = outcome.millijoules_per_epoch.iter().sum::<f64>() / 3.0;
        // A node that joins after the first readings sends a few short packets that are not in the bytes.
        assert!((mean - expected).abs() < 3.0 * 1.4 * 2e-3, "{mean} against {expected}");
    }
}

#[test]
fn the_spread_is_gone_some_epochs_after_the_last_collision() {
    let plan = line();
    // Both ends' first frames are lost, which looks like a collision.
    let troubled = Simulator::new(&plan, 32).period(SLOW).delay(millis(5), millis(5));
    let troubled =
        troubled.outage(0, 1, millis(0)..millis(200)).outage(2, 1, millis(0)..millis(200));
    let waits = |epochs: u32| {
        let outcome = troubled.run(&readings(&plan, epochs as usize * 32)).unwrap();
        outcome.mean_latency.as_secs_f64() * f64::from(epochs)
    };
    assert!(waits(2) - waits(1) > 4.0 * 5e-3 + 1e-3);
    assert!((waits(20) - waits(19) - 4.0 * 5e-3).abs() < 1e-6);
}

#[test]
fn radios_that_make_no_sense_are_refused() {
    for (rate, sending, listening) in [(0.0, 1.0, 1.0), (1e3, -1.0, 1.0), (1e3, 1.0, f64::NAN)] {
        assert!(Radio::new(rate, sending, listening).is_err());
    }
    let plan = line();
    let signals = readings(&plan, 32);
    let radio = Radio::new(50e3, 30.0, 20.0).unwrap();
    let base = || Simulator::new(&plan, 32).radio(radio).round_trip(millis(100));
    assert_eq!(base().run(&signals).unwrap().degraded, 0);
    let (first, last) = (4, 3);
    for bad in [
        base().radio(radio.queue(0)),
        base().radio(radio.backoff(first..=last, 1)),
        base().radio(radio.backoff(3..=40, 1)),
        base().interference(&[(1, 1)]),
        base().interference(&[(0, 3)]),
    ] {
        assert!(bad.run(&signals).is_err(), "{bad:?}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn collisions_and_loss_leave_every_output_exact(
        setting in radio_settings(),
        loss in 0.0..0.3,
        radio in select(vec![
            Radio::NRF52840,
            Radio::NRF52840.queue(1),
            Radio::CC2420.backoff(0..=0, 0),
        ]),
        is_clocked in any::<bool>(),
    ) {
        let trial = Trial::new(setting);
        let ends = [(0, trial.setting.nodes - 1)];
        let simulator = trial.simulator().loss(loss).radio(radio).interference(&ends);
        let simulator = if is_clocked { simulator.epochs_from_clock() } else { simulator };
        let outcome = trial.run(&simulator.drift(40.0, SLOW));
        prop_assert_eq!((outcome.degraded, outcome.missing), (0, 0));
    }
}
