//! `graphquant plan`.

use std::io;
use std::time::Instant;

use crate::args::PlanArgs;
use crate::design::Design;
use crate::failure::{Failure, Result};
use crate::network::Network;
use crate::output::OutputFile;
use crate::report::Report;
use crate::summary::Summary;

pub fn run(args: &PlanArgs) -> Result<()> {
    let (Some(bounds), Some(path)) = (args.design.bounds, &args.output.output) else {
        return Err(Failure::Usage("give --bounds and --output".into()));
    };
    args.design.check()?;
    args.output.check()?;
    let network = &Network::read(&args.graph)?;

    let start = Instant::now();
    let design = &Design::new(&args.design, &network.graph, bounds);
    let plan = &design.plan(network, args.missing)?;
    let plan_seconds = Some(start.elapsed().as_secs_f64());

    let summary = &Summary { plan_seconds, ..Summary::of(plan) };
    let (polynomial, ideal) = (plan.polynomial(), plan.ideal());
    let report =
        Report { network, design, summary, plan: Some(plan), polynomial, ideal, signals: None };
    let page = args.output.report.as_deref().map(|path| report.write(path)).transpose()?;
    OutputFile::write(path, |file| {
        plan.save_with_ids(&network.ids, file).map_err(io::Error::other)
    })?
    .commit()?;
    page.map(OutputFile::commit).transpose()?;
    summary.print(args.output.json)
}
