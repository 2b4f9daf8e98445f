//! The promises of safe ranges and dither, with the real quantizers.

use std::cell::Cell;

use graphquant::allocator::{Capped, PaperKkt};
use graphquant::filter::Powers;
use graphquant::model::MonteCarlo;
use graphquant::ndarray::{Array2, Axis};
use graphquant::plan::{Caveat, Ranges};
use graphquant::quantizer::{Accuracy, Stochastic, Uniform};
use graphquant::scheme::{Bounded, Shaped, Unbounded};
use graphquant::verify::{self, Settings};
use graphquant::{Bounds, Budget, Graph, GraphOperator, Laplacian, Plan, Planner, Real, Response};
use proptest::sample::select;
use proptest::test_runner::TestRunner;

use crate::cases::{Case, cases, config};
use crate::dense::{self, Maps};
use crate::sensors;

/// A normal variable strays this far twice in a billion draws.
const STANDARD_ERRORS: f64 = 6.0;

/// For every message, the readings that make it largest and those that make it least.
fn worst_signals<T: Real>(plan: &Plan<T>, operator: &dyn GraphOperator<T>) -> Array2<T> {
    let (maps, bounds) = (Maps::new(&dense::shift(operator), plan.tables()), plan.bounds());
    let mut signals = Array2::from_shape_fn((bounds.len(), 1), |(node, _)| bounds[node].0);
    for (message, sign) in maps.messages.iter().flat_map(|map| [(map, 1.0), (map, -1.0)]) {
        let worst = Array2::from_shape_fn((bounds.len(), bounds.len()), |(node, sender)| {
            if sign * message[[sender, node]] > 0.0 { bounds[node].1 } else { bounds[node].0 }
        });
        signals.append(Axis(1), worst.view()).unwrap();
    }
    signals
}

/// Returns whether the prediction promised enough to be compared with Monte-Carlo.
fn check_promises<T: Real>(plan: &Plan<T>, operator: &dyn GraphOperator<T>) -> bool {
    let spent = plan.bits().mapv(u32::from).dot(&graphquant::ndarray::aview1(&plan.costs())).sum();
    assert_eq!(plan.spent_bits(), u64::from(spent));

    let (signals, prediction) = (worst_signals(plan, operator), plan.prediction());
    let seen = MonteCarlo::on(&signals).trials(1024.max(signals.ncols())).measure(plan).unwrap();
    if prediction.caveats().contains(&Caveat::UnsafeRanges) {
        assert_eq!((plan.error_bounds(), prediction.accuracy()), (None, Accuracy::Approximate));
        return false;
    }
    assert_eq!((plan.run_many(&signals).unwrap().overloads, seen.overloads), (0, 0));
    assert!(seen.bound_ratio.unwrap() <= 1.0, "{seen:?}");

    let has = |caveat| prediction.caveats().contains(&caveat);
    if has(Caveat::VarianceIsApproximate) {
        return false;
    }
    // Round-off is estimated generously, so where it shows, the prediction is a bound.
    let excess = seen.estimate.mse - prediction.mse();
    let miss =
        if has(Caveat::VarianceIsBound) || has(Caveat::RoundOff) { excess } else { excess.abs() };
    let allowed = STANDARD_ERRORS * seen.estimate.standard_error + prediction.round_off_mse();
    assert!(miss <= allowed, "{seen:?} {plan:?}");
    true
}

/// The parts that a case leaves open.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Parts {
    Dithered,
    Stochastic,
    PaperKkt,
    Capped,
    Uniform,
    LloydMax,
    PaperRanges,
}

fn check_case<T: Real>(case: &Case, parts: Parts, bits: f64) -> bool {
    case.with_planner::<T, _>(|planner, operator| {
        let budget = Budget::PerMessage(bits);
        let plan = match parts {
            Parts::Dithered => planner.plan(budget),
            Parts::Stochastic => planner.quantizer(Stochastic).plan(budget),
            Parts::PaperKkt => planner.allocator(PaperKkt).plan(budget),
            Parts::Capped => planner.allocator(Capped::times_the_mean(1.2)).plan(budget),
            Parts::Uniform => planner.quantizer(Uniform).plan(budget),
            Parts::PaperRanges => planner.scheme(Bounded).ranges(Ranges::Paper).plan(budget),
            Parts::LloydMax => {
                let mut samples = crate::readings::<T>(case.bounds.len(), 40, 1);
                for (mut row, &(low, high)) in samples.outer_iter_mut().zip(&case.bounds) {
                    let [low, high] = [low, high].map(T::from_f64);
                    row.mapv_inplace(|x| (low + x * x * (high - low)).min(high));
                }
                planner.plan_trained(budget, &samples)
            }
        };
        let plan = plan.unwrap();
        let messages = plan.order() as f64 * plan.costs().iter().sum::<u32>() as f64;
        // The paper rounds each width to the nearest.
        let most = if parts == Parts::PaperKkt { bits + 1.0 } else { bits };
        assert!(plan.spent_bits() as f64 <= most * messages);
        let is_compared = check_promises(&plan, operator);
        let promises = !matches!(parts, Parts::Uniform | Parts::LloydMax | Parts::PaperRanges);
        assert!(is_compared || !promises, "{plan:?}");
        is_compared
    })
}

#[test]
fn every_promise_holds() {
    const CASES: u32 = 400;
    use Parts::*;
    let parts = [
        Dithered,
        Dithered,
        Dithered,
        Stochastic,
        PaperKkt,
        Capped,
        Uniform,
        LloydMax,
        PaperRanges,
    ];
    let (problems, compared) = ((cases(), select(parts.to_vec()), 1..=16u8), Cell::new(0));
    let outcome = TestRunner::new(config(CASES)).run(&problems, |(case, parts, bits)| {
        let both =
            [check_case::<f64>, check_case::<f32>].map(|check| check(&case, parts, bits.into()));
        compared.set(compared.get() + u32::from(both == [true; 2]));
        Ok(())
    });
    outcome.unwrap();
    // Two thirds of the parts promise a variance; this is five standard errors below that.
    assert!(compared.get() >= CASES * 55 / 100, "only {} were compared", compared.get());
}

#[test]
fn the_shaped_scheme_keeps_them_at_high_orders() {
    fn check<T: Real>(order: usize) {
        let graph = Graph::erdos_renyi(12, 0.3, 5).unwrap();
        let cases = [
            (Laplacian::<T>::normalized(&graph), Response::low_pass(3.0), 4.0),
            (Laplacian::random_walk(&graph), Response::band_pass(1.0, 0.1), 10.0),
            (Laplacian::combinatorial(&crate::path(12)), Response::heat(200.0), 16.0),
        ];
        for (laplacian, filter, bits) in &cases {
            let planner = Planner::new(laplacian, filter, Bounds::symmetric(1.0));
            let planner = planner.order(order).scheme(Shaped);
            // A guarantee is worth little if the error that it allows is as large as the signal.
            let plan = planner.plan(Budget::PerMessage(*bits)).unwrap();
            assert!(plan.error_bounds().unwrap().iter().all(|&bound| bound < 0.05), "{plan:?}");
            assert!(check_promises(&plan, laplacian));
        }
    }
    check::<f64>(60);
    check::<f32>(30);
}

#[test]
fn coefficients_that_are_only_round_off_inflate_no_range() {
    let (laplacian, filter) =
        (Laplacian::<f64>::random_walk(&sensors(1)), Response::band_pass(1.0, 0.4));
    for order in [3, 5, 9] {
        let planner = Planner::new(&laplacian, &filter, Bounds::symmetric(1.0)).order(order);
        let plan = planner.scheme(Shaped).plan(Budget::PerMessage(4.0)).unwrap();
        assert!(plan.ranges().iter().all(|&range| range < 1e3), "{:?}", plan.tables());
    }
}

#[test]
fn the_bound_covers_cancellation_at_nodes_that_send_nothing() {
    fn check<T: Real>(powers: &[f64], radius: f64, unbounded: bool) {
        let laplacian = Laplacian::<T>::combinatorial(&Graph::from_edges(4, []).unwrap());
        let filter = Powers::new(powers).unwrap();
        let planner = Planner::new(&laplacian, &filter, Bounds::symmetric(radius)).order(9);
        let planner = if unbounded { planner.scheme(Unbounded) } else { planner };
        let plan = planner.plan(Budget::PerMessage(4.0)).unwrap();
        let signals = Array2::from_elem((4, 1), T::from_f64(radius));
        let output = plan.run_many(&signals).unwrap().values[[0, 0]].into();
        let unquantized = plan.run_unquantized(&signals).unwrap()[[0, 0]].into();
        assert!((output - unquantized).abs() <= plan.error_bounds().unwrap()[0], "{output}");
    }
    check::<f64>(&[0.36875, 13.125, -0.8125e9, 66.875, 6.75], 181.25, true);
    check::<f32>(&[-0.725, -0.056875, 0.3375, -281.25, -0.11875, -71.25], 0.2875, true);
    check::<f32>(&[1.4375e-9, -31.25, 2.5, -3.9e-44], 5.5625e30, false);
}

#[test]
fn the_paper_s_ranges_overload_and_say_so() {
    let star = Graph::from_edges(10, (1..10).map(|leaf| (0, leaf, 1.0))).unwrap();
    let (laplacian, filter) = (Laplacian::normalized(&star), Response::low_pass(3.0));
    let planner = Planner::new(&laplacian, &filter, Bounds::symmetric(1.0)).order(2);
    let planner = planner.scheme(Bounded).quantizer(Uniform).ranges(Ranges::Paper);
    let plan = planner.plan(Budget::PerMessage(8.0)).unwrap();
    // The hub's second message is −√9·0.9, and every other is within ±1.
    assert_eq!(plan.run(&[0.9; 10]).unwrap().overloads, 1);
    assert_eq!(plan.error_bounds(), None);
}

#[test]
fn default_plans_pass_verification() {
    for seed in 0..4 {
        let (laplacian, filter) =
            (Laplacian::<f64>::normalized(&sensors(seed)), Response::heat(10.0));
        let planner = Planner::new(&laplacian, &filter, Bounds::interval(270.0, 290.0));
        let plan = planner.plan(Budget::PerMessage(2.0 + seed as f64)).unwrap();
        verify::plan(&plan, Settings::new().seed(seed)).assert_passed();
    }
}

#[test]
fn a_hub_s_range_leaves_room_for_the_round_off_of_its_long_sum() {
    const LEAVES: usize = 2000;
    let star = Graph::from_edges(LEAVES + 1, (1..=LEAVES).map(|leaf| (0, leaf, 1.0))).unwrap();
    let (laplacian, filter) = (Laplacian::<f32>::random_walk(&star), Response::low_pass(3.0));
    let planner = Planner::new(&laplacian, &filter, Bounds::symmetric(1.0)).scheme(Bounded);
    let plan = planner.plan(Budget::Fixed(Array2::from_elem((2, LEAVES + 1), 16))).unwrap();
    // A sum of n terms may err by n·ε/2 of their magnitudes, which here add up to 1.
    assert!(plan.ranges()[[1, 0]] >= 1.0 + LEAVES as f32 * f32::EPSILON / 2.0);
}

#[test]
fn ranges_near_underflow_keep_the_guarantees() {
    let (laplacian, filter) =
        (Laplacian::<f32>::random_walk(&crate::path(4)), Response::low_pass(3.0));
    let planner = Planner::new(&laplacian, &filter, Bounds::symmetric(1e-42)).order(3);
    let plan = planner.plan(Budget::PerMessage(16.0)).unwrap();
    assert!(plan.ranges().iter().all(|range| (range / 65535.0).is_normal()));
    let seen = MonteCarlo::random(100).measure(&plan).unwrap();
    assert!(seen.overloads == 0 && seen.bound_ratio.unwrap() <= 1.0, "{seen:?}");
}

#[test]
fn tables_that_miss_the_filter_are_covered_by_the_bound_or_refused() {
    let laplacian = Laplacian::<f64>::combinatorial(&Graph::from_edges(2, []).unwrap());
    let (bounds, budget) = (|| Bounds::symmetric(1.0), || Budget::PerMessage(4.0));
    // A miss is judged relative to the filter's size.
    for gain in [1e-6, 1.0, 1e6] {
        let filter = |miss: f64| Powers::new([gain * (1.0 + miss), gain / 2.0]).unwrap();
        let exact = Planner::new(&laplacian, filter(0.0), bounds()).plan(budget()).unwrap();
        let missing_by = |miss: f64| {
            let tables = exact.tables().clone();
            Planner::new(&laplacian, filter(miss), bounds()).scheme(tables).plan(budget())
        };
        // Nothing is sent, so the tables' miss is the whole error.
        let plan = missing_by(1e-11).unwrap();
        let error = (plan.run(&[1.0, 1.0]).unwrap().values[0] - gain * (1.0 + 1e-11)).abs();
        assert!(error > 0.9e-11 * gain && error <= plan.error_bounds().unwrap()[0], "{error}");
        assert!(matches!(missing_by(1e-8), Err(graphquant::Error::Incompatible { .. })));
    }
}
