//! Fitting a quantizer to the messages of sample runs.

use ndarray::{ArrayRef2, Axis};

use super::{Budget, Caveat, Plan, Planner};
use crate::error::check_parameter;
use crate::quantizer::{Dithered, LloydMax};
use crate::{Error, Real, Result};

/// Training alternates between planning and fitting, since each changes the other.
const TRAINING_PASSES: usize = 2;
/// Where a target is missed, other targets are tried that fall by these factors: by each until one is
/// missed. The last is about what one more round gains.
const RUNGS: [f64; 3] = [1e4, 100.0, 8.0];

impl<T: Real> Planner<'_, T> {
    /// Plans with a [`LloydMax`] quantizer trained on the messages that `samples` give rise to, in
    /// place of the quantizer that is set. `samples` has a row per node and a column per signal.
    ///
    /// Levels do better on what they were trained on than on anything else. So for a target they are
    /// trained on the earlier half of the samples, and judged on the later half.
    ///
    /// It rarely beats the default quantizer; `docs/choosing.md` says when. To plan for samples with
    /// any quantizer, use [`samples`](Self::samples).
    ///
    /// # Errors
    /// As [`plan`](Self::plan), or if there are no samples or they are not within the bounds.
    pub fn plan_trained(&self, budget: Budget, samples: &ArrayRef2<T>) -> Result<Plan<T>> {
        check_parameter(samples.ncols() > 0, "the number of sample signals", 0.0, "at least 1")?;
        // Levels that are trained on a widened range would not fit the next plan's.
        let planner = Planner { may_widen_ranges: false, ..self.clone().quantizer(Dithered) };
        let mut plan = match budget {
            Budget::TargetMse(target) => planner.reach_trained(target, samples)?,
            _ => planner.spend_trained(&budget, samples)?,
        };
        // The planner saw only the half that judged the levels.
        for caveat in &mut plan.prediction.caveats {
            if let (Caveat::FewSamples { count }, Budget::TargetMse(_)) = (caveat, &budget) {
                *count = samples.ncols();
            }
        }
        Ok(plan)
    }

    fn spend_trained(&self, budget: &Budget, samples: &ArrayRef2<T>) -> Result<Plan<T>> {
        let spend = |budget: &Budget| {
            let first = self.plan(budget.clone())?;
            first.program.check_readings(samples.view(), false)?;
            self.clone().order(first.order()).train(first, budget, samples)
        };
        let mut refusal = match spend(budget) {
            Err(refusal @ Error::BudgetTooSmall { .. }) => refusal,
            other => return other,
        };
        // Each pass has levels of its own, and so its own least cost. The figure has to serve them all.
        for _ in 0..=2 * TRAINING_PASSES {
            let Error::BudgetTooSmall { least, per_message, .. } = &mut refusal else { break };
            match spend(&per_message.map_or(Budget::Total(*least), Budget::PerMessage)) {
                Err(Error::BudgetTooSmall { least: more, per_message: each, .. })
                    if more > *least =>
                {
                    *least = more;
                    *per_message = each;
                }
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                _ => break,
            }
        }
        Err(refusal)
    }

    fn reach_trained(&self, target: f64, samples: &ArrayRef2<T>) -> Result<Plan<T>> {
        let (earlier, later) = samples.view().split_at(Axis(1), samples.ncols() / 2);
        // One sample has to serve for both, and the plan says that it is too few.
        let earlier = if earlier.is_empty() { later } else { earlier };
        let reach = |target: f64, readings_per_frame: usize| {
            let budget = Budget::TargetMse(target);
            let planner = self.clone().readings_per_frame(readings_per_frame);
            let first = planner.plan(budget.clone())?;
            first.program.check_readings(samples.view(), false)?;
            let judged = Planner { held_out: Some(&later), ..planner };
            judged.keeping_order_of(&first).train(first, &budget, &earlier)
        };
        let frame = self.readings_per_frame;
        match reach(target, frame) {
            // The advice came from one pass, and stands only if it serves them all.
            Err(refusal @ Error::FrameTooLarge { fitting, .. })
                if reach(target, fitting).is_ok() =>
            {
                Err(refusal)
            }
            Err(Error::TargetUnreachable { .. } | Error::FrameTooLarge { .. }) => {
                descend(target, |rung| reach(rung, frame))
            }
            other => other,
        }
    }

    /// Codebooks belong to rounds, so the order has to stay. That does not fix the polynomial.
    fn keeping_order_of(self, plan: &Plan<T>) -> Self {
        let is_fitted = plan.polynomials.iter().zip(&self.filters).any(|(used, filter)| {
            let own = filter.polynomial(self.operator, plan.order());
            own.and_then(|own| own.on(self.operator.interval())).is_ok_and(|own| own != *used)
        });
        let planner = self.order(plan.order());
        if is_fitted { planner.fit_polynomial(true) } else { planner }
    }

    /// Fits levels to the messages of `plan`, and plans with them, in turn.
    fn train(&self, mut plan: Plan<T>, budget: &Budget, samples: &ArrayRef2<T>) -> Result<Plan<T>> {
        if plan.order() == 0 {
            return Ok(plan);
        }
        for _ in 0..TRAINING_PASSES {
            let messages = plan.messages(samples)?;
            let ranges = plan.ranges();
            let rounds =
                messages.outer_iter().zip(ranges.outer_iter()).map(|(messages, ranges)| {
                    let sent =
                        messages.outer_iter().zip(ranges).filter(|(_, range)| !range.is_zero());
                    sent.flat_map(|(own, &range)| own.into_iter().map(move |&m| (m / range).into()))
                        .collect()
                });
            let trained = LloydMax::fit(&rounds.collect::<Vec<_>>())?;
            plan = self.clone().quantizer(trained).plan(budget.clone())?;
        }
        Ok(plan)
    }
}

/// The first plan that meets `target` on a falling ladder of targets, or else a refusal with
/// the least error on it. The ladder does not depend on `target`, so that figure can be asked for.
fn descend<T: Real>(target: f64, reach: impl Fn(f64) -> Result<Plan<T>>) -> Result<Plan<T>> {
    // The first rung asks for nothing, so there is always a figure.
    let mut best = reach(f64::MAX)?;
    for fall in RUNGS {
        while error_of(&best) > target && error_of(&best) / fall > 0.0 {
            best = match reach(error_of(&best) / fall) {
                Err(Error::TargetUnreachable { .. } | Error::FrameTooLarge { .. }) => break,
                // A user's error model may pass a plan whose prediction is no better.
                Ok(plan) if error_of(&plan) > error_of(&best) / 2.0 => break,
                other => other?,
            };
        }
    }
    let reachable = error_of(&best);
    if reachable <= target {
        return Ok(best);
    }
    Err(Error::TargetUnreachable { target, reachable, needs_fit: false, needs_delay: None })
}

/// The error that a target counts.
fn error_of<T: Real>(plan: &Plan<T>) -> f64 {
    plan.prediction.typical_mse().unwrap_or(plan.prediction.ideal_mse())
}
