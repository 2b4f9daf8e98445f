//! How filters connect inputs to outputs.

use crate::Real;
use crate::filter::Polynomial;
use crate::recurrence::Recurrence;

/// A number of filters, and what they share. One filter alone is an analysis.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shape {
    /// They filter one input, and each has an output.
    Analysis(usize),
    /// Each filters an input, and they add up to one output.
    Synthesis(usize),
}

impl Shape {
    pub(crate) const SINGLE: Self = Self::Analysis(1);

    pub(crate) fn inputs(self) -> usize {
        match self {
            Self::Analysis(_) => 1,
            Self::Synthesis(filters) => filters,
        }
    }

    pub(crate) fn outputs(self) -> usize {
        match self {
            Self::Analysis(filters) => filters,
            Self::Synthesis(_) => 1,
        }
    }

    pub(crate) fn input_of(self, filter: usize) -> usize {
        filter % self.inputs()
    }

    pub(crate) fn output_of(self, filter: usize) -> usize {
        filter % self.outputs()
    }

    /// The recurrence that applies `filters` without quantization.
    pub(crate) fn recurrence<T: Real>(self, filters: &[Polynomial]) -> Recurrence<T> {
        let series: Vec<&[f64]> = filters.iter().map(Polynomial::coefficients).collect();
        match self {
            Self::Analysis(_) => Recurrence::chebyshev(&series),
            Self::Synthesis(_) => Recurrence::clenshaw(&series),
        }
    }
}
