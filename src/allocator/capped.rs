use std::collections::BTreeMap;

use super::greedy::add_best_bits;
use super::water_filling::water_fill;
use super::{BitAllocator, Problem};
use crate::error::check_parameter;
use crate::{Error, Real, Result};

/// [`Greedy`](super::Greedy) with a limit on what any one node spends, since the first battery to
/// die ends a network.
///
/// A node's spending is its cost times its bits, over all rounds of one signal. Under a lossless
/// code the limit holds for the full widths.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Capped(Cap);

#[derive(Debug, Clone, Copy, PartialEq)]
enum Cap {
    Bits(u64),
    TimesTheMean(f64),
}

/// One node's messages, and what they may cost beyond their fewest bits.
struct Account {
    messages: Vec<usize>,
    cap: u64,
    spare: u64,
}

impl Capped {
    /// No node spends more than `bits`. If some node's fewest bits cost more, planning fails with
    /// [`Error::BudgetTooSmall`], which then gives this cap and the least cap that works.
    #[must_use]
    pub fn at(bits: u64) -> Self {
        Self(Cap::Bits(bits))
    }

    /// No node spends more than `factor` times an even share of the budget, unless its fewest bits
    /// cost more. A factor of 1 evens the spending out.
    #[must_use]
    pub fn times_the_mean(factor: f64) -> Self {
        Self(Cap::TimesTheMean(factor))
    }

    fn accounts<T: Real>(self, problem: &Problem<T>) -> Result<Vec<Account>> {
        let mut by_node = BTreeMap::<u32, Vec<usize>>::new();
        for (index, message) in problem.messages().iter().enumerate() {
            by_node.entry(message.node).or_default().push(index);
        }
        let share = problem.budget() as f64 / by_node.len() as f64;
        let least = |messages: &Vec<usize>| -> u64 {
            let own = messages.iter().map(|&index| &problem.messages()[index]);
            own.map(|message| u64::from(message.cost) * u64::from(message.least)).sum()
        };
        if let (Cap::Bits(budget), Some(least)) = (self.0, by_node.values().map(least).max())
            && budget < least
        {
            return Err(Error::BudgetTooSmall { budget, least, per_message: None });
        }
        let each = by_node.into_values().map(|messages| {
            let least = least(&messages);
            let cap = match self.0 {
                Cap::Bits(bits) => bits,
                Cap::TimesTheMean(factor) => {
                    check_parameter(factor >= 1.0, "the cap's factor", factor, "at least 1")?;
                    least.max((factor * share) as u64)
                }
            };
            Ok(Account { messages, cap, spare: cap - least })
        });
        each.collect()
    }
}

impl<T: Real> BitAllocator<T> for Capped {
    fn allocate(&self, problem: &Problem<T>) -> Result<Vec<u8>> {
        let mut accounts = self.accounts(problem)?;
        let mut account_of = vec![0; problem.messages().len()];
        for (number, account) in accounts.iter().enumerate() {
            account.messages.iter().for_each(|&index| account_of[index] = number);
        }
        Ok(add_best_bits(problem, |index| {
            let spare = &mut accounts[account_of[index]].spare;
            spare
                .checked_sub(problem.messages()[index].cost.into())
                .map(|rest| *spare = rest)
                .is_some()
        }))
    }

    /// Nodes that would overspend get their cap as a budget of their own, and the others share the
    /// rest. That only raises the others' bits, so it is repeated until none is over.
    fn real_valued(&self, problem: &Problem<T>) -> Option<Vec<f64>> {
        let (mut free, mut left) = (self.accounts(problem).ok()?, problem.budget());
        let mut bits = vec![0.0; problem.messages().len()];
        let fill = |bits: &mut [f64], indices: &[usize], budget: u64| {
            let filled = water_fill(&problem.part(indices, budget));
            indices.iter().zip(filled).for_each(|(&index, filled)| bits[index] = filled);
        };
        loop {
            let indices: Vec<usize> =
                free.iter().flat_map(|account| &account.messages).copied().collect();
            fill(&mut bits, &indices, left);
            let over: Vec<Account> = free
                .extract_if(.., |account| {
                    let spending =
                        |&index: &usize| f64::from(problem.messages()[index].cost) * bits[index];
                    account.messages.iter().map(spending).sum::<f64>() > account.cap as f64
                })
                .collect();
            if over.is_empty() {
                return Some(bits);
            }
            for account in over {
                fill(&mut bits, &account.messages, account.cap);
                left = left.saturating_sub(account.cap);
            }
        }
    }
}
