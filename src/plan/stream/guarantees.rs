//! What a fitted stream promises for every signal: the same as a plan, and by the same sums.
//!
//! An output errs by `Σ_lags Σ_j H[lag][j]·e_j`, where `H` is the node's weights times the paths of
//! the errors. So its variance is `Σ H²·Var(e)`, and its magnitude at most `Σ |H|·h`.

use ndarray::{Array2, Axis, aview1};

use super::fit::ROWS_PER_WAVE;
use super::surroundings::{Carrier, Surroundings};
use crate::Result;
use crate::operator::shift::Rows;
use crate::plan::Plan;
use crate::plan::assembly::round_off;
use crate::plan::precision::Precision;
use crate::propagation::paths::Paths;
use crate::propagation::times_magnitudes;
use crate::recurrence::add_scaled;
use crate::stream::weights::Weights;
use crate::support::parallel;
use crate::support::progress::Watcher;

pub(super) struct Guarantees {
    /// By message.
    pub(super) gains: Vec<f64>,
    /// `[output][row]`.
    pub(super) error_bounds: Vec<f64>,
    /// An estimate of the MSE from round-off, on the high side.
    pub(super) round_off: f64,
    /// A bound on the unquantized stream's MSE against the plan's polynomials, for any readings.
    pub(super) from_polynomials: f64,
}

/// One round's figures, by row.
struct Round {
    of_error: Carrier,
    of_message: Carrier,
    largest_errors: Vec<f64>,
    /// Bounds on `|q|`, and on what round-off adds to `m`.
    sizes: Vec<f64>,
    round_off: Vec<f64>,
}

struct Auditor<'a> {
    plan: &'a Plan,
    weights: &'a Weights<f64>,
    /// That of the nodes' float.
    epsilon: f64,
    shift: &'a Rows<f64>,
    /// The farthest that a reading can be from its centre, by row.
    radii: Vec<f64>,
    rounds: Vec<Round>,
}

/// One node's part of the guarantees.
struct Audit {
    rows: Vec<usize>,
    gains: Array2<f64>,
    error_bounds: Vec<f64>,
    round_off: f64,
    from_polynomials: f64,
}

pub(super) fn guarantees(
    plan: &Plan,
    weights: &Weights<f64>,
    precision: Precision,
    watcher: &Watcher<'_>,
) -> Result<Guarantees> {
    let auditor = Auditor::new(plan, weights, precision);
    let nodes = plan.node_count();
    let values = (nodes * weights.outputs).max(1) as f64;
    let mut all = Guarantees {
        gains: vec![0.0; plan.order() * nodes],
        error_bounds: vec![0.0; weights.outputs * nodes],
        round_off: 0.0,
        from_polynomials: 0.0,
    };
    for first in (0..nodes).step_by(ROWS_PER_WAVE) {
        watcher.report("bounding the errors", first, nodes)?;
        let wave = first..nodes.min(first + ROWS_PER_WAVE);
        for (row, own) in wave.clone().zip(parallel::map(wave, true, |row| auditor.audit(row))) {
            for ((round, place), gain) in own.gains.indexed_iter() {
                // A node without links has no message to err in.
                if own.rows.len() > 1 {
                    all.gains[round * nodes + own.rows[place]] += gain;
                }
            }
            for (output, &bound) in own.error_bounds.iter().enumerate() {
                all.error_bounds[output * nodes + row] = bound;
            }
            all.round_off += own.round_off / values;
            all.from_polynomials += own.from_polynomials / values;
        }
    }
    Ok(all)
}

impl<'a> Auditor<'a> {
    fn new(plan: &'a Plan, weights: &'a Weights<f64>, precision: Precision) -> Self {
        let program = &plan.program;
        let mut auditor = Self {
            plan,
            weights,
            epsilon: precision.epsilon,
            shift: &program.shift.rows,
            radii: program
                .centring
                .inputs
                .iter()
                .map(|own| precision.round(own.radius()))
                .collect(),
            rounds: Vec::new(),
        };
        let paths = Paths::new(&program.tables);
        for round in 0..weights.window.held_rounds() {
            auditor.rounds.push(auditor.round(round, &paths));
        }
        auditor
    }

    /// A sum errs by at most its roundings, times `ε`, times its operands' magnitudes.
    fn round(&self, k: usize, paths: &Paths) -> Round {
        let program = &self.plan.program;
        let tables = &program.tables;
        let epsilon = self.epsilon;
        let mut operands = self.radii.clone();
        if let Some(last) = self.rounds.last() {
            operands = times_magnitudes(self.shift, &last.sizes);
            operands.iter_mut().for_each(|size| *size *= tables.scale[k].abs());
        }
        for (j, earlier) in self.rounds.iter().enumerate() {
            add_scaled(&mut operands, tables.recurrence[k][j].abs(), &earlier.sizes);
            add_scaled(&mut operands, tables.feedback[k][j].abs(), &earlier.largest_errors);
        }

        let mut round = Round {
            of_error: Carrier::of_error(tables, paths, k),
            of_message: Carrier::of_message(tables, paths, k),
            largest_errors: Vec::new(),
            sizes: Vec::new(),
            round_off: Vec::new(),
        };
        for (row, operands) in operands.into_iter().enumerate() {
            let roundings = if k == 0 { 1 } else { self.shift.span(row).len() + 2 * k + 4 };
            let index = k * self.radii.len() + row;
            let bits = program.bits.get(index).copied().unwrap_or(0);
            let (size, error) = match bits {
                0 => (operands, 0.0),
                _ => {
                    let stated = program.codec.quantizer.noise(k, bits).max_error;
                    let range: f64 = program.ranges[index];
                    (range, range * (stated + round_off::of_quantizer(epsilon, stated)))
                }
            };
            round.largest_errors.push(error);
            round.sizes.push(size + error);
            round.round_off.push(roundings as f64 * epsilon * operands);
        }
        round
    }

    fn audit(&self, row: usize) -> Audit {
        let window = self.weights.window;
        let epsilon = self.epsilon;
        let around = Surroundings::new(self.shift, row, window);
        let of_errors = Vec::from_iter(self.rounds.iter().map(|own| around.reach(&own.of_error)));
        let of_messages =
            Vec::from_iter(self.rounds.iter().map(|own| around.reach(&own.of_message)));
        let of_value = |round: usize, sender: usize| self.rounds[round].sizes[sender];
        let sizes = around.held(of_value, |round| self.rounds[round].largest_errors[row]);

        let mut gains = Array2::zeros((window.rounds, around.rows.len()));
        let mut error_bounds = Vec::new();
        let mut round_off = 0.0;
        let mut from_polynomials = 0.0;
        let all_weights = self.weights.of_row(row);
        let per_output = all_weights.len() / self.weights.outputs;
        for (output, weights) in all_weights.chunks(per_output).enumerate() {
            let weights = around.by_lag(aview1(weights));
            let importance = self.plan.output_weight(output, row);
            let offset: f64 = self.weights.offsets_of_row(row)[output];

            // The output's own sum, and then each round's messages.
            let operands = weights.abs().dot(&sizes).sum();
            let roundings = per_output as f64 + 2.0;
            let mut of_arithmetic = epsilon * (roundings * operands + offset.abs());
            round_off +=
                importance * epsilon.powi(2) * (roundings * operands.powi(2) + offset.powi(2))
                    / 6.0;
            let mut of_quantizer = 0.0;
            for (k, round) in self.rounds.iter().enumerate() {
                let arrivals = weights.dot(&of_messages[k]);
                of_arithmetic += arrivals.abs().dot(&around.near(&round.round_off)).sum();
                round_off += importance
                    * arrivals.pow2().dot(&around.near(&round.round_off).pow2()).sum()
                    / 12.0;
                if k < window.rounds {
                    let arrivals = weights.dot(&of_errors[k]);
                    of_quantizer += arrivals.abs().dot(&around.near(&round.largest_errors)).sum();
                    gains.row_mut(k).scaled_add(importance, &arrivals.pow2().sum_axis(Axis(0)));
                }
            }
            // The unquantized run that users compare with has round-off of its own.
            error_bounds.push(of_quantizer + 2.0 * of_arithmetic);

            // A learned stream has more outputs than its plan has filters, and no use for this.
            if let Some(polynomial) = self.plan.polynomials.get(output) {
                let mut misses = weights.dot(&of_messages[0]);
                let own = around.own_row(polynomial.coefficients());
                misses.row_mut(window.delay).scaled_add(-1.0, &aview1(&own));
                let plans = self.plan.program.centring.offsets[output * self.radii.len() + row];
                let most =
                    misses.abs().dot(&around.near(&self.radii)).sum() + (offset - plans).abs();
                from_polynomials += importance * most * most;
            }
        }
        Audit { rows: around.rows, gains, error_bounds, round_off, from_polynomials }
    }
}
