//! One plan run by several processes on 127.0.0.1: the bytes they exchange and the memory they need.
//!
//! `cargo run --release --example cluster --features cluster -- [NODES]`
//!
//! It fails unless every process's output equals its share of the one-process run.

#[path = "../tests/deploy/ports.rs"]
mod ports;

use std::env;
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use graphquant::graph::Points;
use graphquant::ndarray::{Array2, ArrayRef2};
use graphquant::run::{RunOptions, cluster::Cluster};
use graphquant::store::PlanFile;
use graphquant::{Bounds, Budget, Laplacian, Plan, Planner, Response};

const SIGNALS: usize = 16;

/// A worker's messages, bytes of codes, bytes on its sockets, peak memory and digest of outputs.
type Report = (u64, u64, u64, Option<u64>, u64);

fn main() -> Result<()> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    match &arguments[..] {
        [] => lead(20_000),
        [nodes] => lead(nodes.parse()?),
        [role, file, process, hosts @ ..] if role == "worker" => {
            work(Path::new(file), process.parse()?, hosts)
        }
        _ => bail!("give the number of nodes, or nothing"),
    }
}

fn work(file: &Path, process: usize, hosts: &[String]) -> Result<()> {
    let part = PlanFile::open(File::open(file)?)?.part(process, hosts.len())?;
    let nodes: Vec<usize> = part.nodes().collect();
    let cluster = Cluster::new(hosts, process)?.timeout(Duration::from_secs(120));
    let (output, sent) = cluster.run(&part, &readings(&nodes), RunOptions::new())?;
    let digest = digest(&nodes, &output.values);
    let report: Report = (sent.messages, sent.code_bytes, sent.wire_bytes, peak_memory(), digest);
    Ok(serde_json::to_writer(std::io::stdout(), &report)?)
}

fn lead(nodes: usize) -> Result<()> {
    let laplacian = Laplacian::random_walk(&Points::random(nodes, 1)?.nearest(8)?);
    let plan: Plan = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::symmetric(1.0))
        .plan(Budget::PerMessage(4.0))?;
    let file = tempfile::NamedTempFile::new()?;
    plan.save(&file)?;
    let all: Vec<usize> = (0..nodes).collect();
    let expected = digest(&all, &plan.run_many(&readings(&all))?.values);
    println!(
        "{nodes} nodes, {} edges, {} rounds, {SIGNALS} signals; the plan file has {}.\n",
        plan.edge_count(),
        plan.order(),
        megabytes(file.as_file().metadata()?.len(), 0),
    );

    println!("| Processes | Codes | All bytes sent | Messages as `f64` | Peak memory per worker |");
    println!("|---|---|---|---|---|");
    for processes in [1, 2, 4, 8] {
        let reports = launch(file.path(), processes)?;
        let total =
            |field: fn(&Report) -> u64| reports.iter().map(field).fold(0, u64::wrapping_add);
        ensure!(total(|report| report.4) == expected, "{processes} processes give other outputs");
        let memory = reports.iter().filter_map(|report| report.3).max();
        println!(
            "| {processes} | {} | {} | {} | {} |",
            megabytes(total(|report| report.1), 2),
            megabytes(total(|report| report.2), 2),
            megabytes(total(|report| 8 * report.0), 2),
            memory.map_or("unknown".into(), |bytes| megabytes(bytes, 0)),
        );
    }
    Ok(())
}

fn launch(file: &Path, processes: usize) -> Result<Vec<Report>> {
    let (hosts, mut workers) = (ports::reserve(processes)?, Vec::new());
    for process in 0..processes {
        let mut command = Command::new(env::current_exe()?);
        command.arg("worker").arg(file).arg(process.to_string()).args(&hosts);
        workers.push(command.stdout(Stdio::piped()).spawn()?);
    }
    let reports = workers.into_iter().map(|worker| {
        let output = worker.wait_with_output()?;
        ensure!(output.status.success(), "a worker failed");
        Ok(serde_json::from_slice(&output.stdout)?)
    });
    reports.collect()
}

fn readings(nodes: &[usize]) -> Array2<f64> {
    Array2::from_shape_fn((nodes.len(), SIGNALS), |(row, signal)| {
        ((nodes[row] * SIGNALS + signal) as f64).sin()
    })
}

/// A sum over nodes, so the workers' digests add up to the whole output's.
fn digest(nodes: &[usize], outputs: &ArrayRef2<f64>) -> u64 {
    let hashes = nodes.iter().zip(outputs.rows()).map(|(node, row)| {
        let mut hasher = DefaultHasher::new();
        (node, row.mapv(f64::to_bits)).hash(&mut hasher);
        hasher.finish()
    });
    hashes.fold(0, u64::wrapping_add)
}

/// This process's largest resident size in bytes, where Linux reports it.
fn peak_memory() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(1024 * line.split_whitespace().next()?.parse::<u64>().ok()?)
}

fn megabytes(bytes: u64, decimals: usize) -> String {
    format!("{:.decimals$} MB", bytes as f64 / 1e6)
}
