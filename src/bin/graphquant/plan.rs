//! `graphquant plan`.

use std::io;
use std::time::Instant;

use graphquant::io::Signals;

use crate::args::PlanArgs;
use crate::design::Design;
use crate::failure::{Failure, Result};
use crate::network::Network;
use crate::output::OutputFile;
use crate::report::Report;
use crate::summary::{Files, Summary};

pub fn run(args: &PlanArgs) -> Result<()> {
    let (Some(bounds), Some(path)) = (args.design.bounds, &args.output.output) else {
        return Err(Failure::Usage("give --bounds and --output".into()));
    };
    args.design.check()?;
    args.check_paths()?;
    let (readings, train) = (&args.readings, args.design.train.as_deref());
    let id_column = readings.id_column_of(args.graph.coords.as_deref(), train);
    let network = &Network::read(&args.graph, id_column)?;
    let training = train.map(|path| readings.read_samples(path, network, false)).transpose()?;

    let start = Instant::now();
    let design = &Design::new(&args.design, &network.graph, bounds);
    let plan = &design.plan(training.as_ref())?;
    let plan_seconds = Some(start.elapsed().as_secs_f64());

    let samples = training.as_ref().map(Signals::description);
    let files = Files { graph: Some(&network.description), readings: None, samples };
    let summary = &Summary { files, plan_seconds, ..Summary::of(plan) };
    let (polynomial, ideal) = (plan.polynomial(), plan.ideal());
    let report =
        Report { network, design, summary, plan: Some(plan), polynomial, ideal, signals: None };
    let page = args.output.report.as_deref().map(|path| report.write(path)).transpose()?;
    OutputFile::write(path, |file| {
        plan.save_with_ids(&network.ids, file).map_err(io::Error::other)
    })?
    .commit()?;
    page.map(OutputFile::commit).transpose()?;
    summary.print(&args.output)
}
