//! Fills in for dead sensors whose radios still work: `fill_in POSITIONS.csv SIGNALS.csv`.
//!
//! Tikhonov interpolation minimises `‖M·(x − f)‖² + τ·xᵀLx`, where `M` marks the live sensors. So
//! `x = A⁻¹·M·f` with `A = M + τL`: the filter `1/λ` of an operator that needs only the same links.

use anyhow::{Context, Result, bail, ensure};
use graphquant::code::Predictive;
use graphquant::io::{Gaps, TextFile};
use graphquant::ndarray::{Array1, Array2, Axis};
use graphquant::operator::{Matrix, estimate_interval};
use graphquant::{Bounds, Budget, GraphOperator, Laplacian, Planner, Response};
use nalgebra::DMatrix;

const TAU: f64 = 0.2;
const TARGET: f64 = 1e-3;

fn main() -> Result<()> {
    let [_, positions, signals] = &std::env::args().collect::<Vec<_>>()[..] else {
        bail!("give a table of positions and one of readings");
    };
    let (points, ids) = TextFile::open(positions)?.points()?.into_parts();
    let truth = TextFile::open(signals)?.signals(&ids, Gaps::Refuse)?.values().to_owned();
    let (nodes, half) = (truth.nrows(), truth.ncols() / 2);
    let live = Array1::from_shape_fn(nodes, |node| f64::from(node % 5 != 2));

    let mut system = Array2::from_diag(&live);
    for (weight, place) in Laplacian::<f64>::combinatorial(&points.nearest(5)?).matrix() {
        system[place] += TAU * weight;
    }
    let operator = Matrix::from_dense(&system)?;
    // The default interval reaches down to the pole at zero.
    let interval = estimate_interval(&operator)?;
    let operator = operator.with_interval(interval);

    let readings = &truth * &live.view().insert_axis(Axis(1));
    let (train, test) = readings.view().split_at(Axis(1), half);
    let (low, high) = truth.fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(x), high.max(x)));
    let bounds =
        Bounds::per_node(live.iter().map(|live| (live * low, live * high)).collect::<Vec<_>>());
    let planner = Planner::new(&operator, Response::new(f64::recip), bounds);
    let plan = planner.samples(&train).code(Predictive).plan(Budget::TargetMse(TARGET))?;
    let filled = plan.run_many(&test)?.values;

    let dense =
        |rows: usize, columns, values: Vec<f64>| DMatrix::from_row_iterator(rows, columns, values);
    let factor =
        dense(nodes, nodes, system.into_iter().collect()).cholesky().context("no live sensor")?;
    let solved = factor.solve(&dense(nodes, test.ncols(), test.iter().copied().collect()));
    let (mut from_solve, mut at_dead) = (0.0, 0.0);
    for ((node, time), value) in filled.indexed_iter() {
        from_solve += (value - solved[(node, time)]).powi(2) / filled.len() as f64;
        at_dead += (1.0 - live[node]) * (value - truth[[node, half + time]]).powi(2);
    }
    let dead = nodes as f64 - live.sum();
    let bits = plan.measure_frames(&test, 32)?.payload_bits / (2 * plan.edge_count()) as f64;
    println!("{} rounds, {bits:.1} bits per link and reading", plan.order());
    println!("MSE against the dense solve: {from_solve:.1e}");
    println!(
        "MSE against the {dead} dead sensors' true readings: {:.2}",
        at_dead / dead / test.ncols() as f64
    );
    ensure!(from_solve <= 1.5 * TARGET, "the plan missed its target");
    Ok(())
}
