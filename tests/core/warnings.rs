//! The planner's word holds, or it says why not.

use graphquant::ndarray::{Array2, array};
use graphquant::operator::{Interval, Matrix};
use graphquant::plan::Caveat;
use graphquant::{Bounds, Budget, Error, Graph, GraphOperator, Laplacian, Planner, Real, Response};

use crate::sensors;

#[test]
fn a_jump_at_an_eigenvalue_is_covered_by_the_stated_gap() {
    let cycle = Graph::from_edges(4, (0..4).map(|node| (node, (node + 1) % 4, 1.0))).unwrap();
    let (laplacian, step) =
        (Laplacian::<f64>::normalized(&cycle), Response::new(|x| f64::from(x <= 1.0)));
    let signal = array![[1.0], [1.0], [-1.0], [-1.0]];
    let plan = Planner::new(&laplacian, step, Bounds::symmetric(1.0))
        .plan(Budget::TargetMse(1e-3))
        .unwrap();
    let gap = plan.prediction().caveats().iter().find_map(|caveat| match caveat {
        Caveat::IdealIsApproximate { gap, .. } => Some(*gap),
        _ => None,
    });
    // The signal is an eigenvector for 1, which the step passes whole.
    let error = (plan.run_many(&signal).unwrap().values - signal).pow2().mean().unwrap();
    assert!(error > 0.2 && error.sqrt() <= gap.unwrap() + 3.0 * 1e-3f64.sqrt(), "{error} {gap:?}");
}

#[test]
fn a_target_that_needs_a_high_order_is_reached() {
    fn check<T: Real>() {
        let graph = graphquant::graph::Points::random(100, 1).unwrap().nearest(5).unwrap();
        let (laplacian, filter) =
            (Laplacian::<T>::normalized(&graph), Response::tikhonov(0.01, 1.0));
        let planner =
            Planner::new(&laplacian, filter, Bounds::symmetric(1.0)).fit_polynomial(false);
        let plan = planner.plan(Budget::TargetMse(1e-4)).unwrap();
        assert!(plan.order() > 30 && plan.prediction().ideal_mse() <= 1e-4, "{plan:?}");
    }
    check::<f32>();
    check::<f64>();
}

#[test]
fn a_normalized_laplacian_given_as_a_matrix_starts_at_zero() {
    let laplacian = Laplacian::<f64>::normalized(&sensors(1));
    let matrix = Matrix::from_sparse(laplacian.matrix()).unwrap();
    assert!((-1e-3..=0.0).contains(&matrix.interval().low()), "{:?}", matrix.interval());
    let error = |operator: &dyn GraphOperator| {
        let planner = Planner::new(operator, Response::low_pass(1.05), Bounds::symmetric(1.0));
        planner.plan(Budget::PerMessage(8.0)).map(|plan| plan.prediction().ideal_mse())
    };
    assert!(error(&matrix).unwrap() < 3.0 * error(&laplacian).unwrap());

    // The pole is at −0.21.
    let refusal = error(&matrix.with_interval(Interval::new(-0.3, 2.0).unwrap())).unwrap_err();
    let Error::InvalidResponse { lambda, .. } = refusal else { panic!("{refusal}") };
    assert!((lambda + 0.21).abs() < 1e-6);
    assert!(refusal.to_string().contains("pole") && refusal.to_string().contains("with_interval"));
}

#[test]
fn poor_plans_say_so() {
    let laplacian = Laplacian::<f64>::normalized(&sensors(1));
    let caveats = |filter: Response, order, bits| {
        let planner = Planner::new(&laplacian, filter, Bounds::symmetric(1.0)).order(order);
        let plan = planner.scheme(graphquant::scheme::Bounded).plan(Budget::PerMessage(bits));
        plan.unwrap().prediction().caveats().to_vec()
    };
    assert_eq!(caveats(Response::low_pass(3.0), 9, 8.0), []);
    assert_eq!(caveats(Response::heat(10.0), 9, 1.0), [Caveat::WorseThanSilence]);
    assert_eq!(caveats(Response::band_pass(1.0, 0.05), 4, 16.0), [Caveat::OrderTooLow]);
}

#[test]
fn sparse_matrices_may_have_any_index_type() {
    let graph = sensors(1);
    let narrow: graphquant::sprs::CsMatI<f64, u32> = graph.weights().to_other_types();
    assert!(Graph::from_sparse(narrow.view()).unwrap().edges().eq(graph.edges()));
    assert_eq!(Matrix::from_sparse(narrow.view()).unwrap().matrix(), graph.weights());
}

#[test]
fn a_loop_over_numbered_signals_gets_fresh_dither() {
    let laplacian = Laplacian::<f64>::normalized(&sensors(1));
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::symmetric(1.0));
    let plan = planner.plan(Budget::PerMessage(3.0)).unwrap();
    let together = plan.run_many(&Array2::from_elem((50, 3), 0.3)).unwrap().values;
    for (index, expected) in together.columns().into_iter().enumerate() {
        assert_eq!(plan.run_nth(index as u64, &[0.3; 50]).unwrap().values, expected.to_vec());
    }
    assert_ne!(together.column(0), together.column(1));
}
