//! What the choices' floors alone say about the order. They need no tables.

use std::ops::RangeInclusive;

use super::{Choice, Goal, Menu};
use crate::Result;

/// A floor within this factor of the lowest is nearly as low.
const NEARLY: f64 = 1.1;

/// The order that a search starts from, if messages get about `bits` bits.
pub(super) fn first_guess(menu: &impl Menu, goal: Goal, bits: f64) -> Result<usize> {
    let (lowest, highest) = useful_orders(menu).into_inner();
    let limit = match goal {
        Goal::Spend(budget) => {
            let round = menu.price(1);
            let rounds = budget / (round.fixed + round.per_bit * bits.max(round.least_bits));
            if rounds < highest as f64 {
                return Ok((rounds as usize).max(lowest));
            }
            // The budget is no limit, so it starts where the floor has all but stopped falling.
            NEARLY * lowest_floor(menu, highest)?.1
        }
        Goal::Reach(target) => {
            // The floor should leave half of the target, or else half of the most that it can leave.
            let (choice, floor) = first_within(menu, target / 2.0, lowest..=highest)?;
            if floor <= target / 2.0 || floor >= target {
                return Ok(choice.order);
            }
            floor.midpoint(target)
        }
    };
    Ok(first_within(menu, limit, lowest..=highest)?.0.order)
}

/// About the lowest floor up to the order `highest`, and its choice.
pub(in crate::plan) fn lowest_floor(menu: &impl Menu, highest: usize) -> Result<(Choice, f64)> {
    let (lowest, last_useful) = useful_orders(menu).into_inner();
    first_within(menu, 0.0, lowest..=highest.clamp(lowest, last_useful))
}

/// The choice of least order whose floor is at most `limit`, or else the best that was tried; and its
/// floor. The order goes up by half each time, and is then bisected.
fn first_within(
    menu: &impl Menu,
    limit: f64,
    orders: RangeInclusive<usize>,
) -> Result<(Choice, f64)> {
    let (lowest, highest) = orders.into_inner();
    let mut short = lowest;
    let mut order = lowest;
    let mut best = better_of_order(menu, order)?;
    while best.1 > limit {
        if order == highest {
            return Ok(best);
        }
        short = order;
        order = (order + 1 + order / 2).min(highest);
        let next = better_of_order(menu, order)?;
        if next.1 < best.1 {
            best = next;
        }
    }
    while best.0.order - short > 1 {
        let middle = better_of_order(menu, short.midpoint(best.0.order))?;
        if middle.1 > limit { short = middle.0.order } else { best = middle }
    }
    Ok(best)
}

fn better_of_order(menu: &impl Menu, order: usize) -> Result<(Choice, f64)> {
    let [own, fitted] = Choice::both(order);
    let of_own = menu.floor(own)?;
    let of_fitted = menu.floor(fitted)?;
    Ok(if of_fitted < of_own { (fitted, of_fitted) } else { (own, of_own) })
}

fn useful_orders(menu: &impl Menu) -> RangeInclusive<usize> {
    let (lowest, highest) = menu.terms().orders.clone().into_inner();
    lowest..=menu.terms().last_useful_order.clamp(lowest, highest)
}
