//! Choosing the order for a budget, and the budget for a target.

mod approximation;
mod assemble;
mod candidates;
pub(crate) mod ranges;
mod request;

use std::collections::BTreeMap;

use ndarray::Array2;

use self::candidates::unless_fatal;
pub(super) use self::request::Request;
use super::{Budget, Plan};
use crate::error::{check_length, check_not_negative, check_positive};
use crate::{Error, Real, Result};

const DEFAULT_ORDER: usize = 9;
/// The best order usually leaves about this many bits per message.
const USUAL_BITS: f64 = 4.5;
/// Filters with a symmetry gain only at every other order, so a search looks past a loss.
const PATIENCE: usize = 3;
/// A search for a target stops when its budgets are this close.
const BUDGET_TOLERANCE: f64 = 0.005;
/// Secants crawl where the error is nearly flat, so after these the search bisects.
const SECANT_STEPS: usize = 15;
const BUDGET_STEPS: usize = 30;

impl<T: Real> Request<'_, T> {
    pub(super) fn answer(&self, budget: &Budget) -> Result<Plan<T>> {
        match *budget {
            Budget::PerMessage(bits) => {
                check_not_negative("the bits per message", bits)?;
                let order = self.planner.order.unwrap_or(DEFAULT_ORDER);
                let total = bits * self.even_budget(order, 1) as f64;
                // 4.1 bits times 10 must not come to 40.
                self.plan_at(order, (total * (1.0 + 2.0 * f64::EPSILON)) as u64, None)
            }
            Budget::Total(budget) => self.plan_for(budget),
            Budget::TargetMse(target) => self.plan_to_reach(target),
            Budget::Fixed(ref bits) => self.plan_with(bits),
        }
    }

    fn plan_with(&self, given: &Array2<u8>) -> Result<Plan<T>> {
        let order = self.planner.order.unwrap_or(given.nrows());
        check_length("rounds of bits", order, given.nrows())?;
        check_length("bits in a round, one per node", self.shift.len(), given.ncols())?;
        let mut table = vec![vec![0; self.shift.len()]; order];
        let mut spent = 0;
        for ((round, node), &bits) in given.indexed_iter() {
            let row = self.shift.row_of_node[node] as usize;
            if self.links[row] > 0 {
                self.check_bits((round, row), bits, self.planner.bit_limits.clone())?;
                table[round][row] = bits;
                spent += u64::from(self.costs[row]) * u64::from(bits);
            }
        }
        self.plan_at(order, spent, Some(&table))
    }

    fn plan_for(&self, budget: u64) -> Result<Plan<T>> {
        if let Some(order) = self.planner.order {
            return self.plan_at(order, budget, None);
        }
        let bits_per_link = self.mean_bits(1, budget);
        let affordable = bits_per_link / f64::from(*self.planner.bit_limits.start());
        let highest = (affordable as usize).min(T::MAX_CHOSEN_ORDER);
        let guess = ((bits_per_link / USUAL_BITS) as usize).min(highest).min(self.ideal.order());

        let sending = self.radii.iter().zip(&self.links).filter(|(_, links)| **links > 0);
        let power = sending.map(|(radius, _)| radius * radius).sum::<f64>()
            / self.radii.len().max(1) as f64;
        let (estimated, ()) = climb(guess, highest, PATIENCE, |order| {
            self.propagator.watcher.report("choosing the order", order, highest)?;
            let order = self.order(order)?;
            Ok((self.candidates(&order, budget)?[0].estimate * power + order.approximation.mse, ()))
        })?;
        let patience = self.affordable_plans(&*self.order(estimated)?).min(PATIENCE) - 1;
        let planned = climb(estimated, highest, patience, |order| {
            self.plan_at(order, budget, None).map(|plan| (plan.prediction.ideal_mse(), plan))
        });
        Ok(planned?.1)
    }

    /// The error's logarithm is nearly linear in the budget, so secants find the target quickly.
    fn plan_to_reach(&self, target: f64) -> Result<Plan<T>> {
        check_positive("the target MSE", target)?;
        let limits = &self.planner.bit_limits;
        let least = self.even_budget(self.planner.order.unwrap_or(0), *limits.start());
        let most =
            self.even_budget(self.planner.order.unwrap_or(T::MAX_CHOSEN_ORDER), *limits.end());

        // Each with its budget, and the logarithm of its error over the target.
        let mut short: Option<(u64, f64)> = None;
        let mut enough: Option<(u64, f64, Plan<T>)> = None;
        let (mut budget, mut reachable) = (least, f64::INFINITY);
        for step in 0..BUDGET_STEPS {
            self.propagator.watcher.report("searching for the budget", step, BUDGET_STEPS)?;
            let plan = unless_fatal(self.plan_for(budget))?;
            let mse = plan.as_ref().map_or(f64::MAX, |plan| plan.prediction.ideal_mse());
            let (excess, earlier) = (mse.ln() - target.ln(), short);
            // The last budget's error, unlike the least seen, is one that asking again finds.
            reachable = plan.as_ref().map_or(reachable, |_| mse);
            match plan {
                Ok(plan) if mse <= target => enough = Some((budget, excess, plan)),
                Err(error) if budget == most => return Err(error),
                _ => short = Some((budget, excess)),
            }
            budget = match (short, &enough) {
                (Some((low, above)), Some((high, below, _))) => {
                    let gap = (high - low) as f64;
                    if gap <= (BUDGET_TOLERANCE * *high as f64).max(1.0) {
                        break;
                    }
                    // Keeping off the ends makes the bracket shrink even where the error is flat.
                    let share = (above / (above - below)).clamp(0.1, 0.9);
                    let share = if step < SECANT_STEPS { share } else { 0.5 };
                    (low + (gap * share) as u64).clamp(low + 1, high - 1)
                }
                (Some((low, _)), None) if low < most && step >= SECANT_STEPS => most,
                (Some((low, above)), None) if low < most => {
                    let fall =
                        earlier.map_or(0.0, |(before, was)| (was - above) / (low - before) as f64);
                    let limit = 2 * low + self.even_budget(4, 4);
                    let needed =
                        if fall > 0.0 { low as f64 + 1.1 * above / fall } else { f64::MAX };
                    (needed as u64).clamp(low + low / 20 + 1, limit).min(most)
                }
                _ => break,
            };
        }
        enough.map(|(_, _, plan)| plan).ok_or(Error::TargetUnreachable { target, reachable })
    }
}

/// The order with the least score, looking `patience` orders past the best on either side.
fn climb<V>(
    start: usize,
    highest: usize,
    patience: usize,
    score: impl Fn(usize) -> Result<(f64, V)>,
) -> Result<(usize, V)> {
    let mut scores = BTreeMap::new();
    let mut best = (start, unless_fatal(score(start))?);
    let value =
        |result: &Result<(f64, V)>| result.as_ref().map_or(f64::INFINITY, |scored| scored.0);
    scores.insert(start, value(&best.1));
    loop {
        let around = best.0.saturating_sub(patience)..=(best.0 + patience).min(highest);
        let untried = around.filter(|order| !scores.contains_key(order));
        let Some(order) = untried.min_by_key(|order| order.abs_diff(best.0)) else {
            return Ok((best.0, best.1?.1));
        };
        let scored = unless_fatal(score(order))?;
        scores.insert(order, value(&scored));
        if (value(&scored), order) < (value(&best.1), best.0) {
            best = (order, scored);
        }
    }
}
