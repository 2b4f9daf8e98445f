//! State machines against the whole-network run.

use graphquant::ndarray::{Array2, Axis};
use graphquant::node::{FrameError, Link, Node, Receipt};
use graphquant::plan::Ranges;
use graphquant::quantizer::{Stochastic, Uniform};
use graphquant::run::RunOptions;
use graphquant::scheme::{Bounded, Shaped, Unbounded};
use graphquant::{Bounds, Budget, Error, Graph, Laplacian, Plan, Planner, Real, Response};
use proptest::prelude::*;
use proptest::sample::Index;

use crate::network::Network;
use crate::{bits, path, plan, plan_with, readings, scattered};

#[derive(Debug, Clone)]
struct Case {
    /// The low end and the width of each node's bounds.
    bounds: Vec<(f64, f64)>,
    edges: Vec<(Index, Index, f64)>,
    /// The Laplacian, the scheme and the quantizer.
    parts: (u8, u8, u8),
    order: usize,
    bits: f64,
    seed: u64,
    signals: usize,
    epoch: u64,
    /// Which event comes next, and whether a letter stays in the queue to come again.
    schedule: Vec<(Index, bool)>,
}

prop_compose! {
    fn cases()(
        bounds in prop::collection::vec((-5.0..5.0, prop_oneof![Just(0.0), 0.1..9.0, 0.1..9.0]), 1..12),
        edges in prop::collection::vec((any::<Index>(), any::<Index>(), 0.01..3.0), 0..25),
        parts in (0..3u8, 0..4u8, 0..4u8),
        (order, bits, seed) in (0..8usize, 1.0..16.0, any::<u64>()),
        signals in 1..23usize,
        epoch in prop_oneof![0..9u64, any::<u64>()],
        schedule in prop::collection::vec(any::<(Index, bool)>(), 0..600),
    ) -> Case {
        Case { bounds, edges, parts, order, bits, seed, signals, epoch, schedule }
    }
}

impl Case {
    fn plan<T: Real>(&self) -> Plan<T> {
        let nodes = self.bounds.len();
        let ends =
            self.edges.iter().map(|(a, b, weight)| ([a, b].map(|end| end.index(nodes)), *weight));
        let edges: std::collections::BTreeMap<_, _> =
            ends.map(|([a, b], weight)| ((a.min(b), a.max(b)), weight)).collect();
        let graph =
            Graph::from_edges(nodes, edges.into_iter().map(|((a, b), weight)| (a, b, weight)))
                .unwrap();
        let kinds = [Laplacian::normalized, Laplacian::random_walk, Laplacian::combinatorial];
        let (laplacian, filter) = (kinds[usize::from(self.parts.0)](&graph), Response::heat(4.0));
        let bounds: Vec<_> = self.bounds.iter().map(|&(low, width)| (low, low + width)).collect();
        let planner = Planner::new(&laplacian, &filter, Bounds::per_node(bounds));
        let planner = match self.parts.1 {
            0 => planner.scheme(Shaped),
            1 => planner.scheme(Bounded),
            2 => planner.scheme(Bounded).ranges(Ranges::Paper),
            _ => planner.scheme(Unbounded),
        };
        let (planner, budget) =
            (planner.order(self.order).seed(self.seed), Budget::PerMessage(self.bits));
        let dithered = planner.plan(budget.clone()).unwrap();
        match self.parts.2 {
            0 => dithered,
            1 => planner.quantizer(Stochastic).plan(budget).unwrap(),
            2 => planner.quantizer(Uniform).plan(budget).unwrap(),
            _ => planner.plan_trained(budget, &readings(&dithered, 3)).unwrap(),
        }
    }

    fn check<T: Real>(&self) {
        let plan = self.plan::<T>();
        let readings = readings(&plan, self.signals);
        let mut network = Network::new(&plan, self.signals);
        network.nodes.iter_mut().for_each(|node| node.skip_to(self.epoch).unwrap());
        let mut asleep: Vec<usize> = (0..plan.node_count()).collect();
        for &(choice, again) in &self.schedule {
            let events = network.queue.len() + asleep.len();
            match choice.index(events.max(1)).checked_sub(network.queue.len()) {
                _ if events == 0 => break,
                Some(sleeper) => network.start(asleep.swap_remove(sleeper), readings.view()),
                None if again => network.deliver(&network.queue[choice.index(events)].clone()),
                None => {
                    let letter = network.queue.swap_remove(choice.index(events));
                    network.deliver(&letter);
                }
            }
        }
        asleep.into_iter().for_each(|node| network.start(node, readings.view()));
        network.deliver_all(|_| false);

        let options = RunOptions::new().first_signal(self.epoch.wrapping_mul(self.signals as u64));
        assert_eq!(
            bits(&network.outputs()),
            bits(&plan.run_with(&readings, options).unwrap().values)
        );
        assert!(!network.degraded().contains(&true));
        assert_eq!(network.payload_bits as u64, plan.spent_bits() * self.signals as u64);
    }
}

proptest! {
    #![proptest_config(crate::trial::seeded())]

    #[test]
    fn any_delivery_order_gives_the_whole_network_run_in_f64(case in cases()) {
        case.check::<f64>();
    }

    #[test]
    fn any_delivery_order_gives_the_whole_network_run_in_f32(case in cases()) {
        case.check::<f32>();
    }
}

#[test]
fn each_new_reading_gets_fresh_dither() {
    let plan = plan::<f64>(&scattered(20, 1));
    let same = readings(&plan, 2);
    let repeated = Array2::from_shape_fn((20, 6), |(node, signal)| same[[node, signal % 2]]);
    let expected = plan.run_many(&repeated).unwrap().values;
    let mut network = Network::new(&plan, 2);
    let epochs = [0, 1, 2].map(|_| network.run(same.view()));
    for (epoch, outputs) in epochs.iter().enumerate() {
        assert_eq!(outputs, expected.select(Axis(1), &[2 * epoch, 2 * epoch + 1]));
    }
    assert_ne!(epochs[0], epochs[1]);
    for used in [0, 2] {
        assert!(matches!(network.nodes[0].skip_to(used), Err(Error::InvalidParameter { .. })));
    }
}

#[test]
fn bad_readings_are_refused_or_clamped() {
    let plan = plan::<f64>(&path(2));
    let mut node = Node::new(plan.node(1).unwrap(), 2).unwrap();
    assert!(matches!(node.start(&[20.0]), Err(Error::WrongLength { .. })));
    assert!(matches!(
        node.start(&[20.0, 31.0]),
        Err(Error::OutOfBounds { node: 1, signal: 1, .. })
    ));
    assert!(node.poll_frame().is_none());

    let mut clamping = node.clone().clamp(true);
    assert!(matches!(clamping.start(&[f64::NAN, 20.0]), Err(Error::InvalidReading { .. })));
    clamping.start(&[-4.0, 31.0]).unwrap();
    node.start(&[10.0, 30.0]).unwrap();
    assert_eq!(clamping.frame(0), node.frame(0));
    assert!(matches!(node.start(&[20.0, 20.0]), Err(Error::StillFiltering { round: 0, .. })));

    assert!(matches!(plan.node(2), Err(Error::NoSuchNode { .. })));
    for signals in [0, 65_536] {
        assert!(Node::new(plan.node(0).unwrap(), signals).is_err());
    }
}

#[test]
fn a_loss_degrades_exactly_the_outputs_that_it_reaches() {
    let plan = plan::<f64>(&path(9));
    let readings = readings(&plan, 1);
    let mut network = Network::new(&plan, 1);
    network.start_all(readings.view());
    network.deliver_all(|letter| (letter.from, letter.to, letter.round) == (3, 4, 1));
    assert_eq!(network.nodes[4].round(), Some(1));
    assert_eq!(network.nodes[4].missing().collect::<Vec<_>>(), [3]);

    network.nodes[4].give_up(3, 1).unwrap();
    network.post(4);
    network.deliver_all(|_| false);
    // Rounds 2 and 3 each carry it one hop.
    let reached: Vec<bool> = (0..9usize).map(|node| node.abs_diff(4) <= 2).collect();
    assert_eq!(network.degraded(), reached);
    let (outputs, expected) = (network.outputs(), plan.run_many(&readings).unwrap().values);
    assert_ne!(outputs[[4, 0]], expected[[4, 0]]);
    for node in (0..9).filter(|&node| !reached[node]) {
        assert_eq!(outputs[[node, 0]], expected[[node, 0]]);
    }

    let late = network.nodes[3].frame(1).unwrap().bytes().to_vec();
    assert_eq!(network.nodes[4].receive(&late), Ok(Receipt::Late));
    assert_eq!(network.outputs(), outputs);
    network.run(readings.view());
    assert!(!network.degraded().contains(&true));
}

#[test]
fn a_node_takes_its_own_message_in_place_of_a_lost_one() {
    // Without dither, two alike nodes with the same reading send the same messages.
    let (laplacian, filter) = (Laplacian::random_walk(&path(2)), Response::low_pass(3.0));
    let planner = Planner::new(&laplacian, &filter, Bounds::interval(10.0, 30.0));
    let plan: Plan =
        planner.quantizer(Uniform).plan(Budget::Fixed(Array2::from_elem((5, 2), 6))).unwrap();
    let mut alone = Node::new(plan.node(0).unwrap(), 1).unwrap();
    alone.start(&[27.0]).unwrap();
    for round in 0..5 {
        assert_eq!(alone.round(), Some(round));
        alone.give_up_round();
    }
    let output = alone.output().unwrap();
    assert_eq!(
        (output.values[0], output.degraded),
        (plan.run(&[27.0, 27.0]).unwrap().values[0], true)
    );
}

#[test]
fn giving_up_on_a_frame_that_has_come_changes_nothing() {
    let plan = plan_with::<f32>(&path(3), |planner| planner.order(1));
    let mut network = Network::new(&plan, 1);
    network.start_all(readings(&plan, 1).view());
    network.deliver_all(|letter| letter.from == 2);
    network.nodes[1].give_up(0, 0).unwrap();
    assert_eq!(network.nodes[1].missing().collect::<Vec<_>>(), [2]);
    let held_back = network.nodes[2].frame(0).unwrap().bytes().to_vec();
    network.nodes[1].receive(&held_back).unwrap();
    assert_eq!(network.degraded(), [false; 3]);
}

#[test]
fn a_node_allocates_only_when_it_is_made() {
    let plan = plan::<f32>(&path(2));
    let slice = plan.node(0).unwrap();
    let mut made = None;
    assert!(allocation_counter::measure(|| made = Node::new(slice, 3).ok()).count_total > 0);
    let (mut node, mut peer) = (made.unwrap(), Node::new(plan.node(1).unwrap(), 3).unwrap());

    let running = allocation_counter::measure(|| {
        for epoch in [0, 1, 5] {
            for each in [&mut node, &mut peer] {
                each.skip_to(epoch).unwrap();
                assert!(each.start(&[f32::NAN; 3]).is_err());
                each.start(&[10.0, 17.5, 30.0]).unwrap();
            }
            while let Some(frame) = peer.poll_frame() {
                assert!(node.receive(&frame.bytes()[1..]).is_err());
                node.receive(frame.bytes()).unwrap();
                assert_eq!(node.receive(frame.bytes()), Ok(Receipt::Duplicate));
                peer.give_up_round();
            }
            assert!(node.missing().next().is_none() && node.output().is_some());
        }
    });
    assert_eq!(running.count_total, 0);
}

#[test]
fn a_restart_within_an_epoch_marks_every_output_that_it_spoils() {
    let plan = plan::<f64>(&path(12));
    let (before, mut after) = (Array2::from_elem((12, 1), 10.0), Array2::from_elem((12, 1), 10.0));
    after[[3, 0]] = 30.0;
    let mut network = Network::new(&plan, 1);
    network.start_all(before.view());
    // Node 3's first frame arrives, but it hears nothing before it restarts with another reading.
    let (for_it, for_others) = network.queue.drain(..).partition(|letter| letter.to == 3);
    network.queue = for_others;
    let mut held_back: Vec<_> = for_it;
    while let Some(letter) = network.queue.pop() {
        if letter.to == 3 { held_back.push(letter) } else { network.deliver(&letter) }
    }
    network.nodes[3] = Node::new(plan.node(3).unwrap(), 1).unwrap();
    network.start(3, after.view());
    for letter in std::mem::replace(&mut network.queue, held_back) {
        let refusal = network.nodes[letter.to].receive(&letter.bytes);
        assert!(matches!(refusal, Err(FrameError::Conflict { sender: 3, round: 0, .. })));
        network.post(letter.to);
    }
    network.deliver_all(|_| false);

    let (outputs, expected) = (network.outputs(), plan.run_many(&before).unwrap().values);
    assert!((outputs[[3, 0]] - expected[[3, 0]]).abs() > plan.largest_error_bound().unwrap());
    for (node, degraded) in network.degraded().into_iter().enumerate() {
        assert_eq!(degraded, node.abs_diff(3) <= plan.order(), "node {node}");
        assert!(degraded || outputs[[node, 0]] == expected[[node, 0]]);
    }
}

#[test]
fn epochs_that_share_their_low_bits_are_told_apart() {
    let full = plan::<f64>(&path(2));
    let compact = plan_with::<f64>(&path(2), |planner| planner.link(Link::IEEE_802_15_4));
    let far = 1 << 32;
    for plan in [full, compact] {
        let in_epoch = |node: usize, epoch: u64| {
            let mut node = Node::new(plan.node(node).unwrap(), 1).unwrap();
            node.skip_to(epoch).unwrap();
            node.start(&[20.0]).unwrap();
            node
        };
        for ours in [5, far + 5, 2 * far + 5] {
            for theirs in [5, 21, far + 5, 2 * far + 5] {
                let sender = in_epoch(1, theirs);
                let receipt = in_epoch(0, ours).receive_from(1, sender.frame(0).unwrap().bytes());
                assert_eq!(receipt.is_ok(), ours == theirs, "{ours} and {theirs}");
            }
        }
    }
}
