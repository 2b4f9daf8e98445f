//! The planner's choice of order, scheme and budget.

use graphquant::model::MonteCarlo;
use graphquant::plan::Effort;
use graphquant::scheme::{Bounded, Design, Shaped, Tables};
use graphquant::verify::{self, Settings};
use graphquant::{Bounds, Budget, Error, Laplacian, Plan, Planner, Response, Result, Scheme};

use crate::{readings, sensors};

fn for_each_planner(check: impl Fn(Planner<'_>, u64)) {
    let cases = [
        (Laplacian::normalized(&sensors(1)), Response::low_pass(3.0)),
        (Laplacian::random_walk(&sensors(2)), Response::band_pass(1.0, 0.5)),
    ];
    for (laplacian, filter) in &cases {
        let planner = Planner::new(laplacian, filter, Bounds::symmetric(1.0));
        let links = planner.clone().order(1).plan(Budget::PerMessage(1.0)).unwrap().budget();
        check(planner, links);
    }
}

fn error(plan: &Plan) -> f64 {
    plan.prediction().ideal_mse()
}

#[test]
fn threads_can_share_a_planner_and_hand_back_its_plans() {
    for_each_planner(|planner, links| {
        let plan = || planner.plan(Budget::Total(12 * links)).unwrap();
        let elsewhere = std::thread::scope(|scope| scope.spawn(plan).join().unwrap());
        assert_eq!(elsewhere.bits(), plan().bits());
    });
}

#[test]
fn more_budget_never_predicts_more_error() {
    for_each_planner(|planner, links| {
        for (planner, least) in [(planner.clone(), 0), (planner.order(9), 9)] {
            let mut best = f64::INFINITY;
            for budget in (least * links..50 * links).step_by(links as usize * 5 / 3) {
                let plan = planner.plan(Budget::Total(budget)).unwrap();
                assert!(plan.spent_bits() <= budget);
                assert!(error(&plan) <= 1.05 * best, "{plan:?} after {best:e}");
                best = best.min(error(&plan));
            }
        }
    });
}

#[test]
fn the_chosen_order_is_as_good_as_any() {
    for_each_planner(|planner, links| {
        for bits_per_link in [3, 12, 36] {
            let budget = Budget::Total(bits_per_link * links);
            let at = |order| error(&planner.clone().order(order).plan(budget.clone()).unwrap());
            let best = (0..=14.min(bits_per_link as usize)).map(at).fold(f64::INFINITY, f64::min);
            let chosen = planner.plan(budget.clone()).unwrap();
            assert!(error(&chosen) <= 1.05 * best, "{chosen:?} against {best:e}");
        }
    });
}

#[test]
fn a_target_is_met_with_few_bits_to_spare() {
    for_each_planner(|planner, _| {
        for target in [1e-2, 1e-5, 1e-9] {
            let plan = planner.plan(Budget::TargetMse(target)).unwrap();
            assert!(error(&plan) <= target);
            let fewer = planner.plan(Budget::Total(plan.spent_bits() * 97 / 100)).unwrap();
            assert!(error(&fewer) > target, "{fewer:?} also meets {target:e}");
            let extremes = readings::<f64>(50, 500, 1).signum();
            let seen = MonteCarlo::on(&extremes).against_ideal().measure(&plan).unwrap().estimate;
            assert!(seen.mse <= target + 6.0 * seen.standard_error);
        }
    });
}

#[test]
fn an_unreachable_target_says_what_is_reachable() {
    for_each_planner(|planner, _| {
        let planner = planner.order(4);
        let Err(Error::TargetUnreachable { reachable, .. }) =
            planner.plan(Budget::TargetMse(1e-12))
        else {
            panic!("four rounds cannot fit the filter that well");
        };
        assert!(error(&planner.plan(Budget::TargetMse(reachable)).unwrap()) <= reachable);
        assert!(planner.plan(Budget::TargetMse(0.99 * reachable)).is_err());
    });
}

#[test]
fn the_default_is_no_worse_than_its_alternatives_and_thorough_is_better() {
    for_each_planner(|planner, _| {
        let mse = |planner: Planner<'_>, bits| {
            planner.plan(Budget::PerMessage(bits)).unwrap().prediction().mse()
        };
        for bits in [1.0, 2.0, 4.0] {
            let standard = mse(planner.clone(), bits);
            assert!(standard <= 1.05 * mse(planner.clone().scheme(Bounded), bits));
            assert!(mse(planner.clone().effort(Effort::Thorough), bits) <= standard);
        }
    });
}

struct OnlyOrders(fn(usize) -> bool);

impl Scheme for OnlyOrders {
    fn name(&self) -> &str {
        "some orders"
    }

    fn tables(&self, design: &Design<'_>) -> Result<Vec<Tables>> {
        if self.0(design.polynomial().order()) { Shaped.tables(design) } else { Ok(Vec::new()) }
    }
}

#[test]
fn a_search_passes_over_the_orders_that_a_scheme_declines() {
    let odd = OnlyOrders(|order| order % 2 == 1);
    for_each_planner(|planner, links| {
        for budget in [Budget::Total(18 * links), Budget::TargetMse(1e-4)] {
            assert_eq!(planner.clone().scheme(&odd).plan(budget).unwrap().order() % 2, 1);
        }
    });
    verify::scheme(&odd, Settings::new().trials(100)).assert_passed();
    assert!(!verify::scheme(&OnlyOrders(|_| false), Settings::new()).passed());
}
