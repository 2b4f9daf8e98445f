//! The polynomials in `S` that carry readings and errors through the recurrence.
//!
//! Each is a Chebyshev series. In the theory's notation they are `U`, `T`, `N` and `H`.

use super::Tables;
use crate::filter::{Polynomial, series};
use crate::support::sums::magnitude;
use crate::{Error, Real, Result};

pub(crate) type Series = Vec<f64>;

/// How a unit added to one round's quantized value travels. Feedback plays no part in it.
#[derive(Debug, Clone)]
pub(crate) struct Paths {
    /// `U[k][j]`, for `j ≤ k ≤ K`: into round `k`.
    pub(crate) to_round: Vec<Vec<Series>>,
    /// `T[j]`, for `j ≤ K`: into the output.
    pub(crate) to_output: Vec<Series>,
}

impl Paths {
    pub(crate) fn new(tables: &Tables) -> Self {
        Self::with_outputs(rounds(&tables.scale, &tables.recurrence), &tables.output)
    }

    pub(crate) fn with_outputs(to_round: Vec<Vec<Series>>, output: &[f64]) -> Self {
        let to_output = (0..output.len()).map(|j| {
            let mut sum = vec![0.0; output.len() - j];
            (j..output.len()).for_each(|k| series::add(&mut sum, output[k], &to_round[k][j]));
            sum
        });
        Self { to_output: to_output.collect(), to_round }
    }

    pub(crate) fn order(&self) -> usize {
        self.to_output.len() - 1
    }

    /// `N[k][j]`: from round `j`'s error into message `k`, for `j < k < K`.
    pub(crate) fn error_to_message(&self, feedback: &[Vec<f64>], k: usize, j: usize) -> Series {
        let mut sum = self.to_round[k][j].clone();
        (j + 1..=k).for_each(|l| series::add(&mut sum, feedback[l][j], &self.to_round[k][l]));
        sum
    }

    /// `H[j]`: from round `j`'s error into the output.
    pub(crate) fn error_to_output(&self, feedback: &[Vec<f64>], j: usize) -> Series {
        let mut sum = self.to_output[j].clone();
        (j + 1..self.order())
            .for_each(|l| series::add(&mut sum, feedback[l][j], &self.to_output[l]));
        sum[0] += feedback[self.order()][j];
        sum
    }

    /// The size of the terms that the filter is summed from, however much they cancel.
    pub(crate) fn output_scale(&self, tables: &Tables) -> f64 {
        let terms = self.to_round.iter().zip(&tables.output);
        terms.map(|(paths, weight)| weight.abs() * magnitude(&paths[0])).sum()
    }

    /// What the tables compute, less what they should: round-off, or else an error.
    pub(crate) fn residual(&self, tables: &Tables, polynomial: &Polynomial) -> Result<Series> {
        let scale = self.output_scale(tables);
        if !scale.is_finite() {
            return Err(Error::Overflow { what: "the scheme's tables", float: f64::NAME });
        }
        let mut residual = self.to_output[0].clone();
        series::add(&mut residual, -1.0, polynomial.coefficients());
        if self.order() != polynomial.order()
            || magnitude(&residual) > 1e-10 * scale + f64::MIN_POSITIVE
        {
            return Err(Error::Incompatible {
                reason: "the scheme's tables do not compute the filter",
            });
        }
        Ok(residual)
    }
}

/// `U`, from the tables `a` and `P`.
pub(crate) fn rounds(scale: &[f64], recurrence: &[Vec<f64>]) -> Vec<Vec<Series>> {
    let mut to_round: Vec<Vec<Series>> = Vec::with_capacity(scale.len());
    for k in 0..scale.len() {
        let earlier = (0..k).map(|j| {
            let mut path = series::times_linear(&to_round[k - 1][j], scale[k], 0.0);
            (j..k).for_each(|l| series::add(&mut path, -recurrence[k][l], &to_round[l][j]));
            path
        });
        to_round.push(earlier.chain([vec![1.0]]).collect());
    }
    to_round
}
