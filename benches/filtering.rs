//! Filtering speed, as a ratio to the baseline. A name after `--` selects cases, as in `f64/100000/`.

#[allow(dead_code, reason = "criterion does the timing here")]
mod common;

use std::cell::LazyCell;
use std::hint::black_box;
use std::ops::Mul;
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode};
use graphquant::ndarray::{Array1, Array2};
use graphquant::sprs::CsMat;
use graphquant::{Bounds, Budget, Laplacian, Planner, Real};
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::common::{Baseline, ORDER};

const SAMPLES: usize = 10;

struct Bench {
    criterion: Criterion,
    /// One thread, and two.
    pools: [ThreadPool; 2],
    table: Vec<String>,
}

fn main() {
    let criterion = Criterion::default()
        .sample_size(SAMPLES)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_millis(1500))
        .configure_from_args();
    let pools = [1, 2].map(|count| ThreadPoolBuilder::new().num_threads(count).build().unwrap());
    let mut bench = Bench { criterion, pools, table: Vec::new() };
    bench.network::<f64>(100_000, &[1, 64]);
    bench.network::<f32>(100_000, &[1, 64]);
    bench.network::<f64>(50, &[1, 64]);
    bench.network::<f64>(1_000_000, &[1]);
    println!("{}", bench.table.join("\n"));
}

impl Bench {
    /// The median of criterion's last samples in seconds, unless the case is not selected.
    fn time<S: Sync, R: Send>(
        &mut self,
        (name, threads): (&str, usize),
        setup: &LazyCell<S, impl FnOnce() -> S>,
        work: impl Fn(&S) -> R + Sync,
    ) -> Option<f64> {
        let mut samples = Vec::new();
        let mut group = self.criterion.benchmark_group(name);
        group.sampling_mode(SamplingMode::Flat).bench_function(format!("{threads}t"), |bencher| {
            let setup: &S = setup;
            bencher.iter_custom(|runs| {
                let start = Instant::now();
                let repeat = || (0..runs).for_each(|_| drop(black_box(work(setup))));
                self.pools[threads - 1].install(repeat);
                let elapsed = start.elapsed();
                samples.push(elapsed.as_secs_f64() / runs as f64);
                elapsed
            });
        });
        group.finish();
        let mut measured = samples.split_off(samples.len().saturating_sub(SAMPLES));
        measured.sort_by(f64::total_cmp);
        measured.get(measured.len() / 2).copied()
    }

    fn network<T: Real>(&mut self, nodes: usize, signal_counts: &[usize])
    where
        for<'a> &'a CsMat<T>:
            Mul<&'a Array1<T>, Output = Array1<T>> + Mul<&'a Array2<T>, Output = Array2<T>>,
    {
        let network = LazyCell::new(|| {
            let laplacian = Laplacian::<T>::normalized(&common::geometric(nodes).unwrap());
            let filter = common::filter();
            let planner = Planner::new(&laplacian, &filter, Bounds::symmetric(1.0)).order(ORDER);
            (planner.plan(Budget::PerMessage(4.0)).unwrap(), Baseline::new(&laplacian).unwrap())
        });
        for &count in signal_counts {
            let setup = LazyCell::new(|| {
                let ((plan, baseline), signals) = (&*network, common::readings::<T>(nodes, count));
                let columns: Vec<_> = signals.columns().into_iter().map(|c| c.to_owned()).collect();
                let ours = plan.run_unquantized(&signals).unwrap();
                let mut pairs = baseline.run(&columns[0]).into_iter().zip(ours.column(0));
                assert!(pairs.all(|(a, &b)| (a - b).abs() < T::epsilon().sqrt()));
                (plan, baseline, signals, columns)
            });
            let case = format!("{}/{nodes}/{count}", T::NAME);
            // The baseline is the faster way: a signal at a time, or all as one matrix.
            let ways = [("vectors", false), ("matrix", true)];
            let times = ways.into_iter().take(count).filter_map(|(way, together)| {
                let name = format!("{case}/baseline/{way}");
                let time = self.time((&name, 1), &setup, |(_, baseline, signals, columns)| {
                    if together {
                        black_box(baseline.run(signals));
                    } else {
                        columns.iter().for_each(|column| drop(black_box(baseline.run(column))));
                    }
                })?;
                self.table.push(format!("{name:32} {:10.4} ms", 1e3 * time));
                Some(time)
            });
            let baseline = times.reduce(f64::min);
            for (quantized, threads) in [(true, 2), (true, 1), (false, 2), (false, 1)] {
                let name = format!("{case}/{}", if quantized { "shaped" } else { "unquantized" });
                let time =
                    self.time((&name, threads), &setup, |(plan, _, signals, _)| match quantized {
                        true => plan.run_many(signals).unwrap().values,
                        false => plan.run_unquantized(signals).unwrap(),
                    });
                let Some(time) = time else { continue };

                self.table.push(format!(
                    "{:32} {:10.4} ms{}",
                    format!("{name}/{threads}t"),
                    1e3 * time,
                    baseline.map_or(String::new(), |it| format!(
                        " {:6.1} times the baseline",
                        it / time
                    )),
                ));
            }
        }
    }
}
