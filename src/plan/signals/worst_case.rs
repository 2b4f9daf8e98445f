//! The polynomials' error for the worst signal within the bounds.
//!
//! With `E = (g − p)(S)` and `R` the farthest that each reading can be from its anchor, there are two
//! bounds on the outputs' errors `e`. The second needs the weights `d` of [`Balance`], and holds on
//! each component of the graph:
//!
//! ```text
//! by rows:  |e_n| ≤ (|E|·R)[n]        spectral:  Σ d_n·e_n² ≤ sup|g − p|²·Σ d_n·R_n²
//! ```
//!
//! Rows are costly, so a large component takes only its lightest, where the spectral bound is loosest.
//! If node `n`'s error has the weight `w_n`, those are the rows with the least `d_n / w_n`.

use std::cell::OnceCell;

use ndarray::Array2;

use super::balance::{Balance, Component};
use crate::Result;
use crate::filter::Polynomial;
use crate::filter::series::{self, Series};
use crate::kernel;
use crate::plan::request::{MAX_ORDER, Request};
use crate::propagation::Source;
use crate::support::sorting::sort_by;
use crate::support::sums::magnitude;

/// The multiplications that the ideal filters' rows may take, if that covers [`LEAST_ROWS`]: a few
/// tenths of a second.
const WORK: f64 = 4e8;
const LEAST_ROWS: usize = 32;
/// A series exceeds its largest value on the fine grid by at most this factor.
const BETWEEN_GRID_POINTS: f64 = 1.002;
/// Where the weights loosen the spectral bound by more than this, it would cost a plan a round or
/// two. A pass over every row is then worth its time.
const LOOSE: f64 = 30.0;
/// That pass leaves the series' last terms to the spectral bound, if they add this share at most.
const TAIL_SHARE: f64 = 0.05;

/// A mean squared error, and what kind of statement it is.
#[derive(Debug, Clone, Copy)]
pub(in crate::plan) struct Figure {
    pub(in crate::plan) mse: f64,
    /// If not, it is estimated from some of the nodes.
    pub(in crate::plan) is_bound: bool,
}

/// Keeps the ideal filters' side of the difference, which is long and the same for every polynomial.
pub(super) struct WorstCases<'a> {
    request: &'a Request<'a>,
    survey: OnceCell<Survey>,
    /// A grid, and each ideal's values on it.
    on_grid: OnceCell<(Vec<f64>, Vec<Vec<f64>>)>,
}

/// The rows that are computed.
struct Survey {
    parts: Vec<Part>,
    /// Column `j` is one at the `j`-th chosen row of each component. No polynomial mixes components,
    /// so they share the columns, and any number of small ones cost no more than one.
    units: Array2<f64>,
    /// Those rows of each `g(S)`, as columns.
    of_ideals: Vec<Array2<f64>>,
}

/// One component, and how its error is had.
struct Part {
    rows: Vec<usize>,
    /// How many of those have a weight, and which of these are computed.
    counted: usize,
    chosen: Vec<usize>,
    spectral: Option<Spectral>,
    /// Whether the chosen rows stand for the others too. If not, the spectral bound covers those.
    is_sampled: bool,
}

struct Spectral {
    asymmetry: f64,
    /// `√(Σ d_n·R_n² / least (d / w))`, by input.
    lengths: Vec<f64>,
    /// The least `d / w` over the least among the rows that are not chosen.
    share_of_rest: f64,
}

/// One filter's `g − p`.
struct Difference {
    series: Series,
    /// `sup|g − p|`.
    largest: f64,
    /// `Σ k²·|c_k|`, which bounds its slope by Markov's inequality.
    steepest: f64,
}

impl<'a> WorstCases<'a> {
    pub(super) fn new(request: &'a Request<'a>) -> Self {
        Self { request, survey: OnceCell::new(), on_grid: OnceCell::new() }
    }

    /// The figure that the chosen rows give.
    pub(super) fn of(&self, polynomials: &[Polynomial]) -> Figure {
        let differences = self.differences(polynomials);
        if differences.iter().flat_map(|own| &own.series).all(|&term| term == 0.0) {
            return Figure { mse: 0.0, is_bound: true };
        }
        let parts = &self.survey().parts;
        let mut total = self.of_lone_nodes(&differences);
        for (part, by_rows) in parts.iter().zip(self.by_rows(polynomials)) {
            let spectral = self.spectral(part, &differences);
            let combined = match &part.spectral {
                _ if part.chosen.len() == part.counted => by_rows,
                Some(own) if !part.is_sampled => by_rows + own.share_of_rest * spectral,
                _ => by_rows * part.counted as f64 / part.chosen.len() as f64,
            };
            total += combined.min(spectral);
        }
        let is_bound = parts.iter().all(|part| !part.is_sampled);
        Figure { mse: total / self.request.output_count(), is_bound }
    }

    /// A bound in place of the `quick` figure, if that is an estimate and the operator allows it.
    ///
    /// It splits `g − p` into a head, which is bounded by every one of its rows, and a small tail.
    pub(super) fn as_bound(&self, polynomials: &[Polynomial], quick: Figure) -> Result<Figure> {
        if quick.is_bound || self.survey().parts.iter().any(|part| part.spectral.is_none()) {
            return Ok(quick);
        }
        let Request { network, readings, shape, .. } = self.request;
        let differences = self.differences(polynomials);
        let spectral = |differences: &[Difference]| -> f64 {
            self.survey().parts.iter().map(|part| self.spectral(part, differences)).sum()
        };
        let tail_from = |first: usize| {
            let tails: Vec<_> = differences.iter().map(|own| own.tail(first)).collect();
            spectral(&tails).sqrt()
        };
        let allowed = TAIL_SHARE * (quick.mse * self.request.output_count()).sqrt();
        let longest = differences.iter().map(|own| own.series.len()).fold(1, usize::max);
        let lengths: Vec<usize> = (1..longest).collect();
        let head = 1 + lengths.partition_point(|&first| tail_from(first) > allowed);

        let mut groups = vec![Vec::new(); shape.outputs()];
        for (filter, own) in differences.iter().enumerate() {
            let path = &own.series[..head.min(own.series.len())];
            let sizes = &readings.deviations[shape.input_of(filter)];
            groups[shape.output_of(filter)].push(Source { path, sizes });
        }
        let workload = network.propagator.workload(head - 1);
        let sums = network.propagator.spread("bounding the polynomial", workload, &groups)?;
        let mut of_head = 0.0;
        for (output, sums) in sums.iter().enumerate() {
            for row in (0..network.len()).filter(|&row| network.links[row] > 0) {
                let weight =
                    self.request.importance().of_filter(output) * network.propagator.weights[row];
                of_head += weight * sums[row] * sums[row];
            }
        }
        // The head and the tail add up as lengths do.
        let split = (of_head.sqrt() + tail_from(head)).powi(2);
        let total = split.min(spectral(&differences)) + self.of_lone_nodes(&differences);
        Ok(Figure { mse: total / self.request.output_count(), is_bound: true })
    }

    fn survey(&self) -> &Survey {
        self.survey.get_or_init(|| Survey::new(self.request))
    }

    fn differences(&self, polynomials: &[Polynomial]) -> Vec<Difference> {
        let pairs = self.request.filters.ideals.iter().zip(polynomials).enumerate();
        let each = pairs.map(|(filter, (ideal, polynomial))| {
            let mut series = ideal.coefficients().to_vec();
            series::add(&mut series, -1.0, polynomial.coefficients());
            let on_grid = match series.len() <= MAX_ORDER + 1 {
                true => series::largest_magnitude(&series),
                false => self.largest_on_grid(filter, polynomial),
            };
            let largest = (BETWEEN_GRID_POINTS * on_grid).min(magnitude(&series));
            Difference::new(series, largest)
        });
        each.collect()
    }

    /// The largest `|g − p|` on a grid, for an ideal so long that its values are worth keeping.
    fn largest_on_grid(&self, filter: usize, polynomial: &Polynomial) -> f64 {
        let (grid, values) = self.on_grid.get_or_init(|| {
            let filters = &self.request.filters;
            let grid = series::fine_grid(filters.longest() + 1);
            let values = |ideal: &Polynomial| series::evaluate_all(ideal.coefficients(), &grid);
            let values = filters.ideals.iter().map(values).collect();
            (grid, values)
        });
        let own = series::evaluate_all(polynomial.coefficients(), grid);
        own.iter().zip(&values[filter]).map(|(own, ideal)| (own - ideal).abs()).fold(0.0, f64::max)
    }

    /// The squared errors of one row or part, summed over the outputs. `size(filter, input)` bounds
    /// what a filter adds. A synthesis adds them up in one output, and an analysis keeps them apart.
    fn squared(&self, size: impl Fn(usize, usize) -> f64) -> f64 {
        let shape = self.request.shape;
        let of_output = |output: usize| {
            let filters = (output..self.request.filters.ideals.len()).step_by(shape.outputs());
            filters.map(|filter| size(filter, shape.input_of(filter))).sum::<f64>()
        };
        let weights = (0..shape.outputs())
            .map(|output| (output, self.request.importance().of_filter(output)));
        weights
            .filter(|own| own.1 > 0.0)
            .map(|(output, weight)| weight * of_output(output).powi(2))
            .sum()
    }

    /// A node without links multiplies its reading by one number.
    fn of_lone_nodes(&self, differences: &[Difference]) -> f64 {
        let Request { network, readings, .. } = self.request;
        let each = (0..network.len()).filter(|&row| network.links[row] == 0).map(|row| {
            let diagonal = network.propagator.shift.rows.row(row).next().map_or(0.0, |own| own.1);
            let gain = |filter: usize| series::evaluate(&differences[filter].series, diagonal);
            let size = |filter, input: usize| gain(filter).abs() * readings.deviations[input][row];
            network.counts[row] * network.propagator.weights[row] * self.squared(size)
        });
        each.sum()
    }

    /// The spectral bound on a whole part. It is infinite if there is none.
    fn spectral(&self, part: &Part, differences: &[Difference]) -> f64 {
        let Some(Spectral { asymmetry, lengths, .. }) = &part.spectral else {
            return f64::INFINITY;
        };
        self.squared(|filter, input| {
            let norm = differences[filter].largest + asymmetry * differences[filter].steepest;
            if norm == 0.0 { 0.0 } else { norm * lengths[input] }
        })
    }

    /// For each part, the bound by rows, summed over its chosen ones.
    fn by_rows(&self, polynomials: &[Polynomial]) -> Vec<f64> {
        let Request { network, readings, shape, .. } = self.request;
        let Survey { parts, units, of_ideals } = self.survey();
        let transposed = network.propagator.transposed();
        // `[filter][part][chosen row]`.
        let by_filter = polynomials.iter().enumerate().map(|(filter, polynomial)| {
            let own = kernel::apply(transposed, polynomial.coefficients(), units.view());
            let errors = own - &of_ideals[filter];
            let errors = errors.as_slice().expect("the kernel gives one row after another");
            let deviations = &readings.deviations[shape.input_of(filter)];
            let of_part = |part: &Part| {
                let mut sizes = vec![0.0; part.chosen.len()];
                for &row in &part.rows {
                    let node = transposed.node_of_row[row] as usize;
                    for (size, error) in sizes.iter_mut().zip(&errors[node * units.ncols()..]) {
                        *size += error.abs() * deviations[row];
                    }
                }
                sizes
            };
            parts.iter().map(of_part).collect()
        });
        let sizes: Vec<Vec<Vec<f64>>> = by_filter.collect();
        let each = parts.iter().enumerate().map(|(index, part)| {
            let of_row = |column: usize| self.squared(|filter, _| sizes[filter][index][column]);
            let weights = part.chosen.iter().map(|&row| network.propagator.weights[row]);
            weights.enumerate().map(|(column, weight)| weight * of_row(column)).sum()
        });
        each.collect()
    }
}

impl Difference {
    fn new(series: Series, largest: f64) -> Self {
        let slopes = series.iter().enumerate().map(|(k, term)| (k * k) as f64 * term.abs());
        Self { steepest: slopes.sum(), series, largest }
    }

    /// The terms from degree `first` on.
    fn tail(&self, first: usize) -> Self {
        let mut series = self.series.clone();
        series[..first.min(self.series.len())].fill(0.0);
        let largest = magnitude(&series);
        Self::new(series, largest)
    }
}

impl Survey {
    fn new(request: &Request<'_>) -> Self {
        let propagator = &request.network.propagator;
        let transposed = propagator.transposed();
        let ideals = &request.filters.ideals;
        let terms: usize = ideals.iter().map(|ideal| ideal.order() + 1).sum();
        let work_per_row =
            (transposed.rows.values.len() + transposed.len()) * terms.max(LEAST_ROWS);
        let affordable = ((WORK / work_per_row as f64) as usize).max(LEAST_ROWS);

        let balance = Balance::new(&propagator.shift, transposed, request.precision.least);
        let deviations = &request.readings.deviations;
        let weights = [&balance.log_weights[..], &propagator.weights];
        let counts = |own: &Component| own.rows.iter().any(|&row| propagator.weights[row] > 0.0);
        let of_component = |own| Part::new(own, weights, deviations, affordable);
        let parts = Vec::from_iter(balance.components.into_iter().filter(counts).map(of_component));

        let columns = parts.iter().map(|part| part.chosen.len()).fold(0, usize::max);
        let mut units = Array2::zeros((transposed.len(), columns));
        for (column, &row) in parts.iter().flat_map(|part| part.chosen.iter().enumerate()) {
            units[[transposed.node_of_row[row] as usize, column]] = 1.0;
        }
        let rows =
            |ideal: &Polynomial| kernel::apply(transposed, ideal.coefficients(), units.view());
        Self { of_ideals: ideals.iter().map(rows).collect(), parts, units }
    }
}

impl Part {
    /// It chooses at most `affordable` rows. The weights are `ln d` and `w`.
    fn new(
        Component { rows, asymmetry }: Component,
        [log_weights, importance]: [&[f64]; 2],
        deviations: &[Vec<f64>],
        affordable: usize,
    ) -> Self {
        let counted = Vec::from_iter(rows.iter().copied().filter(|&row| importance[row] > 0.0));
        let key = |row: usize| log_weights[row] - importance[row].ln();
        let mut lightest = counted.clone();
        sort_by(&mut lightest, |&a, &b| key(a).total_cmp(&key(b)));
        let over_least = |log: f64| (log - key(lightest[0])).exp().min(f64::MAX);
        let weight = |row: usize| over_least(log_weights[row]);
        let length = |sizes: &Vec<f64>| {
            rows.iter().map(|&row| weight(row) * sizes[row].powi(2)).sum::<f64>().sqrt()
        };
        let next_weight =
            lightest.get(affordable).map_or(f64::INFINITY, |&row| over_least(key(row)));
        let total_importance: f64 = rows.iter().map(|&row| importance[row]).sum();
        let mean_weight = rows.iter().map(|&row| weight(row)).sum::<f64>() / total_importance;

        let is_tight = asymmetry.is_some() && mean_weight < LOOSE * next_weight;
        let is_sampled = counted.len() > affordable && !is_tight;
        let (chosen, share_of_rest) = if is_sampled {
            let place = |index: usize| (2 * index + 1) * counted.len() / (2 * affordable);
            ((0..affordable).map(|index| counted[place(index)]).collect(), 1.0)
        } else if next_weight >= 2.0 {
            (lightest.iter().copied().take(affordable).collect(), 1.0 / next_weight)
        } else {
            // Rows that do not even halve the spectral bound are not worth their time.
            (Vec::new(), 1.0)
        };
        let lengths = deviations.iter().map(length).collect();
        let spectral = asymmetry.map(|asymmetry| Spectral { asymmetry, lengths, share_of_rest });
        Self { rows, counted: counted.len(), chosen, spectral, is_sampled }
    }
}
