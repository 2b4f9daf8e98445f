//! Arithmetic on Chebyshev coefficients, lowest degree first.

use std::f64::consts::PI;

use crate::support::simd::vectorized;

/// A polynomial in `S`, as the coefficients of `T_0`, `T_1` and so on.
pub(crate) type Series = Vec<f64>;

/// `T_degree` alone.
pub(crate) fn chebyshev(degree: usize) -> Vec<f64> {
    (0..=degree).map(|term| f64::from(term == degree)).collect()
}

/// `(slope·s + offset)·series`, one degree higher.
pub(crate) fn times_linear(series: &[f64], slope: f64, offset: f64) -> Vec<f64> {
    let mut product = vec![0.0; series.len() + 1];
    for (degree, &coefficient) in series.iter().enumerate() {
        product[degree] += offset * coefficient;
        product[degree + 1] += slope * coefficient / 2.0;
        product[degree.abs_diff(1)] += slope * coefficient / 2.0;
    }
    product
}

/// `sum += weight·series`, growing `sum` as needed.
pub(crate) fn add(sum: &mut Vec<f64>, weight: f64, series: &[f64]) {
    if weight == 0.0 {
        return;
    }
    if sum.len() < series.len() {
        sum.resize(series.len(), 0.0);
    }
    sum.iter_mut().zip(series).for_each(|(sum, term)| *sum += weight * term);
}

/// The weights that make `series` out of `basis`, whose member `k` has degree `k`.
pub(crate) fn in_basis(series: &[f64], basis: &[impl AsRef<[f64]>]) -> Vec<f64> {
    let mut rest = series.to_vec();
    let mut weights = vec![0.0; series.len()];
    for degree in (0..series.len()).rev() {
        let member = basis[degree].as_ref();
        weights[degree] = rest[degree] / member[degree];
        add(&mut rest, -weights[degree], member);
    }
    weights
}

/// `(slope·s + offset)^k` for `k` up to `order`.
pub(crate) fn powers(slope: f64, offset: f64, order: usize) -> Vec<Vec<f64>> {
    let next = |power: &Vec<f64>| Some(times_linear(power, slope, offset));
    std::iter::successors(Some(vec![1.0]), next).take(order + 1).collect()
}

/// The value at `s`, by Clenshaw's recurrence.
pub(crate) fn evaluate(series: &[f64], s: f64) -> f64 {
    let step =
        |(near, far): (f64, f64), coefficient: &f64| (coefficient + 2.0 * s * near - far, near);
    let (near, far) = series.iter().rev().fold((0.0, 0.0), step);
    near - s * far
}

/// The values at many points. One evaluation waits on its own arithmetic, so several run abreast.
pub(crate) fn evaluate_all(series: &[f64], points: &[f64]) -> Vec<f64> {
    const ABREAST: usize = 16;
    let (groups, rest) = points.as_chunks::<ABREAST>();
    let mut values = Vec::with_capacity(points.len());
    vectorized(
        #[inline(always)]
        || {
            for s in groups {
                let (mut near, mut far) = ([0.0; ABREAST], [0.0; ABREAST]);
                for coefficient in series.iter().rev() {
                    for i in 0..ABREAST {
                        (near[i], far[i]) = (coefficient + 2.0 * s[i] * near[i] - far[i], near[i]);
                    }
                }
                values.extend((0..ABREAST).map(|i| near[i] - s[i] * far[i]));
            }
        },
    );
    values.extend(rest.iter().map(|&s| evaluate(series, s)));
    values
}

/// The `count` Chebyshev points of the first kind.
pub(crate) fn points(count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(move |index| (PI * (index as f64 + 0.5) / count as f64).cos())
}

/// The first `count` coefficients of the polynomial that takes `values` at as many [`points`].
pub(crate) fn interpolate(values: &[f64], count: usize) -> Vec<f64> {
    let period = 4 * values.len();
    let cosines: Vec<f64> =
        (0..period).map(|i| (2.0 * PI * i as f64 / period as f64).cos()).collect();
    let coefficient = |degree: usize| {
        // Compensated, so that the tail of a smooth response falls to true round-off.
        let (mut sum, mut lost, mut angle) = (0.0, 0.0, degree);
        for value in values {
            let term = value * cosines[angle] - lost;
            let next = sum + term;
            (sum, lost) = (next, (next - sum) - term);
            angle += 2 * degree;
            angle -= if angle >= period { period } else { 0 };
        }
        sum / values.len() as f64 * if degree == 0 { 1.0 } else { 2.0 }
    };
    (0..count).map(coefficient).collect()
}

/// Points on which a series of `len` terms reaches its largest magnitude to within 0.2%.
pub(crate) fn fine_grid(len: usize) -> Vec<f64> {
    points(25 * len).chain([-1.0, 1.0]).collect()
}

/// The largest magnitude on `[−1, 1]`, to within 0.2%.
pub(crate) fn largest_magnitude(series: &[f64]) -> f64 {
    evaluate_all(series, &fine_grid(series.len())).into_iter().map(f64::abs).fold(0.0, f64::max)
}
