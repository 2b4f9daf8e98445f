//! The paper's experiments, and the verdicts on its claims.

use std::path::Path;

use approx::assert_relative_eq;
use graphquant::{Graph, Laplacian, PolynomialFilter};

use crate::claims::{self, Verdict};
use crate::common::case::{Case, EVEN};
use crate::common::data;
use crate::common::method::Method;
use crate::common::setup::Setup;
use crate::common::statistics::{mean, rank_correlation, standard_error};
use crate::study::curves::Point;
use crate::study::topology::eccentricities;
use crate::study::{self, Size, Study};

const PAGE: &str = include_str!("../../docs/paper.md");

/// How the claims begin that do not hold, and those that cannot be checked.
const FALSE: [&str; 4] =
    ["Bounded messages stay", "The white-noise", "The allocation keeps", "`H_k` as printed"];
const UNCHECKED: [&str; 2] = ["The baseline's MSE", "On Brazilian"];

/// Each verdict must be the expected one, and the one that the docs give from the full run.
fn assert_verdicts(study: &Study, is_tested: fn(&str) -> bool, expected: usize) {
    let claims = claims::all(study).unwrap().into_iter().flat_map(|group| group.1);
    let claims: Vec<_> = claims.filter(|claim| is_tested(claim.statement)).collect();
    assert_eq!(claims.len(), expected);
    for claim in claims {
        let is_among = |starts: &[&str]| starts.iter().any(|it| claim.statement.starts_with(it));
        assert_eq!(claim.verdict == Verdict::DoesNotHold, is_among(&FALSE), "{claim:?}");
        assert_eq!(claim.verdict == Verdict::CannotBeChecked, is_among(&UNCHECKED), "{claim:?}");
        let row = PAGE.lines().find(|line| line.starts_with(&format!("| {} |", claim.statement)));
        let verdict = format!("| {} |", claim.verdict.words());
        assert!(row.is_some_and(|row| row.ends_with(&verdict)), "{claim:?} against {row:?}");
    }
}

#[test]
fn a_small_study_reaches_the_documented_verdicts() {
    let study = Study::run(Size { networks: 20, graphs: 150, shaped: 0 }, None).unwrap();
    // The gains at the two values of θ differ by a tenth, which so few networks cannot resolve.
    assert_verdicts(&study, |statement| !statement.contains("θ = 0.001"), 25);
}

#[test]
#[ignore = "needs ../shared"]
fn the_claims_hold_on_rain_gauges() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data/north_america_rain");
    let rain = data::rain_gauges(&folder.join("nodes.csv"), &folder.join("signals.csv")).unwrap();
    assert_eq!(rain.signals.dim(), (1720, 1));
    let study = Study::run(Size { networks: 1, graphs: 10, shaped: 0 }, Some(rain)).unwrap();
    assert_verdicts(&study, |statement| statement.contains("rain gauges"), 2);
}

/// The expected errors come from a dense NumPy model, on 200 other networks.
#[test]
fn the_papers_methods_agree_with_an_independent_model() {
    let cases = Case::many(EVEN, 200).unwrap();
    let expected = [
        (Method::Uniform, [2.5e-3, 5.4e-4, 1.3e-4]),
        (Method::WithinBudget, [6.6e-4, 1.2e-4, 3.4e-5]),
        (Method::Unbounded, [5.3e-2, 2.3e-2, 5.2e-2]),
    ];
    for (method, errors) in expected {
        for (budget, expected) in (2..).zip(errors) {
            let ours = Point::measure(Setup::LOW_PASS, &cases, method, budget).unwrap().measured;
            // Both means are sampled, and the expected one has two digits.
            let rounding = 0.05 * 10f64.powf(f64::log10(expected).floor());
            let tolerance = 4.0 * 2f64.sqrt() * ours.standard_error + rounding;
            assert!((ours.mse - expected).abs() < tolerance, "{method:?}, {budget}: {ours:?}");
        }
    }
}

#[test]
fn the_shaped_scheme_keeps_its_budget_ranges_and_prediction() {
    let cases = Case::many(0.001, 30).unwrap();
    let ratios = cases.chunks(1).map(|case| {
        let point = Point::measure(Setup::LOW_PASS, case, Method::Shaped, 4).unwrap();
        assert_eq!((point.overspending, point.overloading), (0.0, 0.0));
        point.measured.mse / point.predicted
    });
    let ratios: Vec<f64> = ratios.collect();
    let error = standard_error(&ratios);
    assert!(error < 0.05 && (mean(ratios) - 1.0).abs() < 4.0 * error);
}

#[test]
fn heat_uses_the_true_largest_eigenvalue() {
    // A triangle's normalized Laplacian has the eigenvalues 0, 3/2 and 3/2.
    let triangle = Graph::from_edges(3, [(0, 1, 1.0), (1, 2, 1.0), (0, 2, 1.0)]).unwrap();
    let laplacian = Laplacian::normalized(&triangle);
    let response = study::heat(2.0, &laplacian).unwrap().ideal(&laplacian).unwrap();
    assert_relative_eq!(response.evaluate(1.5), (-2f64).exp(), max_relative = 1e-7);
}

#[test]
fn eccentricities_and_ranks_match_worked_examples() {
    let path = [(0, 1, 1.0), (1, 2, 1.0), (2, 3, 1.0)];
    let of = |nodes| eccentricities(&Graph::from_edges(nodes, path).unwrap());
    assert_eq!((of(4), of(5)), (Some(vec![3.0, 2.0, 2.0, 3.0]), None));
    // The ranks are (1, 2.5, 2.5, 4) and (1, 3, 2, 4).
    let correlation = rank_correlation(&[1.0, 5.0, 5.0, 9.0], &[0.0, 7.0, 2.0, 80.0]);
    assert_relative_eq!(correlation, 0.9f64.sqrt(), max_relative = 1e-12);
}
