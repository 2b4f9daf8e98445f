//! The protocol's promises, on the simulator.

use std::time::Duration;

use graphquant::ndarray::Axis;
use graphquant::protocol::{Radio, Simulator};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::trial::{EPOCHS, SLOW, Trial, millis, near, seeded, settings};
use crate::variant::{READINGS_PER_FRAME, Variant};
use crate::{path, plan, readings, scattered};

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn under_any_faults_an_output_is_exact_or_marked(
        setting in settings(),
        (loss, bursts) in (0.0..0.7, select(vec![1.0, 3.0, 30.0])),
        patience in select(vec![80, 200, 1280]),
        deaf in prop::collection::vec(any::<(Index, bool)>(), 0..3),
        crashes in prop::collection::vec(
            (any::<Index>(), 0..5u64, 0..4usize, select(vec![Some(0), Some(30), Some(2000), None])),
            0..6,
        ),
    ) {
        let trial = Trial::new(setting);
        let mut simulator = trial.simulator().loss(loss).bursts(bursts).patience(millis(patience));
        let edges: Vec<_> = trial.graph.edges().collect();
        for (edge, is_forward) in deaf {
            let &(a, b, _) = edge.get(&edges);
            let (from, to) = if is_forward { (a, b) } else { (b, a) };
            simulator = simulator.link_loss(from, to, 1.0);
        }
        for (node, epoch, round, downtime) in crashes {
            let node = node.index(trial.setting.nodes);
            simulator = match downtime {
                Some(downtime) => simulator.restart(node, epoch, round, millis(downtime)),
                None => simulator.death(node, epoch, round),
            };
        }
        trial.run(&simulator);
    }

    #[test]
    fn loss_alone_leaves_every_output_exact(
        setting in settings(),
        loss in prop_oneof![0.0..0.3, Just(0.3)],
    ) {
        let trial = Trial::new(setting);
        let outcome = trial.run(&trial.simulator().loss(loss));
        prop_assert_eq!((outcome.degraded, outcome.missing), (0, 0));
    }

    #[test]
    fn two_epochs_after_a_restart_every_output_is_exact(
        setting in settings(),
        (node, epoch, round) in (any::<Index>(), 0..4u64, any::<Index>()),
        (loss, downtime) in (0.0..0.3, 0..500u64),
    ) {
        let trial = Trial::new(setting);
        let (node, round) = (node.index(trial.setting.nodes), round.index(trial.setting.order));
        let simulator = trial.simulator().loss(loss).restart(node, epoch, round, millis(downtime));
        let outcome = trial.run(&simulator);
        // In epoch 0, neighbours that are still joining take themselves for restarted too.
        let recovered = epoch.max(1) as usize + 2;
        for ((node, later), &is_exact) in outcome.is_exact.indexed_iter() {
            prop_assert!(is_exact || later < recovered, "node {}, epoch {}", node, later);
        }
    }

    #[test]
    fn a_death_spoils_only_nearby_outputs_and_delays_only_once(
        setting in settings(),
        (node, epoch, round) in (any::<Index>(), 0..4usize, any::<Index>()),
        loss in 0.0..0.3,
    ) {
        let trial = Trial::new(setting);
        let (dead, order) = (node.index(trial.setting.nodes), trial.setting.order);
        let simulator = trial.simulator().loss(loss).death(dead, epoch as u64, round.index(order));
        let outcome = trial.run(&simulator);
        for ((node, later), &is_exact) in outcome.is_exact.indexed_iter() {
            // A neighbour that is still joining when it dies marks its own first readings.
            let is_opening = epoch == 0 && later <= usize::from(order == 1);
            let near = near(&trial.graph, dead, order + usize::from(is_opening));
            prop_assert!(is_exact || near.contains(&node), "node {}, epoch {}", node, later);
            let is_given = !outcome.values[[node, later * READINGS_PER_FRAME]].is_nan();
            prop_assert!(is_given || node == dead, "node {}, epoch {}", node, later);
        }
        // The last epochs add no more to the sum of the waits than their frames take.
        let calm = simulator.loss(0.0).period(SLOW);
        let waits = |epochs: usize| {
            let signals = trial.signals.slice_axis(Axis(1), (..epochs * READINGS_PER_FRAME).into());
            let outcome = calm.run(&signals).unwrap();
            outcome.mean_latency * (outcome.is_exact.len() - outcome.missing) as u32
        };
        let frames = (2 * trial.setting.nodes * order) as u64;
        prop_assert!(waits(EPOCHS) <= waits(EPOCHS - 2) + millis(10 * frames));
    }
}

#[test]
fn epochs_run_back_to_back_on_nothing_but_their_frames() {
    let plan = plan::<f64>(&scattered(20, 1));
    let signals = readings(&plan, 40);
    let outcome = Simulator::new(&plan, 2).run(&signals).unwrap();
    assert_eq!(outcome.values, plan.run_many(&signals).unwrap().values);
    assert_eq!((outcome.degraded, outcome.transmissions_per_frame), (0, 1.0));
    assert_eq!(outcome.bytes_per_epoch, plan.measure_frames(&signals, 2).unwrap().bytes_per_epoch);
    // A frame takes 2 to 10 ms.
    assert!((millis(2 * 4)..millis(10 * 4)).contains(&outcome.mean_latency));
}

#[test]
fn a_node_that_returns_after_many_epochs_finds_the_current_one() {
    for variant in &Variant::all()[..2] {
        let plan = variant.plan::<f64>(&path(5), 3);
        let simulator = Simulator::new(&plan, 1).period(millis(2000)).loss(0.1);
        let outcome = simulator.restart(2, 1, 1, millis(81_000)).run(&readings(&plan, 50)).unwrap();
        for (epoch, column) in outcome.is_exact.columns().into_iter().enumerate() {
            let is_exact = column.iter().all(|&is_exact| is_exact);
            assert!(epoch == 42 || is_exact != (1..42).contains(&epoch), "epoch {epoch}");
        }
    }
}

#[test]
fn the_simulator_is_seeded_and_refuses_bad_settings() {
    let plan = plan::<f64>(&path(3));
    let (signals, simulator) = (readings(&plan, 12), Simulator::new(&plan, 2).loss(0.2));
    let run = |seed| simulator.clone().seed(seed).run(&signals).unwrap();
    assert_eq!(run(1), run(1));
    assert_ne!(run(1).mean_latency, run(2).mean_latency);
    let base = || simulator.clone();
    for bad in [
        base().loss(1.1),
        base().duplicates(f64::NAN),
        base().bursts(0.5),
        base().link_loss(0, 2, 0.1),
        base().delay(millis(2), millis(1)),
        base().delay(millis(2), Duration::MAX),
        base().patience(Duration::MAX),
        base().death(3, 0, 0),
        base().death(2, 6, 0),
        base().round_trip(Duration::ZERO),
        base().outage(0, 2, millis(0)..millis(1)),
        base().outage(0, 1, millis(2)..millis(1)),
        base().drift(f64::NAN, SLOW),
        base().drift(40.0, Duration::ZERO),
        base().epochs_from_clock(),
        base().period(SLOW).wrong_epoch(0, 1, 99),
        base().period(SLOW).epochs_from_clock().wrong_epoch(0, 6, 99),
        base().bad_reading(0, 0, 20.0),
        base().bad_reading(3, 0, f64::NAN),
        base().bad_reading(0, 12, f64::NAN),
        base().interference(&[(0, 2)]),
        base().radio(Radio::NRF52840),
        Simulator::new(&plan, 0),
        Simulator::new(&plan, 5),
    ] {
        assert!(bad.run(&signals).is_err(), "{bad:?}");
    }
    assert_eq!(base().loss(1.0).run(&signals).unwrap().degraded, 3 * 6);
}
