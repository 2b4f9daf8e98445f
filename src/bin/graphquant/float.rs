//! A plan's float. Files and figures are in `f64`, whichever it is.

use graphquant::Real;
use graphquant::ndarray::{Array2, CowArray, Ix2};

/// No method copies what is `f64` already.
pub trait Float: Real {
    fn narrow(values: CowArray<'_, f64, Ix2>) -> CowArray<'_, Self, Ix2>;
    fn widen(values: Array2<Self>) -> Array2<f64>;
    /// The shortest decimal that gives this value, so that a bound of `0.1` still holds a reading of `0.1`.
    fn as_typed(self) -> f64;
}

impl Float for f64 {
    fn narrow(values: CowArray<'_, f64, Ix2>) -> CowArray<'_, Self, Ix2> {
        values
    }

    fn widen(values: Array2<Self>) -> Array2<f64> {
        values
    }

    fn as_typed(self) -> f64 {
        self
    }
}

impl Float for f32 {
    fn narrow(values: CowArray<'_, f64, Ix2>) -> CowArray<'_, Self, Ix2> {
        // A reading beyond this float is out of bounds, and must not be called infinite.
        values.mapv(|value| (value as Self).clamp(Self::MIN, Self::MAX)).into()
    }

    fn widen(values: Array2<Self>) -> Array2<f64> {
        values.mapv(f64::from)
    }

    fn as_typed(self) -> f64 {
        self.to_string().parse().unwrap_or(self.into())
    }
}
