//! Message ranges, and the guarantees that follow from them.
//!
//! With `R` the readings' radii and `h` the largest quantization errors, row by row:
//!
//! ```text
//! r_k = |U[k][0](S)|·R + Σ_{j<k} |N[k][j](S)|·h_j        |error| ≤ Σ_j |H_j(S)|·h_j
//! ```
//!
//! Round-off is treated as one more error, added to each message before it is quantized.

use super::Formats;
use super::round_off::{QUANTIZER_ROUND_OFF, RoundOff};
use crate::filter::series::{self, Series};
use crate::model::closed_form::NoiseGains;
use crate::plan::Table;
use crate::plan::request::Request;
use crate::propagation::{Source, Workload};
use crate::quantizer::noise_table::NoiseTable;
use crate::recurrence::paths::Paths;
use crate::scheme::Tables;
use crate::support::sums::{largest, magnitude};
use crate::{Error, Real, Result};

/// A message's step may be this much wider than its safe range. It then costs next to nothing,
/// and a wider one would only add noise.
const WIDEST_RANGE: f64 = 16.0;
/// A rough bound may add this share to a range or an error bound.
const NEGLIGIBLE: f64 = 1e-4;

/// The paper's ranges: the largest radius, times the most that each round's polynomial reaches.
pub(super) fn paper_ranges(
    tables: &Tables,
    paths: &Paths,
    radii: &Table<f64>,
) -> Result<Table<f64>> {
    if tables.feedback.iter().flatten().any(|&tap| tap != 0.0) {
        return Err(Error::Incompatible {
            reason: "the paper's ranges leave no room for error feedback",
        });
    }
    let range = |paths: &Vec<Series>| {
        let inputs = paths.iter().zip(radii);
        inputs.map(|(path, radii)| largest(radii) * series::largest_magnitude(path)).sum()
    };
    Ok(paths.from_inputs[..tables.order()]
        .iter()
        .map(|paths| vec![range(paths); radii[0].len()])
        .collect())
}

/// Some tables on a network.
pub(super) struct Messages<'a, T> {
    pub(super) request: &'a Request<'a, T>,
    pub(super) workload: Workload,
    pub(super) tables: &'a Tables,
    pub(super) paths: &'a Paths,
    pub(super) noise_table: &'a NoiseTable,
}

/// Bounds on everything that the nodes compute.
pub(super) struct Sizes<'a, T> {
    pub(super) bits: Table<u8>,
    /// On each message, sent or not. Every entry is a value of `T`.
    pub(super) ranges: Table<f64>,
    /// On each quantization error.
    errors: Table<f64>,
    pub(super) round_off: RoundOff<'a, T>,
}

impl<'a, T: Real> Messages<'a, T> {
    /// Goes round by round, since each round's ranges need the errors of those before it.
    ///
    /// `fixed` ranges are taken as they are. `signal` is `|U[k][0](S)|·R`, if that is known.
    pub(super) fn sizes(
        &self,
        formats: &Formats,
        fixed: Option<&Table<f64>>,
        signal: Option<&Table<f64>>,
    ) -> Result<Sizes<'a, T>> {
        let epsilon: f64 = T::epsilon().into();
        let round_off = RoundOff::new(self.request, self.tables);
        let mut sizes =
            Sizes { bits: Vec::new(), ranges: Vec::new(), errors: Vec::new(), round_off };
        for k in 0..self.tables.order() {
            let mut ranges = match fixed {
                Some(fixed) => fixed[k].iter().map(|&range| representable::<T>(range)).collect(),
                None => self.safe_ranges(&sizes, k, signal.map(|signal| &signal[k][..]))?,
            };
            let bits = match formats {
                Formats::Widths(bits) => bits[k].clone(),
                Formats::Variances(variances) => self.fit_to_steps(k, &variances[k], &mut ranges),
            };
            let errors = ranges.iter().zip(&bits).map(|(range, &bits)| {
                let stated = (bits > 0).then(|| self.noise_table.whole(k, bits).max_error);
                stated.map_or(0.0, |stated| {
                    range * (stated + QUANTIZER_ROUND_OFF * epsilon * (1.0 + stated))
                })
            });
            sizes.errors.push(errors.collect());
            sizes.bits.push(bits);
            sizes.ranges.push(ranges);
            sizes.round_off.add_round(&sizes.ranges, &sizes.errors);
        }
        // Leaves room for the sums and the quantizer's arithmetic on values of these sizes.
        let limit = T::max_value().into() / 64.0;
        if !sizes
            .ranges
            .iter()
            .flatten()
            .copied()
            .chain(sizes.round_off.operands())
            .all(|size| size < limit)
        {
            return Err(Error::Overflow { what: "the messages' ranges", float: T::NAME });
        }
        Ok(sizes)
    }

    fn safe_ranges(
        &self,
        sizes: &Sizes<'_, T>,
        k: usize,
        signal: Option<&[f64]>,
    ) -> Result<Vec<f64>> {
        let couplings: Vec<Series> =
            (0..k).map(|j| self.paths.error_to_message(self.tables, k, j)).collect();
        let readings = if signal.is_some() { &[] } else { &self.paths.from_inputs[k][..] };
        let mut sources: Vec<_> = Source::each(&couplings, &sizes.errors)
            .chain(Source::each(readings, &self.request.readings.radii))
            .collect();
        let round_off = Source::each(&self.paths.to_round[k], sizes.round_off.bounds()).collect();
        let slack = self.add_minor(&mut sources, round_off, || {
            self.least_sent(&self.request.readings.radii[0])
        });
        let propagator = &self.request.network.propagator;
        let mut ranges =
            propagator.spread("computing safe ranges", self.workload, &[sources])?.swap_remove(0);
        ranges.iter_mut().zip(signal.unwrap_or(&[])).for_each(|(range, signal)| *range += signal);
        // Covers the round-off of these sums themselves, and of their conversion to `T`.
        let margin = 1.0 + 1e-12 + T::epsilon().into();
        ranges.iter_mut().for_each(|range| *range = representable::<T>((*range + slack) * margin));
        Ok(ranges)
    }

    /// Round-off is as many sources again as the errors, and usually far too small to matter. If its
    /// rough bound is negligible beside `scale`, that is returned. Otherwise it joins the `sources`.
    fn add_minor<'s>(
        &self,
        sources: &mut Vec<Source<'s>>,
        minor: Vec<Source<'s>>,
        scale: impl Fn() -> f64,
    ) -> f64 {
        let rough =
            self.workload.is_heavy().then(|| self.request.network.propagator.rough_spread(&minor));
        rough.filter(|&rough| rough <= NEGLIGIBLE * scale()).unwrap_or_else(|| {
            sources.extend(minor);
            0.0
        })
    }

    /// The least value among the rows that send.
    fn least_sent(&self, values: &[f64]) -> f64 {
        let sent = values.iter().zip(&self.request.network.links).filter(|(_, links)| **links > 0);
        sent.map(|(&value, _)| value).fold(f64::INFINITY, f64::min)
    }

    /// Gives each message the fewest bits at which a range that is safe has the wanted variance, and
    /// widens its range to that. Where no width does, it gets the most.
    fn fit_to_steps(&self, k: usize, variances: &[f64], ranges: &mut [f64]) -> Vec<u8> {
        let widths = &self.noise_table.limits;
        let rows = ranges.iter_mut().zip(variances).zip(&self.request.network.links);
        let each = rows.map(|((range, variance), &links)| {
            let wanted = |bits: u8| (variance / self.noise_table.whole(k, bits).variance).sqrt();
            if links == 0 || *range == 0.0 {
                return if links == 0 { 0 } else { *widths.start() };
            }
            let Some(bits) = widths.clone().find(|&bits| wanted(bits) >= *range) else {
                return *widths.end();
            };
            *range = representable::<T>(wanted(bits).min(WIDEST_RANGE * *range));
            bits
        });
        each.collect()
    }

    /// The most that any output can differ from the unquantized one, as `[output][row]`.
    ///
    /// `residuals` and `offsets` are by output.
    pub(super) fn error_bounds(
        &self,
        sizes: &Sizes<'_, T>,
        gains: &NoiseGains,
        residuals: &[Vec<Series>],
        offsets: &Table<f64>,
    ) -> Result<Table<f64>> {
        let radii = &self.request.readings.radii;
        // A message's error, through its gain, is about what it adds to the bounds around it.
        let scale = || {
            let rounds = gains.of_errors.iter().zip(&sizes.errors);
            let each = |(gains, errors): (&Vec<f64>, &Vec<f64>)| {
                self.least_sent(&Vec::from_iter(
                    gains.iter().zip(errors).map(|(gain, error)| gain.sqrt() * error),
                ))
            };
            rounds.map(each).sum()
        };
        let groups = residuals.iter().enumerate().map(|(output, residuals)| {
            let mut sources =
                Source::each(gains.paths.iter().map(|paths| &paths[output]), &sizes.errors)
                    .collect();
            let round_off = Source::each(&self.paths.to_outputs[output], sizes.round_off.bounds());
            let rough = self.add_minor(
                &mut sources,
                round_off.chain(Source::each(residuals, radii)).collect(),
                scale,
            );
            (sources, rough)
        });
        let (groups, rough): (Vec<_>, Vec<f64>) = groups.unzip();
        let mut all =
            self.request.network.propagator.spread("bounding the error", self.workload, &groups)?;
        // An output adds two terms per round, the last message and its offset.
        let roundings = 2.0 * self.tables.order() as f64 + 4.0;
        let (epsilon, radius) =
            (T::epsilon().into(), radii.iter().map(|radii| largest(radii)).fold(0.0, f64::max));
        for (output, bounds) in all.iter_mut().enumerate() {
            // The residual is itself rounded, and so is the unquantized output that users compare with.
            let filters: f64 = self
                .paths
                .filters(self.tables, output)
                .iter()
                .map(|filter| magnitude(filter))
                .sum();
            let slack = roundings
                * radius
                * (f64::EPSILON * self.paths.output_scale(self.tables, output) + epsilon * filters);
            let own = sizes.round_off.of_outputs[output].iter().zip(&offsets[output]);
            for (bound, (operands, offset)) in bounds.iter_mut().zip(own) {
                *bound += epsilon * (roundings * operands + offset) + slack + rough[output];
            }
        }
        Ok(all)
    }
}

/// `range` as a value of `T`: zero, or large enough that no step of it underflows.
fn representable<T: Real>(range: f64) -> f64 {
    let least = T::min_positive_value() / T::epsilon();
    if range == 0.0 || range.is_nan() { range } else { T::from_f64(range).max(least).into() }
}
