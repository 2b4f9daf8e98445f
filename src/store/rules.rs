//! Version 1 of what all nodes share, and the checks on what each has for itself.
//!
//! The order and types of the stored fields are the format. Never change them; add a version.

use alloc::{string::String, vec::Vec};

use serde::{Deserialize, Serialize};

use super::built_in::check_name;
use super::error::{StoreError, ensure};
use super::exact::{Exact, unwrap, wrap};
use crate::node::format::Format;
use crate::recurrence::tables::Tables;
use crate::{Quantizer, Real};

#[derive(Serialize, Deserialize)]
pub(crate) struct Rules {
    pub(crate) plan_id: u32,
    pub(crate) seed: u64,
    pub(super) quantizer: String,
    pub(super) parameters: Vec<Exact<f64>>,
    scale: Vec<Exact<f64>>,
    recurrence: Vec<Vec<Exact<f64>>>,
    feedback: Vec<Vec<Exact<f64>>>,
    output: Vec<Exact<f64>>,
}

impl Rules {
    pub(super) fn new<T: Real>(
        plan_id: u32,
        seed: u64,
        quantizer: &dyn Quantizer<T>,
        tables: &Tables,
    ) -> Result<Self, StoreError> {
        check_name(quantizer)?;
        let table = |rows: &[Vec<f64>]| rows.iter().map(|row| wrap(row)).collect();
        Ok(Self {
            plan_id,
            seed,
            quantizer: quantizer.name().into(),
            parameters: wrap(&quantizer.parameters()),
            scale: wrap(&tables.scale),
            recurrence: table(&tables.recurrence),
            feedback: table(&tables.feedback),
            output: wrap(&tables.output),
        })
    }

    pub(super) fn tables(&self) -> Result<Tables, StoreError> {
        let table = |rows: &[Vec<Exact<f64>>]| rows.iter().map(|row| unwrap(row)).collect();
        Tables::new(
            unwrap(&self.scale),
            table(&self.recurrence),
            table(&self.feedback),
            unwrap(&self.output),
        )
        .map_err(|_| StoreError::Damaged { reason: "its tables are malformed" })
    }
}

pub(super) fn check_format<T: Real>(Format { bits, range }: Format<T>) -> Result<(), StoreError> {
    ensure(range.is_finite() && range >= T::zero(), "a range is negative or not finite")?;
    ensure(
        bits <= T::MAX_BITS && (bits > 0 || range.is_zero()),
        "a message has an impossible width",
    )
}

pub(super) fn check_centring<T: Real>(
    [low, high, midpoint, offset]: [T; 4],
) -> Result<(), StoreError> {
    let finite = [low, high, midpoint, offset].iter().all(|value| value.is_finite());
    ensure(finite && low <= high, "a node's bounds are reversed or not finite")
}

pub(super) fn check_weight<T: Real>(weight: T) -> Result<(), StoreError> {
    ensure(weight.is_finite(), "a weight is not finite")
}
