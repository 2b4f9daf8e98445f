//! From flags to a plan.

use graphquant::allocator::{Greedy, Kkt, PaperKkt, UniformBits};
use graphquant::filter::Polynomial;
use graphquant::io::Signals;
use graphquant::ndarray::Array2;
use graphquant::plan::{Cost, Ranges};
use graphquant::quantizer::{Stochastic, Uniform};
use graphquant::scheme::{Bounded, Shaped, Unbounded};
use graphquant::{
    Bounds, Budget, Graph, GraphOperator, Laplacian, Plan, Planner, PolynomialFilter,
};

use crate::args::{self, Allocator, DesignArgs, Quantizer, Scheme};
use crate::failure::{Failure, Result};
use crate::input;
use crate::output::warn;
use crate::progress::Bar;
use crate::run::split;

const DEFAULT_BITS: f64 = 4.0;
const DEFAULT_ORDER: usize = 9;

impl DesignArgs {
    /// Refuses flags that do not work together, before any file is read.
    pub fn check(&self) -> Result<()> {
        if self.scheme == Scheme::Shaped && self.ranges == args::Ranges::Paper {
            let message = "--ranges paper needs --scheme bounded or unbounded, not shaped";
            return Err(Failure::Usage(message.into()));
        }
        if self.train.is_some() && self.quantizer != Quantizer::LloydMax {
            return Err(Failure::Usage("--train needs --quantizer lloyd-max".into()));
        }
        Ok(())
    }
}

/// The filter that the flags ask for, on one graph.
pub struct Design<'a> {
    args: &'a DesignArgs,
    pub laplacian: Laplacian,
    filter: Box<dyn PolynomialFilter>,
    pub bounds: [f64; 2],
}

impl<'a> Design<'a> {
    pub fn new(args: &'a DesignArgs, graph: &Graph, bounds: [f64; 2]) -> Self {
        let laplacian = match args.laplacian {
            args::Laplacian::RandomWalk => Laplacian::random_walk(graph),
            args::Laplacian::Normalized => Laplacian::normalized(graph),
            args::Laplacian::Combinatorial => Laplacian::combinatorial(graph),
        };
        Self { args, laplacian, filter: args.filter.build(), bounds }
    }

    /// The same filter, with the same spectral interval, on a part of the graph.
    pub fn on_part(&self, part: &Graph) -> Self {
        let design = Self::new(self.args, part, self.bounds);
        let interval = self.laplacian.interval();
        Self { laplacian: design.laplacian.with_interval(interval), ..design }
    }

    pub fn title(&self) -> String {
        let laplacian = match self.args.laplacian {
            args::Laplacian::RandomWalk => "random-walk",
            args::Laplacian::Normalized => "normalized",
            args::Laplacian::Combinatorial => "combinatorial",
        };
        format!("{} on the {laplacian} Laplacian", self.args.filter)
    }

    /// The polynomial for unquantized filtering, and the ideal filter.
    pub fn fit(&self) -> Result<(Polynomial, Polynomial)> {
        let order = self.args.order.or(self.filter.degree()).unwrap_or(DEFAULT_ORDER);
        Ok((self.filter.polynomial(&self.laplacian, order)?, self.filter.ideal(&self.laplacian)?))
    }

    /// A planner with the filter, bounds and cost, and otherwise the library's defaults.
    pub fn plain_planner(&self) -> Planner<'_> {
        let bounds = Bounds::interval(self.bounds[0], self.bounds[1]);
        Planner::new(&self.laplacian, &*self.filter, bounds).cost(match self.args.cost {
            args::Cost::Neighbours => Cost::Neighbours,
            args::Cost::Broadcast => Cost::Broadcast,
        })
    }

    /// `training` is the file that `--train` names.
    pub fn plan(&self, training: Option<&Signals>) -> Result<Plan> {
        let samples = training.map(|training| self.samples(training));
        let bar = Bar::new("planning");
        let planner = self.planner().seed(self.args.seed).on_progress(bar.callback());
        let budget = match (self.args.budget, self.args.target_mse) {
            (Some(total), _) => Budget::Total(total),
            (_, Some(target)) => Budget::TargetMse(target),
            _ => Budget::PerMessage(self.args.bits.unwrap_or(DEFAULT_BITS)),
        };
        Ok(match samples {
            Some(samples) => planner.plan_trained(budget, &samples)?,
            None => planner.plan(budget)?,
        })
    }

    fn planner(&self) -> Planner<'_> {
        let mut planner = self.plain_planner();
        if let Some(order) = self.args.order {
            planner = planner.order(order);
        }
        planner = match self.args.scheme {
            Scheme::Auto => planner,
            Scheme::Shaped => planner.scheme(Shaped),
            Scheme::Bounded => planner.scheme(Bounded),
            Scheme::Unbounded => planner.scheme(Unbounded),
        };
        planner = match self.args.allocator {
            Allocator::Greedy => planner.allocator(Greedy),
            Allocator::Kkt => planner.allocator(Kkt),
            Allocator::KktPaper => planner.allocator(PaperKkt),
            Allocator::Uniform => planner.allocator(UniformBits),
        };
        planner = match self.args.quantizer {
            Quantizer::Dithered | Quantizer::LloydMax => planner,
            Quantizer::Uniform => planner.quantizer(Uniform),
            Quantizer::Stochastic => planner.quantizer(Stochastic),
        };
        planner.ranges(match self.args.ranges {
            args::Ranges::Safe => Ranges::Safe,
            args::Ranges::Paper => Ranges::Paper,
        })
    }

    fn samples(&self, training: &Signals) -> Array2<f64> {
        let samples = split(training, self.laplacian.matrix().rows()).0;
        let [low, high] = self.bounds;
        if samples.iter().any(|sample| !(low..=high).contains(sample)) {
            let path = self.args.train.as_deref().map(input::name).unwrap_or_default();
            warn(format_args!("{path}: readings outside the bounds {low:?}:{high:?} are clamped"));
        }
        samples.mapv(|sample| sample.clamp(low, high))
    }
}
