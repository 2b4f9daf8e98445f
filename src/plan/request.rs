//! A planner's request, checked, with all that does not depend on the budget.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::rc::Rc;

use ndarray::Array3;

use super::approximation::Approximations;
use super::network::Network;
use super::readings::Readings;
use super::{Budget, Cost, Planner, Ranges};
use crate::allocator::Greedy;
use crate::error::{check_limit, check_not_negative, check_parameter};
use crate::filter::Polynomial;
use crate::node::Frame;
use crate::node::framing::check_frame_signals;
use crate::operator::shift::Shift;
use crate::propagation::Profile;
use crate::propagation::Workload;
use crate::quantizer::noise_table::{NoiseTable, supported_widths};
use crate::{BitAllocator, Error, Real, Result};

/// Planning time grows with the cube of the order.
pub(super) const MAX_ORDER: usize = 100;

pub(super) struct Request<'a, T> {
    pub(super) planner: &'a Planner<'a, T>,
    pub(super) shift: Shift<T>,
    pub(super) network: Network<'a>,
    pub(super) readings: Readings<'a, T>,
    pub(super) ideals: Vec<Polynomial>,
    /// The most by which an ideal's series misses its filter.
    pub(super) ideal_gap: f64,
    pub(super) widths: RangeInclusive<u8>,
    /// Whether messages get steps, and widths to fit, rather than widths from an allocator.
    pub(super) chooses_steps: bool,
    /// Whether the budget pays for the link's packets, and so for whole bytes.
    pub(super) pays_for_packets: bool,
    pub(super) approximations: Approximations,
    orders: RefCell<BTreeMap<usize, Rc<Order>>>,
}

/// What depends on the order, but not on the polynomial or the budget.
pub(super) struct Order {
    pub(super) noise_table: NoiseTable,
    pub(super) workload: Workload,
    pub(super) profile: Profile,
    /// The samples' spectra in time, if steps are chosen.
    pub(super) spectra: Option<Array3<f64>>,
}

impl<'a, T: Real> Request<'a, T> {
    pub(super) fn new(planner: &'a Planner<'a, T>, budget: &Budget) -> Result<Self> {
        check_settings(planner)?;
        let is_fixed = matches!(budget, Budget::Fixed(_));
        let chooses_steps = planner.code.is_some()
            && planner.allocator.is_none()
            && planner.ranges == Ranges::Safe
            && !is_fixed;
        let pays_for_packets =
            planner.link.is_some() && matches!(budget, Budget::Total(_) | Budget::TargetMse(_));
        let (mut least, most) =
            supported_widths(&*planner.quantizer, &planner.bit_limits)?.into_inner();
        if pays_for_packets && !chooses_steps && planner.allocator.is_none() {
            // A frame's first byte is paid for in any case.
            least = ((8 / planner.readings_per_frame) as u8).clamp(least, most);
        }

        planner.watcher.report("ordering the nodes", 0, 1)?;
        let (operator, shift) = (planner.operator, Shift::new(planner.operator)?);
        let (mut ideals, mut ideal_gap) = (Vec::new(), 0.0f64);
        for filter in &planner.filters {
            ideals.push(filter.ideal(operator)?.on(operator.interval())?);
            let gap = filter.ideal_gap(operator)?;
            check_not_negative("the filter's gap", gap)?;
            ideal_gap = ideal_gap.max(gap);
        }
        let usual_cost = if planner.link.is_some() { Cost::Broadcast } else { Cost::Neighbours };
        let network = Network::new(
            &shift,
            planner.cost.as_ref().unwrap_or(&usual_cost),
            planner.watcher.clone(),
        )?;
        let readings = Readings::new(planner, &network, &ideals, chooses_steps)?;
        if planner.code.is_some() && readings.samples.is_none() {
            return Err(Error::Incompatible { reason: "a lossless code needs sample signals" });
        }
        Ok(Self {
            approximations: Approximations::new(planner, budget),
            planner,
            shift,
            network,
            readings,
            ideals,
            ideal_gap,
            widths: least..=most,
            chooses_steps,
            pays_for_packets,
            orders: RefCell::default(),
        })
    }

    pub(super) fn order(&self, order: usize) -> Result<Rc<Order>> {
        if let Some(known) = self.orders.borrow().get(&order) {
            return Ok(known.clone());
        }
        check_limit("rounds in a plan", order, MAX_ORDER)?;
        let workload = self.network.propagator.workload(order);
        let prepared = Rc::new(Order {
            noise_table: NoiseTable::new(&*self.planner.quantizer, order, self.widths.clone())?,
            workload,
            profile: self.network.propagator.profile(workload),
            spectra: self.chooses_steps.then(|| self.spectra(order)),
        });
        self.orders.borrow_mut().insert(order, prepared.clone());
        Ok(prepared)
    }

    pub(super) fn allocator(&self) -> &dyn BitAllocator<T> {
        self.planner.allocator.as_deref().unwrap_or(&Greedy)
    }

    /// The values that an error is a mean over.
    pub(super) fn output_count(&self) -> f64 {
        let outputs = if self.planner.is_synthesis { 1 } else { self.ideals.len() };
        (outputs * self.shift.len()).max(1) as f64
    }

    /// What one more bit in every message costs.
    pub(super) fn cost_of_a_bit(&self, order: usize) -> f64 {
        (order as u64 * self.network.round_cost) as f64
    }

    /// The budget that gives a mean of `bits` bits per message.
    pub(super) fn even_budget(&self, order: usize, bits: f64) -> u64 {
        // 4.1 bits times 10 must not come to 40.
        (bits * self.cost_of_a_bit(order) * (1.0 + 2.0 * f64::EPSILON)) as u64
    }

    /// Infinite if nothing costs anything.
    pub(super) fn mean_bits(&self, order: usize, budget: u64) -> f64 {
        if self.cost_of_a_bit(order) > 0.0 {
            budget as f64 / self.cost_of_a_bit(order)
        } else {
            f64::INFINITY
        }
    }

    /// Each message's share, in bits, of a frame's header and the link's overhead.
    pub(super) fn packet_bits(&self) -> f64 {
        let link = self.planner.link.filter(|_| self.pays_for_packets);
        let bytes = link.map_or(0, |link| link.overhead() + Frame::COMPACT_OVERHEAD);
        (8 * bytes) as f64 / self.planner.readings_per_frame as f64
    }

    pub(super) fn check_bits(
        &self,
        round: usize,
        row: usize,
        bits: u8,
        limits: RangeInclusive<u8>,
    ) -> Result<()> {
        if limits.contains(&bits) {
            return Ok(());
        }
        let (node, (least, most)) = (self.network.nodes[row] as usize, limits.into_inner());
        Err(Error::InvalidBits { node, round, bits, least, most })
    }
}

fn check_settings<T: Real>(planner: &Planner<'_, T>) -> Result<()> {
    let (least, most) = planner.bit_limits.clone().into_inner();
    check_parameter(
        most <= T::MAX_BITS,
        "the most bits",
        most.into(),
        "at most 16 for f32 and 32 for f64",
    )?;
    check_parameter(
        (1..=most).contains(&least),
        "the fewest bits",
        least.into(),
        "from 1 to the most",
    )?;
    check_parameter(!planner.filters.is_empty(), "the number of filters", 0.0, "at least 1")?;
    check_frame_signals(planner.readings_per_frame)?;
    check_limit("rounds in a plan", planner.order.unwrap_or(0), MAX_ORDER)
}
