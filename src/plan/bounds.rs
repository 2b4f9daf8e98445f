//! Where the readings lie.

use ndarray::Array2;

use crate::error::check_length;
use crate::filter::Polynomial;
use crate::kernel::{self, Centring};
use crate::operator::shift::Shift;
use crate::{Error, Real, Result};

/// The interval that each node's readings lie in.
///
/// Nodes subtract its midpoint first and add the midpoints' ideally filtered value last, so only
/// the width matters: the error grows with its square.
#[derive(Debug, Clone, PartialEq)]
pub struct Bounds(Intervals);

#[derive(Debug, Clone, PartialEq)]
enum Intervals {
    Shared(f64, f64),
    PerNode(Vec<(f64, f64)>),
}

impl Bounds {
    /// `[−radius, radius]` at every node, as in the paper.
    #[must_use]
    pub fn symmetric(radius: f64) -> Self {
        Self::interval(-radius, radius)
    }

    /// `[low, high]` at every node.
    #[must_use]
    pub fn interval(low: f64, high: f64) -> Self {
        Self(Intervals::Shared(low, high))
    }

    /// One `(low, high)` for each node.
    #[must_use]
    pub fn per_node(intervals: impl Into<Vec<(f64, f64)>>) -> Self {
        Self(Intervals::PerNode(intervals.into()))
    }

    /// The centring in the order of `shift`'s rows, and how far a centred reading can be from zero.
    pub(super) fn centring<T: Real>(
        &self,
        shift: &Shift<f64>,
        ideal: &Polynomial,
    ) -> Result<(Centring<T>, Vec<f64>)> {
        let given = match &self.0 {
            &Intervals::Shared(low, high) => &vec![(low, high); shift.len()],
            Intervals::PerNode(intervals) => intervals,
        };
        check_length("bounds, one per node", shift.len(), given.len())?;
        for (node, &(low, high)) in given.iter().enumerate() {
            if !(low <= high && T::from_f64(low).is_finite() && T::from_f64(high).is_finite()) {
                return Err(Error::InvalidBounds { node, low, high });
            }
        }
        let midpoint = |(low, high): (f64, f64)| T::from_f64(low.midpoint(high));
        let mut filtered =
            Array2::from_shape_fn((given.len(), 1), |(node, _)| midpoint(given[node]).into());
        if filtered.iter().any(|&midpoint| midpoint != 0.0) {
            filtered = kernel::apply(shift, ideal.coefficients(), filtered.view());
        }
        let offsets: Vec<T> = shift
            .node_of_row
            .iter()
            .map(|&node| T::from_f64(filtered[[node as usize, 0]]))
            .collect();
        if offsets.iter().any(|offset| !(*offset + *offset).is_finite()) {
            return Err(Error::Overflow { what: "the filtered midpoints", float: T::NAME });
        }
        let (low, high): (Vec<T>, Vec<T>) =
            shift.by_row(given).map(|(low, high)| (T::from_f64(low), T::from_f64(high))).unzip();
        let midpoints: Vec<T> = shift.by_row(given).map(midpoint).collect();
        let ends = low.iter().zip(&high).zip(&midpoints);
        let radii =
            ends.map(|((&low, &high), &middle)| (high - middle).max(middle - low).into()).collect();
        Ok((Centring { low, high, midpoints, offsets }, radii))
    }
}
