//! Nine nodes whose figures were worked out with 50 digits, PyGSP and SciPy.

use graphquant::allocator::{Kkt, Message, PaperKkt, Problem};
use graphquant::filter::Bank;
use graphquant::ndarray::{Array2, Axis, aview1};
use graphquant::plan::Ranges;
use graphquant::quantizer::Uniform;
use graphquant::scheme::{Bounded, Unbounded};
use graphquant::{BitAllocator, Bounds, Budget, Graph, Laplacian, Plan, Planner};
use graphquant::{PolynomialFilter, Response, Scheme};
use serde_json::Value;

use crate::{assert_close, dense};

fn flatten(value: &Value) -> Vec<f64> {
    match value.as_array() {
        Some(items) => items.iter().flat_map(flatten).collect(),
        None => vec![value.as_f64().unwrap()],
    }
}

/// The numbers under a key, flattened.
fn numbers(key: &str) -> Vec<f64> {
    flatten(&serde_json::from_str::<Value>(include_str!("nine_nodes.json")).unwrap()[key])
}

fn graph() -> Graph {
    let edges = numbers("edges");
    Graph::from_edges(9, edges.chunks(3).map(|e| (e[0] as usize, e[1] as usize, e[2]))).unwrap()
}

fn plan(scheme: impl Scheme) -> Plan {
    let (laplacian, filter) = (Laplacian::normalized(&graph()), Response::low_pass(3.0));
    let planner = Planner::new(&laplacian, &filter, Bounds::symmetric(1.0)).order(5);
    let planner = planner.scheme(scheme).ranges(Ranges::Paper).quantizer(Uniform).allocator(Kkt);
    planner.plan(Budget::Total(640)).unwrap()
}

#[test]
fn coefficients_and_outputs_match() {
    let signal = aview1(&numbers("signal")).insert_axis(Axis(1)).to_owned();
    let (laplacian, filter) = (Laplacian::normalized(&graph()), Response::low_pass(3.0));
    let polynomial = filter.polynomial(&laplacian, 5).unwrap();
    assert_close(polynomial.coefficients(), &numbers("chebyshev_coefficients"), 1e-12);
    assert_close(&polynomial.to_powers(), &numbers("monomial_coefficients"), 1e-12);
    let output = polynomial.apply(&laplacian, &signal).unwrap();
    assert_close(&output, &numbers("polynomial_output"), 1e-12);
    assert_close(&plan(Bounded).run_ideal(&signal).unwrap(), &numbers("ideal_output"), 1e-12);

    let combinatorial = Laplacian::combinatorial(&graph());
    let output = filter.ideal(&combinatorial).unwrap().apply(&combinatorial, &signal).unwrap();
    assert_close(&output, &numbers("ideal_output_combinatorial"), 1e-12);
}

#[test]
fn gains_match() {
    assert_close(&plan(Bounded).gains(), &numbers("noise_gains_bounded"), 1e-12);
    assert_close(&plan(Unbounded).gains(), &numbers("noise_gains_unbounded"), 1e-12);
}

#[test]
fn the_paper_s_ranges_are_constant_or_double() {
    let by_round = |growth: f64| {
        Array2::from_shape_fn((5, 9), |(round, node)| {
            f64::from(node < 8) * growth.powi(round as i32)
        })
    };
    assert_close(&plan(Bounded).ranges(), &by_round(1.0), 1e-12);
    assert_close(&plan(Unbounded).ranges(), &by_round(2.0), 1e-12);
}

#[test]
fn real_valued_bits_match() {
    let plan = plan(Bounded);
    let (gains, costs) = (plan.gains(), plan.costs());
    let senders = gains.indexed_iter().filter(|((_, node), _)| *node < 8);
    let messages = senders.map(|((_, node), &gain)| Message::new(gain, costs[node], 1..=32));
    let curve = (1..=32).map(|bits| 0.25f64.powi(bits) / 3.0).collect();
    let problem: Problem = Problem::new(messages.collect(), vec![curve], 640).unwrap();
    for allocator in [&Kkt as &dyn BitAllocator, &PaperKkt] {
        let bits = allocator.real_valued(&problem).unwrap();
        assert_close(&bits, &numbers("kkt_real_bits_nodes_0_to_7"), 1e-4);
        let errors =
            problem.messages().iter().zip(bits).map(|(m, x)| m.weight * 0.25f64.powf(x) / 3.0);
        assert_close(&[errors.sum()], &numbers("kkt_real_total_squared_error"), 1e-12);
    }
    let whole = Kkt.allocate(&problem).unwrap();
    assert_close(&[9.0 * plan.prediction().mse()], &[problem.error(&whole)], 1e-15);
}

/// PyGSP's designs with their default parameters, and its figures for each.
fn designs() -> Vec<(&'static str, Bank, Value)> {
    let file: Value = serde_json::from_str(include_str!("banks.json")).unwrap();
    let designs = [
        ("MexicanHat", Bank::mexican_hat(6).unwrap()),
        ("Abspline", Bank::abspline(6).unwrap()),
        ("Meyer", Bank::meyer(6).unwrap()),
        ("SimpleTight", Bank::simple_tight(6).unwrap()),
        ("Itersine", Bank::itersine(6).unwrap()),
        ("HalfCosine", Bank::half_cosine(6).unwrap()),
        ("Held", Bank::held()),
        ("Simoncelli", Bank::simoncelli()),
        ("Papadakis", Bank::papadakis()),
        ("Regular", Bank::regular()),
        ("Wave", Bank::new([Response::wave(10.0, 1.0)])),
        ("Expwin", Bank::new([Response::exponential_window(..0.2)])),
        ("Rectangular", Bank::new([Response::rectangular(..0.2)])),
    ];
    assert_eq!(designs.len(), file["designs"].as_object().unwrap().len());
    let with_figures = |(name, bank): (&'static str, Bank)| {
        let mut figures = file["designs"][name].clone();
        figures["lambda"] = file["lambda"].clone();
        (name, bank, figures)
    };
    designs.map(with_figures).into()
}

#[test]
fn the_named_designs_have_pygsp_s_responses() {
    for (name, bank, figures) in designs() {
        println!("{name}");
        let lambdas = flatten(&figures["lambda"]);
        let found = bank.into_iter().flat_map(|g| lambdas.iter().map(|&x| g.evaluate(x, 2.0)));
        let mut expected = flatten(&figures["responses"]);
        if name == "Regular" {
            // PyGSP takes √(1 − g²) here, which cancels and is off by 1.8e-12. This has 50 digits.
            expected[80] = 9.207713787713594e-6;
        }
        assert_close(&Vec::from_iter(found), &expected, 1e-12);
    }
}

#[test]
fn banks_give_pygsp_s_analysis_and_synthesis() {
    let (laplacian, signal) = (Laplacian::normalized(&graph()), numbers("signal"));
    let eigenvalues = dense::eigenvalues(dense::matrix(&laplacian));
    let length = |values: &[f64]| values.iter().map(|x| x * x).sum::<f64>().sqrt();
    for (name, bank, figures) in designs() {
        let (bands, sum) = (flatten(&figures["analysis"]), flatten(&figures["synthesis"]));
        let analysis = Planner::analysis(&laplacian, &bank, Bounds::symmetric(1.0));
        let synthesis = Planner::synthesis(&laplacian, &bank, Bounds::symmetric(2.0));
        for (planner, input, expected) in [(analysis, &signal, &bands), (synthesis, &bands, &sum)] {
            let plan = planner.order(30).plan(Budget::PerMessage(24.0)).unwrap();
            // The operator is symmetric, so a polynomial errs by no more than at the eigenvalues.
            let misses = plan.polynomials().iter().zip(&bank).map(|(polynomial, response)| {
                let miss = |&x: &f64| (polynomial.evaluate(x) - response.evaluate(x, 2.0)).abs();
                eigenvalues.iter().map(miss).fold(0.0, f64::max)
            });
            let allowed = length(&Vec::from_iter(misses)) * length(input)
                + plan.largest_error_bound().unwrap();
            println!("{name}: within {allowed:.1e}");
            // An eigenvalue lies near the rectangle's jump, which only the ideal series resolves.
            assert!(allowed < 0.2 || name == "Rectangular");
            let ideal = plan.run_ideal(&aview1(input).insert_axis(Axis(1))).unwrap();
            assert_close(&ideal, expected, 0.02);
            assert_close(&plan.run(input).unwrap().values, expected, allowed + 1e-12);
        }
    }
}
