//! Imagined readings that are added to the samples, and the outputs that they should give.
//!
//! A few hundred samples cannot settle a hundred weights. The imagined readings are independent from
//! node to node and move in time as the samples do, so they hold the weights to a plain series
//! wherever the samples say nothing.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

use super::request::Request;
use crate::Real;
use crate::filter::series::{self, Series};
use crate::kernel;
use crate::node::stream::window::Window;
use crate::plan::Plan;
use crate::program::Program;
use crate::support::sums::{cholesky, solve_factored};

/// Samples that never move are taken to move by this share of the bounds' width.
const LEAST_MOTION: f64 = 1e-4;
/// Real levels are alike from node to node, so only this share of their variance is imagined. On the
/// data in `docs/streams.md`, ten times more or less changes the error by a few percent.
const LEVEL_SHARE: f64 = 0.1;
/// So many nodes settle the few coefficients of a series that all share.
const POOLED_NODES: usize = 256;
const POOLED_RIDGE: f64 = 1e-6;

/// The samples' motion in time, as a level, a random walk and white noise, each a variance.
pub(super) struct Roughness {
    level: f64,
    walk: f64,
    white: f64,
    /// By row: the factor on them all.
    pub(super) scales: Vec<f64>,
}

impl Roughness {
    pub(super) fn of<T: Real>(samples: ArrayView2<'_, T>, program: &Program<T>) -> Self {
        let mut steps = Vec::new();
        let [mut level, mut single, mut double] = [0.0; 3];
        let share = 1.0 / samples.nrows().max(1) as f64;
        for (&node, bounds) in program.shift.node_of_row.iter().zip(&program.centring.inputs) {
            let own = samples.row(node as usize).mapv(Into::<f64>::into);
            let least = (LEAST_MOTION * (bounds.high.into() - bounds.low.into())).powi(2);
            let mean_step = |lag: usize| {
                let moves = own.iter().zip(own.iter().skip(lag)).map(|(from, to)| (to - from).powi(2));
                (moves.sum::<f64>() / (own.len() - lag) as f64).max(least)
            };
            steps.push(mean_step(1));
            level += share * own.var(0.0).max(least);
            single += share * mean_step(1);
            double += share * mean_step(2);
        }
        // A step of `h` periods has the mean square `h·walk + 2·white`.
        let walk = (double - single).clamp(0.0, single);
        // A node that hardly moved in the samples may move later, so it goes halfway to the mean.
        let scale = |step: &f64| (step / single.max(f64::MIN_POSITIVE)).sqrt();
        Self {
            level: LEVEL_SHARE * level,
            walk,
            white: (single - walk) / 2.0,
            scales: steps.iter().map(scale).collect(),
        }
    }

    /// The covariance of an imagined reading at any two lags, from 0.
    pub(super) fn covariances(&self, window: Window) -> Array2<f64> {
        let lags = window.oldest + 1;
        Array2::from_shape_fn((lags, lags), |(one, other)| {
            let shared = (lags - one.abs_diff(other)) as f64;
            self.level + self.walk * shared / 2.0 + if one == other { self.white } else { 0.0 }
        })
    }
}

/// What each output should be for imagined readings `x`: the sum of `series(S)·x` at these lags.
pub(super) fn plain_outputs<T: Real>(
    request: &Request<'_, T>,
    plan: &Plan<T>,
    window: Window,
) -> Vec<Vec<(usize, Series)>> {
    if request.is_learned {
        return pooled(request, window);
    }
    plan.polynomials.iter().map(|own| vec![(window.delay, own.coefficients().to_vec())]).collect()
}

/// The series that come closest to the wanted outputs, if all nodes have to share them.
fn pooled<T: Real>(request: &Request<'_, T>, window: Window) -> Vec<Vec<(usize, Series)>> {
    let shift = &request.silence.program.shift;
    let nodes = shift.len();
    let powers = Vec::from_iter(
        (0..=window.rounds).map(|i| kernel::apply(shift, &series::chebyshev(i), request.samples.view())),
    );
    // A node can form `T_i(S)·x` once it has heard round `i − 1`.
    let degrees = |lag: usize| 0..=window.rounds.min(lag + 1);
    let lags = window.newest..=window.oldest;
    let terms = Vec::from_iter(lags.clone().flat_map(|lag| degrees(lag).map(move |i| (lag, i))));
    let count = request.samples.ncols() - window.oldest;
    let centred = |all: ArrayView2<'_, T>, row: usize, lag: usize| {
        let values = all.row(row).into_iter().skip(window.oldest - lag).take(count);
        let part = Array1::<f64>::from_iter(values.map(|&value| value.into()));
        &part - part.mean().unwrap_or(0.0)
    };

    let mut gram = Array2::zeros((terms.len(), terms.len()));
    let mut cross = Array2::zeros((request.output_count(), terms.len()));
    for node in (0..nodes).step_by(nodes.div_ceil(POOLED_NODES).max(1)) {
        let mut held = Array2::<f64>::zeros((terms.len(), count));
        for (mut row, &(lag, i)) in held.rows_mut().into_iter().zip(&terms) {
            row.assign(&centred(powers[i].view(), node, lag));
        }
        gram += &held.dot(&held.t());
        for (output, mut sums) in cross.axis_iter_mut(Axis(0)).enumerate() {
            sums += &held.dot(&centred(request.wanted.view(), output * nodes + node, window.delay));
        }
    }
    let ridge = |i: usize| POOLED_RIDGE * gram[[i, i]] + f64::MIN_POSITIVE;
    let factor = cholesky(terms.len(), |i, j| gram[[i, j]], ridge);
    let of_output = |cross: ArrayView1<'_, f64>| {
        let mut coefficients = solve_factored(&factor, cross.to_vec()).into_iter();
        let of_lag = |lag| (lag, coefficients.by_ref().take(degrees(lag).count()).collect());
        lags.clone().map(of_lag).collect()
    };
    cross.outer_iter().map(of_output).collect()
}
