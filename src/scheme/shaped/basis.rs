//! The three-term recurrence that messages follow.

use super::least_squares::LeastSquares;
use crate::filter::series;
use crate::recurrence::tables::{OutputWeights, Tables};
use crate::scheme::norms::Norms;

/// `[P[k][k−1], P[k][k−2]]` for `k = 1 … K`, with Chebyshev's `a = 1, 2, 2, …`.
#[derive(Debug, Clone)]
pub(super) struct Basis(Vec<[f64; 2]>);

fn scale(k: usize) -> f64 {
    if k < 2 { 1.0 } else { 2.0 }
}

impl Basis {
    pub(super) fn chebyshev(order: usize) -> Self {
        Self(vec![[0.0, 1.0]; order])
    }

    /// Powers of `S`, whose ranges need no cancellation to be small.
    pub(super) fn powers(order: usize) -> Self {
        Self(vec![[0.0; 2]; order])
    }

    /// Polynomials orthogonal over the graph's spectrum, mixed with a `share` of Chebyshev's measure.
    ///
    /// Each is `a·S` times the one before, less its best fit by the two before it.
    pub(super) fn fitted(norms: &Norms, order: usize, share: f64) -> Self {
        let measured = |series: &[f64]| {
            let mut values = norms.whiten(series);
            values.extend(
                (0..=order).map(|degree| series.get(degree).unwrap_or(&0.0) * share.sqrt()),
            );
            values
        };
        let (mut older, mut newer) = (Vec::new(), vec![1.0]);
        let taps = (1..=order).map(|k| {
            let mut next = series::times_linear(&newer, scale(k), 0.0);
            let mut fit = LeastSquares::default();
            for ((near, far), target) in
                measured(&newer).into_iter().zip(measured(&older)).zip(measured(&next))
            {
                fit.add([near, far], target);
            }
            let [near, far] = fit.solve();
            series::add(&mut next, -near, &newer);
            series::add(&mut next, -far, &older);
            older = std::mem::replace(&mut newer, next);
            [near, far]
        });
        Self(taps.collect())
    }

    /// The number of free entries. The last row has none: it changes no message.
    pub(super) fn len(&self) -> usize {
        (2 * self.0.len()).saturating_sub(3)
    }

    pub(super) fn nudged(&self, index: usize, change: f64) -> Self {
        let mut nudged = self.clone();
        // The first row has one entry.
        nudged.0.as_flattened_mut()[index + usize::from(index > 0)] += change;
        nudged
    }

    /// Tables with this `a` and `P`, which feed nothing back and compute nothing yet.
    ///
    /// A synthesis runs the recurrence backwards, so that these polynomials lead from its messages
    /// to its output, and not from the reading to the messages.
    pub(super) fn shape(&self, is_synthesis: bool) -> Tables {
        let order = self.0.len();
        let (mut scales, mut recurrence) = (vec![1.0; order + 1], Tables::zero_table(order));
        for (degree, &[near, far]) in (1..).zip(&self.0) {
            let k = if is_synthesis { order + 1 - degree } else { degree };
            (scales[k], recurrence[k][k - 1]) = (scale(degree), near);
            if degree >= 2 {
                let k = k + usize::from(is_synthesis);
                recurrence[k][k - 2] = far;
            }
        }
        let mut feedback = Tables::zero_table(order);
        let of_errors = feedback.pop().unwrap_or_default();
        let outputs = vec![OutputWeights { of_values: vec![0.0; order + 1], of_errors }];
        Tables { scale: scales, recurrence, feedback, outputs, inputs: Vec::new() }
    }
}
