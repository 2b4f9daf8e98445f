//! The most that readings, errors and round-off add to each later message and to each output.
//!
//! A pass over the network costs about the cube of the hops that it reaches, and the first rounds'
//! errors reach furthest. So one deep pass, halfway, carries all that is known by then to every later
//! message and output. The other passes reach half as far at most.
//!
//! Errors of very wide messages need no pass, since a rough bound covers them. The readings are then
//! carried at once, which leaves nothing for the passes that follow.

use std::ops::Range;

use super::ranges::{Messages, Sizes};
use crate::Result;
use crate::filter::series::Series;
use crate::plan::Table;
use crate::propagation::Source;
use crate::support::sums::largest;

/// A rough bound may add this share to a range or an error bound.
const NEGLIGIBLE: f64 = 1e-4;
/// Errors below this share of the readings, that of 28 bits, stay negligible if the rough bound enlarges
/// them up to 25,000 times. The early pass is wasted on errors that do not.
const FINE: f64 = 4e-9;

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
        let Messages { tables, workload, .. } = *self.messages;
        let is_halfway = k > 0 && k == tables.order().div_ceil(2) && workload.exact;
        if is_halfway || k == 1 && self.is_fine(sizes) {
            self.carried = self.complete(STAGE, sizes, k, k..self.destinations.len())?;
            self.first_pending = k;
        }
        Ok(self.complete(STAGE, sizes, k + 1, k..k + 1)?.swap_remove(0))
    }

    /// Bounds on the outputs' errors, once `sizes` has every round.
    pub(super) fn outputs(&self, sizes: &Sizes<'_>) -> Result<Table<f64>> {
        let outputs = self.messages.tables.order()..self.destinations.len();
        self.complete("bounding the error", sizes, usize::MAX, outputs)
    }

    fn is_fine(&self, sizes: &Sizes<'_>) -> bool {
        self.messages.workload.has_rough_terms()
            && largest(&sizes.errors[0]) <= FINE * self.scale(sizes, false)
    }

    /// All that the readings and the rounds before `end` add to `destinations`.
    fn complete(
        &self,
        stage: &'static str,
        sizes: &Sizes<'_>,
        end: usize,
        destinations: Range<usize>,
    ) -> Result<Table<f64>> {
        let carried = self.carried.iter().skip(destinations.start - self.first_pending);
        let mut all = self.carry(stage, sizes, self.first_pending..end, destinations)?;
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
        let mut groups = Vec::new();
        let mut rough = Vec::new();
        for index in destinations {
            let own = &self.destinations[index];
            let of_rounds = |paths, sizes| {
                Vec::from_iter(Source::each(paths, sizes).take(rounds.end).skip(rounds.start))
            };
            let errors = of_rounds(&own.from_errors[..], &sizes.errors[..]);
            let mut minor = of_rounds(own.from_round_off, &sizes.round_off.bounds()[..]);
            let is_output = index >= tables.order();
            let mut readings = Vec::from_iter(Source::each(own.from_readings, radii));
            if is_output {
                minor.append(&mut readings);
            }
            let limit = NEGLIGIBLE * self.scale(sizes, is_output);
            // Round-off is as many sources again as the errors, and usually far too small to matter.
            let of_minor = propagator.rough_spread(stage, workload, &minor, limit)?;
            let room = limit - of_minor.unwrap_or(0.0);
            let of_errors = propagator.rough_spread(stage, workload, &errors, room)?;

            let mut sources = if of_errors.is_some() { Vec::new() } else { errors };
            sources.extend(readings);
            if of_minor.is_none() {
                sources.extend(minor);
            }
            groups.push(sources);
            rough.push(of_minor.unwrap_or(0.0) + of_errors.unwrap_or(0.0));
        }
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
