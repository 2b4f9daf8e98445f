//! Finding the least budget whose trial has an error of at most some limit.

use super::request::Request;
use super::search::{is_affordable, spend};
use super::workshop::{Trial, Workshop};
use crate::Result;

/// It ends once it knows the least cost to this share, or to a quarter of a bit per packet.
const COST_TOLERANCE: f64 = 0.005;
const MOST_STEPS: usize = 16;
/// Once the codes' bits have changed by this factor, another layout may be better.
const RESURVEY: f64 = 1.3;
/// More bits are of no use if quantization is less than this share of the error.
const NEGLIGIBLE: f64 = 0.01;

pub(super) struct Bracket<'a> {
    workshop: Workshop<'a>,
    most_error: f64,
    /// The cheapest trial within the limit, and the last one beyond it.
    pub(super) met: Option<Trial>,
    pub(super) missed: Option<Trial>,
    /// The budget at which layouts were last compared.
    surveyed_at: u64,
}

impl<'a> Bracket<'a> {
    pub(super) fn new(workshop: Workshop<'a>, most_error: f64, first: Trial) -> Self {
        let surveyed_at = first.budget;
        let mut bracket = Self { workshop, most_error, met: None, missed: None, surveyed_at };
        bracket.take(first);
        bracket
    }

    pub(super) fn narrow(&mut self) -> Result<()> {
        for _ in 0..MOST_STEPS {
            let Some((budget, near)) = self.next() else { break };
            let (trial, surveyed_at) = self.try_budget(budget, near)?;
            self.surveyed_at = surveyed_at;
            self.take(trial);
        }
        Ok(())
    }

    /// The cheapest trial within the limit, given one that is.
    pub(super) fn narrow_below(mut self, met: Trial) -> Result<Trial> {
        self.met = Some(met.clone());
        self.narrow()?;
        Ok(self.met.unwrap_or(met))
    }

    fn take(&mut self, trial: Trial) {
        if trial.error() > self.most_error {
            self.missed = Some(trial);
        } else if let Some(met) = self.met.as_mut().filter(|met| met.cost < trial.cost) {
            // An allocator that may overspend has done so.
            met.budget = trial.budget;
        } else {
            self.met = Some(trial);
        }
    }

    /// Also returns the budget at which its layout was chosen.
    fn try_budget(&self, budget: u64, near: &Trial) -> Result<(Trial, u64)> {
        let fixed = self.workshop.request.purse.fixed_cost();
        let [now, then] = [budget, self.surveyed_at].map(|bits| bits.saturating_sub(fixed) as f64);
        // The comparison of layouts may have been cut short for an ample trial.
        let is_near = now.max(then) <= RESURVEY * now.min(then) && !self.workshop.is_ample(near);
        if is_near && near.layout.rounds > 0 && is_affordable(&self.workshop, near.layout, budget) {
            return Ok((self.workshop.whole(near, budget)?, self.surveyed_at));
        }
        Ok((spend(&self.workshop, near.layout, budget)?, budget))
    }

    /// The budget to try next and the trial to start from, unless the search is over.
    fn next(&self) -> Option<(u64, &Trial)> {
        let Request { purse, orders, .. } = self.workshop.request;
        let per_bit = purse.bit_cost as f64;
        let fixed = purse.fixed_cost() as f64;
        let top = |met: &Trial| met.budget.min(met.cost) as f64;
        let tolerance = |met| (COST_TOLERANCE * top(met)).max(per_bit / 4.0).max(1.0);
        let (budget, near) = match (&self.met, &self.missed) {
            (Some(met), None) => {
                let least = purse.cost_at((*orders.start()).max(1), *purse.noise.limits.start());
                if top(met) < least as f64 + tolerance(met) {
                    return None;
                }
                let step = (-self.lacking_bits(met)).min((top(met) - fixed) / 2.0).max(per_bit);
                ((top(met) - step).max(least as f64), met)
            }
            (None, Some(missed)) => {
                let bottom = missed.budget as f64;
                let is_full = bottom - missed.cost as f64 >= 8.0 * per_bit;
                if is_full || missed.fit.quantization <= NEGLIGIBLE * missed.error() {
                    return None;
                }
                let step = self.lacking_bits(missed).min((bottom - fixed) / 2.0).max(per_bit);
                (bottom + step, missed)
            }
            (Some(met), Some(missed)) => {
                let bottom = missed.budget as f64;
                if top(met) - bottom <= tolerance(met) {
                    return None;
                }
                // The logarithm of the error is nearly linear in the bits.
                let logs =
                    [self.most_error, met.error()].map(|error| (missed.error() / error).ln());
                let share = if logs[1] > 0.0 { (logs[0] / logs[1]).clamp(0.2, 0.8) } else { 0.5 };
                let step = (share * (top(met) - bottom)).max(1.0);
                (bottom + step, if share < 0.5 { missed } else { met })
            }
            (None, None) => return None,
        };
        Some((budget as u64, near))
    }

    /// The cost that would bring a trial's error to the limit, if its weights stayed: a bit in every
    /// message leaves a quarter of the quantization error. It is negative if there are bits to spare.
    fn lacking_bits(&self, trial: &Trial) -> f64 {
        let room = self.most_error - (trial.error() - trial.fit.quantization);
        let per_message = (trial.fit.quantization / room.max(0.0)).log2() / 2.0;
        per_message * (trial.layout.rounds as u64 * self.workshop.request.purse.bit_cost) as f64
    }
}
