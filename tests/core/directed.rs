//! Operators with one-way links.

use std::collections::HashMap;
use std::io::Cursor;
use std::time::Duration;

use graphquant::code::Predictive;
use graphquant::filter::Powers;
use graphquant::ndarray::{Array2, Axis, array};
use graphquant::node::{Link, Node, NodePlan, Receipt};
use graphquant::operator::{Matrix, estimate_interval};
use graphquant::plan::{Caveat, Cost};
use graphquant::protocol::Endpoint;
use graphquant::protocol::Simulator;
use graphquant::sprs::CsMat;
use graphquant::verify::{self, Settings};
use graphquant::{Bounds, Budget, Plan, Planner, Response};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::dense::{self, Maps};
use crate::{assert_close, readings};

const POWERS: [f64; 4] = [0.4, 0.3, -0.2, 0.1];

/// `Σ α[k]·W^k`.
fn dense_filter(matrix: &Array2<f64>) -> Array2<f64> {
    let one = Array2::<f64>::eye(matrix.nrows());
    POWERS.iter().rev().fold(&one * 0.0, |higher, &own| matrix.dot(&higher) + &one * own)
}

/// For each node, how many others use its messages.
fn users(matrix: &Array2<f64>) -> Vec<u64> {
    let used =
        Array2::from_shape_fn(matrix.dim(), |(m, n)| u64::from(m != n && matrix[[m, n]] != 0.0));
    used.sum_axis(Axis(0)).to_vec()
}

/// Two epochs of one reading. A frame reaches those who use it, and in the second epoch the other neighbours too.
fn on_nodes(plan: &Plan, matrix: &Array2<f64>, signals: &Array2<f64>) -> Array2<f64> {
    let stored =
        |node| NodePlan::from_bytes(&plan.node(node).unwrap().to_bytes().unwrap()).unwrap();
    let mut nodes =
        Vec::from_iter((0..plan.node_count()).map(|node| Node::new(stored(node), 1).unwrap()));
    let mut outputs = Array2::zeros((nodes.len(), 2));
    for epoch in 0..2 {
        nodes
            .iter_mut()
            .zip(signals.column(epoch))
            .for_each(|(node, &own)| node.start(&[own]).unwrap());
        for from in (0..nodes.len()).cycle().take(nodes.len() * plan.order()) {
            while let Some(frame) = nodes[from].poll_frame().map(|frame| frame.bytes().to_vec()) {
                for to in Vec::from_iter(nodes[from].plan().neighbours()) {
                    let is_used = matrix[[to, from]] != 0.0;
                    if is_used || epoch == 1 {
                        let receipt = nodes[to].receive_from(from, &frame).unwrap();
                        assert_eq!(
                            receipt,
                            if is_used { Receipt::Accepted } else { Receipt::Late }
                        );
                    }
                }
            }
        }
        for (index, node) in nodes.iter().enumerate() {
            assert!(!node.output().unwrap().degraded);
            outputs[[index, epoch]] = node.output().unwrap().values[0];
        }
    }
    outputs
}

#[test]
fn plans_agree_with_dense_matrices_and_run_on_nodes_that_hear_one_way() {
    for seed in 0..48 {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let nodes = random.random_range(2..12);
        let has_cycles = random.random_bool(0.7);
        let mut matrix = Array2::from_shape_fn((nodes, nodes), |(m, n)| {
            let is_link = (has_cycles || m >= n) && random.random_bool(0.3);
            if is_link { random.random_range(-0.5..1.0) } else { 0.0 }
        });
        (matrix[[1, 0]], matrix[[0, 1]]) = (0.8, 0.0);
        let operator = Matrix::from_dense(&matrix).unwrap();
        verify::operator(&operator, Settings::new()).assert_all_checked();

        let (samples, signals) =
            (readings::<f64>(nodes, 64, seed), readings::<f64>(nodes, 8, seed + 100));
        let planner = Planner::new(&operator, Powers::new(POWERS).unwrap(), Bounds::symmetric(1.0));
        let planner = planner.readings_per_frame(1);
        let (planner, most_hearers) = match seed % 6 {
            0 => (planner.link(Link::IEEE_802_15_4), 1),
            1 => (planner.cost(Cost::Broadcast), 1),
            2 => (planner.samples(&samples).code(Predictive), u64::MAX),
            3 => (
                planner.node_weights(Vec::from_iter((0..nodes).map(|node| f64::from(node == 1)))),
                u64::MAX,
            ),
            _ => (planner, u64::MAX),
        };
        let has_target = random.random_bool(0.5);
        let budget = if has_target { Budget::TargetMse(1e-5) } else { Budget::PerMessage(6.0) };
        let budget = if seed % 6 == 2 { Budget::TargetMse(1e-5) } else { budget };
        let mut file = Vec::new();
        planner.plan(budget).unwrap().save(&mut file).unwrap();
        let plan: Plan = Plan::load(Cursor::new(file)).unwrap();
        assert!(plan.prediction().caveats().contains(&Caveat::OneWayLinks));

        let expected = dense_filter(&matrix).dot(&signals);
        assert_close(&plan.run_ideal(&signals).unwrap(), &expected, 1e-10);
        let values = plan.run_many(&signals).unwrap().values;
        assert_eq!(
            on_nodes(&plan, &matrix, &signals),
            values.select(Axis(1), &[0, 1]),
            "seed {seed}"
        );
        verify::plan(&plan, Settings::new().trials(2000)).assert_passed();
        if [0, 2].contains(&(seed % 6)) {
            continue;
        }
        let users = users(&matrix);
        let bits = plan.bits();
        let costs = bits
            .indexed_iter()
            .map(|((_, node), &bits)| u64::from(bits) * users[node].min(most_hearers));
        assert_eq!(plan.spent_bits(), costs.sum::<u64>(), "seed {seed}");
        if seed % 6 == 3 {
            continue;
        }
        let maps = Maps::new(&dense::shift(&operator), plan.tables());
        for ((round, node), &gain) in plan.gains().indexed_iter().filter(|own| bits[own.0] > 0) {
            let dense = Maps::part(&maps.output, round + 1).column(node).pow2().sum();
            approx::assert_relative_eq!(gain, dense, max_relative = 1e-7, epsilon = 1e-18);
        }
    }
}

#[test]
fn a_cut_polynomial_states_its_true_worst_error() {
    // A cycle's eigenvalues lie on the unit circle, far from the interval.
    let cycle = Array2::from_shape_fn((5, 5), |(m, n)| f64::from(n == (m + 1) % 5));
    let operator = Matrix::from_dense(&cycle).unwrap();
    let planner = Planner::new(&operator, Powers::new(POWERS).unwrap(), Bounds::symmetric(1.0));
    let plan: Plan = planner.order(2).plan(Budget::PerMessage(8.0)).unwrap();
    let misses =
        dense_filter(&cycle) - dense::polynomial(&dense::shift(&operator), plan.polynomial());
    let by_rows = misses.abs().sum_axis(Axis(1)).pow2().mean().unwrap();
    approx::assert_relative_eq!(
        plan.prediction().ideal_mse() - plan.prediction().mse(),
        by_rows,
        max_relative = 1e-6
    );
}

#[test]
fn what_needs_a_real_spectrum_or_two_way_links_is_refused() {
    let operator = Matrix::from_dense(&array![[0.0, 1.0], [0.0, 0.0]]).unwrap();
    let samples = readings::<f64>(2, 64, 0);
    let (bounds, budget) = (Bounds::symmetric(1.0), Budget::PerMessage(4.0));
    let planner = Planner::new(&operator, Powers::new(POWERS).unwrap(), bounds.clone());
    let plan: Plan = planner.plan(budget.clone()).unwrap();
    let endpoint = |plan: &Plan| {
        Endpoint::new(Node::new(plan.node(1).unwrap(), 1).unwrap(), Duration::from_millis(9))
    };
    let refusals = [
        Planner::new(&operator, Response::heat(1.0), bounds.clone())
            .plan(budget.clone())
            .unwrap_err(),
        planner.clone().fit_polynomial(true).plan(budget.clone()).unwrap_err(),
        estimate_interval(&operator).unwrap_err(),
        planner.clone().samples(&samples).stream(Budget::TargetMse(1e-3)).unwrap_err(),
        endpoint(&plan).unwrap_err(),
        Simulator::new(&plan, 1).run(&samples).unwrap_err(),
    ];
    for refusal in refusals {
        assert!(refusal.to_string().contains("one-way"), "{refusal}");
    }

    // A stored zero is a link, so this pair hears both ways.
    let stored = CsMat::new((2, 2), vec![0, 1, 2], vec![1, 0], vec![1.0, 0.0]);
    let stored = Matrix::from_sparse(stored.view()).unwrap();
    let both_ways: Plan =
        Planner::new(&stored, Powers::new(POWERS).unwrap(), bounds).plan(budget).unwrap();
    assert_eq!((plan.budget(), both_ways.budget()), (3 * 4, 2 * 3 * 4));
    endpoint(&both_ways).unwrap();
}

#[test]
#[ignore = "needs ../shared"]
fn the_directed_roads_pay_for_the_links_that_they_use() {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/../shared/data/metr_la/edges_directed.csv");
    let text = std::fs::read_to_string(file).unwrap();
    let (mut numbers, mut weights) = (HashMap::new(), Array2::<f64>::zeros((207, 207)));
    for line in text.lines().skip(1) {
        let fields = Vec::from_iter(line.split(','));
        let ends = [fields[0], fields[1]].map(|id| {
            let next = numbers.len();
            *numbers.entry(id).or_insert(next)
        });
        weights[ends] = fields[2].trim().parse().unwrap();
    }
    let walk = &weights / &weights.sum_axis(Axis(1)).insert_axis(Axis(1));
    let operator = Matrix::from_dense(&walk).unwrap();
    let planner = Planner::new(&operator, Powers::new(POWERS).unwrap(), Bounds::symmetric(1.0));
    let plan: Plan = planner.plan(Budget::PerMessage(4.0)).unwrap();
    assert_eq!((plan.budget(), 2 * plan.edge_count()), (3 * 4 * 1515, 2626));
    let signals = readings::<f64>(207, 4, 0);
    assert_close(&plan.run_ideal(&signals).unwrap(), &dense_filter(&walk).dot(&signals), 1e-12);
    verify::plan(&plan, Settings::new()).assert_all_checked();
}
