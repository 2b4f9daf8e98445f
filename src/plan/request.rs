//! A planner's settings and budget, checked, with every default resolved.

use std::cell::RefCell;
use std::ops::RangeInclusive;
use std::rc::Rc;
use std::sync::Arc;

use ndarray::Array2;

use super::filters::Filters;
use super::network::Network;
use super::precision::Precision;
use super::readings::Readings;
use super::rehearsal::Rehearsal;
use super::tariff::Tariff;
use super::{Budget, Caveat, Cost, Effort, Importance, Planner, Ranges, Table, importance};
use crate::code::LosslessCode;
use crate::error::{
    check_compatible, check_length, check_limit, check_not_negative, check_parameter,
    check_positive,
};
use crate::node::framing::check_frame_signals;
use crate::operator::one_way;
use crate::operator::shift::Shift;
use crate::program::Shape;
use crate::propagation::{Profile, Workload};
use crate::quantizer::noise_table::{NoiseTable, supported_widths};
use crate::scheme::{Bounded, Shaped};
use crate::support::progress::Watcher;
use crate::support::small_map::SmallMap;
use crate::{BitAllocator, Error, ErrorModel, Quantizer, Result, Scheme};

/// Planning time grows with the cube of the order.
pub(crate) const MAX_ORDER: usize = 100;
/// The order of the paper's experiments.
const DEFAULT_ORDER: usize = 9;

pub(super) struct Request<'a> {
    pub(super) aim: Aim,
    is_per_message: bool,
    pub(super) shape: Shape,
    /// The caveat that states the outputs' weights, if they have any.
    pub(super) weighted: Option<Caveat>,
    /// Whether the operator has one-way links.
    pub(super) is_directed: bool,
    pub(super) precision: Precision,
    pub(super) network: Network<'a>,
    pub(super) filters: Filters<'a>,
    pub(super) readings: Readings<'a>,
    pub(super) rehearsal: Option<Rehearsal<'a>>,
    pub(super) tariff: Tariff,
    /// The orders to choose from.
    pub(super) orders: RangeInclusive<usize>,
    /// The widths that the bit limits, the quantizer and the link all allow.
    pub(super) widths: RangeInclusive<u8>,
    /// Whether it is the link that allows no wider ones.
    pub(super) is_limited_by_link: bool,
    /// The first one alone is asked while orders are compared.
    pub(super) schemes: Vec<Arc<dyn Scheme + 'a>>,
    pub(super) quantizer: Arc<dyn Quantizer>,
    pub(super) code: Option<Arc<dyn LosslessCode>>,
    pub(super) allocator: Arc<dyn BitAllocator + 'a>,
    pub(super) error_model: Option<Arc<dyn ErrorModel + 'a>>,
    pub(super) ranges: Ranges,
    /// Whether a range may be wider than it has to be, so as to give its message a chosen step.
    pub(super) may_widen_ranges: bool,
    pub(super) effort: Effort,
    pub(super) seed: u64,
    pub(super) watcher: Watcher<'a>,
    prepared: RefCell<SmallMap<usize, Rc<Order>>>,
}

/// A checked [`Budget`].
pub(super) enum Aim {
    Spend(u64),
    Reach(f64),
    /// These widths, and what they cost.
    Widths(Table<u8>, u64),
}

/// What depends on the order, but not on the polynomial or the budget.
pub(super) struct Order {
    pub(super) noise_table: NoiseTable,
    /// The same for schemes, without the widths that cost as much as a wider one.
    pub(super) noise_to_design_for: NoiseTable,
    pub(super) workload: Workload,
    pub(super) profile: Profile,
    pub(super) precision: Precision,
}

impl<'a> Request<'a> {
    pub(super) fn new(planner: &Planner<'a>, budget: &Budget) -> Result<Self> {
        check_settings(planner)?;
        let supported = supported_widths(&*planner.quantizer, &planner.bit_limits)?;

        planner.watcher.report("ordering the nodes", 0, 1)?;
        let shift = rounded_shift(planner)?;
        let is_directed = check_directions(planner)?;
        let filters = Filters::new(planner, budget)?;
        let usual_cost = if planner.link.is_some() { Cost::Broadcast } else { Cost::Neighbours };
        let cost = planner.cost.as_ref().unwrap_or(&usual_cost);
        let weighted = importance::caveat(planner, shift.len())?;
        let importance = Importance::of(weighted.as_slice());
        let network = Network::new(shift, is_directed, cost, importance, planner.watcher.clone())?;
        let readings = Readings::new(planner, &network, &filters.ideals)?;
        let can_learn = planner.code.is_none() || readings.signals.samples().is_some();
        check_compatible(can_learn, "a lossless code needs sample signals")?;
        let frame = planner.readings_per_frame;
        let rehearsal = match planner.held_out {
            Some(signals) => Some(Rehearsal::held_out(signals, frame)),
            None => readings.signals.samples().map(|samples| Rehearsal::new(samples, frame)),
        };

        let tariff = Tariff::new(planner, budget, &network);
        let mut orders = orders(planner, budget)?;
        let aim = match *budget {
            Budget::PerMessage(bits) => {
                check_not_negative("the bits per message", bits)?;
                Aim::Spend(tariff.even_budget(*orders.start(), bits))
            }
            Budget::Total(bits) => Aim::Spend(bits),
            Budget::TargetMse(target) => {
                check_positive("the target MSE", target)?;
                Aim::Reach(target)
            }
            Budget::Fixed(ref bits) => fixed_widths(bits, *orders.start(), &network, &supported)?,
        };
        // A budget that cannot pay for one round's packets needs no frame to fit.
        if matches!(aim, Aim::Spend(bits) if (bits as f64) < tariff.most_at(1, 0)) {
            orders = *orders.start()..=*orders.start();
        }
        let sends = *orders.end() > 0 && network.sender_count() > 0;
        let needed = match &aim {
            Aim::Widths(widths, _) => widths.iter().flatten().copied().max().unwrap_or(0),
            Aim::Spend(_) | Aim::Reach(_) => *supported.start(),
        };
        let widest = if sends { tariff.widest_that_fits(needed)? } else { u8::MAX };

        let schemes: Vec<Arc<dyn Scheme + 'a>> = match (&planner.scheme, planner.ranges) {
            (Some(named), _) => vec![named.clone()],
            // The paper's ranges leave no room for the shaped scheme's feedback.
            (None, Ranges::Paper) => vec![Arc::new(Bounded)],
            (None, Ranges::Safe) => vec![Arc::new(Shaped), Arc::new(Bounded)],
        };
        Ok(Self {
            aim,
            is_per_message: matches!(budget, Budget::PerMessage(_)),
            shape: planner.shape,
            weighted,
            is_directed,
            precision: planner.precision,
            network,
            filters,
            readings,
            rehearsal,
            tariff,
            orders,
            widths: *supported.start()..=widest.min(*supported.end()),
            is_limited_by_link: widest < *supported.end(),
            schemes,
            quantizer: planner.quantizer.clone(),
            code: planner.code.clone(),
            allocator: planner.allocator.clone(),
            error_model: planner.error_model.clone(),
            ranges: planner.ranges,
            may_widen_ranges: planner.may_widen_ranges && planner.ranges == Ranges::Safe,
            effort: planner.effort,
            seed: planner.seed,
            watcher: planner.watcher.clone(),
            prepared: RefCell::default(),
        })
    }

    pub(super) fn order(&self, order: usize) -> Result<Rc<Order>> {
        if let Some(known) = self.prepared.borrow().get(order) {
            return Ok(known.clone());
        }
        let noise_table = NoiseTable::new(&*self.quantizer, order, self.widths.clone())?;
        let most = *self.widths.end();
        let mut noise_to_design_for = noise_table.clone();
        noise_to_design_for.limits = self.tariff.filled(*self.widths.start()).min(most)..=most;
        let workload = self.network.propagator.workload(order);
        let profile = self.network.propagator.profile(workload);
        let prepared = Rc::new(Order {
            noise_table,
            noise_to_design_for,
            workload,
            profile,
            precision: self.precision,
        });
        self.prepared.borrow_mut().insert(order, prepared.clone());
        Ok(prepared)
    }

    /// A budget of `bits` in the request's own terms, if those are bits per message. It is rounded up
    /// to two decimals, as it is shown.
    pub(super) fn per_message(&self, bits: u64) -> Option<f64> {
        let mean = self.tariff.mean_bits(*self.orders.start(), bits);
        self.is_per_message.then_some((100.0 * mean).ceil() / 100.0)
    }

    /// The mean bits of the messages that are not idle, if that of all is `mean`.
    pub(super) fn live_bits(&self, order: usize, mean: f64) -> f64 {
        let least = f64::from(*self.widths.start());
        let share = self.network.live_share(order);
        if share == 1.0 {
            mean
        } else {
            (least + (mean - least) / share).min((*self.widths.end()).into())
        }
    }

    pub(super) fn importance(&self) -> Importance<'_> {
        Importance::of(self.weighted.as_slice())
    }

    /// The values that an error is a mean over.
    pub(super) fn output_count(&self) -> f64 {
        (self.shape.outputs() * self.network.whole().len()).max(1) as f64
    }
}

fn check_settings(planner: &Planner<'_>) -> Result<()> {
    planner.stream.check_unused()?;
    let (least, most) = planner.bit_limits.clone().into_inner();
    check_parameter(
        most <= planner.precision.max_bits,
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

/// The scaled operator, as the nodes hold it.
fn rounded_shift(planner: &Planner<'_>) -> Result<Shift<f64>> {
    let overflow = planner.precision.overflow("the operator's scaled entries");
    let mut shift = match Shift::new(planner.operator) {
        Err(Error::Overflow { .. }) => return Err(overflow),
        other => other?,
    };
    planner.precision.round_all(&mut shift.rows.values);
    if shift.rows.values.iter().all(|value| value.is_finite()) { Ok(shift) } else { Err(overflow) }
}

/// Whether the operator has one-way links. With those, nothing may be fitted on its interval.
fn check_directions(planner: &Planner<'_>) -> Result<bool> {
    let Some(&(row, column)) = one_way::entries(planner.operator.matrix()).first() else {
        return Ok(false);
    };
    let has_response = planner.filters.iter().any(|filter| filter.degree().is_none());
    if has_response || planner.fits_polynomial == Some(true) {
        return Err(Error::AsymmetricPattern { row, column });
    }
    Ok(true)
}

fn orders(planner: &Planner<'_>, budget: &Budget) -> Result<RangeInclusive<usize>> {
    let order = match (planner.order, budget) {
        (Some(order), _) => order,
        (None, Budget::PerMessage(_)) => DEFAULT_ORDER,
        (None, Budget::Fixed(bits)) => bits.nrows(),
        (None, Budget::Total(_) | Budget::TargetMse(_)) => return Ok(0..=MAX_ORDER),
    };
    check_limit("rounds in a plan", order, MAX_ORDER)?;
    Ok(order..=order)
}

fn fixed_widths(
    given: &Array2<u8>,
    order: usize,
    network: &Network<'_>,
    limits: &RangeInclusive<u8>,
) -> Result<Aim> {
    check_length("rounds of bits", order, given.nrows())?;
    check_length("bits in a round, one per node", network.whole().len(), given.ncols())?;
    let mut table = vec![vec![0; network.len()]; order];
    let mut spent = 0;
    for (round, widths) in table.iter_mut().enumerate() {
        for row in (0..network.len()).filter(|&row| network.links[row] > 0) {
            widths[row] = given[[round, network.nodes[row] as usize]];
            network.check_bits(round, row, widths[row], limits.clone())?;
            spent += u64::from(network.costs[row]) * u64::from(widths[row]);
        }
    }
    Ok(Aim::Widths(table, spent))
}
