//! Plans with each kind of frame and of bank.

use graphquant::code::Predictive;
use graphquant::filter::Bank;
use graphquant::ndarray::Array2;
use graphquant::node::Link;
use graphquant::{Bounds, Budget, Graph, Laplacian, Plan, Planner, Real, Response};

pub const READINGS_PER_FRAME: usize = 8;
const FILTERS: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shape {
    Single,
    Analysis,
    Synthesis,
}

#[derive(Debug, Clone, Copy)]
pub struct Variant {
    pub shape: Shape,
    pub is_compact: bool,
    pub is_coded: bool,
}

impl Variant {
    pub fn all() -> Vec<Self> {
        let with_shape = |shape| {
            [(false, false), (true, false), (false, true), (true, true)]
                .map(|(is_compact, is_coded)| Self { shape, is_compact, is_coded })
        };
        [Shape::Single, Shape::Analysis, Shape::Synthesis].map(with_shape).concat()
    }

    /// For readings in [10, 30], with widths that suit any graph.
    pub fn plan<T: Real>(self, graph: &Graph, order: usize) -> Plan<T> {
        let widths = Array2::from_elem((order, graph.node_count()), 9);
        self.plan_for(graph, order, Budget::Fixed(widths))
    }

    pub fn plan_for<T: Real>(self, graph: &Graph, order: usize, budget: Budget) -> Plan<T> {
        let (laplacian, bounds) = (Laplacian::random_walk(graph), Bounds::interval(10.0, 30.0));
        let bank = Bank::heat((1..=FILTERS).map(|scale| scale as f64));
        let samples = self.smooth_signals(graph.node_count(), 4 * READINGS_PER_FRAME);
        let mut planner = match self.shape {
            Shape::Single => Planner::new(&laplacian, Response::low_pass(3.0), bounds),
            Shape::Analysis => Planner::analysis(&laplacian, bank.responses(), bounds),
            Shape::Synthesis => Planner::synthesis(&laplacian, bank.responses(), bounds),
        };
        planner = planner.order(order).readings_per_frame(READINGS_PER_FRAME).seed(3);
        if self.is_compact {
            planner = planner.link(Link::BLE);
        }
        if self.is_coded {
            planner = planner.samples(&samples).code(Predictive);
        }
        planner.plan(budget).unwrap()
    }

    /// Like the samples that a coded plan has learnt from.
    pub fn smooth_signals<T: Real>(self, nodes: usize, count: usize) -> Array2<T> {
        let rows = if self.shape == Shape::Synthesis { FILTERS * nodes } else { nodes };
        Array2::from_shape_fn((rows, count), |(row, time)| {
            T::from_f64(20.0 + (0.3 * row as f64 + 0.1 * time as f64).sin())
        })
    }

    /// Jumps between the bounds, which no code can shorten.
    pub fn wild_signals<T: Real>(self, nodes: usize, count: usize) -> Array2<T> {
        Array2::from_shape_fn(self.smooth_signals::<T>(nodes, count).dim(), |(row, time)| {
            T::from_f64(if (row * 7 + time * time / 3) % 2 == 0 { 10.0 } else { 30.0 })
        })
    }
}
