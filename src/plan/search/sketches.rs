//! Ranking orders and polynomials on the cheap model, which true plans then correct.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use super::candidates::CheapModel;
use super::root::Root;
use super::{Goal, unless_fatal};
use crate::plan::Effort;
use crate::plan::approximation::Choice;
use crate::plan::request::Request;
use crate::{Error, Real, Result};

/// The best order usually leaves about this many bits per message; under a code, half of it.
const USUAL_BITS: f64 = 4.5;
/// Filters with a symmetry gain only at every other order, so a search looks past a loss.
const LOSSES_TO_PASS: usize = 2;
/// It looks further past orders that a scheme declines.
const DECLINES_TO_PASS: usize = 3;
/// Tables serve bits this far from those that they were designed for.
const REDESIGN_BITS: f64 = 0.6;
/// A frame ends on a whole byte, which wastes half of one on average.
const PADDING_BITS: f64 = 4.0;
/// At any price, a quantization error below this share of the polynomial's needs no tables to rank.
pub(super) const NEGLIGIBLE: f64 = 1e-3;
/// A fit is not tried if the filter's own polynomial causes less than this share of the error.
const WORTH_A_FIT: f64 = 0.03;

/// What the cheap model expects of a choice.
#[derive(Debug, Clone, Copy)]
pub(super) struct Outlook {
    pub(super) choice: Choice,
    /// The mean bits per message that meet the goal.
    pub(super) bits: f64,
    /// The logarithm of the cost for a target, and of the error for a budget.
    pub(super) score: f64,
}

/// Quickly designed tables.
struct Sketch {
    model: CheapModel,
    designed_bits: f64,
}

pub(super) struct Sketches<'a, T> {
    request: &'a Request<'a, T>,
    goal: Goal,
    orders: RangeInclusive<usize>,
    known: BTreeMap<Choice, Result<Sketch>>,
    /// Under the present corrections; `None` where the goal is out of reach.
    outlooks: BTreeMap<Choice, Option<Outlook>>,
    tried: BTreeSet<Choice>,
    /// The true quantization error over the model's, and the true bits over the nominal ones.
    error_ratio: f64,
    bits_ratio: f64,
    /// Where the last search ended.
    centre: Option<usize>,
    latest_bits: f64,
}

impl<'a, T: Real> Sketches<'a, T> {
    pub(super) fn new(
        request: &'a Request<'a, T>,
        goal: Goal,
        orders: RangeInclusive<usize>,
    ) -> Self {
        let usual = if request.chooses_steps { USUAL_BITS / 2.0 } else { USUAL_BITS };
        let limits = request.bit_limits();
        Self {
            request,
            goal,
            orders,
            known: BTreeMap::new(),
            outlooks: BTreeMap::new(),
            tried: BTreeSet::new(),
            error_ratio: 1.0,
            bits_ratio: 1.0,
            centre: None,
            latest_bits: usual.clamp(*limits.start(), *limits.end()),
        }
    }

    /// The most promising choice that has not been given yet.
    pub(super) fn next(&mut self) -> Result<Option<Outlook>> {
        let start = match self.centre {
            Some(centre) => centre,
            None => self.first_guess()?,
        };
        self.centre = Some(self.climb(start)?);
        let open = self
            .outlooks
            .values()
            .flatten()
            .filter(|outlook| !self.tried.contains(&outlook.choice));
        let best = open.min_by(|a, b| a.score.total_cmp(&b.score)).copied();
        self.tried.extend(best.map(|best| best.choice));
        Ok(best)
    }

    /// Takes in what a true plan gave at a nominal mean of `bits`.
    pub(super) fn correct(&mut self, choice: Choice, bits: f64, error: f64, cost: f64) {
        let Some(Ok(sketch)) = self.known.get(&choice) else { return };
        let usable = |ratio: f64| if ratio.is_normal() && ratio > 0.0 { ratio } else { 1.0 };
        self.error_ratio = usable(error / sketch.model.error::<T>(bits));
        if self.request.planner.code.is_some() {
            self.bits_ratio = usable(
                (cost / self.request.cost_of_a_bit(choice.order) - self.extra_bits()) / bits,
            );
        }
        self.outlooks.clear();
    }

    /// Why the tables of some order could not be had, if that is so for every order tried.
    pub(super) fn failure(&self) -> Option<Error> {
        let errors: Option<Vec<&Error>> =
            self.known.values().map(|sketch| sketch.as_ref().err()).collect();
        errors?.first().copied().cloned()
    }

    /// What each message costs beyond its code.
    fn extra_bits(&self) -> f64 {
        let planner = self.request.planner;
        let padding = if planner.code.is_some() {
            PADDING_BITS / planner.readings_per_frame as f64
        } else {
            0.0
        };
        self.request.packet_bits() + padding
    }

    fn first_guess(&self) -> Result<usize> {
        let (lowest, highest) = (*self.orders.start(), *self.orders.end());
        let longest = self.request.ideals.iter().map(|ideal| ideal.order()).fold(0, usize::max);
        let highest = highest.min(longest).max(lowest);
        let target = match self.goal {
            Goal::Spend(budget) => {
                let rounds =
                    self.request.mean_bits(1, budget) / (self.latest_bits + self.extra_bits());
                return Ok((rounds as usize).clamp(lowest, highest));
            }
            Goal::Reach(target) => target,
        };
        // The polynomial should leave half of the target, or else half of the most that it can leave.
        let (order, error) = self.least_order_within(target / 2.0, lowest..=highest)?;
        if target / 2.0 < error && error < target {
            return Ok(self.least_order_within(error.midpoint(target), lowest..=order)?.0);
        }
        Ok(order)
    }

    /// The least order whose polynomial errs by at most `limit`, or else the best that was tried;
    /// and its error. It goes up by half each time, and then bisects.
    fn least_order_within(
        &self,
        limit: f64,
        orders: RangeInclusive<usize>,
    ) -> Result<(usize, f64)> {
        let (lowest, highest) = orders.into_inner();
        let error = |order: usize| self.least_approximation_error(order);
        let (mut short, mut order, mut best) = (lowest, lowest, (lowest, f64::INFINITY));
        while error(order)? > limit {
            best = if error(order)? < best.1 { (order, error(order)?) } else { best };
            if order == highest {
                return Ok(best);
            }
            (short, order) = (order, (order + 1 + order / 2).min(highest));
        }
        while order - short > 1 {
            let middle = short.midpoint(order);
            *(if error(middle)? > limit { &mut short } else { &mut order }) = middle;
        }
        Ok((order, error(order)?))
    }

    fn least_approximation_error(&self, order: usize) -> Result<f64> {
        let own = self.approximation_error(Choice { order, is_fitted: false })?;
        Ok(own.min(self.approximation_error(Choice { order, is_fitted: true })?))
    }

    fn approximation_error(&self, choice: Choice) -> Result<f64> {
        let approximation = self.request.approximation(choice)?;
        Ok(approximation.map_or(f64::INFINITY, |known| self.request.approximation_error(&known)))
    }

    /// A pattern search for the order with the least score, in strides that halve.
    fn climb(&mut self, start: usize) -> Result<usize> {
        let mut best = (self.score(start)?, start);
        let mut stride = if self.centre.is_none() { start / 8 } else { 0 };
        loop {
            let is_declined = self.known.values().any(Result::is_err);
            let to_pass = if is_declined { DECLINES_TO_PASS } else { LOSSES_TO_PASS };
            let distances = if stride > to_pass { stride..=stride } else { 1..=to_pass };
            let centre = best.1;
            for order in
                distances.flat_map(|distance| [centre.wrapping_sub(distance), centre + distance])
            {
                if self.orders.contains(&order) && best.1 == centre {
                    let scored = (self.score(order)?, order);
                    // Orders that are out of reach tie, and must not draw the search along.
                    best = if scored < best && scored.0 < f64::INFINITY { scored } else { best };
                }
            }
            match (best.1 == centre, stride > to_pass) {
                (true, false) => return Ok(centre),
                (true, true) => stride /= 2,
                (false, _) => {}
            }
        }
    }

    fn score(&mut self, order: usize) -> Result<f64> {
        let (own, fitted) = (Choice { order, is_fitted: false }, Choice { order, is_fitted: true });
        self.request.planner.watcher.report("choosing the order", order, *self.orders.end())?;
        let score = self.outlook(own)?.map_or(f64::INFINITY, |outlook| outlook.score);
        let whole_error = if let Goal::Reach(target) = self.goal { target } else { score.exp() };
        if self.approximation_error(own)? < WORTH_A_FIT * whole_error {
            return Ok(score);
        }
        Ok(self.outlook(fitted)?.map_or(score, |outlook| outlook.score.min(score)))
    }

    fn outlook(&mut self, choice: Choice) -> Result<Option<Outlook>> {
        if !self.outlooks.contains_key(&choice) {
            let outlook = match self.goal {
                Goal::Spend(budget) => self.spending(choice, budget)?,
                Goal::Reach(target) => self.reaching(choice, target)?,
            };
            self.outlooks.insert(choice, outlook);
        }
        Ok(self.outlooks[&choice])
    }

    fn spending(&mut self, choice: Choice, budget: u64) -> Result<Option<Outlook>> {
        let (limits, approximation) =
            (self.request.bit_limits(), self.approximation_error(choice)?);
        let bits =
            (self.request.mean_bits(choice.order, budget) - self.extra_bits()) / self.bits_ratio;
        // Only a trial can tell how few bits a code takes.
        let is_affordable = bits >= *limits.start() - 1e-9
            || self.request.planner.code.is_some()
                && (bits > 0.0 || self.orders.clone().count() == 1);
        if !is_affordable || approximation == f64::INFINITY {
            return Ok(None);
        }
        let (bits, error_ratio) = (bits.clamp(*limits.start(), *limits.end()), self.error_ratio);
        // Ranges that are only bounded through `|S|` can grow far beyond that finest error.
        if budget == u64::MAX
            && self.request.finest_error() <= NEGLIGIBLE * approximation
            && self.request.network.propagator.workload(choice.order).exact
        {
            return Ok(Some(Outlook { choice, bits, score: approximation.ln() }));
        }
        let error = self
            .sketch(choice, bits)?
            .map(|model| approximation + error_ratio * model.error::<T>(bits));
        Ok(error.map(|error| Outlook {
            choice,
            bits,
            score: error.clamp(f64::MIN_POSITIVE, f64::MAX).ln(),
        }))
    }

    fn reaching(&mut self, choice: Choice, target: f64) -> Result<Option<Outlook>> {
        let (limits, room) = (
            self.request.bit_limits(),
            (target - self.approximation_error(choice)?) / self.error_ratio,
        );
        if room < 0.0 {
            return Ok(None);
        }
        let mut bits = match self.known.get(&choice) {
            Some(Ok(sketch)) => sketch.designed_bits,
            _ => self.latest_bits,
        };
        let mut is_reached = false;
        for _ in 0..3 {
            let Some(model) = self.sketch(choice, bits)? else { return Ok(None) };
            let root = Root {
                start: bits,
                limits: limits.clone(),
                slope: 2.0,
                window: 0.0..=0.004,
                resolution: 1e-3,
            };
            let before = std::mem::replace(
                &mut bits,
                root.seek(|bits| Ok(super::slack(room, model.error::<T>(bits))))?,
            );
            is_reached = bits < *limits.end() || model.error::<T>(bits) <= room;
            if (bits - before).abs() <= REDESIGN_BITS {
                break;
            }
        }
        if !is_reached {
            return Ok(None);
        }
        if self.request.cost_of_a_bit(choice.order) > 0.0 {
            self.latest_bits = bits;
        }
        let cost =
            self.request.cost_of_a_bit(choice.order) * (self.bits_ratio * bits + self.extra_bits());
        Ok(Some(Outlook { choice, bits, score: cost.ln_1p() }))
    }

    /// The model of tables for about these bits, unless there are none.
    fn sketch(&mut self, choice: Choice, bits: f64) -> Result<Option<&CheapModel>> {
        let is_current = |known: &Result<Sketch>| {
            known
                .as_ref()
                .map_or(true, |sketch| (sketch.designed_bits - bits).abs() <= REDESIGN_BITS)
        };
        if !self.known.get(&choice).is_some_and(is_current)
            && let Some(approximation) = self.request.approximation(choice)?
        {
            let candidates =
                unless_fatal(self.request.candidates(&approximation, bits, Effort::Quick))?;
            let sketch = candidates
                .map(|mut all| Sketch { model: all.swap_remove(0).model, designed_bits: bits });
            self.known.insert(choice, sketch);
        }
        Ok(self.known.get(&choice).and_then(|known| Some(&known.as_ref().ok()?.model)))
    }
}
