//! From tables to plans: gains, bits, ranges, guarantees and the prediction.

mod ranges;
pub(crate) mod round_off;
mod samples;
mod spreading;

use std::rc::Rc;
use std::sync::OnceLock;

use self::ranges::{Messages, paper_ranges};
use super::allocation::Allocation;
use super::allocation::coupling::Coupling;
use super::allocation::descent::CoupledError;
use super::approximation::Approximation;
use super::request::{Order, Request};
use super::{Caveat, Plan, Prediction, Ranges, Table};
use crate::code::payload::{Codec, Models};
use crate::filter::series::Series;
use crate::kernel::{Centring, Workspace};
use crate::model::closed_form::{NoiseGains, quantization_mse};
use crate::propagation::paths::Paths;
use crate::quantizer::Accuracy;
use crate::quantizer::noise_table::NoiseTable;
use crate::recurrence::Recurrence;
use crate::scheme::Tables;
use crate::support::sums::magnitude;
use crate::{Error, Real, Result};

/// The share of the error above which round-off makes a prediction approximate.
const VISIBLE_ROUND_OFF: f64 = 0.01;

/// How finely each message is to be quantized.
enum Formats {
    Widths(Table<u8>),
    /// The variance of its error. Width and range follow.
    Variances(Table<f64>),
}

/// Makes plans from one set of tables, and keeps all that does not depend on the budget.
pub(super) struct Assembler<'a, T> {
    request: &'a Request<'a, T>,
    order: Rc<Order>,
    pub(super) approximation: Rc<Approximation>,
    scheme: String,
    tables: Tables,
    paths: Paths,
    residuals: Vec<Vec<Series>>,
    centring: Centring<T>,
    gains: NoiseGains,
    paper_ranges: Option<Table<f64>>,
    /// With the ranges that the readings alone need. It is made when it is first needed.
    coupling: Option<(Coupling<'a>, Table<f64>)>,
    /// The quantizer's noise on these tables' messages, once it has been measured.
    calibrated: Option<NoiseTable>,
}

impl<'a, T: Real> Assembler<'a, T> {
    pub(super) fn new(
        request: &'a Request<'a, T>,
        approximation: Rc<Approximation>,
        scheme: String,
        tables: Tables,
    ) -> Result<Self> {
        let (order, paths) = (request.order(tables.order())?, Paths::new(&tables));
        let paper_ranges = (request.planner.ranges == Ranges::Paper)
            .then(|| paper_ranges(&tables, &paths, &request.readings.radii));
        Ok(Self {
            request,
            residuals: paths.residuals(&tables, &approximation.polynomials)?,
            centring: request.readings.centring(&request.network, &approximation.polynomials)?,
            paper_ranges: paper_ranges.transpose()?,
            gains: NoiseGains::new(
                &request.network.propagator,
                order.workload,
                &order.profile,
                &tables,
                &paths,
            )?,
            coupling: None,
            calibrated: None,
            order,
            approximation,
            scheme,
            tables,
            paths,
        })
    }

    /// The plan with the widths that the allocator gives for `budget`.
    pub(super) fn with_budget(&mut self, budget: u64) -> Result<Plan<T>> {
        let bits = self.allocate(budget)?;
        let mut plan = self.assemble(&Formats::Widths(bits))?;
        if self.calibrated.is_none()
            && let Some(measured) = self.request.calibrated_noise(&plan, &self.order.noise_table)?
        {
            self.calibrated = Some(measured);
            let bits = self.allocate(budget)?;
            plan = self.assemble(&Formats::Widths(bits))?;
        }
        self.request.try_on_samples(Plan { budget, ..plan })
    }

    pub(super) fn with_widths(&self, bits: Table<u8>) -> Result<Plan<T>> {
        let plan = self.assemble(&Formats::Widths(bits))?;
        self.request.try_on_samples(Plan { budget: plan.packed_bits(), ..plan })
    }

    /// The plan in which each round adds its entry of `errors` to the mean squared error.
    ///
    /// Halving a step costs one bit, whatever the step. So within a round, the cheapest steps have
    /// `F·variance ∝ cost`: the paper's KKT solution, with each message's spread for its range.
    pub(super) fn with_steps(&self, errors: &[f64]) -> Result<Plan<T>> {
        let network = &self.request.network;
        let per_cost = self.request.output_count() / network.round_cost.max(1) as f64;
        let variances = self.gains.of_errors.iter().zip(errors).map(|(gains, error)| {
            let rows = gains.iter().zip(&network.costs);
            rows.map(|(gain, &cost)| {
                error * per_cost * f64::from(cost) / gain.max(f64::MIN_POSITIVE)
            })
            .collect()
        });
        self.request.try_on_samples(self.assemble(&Formats::Variances(variances.collect()))?)
    }

    fn allocate(&mut self, budget: u64) -> Result<Table<u8>> {
        let (request, gains) = (self.request, &self.gains.of_errors);
        let noise_table = self.calibrated.as_ref().unwrap_or(&self.order.noise_table);
        let allocation = Allocation { request, noise_table, order: self.tables.order(), budget };
        let mut bits = if let Some(ranges) = &self.paper_ranges {
            // With fixed ranges the error is separable: the paper's (33).
            let weights = zip_tables(gains, ranges, |_, gain, range| gain * range * range);
            allocation.table(&allocation.solve(&allocation.problem(&weights)?)?)
        } else {
            let (coupling, signal) = match &mut self.coupling {
                Some(known) => known,
                unknown => {
                    let (propagator, radii) =
                        (&request.network.propagator, &request.readings.radii);
                    unknown.insert(Coupling::new(
                        propagator,
                        self.order.workload,
                        &self.tables,
                        &self.paths,
                        radii,
                    )?)
                }
            };
            CoupledError { coupling, signal, gains, noise_table }.minimise(&allocation)?
        };
        if request.pays_for_packets && request.planner.allocator.is_none() {
            // The padding of a frame's last byte is sent in any case, so it may as well be code.
            let count = request.planner.readings_per_frame;
            for bits in bits.iter_mut().flatten() {
                let filling = (usize::from(*bits) * count).next_multiple_of(8) / count;
                *bits = (filling as u8).min(*request.widths.end());
            }
        }
        Ok(bits)
    }

    fn assemble(&self, formats: &Formats) -> Result<Plan<T>> {
        let Self { request, tables, paths, .. } = self;
        let (Order { workload, noise_table, .. }, network) = (&*self.order, &request.network);
        let (gains, residuals) = (&self.gains, &self.residuals);
        let messages =
            Messages { request, workload: *workload, tables, paths, noise_table, gains, residuals };
        let offsets = self.centring.offsets.iter().map(|offset| offset.abs().into());
        let offsets = network.fold(tables.output_count(), offsets, f64::max);
        let sizes = messages.sizes(formats, self.paper_ranges.as_ref(), &offsets)?;

        let if_sent = |_, value: f64, bits: u8| if bits > 0 { value } else { 0.0 };
        let ranges = zip_tables(&sizes.ranges, &sizes.bits, if_sent);
        let (mut probed, mut caveats) = (None, Vec::new());
        if !workload.exact {
            let variances = zip_tables(&ranges, &sizes.bits, |round, range, bits| {
                if bits > 0 { noise_table.whole(round, bits).variance * range * range } else { 0.0 }
            });
            let (gains, caveat) = self.gains.probe_again(&network.propagator, &variances)?;
            (probed, caveats) = (Some(gains), vec![caveat]);
        }
        let gains =
            zip_tables(probed.as_ref().unwrap_or(&self.gains.of_errors), &sizes.bits, if_sent);
        let ranges: Table<T> = ranges
            .into_iter()
            .map(|ranges| ranges.into_iter().map(T::from_f64).collect())
            .collect();
        let round_off = sizes.round_off.squared_error(&self.gains.of_round_off, &offsets)
            / request.output_count()
            + self.residual_error();

        let planner = request.planner;
        let mut plan = Plan {
            shift: request.shift.clone(),
            scheme: self.scheme.clone(),
            tables: tables.clone(),
            recurrence: Recurrence::new(tables),
            polynomials: self.approximation.polynomials.clone(),
            ideals: request.ideals.clone(),
            // Trials have the same dither whatever the seed, so that the plan does not depend on it.
            codec: Codec {
                quantizer: planner.quantizer.clone(),
                seed: 0,
                code: planner.code.clone(),
            },
            models: Models::default(),
            link: planner.link,
            readings_per_frame: (planner.link.is_some() || planner.code.is_some())
                .then_some(planner.readings_per_frame as u16),
            coded_bits: None,
            fingerprint: OnceLock::new(),
            centring: self.centring.clone(),
            costs: network.expand(std::slice::from_ref(&network.costs)),
            budget: 0,
            bits: network.expand(&sizes.bits),
            ranges: network.expand(&ranges),
            gains: network.expand(&gains),
            error_bounds: sizes.error_bounds.map(|bounds| network.expand(&bounds)),
            prediction: Prediction {
                quantization: 0.0,
                round_off,
                approximation: 0.0,
                typical_approximation: self.approximation.typical,
                caveats,
            },
            workspace: Workspace::default(),
        };
        plan.prediction.quantization = quantization_mse(&plan);
        self.complete_prediction(&mut plan.prediction, noise_table.accuracy(&sizes.bits))?;
        Ok(plan)
    }

    /// The tables miss their polynomials by round-off, which adds about `Σ_inputs ‖residual‖²·radius²`
    /// to an output's squared error.
    fn residual_error(&self) -> f64 {
        let (network, radii) = (&self.request.network, &self.request.readings.radii);
        let terms = self.residuals.iter().flat_map(|residuals| residuals.iter().zip(radii));
        let squares = terms.flat_map(|(residual, radii)| {
            let size = magnitude(residual);
            radii
                .iter()
                .zip(&network.counts)
                .map(move |(radius, count)| count * (size * radius).powi(2))
        });
        squares.sum::<f64>() / self.request.output_count()
    }

    fn complete_prediction(&self, prediction: &mut Prediction, accuracy: Accuracy) -> Result<()> {
        let worst_case = self.request.worst_case(&self.approximation);
        prediction.approximation = worst_case.mse;
        let conditions = [
            (self.paper_ranges.is_some(), Caveat::UnsafeRanges),
            (accuracy == Accuracy::UpperBound, Caveat::VarianceIsBound),
            (accuracy == Accuracy::Approximate, Caveat::VarianceIsApproximate),
            (prediction.round_off > VISIBLE_ROUND_OFF * prediction.mse(), Caveat::RoundOff),
            (worst_case.is_sampled, Caveat::SampledApproximation),
        ];
        prediction
            .caveats
            .extend(conditions.into_iter().filter_map(|(holds, caveat)| holds.then_some(caveat)));
        if !(prediction.ideal_mse() + prediction.typical_approximation.unwrap_or(0.0)).is_finite() {
            return Err(Error::Overflow { what: "the squared errors", float: f64::NAME });
        }
        Ok(())
    }
}

fn zip_tables<V: Copy>(
    first: &Table<f64>,
    second: &Table<V>,
    join: impl Fn(usize, f64, V) -> f64,
) -> Table<f64> {
    let rounds = first.iter().zip(second).enumerate();
    rounds
        .map(|(round, (a, b))| a.iter().zip(b).map(|(&a, &b)| join(round, a, b)).collect())
        .collect()
}
