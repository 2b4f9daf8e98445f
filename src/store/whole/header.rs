//! Storing what a plan says about the network as a whole.

use std::ops::Range;

use crate::filter::Polynomial;
use crate::operator::Interval;
use crate::plan::Prediction;
use crate::scheme::Tables;
use crate::store::container::Layered;
use crate::store::error::{StoreError, ensure};
use crate::store::exact::{Exact, unwrap, wrap};
use crate::store::rules::{Common, Rules};
use crate::store::{v1, v2};
use crate::{Plan, Real};

const BLOCK_ROWS: u32 = 4096;

pub(crate) type Header = Layered<v1::Header, v2::Header>;

impl Header {
    pub(super) fn new<T: Real>(plan: &Plan<T>) -> Result<Self, StoreError> {
        let Plan { program, prediction, spending, .. } = plan;
        let rules = Common {
            plan_id: plan.id(),
            tables: &program.tables,
            codec: &program.codec,
            model_len: program.models.len,
            link: program.link,
        }
        .store()?;
        let v1 = v1::Header {
            rules: rules.v1,
            nodes: plan.node_count() as u32,
            block_rows: BLOCK_ROWS,
            scheme: plan.scheme.clone(),
            polynomial: v1::Polynomial::new(plan.polynomial()),
            ideal: v1::Polynomial::new(plan.ideal()),
            budget: spending.budget,
            totals: v1::Totals::of(plan),
            quantization_mse: Exact(prediction.quantization),
            round_off_mse: Exact(prediction.round_off),
            approximation_mse: Exact(prediction.approximation),
            caveats: prediction.caveats.iter().map(v1::Caveat::new).collect(),
        };
        let further = plan.polynomials.iter().zip(&plan.ideals).skip(1);
        let v2 = v2::Header {
            rules: rules.v2,
            further_filters: further
                .map(|(own, ideal)| [own, ideal].map(v1::Polynomial::new))
                .collect(),
            typical_approximation_mse: prediction.typical_approximation.map(Exact),
            readings_per_frame: spending.readings_per_frame,
            coded_bits: spending.coded_bits,
        };
        Ok(Self { v1, v2 })
    }

    /// The lowest version that holds the plan.
    pub(super) fn version(&self) -> u32 {
        if self.v2.typical_approximation_mse.is_some() { 2 } else { self.rules().version() }
    }

    pub(crate) fn rules(&self) -> Rules<'_> {
        Layered { v1: &self.v1.rules, v2: &self.v2.rules }
    }

    pub(super) fn spent_bits(&self) -> u64 {
        self.v2.coded_bits.unwrap_or(self.v1.totals.spent_bits)
    }

    pub(crate) fn block_count(&self) -> Result<usize, StoreError> {
        ensure(self.v1.block_rows > 0, "its blocks are empty")?;
        Ok(self.v1.nodes.div_ceil(self.v1.block_rows) as usize)
    }

    pub(crate) fn rows_of(&self, block: usize) -> Range<usize> {
        let first = block * self.v1.block_rows as usize;
        first..(first + self.v1.block_rows as usize).min(self.v1.nodes as usize)
    }

    /// The tables, once the rest of the header is seen to agree with them.
    pub(super) fn tables(&self) -> Result<Tables, StoreError> {
        let (tables, v2) = (self.rules().tables()?, &self.v2);
        let has_frames = v2.rules.code.is_some() || v2.rules.link.is_some();
        let agrees = v2.further_filters.len() + 1 == tables.input_count() * tables.output_count()
            && v2.coded_bits.is_some() == v2.rules.code.is_some()
            && v2.readings_per_frame.map_or(!has_frames, |count| has_frames && count > 0);
        ensure(agrees, "its header contradicts itself").map(|()| tables)
    }

    /// The polynomials that nodes compute, and the ideal filters.
    pub(super) fn polynomials(&self) -> Result<(Vec<Polynomial>, Vec<Polynomial>), StoreError> {
        let further = self.v2.further_filters.iter().map(<[_; 2]>::each_ref);
        let all = [[&self.v1.polynomial, &self.v1.ideal]].into_iter().chain(further);
        all.map(|[own, ideal]| Ok((own.load()?, ideal.load()?))).collect()
    }

    pub(crate) fn prediction(&self) -> Result<Prediction, StoreError> {
        let parts =
            [self.v1.quantization_mse.0, self.v1.round_off_mse.0, self.v1.approximation_mse.0];
        let typical_approximation = self.v2.typical_approximation_mse.map(|mse| mse.0);
        let is_valid = parts.into_iter().chain(typical_approximation).all(is_magnitude);
        ensure(is_valid, "its prediction is negative or not finite")?;
        let [quantization, round_off, approximation] = parts;
        let caveats = self.v1.caveats.iter().map(v1::Caveat::load).collect::<Result<_, _>>()?;
        Ok(Prediction { quantization, round_off, approximation, typical_approximation, caveats })
    }
}

pub(super) fn is_magnitude(value: f64) -> bool {
    value.is_finite() && value >= 0.0
}

impl v1::Totals {
    pub(super) fn of<T: Real>(plan: &Plan<T>) -> Self {
        Self {
            edges: plan.edge_count() as u64,
            spent_bits: plan.packed_bits(),
            largest_error_bound: plan.largest_error_bound().map(Exact),
        }
    }
}

impl v1::Polynomial {
    fn new(polynomial: &Polynomial) -> Self {
        let interval = polynomial.interval();
        Self {
            low: Exact(interval.low()),
            high: Exact(interval.high()),
            coefficients: wrap(polynomial.coefficients()),
        }
    }

    fn load(&self) -> Result<Polynomial, StoreError> {
        Interval::new(self.low.0, self.high.0)
            .and_then(|interval| Polynomial::new(unwrap(&self.coefficients), interval))
            .map_err(|_| StoreError::Damaged { reason: "a polynomial is malformed" })
    }
}
