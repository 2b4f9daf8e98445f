use ndarray::{Array2, ArrayRef2, Axis, Slice, Zip};

use super::plan::{READINGS, STRESSED_NODES, check_mse};
use super::{Report, Settings, factor_between};
use crate::error::{check_compatible, check_length, check_parameter};
use crate::graph::random::Draws;
use crate::model::Estimate;
use crate::plan::Caveat;
use crate::run::RunOptions;
use crate::support::statistics::Mean;
use crate::{Real, Result, Stream};

/// Outputs share errors for as long as the memory lasts, so the independent trials are whole runs.
const RUNS: usize = 64;

/// Runs a stream on random readings, some of them jumping between the bounds, and holds it to its
/// guarantees and to its predicted quantization error, as [`plan`](super::plan()) does. It also runs some
/// of its nodes, which have to give the whole-network run's bits.
pub fn stream<T: Real>(stream: &Stream<T>, settings: Settings) -> Report {
    let mut report = Report::new(settings);
    let bounds = stream.messages().bounds();
    let usual = (READINGS / bounds.len().max(1)).clamp(256, 8192);
    let columns = settings.trials_or(usual).div_ceil(RUNS).max(4 * stream.memory());
    let mut draws = Draws::new(settings.seed);
    let random = |run: usize| {
        Array2::from_shape_fn((bounds.len(), columns), |(node, _)| {
            let (low, high) = bounds[node];
            let share =
                if run.is_multiple_of(2) { draws.uniform() } else { draws.uniform().round() };
            T::from_f64((1.0 - share) * low.into() + share * high.into()).max(low).min(high)
        })
    };
    let Some(measured) = check_runs(&mut report, stream, settings, random) else { return report };
    if stream.prediction().caveats().contains(&Caveat::Calibrated) {
        let detail =
            "it holds for signals like the samples, so use `stream_on`; random ones measure";
        report.record("predicted MSE", measured.mse, f64::INFINITY, detail);
    } else {
        check_mse(&mut report, stream.prediction(), measured, 0.0, settings, "the stream");
    }
    report
}

/// As [`stream`], on consecutive `signals` that it was not planned on.
///
/// Its [typical error](crate::plan::Prediction::typical_mse), at the loss that it was fitted for, is
/// also held to your [tolerance](Settings::tolerance), from above. That error is against `wanted`, or
/// without those against the ideal filter. A learned stream needs them.
pub fn stream_on<T: Real>(
    stream: &Stream<T>,
    signals: &ArrayRef2<T>,
    wanted: Option<&ArrayRef2<T>>,
    settings: Settings,
) -> Report {
    let mut report = Report::new(settings);
    let typical = typical_error(stream, signals, wanted, settings.seed);
    let Some(seen) = report.require("runs", typical) else { return report };
    let expected = stream.prediction().typical_mse().unwrap_or_default();
    let factor = factor_between(seen.max(expected), expected, 0.0);
    let detail = format_args!("it measures {seen:.4e} against {expected:.4e}");
    report.record_factor("typical MSE", factor, detail);
    if let Some(measured) = check_runs(&mut report, stream, settings, |_| signals.to_owned()) {
        check_mse(&mut report, stream.prediction(), measured, 0.0, settings, "the stream");
    }
    report
}

/// The MSE of the outputs whose windows are whole.
fn typical_error<T: Real>(
    stream: &Stream<T>,
    signals: &ArrayRef2<T>,
    wanted: Option<&ArrayRef2<T>>,
    seed: u64,
) -> Result<f64> {
    let count = signals.ncols();
    let expected = "at least the stream's memory";
    check_parameter(count >= stream.memory(), "the number of signals", count as f64, expected)?;
    let outputs = stream.run_lossy(signals, RunOptions::new(), stream.loss(), seed)?.values;
    let wanted = match wanted {
        Some(wanted) => wanted.to_owned(),
        None => {
            check_compatible(!stream.is_learned(), "a learned stream needs the wanted outputs")?;
            stream.messages().run_ideal(signals)?
        }
    };
    check_length("wanted rows", outputs.nrows(), wanted.nrows())?;
    check_length("wanted columns", count, wanted.ncols())?;
    let whole = Slice::from(stream.memory() - 1 - stream.delay()..count - stream.delay());
    let misses = (outputs - wanted).mapv(|miss| miss.into().powi(2));
    Ok(stream.mean(&misses.slice_axis(Axis(1), whole)))
}

/// Holds runs with fresh dither to the guarantees, and returns their quantization error.
fn check_runs<T: Real>(
    report: &mut Report,
    stream: &Stream<T>,
    settings: Settings,
    mut signals: impl FnMut(usize) -> Array2<T>,
) -> Option<Estimate> {
    let stream = &stream.clone().with_seed(settings.seed);
    let bounds = Array2::from_shape_vec((stream.error_bounds.len(), 1), stream.error_bounds());
    let bounds = bounds.unwrap_or_default();
    let mut errors = Mean::default();
    for run in 0..RUNS {
        let signals = signals(run);
        let first_signal = (run as u64) << 40;
        let output = stream.run_with(&signals, RunOptions::new().first_signal(first_signal));
        let output = report.require("runs", output)?;
        let exact = report.require("runs", stream.run_unquantized(&signals))?;
        let misses = (&output.values - &exact).mapv(|miss| miss.into().abs());
        let ratio = Zip::from(&misses)
            .and_broadcast(&bounds)
            .fold(0.0, |most, &miss, bound| if miss <= most * bound { most } else { miss / bound });
        report.record("overloads", output.overloads as f64, 0.0, "the stream");
        report.record("error bound", ratio, 1.0, "the error over its bound");
        errors.add(stream.mean(&misses.pow2()));
        if run == 1 {
            let differing = differing_outputs(stream, &signals, first_signal, &output.values);
            let detail = "the outputs of nodes that differ from the whole-network run's";
            let differing = report.require("runs", differing)?;
            report.record("nodes", differing as f64, 0.0, detail);
        }
    }
    Some(Estimate::new(errors.value(), errors.standard_error()))
}

/// Runs the first nodes in the order of the rows, which lie together, and counts their unmarked
/// outputs that are not the `expected` ones.
fn differing_outputs<T: Real>(
    stream: &Stream<T>,
    signals: &Array2<T>,
    first_epoch: u64,
    expected: &Array2<T>,
) -> Result<usize> {
    let chosen = &stream.messages.program.shift.node_of_row;
    let chosen = chosen.iter().take(4 * STRESSED_NODES).map(|&node| stream.node(node as usize));
    let mut nodes = chosen.collect::<Result<Vec<_>>>()?;
    let mut differing = 0;
    for (epoch, readings) in (first_epoch..).zip(signals.columns()).take(4 * stream.memory()) {
        let mut packets = std::collections::BTreeMap::new();
        for node in &mut nodes {
            let index = node.plan().node();
            node.start(epoch, readings[index])?;
            packets.extend(node.packet().map(|packet| (index, packet.to_vec())));
        }
        for node in &mut nodes {
            let index = node.plan().node();
            for sender in Vec::from_iter(node.plan().neighbours()) {
                packets.get(&sender).map(|packet| node.receive(sender, packet)).transpose()?;
            }
            let Some((epoch, output)) = node.finish().filter(|own| !own.1.degraded) else {
                continue;
            };
            let column = expected.column((epoch - first_epoch) as usize);
            let own = column.iter().skip(index).step_by(signals.nrows());
            differing += usize::from(own.ne(output.values));
        }
    }
    Ok(differing)
}
