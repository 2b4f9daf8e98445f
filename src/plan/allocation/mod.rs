//! Posing a plan's bits to an allocator, and checking what it answers.

pub(super) mod coupling;
pub(super) mod descent;

use super::search::Request;
use crate::allocator::{Message, Problem, Promise};
use crate::error::check_length;
use crate::quantizer::noise_table::NoiseTable;
use crate::{Error, Real, Result};

/// Something for each message: `[round][row]`.
pub(super) type Table<V> = Vec<Vec<V>>;

/// The messages of a request at one order and budget.
///
/// Only rows that pay for their bits are posed. Free ones get the most, and silent ones none.
pub(crate) struct Allocation<'a, T> {
    pub(super) request: &'a Request<'a, T>,
    pub(super) noise_table: &'a NoiseTable,
    pub(super) order: usize,
    pub(super) budget: u64,
}

impl<T: Real> Allocation<'_, T> {
    /// `(round, row)` of each posed message.
    pub(super) fn posed(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.order)
            .flat_map(|round| self.request.paying.iter().map(move |&row| (round, row as usize)))
    }

    /// With `around`, each message may only be rounded down or up from there.
    pub(super) fn problem(
        &self,
        weights: &Table<f64>,
        around: Option<&[u8]>,
    ) -> Result<Problem<T>> {
        if weights.iter().flatten().any(|weight| !weight.is_finite()) {
            return Err(Error::Overflow { what: "the messages' weights", float: f64::NAME });
        }
        let most = *self.noise_table.limits.end();
        let messages = self.posed().enumerate().map(|(index, (round, row))| {
            let rounded = around.map(|floors| floors[index]..=most.min(floors[index] + 1));
            let limits = rounded.unwrap_or(self.noise_table.limits.clone());
            Message::new(weights[round][row], self.request.costs[row], limits)
                .on_curve(round as u16)
        });
        Problem::new(messages.collect(), self.noise_table.distortions(), self.budget)
    }

    /// The allocator's answer, held to its promise.
    pub(super) fn solve(&self, problem: &Problem<T>) -> Result<Vec<u8>> {
        let allocator = &self.request.planner.allocator;
        let bits = allocator.allocate(problem)?;
        check_length("widths from the allocator", problem.messages().len(), bits.len())?;
        for ((round, row), (message, &bits)) in
            self.posed().zip(problem.messages().iter().zip(&bits))
        {
            self.request.check_bits((round, row), bits, message.least..=message.most)?;
        }
        let (spent, budget) = (problem.spending(&bits), self.budget);
        if spent > budget && allocator.promise() != Promise::MayOverspend {
            return Err(Error::Overspent { spent, budget });
        }
        Ok(bits)
    }

    /// The allocator's real-valued answer, within the limits, if it has one.
    pub(super) fn solve_real(&self, problem: &Problem<T>) -> Result<Option<Vec<f64>>> {
        let Some(mut bits) = self.request.planner.allocator.real_valued(problem) else {
            return Ok(None);
        };
        check_length("real widths from the allocator", problem.messages().len(), bits.len())?;
        for bits in &mut bits {
            crate::error::check_finite("a real width from the allocator", *bits)?;
            *bits = self.noise_table.limit(*bits);
        }
        Ok(Some(bits))
    }

    /// Every row's bits, from those of the posed messages.
    pub(super) fn table<V: Copy + From<u8>>(&self, posed: &[V]) -> Table<V> {
        let most = *self.noise_table.limits.end();
        let unposed =
            self.request.links.iter().map(|&links| V::from(if links > 0 { most } else { 0 }));
        let mut table = vec![unposed.collect::<Vec<V>>(); self.order];
        self.posed().zip(posed).for_each(|((round, row), &bits)| table[round][row] = bits);
        table
    }
}
