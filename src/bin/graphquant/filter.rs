//! `graphquant filter`.

use std::time::Instant;

use graphquant::ndarray::Array2;

use crate::args::{FilterArgs, OutputArgs};
use crate::cluster;
use crate::design::{Design, check_repeats};
use crate::failure::{Failure, Result, SPIKES_AS_GAPS};
use crate::float::Float;
use crate::network::Network;
use crate::output::OutputFile;
use crate::planned::Planned;
use crate::report::Report;
use crate::run::{Run, one_of};
use crate::stack::Stack;
use crate::stored::{self, Source};
use crate::summary::{Files, Promises, Summary};

pub fn run(args: &FilterArgs) -> Result<()> {
    args.check_stdin()?;
    args.check_bounds()?;
    match (&args.plan, args.cluster.hosts.as_deref().zip(args.cluster.process)) {
        (Some(plan), Some((hosts, process))) => cluster::run(args, plan, hosts, process),
        (Some(plan), None) => match Source::open(plan)? {
            source if source.is_f32 => with_stored_plan::<f32>(args, source),
            source => with_stored_plan::<f64>(args, source),
        },
        (None, _) => planning_afresh(args),
    }
}

fn with_stored_plan<T: Float>(args: &FilterArgs, source: Source<'_>) -> Result<()> {
    let (planned, signals) = &stored::load::<T>(args, source)?;
    let run = planned.run(signals, &args.design)?;
    let tables = args.output.write_values(signals, &run.values, planned.output_count())?;
    let (nodes, measured) = (signals.ids().len(), Some(run.measured));
    let files = Files { readings: Some(signals.description()), ..Files::default() };
    Summary { files, nodes, measured, ..Summary::of(planned) }.conclude(&args.output, tables)
}

fn planning_afresh(args: &FilterArgs) -> Result<()> {
    let (inputs, outputs) = (args.design.input_count(), args.design.output_count());
    args.design.check()?;
    check_repeats("--signal", args.signal.len(), inputs)?;
    args.check_paths(outputs)?;
    let readings = &args.readings;
    let mut network = Network::read(&args.graph, readings, &args.signal)?;
    let signals = &Stack::read(&args.signal, |input, path| {
        readings.read_signals(
            path,
            &mut network,
            args.design.given_bounds(input),
            !args.unquantized,
        )
    })?;
    let network = &network;
    let training = readings.read_training(&args.design, network, true)?;
    let wanted = readings.read_wanted(&args.design, network, training.as_ref())?;
    let bounds = args.design.bounds_for(network.ids.len(), Some(signals), training.as_ref());

    let start = Instant::now();
    let design = &Design::<f64>::new(&args.design, &network.graph, bounds)?;
    let plan = (!args.unquantized).then(|| design.plan(training.as_ref(), wanted.as_ref()));
    let plan = plan.transpose()?;
    let (polynomials, ideals) = &match plan.as_ref().map(Planned::messages) {
        Some(plan) => (plan.polynomials().to_vec(), plan.ideals().to_vec()),
        None => design.fit()?,
    };
    let plan_seconds = Some(start.elapsed().as_secs_f64());

    let run = match &plan {
        Some(plan) => plan.run(signals, &args.design)?,
        None => Run::unquantized(&design.laplacian, [polynomials, ideals], signals)?,
    };
    let summary = &Summary {
        files: Files {
            graph: Some(&network.description),
            readings: Some(signals.description()),
            samples: training.as_ref().map(Stack::description),
        },
        nodes: signals.ids().len(),
        edges: network.graph.edge_count(),
        order: polynomials[0].order(),
        lmax: polynomials[0].interval().high(),
        inputs,
        outputs,
        promises: plan.as_ref().map(Promises::of),
        plan_seconds,
        measured: Some(run.measured),
    };
    let planned = plan.as_ref();
    let report =
        Report { network, design, summary, planned, polynomials, ideals, signals: Some(signals) };
    let page = args.output.report.as_deref().map(|path| report.write(path)).transpose()?;
    let tables = args.output.write_values(signals, &run.values, outputs)?;
    summary.conclude(&args.output, tables.into_iter().chain(page))
}

impl FilterArgs {
    fn check_bounds(&self) -> Result<()> {
        let has_bounds = !self.design.bounds.is_empty();
        let message = if self.readings.treats_spikes() && !has_bounds && self.plan.is_none() {
            "--out-of-bounds needs --bounds or --plan".to_owned()
        } else if self.unquantized && has_bounds && self.readings.out_of_bounds.is_none() {
            format!("--unquantized takes --bounds only to find spikes, as with {SPIKES_AS_GAPS}")
        } else {
            return Ok(());
        };
        Err(Failure::Usage(message))
    }
}

impl OutputArgs {
    /// A file for each of the `outputs`, yet to be put in place.
    pub fn write_values(
        &self,
        signals: &Stack,
        values: &Array2<f64>,
        outputs: usize,
    ) -> Result<Vec<OutputFile>> {
        let drafts = self.paths(outputs).into_iter().enumerate().map(|(output, path)| {
            let values = one_of(values, output, outputs);
            OutputFile::write(&path, |file| signals.first().write_csv(&values, file))
        });
        drafts.collect()
    }
}
