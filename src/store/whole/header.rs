//! Version 1 of what a stored plan says about the network as a whole.

use serde::{Deserialize, Serialize};

use super::caveat::StoredCaveat;
use crate::filter::Polynomial;
use crate::operator::Interval;
use crate::plan::Prediction;
use crate::store::error::{StoreError, ensure};
use crate::store::exact::{Exact, unwrap, wrap};
use crate::store::rules::Rules;
use crate::{Plan, Real};

const BLOCK_ROWS: u32 = 4096;

#[derive(Serialize, Deserialize)]
pub(crate) struct Header {
    pub(crate) rules: Rules,
    pub(crate) nodes: u32,
    pub(crate) block_rows: u32,
    pub(crate) scheme: String,
    polynomial: StoredPolynomial,
    ideal: StoredPolynomial,
    pub(crate) budget: u64,
    pub(crate) totals: Totals,
    quantization_mse: Exact<f64>,
    round_off_mse: Exact<f64>,
    approximation_mse: Exact<f64>,
    caveats: Vec<StoredCaveat>,
}

/// What the blocks add up to, for readers of only some.
#[derive(PartialEq, Serialize, Deserialize)]
pub(crate) struct Totals {
    pub(crate) edges: u64,
    pub(crate) spent_bits: u64,
    pub(crate) largest_error_bound: Option<Exact<f64>>,
}

#[derive(Serialize, Deserialize)]
struct StoredPolynomial {
    low: Exact<f64>,
    high: Exact<f64>,
    coefficients: Vec<Exact<f64>>,
}

impl Header {
    pub(super) fn new<T: Real>(plan: &Plan<T>) -> Result<Self, StoreError> {
        let prediction = &plan.prediction;
        Ok(Self {
            rules: Rules::new(plan.id(), plan.seed, &*plan.quantizer, &plan.tables)?,
            nodes: plan.node_count() as u32,
            block_rows: BLOCK_ROWS,
            scheme: plan.scheme.clone(),
            polynomial: StoredPolynomial::new(&plan.polynomial),
            ideal: StoredPolynomial::new(&plan.ideal),
            budget: plan.budget,
            totals: Totals::of(plan),
            quantization_mse: Exact(prediction.quantization),
            round_off_mse: Exact(prediction.round_off),
            approximation_mse: Exact(prediction.approximation),
            caveats: prediction.caveats.iter().map(StoredCaveat::new).collect(),
        })
    }

    pub(crate) fn block_count(&self) -> Result<usize, StoreError> {
        ensure(self.block_rows > 0, "its blocks are empty")?;
        Ok(self.nodes.div_ceil(self.block_rows) as usize)
    }

    pub(crate) fn rows_of(&self, block: usize) -> std::ops::Range<usize> {
        let first = block * self.block_rows as usize;
        first..(first + self.block_rows as usize).min(self.nodes as usize)
    }

    /// The polynomial that nodes compute, and the ideal filter.
    pub(super) fn polynomials(&self) -> Result<[Polynomial; 2], StoreError> {
        Ok([self.polynomial.load()?, self.ideal.load()?])
    }

    pub(crate) fn prediction(&self) -> Result<Prediction, StoreError> {
        let parts = [self.quantization_mse.0, self.round_off_mse.0, self.approximation_mse.0];
        ensure(parts.into_iter().all(is_magnitude), "its prediction is negative or not finite")?;
        let [quantization, round_off, approximation] = parts;
        let caveats = self.caveats.iter().map(StoredCaveat::load).collect::<Result<_, _>>()?;
        Ok(Prediction { quantization, round_off, approximation, caveats })
    }
}

pub(super) fn is_magnitude(value: f64) -> bool {
    value.is_finite() && value >= 0.0
}

impl Totals {
    pub(super) fn of<T: Real>(plan: &Plan<T>) -> Self {
        Self {
            edges: plan.edge_count() as u64,
            spent_bits: plan.spent_bits(),
            largest_error_bound: plan.largest_error_bound().map(Exact),
        }
    }
}

impl StoredPolynomial {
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
