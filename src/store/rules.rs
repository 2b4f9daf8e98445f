//! Storing what all nodes share, and the checks on what each has for itself.

use alloc::vec::Vec;

use super::built_in::check_names;
use super::container::Layered;
use super::error::StoreError;
#[cfg(feature = "std")]
use super::exact::unwrap;
use super::exact::{Exact, wrap};
use super::{v1, v2};
use crate::Real;
use crate::code::payload::Codec;
use crate::node::Link;
use crate::node::plan::InputBounds;
use crate::quantizer::format::Format;
use crate::recurrence::tables::{OutputWeights, Tables};

pub(crate) type Rules<'a> = Layered<&'a v1::Rules, &'a v2::Rules>;

/// What the rules are made from.
pub(super) struct Common<'a, T: Real> {
    pub(super) plan_id: u32,
    pub(super) tables: &'a Tables,
    pub(super) codec: &'a Codec<T>,
    pub(super) model_len: usize,
    pub(super) link: Option<Link>,
}

impl<T: Real> Common<'_, T> {
    pub(super) fn store(self) -> Result<Layered<v1::Rules, v2::Rules>, StoreError> {
        let Self { plan_id, tables, codec, model_len, link } = self;
        check_names(codec)?;
        let table = |rows: &[Vec<f64>]| rows.iter().map(|row| wrap(row)).collect();
        let v1 = v1::Rules {
            plan_id,
            seed: codec.seed,
            quantizer: codec.quantizer.name().into(),
            parameters: wrap(&codec.quantizer.parameters()),
            scale: wrap(&tables.scale),
            recurrence: table(&tables.recurrence),
            feedback: (0..=tables.order()).map(|k| wrap(tables.feedback(k))).collect(),
            output: wrap(&tables.outputs[0].of_values),
        };
        let further = |own: &OutputWeights| v2::Output {
            output: wrap(&own.of_values),
            feedback: wrap(&own.of_errors),
        };
        let v2 = v2::Rules {
            further_outputs: tables.outputs[1..].iter().map(further).collect(),
            inputs: table(&tables.inputs),
            code: codec.code.as_ref().map(|code| v2::Code {
                name: code.name().into(),
                parameters: wrap(&code.parameters()),
                model_len: model_len as u32,
            }),
            link: link.map(|link| [link.overhead() as u16, link.payload() as u16]),
        };
        Ok(Layered { v1, v2 })
    }
}

impl Rules<'_> {
    /// The lowest version that holds them.
    pub(super) fn version(&self) -> u32 {
        let v2::Rules { further_outputs, inputs, code, link } = self.v2;
        if further_outputs.is_empty() && inputs.is_empty() && code.is_none() && link.is_none() {
            1
        } else {
            2
        }
    }
}

/// A slice has a reader of its own.
#[cfg(feature = "std")]
impl Rules<'_> {
    pub(super) fn tables(&self) -> Result<Tables, StoreError> {
        let table = |rows: &[Vec<Exact<f64>>]| rows.iter().map(|row| unwrap(row)).collect();
        let v1::Rules { scale, recurrence, feedback, output, .. } = self.v1;
        let tables = Tables::new(unwrap(scale), table(recurrence), table(feedback), unwrap(output))
            .and_then(|mut tables| {
                let further = |own: &v2::Output| OutputWeights {
                    of_values: unwrap(&own.output),
                    of_errors: unwrap(&own.feedback),
                };
                tables.outputs.extend(self.v2.further_outputs.iter().map(further));
                Tables { inputs: table(&self.v2.inputs), ..tables }.checked()
            });
        let is_one_kind = |tables: &Tables| tables.inputs.is_empty() || tables.outputs.len() == 1;
        tables
            .ok()
            .filter(is_one_kind)
            .ok_or(StoreError::Damaged { reason: "its tables are malformed" })
    }

    pub(super) fn link(&self) -> Result<Option<Link>, StoreError> {
        let link = self.v2.link.map(|[overhead, payload]| Link::new(overhead, payload));
        link.transpose().map_err(|_| StoreError::Damaged { reason: "its link holds no frame" })
    }

    pub(crate) fn model_len(&self) -> usize {
        self.v2.code.as_ref().map_or(0, |code| code.model_len as usize)
    }
}

/// An error is the reason for [`StoreError::Damaged`].
pub(super) fn check_format<T: Real>(Format { bits, range }: Format<T>) -> Result<(), &'static str> {
    if !(range.is_finite() && range >= T::zero()) {
        return Err("a range is negative or not finite");
    }
    let is_possible = bits <= T::MAX_BITS && (bits > 0 || range.is_zero());
    if is_possible { Ok(()) } else { Err("a message has an impossible width") }
}

/// Likewise.
pub(super) fn check_bounds<T: Real>(bounds: InputBounds<T>) -> Result<(), &'static str> {
    let InputBounds { low, high, centre } = bounds;
    let is_valid = low <= high && low.is_finite() && high.is_finite() && centre.is_finite();
    if is_valid { Ok(()) } else { Err("a node's bounds are reversed or not finite") }
}

impl<T: Real> InputBounds<T> {
    pub(super) fn store(self) -> [Exact<T>; 3] {
        [self.low, self.high, self.centre].map(Exact)
    }

    #[cfg(feature = "std")]
    pub(super) fn load([Exact(low), Exact(high), Exact(centre)]: [Exact<T>; 3]) -> Self {
        Self { low, high, centre }
    }
}
