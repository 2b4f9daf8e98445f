//! From tables to programs: gains, widths, ranges, guarantees and the closed form's error.

mod draft;
mod ranges;
pub(crate) mod round_off;
mod spreading;

use std::borrow::Cow;
use std::rc::Rc;
use std::sync::OnceLock;

pub(super) use self::draft::Draft;
use self::ranges::{Formats, Messages, paper_ranges};
use super::allocation::Allocation;
use super::allocation::coupling::Coupling;
use super::allocation::descent::CoupledError;
use super::candidates::Candidate;
use super::readings::Centres;
use super::request::{Order, Request};
use super::signals::Approximation;
use super::{Caveat, Ranges, Table};
use crate::Result;
use crate::code::payload::{Codec, Models};
use crate::filter::series::Series;
use crate::kernel::{Centring, Workspace};
use crate::model::closed_form::{NoiseGains, quantization_mse};
use crate::program::Program;
use crate::propagation::paths::Paths;
use crate::quantizer::Accuracy;
use crate::quantizer::noise_table::NoiseTable;
use crate::recurrence::Recurrence;
use crate::scheme::Tables;
use crate::support::sums::magnitude;

/// Makes drafts from one set of tables, and keeps all that does not depend on the budget.
pub(super) struct Assembler<'a> {
    request: &'a Request<'a>,
    /// `[input][row]`: the farthest that a reading can be from its centre.
    radii: &'a Table<f64>,
    order: Rc<Order>,
    approximation: Rc<Approximation>,
    scheme: String,
    tables: Tables,
    paths: Paths,
    residuals: Vec<Vec<Series>>,
    centring: Centring<f64>,
    gains: NoiseGains,
    paper_ranges: Option<Table<f64>>,
    /// With the ranges that the readings alone need. It is made when it is first needed.
    coupling: Option<(Coupling<'a>, Table<f64>)>,
    /// The quantizer's noise on these tables' messages, once it has been measured.
    calibrated: Option<NoiseTable>,
}

impl<'a> Assembler<'a> {
    pub(super) fn new(
        request: &'a Request<'a>,
        centres: &'a Centres,
        approximation: Rc<Approximation>,
        candidate: &Candidate,
    ) -> Result<Self> {
        let tables = candidate.tables.clone();
        let order = request.order(tables.order())?;
        let paths = Paths::new(&tables);
        let paper_ranges = match request.ranges {
            Ranges::Paper => Some(paper_ranges(&tables, &paths, &centres.radii)?),
            Ranges::Safe => None,
        };
        let propagator = &request.network.propagator;
        Ok(Self {
            request,
            radii: &centres.radii,
            residuals: paths.residuals(&tables, &approximation.polynomials)?,
            centring: centres.centring(request, &approximation.polynomials)?,
            gains: NoiseGains::new(
                propagator,
                order.workload,
                &order.profile,
                &tables,
                &paths,
                request.importance(),
            )?,
            scheme: candidate.scheme.clone(),
            coupling: None,
            calibrated: None,
            paper_ranges,
            order,
            approximation,
            tables,
            paths,
        })
    }

    pub(super) fn order(&self) -> usize {
        self.tables.order()
    }

    /// `F_k[n]` as `[round][row]`, to choose widths by.
    pub(super) fn gains(&self) -> Cow<'_, Table<f64>> {
        self.request.importance().floored(&self.gains.of_errors)
    }

    pub(super) fn stated_noise(&self) -> &NoiseTable {
        &self.order.noise_table
    }

    /// Has later allocations use the noise that `program` shows on the samples. Returns whether that
    /// is news: it is measured once, and only if there are samples.
    pub(super) fn calibrate(&mut self, program: &Program<f64>) -> Result<bool> {
        let (Some(rehearsal), None) = (&self.request.rehearsal, &self.calibrated) else {
            return Ok(false);
        };
        self.calibrated = Some(rehearsal.noise(program, self.stated_noise())?);
        Ok(true)
    }

    /// The widths that the allocator gives for `budget`.
    pub(super) fn allocate(&mut self, budget: u64) -> Result<Table<u8>> {
        let request = self.request;
        let gains = &*request.importance().floored(&self.gains.of_errors);
        let noise_table = self.calibrated.as_ref().unwrap_or(&self.order.noise_table);
        let allocation = Allocation { request, noise_table, order: self.tables.order(), budget };
        if let Some(ranges) = &self.paper_ranges {
            // With fixed ranges the error is separable: the paper's (33).
            let weights = zip_tables(gains, ranges, |_, gain, range| gain * range * range);
            return allocation.conclude(&allocation.problem(&weights)?);
        }
        let (coupling, signal) = match &mut self.coupling {
            Some(known) => known,
            unknown => unknown.insert(Coupling::new(
                &request.network.propagator,
                self.order.workload,
                &self.tables,
                &self.paths,
                self.radii,
            )?),
        };
        CoupledError { coupling, signal, gains, noise_table }.minimise(&allocation)
    }

    /// What the allocator makes of these `wanted` widths, for the same number of bits.
    pub(super) fn ratify(&self, wanted: &Table<u8>) -> Result<Table<u8>> {
        Allocation::ratify(self.request, self.stated_noise(), wanted)
    }

    /// The draft with these widths and the narrowest ranges.
    pub(super) fn with_widths(&self, widths: &Table<u8>) -> Result<Draft> {
        self.assemble(&mut |round, _| widths[round].clone())
    }

    /// The draft in which `formats` gives each round its widths.
    pub(super) fn assemble(&self, formats: &mut Formats<'_>) -> Result<Draft> {
        let Self { request, radii, tables, paths, gains, residuals, .. } = self;
        let network = &request.network;
        let noise_table = self.stated_noise();
        let workload = self.order.workload;
        let messages = Messages {
            precision: request.precision,
            network,
            radii,
            workload,
            tables,
            paths,
            noise_table,
            gains,
            residuals,
        };
        let offsets = self.centring.offsets.iter().map(|offset| offset.abs());
        let offsets = network.fold(tables.output_count(), offsets, f64::max);
        let sizes = messages.sizes(formats, self.paper_ranges.as_ref(), &offsets)?;

        let if_sent = |_, value: f64, bits: u8| if bits > 0 { value } else { 0.0 };
        let ranges = zip_tables(&sizes.ranges, &sizes.bits, if_sent);
        let mut caveats = Vec::new();
        let mut probed = None;
        if !workload.exact {
            let variances = zip_tables(&ranges, &sizes.bits, |round, range, bits| {
                if bits > 0 { noise_table.whole(round, bits).variance * range * range } else { 0.0 }
            });
            let (gains, caveat) = gains.probe_again(&network.propagator, &variances)?;
            probed = Some(gains);
            caveats.push(caveat);
        }
        let of_sent = zip_tables(probed.as_ref().unwrap_or(&gains.of_errors), &sizes.bits, if_sent);
        let of_sent = network.expand(&of_sent);

        if self.paper_ranges.is_some() {
            caveats.push(Caveat::UnsafeRanges);
        }
        let accuracy = noise_table.accuracy(&sizes.bits);
        match accuracy {
            Accuracy::Exact => {}
            Accuracy::UpperBound => caveats.push(Caveat::VarianceIsBound),
            Accuracy::Approximate => caveats.push(Caveat::VarianceIsApproximate),
        }
        let of_arithmetic =
            sizes.round_off.squared_error(&gains.of_round_off, &offsets, request.importance());
        let program = self.program(&sizes.bits, ranges);
        Ok(Draft {
            quantization: quantization_mse(&program, &of_sent),
            round_off: (of_arithmetic + self.residual_error()) / request.output_count(),
            program,
            scheme: self.scheme.clone(),
            approximation: self.approximation.clone(),
            gains: of_sent,
            error_bounds: sizes.error_bounds.map(|bounds| network.expand(&bounds)),
            accuracy,
            is_overruled: false,
            standard_error: 0.0,
            caveats,
            coded_bits: None,
        })
    }

    fn program(&self, bits: &Table<u8>, ranges: Table<f64>) -> Program<f64> {
        let request = self.request;
        Program {
            shift: request.network.whole().clone(),
            tables: self.tables.clone(),
            recurrence: Recurrence::new(&self.tables),
            centring: self.centring.clone(),
            bits: request.network.expand(bits),
            ranges: request.network.expand(&ranges),
            // Trials have the same dither whatever the seed, so that the plan does not depend on it.
            codec: Codec {
                quantizer: request.quantizer.clone(),
                seed: 0,
                code: request.code.clone(),
            },
            models: Models::default(),
            link: request.tariff.link,
            fingerprint: OnceLock::new(),
            workspace: Workspace::default(),
        }
    }

    /// The tables miss their polynomials by round-off, which adds about `Σ_inputs ‖residual‖²·radius²`
    /// to an output's squared error. This is the sum over the outputs.
    fn residual_error(&self) -> f64 {
        let Request { network, .. } = self.request;
        let terms = self.residuals.iter().enumerate().flat_map(|(output, residuals)| {
            let weight = self.request.importance().of_filter(output);
            residuals.iter().zip(self.radii).map(move |(residual, radii)| (weight, residual, radii))
        });
        let squares = terms.flat_map(|(of_filter, residual, radii)| {
            let size = magnitude(residual);
            let rows = radii.iter().zip(network.presences());
            rows.map(move |(radius, presence)| of_filter * presence * (size * radius).powi(2))
        });
        squares.sum()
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
