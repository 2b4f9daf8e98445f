//! A stream's error against the share of packets lost.

use std::io;

use graphquant::Stream;
use graphquant::run::RunOptions;

use super::Section;
use super::charts::{self, Axis, Line, Scale};
use crate::float::Float;
use crate::format::figure;
use crate::stack::Stack;
use crate::streams::settled_errors;

const PERCENTAGES: [f64; 7] = [0.0, 1.0, 2.0, 5.0, 10.0, 20.0, 30.0];

pub fn section<T: Float>(stream: &Stream<T>, signals: &Stack) -> io::Result<Option<Section>> {
    let (points, against) = measure(stream, signals).map_err(io::Error::other)?;
    if points.is_empty() {
        return Ok(None);
    }
    let line = Line { name: "this stream".into(), points, is_thick: true };
    Ok(Some(Section {
        title: "Error against loss",
        caption: format!(
            "Measured on the readings, against {against}. The stream is fitted for {}% loss.",
            figure(100.0 * stream.loss())
        ),
        body: charts::lines(
            Axis("packets lost, in percent", Scale::Linear),
            Axis("MSE", Scale::Logarithmic),
            &[line],
        )?,
    }))
}

/// The points, and what their errors are against.
fn measure<T: Float>(
    stream: &Stream<T>,
    signals: &Stack,
) -> graphquant::Result<(Vec<(f64, f64)>, &'static str)> {
    let plan = stream.messages();
    let readings = T::narrow(signals.linked(plan.node_count()));
    let (expected, against) = match stream.is_learned() {
        true => (stream.run_unquantized(&readings)?, "the stream without loss or quantization"),
        false => (plan.run_ideal(&readings)?, "the ideal filter"),
    };
    let expected = T::widen(expected);
    let mut points = Vec::new();
    for percent in PERCENTAGES {
        let output =
            stream.run_lossy(&readings, RunOptions::new(), percent / 100.0, plan.seed())?;
        let mse = settled_errors(stream, &T::widen(output.values), &expected).mse;
        points.extend((mse > 0.0).then_some((percent, mse)));
    }
    Ok((points, against))
}
