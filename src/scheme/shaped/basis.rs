//! The three-term recurrence that messages follow.

use super::least_squares::LeastSquares;
use crate::filter::series;
use crate::scheme::Tables;
use crate::scheme::typical_node::Norms;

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
            let mut fit = LeastSquares::new();
            for ((near, far), target) in
                measured(&newer).into_iter().zip(measured(&older)).zip(measured(&next))
            {
                fit.add([near, far, 0.0], target);
            }
            let [near, far, _] = fit.solve();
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

    /// The tables `a` and `P`.
    pub(super) fn tables(&self) -> (Vec<f64>, Vec<Vec<f64>>) {
        let mut recurrence = Tables::zero_table(self.0.len());
        for (row, taps) in recurrence[1..].iter_mut().zip(&self.0) {
            row.iter_mut().rev().zip(taps).for_each(|(entry, &tap)| *entry = tap);
        }
        ((0..=self.0.len()).map(scale).collect(), recurrence)
    }
}
