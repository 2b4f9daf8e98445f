//! Between NumPy's arrays and Rust's.

use graphquant::Real;
use graphquant::ndarray::{Array, ArrayView2, Dimension};
use numpy::{Element, IntoPyArray, PyReadonlyArray2};
use pyo3::prelude::*;

/// `f32` or `f64`.
pub trait Float: Real + Element {}

impl<T: Real + Element> Float for T {}

pub type Object<'py> = Bound<'py, PyAny>;

/// Hands an array over without copying it.
pub fn to_numpy<V: Element, D: Dimension>(py: Python<'_>, array: Array<V, D>) -> Object<'_> {
    array.into_pyarray(py).into_any()
}

pub fn vector<V: Element>(py: Python<'_>, items: impl IntoIterator<Item = V>) -> Object<'_> {
    to_numpy(py, Array::from_iter(items))
}

/// Signals and the outputs that are wanted for them, either of which may be absent.
pub type Records<'py> = [Option<Object<'py>>; 2];
type Borrowed<'py, T> = [Option<PyReadonlyArray2<'py, T>>; 2];

pub fn borrow<T: Float>(records: Records<'_>) -> PyResult<Borrowed<'_, T>> {
    let [signals, wanted] = records.map(|own| own.map(|own| own.extract()).transpose());
    Ok([signals?, wanted?])
}

pub fn views<'a, T: Float>(records: &'a Borrowed<'_, T>) -> [Option<ArrayView2<'a, T>>; 2] {
    records.each_ref().map(|own| own.as_ref().map(|own| own.as_array()))
}
