//! Planning for signals like the samples, or for typical ones.

use graphquant::graph::Points;
use graphquant::model::MonteCarlo;
use graphquant::ndarray::{Array2, Axis, s};
use graphquant::verify::{self, Settings};
use graphquant::{Bounds, Budget, ErrorModel, Laplacian, Planner, PolynomialFilter, Response};

use crate::{assert_close, readings, sensors, smooth_readings};

#[test]
fn samples_save_bits_and_keep_every_guarantee() {
    let graph = sensors(1);
    let (laplacian, signals) = (Laplacian::random_walk(&graph), smooth_readings(&graph, 1200, 1));
    let (train, test) = signals.view().split_at(Axis(1), 600);
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::symmetric(1.0));
    for target in [1e-3, 1e-6] {
        let for_worst = planner.plan(Budget::TargetMse(target)).unwrap();
        let plan = planner.clone().samples(&train).plan(Budget::TargetMse(target)).unwrap();
        assert!(plan.spent_bits() < for_worst.spent_bits() * 85 / 100, "{plan:?} {for_worst:?}");
        assert!(for_worst.prediction().typical_mse().is_none());
        assert!(plan.prediction().typical_mse().unwrap() <= target);
        verify::plan_on(&plan, &test, Settings::new().tolerance(1.2)).assert_passed();

        // Readings that are nothing like the samples.
        verify::plan(&plan, Settings::new()).assert_passed();
        let extremes = readings::<f64>(50, 500, 1).signum();
        let seen = MonteCarlo::on(&extremes).against_ideal().estimate(&plan).unwrap();
        assert!(target < seen.mse && seen.mse <= plan.prediction().ideal_mse(), "{seen:?}");
        let report = verify::plan_on(&plan, &extremes, Settings::new().tolerance(1.2));
        assert_eq!(Vec::from_iter(report.failures().map(|check| check.name)), ["typical MSE"]);
    }
}

#[test]
fn a_fixed_polynomial_stays_unless_the_fit_is_asked_for() {
    let graph = sensors(1);
    let (laplacian, signals) = (Laplacian::random_walk(&graph), smooth_readings(&graph, 400, 1));
    let (train, test) = signals.view().split_at(Axis(1), 200);
    let filter = Response::low_pass(3.0);
    let planner =
        Planner::new(&laplacian, &filter, Bounds::symmetric(1.0)).samples(&train).order(3);
    let [fixed, fitted] = [planner.clone(), planner.fit_polynomial(true)]
        .map(|planner| planner.plan(Budget::PerMessage(16.0)).unwrap());
    assert_eq!(fixed.polynomial(), &filter.polynomial(&laplacian, 3).unwrap());
    let [fixed, fitted] =
        [fixed, fitted].map(|plan| MonteCarlo::on(&test).against_ideal().estimate(&plan).unwrap());
    assert!(fitted.mse < fixed.mse / 2.0, "{fitted:?} {fixed:?}");
}

#[test]
fn with_typical_signals_a_total_is_spent_as_well_as_bits_per_message() {
    let laplacian =
        Laplacian::<f64>::normalized(&Points::random(2000, 1).unwrap().within(0.04).unwrap());
    let planner = Planner::new(&laplacian, Response::heat(100.0), Bounds::symmetric(1.0));
    let even = planner.plan(Budget::PerMessage(4.0)).unwrap();
    let typical = planner.typical_signals().plan(Budget::Total(even.budget())).unwrap();
    let [even, seen] = [&even, &typical]
        .map(|plan| MonteCarlo::random(200).against_ideal().estimate(plan).unwrap());
    assert!(seen.mse <= even.mse, "{seen:?} {even:?}");
    assert_close(&[typical.prediction().typical_mse().unwrap() / seen.mse], &[1.0], 0.1);
}

#[test]
fn bad_samples_are_refused() {
    let laplacian = Laplacian::<f64>::random_walk(&sensors(1));
    let good = readings::<f64>(50, 10, 1);
    let with = |value: f64| {
        Array2::from_shape_fn((50, 10), |place| if place == (7, 3) { value } else { 0.0 })
    };
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::symmetric(1.0));
    for bad in [
        good.slice(s![1.., ..]).to_owned(),
        good.slice(s![.., ..1]).to_owned(),
        with(f64::NAN),
        with(1.5),
    ] {
        assert!(planner.clone().samples(&bad).plan(Budget::TargetMse(1e-3)).is_err());
    }
    // Samples that never change are poor, but valid.
    let plan = planner.samples(&with(0.0)).plan(Budget::TargetMse(1e-3)).unwrap();
    verify::plan(&plan, Settings::new()).assert_passed();
}
