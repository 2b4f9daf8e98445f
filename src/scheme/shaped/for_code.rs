//! The feedback for messages under a lossless code, which pay for their variance.
//!
//! A fed-back error is white, so no predictor removes it from a later message. With `b_k` the slope
//! of round `k`'s bits in its noise, and a price for error in bits, column `j` of `G` minimises
//!
//! ```text
//! price·‖H_j‖₂² + Σ_{k>j} b_k·‖N[k][j]‖₂²
//! ```

use ndarray::ArrayView3;

use super::draft::{Designer, Draft};
use super::least_squares::LeastSquares;
use crate::scheme::coded_node::{CodedNode, Steps};
use crate::scheme::norms::Norms;

/// Steps settle more slowly than taps.
const BALANCING_STEPS_PER_PASS: usize = 3;

pub(super) struct ForCode<'a> {
    pub(super) spectra: ArrayView3<'a, f64>,
    pub(super) bits: f64,
    pub(super) norms: &'a Norms,
}

pub(super) struct WhitenedPaths {
    /// `U[k][j]`.
    to_round: Vec<Vec<Vec<f64>>>,
    model: CodedNode,
}

impl Designer for ForCode<'_> {
    type Balance = Steps;
    type Fixed = WhitenedPaths;

    fn prepare(&self, Draft { tables, paths, .. }: &Draft) -> (WhitenedPaths, Steps) {
        let whitened =
            |row: &Vec<Vec<f64>>| row.iter().map(|path| self.norms.whiten(path)).collect();
        let to_round = paths.to_round[..paths.order()].iter().map(whitened).collect();
        let model = CodedNode::of_tables(self.norms, self.spectra, tables, paths);
        let steps = model.first_steps();
        (WhitenedPaths { to_round, model }, steps)
    }

    fn pass(
        &self,
        WhitenedPaths { to_round, model }: &mut WhitenedPaths,
        draft: &mut Draft,
        steps: &mut Steps,
    ) -> f64 {
        let rates = model.rates(steps);
        for j in (0..to_round.len()).rev() {
            // The whitened entries of `U[k][j]`, `U[k][j+1]` and `U[k][j+2]`.
            let entries = |k: usize| {
                let paths = &to_round[k];
                (0..=k - j).map(move |i| {
                    [j, j + 1, j + 2].map(|l| paths.get(l).map_or(0.0, |path| path[i]))
                })
            };
            let mut fit = LeastSquares::default();
            for (k, rate) in rates.iter().enumerate().skip(j + 1) {
                let weight = (rate.by_noise / steps.price).sqrt();
                entries(k).for_each(|[own, near, far]| {
                    fit.add([weight * near, weight * far], -weight * own)
                });
            }
            model.gains[j] = draft.solve_column(j, fit, self.norms);
            let taps = draft.taps(j);
            for k in j + 1..to_round.len() {
                let squares = entries(k)
                    .map(|[own, near, far]| (own + taps[0] * near + taps[1] * far).powi(2));
                model.coupling[k][j] = squares.sum();
            }
        }
        (0..BALANCING_STEPS_PER_PASS).for_each(|_| model.rebalance(steps, self.bits));
        model.error(steps, self.bits)
    }
}
