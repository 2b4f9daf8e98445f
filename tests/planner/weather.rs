//! Requests with known answers, on the Molène temperatures and the METR-LA speeds.

use graphquant::allocator::Greedy;
use graphquant::code::Predictive;
use graphquant::io::{Gaps, TextFile};
use graphquant::ndarray::{Array2, s};
use graphquant::node::Link;
use graphquant::{Bounds, Budget, Error, Graph, Laplacian, Plan, Planner, Response};

use crate::parts::{Borrowed, Roots};
use crate::{error, has_caveat, measured};

/// The first 372 hours are the samples.
struct Weather {
    laplacian: Laplacian,
    samples: Array2<f64>,
    later: Array2<f64>,
}

fn open(name: &str) -> TextFile {
    TextFile::open(format!("{}/../shared/data/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

impl Weather {
    fn new() -> Self {
        let points = open("molene_temp/nodes.csv").points().unwrap();
        let signals = open("molene_temp/signals.csv").signals(points.ids(), Gaps::Refuse).unwrap();
        Self {
            laplacian: Laplacian::random_walk(&points.get().nearest(5).unwrap()),
            samples: signals.values().slice(s![.., ..372]).to_owned(),
            later: signals.values().slice(s![.., 372..]).to_owned(),
        }
    }

    fn without_samples(&self) -> Planner<'_> {
        Planner::new(&self.laplacian, Response::low_pass(3.0), Bounds::interval(265.0, 295.0))
    }

    fn plain(&self) -> Planner<'_> {
        self.without_samples().samples(&self.samples)
    }

    fn coded(&self) -> Planner<'_> {
        self.plain().code(Predictive)
    }
}

fn reach(planner: Planner<'_>, target: f64) -> Plan {
    planner.plan(Budget::TargetMse(target)).unwrap()
}

#[test]
#[ignore = "needs ../shared"]
fn a_larger_budget_never_ends_in_silence() {
    let weather = Weather::new();
    let at = |planner: Planner<'_>, budget| error(&planner.plan(Budget::Total(budget)).unwrap());
    assert!(at(weather.coded(), 30_000) <= at(weather.coded(), 20_000).min(1e-24));
    let roots = weather.coded().quantizer(Roots);
    assert!(at(roots.clone(), 3000) < at(roots, 2000).min(3.5e-3));
}

#[test]
#[ignore = "needs ../shared"]
fn narrow_widths_take_few_rounds() {
    let weather = Weather::new();
    let plain = reach(weather.plain().bit_limits(1..=3), 1e-2);
    assert!(plain.spent_bits() <= 2424, "{plain:?}");
    let coded = reach(weather.coded().bit_limits(1..=4), 1e-2);
    assert!(coded.spent_bits() <= 839, "{coded:?}");
}

#[test]
#[ignore = "needs ../shared"]
fn a_tight_link_gets_a_plan() {
    let weather = Weather::new();
    let plan = reach(weather.coded().link(Link::BLE).readings_per_frame(40), 1e-2);
    assert!(plan.spent_bits() as f64 <= 1.05 * 131.0, "{plan:?}");
    assert!(plan.measure_frames(&weather.later, 40).is_ok());
}

#[test]
#[ignore = "needs ../shared"]
fn a_budget_is_a_ceiling() {
    let graph = open("metr_la/edges.csv").graph(None).unwrap();
    let graph = Graph::from_edges(207, graph.get().edges()).unwrap();
    let laplacian: Laplacian = Laplacian::random_walk(&graph);
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::interval(0.0, 70.0));
    let at = |budget| error(&planner.clone().link(Link::BLE).plan(Budget::Total(budget)).unwrap());
    assert!(at(200_000) <= at(40_000));
}

#[test]
#[ignore = "needs ../shared"]
fn many_rounds_fit_the_default_bits_under_a_code() {
    let plan = Weather::new().coded().order(50).plan(Budget::PerMessage(4.0)).unwrap();
    assert!(plan.order() == 50 && plan.spent_bits() <= plan.budget());
}

#[test]
#[ignore = "needs ../shared"]
fn naming_an_allocator_keeps_the_plan() {
    let weather = Weather::new();
    let usual = reach(weather.coded(), 1e-3);
    assert_eq!(reach(weather.coded().allocator(Greedy), 1e-3).id(), usual.id());
    let own = reach(weather.coded().allocator(Borrowed), 1e-3);
    assert!(own.spent_bits() as f64 <= 1.15 * usual.spent_bits() as f64);
    assert_eq!(usual.prediction().caveats(), []);
}

#[test]
#[ignore = "needs ../shared"]
fn a_loose_variance_is_calibrated() {
    let weather = Weather::new();
    let plan = reach(weather.plain().quantizer(Roots), 1e-3);
    assert!(plan.spent_bits() as f64 <= 1.05 * 3200.0, "{plan:?}");
    assert!(measured(&plan, &weather.later) <= 1.3e-3);
}

#[test]
#[ignore = "needs ../shared"]
fn two_samples_are_too_few() {
    let weather = Weather::new();
    let two = weather.samples.slice(s![.., ..2]);
    let plan = reach(weather.coded().samples(&two).link(Link::IEEE_802_15_4), 1e-3);
    assert!(has_caveat(&plan, "few-samples"));
}

#[test]
#[ignore = "needs ../shared"]
fn fixing_the_chosen_order_names_the_fit() {
    let weather = Weather::new();
    let fixed = weather.plain().order(reach(weather.plain(), 1e-3).order());
    let refusal = fixed.plan(Budget::TargetMse(1e-3)).unwrap_err();
    assert!(matches!(refusal, Error::TargetUnreachable { needs_fit: true, .. }), "{refusal}");
    assert!(error(&reach(fixed.fit_polynomial(true), 1e-3)) <= 1e-3);
}

#[test]
#[ignore = "needs ../shared"]
fn trained_levels_meet_their_target_on_later_readings() {
    let weather = Weather::new();
    for planner in [weather.without_samples(), weather.plain(), weather.coded()] {
        let plan = planner.plan_trained(Budget::TargetMse(1e-2), &weather.samples).unwrap();
        let seen = measured(&plan, &weather.later);
        assert!(seen <= 1.3e-2, "{seen:e} for {plan:?}");
    }
}
