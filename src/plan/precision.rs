//! The nodes' float as a value, since the planner itself always works in `f64`.

use crate::{Error, Real};

#[derive(Debug, Clone, Copy)]
pub(super) struct Precision {
    name: &'static str,
    pub(super) max_bits: u8,
    pub(super) epsilon: f64,
    /// The least normal value and the largest finite one.
    pub(super) least: f64,
    pub(super) most: f64,
    round: fn(f64) -> f64,
}

impl Precision {
    pub(super) fn of<T: Real>() -> Self {
        Self {
            name: T::NAME,
            max_bits: T::MAX_BITS,
            epsilon: T::epsilon().into(),
            least: T::min_positive_value().into(),
            most: T::max_value().into(),
            round: |value| T::from_f64(value).into(),
        }
    }

    /// The nearest value of the nodes' float.
    ///
    /// For the sum or difference of two such values it is what a node gets, although it rounds twice:
    /// `f64` has more than twice the digits of `f32`.
    pub(super) fn round(&self, value: f64) -> f64 {
        (self.round)(value)
    }

    pub(super) fn round_all(&self, values: &mut [f64]) {
        for value in values {
            *value = self.round(*value);
        }
    }

    /// Whether a value is finite in the nodes' float.
    pub(super) fn holds(&self, value: f64) -> bool {
        self.round(value).is_finite()
    }

    pub(super) fn overflow(&self, what: &'static str) -> Error {
        Error::Overflow { what, float: self.name }
    }
}
