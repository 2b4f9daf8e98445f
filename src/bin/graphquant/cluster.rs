//! `graphquant filter --plan --hosts`: one of several processes that share a run.

use std::path::Path;
use std::time::Instant;

use graphquant::ndarray::Array2;
use graphquant::run::RunOptions;
use graphquant::run::cluster::Cluster;

use crate::args::FilterArgs;
use crate::failure::{Failure, Result};
use crate::float::Float;
use crate::format::counted;
use crate::progress::Bar;
use crate::run::{Measured, isolated_outputs, join, name_node};
use crate::stored::{Source, Stored};
use crate::summary::{Files, Summary};
use crate::{hosts, input};

pub fn run(args: &FilterArgs, plan: &Path, hosts: &Path, process: usize) -> Result<()> {
    let addresses = hosts::read(hosts)?;
    let processes = addresses.len();
    if process >= processes {
        let (file, listed) = (input::name(hosts), counted(processes, "host"));
        let message = format!("{file} lists {listed}, so --process is at most {}", processes - 1);
        return Err(Failure::Usage(message));
    }
    let timeout = args.cluster.timeout.unwrap_or(Cluster::DEFAULT_TIMEOUT);
    let mut cluster = Cluster::new(&addresses, process)?.timeout(timeout);
    if let Some(listen) = args.cluster.listen {
        cluster = cluster.listen_on(listen.beside(&addresses[process]));
    }
    let source = Source::open(plan)?;
    let work = if source.is_f32 { work::<f32> } else { work::<f64> };
    work(args, source, cluster, process, processes)
}

fn work<T: Float>(
    args: &FilterArgs,
    source: Source<'_>,
    cluster: Cluster,
    process: usize,
    processes: usize,
) -> Result<()> {
    let mut stored = Stored::<T>::new(source)?;
    let signals = &stored.read_signals(args)?;
    let (nodes, outputs) = (stored.file.node_count(), stored.file.tables().output_count());
    let readings = T::narrow(signals.linked(nodes));
    // Their centring depends on every node's bounds, which only the whole plan has.
    let alone = match process == 0 && signals.ids().len() > nodes {
        true => isolated_outputs(&stored.plan()?, signals)?,
        false => Array2::zeros((0, readings.ncols())),
    };
    let part = stored.part(process, processes)?;

    let bar = Bar::new("filtering");
    bar.show("with the other processes", 0, 1);
    let start = Instant::now();
    let finished = cluster.run_and_gather(&part, &readings, RunOptions::new());
    let (output, traffic) = finished.map_err(|error| name_node(error, signals.ids()))?;
    let measured = Measured {
        signals: readings.ncols(),
        seconds: start.elapsed().as_secs_f64(),
        overloads: output.as_ref().map(|output| output.overloads),
        traffic: Some(traffic),
        ..Measured::default()
    };
    drop(bar);

    let mut tables = Vec::new();
    if let Some(output) = output {
        let values = join(T::widen(output.values), &alone, outputs)?;
        tables = args.output.write_values(signals, &values, outputs)?;
    }
    let (nodes, measured) = (signals.ids().len(), Some(measured));
    let files = Files { readings: Some(signals.description()), ..Files::default() };
    Summary { files, nodes, measured, ..Summary::of_file(&stored.file) }
        .conclude(&args.output, tables)
}
