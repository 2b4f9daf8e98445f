//! The most that readings, errors and round-off add to each later message and to each output.
//!
//! A pass over the network costs about the cube of the hops that it reaches, and the first rounds'
//! errors reach furthest. So one deep pass, halfway, carries all that is known by then to every later
//! message and output. The other passes reach half as far at most.

use std::ops::Range;

use super::ranges::{Messages, Sizes};
use crate::Result;
use crate::filter::series::Series;
use crate::plan::Table;
use crate::propagation::Source;

/// A rough bound may add this share to a range or an error bound.
const NEGLIGIBLE: f64 = 1e-4;

/// The paths into one message or output.
struct Destination<'a> {
    /// By round.
    from_errors: Vec<Series>,
    /// By round.
    from_round_off: &'a [Series],
    /// By input. For an output, these are the residuals of its tables.
    from_readings: &'a [Series],
}

/// Messages 0 to `K − 1` and then the outputs, with what has been carried to them.
pub(super) struct Spreading<'a> {
    messages: &'a Messages<'a>,
    destinations: Vec<Destination<'a>>,
    /// The readings and the rounds before this one are in `carried`, unless it is 0.
    first_pending: usize,
    /// `[destination − first_pending][row]`.
    carried: Table<f64>,
}

impl<'a> Spreading<'a> {
    pub(super) fn new(messages: &'a Messages<'a>) -> Self {
        let Messages { tables, paths, gains, residuals, .. } = *messages;
        let sent = (0..tables.order()).map(|k| Destination {
            from_errors: (0..k).map(|j| paths.error_to_message(tables, k, j)).collect(),
            from_round_off: &paths.to_round[k],
            from_readings: &paths.from_inputs[k],
        });
        let outputs = residuals.iter().enumerate().map(|(output, residuals)| Destination {
            from_errors: gains.paths.iter().map(|paths| paths[output].clone()).collect(),
            from_round_off: &paths.to_outputs[output],
            from_readings: residuals,
        });
        let destinations = sent.chain(outputs).collect();
        Self { messages, destinations, first_pending: 0, carried: Vec::new() }
    }

    /// A bound on the next message, once `sizes` has all earlier rounds.
    pub(super) fn next_message(&mut self, sizes: &Sizes<'_>) -> Result<Vec<f64>> {
        const STAGE: &str = "computing safe ranges";
        let k = sizes.errors.len();
        if k > 0 && k == self.messages.tables.order().div_ceil(2) && self.messages.workload.exact {
            self.carried = self.carry(STAGE, sizes, 0..k, k..self.destinations.len())?;
            self.first_pending = k;
        }
        Ok(self.complete(STAGE, sizes, k..k + 1)?.swap_remove(0))
    }

    /// Bounds on the outputs' errors, once `sizes` has every round.
    pub(super) fn outputs(&self, sizes: &Sizes<'_>) -> Result<Table<f64>> {
        let outputs = self.messages.tables.order()..self.destinations.len();
        self.complete("bounding the error", sizes, outputs)
    }

    fn complete(
        &self,
        stage: &'static str,
        sizes: &Sizes<'_>,
        destinations: Range<usize>,
    ) -> Result<Table<f64>> {
        let carried = self.carried.iter().skip(destinations.start - self.first_pending);
        let mut all = self.carry(stage, sizes, self.first_pending..usize::MAX, destinations)?;
        for (sums, carried) in all.iter_mut().zip(carried) {
            sums.iter_mut().zip(carried).for_each(|(sum, carried)| *sum += carried);
        }
        Ok(all)
    }

    /// What `rounds` add to `destinations`. The readings go with round 0.
    fn carry(
        &self,
        stage: &'static str,
        sizes: &Sizes<'_>,
        rounds: Range<usize>,
        destinations: Range<usize>,
    ) -> Result<Table<f64>> {
        let Messages { network, radii, workload, tables, .. } = *self.messages;
        let propagator = &network.propagator;
        let radii = if rounds.start == 0 { &radii[..] } else { &[] };
        let groups = destinations.map(|index| {
            let own = &self.destinations[index];
            let of_rounds = |paths, sizes| {
                Vec::from_iter(Source::each(paths, sizes).take(rounds.end).skip(rounds.start))
            };
            let mut sources = of_rounds(&own.from_errors[..], &sizes.errors[..]);
            let mut minor = of_rounds(own.from_round_off, &sizes.round_off.bounds()[..]);
            let is_output = index >= tables.order();
            let readings = Source::each(own.from_readings, radii);
            if is_output {
                minor.extend(readings)
            } else {
                sources.extend(readings)
            }
            // Round-off is as many sources again as the errors, and usually far too small to matter.
            let rough = workload.is_heavy().then(|| propagator.rough_spread(&minor));
            let rough = rough.filter(|&rough| rough <= NEGLIGIBLE * self.scale(sizes, is_output));
            if rough.is_none() {
                sources.extend(minor);
            }
            (sources, rough.unwrap_or(0.0))
        });
        let (groups, rough): (Vec<_>, Vec<f64>) = groups.unzip();
        let mut all = propagator.spread(stage, workload, &groups)?;
        for (sums, rough) in all.iter_mut().zip(rough) {
            sums.iter_mut().for_each(|sum| *sum += rough);
        }
        Ok(all)
    }

    /// About the least range, or the least error bound, among the rows that send.
    fn scale(&self, sizes: &Sizes<'_>, is_output: bool) -> f64 {
        let Messages { network, radii, gains, .. } = *self.messages;
        let least = |values: &mut dyn Iterator<Item = f64>| {
            let sent = values.zip(&network.links).filter(|(_, links)| **links > 0);
            sent.map(|(value, _)| value).fold(f64::INFINITY, f64::min)
        };
        if !is_output {
            return least(&mut radii[0].iter().copied());
        }
        // A message's error, through its gain, is about what it adds to the bounds around it.
        let rounds = gains.of_errors.iter().zip(&sizes.errors).map(|(gains, errors)| {
            least(&mut gains.iter().zip(errors).map(|(gain, error)| gain.sqrt() * error))
        });
        rounds.sum()
    }
}
