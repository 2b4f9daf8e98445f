//! Filtering a file's signals, and measuring the error.
//!
//! Ids beyond the graph's are isolated nodes. They need no messages, so they stay out of the plan,
//! which is then the same for every signal file.

use std::time::Instant;

use graphquant::filter::Polynomial;
use graphquant::ndarray::{Array2, ArrayRef2, ArrayView2, Axis, Slice, Zip};
use graphquant::run::cluster::Traffic;
use graphquant::{Error, GraphOperator, Plan};

use crate::design::DEFAULT_FRAME;
use crate::failure::{Failure, Result, SPIKES_AS_GAPS};
use crate::float::Float;
use crate::progress::Bar;
use crate::stack::{Stack, split};

pub struct Run {
    /// Each output is shaped like a signal file's values, and they stand one below the other.
    pub values: Array2<f64>,
    pub measured: Measured,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Measured {
    pub signals: usize,
    pub seconds: f64,
    /// Against the same polynomial unquantized, if the run was quantized.
    pub quantization: Option<Errors>,
    pub ideal: Option<Errors>,
    pub overloads: Option<u64>,
    /// What this process sent, if it was one of several.
    pub traffic: Option<Traffic>,
    pub frames: Option<Frames>,
    /// The share of a stream's packets that the outputs, and the error against the ideal, went without.
    pub loss: f64,
}

/// What encoding the signals gave.
#[derive(Debug, Clone, Copy)]
pub struct Frames {
    /// `None` if neither the plan nor a flag speaks of frames.
    pub readings: Option<usize>,
    pub payload_bits: f64,
    pub air_bytes: Option<f64>,
}

#[derive(Debug, Clone, Copy)]
pub struct Errors {
    pub mse: f64,
    pub largest: f64,
}

impl Errors {
    pub fn between(values: &ArrayRef2<f64>, expected: &ArrayRef2<f64>) -> Self {
        let none = Self { mse: 0.0, largest: 0.0 };
        Zip::from(values).and(expected).fold(none, |sum, value, expected| Self {
            mse: sum.mse + (value - expected).powi(2) / values.len() as f64,
            largest: sum.largest.max((value - expected).abs()),
        })
    }
}

impl Run {
    /// The first of the signals' ids are the plan's nodes. `frame` is what `--frame` gives.
    pub fn quantized<T: Float>(
        plan: &Plan<T>,
        signals: &Stack,
        frame: Option<usize>,
    ) -> Result<Self> {
        let (nodes, outputs) = (plan.node_count(), plan.tables().output_count());
        let readings = T::narrow(signals.linked(nodes));
        let alone = isolated_outputs(plan, signals)?;
        let bar = Bar::new("filtering");
        bar.show("quantized", 0, 4);
        let start = Instant::now();
        let output = plan.run_many(&readings).map_err(|error| name_node(error, signals.ids()))?;
        let seconds = start.elapsed().as_secs_f64();
        let values = join(T::widen(output.values), &alone, outputs)?;

        bar.show("encoding, to measure the frames", 1, 4);
        let frame = frame.or(plan.readings_per_frame());
        let sizes = plan.measure_frames(&readings, frame.unwrap_or(DEFAULT_FRAME))?;
        let air_bytes = plan.link().map(|_| sizes.bytes_per_epoch);
        let frames = Frames { readings: frame, payload_bits: sizes.payload_bits, air_bytes };
        bar.show("unquantized, to measure the error", 2, 4);
        let exact = join(T::widen(plan.run_unquantized(&readings)?), &alone, outputs)?;
        let quantization = Some(Errors::between(&values, &exact));
        drop(exact);
        bar.show("ideal, to measure the error", 3, 4);
        let ideal = ideal_outputs(plan, signals)?;
        let measured = Measured {
            signals: values.ncols(),
            seconds,
            quantization,
            ideal: Some(Errors::between(&values, &ideal)),
            overloads: Some(output.overloads),
            traffic: None,
            frames: Some(frames),
            loss: 0.0,
        };
        Ok(Self { values, measured })
    }

    pub fn unquantized(
        operator: &dyn GraphOperator,
        [polynomials, ideals]: [&[Polynomial]; 2],
        signals: &Stack,
    ) -> Result<Self> {
        let apply = |filters: &[Polynomial]| {
            let each = through_bank(signals, filters.len(), |filter, input| {
                let (filter, table) = (&filters[filter], &signals.tables()[input]);
                let (readings, isolated) = split(table, operator.matrix().rows());
                join(filter.apply(operator, &readings)?, &(&isolated * filter.evaluate(0.0)), 1)
            });
            each.and_then(finite)
        };
        let bar = Bar::new("filtering");
        bar.show("unquantized", 0, 2);
        let start = Instant::now();
        let values = apply(polynomials)?;
        let seconds = start.elapsed().as_secs_f64();
        bar.show("ideal, to measure the error", 1, 2);
        let ideal = Some(Errors::between(&values, &apply(ideals)?));
        let measured = Measured { signals: values.ncols(), seconds, ideal, ..Measured::default() };
        Ok(Self { values, measured })
    }
}

/// Each filter's `term(filter, input)`: added up in a synthesis, and else one below the other.
fn through_bank(
    signals: &Stack,
    filters: usize,
    term: impl Fn(usize, usize) -> Result<Array2<f64>>,
) -> Result<Array2<f64>> {
    let mut all = term(0, 0)?;
    for filter in 1..filters {
        match signals.tables().len() {
            1 => append(&mut all, term(filter, 0)?.view())?,
            _ => all += &term(filter, filter)?,
        }
    }
    Ok(all)
}

/// The ideal filters' outputs, for all ids.
pub fn ideal_outputs<T: Float>(plan: &Plan<T>, signals: &Stack) -> Result<Array2<f64>> {
    let linked = T::widen(plan.run_ideal(&T::narrow(signals.linked(plan.node_count())))?);
    join(linked, &isolated_ideals(plan, signals)?, plan.tables().output_count())
}

/// The same for the ids that the plan lacks.
pub fn isolated_ideals<T: Float>(plan: &Plan<T>, signals: &Stack) -> Result<Array2<f64>> {
    through_bank(signals, plan.ideals().len(), |filter, input| {
        let readings = split(&signals.tables()[input], plan.node_count()).1;
        Ok(&readings * plan.ideals()[filter].evaluate(0.0))
    })
}

/// The outputs of the ids that the plan lacks, centred as its own isolated nodes would be.
pub fn isolated_outputs<T: Float>(plan: &Plan<T>, signals: &Stack) -> Result<Array2<f64>> {
    let (nodes, bounds) = (plan.node_count(), plan.bounds());
    // A polynomial that was fitted to the plan's signals need not suit any other node's.
    let is_fitted = plan.prediction().typical_mse().is_some();
    let applied = if is_fitted { plan.ideals() } else { plan.polynomials() };
    through_bank(signals, applied.len(), |filter, input| {
        let own = &bounds[input * nodes..][..nodes];
        let [low, high] = extent(own.iter().flat_map(|&(low, high)| [low.into(), high.into()]));
        let readings = split(&signals.tables()[input], nodes).1;
        let (middle, gain) = (low.midpoint(high), applied[filter].evaluate(0.0));
        let ideal_gain = plan.ideals()[filter].evaluate(0.0);
        // The bounds are the graph's. Beyond them, the polynomial's error would have no limit.
        Ok(readings.mapv(|value| match (low..=high).contains(&T::from_f64(value).into()) {
            true => ideal_gain * middle + gain * (value - middle),
            false => ideal_gain * value,
        }))
    })
}

/// The least and the greatest of the finite values, or zeros if there are none.
pub fn extent(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let finite = values.into_iter().filter(|value| value.is_finite()).map(|value| [value; 2]);
    finite.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or_default()
}

/// For each of so many `outputs`, the values of linked nodes and then those of isolated ones.
pub fn join(linked: Array2<f64>, isolated: &Array2<f64>, outputs: usize) -> Result<Array2<f64>> {
    if isolated.is_empty() {
        return finite(linked);
    }
    let mut values = Array2::zeros((0, linked.ncols()));
    for output in 0..outputs {
        append(&mut values, one_of(&linked, output, outputs))?;
        append(&mut values, one_of(isolated, output, outputs))?;
    }
    finite(values)
}

/// One of `count` tables that stand one below the other.
pub fn one_of(all: &Array2<f64>, index: usize, count: usize) -> ArrayView2<'_, f64> {
    let rows = all.nrows() / count;
    all.slice_axis(Axis(0), Slice::from(index * rows..(index + 1) * rows))
}

fn append(all: &mut Array2<f64>, rows: ArrayView2<'_, f64>) -> Result<()> {
    all.append(Axis(0), rows).map_err(|error| Failure::Input(format!("too many outputs: {error}")))
}

fn finite(values: Array2<f64>) -> Result<Array2<f64>> {
    if values.iter().all(|value| value.is_finite()) {
        Ok(values)
    } else {
        Err(Failure::Input(
            "the filtered values overflow; scale the readings or the filter down".into(),
        ))
    }
}

pub fn name_node(error: Error, ids: &[String]) -> Failure {
    match error {
        Error::OutOfBounds { node, signal, value, low, high, .. } => Failure::Input(format!(
            "node {:?} reads {value:?} in signal {}, outside the bounds {low:?}:{high:?}; \
             plan with wider --bounds, or take such a reading as a gap with {SPIKES_AS_GAPS}",
            ids[node],
            signal + 1
        )),
        _ => error.into(),
    }
}
