//! Random problems for the property tests.

use graphquant::allocator::{Greedy, Kkt, UniformBits};
use graphquant::graph::Points;
use graphquant::operator::Matrix;
use graphquant::plan::Cost;
use graphquant::scheme::{Bounded, Shaped, Unbounded};
use graphquant::{Bounds, Graph, GraphOperator, Laplacian, Planner, Real, Response};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

pub fn config(cases: u32) -> ProptestConfig {
    let (rng_seed, max_shrink_iters) = (RngSeed::Fixed(1), 50);
    ProptestConfig {
        cases,
        rng_seed,
        max_shrink_iters,
        failure_persistence: None,
        ..<_>::default()
    }
}

pub fn graphs() -> impl Strategy<Value = Graph> {
    (0..8, 2..14usize, any::<u64>()).prop_map(|(kind, nodes, seed)| {
        let plain = |pairs: &mut dyn Iterator<Item = (usize, usize)>| {
            Graph::from_edges(nodes, pairs.map(|(from, to)| (from, to, 1.0)))
        };
        let random = Graph::erdos_renyi(nodes, 0.4, seed).unwrap();
        let pairs = random.edges().map(|(from, to, _)| (from, to));
        let draws = crate::readings::<f64>(nodes, nodes, seed);
        let weighted = |(from, to)| (from, to, 1e6f64.powf(draws[[from, to]]));
        let graph = match kind {
            0 => plain(&mut (1..nodes).map(|leaf| (0, leaf))),
            1 => Ok(crate::path(nodes)),
            2 => plain(&mut pairs.filter(|(from, to)| (from + to) % 2 == 1)),
            3 => plain(&mut pairs.filter(|(from, to)| from % 3 == to % 3)),
            4 => Graph::from_edges(nodes, pairs.map(weighted)),
            5 => plain(&mut pairs.chain((0..nodes).step_by(2).map(|node| (node, node)))),
            6 => Graph::erdos_renyi(nodes, 1.0, seed),
            _ => Points::random(nodes, seed).unwrap().within(0.45),
        };
        graph.unwrap()
    })
}

#[derive(Debug, Clone)]
pub struct Case {
    pub graph: Graph,
    pub operator: u8,
    pub filter: u8,
    pub scheme: u8,
    pub allocator: u8,
    pub order: usize,
    pub broadcast: bool,
    pub bounds: Vec<(f64, f64)>,
}

pub fn cases() -> impl Strategy<Value = Case> {
    let choices = (0..4u8, 0..4u8, 0..5u8, 0..4u8, 0..11usize, any::<bool>());
    let intervals = prop::collection::vec((-5.0..5.0f64, 0.0..4.0f64), 14);
    (graphs(), choices, intervals, any::<bool>()).prop_map(|(graph, choices, intervals, shared)| {
        let (operator, filter, scheme, allocator, order, broadcast) = choices;
        let intervals =
            (0..graph.node_count()).map(|node| intervals[if shared { 0 } else { node }]);
        let bounds = intervals.map(|(low, width)| (low, low + width)).collect();
        Case { graph, operator, filter, scheme, allocator, order, broadcast, bounds }
    })
}

impl Case {
    pub fn operator<T: Real>(&self) -> Box<dyn GraphOperator<T>> {
        match self.operator {
            0 => Box::new(Laplacian::normalized(&self.graph)),
            1 => Box::new(Laplacian::random_walk(&self.graph)),
            2 => Box::new(Laplacian::combinatorial(&self.graph)),
            _ => {
                let adjacency = self.graph.weights().map(|&weight| T::from_f64(weight));
                Box::new(Matrix::from_sparse(adjacency.view()).unwrap())
            }
        }
    }

    /// The case's filter, or the one so many places after it.
    pub fn response<T: Real>(&self, operator: &dyn GraphOperator<T>, after: usize) -> Response {
        let (low, half) = (operator.interval().low(), operator.interval().half_width());
        let shapes: [fn(f64) -> f64; 4] = [
            |x| 3.0 / (3.0 + 5.0 * x),
            |x| (-5.0 * x).exp(),
            |x| (-(3.0 * x - 3.0).powi(2)).exp(),
            |x| 20.0 * (3.0 * x).sin(),
        ];
        let shape = shapes[(usize::from(self.filter) + after) % shapes.len()];
        Response::new(move |lambda| shape((lambda - low) / half))
    }

    pub fn configure<'a, T: Real>(
        &self,
        planner: Planner<'a, T>,
        operator: &dyn GraphOperator<T>,
    ) -> Planner<'a, T> {
        let cost = if self.broadcast { Cost::Broadcast } else { Cost::Neighbours };
        let planner = planner.order(self.order).cost(cost);
        let planner = match self.scheme {
            // Powers of a wide operator overflow, which is an error and no plan.
            0 if (1e-2..1e2).contains(&operator.interval().half_width()) => {
                planner.scheme(Unbounded)
            }
            1 => planner.scheme(Bounded),
            2 => planner,
            _ => planner.scheme(Shaped),
        };
        match self.allocator {
            0 => planner.allocator(UniformBits),
            1 => planner.allocator(Kkt),
            2 => planner.allocator(Greedy),
            _ => planner,
        }
    }

    /// Calls `work` with a planner for this case, and its operator.
    pub fn with_planner<T: Real, R>(
        &self,
        work: impl FnOnce(Planner<'_, T>, &dyn GraphOperator<T>) -> R,
    ) -> R {
        let operator = self.operator::<T>();
        let bounds = Bounds::per_node(self.bounds.clone());
        let planner = Planner::new(&*operator, self.response(&*operator, 0), bounds);
        work(self.configure(planner, &*operator), &*operator)
    }
}
