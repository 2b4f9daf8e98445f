//! The protocol's figures on public networks, with the losses measured in Grenoble.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::Duration;

use graphquant::code::Predictive;
use graphquant::graph::Points;
use graphquant::ndarray::{Array2, s};
use graphquant::node::Link;
use graphquant::protocol::{Radio, Schedule, Simulation, Simulator};
use graphquant::{Bounds, Budget, Graph, Laplacian, Plan, Planner, Response};

use crate::trial::{SLOW, millis};
use crate::{plan_with, readings};

const FRAME: usize = 32;
const MINUTE: Duration = Duration::from_secs(60);

fn rows(file: &str) -> Vec<csv::StringRecord> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data").join(file);
    csv::Reader::from_path(path).unwrap().records().map(Result::unwrap).collect()
}

fn number(row: &csv::StringRecord, column: usize) -> f64 {
    row[column].parse().unwrap()
}

/// The graph, and each link's ends and its delivered shares.
fn grenoble() -> (Graph, Vec<(usize, usize, f64, f64)>) {
    let rows = rows("grenoble_links/edges.csv");
    let id = |row, column| number(row, column) as usize;
    let ids: BTreeSet<usize> = rows.iter().flat_map(|row| [id(row, 0), id(row, 1)]).collect();
    let node = |row, column| ids.range(..id(row, column)).count();
    let links = rows.iter().map(|row| (node(row, 0), node(row, 1), number(row, 2), number(row, 3)));
    let links: Vec<_> = links.collect();
    let edges = links.iter().map(|link| (link.0, link.1, 1.0));
    (Graph::from_edges(ids.len(), edges).unwrap(), links)
}

fn lossy<'a>(plan: &'a Plan, frame: usize, links: &[(usize, usize, f64, f64)]) -> Simulator<'a> {
    links.iter().fold(Simulator::new(plan, frame), |simulator, &(a, b, forward, back)| {
        simulator.link_loss(a, b, 1.0 - forward).link_loss(b, a, 1.0 - back)
    })
}

/// A coded plan that has learnt from the first half of a table, and the second half.
fn coded(graph: &Graph, table: &str, target: f64) -> (Plan, Array2<f64>) {
    let rows = rows(table);
    let half = (rows[0].len() - 1) / (2 * FRAME) * FRAME;
    let shape = (graph.node_count(), 2 * half);
    let all = Array2::from_shape_fn(shape, |(node, time)| number(&rows[node], 1 + time));
    let low = all.fold(f64::MAX, |low, &reading| low.min(reading));
    let high = all.fold(f64::MIN, |high, &reading| high.max(reading));
    let laplacian = Laplacian::random_walk(graph);
    let samples = all.slice(s![.., ..half]);
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::interval(low, high));
    let planner = planner.samples(&samples).code(Predictive).link(Link::IEEE_802_15_4);
    let plan = planner.readings_per_frame(FRAME).plan(Budget::TargetMse(target)).unwrap();
    (plan, all.slice(s![.., half..]).to_owned())
}

fn exact_share(outcome: &Simulation) -> f64 {
    assert_eq!(outcome.wrong, 0);
    outcome.is_exact.mapv(f64::from).mean().unwrap()
}

fn assert_calm(plan: &Plan, signals: &Array2<f64>, links: &[(usize, usize, f64, f64)], most: f64) {
    for round_trip in [20, 50, 200] {
        let simulator = lossy(plan, FRAME, links).radio(Radio::NRF52840).period(MINUTE);
        let outcome = simulator.round_trip(millis(round_trip)).run(signals).unwrap();
        let (exact, transmissions) = (exact_share(&outcome), outcome.transmissions_per_frame);
        assert!(
            exact >= 0.99 && transmissions <= most,
            "{exact}, {transmissions}, {round_trip} ms"
        );
    }
}

/// A graph's links take Grenoble's losses in turn.
fn borrowed_losses(graph: &Graph) -> Vec<(usize, usize, f64, f64)> {
    let pairs = graph.edges().zip(grenoble().1.into_iter().cycle());
    pairs.map(|(edge, link)| (edge.0, edge.1, link.2, link.3)).collect()
}

#[test]
#[ignore = "needs ../shared"]
fn without_collisions_grenoble_is_exact_in_under_three_transmissions_per_frame() {
    let (graph, links) = grenoble();
    for (order, period) in [(3, SLOW), (3, Duration::ZERO), (9, SLOW), (9, Duration::ZERO)] {
        let plan = plan_with::<f64>(&graph, |planner| planner.order(order));
        let signals = readings(&plan, 40);
        let outcome = lossy(&plan, 1, &links).period(period).run(&signals).unwrap();
        assert_eq!(
            (outcome.values, outcome.degraded),
            (plan.run_many(&signals).unwrap().values, 0)
        );
        let transmissions = outcome.transmissions_per_frame;
        assert!((1.64..2.75).contains(&transmissions), "{transmissions}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn with_csma_grenoble_and_molene_take_at_most_four_transmissions_per_frame() {
    let (graph, links) = grenoble();
    let (plan, signals) = coded(&graph, "metr_la/signals.csv", 1e-2);
    assert_calm(&plan, &signals, &links, 4.0);

    let stations = rows("molene_temp/nodes.csv");
    let positions: Vec<_> = stations.iter().map(|row| [number(row, 1), number(row, 2)]).collect();
    let graph = Points::geographic(positions).unwrap().nearest(5).unwrap();
    let (plan, signals) = coded(&graph, "molene_temp/signals.csv", 1e-3);
    assert_calm(&plan, &signals, &borrowed_losses(&graph), 4.0);
}

#[test]
#[ignore = "needs ../shared"]
fn with_csma_metr_la_takes_at_most_six_transmissions_per_frame() {
    let sensors = rows("metr_la/signals.csv");
    let node = |id: &str| sensors.iter().position(|row| &row[0] == id).unwrap();
    let roads = rows("metr_la/edges.csv");
    let edges = roads.iter().map(|row| (node(&row[0]), node(&row[1]), number(row, 2)));
    let graph = Graph::from_edges(sensors.len(), edges).unwrap();
    let (plan, signals) = coded(&graph, "metr_la/signals.csv", 1e-2);
    assert_calm(&plan, &signals, &borrowed_losses(&graph), 6.0);
}

#[test]
#[ignore = "needs ../shared"]
fn in_slots_no_node_of_grenoble_takes_more_than_two_and_a_half_millijoules() {
    // An epoch fails once in about 70, and then at a third of the nodes. Over 900 epochs, the share
    // of inexact outputs has a standard error of 0.2%, around the 0.5% that the losses give.
    const SEEDS: u32 = 100;
    let (graph, links) = grenoble();
    let (plan, signals) = coded(&graph, "metr_la/signals.csv", 1e-2);
    let schedule = Schedule::new(&plan, FRAME, Radio::NRF52840, MINUTE, &[]).unwrap();
    let simulator = lossy(&plan, FRAME, &links).radio(Radio::NRF52840).schedule(&schedule);
    let simulator = simulator.drift(40.0, millis(10_000));
    let mut exact = 0.0;
    let mut energies = vec![0.0; graph.node_count()];
    for seed in 0..SEEDS {
        let outcome = simulator.clone().seed(seed.into()).run(&signals).unwrap();
        assert_eq!(outcome.collisions, 0);
        exact += exact_share(&outcome) / f64::from(SEEDS);
        for (mean, energy) in energies.iter_mut().zip(outcome.millijoules_per_epoch) {
            *mean += energy / f64::from(SEEDS);
        }
    }
    assert!(exact >= 0.99, "{exact}");
    assert!(energies.iter().all(|&energy| energy <= 2.5), "{energies:?}");
}
