use std::sync::Arc;

use super::Response;
use crate::operator::Interval;

/// Points on which frame bounds are taken. Both ends of the interval are among them.
const GRID: usize = 10_000;

/// Several responses that belong together, such as the scales of a wavelet transform.
///
/// [`Planner::analysis`](crate::Planner::analysis) computes them all from one exchange, and
/// [`Planner::synthesis`](crate::Planner::synthesis) their adjoint. The named designs have the
/// definitions and default parameters of PyGSP 0.6.1, with `λmax` the upper end of the operator's
/// interval.
///
/// | Design | Tight | Shape |
/// |---|---|---|
/// | [`mexican_hat`](Self::mexican_hat), [`abspline`](Self::abspline) | no | a low-pass, then wavelets on a logarithmic scale |
/// | [`meyer`](Self::meyer), [`simple_tight`](Self::simple_tight) | yes | a low-pass, then octaves |
/// | [`itersine`](Self::itersine), [`half_cosine`](Self::half_cosine) | yes | evenly spaced bands |
/// | [`held`](Self::held), [`simoncelli`](Self::simoncelli), [`papadakis`](Self::papadakis), [`regular`](Self::regular) | yes | a low-pass and its complement |
/// | [`heat`](Self::heat) | no | low-passes |
///
/// ```
/// use graphquant::filter::Bank;
/// use graphquant::{Bounds, Budget, Laplacian, Planner, graph::Points};
///
/// let laplacian: Laplacian = Laplacian::normalized(&Points::random(30, 1)?.nearest(4)?);
/// let (bank, target) = (Bank::itersine(4)?, Budget::TargetMse(1e-3));
/// let analysis = Planner::analysis(&laplacian, &bank, Bounds::symmetric(1.0)).plan(target.clone())?;
/// let synthesis = Planner::synthesis(&laplacian, &bank, Bounds::symmetric(3.0)).plan(target)?;
///
/// let bands = analysis.run(&[0.5; 30])?.values;
/// assert_eq!(bands.len(), 4 * 30);
/// // The bank is tight, so its synthesis gives the signal back.
/// assert!(synthesis.run_nth(1, &bands)?.values.iter().all(|value| (value - 0.5).abs() < 0.2));
/// # Ok::<(), graphquant::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Bank {
    responses: Arc<[Response]>,
}

impl Bank {
    /// A bank of any responses.
    pub fn new(responses: impl IntoIterator<Item = Response>) -> Self {
        Self { responses: responses.into_iter().collect() }
    }

    /// The responses, in the order of a plan's outputs or inputs.
    #[must_use]
    pub fn responses(&self) -> &[Response] {
        &self.responses
    }

    /// The least and greatest of `Σ g_i(λ)²` on an operator's interval, from 10,001 even points.
    ///
    /// On a symmetric operator, the analysis multiplies a signal's energy by a factor between them.
    /// If they are equal the bank is tight, and if the least is zero it loses part of a signal.
    #[must_use]
    pub fn frame_bounds(&self, interval: Interval) -> (f64, f64) {
        let lambdas = (0..=GRID)
            .map(|i| interval.low() + 2.0 * interval.half_width() * i as f64 / GRID as f64);
        let energies = lambdas.map(|lambda| self.energy(lambda, interval.high()));
        energies.fold((f64::INFINITY, 0.0), |(least, most), energy| {
            (least.min(energy), energy.max(most))
        })
    }

    /// `√(bound − Σ g_i²)`: the response that, added to the bank, makes it tight.
    ///
    /// `bound` must be at least the upper [frame bound](Self::frame_bounds). Where it is less, the
    /// response has no value, and planning says so.
    #[must_use]
    pub fn complement(&self, bound: f64) -> Response {
        self.derived(move |bank, lambda, end| {
            let left = bound - bank.energy(lambda, end);
            // The frame bound comes from a grid, and may miss the very top.
            if (-1e-6 * bound..0.0).contains(&left) { 0.0 } else { left.sqrt() }
        })
    }

    /// The canonical dual `g_i / Σ g_j²`, whose synthesis undoes this bank's analysis.
    ///
    /// It is zero where every response is, and that part of a signal is lost.
    #[must_use]
    pub fn dual(&self) -> Self {
        Self::new((0..self.responses.len()).map(|index| {
            self.derived(move |bank, lambda, end| match bank.energy(lambda, end) {
                0.0 => 0.0,
                energy => bank.responses[index].evaluate(lambda, end) / energy,
            })
        }))
    }

    fn energy(&self, lambda: f64, lambda_max: f64) -> f64 {
        self.responses.iter().map(|response| response.evaluate(lambda, lambda_max).powi(2)).sum()
    }

    fn derived(&self, gain: impl Fn(&Self, f64, f64) -> f64 + Send + Sync + 'static) -> Response {
        let parameters = self.responses.iter().try_for_each(|response| response.parameters.clone());
        let bank = self.clone();
        Response::named(parameters, move |lambda, end| gain(&bank, lambda, end))
    }
}

impl<'a> IntoIterator for &'a Bank {
    type Item = &'a Response;
    type IntoIter = std::slice::Iter<'a, Response>;

    fn into_iter(self) -> Self::IntoIter {
        self.responses.iter()
    }
}
