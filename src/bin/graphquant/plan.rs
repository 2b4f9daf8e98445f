//! `graphquant plan`.

use std::time::Instant;

use crate::args::{Coding, FloatKind, PlanArgs};
use crate::design::Design;
use crate::failure::{Failure, Result};
use crate::float::Float;
use crate::network::Network;
use crate::output::OutputFile;
use crate::report::Report;
use crate::stack::Stack;
use crate::summary::{Files, Summary};

pub fn run(args: &PlanArgs) -> Result<()> {
    match args.float {
        FloatKind::F32 => run_in::<f32>(args),
        FloatKind::F64 => run_in::<f64>(args),
    }
}

fn run_in<T: Float>(args: &PlanArgs) -> Result<()> {
    let ([_, ..], Some(path)) = (&args.design.bounds[..], &args.output.output) else {
        return Err(Failure::Usage("give --bounds and --output".into()));
    };
    args.design.check()?;
    let has_frames = args.design.coding == Coding::Entropy || args.design.link.is_some();
    if args.design.frame.is_some() && !has_frames {
        let message = "--frame shapes a plan only with --coding entropy or --link";
        return Err(Failure::Usage(message.into()));
    }
    args.check_paths()?;
    let readings = &args.readings;
    let network = &Network::read(&args.graph, readings, &args.design.train)?;
    let training = readings.read_training(&args.design, network, false)?;
    let wanted = readings.read_wanted(&args.design, network, training.as_ref())?;

    let start = Instant::now();
    let bounds = args.design.bounds_for(network.ids.len(), None, None);
    let design = &Design::<T>::new(&args.design, &network.graph, bounds)?;
    let plan = &design.plan(training.as_ref(), wanted.as_ref())?;
    let plan_seconds = Some(start.elapsed().as_secs_f64());

    let samples = training.as_ref().map(Stack::description);
    let files = Files { graph: Some(&network.description), readings: None, samples };
    let summary = &Summary { files, plan_seconds, ..Summary::of(plan) };
    let (polynomials, ideals) = (plan.messages().polynomials(), plan.messages().ideals());
    let report = Report {
        network,
        design,
        summary,
        planned: Some(plan),
        polynomials,
        ideals,
        signals: None,
    };
    let page = args.output.report.as_deref().map(|path| report.write(path)).transpose()?;
    let file = OutputFile::write(path, |file| plan.save(&network.ids, file))?;
    summary.conclude(&args.output, [file].into_iter().chain(page))
}
