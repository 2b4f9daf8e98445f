//! Wrong epochs, bad readings and outages, alone and among all other faults.

use graphquant::protocol::{Radio, Schedule, Simulator};
use graphquant::{Graph, Plan};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::trial::{EPOCHS, SLOW, Setting, Trial, millis, near, radio_settings, seeded, settings};
use crate::variant::READINGS_PER_FRAME;
use crate::{path, plan_with, readings};

/// The square 0-1, 0-2, 1-3, 2-3, with node 4 hanging from node 0 if there are five.
fn square(nodes: usize) -> Plan {
    let edges = [(0, 1), (0, 2), (1, 3), (2, 3), (0, 4)].map(|(a, b)| (a, b, 1.0));
    let graph = Graph::from_edges(nodes, edges[..nodes].iter().copied()).unwrap();
    plan_with(&graph, |planner| planner.order(2))
}

/// In epoch 2, node 0's first frame reaches only node 1. It reboots and hears neither 1 nor 2, and
/// what it sends once it has given up on them reaches only node 2.
fn two_versions(plan: &Plan) -> Simulator<'_> {
    let after = |time| 2 * SLOW + millis(time);
    let simulator = Simulator::new(plan, 1).period(SLOW).restart(0, 2, 0, millis(30));
    let split = simulator.outage(0, 2, after(0)..after(15)).outage(0, 1, after(4000)..after(9000));
    split.outage(1, 0, after(0)..after(6000)).outage(2, 0, after(0)..after(6000))
}

#[test]
fn a_node_that_is_deaf_after_a_restart_marks_the_epoch_that_its_clock_names() {
    let plan = square(4);
    let outcome = two_versions(&plan).epochs_from_clock().run(&readings(&plan, 6)).unwrap();
    assert_eq!((outcome.wrong, outcome.missing), (0, 0));
    assert!(!outcome.is_exact[[3, 2]]);
    assert!(outcome.is_exact.column(4).iter().all(|&is_exact| is_exact));
}

/// The limit that `docs/protocol.md` states, and the way around it.
#[test]
fn without_a_clock_nodes_that_lose_their_memory_together_can_mix_two_versions() {
    let plan = square(5);
    let signals = readings(&plan, 6);
    let simulator = two_versions(&plan).restart(4, 2, 0, millis(30));
    let wrong = |simulator: &Simulator<'_>| -> usize {
        (0..10).map(|seed| simulator.clone().seed(seed).run(&signals).unwrap().wrong).sum()
    };
    assert!(wrong(&simulator) > 0);
    assert_eq!(wrong(&simulator.epochs_from_clock()), 0);
}

#[test]
fn a_clock_that_is_wrong_for_a_while_strands_nobody() {
    let plan = plan_with::<f64>(&path(4), |planner| planner.order(3));
    let signals = readings(&plan, 200);
    for period in [100, 10_000] {
        let mut simulator = Simulator::new(&plan, 1).period(millis(period)).epochs_from_clock();
        for epoch in 5..9 {
            simulator = simulator.wrong_epoch(1, epoch, 1_000_000 + epoch);
        }
        let outcome = simulator.run(&signals).unwrap();
        // The patience is 2,560 ms.
        let recovered = 12 + 2560 / period as usize;
        let is_whole = |epoch| outcome.is_exact.column(epoch).iter().all(|&is_exact| is_exact);
        assert!(outcome.wrong == 0 && (recovered..200).all(is_whole), "{}", outcome.is_exact);
    }
}

/// How far a wrong epoch is off.
fn errors() -> impl Strategy<Value = i64> {
    prop_oneof![-3..0_i64, 1..9_i64, Just(16), Just(1_000_000), Just(1 << 32), Just(i64::MAX)]
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn four_epochs_after_a_wrong_one_every_output_is_exact(
        setting in settings(),
        (node, epoch, error) in (any::<Index>(), 0..4_u64, errors()),
        loss in prop_oneof![Just(0.0), 0.0..0.2],
        has_radio in any::<bool>(),
    ) {
        let mut trial = Trial::new(Setting { period: SLOW, ..setting });
        let nodes = trial.setting.nodes;
        trial.signals = trial.setting.variant.smooth_signals(nodes, 14 * READINGS_PER_FRAME);
        let mut simulator = trial.simulator().loss(loss).epochs_from_clock();
        if has_radio && trial.setting.variant.is_compact {
            simulator = simulator.radio(Radio::NRF52840);
        }
        let claimed = epoch.saturating_add_signed(error);
        let outcome = trial.run(&simulator.wrong_epoch(node.index(nodes), epoch, claimed));
        for ((node, later), &is_exact) in outcome.is_exact.indexed_iter() {
            let may_suffer = (epoch..epoch + 4).contains(&(later as u64));
            prop_assert!(is_exact || may_suffer, "node {}, epoch {}", node, later);
        }
    }

    #[test]
    fn a_bad_reading_marks_just_the_outputs_that_it_can_reach(
        setting in radio_settings(),
        (row, signal) in (any::<Index>(), 0..EPOCHS * READINGS_PER_FRAME),
        value in select(vec![f32::NAN, f32::INFINITY, -999.0, 30.5]),
        has_slots in any::<bool>(),
    ) {
        let trial = Trial::new(setting);
        let row = row.index(trial.signals.nrows());
        let schedule = Schedule::new(&trial.plan, READINGS_PER_FRAME, Radio::CC2420, SLOW, &[])?;
        let simulator = trial.simulator().radio(Radio::CC2420).bad_reading(row, signal, value);
        let outcome = trial.run(&if has_slots { simulator.schedule(&schedule) } else { simulator });
        let reached = near(&trial.graph, row % trial.setting.nodes, trial.setting.order);
        for ((node, epoch), &is_exact) in outcome.is_exact.indexed_iter() {
            let is_reached = reached.contains(&node) && epoch == signal / READINGS_PER_FRAME;
            prop_assert_eq!(is_exact, !is_reached, "node {}, epoch {}", node, epoch);
        }
    }

    #[test]
    fn on_a_clock_an_output_is_exact_or_marked_under_all_faults_together(
        setting in radio_settings(),
        (loss, bursts) in (0.0..0.6, select(vec![1.0, 10.0])),
        (period, patience) in (select(vec![700, 5000]), select(vec![200, 1280])),
        (has_slots, drift) in (any::<bool>(), select(vec![0.0, 40.0, 3000.0])),
        outages in prop::collection::vec((any::<(Index, bool)>(), 0..8000_u64, 1..6000_u64), 0..8),
        crashes in prop::collection::vec(
            (any::<Index>(), 0..5_u64, 0..4_usize, select(vec![0, 30, 2000])),
            0..6,
        ),
        mistakes in prop::collection::vec((any::<Index>(), 0..5_u64, errors()), 0..3),
    ) {
        let trial = Trial::new(Setting { period: millis(period), ..setting });
        let nodes = trial.setting.nodes;
        let radio = Radio::NRF52840;
        let schedule = Schedule::new(&trial.plan, READINGS_PER_FRAME, radio, millis(period), &[])?;
        let schedule = schedule.copies(3);
        let simulator = trial.simulator().radio(radio).loss(loss).bursts(bursts).drift(drift, SLOW);
        let mut simulator = match has_slots {
            true => simulator.schedule(&schedule),
            false => simulator.epochs_from_clock().patience(millis(patience)),
        };
        let edges: Vec<_> = trial.graph.edges().collect();
        for ((edge, is_forward), start, length) in outages {
            let &(a, b, _) = edge.get(&edges);
            let (from, to) = if is_forward { (a, b) } else { (b, a) };
            simulator = simulator.outage(from, to, millis(start)..millis(start + length));
        }
        for (node, epoch, round, downtime) in crashes {
            simulator = simulator.restart(node.index(nodes), epoch, round, millis(downtime));
        }
        for (node, epoch, error) in mistakes {
            let claimed = epoch.saturating_add_signed(error);
            simulator = simulator.wrong_epoch(node.index(nodes), epoch, claimed);
        }
        trial.run(&simulator);
    }
}
