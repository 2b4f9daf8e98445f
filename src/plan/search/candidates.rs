//! Choosing among tables at one order and budget.

use super::request::{Order, Request};
use crate::plan::allocation::Table;
use crate::plan::{Plan, Ranges};
use crate::recurrence::paths::Paths;
use crate::scheme::typical_node::{Norms, TypicalNode};
use crate::scheme::{Bounded, Design, Effort, Shaped, Tables};
use crate::{Error, Real, Result, Scheme};

/// Tables whose estimated error is within this factor of the best are worth the true model.
const CLOSE: f64 = 3.0;

/// Tables, and their error at the typical node for readings within ±1.
pub(super) struct Candidate {
    pub(super) scheme: String,
    pub(super) tables: Tables,
    pub(super) estimate: f64,
}

/// Only an error that rules out more than one candidate or order is the outer one.
pub(super) fn unless_fatal<V>(result: Result<V>) -> Result<Result<V>> {
    match result {
        Ok(_) | Err(Error::Overflow { .. } | Error::UnsupportedOrder { .. }) => Ok(result),
        Err(error) => Err(error),
    }
}

impl<T: Real> Request<'_, T> {
    /// At least one, best first.
    pub(super) fn candidates(&self, order: &Order, budget: u64) -> Result<Vec<Candidate>> {
        let Order { polynomial, noise_table, profile, .. } = order;
        let bits = self.mean_bits(polynomial.order(), budget);
        let design = Design::new(polynomial, bits, noise_table, profile, self.planner.effort);
        let schemes: &[&dyn Scheme<T>] = match (&self.planner.scheme, self.planner.ranges) {
            (Some(named), _) => &[&**named],
            (None, Ranges::Paper) => &[&Bounded],
            (None, Ranges::Safe) => &[&Shaped, &Bounded],
        };
        let norms = Norms::new(&design);
        let mut candidates = Vec::new();
        for scheme in schemes {
            for tables in scheme.tables(&design)? {
                Paths::new(&tables).residual(&tables, polynomial)?;
                let estimate = TypicalNode::of_tables::<T>(&norms, &tables).least_error(&design);
                candidates.push(Candidate { scheme: scheme.name().to_owned(), tables, estimate });
            }
        }
        candidates.sort_by(|a, b| a.estimate.total_cmp(&b.estimate));
        if candidates.is_empty() {
            return Err(Error::UnsupportedOrder { order: polynomial.order() });
        }
        candidates.retain(|candidate| {
            candidate.tables.entries().all(|entry| T::from_f64(entry).is_finite())
        });
        if candidates.is_empty() {
            Err(Error::Overflow { what: "the scheme's tables", float: T::NAME })
        } else {
            Ok(candidates)
        }
    }

    /// How many plans of this size the planner can afford to compare.
    pub(super) fn affordable_plans(&self, order: &Order) -> usize {
        let (work, most) = match self.planner.effort {
            Effort::Standard => (1e8, 3),
            Effort::Thorough => (4e9, 8),
        };
        ((work / order.workload.work) as usize).clamp(1, most)
    }

    /// The best plan at one order, with the `fixed` bits or else those that `budget` buys.
    pub(super) fn plan_at(
        &self,
        order: usize,
        budget: u64,
        fixed: Option<&Table<u8>>,
    ) -> Result<Plan<T>> {
        let least = self.even_budget(order, *self.planner.bit_limits.start());
        if budget < least {
            return Err(Error::BudgetTooSmall { budget, least });
        }
        let order = self.order(order)?;
        let mut candidates = self.candidates(&order, budget)?;
        let others = candidates.split_off(1);
        let close = CLOSE * candidates[0].estimate;
        let others = others.into_iter().filter(|other| other.estimate <= close);
        let mut best = unless_fatal(self.assemble(&order, candidates.remove(0), budget, fixed))?;
        for other in others.take(self.affordable_plans(&order) - 1) {
            let plan = unless_fatal(self.assemble(&order, other, budget, fixed))?;
            let mse = |plan: &Result<Plan<T>>| {
                plan.as_ref().map_or(f64::INFINITY, |plan| plan.prediction.mse())
            };
            if mse(&plan) < mse(&best) {
                best = plan;
            }
        }
        best
    }
}
