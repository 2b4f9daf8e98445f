//! Fitting a quantizer to the messages of sample runs.

use ndarray::ArrayRef2;

use crate::error::check_parameter;
use crate::quantizer::{Dithered, LloydMax};
use crate::{Budget, Plan, Planner, Real, Result};

/// Training alternates between planning and fitting, since each changes the other.
const TRAINING_PASSES: usize = 2;

impl<T: Real> Planner<'_, T> {
    /// Plans with a [`LloydMax`] quantizer trained on the messages that `samples` give rise to, in
    /// place of the quantizer that is set. `samples` has a row per node and a column per signal.
    ///
    /// It rarely beats the default quantizer; `docs/choosing.md` says when. To plan for samples with
    /// any quantizer, use [`samples`](Self::samples).
    ///
    /// # Errors
    /// As [`plan`](Self::plan), or if there are no samples or they are not within the bounds.
    pub fn plan_trained(&self, budget: Budget, samples: &ArrayRef2<T>) -> Result<Plan<T>> {
        check_parameter(samples.ncols() > 0, "the number of sample signals", 0.0, "at least 1")?;
        // Levels that are trained on a widened range would not fit the next plan's.
        let planner = self.clone().keeping_to_widths();
        let mut plan = planner.clone().quantizer(Dithered).plan(budget.clone())?;
        plan.check_readings(samples.view(), false)?;
        // Codebooks belong to rounds, so the order stays what it first was.
        let planner = planner.order(plan.order());
        for _ in 0..if plan.order() > 0 { TRAINING_PASSES } else { 0 } {
            let (messages, ranges) = (plan.messages(samples)?, plan.ranges());
            let rounds =
                messages.outer_iter().zip(ranges.outer_iter()).map(|(messages, ranges)| {
                    let sent =
                        messages.outer_iter().zip(ranges).filter(|(_, range)| !range.is_zero());
                    sent.flat_map(|(own, &range)| own.into_iter().map(move |&m| (m / range).into()))
                        .collect()
                });
            let trained = LloydMax::fit(&rounds.collect::<Vec<_>>())?;
            plan = planner.clone().quantizer(trained).plan(budget.clone())?;
        }
        Ok(plan)
    }
}
