//! What a stream's packets cost, and the widths that a budget buys.
//!
//! A node's rounds share one packet, so on a link it pays for whole bytes of them all.

use std::cmp::Reverse;
use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::allocator::{Message, Problem};
use crate::error::check_parameter;
use crate::node::Link;
use crate::node::stream::packet::HEADER_BYTES;
use crate::node::stream::window::MOST_ROUNDS;
use crate::plan::allocation::ask;
use crate::plan::{Budget, Plan, Planner};
use crate::program::Program;
use crate::quantizer::noise_table::{NoiseTable, supported_widths};
use crate::support::sorting::sort_by;
use crate::{BitAllocator, Result};

/// All costs are in bits per reading, weighted by the nodes' costs.
pub(super) struct Purse<'a> {
    allocator: Arc<dyn BitAllocator + 'a>,
    pub(super) noise: NoiseTable,
    link: Option<Link>,
    /// The bytes around each payload, if the budget pays for them and for the padding.
    around: Option<usize>,
    /// By row, as are the costs.
    nodes: Vec<u32>,
    costs: Vec<u32>,
    is_sender: Vec<bool>,
    /// What one more bit in every packet costs.
    pub(super) bit_cost: u64,
}

impl<'a> Purse<'a> {
    pub(super) fn new(planner: &Planner<'a>, budget: &Budget, silence: &Plan) -> Result<Self> {
        let supported = supported_widths(&*planner.quantizer, &planner.bit_limits)?;
        // The other budgets speak of messages, so they leave the packets out.
        let is_on_the_air = matches!(budget, Budget::Total(_) | Budget::TargetMse(_));
        let paid_link = planner.link.filter(|_| is_on_the_air);
        let shift = &silence.program.shift;
        let costs = silence.spending.costs.clone();
        Ok(Self {
            allocator: planner.allocator.clone(),
            noise: NoiseTable::new(&*planner.quantizer, MOST_ROUNDS, supported)?,
            link: planner.link,
            around: paid_link.map(|link| link.overhead() + HEADER_BYTES),
            nodes: shift.node_of_row.clone(),
            is_sender: (0..shift.len()).map(|row| shift.link_count(row) > 0).collect(),
            bit_cost: costs.iter().map(|&cost| u64::from(cost)).sum(),
            costs,
        })
    }

    /// The widths that the bit limits, the quantizer and the link all allow with so many rounds.
    pub(super) fn widths(&self, rounds: usize) -> Result<RangeInclusive<u8>> {
        let (least, most) = self.noise.limits.clone().into_inner();
        self.check_fit(rounds * usize::from(least))?;
        let room = self.link.and_then(|link| link.code_bits().checked_div(rounds));
        Ok(least..=room.map_or(most, |room| room.clamp(least.into(), most.into()) as u8))
    }

    pub(super) fn check_fit(&self, bits: usize) -> Result<()> {
        let fits = self.link.is_none_or(|link| bits <= link.code_bits());
        let expected = "at most what the link's payload holds beside a header of 4 bytes; \
                        take fewer rounds or fewer bits";
        check_parameter(
            fits || !self.is_sender.contains(&true),
            "the number of bits in a packet",
            bits as f64,
            expected,
        )
    }

    /// The budget for a mean of `bits` bits per message.
    pub(super) fn even_budget(&self, rounds: usize, bits: f64) -> u64 {
        // 4.1 bits times 10 must not come to 40.
        (bits * (rounds as u64 * self.bit_cost) as f64 * (1.0 + 2.0 * f64::EPSILON)) as u64
    }

    /// The width that a budget buys for every message alike.
    pub(super) fn even_width(&self, rounds: usize, budget: u64) -> Result<u8> {
        let (least, most) = self.widths(rounds)?.into_inner();
        let for_codes = budget.saturating_sub(self.fixed_cost());
        let mean = for_codes.checked_div(rounds as u64 * self.bit_cost).unwrap_or(u64::MAX);
        Ok(mean.clamp(least.into(), most.into()) as u8)
    }

    /// What it costs if every message has this width.
    pub(super) fn cost_at(&self, rounds: usize, width: u8) -> u64 {
        self.packet(rounds * usize::from(width)) * self.bit_cost
    }

    pub(super) fn cost(&self, program: &Program<f64>) -> u64 {
        let packets = program.bits_by_row().zip(&self.costs);
        packets.map(|(bits, &cost)| self.packet(bits) * u64::from(cost)).sum()
    }

    /// The part of any stream's cost that is headers and overhead, unless it sends nothing.
    pub(super) fn fixed_cost(&self) -> u64 {
        8 * self.around.unwrap_or(0) as u64 * self.bit_cost
    }

    fn packet(&self, bits: usize) -> u64 {
        match self.around {
            Some(around) if bits > 0 => 8 * (around + bits.div_ceil(8)) as u64,
            _ => bits as u64,
        }
    }

    /// Each message's width, for a `budget` that covers the narrowest. `weights` are what a unit of
    /// its quantizer's variance adds to the error. Both are by message.
    pub(super) fn allocate(&self, rounds: usize, weights: &[f64], budget: u64) -> Result<Vec<u8>> {
        let limits = self.widths(rounds)?;
        let rows = self.costs.len();
        // Free senders get the most bits, as in a plan.
        let unposed = |index: usize| if self.is_sender[index % rows] { *limits.end() } else { 0 };
        let mut widths: Vec<u8> = (0..weights.len()).map(unposed).collect();
        let mut pose = |indices: &[usize], budget: u64| -> Result<Vec<u8>> {
            let message = |&index: &usize| {
                let row = index % rows;
                let round = (index / rows) as u16;
                let message = Message::new(weights[index], self.costs[row], limits.clone());
                message.on_curve(round).sent_by(self.nodes[row], round)
            };
            let curves = self.noise.distortions().into_iter().take(rounds).collect();
            let problem = Problem::new(indices.iter().map(message).collect(), curves, budget)?;
            let answer = ask(&*self.allocator, &problem)?;
            for (&index, &bits) in indices.iter().zip(&answer) {
                widths[index] = bits;
            }
            Ok(answer)
        };

        let paying: Vec<usize> = (0..rows).filter(|&row| self.costs[row] > 0).collect();
        let of_rows = |some: &[usize]| -> Vec<usize> {
            (0..rounds).flat_map(|round| some.iter().map(move |row| round * rows + row)).collect()
        };
        if rounds == 0 || paying.is_empty() {
            return Ok(widths);
        }
        let for_codes = budget - self.fixed_cost();
        let answer = pose(&of_rows(&paying), for_codes)?;
        if self.around.is_some() {
            // The allocator knows nothing of bytes. So each node gets the whole bytes that come closest
            // to its answer, and it shares those out again.
            let total = |first| {
                answer[first..].iter().step_by(paying.len()).map(|&bits| i32::from(bits)).sum()
            };
            let wishes: Vec<i32> = (0..paying.len()).map(total).collect();
            let fewest = (rounds * usize::from(*limits.start())).div_ceil(8);
            for (&row, bytes) in paying.iter().zip(self.bytes(&paying, &wishes, fewest, for_codes))
            {
                pose(&of_rows(&[row]), 8 * bytes * u64::from(self.costs[row]))?;
            }
        }
        Ok(widths)
    }

    /// Gives each of the `paying` rows the `fewest` bytes, and then each further byte to the row that
    /// lacks the most of the bits that it wishes for.
    fn bytes(&self, paying: &[usize], wishes: &[i32], fewest: usize, budget: u64) -> Vec<u64> {
        let mut lacks = Vec::new();
        for (place, wish) in wishes.iter().enumerate() {
            let first = wish - 8 * fewest as i32;
            lacks.extend((1..=first).rev().step_by(8).map(|lack| (Reverse(lack), place)));
        }
        sort_by(&mut lacks, Ord::cmp);
        let mut left = budget - 8 * fewest as u64 * self.bit_cost;
        // An allocator that gives all nodes the same may mean it, so they stay alike.
        if wishes.iter().all(|&wish| wish == wishes[0]) {
            left -= left % (8 * self.bit_cost);
        }
        let mut bytes = vec![fewest as u64; paying.len()];
        for (_, place) in lacks {
            if let Some(rest) = left.checked_sub(8 * u64::from(self.costs[paying[place]])) {
                left = rest;
                bytes[place] += 1;
            }
        }
        bytes
    }
}
