//! Responses, by name or as Python functions.

use std::sync::Arc;

use graphquant::filter::{Bank, Powers};
use graphquant::{Error, PolynomialFilter, Real, Response, Result};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::arrays::{Object, vector};
use crate::job;

pub enum Filter {
    /// A name, its parameters, and for a bank the filter's place in it.
    Named(String, Vec<f64>, usize),
    Function(Arc<Py<PyAny>>),
}

impl<'py> FromPyObject<'_, 'py> for Filter {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        if object.is_callable() {
            return Ok(Self::Function(Arc::new(object.to_owned().unbind())));
        }
        let (name, parameters, index) = object.extract()?;
        Ok(Self::Named(name, parameters, index))
    }
}

impl Filter {
    pub fn build<T: Real>(&self) -> Result<Box<dyn PolynomialFilter<T>>> {
        match self {
            Self::Named(name, powers, _) if name == "polynomial" => {
                Ok(Box::new(Powers::new(powers.clone())?))
            }
            _ => Ok(Box::new(self.response()?)),
        }
    }

    fn response(&self) -> Result<Response> {
        let (name, parameters, index) = match self {
            Self::Named(name, parameters, index) => (&name[..], &parameters[..], *index),
            Self::Function(function) => {
                let function = Arc::clone(function);
                let gain =
                    move |lambda| job::call_back(|py| function.call1(py, (lambda,))?.extract(py));
                return Ok(Response::new(gain));
            }
        };
        let unknown = || Error::custom(format_args!("there is no such response as '{name}'"));
        Ok(match (name, parameters) {
            ("low_pass", &[tau]) => Response::low_pass(tau),
            ("tikhonov", &[tau, r]) => Response::tikhonov(tau, r),
            ("heat", &[tau]) => Response::heat(tau),
            ("band_pass", &[centre, width]) => Response::band_pass(centre, width),
            ("wave", &[time, speed]) => Response::wave(time, speed),
            ("rectangular", &[low, high]) => Response::rectangular(low..=high),
            ("exponential_window", &[low, high]) => Response::exponential_window(low..=high),
            ("polynomial", powers) => {
                let powers = powers.to_vec();
                Response::new(move |lambda| powers.iter().rfold(0.0, |sum, own| sum * lambda + own))
            }
            (_, &[count]) => {
                let bank = bank(name, count as usize).ok_or_else(unknown)??;
                bank.responses().get(index).ok_or_else(unknown)?.clone()
            }
            _ => return Err(unknown()),
        })
    }
}

fn bank(name: &str, count: usize) -> Option<Result<Bank>> {
    Some(match name {
        "mexican_hat" => Bank::mexican_hat(count),
        "abspline" => Bank::abspline(count),
        "meyer" => Bank::meyer(count),
        "simple_tight" => Bank::simple_tight(count),
        "itersine" => Bank::itersine(count),
        "half_cosine" => Bank::half_cosine(count),
        "held" => Ok(Bank::held()),
        "simoncelli" => Ok(Bank::simoncelli()),
        "papadakis" => Ok(Bank::papadakis()),
        "regular" => Ok(Bank::regular()),
        _ => return None,
    })
}

#[pyfunction]
pub fn evaluate<'py>(
    py: Python<'py>,
    filter: Filter,
    lambdas: PyReadonlyArray1<'py, f64>,
    lambda_max: f64,
) -> PyResult<Object<'py>> {
    let lambdas = lambdas.as_array();
    let gains = job::run(py, None, || {
        let response = filter.response()?;
        Ok(lambdas.mapv(|lambda| response.evaluate(lambda, lambda_max)))
    })?;
    Ok(vector(py, gains))
}
