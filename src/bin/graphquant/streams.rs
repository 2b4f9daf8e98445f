//! Running a stream on a file's signals, and measuring the error.

use std::time::Instant;

use graphquant::Stream;
use graphquant::ndarray::{Array2, Axis, Slice};
use graphquant::run::RunOptions;

use crate::failure::Result;
use crate::float::Float;
use crate::format::counted;
use crate::output::warn;
use crate::progress::Bar;
use crate::run::{Errors, Frames, Measured, Run, ideal_outputs, isolated_ideals, join, name_node};
use crate::stack::{Stack, split};

/// The first of the signals' ids are the stream's nodes. Its seed also decides which packets are lost.
pub fn run<T: Float>(stream: &Stream<T>, signals: &Stack, loss: f64) -> Result<Run> {
    let plan = stream.messages();
    let readings = T::narrow(signals.linked(plan.node_count()));
    let alone = isolated_outputs(stream, signals)?;
    let joined = |linked| join(T::widen(linked), &alone, stream.output_count());
    let bar = Bar::new("filtering");
    bar.show("quantized", 0, 3);
    let start = Instant::now();
    let output = stream.run_lossy(&readings, RunOptions::new(), loss, plan.seed());
    let output = output.map_err(|error| name_node(error, signals.ids()))?;
    let seconds = start.elapsed().as_secs_f64();
    let values = joined(output.values.clone())?;

    // The prediction and the bound are for the quantization alone.
    bar.show("unquantized, to measure the error", 1, 3);
    let lossless = if loss > 0.0 { stream.run_many(&readings)? } else { output };
    let exact = joined(stream.run_unquantized(&readings)?)?;
    let quantization = settled_errors(stream, &joined(lossless.values)?, &exact);
    bar.show("ideal, to measure the error", 2, 3);
    let ideal = (!stream.is_learned()).then(|| ideal_outputs(plan, signals)).transpose()?;
    let air_bytes = plan.link().map(|_| stream.bytes_per_reading());
    let measured = Measured {
        signals: values.ncols(),
        seconds,
        quantization: Some(quantization),
        ideal: ideal.map(|ideal| settled_errors(stream, &values, &ideal)),
        overloads: Some(lossless.overloads),
        traffic: None,
        frames: Some(Frames { readings: None, payload_bits: plan.spent_bits() as f64, air_bytes }),
        loss,
    };
    Ok(Run { values, measured })
}

/// The outputs of the ids that the stream lacks.
fn isolated_outputs<T: Float>(stream: &Stream<T>, signals: &Stack) -> Result<Array2<f64>> {
    let plan = stream.messages();
    if !stream.is_learned() {
        return isolated_ideals(plan, signals);
    }
    let readings = split(signals.first(), plan.node_count()).1;
    if let Some(id) = signals.ids().get(plan.node_count()) {
        let count = counted(readings.nrows(), "id");
        warn(format_args!(
            "nothing is learned for {count} outside the graph, such as {id:?}; those readings are copied"
        ));
    }
    let rows = Vec::from_iter(0..readings.nrows()).repeat(stream.output_count());
    Ok(readings.select(Axis(0), &rows))
}

/// Leaves out the readings at either end, whose outputs lack earlier or later ones, unless those are all.
pub fn settled_errors<T: Float>(
    stream: &Stream<T>,
    values: &Array2<f64>,
    expected: &Array2<f64>,
) -> Errors {
    let count = values.ncols();
    let first = stream.memory() - 1 - stream.delay();
    let settled = if count < stream.memory() { 0..count } else { first..count - stream.delay() };
    let [values, expected] =
        [values, expected].map(|all| all.slice_axis(Axis(1), Slice::from(settled.clone())));
    Errors::between(&values, &expected)
}
