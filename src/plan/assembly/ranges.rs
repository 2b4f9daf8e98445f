//! Message ranges, and the guarantees that follow from them.
//!
//! With `R` the readings' radii and `h` the largest quantization errors, row by row:
//!
//! ```text
//! r_k = |U[k][0](S)|·R + Σ_{j<k} |N[k][j](S)|·h_j        |error| ≤ Σ_j |H_j(S)|·h_j
//! ```
//!
//! Round-off is treated as one more error, added to each message before it is quantized.

use super::round_off::{RoundOff, of_quantizer};
use super::spreading::Spreading;
use crate::filter::series::{self, Series};
use crate::model::closed_form::NoiseGains;
use crate::plan::Table;
use crate::plan::network::Network;
use crate::plan::precision::Precision;
use crate::propagation::Workload;
use crate::propagation::paths::Paths;
use crate::quantizer::noise_table::NoiseTable;
use crate::scheme::Tables;
use crate::support::sums::{largest, magnitude};
use crate::{Error, Result};

/// Takes a round and its rows' narrowest ranges, which it may widen, and gives their widths.
pub(in crate::plan) type Formats<'a> = dyn FnMut(usize, &mut [f64]) -> Vec<u8> + 'a;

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

/// All that decides how large the messages of some tables can grow.
pub(super) struct Messages<'a> {
    pub(super) precision: Precision,
    pub(super) network: &'a Network<'a>,
    /// `[input][row]`: the farthest that a reading can be from its centre.
    pub(super) radii: &'a Table<f64>,
    pub(super) workload: Workload,
    pub(super) tables: &'a Tables,
    pub(super) paths: &'a Paths,
    pub(super) noise_table: &'a NoiseTable,
    pub(super) gains: &'a NoiseGains,
    /// What the tables miss their polynomials by, as `[output][input]`.
    pub(super) residuals: &'a [Vec<Series>],
}

/// Bounds on everything that the nodes compute.
pub(super) struct Sizes<'a> {
    pub(super) bits: Table<u8>,
    /// On each message, sent or not. Every entry is a value of the nodes' float.
    pub(super) ranges: Table<f64>,
    /// On each quantization error.
    pub(super) errors: Table<f64>,
    /// On each output's difference from the unquantized one, if the ranges are safe.
    pub(super) error_bounds: Option<Table<f64>>,
    pub(super) round_off: RoundOff<'a>,
}

impl<'a> Messages<'a> {
    /// Goes round by round, since each round's ranges need the errors of those before it.
    ///
    /// `fixed` ranges are taken as they are. `offsets` are magnitudes, by output.
    pub(super) fn sizes(
        &self,
        formats: &mut Formats<'_>,
        fixed: Option<&Table<f64>>,
        offsets: &Table<f64>,
    ) -> Result<Sizes<'a>> {
        let precision = self.precision;
        let epsilon = precision.epsilon;
        let round_off = RoundOff::new(self.network, self.radii, self.tables, epsilon);
        let mut sizes = Sizes {
            bits: Vec::new(),
            ranges: Vec::new(),
            errors: Vec::new(),
            error_bounds: None,
            round_off,
        };
        let mut spreading = Spreading::new(self);
        // Covers the round-off of the sums themselves, and of their conversion to the nodes' float.
        let margin = 1.0 + 1e-12 + epsilon;
        for k in 0..self.tables.order() {
            let (ranges, margin) = match fixed {
                Some(fixed) => (fixed[k].clone(), 1.0),
                None => (spreading.next_message(&sizes)?, margin),
            };
            let mut ranges = Vec::from_iter(
                ranges.into_iter().map(|range| representable(precision, range * margin)),
            );
            let bits = formats(k, &mut ranges);
            // Rounding keeps order, so a widened range stays at least the safe one.
            for range in &mut ranges {
                *range = representable(precision, *range);
            }
            let errors = ranges.iter().zip(&bits).map(|(range, &bits)| {
                let stated = (bits > 0).then(|| self.noise_table.whole(k, bits).max_error);
                stated.map_or(0.0, |stated| range * (stated + of_quantizer(epsilon, stated)))
            });
            sizes.errors.push(errors.collect());
            sizes.bits.push(bits);
            sizes.ranges.push(ranges);
            sizes.round_off.add_round(&sizes.ranges, &sizes.errors);
        }
        // Leaves room for the sums and the quantizer's arithmetic on values of these sizes.
        let limit = precision.most / 64.0;
        if !sizes
            .ranges
            .iter()
            .flatten()
            .copied()
            .chain(sizes.round_off.operands())
            .all(|size| size < limit)
        {
            return Err(precision.overflow("the messages' ranges"));
        }
        if fixed.is_none() {
            let mut bounds = spreading.outputs(&sizes)?;
            self.add_last_round_off(&mut bounds, &sizes.round_off, offsets, epsilon);
            sizes.error_bounds = Some(bounds);
        }
        Ok(sizes)
    }

    /// Adds to the error bounds what each output's own sum errs by.
    fn add_last_round_off(
        &self,
        all: &mut Table<f64>,
        round_off: &RoundOff<'_>,
        offsets: &Table<f64>,
        epsilon: f64,
    ) {
        // An output adds two terms per round, the last message and its offset.
        let roundings = 2.0 * self.tables.order() as f64 + 4.0;
        let radius = self.radii.iter().map(|radii| largest(radii)).fold(0.0, f64::max);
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
            let own = round_off.of_outputs[output].iter().zip(&offsets[output]);
            for (bound, (operands, offset)) in bounds.iter_mut().zip(own) {
                *bound += epsilon * (roundings * operands + offset) + slack;
            }
        }
    }
}

/// `range` as a value of the nodes' float: zero, or large enough that no step of it underflows.
fn representable(precision: Precision, range: f64) -> f64 {
    let least = precision.least / precision.epsilon;
    if range == 0.0 || range.is_nan() { range } else { precision.round(range).max(least) }
}
