use std::f64::consts::PI;
use std::fmt;
use std::ops::{Bound, RangeBounds};
use std::sync::{Arc, Mutex, PoisonError};

use super::fitting::{StandIn, fit};
use super::{Polynomial, PolynomialFilter};
use crate::error::{check_finite, check_not_negative, check_parameter, check_positive};
use crate::operator::Interval;
use crate::{GraphOperator, Real, Result};

/// A frequency response `g(λ)`, fitted by its Chebyshev series.
///
/// A response with a jump or a cusp never converges. Its series of order 2047 then stands in for
/// it, made exact at the interval's lower end, where a Laplacian has its constants. A response that
/// is too sharp there for such a series is refused. So is one with a pole. A named response's
/// parameters are checked when it is fitted.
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
    pub(super) parameters: Result<()>,
    /// Where a smooth response is sharpest. A fit that misses it there is refused.
    peak: Option<f64>,
    jackson: bool,
    /// The latest fit, since a search for the order asks for it many times.
    fitted: Arc<Mutex<Option<StandIn>>>,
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

    /// A wave after `time`, `cos(time·arccos(1 − speed²·λ / (2λmax)))`, for `0 ≤ speed < 2`.
    /// PyGSP's defaults are 10 and 1.
    #[must_use]
    pub fn wave(time: f64, speed: f64) -> Self {
        let is_stable = (0.0..2.0).contains(&speed);
        let parameters = check_finite("the time", time).and(check_parameter(
            is_stable,
            "the speed",
            speed,
            "in [0, 2)",
        ));
        Self::named(parameters, move |lambda, end| {
            (time * (1.0 - speed * speed * lambda / end / 2.0).acos()).cos()
        })
    }

    /// 1 where `λ / λmax` is within `band`, ends included, and else 0. PyGSP's default is `..0.2`.
    #[must_use]
    pub fn rectangular(band: impl RangeBounds<f64>) -> Self {
        Self::band(band, |inside| f64::from(inside >= 0.0))
    }

    /// The [`rectangular`](Self::rectangular) response with smooth edges: each is
    /// `h(½ + d)` at a distance `d` inside it, where `h(x) = 1 / (1 + exp(1/x − 1/(1 − x)))` on `(0, 1)`.
    #[must_use]
    pub fn exponential_window(band: impl RangeBounds<f64>) -> Self {
        Self::band(band, |inside| {
            let x = (0.5 + inside).clamp(0.0, 1.0);
            1.0 / (1.0 + (1.0 / x - 1.0 / (1.0 - x)).exp())
        })
    }

    /// The response at `lambda`, on an operator whose interval ends at `lambda_max`.
    #[must_use]
    pub fn evaluate(&self, lambda: f64, lambda_max: f64) -> f64 {
        (self.gain)(lambda, lambda_max)
    }

    /// Damps the fit with Jackson's kernel: no ripple around a jump, but a slower convergence.
    #[must_use]
    pub fn with_jackson_damping(self) -> Self {
        Self { jackson: true, ..self }
    }

    pub(super) fn named(
        parameters: Result<()>,
        gain: impl Fn(f64, f64) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self {
            gain: Arc::new(gain),
            parameters,
            peak: None,
            jackson: false,
            fitted: Arc::default(),
        }
    }

    fn peaked(self, lambda: f64) -> Self {
        Self { peak: Some(lambda), ..self }
    }

    /// The product of `edge(distance inside)` at both ends of a band.
    fn band(band: impl RangeBounds<f64>, edge: fn(f64) -> f64) -> Self {
        let end = |bound: Bound<&f64>, open: f64| match bound {
            Bound::Included(&end) | Bound::Excluded(&end) => end,
            Bound::Unbounded => open,
        };
        let (low, high) =
            (end(band.start_bound(), -f64::INFINITY), end(band.end_bound(), f64::INFINITY));
        let parameters = check_parameter(low <= high, "the band's end", high, "at least its start");
        Self::named(parameters, move |lambda, end| {
            edge(lambda / end - low) * edge(high - lambda / end)
        })
    }

    fn stand_in(&self, interval: Interval) -> Result<StandIn> {
        self.parameters.clone()?;
        let latest = || self.fitted.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = latest().as_ref().filter(|known| known.series.interval() == interval) {
            return Ok(known.clone());
        }
        let stand_in = fit(|lambda| self.evaluate(lambda, interval.high()), self.peak, interval)?;
        *latest() = Some(stand_in.clone());
        Ok(stand_in)
    }
}

impl<T: Real> PolynomialFilter<T> for Response {
    fn ideal(&self, operator: &dyn GraphOperator<T>) -> Result<Polynomial> {
        Ok(self.stand_in(operator.interval())?.series)
    }

    fn ideal_gap(&self, operator: &dyn GraphOperator<T>) -> Result<f64> {
        Ok(self.stand_in(operator.interval())?.gap)
    }

    fn polynomial(&self, operator: &dyn GraphOperator<T>, order: usize) -> Result<Polynomial> {
        let fit = self.stand_in(operator.interval())?.series.with_order(order)?;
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
