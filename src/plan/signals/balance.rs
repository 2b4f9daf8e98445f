//! A graph's components, and weights under which its operator is symmetric.
//!
//! If `d_m·S[m, n] = d_n·S[n, m]` on every link, then `D^½·S·D^−½` is symmetric, and a polynomial in
//! `S` enlarges no vector's `D`-weighted length by more than its largest value. For the random-walk
//! Laplacian `d` is the degree. The weights are found from the matrix, so any operator may have them.

use std::collections::BinaryHeap;

use crate::operator::shift::Shift;

/// An operator whose weighted form is further from symmetric than this has no such weights.
/// Rounding its entries to `f32` leaves a hundredth of it.
const MOST_ASYMMETRY: f64 = 1e-4;

/// Rows that are linked to each other and to no others.
pub(super) struct Component {
    pub(super) rows: Vec<usize>,
    /// A bound on the norm of what the weights leave unsymmetric. `None` if there are no weights.
    pub(super) asymmetry: Option<f64>,
}

pub(super) struct Balance {
    /// Those with links.
    pub(super) components: Vec<Component>,
    /// `ln d`, by row. The weights themselves could overflow.
    pub(super) log_weights: Vec<f64>,
}

impl Balance {
    /// `transposed` is `Sᵀ`. Entries below `tiny` have underflowed, and count as that.
    pub(super) fn new(shift: &Shift<f64>, transposed: &Shift<f64>, tiny: f64) -> Self {
        let links = |row: usize| {
            let both = shift.rows.row(row).zip(transposed.rows.row(row));
            let each = both.map(|((other, out), (_, back))| (other, out, back));
            each.filter(move |link| link.0 != row)
        };
        let mut log_weights = vec![0.0; shift.len()];
        let mut is_reached = vec![false; shift.len()];
        let mut components = Vec::new();
        for first in 0..shift.len() {
            if is_reached[first] || shift.link_count(first) == 0 {
                continue;
            }
            // Weights are passed along the strongest links first, whose ratios are the most exact.
            // Positive floats sort as their bits do.
            let mut frontier = BinaryHeap::from([(0, first, 0f64.to_bits())]);
            let mut rows = Vec::new();
            while let Some((_, row, log_weight)) = frontier.pop() {
                if std::mem::replace(&mut is_reached[row], true) {
                    continue;
                }
                log_weights[row] = f64::from_bits(log_weight);
                rows.push(row);
                for (other, out, back) in links(row).filter(|link| !is_reached[link.0]) {
                    let [out, back] = [out, back].map(|entry| entry.abs().max(tiny));
                    let log_weight = log_weights[row] + (out / back).ln();
                    frontier.push((out.min(back).to_bits(), other, log_weight.to_bits()));
                }
            }
            let row_asymmetry = |&row: &usize| {
                let gaps = links(row).map(|(other, out, back)| {
                    let root = ((log_weights[row] - log_weights[other]) / 2.0).exp();
                    (root * out - back / root).abs()
                });
                gaps.sum::<f64>()
            };
            let asymmetry = rows.iter().map(row_asymmetry).try_fold(0.0f64, |largest, own| {
                (own <= MOST_ASYMMETRY).then_some(largest.max(own))
            });
            rows.sort_unstable();
            components.push(Component { rows, asymmetry });
        }
        Self { components, log_weights }
    }
}
