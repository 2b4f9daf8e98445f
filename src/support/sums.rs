//! Sums over vectors, each in one fixed order.

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The sum of the magnitudes. For a Chebyshev series, that bounds its values on `[−1, 1]`.
#[inline(always)]
pub(crate) fn magnitude(values: &[f64]) -> f64 {
    // Separate sums vectorize, where one running sum cannot.
    let (groups, rest) = values.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for group in groups {
        sums.iter_mut().zip(group).for_each(|(sum, value)| *sum += value.abs());
    }
    sums.iter().chain(rest).map(|value| value.abs()).sum()
}

/// As [`dot`], in an order that vectorizes.
#[inline(always)]
pub(crate) fn fast_dot(a: &[f64], b: &[f64]) -> f64 {
    let ((groups, rest), (others, other_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in groups.iter().zip(others) {
        (0..8).for_each(|i| sums[i] += a[i] * b[i]);
    }
    sums.iter().sum::<f64>() + dot(rest, other_rest)
}

/// The rows of the lower Cholesky factor of a positive semi-definite matrix plus `ridge(i)` on its
/// diagonal. `entry(i, j)` is asked for `j ≤ i`.
#[inline(always)]
pub(crate) fn cholesky(
    size: usize,
    entry: impl Fn(usize, usize) -> f64,
    ridge: impl Fn(usize) -> f64,
) -> Vec<Vec<f64>> {
    let mut factor: Vec<Vec<f64>> = Vec::new();
    for i in 0..size {
        let mut row: Vec<f64> = Vec::with_capacity(i + 1);
        for (j, earlier) in factor.iter().enumerate() {
            row.push((entry(i, j) - fast_dot(&row, &earlier[..j])) / earlier[j]);
        }
        row.push((entry(i, i) - dot(&row, &row) + ridge(i)).max(ridge(i)).sqrt());
        factor.push(row);
    }
    factor
}

/// The solution of `L·Lᵀ·x = b`, where `factor` has the rows of `L` and `x` comes in as `b`.
pub(crate) fn solve_factored(factor: &[Vec<f64>], mut x: Vec<f64>) -> Vec<f64> {
    for (i, row) in factor.iter().enumerate() {
        x[i] = (x[i] - fast_dot(&row[..i], &x[..i])) / row[i];
    }
    for (i, row) in factor.iter().enumerate().rev() {
        x[i] /= row[i];
        let (earlier, own) = x.split_at_mut(i);
        for (earlier, entry) in earlier.iter_mut().zip(row) {
            *earlier -= own[0] * entry;
        }
    }
    x
}

/// The largest of some values that are not negative.
pub(crate) fn largest(values: &[f64]) -> f64 {
    let (groups, rest) = values.as_chunks::<8>();
    let mut peaks = [0.0; 8];
    for group in groups {
        peaks
            .iter_mut()
            .zip(group)
            .for_each(|(peak, &value)| *peak = if value > *peak { value } else { *peak });
    }
    peaks.iter().chain(rest).copied().fold(0.0, f64::max)
}
