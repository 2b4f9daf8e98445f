use std::f64::consts::PI;
use std::fmt;
use std::sync::Arc;

use super::{Polynomial, PolynomialFilter, series};
use crate::error::{check_finite, check_not_negative, check_positive};
use crate::operator::Interval;
use crate::{Error, GraphOperator, Real, Result};

/// How far a fit may miss a smooth response's peak.
const PEAK_TOLERANCE: f64 = 1e-3;
/// How far any fit may miss at the lower end, as a share of the response's size, and be mended.
const END_TOLERANCE: f64 = 0.05;
/// Grids double from the first until the series has converged.
const FIRST_GRID: usize = 256;
const LAST_GRID: usize = 4096;

/// A frequency response `g(λ)`, fitted by its Chebyshev series.
///
/// A response with a jump or a cusp never converges. Its series of order 2047 then stands in for
/// it, made exact at the interval's lower end, where a Laplacian has its constants. A response that
/// is too sharp there for such a series is refused. A named response's parameters are checked when
/// it is fitted.
///
/// ```
/// use graphquant::{Graph, Laplacian, PolynomialFilter, Response};
///
/// let laplacian: Laplacian = Laplacian::normalized(&Graph::from_edges(2, [(0, 1, 1.0)])?);
/// let filter = Response::new(|lambda| 1.0 / (1.0 + lambda));
/// let fit = filter.polynomial(&laplacian, 9)?;
/// assert!(fit.distance(&filter.ideal(&laplacian)?) < 1e-5);
/// # Ok::<(), graphquant::Error>(())
/// ```
#[derive(Clone)]
pub struct Response {
    /// Takes `λ` and the interval's upper end.
    gain: Arc<dyn Fn(f64, f64) -> f64 + Send + Sync>,
    parameters: Result<()>,
    /// Where a smooth response is sharpest. A fit that misses it there is refused.
    peak: Option<f64>,
    jackson: bool,
}

impl Response {
    /// Any function of `λ`.
    pub fn new(gain: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::named(Ok(()), move |lambda, _| gain(lambda))
    }

    /// The paper's low-pass, `τ / (τ + 5λ)`, for `τ > 0`.
    #[must_use]
    pub fn low_pass(tau: f64) -> Self {
        Self::named(check_positive("tau", tau), move |lambda, _| tau / (tau + 5.0 * lambda))
            .peaked(0.0)
    }

    /// Tikhonov denoising, `τ / (τ + 2λ^r)`, for `τ > 0` and `r > 0`.
    #[must_use]
    pub fn tikhonov(tau: f64, r: f64) -> Self {
        let parameters = check_positive("tau", tau).and(check_positive("the exponent r", r));
        let response = Self::named(parameters, move |lambda, _| tau / (tau + 2.0 * lambda.powf(r)));
        if r >= 1.0 { response.peaked(0.0) } else { response }
    }

    /// The heat kernel, `exp(−τλ / λmax)`, for `τ ≥ 0`. `λmax` is the interval's upper end.
    #[must_use]
    pub fn heat(tau: f64) -> Self {
        Self::named(check_not_negative("tau", tau), move |lambda, end| (-tau * lambda / end).exp())
            .peaked(0.0)
    }

    /// A band-pass, `exp(−((λ − centre) / width)²)`, for `width > 0`.
    #[must_use]
    pub fn band_pass(centre: f64, width: f64) -> Self {
        let parameters = check_finite("the centre", centre).and(check_positive("the width", width));
        Self::named(parameters, move |lambda, _| (-((lambda - centre) / width).powi(2)).exp())
            .peaked(centre)
    }

    /// Damps the fit with Jackson's kernel: no ripple around a jump, but a slower convergence.
    #[must_use]
    pub fn with_jackson_damping(self) -> Self {
        Self { jackson: true, ..self }
    }

    fn named(
        parameters: Result<()>,
        gain: impl Fn(f64, f64) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self { gain: Arc::new(gain), parameters, peak: None, jackson: false }
    }

    fn peaked(self, lambda: f64) -> Self {
        Self { peak: Some(lambda), ..self }
    }

    fn finite_gain(&self, lambda: f64, interval: Interval) -> Result<f64> {
        let value = (self.gain)(lambda, interval.high());
        if value.is_finite() { Ok(value) } else { Err(Error::InvalidResponse { lambda, value }) }
    }

    fn fit(&self, interval: Interval) -> Result<Polynomial> {
        self.parameters.clone()?;
        let at = |s: f64| self.finite_gain(interval.centre() + s * interval.half_width(), interval);
        // Chebyshev points miss the ends and the round numbers, where poles usually are.
        let mut checks = vec![(-1.0, self.finite_gain(interval.low(), interval)?)];
        checks.push((1.0, self.finite_gain(interval.high(), interval)?));
        for s in (-19..20).map(|step| f64::from(step) / 20.0) {
            checks.push((s, at(s)?));
        }
        let peak = self.peak.filter(|peak| (interval.low()..=interval.high()).contains(peak));
        if let Some(peak) = peak {
            let s = (peak - interval.centre()) / interval.half_width();
            checks.push((s, self.finite_gain(peak, interval)?));
        }
        let mut grid = FIRST_GRID;
        loop {
            let values = series::points(grid).map(at).collect::<Result<Vec<f64>>>()?;
            let size = values.iter().chain(checks.iter().map(|check| &check.1));
            let size = size.fold(0.0, |size: f64, value| size.max(value.abs()));
            let mut fit = series::interpolate(&values, grid / 2);
            let noise = 2.0 * f64::EPSILON * size;
            let degree = fit.iter().rposition(|coefficient| coefficient.abs() > noise).unwrap_or(0);
            fit.truncate(degree + 1);
            let agrees = |&(s, value): &(f64, f64)| {
                (series::evaluate(&fit, s) - value).abs() <= 1e-10 * size
            };
            let converged = degree < grid * 3 / 8 && checks.iter().all(agrees);
            if converged || grid == LAST_GRID {
                let miss = |&(s, value): &(f64, f64)| value - series::evaluate(&fit, s);
                let too_sharp =
                    |lambda| Err(Error::SharpResponse { lambda, high: interval.high() });
                // The lower end is the first check, and any peak is the last.
                let (at_end, at_peak) = (miss(&checks[0]), miss(&checks[checks.len() - 1]));
                return match peak {
                    Some(peak) if at_peak.abs() > PEAK_TOLERANCE => too_sharp(peak),
                    _ if at_end.abs() > END_TOLERANCE * size => too_sharp(interval.low()),
                    _ if converged => Polynomial::new(fit, interval),
                    _ => Polynomial::new(raise_lower_end(fit, at_end), interval),
                };
            }
            grid *= 2;
        }
    }
}

/// Adds a narrow spike of `height` at −1. It has only degrees that no plan reaches.
fn raise_lower_end(mut series: Vec<f64>, height: f64) -> Vec<f64> {
    let degrees = LAST_GRID / 4..LAST_GRID / 2;
    let share = height / degrees.len() as f64;
    series.resize(degrees.end, 0.0);
    degrees.for_each(|degree| series[degree] += if degree % 2 == 0 { share } else { -share });
    series
}

impl<T: Real> PolynomialFilter<T> for Response {
    fn ideal(&self, operator: &dyn GraphOperator<T>) -> Result<Polynomial> {
        self.fit(operator.interval())
    }

    fn polynomial(&self, operator: &dyn GraphOperator<T>, order: usize) -> Result<Polynomial> {
        let fit = self.fit(operator.interval())?.with_order(order)?;
        if !self.jackson {
            return Ok(fit);
        }
        let span = (order + 2) as f64;
        let damped = fit.coefficients().iter().enumerate().map(|(degree, coefficient)| {
            let (sin, cos) = (PI * degree as f64 / span).sin_cos();
            coefficient * ((span - degree as f64) * cos + sin / (PI / span).tan()) / span
        });
        Polynomial::new(damped.collect::<Vec<_>>(), fit.interval())
    }
}

impl fmt::Debug for Response {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Response").field("jackson", &self.jackson).finish_non_exhaustive()
    }
}
