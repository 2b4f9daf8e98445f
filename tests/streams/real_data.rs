//! Streams' figures on public data. They learn from the first half, and are measured on the second.

use std::collections::BTreeSet;
use std::time::Duration;

use graphquant::io::{Gaps, TextFile};
use graphquant::ndarray::{Array2, ArrayView2, Axis, s};
use graphquant::node::Link;
use graphquant::protocol::{Radio, Schedule, Simulator};
use graphquant::run::RunOptions;
use graphquant::{Bounds, Budget, Graph, Laplacian, Planner, Response};
use rand_distr::{Distribution, StandardNormal};

use crate::{generator, mse};

fn place(name: &str) -> String {
    format!("{}/../shared/data/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn load(name: &str) -> (Graph, Array2<f64>) {
    let open = |file: &str| TextFile::open(place(&format!("{name}/{file}.csv"))).unwrap();
    let (graph, ids) = match name {
        "molene_temp" => {
            let (points, ids) = open("nodes").points().unwrap().into_parts();
            (points.nearest(5).unwrap(), ids)
        }
        _ => open("edges").graph(None).unwrap().into_parts(),
    };
    let signals = open("signals").signals(&ids, Gaps::Refuse).unwrap();
    (graph, signals.values().slice(s![..ids.len(), ..]).to_owned())
}

fn bounds(signals: &Array2<f64>) -> Bounds {
    Bounds::interval(
        signals.fold(f64::MAX, |a, &b| a.min(b)),
        signals.fold(f64::MIN, |a, &b| a.max(b)),
    )
}

fn halves(signals: &Array2<f64>) -> (ArrayView2<'_, f64>, ArrayView2<'_, f64>) {
    signals.view().split_at(Axis(1), signals.ncols() / 2)
}

/// Returns the error over its prediction.
fn check(name: &str, delay: usize, loss: f64, target: f64, bytes: f64) -> f64 {
    let (graph, signals) = load(name);
    let (samples, later) = halves(&signals);
    let laplacian = Laplacian::random_walk(&graph);
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), bounds(&signals));
    let planner = planner.samples(&samples).link(Link::IEEE_802_15_4).delay(delay).loss(loss);
    let stream = planner.stream(Budget::TargetMse(target)).unwrap();
    let outputs = stream.run_lossy(&later, RunOptions::new(), loss, 1).unwrap().values;
    let measured = mse(&outputs, &stream.messages().run_ideal(&later).unwrap());
    assert!(
        measured <= 1.3 * target && stream.bytes_per_reading() <= bytes,
        "{stream:?}: {measured}"
    );
    let ratio = measured / stream.prediction().typical_mse().unwrap();
    assert!(ratio <= 1.3, "{stream:?}: {measured}");
    ratio
}

#[test]
#[ignore = "needs ../shared"]
fn road_speeds_take_24_bytes_at_once_and_25_a_period_later() {
    check("metr_la", 0, 0.0, 1e-1, 24.0);
    check("metr_la", 1, 0.0, 1e-2, 25.0);
}

/// The other data cannot show this: their squared steps differ by more than 1.3 times between the halves.
#[test]
#[ignore = "needs ../shared"]
fn the_error_under_loss_is_not_overstated_either() {
    assert!(check("metr_la", 0, 0.1, 2e-1, 24.0) >= 1.0 / 1.3);
}

#[test]
#[ignore = "needs ../shared"]
fn temperatures_take_24_bytes() {
    check("molene_temp", 0, 0.0, 4e-3, 24.0);
    check("molene_temp", 1, 0.0, 1e-3, 24.0);
}

#[test]
#[ignore = "needs ../shared"]
fn sunlight_takes_26_bytes_even_with_losses_and_28_a_period_later() {
    check("hope_irradiance", 0, 0.0, 1.0, 26.0);
    check("hope_irradiance", 1, 0.0, 1e-1, 28.0);
    check("hope_irradiance", 0, 0.1, 3.0, 26.0);
}

#[test]
#[ignore = "needs ../shared"]
fn one_packet_denoises_road_speeds_better_than_none() {
    let (graph, clean) = load("metr_la");
    let mut random = generator(1);
    let mut draw = || -> f64 { StandardNormal.sample(&mut random) };
    let noisy = clean.mapv(|speed| speed + 8.1 * draw());
    let ((samples, later), (wanted, truth)) = (halves(&noisy), halves(&clean));
    let laplacian = Laplacian::random_walk(&graph);
    let planner = Planner::learning(&laplacian, &samples, &wanted, bounds(&noisy));
    let [alone, together] = [0, 24].map(|bytes| {
        let stream =
            planner.clone().link(Link::IEEE_802_15_4).stream(Budget::Total(206 * 8 * bytes));
        mse(&stream.unwrap().run_many(&later).unwrap().values, &truth)
    });
    assert!(together <= 24.0 && together < alone, "{together} against {alone}");
}

#[test]
#[ignore = "needs ../shared"]
fn a_reading_takes_a_quarter_of_a_millijoule_on_the_testbed() {
    let mut reader = csv::Reader::from_path(place("grenoble_links/edges.csv")).unwrap();
    let links: Vec<(usize, usize, f64, f64)> = reader.deserialize().map(Result::unwrap).collect();
    let ids = BTreeSet::from_iter(links.iter().flat_map(|link| [link.0, link.1]));
    let node = |id: usize| ids.range(..id).count();
    let graph = Graph::from_edges(48, links.iter().map(|link| (node(link.0), node(link.1), 1.0)));
    let laplacian = Laplacian::random_walk(&graph.unwrap());
    let signals = load("metr_la").1.slice_move(s![..48, ..]);
    let (samples, later) = halves(&signals);
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), bounds(&signals));
    let planner = planner.samples(&samples).link(Link::IEEE_802_15_4).loss(0.094);
    let stream = planner.stream(Budget::Total(48 * 8 * 24)).unwrap();

    let period = Duration::from_secs(60);
    let schedule = Schedule::for_stream(&stream, Radio::NRF52840, period, &[]).unwrap();
    let mut simulator =
        Simulator::for_stream(&stream, period).radio(Radio::NRF52840).schedule(&schedule);
    for &(one, other, forward, back) in &links {
        simulator = simulator.link_loss(node(one), node(other), 1.0 - forward);
        simulator = simulator.link_loss(node(other), node(one), 1.0 - back);
    }
    let outcome = simulator.drift(40.0, Duration::from_secs(10)).run(&later).unwrap();
    assert_eq!((outcome.wrong, outcome.missing), (0, 0));
    assert!(outcome.millijoules_per_epoch.iter().sum::<f64>() / 48.0 <= 0.25);
    let measured = mse(&outcome.values, &stream.messages().run_ideal(&later).unwrap());
    let ratio = measured / stream.prediction().typical_mse().unwrap();
    assert!((1.0 / 1.3..1.3).contains(&ratio), "{ratio}");
}
