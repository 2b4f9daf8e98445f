//! `graphquant filter`.

use std::path::Path;
use std::time::Instant;

use graphquant::io::Signals;
use graphquant::ndarray::Array2;

use crate::args::{FilterArgs, OutputArgs};
use crate::cluster;
use crate::design::Design;
use crate::failure::{Failure, Result};
use crate::network::Network;
use crate::output::OutputFile;
use crate::report::Report;
use crate::run::{Run, extent};
use crate::stored::Stored;
use crate::summary::{Promises, Summary};

pub fn run(args: &FilterArgs) -> Result<()> {
    match (&args.plan, args.cluster.hosts.as_deref().zip(args.cluster.process)) {
        (Some(plan), Some((hosts, process))) => cluster::run(args, plan, hosts, process),
        (Some(plan), None) => with_stored_plan(args, plan),
        (None, _) => planning_afresh(args),
    }
}

fn with_stored_plan(args: &FilterArgs, path: &Path) -> Result<()> {
    args.output.check()?;
    let mut stored = Stored::open(path)?;
    let signals = &stored.read_signals(&args.signal, args.missing)?;
    let plan = &stored.plan()?;
    let run = Run::quantized(plan, signals)?;
    args.output.write_values(signals, &run.values)?;
    let (nodes, measured) = (signals.ids().len(), Some(run.measured));
    Summary { nodes, measured, ..Summary::of(plan) }.print(args.output.json)
}

fn planning_afresh(args: &FilterArgs) -> Result<()> {
    args.design.check()?;
    args.output.check()?;
    let network = &Network::read(&args.graph)?;
    let signals = &network.read_signals(&args.signal, args.missing)?;
    let bounds = args.design.bounds.unwrap_or_else(|| extent(signals.values().iter().copied()));

    let start = Instant::now();
    let design = &Design::new(&args.design, &network.graph, bounds);
    let plan = (!args.unquantized).then(|| design.plan(network, args.missing)).transpose()?;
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
    summary.print(args.output.json)
}

impl OutputArgs {
    pub fn check(&self) -> Result<()> {
        if self.output.is_some() && self.output == self.report {
            return Err(Failure::Usage("--output and --report need a file each".into()));
        }
        self.output.iter().chain(&self.report).try_for_each(|path| OutputFile::check(path))
    }

    pub fn write_values(&self, signals: &Signals, values: &Array2<f64>) -> Result<()> {
        let Some(path) = &self.output else { return Ok(()) };
        OutputFile::write(path, |file| signals.write_csv(values, file))?.commit()
    }
}
