//! Making the designs and trials that the search asks for, at one rate.

use std::rc::Rc;

use super::Effort;
use super::allowance::{Allowance, COMPARISON_WORK};
use super::assembly::{Assembler, Draft};
use super::candidates::{Candidate, candidates};
use super::finishing::Finisher;
use super::rate::Rate;
use super::request::Request;
use super::search::{Choice, Menu, Outcome, Price, Terms, Trial, lowest_floor, unless_fatal};
use super::signals::{Approximation, Approximations};
use crate::allocator::Promise;
use crate::error::check_parameter;
use crate::{Error, Real, Result};

/// Tables whose estimated error is within this factor of the best are worth a trial.
const CLOSE: f64 = 3.0;
/// Noise below this share of the floor changes no digit that a refusal shows.
const NEGLIGIBLE: f64 = 1e-3;
/// A floor is only taken as evident if it stays so with this many times the cheap model's noise.
const MODEL_SLACK: f64 = 1e6;

pub(super) struct Workshop<'a> {
    request: &'a Request<'a>,
    approximations: &'a Approximations<'a>,
    pub(super) rate: &'a dyn Rate,
    terms: Terms,
    /// The part of every error that is the rounding of the outputs.
    rounding: f64,
}

pub(super) struct Design<'a> {
    choice: Choice,
    approximation: Rc<Approximation>,
    candidate: Candidate,
    /// It is costly, so it is made for the first trial.
    assembler: Option<Assembler<'a>>,
}

impl<'a> Workshop<'a> {
    pub(super) fn new(
        request: &'a Request<'a>,
        approximations: &'a Approximations<'a>,
        rate: &'a dyn Rate,
    ) -> Self {
        let terms = Terms {
            orders: request.orders.clone(),
            last_useful_order: request.filters.longest(),
            // Such a model has signals of its own, on which a polynomial may err far less.
            are_floors_firm: request
                .error_model
                .as_ref()
                .is_none_or(|model| !model.is_against_ideal()),
            dial: rate.dial(),
            senders: request.network.sender_count(),
        };
        Self { request, approximations, rate, terms, rounding: request.readings.rounding_error() }
    }

    fn design(&self, choice: Choice, bits: f64, effort: Effort) -> Result<Vec<Design<'a>>> {
        let declined = Error::UnsupportedOrder { order: choice.order };
        let approximation = self.approximations.get(choice)?.ok_or(declined)?;
        let bits = self.rate.typical_bits(choice.order, bits);
        let all = candidates(self.request, self.rate, &approximation.polynomials, bits, effort)?;
        let design = |candidate| {
            let approximation = approximation.clone();
            Design { choice, approximation, candidate, assembler: None }
        };
        Ok(all.into_iter().map(design).collect())
    }

    /// The least error that any plan has, if it is known without a trial and a trial would take long.
    ///
    /// That is so for a response with a jump: the polynomial's error falls slowly up to the highest
    /// order, where a trial can take minutes, and with the most bits it is all of the error.
    pub(super) fn evident_floor(&self) -> Result<Option<f64>> {
        let request = self.request;
        if request.error_model.is_some() || request.allocator.promise() != Promise::NearOptimal {
            return Ok(None);
        }
        let (mut choice, _) = lowest_floor(self, *request.orders.end())?;
        if choice.order >= self.terms.last_useful_order {
            return Ok(None);
        }
        // Ranges that are only bounded through `|S|` grow too fast for such orders to be of use.
        while !request.order(choice.order)?.workload.exact {
            if choice.order == *request.orders.start() {
                return Ok(None);
            }
            choice = lowest_floor(self, choice.order * 9 / 10)?.0;
        }
        if request.order(choice.order)?.workload.work < COMPARISON_WORK {
            return Ok(None);
        }
        let bits = *self.terms.dial.limits.end();
        let Ok(sketch) = unless_fatal(self.sketch(choice, bits))? else { return Ok(None) };
        let floor = self.approximations.error(&sketch.approximation)?;
        let rest = self.rounding + MODEL_SLACK * self.expected_noise(&sketch, bits);
        Ok((rest <= NEGLIGIBLE * floor).then_some((1.0 + 2.0 * NEGLIGIBLE) * floor))
    }

    /// The error that counts, in two parts: that of the polynomial as far as it is known, and the rest.
    fn judge(&self, draft: &Draft, of_polynomial: f64) -> Result<(f64, f64)> {
        let Some(model) = &self.request.error_model else {
            return Ok((of_polynomial, draft.expected_mse()));
        };
        let plan = Finisher::new(self.request, self.approximations).plan(draft.clone(), 0)?;
        let mse = model.estimate(&plan)?.mse;
        check_parameter(mse >= 0.0, "the error model's estimate", mse, "zero or more")?;
        Ok((if model.is_against_ideal() { 0.0 } else { of_polynomial }, mse))
    }
}

impl<'a> Menu for Workshop<'a> {
    type Design = Design<'a>;
    type Draft = Draft;

    fn terms(&self) -> &Terms {
        &self.terms
    }

    fn price(&self, order: usize) -> Price {
        self.request.tariff.price(order, *self.request.widths.start())
    }

    fn floor(&self, choice: Choice) -> Result<f64> {
        let Some(approximation) = self.approximations.get(choice)? else {
            return Ok(f64::INFINITY);
        };
        // Infinity stands for a choice that is not allowed. A trial reports the overflow.
        Ok((self.approximations.rough_error(&approximation) + self.rounding).min(f64::MAX))
    }

    fn sketch(&self, choice: Choice, bits: f64) -> Result<Self::Design> {
        Ok(self.design(choice, bits, Effort::Quick)?.swap_remove(0))
    }

    fn designs(&self, choice: Choice, bits: f64) -> Result<Vec<Self::Design>> {
        let mut designs = self.design(choice, bits, self.request.effort)?;
        let limit = CLOSE * designs[0].candidate.estimate;
        let close = 1 + designs[1..].partition_point(|other| other.candidate.estimate <= limit);
        designs.truncate(close.min(Allowance::new(self.request, choice.order)?.tables));
        Ok(designs)
    }

    fn expected_noise(&self, design: &Self::Design, bits: f64) -> f64 {
        design.candidate.model.error(self.rate.typical_bits(design.choice.order, bits))
    }

    fn trial(&self, design: &mut Self::Design, bits: f64, wanted: f64) -> Result<Trial<Draft>> {
        let request = self.request;
        let Design { choice, approximation, candidate, assembler } = design;
        let assembler = match assembler {
            Some(known) => known,
            None => {
                let centres = self.rate.centres();
                assembler.insert(Assembler::new(
                    request,
                    centres,
                    approximation.clone(),
                    candidate,
                )?)
            }
        };
        let mut draft = self.rate.draft(assembler, &candidate.model, bits)?;
        draft.measure_error(request)?;

        let of_polynomial = self.approximations.error(approximation)?;
        if !(draft.mse() + of_polynomial).is_finite() {
            return Err(Error::Overflow { what: "the squared errors", float: f64::NAME });
        }
        let (known, above) = self.judge(&draft, of_polynomial)?;
        let error = above + known;
        let rounding = self.rounding.min(above);
        let floor = known + rounding;

        // Encoding the samples is most of a coded trial's time.
        let cost = if error <= wanted { draft.measure_cost(request)? } else { f64::INFINITY };
        let used_bits = self.rate.used_bits(&draft, bits);
        let outcome = Outcome {
            choice: *choice,
            bits,
            used_bits,
            cost,
            error,
            floor,
            noise: above - rounding,
        };
        Ok(Trial { draft, outcome })
    }

    fn patience(&self, order: usize) -> Result<usize> {
        Ok(Allowance::new(self.request, order)?.patience)
    }

    fn spare_trials(&self, order: usize) -> Result<usize> {
        Ok(Allowance::new(self.request, order)?.spare_trials)
    }

    fn report(&self, stage: &'static str, done: usize, total: usize) -> Result<()> {
        self.request.watcher.report(stage, done, total)
    }
}
