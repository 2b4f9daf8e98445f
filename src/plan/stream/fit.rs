//! Fitting nodes' weights to the samples, for one plan of messages.

use std::ops::Range;

use ndarray::{Array1, Array2, Axis};

use super::least_squares::{FOLDS, LeastSquares, Solution};
use super::prior::Prior;
use super::request::Request;
use super::surroundings::{Carrier, Surroundings};
use crate::model::closed_form::variances;
use crate::node::stream::window::Window;
use crate::operator::shift::Rows;
use crate::plan::Plan;
use crate::propagation::paths::Paths;
use crate::quantizer::Accuracy;
use crate::stream::exchange::{Conditions, Exchange};
use crate::support::parallel;
use crate::{Error, Real, Result};

/// Samples that meet losses or a real quantizer are run until they give about this many outputs.
const COLUMNS_UNDER_CHANCE: usize = 2048;
const MOST_PASSES: usize = 8;
/// Where the samples are really quantized, this share of the stated noise is added besides. It keeps
/// the weights from leaning on errors that happen to repeat.
const STATED_NOISE_SHARE: f64 = 0.1;
/// Rows are fitted this many at a time, between reports of progress.
pub(super) const ROWS_PER_WAVE: usize = 512;

/// What the fit found at some rows.
#[derive(Clone)]
pub(super) struct Fit {
    /// `[row][output][source][tap]` and `[row][output]`.
    pub(super) weights: Vec<f64>,
    pub(super) offsets: Vec<f64>,
    /// By message: the squared error that a unit error in it causes, in all these rows' outputs.
    pub(super) gains: Vec<f64>,
    /// The MSE on the samples, each with weights that have not seen it.
    pub(super) unseen_error: f64,
    /// Half the mean square of those errors' steps in time.
    pub(super) unseen_steps: f64,
    /// The MSE that the quantizer's stated variances cause.
    pub(super) quantization: f64,
}

struct RowFit {
    solution: Solution,
    offsets: Array1<f64>,
    /// The rows within reach, and `[round]` their gains.
    rows: Vec<usize>,
    gains: Vec<Array1<f64>>,
}

pub(super) struct Fitter<'a> {
    request: &'a Request<'a>,
    window: Window,
    /// The samples are thinned out to so many outputs.
    most_columns: usize,
    shift: &'a Rows<f64>,
    /// The samples' messages, once for each pass.
    passes: Vec<Exchange<'a, f64>>,
    /// Whether those are really quantized, since the stated noise does not describe them.
    is_quantized: bool,
    variances: Vec<f64>,
    of_readings: Carrier,
    of_errors: Vec<Carrier>,
    prior: Prior<'a>,
    plan: &'a Plan,
}

impl<'a> Fitter<'a> {
    /// `caution` says how much the imagined readings of the prior count.
    pub(super) fn new(
        request: &'a Request<'a>,
        plan: &'a Plan,
        window: Window,
        caution: f64,
        most_columns: usize,
    ) -> Self {
        let program = &plan.program;
        let count = request.samples.ncols();
        let widths = Vec::from_iter(program.bits.chunks(plan.node_count().max(1)).map(Vec::from));
        // A stand-in has another reading's error, which the covariances without loss know nothing of.
        let is_exact = request.purse.noise.accuracy(&widths) == Accuracy::Exact;
        let is_quantized = !is_exact || request.loss > 0.0;
        let passes = match is_quantized {
            true => COLUMNS_UNDER_CHANCE.div_ceil(count).min(MOST_PASSES),
            false => 1,
        };
        let pass = |pass: usize| {
            let first_signal = (pass as u64) << 32;
            let conditions =
                Conditions { is_quantized, first_signal, loss: request.loss, loss_seed: !0 };
            Exchange::new(
                program,
                request.samples.view(),
                0..count as isize,
                0..0,
                conditions,
                Vec::new(),
            )
        };
        let tables = &program.tables;
        let paths = Paths::new(tables);
        Self {
            request,
            window,
            most_columns,
            shift: &program.shift.rows,
            passes: (0..passes).map(pass).collect(),
            is_quantized,
            variances: variances(program),
            of_readings: Carrier::of_message(tables, &paths, 0),
            of_errors: (0..window.rounds).map(|k| Carrier::of_error(tables, &paths, k)).collect(),
            prior: Prior::new(request, plan, window, caution),
            plan,
        }
    }

    pub(super) fn fit(&self, rows: &[usize]) -> Result<Fit> {
        let nodes = self.shift.len();
        let values = (rows.len() * self.request.output_count()).max(1) as f64;
        let mut fit = Fit {
            weights: Vec::new(),
            offsets: Vec::new(),
            gains: vec![0.0; self.variances.len()],
            unseen_error: self.prior.error(self.plan),
            unseen_steps: 0.0,
            quantization: 0.0,
        };
        for (index, wave) in rows.chunks(ROWS_PER_WAVE).enumerate() {
            let watcher = &self.request.planner.watcher;
            watcher.report("fitting the weights", index * ROWS_PER_WAVE, rows.len())?;
            for own in parallel::map(wave, true, |&row| self.fit_row(row)) {
                fit.weights.extend(&own.solution.weights);
                fit.offsets.extend(&own.offsets);
                fit.unseen_error += own.solution.unseen_error / values;
                fit.unseen_steps += own.solution.unseen_steps / values;
                for (round, gains) in own.gains.iter().enumerate() {
                    for (row, gain) in own.rows.iter().zip(gains) {
                        fit.gains[round * nodes + row] += gain;
                    }
                }
            }
        }
        let errors = fit.gains.iter().zip(&self.variances).map(|(gain, variance)| gain * variance);
        fit.quantization = errors.fold(0.0, |sum, error| sum + error) / values;
        if !(fit.quantization + fit.unseen_error).is_finite() {
            return Err(Error::Overflow { what: "the squared errors", float: f64::NAME });
        }
        Ok(fit)
    }

    fn fit_row(&self, row: usize) -> RowFit {
        let around = Surroundings::new(self.shift, row, self.window);
        let terms = around.terms();
        let (mut held, mut wanted, folds) = self.samples(row, terms.len());
        let held_means = centre(&mut held);
        let wanted_means = centre(&mut wanted);

        let of_errors = Vec::from_iter(self.of_errors.iter().map(|own| around.reach(own)));
        let mut noise = self.noise(&around, &of_errors, &terms);
        let (mut added, pull) = self.prior.at(&around, &around.reach(&self.of_readings));
        if self.is_quantized {
            added.scaled_add(STATED_NOISE_SHARE, &noise);
            noise.fill(0.0);
        }
        noise.diag_mut().scaled_add(1.0, &self.round_off(&around, &terms));
        added += &noise;
        let importance =
            Array1::from_shape_fn(wanted.nrows(), |output| self.plan.output_weight(output, row));
        let problem = LeastSquares { held, wanted, folds, noise, added, pull, importance };
        let mut solution = problem.solve();
        let offsets = wanted_means - solution.weights.dot(&held_means);
        solution.unseen_error +=
            (&offsets * self.request.planner.precision.epsilon).pow2().dot(&problem.importance)
                / 6.0;

        // F_j[v] = Σ_outputs Σ_lags H², where H is how a unit error in round j at row v arrives.
        let by_lag = Vec::from_iter(solution.weights.outer_iter().map(|own| around.by_lag(own)));
        let gains = of_errors.iter().map(|reach| {
            let each = by_lag.iter().map(|weights| weights.dot(reach).pow2().sum_axis(Axis(0)));
            let each = each.zip(&problem.importance);
            each.fold(Array1::zeros(reach.ncols()), |sum, (gains, &weight)| sum + gains * weight)
        });
        RowFit { offsets, gains: gains.collect(), rows: around.rows, solution }
    }

    /// What a row holds and what it should give, for the samples whose windows are whole: fold by
    /// fold, and within each pass by pass.
    fn samples(
        &self,
        row: usize,
        terms: usize,
    ) -> (Array2<f64>, Array2<f64>, [Range<usize>; FOLDS]) {
        let Request { samples, wanted: all_wanted, silence, .. } = self.request;
        let first = self.window.oldest - self.window.delay;
        let whole = samples.ncols() - self.window.oldest;
        let stride = whole.div_ceil(self.most_columns);
        let taken = whole.div_ceil(stride);
        let passes = self.passes.len();
        let edge = |fold: usize| fold * taken / FOLDS;
        let place = |values: &mut dyn Iterator<Item = f64>, pass: usize, out: &mut [f64]| {
            for fold in 0..FOLDS {
                let len = edge(fold + 1) - edge(fold);
                let own = &mut out[passes * edge(fold) + pass * len..][..len];
                for (place, value) in own.iter_mut().zip(&mut *values) {
                    *place = value;
                }
            }
        };

        let count = passes * taken;
        let mut held = vec![0.0; terms * count];
        let mut wanted = vec![0.0; self.request.output_count() * count];
        let node = silence.program.shift.node_of_row[row] as usize;
        let mut scratch = Vec::new();
        for (pass, exchange) in self.passes.iter().enumerate() {
            let mut rows = held.chunks_mut(count);
            exchange.for_each_term(
                self.window,
                row,
                first..first + whole,
                &mut scratch,
                |values| {
                    let out = rows.next().unwrap_or_default();
                    place(&mut values.iter().copied().step_by(stride), pass, out);
                },
            );
            for (output, out) in wanted.chunks_mut(count).enumerate() {
                let values = all_wanted.row(output * samples.nrows() + node);
                place(&mut values.iter().copied().skip(first).step_by(stride), pass, out);
            }
        }
        let table = |all: Vec<f64>| {
            Array2::from_shape_vec((all.len() / count, count), all).unwrap_or_default()
        };
        let folds = std::array::from_fn(|fold| passes * edge(fold)..passes * edge(fold + 1));
        (table(held), table(wanted), folds)
    }

    /// For each weight, a variance that covers its part in the round-off of the output's sum. Without it,
    /// values that are nearly alike could get huge weights of opposite signs.
    fn round_off(&self, around: &Surroundings, terms: &[(usize, usize)]) -> Array1<f64> {
        let program = &self.plan.program;
        let size = |round: usize, row: usize| {
            let range = program.ranges.get(round * program.node_count() + row);
            range.map_or(0.0, |&range| range).max(program.centring.inputs[row].radius())
        };
        let sizes = around.held(size, |_| 0.0);
        let per_unit = self.request.planner.precision.epsilon * (terms.len() + 8) as f64;
        terms.iter().map(|term| (per_unit * sizes[term.0]).powi(2) / 6.0).collect()
    }

    /// The covariance of the quantization errors in the held values. Readings have independent errors,
    /// so only values of the same lag share any.
    fn noise(
        &self,
        around: &Surroundings,
        of_errors: &[Array2<f64>],
        terms: &[(usize, usize)],
    ) -> Array2<f64> {
        let mut noise = Array2::zeros((terms.len(), terms.len()));
        let of_rounds = of_errors.iter().zip(self.variances.chunks(self.shift.len()));
        let each = of_rounds.map(|(reach, all)| (reach * &around.near(all)).dot(&reach.t()));
        if let Some(shared) = each.reduce(|sum, covariance| sum + covariance) {
            for ((i, j), entry) in noise.indexed_iter_mut() {
                if terms[i].1 == terms[j].1 {
                    *entry = shared[[terms[i].0, terms[j].0]];
                }
            }
        }
        noise
    }
}

/// Subtracts each row's mean, and returns the means.
fn centre(table: &mut Array2<f64>) -> Array1<f64> {
    let means = table.sum_axis(Axis(1)) / table.ncols() as f64;
    *table -= &means.view().insert_axis(Axis(1));
    means
}
