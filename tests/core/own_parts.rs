//! Users' own quantizers, allocators and error models in the planner.

use std::sync::Mutex;

use graphquant::allocator::{Capped, Greedy, Problem};
use graphquant::model::{ClosedForm, Estimate, MonteCarlo};
use graphquant::ndarray::{Array1, Axis};
use graphquant::plan::Caveat;
use graphquant::quantizer::{Accuracy, Dithered, Noise, Uniform};
use graphquant::verify::{self, Settings};
use graphquant::{BitAllocator, Bounds, Budget, Error, ErrorModel, Laplacian, Plan, Planner};
use graphquant::{Response, Result};

use crate::zoo::Brought;
use crate::{assert_close, sensors, smooth_readings};

fn planner(laplacian: &Laplacian) -> Planner<'_> {
    Planner::new(laplacian, Response::low_pass(3.0), Bounds::symmetric(1.0))
}

fn spending(plan: &Plan) -> Array1<u32> {
    plan.bits().mapv(u32::from).sum_axis(Axis(0)) * Array1::from(plan.costs())
}

#[test]
fn measured_noise_matches_the_formulas() {
    for bits in [1, 3, 8, 16] {
        let levels = 2f64.powi(bits.into());
        let half_steps = [
            (&Uniform as &dyn graphquant::Quantizer, 1.0 / levels),
            (&Dithered, 1.0 / (levels - 1.0)),
        ];
        for (quantizer, half_step) in half_steps {
            let noise = Noise::measure(quantizer, 0, bits);
            // An even error's square has a relative deviation of √0.8, here over 4,096 inputs.
            assert_close(&[noise.variance / (half_step * half_step / 3.0)], &[1.0], 5.0 * 0.014);
            assert!((1.0..1.03).contains(&(noise.max_error / half_step)), "{noise:?}");
            assert_eq!(noise.accuracy, Accuracy::Approximate);
        }
    }
    for quantizer in [Brought::MuLaw, Brought::DeadZone, Brought::Sign] {
        verify::quantizer(&quantizer, Settings::new().tolerance(1.2)).assert_passed();
    }
}

#[test]
fn a_code_saves_bits_under_a_quantizer_whose_error_depends_on_its_input() {
    let graph = sensors(1);
    let (laplacian, signals) = (Laplacian::random_walk(&graph), smooth_readings(&graph, 128, 1));
    let planner = planner(&laplacian).order(4).quantizer(Brought::MuLaw).samples(&signals);
    let coded = planner.clone().code(graphquant::code::Predictive);
    let [packed, coded, by_widths] = [planner, coded.clone(), coded.allocator(Greedy)]
        .map(|planner| planner.plan(Budget::TargetMse(1e-4)).unwrap().spent_bits());
    assert!(coded <= by_widths && by_widths < packed, "{coded} {by_widths} {packed}");
}

#[test]
fn samples_calibrate_a_quantizer_whose_error_depends_on_its_input() {
    let graph = sensors(1);
    let (laplacian, signals) = (Laplacian::random_walk(&graph), smooth_readings(&graph, 800, 1));
    let (train, test) = signals.view().split_at(Axis(1), 400);
    for (quantizer, bits) in [(Brought::MuLaw, 5.0), (Brought::DeadZone, 4.0), (Brought::Sign, 1.0)]
    {
        let planner = planner(&laplacian).order(4).quantizer(quantizer);
        let plan = planner.samples(&train).plan(Budget::PerMessage(bits)).unwrap();
        assert!(plan.prediction().caveats().contains(&Caveat::Calibrated));
        let ratio = MonteCarlo::on(&test).estimate(&plan).unwrap().mse / plan.prediction().mse();
        assert!((1.0 / 1.5..1.5).contains(&ratio), "{quantizer:?}: {ratio}");
        verify::plan_on(&plan, &test, Settings::new().tolerance(1.5)).assert_passed();
        assert!(
            verify::plan(&plan, Settings::new()).to_string().contains("not checked: predicted MSE")
        );
    }
}

#[test]
fn the_planner_keeps_to_a_quantizer_s_widths() {
    let laplacian = Laplacian::random_walk(&sensors(1));
    let sign = planner(&laplacian).order(3).quantizer(Brought::Sign);
    let plan = sign.plan(Budget::PerMessage(4.0)).unwrap();
    assert_eq!(
        plan.spent_bits(),
        3 * plan.costs().iter().map(|&cost| u64::from(cost)).sum::<u64>()
    );
    assert!(matches!(
        sign.bit_limits(2..=8).plan(Budget::PerMessage(4.0)),
        Err(Error::Incompatible { .. })
    ));

    let dead_zone = planner(&laplacian).quantizer(Brought::DeadZone);
    assert!(matches!(dead_zone.plan(Budget::PerMessage(1.5)), Err(Error::BudgetTooSmall { .. })));
    for budget in [Budget::PerMessage(2.2), Budget::Total(3000), Budget::TargetMse(1e-3)] {
        assert!(dead_zone.plan(budget).unwrap().bits().iter().all(|&bits| bits != 1 && bits <= 12));
    }
}

/// Gives one node's messages their fewest bits, and notes who sends what.
struct Starving(u32, Mutex<Vec<(u32, u16, u32)>>);

impl BitAllocator for Starving {
    fn allocate(&self, problem: &Problem) -> Result<Vec<u8>> {
        *self.1.lock().unwrap() =
            problem.messages().iter().map(|m| (m.node, m.round, m.cost)).collect();
        let pairs = problem.messages().iter().zip(Greedy.allocate(problem)?);
        Ok(pairs
            .map(|(message, bits)| if message.node == self.0 { message.least } else { bits })
            .collect())
    }
}

#[test]
fn a_message_names_its_node_and_round() {
    let (graph, allocator) = (sensors(1), Starving(0, Mutex::default()));
    let laplacian = Laplacian::random_walk(&graph);
    let plan =
        planner(&laplacian).order(3).allocator(&allocator).plan(Budget::PerMessage(6.0)).unwrap();
    assert_eq!(plan.bits().column(0).to_vec(), [1, 1, 1]);
    let mut seen = allocator.1.lock().unwrap().clone();
    seen.sort_unstable();
    let links = (0..50).map(|node| (node as u32, graph.neighbours(node).count() as u32));
    let sent = links
        .filter(|link| link.1 > 0)
        .flat_map(|(node, cost)| (0..3).map(move |k| (node, k, cost)));
    assert_eq!(seen, Vec::from_iter(sent));
}

#[test]
fn a_cap_holds_at_every_node() {
    let laplacian = Laplacian::random_walk(&sensors(1));
    let capped = |cap| planner(&laplacian).order(4).allocator(cap).plan(Budget::PerMessage(6.0));
    let free = planner(&laplacian).order(4).plan(Budget::PerMessage(6.0)).unwrap();
    let most = |plan: &Plan| u64::from(spending(plan).into_iter().max().unwrap());
    let share = free.budget() / free.costs().iter().filter(|&&cost| cost > 0).count() as u64;
    let limit = 3 * share / 2;
    assert!(most(&free) > limit + 1);
    for cap in [Capped::at(limit), Capped::times_the_mean(1.5)] {
        let plan = capped(cap).unwrap();
        assert!(most(&plan) <= limit + 1 && plan.spent_bits() <= free.budget());
        assert!(plan.spent_bits() > free.budget() * 95 / 100, "{plan:?}");
    }
    let Err(Error::BudgetTooSmall { least, .. }) = capped(Capped::at(3)) else {
        panic!("no hub can do with 3 bits")
    };
    assert!(capped(Capped::at(least)).is_ok() && capped(Capped::at(least - 1)).is_err());
    assert!(capped(Capped::times_the_mean(0.5)).is_err());
    verify::allocator::<f64>(&Capped::times_the_mean(1.5), Settings::new()).assert_passed();
}

/// The closed form, times a factor.
struct Scaled(f64);

impl ErrorModel for Scaled {
    fn estimate(&self, plan: &Plan) -> Result<Estimate> {
        Ok(Estimate::new(self.0 * ClosedForm.estimate(plan)?.mse, 0.0))
    }
}

#[test]
fn a_user_s_error_model_judges_the_target() {
    let laplacian = Laplacian::random_walk(&sensors(1));
    let judged =
        |factor| planner(&laplacian).error_model(Scaled(factor)).plan(Budget::TargetMse(1e-4));
    let plan = judged(100.0).unwrap();
    let error = plan.prediction().ideal_mse() + 99.0 * plan.prediction().mse();
    assert!((0.8e-4..=1e-4).contains(&error), "{error}");
    assert!(judged(f64::NAN).is_err() && judged(-1.0).is_err());
}

#[test]
fn error_models_are_held_against_monte_carlo() {
    let (exact, loose) = (Settings::new(), Settings::new().tolerance(2.0));
    verify::error_model::<f32>(&ClosedForm, exact).assert_passed();
    verify::error_model::<f64>(&MonteCarlo::random(500).seed(9).against_ideal(), exact)
        .assert_passed();
    for (factor, passes_exact, passes_loose) in [
        (1.0, true, true),
        (1.1, false, true),
        (0.6, false, true),
        (0.4, false, false),
        (f64::NAN, false, false),
    ] {
        let passes =
            [exact, loose].map(|settings| verify::error_model(&Scaled(factor), settings).passed());
        assert_eq!(passes, [passes_exact, passes_loose], "{factor}");
    }
}
