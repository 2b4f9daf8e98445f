//! A plan or a stream, in either float.

use std::io::Cursor;

use graphquant::ndarray::{Array2, ArrayView2, Axis};
use graphquant::run::RunOptions;
use graphquant::store::{Loader, StoreError};
use graphquant::{Error, Plan, Result, Stream};
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::arrays::{Float, Object, Records, borrow, to_numpy, vector, views};
use crate::job::{self, Unit};
use crate::quantizer::{ACCURACIES, Choice, Watched};
use crate::{simulation, verify};

/// Runs without a quantizer come to a point where they can stop after about so many readings.
const READINGS_PER_PIECE: usize = 1 << 21;

type Ids = Option<Vec<String>>;

pub enum Kind<T> {
    Plan(Box<Plan<T>>),
    Stream(Box<Stream<T>>),
}

impl<T> From<Plan<T>> for Kind<T> {
    fn from(plan: Plan<T>) -> Self {
        Self::Plan(plan.into())
    }
}

impl<T> From<Stream<T>> for Kind<T> {
    fn from(stream: Stream<T>) -> Self {
        Self::Stream(stream.into())
    }
}

#[pyclass(frozen, module = "graphquant._native")]
pub struct Planned(Box<dyn AnyFloat>);

impl Planned {
    pub fn new<T: Float>(kind: Kind<T>) -> Self {
        Self(Box::new(kind))
    }
}

/// What a run gives.
#[derive(FromPyObject)]
enum Wanted {
    /// With the first signal's number, clamping, and a stream's loss and its seed.
    Quantized(u64, bool, f64, u64),
    /// By the ideal filter, or else by the plan's own.
    Exact(bool),
}

#[pymethods]
impl Planned {
    fn facts<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        self.0.facts(py)
    }

    /// Also returns the number of overloads.
    fn run<'py>(
        &self,
        signals: &Object<'py>,
        wanted: Wanted,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<(Object<'py>, u64)> {
        self.0.run(signals, wanted, progress.as_ref())
    }

    fn simulate<'py>(
        &self,
        signals: &Object<'py>,
        settings: simulation::Settings,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Bound<'py, PyDict>> {
        self.0.simulate(signals, &settings, progress.as_ref())
    }

    fn verify(
        &self,
        py: Python<'_>,
        records: Records<'_>,
        settings: verify::Settings,
    ) -> PyResult<verify::Findings> {
        self.0.verify(py, records, &settings)
    }

    fn save<'py>(&self, py: Python<'py>, ids: Ids) -> PyResult<Bound<'py, PyBytes>> {
        Ok(PyBytes::new(py, &job::run(py, None, || self.0.bytes(ids.as_deref()))?))
    }
}

#[pyfunction]
pub fn load(py: Python<'_>, bytes: &[u8], own: Option<Choice>) -> PyResult<(Planned, Ids)> {
    job::run(py, None, || match Kind::<f64>::load(bytes, own.as_ref()) {
        Err(Error::Store(StoreError::OtherFloat { .. })) => {
            Kind::<f32>::load(bytes, own.as_ref()).map(|(kind, ids)| (Planned::new(kind), ids))
        }
        loaded => loaded.map(|(kind, ids)| (Planned::new(kind), ids)),
    })
}

impl<T: Float> Kind<T> {
    /// The plan that has the rounds, widths and filters.
    pub fn messages(&self) -> &Plan<T> {
        match self {
            Self::Plan(plan) => plan,
            Self::Stream(stream) => stream.messages(),
        }
    }

    /// The values that are quantized for so many signals.
    pub fn message_count(&self, signals: usize) -> usize {
        let plan = self.messages();
        plan.node_count().saturating_mul(plan.order()).saturating_mul(signals)
    }

    pub fn load(bytes: &[u8], own: Option<&Choice>) -> Result<(Self, Ids)> {
        let load = |quantizer: Watched<T>| {
            let loader = Loader::new().quantizer(quantizer);
            match loader.open(Cursor::new(bytes)) {
                Err(Error::Store(StoreError::Stream)) => {
                    loader.stream(Cursor::new(bytes)).map(|(stream, ids)| (stream.into(), ids))
                }
                file => file.and_then(|mut file| Ok((file.plan()?.into(), file.ids()?))),
            }
        };
        let first = own.map_or_else(|| Watched::built_in("dithered", &[]), Choice::build)?;
        match load(first) {
            Err(Error::Store(StoreError::NeedsQuantizer { name, parameters, .. }))
                if own.is_none() =>
            {
                load(Watched::built_in(&name, &parameters).map_err(|_| {
                    Error::custom(format_args!(
                        "the plan needs its quantizer '{name}'; pass quantizer="
                    ))
                })?)
            }
            loaded => loaded,
        }
    }

    pub fn save(&self, ids: Option<&[String]>) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        match (self, ids) {
            (Self::Plan(plan), None) => plan.save(&mut bytes),
            (Self::Plan(plan), Some(ids)) => plan.save_with_ids(ids, &mut bytes),
            (Self::Stream(stream), None) => stream.save(&mut bytes),
            (Self::Stream(stream), Some(ids)) => stream.save_with_ids(ids, &mut bytes),
        }?;
        Ok(bytes)
    }

    fn filter(&self, signals: ArrayView2<'_, T>, wanted: Wanted) -> Result<(Array2<T>, u64)> {
        match (wanted, self) {
            (Wanted::Quantized(first_signal, clamp, loss, seed), _) => {
                job::report("filtering", 0, self.message_count(signals.ncols()), Unit::RunValues);
                let options = RunOptions::new().first_signal(first_signal).clamp(clamp);
                let output = match self {
                    Self::Plan(plan) => plan.run_with(&signals, options)?,
                    Self::Stream(stream) => stream.run_lossy(&signals, options, loss, seed)?,
                };
                Ok((output.values, output.overloads))
            }
            (Wanted::Exact(false), Self::Stream(stream)) => {
                Ok((stream.run_unquantized(&signals)?, 0))
            }
            (Wanted::Exact(is_ideal), _) => {
                let run = if is_ideal { Plan::run_ideal } else { Plan::run_unquantized };
                Ok((in_pieces(signals, |piece| run(self.messages(), &piece))?, 0))
            }
        }
    }
}

fn in_pieces<T: Float>(
    signals: ArrayView2<'_, T>,
    run: impl Fn(ArrayView2<'_, T>) -> Result<Array2<T>>,
) -> Result<Array2<T>> {
    let columns = (READINGS_PER_PIECE / signals.nrows().max(1)).max(1).next_multiple_of(16);
    if signals.ncols() <= columns {
        return run(signals);
    }
    let mut pieces = Vec::new();
    for piece in signals.axis_chunks_iter(Axis(1), columns) {
        job::report("filtering", pieces.len() * columns, signals.ncols(), Unit::Steps);
        // A refusal numbers the signals within its piece, so it is asked for again of all so far.
        let so_far = signals.split_at(Axis(1), pieces.len() * columns + piece.ncols()).0;
        pieces.push(run(piece).map_err(|error| run(so_far).err().unwrap_or(error))?);
    }
    let pieces = Vec::from_iter(pieces.iter().map(|piece| piece.view()));
    graphquant::ndarray::concatenate(Axis(1), &pieces).map_err(Error::custom)
}

/// A [`Kind`] of either float.
trait AnyFloat: Send + Sync {
    fn facts<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>>;
    fn run<'py>(
        &self,
        signals: &Object<'py>,
        wanted: Wanted,
        progress: Option<&Py<PyAny>>,
    ) -> PyResult<(Object<'py>, u64)>;
    fn simulate<'py>(
        &self,
        signals: &Object<'py>,
        settings: &simulation::Settings,
        progress: Option<&Py<PyAny>>,
    ) -> PyResult<Bound<'py, PyDict>>;
    fn verify(
        &self,
        py: Python<'_>,
        records: Records<'_>,
        settings: &verify::Settings,
    ) -> PyResult<verify::Findings>;
    fn bytes(&self, ids: Option<&[String]>) -> Result<Vec<u8>>;
}

impl<T: Float> AnyFloat for Kind<T> {
    fn facts<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (plan, facts) = (self.messages(), PyDict::new(py));
        let (prediction, budget, gains, error_bounds, outputs) = match self {
            Self::Plan(plan) => {
                let outputs = plan.tables().output_count();
                (plan.prediction(), plan.budget(), plan.gains(), plan.error_bounds(), outputs)
            }
            Self::Stream(own) => {
                let about = (own.delay(), own.memory(), own.bytes_per_reading(), own.is_learned());
                facts.set_item("stream", about)?;
                (
                    own.prediction(),
                    own.budget(),
                    own.gains(),
                    Some(own.error_bounds()),
                    own.output_count(),
                )
            }
        };
        let accuracy = ACCURACIES.iter().find(|own| own.1 == prediction.accuracy());
        let caveats = prediction.caveats().iter().map(|caveat| (caveat.name(), caveat.to_string()));
        let errors = (prediction.mse(), prediction.ideal_mse(), prediction.typical_mse());
        facts
            .set_item("prediction", (errors, accuracy.map(|own| own.0), Vec::from_iter(caveats)))?;
        facts.set_item("shape", (plan.node_count(), plan.tables().input_count(), outputs))?;
        facts.set_item("spending", (budget, plan.spent_bits()))?;
        facts.set_item("method", (plan.scheme(), plan.readings_per_frame()))?;
        facts.set_item("bits", to_numpy(py, plan.bits().mapv(i64::from)))?;
        facts.set_item("ranges", to_numpy(py, plan.ranges()))?;
        facts.set_item("gains", to_numpy(py, gains))?;
        facts.set_item("costs", vector(py, plan.costs().into_iter().map(i64::from)))?;
        facts.set_item("error_bounds", error_bounds.map(|bounds| vector(py, bounds)))?;
        Ok(facts)
    }

    fn run<'py>(
        &self,
        signals: &Object<'py>,
        wanted: Wanted,
        progress: Option<&Py<PyAny>>,
    ) -> PyResult<(Object<'py>, u64)> {
        let (py, signals) = (signals.py(), signals.extract::<PyReadonlyArray2<T>>()?);
        let signals = signals.as_array();
        let (values, overloads) = job::run(py, progress, || self.filter(signals, wanted))?;
        Ok((to_numpy(py, values), overloads))
    }

    fn simulate<'py>(
        &self,
        signals: &Object<'py>,
        settings: &simulation::Settings,
        progress: Option<&Py<PyAny>>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (py, signals) = (signals.py(), signals.extract::<PyReadonlyArray2<T>>()?);
        let signals = signals.as_array();
        simulation::to_dict(py, job::run(py, progress, || settings.run(self, signals))?)
    }

    fn verify(
        &self,
        py: Python<'_>,
        records: Records<'_>,
        settings: &verify::Settings,
    ) -> PyResult<verify::Findings> {
        let records = borrow(records)?;
        let records = views(&records);
        job::run(py, None, || Ok(verify::planned(self, records, settings)))
    }

    fn bytes(&self, ids: Option<&[String]>) -> Result<Vec<u8>> {
        self.save(ids)
    }
}
