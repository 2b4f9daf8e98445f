//! Summaries of samples.

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |(sum, count), x| (sum + x, count + 1.0));
    sum / count
}

/// The least and the greatest, or NaN if any value is.
pub fn extremes(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let widen = |(least, greatest): (f64, f64), value: f64| match value.is_nan() || least.is_nan() {
        true => (f64::NAN, f64::NAN),
        false => (least.min(value), greatest.max(value)),
    };
    values.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen)
}

/// The mean squared distance from the mean.
pub fn variance(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let centre = mean(values.clone());
    mean(values.map(|value| (value - centre).powi(2)))
}

/// That of the mean.
pub fn standard_error(values: &[f64]) -> f64 {
    (variance(values.iter().copied()) / (values.len() as f64 - 1.0)).sqrt()
}

/// Spearman's. It is zero if either sample is constant.
pub fn rank_correlation(first: &[f64], second: &[f64]) -> f64 {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (first, second) = (centred_ranks(first), centred_ranks(second));
    dot(&first, &second) / (dot(&first, &first) * dot(&second, &second)).sqrt().max(1.0)
}

/// The rank correlation that is left once `fixed` is accounted for.
pub fn partial_correlation(first: &[f64], second: &[f64], fixed: &[f64]) -> f64 {
    let [a, b] = [first, second].map(|sample| rank_correlation(sample, fixed));
    (rank_correlation(first, second) - a * b) / ((1.0 - a * a) * (1.0 - b * b)).sqrt()
}

/// How many values lie below each, less how many lie above: ties get the same rank.
fn centred_ranks(values: &[f64]) -> Vec<f64> {
    let sign = |value: f64, other: f64| f64::from(value > other) - f64::from(value < other);
    values.iter().map(|&value| values.iter().map(|&other| sign(value, other)).sum()).collect()
}
