//! Requests with known answers, on graphs of a few nodes.

use graphquant::allocator::{Capped, Greedy};
use graphquant::code::Predictive;
use graphquant::filter::Bank;
use graphquant::graph::Points;
use graphquant::ndarray::Array2;
use graphquant::node::Link;
use graphquant::plan::Caveat;
use graphquant::{Bounds, Budget, Error, Graph, Laplacian, Planner, Response};

use crate::parts::{Borrowed, Roots};
use crate::{error, has_caveat, measured, normal};

fn star() -> Graph {
    Graph::from_edges(4, (1..4).map(|leaf| (0, leaf, 1.0))).unwrap()
}

fn sensors() -> Laplacian {
    Laplacian::random_walk(&Points::random(30, 1).unwrap().nearest(4).unwrap())
}

fn low_pass(laplacian: &Laplacian) -> Planner<'_> {
    Planner::new(laplacian, Response::low_pass(3.0), Bounds::symmetric(4.0))
}

#[test]
fn a_budget_past_round_off_still_buys_a_good_plan() {
    let laplacian = Laplacian::random_walk(&star());
    let samples = normal(4, 64, 0.0, 1);
    let planner = Planner::new(&laplacian, Response::band_pass(1.0, 0.5), Bounds::symmetric(4.0));
    let planner = planner.samples(&samples).code(Predictive);
    let mut least = 1e-8;
    for budget in [300, 400, 1000, 100_000, u64::MAX] {
        let plan = planner.plan(Budget::Total(budget)).unwrap();
        assert!(error(&plan) <= 1.5 * least, "{plan:?} after {least:e}");
        least = error(&plan).min(least);
    }
}

#[test]
fn the_least_budget_that_a_refusal_names_works() {
    let laplacian = Laplacian::random_walk(&star());
    let samples = normal(4, 64, 0.0, 1);
    let planner = low_pass(&laplacian).samples(&samples).code(Predictive).order(5);
    let on_link = planner.clone().link(Link::IEEE_802_15_4);
    let Err(Error::BudgetTooSmall { least, .. }) = on_link.plan(Budget::Total(100)) else {
        panic!("the packets alone take 5·4·21·8 / 32 = 105 bits");
    };
    assert!(least >= 105 && on_link.plan(Budget::Total(least)).is_ok());
    assert!(on_link.plan(Budget::Total(least - 1)).is_err());

    let wide = low_pass(&laplacian).bit_limits(3..=8);
    let refusal = wide.plan(Budget::PerMessage(2.0)).unwrap_err();
    assert!(matches!(refusal, Error::BudgetTooSmall { per_message: Some(3.0), .. }), "{refusal}");
}

#[test]
fn the_floor_that_trained_levels_name_is_reached() {
    let laplacian = Laplacian::random_walk(&star());
    let samples = normal(4, 64, 0.0, 1);
    let bank = Bank::abspline(3).unwrap();
    let planner = Planner::analysis(&laplacian, &bank, Bounds::symmetric(4.0));
    let Err(Error::TargetUnreachable { reachable, .. }) =
        planner.plan_trained(Budget::TargetMse(1e-40), &samples)
    else {
        panic!("that is far below round-off");
    };
    let plan = planner.plan_trained(Budget::TargetMse(reachable), &samples).unwrap();
    assert!(error(&plan) <= reachable && reachable < 1e-12, "{plan:?}");
}

#[test]
fn the_series_error_on_large_midpoints_is_named() {
    let laplacian: Laplacian = Laplacian::normalized(&star());
    let bank = Bank::simoncelli();
    let plan_around = |level: f64| {
        let bounds = Bounds::interval(level - 1.0, level + 1.0);
        Planner::analysis(&laplacian, &bank, bounds).plan(Budget::TargetMse(1e-3)).unwrap()
    };
    assert!(!has_caveat(&plan_around(0.0), "ideal-is-approximate"));
    assert!(has_caveat(&plan_around(1e6), "ideal-is-approximate"));
    assert!(has_caveat(&plan_around(1e9), "ideal-is-approximate"));
}

#[test]
fn few_samples_are_named_and_not_flattered() {
    let laplacian = sensors();
    let fresh = normal(30, 3200, 0.0, 2);
    for count in [8, 256] {
        let samples = normal(30, count, 0.0, 1);
        let planner = low_pass(&laplacian).samples(&samples).code(Predictive);
        let plan = planner.plan(Budget::TargetMse(1e-3)).unwrap();
        assert_eq!(has_caveat(&plan, "few-samples"), count == 8);
        let bits = plan.measure_frames(&fresh, 32).unwrap().payload_bits;
        assert!(bits <= 1.3 * plan.spent_bits() as f64, "{bits} for {plan:?}");
        assert!(measured(&plan, &fresh) <= 1.3e-3);
    }
}

#[test]
fn a_typical_signal_is_never_worse_than_the_worst() {
    let laplacian =
        Laplacian::random_walk(&Graph::from_edges(3, [(0, 1, 1.0), (1, 2, 1.0)]).unwrap());
    let bank = Bank::itersine(2).unwrap();
    // Two signals at one corner of the bounds and two at the other: each half is far from the other's mean.
    let samples = Array2::from_shape_fn((3, 4), |(node, time)| [1.0, -1.0][(node + time / 2) % 2]);
    let planner = Planner::analysis(&laplacian, &bank, Bounds::symmetric(1.0));
    let plan = planner.samples(&samples).code(Predictive).plan(Budget::TargetMse(1e-3)).unwrap();
    assert!(plan.prediction().typical_mse().unwrap() <= plan.prediction().ideal_mse());
}

#[test]
fn naming_an_allocator_keeps_the_code_s_gain() {
    let laplacian = sensors();
    let samples = normal(30, 128, 0.9, 1);
    let coded = low_pass(&laplacian).samples(&samples).code(Predictive);
    let plan = |planner: Planner<'_>| planner.plan(Budget::TargetMse(1e-3)).unwrap();
    let usual = plan(coded.clone());
    assert_eq!(plan(coded.clone().allocator(Greedy)).id(), usual.id());
    assert!(
        plan(coded.allocator(Borrowed)).spent_bits() as f64 <= 1.15 * usual.spent_bits() as f64
    );
}

#[test]
fn a_cap_holds_under_a_code_and_whatever_the_budget() {
    let laplacian = sensors();
    let samples = normal(30, 128, 0.9, 1);
    let plain = low_pass(&laplacian).samples(&samples).allocator(Capped::at(80));
    for planner in [plain.clone(), plain.code(Predictive)] {
        let plan = planner.plan(Budget::Total(100_000)).unwrap();
        let bits = plan.bits();
        for (widths, cost) in bits.columns().into_iter().zip(plan.costs()) {
            assert!(widths.iter().map(|&bits| u32::from(bits) * cost).sum::<u32>() <= 80);
        }
        for order in 0..8 {
            let fixed = planner.clone().order(order).plan(Budget::Total(100_000)).unwrap();
            assert!(error(&plan) <= 1.5 * error(&fixed), "{plan:?} against {fixed:?}");
        }
    }
}

#[test]
fn a_loose_variance_stays_a_bound_and_is_measured_too() {
    let laplacian = sensors();
    let samples = normal(30, 200, 0.0, 1);
    let planner = low_pass(&laplacian).samples(&samples).quantizer(Roots);
    let plan = planner.order(12).plan(Budget::PerMessage(6.0)).unwrap();
    let seen = measured(&plan, &normal(30, 4000, 0.0, 2));
    assert!(has_caveat(&plan, "calibrated-bound") && 2.0 * seen < plan.prediction().mse());
    assert!((1.0 / 1.3..1.3).contains(&(seen / error(&plan))), "{seen:e} for {plan:?}");
}

#[test]
fn a_code_names_the_padding_of_short_frames() {
    let laplacian = sensors();
    let samples = normal(30, 128, 0.9, 1);
    let coded = low_pass(&laplacian).samples(&samples).code(Predictive);
    let pads =
        |planner: Planner<'_>| has_caveat(&planner.plan(Budget::Total(6000)).unwrap(), "padding");
    assert!(pads(coded.clone().readings_per_frame(1)));
    let silent = coded.clone().readings_per_frame(1).plan(Budget::Total(600)).unwrap();
    assert!(silent.order() == 0 && has_caveat(&silent, "padding"));
    // On a link, plans without a code pay for their padding too.
    assert!(!pads(coded.clone().readings_per_frame(1).link(Link::IEEE_802_15_4)));
    assert!(!pads(coded));
}

#[test]
fn a_link_limits_the_widths_and_says_so() {
    let laplacian = sensors();
    let planner = low_pass(&laplacian).link(Link::BLE);
    let plan = planner.plan(Budget::Total(1_000_000)).unwrap();
    // 23 bytes hold 32 codes of 5 bits.
    assert_eq!(plan.bits().into_iter().max(), Some(5));
    let names_it = |own: &Caveat| matches!(own, Caveat::FrameLimitsWidths { bits: 5, .. });
    assert!(plan.prediction().caveats().iter().any(names_it));
    assert!(error(&plan) <= error(&planner.plan(Budget::Total(1000)).unwrap()));
}

#[test]
fn a_plan_of_no_rounds_is_fitted_and_has_no_caveat() {
    // A pair has the eigenvalues 0 and 2, where the gains are 1 and 3/5. White signals weigh both alike.
    let laplacian: Laplacian = Laplacian::normalized(&Graph::from_edges(2, [(0, 1, 1.0)]).unwrap());
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::interval(1.0, 3.0));
    let gains = [0.0, 2.0].map(|lambda| Response::low_pass(3.0).evaluate(lambda, 2.0));
    for budget in [Budget::Total(0), Budget::TargetMse(100.0)] {
        let plan = planner.clone().typical_signals().plan(budget).unwrap();
        assert_eq!(plan.order(), 0);
        // The ridge pulls the fit by 1e-4 of its correction.
        assert!((plan.polynomial().coefficients()[0] - gains[0].midpoint(gains[1])).abs() < 1e-4);
        assert_eq!(plan.prediction().caveats(), []);
    }
}

#[test]
fn a_fixed_order_names_the_fit_that_would_reach_the_target() {
    let laplacian = sensors();
    let samples = normal(30, 128, 0.9, 1);
    let planner = low_pass(&laplacian).samples(&samples).order(3);
    let floor = |planner: &Planner<'_>| error(&planner.plan(Budget::Total(u64::MAX)).unwrap());
    let fitting = planner.clone().fit_polynomial(true);
    let needs_fit = |target: f64| match planner.plan(Budget::TargetMse(target)) {
        Err(Error::TargetUnreachable { needs_fit, .. }) => needs_fit,
        other => panic!("{other:?}"),
    };
    assert!(needs_fit(floor(&planner).midpoint(floor(&fitting))));
    assert!(!needs_fit(floor(&fitting) / 2.0));
}

#[test]
fn the_advised_frame_is_the_largest_that_works() {
    let laplacian = sensors();
    let with = |frame| {
        low_pass(&laplacian).link(Link::BLE).readings_per_frame(frame).plan(Budget::TargetMse(1e-4))
    };
    for frame in [100, 184, 1000] {
        let Err(Error::FrameTooLarge { fitting, .. }) = with(frame) else { panic!("{frame} fit") };
        assert!(with(fitting).is_ok() && with(fitting + 1).is_err(), "{fitting}");
    }
}

#[test]
fn a_plan_of_no_rounds_needs_no_frame_to_fit() {
    let laplacian = sensors();
    let planner = low_pass(&laplacian).link(Link::BLE).readings_per_frame(200);
    for budget in [Budget::TargetMse(100.0), Budget::Total(1)] {
        assert_eq!(planner.plan(budget).unwrap().order(), 0);
    }
}

#[test]
fn samples_that_are_all_the_same_are_too_few() {
    let laplacian = sensors();
    let samples = Array2::from_elem((30, 64), 1.0);
    let plan = low_pass(&laplacian).samples(&samples).plan(Budget::TargetMse(1e-3)).unwrap();
    assert!(has_caveat(&plan, "few-samples"));
}

#[test]
fn the_least_budget_for_trained_levels_works() {
    let laplacian = Laplacian::random_walk(&star());
    for (seed, order) in [(1, 1), (2, 1), (3, 2), (4, 3)] {
        let samples = normal(4, 64, 0.0, seed);
        let planner = low_pass(&laplacian).samples(&samples).code(Predictive).order(order);
        let planner = planner.link(Link::IEEE_802_15_4).readings_per_frame(40);
        let Err(Error::BudgetTooSmall { least, .. }) =
            planner.plan_trained(Budget::Total(1), &samples)
        else {
            panic!("one bit pays for no packet");
        };
        assert!(planner.plan_trained(Budget::Total(least), &samples).is_ok());
    }
}
