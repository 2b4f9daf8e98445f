use super::plan::check_plan;
use super::{Report, Settings};
use crate::graph::Points;
use crate::{Bounds, Budget, Error, Laplacian, Planner, Real, Response, Scheme};

const ORDERS: [usize; 5] = [0, 1, 2, 5, 9];

/// Plans with a scheme on several operators, filters and orders, and [verifies](super::plan()) each
/// plan. Planning itself refuses tables that do not compute the filter. The scheme may decline
/// some orders, but not all.
pub fn scheme<T: Real>(scheme: &dyn Scheme<T>, settings: Settings) -> Report {
    let mut report = Report::new(settings);
    let graph = Points::random(24, settings.seed).and_then(|points| points.within(0.3));
    let Some(graph) = report.require("plans", graph) else { return report };
    let cases = [
        ("a low-pass of the normalized", Laplacian::normalized(&graph), Response::low_pass(3.0)),
        (
            "a band-pass of the random-walk",
            Laplacian::random_walk(&graph),
            Response::band_pass(0.8, 0.5),
        ),
        (
            "the heat kernel of the combinatorial",
            Laplacian::combinatorial(&graph),
            Response::heat(5.0),
        ),
    ];
    let count = cases.len() * ORDERS.len();
    let shared = settings.shared_among(count);
    let mut declined = 0;
    for (name, laplacian, filter) in &cases {
        for order in ORDERS {
            let subject = format!("{name} Laplacian at order {order}");
            let planner = Planner::new(laplacian, filter, Bounds::interval(-1.0, 3.0)).order(order);
            let planned = planner.scheme(scheme).plan(Budget::PerMessage(6.0));
            if matches!(planned, Err(Error::UnsupportedOrder { .. })) {
                declined += 1;
                continue;
            }
            if let Some(plan) =
                report.require("plans", planned.map_err(|error| format!("{subject}: {error}")))
            {
                check_plan(&mut report, &plan, shared, &subject);
            }
        }
    }
    let detail = format_args!("plans declined, of {count} at the orders {ORDERS:?}");
    report.record("orders", declined.into(), count as f64 - 1.0, detail);
    report
}
