//! The polynomials' error for the worst signal within the bounds.
//!
//! With `R` the farthest that each reading can be from its anchor, output `n` errs by at most
//! `(|(g − p)(S)|·R)[n]`. Where `S` is symmetric, `sup|g − p|·‖R‖₂` bounds the whole error too.

use std::cell::OnceCell;

use ndarray::{Array2, Axis};

use crate::Real;
use crate::filter::{Polynomial, series};
use crate::kernel;
use crate::operator::shift::Shift;
use crate::plan::request::{MAX_ORDER, Request};

/// The multiplications that the ideal filters' rows may take, if that covers [`LEAST_ROWS`].
const WORK: f64 = 4e8;
const LEAST_ROWS: usize = 32;

#[derive(Debug, Clone, Copy)]
pub(in crate::plan) struct WorstCase {
    pub(in crate::plan) mse: f64,
    /// It is estimated from some of the nodes, and so is no bound.
    pub(in crate::plan) is_sampled: bool,
}

/// The ideal filters' side of the difference, which is long and the same for every polynomial.
#[derive(Default)]
pub(super) struct WorstCases {
    /// A grid, and each ideal's values on it.
    on_grid: OnceCell<(Vec<f64>, Vec<Vec<f64>>)>,
    rows: OnceCell<SomeRows>,
}

struct SomeRows {
    /// A unit column for each chosen row.
    units: Array2<f64>,
    /// Those rows of each `g(S)`, as columns.
    of_ideals: Vec<Array2<f64>>,
}

impl WorstCases {
    pub(super) fn of<T: Real>(
        &self,
        request: &Request<'_, T>,
        polynomials: &[Polynomial],
    ) -> WorstCase {
        let (network, ideals) = (&request.network, &request.ideals);
        let differences = ideals.iter().zip(polynomials).map(|(ideal, polynomial)| {
            let mut difference = ideal.coefficients().to_vec();
            series::add(&mut difference, -1.0, polynomial.coefficients());
            difference
        });
        let differences: Vec<_> = differences.collect();
        if differences.iter().flatten().all(|&term| term == 0.0) || network.len() == 0 {
            return WorstCase { mse: 0.0, is_sampled: false };
        }
        let shift = network.propagator.transposed();
        let (linked, alone): (Vec<usize>, Vec<usize>) =
            (0..network.len()).partition(|&row| network.links[row] > 0);
        let terms: usize = ideals.iter().map(|ideal| ideal.order() + 1).sum();
        let work_per_row = (shift.rows.values.len() + shift.len()) * terms.max(LEAST_ROWS);
        let count = ((WORK / work_per_row as f64) as usize).max(LEAST_ROWS).min(linked.len());
        let is_sampled = count < linked.len();

        let spectral = network
            .propagator
            .is_symmetric()
            .then(|| self.spectral(request, polynomials, &differences));
        if let Some(mse) = spectral.filter(|_| is_sampled) {
            return WorstCase { mse, is_sampled: false };
        }
        let rows = self.rows.get_or_init(|| {
            let chosen = (0..count).map(|i| linked[(2 * i + 1) * linked.len() / (2 * count)]);
            SomeRows::new(shift, chosen, ideals)
        });
        let deviations = |filter: usize| {
            &request.readings.deviations[filter % request.readings.deviations.len()]
        };
        let by_filter = polynomials.iter().enumerate().map(|(filter, polynomial)| {
            let mut sizes = rows.sizes(shift, filter, polynomial, deviations(filter));
            sizes.iter_mut().for_each(|size| *size *= (linked.len() as f64 / count as f64).sqrt());
            sizes.extend(alone.iter().map(|&row| {
                let diagonal = shift.rows.row(row).next().map_or(0.0, |entry| entry.1);
                let gain = series::evaluate(&differences[filter], diagonal).abs();
                gain * deviations(filter)[row] * network.counts[row].sqrt()
            }));
            sizes
        });
        let mse = sum_of_squares(by_filter, request.planner.is_synthesis) / request.output_count();
        WorstCase { mse: mse.min(spectral.unwrap_or(f64::INFINITY)), is_sampled }
    }

    fn spectral<T: Real>(
        &self,
        request: &Request<'_, T>,
        polynomials: &[Polynomial],
        differences: &[Vec<f64>],
    ) -> f64 {
        let deviations = request.readings.deviations.iter().cycle();
        let by_filter = differences.iter().zip(deviations).enumerate().map(
            |(filter, (difference, deviations))| {
                let largest = match difference.len() <= MAX_ORDER + 1 {
                    true => series::largest_magnitude(difference),
                    false => self.largest_on_grid(&request.ideals, filter, &polynomials[filter]),
                };
                let squares =
                    deviations.iter().zip(&request.network.counts).map(|(r, count)| count * r * r);
                vec![largest * squares.sum::<f64>().sqrt()]
            },
        );
        sum_of_squares(by_filter, request.planner.is_synthesis) / request.output_count()
    }

    /// `sup|g − p|` for an ideal so long that its values are worth keeping.
    fn largest_on_grid(
        &self,
        ideals: &[Polynomial],
        filter: usize,
        polynomial: &Polynomial,
    ) -> f64 {
        let (grid, values) = self.on_grid.get_or_init(|| {
            let grid =
                series::fine_grid(ideals.iter().map(Polynomial::order).fold(0, usize::max) + 1);
            let values = ideals
                .iter()
                .map(|ideal| series::evaluate_all(ideal.coefficients(), &grid))
                .collect();
            (grid, values)
        });
        let own = series::evaluate_all(polynomial.coefficients(), grid);
        own.iter().zip(&values[filter]).map(|(own, ideal)| (own - ideal).abs()).fold(0.0, f64::max)
    }
}

/// A synthesis adds its filters' errors in one output, and an analysis keeps them apart.
fn sum_of_squares(by_filter: impl Iterator<Item = Vec<f64>>, is_synthesis: bool) -> f64 {
    if !is_synthesis {
        return by_filter.flatten().map(|size| size * size).sum();
    }
    let mut sums = Vec::new();
    by_filter.for_each(|sizes| series::add(&mut sums, 1.0, &sizes));
    sums.iter().map(|size| size * size).sum()
}

impl SomeRows {
    /// `transposed` is `Sᵀ`.
    fn new(
        transposed: &Shift<f64>,
        chosen: impl ExactSizeIterator<Item = usize>,
        ideals: &[Polynomial],
    ) -> Self {
        let mut units = Array2::zeros((transposed.len(), chosen.len()));
        chosen
            .enumerate()
            .for_each(|(column, row)| units[[transposed.node_of_row[row] as usize, column]] = 1.0);
        let of_ideals = ideals
            .iter()
            .map(|ideal| kernel::apply(transposed, ideal.coefficients(), units.view()));
        Self { of_ideals: of_ideals.collect(), units }
    }

    /// `|(g − p)(S)|·deviations` at the chosen rows.
    fn sizes(
        &self,
        transposed: &Shift<f64>,
        filter: usize,
        polynomial: &Polynomial,
        deviations: &[f64],
    ) -> Vec<f64> {
        let own = kernel::apply(transposed, polynomial.coefficients(), self.units.view());
        let mut sizes = vec![0.0; self.units.len_of(Axis(1))];
        let columns = own.outer_iter().zip(self.of_ideals[filter].outer_iter());
        for ((own, ideal), deviation) in columns.zip(transposed.by_node(deviations)) {
            for ((size, own), ideal) in sizes.iter_mut().zip(own).zip(ideal) {
                *size += (own - ideal).abs() * deviation;
            }
        }
        sizes
    }
}
