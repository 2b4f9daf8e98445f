//! What a plan costs: its codes, their padding, the frames' headers and the link's overhead.

use super::network::Network;
use super::search::{Billing, Price};
use super::{Budget, Planner};
use crate::Result;
use crate::node::{Frame, Link};
use crate::program::Program;

/// A coded frame ends on a whole byte, which wastes half of one on average.
const MEAN_PADDING: f64 = 4.0;
/// Padding takes up to 7 bits of a frame. From this many readings on, that is at most a quarter of
/// a bit for each, which costs less than 1.5 times the error.
const READINGS_THAT_HIDE_PADDING: usize = 28;

/// All costs are in bits per signal, weighted by the nodes' costs.
pub(super) struct Tariff {
    pub(super) link: Option<Link>,
    pub(super) readings_per_frame: usize,
    payload: Payload,
    /// The bytes around each payload that the budget pays for.
    packet_bytes: usize,
    /// What one more bit in one round costs at every node.
    round_cost: u64,
}

/// How the codes themselves are charged.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Payload {
    /// Bit by bit, as in the paper.
    Bits,
    /// By the whole bytes of each frame.
    Bytes,
    /// By the bytes that the lossless code gives on the samples.
    Coded,
}

impl Tariff {
    pub(super) fn new(planner: &Planner<'_>, budget: &Budget, network: &Network<'_>) -> Self {
        // The other budgets speak of messages, so they leave the packets out.
        let is_on_the_air = matches!(budget, Budget::Total(_) | Budget::TargetMse(_));
        let paid_link = planner.link.filter(|_| is_on_the_air);
        let payload = match (&planner.code, paid_link) {
            (Some(_), _) => Payload::Coded,
            (None, Some(_)) => Payload::Bytes,
            (None, None) => Payload::Bits,
        };
        Self {
            link: planner.link,
            readings_per_frame: planner.readings_per_frame,
            payload,
            packet_bytes: paid_link.map_or(0, |link| link.overhead() + Frame::COMPACT_OVERHEAD),
            round_cost: network.round_cost,
        }
    }

    /// What one more bit in every message costs.
    pub(super) fn cost_of_a_bit(&self, order: usize) -> f64 {
        (order as u64 * self.round_cost) as f64
    }

    /// The allocator's budget for a mean of `bits` bits per message.
    pub(super) fn even_budget(&self, order: usize, bits: f64) -> u64 {
        // 4.1 bits times 10 must not come to 40.
        (bits * self.cost_of_a_bit(order) * (1.0 + 2.0 * f64::EPSILON)) as u64
    }

    /// The reverse. It is infinite if nothing costs anything.
    pub(super) fn mean_bits(&self, order: usize, budget: u64) -> f64 {
        let cost = self.cost_of_a_bit(order);
        if cost > 0.0 { budget as f64 / cost } else { f64::INFINITY }
    }

    /// What a plan will cost, as far as that is known beforehand. `narrowest` is the least width.
    pub(super) fn price(&self, order: usize, narrowest: u8) -> Price {
        let per_bit = self.cost_of_a_bit(order);
        let fixed = self.packets(order);
        let least_bits = self.packed(narrowest);
        match self.payload {
            Payload::Bits => Price { fixed, per_bit, least_bits, billing: Billing::Exact },
            Payload::Bytes => Price { fixed, per_bit, least_bits, billing: Billing::Rounded },
            Payload::Coded => {
                let padding = per_bit * MEAN_PADDING / self.readings_per_frame as f64;
                let billing = Billing::Measured;
                Price { fixed: fixed + padding, per_bit, least_bits: 0.0, billing }
            }
        }
    }

    /// What a plan costs. `costs` are by row, and `coded_bits` is the payload under a code.
    pub(super) fn charge(
        &self,
        program: &Program<f64>,
        costs: &[u32],
        coded_bits: Option<u64>,
    ) -> f64 {
        let payload = coded_bits.map_or_else(|| self.uncoded(program, costs), |bits| bits as f64);
        payload + self.packets(program.order())
    }

    /// What the payloads cost, or would without the lossless code.
    pub(super) fn uncoded(&self, program: &Program<f64>, costs: &[u32]) -> f64 {
        let messages = program.bits.iter().zip(costs.iter().cycle());
        let frames = messages.map(|(&bits, &cost)| self.frame_bits(bits) * f64::from(cost));
        // Whole numbers are summed first, so that a cost equal to the budget is not above it.
        frames.fold(0.0, |sum, frame| sum + frame) / self.readings_per_frame as f64
    }

    /// The most that a plan can cost whose messages all have this width.
    pub(super) fn most_at(&self, order: usize, bits: u8) -> f64 {
        self.packed(bits) * self.cost_of_a_bit(order) + self.packets(order)
    }

    /// The widest width that costs no more than `bits`. The padding of a frame's last byte is sent
    /// in any case, so it may as well be code.
    pub(super) fn filled(&self, bits: u8) -> u8 {
        if self.payload == Payload::Bytes { self.packed(bits) as u8 } else { bits }
    }

    /// The most bits per code that a frame has room for.
    ///
    /// # Errors
    /// If that is fewer than `needed`.
    pub(super) fn widest_that_fits(&self, needed: u8) -> Result<u8> {
        let Some(link) = self.link else { return Ok(u8::MAX) };
        link.check_fit(self.readings_per_frame, needed)?;
        Ok(u8::try_from(link.code_bits() / self.readings_per_frame).unwrap_or(u8::MAX))
    }

    /// Whether this tariff charges notably for padding that the same request without a code is spared.
    pub(super) fn pads_only_the_code(&self) -> bool {
        let readings = self.readings_per_frame;
        // Codes of any width fill whole bytes if there are eight of them.
        let is_notable = !readings.is_multiple_of(8) && readings < READINGS_THAT_HIDE_PADDING;
        self.payload == Payload::Coded && self.packet_bytes == 0 && is_notable
    }

    /// The readings per frame, if they have a bearing on the plan.
    pub(super) fn framing(&self) -> Option<u16> {
        let has_frames = self.link.is_some() || self.payload == Payload::Coded;
        has_frames.then_some(self.readings_per_frame as u16)
    }

    /// The bits charged for one code of this width, with its share of the padding.
    fn packed(&self, bits: u8) -> f64 {
        self.frame_bits(bits) / self.readings_per_frame as f64
    }

    fn frame_bits(&self, bits: u8) -> f64 {
        let codes = usize::from(bits) * self.readings_per_frame;
        (if self.payload == Payload::Bits { codes } else { codes.next_multiple_of(8) }) as f64
    }

    /// One signal's share of the headers and the overhead.
    fn packets(&self, order: usize) -> f64 {
        let bits = (8 * self.packet_bytes) as f64;
        bits * self.cost_of_a_bit(order) / self.readings_per_frame as f64
    }
}
