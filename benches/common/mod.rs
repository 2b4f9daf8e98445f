//! The benchmarks' network, and the baseline that their times are compared with.

use std::cell::Cell;
use std::f64::consts::PI;
use std::hint::black_box;
use std::ops::{AddAssign, Mul};
use std::time::{Duration, Instant};

use graphquant::graph::Points;
use graphquant::ndarray::{Array, Array2, Axis, Dimension, Zip};
use graphquant::sprs::CsMat;
use graphquant::{Graph, GraphOperator, Laplacian, PolynomialFilter, Real, Response, Result};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

pub const ORDER: usize = 9;
const MEAN_DEGREE: f64 = 10.0;

/// Random points in the unit square, in random order, joined to about ten others each.
pub fn geometric(nodes: usize) -> Result<Graph> {
    Points::random(nodes, 1)?.within((MEAN_DEGREE / (PI * nodes as f64)).sqrt())
}

pub fn filter() -> Response {
    Response::low_pass(3.0)
}

/// Readings within ±1: a row per node and a column per signal.
pub fn readings<T: Real>(nodes: usize, signals: usize) -> Array2<T> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    Array2::from_shape_simple_fn((nodes, signals), || T::from_f64(random.random_range(-1.0..1.0)))
}

/// The same, but each reading keeps 95% of the one before it.
#[allow(dead_code, reason = "only some benchmarks use it")]
pub fn slow_readings(nodes: usize, signals: usize) -> Array2<f64> {
    let mut all = readings::<f64>(nodes, signals) * 0.05;
    all.accumulate_axis_inplace(Axis(1), |earlier, later| *later += 0.95 * earlier);
    all
}

/// The ordinary unquantized Chebyshev loop on sprs and ndarray.
pub struct Baseline<T> {
    pub shift: CsMat<T>,
    coefficients: Vec<T>,
}

impl<T: Real + AddAssign> Baseline<T> {
    pub fn new(normalized: &Laplacian<T>) -> Result<Self> {
        let wide = normalized.matrix().map(|&value| -> f64 { value.into() });
        let shift = (&wide - &CsMat::<f64>::eye(wide.rows())).map(|&value| T::from_f64(value));
        let polynomial = filter().polynomial(normalized, ORDER)?;
        let coefficients = polynomial.coefficients().iter().map(|&c| T::from_f64(c)).collect();
        Ok(Self { shift, coefficients })
    }

    /// One signal is a vector, so that sprs takes its faster path for it.
    pub fn run<D: Dimension>(&self, signals: &Array<T, D>) -> Array<T, D>
    where
        for<'a> &'a CsMat<T>: Mul<&'a Array<T, D>, Output = Array<T, D>>,
    {
        let mut output = signals.mapv(|reading| self.coefficients[0] * reading);
        let (mut older, mut latest) = (signals.clone(), &self.shift * signals);
        output.scaled_add(self.coefficients[1], &latest);
        for &coefficient in &self.coefficients[2..] {
            let mut next = &self.shift * &latest;
            Zip::from(&mut next).and(&older).for_each(|next, &older| *next = *next + *next - older);
            output.scaled_add(coefficient, &next);
            older = std::mem::replace(&mut latest, next);
        }
        output
    }
}

/// Repeats `work` for a second, and at least once.
pub fn median_time<R>(work: impl Fn() -> R) -> (R, f64) {
    let (first, mut times) = (Instant::now(), Vec::new());
    loop {
        let start = Instant::now();
        let result = black_box(work());
        times.push(start.elapsed());
        if first.elapsed() > Duration::from_secs(1) {
            times.sort();
            return (result, times[times.len() / 2].as_secs_f64());
        }
    }
}

/// The result, and two cells of a table: the median time, and the mean time on all cores together.
#[allow(dead_code, reason = "only some benchmarks use it")]
pub fn timed<R>(work: impl Fn() -> R) -> (R, String) {
    let runs = Cell::new(0.0);
    let before = cpu_seconds();
    let (result, seconds) = median_time(|| {
        runs.set(runs.get() + 1.0);
        work()
    });
    let cpu = cpu_seconds().zip(before).map(|(after, before)| (after - before) / runs.get());
    let cpu = cpu.map_or("unknown".to_owned(), |cpu| format!("{cpu:.2} s"));
    (result, format!("{seconds:.2} s | {cpu}"))
}

/// Linux only. Fields 14 and 15 are the user's and the system's time, in hundredths of a second.
fn cpu_seconds() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/stat").ok()?;
    let ticks = status.rsplit_once(')')?.1.split_whitespace().skip(11).take(2);
    ticks.map(|ticks| Some(ticks.parse::<f64>().ok()? / 100.0)).sum()
}
