//! Fitting polynomials to example signals, and judging them there.
//!
//! With `X` the examples and `p` a filter's own polynomial, the correction `δ` minimises
//!
//! ```text
//! ‖(g − p)(S)·X − Σ_k δ_k·T_k(S)·X‖² + RIDGE·‖X‖²·‖δ‖²
//! ```
//!
//! Solving for the correction keeps the normal equations accurate however small the error is.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, Axis, Slice};

use super::Signals;
use crate::filter::{Polynomial, series};
use crate::kernel;
use crate::operator::shift::Shift;
use crate::plan::request::Request;
use crate::program::Shape;
use crate::recurrence::add_scaled;
use crate::support::statistics::Mean;
use crate::support::sums::{cholesky, fast_dot, solve_factored};

/// Ties the fit to the filter's own polynomial where the examples say little. Signals unlike them
/// then fare not much worse than they would have.
const RIDGE: f64 = 1e-4;
/// The values in the examples: many where they judge the plan, and few where they only suggest a fit.
const VALUES_TO_JUDGE: usize = 1 << 18;
const VALUES_TO_FIT: usize = 1 << 14;
const LEAST_SAMPLES: usize = 8;
/// Later readings differ from the samples by more than one half of those does from the other.
const DRIFT_MARGIN: f64 = 1.25;

/// A mean squared error on the examples.
#[derive(Debug, Clone, Copy)]
pub(in crate::plan) struct Typical {
    pub(in crate::plan) mse: f64,
    /// How far later signals may be from that by chance. It is zero for made-up signals.
    pub(in crate::plan) standard_error: f64,
    /// How many independent signals the examples are worth. It is infinite for made-up ones.
    pub(in crate::plan) worth: f64,
}

/// Matrices here are flat, a signal after another, so that some of the signals are one slice.
pub(super) struct Examples {
    nodes: usize,
    columns: usize,
    /// The samples that the columns were picked from.
    sample_count: usize,
    /// The samples' two halves in time, each of which judges the fit to the other. Made-up signals
    /// are too many to overfit, and are one part.
    parts: Vec<Range<usize>>,
    shape: Shape,
    /// Each node's weight, or none if all count alike, and each output's.
    node_weights: Vec<f64>,
    output_weights: Vec<f64>,
    /// `[input][k]` is `T_k(S)·X`, as far as it has been needed.
    bases: Vec<Vec<Vec<f64>>>,
    /// `[input][part][i][j ≤ i]`: their inner products.
    grams: Vec<Vec<Vec<Vec<f64>>>>,
    /// `g(S)·X` for each filter.
    ideals: Vec<Vec<f64>>,
}

impl Examples {
    pub(super) fn new(request: &Request<'_>) -> Self {
        let shift = request.network.whole();
        let shape = request.shape;
        let importance = request.importance();
        let signals = match request.readings.signals {
            Signals::Samples(samples) => held_out_deviations(samples.view()),
            Signals::Typical => request.readings.white(VALUES_TO_JUDGE),
            Signals::Worst => request.readings.white(VALUES_TO_FIT),
        };
        let nodes = shift.len();
        let columns = signals.ncols();
        let half = if request.readings.signals.samples().is_some() { columns / 2 } else { 0 };
        let parts: Vec<_> = [0..half * nodes, half * nodes..columns * nodes]
            .into_iter()
            .skip(usize::from(half == 0))
            .collect();
        let input = |index: usize| {
            signals.slice_axis(Axis(0), Slice::from(index * nodes..(index + 1) * nodes))
        };
        let inputs = shape.inputs();
        let filtered = |(index, ideal): (usize, &Polynomial)| {
            flat(kernel::apply(shift, ideal.coefficients(), input(shape.input_of(index))).view())
        };
        Self {
            ideals: request.filters.ideals.iter().enumerate().map(filtered).collect(),
            bases: (0..inputs).map(|index| vec![flat(input(index))]).collect(),
            grams: vec![vec![Vec::new(); parts.len()]; inputs],
            nodes,
            columns,
            sample_count: request.readings.signals.samples().map_or(0, |samples| samples.ncols()),
            parts,
            shape,
            node_weights: importance.nodes.to_vec(),
            output_weights: (0..shape.outputs())
                .map(|output| importance.of_filter(output))
                .collect(),
        }
    }

    /// The mean squared error of `polynomials`, one for each filter.
    pub(super) fn error(&mut self, shift: &Shift<f64>, polynomials: &[Polynomial]) -> Typical {
        self.extend(shift, polynomials[0].order());
        self.typical(polynomials.iter().enumerate().map(|(filter, own)| self.residual(filter, own)))
    }

    /// The fitted polynomials and their error, unless the examples are all zero or overflow.
    pub(super) fn fit(
        &mut self,
        shift: &Shift<f64>,
        own: &[Polynomial],
    ) -> Option<(Vec<Polynomial>, Typical)> {
        let terms = own[0].order() + 1;
        self.extend(shift, terms - 1);
        self.extend_grams(terms);
        let mut fitted = Vec::new();
        let mut residuals = Vec::new();
        for (filter, own) in own.iter().enumerate() {
            let input = self.shape.input_of(filter);
            let mut residual = self.residual(filter, own);
            let basis = &self.bases[input][..terms];
            let grams = &self.grams[input];
            let products = |part: &Range<usize>| -> Vec<f64> {
                basis
                    .iter()
                    .map(|term| {
                        weighted_dot(
                            &self.node_weights,
                            &term[part.clone()],
                            &residual[part.clone()],
                        )
                    })
                    .collect()
            };
            let targets: Vec<Vec<f64>> = self.parts.iter().map(products).collect();
            let solve_on = |parts: Range<usize>| {
                let gram =
                    |i: usize, j: usize| grams[parts.clone()].iter().map(|gram| gram[i][j]).sum();
                solve(
                    gram,
                    (0..terms)
                        .map(|i| targets[parts.clone()].iter().map(|own| own[i]).sum())
                        .collect(),
                )
            };
            for (index, part) in self.parts.iter().enumerate() {
                let other = self.parts.len() - 1 - index;
                for (term, weight) in basis.iter().zip(solve_on(other..other + 1)) {
                    add_scaled(&mut residual[part.clone()], -weight, &term[part.clone()]);
                }
            }
            let mut coefficients = own.coefficients().to_vec();
            series::add(&mut coefficients, 1.0, &solve_on(0..self.parts.len()));
            fitted.push(Polynomial::new(coefficients, own.interval()).ok()?);
            residuals.push(residual);
        }
        Some((fitted, self.typical(residuals.into_iter()))).filter(|fit| fit.1.mse.is_finite())
    }

    fn residual(&self, filter: usize, polynomial: &Polynomial) -> Vec<f64> {
        let mut residual = self.ideals[filter].clone();
        for (term, &coefficient) in
            self.bases[self.shape.input_of(filter)].iter().zip(polynomial.coefficients())
        {
            add_scaled(&mut residual, -coefficient, term);
        }
        residual
    }

    /// `residuals` are the filters' errors on the examples.
    fn typical(&self, residuals: impl Iterator<Item = Vec<f64>>) -> Typical {
        let mut outputs = vec![Vec::new(); self.shape.outputs()];
        for (filter, residual) in residuals.enumerate() {
            series::add(&mut outputs[self.shape.output_of(filter)], 1.0, &residual);
        }
        // The mean product of two signals' errors.
        let values = (self.nodes * outputs.len()).max(1) as f64;
        let product = |first: usize, second: usize| {
            let [first, second] = [first, second].map(|at| at * self.nodes..(at + 1) * self.nodes);
            let each = outputs.iter().zip(&self.output_weights).map(|(own, weight)| {
                weight * weighted_dot(&self.node_weights, &own[first.clone()], &own[second.clone()])
            });
            each.sum::<f64>() / values
        };
        let mean: Mean = (0..self.columns).map(|column| product(column, column)).collect();
        // A mean that has overflowed is not a number.
        let mse = mean.value().min(f64::INFINITY);
        if self.parts.len() == 1 || !mse.is_normal() {
            // Samples that are all the same leave no error, and are worth one.
            let is_constant = self.bases.iter().flat_map(|basis| &basis[0]).all(|&own| own == 0.0);
            let worth = if is_constant && self.parts.len() > 1 { 1.0 } else { f64::INFINITY };
            return Typical { mse, standard_error: 0.0, worth };
        }
        // If each error keeps a share ρ of the one before, their squares vary (1 + ρ²) / (1 − ρ²)
        // times as much in the mean as independent ones do.
        let steps = (self.columns - 1) as f64;
        let lagged: f64 = (1..self.columns).map(|column| product(column - 1, column)).sum();
        let kept = (lagged / steps / mse).powi(2).min(1.0);
        let inflation = (1.0 + kept) / (1.0 - kept);
        let standard_error = mean.standard_error() * inflation.sqrt();
        // A mean of T squares of normal values has a standard error of at most √(2 / (T − 1)) of
        // itself. The margin is two of those.
        let margin = 1.0 + 2.0 * (2.0 / (self.sample_count - 1) as f64).sqrt();
        // Columns that are picked from many samples lie far apart, and each stands for those between.
        let worth = self.sample_count as f64 / inflation;
        Typical { mse: margin.max(DRIFT_MARGIN) * mse, standard_error, worth }
    }

    fn extend(&mut self, shift: &Shift<f64>, order: usize) {
        for basis in &mut self.bases {
            extend_basis(basis, shift, order);
        }
    }

    fn extend_grams(&mut self, terms: usize) {
        for (basis, grams) in self.bases.iter().zip(&mut self.grams) {
            for (gram, part) in grams.iter_mut().zip(&self.parts) {
                for i in gram.len()..terms {
                    let product = |other: &Vec<f64>| {
                        weighted_dot(
                            &self.node_weights,
                            &basis[i][part.clone()],
                            &other[part.clone()],
                        )
                    };
                    gram.push(basis[..=i].iter().map(product).collect());
                }
            }
        }
    }
}

/// The inner product of two lists of whole signals. Without `weights`, all nodes count alike.
fn weighted_dot(weights: &[f64], one: &[f64], other: &[f64]) -> f64 {
    if weights.is_empty() {
        return fast_dot(one, other);
    }
    one.iter().zip(other).zip(weights.iter().cycle()).map(|((a, b), weight)| a * b * weight).sum()
}

/// A matrix with a row per node, as one signal after another.
pub(in crate::plan) fn flat(matrix: ArrayView2<'_, f64>) -> Vec<f64> {
    matrix.t().iter().copied().collect()
}

/// Appends to `[X, T_1(S)·X, …]`, up to `order`.
pub(in crate::plan) fn extend_basis(basis: &mut Vec<Vec<f64>>, shift: &Shift<f64>, order: usize) {
    for degree in basis.len()..=order {
        let latest = &basis[degree - 1];
        let shape = (latest.len() / shift.len().max(1), shift.len());
        let latest = ArrayView2::from_shape(shape, latest).expect("it holds whole signals");
        let mut next = flat(
            kernel::apply(shift, &[0.0, if degree < 2 { 1.0 } else { 2.0 }], latest.t()).view(),
        );
        if degree >= 2 {
            add_scaled(&mut next, -1.0, &basis[degree - 2]);
        }
        basis.push(next);
    }
}

/// Evenly spaced samples, each less the mean of the half that it is *not* in. A plan is anchored on
/// a mean that later readings had no part in either.
fn held_out_deviations(samples: ArrayView2<'_, f64>) -> Array2<f64> {
    let columns =
        (VALUES_TO_JUDGE / samples.nrows().max(1)).max(LEAST_SAMPLES).min(samples.ncols());
    let mut deviations = Array2::from_shape_fn((samples.nrows(), columns), |(row, column)| {
        samples[[row, column * samples.ncols() / columns]]
    });
    for row in deviations.outer_iter_mut() {
        let (mut first, mut second) = row.split_at(Axis(0), columns / 2);
        let [first_mean, second_mean] = [&first, &second].map(|half| half.mean().unwrap_or(0.0));
        first -= second_mean;
        second -= first_mean;
    }
    deviations
}

/// The normal equations with the ridge, by Cholesky's method. `gram(i, j)` is asked for `j ≤ i`.
fn solve(gram: impl Fn(usize, usize) -> f64, x: Vec<f64>) -> Vec<f64> {
    let ridge = RIDGE * gram(0, 0) + f64::MIN_POSITIVE;
    solve_factored(&cholesky(x.len(), gram, |_| ridge), x)
}
