//! Sums over vectors, each in one fixed order.

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The sum of the magnitudes. For a Chebyshev series, that bounds its values on `[−1, 1]`.
pub(crate) fn magnitude(values: &[f64]) -> f64 {
    // Separate sums vectorize, where one running sum cannot.
    let (groups, rest) = values.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for group in groups {
        sums.iter_mut().zip(group).for_each(|(sum, value)| *sum += value.abs());
    }
    sums.iter().chain(rest).map(|value| value.abs()).sum()
}
