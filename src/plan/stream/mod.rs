//! Planning a stream, as a layer above the planner of ordinary plans.
//!
//! That planner makes each trial's messages. This one chooses their widths, and fits each node's
//! weights. `docs/architecture.md` says how the files fit together.

mod bracket;
mod finishing;
mod fit;
mod guarantees;
mod least_squares;
mod pooled;
mod prior;
mod request;
mod search;
mod surroundings;
mod widths;
mod workshop;

use ndarray::ArrayRef2;

pub(super) use self::search::answer;
use super::{Bounds, Budget, Planner, single};
use crate::error::check_compatible;
use crate::filter::Polynomial;
use crate::node::stream::window::MOST_ROUNDS;
use crate::real::precompile;
use crate::{GraphOperator, Real, Result, Stream};

/// Without a filter, messages are shaped for a low-pass whose Chebyshev coefficients fall by this
/// factor. Those of `3 / (3 + 5λ)` do.
const STAND_IN_DECAY: f64 = -0.35;

/// The settings that only a stream has.
#[derive(Clone, Copy, Default)]
pub(super) struct Settings<'a, T> {
    delay: usize,
    loss: f64,
    pub(super) wanted: Option<&'a ArrayRef2<T>>,
}

impl<T> Settings<'_, T> {
    pub(super) fn with_wanted<'w>(&self, wanted: Option<&'w ArrayRef2<f64>>) -> Settings<'w, f64> {
        Settings { delay: self.delay, loss: self.loss, wanted }
    }

    pub(super) fn check_unused(&self) -> Result<()> {
        let is_unused = self.delay == 0 && self.loss == 0.0 && self.wanted.is_none();
        check_compatible(is_unused, "only a stream has a delay, a loss or wanted outputs")
    }
}

impl<'a, T: Real> Planner<'a, T> {
    /// A planner for a [`stream`](Self::stream) that learns to give `wanted` for `samples`, such as
    /// clean readings for noisy ones.
    ///
    /// Both have a row per node and a column per reading, in the order of time. Several wanted outputs
    /// stand one below the other.
    pub fn learning(
        operator: &'a dyn GraphOperator<T>,
        samples: &'a ArrayRef2<T>,
        wanted: &'a ArrayRef2<T>,
        bounds: Bounds,
    ) -> Self {
        let series: Vec<f64> = (0..=MOST_ROUNDS as i32).map(|k| STAND_IN_DECAY.powi(k)).collect();
        let planner =
            Self::analysis(operator, Polynomial::new(series, operator.interval()), bounds);
        let stream = Settings { wanted: Some(wanted), ..Settings::default() };
        Self { order: None, stream, ..planner.samples(samples) }
    }

    /// Lets a [`stream`](Self::stream)'s output wait for up to so many periods: by default none.
    ///
    /// Each period of delay brings the reading itself from one hop further away.
    pub fn delay(self, periods: usize) -> Self {
        Self { stream: Settings { delay: periods, ..self.stream }, ..self }
    }

    /// Fits a [`stream`](Self::stream) for links that lose this share of their packets, each by
    /// itself: by default none. Its typical error and its target then include the losses.
    pub fn loss(self, share: f64) -> Self {
        Self { stream: Settings { loss: share, ..self.stream }, ..self }
    }

    /// Makes a [`Stream`], which needs at least 16 consecutive [`samples`](Self::samples), and does
    /// well with a few hundred.
    ///
    /// A target is for the typical error. With a [`link`](Self::link), a total budget is the bits on
    /// the air for one reading at every node. Unless the [`order`](Self::order) is set, the planner
    /// chooses up to 8 rounds; for bits per message it takes three more than the delay.
    ///
    /// # Errors
    /// As [`plan`](Self::plan). A target that needs more delay is refused with the delay that reaches
    /// it. A lossless code, a synthesis, an error model, the paper's ranges and several readings per
    /// frame are refused by name, and so is a node with more than about 1,000 neighbours.
    pub fn stream(&self, budget: Budget) -> Result<Stream<T>> {
        T::precompiled::<Planning<'_>>((self, &budget))
    }
}

precompile!(Planning<'a, T>: fn((&'a Planner<'a, T>, &'a Budget)) -> Result<Stream<T>> =
    f32: |(planner, budget)| single::stream(planner, budget),
    f64: |(planner, budget)| answer(planner, budget));
