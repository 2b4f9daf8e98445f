//! The filters of a request: their ideal series, and their own polynomials of each order.

use std::sync::Arc;

use super::signals::Signals;
use super::{Budget, Planner};
use crate::error::{check_length, check_not_negative};
use crate::filter::Polynomial;
use crate::{GraphOperator, PolynomialFilter, Result};

pub(super) struct Filters<'a> {
    operator: &'a dyn GraphOperator,
    each: Vec<Arc<dyn PolynomialFilter + 'a>>,
    pub(super) ideals: Vec<Polynomial>,
    /// The most by which an ideal's series misses its filter.
    pub(super) gap: f64,
    pub(super) fitting: Fitting,
}

/// When a least-squares fit may stand in for the filters' own polynomials.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Fitting {
    Never,
    /// A filter that damps its series has chosen its polynomial, and keeps it.
    UnlessDamped,
    Always,
}

impl<'a> Filters<'a> {
    pub(super) fn new(planner: &Planner<'a>, budget: &Budget) -> Result<Self> {
        let operator = planner.operator;
        let mut ideals = Vec::new();
        let mut largest_gap = 0.0f64;
        for filter in &planner.filters {
            ideals.push(filter.ideal(operator)?.on(operator.interval())?);
            let gap = filter.ideal_gap(operator)?;
            check_not_negative("the filter's gap", gap)?;
            largest_gap = largest_gap.max(gap);
        }
        let each = planner.filters.clone();
        Ok(Self { operator, each, ideals, gap: largest_gap, fitting: fitting(planner, budget) })
    }

    pub(super) fn polynomials(&self, order: usize) -> Result<Vec<Polynomial>> {
        let each = self.each.iter().map(|filter| {
            let polynomial = filter.polynomial(self.operator, order)?;
            let polynomial = polynomial.on(self.operator.interval())?;
            check_length("coefficients from the filter", order + 1, polynomial.order() + 1)?;
            Ok(polynomial)
        });
        each.collect()
    }

    /// Whether a fit may replace `own`, which are [`polynomials`](Self::polynomials).
    pub(super) fn may_replace(&self, own: &[Polynomial]) -> bool {
        let is_truncated = |(own, ideal): (&Polynomial, &Polynomial)| {
            ideal.clone().with_order(own.order()).is_ok_and(|cut| cut == *own)
        };
        match self.fitting {
            Fitting::Never => false,
            Fitting::UnlessDamped => own.iter().zip(&self.ideals).all(is_truncated),
            Fitting::Always => true,
        }
    }

    /// The order of the longest ideal series. No higher order comes closer to the ideals.
    pub(super) fn longest(&self) -> usize {
        self.ideals.iter().map(Polynomial::order).fold(0, usize::max)
    }
}

/// The rule that [`Planner::fit_polynomial`] describes.
fn fitting(planner: &Planner<'_>, budget: &Budget) -> Fitting {
    let is_open = match budget {
        Budget::Total(_) | Budget::TargetMse(_) => true,
        Budget::PerMessage(_) => !matches!(planner.signals, Signals::Worst),
        Budget::Fixed(_) => false,
    };
    let has_polynomial =
        planner.order.is_some() || planner.filters.iter().any(|filter| filter.degree().is_some());
    match planner.fits_polynomial {
        Some(true) => Fitting::Always,
        None if is_open && !has_polynomial => Fitting::UnlessDamped,
        Some(false) | None => Fitting::Never,
    }
}
