//! Posing a plan's bits to an allocator, and checking what it answers.

pub(super) mod coupling;
pub(super) mod descent;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;

use super::Table;
use super::request::Request;
use crate::allocator::{Message, Problem, Promise};
use crate::error::{check_finite, check_length};
use crate::quantizer::noise_table::NoiseTable;
use crate::{BitAllocator, Error, Real, Result};

/// Real-valued widths that differ by less than this are the same answer.
const SOLVER_SLACK: f64 = 1e-6;

/// The messages of a request at one order and budget.
///
/// Only rows that pay for their bits are posed. Free ones get the most, and silent ones none.
pub(super) struct Allocation<'a> {
    pub(super) request: &'a Request<'a>,
    pub(super) noise_table: &'a NoiseTable,
    pub(super) order: usize,
    pub(super) budget: u64,
}

impl<'a> Allocation<'a> {
    /// Poses the problem whose best answer is `wanted`, and gives the allocator's answer. That differs
    /// only if the allocator has aims or limits of its own.
    pub(super) fn ratify(
        request: &'a Request<'a>,
        noise_table: &'a NoiseTable,
        wanted: &Table<u8>,
    ) -> Result<Table<u8>> {
        let costs = &request.network.costs;
        let mut weights: Table<f64> = vec![vec![0.0; costs.len()]; wanted.len()];
        let mut budget = 0;
        for (round, widths) in wanted.iter().enumerate() {
            for &row in &request.network.paying {
                let row = row as usize;
                weights[round][row] =
                    f64::from(costs[row]) * worth(noise_table, round, widths[row]);
                budget += u64::from(costs[row]) * u64::from(widths[row]);
            }
        }
        let allocation = Self { request, noise_table, order: wanted.len(), budget };
        let posed = allocation.solve(&allocation.problem(&weights)?)?;
        let mut table = wanted.clone();
        for ((round, row), bits) in allocation.posed().zip(posed) {
            table[round][row] = bits;
        }
        Ok(table)
    }

    /// `(round, row)` of each posed message.
    fn posed(&self) -> impl Iterator<Item = (usize, usize)> {
        let paying = &self.request.network.paying;
        (0..self.order).flat_map(|round| paying.iter().map(move |&row| (round, row as usize)))
    }

    /// An idle message has the fewest bits, whatever the allocator would give it.
    fn limits(&self, round: usize, row: usize) -> RangeInclusive<u8> {
        let (least, most) = self.noise_table.limits.clone().into_inner();
        least..=if self.request.network.is_idle(self.order, round, row) { least } else { most }
    }

    pub(super) fn problem(&self, weights: &Table<f64>) -> Result<Problem> {
        self.problem_on(weights, self.noise_table.distortions())
    }

    fn problem_on(&self, weights: &Table<f64>, curves: Table<f64>) -> Result<Problem> {
        check_weights(weights)?;
        let network = &self.request.network;
        let mut messages = Vec::with_capacity(self.order * network.paying.len());
        for (round, row) in self.posed() {
            let message =
                Message::new(weights[round][row], network.costs[row], self.limits(round, row));
            messages.push(message.on_curve(round as u16).sent_by(network.nodes[row], round as u16));
        }
        Problem::new(messages, curves, self.budget)
    }

    pub(super) fn reweigh(&self, problem: &mut Problem, weights: &Table<f64>) -> Result<()> {
        check_weights(weights)?;
        problem.set_weights(self.posed().map(|(round, row)| weights[round][row]));
        Ok(())
    }

    pub(super) fn solve(&self, problem: &Problem) -> Result<Vec<u8>> {
        ask(&*self.request.allocator, problem)
    }

    /// Every row's width, from the allocator's answer to the last `problem`. If wider codes would cost
    /// no more, it is offered those too.
    pub(super) fn conclude(&self, problem: &Problem) -> Result<Table<u8>> {
        let bits = self.solve(problem)?;
        let widest = *self.noise_table.limits.end();
        let filled: Vec<u8> =
            bits.iter().map(|&bits| self.request.tariff.filled(bits).min(widest)).collect();
        if filled == bits {
            return Ok(self.table(&bits));
        }
        let mut messages = problem.messages().to_vec();
        for (message, (&least, &most)) in messages.iter_mut().zip(bits.iter().zip(&filled)) {
            message.least = least;
            message.most = most;
        }
        let offer =
            Problem::new(messages, self.noise_table.distortions(), problem.spending(&filled))?;
        Ok(self.table(&self.solve(&offer)?))
    }

    /// The allocator's real-valued answer, within the limits, if it has one.
    pub(super) fn solve_real(&self, problem: &Problem) -> Result<Option<Vec<f64>>> {
        let Some(mut bits) = self.request.allocator.real_valued(problem) else {
            return Ok(None);
        };
        check_length("real widths from the allocator", problem.messages().len(), bits.len())?;
        for (bits, message) in bits.iter_mut().zip(problem.messages()) {
            check_finite("a real width from the allocator", *bits)?;
            *bits = message.limit(*bits);
        }
        Ok(Some(bits))
    }

    /// Even bits to start from. An allocator may have limits of its own, so it is asked for its answer
    /// when no message matters more than another.
    pub(super) fn even_start(&self) -> Result<Vec<f64>> {
        let network = &self.request.network;
        let weights = vec![network.costs.iter().map(|&cost| cost.into()).collect(); self.order];
        let first_curve = self.noise_table.distortions().into_iter().take(1).cycle();
        let alike = self.problem_on(&weights, first_curve.take(self.order).collect())?;
        let mean = self.request.tariff.mean_bits(self.order, self.budget);
        let even = self.request.live_bits(self.order, mean);
        let even = Vec::from_iter(alike.messages().iter().map(|message| message.limit(even)));
        let differs = |(bits, even): (&f64, &f64)| (bits - even).abs() > SOLVER_SLACK;
        Ok(match self.solve_real(&alike)? {
            // A solver stops just short of a whole width, where the noise has another slope.
            Some(bits) if bits.iter().zip(&even).any(differs) => bits,
            _ => even,
        })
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
        for ((round, row), &bits) in self.posed().zip(posed) {
            table[round][row] = bits;
        }
        table
    }
}

/// An allocator's answer, held to its promise.
pub(super) fn ask(allocator: &dyn BitAllocator, problem: &Problem) -> Result<Vec<u8>> {
    let widths = allocator.allocate(problem)?;
    check_length("widths from the allocator", problem.messages().len(), widths.len())?;
    for (&Message { node, round, least, most, .. }, &bits) in problem.messages().iter().zip(&widths)
    {
        if !(least..=most).contains(&bits) {
            let node = node as usize;
            return Err(Error::InvalidBits { node, round: round.into(), bits, least, most });
        }
    }
    let spent = problem.spending(&widths);
    let budget = problem.budget();
    if spent > budget && allocator.promise() != Promise::MayOverspend {
        return Err(Error::Overspent { spent, budget });
    }
    Ok(widths)
}

/// The weight per unit of cost at which a message's last bit saves more than 1, and its next one less.
fn worth(noise_table: &NoiseTable, round: usize, bits: u8) -> f64 {
    let variance = |bits: u8| noise_table.whole(round, bits).variance;
    let last = (bits > *noise_table.limits.start()).then(|| variance(bits - 1) - variance(bits));
    let next = (bits < *noise_table.limits.end()).then(|| variance(bits) - variance(bits + 1));
    // The geometric mean lies between them. A bit usually saves a quarter of what the one before did.
    let between = match (last, next) {
        (Some(last), Some(next)) => last.sqrt() * next.sqrt(),
        (Some(last), None) => last / 2.0,
        (None, Some(next)) => next * 2.0,
        (None, None) => 1.0,
    };
    // Where the curve is flat or rises, no weight has that effect.
    if between > f64::MIN_POSITIVE.sqrt() { 1.0 / between } else { 1.0 }
}

fn check_weights(weights: &Table<f64>) -> Result<()> {
    if weights.iter().all(|round| round.iter().all(|weight| weight.is_finite())) {
        return Ok(());
    }
    Err(Error::Overflow { what: "the messages' weights", float: f64::NAME })
}
