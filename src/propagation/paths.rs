//! The polynomials in `S` that carry readings and errors through the recurrence.
//!
//! In `docs/theory.md` they are `U`, `T`, `N` and `H`. The last is the paper's `H_k`, its (24).

use crate::filter::Polynomial;
use crate::filter::series::{self, Series};
use crate::recurrence::tables::Tables;
use crate::support::sums::magnitude;
use crate::{Error, Real, Result};

/// Tables may miss their filter by this share of the terms that they sum it from: far more than
/// round-off, and far less than any mistake.
const RESIDUAL_TOLERANCE: f64 = 1e-10;

/// How a unit added to one round's quantized value travels. Feedback plays no part in it.
#[derive(Debug, Clone)]
pub(crate) struct Paths {
    /// `U[k][j]`, for `j ≤ k ≤ K`: into round `k`.
    pub(crate) to_round: Vec<Vec<Series>>,
    /// `T[output][j] = Σ_k c[k]·U[k][j]`, for `j ≤ K`: into an output.
    pub(crate) to_outputs: Vec<Vec<Series>>,
    /// `[k][input]`: `Σ_j B[input][j]·U[k][j]`, from a reading into round `k`.
    pub(crate) from_inputs: Vec<Vec<Series>>,
}

impl Paths {
    pub(crate) fn new(tables: &Tables) -> Self {
        Self::from_rounds(rounds(&tables.scale, &tables.recurrence), tables)
    }

    pub(crate) fn from_rounds(to_round: Vec<Vec<Series>>, tables: &Tables) -> Self {
        let count = to_round.len();
        let to_outputs = tables.outputs.iter().map(|output| {
            let from = |j: usize| {
                let mut sum = vec![0.0; count - j];
                (j..count)
                    .for_each(|k| series::add(&mut sum, output.of_values[k], &to_round[k][j]));
                sum
            };
            (0..count).map(from).collect()
        });
        let from_inputs = to_round.iter().map(|paths| through_inputs(tables, paths));
        Self { to_outputs: to_outputs.collect(), from_inputs: from_inputs.collect(), to_round }
    }

    pub(crate) fn order(&self) -> usize {
        self.to_round.len() - 1
    }

    /// `N[k][j] = U[k][j] + Σ_{j<l≤k} G[l][j]·U[k][l]`: from round `j`'s error into message `k < K`.
    pub(crate) fn error_to_message(&self, tables: &Tables, k: usize, j: usize) -> Series {
        let mut sum = self.to_round[k][j].clone();
        (j + 1..=k)
            .for_each(|l| series::add(&mut sum, tables.feedback[l][j], &self.to_round[k][l]));
        sum
    }

    /// `H_j = T[j] + Σ_{j<l<K} G[l][j]·T[l] + G[K][j]`: from round `j`'s error into each output.
    pub(crate) fn error_to_outputs(&self, tables: &Tables, j: usize) -> Vec<Series> {
        let each = self.to_outputs.iter().zip(&tables.outputs).map(|(paths, weights)| {
            let mut sum = paths[j].clone();
            (j + 1..self.order())
                .for_each(|l| series::add(&mut sum, tables.feedback[l][j], &paths[l]));
            sum[0] += weights.of_errors[j];
            sum
        });
        each.collect()
    }

    /// The filters that the tables compute, one for each input of this output.
    pub(crate) fn filters(&self, tables: &Tables, output: usize) -> Vec<Series> {
        through_inputs(tables, &self.to_outputs[output])
    }

    /// The size of the terms that an output is summed from, however much they cancel.
    pub(crate) fn output_scale(&self, tables: &Tables, output: usize) -> f64 {
        if tables.inputs.is_empty() {
            let terms = self.to_round.iter().zip(&tables.outputs[output].of_values);
            return terms.map(|(paths, weight)| weight.abs() * magnitude(&paths[0])).sum();
        }
        let terms =
            tables.inputs.iter().flat_map(|weights| weights.iter().zip(&self.to_outputs[output]));
        terms.map(|(weight, path)| weight.abs() * magnitude(path)).sum()
    }

    /// What the tables compute, less what they should, as `[output][input]`: round-off, or else an
    /// error.
    pub(crate) fn residuals(
        &self,
        tables: &Tables,
        polynomials: &[Polynomial],
    ) -> Result<Vec<Vec<Series>>> {
        let mut wanted = polynomials.iter();
        let of_output = |output: usize| {
            let scale = self.output_scale(tables, output);
            if !scale.is_finite() {
                return Err(Error::Overflow { what: "the scheme's tables", float: f64::NAME });
            }
            let mut residuals = self.filters(tables, output);
            for residual in &mut residuals {
                let polynomial = wanted.next().filter(|wanted| wanted.order() == self.order());
                series::add(residual, -1.0, polynomial.map_or(&[], Polynomial::coefficients));
                if polynomial.is_none()
                    || magnitude(residual) > RESIDUAL_TOLERANCE * scale + f64::MIN_POSITIVE
                {
                    let reason = "the scheme's tables do not compute the filter";
                    return Err(Error::Incompatible { reason });
                }
            }
            Ok(residuals)
        };
        (0..tables.output_count()).map(of_output).collect()
    }
}

/// The path from each input, given the `paths` from each round.
fn through_inputs(tables: &Tables, paths: &[Series]) -> Vec<Series> {
    let from = |input: usize| {
        let mut sum = vec![0.0; paths[0].len()];
        paths
            .iter()
            .enumerate()
            .for_each(|(j, path)| series::add(&mut sum, tables.input(input, j), path));
        sum
    };
    (0..tables.input_count()).map(from).collect()
}

/// `U[j][j] = 1` and `U[k][j] = a[k]·S·U[k−1][j] − Σ_{j≤l<k} P[k][l]·U[l][j]`.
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
