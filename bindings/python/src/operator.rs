//! Graphs and operators, from the entries of their matrices.

use graphquant::graph::{Points, Symmetrize};
use graphquant::operator::{Interval, Matrix};
use graphquant::sprs::{CsMat, TriMat};
use graphquant::{Error, Graph, GraphOperator, Laplacian, Real, Result, verify};
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::arrays::vector;
use crate::errors::choose;
use crate::job;

/// The library's limit, which has to be met before a matrix of that size is made.
const MOST_NODES: usize = 100_000_000;

/// A square matrix, whose repeated entries add up.
pub struct Entries {
    size: usize,
    rows: Vec<usize>,
    columns: Vec<usize>,
    values: Vec<f64>,
}

impl<'py> FromPyObject<'_, 'py> for Entries {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        type Indices<'py> = PyReadonlyArray1<'py, usize>;
        let (size, rows, columns, values): (_, Indices, Indices, PyReadonlyArray1<f64>) =
            object.extract()?;
        let [rows, columns] = [rows, columns].map(|own| own.as_array().to_vec());
        Ok(Self { size, rows, columns, values: values.as_array().to_vec() })
    }
}

impl Entries {
    fn matrix<T: Real>(&self) -> Result<CsMat<T>> {
        let Self { size, rows, columns, values } = self;
        let are_alike = rows.len() == values.len() && columns.len() == values.len();
        if *size > MOST_NODES || !are_alike || rows.iter().chain(columns).any(|own| own >= size) {
            return Err(Error::custom("the matrix is malformed, or has over 100 million nodes"));
        }
        let values = values.iter().copied().map(T::from_f64).collect();
        Ok(TriMat::from_triplets((*size, *size), rows.clone(), columns.clone(), values).to_csr())
    }
}

#[derive(FromPyObject)]
pub struct Operator(String, Entries, Option<(f64, f64)>);

impl Operator {
    pub fn build<T: Real>(&self) -> Result<Box<dyn GraphOperator<T>>> {
        let Self(kind, entries, interval) = self;
        let given = interval.map(|(low, high)| Interval::new(low, high)).transpose()?;
        if kind == "matrix" {
            let matrix = Matrix::from_sparse(entries.matrix()?.view())?;
            let interval = given.unwrap_or(matrix.interval());
            return Ok(Box::new(matrix.with_interval(interval)));
        }
        type Make<T> = fn(&Graph) -> Laplacian<T>;
        let kinds: [(_, Make<T>); 3] = [
            ("normalized", Laplacian::normalized),
            ("random-walk", Laplacian::random_walk),
            ("combinatorial", Laplacian::combinatorial),
        ];
        let graph = Graph::from_sparse(entries.matrix::<f64>()?.view())?;
        let laplacian = choose("the Laplacian", kind, kinds)?(&graph);
        let interval = given.unwrap_or(laplacian.interval());
        Ok(Box::new(laplacian.with_interval(interval)))
    }
}

#[pyfunction]
pub fn interval(py: Python<'_>, operator: Operator) -> PyResult<(f64, f64)> {
    let interval = job::run(py, None, || {
        let built = operator.build::<f64>()?;
        // Beyond its interval a polynomial grows without limit, and no prediction would show that.
        let report = operator.2.map(|_| verify::operator(&*built, verify::Settings::new()));
        match report.iter().flat_map(verify::Report::failures).next() {
            Some(check) => Err(Error::custom(format_args!(
                "the interval must hold the whole spectrum, so raise lmax or leave it out: {}",
                check.detail
            ))),
            None => Ok(built.interval()),
        }
    })?;
    Ok((interval.low(), interval.high()))
}

#[pyfunction]
pub fn graph<'py>(
    py: Python<'py>,
    weights: Entries,
    symmetrize: Option<&str>,
) -> PyResult<Bound<'py, PyTuple>> {
    let graph = job::run(py, None, || {
        let weights = weights.matrix::<f64>()?;
        let Some(rule) = symmetrize else { return Graph::from_sparse(weights.view()) };
        let rules =
            [("max", Symmetrize::Max), ("mean", Symmetrize::Mean), ("sum", Symmetrize::Sum)];
        Graph::symmetrized(weights.view(), choose("symmetrize", rule, rules)?)
    })?;
    entries_of(py, &graph)
}

#[derive(FromPyObject)]
pub enum Joining {
    Nearest(usize),
    Within(f64),
}

/// `positions` has two or three columns.
#[pyfunction]
pub fn join<'py>(
    py: Python<'py>,
    positions: PyReadonlyArray2<'py, f64>,
    joining: Joining,
    geographic: bool,
    theta: Option<f64>,
) -> PyResult<Bound<'py, PyTuple>> {
    let positions = positions.as_array();
    let graph = job::run(py, None, || {
        let places = Vec::from_iter(positions.outer_iter().map(|place| [place[0], place[1]]));
        let mut points =
            if geographic { Points::geographic(places)? } else { Points::planar(places)? };
        if positions.ncols() > 2 {
            points = points.with_heights(positions.column(2).to_vec())?;
        }
        if let Some(theta) = theta {
            points = points.with_theta(theta);
        }
        match joining {
            Joining::Nearest(count) => points.nearest(count),
            Joining::Within(radius) => points.within(radius),
        }
    })?;
    entries_of(py, &graph)
}

fn entries_of<'py>(py: Python<'py>, graph: &Graph) -> PyResult<Bound<'py, PyTuple>> {
    let weights = graph.weights();
    let rows = vector(py, weights.iter().map(|(_, (row, _))| row));
    let columns = vector(py, weights.indices().iter().copied());
    (graph.node_count(), rows, columns, vector(py, weights.data().iter().copied()))
        .into_pyobject(py)
}
