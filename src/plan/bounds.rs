//! Where the readings lie.

use crate::error::check_length;
use crate::{Error, Real, Result};

/// The interval that each node's readings lie in.
///
/// Nodes subtract its midpoint first and add the midpoints' ideally filtered value last, so only
/// the width matters: the error grows with its square. Half the width is the paper's `‖f_in‖∞`.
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

    /// One `(low, high)` for each node. A synthesis may also have such a list for each filter,
    /// one after another.
    #[must_use]
    pub fn per_node(intervals: impl Into<Vec<(f64, f64)>>) -> Self {
        Self(Intervals::PerNode(intervals.into()))
    }

    /// One checked interval for each of `inputs` and each node.
    pub(crate) fn intervals<T: Real>(
        &self,
        inputs: usize,
        nodes: usize,
    ) -> Result<Vec<(f64, f64)>> {
        let given = match &self.0 {
            &Intervals::Shared(low, high) => vec![(low, high); inputs * nodes],
            Intervals::PerNode(intervals) if intervals.len() == nodes => intervals.repeat(inputs),
            Intervals::PerNode(intervals) => intervals.clone(),
        };
        let what =
            if inputs == 1 { "bounds, one per node" } else { "bounds, one per filter and node" };
        check_length(what, inputs * nodes, given.len())?;
        for (index, &(low, high)) in given.iter().enumerate() {
            if !(low <= high && T::from_f64(low).is_finite() && T::from_f64(high).is_finite()) {
                return Err(Error::InvalidBounds { node: index % nodes, low, high });
            }
        }
        Ok(given)
    }
}
