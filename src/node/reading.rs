//! What a node accepts as a reading.

use super::plan::InputBounds;
use crate::{Error, Real, Result};

impl<T: Real> InputBounds<T> {
    /// With `clamp`, any finite reading will do. `node` and `signal` name it in the error.
    pub(crate) fn check(self, reading: T, clamp: bool, node: usize, signal: usize) -> Result<()> {
        let (value, low, high) = (reading.into(), self.low.into(), self.high.into());
        if !reading.is_finite() {
            Err(Error::InvalidReading { node, signal, value })
        } else if clamp || (low..=high).contains(&value) {
            Ok(())
        } else {
            Err(Error::OutOfBounds { node, signal, value, low, high })
        }
    }

    /// The farthest that a reading can be from the centre.
    #[cfg(feature = "std")]
    pub(crate) fn radius(self) -> f64 {
        (self.high - self.centre).max(self.centre - self.low).into()
    }

    /// The reading within the bounds, less the centre. The centre itself stands in for NaN.
    pub(crate) fn centred(self, reading: T) -> T {
        if reading.is_nan() {
            return T::zero();
        }
        num_traits::clamp(reading, self.low, self.high) - self.centre
    }
}
