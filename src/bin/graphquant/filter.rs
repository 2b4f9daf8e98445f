//! `graphquant filter`.

use std::path::Path;
use std::time::Instant;

use graphquant::io::Signals;
use graphquant::ndarray::Array2;

use crate::args::{FilterArgs, OutputArgs};
use crate::cluster;
use crate::design::Design;
use crate::failure::Result;
use crate::network::Network;
use crate::output::OutputFile;
use crate::report::Report;
use crate::run::{Run, extent};
use crate::stored::Stored;
use crate::summary::{Files, Promises, Summary};

pub fn run(args: &FilterArgs) -> Result<()> {
    args.design.check()?;
    args.check_paths()?;
    match (&args.plan, args.cluster.hosts.as_deref().zip(args.cluster.process)) {
        (Some(plan), Some((hosts, process))) => cluster::run(args, plan, hosts, process),
        (Some(plan), None) => with_stored_plan(args, plan),
        (None, _) => planning_afresh(args),
    }
}

fn with_stored_plan(args: &FilterArgs, path: &Path) -> Result<()> {
    let mut stored = Stored::open(path)?;
    let signals = &stored.read_signals(&args.signal, &args.readings)?;
    let plan = &stored.plan()?;
    let run = Run::quantized(plan, signals)?;
    args.output.write_values(signals, &run.values)?;
    let (nodes, measured) = (signals.ids().len(), Some(run.measured));
    let files = Files { readings: Some(signals.description()), ..Files::default() };
    Summary { files, nodes, measured, ..Summary::of(plan) }.print(&args.output)
}

fn planning_afresh(args: &FilterArgs) -> Result<()> {
    let readings = &args.readings;
    let id_column = readings.id_column_of(args.graph.coords.as_deref(), Some(&args.signal));
    let mut network = Network::read(&args.graph, id_column)?;
    let signals = &readings.read_signals(&args.signal, &mut network, !args.unquantized)?;
    let (network, train) = (&network, args.design.train.as_deref());
    let training = train.map(|path| readings.read_samples(path, network, true)).transpose()?;
    let bounds = args.design.bounds.unwrap_or_else(|| extent(signals.values().iter().copied()));

    let start = Instant::now();
    let design = &Design::new(&args.design, &network.graph, bounds);
    let plan = (!args.unquantized).then(|| design.plan(training.as_ref())).transpose()?;
    let (polynomial, ideal) = &match &plan {
        Some(plan) => (plan.polynomial().clone(), plan.ideal().clone()),
        None => design.fit()?,
    };
    let plan_seconds = Some(start.elapsed().as_secs_f64());

    let run = match &plan {
        Some(plan) => Run::quantized(plan, signals)?,
        None => Run::unquantized(&design.laplacian, [polynomial, ideal], signals)?,
    };
    let summary = &Summary {
        files: Files {
            graph: Some(&network.description),
            readings: Some(signals.description()),
            samples: training.as_ref().map(Signals::description),
        },
        nodes: signals.ids().len(),
        edges: network.graph.edge_count(),
        order: polynomial.order(),
        promises: plan.as_ref().map(Promises::of),
        plan_seconds,
        measured: Some(run.measured),
    };
    let plan = plan.as_ref();
    let report =
        Report { network, design, summary, plan, polynomial, ideal, signals: Some(signals) };
    let page = args.output.report.as_deref().map(|path| report.write(path)).transpose()?;
    args.output.write_values(signals, &run.values)?;
    page.map(OutputFile::commit).transpose()?;
    summary.print(&args.output)
}

impl OutputArgs {
    pub fn write_values(&self, signals: &Signals, values: &Array2<f64>) -> Result<()> {
        let Some(path) = &self.output else { return Ok(()) };
        OutputFile::write(path, |file| signals.write_csv(values, file))?.commit()
    }
}
