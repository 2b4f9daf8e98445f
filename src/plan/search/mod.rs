//! Choosing the order for a budget, and the budget for a target.
//!
//! A true plan is costly, so the search runs on the typical node's model. The few choices that it
//! favours are then planned in earnest, and each result corrects the model.
//!
//! From cheap to costly: each order gets a `Sketch` of its tables, whose model gives an `Outlook`. The
//! best orders get carefully designed tables, each a `Candidate`. One that goes on to the true model
//! is a `Contender`, and each plan made from it a `Trial`.

mod candidates;
mod contender;
mod root;
mod sketches;
mod warnings;

use std::ops::RangeInclusive;

use ndarray::Array2;

use self::contender::{Contender, Trial};
use self::sketches::{NEGLIGIBLE, Sketches};
use super::approximation::Choice;
use super::request::{MAX_ORDER, Request};
use super::{Budget, Effort, Plan, Planner, Table};
use crate::error::{check_length, check_not_negative, check_positive};
use crate::kernel::Workspace;
use crate::quantizer::Accuracy;
use crate::{Error, Real, Result};

const DEFAULT_ORDER: usize = 9;
/// The most choices that are planned in earnest, where the cheap model cannot be trusted.
const MOST_CONTENDERS: usize = 8;
/// Under a code, the fewest mean bits per message that are tried.
const LEAST_CODED_BITS: f64 = 0.02;
/// A plan whose widths are cut to fit the link has to spend this share of what one whose widths are
/// not cut spends, and may cost this many times as much. Beyond that, fewer readings per frame do better.
const SQUEEZED_COST: RangeInclusive<f64> = 0.8..=2.0;

#[derive(Debug, Clone, Copy)]
enum Goal {
    /// The least error for so many bits.
    Spend(u64),
    /// The fewest bits for this error.
    Reach(f64),
}

impl Goal {
    fn is_met<T>(self, trial: &Trial<T>) -> bool {
        match self {
            Self::Spend(budget) => trial.cost <= budget as f64,
            Self::Reach(target) => trial.error <= target,
        }
    }

    /// Less is better: trials that meet the goal by what they minimise, and then the nearest misses.
    fn rank<T>(self, trial: &Trial<T>) -> (bool, f64) {
        let is_met = self.is_met(trial);
        (!is_met, if is_met == matches!(self, Self::Spend(_)) { trial.error } else { trial.cost })
    }
}

/// `ln(room / used)`, which is zero for two zeros.
fn slack(room: f64, used: f64) -> f64 {
    if room == used { 0.0 } else { room.max(0.0).ln() - used.ln() }
}

/// Only an error that rules out more than one set of tables, order or budget is the outer one.
fn unless_fatal<V>(result: Result<V>) -> Result<Result<V>> {
    match result {
        Ok(_)
        | Err(
            Error::Overflow { .. }
            | Error::UnsupportedOrder { .. }
            | Error::BudgetTooSmall { .. }
            | Error::TargetUnreachable { .. },
        ) => Ok(result),
        Err(error) => Err(error),
    }
}

pub(super) fn plan<T: Real>(planner: &Planner<'_, T>, budget: &Budget) -> Result<Plan<T>> {
    let answer = |planner: &Planner<'_, T>| by_steps_or_widths(planner, budget);
    let (free, count) = (answer(planner)?, planner.readings_per_frame);
    let widest = free.plan.bits.iter().copied().max().unwrap_or(0);
    let Some((link, Err(too_large))) =
        planner.link.map(|link| (link, link.check_fit(count, widest)))
    else {
        return Ok(free.plan);
    };
    let fitting = *planner.bit_limits.start()..=(link.code_bits() / count) as u8;
    match answer(&planner.clone().bit_limits(fitting)) {
        Ok(squeezed) if SQUEEZED_COST.contains(&(squeezed.cost / free.cost)) => Ok(squeezed.plan),
        Err(Error::Cancelled) => Err(Error::Cancelled),
        _ => Err(too_large),
    }
}

/// Steps are chosen as if the error grew with the range alone. Where it depends on the input too, a
/// wider range can buy nothing, so the plan by widths competes.
fn by_steps_or_widths<T: Real>(planner: &Planner<'_, T>, budget: &Budget) -> Result<Trial<T>> {
    let request = Request::new(planner, budget)?;
    if !(request.chooses_steps && request.has_approximate_variance()) {
        return request.answer(budget);
    }
    let by_steps = unless_fatal(request.answer(budget))?;
    let by_widths = Request::new(&planner.clone().keeping_to_widths(), budget)?.answer(budget);
    let score = |trial: &Trial<T>| match budget {
        Budget::TargetMse(_) => trial.cost,
        _ => trial.error,
    };
    match (by_steps, unless_fatal(by_widths)?) {
        (Ok(steps), Ok(widths)) if score(&widths) < score(&steps) => Ok(widths),
        (by_steps, by_widths) => by_steps.or_else(|error| by_widths.map_err(|_| error)),
    }
}

impl<T: Real> Request<'_, T> {
    fn has_approximate_variance(&self) -> bool {
        self.planner.quantizer.noise(0, *self.widths.start()).accuracy == Accuracy::Approximate
    }

    fn answer(&self, budget: &Budget) -> Result<Trial<T>> {
        let any_order = self.planner.order.map_or(0..=MAX_ORDER, |order| order..=order);
        let (goal, mut trial) = match *budget {
            Budget::PerMessage(bits) => {
                check_not_negative("the bits per message", bits)?;
                let order = self.planner.order.unwrap_or(DEFAULT_ORDER);
                let budget = self.even_budget(order, bits);
                (Goal::Spend(budget), self.spend_at(order, budget, None)?)
            }
            Budget::Total(budget) => match self.planner.order {
                Some(order) => (Goal::Spend(budget), self.spend_at(order, budget, None)?),
                None => (Goal::Spend(budget), self.search(Goal::Spend(budget), any_order)?),
            },
            Budget::TargetMse(target) => {
                check_positive("the target MSE", target)?;
                (Goal::Reach(target), self.reach(target, any_order)?)
            }
            Budget::Fixed(ref bits) => {
                let (widths, spent) = self.fixed_widths(bits)?;
                (Goal::Spend(spent), self.spend_at(widths.len(), spent, Some(&widths))?)
            }
        };
        match goal {
            Goal::Spend(budget) => trial.plan.budget = budget,
            Goal::Reach(_) if !self.spends_plain_bits() => {
                trial.plan.budget = trial.cost.ceil() as u64
            }
            Goal::Reach(_) => {}
        }
        let is_order_chosen = self.planner.order.is_none()
            && matches!(budget, Budget::Total(_) | Budget::TargetMse(_));
        let warnings = self.warnings(&trial, is_order_chosen)?;
        trial.plan.prediction.caveats.extend(warnings);
        trial.plan.codec.seed = self.planner.seed;
        // An error model may have asked for the id, or run the plan.
        trial.plan.fingerprint = Default::default();
        trial.plan.workspace = Workspace::tuned_for(&trial.plan.shift);
        Ok(trial)
    }

    /// Whether the allocator's budget is the user's.
    fn spends_plain_bits(&self) -> bool {
        self.planner.code.is_none() && !self.pays_for_packets
    }

    /// The range of the nominal mean bits per message.
    fn bit_limits(&self) -> RangeInclusive<f64> {
        let least =
            if self.chooses_steps { LEAST_CODED_BITS } else { (*self.widths.start()).into() };
        least..=(*self.widths.end()).into()
    }

    fn fixed_widths(&self, given: &Array2<u8>) -> Result<(Table<u8>, u64)> {
        let (network, order) = (&self.network, self.planner.order.unwrap_or(given.nrows()));
        check_length("rounds of bits", order, given.nrows())?;
        check_length("bits in a round, one per node", self.shift.len(), given.ncols())?;
        let (mut table, mut spent) = (vec![vec![0; network.len()]; order], 0);
        for (round, widths) in table.iter_mut().enumerate() {
            for row in (0..network.len()).filter(|&row| network.links[row] > 0) {
                widths[row] = given[[round, network.nodes[row] as usize]];
                self.check_bits(round, row, widths[row], self.widths.clone())?;
                spent += u64::from(network.costs[row]) * u64::from(widths[row]);
            }
        }
        Ok((table, spent))
    }

    /// The best plan of one order, with the `fixed` widths or else those that `budget` buys.
    fn spend_at(&self, order: usize, budget: u64, fixed: Option<&Table<u8>>) -> Result<Trial<T>> {
        let (goal, limits) = (Goal::Spend(budget), self.bit_limits());
        let least_bits = if self.planner.code.is_some() { 0.0 } else { *limits.start() };
        let least = ((least_bits + self.packet_bits()) * self.cost_of_a_bit(order)).ceil() as u64;
        if budget < least {
            return Err(Error::BudgetTooSmall { budget, least });
        }
        let bits = (self.mean_bits(order, budget) - self.packet_bits())
            .clamp(*limits.start(), *limits.end());
        let mut best = Err(Error::UnsupportedOrder { order });
        for is_fitted in [false, true] {
            let Some(approximation) = self.approximation(Choice { order, is_fitted })? else {
                continue;
            };
            let contender =
                Contender::new(self, goal, &approximation, bits, fixed).and_then(Contender::settle);
            let trial = unless_fatal(contender.and_then(|contender| contender.finish(fixed)))?;
            let error = |trial: &Result<Trial<T>>| {
                trial.as_ref().map_or(f64::INFINITY, |trial| trial.error)
            };
            if !is_fitted || error(&trial) < error(&best) {
                best = trial;
            }
        }
        best
    }

    fn reach(&self, target: f64, orders: RangeInclusive<usize>) -> Result<Trial<T>> {
        if let Ok(trial) = unless_fatal(self.search(Goal::Reach(target), orders.clone()))? {
            return Ok(trial);
        }
        // The least error at any price decides, since the cheap model is rough near that floor.
        let mut sketches = Sketches::new(self, Goal::Spend(u64::MAX), orders);
        let mut refusal = None;
        for _ in 0..MOST_CONTENDERS {
            let Some(floor) = sketches.next()? else { break };
            let Some(approximation) = self.approximation(floor.choice)? else { continue };
            let unavoidable = self.approximation_error(&approximation);
            // Where the polynomial alone sets the floor, no plan has to be made to know it.
            if unavoidable > target && floor.score.exp() < unavoidable * (1.0 + NEGLIGIBLE / 100.0)
            {
                return Err(Error::TargetUnreachable {
                    target,
                    reachable: (1.0 + 2.0 * NEGLIGIBLE) * unavoidable,
                });
            }
            let contender =
                Contender::new(self, Goal::Reach(target), &approximation, floor.bits, None);
            match unless_fatal(contender.and_then(|contender| contender.finish(None)))? {
                settled @ (Ok(_) | Err(Error::TargetUnreachable { .. })) => return settled,
                Err(error) => _ = refusal.get_or_insert(error),
            }
        }
        Err(refusal
            .or(sketches.failure())
            .unwrap_or(Error::TargetUnreachable { target, reachable: f64::INFINITY }))
    }

    fn search(&self, goal: Goal, orders: RangeInclusive<usize>) -> Result<Trial<T>> {
        let lowest = *orders.start();
        let mut sketches = Sketches::new(self, goal, orders);
        let (is_trusted, mut best, mut failure) =
            (self.trusts_the_cheap_model(), None::<Contender<'_, T>>, None);
        // How much better than its outlook a choice may turn out, in the score's logarithm.
        let optimism = match (goal, is_trusted) {
            (Goal::Reach(_), true) => 0.015,
            (Goal::Spend(_), true) => 0.25,
            (Goal::Reach(_), false) if self.chooses_steps => 0.06,
            (Goal::Spend(_), false) if self.chooses_steps => 0.7,
            (_, false) => f64::INFINITY,
        };
        for count in 0..MOST_CONTENDERS {
            let Some(next) = sketches.next()? else { break };
            if let Some(best) = &best {
                let is_affordable =
                    !is_trusted || count <= self.affordable_plans(next.choice.order)?.min(2);
                if !is_affordable
                    || next.score - optimism > best.score()
                    || next.score == best.score()
                {
                    break;
                }
            }
            let Some(approximation) = self.approximation(next.choice)? else { continue };
            let mut contender = Contender::new(self, goal, &approximation, next.bits, None);
            if !is_trusted {
                contender = contender.and_then(Contender::settle);
            }
            match unless_fatal(contender)? {
                Ok(contender)
                    if best.as_ref().is_none_or(|best| contender.score() < best.score()) =>
                {
                    let trial = &contender.trial;
                    sketches.correct(
                        next.choice,
                        trial.bits,
                        trial.quantization_error(),
                        trial.cost,
                    );
                    best = Some(contender);
                }
                Ok(_) => {}
                Err(error) => _ = failure.get_or_insert(error),
            }
        }
        match (best, goal) {
            (Some(best), _) => best.finish(None),
            // No rounds are within any budget.
            (None, Goal::Spend(budget)) => {
                self.spend_at(lowest, budget, None).map_err(|error| failure.unwrap_or(error))
            }
            (None, Goal::Reach(target)) => {
                Err(Error::TargetUnreachable { target, reachable: f64::INFINITY })
            }
        }
    }

    /// The cheap model knows the closed form and the default allocator. With anything else, more
    /// choices are planned in earnest, and each to the end.
    fn trusts_the_cheap_model(&self) -> bool {
        let planner = self.planner;
        let is_calibrated = self.readings.samples.is_some()
            && (planner.ranges == super::Ranges::Paper || self.has_approximate_variance());
        self.spends_plain_bits()
            && planner.error_model.is_none()
            && planner.allocator.is_none()
            && planner.effort != Effort::Thorough
            && !is_calibrated
    }
}
