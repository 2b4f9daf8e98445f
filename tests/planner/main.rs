//! The planner off its default path: laws that hold for every request, and requests with known answers.

mod bounds;
mod cases;
#[allow(dead_code, reason = "other tests use the rest of it")]
#[path = "../core/dense.rs"]
mod dense;
mod draws;
mod figures;
mod laws;
mod parts;
mod weather;

use graphquant::Plan;
use graphquant::ndarray::Array2;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

/// The error that budgets and targets count.
fn error(plan: &Plan) -> f64 {
    plan.prediction().typical_mse().unwrap_or(plan.prediction().ideal_mse())
}

fn has_caveat(plan: &Plan, name: &str) -> bool {
    plan.prediction().caveats().iter().any(|caveat| caveat.name() == name)
}

/// The MSE against the ideal filter, as a run gives it.
fn measured(plan: &Plan, signals: &Array2<f64>) -> f64 {
    let errors = plan.run_many(signals).unwrap().values - plan.run_ideal(signals).unwrap();
    errors.pow2().mean().unwrap()
}

/// Standard normal readings cut off at ±4, each of which keeps `memory` of the one before.
fn normal(nodes: usize, signals: usize, memory: f64, seed: u64) -> Array2<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let draw = || random.sample::<f64, _>(rand_distr::StandardNormal);
    let mut readings = Array2::from_shape_simple_fn((nodes, signals), draw);
    let news = (1.0 - memory * memory).sqrt();
    for time in 1..signals {
        let next = &readings.column(time - 1) * memory + &readings.column(time) * news;
        readings.column_mut(time).assign(&next);
    }
    readings.clamp(-4.0, 4.0)
}
