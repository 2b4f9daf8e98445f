//! What the nodes' own arithmetic adds to the error.
//!
//! A sum errs by at most its number of roundings, times `ε`, times the sum of its operands'
//! magnitudes. Those follow from the ranges.

use crate::plan::network::Network;
use crate::plan::{Importance, Table};
use crate::propagation::times_magnitudes;
use crate::recurrence::add_scaled;
use crate::scheme::Tables;

/// A quantizer's own arithmetic may add this many `ε` of the range to its stated largest error.
const QUANTIZER_ROUND_OFF: f64 = 12.0;

/// What a quantizer's arithmetic may add to its `stated` largest error. Both are shares of the range.
pub(crate) fn of_quantizer(epsilon: f64, stated: f64) -> f64 {
    QUANTIZER_ROUND_OFF * epsilon * (1.0 + stated)
}

pub(super) struct RoundOff<'a> {
    network: &'a Network<'a>,
    radii: &'a Table<f64>,
    /// That of the nodes' float.
    epsilon: f64,
    tables: &'a Tables,
    /// `[round][row]`: the magnitudes that each message so far is summed from.
    of_messages: Table<f64>,
    /// `[output][row]`: the same for the outputs. It is complete after the last round.
    pub(super) of_outputs: Table<f64>,
    /// The most that each of those messages errs by.
    bounds: Table<f64>,
}

impl<'a> RoundOff<'a> {
    pub(super) fn new(
        network: &'a Network<'a>,
        radii: &'a Table<f64>,
        tables: &'a Tables,
        epsilon: f64,
    ) -> Self {
        let zeros = vec![0.0; network.len()];
        let of_outputs = vec![zeros.clone(); tables.output_count()];
        let mut round_off = Self {
            network,
            radii,
            epsilon,
            tables,
            of_messages: Vec::new(),
            of_outputs,
            bounds: Vec::new(),
        };
        round_off.push(zeros);
        round_off
    }

    /// Takes in the latest round, and works out the next message's operands.
    pub(super) fn add_round(&mut self, ranges: &Table<f64>, errors: &Table<f64>) {
        let (tables, k) = (self.tables, ranges.len());
        // Bounds on `|by_value·q[j]| + |by_error·e[j]|`.
        let add = |sums: &mut [f64], j: usize, by_value: f64, by_error: f64| {
            if by_value != 0.0 || by_error != 0.0 {
                add_scaled(sums, by_value.abs(), &ranges[j]);
                add_scaled(sums, by_value.abs() + by_error.abs(), &errors[j]);
            }
        };
        for (sums, weights) in self.of_outputs.iter_mut().zip(&tables.outputs) {
            add(sums, k - 1, weights.of_values[k - 1], weights.of_errors[k - 1]);
        }
        let mut scaled = vec![0.0; ranges[0].len()];
        add(&mut scaled, k - 1, tables.scale[k], 0.0);
        let mut sums = times_magnitudes(&self.network.propagator.shift.rows, &scaled);
        for j in 0..k {
            add(
                &mut sums,
                j,
                tables.recurrence[k][j],
                tables.feedback.get(k).map_or(0.0, |row| row[j]),
            );
        }
        self.push(sums);
    }

    /// Adds the readings' share to the next message's operands, and keeps them.
    fn push(&mut self, mut operands: Vec<f64>) {
        let k = self.of_messages.len();
        for (input, radii) in self.radii.iter().enumerate() {
            add_scaled(&mut operands, self.tables.input(input, k).abs(), radii);
        }
        if k == self.tables.order() {
            for (sums, weights) in self.of_outputs.iter_mut().zip(&self.tables.outputs) {
                add_scaled(sums, weights.of_values[k].abs(), &operands);
            }
        }
        let bounds =
            self.roundings(k).zip(&operands).map(|(count, size)| count * self.epsilon * size);
        self.bounds.push(bounds.collect());
        self.of_messages.push(operands);
    }

    pub(super) fn bounds(&self) -> &Table<f64> {
        &self.bounds
    }

    pub(super) fn operands(&self) -> impl Iterator<Item = f64> {
        self.of_messages.iter().chain(&self.of_outputs).flatten().copied()
    }

    /// For each row, how many roundings stand between message `k` and any one of its operands: one
    /// per term, and a few for the entries' own conversion and the scaling.
    fn roundings(&self, k: usize) -> impl Iterator<Item = f64> + use<'a> {
        let taps = self.tables.recurrence[k].iter().chain(self.tables.feedback(k));
        let inputs = self.tables.inputs.len() + 2 * usize::from(!self.tables.inputs.is_empty());
        let terms = (taps.filter(|&&tap| tap != 0.0).count() + inputs) as f64;
        let links = self.network.links.iter();
        links.map(move |&links| terms + if k == 0 { 1.0 } else { f64::from(links) + 4.0 })
    }

    /// An estimate, on the high side, of the squared error that it causes in all outputs together.
    ///
    /// `gains` are from each round's value to the outputs, and `offsets` are magnitudes by output.
    pub(super) fn squared_error(
        &self,
        gains: &Table<f64>,
        offsets: &Table<f64>,
        importance: Importance<'_>,
    ) -> f64 {
        // One rounding errs evenly within half an ε of its result, at most.
        let variance = |size: f64, roundings: f64| roundings * (self.epsilon * size).powi(2) / 12.0;
        let counts = &self.network.counts;
        let messages = gains.iter().enumerate().flat_map(|(k, gains)| {
            let rows = gains.iter().zip(&self.of_messages[k]).zip(self.roundings(k)).zip(counts);
            rows.map(|(((gain, &size), roundings), count)| count * gain * variance(size, roundings))
        });
        let roundings = self.tables.order() as f64 + 2.0;
        let outputs = self.of_outputs.iter().zip(offsets).enumerate();
        let outputs = outputs.flat_map(|(output, (sizes, offsets))| {
            let rows = sizes.iter().zip(offsets).zip(self.network.presences());
            rows.map(move |((&size, offset), presence)| {
                let weight = importance.of_filter(output) * presence;
                weight * (variance(size, roundings) + variance(size + offset, 1.0))
            })
        });
        messages.sum::<f64>() + outputs.sum::<f64>()
    }
}
