//! Bounds from products with `|S|` alone: `|Σ β_i S^i| ≤ Σ |β_i|·|S|^i`.
//!
//! They cost a few passes over the edges however far neighbourhoods reach, and are tight when the
//! messages are near powers of `S`.

use super::Source;
use crate::filter::series;
use crate::operator::shift::Rows;
use crate::recurrence::add_scaled;
use crate::support::parallel;

/// An upper bound on `Σ |path(S)|·sizes`, by Horner's rule.
pub(super) fn bound(matrix: &Rows<f64>, terms: &[Source<'_>]) -> Vec<f64> {
    let length = terms.iter().map(|term| term.path.len()).max().unwrap_or(0);
    let powers = series::powers(1.0, 0.0, length);
    let in_powers: Vec<Vec<f64>> =
        terms.iter().map(|term| series::in_basis(term.path, &powers)).collect();
    let mut sums = vec![0.0; matrix.len()];
    for degree in (0..length).rev() {
        if degree + 1 < length {
            sums = times_magnitudes(matrix, &sums);
        }
        for (coefficients, source) in in_powers.iter().zip(terms) {
            if let Some(coefficient) = coefficients.get(degree) {
                add_scaled(&mut sums, coefficient.abs(), source.sizes);
            }
        }
    }
    sums
}

/// `|matrix|·vector`.
pub(crate) fn times_magnitudes(matrix: &Rows<f64>, vector: &[f64]) -> Vec<f64> {
    const ROWS_PER_TASK: usize = 8192;
    let mut sums = vec![0.0; matrix.len()];
    let tasks = sums.chunks_mut(ROWS_PER_TASK).zip((0..).step_by(ROWS_PER_TASK));
    parallel::map(tasks, matrix.len() > ROWS_PER_TASK, |(sums, first)| {
        for (row, sum) in (first..).zip(sums) {
            *sum = matrix.row(row).map(|(column, value)| value.abs() * vector[column]).sum();
        }
    });
    sums
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bound_sums_the_magnitudes_of_each_power() {
        let mut matrix = Rows::new();
        matrix.push_row([(1, -0.5)]);
        matrix.push_row([(0, 0.25), (1, -0.5)]);
        // `T_2 = 2S² − 1` on (1, 2), whose products with |S| are (1, 1.25) and (0.625, 0.875);
        // and `−3S` on (4, 0), whose product is (0, 1).
        let terms = [
            Source { path: &[0.0, 0.0, 1.0], sizes: &[1.0, 2.0] },
            Source { path: &[0.0, -3.0], sizes: &[4.0, 0.0] },
        ];
        assert_eq!(bound(&matrix, &terms), [2.0 * 0.625 + 1.0, 2.0 * 0.875 + 2.0 + 3.0]);
    }
}
