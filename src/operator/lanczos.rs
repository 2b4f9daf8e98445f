//! Estimating the spectrum's ends.

use sprs::CsMat;

use super::{GraphOperator, Interval, check_matrix, one_way};
use crate::graph::random::Draws;
use crate::support::sums::dot;
use crate::{Error, Real, Result};

const STEPS: usize = 200;

/// Estimates the tightest interval around an operator's spectrum, by Lanczos iteration.
///
/// Each end is pushed out by as much as it moved in the second half of the iteration, and stays
/// inside the operator's own interval. It is an estimate: if an eigenvalue lies outside, the fit
/// of a filter suffers there, but safe ranges and error bounds still hold.
///
/// # Errors
/// If the matrix is invalid, has one-way links, or is not symmetric after any scaling of its nodes, as every
/// Laplacian is.
pub fn estimate_interval<T: Real>(operator: &dyn GraphOperator<T>) -> Result<Interval> {
    let Some((low, high)) = spectrum_ends(operator)? else { return Ok(operator.interval()) };
    let safe = operator.interval();
    let margin = 1e-9 * safe.half_width();
    let inside = |end: f64| end.clamp(safe.low(), safe.high());
    Interval::new(inside(low.outer() - margin), inside(high.outer() + margin))
}

/// One end of the spectrum, approached from inside.
#[derive(Debug, Clone, Copy)]
pub(crate) struct End {
    /// No farther out than an eigenvalue, up to round-off.
    pub(crate) reached: f64,
    halfway: f64,
}

impl End {
    fn outer(self) -> f64 {
        2.0 * self.reached - self.halfway
    }
}

/// The lower and upper end, or `None` for a zero matrix.
pub(crate) fn spectrum_ends<T: Real>(
    operator: &dyn GraphOperator<T>,
) -> Result<Option<(End, End)>> {
    check_matrix(operator.matrix())?;
    if let Some(&(row, column)) = one_way::entries(operator.matrix()).first() {
        return Err(Error::AsymmetricPattern { row, column });
    }
    let mut matrix = symmetrize(&operator.matrix().to_csr())?;
    let size = matrix.data().iter().fold(0.0, |size: f64, value| size.max(value.abs()));
    if size == 0.0 {
        return Ok(None);
    }
    matrix.map_inplace(|value| value / size);
    let steps = tridiagonalize(&matrix);
    let earlier = if steps.len() < STEPS { &steps[..] } else { &steps[..STEPS / 2] };
    let end = |sign: f64| End {
        reached: sign * size * largest_eigenvalue(&steps, sign),
        halfway: sign * size * largest_eigenvalue(earlier, sign),
    };
    Ok(Some((end(-1.0), end(1.0))))
}

/// The symmetric matrix that is similar to `matrix` through a diagonal one.
fn symmetrize<T: Real>(matrix: &CsMat<T>) -> Result<CsMat<f64>> {
    let mut symmetric = matrix.map(|&value| value.into());
    let mut log_scales: Vec<Option<f64>> = vec![None; matrix.rows()];
    let mut pending = std::collections::VecDeque::new();
    for root in 0..matrix.rows() {
        if log_scales[root].is_none() {
            log_scales[root] = Some(0.0);
            pending.push_back((root, 0.0));
        }
        while let Some((node, log_scale)) = pending.pop_front() {
            for entry in matrix.indptr().outer_inds_sz(node) {
                let other = matrix.indices()[entry];
                let (forward, backward) = (matrix.data()[entry], matrix[[other, node]]);
                let (there, back): (f64, f64) = (forward.into(), backward.into());
                symmetric.data_mut()[entry] =
                    (there.abs().sqrt() * back.abs().sqrt()).copysign(there);
                // An entry that underflowed says nothing about the scaling.
                if !forward.is_normal() || !backward.is_normal() {
                    continue;
                }
                let implied = log_scale + there.abs().ln() - back.abs().ln();
                let known = *log_scales[other].get_or_insert_with(|| {
                    pending.push_back((other, implied));
                    implied
                });
                if there.signum() != back.signum() || (known - implied).abs() > 1e-3 {
                    return Err(Error::Incompatible {
                        reason: "no scaling makes this operator symmetric, so its interval cannot be \
                         estimated; give one instead",
                    });
                }
            }
        }
    }
    Ok(symmetric)
}

/// Each step's diagonal entry, and its coupling to the step before.
fn tridiagonalize(matrix: &CsMat<f64>) -> Vec<(f64, f64)> {
    let mut draws = Draws::new(0);
    let mut next: Vec<f64> = (0..matrix.rows()).map(|_| draws.uniform() - 0.5).collect();
    let mut previous = vec![0.0; matrix.rows()];
    let mut steps = Vec::new();
    while steps.len() < STEPS {
        let norm = dot(&next, &next).sqrt();
        if norm < 1e-12 {
            break;
        }
        let current: Vec<f64> = next.iter().map(|entry| entry / norm).collect();
        for ((next, row), previous) in next.iter_mut().zip(matrix.outer_iterator()).zip(&previous) {
            *next = row.iter().map(|(other, value)| value * current[other]).sum::<f64>()
                - norm * previous;
        }
        let diagonal = dot(&next, &current);
        next.iter_mut().zip(&current).for_each(|(next, current)| *next -= diagonal * current);
        steps.push((diagonal, if steps.is_empty() { 0.0 } else { norm }));
        previous = current;
    }
    steps
}

/// Of the tridiagonal matrix times `sign`, by bisection on the signs of its pivots.
fn largest_eigenvalue(steps: &[(f64, f64)], sign: f64) -> f64 {
    let mut high = steps.iter().map(|step| step.0.abs() + step.1).fold(0.0, f64::max) * 3.0;
    let mut low = -high;
    for _ in 0..64 {
        let middle = low.midpoint(high);
        let mut pivot = 1.0;
        let above_all = steps.iter().all(|&(diagonal, coupling)| {
            pivot = middle - sign * diagonal - coupling * coupling / pivot;
            pivot > 0.0
        });
        *(if above_all { &mut high } else { &mut low }) = middle;
    }
    low
}
