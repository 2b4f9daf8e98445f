//! Graphs and operators against their definitions.

use graphquant::graph::Points;
use graphquant::ndarray::{Array2, Axis, array};
use graphquant::operator::{Matrix, estimate_interval};
use graphquant::{Graph, GraphOperator, Laplacian};
use proptest::prelude::*;

use crate::cases::{config, graphs};
use crate::{assert_close, dense, path};

fn squared_distance(points: &Points, from: usize, to: usize) -> f64 {
    let ([a, b], [c, d]) = (points.positions()[from], points.positions()[to]);
    (a - c).powi(2) + (b - d).powi(2)
}

proptest! {
    #![proptest_config(config(64))]

    #[test]
    fn laplacians_match_their_formulas(graph in graphs()) {
        let weights = graph.weights().to_dense();
        let degrees = weights.sum_axis(Axis(1));
        let combinatorial = Array2::from_diag(&degrees) - &weights;
        let power = |p: f64| Array2::from_diag(&degrees.mapv(|d| if d > 0.0 { d.powf(p) } else { 0.0 }));
        let expected = [
            (Laplacian::<f64>::normalized(&graph), power(-0.5).dot(&combinatorial).dot(&power(-0.5))),
            (Laplacian::random_walk(&graph), power(-1.0).dot(&combinatorial)),
            (Laplacian::combinatorial(&graph), combinatorial),
        ];
        for (laplacian, expected) in expected {
            assert_close(&dense::matrix(&laplacian), &expected, 1e-14 * expected.abs().sum());
            // Powers of `S` stay small only if the interval holds the spectrum.
            let high_power = (0..12).fold(dense::shift(&laplacian), |power, _| power.dot(&power));
            prop_assert!(high_power.diag().sum() <= graph.node_count() as f64 + 1e-6);
        }
        prop_assert_eq!(&Graph::from_dense(&weights).unwrap(), &graph);
        prop_assert_eq!(&Graph::from_sparse(graph.weights().to_csc().view()).unwrap(), &graph);
    }

    #[test]
    fn a_radius_joins_the_pairs_that_brute_force_finds(seed: u64, radius in 0.05..0.6f64) {
        let points = Points::random(40, seed).unwrap().with_theta(0.3);
        let expected = Array2::from_shape_fn((40, 40), |(from, to)| {
            let square = squared_distance(&points, from, to);
            f64::from(from != to && square <= radius * radius) * (-square / 0.3).exp()
        });
        assert_close(&points.within(radius).unwrap().weights().to_dense(), &expected, 1e-14);
    }

    #[test]
    fn nearest_neighbours_match_brute_force(seed: u64, count in 1..6usize) {
        let points = Points::random(30, seed).unwrap();
        let squares = Array2::from_shape_fn((30, 30), |(a, b)| squared_distance(&points, a, b));
        let picks = |a: usize, b: usize| {
            a != b && squares.row(a).iter().filter(|&&other| other < squares[[a, b]]).count() <= count
        };
        let joined = Array2::from_shape_fn((30, 30), |(a, b)| f64::from(picks(a, b) || picks(b, a)));
        let theta = (&joined * &squares).sum() / joined.sum();
        let expected = joined * (-squares / theta).exp();
        assert_close(&points.nearest(count).unwrap().weights().to_dense(), &expected, 1e-13);
    }
}

#[test]
fn great_circles_cross_the_date_line() {
    // A degree of the equator is 111.2 km.
    let points = Points::geographic([[179.5, 0.0], [-179.5, 0.0], [170.0, 0.0]]).unwrap();
    assert_eq!(points.within(111.0).unwrap().edge_count(), 0);
    let edges = Vec::from_iter(points.with_theta(1e4).within(111.4).unwrap().edges());
    assert!(matches!(edges[..], [(0, 1, _)]));
    assert_close(&[(-1e4 * edges[0].2.ln()).sqrt()], &[111.2], 0.05);
}

#[test]
fn random_models_are_seeded_and_have_their_sizes() {
    let graph = Graph::erdos_renyi(400, 0.1, 7).unwrap();
    let pairs: f64 = 400.0 * 399.0 / 2.0;
    assert_close(&[graph.edge_count() as f64], &[0.1 * pairs], 5.0 * (0.09 * pairs).sqrt());
    assert_eq!(graph, Graph::erdos_renyi(400, 0.1, 7).unwrap());
    assert_ne!(graph, Graph::erdos_renyi(400, 0.1, 8).unwrap());

    let grown = Graph::preferential_attachment(2000, 3, 1).unwrap();
    let degrees: Vec<usize> = (0..2000).map(|node| grown.neighbours(node).count()).collect();
    assert!(degrees[4..].iter().all(|&degree| degree >= 3));
    // Hubs grow as 3·√2000 = 134; attaching evenly would give about 3·ln 2000 = 23.
    assert!(degrees.iter().any(|&degree| degree > 67));
}

#[test]
fn estimated_intervals_hold_the_spectrum_tightly() {
    let triangle = Graph::erdos_renyi(3, 1.0, 0).unwrap();
    let longest_wave = 2.0 + 2.0 * (std::f64::consts::PI / 500.0).cos();
    let cases = [
        (Laplacian::<f64>::normalized(&triangle), 1.5),
        (Laplacian::random_walk(&Graph::from_dense(&array![[0.0, 1.0], [1.0, 1.0]]).unwrap()), 1.5),
        (Laplacian::combinatorial(&path(500)), longest_wave),
    ];
    for (laplacian, largest) in cases {
        let interval = estimate_interval(&laplacian).unwrap();
        assert!((-0.02 * largest..=1e-12).contains(&interval.low()), "{interval:?}");
        assert!((largest - 1e-12..=1.02 * largest).contains(&interval.high()), "{interval:?}");
    }
}

#[test]
fn a_matrix_keeps_gershgorin_s_upper_end_and_raises_the_lower() {
    // The eigenvalues are 3 ± √5, and the plain discs reach from −1 to 5.5.
    let interval = Matrix::from_dense(&array![[1.0, -2.0], [-0.5, 5.0]]).unwrap().interval();
    let least = 3.0 - 5f64.sqrt();
    assert!((least - 1e-6..=least).contains(&interval.low()), "{interval:?}");
    assert_eq!(interval.high(), 5.5);
}

#[test]
fn a_normalized_laplacian_passed_as_a_matrix_filters_as_one() {
    for graph in
        [crate::sensors(1), crate::path(200), Graph::preferential_attachment(300, 2, 1).unwrap()]
    {
        let matrix = Matrix::from_sparse(Laplacian::<f64>::normalized(&graph).matrix()).unwrap();
        assert!((-1e-3..=0.0).contains(&matrix.interval().low()), "{:?}", matrix.interval());
        let filter = graphquant::Response::low_pass(1.05);
        let polynomial = graphquant::PolynomialFilter::polynomial(&filter, &matrix, 60).unwrap();
        assert!((polynomial.evaluate(0.0) - 1.0).abs() < 1e-5);
    }
}

#[test]
fn sparse_matrices_may_have_any_type_of_index() {
    let narrow =
        graphquant::sprs::CsMatI::<f64, u32>::new((2, 2), vec![0, 1, 2], vec![1, 0], vec![3.0; 2]);
    let expected = Graph::from_edges(2, [(0, 1, 3.0)]).unwrap();
    assert_eq!(Graph::from_sparse(narrow.view()).unwrap(), expected);
    assert_eq!(Graph::from_sparse::<f64>(expected.weights()).unwrap(), expected);
    assert_eq!(Matrix::from_sparse(narrow.view()).unwrap().matrix(), expected.weights());
}
