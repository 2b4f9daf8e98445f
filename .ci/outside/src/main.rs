//! A user's program: their own graph, operator, quantizer and allocator, in `f32`.
//!
//! Each module adds one more part in `f64`, written from the documentation alone.

mod error_model;
mod mu_law;
mod node_cap;
mod qsgd;

use graphquant::allocator::{Greedy, Problem};
use graphquant::graph::Points;
use graphquant::operator::Interval;
use graphquant::quantizer::{Accuracy, Dithered, Noise, Slot};
use graphquant::sprs::{CsMat, CsMatView, TriMat};
use graphquant::verify::{self, Report, Settings};
use graphquant::{BitAllocator, Bounds, Budget, Graph, GraphOperator, Laplacian, Planner};
use graphquant::{Quantizer, Response, Result};

const NODES: usize = 12;
const SENSORS: usize = 20;
const TARGET: f64 = 1e-3;

fn ring() -> CsMat<f32> {
    let mut weights = TriMat::new((NODES, NODES));
    for node in 0..NODES {
        weights.add_triplet(node, (node + 1) % NODES, 0.5);
        weights.add_triplet((node + 1) % NODES, node, 0.5);
    }
    weights.to_csr()
}

/// The mean of a node's two neighbours.
struct Mean(CsMat<f32>);

impl GraphOperator<f32> for Mean {
    fn matrix(&self) -> CsMatView<'_, f32> {
        self.0.view()
    }

    fn interval(&self) -> Interval {
        Interval::new(-1.0, 1.0).expect("the ends are in order")
    }
}

/// The default quantizer, with its codes in reverse.
struct Reversed;

impl Quantizer<f32> for Reversed {
    fn name(&self) -> &str {
        "reversed"
    }

    fn encode(&self, value: f32, slot: &Slot<f32>) -> u32 {
        slot.max_code() - Dithered.encode(value, slot)
    }

    fn decode(&self, code: u32, slot: &Slot<f32>) -> f32 {
        Dithered.decode(slot.max_code() - code, slot)
    }

    fn noise(&self, _round: usize, bits: u8) -> Noise {
        Noise::uniform(1.0 / (2f64.powi(bits.into()) - 1.0), Accuracy::Exact)
    }
}

/// Hands out bits in turn.
struct RoundRobin;

impl BitAllocator<f32> for RoundRobin {
    fn allocate(&self, problem: &Problem<f32>) -> Result<Vec<u8>> {
        let mut bits = problem.fewest_bits();
        let mut left = problem.budget() - problem.spending(&bits);
        for _ in 0..32 {
            for (message, bits) in problem.messages().iter().zip(&mut bits) {
                if *bits < message.most && u64::from(message.cost) <= left {
                    (*bits, left) = (*bits + 1, left - u64::from(message.cost));
                }
            }
        }
        Ok(bits)
    }
}

/// Degrees differ here, so nodes differ in cost and gain, as they do not on a ring.
fn sensors() -> Result<Laplacian> {
    Ok(Laplacian::random_walk(&Points::random(SENSORS, 1)?.nearest(4)?))
}

/// A report that failed for some other reason would not show that this check works.
#[track_caller]
fn assert_fails(report: &Report, check: &str) {
    let failed = report.failures().any(|failure| failure.name.contains(check));
    assert!(failed, "{check:?} should have failed: {report}");
}

type Parts = (Box<dyn GraphOperator<f32>>, Box<dyn Quantizer<f32>>, Box<dyn BitAllocator<f32>>);

fn main() -> Result<()> {
    let laplacian = Laplacian::random_walk(&Graph::from_sparse(ring().view())?);
    let choices: [Parts; 2] = [
        (Box::new(laplacian), Box::new(Dithered), Box::new(Greedy)),
        (Box::new(Mean(ring())), Box::new(Reversed), Box::new(RoundRobin)),
    ];
    let (filter, settings) = (Response::new(|x| (-x).exp()), Settings::new().trials(200));
    for (operator, quantizer, allocator) in choices {
        verify::operator(&operator, settings).assert_passed();
        verify::quantizer(&quantizer, settings).assert_passed();
        verify::allocator(&allocator, settings).assert_passed();

        let planner = Planner::new(&operator, &filter, Bounds::interval(0.0, 10.0)).order(4);
        let plan =
            planner.quantizer(quantizer).allocator(allocator).plan(Budget::TargetMse(TARGET))?;
        verify::plan(&plan, settings).assert_passed();
        assert!(plan.prediction().ideal_mse() <= TARGET);
        assert_eq!(plan.run(&[7.0; NODES])?.overloads, 0);
        println!("{}: {} bits", plan.quantizer().name(), plan.spent_bits());
    }

    let sensors = sensors()?;
    mu_law::check(&sensors)?;
    qsgd::check(&sensors)?;
    node_cap::check(&sensors)?;
    error_model::check(&sensors)
}
