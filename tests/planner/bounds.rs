//! The figure for the worst signal, against dense matrices and on graphs too large for all their rows.

use graphquant::graph::Points;
use graphquant::ndarray::{Array1, Array2, Axis, concatenate};
use graphquant::operator::{Interval, Matrix};
use graphquant::{Bounds, Budget, Graph, GraphOperator, Laplacian, Plan, Planner, Response};

use crate::{dense, has_caveat, measured};

/// The MSE of the plan's polynomials on a very bad signal, by dense matrices. `limits` are the least
/// and the most that each reading can be above its anchor.
///
/// It starts from the worst signal for each of some outputs, and climbs along the gradient from there.
pub fn worst_dense(
    operator: &dyn GraphOperator,
    plan: &Plan,
    is_synthesis: bool,
    limits: &[Array1<f64>; 2],
) -> f64 {
    let shift = dense::shift(operator);
    let pairs = plan.ideals().iter().zip(plan.polynomials());
    let blocks: Vec<Array2<f64>> = pairs
        .map(|(ideal, own)| dense::polynomial(&shift, ideal) - dense::polynomial(&shift, own))
        .collect();
    let views: Vec<_> = blocks.iter().map(|block| block.view()).collect();
    let errors = concatenate(Axis(usize::from(is_synthesis)), &views).unwrap();
    let corner = |signs: Array1<f64>| {
        Array1::from_shape_fn(signs.len(), |row| limits[usize::from(signs[row] > 0.0)][row])
    };
    let mut worst = 0.0f64;
    for row in errors.outer_iter().step_by(errors.nrows().div_ceil(28)) {
        let mut signal = corner(row.to_owned());
        for _ in 0..8 {
            let output = errors.dot(&signal);
            worst = worst.max(output.pow2().mean().unwrap());
            signal = corner(errors.t().dot(&output));
        }
    }
    worst
}

/// The same climb for a plan on any number of nodes, with bounds of ±1 and a random-walk Laplacian.
/// That is `D⁻¹·A` with `A` symmetric, so its polynomials have `Eᵀ = D·E·D⁻¹`.
fn worst_sparse(graph: &Graph, laplacian: &Laplacian, plan: &Plan) -> f64 {
    let degree = |(node, _)| graph.neighbours(node).map(|(_, weight)| weight).sum::<f64>();
    let degrees = Array2::from_shape_fn((graph.node_count(), 1), degree);
    let errors = |signal: &Array2<f64>| {
        let [ideal, own] = [plan.ideal(), plan.polynomial()];
        ideal.apply(laplacian, signal).unwrap() - own.apply(laplacian, signal).unwrap()
    };
    let mut signal = crate::normal(graph.node_count(), 1, 0.0, 1).signum();
    for _ in 0..20 {
        signal = errors(&(errors(&signal) / &degrees)).signum();
    }
    errors(&signal).pow2().mean().unwrap()
}

/// 6,000 nodes with their four nearest, whose weights are scaled by `scale(node)` at both ends.
fn large(scale: impl Fn(usize) -> f64) -> Graph {
    let graph = Points::random(6000, 1).unwrap().nearest(4).unwrap();
    let edges = graph.edges().map(|(from, to, _)| (from, to, scale(from) * scale(to)));
    Graph::from_edges(6000, edges).unwrap()
}

#[test]
fn the_worst_signal_s_figure_is_a_bound_however_uneven_the_degrees() {
    let even = large(|_| 1.0);
    let few_light = large(|node| if node % 500 == 0 { 1e-9 } else { 1.0 });
    let spread = large(|node| 1e-8f64.powf((node % 97) as f64 / 97.0));
    for graph in [even, few_light, spread] {
        let laplacian: Laplacian = Laplacian::random_walk(&graph);
        let planner = Planner::new(&laplacian, Response::heat(6.0), Bounds::symmetric(1.0));
        let plan = planner.order(3).plan(Budget::PerMessage(16.0)).unwrap();
        let stated = plan.prediction().ideal_mse();
        let found = worst_sparse(&graph, &laplacian, &plan);
        assert!(!has_caveat(&plan, "sampled-approximation"));
        // A bound that is far too high would cost rounds.
        assert!(found <= stated && stated <= 10.0 * found, "{found:e} against {stated:e}");
    }
}

#[test]
fn a_few_bad_components_among_many_good_ones_are_counted() {
    let pairs = (0..10_000).map(|pair| (2 * pair, 2 * pair + 1, 1.0));
    let firsts = (0..20).map(|path| 20_000 + 3 * path);
    let paths =
        firsts.clone().flat_map(|first| [(first, first + 1, 1.0), (first + 1, first + 2, 1.0)]);
    let graph = Graph::from_edges(20_060, pairs.chain(paths)).unwrap();
    let mut signal = Array2::zeros((20_060, 1));
    for first in firsts {
        signal[[first, 0]] = 1.0;
        signal[[first + 2, 0]] = -1.0;
    }
    for laplacian in [Laplacian::random_walk(&graph), Laplacian::normalized(&graph)] {
        let filter = Response::band_pass(1.0, 0.2);
        let planner = Planner::new(&laplacian, filter, Bounds::symmetric(1.0));
        let plan = planner.plan(Budget::TargetMse(1e-4)).unwrap();
        assert!(measured(&plan, &signal) <= 1e-4, "{plan:?}");
        assert!(!has_caveat(&plan, "sampled-approximation"));
    }
}

#[test]
fn the_bound_holds_where_gains_are_probed() {
    // Hubs put every node within a few hops of all, which is too many for exact rows.
    let graph = Graph::preferential_attachment(45_000, 3, 1).unwrap();
    let laplacian: Laplacian = Laplacian::random_walk(&graph);
    let planner = Planner::new(&laplacian, Response::heat(12.0), Bounds::symmetric(1.0));
    let plan = planner.order(9).plan(Budget::PerMessage(16.0)).unwrap();
    assert!(has_caveat(&plan, "estimated-gains"), "{plan:?}");
    assert!(!has_caveat(&plan, "sampled-approximation"));
    assert!(worst_sparse(&graph, &laplacian, &plan) <= plan.prediction().ideal_mse());
}

#[test]
fn an_operator_that_no_weights_make_symmetric_says_that_it_is_sampled() {
    // Around a ring the ratios of the two directions do not multiply to 1.
    let mut ring = graphquant::sprs::TriMat::new((6000, 6000));
    for node in 0..6000 {
        ring.add_triplet(node, (node + 1) % 6000, 0.55);
        ring.add_triplet((node + 1) % 6000, node, 0.45);
    }
    let matrix: Matrix = Matrix::from_sparse(ring.to_csr::<usize>().view()).unwrap();
    let matrix = matrix.with_interval(Interval::new(-1.0, 1.0).unwrap());
    let planner = Planner::new(&matrix, Response::new(f64::exp), Bounds::symmetric(1.0));
    let plan = planner.order(2).plan(Budget::PerMessage(8.0)).unwrap();
    assert!(has_caveat(&plan, "sampled-approximation"));
}
