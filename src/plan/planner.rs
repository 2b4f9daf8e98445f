//! The builder that users hold.

use std::fmt;
use std::ops::{ControlFlow, RangeInclusive};
use std::sync::Arc;

use super::search::Request;
use super::{Bounds, Budget, Cost, Plan, Ranges};
use crate::allocator::{Greedy, PaperKkt};
use crate::quantizer::{Dithered, Uniform};
use crate::real::precompile;
use crate::scheme::{Bounded, Effort};
use crate::support::progress::{Progress, Watcher};
use crate::{BitAllocator, GraphOperator, PolynomialFilter, Quantizer, Real, Result, Scheme};

/// Combines an operator, a filter and interchangeable parts into a [`Plan`].
///
/// The defaults are the best scheme, safe ranges, the [`Dithered`] quantizer, the [`Greedy`]
/// allocator and seed 0. Settings are checked by [`plan`](Self::plan).
///
/// ```
/// use graphquant::{Bounds, Budget, Laplacian, Planner, Response};
/// use graphquant::graph::Points;
///
/// let laplacian: Laplacian = Laplacian::normalized(&Points::random(50, 1)?.within(0.2)?);
/// let filter = Response::low_pass(3.0);
/// let ours = Planner::new(&laplacian, &filter, Bounds::symmetric(1.0));
/// let papers = ours.clone().paper_method();
///
/// let mse = |planner: Planner| planner.plan(Budget::PerMessage(4.0)).map(|p| p.prediction().mse());
/// assert!(mse(ours)? < mse(papers)? / 100.0);
/// # Ok::<(), graphquant::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Planner<'a, T = f64> {
    pub(super) operator: &'a dyn GraphOperator<T>,
    pub(super) filter: &'a dyn PolynomialFilter<T>,
    pub(super) bounds: Bounds,
    pub(super) order: Option<usize>,
    pub(super) scheme: Option<Arc<dyn Scheme<T> + 'a>>,
    pub(super) quantizer: Arc<dyn Quantizer<T>>,
    pub(super) allocator: Arc<dyn BitAllocator<T> + 'a>,
    pub(super) ranges: Ranges,
    pub(super) cost: Cost,
    pub(super) bit_limits: RangeInclusive<u8>,
    pub(super) effort: Effort,
    pub(super) seed: u64,
    pub(super) watcher: Watcher<'a>,
}

impl<'a, T: Real> Planner<'a, T> {
    /// A planner for `filter(operator)` on readings within `bounds`.
    pub fn new(
        operator: &'a dyn GraphOperator<T>,
        filter: &'a dyn PolynomialFilter<T>,
        bounds: Bounds,
    ) -> Self {
        Self {
            operator,
            filter,
            bounds,
            order: filter.degree(),
            scheme: None,
            quantizer: Arc::new(Dithered),
            allocator: Arc::new(Greedy),
            ranges: Ranges::default(),
            cost: Cost::default(),
            bit_limits: 1..=T::MAX_BITS,
            effort: Effort::default(),
            seed: 0,
            watcher: Watcher::default(),
        }
    }

    /// Fixes the polynomial's degree, which is the number of rounds: at most 100.
    pub fn order(self, order: usize) -> Self {
        Self { order: Some(order), ..self }
    }

    /// Fixes the scheme.
    pub fn scheme(self, scheme: impl Scheme<T> + 'a) -> Self {
        Self { scheme: Some(Arc::new(scheme)), ..self }
    }

    /// Switches to the method of Nobre and Frossard, as published: the [`Bounded`] scheme, the
    /// paper's [`Ranges`], the [`Uniform`] quantizer and the [`PaperKkt`] allocator.
    ///
    /// Its rounding may overspend. For a comparison at equal bits, set another
    /// [`allocator`](Self::allocator) afterwards.
    #[doc(alias = "Nobre", alias = "Frossard")]
    pub fn paper_method(self) -> Self {
        self.scheme(Bounded).ranges(Ranges::Paper).quantizer(Uniform).allocator(PaperKkt)
    }

    /// Sets the quantizer, which the plan keeps.
    pub fn quantizer(self, quantizer: impl Quantizer<T> + 'static) -> Self {
        Self { quantizer: Arc::new(quantizer), ..self }
    }

    /// Sets the allocator.
    pub fn allocator(self, allocator: impl BitAllocator<T> + 'a) -> Self {
        Self { allocator: Arc::new(allocator), ..self }
    }

    /// Sets the rule for ranges.
    pub fn ranges(self, ranges: Ranges) -> Self {
        Self { ranges, ..self }
    }

    /// Sets what a bit costs.
    pub fn cost(self, cost: Cost) -> Self {
        Self { cost, ..self }
    }

    /// Sets the fewest and most bits of any message, within 1 and [`Real::MAX_BITS`].
    pub fn bit_limits(self, bit_limits: RangeInclusive<u8>) -> Self {
        Self { bit_limits, ..self }
    }

    /// Sets how long to search.
    pub fn effort(self, effort: Effort) -> Self {
        Self { effort, ..self }
    }

    /// Sets the seed of the dither. Planning itself does not depend on it.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Calls `callback` as planning goes on. Returning `Break` cancels it.
    pub fn on_progress(
        self,
        callback: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'a,
    ) -> Self {
        Self { watcher: Watcher::new(callback), ..self }
    }

    /// Makes the plan. It is the same whatever the number of threads.
    ///
    /// # Errors
    /// If the operator, filter, bounds or a setting is invalid; if the budget is too small or the
    /// target out of propagator, saying what would work; if a scheme or allocator breaks its contract;
    /// if ranges overflow `T`; or if the callback cancels.
    pub fn plan(&self, budget: Budget) -> Result<Plan<T>> {
        T::precompiled::<Planning<'_>>((self, &budget))
    }
}

precompile!(Planning<'a, T>: fn((&'a Planner<'a, T>, &'a Budget)) -> Result<Plan<T>> =
    |(planner, budget)| Request::new(planner)?.answer(budget));

impl<T: Real> fmt::Debug for Planner<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Planner")
            .field("order", &self.order)
            .field("scheme", &self.scheme.as_ref().map(|scheme| scheme.name()))
            .field("quantizer", &self.quantizer.name())
            .field("ranges", &self.ranges)
            .field("bit_limits", &self.bit_limits)
            .field("effort", &self.effort)
            .field("seed", &self.seed)
            .finish_non_exhaustive()
    }
}
