//! Networks too large for the planner to store, or even compute, the matrices behind its ranges.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

use graphquant::graph::Points;
use graphquant::model::ClosedForm;
use graphquant::ndarray::Array1;
use graphquant::plan::Caveat;
use graphquant::quantizer::Accuracy;
use graphquant::verify::{self, Settings};
use graphquant::{Bounds, Budget, Error, ErrorModel, Graph, Laplacian, Planner, Response};

fn geometric(nodes: usize) -> Laplacian {
    let radius = (10.0 / (std::f64::consts::PI * nodes as f64)).sqrt();
    Laplacian::normalized(&Points::random(nodes, 1).unwrap().within(radius).unwrap())
}

#[test]
fn a_surrogate_for_the_coupling_keeps_the_plan_exact_and_good() {
    let filter = Response::low_pass(3.0);
    let [small, large] = [600, 6000].map(|nodes| {
        let laplacian = geometric(nodes);
        let planner = Planner::new(&laplacian, &filter, Bounds::symmetric(1.0));
        planner.plan(Budget::PerMessage(4.0)).unwrap()
    });
    assert_eq!(large.prediction().accuracy(), Accuracy::Exact);
    verify::plan(&large, Settings::new()).assert_passed();
    assert!(large.prediction().mse() < 1.5 * small.prediction().mse(), "{large:?} {small:?}");
}

#[test]
fn where_hops_cover_the_graph_ranges_hold_and_gains_are_probed() {
    let graph = Graph::preferential_attachment(42_000, 3, 1).unwrap();
    let (laplacian, filter) = (Laplacian::<f64>::random_walk(&graph), Response::low_pass(3.0));
    let planner = Planner::new(&laplacian, &filter, Bounds::symmetric(1.0));
    let plan = planner.plan(Budget::PerMessage(4.0)).unwrap();
    let caveat = &plan.prediction().caveats()[0];
    let &Caveat::EstimatedGains { gain_error, mse_error, .. } = caveat else { panic!("{plan:?}") };
    assert!(caveat.to_string().ends_with(&format!(" {:.2}%", 100.0 * mse_error)), "{caveat}");
    // The MSE sums thousands of gains, whose errors mostly cancel.
    assert!(0.0 < mse_error && mse_error < gain_error / 10.0, "{mse_error}");
    let estimate = ClosedForm.estimate(&plan).unwrap();
    assert_eq!(estimate.standard_error, mse_error * estimate.mse);
    verify::plan(&plan, Settings::new().trials(112)).assert_passed();
    let gains = plan.gains();
    let scores = Array1::from_shape_fn(90, |index| {
        let (round, node) = (index % 9, index * 471);
        let exact: f64 = plan.error_response(round, node).unwrap().iter().map(|x| x * x).sum();
        (gains[[round, node]] / exact - 1.0) / gain_error
    });
    // The stated error is a bound, which a probe nearly reaches on a response that is spread out.
    let (square, spread) = (scores.pow2().mean().unwrap(), (2.0f64 / 90.0).sqrt());
    assert!((0.1..1.0 + 5.0 * spread).contains(&square), "{square}");
}

#[test]
fn planning_stops_at_the_callback_that_cancels_it() {
    let (laplacian, filter, calls) =
        (geometric(6000), Response::low_pass(3.0), AtomicUsize::new(0));
    let planner =
        Planner::new(&laplacian, &filter, Bounds::symmetric(1.0)).on_progress(|progress| {
            assert!(progress.done <= progress.total);
            match calls.fetch_add(1, Ordering::Relaxed) {
                3 => ControlFlow::Break(()),
                _ => ControlFlow::Continue(()),
            }
        });
    assert_eq!(planner.plan(Budget::PerMessage(4.0)).unwrap_err(), Error::Cancelled);
    assert_eq!(calls.load(Ordering::Relaxed), 4);
}

#[test]
fn a_step_meets_a_target_that_no_order_halves() {
    let laplacian = geometric(2000);
    let planner = Planner::new(&laplacian, Response::rectangular(..0.5), Bounds::symmetric(1.0));
    let plan = planner.plan(Budget::TargetMse(0.55)).unwrap();
    assert!(plan.prediction().ideal_mse() <= 0.55, "{plan:?}");
}
