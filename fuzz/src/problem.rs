//! Small planning problems, drawn from the fuzzer's bytes.

use arbitrary::Arbitrary;
use graphquant::allocator::{Greedy, Kkt, PaperKkt, UniformBits};
use graphquant::code::Predictive;
use graphquant::filter::Powers;
use graphquant::ndarray::Array2;
use graphquant::node::Link;
use graphquant::operator::Matrix;
use graphquant::plan::{Cost, Ranges};
use graphquant::quantizer::{Stochastic, Uniform};
use graphquant::scheme::{Bounded, Shaped, Unbounded};
use graphquant::{
    Bounds, Budget, Graph, GraphOperator, Laplacian, Plan, Planner, PolynomialFilter, Real,
    Response, Result, Stream,
};

/// Few enough to run every corner of the bounds.
const MOST_NODES: usize = 7;
const MOST_ORDER: u8 = 14;
const MOST_STREAM_ORDER: u8 = 4;
/// A stream needs this many samples.
const FEWEST_SIGNALS: usize = 16;
const FREE_ORDER: u8 = 0x9D;

#[derive(Debug, Arbitrary)]
pub struct Problem {
    pub is_f32: bool,
    nodes: u8,
    operator: Operator,
    filter: Filter,
    order: u8,
    scheme: Option<Scheme>,
    quantizer: Quantizer,
    pub allocator: Allocator,
    pub paper_ranges: bool,
    spending: Spending,
    costs: Costs,
    bit_limits: Option<[u8; 2]>,
    shape: Shape,
    signals: Signals,
    /// Readings per frame, and the payload of a link if there is one.
    frame: u8,
    link: Option<u8>,
    /// A stream's delay and loss, if it is one.
    pub stream: Option<(u8, u8)>,
    seed: u8,
    bounds: Intervals,
    edges: Vec<(u8, u8, Number)>,
}

/// Mostly of a usual size, and sometimes near the ends of a float's range.
#[derive(Debug, Clone, Copy, Arbitrary)]
struct Number(i8, u8);

#[derive(Debug, Arbitrary)]
enum Operator {
    Normalized,
    RandomWalk,
    Combinatorial,
    /// The edges as the entries of a symmetric matrix, with their signs.
    Matrix,
}

#[derive(Debug, Arbitrary)]
enum Filter {
    LowPass(Number),
    Tikhonov(Number, u8),
    Heat(Number),
    DampedBandPass(Number, Number),
    Powers([Number; 6], u8),
}

/// A bank has the filter and a heat kernel.
#[derive(Debug, PartialEq, Arbitrary)]
enum Shape {
    Single,
    Analysis,
    Synthesis,
}

#[derive(Debug, Arbitrary)]
enum Signals {
    Worst,
    Typical,
    Samples,
    CodedSamples,
}

#[derive(Debug, Arbitrary)]
enum Scheme {
    Unbounded,
    Bounded,
    Shaped,
}

#[derive(Debug, Arbitrary)]
enum Quantizer {
    Dithered,
    Uniform,
    Stochastic,
    LloydMax,
}

#[derive(Debug, PartialEq, Arbitrary)]
pub enum Allocator {
    Greedy,
    Kkt,
    PaperKkt,
    Uniform,
}

#[derive(Debug, Arbitrary)]
enum Spending {
    EighthsOfBits(u8),
    Total(u16),
    HugeTotal(u64),
    TargetMse(Number),
    Fixed([u8; 11]),
}

#[derive(Debug, Arbitrary)]
enum Costs {
    Neighbours,
    Broadcast,
    PerNode([u8; MOST_NODES]),
}

/// Each is a lower end and a width.
#[derive(Debug, Arbitrary)]
enum Intervals {
    Symmetric(Number),
    Shared(Number, Number),
    PerNode([(Number, Number); MOST_NODES]),
}

impl Number {
    fn value(self) -> f64 {
        const RARE: [i32; 14] = [-320, -300, -160, -44, -38, -20, -9, 6, 9, 18, 30, 37, 150, 300];
        let rare = RARE.get(usize::from(u8::MAX - self.1)).copied();
        let exponent = rare.unwrap_or([0, 1, -1, 2, -2][usize::from(self.1 % 5)]);
        // In two steps, since 10^-320 is no normal number.
        let scale = [exponent / 2, exponent - exponent / 2].map(|half| 10f64.powi(half));
        f64::from(self.0) / 16.0 * scale[0] * scale[1]
    }

    fn size(self) -> f64 {
        self.value().abs()
    }
}

impl Problem {
    pub fn node_count(&self) -> usize {
        usize::from(self.nodes) % (MOST_NODES + 1)
    }

    /// Seldom left to the planner, whose search takes as long as hundreds of plans.
    fn order(&self) -> Option<usize> {
        let most = if self.stream.is_some() { MOST_STREAM_ORDER } else { MOST_ORDER };
        (self.order != FREE_ORDER).then(|| usize::from(self.order % (most + 1)))
    }

    pub fn readings_per_frame(&self) -> usize {
        if self.stream.is_some() { 1 } else { 1 + usize::from(self.frame % 40) }
    }

    pub fn bit_limits<T: Real>(&self) -> [u8; 2] {
        let Some(limits) = self.bit_limits else { return [1, T::MAX_BITS] };
        let [one, other] = limits.map(|bits| 1 + bits % T::MAX_BITS);
        [one.min(other), one.max(other)]
    }

    pub fn budget<T: Real>(&self) -> Budget {
        match self.spending {
            Spending::EighthsOfBits(eighths) => Budget::PerMessage(f64::from(eighths) / 8.0),
            Spending::Total(total) => Budget::Total(u64::from(total % 2048)),
            Spending::HugeTotal(total) => Budget::Total(total),
            Spending::TargetMse(target) => Budget::TargetMse(target.size() / 100.0),
            Spending::Fixed(bits) => {
                let ([least, most], mut bits) = (self.bit_limits::<T>(), bits.iter().cycle());
                let shape = (self.order().unwrap_or(5), self.node_count());
                let draw = || least + bits.next().unwrap() % (most - least + 1);
                Budget::Fixed(Array2::from_shape_simple_fn(shape, draw))
            }
        }
    }

    fn intervals(&self) -> Vec<(f64, f64)> {
        let interval = |low: Number, width: Number| (low.value(), low.value() + width.size());
        let of_node = |node: usize| match self.bounds {
            Intervals::Symmetric(radius) => (-radius.size(), radius.size()),
            Intervals::Shared(low, width) => interval(low, width),
            Intervals::PerNode(each) => interval(each[node].0, each[node].1),
        };
        (0..self.node_count()).map(of_node).collect()
    }

    /// Every corner of the bounds, where messages are largest, and a point between for each.
    pub fn signals<T: Real>(&self) -> Array2<T> {
        let (intervals, corners) = (self.intervals(), 1 << self.node_count());
        let inputs = if self.shape == Shape::Synthesis && self.stream.is_none() { 2 } else { 1 };
        let shape = (inputs * intervals.len(), FEWEST_SIGNALS.max(2 * corners));
        Array2::from_shape_fn(shape, |(row, signal)| {
            let node = row % intervals.len();
            let (low, high) = intervals[node];
            T::from_f64(match (signal < corners, (signal + row / intervals.len()) >> node & 1) {
                (true, 0) => low,
                (true, _) => high,
                _ => low + (high - low) * (0.37 * (signal * (node + 1)) as f64).fract(),
            })
        })
    }

    fn operator<T: Real>(&self) -> Result<Box<dyn GraphOperator<T>>> {
        let nodes = self.node_count();
        let edges = self.edges.iter().filter(|_| nodes > 0);
        let edges = edges.map(|&(a, b, w)| (usize::from(a) % nodes, usize::from(b) % nodes, w));
        let graph = || Graph::from_edges(nodes, edges.clone().map(|(a, b, w)| (a, b, w.size())));
        Ok(match self.operator {
            Operator::Normalized => Box::new(Laplacian::normalized(&graph()?)),
            Operator::RandomWalk => Box::new(Laplacian::random_walk(&graph()?)),
            Operator::Combinatorial => Box::new(Laplacian::combinatorial(&graph()?)),
            Operator::Matrix => {
                let mut matrix = Array2::zeros((nodes, nodes));
                for (a, b, entry) in edges {
                    [matrix[[a, b]], matrix[[b, a]]] = [T::from_f64(entry.value()); 2];
                }
                Box::new(Matrix::from_dense(&matrix)?)
            }
        })
    }

    fn filter<T: Real>(&self) -> Result<Box<dyn PolynomialFilter<T>>> {
        Ok(match self.filter {
            Filter::LowPass(tau) => Box::new(Response::low_pass(tau.size())),
            Filter::Tikhonov(tau, r) => {
                Box::new(Response::tikhonov(tau.size(), f64::from(1 + r % 8) / 2.0))
            }
            Filter::Heat(tau) => Box::new(Response::heat(tau.size())),
            Filter::DampedBandPass(centre, width) => {
                Box::new(Response::band_pass(centre.value(), width.size()).with_jackson_damping())
            }
            Filter::Powers(terms, degree) => {
                Box::new(Powers::new(&terms.map(Number::value)[..=usize::from(degree % 6)])?)
            }
        })
    }

    pub fn plan<T: Real>(&self, budget: Budget) -> Result<Plan<T>> {
        let (operator, samples) = (self.operator()?, self.signals());
        let mut planner = self.planner(&*operator)?;
        planner = planner.ranges(if self.paper_ranges { Ranges::Paper } else { Ranges::Safe });
        planner = match self.signals {
            Signals::Worst => planner,
            Signals::Typical => planner.typical_signals(),
            Signals::Samples => planner.samples(&samples),
            Signals::CodedSamples => planner.samples(&samples).code(Predictive),
        };
        match self.quantizer {
            Quantizer::LloydMax => planner.plan_trained(budget, &samples),
            _ => planner.plan(budget),
        }
    }

    pub fn stream<T: Real>(&self, budget: Budget) -> Result<Stream<T>> {
        let (operator, samples) = (self.operator()?, self.signals());
        let (delay, loss) = self.stream.unwrap_or_default();
        let loss = f64::from(loss.saturating_sub(160)) / 100.0;
        let planner = self.planner(&*operator)?.samples(&samples);
        planner.delay(usize::from(delay % 8)).loss(loss).stream(budget)
    }

    /// With the settings that plans and streams share.
    fn planner<'a, T: Real>(&self, operator: &'a dyn GraphOperator<T>) -> Result<Planner<'a, T>> {
        let filters = [self.filter()?, Box::new(Response::heat(3.0))];
        let bounds = Bounds::per_node(self.intervals());
        let planner = match self.shape {
            Shape::Synthesis if self.stream.is_none() => {
                Planner::synthesis(operator, filters, bounds)
            }
            Shape::Analysis => Planner::analysis(operator, filters, bounds),
            _ => Planner::new(operator, self.filter()?, bounds),
        };
        let [least, most] = self.bit_limits::<T>();
        let mut planner = planner
            .readings_per_frame(self.readings_per_frame())
            .bit_limits(least..=most)
            .seed(self.seed.into())
            .cost(match self.costs {
                Costs::Neighbours => Cost::Neighbours,
                Costs::Broadcast => Cost::Broadcast,
                Costs::PerNode(each) => {
                    Cost::PerNode(each.map(u32::from)[..self.node_count()].into())
                }
            });
        if let Some(order) = self.order() {
            planner = planner.order(order);
        }
        if let Some(payload) = self.link {
            planner = planner.link(Link::new(17, 5 + u16::from(payload))?);
        }
        planner = match self.scheme {
            None => planner,
            Some(Scheme::Unbounded) => planner.scheme(Unbounded),
            Some(Scheme::Bounded) => planner.scheme(Bounded),
            Some(Scheme::Shaped) => planner.scheme(Shaped),
        };
        planner = match self.allocator {
            Allocator::Greedy => planner.allocator(Greedy),
            Allocator::Kkt => planner.allocator(Kkt),
            Allocator::PaperKkt => planner.allocator(PaperKkt),
            Allocator::Uniform => planner.allocator(UniformBits),
        };
        Ok(match self.quantizer {
            Quantizer::Dithered | Quantizer::LloydMax => planner,
            Quantizer::Uniform => planner.quantizer(Uniform),
            Quantizer::Stochastic => planner.quantizer(Stochastic),
        })
    }
}
