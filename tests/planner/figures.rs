//! The figures that the planner works with, each against a computation of its own.
//!
//! A fault in one of them leaves a plan sound, and only makes it worse. So the laws rarely see it.

use approx::assert_relative_eq;
use graphquant::code::Predictive;
use graphquant::graph::Points;
use graphquant::ndarray::{Array1, Array2, Axis, aview1};
use graphquant::node::Link;
use graphquant::quantizer::{Dithered, Slot, Uniform};
use graphquant::scheme::Bounded;
use graphquant::{Bounds, Budget, Error, Graph, Laplacian, Plan, Planner, Quantizer, Response};

use crate::dense::{self, Maps};
use crate::normal;
use crate::parts::{Recorder, Roots};

const NODES: usize = 12;
const RADIUS: f64 = 4.0;

fn sensors() -> Graph {
    Points::random(NODES, 3).unwrap().nearest(3).unwrap()
}

fn heat(laplacian: &Laplacian) -> Planner<'_> {
    Planner::new(laplacian, Response::heat(5.0), Bounds::symmetric(RADIUS)).order(3)
}

/// The matrix by which the plan's polynomial misses its ideal filter.
fn miss(plan: &Plan) -> Array2<f64> {
    let units = Array2::eye(plan.node_count());
    plan.run_unquantized(&units).unwrap() - plan.run_ideal(&units).unwrap()
}

#[test]
fn a_budget_on_the_air_pays_for_headers_and_whole_bytes() {
    let laplacian = Laplacian::random_walk(&sensors());
    let link = Link::new(9, 30).unwrap();
    for frame in [1, 3, 16] {
        let planner = heat(&laplacian).link(link).readings_per_frame(frame);
        let packet = |bits: u8| 8 * (9 + 4 + (usize::from(bits) * frame).div_ceil(8));
        let least = (3 * NODES * packet(1)).div_ceil(frame) as u64;
        let refusal = planner.plan(Budget::Total(least - 1)).unwrap_err();
        assert!(
            matches!(refusal, Error::BudgetTooSmall { least: said, .. } if said == least),
            "{refusal}"
        );

        let budget = 3 * NODES * packet(11) / frame;
        let plan = planner.plan(Budget::Total(budget as u64)).unwrap();
        let spent = plan.bits().mapv(packet).sum() as f64 / frame as f64;
        // Rounding to bytes may leave up to one in each packet unused.
        let slack = (3 * NODES * 8) as f64 / frame as f64;
        assert!(
            (budget as f64 - slack..=budget as f64).contains(&spent),
            "{frame}: {spent} of {budget}"
        );
        let widest = planner.plan(Budget::PerMessage(32.0)).unwrap().bits().into_iter().max();
        assert_eq!(widest, Some((8 * (30 - 4) / frame).min(32) as u8));
    }
}

#[test]
fn without_a_link_a_budget_is_spent_to_the_last_affordable_bit() {
    let graph = sensors();
    let laplacian = Laplacian::random_walk(&graph);
    let planner = heat(&laplacian).readings_per_frame(3);
    let least = 3 * 2 * graph.edge_count() as u64;
    let refusal = planner.plan(Budget::Total(least - 1)).unwrap_err();
    assert!(
        matches!(refusal, Error::BudgetTooSmall { least: said, .. } if said == least),
        "{refusal}"
    );
    let plan = planner.plan(Budget::Total(5 * least + 7)).unwrap();
    assert!(plan.budget() - plan.spent_bits() < plan.costs().into_iter().max().unwrap().into());
    let fixed = planner.plan(Budget::Fixed(plan.bits())).unwrap();
    assert_eq!(fixed.budget(), plan.spent_bits());
}

/// The paper's KKT condition: one more bit for any message buys the same, for what it costs.
#[test]
fn under_a_code_each_message_of_a_round_errs_in_proportion_to_its_cost() {
    let laplacian = Laplacian::random_walk(&sensors());
    let samples = 0.1 * normal(NODES, 256, 0.95, 1);
    let plan = heat(&laplacian).samples(&samples).code(Predictive).plan(Budget::PerMessage(4.0));
    let plan = plan.unwrap();
    let (bits, ranges, gains, costs) = (plan.bits(), plan.ranges(), plan.gains(), plan.costs());
    for round in 0..plan.order() {
        let share = |node: usize| {
            let variance = Quantizer::<f64>::noise(&Dithered, round, bits[[round, node]]).variance;
            gains[[round, node]] * variance * ranges[[round, node]].powi(2) / f64::from(costs[node])
        };
        (1..NODES).for_each(|node| assert_relative_eq!(share(node), share(0), max_relative = 1e-6));
    }
}

#[test]
fn a_calibrated_error_is_that_of_a_run_on_the_samples() {
    let laplacian = Laplacian::random_walk(&sensors());
    for count in [4, 300] {
        let samples = normal(NODES, count, 0.5, 2);
        let planner = heat(&laplacian).samples(&samples).quantizer(Uniform);
        let plan = planner.plan(Budget::PerMessage(6.0)).unwrap();
        // This quantizer has no dither, so the two differ by round-off alone.
        let errors =
            plan.run_many(&samples).unwrap().values - plan.run_unquantized(&samples).unwrap();
        assert_relative_eq!(
            plan.prediction().mse(),
            errors.pow2().mean().unwrap(),
            max_relative = 1e-6
        );
    }
}

#[test]
fn an_allocator_is_told_the_variance_that_the_real_messages_have() {
    let laplacian = Laplacian::random_walk(&sensors());
    // Small readings are far from the widest gap, and each node has a size of its own.
    let sizes = Array2::from_shape_fn((NODES, 1), |(node, _)| 0.02 * (1 + node) as f64);
    let samples = normal(NODES, 400, 0.5, 3) * sizes;
    let recorder = Recorder::default();
    let planner = heat(&laplacian).scheme(Bounded).samples(&samples).quantizer(Roots);
    let plan = planner.allocator(&recorder).plan(Budget::PerMessage(10.0)).unwrap();

    let shares = plan.messages(&samples).unwrap() / plan.ranges().insert_axis(Axis(2));
    let problem = recorder.last_problem();
    for (round, curve) in problem.curves().enumerate() {
        let error = |(signal, &share): (u64, &f64)| {
            let slot = Slot::new(8, 1.0).at(5, 0, 0, signal);
            (Roots.decode(Roots.encode(share, &slot), &slot) - share).powi(2)
        };
        let squares = Vec::from_iter((0..).zip(shares.index_axis(Axis(0), round)).map(error));
        let squares = aview1(&squares);
        // The planner's mean is of at least a thousand, and so has the larger standard error.
        let allowed = 5.0 * squares.std(1.0) * (2.0 / 1000f64).sqrt();
        assert_relative_eq!(curve[8 - 1], squares.mean().unwrap(), epsilon = allowed);
    }
}

#[test]
fn the_typical_error_is_that_of_independent_uniform_readings() {
    let laplacian = Laplacian::random_walk(&sensors());
    let plan = heat(&laplacian).typical_signals().plan(Budget::PerMessage(8.0)).unwrap();
    let expected = miss(&plan).pow2().sum() / NODES as f64 * (2.0 * RADIUS).powi(2) / 12.0;
    let prediction = plan.prediction();
    assert_relative_eq!(
        prediction.typical_mse().unwrap() - prediction.mse(),
        expected,
        max_relative = 1e-6
    );
}

#[test]
fn the_worst_signal_s_error_is_exact_at_lone_nodes_and_else_within_the_spectral_bound() {
    let approximation = |plan: &Plan| plan.prediction().ideal_mse() - plan.prediction().mse();
    let lone = Laplacian::normalized(&Graph::from_edges(3, []).unwrap());
    let plan = heat(&lone).plan(Budget::PerMessage(8.0)).unwrap();
    assert_relative_eq!(
        approximation(&plan),
        (miss(&plan)[[0, 0]] * RADIUS).powi(2),
        max_relative = 1e-6
    );

    let symmetric = Laplacian::normalized(&sensors());
    let plan = heat(&symmetric).plan(Budget::PerMessage(8.0)).unwrap();
    let miss = miss(&plan);
    let error = |signs: u32| {
        let reading = |node: usize| if signs >> node & 1 == 1 { RADIUS } else { -RADIUS };
        miss.dot(&Array1::from_shape_fn(NODES, reading)).pow2().mean().unwrap()
    };
    let worst = (0..1 << NODES).map(error).fold(0.0, f64::max);
    // The distance is right to 0.2%.
    let spectral = (1.002 * plan.polynomial().distance(plan.ideal()) * RADIUS).powi(2);
    assert!((worst..=spectral).contains(&approximation(&plan)), "{worst} {plan:?} {spectral}");
}

#[test]
fn a_message_has_one_bit_exactly_if_it_is_too_late_to_reach_the_weighted_node() {
    let path = Graph::from_edges(7, (1..7).map(|node| (node - 1, node, 1.0))).unwrap();
    let laplacian = Laplacian::random_walk(&path);
    let planner = heat(&laplacian).node_weights([1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
    for ((round, node), &bits) in
        planner.plan(Budget::PerMessage(32.0)).unwrap().bits().indexed_iter()
    {
        assert_eq!(bits == 1, node > 3 - round, "round {round} at node {node}");
    }
}

/// Any plan of widths can also go through the code, which never lengthens a frame.
#[test]
fn a_code_is_no_worse_than_widths_where_steps_do_not_suit() {
    let laplacian = Laplacian::random_walk(&sensors());
    let error =
        |planner: Planner<'_>| crate::error(&planner.plan(Budget::PerMessage(3.0)).unwrap());
    // Readings that fill their bounds, and leave the code little to gain.
    let loud = (3.0 * normal(NODES, 256, 0.0, 4)).clamp(-RADIUS, RADIUS);
    let calm = normal(NODES, 256, 0.9, 5);
    for planner in [
        heat(&laplacian).samples(&loud),
        heat(&laplacian).samples(&calm).bit_limits(1..=3),
        heat(&laplacian).samples(&calm).quantizer(Roots),
    ] {
        let (coded, uncoded) = (error(planner.clone().code(Predictive)), error(planner));
        assert!(coded <= uncoded, "{coded} {uncoded}");
    }
}

/// Only some frames of so many are encoded. Neither the latest nor evenly spaced ones would do here.
#[test]
fn the_bits_spent_on_many_samples_are_near_their_mean_on_all() {
    const FRAME: usize = 32;
    const FRAMES: usize = 256;
    let laplacian = Laplacian::random_walk(&sensors());
    let size = |(_, time): (usize, usize)| {
        let is_loud = time / FRAME % 4 == 1 || time / FRAME < FRAMES / 4;
        if is_loud { 1.0 } else { 0.02 }
    };
    let sizes = Array2::from_shape_fn((1, FRAME * FRAMES), size);
    let samples = normal(NODES, FRAME * FRAMES, 0.9, 6) * sizes;
    let plan = heat(&laplacian).samples(&samples).code(Predictive).plan(Budget::PerMessage(4.0));
    let plan = plan.unwrap();
    let on_all = plan.measure_frames(&samples, FRAME).unwrap().payload_bits;
    assert_relative_eq!(plan.spent_bits() as f64, on_all, max_relative = 0.05);
}

/// The samples are run in `f64` while planning, and here in the nodes' own float.
#[test]
fn figures_from_the_samples_hold_for_a_run_in_f32() {
    let laplacian = Laplacian::<f32>::random_walk(&sensors());
    let samples = normal(NODES, 1024, 0.9, 7).mapv(|reading| reading as f32);
    let planner = Planner::new(&laplacian, Response::heat(5.0), Bounds::symmetric(RADIUS));
    let planner = planner.order(3).samples(&samples);

    let coded = planner.clone().code(Predictive).plan(Budget::PerMessage(4.0)).unwrap();
    let bits = coded.measure_frames(&samples, 32).unwrap().payload_bits;
    assert_relative_eq!(coded.spent_bits() as f64, bits, max_relative = 0.02);

    let plan = planner.quantizer(Uniform).plan(Budget::PerMessage(6.0)).unwrap();
    let errors = plan.run_many(&samples).unwrap().values - plan.run_unquantized(&samples).unwrap();
    let mse = errors.mapv(f64::from).pow2().mean().unwrap();
    assert_relative_eq!(plan.prediction().mse(), mse, max_relative = 0.02);
}

/// At this order and width, errors are covered by a rough bound and not carried row by row.
#[test]
fn ranges_of_very_wide_messages_cover_their_errors_and_little_more() {
    const ORDER: usize = 44;
    let laplacian = Laplacian::random_walk(&Points::random(100, 3).unwrap().nearest(6).unwrap());
    let planner = Planner::new(&laplacian, Response::heat(100.0), Bounds::symmetric(1.0));
    let plan = planner.plan(Budget::Fixed(Array2::from_elem((ORDER, 100), 32))).unwrap();
    let ranges = plan.ranges();
    let errors = &ranges * Quantizer::<f64>::noise(&Dithered, 0, 32).max_error;
    let sizes = Array1::from_iter([1.0; 100].into_iter().chain(errors));
    let maps = Maps::new(&dense::shift(&laplacian), plan.tables());
    for (map, ranges) in maps.messages.iter().zip(ranges.outer_iter()) {
        let spare = &ranges - map.abs().dot(&sizes);
        assert!(spare.iter().all(|spare| (0.0..3e-4).contains(spare)), "{spare}");
    }
}
