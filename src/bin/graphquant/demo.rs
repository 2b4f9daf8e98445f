//! `graphquant demo`.

use graphquant::graph::Points;
use graphquant::ndarray::Array2;
use graphquant::{Bounds, Budget, Laplacian, Planner, Response};

use crate::args::DemoArgs;
use crate::failure::Result;
use crate::format::{figure, grouped};
use crate::methods::METHODS;
use crate::output;
use crate::run::Errors;

const NODES: usize = 50;
const RADIUS: f64 = 0.2;
const THETA: f64 = 2.0;
const SIGNALS: usize = 1000;
const ORDER: usize = 9;
const BITS: f64 = 4.0;

pub fn run(args: &DemoArgs) -> Result<()> {
    let points = Points::random(NODES, args.seed)?.with_theta(THETA);
    let graph = points.within(RADIUS)?;
    let signals = noisy_waves(&points, args.seed.wrapping_add(1))?;
    let (laplacian, filter) = (Laplacian::normalized(&graph), Response::low_pass(3.0));
    let planner =
        Planner::new(&laplacian, &filter, Bounds::symmetric(1.0)).order(ORDER).seed(args.seed);

    let heads =
        ["bits", "predicted MSE", "measured MSE", "largest error", "guaranteed", "overloads"];
    let mut table = vec![line("method", heads.map(String::from))];
    for method in &METHODS {
        let plan = (method.configure)(planner.clone()).plan(Budget::PerMessage(BITS))?;
        let output = plan.run_many(&signals)?;
        let errors = Errors::between(&output.values, &plan.run_unquantized(&signals)?);
        table.push(line(
            method.name,
            [
                grouped(plan.spent_bits()),
                format!("{:.1e}", plan.prediction().mse()),
                format!("{:.1e}", errors.mse),
                format!("{:.1e}", errors.largest),
                plan.largest_error_bound().map_or("none".into(), |bound| format!("{bound:.1e}")),
                grouped(output.overloads),
            ],
        ));
    }
    output::print(format_args!(
        "{NODES} random sensors with {} links apply a low-pass to {SIGNALS} signals within ±1,\n\
         in {ORDER} rounds of {} bits per message. Errors are against the unquantized filter.\n\n\
         {}\n\n\
         The first three are Nobre and Frossard's, kept within the budget; the last is the default.\n\
         To filter your own readings, see: graphquant filter --help",
        graph.edge_count(),
        figure(BITS),
        table.join("\n"),
    ))
}

fn line(name: &str, [bits, predicted, measured, largest, bound, overloads]: [String; 6]) -> String {
    format!(
        "{name:<24}{bits:>7}{predicted:>15}{measured:>14}{largest:>15}{bound:>12}{overloads:>11}"
    )
}

/// A wave that crosses the square, plus uniform noise.
fn noisy_waves(points: &Points, seed: u64) -> Result<Array2<f64>> {
    let draws = Points::random(NODES * SIGNALS, seed)?;
    Ok(Array2::from_shape_fn((NODES, SIGNALS), |(node, signal)| {
        let ([x, y], [noise, _]) =
            (points.positions()[node], draws.positions()[node * SIGNALS + signal]);
        0.7 * (4.0 * x + 2.0 * y + 0.1 * signal as f64).sin() + 0.6 * (noise - 0.5)
    }))
}
