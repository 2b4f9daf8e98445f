//! Under a lossless code a message costs by its step, and a wide range is nearly free.
//!
//! So each message gets the step that is best for the error, and then the fewest bits at which a safe
//! range has that step. The allocator has the last word on those widths, so that its limits hold.

use std::cell::RefCell;
use std::rc::Rc;

use ndarray::{Array3, ArrayRef2};

use super::Rate;
use super::spectra::Spectra;
use crate::Result;
use crate::plan::Table;
use crate::plan::assembly::{Assembler, Draft};
use crate::plan::candidates::CheapModel;
use crate::plan::readings::Centres;
use crate::plan::request::Request;
use crate::plan::search::Dial;
use crate::quantizer::Accuracy;
use crate::quantizer::noise_table::NoiseTable;
use crate::support::small_map::SmallMap;

/// The fewest mean bits per message that are tried. A frame of 32 readings has less than one then.
const LEAST_BITS: f64 = 0.02;
/// What the best order leaves per message, on the data in the manual.
const USUAL_BITS: f64 = 2.25;
/// A message's range may be this many times its safe one. It then costs next to nothing, and a wider
/// one would only add noise.
const MOST_WIDENING: f64 = 16.0;
/// A widened range takes up to a bit more before it is coded. If the code leaves more than this share
/// of the bits, it may not have won that back.
const POOR_CODING: f64 = 0.7;

pub(super) struct Steps<'a> {
    request: &'a Request<'a>,
    centres: Centres,
    spectra: RefCell<Spectra>,
    spectra_by_order: RefCell<SmallMap<usize, Rc<Array3<f64>>>>,
}

impl<'a> Steps<'a> {
    pub(super) fn new(request: &'a Request<'a>, samples: &ArrayRef2<f64>) -> Self {
        let centres = Centres::on_anchors(request);
        let spectra = RefCell::new(Spectra::new(request, samples, &centres.input_sizes()));
        Self { request, centres, spectra, spectra_by_order: RefCell::default() }
    }

    /// The variance that each message should have, if each round is to add its entry of `errors`.
    ///
    /// Halving a step costs one bit, whatever the step. So within a round, the cheapest steps have
    /// `F·variance ∝ cost`: the paper's KKT solution, with each message's spread for its range.
    fn variances(&self, gains: &Table<f64>, errors: &[f64]) -> Table<f64> {
        let network = &self.request.network;
        let per_cost = self.request.output_count() / network.round_cost.max(1) as f64;
        let rounds = gains.iter().zip(errors).map(|(gains, error)| {
            let variance = |(gain, &cost): (&f64, &u32)| {
                error * per_cost * f64::from(cost) / gain.max(f64::MIN_POSITIVE)
            };
            gains.iter().zip(&network.costs).map(variance).collect()
        });
        rounds.collect()
    }
}

impl Rate for Steps<'_> {
    fn centres(&self) -> &Centres {
        &self.centres
    }

    fn dial(&self) -> Dial {
        let most = (*self.request.widths.end()).into();
        Dial { limits: LEAST_BITS..=most, usual: USUAL_BITS, is_stepped: false }
    }

    fn spectra(&self, order: usize) -> Option<Rc<Array3<f64>>> {
        let mut known = self.spectra_by_order.borrow_mut();
        if known.get(order).is_none() {
            let shift = self.request.network.whole();
            known.insert(order, Rc::new(self.spectra.borrow_mut().of_order(shift, order)));
        }
        known.get(order).cloned()
    }

    fn draft(&self, assembler: &mut Assembler<'_>, model: &CheapModel, bits: f64) -> Result<Draft> {
        let variances = self.variances(&assembler.gains(), &model.errors_by_round(bits));
        let links = &self.request.network.links;
        let mut widths: Table<u8> = vec![vec![0; links.len()]; assembler.order()];
        let mut widenings: Table<f64> = vec![vec![1.0; links.len()]; assembler.order()];
        let draft = assembler.assemble(&mut |round, ranges| {
            for row in (0..links.len()).filter(|&row| links[row] > 0) {
                let (bits, widening) =
                    fit(assembler.stated_noise(), round, ranges[row], variances[round][row]);
                ranges[row] *= widening;
                widths[round][row] = bits;
                widenings[round][row] = widening;
            }
            widths[round].clone()
        })?;

        let allowed = assembler.ratify(&widths)?;
        if allowed == widths {
            return Ok(draft);
        }
        drop(draft);
        let draft = assembler.assemble(&mut |round, ranges| {
            for (range, widening) in ranges.iter_mut().zip(&widenings[round]) {
                *range *= widening;
            }
            allowed[round].clone()
        })?;
        Ok(Draft { is_overruled: true, ..draft })
    }

    /// Steps are the best there is while every message gets the one that it asks for, its error
    /// follows the step alone, and the code does its work. Otherwise widths have to be tried.
    fn leaves_room(&self, best: &Draft) -> bool {
        let costs = self.request.network.costs_of_whole();
        let most = *self.request.widths.end();
        let mut messages = best.program.bits.iter().zip(costs.iter().cycle());
        let is_at_limit = messages.any(|(&bits, &cost)| cost > 0 && bits + 1 >= most);
        let uncoded = self.request.tariff.uncoded(&best.program, &costs);
        let is_poor = best.coded_bits.is_none_or(|coded| coded as f64 >= POOR_CODING * uncoded);
        is_at_limit || is_poor || best.is_overruled || best.accuracy != Accuracy::Exact
    }
}

/// The fewest bits at which a range of at least `safe` has the wanted variance, and that range over
/// `safe`. Where no width does, it gives the most.
fn fit(noise_table: &NoiseTable, round: usize, safe: f64, variance: f64) -> (u8, f64) {
    let widths = &noise_table.limits;
    if safe == 0.0 {
        return (*widths.start(), 1.0);
    }
    let widening = |bits: u8| (variance / noise_table.whole(round, bits).variance).sqrt() / safe;
    match widths.clone().find(|&bits| widening(bits) >= 1.0) {
        Some(bits) => (bits, widening(bits).min(MOST_WIDENING)),
        None => (*widths.end(), 1.0),
    }
}
