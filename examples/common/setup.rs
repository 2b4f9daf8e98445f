//! What is computed, and measuring a method on it.

use anyhow::Result;
use graphquant::model::MonteCarlo;
use graphquant::{Budget, Graph, Laplacian, Plan, Planner, Response};

use super::case::Case;
use super::map_all;
use super::method::Method;
use super::statistics::mean;

/// A case with fewer signals than this runs them again, with fresh dither.
const LEAST_TRIALS: usize = 16;
/// The paper's method is tried at every order up to this one. Its best lies well below.
const HIGHEST_ORDER: usize = 20;

#[derive(Debug, Clone, Copy)]
pub struct Setup {
    pub laplacian: fn(&Graph) -> Laplacian,
    pub filter: fn(&Laplacian) -> graphquant::Result<Response>,
    pub order: usize,
}

/// How the bits are counted, which decides what the error is measured against.
#[derive(Debug, Clone, Copy)]
pub enum Rate {
    /// The mean width of a message at the setup's order; against the unquantized polynomial.
    PerMessage(f64),
    /// What a link carries each way in all rounds, at any order; against the ideal filter.
    PerLink(f64),
}

impl Setup {
    /// The paper's main experiment.
    pub const LOW_PASS: Self = Self {
        laplacian: Laplacian::normalized,
        filter: |_| Ok(Response::low_pass(3.0)),
        order: 9,
    };
    pub const TIKHONOV_3: Self =
        Self { filter: |_| Ok(Response::tikhonov(10.0, 3.0)), ..Self::LOW_PASS };
    pub const HEAT: Self = Self { filter: |_| Ok(Response::heat(10.0)), ..Self::LOW_PASS };
    pub const LONG_LOW_PASS: Self = Self { order: 17, ..Self::LOW_PASS };

    /// Hands `work` a planner for the case, with the order left open.
    pub fn with_planner<R>(
        &self,
        case: &Case,
        work: impl FnOnce(Planner<'_>) -> graphquant::Result<R>,
    ) -> Result<R> {
        let laplacian = (self.laplacian)(&case.graph);
        let filter = (self.filter)(&laplacian)?;
        Ok(work(Planner::new(&laplacian, &filter, case.bounds.clone()).seed(case.seed))?)
    }

    pub fn plan(&self, case: &Case, method: Method, bits: f64) -> Result<Plan> {
        self.with_planner(case, |planner| {
            method.configure(planner).order(self.order).plan(Budget::PerMessage(bits))
        })
    }

    /// The measured MSE, as a mean over the cases.
    pub fn mse(&self, cases: &[Case], method: Method, rate: Rate) -> Result<f64> {
        let each = map_all(cases, |case| match rate {
            Rate::PerMessage(bits) => {
                Ok(trials(case).measure(&self.plan(case, method, bits)?)?.estimate.mse)
            }
            Rate::PerLink(bits) => self.ideal_mse(case, method, bits),
        });
        Ok(mean(each?))
    }

    /// Our planner has to choose its order beforehand; the paper's methods get the best in hindsight.
    fn ideal_mse(&self, case: &Case, method: Method, bits_per_link: f64) -> Result<f64> {
        let budget = Budget::Total((bits_per_link * 2.0 * case.graph.edge_count() as f64) as u64);
        self.with_planner(case, |planner| {
            let planner = method.configure(planner);
            let measure = |planner: Planner<'_>| {
                let plan = planner.plan(budget.clone())?;
                Ok(trials(case).against_ideal().measure(&plan)?.estimate.mse)
            };
            if matches!(method, Method::Ours(_) | Method::Shaped | Method::Undithered) {
                return measure(planner);
            }
            (0..=HIGHEST_ORDER.min(bits_per_link as usize))
                .try_fold(f64::INFINITY, |best, order| {
                    Ok(best.min(measure(planner.clone().order(order))?))
                })
        })
    }
}

pub fn trials(case: &Case) -> MonteCarlo<'_> {
    MonteCarlo::on(&case.signals).trials(case.signals.ncols().max(LEAST_TRIALS))
}
