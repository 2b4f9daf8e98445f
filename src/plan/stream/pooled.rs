//! The plain series of a stream that learns its outputs, and so has no filter to take one from.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

use super::request::Request;
use crate::filter::series::{self, Series};
use crate::kernel;
use crate::node::stream::window::Window;
use crate::support::sums::{cholesky, solve_factored};

/// So many nodes settle the few coefficients that all share.
const POOLED_NODES: usize = 256;
const POOLED_RIDGE: f64 = 1e-6;

/// For each output, the series at each lag that come closest to it if all nodes have to share them.
pub(super) fn pooled(request: &Request<'_>, window: Window) -> Vec<Vec<(usize, Series)>> {
    let shift = &request.silence.program.shift;
    let nodes = shift.len();
    let powers = Vec::from_iter(
        (0..=window.rounds)
            .map(|i| kernel::apply(shift, &series::chebyshev(i), request.samples.view())),
    );
    // A node can form `T_i(S)·x` once it has heard round `i − 1`.
    let degrees = |lag: usize| 0..=window.rounds.min(lag + 1);
    let lags = window.newest..=window.oldest;
    let terms = Vec::from_iter(lags.clone().flat_map(|lag| degrees(lag).map(move |i| (lag, i))));
    let count = request.samples.ncols() - window.oldest;
    let centred = |all: ArrayView2<'_, f64>, row: usize, lag: usize| {
        let values = all.row(row).into_iter().skip(window.oldest - lag).take(count);
        let part = Array1::<f64>::from_iter(values.copied());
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
