//! The longest waits that usual requests have. They use only what the first release had, so that
//! the same file measures any version.

use anyhow::{Result, bail};
use graphquant::code::Predictive;
use graphquant::io::{Gaps, TextFile};
use graphquant::ndarray::{Array2, ArrayRef2, Axis, s};
use graphquant::node::Link;
use graphquant::{Bounds, Budget, Error, Laplacian, Planner, Response};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::common::{self, timed};

const FRAME: usize = 32;
const MANY_SAMPLES: usize = 20_000;
/// Made-up samples differ from the real ones by up to this share of the bounds' width.
const PERTURBATION: f64 = 0.005;

/// A coded plan for a link and a target. It learns from the first half of the signals, and from
/// many perturbed copies of that. Its bytes and its error are those of the second half.
pub fn coded(edges: &str, signals: &str, target: f64) -> Result<()> {
    let (graph, ids) = TextFile::open(edges)?.graph(None)?.into_parts();
    let signals = TextFile::open(signals)?.signals(&ids, Gaps::Refuse)?;
    let signals = signals.values().slice_move(s![..ids.len(), ..]);
    let low = signals.fold(f64::MAX, |low, &reading| low.min(reading));
    let high = signals.fold(f64::MIN, |high, &reading| high.max(reading));
    let (seen, unseen) = signals.split_at(Axis(1), signals.ncols() / 2);
    let many = perturbed(&seen, PERTURBATION * (high - low)).clamp(low, high);

    let laplacian = Laplacian::random_walk(&graph);
    let planner = Planner::new(&laplacian, common::filter(), Bounds::interval(low, high));
    let planner = planner.code(Predictive).link(Link::IEEE_802_15_4).readings_per_frame(FRAME);
    println!("| Samples | Time | CPU time | K | Spent bits | Bytes per frame's readings | MSE |");
    for samples in [seen, many.view()] {
        let planner = planner.clone().samples(&samples);
        let (plan, times) = timed(|| planner.plan(Budget::TargetMse(target)));
        let plan = plan?;
        let errors = plan.run_many(&unseen)?.values - plan.run_ideal(&unseen)?;
        println!(
            "| {} | {times} | {} | {} | {:.2} | {:.3e} |",
            samples.ncols(),
            plan.order(),
            plan.spent_bits(),
            plan.measure_frames(&unseen, FRAME)?.bytes_per_epoch,
            errors.pow2().sum() / errors.len() as f64,
        );
    }
    Ok(())
}

/// Refusing a target that round-off rules out, for a filter of high order.
pub fn refusal() -> Result<()> {
    let laplacian = Laplacian::<f64>::normalized(&common::geometric(2000)?);
    let planner = || Planner::new(&laplacian, Response::heat(100.0), Bounds::symmetric(1.0));
    let (refused, times) = timed(|| planner().plan(Budget::TargetMse(1e-40)));
    let Err(Error::TargetUnreachable { reachable, .. }) = refused else {
        bail!("a target of 1e-40 was not refused")
    };
    println!("| Time | CPU time | Reachable |");
    println!("| {times} | {reachable:.3e} |");
    Ok(())
}

/// `signals` again and again, each reading moved by up to `size`.
fn perturbed(signals: &ArrayRef2<f64>, size: f64) -> Array2<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    Array2::from_shape_fn((signals.nrows(), MANY_SAMPLES), |(node, time)| {
        signals[[node, time % signals.ncols()]] + random.random_range(-size..size)
    })
}
