//! The Monte-Carlo model against the same trials, tallied here.

use graphquant::filter::Powers;
use graphquant::model::{ClosedForm, MonteCarlo};
use graphquant::ndarray::{Array1, Array2, Axis};
use graphquant::plan::Ranges;
use graphquant::{Bounds, Budget, ErrorModel, Graph, Laplacian, Planner, Response};

use crate::dense::{self, Maps};
use crate::{assert_close, readings, sensors};

#[test]
fn a_measurement_is_the_tally_of_its_trials() {
    // More trials than fit one batch.
    const TRIALS: usize = 3000;
    let (laplacian, filter) = (Laplacian::normalized(&sensors(1)), Response::low_pass(3.0));
    let planner = Planner::new(&laplacian, &filter, Bounds::interval(-1.0, 1.5)).order(3);
    let given = readings::<f64>(50, 7, 1);
    let signals = Array2::from_shape_fn((50, TRIALS), |(node, trial)| given[[node, trial % 7]]);
    for ranges in [Ranges::Safe, Ranges::Paper] {
        let plan = planner.clone().ranges(ranges).plan(Budget::PerMessage(1.0)).unwrap();
        let output = plan.clone().with_seed(5).run_many(&signals).unwrap();
        let model = MonteCarlo::on(&given).trials(TRIALS).seed(5);
        let (seen, errors) = (
            model.measure(&plan).unwrap(),
            &output.values - plan.run_unquantized(&signals).unwrap(),
        );

        let by_trial = errors.pow2().mean_axis(Axis(0)).unwrap();
        let expected = [by_trial.mean().unwrap(), by_trial.std(1.0) / (TRIALS as f64).sqrt()];
        assert_close(&[seen.estimate.mse, seen.estimate.standard_error], &expected, 1e-12);
        let largest = errors.abs().fold_axis(Axis(1), 0.0, |most: &f64, &error| most.max(error));
        let most = |values: Array1<f64>| values.into_iter().fold(0.0, f64::max);
        let ratio = plan.error_bounds().map(|bounds| most(&largest / Array1::from(bounds)));
        assert_eq!((seen.bound_ratio, seen.max_error), (ratio, most(largest)));
        assert_eq!(
            (seen.overloads, seen.overloads > 0),
            (output.overloads, ranges == Ranges::Paper)
        );
        assert_eq!(model.estimate(&plan).unwrap(), seen.estimate);

        let ideal = model.against_ideal().measure(&plan).unwrap();
        let expected = (&output.values - plan.run_ideal(&signals).unwrap()).pow2().mean().unwrap();
        assert_close(&[ideal.estimate.mse], &[expected], 1e-12);
        assert_eq!(ideal.bound_ratio, None);

        let closed = ClosedForm.estimate(&plan).unwrap();
        // With one bit the dither's step is twice the range, and its variance a twelfth of that squared.
        let maps = Maps::new(&dense::shift(&laplacian), plan.tables());
        let of_round = |round| maps.gains(round).dot(&plan.ranges().row(round).pow2()) / 3.0;
        let expected = (0..3).map(of_round).sum::<f64>() / 50.0;
        assert_close(&[closed.mse, closed.standard_error], &[expected, 0.0], 1e-12 * expected);
    }
}

#[test]
fn random_signals_are_uniform_within_the_bounds() {
    // On [0, 2] the best constant for λ is 1, so a node without links errs by its centred reading.
    let interval = graphquant::operator::Interval::new(0.0, 2.0).unwrap();
    let laplacian = Laplacian::<f64>::normalized(&Graph::from_edges(5, []).unwrap());
    let (laplacian, filter) = (laplacian.with_interval(interval), Powers::new([0.0, 1.0]).unwrap());
    let planner = Planner::new(&laplacian, &filter, Bounds::interval(2.0, 8.0)).order(0);
    let plan = planner.plan(Budget::Total(0)).unwrap();
    let seen = MonteCarlo::random(4000).against_ideal().measure(&plan).unwrap();
    assert_close(&[seen.estimate.mse], &[6.0 * 6.0 / 12.0], 5.0 * seen.estimate.standard_error);
    assert!((2.99..=3.0).contains(&seen.max_error));
}
