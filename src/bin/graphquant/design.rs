//! From flags to a plan.

use graphquant::allocator::{Greedy, Kkt, PaperKkt, UniformBits};
use graphquant::code::Predictive;
use graphquant::filter::Polynomial;
use graphquant::ndarray::Array2;
use graphquant::operator::{Interval, estimate_interval};
use graphquant::plan::{Cost, Ranges};
use graphquant::quantizer::{Stochastic, Uniform};
use graphquant::scheme::{Bounded, Shaped, Unbounded};
use graphquant::{Bounds, Budget, Graph, GraphOperator, Laplacian, Planner, PolynomialFilter};

use crate::args::{self, Allocator, Coding, DesignArgs, Quantizer, Scheme};
use crate::failure::{Failure, Result};
use crate::filters::{Filter, Spec};
use crate::float::Float;
use crate::format::counted;
use crate::input;
use crate::output::warn;
use crate::planned::Planned;
use crate::progress::Bar;
use crate::run::extent;
use crate::stack::{Stack, split};

const DEFAULT_BITS: f64 = 4.0;
/// A stream's bytes are nearly all headers, so fewer bits would save little.
const DEFAULT_STREAM_BITS: f64 = 8.0;
const DEFAULT_ORDER: usize = 9;
/// As in a named bank. The time to plan grows with the square of the number.
const MOST_FILTERS: usize = 256;
pub const DEFAULT_FRAME: usize = 32;

impl DesignArgs {
    /// Refuses flags that do not work together, before any file is read.
    pub fn check(&self) -> Result<()> {
        let conflicts = [
            (self.filters().count() > MOST_FILTERS, "a bank has at most 256 filters"),
            (
                self.scheme == Scheme::Shaped && self.ranges == args::Ranges::Paper,
                "--ranges paper needs --scheme bounded or unbounded, not shaped",
            ),
            (
                self.coding == Coding::Entropy && self.train.is_empty(),
                "--coding entropy needs sample readings from --train",
            ),
            (
                self.link.is_some() && self.cost == Some(args::Cost::Neighbours),
                "--link plans for a broadcast, so it does not go with --cost neighbours",
            ),
            (
                self.synthesize && self.filters().count() < 2,
                "--synthesize needs --bank, or --filter more than once",
            ),
            (self.loss.is_some() && !self.stream, "--loss needs --stream"),
            (
                self.stream && self.train.is_empty(),
                "--stream needs consecutive sample readings from --train",
            ),
        ];
        if self.stream {
            self.check_for_stream()?;
        }
        if let Some((_, message)) = conflicts.into_iter().find(|conflict| conflict.0) {
            return Err(Failure::Usage(message.into()));
        }
        if !self.train.is_empty() {
            check_repeats("--train", self.train.len(), self.input_count())?;
        }
        if self.bounds.len() > 1 {
            check_repeats("--bounds", self.bounds.len(), self.input_count())?;
        }
        Ok(())
    }

    fn laplacian<T: Float>(&self, graph: &Graph) -> Laplacian<T> {
        match self.laplacian {
            args::Laplacian::RandomWalk => Laplacian::random_walk(graph),
            args::Laplacian::Normalized => Laplacian::normalized(graph),
            args::Laplacian::Combinatorial => Laplacian::combinatorial(graph),
        }
    }

    /// Refuses what a stream does not take.
    pub fn check_for_stream(&self) -> Result<()> {
        let refused = [
            (self.coding == Coding::Entropy, "--coding entropy"),
            (self.synthesize, "--synthesize"),
            (self.frame.is_some(), "--frame"),
            (self.fit_polynomial, "--fit-polynomial"),
            (self.ranges == args::Ranges::Paper, "--ranges paper"),
            (self.quantizer == Quantizer::LloydMax, "--quantizer lloyd-max"),
        ];
        match refused.into_iter().find(|own| own.0) {
            Some((_, flag)) => Err(Failure::Usage(format!("a stream does not go with {flag}"))),
            None => Ok(()),
        }
    }

    pub fn input_count(&self) -> usize {
        if self.synthesize { self.filters().count() } else { 1 }
    }

    pub fn output_count(&self) -> usize {
        if self.synthesize { 1 } else { self.filters().count() }
    }

    /// What `--bounds` says of an input.
    pub fn given_bounds(&self, input: usize) -> Option<Bounds> {
        self.given_ends(input).map(|[low, high]| Bounds::interval(low, high))
    }

    fn given_ends(&self, input: usize) -> Option<[f64; 2]> {
        self.bounds.get(input).or(self.bounds.first()).copied()
    }

    /// Each input's bounds: those given, or else those of the readings and samples of the graph's `nodes`.
    pub fn bounds_for(
        &self,
        nodes: usize,
        signals: Option<&Stack>,
        training: Option<&Stack>,
    ) -> Vec<[f64; 2]> {
        let stacks = [signals, training.filter(|_| self.plans_for_samples())];
        let of_input = |input: usize| {
            let tables = stacks.iter().flatten().map(|stack| &stack.tables()[input]);
            let readings = tables.flat_map(|table| split(table, nodes).0);
            self.given_ends(input).unwrap_or_else(|| extent(readings.copied()))
        };
        (0..self.input_count()).map(of_input).collect()
    }

    /// With `lloyd-max` samples train only the quantizer, unless a lossless code needs them too.
    fn plans_for_samples(&self) -> bool {
        self.quantizer != Quantizer::LloydMax || self.coding == Coding::Entropy
    }

    /// A coded frame is charged by whole bytes, so the default pays for one.
    fn default_bits(&self) -> f64 {
        match self.coding {
            Coding::Entropy => DEFAULT_BITS.max(8.0 / self.frame.unwrap_or(DEFAULT_FRAME) as f64),
            Coding::Fixed if self.stream => DEFAULT_STREAM_BITS,
            Coding::Fixed => DEFAULT_BITS,
        }
    }

    fn specs(&self) -> &[Spec] {
        self.bank.as_ref().map_or(&self.filter, std::slice::from_ref)
    }

    fn filters(&self) -> impl Iterator<Item = &Filter> {
        self.specs().iter().flat_map(|spec| &spec.filters)
    }
}

/// Refuses a flag that is not given once for each input.
pub fn check_repeats(flag: &str, given: usize, inputs: usize) -> Result<()> {
    let times = counted(given, "time");
    Err(Failure::Usage(match inputs {
        _ if given == inputs => return Ok(()),
        1 => format!("{flag} is given {times}, but only a synthesis takes it more than once"),
        _ => format!("a synthesis of {inputs} filters takes {flag} once for each, not {times}"),
    }))
}

/// The filters that the flags ask for, on one graph.
pub struct Design<'a, T = f64> {
    args: &'a DesignArgs,
    pub laplacian: Laplacian<T>,
    /// One pair for each input.
    pub bounds: Vec<[f64; 2]>,
}

impl<'a, T: Float> Design<'a, T> {
    pub fn new(args: &'a DesignArgs, graph: &Graph, bounds: Vec<[f64; 2]>) -> Result<Self> {
        let laplacian = match args.lmax {
            Some(lmax) => lmax.apply(args.laplacian(graph))?,
            None => args.laplacian(graph),
        };
        Ok(Self { args, laplacian, bounds })
    }

    /// The same filter on a part of the graph, with the same spectral interval if that is wide enough.
    pub fn on_part(&self, part: &Graph) -> Design<'a> {
        let own = self.args.laplacian(part);
        let whole = self.laplacian.interval();
        // Under `--lmax`, a part's normalized spectrum may reach further than the whole graph's.
        let is_wider = |interval: &Interval| interval.high() > whole.high();
        let wider = self.args.lmax.and_then(|_| estimate_interval(&own).ok()).filter(is_wider);
        let laplacian = own.with_interval(wider.unwrap_or(whole));
        Design { args: self.args, laplacian, bounds: self.bounds.clone() }
    }

    pub fn title(&self) -> String {
        let laplacian = match self.args.laplacian {
            args::Laplacian::RandomWalk => "random-walk",
            args::Laplacian::Normalized => "normalized",
            args::Laplacian::Combinatorial => "combinatorial",
        };
        if let Some(wanted) = &self.args.wanted {
            return format!(
                "a stream that learns {} on the {laplacian} Laplacian",
                input::name(wanted)
            );
        }
        let names: Vec<&str> = self.args.specs().iter().map(|spec| &*spec.text).collect();
        let kind = match (self.args.synthesize, self.args.stream) {
            (true, _) => "synthesis of ",
            (_, true) => "a stream of ",
            _ => "",
        };
        format!("{kind}{} on the {laplacian} Laplacian", names.join(" and "))
    }

    /// The polynomials for unquantized filtering, and the ideal filters.
    pub fn fit(&self) -> Result<(Vec<Polynomial>, Vec<Polynomial>)> {
        let degree = self.filters().try_fold(0, |most, own| Some(own.degree()?.max(most)));
        let (order, operator) =
            (self.args.order.or(degree).unwrap_or(DEFAULT_ORDER), &self.laplacian);
        let fit = |own: &dyn PolynomialFilter<T>| {
            Ok((own.polynomial(operator, order)?, own.ideal(operator)?))
        };
        self.filters().map(fit).collect()
    }

    /// A planner with the filters, bounds and cost, and otherwise the library's defaults.
    pub fn plain_planner(&self) -> Planner<'_, T> {
        let planner = match self.args.synthesize {
            true => Planner::synthesis(&self.laplacian, self.filters(), self.node_bounds()),
            false => Planner::analysis(&self.laplacian, self.filters(), self.node_bounds()),
        };
        planner.cost(self.cost())
    }

    fn filters(&self) -> impl Iterator<Item = &dyn PolynomialFilter<T>> {
        self.args.filters().map(Filter::in_float)
    }

    fn node_bounds(&self) -> Bounds {
        match &self.bounds[..] {
            &[[low, high]] => Bounds::interval(low, high),
            each => {
                let of_nodes = |&own: &[f64; 2]| std::iter::repeat_n(own.into(), self.node_count());
                Bounds::per_node(each.iter().flat_map(of_nodes).collect::<Vec<_>>())
            }
        }
    }

    fn cost(&self) -> Cost {
        let is_broadcast =
            self.args.link.is_some() || self.args.cost == Some(args::Cost::Broadcast);
        if is_broadcast { Cost::Broadcast } else { Cost::Neighbours }
    }

    /// `training` and `wanted` are what `--train` and `--wanted` name.
    pub fn plan(&self, training: Option<&Stack>, wanted: Option<&Stack>) -> Result<Planned<T>> {
        let samples = training.map(|training| T::narrow(self.samples(training).into()));
        let wanted = wanted.map(|wanted| T::narrow(wanted.linked(self.node_count())));
        let bar = Bar::open_ended("planning");
        let planner = match samples.as_ref().zip(wanted.as_ref()) {
            Some((samples, wanted)) => {
                Planner::learning(&self.laplacian, samples, wanted, self.node_bounds())
                    .cost(self.cost())
            }
            None => self.plain_planner(),
        };
        let mut planner = self.configure(planner).seed(self.args.seed).on_progress(bar.callback());
        if let Some(samples) = samples.as_ref().filter(|_| self.args.plans_for_samples()) {
            planner = planner.samples(samples);
        }
        let budget = match (self.args.budget, self.args.target_mse) {
            (Some(total), _) => Budget::Total(total),
            (_, Some(target)) => Budget::TargetMse(target),
            _ => Budget::PerMessage(self.args.bits.unwrap_or(self.args.default_bits())),
        };
        if self.args.stream {
            let planner = planner.delay(self.args.delay.unwrap_or(0));
            return Ok(Planned::Stream(
                planner.loss(self.args.loss.unwrap_or(0.0)).stream(budget)?.into(),
            ));
        }
        let plan = match samples.as_ref().filter(|_| self.args.quantizer == Quantizer::LloydMax) {
            Some(samples) => planner.plan_trained(budget, samples)?,
            None => planner.plan(budget)?,
        };
        Ok(Planned::Plan(plan.into()))
    }

    fn configure<'p>(&self, planner: Planner<'p, T>) -> Planner<'p, T> {
        let mut planner = planner.readings_per_frame(self.args.frame.unwrap_or(DEFAULT_FRAME));
        if self.args.typical {
            planner = planner.typical_signals();
        }
        if self.args.coding == Coding::Entropy {
            planner = planner.code(Predictive);
        }
        if let Some(link) = self.args.link {
            planner = planner.link(link);
        }
        if let Some(order) = self.args.order {
            planner = planner.order(order);
        }
        if self.args.fit_polynomial {
            planner = planner.fit_polynomial(true);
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

    fn node_count(&self) -> usize {
        self.laplacian.matrix().rows()
    }

    fn samples(&self, training: &Stack) -> Array2<f64> {
        let (nodes, files) = (self.node_count(), training.tables().iter().zip(&self.args.train));
        for ((table, path), &[low, high]) in files.zip(&self.bounds) {
            if split(table, nodes).0.iter().any(|sample| !(low..=high).contains(sample)) {
                let path = input::name(path);
                warn(format_args!(
                    "{path}: readings outside the bounds {low:?}:{high:?} are clamped"
                ));
            }
        }
        self.clamped(training.linked(nodes).into_owned())
    }

    /// Moves the inputs' readings, which stand one below the other, within their bounds.
    pub fn clamped(&self, mut readings: Array2<f64>) -> Array2<f64> {
        for (row, mut readings) in readings.outer_iter_mut().enumerate() {
            let [low, high] = self.bounds[row / self.node_count()];
            readings.mapv_inplace(|reading| reading.clamp(low, high));
        }
        readings
    }
}
