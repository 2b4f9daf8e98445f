//! Weights on outputs.

use std::io::Cursor;

use graphquant::code::Predictive;
use graphquant::io::TextFile;
use graphquant::ndarray::{Array1, Array2, Axis, s};
use graphquant::plan::Caveat;
use graphquant::quantizer::{Accuracy, Uniform};
use graphquant::verify::{self, Settings};
use graphquant::{Bounds, Budget, Graph, Laplacian, Plan, Planner, Response};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::dense::{self, Maps};
use crate::{path, readings, sensors, smooth_readings};

/// One for some nodes, and 0 for the rest.
fn only(chosen: &[usize], nodes: usize) -> Vec<f64> {
    (0..nodes).map(|node| f64::from(chosen.contains(&node))).collect()
}

fn weighted_mean(squares: &Array2<f64>, weights: &[f64]) -> f64 {
    squares.mean_axis(Axis(1)).unwrap().dot(&Array1::from(weights.to_vec()))
        / weights.iter().sum::<f64>()
}

#[test]
fn gains_and_predictions_are_the_dense_models_weighted_means() {
    for seed in 0..24 {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let nodes = random.random_range(2..12);
        let laplacian = Laplacian::random_walk(&Graph::erdos_renyi(nodes, 0.25, seed).unwrap());
        let mut draw = |count: usize| {
            let weights =
                (0..count).map(|index| f64::from(random.random_range(0..3) + u8::from(index == 0)));
            Vec::from_iter(weights.map(|weight| weight.powi(3)))
        };
        let (of_nodes, of_filters) = (draw(nodes), draw(1 + seed as usize % 3));
        let weights = Vec::from_iter(
            of_filters.iter().flat_map(|own| of_nodes.iter().map(move |node| own * node)),
        );
        let filters = (0..of_filters.len()).map(|index| Response::heat(1.0 + 3.0 * index as f64));
        let planner = Planner::analysis(&laplacian, filters, Bounds::symmetric(1.0));
        let planner = planner.node_weights(of_nodes.clone()).filter_weights(of_filters.clone());
        let budget = [Budget::PerMessage(5.0), Budget::TargetMse(1e-5)][seed as usize % 2].clone();
        let planner = if seed % 2 == 0 { planner.order(3) } else { planner };
        let plan: Plan = planner.plan(budget).unwrap();
        assert!(seed % 2 == 0 || plan.prediction().ideal_mse() <= 1e-5);

        let shift = dense::shift(&laplacian);
        let scale = weights.len() as f64 / weights.iter().sum::<f64>();
        let mut gains = Array2::<f64>::zeros((plan.order(), nodes));
        let mut misses = Array2::zeros((0, nodes));
        for (output, weights) in weights.chunks(nodes).enumerate() {
            let maps = Maps::new(&shift, &plan.tables().of_output(output));
            for (round, mut gains) in gains.outer_iter_mut().enumerate() {
                gains.scaled_add(
                    scale,
                    &Array1::from(weights.to_vec())
                        .dot(&Maps::part(&maps.output, round + 1).pow2()),
                );
            }
            let ideal = dense::polynomial(&shift, &plan.ideals()[output]);
            misses.append(Axis(0), (ideal - Maps::part(&maps.output, 0)).view()).unwrap();
        }
        for (place, &gain) in plan.gains().indexed_iter().filter(|own| plan.bits()[own.0] > 0) {
            approx::assert_relative_eq!(gain, gains[place], max_relative = 1e-7, epsilon = 1e-18);
        }
        // The worst signal is a corner of the bounds, and no output errs by more than its row's sum.
        let corners = Array2::from_shape_fn((nodes, 1 << nodes), |(node, corner)| {
            [-1.0, 1.0][corner >> node & 1]
        });
        let errors = misses.dot(&corners).pow2();
        let worst = errors
            .columns()
            .into_iter()
            .map(|own| weighted_mean(&own.to_owned().insert_axis(Axis(1)), &weights));
        let by_rows =
            weighted_mean(&misses.abs().sum_axis(Axis(1)).pow2().insert_axis(Axis(1)), &weights);
        let stated = plan.prediction().ideal_mse() - plan.prediction().mse();
        let allowed =
            worst.fold(0.0, f64::max) * (1.0 - 1e-6) - 1e-20..by_rows * (1.0 + 1e-6) + 1e-20;
        assert!(allowed.contains(&stated), "seed {seed}: {stated} is not within {allowed:?}");

        let mut file = Vec::new();
        plan.save(&mut file).unwrap();
        let loaded: Plan = Plan::load(Cursor::new(file)).unwrap();
        assert_eq!(loaded.prediction(), plan.prediction());
        verify::plan(&loaded, Settings::new().trials(2000)).assert_all_checked();
    }
}

#[test]
fn messages_that_reach_no_weighted_output_have_one_bit() {
    let laplacian = Laplacian::random_walk(&path(12));
    let samples = smooth_readings(&path(12), 256, 0);
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::symmetric(1.0));
    let planner = planner.node_weights(only(&[2], 12)).order(4);
    for planner in [planner.clone(), planner.samples(&samples).code(Predictive)] {
        let plan: Plan = planner.plan(Budget::PerMessage(3.0)).unwrap();
        for ((round, node), &bits) in plan.bits().indexed_iter() {
            assert!(bits == 1 || node.abs_diff(2) + round <= 4, "{}", plan.bits());
        }
    }
}

#[test]
fn weights_of_zero_do_no_harm_at_high_orders() {
    fn check<T: graphquant::Real>(order: usize, budget: Budget, is_coded: bool) {
        let graph = path(60);
        let laplacian = Laplacian::<T>::random_walk(&graph);
        let samples = smooth_readings(&graph, 128, 0).mapv(|own| T::from(own).unwrap());
        let planner =
            Planner::new(&laplacian, Response::heat(100.0), Bounds::symmetric(1.0)).order(order);
        let planner = if is_coded { planner.samples(&samples).code(Predictive) } else { planner };
        let even = planner.plan(budget.clone()).unwrap();
        let plan = planner.node_weights(only(&[0], 60)).plan(budget.clone()).unwrap();
        let error = |plan: &Plan<T>| {
            let misses =
                plan.run_many(&samples).unwrap().values - plan.run_unquantized(&samples).unwrap();
            misses.row(0).mapv(|miss| miss.into()).pow2().mean().unwrap()
        };
        match budget {
            // The mean of 128 squares has a standard error of 12%. A code leaves no bits to save here.
            Budget::TargetMse(target) => {
                assert!(
                    error(&plan) < 1.5 * target
                        && (is_coded || plan.spent_bits() < even.spent_bits())
                )
            }
            _ => assert!(error(&plan) < error(&even)),
        }
    }
    check::<f64>(20, Budget::PerMessage(6.0), false);
    check::<f32>(20, Budget::PerMessage(4.0), false);
    check::<f64>(40, Budget::PerMessage(6.0), false);
    check::<f64>(60, Budget::PerMessage(4.0), false);
    check::<f32>(60, Budget::TargetMse(1e-4), false);
    check::<f32>(40, Budget::TargetMse(1e-6), true);
}

#[test]
fn a_weighted_target_is_met_on_later_signals_with_fewer_bits() {
    let graph = sensors(1);
    let laplacian = Laplacian::random_walk(&graph);
    let (samples, later) = (smooth_readings(&graph, 512, 1), smooth_readings(&graph, 1024, 2));
    let weights = only(&[3, 30], 50);
    let plain =
        Planner::new(&laplacian, Response::low_pass(3.0), Bounds::symmetric(1.0)).samples(&samples);
    for planner in [plain.clone(), plain.clone().code(Predictive), plain.clone().quantizer(Uniform)]
    {
        let even: Plan = planner.plan(Budget::TargetMse(1e-5)).unwrap();
        let plan = planner.node_weights(weights.clone()).plan(Budget::TargetMse(1e-5)).unwrap();
        let squares =
            (plan.run_many(&later).unwrap().values - plan.run_ideal(&later).unwrap()).pow2();
        let measured = weighted_mean(&squares, &weights);
        assert!((0.5e-5..1.3e-5).contains(&measured), "{measured}: {plan:?}");
        assert!((plan.spent_bits() as f64) < 0.7 * even.spent_bits() as f64, "{plan:?}\n{even:?}");
        verify::plan_on(&plan, &later, Settings::new().tolerance(1.3)).assert_passed();
    }

    // Two nodes' slow errors say little per sample. These many give a standard error of some 6%.
    let (samples, later) = (smooth_readings(&graph, 4096, 1), smooth_readings(&graph, 4096, 2));
    let plain = plain.samples(&samples);
    let stream = plain.node_weights(weights.clone()).stream(Budget::TargetMse(1e-4)).unwrap();
    let squares = (stream.run_many(&later).unwrap().values
        - stream.messages().run_ideal(&later).unwrap())
    .pow2();
    assert!(weighted_mean(&squares.slice(s![.., 16..]).to_owned(), &weights) < 1.3e-4);
    verify::stream_on(&stream, &later, None, Settings::new().tolerance(1.3)).assert_all_checked();
}

#[test]
fn probed_gains_have_the_weights_too() {
    let nodes = 42_000;
    let laplacian = Laplacian::random_walk(&Graph::preferential_attachment(nodes, 3, 1).unwrap());
    let weights = Vec::from_iter((0..nodes).map(|node| if node < 300 { 100.0 } else { 0.01 }));
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::symmetric(1.0));
    let plan: Plan = planner.node_weights(weights.clone()).plan(Budget::PerMessage(6.0)).unwrap();
    assert_eq!(plan.prediction().accuracy(), Accuracy::Approximate);
    let signals = readings(nodes, 64, 1);
    let squares =
        (plan.run_many(&signals).unwrap().values - plan.run_unquantized(&signals).unwrap()).pow2();
    // The probes and the run each have some 20,000 squares that count, and a standard error near 2%.
    approx::assert_relative_eq!(
        weighted_mean(&squares, &weights),
        plan.prediction().mse(),
        max_relative = 0.12
    );
}

#[test]
fn even_weights_change_nothing_and_bad_ones_are_refused() {
    let laplacian = Laplacian::<f64>::random_walk(&path(3));
    let planner = || Planner::new(&laplacian, Response::low_pass(3.0), Bounds::symmetric(1.0));
    let plan = |planner: Planner| planner.plan(Budget::PerMessage(4.0));
    let even = plan(planner().node_weights([1e300; 3]).filter_weights([2.0])).unwrap();
    assert_eq!(even.prediction(), plan(planner()).unwrap().prediction());
    let uneven = plan(planner().node_weights([0.0, 1e308, 1e308])).unwrap();
    assert!(
        matches!(uneven.prediction().caveats(), [Caveat::Weighted { nodes, .. }] if *nodes == [0.0, 1.5, 1.5])
    );

    let synthesis =
        Planner::synthesis(&laplacian, [1.0, 2.0].map(Response::heat), Bounds::symmetric(1.0));
    for (planner, cause) in [
        (planner().node_weights([1.0, 2.0]), "expected 3 weights"),
        (planner().node_weights([1.0, -1.0, 1.0]), "not negative"),
        (planner().node_weights([1.0, f64::NAN, 1.0]), "finite"),
        (planner().node_weights([0.0; 3]), "the largest weight"),
        (planner().filter_weights([1.0, 2.0]), "one per filter"),
        (synthesis.filter_weights([1.0, 2.0]), "a synthesis"),
    ] {
        let message = plan(planner).unwrap_err().to_string();
        assert!(message.contains(cause), "{cause}: {message}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn three_road_sensors_get_eight_times_less_error_for_the_same_bits() {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/../shared/data/metr_la/edges.csv");
    let laplacian =
        Laplacian::random_walk(TextFile::open(file).unwrap().graph(None).unwrap().get());
    let weights = only(&[0, 70, 140], 206);
    let signals = readings::<f64>(206, 2000, 1) * 35.0 + 35.0;
    for (filter, budget) in
        [(Response::low_pass(3.0), 4 * 5 * 2626), (Response::heat(100.0), 4 * 20 * 2626)]
    {
        let planner =
            Planner::new(&laplacian, &filter, Bounds::interval(0.0, 70.0)).typical_signals();
        let [even, weighted] =
            [planner.clone(), planner.node_weights(weights.clone())].map(|planner| {
                let plan = planner.plan(Budget::Total(budget)).unwrap();
                let squares = (plan.run_many(&signals).unwrap().values
                    - plan.run_ideal(&signals).unwrap())
                .pow2();
                println!("{plan:?}");
                weighted_mean(&squares, &weights)
            });
        println!("{even:e} against {weighted:e}");
        assert!(8.0 * weighted <= even, "{even} against {weighted}");
    }
}
