//! Filtering speed, as a ratio to the baseline. A name after `--` selects cases, as in `f64/100000/`.

mod common;

use std::cell::LazyCell;
use std::hint::black_box;
use std::ops::Mul;
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode};
use graphquant::ndarray::{Array1, Array2};
use graphquant::sprs::CsMat;
use graphquant::{Bounds, Budget, Laplacian, Planner, Real};
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::common::{Baseline, ORDER};

/// Signals that the kernel takes through the network together.
const BATCH: usize = 16;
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
    bench.bandwidth();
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
                let moved = least_traffic(&setup.1.shift, count, quantized);
                self.table.push(format!(
                    "{:32} {:10.4} ms {:6.1} GB/s{}",
                    format!("{name}/{threads}t"),
                    1e3 * time,
                    moved / time / 1e9,
                    baseline.map_or(String::new(), |it| format!(
                        " {:6.1} times the baseline",
                        it / time
                    )),
                ));
            }
        }
    }

    /// `a += 3·b` on arrays far larger than the cache: two reads and a write.
    fn bandwidth(&mut self) {
        const VALUES: usize = 1 << 26;
        let arrays =
            LazyCell::new(|| (std::sync::Mutex::new(vec![1.0f64; VALUES]), vec![2.0f64; VALUES]));
        let time = self.time(("memory", 2), &arrays, |(sums, terms)| {
            let mut sums = sums.lock().unwrap();
            sums.par_iter_mut().zip(terms).for_each(|(sum, term)| *sum += 3.0 * term);
        });
        let rate = time.map(|time| (24 * VALUES) as f64 / time / 1e9);
        self.table.extend(rate.map(|rate| format!("memory bandwidth {rate:.1} GB/s")));
    }
}

/// The bytes that a run has to move if nothing stays in the cache from one round to the next.
fn least_traffic<T>(shift: &CsMat<T>, signals: usize, quantized: bool) -> f64 {
    let (float, index, nodes) = (size_of::<T>(), size_of::<u32>(), shift.rows());
    // A value reads its neighbours' round, and updates its own and the output. Quantizing reads two
    // rounds of errors and writes one, and reads each node's index, width and range.
    let (per_value, per_node) = if quantized { (8, 2 * index + 1 + float) } else { (5, index) };
    let per_batch = shift.nnz() * (float + index) + nodes * per_node;
    (ORDER * (signals.div_ceil(BATCH) * per_batch + signals * nodes * per_value * float)) as f64
}
