//! Gains, ranges, bounds and predictions against the dense formulas.

use approx::relative_eq;
use graphquant::ndarray::{Array1, Array2, Axis};
use graphquant::plan::{Caveat, Effort, Ranges};
use graphquant::quantizer::{Accuracy, Stochastic, Uniform};
use graphquant::scheme::Bounded;
use graphquant::{Bounds, Budget, Graph, Laplacian, Plan, Planner, Real, Response};
use proptest::prelude::*;

use crate::cases::{Case, cases, config};
use crate::dense::{self, Maps};
use crate::{assert_close, readings, sensors};

/// The largest error of each message under subtractive dither.
fn half_steps<T: Real>(plan: &Plan<T>) -> Array2<f64> {
    let levels = plan.bits().mapv(|bits| (2f64.powi(bits.into()) - 1.0).max(1.0));
    plan.ranges().mapv(Into::into) / levels
}

fn check_formulas<T: Real>(case: &Case, bits: f64) {
    let (plan, shift) = case.with_planner::<T, _>(|planner, operator| {
        (planner.plan(Budget::PerMessage(bits)).unwrap(), dense::shift(operator))
    });
    let (maps, nodes) = (Maps::new(&shift, plan.tables()), plan.node_count());
    let epsilon: f64 = T::epsilon().into();
    let expected = dense::polynomial(&shift, plan.polynomial());
    assert_close(Maps::part(&maps.output, 0), &expected, 1e-7);

    let signals = readings::<T>(nodes, 3, 1);
    let middles = Array1::from_iter(case.bounds.iter().map(|bounds| bounds.0.midpoint(bounds.1)));
    let middles = middles.insert_axis(Axis(1));
    let centred = expected.dot(&(signals.mapv(Into::into) - &middles));
    let filtered = centred + dense::polynomial(&shift, plan.ideal()).dot(&middles);
    let unquantized = plan.run_unquantized(&signals).unwrap().mapv(Into::into);
    assert_close(&unquantized, &filtered, 1e4 * epsilon);

    let (gains, half_steps, sent) = (plan.gains(), half_steps(&plan), plan.bits());
    let terms = maps.messages.iter().enumerate();
    let cancelled: f64 =
        terms.map(|(k, map)| plan.tables().output(k).abs() * map.abs().sum()).sum();
    let mut squared_error = 0.0;
    for round in 0..plan.order() {
        let expected = maps.gains(round) * sent.row(round).mapv(|bits| f64::from(bits > 0));
        // A gain is a sum of squares, of entries that cancel and that `T` rounds.
        let length = expected.sum().sqrt();
        let rounding = 1e3 * epsilon * (1.0 + length) + 10.0 * f64::EPSILON * cancelled;
        let tolerance = rounding * (2.0 * length + rounding);
        assert_close(gains.row(round), &expected, tolerance);
        squared_error += gains.row(round).dot(&half_steps.row(round).pow2()) / 3.0;
    }
    let quantization = plan.prediction().mse() - plan.prediction().round_off_mse();
    let tolerance = 1e-9 * plan.prediction().mse();
    assert_close(&[quantization], &[squared_error / nodes as f64], tolerance);

    if T::NAME == "f64" {
        let radii = case.bounds.iter().map(|(low, high)| (high - low) / 2.0);
        let mut sizes = Array1::from_iter(radii.chain(half_steps));
        let ranges = plan.ranges().mapv(Into::into);
        for (round, message) in maps.messages.iter().enumerate() {
            let needed = message.abs().dot(&sizes) * sent.row(round).mapv(|b| f64::from(b > 0));
            assert!(ranges.row(round).iter().zip(&needed).all(|(range, needed)| range >= needed));
            assert_close(ranges.row(round), &needed, 1e-8 * (1.0 + needed.sum()));
        }
        sizes.iter_mut().take(nodes).for_each(|radius| *radius = 0.0);
        let (bounds, needed) = (plan.error_bounds().unwrap(), maps.output.abs().dot(&sizes));
        assert!(bounds.iter().zip(&needed).all(|(bound, needed)| bound >= needed));
        // The bound also covers round-off, which grows with the terms that the output sums.
        let terms = ranges.outer_iter().enumerate();
        let terms: f64 =
            terms.map(|(k, ranges)| plan.tables().output(k).abs() * ranges.sum()).sum();
        assert_close(&bounds, &needed, 1e-6 * (1.0 + needed.sum()) + 1e3 * epsilon * terms);
    }
}

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn plans_match_the_dense_formulas(case in cases(), bits in 1.0..12.0) {
        check_formulas::<f64>(&case, bits);
        check_formulas::<f32>(&case, bits);
    }

    #[test]
    fn relabelling_changes_no_prediction(case in cases(), turn in 1..14usize) {
        let plan = case.with_planner::<f64, _>(|p, _| p.plan(Budget::PerMessage(5.0)).unwrap());
        let nodes = plan.node_count();
        // A reflection, which is its own inverse.
        let other = |node: usize| (turn + nodes - node) % nodes;
        let edges = case.graph.edges().map(|(from, to, weight)| (other(from), other(to), weight));
        let order: Vec<usize> = (0..nodes).map(other).collect();
        let relabelled = Case {
            graph: Graph::from_edges(nodes, edges).unwrap(),
            bounds: order.iter().map(|&node| case.bounds[node]).collect(),
            ..case.clone()
        };
        let bits = Budget::Fixed(plan.bits().select(Axis(1), &order));
        let again = relabelled
            .with_planner::<f64, _>(|p, _| p.scheme(plan.tables().clone()).plan(bits).unwrap());
        let (before, after) = (plan.prediction(), again.prediction());
        prop_assert!(relative_eq!(before.mse(), after.mse(), max_relative = 1e-6, epsilon = 1e-25));
        prop_assert!(relative_eq!(before.ideal_mse(), after.ideal_mse(), max_relative = 1e-6));
        prop_assert_eq!(plan.spent_bits(), again.spent_bits());
    }

    #[test]
    fn the_approximation_s_share_is_that_of_the_worst_signs(case in cases()) {
        let (plan, shift) = case.with_planner::<f64, _>(|planner, operator| {
            (planner.plan(Budget::PerMessage(8.0)).unwrap(), dense::shift(operator))
        });
        let [ideal, fit] = [plan.ideal(), plan.polynomial()].map(|p| dense::polynomial(&shift, p));
        let radii = Array1::from_iter(case.bounds.iter().map(|(low, high)| (high - low) / 2.0));
        let by_rows = (&ideal - &fit).abs().dot(&radii).pow2();
        // The random-walk Laplacian is symmetric when weighted by the degrees, and the others as they are.
        let degree = |node| case.graph.weights().outer_view(node).unwrap().data().iter().sum::<f64>();
        let weight = |node| if case.operator == 1 { degree(node) } else { 1.0 };
        // A grid finds the largest value to within 0.2%, and the coefficients' sum bounds it too.
        let own = plan.polynomial().coefficients().iter().chain(std::iter::repeat(&0.0));
        let longer = plan.ideal().coefficients().iter().chain(std::iter::repeat(&0.0));
        let terms = plan.ideal().order().max(plan.order()) + 1;
        let sum: f64 = own.zip(longer).take(terms).map(|(own, ideal)| (own - ideal).abs()).sum();
        let largest = sum.min(1.002 * plan.polynomial().distance(plan.ideal()));
        let of_component = |nodes: &Vec<usize>| {
            let lightest = nodes.iter().map(|&node| weight(node)).fold(f64::INFINITY, f64::min);
            let length: f64 = nodes.iter().map(|&node| weight(node) * radii[node].powi(2)).sum();
            let by_rows: f64 = nodes.iter().map(|&node| by_rows[node]).sum();
            by_rows.min(largest.powi(2) * length / lightest)
        };
        let expected = dense::components(&shift).iter().map(of_component).sum::<f64>() / radii.len() as f64;
        let found = plan.prediction().ideal_mse() - plan.prediction().mse();
        assert_close(&[found], &[expected], 1e-6 * plan.prediction().ideal_mse());
    }
}

#[test]
fn an_error_s_response_is_a_column_of_its_map() {
    let (laplacian, filter) = (Laplacian::<f64>::random_walk(&sensors(1)), Response::heat(4.0));
    let planner = Planner::new(&laplacian, &filter, Bounds::symmetric(1.0)).order(5);
    let plan = planner.effort(Effort::Thorough).plan(Budget::PerMessage(4.0)).unwrap();
    let maps = Maps::new(&dense::shift(&laplacian), plan.tables());
    for (round, node) in [(0, 3), (2, 17), (4, 49)] {
        let expected = Maps::part(&maps.output, round + 1);
        assert_close(&plan.error_response(round, node).unwrap(), expected.column(node), 1e-12);
    }
}

#[test]
fn a_plan_says_why_it_is_not_exact() {
    fn judge<T: Real>(planner: Planner<'_, T>, bits: f64) -> (Accuracy, Vec<Caveat>) {
        let plan = planner.plan(Budget::PerMessage(bits)).unwrap();
        (plan.prediction().accuracy(), plan.prediction().caveats().to_vec())
    }
    let (laplacian, filter) = (Laplacian::<f64>::normalized(&sensors(1)), Response::low_pass(3.0));
    let planner = || Planner::new(&laplacian, &filter, Bounds::symmetric(1.0));
    assert_eq!(judge(planner(), 4.0), (Accuracy::Exact, vec![]));
    let bound = (Accuracy::UpperBound, vec![Caveat::VarianceIsBound]);
    assert_eq!(judge(planner().quantizer(Stochastic), 4.0), bound);
    let approximate = |caveat| (Accuracy::Approximate, vec![caveat]);
    assert_eq!(
        judge(planner().quantizer(Uniform), 4.0),
        approximate(Caveat::VarianceIsApproximate)
    );
    let papers = planner().scheme(Bounded).ranges(Ranges::Paper);
    assert_eq!(judge(papers, 4.0), approximate(Caveat::UnsafeRanges));

    let single = Laplacian::<f32>::normalized(&sensors(1));
    let planner = Planner::new(&single, &filter, Bounds::symmetric(1.0));
    assert_eq!(judge(planner, 16.0), approximate(Caveat::RoundOff));
}

#[test]
fn round_off_is_a_caveat_from_a_hundredth_of_the_error() {
    let (laplacian, filter) = (Laplacian::<f32>::normalized(&sensors(1)), Response::low_pass(3.0));
    let planner = Planner::new(&laplacian, &filter, Bounds::symmetric(1.0)).order(4);
    let flagged = [4.0, 8.0, 10.0, 12.0, 14.0, 16.0].map(|bits| {
        let plan = planner.plan(Budget::PerMessage(bits)).unwrap();
        let share = plan.prediction().round_off_mse() / plan.prediction().mse();
        let flagged = plan.prediction().caveats().contains(&Caveat::RoundOff);
        assert_eq!(flagged, share > 0.01, "{share} at {bits} bits");
        flagged
    });
    assert!(!flagged[0] && flagged[5]);
}

#[test]
fn no_prediction_is_below_the_rounding_of_the_output() {
    let (laplacian, filter) = (Laplacian::<f32>::random_walk(&sensors(2)), Response::low_pass(3.0));
    let planner = Planner::new(&laplacian, &filter, Bounds::interval(1024.0, 1025.0));
    let mse = planner.plan(Budget::PerMessage(16.0)).unwrap().prediction().mse();
    let spacing = 1024.0 * f64::from(f32::EPSILON);
    assert!((1.0..2.0).contains(&(mse / (spacing * spacing / 12.0))), "{mse}");
}
