//! From a request to its plan, or to a refusal whose figure can be asked for.

use super::Plan;
use super::assembly::Draft;
use super::finishing::Finisher;
use super::rate::rates;
use super::request::{Aim, Request};
use super::search::{Best, Goal, Search, Trial};
use super::signals::Approximations;
use super::workshop::Workshop;
use crate::{Error, Result};

pub(super) fn answer(request: &Request<'_>) -> Result<Plan> {
    with_workshops(request, |workshops, finisher| {
        let trial = best_or_refusal(request, workshops)?;
        finisher.final_plan(trial)
    })
}

/// The widest message of a plan that meets the request, if the first search finds one.
pub(super) fn widest_message(request: &Request<'_>) -> Result<Option<u8>> {
    with_workshops(request, |workshops, _| {
        let found = Searches::new(workshops).run(Best::new(goal(request)))?;
        Ok(found.map(|trial| trial.draft.program.widest()))
    })
}

fn with_workshops<R>(
    request: &Request<'_>,
    work: impl FnOnce(&[Workshop<'_>], &Finisher<'_>) -> R,
) -> R {
    let approximations = Approximations::new(request);
    let rates = rates(request);
    let each = rates.iter().map(|rate| Workshop::new(request, &approximations, &**rate));
    work(&each.collect::<Vec<_>>(), &Finisher::new(request, &approximations))
}

fn goal(request: &Request<'_>) -> Goal {
    match request.aim {
        Aim::Spend(budget) => Goal::Spend(budget as f64),
        Aim::Reach(target) => Goal::Reach(target),
        Aim::Widths(..) => Goal::Spend(f64::INFINITY),
    }
}

/// A refusal names the limit: the least error at any cost, or the least cost at any error. The search
/// for it does not depend on the goal. So a request for that figure finds the same trial, and gets it.
fn best_or_refusal(request: &Request<'_>, workshops: &[Workshop<'_>]) -> Result<Trial<Draft>> {
    let goal = goal(request);
    let mut searches = Searches::new(workshops);
    if !may_be_too_small(request)
        && let Some(trial) = searches.run(Best::new(goal))?
    {
        return Ok(trial);
    }
    let first_failure = searches.failure();
    if let Goal::Reach(target) = goal
        && let Some(reachable) = workshops[0].evident_floor()?.filter(|&floor| floor > target)
    {
        return Err(Error::TargetUnreachable {
            target,
            reachable,
            needs_fit: false,
            needs_delay: None,
        });
    }

    let utmost = match goal {
        Goal::Spend(_) => Goal::Reach(f64::INFINITY),
        Goal::Reach(_) => Goal::Spend(f64::INFINITY),
    };
    let mut searches = Searches::new(workshops);
    let Some(limit) = searches.run(Best::new(utmost))? else {
        let order = *request.orders.start();
        return Err(first_failure
            .or(searches.failure())
            .unwrap_or(Error::UnsupportedOrder { order }));
    };
    let outcome = limit.outcome;
    let mut best = Best::new(goal);
    best.offer(limit);
    // If the limit meets the goal after all, the search goes on from what it has learnt there.
    if best.trial.is_some()
        && let Some(trial) = searches.run(best)?
    {
        return Ok(trial);
    }
    Err(match request.aim {
        Aim::Reach(target) => Error::TargetUnreachable {
            target,
            reachable: outcome.error,
            needs_fit: false,
            needs_delay: None,
        },
        Aim::Spend(budget) | Aim::Widths(_, budget) => {
            let least = outcome.cost.ceil() as u64;
            Error::BudgetTooSmall { budget, least, per_message: request.per_message(least) }
        }
    })
}

/// Whether the budget is below what the narrowest widths can cost. A code may still fit it, with luck.
/// Luck must not decide, or a larger budget could be refused, so such a budget is held to the limit.
fn may_be_too_small(request: &Request<'_>) -> bool {
    let narrowest = request.tariff.most_at(*request.orders.start(), *request.widths.start());
    matches!(request.aim, Aim::Spend(budget) if (budget as f64) < narrowest)
}

/// A search for each rate.
struct Searches<'a, 'w> {
    each: Vec<(&'a Workshop<'w>, Search<'a, Workshop<'w>>)>,
}

impl<'a, 'w> Searches<'a, 'w> {
    fn new(workshops: &'a [Workshop<'w>]) -> Self {
        Self { each: workshops.iter().map(|workshop| (workshop, Search::new(workshop))).collect() }
    }

    fn run(&mut self, mut best: Best<Draft>) -> Result<Option<Trial<Draft>>> {
        for (workshop, search) in &mut self.each {
            search.run(&mut best)?;
            if best.trial.as_ref().is_some_and(|trial| !workshop.rate.leaves_room(&trial.draft)) {
                break;
            }
        }
        Ok(best.trial)
    }

    fn failure(&mut self) -> Option<Error> {
        self.each.iter_mut().find_map(|(_, search)| search.failure.take())
    }
}
