//! Wavelet denoising in two exchanges, beside a low-pass in one: `denoise EDGES.csv SIGNALS.csv`.
//!
//! It adds noise to real readings. Both methods are tuned and planned on their first half, and
//! measured on the second.

use anyhow::{Result, bail};
use graphquant::code::Predictive;
use graphquant::filter::Bank;
use graphquant::io::{Gaps, TextFile};
use graphquant::ndarray::{Array2, ArrayRef2, Axis, s};
use graphquant::run::RunOptions;
use graphquant::{Bounds, Budget, Graph, Laplacian, Plan, Planner, Response};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

/// The noise's standard deviation, over the readings' own.
const NOISE: f64 = 0.7;

fn main() -> Result<()> {
    let [_, edges, signals] = &std::env::args().collect::<Vec<_>>()[..] else {
        bail!("give an edge list and a table of readings");
    };
    let (graph, ids) = TextFile::open(edges)?.graph(None)?.into_parts();
    let readings = TextFile::open(signals)?.signals(&ids, Gaps::Refuse)?.values().to_owned();
    let (nodes, half) = (readings.nrows(), readings.ncols() / 2);
    let laplacian = Laplacian::random_walk(&Graph::from_edges(nodes, graph.edges())?);

    // Each node knows its usual reading, and filters the difference from it.
    let usual = readings.slice(s![.., ..half]).sum_axis(Axis(1)) / half as f64;
    let clean = readings - usual.insert_axis(Axis(1));
    let (sigma, mut random) = (NOISE * clean.std(0.0), Xoshiro256PlusPlus::seed_from_u64(1));
    let mut noise = || clean.mapv(|_| sigma * random.sample::<f64, _>(rand_distr::StandardNormal));
    let noisy = &clean + noise();
    let (train, test) = noisy.view().split_at(Axis(1), half);
    let (clean_train, clean_test) = clean.view().split_at(Axis(1), half);
    let radius = 2.0 * noisy.fold(0.0, |most, x| x.abs().max(most));
    let (bounds, target) = (Bounds::symmetric(radius), Budget::TargetMse(sigma * sigma / 100.0));
    let plan = |planner: Planner<'_>, samples: &ArrayRef2<f64>| {
        planner.samples(samples).code(Predictive).plan(target.clone())
    };
    println!("noisy readings: MSE {:.1}", mse(&test, &clean_test));

    let low_pass = best([1.0, 2.0, 4.0, 6.0, 8.0, 12.0, 16.0, 32.0], |tau| {
        let plan = plan(Planner::new(&laplacian, Response::low_pass(tau), bounds.clone()), &train)?;
        Ok((mse(&plan.run_many(&train)?.values, &clean_train), plan))
    })?;
    let error = mse(&low_pass.run_many(&test)?.values, &clean_test);
    println!("low-pass: MSE {error:.1}, {}", cost(&[(&low_pass, &test)])?);

    let bank = Bank::itersine(4)?;
    let analysis = plan(Planner::analysis(&laplacian, &bank, bounds.clone()), &train)?;
    let bands = analysis.run_many(&train)?.values;
    // Thresholds follow the noise's size in each band and node. The lowest band is kept whole.
    let mut levels = analysis.run_ideal(&noise())?.std_axis(Axis(1), 0.0).insert_axis(Axis(1));
    levels.slice_mut(s![..nodes, ..]).fill(0.0);
    // The second exchange takes other signal numbers, and so other dither.
    let later = RunOptions::new().first_signal(1 << 32);
    let (thresholds, synthesis) = best([1.5, 2.0, 2.5, 3.0], |factor| {
        let kept = shrunk(&bands, &(&levels * factor));
        let plan = plan(Planner::synthesis(&laplacian, &bank, bounds.clone()), &kept)?;
        Ok((mse(&plan.run_with(&kept, later)?.values, &clean_train), (&levels * factor, plan)))
    })?;
    let kept = shrunk(&analysis.run_many(&test)?.values, &thresholds);
    let error = mse(&synthesis.run_with(&kept, later)?.values, &clean_test);
    println!("wavelets: MSE {error:.1}, {}", cost(&[(&analysis, &test), (&synthesis, &kept)])?);
    Ok(())
}

/// What each node does alone: it fades out the values that lie below their threshold.
fn shrunk(bands: &Array2<f64>, thresholds: &Array2<f64>) -> Array2<f64> {
    bands.powi(3) / (bands.pow2() + thresholds.pow2() + f64::MIN_POSITIVE)
}

/// The result of the setting with the least error.
fn best<R, const N: usize>(
    settings: [f64; N],
    trial: impl Fn(f64) -> Result<(f64, R)>,
) -> Result<R> {
    let mut results = settings.into_iter().map(trial).collect::<Result<Vec<_>>>()?;
    results.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(results.swap_remove(0).1)
}

fn mse(found: &ArrayRef2<f64>, clean: &ArrayRef2<f64>) -> f64 {
    (found - clean).pow2().sum() / clean.len() as f64
}

fn cost(exchanges: &[(&Plan, &ArrayRef2<f64>)]) -> Result<String> {
    let (mut rounds, mut bits) = (0, 0.0);
    for (plan, signals) in exchanges {
        rounds += plan.order();
        bits += plan.measure_frames(signals, 32)?.payload_bits / (2 * plan.edge_count()) as f64;
    }
    Ok(format!("{rounds} rounds, {bits:.1} bits per link and reading"))
}
