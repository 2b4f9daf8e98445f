//! What a node accepts as a reading.

use crate::{Error, Real, Result};

/// With `clamp`, any finite reading will do.
pub(crate) fn check_reading<T: Real>(
    (node, signal): (usize, usize),
    reading: T,
    (low, high): (T, T),
    clamp: bool,
) -> Result<()> {
    let (value, low, high) = (reading.into(), low.into(), high.into());
    if !reading.is_finite() {
        Err(Error::InvalidReading { node, signal, value })
    } else if clamp || (low..=high).contains(&value) {
        Ok(())
    } else {
        Err(Error::OutOfBounds { node, signal, value, low, high })
    }
}
