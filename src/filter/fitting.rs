//! The Chebyshev series that stands in for a response.

use super::{Polynomial, series};
use crate::operator::Interval;
use crate::{Error, Result};

/// How far a fit may miss a smooth response's peak.
const PEAK_TOLERANCE: f64 = 1e-3;
/// How far any fit may miss at the lower end, as a share of the response's size, and be mended.
const END_TOLERANCE: f64 = 0.05;
/// A series has converged if it misses no check by more than this share of the response's size.
const CONVERGED: f64 = 1e-10;
/// Grids double from the first until the series has converged.
const FIRST_GRID: usize = 256;
const LAST_GRID: usize = 4096;
/// A response that grows this much more between two points of the last grid has a pole there.
const POLE_GROWTH: f64 = 1e4;

#[derive(Debug, Clone)]
pub(super) struct StandIn {
    pub(super) series: Polynomial,
    /// The largest difference from the response that was seen; zero if the series has converged.
    pub(super) gap: f64,
}

/// A point of `[−1, 1]` that the grids miss, and the response there.
struct Check {
    s: f64,
    value: f64,
}

/// `peak` is where a smooth response is sharpest. A series that misses it there is refused.
pub(super) fn fit(
    gain: impl Fn(f64) -> f64,
    peak: Option<f64>,
    interval: Interval,
) -> Result<StandIn> {
    let finite = |lambda: f64| match gain(lambda) {
        value if value.is_finite() => Ok(value),
        value => Err(Error::InvalidResponse { lambda, value }),
    };
    let lambda_at = |s: f64| interval.centre() + s * interval.half_width();
    // Chebyshev points miss the ends and the round numbers, where poles usually are.
    let mut checks = vec![Check { s: -1.0, value: finite(interval.low())? }];
    checks.push(Check { s: 1.0, value: finite(interval.high())? });
    for s in (-19..20).map(|step| f64::from(step) / 20.0) {
        checks.push(Check { s, value: finite(lambda_at(s))? });
    }
    let peak = peak.filter(|peak| (interval.low()..=interval.high()).contains(peak));
    if let Some(peak) = peak {
        checks.push(Check {
            s: (peak - interval.centre()) / interval.half_width(),
            value: finite(peak)?,
        });
    }
    let mut grid = FIRST_GRID;
    loop {
        let points: Vec<f64> = series::points(grid).collect();
        let values = points.iter().map(|&s| finite(lambda_at(s))).collect::<Result<Vec<f64>>>()?;
        let size = values.iter().chain(checks.iter().map(|check| &check.value));
        let size = size.fold(0.0, |size: f64, value| size.max(value.abs()));
        let mut fit = series::interpolate(&values, grid / 2);
        let noise = 2.0 * f64::EPSILON * size;
        let degree = fit.iter().rposition(|coefficient| coefficient.abs() > noise).unwrap_or(0);
        fit.truncate(degree + 1);
        let miss = |check: &Check| check.value - series::evaluate(&fit, check.s);
        // The last quarter of the terms has to be round-off.
        let has_converged = degree < grid * 3 / 8
            && checks.iter().all(|check| miss(check).abs() <= CONVERGED * size);
        if !has_converged && grid < LAST_GRID {
            grid *= 2;
            continue;
        }
        if !has_converged && let Some(s) = find_pole(|s| gain(lambda_at(s)), &points, &values, size)
        {
            return Err(Error::InvalidResponse { lambda: lambda_at(s), value: f64::INFINITY });
        }
        let too_sharp = |lambda| Err(Error::SharpResponse { lambda, high: interval.high() });
        // The lower end is the first check, and any peak is the last.
        let (at_end, at_peak) = (miss(&checks[0]), miss(&checks[checks.len() - 1]));
        return match peak {
            Some(peak) if at_peak.abs() > PEAK_TOLERANCE => too_sharp(peak),
            _ if at_end.abs() > END_TOLERANCE * size => too_sharp(interval.low()),
            _ if has_converged => Ok(StandIn { series: Polynomial::new(fit, interval)?, gap: 0.0 }),
            _ => {
                let fit = raise_lower_end(fit, at_end);
                let on_grid = series::evaluate_all(&fit, &points).into_iter().zip(&values);
                let on_checks =
                    checks.iter().map(|check| (series::evaluate(&fit, check.s), &check.value));
                let gap = on_grid.chain(on_checks).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
                Ok(StandIn { series: Polynomial::new(fit, interval)?, gap })
            }
        };
    }
}

/// Climbs from the grid's largest magnitude, by a ternary search between its two neighbours.
fn find_pole(gain: impl Fn(f64) -> f64, points: &[f64], values: &[f64], size: f64) -> Option<f64> {
    let top = (0..values.len()).max_by(|&a, &b| values[a].abs().total_cmp(&values[b].abs()))?;
    // The points descend.
    let mut low = points.get(top + 1).copied().unwrap_or(-1.0);
    let mut high = top.checked_sub(1).map_or(1.0, |before| points[before]);
    for _ in 0..80 {
        let [left, right] = [1.0, 2.0].map(|thirds| low + (high - low) * thirds / 3.0);
        if gain(left).abs() < gain(right).abs() { low = left } else { high = right }
    }
    (gain(low).abs() > POLE_GROWTH * size).then_some(low)
}

/// Adds a narrow spike of `height` at −1. It has only degrees that no plan reaches.
fn raise_lower_end(mut series: Vec<f64>, height: f64) -> Vec<f64> {
    let degrees = LAST_GRID / 4..LAST_GRID / 2;
    let share = height / degrees.len() as f64;
    series.resize(degrees.end, 0.0);
    degrees.for_each(|degree| series[degree] += if degree % 2 == 0 { share } else { -share });
    series
}
