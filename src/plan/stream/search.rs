//! Choosing a stream's layout and its bits.
//!
//! Layouts are compared at equal cost on a survey of the nodes. Only the winner is fitted everywhere,
//! and every figure in a refusal comes from such a trial.

use super::bracket::Bracket;
use super::finishing::finish;
use super::request::{Aim, Request, USUAL_EXTRA_ROUNDS};
use super::workshop::{Layout, SPARE_READINGS, Trial, WORTHWHILE, Workshop};
use crate::node::stream::window::MOST_ROUNDS;
use crate::plan::{Budget, Planner};
use crate::{Error, Result, Stream};

/// Later readings drift further than the samples' own stretches differ, so a target has to be met
/// with this factor to spare. Molène's second half needs 1.05 to stay within 1.3 times the target.
const MARGIN: f64 = 1.2;
/// Weights take a node's memory and the planner's time, so twice as many have to save a tenth of the error.
const PRICE_OF_WEIGHTS: f64 = 0.15;
/// The prior counts from a millionth of the samples to a thousand times as much.
const CAUTIONS: std::ops::RangeInclusive<i32> = -10..=5;
/// The search for a target begins with this many bits per message.
const FIRST_WIDTH: u8 = 7;
/// A trial with this share of the error that a target allows has two bits per message to spare. Fewer bits
/// are tried next in any case, and on samples without noise, improving it would go on to the largest layout.
const AMPLE: f64 = 1.0 / 16.0;

pub(in crate::plan) fn answer(planner: &Planner<'_>, budget: &Budget) -> Result<Stream> {
    let request = &Request::new(planner, budget)?;
    let workshop = Workshop { request, delay: request.delay, ample_error: 0.0 };
    let first = first_layout(&workshop)?;
    let purse = &request.purse;
    let (trial, budget) = match request.aim {
        Aim::Spend(bits) => {
            let rounds = *request.orders.start();
            let least = purse.cost_at(rounds, *purse.widths(rounds)?.start());
            if bits < least {
                let is_per_message = matches!(budget, Budget::PerMessage(_));
                let per_message = is_per_message.then_some((*purse.noise.limits.start()).into());
                return Err(Error::BudgetTooSmall { budget: bits, least, per_message });
            }
            (spend(&workshop, first, bits)?, bits)
        }
        Aim::Widths(_) => {
            let trial = spend(&workshop, first, u64::MAX)?;
            purse.check_fit(trial.plan.program.bits_by_row().max().unwrap_or(0))?;
            let cost = trial.cost;
            (trial, cost)
        }
        Aim::Reach(target) => {
            let trial = reach(&workshop, first, target)?;
            let cost = trial.cost;
            (trial, cost)
        }
    };
    finish(request, trial, budget)
}

/// The usual number of rounds, or as many below it as work.
fn first_layout(workshop: &Workshop<'_>) -> Result<Layout> {
    let request = workshop.request;
    let (fewest, most) = request.orders.clone().into_inner();
    let usual = workshop.delay.saturating_add(USUAL_EXTRA_ROUNDS).clamp(fewest, most);
    let layout = |rounds| Layout { rounds, spare: 0, caution: 0, has_feedback: false };
    let check = |rounds| request.check_window(layout(rounds).window(workshop.delay));
    // A stream that can send nothing at all is refused, and not quietly left to that.
    let least = fewest.max(1).min(most);
    check(least)?;
    Ok(layout((least..=usual).rev().find(|&rounds| check(rounds).is_ok()).unwrap_or(least)))
}

pub(super) fn is_affordable(workshop: &Workshop<'_>, layout: Layout, budget: u64) -> bool {
    let Request { purse, orders, .. } = workshop.request;
    orders.contains(&layout.rounds)
        && workshop.request.check_window(layout.window(workshop.delay)).is_ok()
        && purse.cost_at(layout.rounds, *purse.noise.limits.start()) <= budget
}

/// The layout with the least error for a budget, at every node.
pub(super) fn spend(workshop: &Workshop<'_>, first: Layout, budget: u64) -> Result<Trial> {
    workshop.whole(&climb(workshop, first, budget)?, budget)
}

/// Moves to a neighbouring layout for as long as that is worthwhile.
fn climb(workshop: &Workshop<'_>, mut start: Layout, budget: u64) -> Result<Trial> {
    while start.rounds > 0 && !is_affordable(workshop, start, budget) {
        start.rounds -= 1;
    }
    type Move = fn(Layout) -> Option<Layout>;
    let moves: [Move; 7] = [
        |own| Some(Layout { caution: own.caution - 1, ..own }),
        |own| Some(Layout { caution: own.caution + 1, ..own }),
        |own| (own.rounds > 1).then_some(Layout { has_feedback: !own.has_feedback, ..own }),
        |own| Some(Layout { rounds: own.rounds.checked_sub(1)?, ..own }),
        |own| Some(Layout { rounds: own.rounds + 1, ..own }),
        |own| Some(Layout { spare: own.spare.checked_sub(1)?, ..own }),
        |own| Some(Layout { spare: own.spare + 1, ..own }),
    ];
    let is_valid = |own: &Layout| {
        CAUTIONS.contains(&own.caution)
            && own.spare < SPARE_READINGS.len()
            && is_affordable(workshop, *own, budget)
    };

    let mut best = loop {
        match workshop.survey(start, budget, None) {
            Err(error)
                if is_declined(&error)
                    && start.rounds > *workshop.request.orders.start().max(&1) =>
            {
                start.rounds -= 1;
            }
            other => break other?,
        }
    };
    let mut tried = vec![start];
    let mut has_moved = true;
    while std::mem::take(&mut has_moved) {
        for step in moves {
            while let Some(next) =
                step(best.layout).filter(|next| !tried.contains(next) && is_valid(next))
                && !workshop.is_ample(&best)
            {
                tried.push(next);
                match workshop.survey(next, budget, Some(&best)) {
                    Ok(trial) if is_better(&trial, &best) => best = trial,
                    Ok(_) => break,
                    Err(error) if is_declined(&error) => break,
                    Err(error) => return Err(error),
                }
                has_moved = true;
            }
        }
    }
    Ok(best)
}

/// Whether a scheme or an allocator has no answer for a trial's rounds, but may have one for others.
fn is_declined(error: &Error) -> bool {
    matches!(error, Error::UnsupportedOrder { .. } | Error::BudgetTooSmall { .. })
}

fn is_better(trial: &Trial, best: &Trial) -> bool {
    let growth = trial.window.taps().count() as f64 / best.window.taps().count() as f64;
    trial.error() * growth.powf(PRICE_OF_WEIGHTS) < WORTHWHILE * best.error()
}

/// The cheapest trial that meets a target.
fn reach(workshop: &Workshop<'_>, first: Layout, target: f64) -> Result<Trial> {
    let Request { purse, orders, .. } = workshop.request;
    let mut silence = f64::INFINITY;
    if orders.contains(&0) {
        let silent = best_silence(workshop, first)?;
        silence = MARGIN * silent.error();
        if silence <= target {
            return Ok(silent);
        }
    }
    let widths = purse.widths(first.rounds)?;
    let budget = purse.cost_at(first.rounds, FIRST_WIDTH.clamp(*widths.start(), *widths.end()));
    let most_error = target / MARGIN;
    let for_target = Workshop { ample_error: AMPLE * most_error, ..*workshop };
    let mut bracket = Bracket::new(for_target, most_error, spend(&for_target, first, budget)?);
    bracket.narrow()?;
    if let Some(met) = bracket.met.take() {
        return Ok(met);
    }

    // The search for the limit does not depend on the target, so a request for its error gets it.
    let mut limit = spend(workshop, first, u64::MAX)?;
    let reachable = MARGIN * limit.error();
    if reachable > target {
        return Err(Error::TargetUnreachable {
            target,
            reachable: reachable.min(silence),
            needs_fit: false,
            needs_delay: delay_that_reaches(workshop, target)?,
        });
    }
    limit.budget = limit.cost;
    bracket.missed.take_if(|missed| missed.budget >= limit.cost);
    bracket.narrow_below(limit)
}

/// The best trial that sends nothing.
///
/// Readings without noise may be predictable from a node's own past, but only with a long memory and next
/// to no prior. No single move leads there from `first`.
fn best_silence(workshop: &Workshop<'_>, first: Layout) -> Result<Trial> {
    let usual = Layout { rounds: 0, ..first };
    let mut best = climb(workshop, usual, 0)?;
    let bold = Layout { spare: SPARE_READINGS.len() - 1, caution: *CAUTIONS.start(), ..usual };
    if is_affordable(workshop, bold, 0) && is_better(&workshop.survey(bold, 0, Some(&best))?, &best)
    {
        best = climb(workshop, bold, 0)?;
    }
    workshop.whole(&best, 0)
}

/// The least delay beyond the workshop's own whose limit meets the target.
fn delay_that_reaches(workshop: &Workshop<'_>, target: f64) -> Result<Option<usize>> {
    let reaches = |delay: usize| -> Result<bool> {
        let longer = Workshop { delay, ..*workshop };
        Ok(MARGIN * spend(&longer, first_layout(&longer)?, u64::MAX)?.error() <= target)
    };
    // One more is the usual answer. After that, the longest shows whether any will do.
    let next = workshop.delay.saturating_add(1);
    let longest = MOST_ROUNDS - 1;
    if next <= longest && reaches(next)? {
        return Ok(Some(next));
    }
    if next >= longest || !reaches(longest)? {
        return Ok(None);
    }
    for delay in next + 1..longest {
        if reaches(delay)? {
            return Ok(Some(delay));
        }
    }
    Ok(Some(longest))
}
