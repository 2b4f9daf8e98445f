//! Bad input gets a typed error that names what is wrong.

use std::ops::ControlFlow;

use graphquant::allocator::{PaperKkt, Problem};
use graphquant::graph::Points;
use graphquant::model::MonteCarlo;
use graphquant::ndarray::{Array2, array};
use graphquant::operator::{Interval, Matrix};
use graphquant::plan::{Cost, Ranges};
use graphquant::quantizer::Uniform;
use graphquant::run::RunOptions;
use graphquant::scheme::{Bounded, Shaped, Unbounded};
use graphquant::{
    BitAllocator, Bounds, Budget, Error, Graph, Laplacian, Plan, Planner, Response, Result,
};

use crate::{path, sensors};

macro_rules! assert_error {
    ($result:expr, $pattern:pat) => {
        match $result {
            Err($pattern) => {}
            other => panic!("{other:?}"),
        }
    };
}

fn plan_with(budget: Budget, change: impl Fn(Planner<'_>) -> Planner<'_>) -> Result<Plan> {
    let (laplacian, filter) = (Laplacian::normalized(&path(3)), Response::low_pass(3.0));
    change(Planner::new(&laplacian, &filter, Bounds::symmetric(1.0))).plan(budget)
}

fn plan(change: impl Fn(Planner<'_>) -> Planner<'_>) -> Result<Plan> {
    plan_with(Budget::PerMessage(4.0), change)
}

#[test]
fn graphs_and_operators() {
    for weight in [-1.0, f64::NAN, f64::INFINITY] {
        assert_error!(
            Graph::from_edges(3, [(1, 2, weight)]),
            Error::InvalidWeight { from: 1, to: 2, .. }
        );
    }
    assert_error!(Graph::from_edges(3, [(0, 3, 1.0)]), Error::NoSuchNode { node: 3, .. });
    assert_error!(Graph::from_edges(usize::MAX, []), Error::TooLarge { .. });
    assert_error!(Graph::from_dense(&Array2::<f64>::zeros((2, 3))), Error::WrongLength { .. });
    assert_error!(Graph::erdos_renyi(5, 1.5, 0), Error::InvalidParameter { .. });
    assert_error!(
        Points::planar([[0.0, 0.0], [f64::NAN, 1.0]]),
        Error::InvalidPoint { node: 1, .. }
    );
    assert_error!(Points::geographic([[0.0, 91.0]]), Error::InvalidPoint { node: 0, .. });
    assert_error!(Points::random(5, 0).unwrap().within(-1.0), Error::InvalidParameter { .. });
    assert_error!(
        graphquant::operator::estimate_interval(
            &Matrix::from_dense(&array![[0.0, 1.0], [0.0, 0.0]]).unwrap()
        ),
        Error::AsymmetricPattern { row: 0, column: 1, .. }
    );
    assert_error!(Matrix::from_dense(&array![[f64::NAN]]), Error::InvalidEntry { row: 0, .. });
    assert_error!(Interval::new(2.0, 1.0), Error::InvalidInterval { .. });
}

#[test]
fn filters_and_bounds() {
    let laplacian = Laplacian::<f32>::normalized(&path(3));
    let plan =
        |filter, bounds| Planner::new(&laplacian, &filter, bounds).plan(Budget::PerMessage(4.0));
    let unit = || Bounds::symmetric(1.0);
    assert_error!(
        plan(Response::new(|x| 1.0 / x), unit()),
        Error::InvalidResponse { lambda: 0.0, .. }
    );
    assert_error!(plan(Response::new(|x| (1.0 - x).sqrt()), unit()), Error::InvalidResponse { .. });
    assert_error!(plan(Response::low_pass(-3.0), unit()), Error::InvalidParameter { .. });
    for sharp in [
        Response::band_pass(0.777, 1e-9),
        Response::heat(1e300),
        Response::tikhonov(1e-6, 1.0),
        Response::tikhonov(1e-3, 0.5),
        Response::new(|x| f64::from(x > 0.0)),
    ] {
        assert_error!(plan(sharp, unit()), Error::SharpResponse { .. });
    }
    let heat = || Response::heat(1.0);
    assert_error!(plan(heat(), Bounds::symmetric(-1.0)), Error::InvalidBounds { node: 0, .. });
    assert_error!(plan(heat(), Bounds::symmetric(1e39)), Error::InvalidBounds { .. });
    assert_error!(plan(heat(), Bounds::symmetric(1e38)), Error::Overflow { .. });
    let own = Bounds::per_node([(0.0, 1.0), (0.0, f64::NAN), (0.0, 1.0)]);
    assert_error!(plan(heat(), own), Error::InvalidBounds { node: 1, .. });
    let short = Bounds::per_node([(0.0, 1.0)]);
    assert_error!(plan(heat(), short), Error::WrongLength { expected: 3, found: 1, .. });
}

#[test]
fn settings_and_budgets() {
    assert_error!(plan(|p| p.order(1_000_000)), Error::TooLarge { limit: 100, .. });
    assert_error!(plan(|p| p.bit_limits(0..=8)), Error::InvalidParameter { .. });
    assert_error!(plan(|p| p.bit_limits(1..=33)), Error::InvalidParameter { .. });
    assert_error!(plan(|p| p.cost(Cost::PerNode(vec![1]))), Error::WrongLength { .. });
    assert_error!(plan(|p| p.scheme(Shaped).ranges(Ranges::Paper)), Error::Incompatible { .. });
    assert_error!(plan(|p| p.on_progress(|_| ControlFlow::Break(()))), Error::Cancelled);
    assert_error!(
        plan_with(Budget::Total(35), |p| p.order(9)),
        Error::BudgetTooSmall { least: 36, .. }
    );
    assert_eq!(plan_with(Budget::Total(36), |p| p.order(9)).unwrap().spent_bits(), 36);
    for budget in [Budget::PerMessage(f64::NAN), Budget::PerMessage(-1.0), Budget::TargetMse(0.0)] {
        assert_error!(plan_with(budget, |p| p), Error::InvalidParameter { .. });
    }
    let fixed = Budget::Fixed(array![[4, 4, 4], [4, 0, 4]]);
    assert_error!(plan_with(fixed, |p| p), Error::InvalidBits { node: 1, round: 1, .. });

    let other_order = plan(|p| p.order(3)).unwrap().tables().clone();
    assert_error!(
        plan(|p| p.scheme(other_order.clone())),
        Error::UnsupportedOrder { order: 9, .. }
    );
    let wide = Laplacian::<f32>::combinatorial(&Graph::from_edges(2, [(0, 1, 1e9)]).unwrap());
    let filter = Response::heat(1.0);
    let planner = Planner::new(&wide, &filter, Bounds::symmetric(1.0)).scheme(Unbounded);
    assert_error!(planner.plan(Budget::PerMessage(4.0)), Error::Overflow { .. });
}

#[test]
fn readings() {
    let plan = plan(|p| p).unwrap();
    assert_error!(plan.run(&[0.0; 2]), Error::WrongLength { expected: 3, found: 2, .. });
    assert_error!(plan.run(&[0.0, 0.0, 1.5]), Error::OutOfBounds { node: 2, value: 1.5, .. });
    for bad in [f64::NAN, f64::INFINITY] {
        let mut signals = Array2::zeros((3, 40));
        signals[[1, 21]] = bad;
        let clamp = RunOptions::new().clamp(true);
        assert_error!(
            plan.run_with(&signals, clamp),
            Error::InvalidReading { node: 1, signal: 21, .. }
        );
        assert_error!(
            plan.run_unquantized(&signals),
            Error::InvalidReading { node: 1, signal: 21, .. }
        );
    }
    assert_error!(plan.error_response(0, 3), Error::NoSuchNode { node: 3, .. });
    assert_error!(MonteCarlo::random(0).measure(&plan), Error::InvalidParameter { .. });
    let no_signals = Array2::zeros((plan.node_count(), 0));
    let repeated = MonteCarlo::on(&no_signals).trials(9);
    assert_error!(repeated.measure(&plan), Error::InvalidParameter { .. });
    let cancelled = MonteCarlo::random(9).on_progress(|_| ControlFlow::Break(()));
    assert_error!(cancelled.measure(&plan), Error::Cancelled);
}

struct Answer(fn(&Problem) -> Vec<u8>);

impl BitAllocator for Answer {
    fn allocate(&self, problem: &Problem) -> Result<Vec<u8>> {
        Ok(self.0(problem))
    }
}

#[test]
fn allocators_that_break_their_contract() {
    let most = |problem: &Problem| problem.messages().iter().map(|message| message.most).collect();
    assert_error!(plan(|p| p.allocator(Answer(most))), Error::Overspent { budget: 144, .. });
    assert_error!(
        plan(|p| p.allocator(Answer(|_| vec![1]))),
        Error::WrongLength { expected: 27, .. }
    );
    assert_error!(
        plan(|p| p.allocator(Answer(|_| vec![0; 27]))),
        Error::InvalidBits { bits: 0, .. }
    );
}

#[test]
fn the_published_allocator_may_overspend_and_the_plan_shows_it() {
    let (laplacian, filter) = (Laplacian::<f64>::normalized(&sensors(1)), Response::low_pass(3.0));
    let planner = Planner::new(&laplacian, &filter, Bounds::symmetric(1.0)).scheme(Bounded);
    let planner = planner.ranges(Ranges::Paper).quantizer(Uniform).allocator(PaperKkt);
    let plan = planner.plan(Budget::PerMessage(1.0)).unwrap();
    assert!(plan.spent_bits() > plan.budget());
}
