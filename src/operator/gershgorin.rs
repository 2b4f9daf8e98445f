//! An interval that surely holds a matrix's real eigenvalues.
//!
//! Scaling the nodes by any positive `d` keeps the eigenvalues, so each lies in one of the discs
//!
//! ```text
//! |λ − a_ii| ≤ Σ_{j≠i} |a_ij|·d_j / d_i
//! ```
//!
//! The best `d` for the lower end is a Perron vector, which power iteration approaches. Every
//! iterate gives a true bound, however far it is from converging.

use sprs::CsMat;

use super::Interval;
use crate::{Real, Result};

/// Iterations take about this many multiplications in all, within the limits below.
const WORK: usize = 100_000_000;
const ITERATIONS: std::ops::RangeInclusive<usize> = 50..=5000;
/// They end early once the discs' lower ends agree to this share of the interval.
const SETTLED: f64 = 1e-9;

/// The upper end is that of the plain discs. The heat kernel is defined by it.
pub(super) fn interval<T: Real>(by_rows: &CsMat<T>) -> Result<Interval> {
    let nodes = by_rows.rows();
    let centres: Vec<f64> =
        (0..nodes).map(|node| by_rows.get(node, node).map_or(0.0, |&a| a.into())).collect();
    let radii = |scales: &[f64]| -> Vec<f64> {
        let radius = |(node, row): (usize, sprs::CsVecView<'_, T>)| {
            let others = row.iter().filter(|(other, _)| *other != node);
            others.map(|(other, value)| value.abs().into() * scales[other]).sum::<f64>()
                / scales[node]
        };
        by_rows.outer_iterator().enumerate().map(radius).collect()
    };
    let mut scales = vec![1.0; nodes];
    let discs = centres
        .iter()
        .zip(radii(&scales))
        .map(|(centre, radius)| (centre - radius, centre + radius));
    let (plain_low, high) = discs.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
    let width = 2.0 * Interval::new(plain_low, high)?.half_width();
    // Covers the round-off of the longest row's sum.
    let longest = by_rows.outer_iterator().map(|row| row.nnz()).max().unwrap_or(0);
    let margin = (longest + 4) as f64 * f64::EPSILON * (plain_low.abs() + high.abs());

    // A shift above every centre makes the iteration's matrix positive, and damps oscillation.
    let shift = centres.iter().copied().fold(plain_low, f64::max) + width / 16.0;
    let mut low = plain_low;
    for _ in 0..(WORK / by_rows.nnz().max(1)).clamp(*ITERATIONS.start(), *ITERATIONS.end()) {
        let ends: Vec<f64> =
            centres.iter().zip(radii(&scales)).map(|(centre, radius)| centre - radius).collect();
        let (least, most) = ends
            .iter()
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(a, b), &end| (a.min(end), b.max(end)));
        if !least.is_finite() {
            break;
        }
        low = low.max(least - margin);
        if most - least <= SETTLED * width {
            break;
        }
        // A floor keeps a component that fades away from underflowing.
        scales.iter_mut().zip(ends).for_each(|(scale, end)| {
            *scale = (*scale * (shift - end) / (shift - least)).max(1e-100)
        });
    }
    Interval::new(if low < high { low } else { plain_low }, high)
}
