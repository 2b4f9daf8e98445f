//! Polynomial fits against the responses' formulas.

use graphquant::filter::{Polynomial, Powers};
use graphquant::{Laplacian, PolynomialFilter, Response};

use crate::{assert_close, dense, path, readings, sensors};

fn fit(filter: &dyn PolynomialFilter, order: usize) -> Polynomial {
    filter.polynomial(&Laplacian::normalized(&path(3)), order).unwrap()
}

fn on_grid(function: impl Fn(f64) -> f64) -> Vec<f64> {
    (0..=2000).map(|step| function(f64::from(step) / 1000.0)).collect()
}

#[test]
fn named_responses_follow_their_formulas() {
    let check = |response: Response, formula: fn(f64) -> f64| {
        let polynomial = fit(&response, 60);
        assert_close(&on_grid(|x| polynomial.evaluate(x)), &on_grid(formula), 1e-12);
    };
    check(Response::low_pass(3.0), |x| 3.0 / (3.0 + 5.0 * x));
    check(Response::tikhonov(10.0, 3.0), |x| 10.0 / (10.0 + 2.0 * x.powi(3)));
    check(Response::heat(10.0), |x| (-10.0 * x / 2.0).exp());
    check(Response::band_pass(0.8, 0.4), |x| (-((x - 0.8) / 0.4).powi(2)).exp());
}

#[test]
fn the_approximation_error_is_the_largest_difference() {
    let filter = Response::low_pass(3.0);
    let polynomial = fit(&filter, 5);
    let differences = on_grid(|x| (polynomial.evaluate(x) - 3.0 / (3.0 + 5.0 * x)).abs());
    let largest = differences.into_iter().fold(0.0, f64::max);
    assert_close(&[polynomial.distance(&fit(&filter, 60))], &[largest], 1e-9);
}

#[test]
fn jackson_damping_removes_the_ripple_of_a_step() {
    let step = Response::new(|x| f64::from(x < 0.9));
    let within_unit = |polynomial: Polynomial| {
        on_grid(|x| polynomial.evaluate(x)).iter().all(|gain| (-1e-3..1.0 + 1e-3).contains(gain))
    };
    assert!(!within_unit(fit(&step, 30)));
    let damped = fit(&step.with_jackson_damping(), 30);
    assert_close(&[damped.evaluate(0.3), damped.evaluate(1.6)], &[1.0, 0.0], 0.01);
    assert!(within_unit(damped));
}

#[test]
fn powers_of_the_operator_round_trip_and_apply() {
    let laplacian = Laplacian::<f64>::combinatorial(&sensors(3));
    let polynomial = Powers::new([2.0, -1.0, 0.25]).unwrap().ideal(&laplacian).unwrap();
    assert_close(&polynomial.to_powers(), &[2.0, -1.0, 0.25], 1e-12);
    let (matrix, signals) = (dense::matrix(&laplacian), readings::<f64>(50, 23, 1));
    let expected = 2.0 * &signals - matrix.dot(&signals) + 0.25 * matrix.dot(&matrix.dot(&signals));
    assert_close(&polynomial.apply(&laplacian, &signals).unwrap(), &expected, 1e-11);
}

#[test]
fn a_response_that_never_converges_still_keeps_constants() {
    let laplacian = Laplacian::<f64>::random_walk(&path(3));
    for (response, at_one) in [
        (Response::tikhonov(0.1, 0.5), 0.1 / 2.1),
        (Response::new(|lambda| f64::from(lambda < 0.5)), 0.0),
    ] {
        let ideal = response.ideal(&laplacian).unwrap();
        assert_close(&[ideal.evaluate(0.0)], &[1.0], 1e-10);
        // A jump's ripple falls as one over the order.
        assert_close(&[ideal.evaluate(1.0)], &[at_one], 1.0 / 2047.0);
    }
}
