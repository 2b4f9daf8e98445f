use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::water_filling::water_fill;
use super::{BitAllocator, Problem, Promise};
use crate::{Real, Result};

/// Adds one bit at a time, wherever it removes the most error for its cost: the default.
///
/// It serves any convex distortion curve, and spends nothing on bits that do not help.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Greedy;

impl<T: Real> BitAllocator<T> for Greedy {
    fn allocate(&self, problem: &Problem<T>) -> Result<Vec<u8>> {
        Ok(add_best_bits(problem, |_| true))
    }

    fn real_valued(&self, problem: &Problem<T>) -> Option<Vec<f64>> {
        Some(water_fill(problem))
    }

    fn promise(&self) -> Promise {
        Promise::NearOptimal
    }
}

/// From the fewest bits, adds each next best one that the budget covers and `may_add(message)`
/// accepts. A message that is refused one gets no more.
pub(super) fn add_best_bits<T: Real>(
    problem: &Problem<T>,
    mut may_add: impl FnMut(usize) -> bool,
) -> Vec<u8> {
    let messages = problem.messages();
    let mut bits = problem.fewest_bits();
    let mut left = problem.budget() - problem.spending(&bits);
    let offer = |index: usize, bits: u8| {
        let message = &messages[index];
        let next = if bits < message.most { bits + 1 } else { bits };
        let saving = problem.message_error(message, bits) - problem.message_error(message, next);
        // Positive floats sort as their bits do.
        (saving > 0.0).then(|| ((saving / f64::from(message.cost)).to_bits(), Reverse(index)))
    };
    // First offers are sorted, since a heap of millions would miss the cache at every level.
    let mut first: Vec<_> = (0..bits.len()).filter_map(|i| offer(i, bits[i])).collect();
    first.sort_unstable();
    let mut later = BinaryHeap::new();
    while let Some((_, Reverse(index))) =
        if first.last() > later.peek() { first.pop() } else { later.pop() }
    {
        if let Some(rest) = left.checked_sub(messages[index].cost.into())
            && may_add(index)
        {
            left = rest;
            bits[index] += 1;
            later.extend(offer(index, bits[index]));
        }
    }
    bits
}
