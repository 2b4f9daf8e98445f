//! Posing a plan's bits to an allocator, and checking what it answers.

pub(super) mod coupling;
pub(super) mod descent;
#[cfg(test)]
mod tests;

use super::Table;
use super::request::Request;
use crate::allocator::{Message, Problem, Promise};
use crate::error::{check_finite, check_length};
use crate::quantizer::noise_table::NoiseTable;
use crate::{Error, Real, Result};

/// The messages of a request at one order and budget.
///
/// Only rows that pay for their bits are posed. Free ones get the most, and silent ones none.
pub(super) struct Allocation<'a, T> {
    pub(super) request: &'a Request<'a, T>,
    pub(super) noise_table: &'a NoiseTable,
    pub(super) order: usize,
    pub(super) budget: u64,
}

impl<T: Real> Allocation<'_, T> {
    /// `(round, row)` of each posed message.
    fn posed(&self) -> impl Iterator<Item = (usize, usize)> {
        let paying = &self.request.network.paying;
        (0..self.order).flat_map(|round| paying.iter().map(move |&row| (round, row as usize)))
    }

    pub(super) fn problem(&self, weights: &Table<f64>) -> Result<Problem<T>> {
        check_weights(weights)?;
        let (network, widths) = (&self.request.network, &self.noise_table.limits);
        let mut messages = Vec::with_capacity(self.order * network.paying.len());
        self.posed().for_each(|(round, row)| {
            let message = Message::new(weights[round][row], network.costs[row], widths.clone());
            messages.push(message.on_curve(round as u16).sent_by(network.nodes[row], round as u16));
        });
        Problem::new(messages, self.noise_table.distortions(), self.budget)
    }

    pub(super) fn reweigh(&self, problem: &mut Problem<T>, weights: &Table<f64>) -> Result<()> {
        check_weights(weights)?;
        problem.set_weights(self.posed().map(|(round, row)| weights[round][row]));
        Ok(())
    }

    /// The allocator's answer, held to its promise.
    pub(super) fn solve(&self, problem: &Problem<T>) -> Result<Vec<u8>> {
        let allocator = self.request.allocator();
        let bits = allocator.allocate(problem)?;
        check_length("widths from the allocator", problem.messages().len(), bits.len())?;
        for ((round, row), (message, &bits)) in
            self.posed().zip(problem.messages().iter().zip(&bits))
        {
            self.request.check_bits(round, row, bits, message.least..=message.most)?;
        }
        let (spent, budget) = (problem.spending(&bits), self.budget);
        if spent > budget && allocator.promise() != Promise::MayOverspend {
            return Err(Error::Overspent { spent, budget });
        }
        Ok(bits)
    }

    /// The allocator's real-valued answer, within the limits, if it has one.
    pub(super) fn solve_real(&self, problem: &Problem<T>) -> Result<Option<Vec<f64>>> {
        let Some(mut bits) = self.request.allocator().real_valued(problem) else {
            return Ok(None);
        };
        check_length("real widths from the allocator", problem.messages().len(), bits.len())?;
        for bits in &mut bits {
            check_finite("a real width from the allocator", *bits)?;
            *bits = self.noise_table.limit(*bits);
        }
        Ok(Some(bits))
    }

    /// Even bits to start from. An allocator of the user's may have constraints of its own, so it is
    /// asked for its answer when no message matters more than another.
    pub(super) fn even_start(&self) -> Result<Vec<f64>> {
        let network = &self.request.network;
        if self.request.planner.allocator.is_some() {
            let weights = vec![network.costs.iter().map(|&cost| cost.into()).collect(); self.order];
            if let Some(bits) = self.solve_real(&self.problem(&weights)?)? {
                return Ok(bits);
            }
        }
        let even = self.noise_table.limit(self.request.mean_bits(self.order, self.budget));
        Ok(vec![even; self.order * network.paying.len()])
    }

    /// Every row's bits, from those of the posed messages.
    pub(super) fn table<V: Copy + From<u8>>(&self, posed: &[V]) -> Table<V> {
        let most = *self.noise_table.limits.end();
        let unposed = self
            .request
            .network
            .links
            .iter()
            .map(|&links| V::from(if links > 0 { most } else { 0 }));
        let mut table = vec![unposed.collect::<Vec<V>>(); self.order];
        self.posed().zip(posed).for_each(|((round, row), &bits)| table[round][row] = bits);
        table
    }
}

fn check_weights(weights: &Table<f64>) -> Result<()> {
    if weights.iter().all(|round| round.iter().all(|weight| weight.is_finite())) {
        return Ok(());
    }
    Err(Error::Overflow { what: "the messages' weights", float: f64::NAME })
}
