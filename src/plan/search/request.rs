//! A planner's request, checked, with all that does not depend on the budget.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::rc::Rc;

use super::approximation::{Approximation, approximation};
use crate::error::{check_length, check_limit, check_parameter};
use crate::filter::Polynomial;
use crate::kernel::Centring;
use crate::operator::shift::Shift;
use crate::plan::{Cost, Planner};
use crate::propagation::{Propagator, Workload};
use crate::quantizer::noise_table::NoiseTable;
use crate::scheme::design::Profile;
use crate::{Error, Real, Result};

/// Planning time grows with the cube of the order.
const MAX_ORDER: usize = 100;

/// Vectors here have one entry per row.
pub(crate) struct Request<'a, T> {
    pub(crate) planner: &'a Planner<'a, T>,
    pub(crate) shift: Shift<T>,
    pub(crate) propagator: Propagator<'a>,
    pub(crate) ideal: Polynomial,
    pub(crate) centring: Centring<T>,
    pub(crate) radii: Vec<f64>,
    pub(crate) links: Vec<u32>,
    pub(crate) costs: Vec<u32>,
    /// The rows whose cost is not zero.
    pub(crate) paying: Vec<u32>,
    /// What one more bit in one round costs at every node.
    pub(crate) round_cost: u64,
    orders: RefCell<BTreeMap<usize, Rc<Order>>>,
}

/// All that depends on the order but not on the budget.
pub(crate) struct Order {
    pub(crate) polynomial: Polynomial,
    pub(crate) noise_table: NoiseTable,
    pub(crate) workload: Workload,
    pub(crate) profile: Profile,
    pub(crate) approximation: Approximation,
}

impl<'a, T: Real> Request<'a, T> {
    pub(crate) fn new(planner: &'a Planner<'a, T>) -> Result<Self> {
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
        check_limit("rounds in a plan", planner.order.unwrap_or(0), MAX_ORDER)?;
        planner.watcher.report("ordering the nodes", 0, 1)?;
        let shift = Shift::new(planner.operator)?;
        let ideal = planner.filter.ideal(planner.operator)?.on(planner.operator.interval())?;
        let propagator = Propagator::new(shift.to_f64(), planner.watcher.clone());
        let (centring, radii) = planner.bounds.centring(&propagator.shift, &ideal)?;

        let links: Vec<u32> = (0..shift.len()).map(|row| shift.link_count(row) as u32).collect();
        let costs: Vec<u32> = match &planner.cost {
            Cost::Neighbours => links.clone(),
            Cost::Broadcast => links.iter().map(|&links| links.min(1)).collect(),
            Cost::PerNode(costs) => {
                check_length("costs, one per node", shift.len(), costs.len())?;
                shift.by_row(costs).zip(&links).map(|(cost, &links)| cost * links.min(1)).collect()
            }
        };
        let paying = (0..shift.len() as u32).filter(|&row| costs[row as usize] > 0).collect();
        let round_cost = costs.iter().map(|&cost| u64::from(cost)).sum();
        let countable = round_cost < 1 << 40;
        check_parameter(countable, "the sum of the costs", round_cost as f64, "below 2^40")?;
        let orders = RefCell::default();
        Ok(Self {
            planner,
            shift,
            propagator,
            ideal,
            centring,
            radii,
            links,
            costs,
            paying,
            round_cost,
            orders,
        })
    }

    pub(crate) fn order(&self, order: usize) -> Result<Rc<Order>> {
        if let Some(known) = self.orders.borrow().get(&order) {
            return Ok(known.clone());
        }
        check_limit("rounds in a plan", order, MAX_ORDER)?;
        let Planner { operator, filter, quantizer, bit_limits, .. } = self.planner;
        let polynomial = filter.polynomial(*operator, order)?.on(operator.interval())?;
        check_length("coefficients from the filter", order + 1, polynomial.order() + 1)?;
        let workload = self.propagator.workload(order);
        let prepared = Rc::new(Order {
            noise_table: NoiseTable::new(&**quantizer, order, bit_limits.clone())?,
            workload,
            profile: self.propagator.profile(workload),
            approximation: approximation(&self.propagator, &self.ideal, &polynomial, &self.radii),
            polynomial,
        });
        self.orders.borrow_mut().insert(order, prepared.clone());
        Ok(prepared)
    }

    /// What giving every message `bits` bits costs.
    pub(crate) fn even_budget(&self, order: usize, bits: u8) -> u64 {
        order as u64 * u64::from(bits) * self.round_cost
    }

    /// Infinite if nothing costs anything.
    pub(crate) fn mean_bits(&self, order: usize, budget: u64) -> f64 {
        match self.even_budget(order, 1) {
            0 => f64::INFINITY,
            one_bit => budget as f64 / one_bit as f64,
        }
    }

    pub(crate) fn check_bits(
        &self,
        (round, row): (usize, usize),
        bits: u8,
        limits: RangeInclusive<u8>,
    ) -> Result<()> {
        if limits.contains(&bits) {
            return Ok(());
        }
        let (node, (least, most)) = (self.shift.node_of_row[row] as usize, limits.into_inner());
        Err(Error::InvalidBits { node, round, bits, least, most })
    }
}
