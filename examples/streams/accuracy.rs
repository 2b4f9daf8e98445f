//! Bytes for a target error, denoising, and how many samples a stream needs.

use anyhow::Result;
use graphquant::ndarray::{ArrayRef2, s};
use graphquant::run::RunOptions;
use graphquant::{Budget, Laplacian, Planner, Response, Stream};
use rand_distr::{Distribution, StandardNormal};

use crate::common::case::{Case, generator};
use crate::common::markdown::{Table, scientific};
use crate::plain;
use crate::testbed::{LINK, mse};

/// Outputs this near either end of the readings are left out, since they lack earlier or later ones.
const EDGE: isize = 16;
const NOISE: f64 = 8.1;

pub fn settled_mse(values: &ArrayRef2<f64>, expected: &ArrayRef2<f64>) -> f64 {
    let inner = s![.., EDGE..values.ncols() as isize - EDGE];
    mse(&values.slice(inner), &expected.slice(inner))
}

pub fn planner<'a>(laplacian: &'a Laplacian, case: &Case) -> Planner<'a> {
    Planner::new(laplacian, Response::low_pass(3.0), case.bounds.clone()).link(LINK)
}

/// So many bytes on the air for each node that has a link.
pub fn budget(case: &Case, bytes: u64) -> Budget {
    let has_links = |&node: &usize| case.graph.neighbours(node).next().is_some();
    Budget::Total(8 * bytes * (0..case.graph.node_count()).filter(has_links).count() as u64)
}

/// On the second half, against the ideal filter and at the stream's own loss.
fn later_error(stream: &Stream, case: &Case) -> Result<f64> {
    let later = case.halves().1;
    let outputs = stream.run_lossy(&later, RunOptions::new(), stream.loss(), 1)?.values;
    Ok(settled_mse(&outputs, &stream.messages().run_ideal(&later)?))
}

fn typical(stream: &Stream) -> String {
    scientific(stream.prediction().typical_mse().unwrap_or(f64::NAN))
}

pub fn bytes(roads: &Case, weather: &Case, sun: &Case) -> Result<Table> {
    let header = [
        "Data",
        "Delay",
        "Loss",
        "Target",
        "A plan's bytes",
        "The stream's",
        "Rounds",
        "Its MSE",
        "Predicted",
        "MSE in 24 bytes",
        "Plain MSE in 31",
    ];
    let mut table = Table::new("bytes", header);
    for (name, case, delay, loss, target) in [
        ("METR-LA", roads, 0, 0.0, 1e-1),
        ("METR-LA", roads, 1, 0.0, 1e-2),
        ("METR-LA", roads, 0, 0.1, 2e-1),
        ("Molène", weather, 0, 0.0, 4e-3),
        ("Molène", weather, 1, 0.0, 1e-3),
        ("Molène", weather, 0, 0.1, 1e-2),
        ("HOPE", sun, 0, 0.0, 1.0),
        ("HOPE", sun, 1, 0.0, 1e-1),
        ("HOPE", sun, 0, 0.1, 3.0),
    ] {
        let laplacian = Laplacian::random_walk(&case.graph);
        let (earlier, later) = case.halves();
        let planner = planner(&laplacian, case).samples(&earlier).readings_per_frame(1);
        let plan = planner.plan(Budget::TargetMse(target))?;
        let planner = planner.delay(delay).loss(loss);
        let stream = planner.stream(Budget::TargetMse(target))?;
        let plain = plain::outputs(&laplacian, case, delay, |_, _| loss)?;
        table.push([
            name.to_owned(),
            delay.to_string(),
            if loss > 0.0 { format!("{}%", 100.0 * loss) } else { String::new() },
            format!("{target:e}"),
            format!("{:.0}", plan.measure_frames(&later, 1)?.bytes_per_epoch),
            format!("{:.1}", stream.bytes_per_reading()),
            stream.messages().order().to_string(),
            scientific(later_error(&stream, case)?),
            typical(&stream),
            scientific(later_error(&planner.stream(budget(case, 24))?, case)?),
            scientific(settled_mse(&plain, &plan.run_ideal(&later)?)),
        ]);
    }
    Ok(table)
}

pub fn denoising(clean: &Case) -> Result<Table> {
    let mut generator = generator(1);
    let mut draw = || -> f64 { StandardNormal.sample(&mut generator) };
    let readings = clean.signals.mapv(|value| value + NOISE * draw());
    let noisy = Case::recorded(clean.graph.clone(), readings);
    let laplacian = Laplacian::random_walk(&clean.graph);
    let (samples, later) = noisy.halves();
    let (wanted, truth) = clean.halves();
    let planner = Planner::learning(&laplacian, &samples, &wanted, noisy.bounds.clone()).link(LINK);

    let mut table = Table::new("denoising", ["Method", "Bytes", "MSE at once", "After one period"]);
    let untouched = format!("{:.1}", settled_mse(&later, &truth));
    table.push(["None".into(), "0".into(), untouched.clone(), untouched]);
    for (name, bytes) in [("Each node smooths its own readings", 0), ("A stream", 24)] {
        let mut row = vec![name.to_owned(), bytes.to_string()];
        for delay in [0, 1] {
            let stream = planner.clone().delay(delay).stream(budget(clean, bytes))?;
            row.push(format!("{:.1}", settled_mse(&stream.run_many(&later)?.values, &truth)));
        }
        table.push(row);
    }
    Ok(table)
}

pub fn samples(cases: &[(&str, &Case)]) -> Result<Table> {
    let counts = [16, 48, 96, 192, 288];
    let header = ["Samples".to_owned()].into_iter().chain(counts.map(|count| count.to_string()));
    let mut table = Table::new("samples", header);
    for &(name, case) in cases {
        let laplacian = Laplacian::random_walk(&case.graph);
        let mut row = vec![name.to_owned()];
        for count in counts {
            let samples = case.halves().0.slice_move(s![.., -count..]);
            let stream = planner(&laplacian, case).samples(&samples).stream(budget(case, 24))?;
            row.push(format!("{} ({})", scientific(later_error(&stream, case)?), typical(&stream)));
        }
        table.push(row);
    }
    Ok(table)
}
