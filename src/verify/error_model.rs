use super::{Report, Settings, factor_between};
use crate::graph::Points;
use crate::model::MonteCarlo;
use crate::scheme::{Bounded, Shaped, Unbounded};
use crate::{
    Bounds, Budget, ErrorModel, Graph, Laplacian, Planner, Real, Response, Result, Scheme,
};

const NODES: usize = 20;
/// The low-passes. A network takes the first, or all as a bank.
const TAUS: [f64; 3] = [3.0, 1.0, 9.0];
/// Orders, each with its bits per message.
const RATES: [(usize, f64); 3] = [(2, 2.0), (4, 4.0), (6, 8.0)];

/// Holds an error model against Monte-Carlo on random signals, for plans on four kinds of graph,
/// one with a bank's analysis, with three schemes at three rates and the default quantizer.
///
/// A model that is not meant to be exact needs a [tolerance](Settings::tolerance). Without one, it
/// has to agree within the standard errors of both.
pub fn error_model<T: Real>(model: &dyn ErrorModel<T>, settings: Settings) -> Report {
    let mut report = Report::new(settings);
    let Some(networks) = report.require("plans", networks(settings.seed)) else { return report };
    let schemes: [&dyn Scheme<T>; 3] = [&Shaped, &Bounded, &Unbounded];
    let shared = settings.shared_among(networks.len() * schemes.len() * RATES.len());
    let mut judge = MonteCarlo::random(settings.trials_or(4000)).seed(settings.seed);
    if model.is_against_ideal() {
        judge = judge.against_ideal();
    }
    for (network, laplacian, filter_count) in &networks {
        let filters = TAUS[..*filter_count].iter().map(|&tau| Response::low_pass(tau));
        let planner = Planner::analysis(laplacian, filters, Bounds::interval(-1.0, 3.0));
        for (scheme, (order, bits)) in
            schemes.iter().flat_map(|scheme| RATES.map(|rate| (scheme, rate)))
        {
            let case =
                format!("the {} scheme on {network} at {bits} bits per message", scheme.name());
            let planned =
                planner.clone().scheme(scheme).order(order).plan(Budget::PerMessage(bits));
            let Some(plan) = report.require("plans", planned) else { continue };
            let both = model.estimate(&plan).and_then(|own| Ok((own, judge.estimate(&plan)?)));
            let both = both.map_err(|error| format!("{case}: {error}"));
            let Some((own, measured)) = report.require("estimates", both) else { continue };
            // An estimate that could be anything must not pass for that reason.
            let claimed = own.standard_error.max(0.0).min(own.mse / 10.0);
            let slack = shared.sampling_error(measured.standard_error.hypot(claimed))
                + plan.prediction().round_off_mse();
            let factor = if own.mse >= 0.0 {
                factor_between(own.mse, measured.mse, slack)
            } else {
                f64::NAN
            };
            let detail = format_args!(
                "{case} measures {:.4e} against {:.4e}; their factor beyond sampling error",
                measured.mse, own.mse
            );
            report.record("estimated MSE", factor, settings.tolerance.unwrap_or(1.0), detail);
        }
    }
    report
}

fn networks<T: Real>(seed: u64) -> Result<[(&'static str, Laplacian<T>, usize); 4]> {
    let tree = |parent: fn(usize) -> usize| {
        Graph::from_edges(NODES, (1..NODES).map(|node| (parent(node), node, 1.0)))
    };
    Ok([
        ("a sensor network", Laplacian::random_walk(&Points::random(NODES, seed)?.nearest(4)?), 1),
        ("a random graph", Laplacian::combinatorial(&Graph::erdos_renyi(NODES, 0.3, seed)?), 1),
        ("a path with a bank", Laplacian::normalized(&tree(|node| node - 1)?), TAUS.len()),
        ("a star", Laplacian::normalized(&tree(|_| 0)?), 1),
    ])
}
