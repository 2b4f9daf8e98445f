//! The builder that users hold.

use std::fmt;
use std::ops::{ControlFlow, RangeInclusive};
use std::sync::Arc;

use ndarray::ArrayRef2;

use super::precision::Precision;
use super::signals::Signals;
use super::{Bounds, Budget, Cost, Plan, Ranges, advice, single, stream};
use crate::allocator::{Greedy, PaperKkt};
use crate::code::LosslessCode;
use crate::node::Link;
use crate::program::Shape;
use crate::quantizer::{Dithered, Uniform};
use crate::real::precompile;
use crate::scheme::{Bounded, Effort};
use crate::support::progress::{Progress, Watcher};
use crate::{
    BitAllocator, ErrorModel, GraphOperator, PolynomialFilter, Quantizer, Real, Result, Scheme,
};

pub(super) const DEFAULT_READINGS_PER_FRAME: usize = 32;

/// Combines an operator, a filter and interchangeable parts into a [`Plan`].
///
/// The defaults are the best scheme, safe ranges, the [`Dithered`] quantizer, the
/// [`Greedy`] allocator and seed 0. Settings are checked by [`plan`](Self::plan).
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
    pub(super) filters: Vec<Arc<dyn PolynomialFilter<T> + 'a>>,
    /// That of `T`, unless this planner stands in for one in another float.
    pub(super) precision: Precision,
    pub(super) shape: Shape,
    pub(super) bounds: Bounds,
    pub(super) signals: Signals<'a, T>,
    /// Checked signals that judge the quantizer in place of the samples, since it was trained on those.
    pub(super) held_out: Option<&'a ArrayRef2<T>>,
    pub(super) order: Option<usize>,
    pub(super) fits_polynomial: Option<bool>,
    pub(super) scheme: Option<Arc<dyn Scheme<T> + 'a>>,
    pub(super) quantizer: Arc<dyn Quantizer<T>>,
    pub(super) allocator: Arc<dyn BitAllocator<T> + 'a>,
    pub(super) error_model: Option<Arc<dyn ErrorModel<T> + 'a>>,
    pub(super) code: Option<Arc<dyn LosslessCode<T>>>,
    pub(super) link: Option<Link>,
    pub(super) readings_per_frame: usize,
    pub(super) ranges: Ranges,
    pub(super) may_widen_ranges: bool,
    pub(super) cost: Option<Cost>,
    pub(super) node_weights: Option<Vec<f64>>,
    pub(super) filter_weights: Option<Vec<f64>>,
    pub(super) bit_limits: RangeInclusive<u8>,
    pub(super) effort: Effort,
    pub(super) seed: u64,
    pub(super) watcher: Watcher<'a>,
    pub(super) stream: stream::Settings<'a, T>,
}

impl<'a, T: Real> Planner<'a, T> {
    /// A planner for `filter(operator)` on readings within `bounds`.
    ///
    /// It takes the filter by reference or by value. To keep the planner in a variable, pass a
    /// temporary by value: `Planner::new(&laplacian, Response::heat(5.0), bounds)`.
    pub fn new(
        operator: &'a dyn GraphOperator<T>,
        filter: impl PolynomialFilter<T> + 'a,
        bounds: Bounds,
    ) -> Self {
        Self::analysis(operator, [filter], bounds)
    }

    /// A planner for several `filters` of one signal, such as a [`Bank`](crate::filter::Bank), which
    /// share their messages.
    ///
    /// The plan's outputs stand one below the other, and its errors are means over all of them.
    pub fn analysis(
        operator: &'a dyn GraphOperator<T>,
        filters: impl IntoIterator<Item = impl PolynomialFilter<T> + 'a>,
        bounds: Bounds,
    ) -> Self {
        let filters: Vec<_> = filters
            .into_iter()
            .map(|filter| Arc::new(filter) as Arc<dyn PolynomialFilter<T>>)
            .collect();
        Self {
            operator,
            precision: Precision::of::<T>(),
            order: filters.iter().try_fold(0, |most, filter| Some(filter.degree()?.max(most))),
            shape: Shape::Analysis(filters.len()),
            filters,
            bounds,
            signals: Signals::Worst,
            held_out: None,
            fits_polynomial: None,
            scheme: None,
            quantizer: Arc::new(Dithered),
            allocator: Arc::new(Greedy),
            error_model: None,
            code: None,
            link: None,
            readings_per_frame: DEFAULT_READINGS_PER_FRAME,
            ranges: Ranges::default(),
            may_widen_ranges: true,
            cost: None,
            node_weights: None,
            filter_weights: None,
            bit_limits: 1..=T::MAX_BITS,
            effort: Effort::default(),
            seed: 0,
            watcher: Watcher::default(),
            stream: stream::Settings::default(),
        }
    }

    /// A planner for `Σ filters[i](operator)·f_i`, the adjoint of the [`analysis`](Self::analysis).
    /// Each node still sends one number per round.
    ///
    /// The inputs `f_i` stand one below the other, as an analysis gives them.
    pub fn synthesis(
        operator: &'a dyn GraphOperator<T>,
        filters: impl IntoIterator<Item = impl PolynomialFilter<T> + 'a>,
        bounds: Bounds,
    ) -> Self {
        let planner = Self::analysis(operator, filters, bounds);
        Self { shape: Shape::Synthesis(planner.filters.len()), ..planner }
    }

    /// Plans for signals like these, and not for the worst: a column per signal, at least two, in
    /// the order of their time.
    ///
    /// The polynomial is fitted to them and judged on them, a lossless code learns from them, and
    /// a quantizer whose variance is not exact is calibrated on them. No guarantee is lost: the
    /// ranges and error bounds still hold for every signal within the bounds.
    pub fn samples(self, samples: &'a ArrayRef2<T>) -> Self {
        Self { signals: Signals::Samples(samples), ..self }
    }

    /// Plans for readings that are independent and uniform within the bounds, and not for the
    /// worst signal. Use it when you have no [`samples`](Self::samples).
    pub fn typical_signals(self) -> Self {
        Self { signals: Signals::Typical, ..self }
    }

    /// Sets whether the planner may replace the filter's own polynomial by a least-squares fit, to
    /// the samples or else to the graph's spectrum. It keeps whichever gives less error in all.
    ///
    /// By default it may when it chooses the order, or has the default order and knows the signals.
    /// A polynomial that you fixed, by its order, its coefficients or a damping, then stays.
    pub fn fit_polynomial(self, allowed: bool) -> Self {
        Self { fits_polynomial: Some(allowed), ..self }
    }

    /// Sends the codes through a lossless `code`, which needs [`samples`](Self::samples).
    ///
    /// The planner then chooses each message's step, and widens its range to fit. The allocator
    /// may change the widths that this gives. Where limits or the quantizer keep steps from being
    /// best, widths are tried as usual too. The paper's ranges always take widths.
    ///
    /// The code learns from, and a budget holds for, at most 2,048 samples or 64 frames, whichever is
    /// more; fewer if they would make over 8 million messages. Where there are more, whole frames are
    /// taken from all over them, and the mean on all of the samples may differ by chance.
    pub fn code(self, code: impl LosslessCode<T> + 'static) -> Self {
        Self { code: Some(Arc::new(code)), ..self }
    }

    /// Plans for the fewest bytes on this link, where every round costs a packet. The plan uses
    /// compact frames, and the cost defaults to [`Cost::Broadcast`]. No message gets more bits than
    /// a frame has room for.
    pub fn link(self, link: Link) -> Self {
        Self { link: Some(link), ..self }
    }

    /// Sets how many consecutive readings share a frame, for a code or a link. The default is 32.
    pub fn readings_per_frame(self, readings_per_frame: usize) -> Self {
        Self { readings_per_frame, ..self }
    }

    /// Has `model` judge every trial plan, in place of the closed form: it chooses among orders and
    /// tables, and says when a target is met. The plan's prediction stays the planner's own.
    ///
    /// [`MonteCarlo`](crate::model::MonteCarlo) suits a quantizer whose variance is approximate.
    pub fn error_model(self, model: impl ErrorModel<T> + 'a) -> Self {
        Self { error_model: Some(Arc::new(model)), ..self }
    }

    /// Fixes the polynomial's degree, which is the number of rounds: at most 100.
    #[doc(alias = "K")]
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

    /// Sets how much each node's error counts: one weight per node, of which only the ratios matter.
    ///
    /// Every MSE is then a weighted mean: the target, the prediction and what `verify` measures. Messages
    /// that cannot reach a node of some weight get the fewest bits, or above order 20 few, so the other nodes' outputs may be
    /// useless. Their [error bounds](Plan::error_bounds) still hold.
    pub fn node_weights(self, weights: impl Into<Vec<f64>>) -> Self {
        Self { node_weights: Some(weights.into()), ..self }
    }

    /// The same for each filter of an [`analysis`](Self::analysis). An output counts by its node's weight
    /// times its filter's.
    pub fn filter_weights(self, weights: impl Into<Vec<f64>>) -> Self {
        Self { filter_weights: Some(weights.into()), ..self }
    }

    /// Sets what a bit costs.
    pub fn cost(self, cost: Cost) -> Self {
        Self { cost: Some(cost), ..self }
    }

    /// Sets the fewest and most bits of any message, within 1 and [`Real::MAX_BITS`]. The
    /// quantizer's own [widths](Quantizer::widths) apply too.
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
    /// If the operator, filter, bounds or a setting is invalid; if the budget is too small, the
    /// target out of reach or a frame too large for the link, saying what would work; if a part
    /// breaks its contract; if ranges overflow `T`; or if the callback cancels.
    pub fn plan(&self, budget: Budget) -> Result<Plan<T>> {
        T::precompiled::<Planning<'_>>((self, &budget))
    }
}

precompile!(Planning<'a, T>: fn((&'a Planner<'a, T>, &'a Budget)) -> Result<Plan<T>> =
    f32: |(planner, budget)| single::plan(planner, budget),
    f64: |(planner, budget)| advice::plan(planner, budget).map(Plan::tuned));

impl<T: Real> fmt::Debug for Planner<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Planner")
            .field("order", &self.order)
            .field("scheme", &self.scheme.as_ref().map(|scheme| scheme.name()))
            .field("quantizer", &self.quantizer.name())
            .field("code", &self.code.as_ref().map(|code| code.name()))
            .field("link", &self.link)
            .field("ranges", &self.ranges)
            .field("bit_limits", &self.bit_limits)
            .field("effort", &self.effort)
            .field("seed", &self.seed)
            .finish_non_exhaustive()
    }
}
