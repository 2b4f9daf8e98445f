//! Workers on threads, joined over loopback.

use std::io::{Cursor, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::thread;
use std::time::Duration;

use graphquant::code::Predictive;
use graphquant::ndarray::{Array2, Axis};
use graphquant::plan::Ranges;
use graphquant::run::RunOptions;
use graphquant::run::cluster::{Cluster, ClusterError, Part};
use graphquant::scheme::Bounded;
use graphquant::store::{PlanFile, StoreError};
use graphquant::{Bounds, Budget, Error, Graph, Laplacian, Plan, Planner, Real, Response};

use crate::files::{refusal, saved};
use crate::kinds::{drifting, every_kind};
use crate::{bits, path, plan, plan_with, readings, scattered};

fn free_hosts(count: usize) -> Vec<String> {
    crate::ports::reserve(count).unwrap()
}

fn part<T: Real>(plan: &Plan<T>, process: usize, processes: usize) -> Part<T> {
    PlanFile::open(Cursor::new(saved(plan))).unwrap().part(process, processes).unwrap()
}

fn on_each<R: Send>(processes: usize, work: impl Fn(Cluster, usize) -> R + Sync) -> Vec<R> {
    let (hosts, work) = (&free_hosts(processes), &work);
    thread::scope(|scope| {
        let start =
            |process| scope.spawn(move || work(Cluster::new(hosts, process).unwrap(), process));
        let threads: Vec<_> = (0..processes).map(start).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

fn check_against_one_process<T: Real>(plan: &Plan<T>, processes: usize) {
    check_on(plan, processes, readings(plan, 21));
}

fn check_on<T: Real>(plan: &Plan<T>, processes: usize, mut readings: Array2<T>) {
    readings.iter_mut().step_by(50).for_each(|reading| *reading = T::from_f64(99.0));
    let options = RunOptions::new().first_signal(u64::MAX - 6).clamp(true);
    let expected = plan.run_with(&readings, options).unwrap();
    let nodes = on_each(processes, |cluster, process| {
        let part = part(plan, process, processes);
        let (whole, _) = cluster.run_and_gather(&part, &readings, options).unwrap();
        assert_eq!(
            whole.as_ref().map(|whole| bits(&whole.values)),
            (process == 0).then(|| bits(&expected.values))
        );
        assert!(whole.is_none_or(|whole| whole == expected));

        let nodes: Vec<usize> = part.nodes().collect();
        let own_rows = |all: &Array2<T>| {
            let is_own = |row: &usize| nodes.binary_search(&(row % plan.node_count())).is_ok();
            all.select(Axis(0), &(0..all.nrows()).filter(is_own).collect::<Vec<_>>())
        };
        let (own, _) = cluster.run(&part, &own_rows(&readings), options).unwrap();
        assert_eq!(bits(&own.values), bits(&own_rows(&expected.values)));
        assert!(nodes.is_sorted() && nodes.len().abs_diff(plan.node_count() / processes) <= 1);
        nodes
    });
    let mut nodes = nodes.concat();
    nodes.sort_unstable();
    assert!(nodes.into_iter().eq(0..plan.node_count()));
}

#[test]
fn any_number_of_workers_gives_one_process_s_bits() {
    let large = plan::<f64>(&scattered(9000, 3));
    (1..=3).for_each(|processes| check_against_one_process(&large, processes));
    let hubs = Graph::preferential_attachment(200, 2, 1).unwrap();
    check_against_one_process(&plan::<f32>(&hubs), 4);
    // One dithered bit errs by up to a whole range, for which the paper's ranges have no room.
    let (laplacian, filter) = (Laplacian::<f64>::random_walk(&hubs), Response::low_pass(3.0));
    let planner = Planner::new(&laplacian, &filter, Bounds::interval(10.0, 30.0)).order(4);
    let planner = planner.scheme(Bounded).ranges(Ranges::Paper);
    let overloading = planner.plan(Budget::PerMessage(1.0)).unwrap();
    assert!(overloading.run_many(&readings(&overloading, 21)).unwrap().overloads > 0);
    check_against_one_process(&overloading, 2);
    check_against_one_process(&plan::<f64>(&path(2)), 3);
    check_against_one_process(&plan_with::<f64>(&path(5), |planner| planner.order(0)), 2);
}

#[test]
fn banks_and_coded_plans_give_one_process_s_bits() {
    // The clamped readings are far from the samples, so some frames go packed.
    // Every third is each kind of filter, without a code and with one.
    for plan in every_kind::<f64>(&scattered(40, 5)).iter().step_by(3) {
        check_on(plan, 2, drifting(plan.bounds().len(), 21));
    }
    // A coded synthesis, with one process that has no nodes.
    let plan = every_kind::<f32>(&path(3)).pop().unwrap();
    check_on(&plan, 4, drifting(plan.bounds().len(), 33));
}

#[test]
fn a_lossless_code_shortens_the_border_s_traffic() {
    let (laplacian, readings) = (Laplacian::<f64>::random_walk(&path(2)), drifting(2, 16));
    let planner = Planner::new(&laplacian, Response::heat(3.0), Bounds::interval(10.0, 30.0));
    let planner = planner.order(3).samples(&readings).code(Predictive);
    let plan = planner.plan(Budget::PerMessage(3.0)).unwrap();
    let sent = on_each(2, |cluster, process| {
        let part = part(&plan, process, 2);
        cluster.run_and_gather(&part, &readings, RunOptions::new()).unwrap().1.code_bytes
    });
    // Each node's frames, with a byte for the length in each of three rounds.
    let payload_bytes = 2.0 * plan.measure_frames(&readings, 16).unwrap().payload_bits;
    assert_eq!(sent.iter().sum::<u64>() as f64, payload_bytes + 2.0 * 3.0);
    assert!(sent.iter().sum::<u64>() < 2 * plan.packed_bits());
}

#[test]
fn only_the_border_s_codes_are_sent() {
    let graph = scattered(300, 4);
    let plan = plan::<f64>(&graph);
    on_each(2, |cluster, process| {
        let part = part(&plan, process, 2);
        let nodes: Vec<usize> = part.nodes().collect();
        let own = readings(&plan, 16).select(Axis(0), &nodes);
        let (_, traffic) = cluster.run(&part, &own, RunOptions::new()).unwrap();

        let is_border =
            |node: &usize| graph.neighbours(*node).any(|(other, _)| !nodes.contains(&other));
        let border: Vec<usize> = nodes.iter().copied().filter(is_border).collect();
        let widths = plan.bits().select(Axis(1), &border).mapv(u64::from);
        assert!(!border.is_empty());
        assert_eq!(
            (traffic.messages, traffic.code_bytes),
            (16 * widths.len() as u64, 2 * widths.sum())
        );
        assert!(traffic.wire_bytes > traffic.code_bytes);
    });
}

fn cluster_error<R: std::fmt::Debug>(result: graphquant::Result<R>) -> ClusterError {
    match result {
        Err(Error::Cluster(error)) => error,
        other => panic!("expected a cluster's error, got {other:?}"),
    }
}

#[test]
fn workers_that_disagree_say_about_what() {
    let plan = plan::<f64>(&path(6));
    for differs in ["plan", "number of signals", "first signal index", "set of readings"] {
        on_each(2, |cluster, process| {
            let shift = |what: &str| if what == differs { process } else { 0 };
            let plan = plan.clone().with_seed(shift("plan") as u64);
            let readings = readings(&plan, 1 + shift("number of signals"))
                + shift("set of readings") as f64 / 8.0;
            let options = RunOptions::new().first_signal(shift("first signal index") as u64);
            let error =
                cluster_error(cluster.run_and_gather(&part(&plan, process, 2), &readings, options));
            assert_eq!(
                error.to_string(),
                format!("process {} has another {differs} than this one", 1 - process)
            );
        });
    }
}

#[test]
fn a_worker_s_bad_reading_stops_its_peers() {
    let plan = plan::<f64>(&path(6));
    let mut readings = readings(&plan, 2);
    readings[[4, 1]] = 31.0;
    on_each(3, |cluster, process| {
        let part = part(&plan, process, 3);
        let result = cluster.run_and_gather(&part, &readings, RunOptions::new());
        if part.nodes().any(|node| node == 4) {
            assert!(matches!(result, Err(Error::OutOfBounds { node: 4, signal: 1, .. })));
        } else {
            assert!(matches!(cluster_error(result), ClusterError::Lost { .. }));
        }
    });
}

/// Runs one of two workers, and returns why it stopped.
fn run_alone(hosts: &[String], process: usize, timeout: Duration) -> ClusterError {
    let plan = plan::<f64>(&path(6));
    let cluster = Cluster::new(hosts, process).unwrap().timeout(timeout);
    cluster_error(cluster.run_and_gather(
        &part(&plan, process, 2),
        &readings(&plan, 1),
        RunOptions::new(),
    ))
}

#[test]
fn a_peer_that_never_starts_is_named() {
    for process in 0..2 {
        let error = run_alone(&free_hosts(2), process, Duration::from_millis(100));
        assert!(
            matches!(error, ClusterError::Absent { process: absent, .. } if absent == 1 - process)
        );
    }
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let hosts = [taken.local_addr().unwrap().to_string(), free_hosts(1).remove(0)];
    assert!(matches!(run_alone(&hosts, 0, Duration::ZERO), ClusterError::CannotListen { .. }));
}

/// Process 1's error when process 0 joins and then only does `misbehave`.
fn against_mock(timeout: Duration, misbehave: impl FnOnce(&mut TcpStream) + Send) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let hosts = [listener.local_addr().unwrap().to_string(), free_hosts(1).remove(0)];
    thread::scope(|scope| {
        let worker = scope.spawn(|| run_alone(&hosts, 1, timeout));
        listener.set_nonblocking(true).unwrap();
        let mut socket = loop {
            match listener.accept() {
                Ok((socket, _)) => break socket,
                Err(_) if worker.is_finished() => panic!("{}", worker.join().unwrap()),
                Err(_) => thread::sleep(Duration::from_millis(5)),
            }
        };
        socket.set_nonblocking(false).unwrap();
        let mut greeting = [0; 64];
        socket.read_exact(&mut greeting).unwrap();
        greeting[8] = 0;
        socket.write_all(&greeting).unwrap();
        misbehave(&mut socket);
        worker.join().unwrap().to_string()
    })
}

#[test]
fn a_peer_that_falls_silent_or_breaks_off_is_lost() {
    // Long enough for the mock to join on a busy machine.
    let silence = against_mock(Duration::from_secs(3), |_| {});
    assert_eq!(silence, "lost process 0: it was silent for longer than the timeout");
    let half_a_header = |socket: &mut TcpStream| {
        socket.write_all(&[0; 20]).unwrap();
        socket.shutdown(std::net::Shutdown::Write).unwrap();
    };
    assert_eq!(
        against_mock(Cluster::DEFAULT_TIMEOUT, half_a_header),
        "lost process 0: it closed the connection"
    );
}

#[test]
fn a_part_belongs_to_its_process() {
    let plan = plan::<f64>(&path(6));
    assert!(Cluster::new(free_hosts(2), 2).is_err());
    assert!(PlanFile::<_>::open(Cursor::new(saved(&plan))).unwrap().part(0, 0).is_err());
    let cluster = Cluster::new(free_hosts(2), 0).unwrap();
    let result = cluster.run_and_gather(&part(&plan, 1, 2), &readings(&plan, 1), RunOptions::new());
    assert!(matches!(result, Err(Error::Incompatible { .. })));
}

#[test]
fn a_mistyped_address_is_refused_at_once() {
    for address in ["beta", "beta:", ":2101", "beta:0", "beta:70000", "alpha:2101"] {
        let error = cluster_error(Cluster::new(["alpha:2101", address], 0));
        assert!(matches!(error, ClusterError::BadAddress { process: 1, .. }), "{address}");
    }
    assert!(Cluster::new(["alpha:2101", "alpha:2102", "[::1]:2101"], 0).is_ok());
}

#[test]
fn a_part_reads_only_the_blocks_that_concern_it() {
    // Four blocks, of which the last is damaged.
    let mut bytes = saved(&plan_with::<f32>(&path(13_000), |planner| planner.order(1)));
    let near_the_end = bytes.len() - 100;
    bytes[near_the_end] ^= 1;
    let mut file = PlanFile::<_, f32>::open(Cursor::new(bytes)).unwrap();
    assert_eq!(file.part(0, 2).unwrap().nodes().len(), 6500);
    assert!(matches!(refusal(file.part(1, 2)), StoreError::Damaged { .. }));
}
