//! Plans with a lossless code or a link.

use std::sync::atomic::{AtomicU8, Ordering};

use graphquant::code::{Context, LosslessCode, Predictive};
use graphquant::filter::Bank;
use graphquant::ndarray::{Array2, Axis, concatenate};
use graphquant::node::Link;
use graphquant::verify::{self, Settings};
use graphquant::{Bounds, Budget, Error, Laplacian, Planner, Response};
use proptest::prelude::*;

use crate::cases::{cases, config};
use crate::{readings, sensors, smooth_readings};

fn network() -> (Laplacian, Array2<f64>) {
    (Laplacian::random_walk(&sensors(1)), smooth_readings(&sensors(1), 1280, 1))
}

#[test]
fn the_code_halves_the_bits_whatever_the_bounds() {
    let (laplacian, signals) = network();
    let (train, test) = signals.view().split_at(Axis(1), 640);
    let planner = |radius| {
        Planner::new(&laplacian, Response::low_pass(3.0), Bounds::symmetric(radius)).samples(&train)
    };
    let fixed = planner(1.0).plan(Budget::TargetMse(1e-5)).unwrap();
    let [narrow, wide] = [1.0, 20.0].map(|radius| {
        let plan = planner(radius).code(Predictive).plan(Budget::TargetMse(1e-5)).unwrap();
        verify::plan_on(&plan, &test, Settings::new().tolerance(1.15)).assert_passed();
        // Other readings cost more, but never more than the packed codes.
        let unlike = plan.measure_frames(&(readings(50, 64, 1) * radius), 32).unwrap().payload_bits;
        assert!(plan.spent_bits() as f64 <= unlike && unlike <= plan.packed_bits() as f64);
        plan.measure_frames(&test, 32).unwrap().payload_bits
    });
    assert!(
        narrow < fixed.spent_bits() as f64 / 2.0 && wide < 1.15 * narrow,
        "{narrow} {wide} {fixed:?}"
    );
}

#[test]
fn a_code_changes_no_output() {
    let (laplacian, signals) = network();
    let planner =
        Planner::new(&laplacian, Response::low_pass(3.0), Bounds::symmetric(1.0)).samples(&signals);
    let budget = Budget::Fixed(Array2::from_elem((3, 50), 9));
    let packed = planner.plan(budget.clone()).unwrap();
    let planner = planner.scheme(packed.tables().clone()).order(3);
    let [packed, coded] =
        [planner.clone(), planner.code(Predictive)].map(|p| p.plan(budget.clone()).unwrap());
    assert_eq!(packed.run_many(&signals).unwrap(), coded.run_many(&signals).unwrap());
    assert!(coded.spent_bits() < packed.spent_bits() && coded.packed_bits() == packed.spent_bits());
}

#[test]
fn budgets_are_means_on_the_samples() {
    let (laplacian, signals) = network();
    let planner =
        Planner::analysis(&laplacian, [1.0, 10.0].map(Response::heat), Bounds::symmetric(1.0));
    let planner = planner.samples(&signals).code(Predictive);
    for budget in [Budget::PerMessage(1.5), Budget::Total(2000)] {
        let plan = planner.plan(budget).unwrap();
        let share = plan.measure_frames(&signals, 32).unwrap().payload_bits / plan.budget() as f64;
        assert!((0.95..=1.0).contains(&share), "{share}");
    }
}

#[test]
fn a_synthesis_takes_samples_and_a_code() {
    let ((laplacian, signals), bank) = (network(), Bank::itersine(3).unwrap());
    let others = [2, 3].map(|seed| smooth_readings(&sensors(1), 1280, seed));
    let bands = concatenate![Axis(0), signals, others[0], others[1]];
    let (train, test) = bands.view().split_at(Axis(1), 640);
    let planner = Planner::synthesis(&laplacian, &bank, Bounds::symmetric(2.0)).samples(&train);
    let [fixed, coded] = [planner.clone(), planner.code(Predictive)]
        .map(|p| p.plan(Budget::TargetMse(1e-4)).unwrap());
    assert!(coded.spent_bits() < fixed.spent_bits() / 2, "{coded:?} {fixed:?}");
    for plan in [fixed, coded] {
        verify::plan_on(&plan, &test, Settings::new().tolerance(1.2)).assert_passed();
    }
}

#[test]
fn trained_levels_reach_a_target_under_a_code() {
    let (laplacian, signals) = network();
    let samples = signals.slice_axis(Axis(1), (..128).into());
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::symmetric(1.0));
    let planner = planner.samples(&samples).code(Predictive);
    let plan = planner.plan_trained(Budget::TargetMse(1e-4), &samples).unwrap();
    let errors = plan.run_many(&samples).unwrap().values - plan.run_ideal(&samples).unwrap();
    assert!(errors.pow2().mean().unwrap() < 1.5e-4);
}

#[test]
fn a_link_trades_rounds_for_bits() {
    let (laplacian, signals) = network();
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::symmetric(1.0));
    // Five rounds only just reach this, so they need many bits. A sixth is cheaper unless packets are dear.
    let five = planner.clone().order(5).fit_polynomial(true).plan(Budget::Total(u64::MAX)).unwrap();
    let target = 1.00001 * five.prediction().ideal_mse();
    let on_link = |overhead| {
        let planner = planner.clone().link(Link::new(overhead, 116).unwrap()).readings_per_frame(4);
        planner.plan(Budget::TargetMse(target)).unwrap()
    };
    let cheap = on_link(0);
    let dear = on_link(200);
    assert!(dear.order() == 5 && cheap.order() > 5, "{dear:?} and {cheap:?}");
    assert!(dear.spent_bits() > cheap.spent_bits() && dear.prediction().ideal_mse() <= target);
    // Each round takes the link's overhead, four bytes of header, and whole bytes of codes.
    let payloads = dear.bits().mapv(|bits| (f64::from(bits) / 2.0).ceil()).sum();
    let senders = dear.costs().iter().sum::<u32>();
    let expected = dear.order() as f64 * 204.0 + payloads / f64::from(senders);
    assert_eq!(dear.measure_frames(&signals, 4).unwrap().bytes_per_epoch, expected);
}

#[test]
fn a_frame_that_cannot_fit_is_refused_with_the_count_that_would() {
    let (laplacian, _) = network();
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::symmetric(1.0));
    let with = |count| {
        planner.clone().link(Link::BLE).readings_per_frame(count).plan(Budget::TargetMse(1e-6))
    };
    let Err(Error::FrameTooLarge { fitting, .. }) = with(100) else {
        panic!("100 readings fit 27 bytes")
    };
    let widest = with(fitting).unwrap().bits().into_iter().max().unwrap();
    assert!(4 + (usize::from(widest) * fitting).div_ceil(8) <= 27);
    assert!(with(0).is_err());
    assert!(matches!(
        planner.code(Predictive).plan(Budget::Total(1000)),
        Err(Error::Incompatible { .. })
    ));
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn coded_plans_keep_every_promise(case in cases(), frame in 1..40usize, exponent in -7..0) {
        let mut samples = smooth_readings(&case.graph, 80, 1);
        for (mut row, &(low, high)) in samples.outer_iter_mut().zip(&case.bounds) {
            row.mapv_inplace(|x| (low + (x + 1.0) / 2.0 * (high - low)).clamp(low, high));
        }
        let operator = case.operator::<f64>();
        let planner = Planner::new(&*operator, case.response(&*operator, 0), Bounds::per_node(case.bounds.clone()));
        let planner = planner.samples(&samples).code(Predictive).readings_per_frame(frame);
        let target = 10f64.powi(exponent);
        let free = planner.plan(Budget::TargetMse(target)).unwrap();
        prop_assert!(free.prediction().typical_mse().unwrap() <= target);
        let configured = case.configure(planner, &*operator).plan(Budget::PerMessage(10.0)).unwrap();
        prop_assert!(configured.spent_bits() <= configured.budget());
        for plan in [free, configured] {
            verify::plan(&plan, Settings::new().trials(512).false_alarm_rate(1e-9)).assert_passed();
        }
    }
}

enum Faulty {
    LosesTheLastCode,
    Counts(AtomicU8),
    TrustsItsBytes,
}

impl LosslessCode for Faulty {
    fn name(&self) -> &str {
        "faulty"
    }

    fn encode(&self, codes: &[u32], context: &Context<'_>, bytes: &mut [u8]) -> Option<usize> {
        let taken = Predictive.encode(codes, context, bytes)?;
        match self {
            Self::Counts(calls) if calls.fetch_add(1, Ordering::Relaxed) == 200 => None,
            _ => Some(taken),
        }
    }

    fn decode(&self, bytes: &[u8], context: &Context<'_>, codes: &mut [u32]) {
        assert!(!matches!(self, Self::TrustsItsBytes) || !bytes.is_empty());
        Predictive.decode(bytes, context, codes);
        if let (Self::LosesTheLastCode, Some(last)) = (self, codes.last_mut()) {
            *last = 0;
        }
    }

    fn fit(&self, codes: &[u32], context: &Context<'_>, readings_per_frame: usize) -> Vec<i32> {
        Predictive.fit(codes, context, readings_per_frame)
    }
}

#[test]
fn verify_passes_the_built_in_code_and_catches_faulty_ones() {
    verify::code::<f64>(&Predictive, Settings::new()).assert_passed();
    verify::code::<f32>(&Predictive, Settings::new()).assert_passed();
    for (fault, check) in [
        (Faulty::LosesTheLastCode, "round trip"),
        (Faulty::Counts(AtomicU8::new(0)), "no state"),
        (Faulty::TrustsItsBytes, "no panic"),
    ] {
        crate::verify::assert_caught(&verify::code(&fault, Settings::new()), check);
    }
    let (laplacian, signals) = network();
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::symmetric(1.0));
    let planned =
        planner.samples(&signals).code(Faulty::LosesTheLastCode).plan(Budget::PerMessage(4.0));
    assert!(matches!(planned, Err(Error::Incompatible { .. })));
}
