//! Quantizers: the built-in ones by name, and the user's as NumPy functions.

use std::ops::RangeInclusive;
use std::sync::{Arc, OnceLock};

use graphquant::quantizer::{
    Accuracy, Dithered, LloydMax, Noise, Slot, Slots, Stochastic, Uniform,
};
use graphquant::{Quantizer, Real, Result};
use numpy::{Element, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::{Float, vector};
use crate::errors::{choose, exception};
use crate::job::{self, Unit};

#[derive(FromPyObject)]
pub enum Choice {
    Named(String),
    Own(Own),
}

/// A `graphquant.Quantizer`.
#[derive(Clone)]
pub struct Own {
    object: Arc<Py<PyAny>>,
    name: String,
    parameters: Vec<f64>,
    widths: (u8, u8),
    /// By width, if it states no noise.
    measured: Option<Arc<[OnceLock<Noise>]>>,
}

impl<'py> FromPyObject<'_, 'py> for Own {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let unmeasured = || (0..=u8::MAX).map(|_| OnceLock::new()).collect();
        Ok(Self {
            name: object.getattr("name")?.extract()?,
            parameters: object.getattr("parameters")?.extract()?,
            widths: object.getattr("widths")?.extract()?,
            measured: object.getattr("noise")?.is_none().then(unmeasured),
            object: Arc::new(object.to_owned().unbind()),
        })
    }
}

impl Choice {
    pub fn build<T: Float>(&self) -> Result<Watched<T>> {
        match self {
            Self::Named(name) => Watched::built_in(name, &[]),
            Self::Own(own) => Ok(Watched(Box::new(own.clone()))),
        }
    }

    pub fn is_trained(&self) -> bool {
        matches!(self, Self::Named(name) if name == "lloyd-max")
    }
}

impl Own {
    /// Fills `results` with what the Python method gives for `inputs`.
    fn call<T: Float, I: Element + Copy, R: Element + Copy>(
        &self,
        method: &str,
        inputs: &[I],
        slots: &[Slot<T>],
        results: &mut [R],
    ) {
        if slots.is_empty() {
            return;
        }
        job::call_back(|py| {
            let whole = |field: fn(&Slot<T>) -> i64| vector(py, slots.iter().map(field));
            let real = |field: fn(&Slot<T>) -> T| vector(py, slots.iter().map(field));
            let fields = (
                whole(|slot| slot.node.into()),
                whole(|slot| slot.round.into()),
                vector(py, slots.iter().map(|slot| slot.signal)),
                whole(|slot| slot.bits.into()),
                real(|slot| slot.range),
                real(|slot| slot.dither),
            );
            let inputs = vector(py, inputs.iter().copied());
            let given = self.object.bind(py).call_method1(method, (inputs, fields))?;
            let given: PyReadonlyArray1<R> = given.extract()?;
            let given = given.as_slice().ok().filter(|given| given.len() == results.len());
            results
                .copy_from_slice(given.ok_or(PyValueError::new_err("a wrong number of results"))?);
            Ok(())
        });
    }

    fn stated_noise(&self, round: usize, bits: u8) -> Noise {
        job::call_back(|py| {
            let stated = self.object.bind(py).call_method1("_noise", (bits, round))?;
            let (variance, max_error, accuracy): (f64, f64, String) = stated.extract()?;
            let accuracy = choose("the accuracy", &accuracy, ACCURACIES).map_err(exception)?;
            Ok(Noise::new(variance, max_error, accuracy))
        })
    }
}

pub const ACCURACIES: [(&str, Accuracy); 3] = [
    ("exact", Accuracy::Exact),
    ("upper-bound", Accuracy::UpperBound),
    ("approximate", Accuracy::Approximate),
];

impl<T: Float> Quantizer<T> for Own {
    fn name(&self) -> &str {
        &self.name
    }

    fn encode(&self, value: T, slot: &Slot<T>) -> u32 {
        let mut code = [0];
        self.encode_each(&[value], &[*slot], &mut code);
        code[0]
    }

    fn decode(&self, code: u32, slot: &Slot<T>) -> T {
        let mut value = [T::zero()];
        self.decode_each(&[code], &[*slot], &mut value);
        value[0]
    }

    fn noise(&self, round: usize, bits: u8) -> Noise {
        match &self.measured {
            Some(all) => *all[usize::from(bits)].get_or_init(|| Noise::measure::<T>(self, 0, bits)),
            None => self.stated_noise(round, bits),
        }
    }

    fn widths(&self) -> RangeInclusive<u8> {
        self.widths.0..=self.widths.1.min(T::MAX_BITS)
    }

    fn parameters(&self) -> Vec<f64> {
        self.parameters.clone()
    }

    fn round_trip(&self, values: &[T], slots: &Slots<'_, T>, decoded: &mut [T]) {
        let slots = Vec::from_iter(slots.iter());
        let mut codes = vec![0; slots.len()];
        self.encode_each(values, &slots, &mut codes);
        codes.iter_mut().zip(&slots).for_each(|(code, slot)| *code = slot.max_code().min(*code));
        self.decode_each(&codes, &slots, decoded);
    }

    fn encode_each(&self, values: &[T], slots: &[Slot<T>], codes: &mut [u32]) {
        self.call("_encode", values, slots, codes);
    }

    fn decode_each(&self, codes: &[u32], slots: &[Slot<T>], values: &mut [T]) {
        self.call("_decode", codes, slots, values);
    }
}

/// A quantizer that counts what passes through it, and leaves a job that has to stop. All long work
/// on a plan comes by here.
pub struct Watched<T: Real>(Box<dyn Quantizer<T>>);

impl<T: Real> Watched<T> {
    pub fn built_in(name: &str, parameters: &[f64]) -> Result<Self> {
        type Make<T> = fn(&[f64]) -> Result<Box<dyn Quantizer<T>>>;
        let all: [(_, Make<T>); 4] = [
            ("dithered", |_| Ok(Box::new(Dithered))),
            ("stochastic", |_| Ok(Box::new(Stochastic))),
            ("uniform", |_| Ok(Box::new(Uniform))),
            ("lloyd-max", |levels| Ok(Box::new(LloydMax::from_parameters(levels)?))),
        ];
        choose("the quantizer", name, all)?(parameters).map(Self)
    }
}

impl<T: Real> Quantizer<T> for Watched<T> {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn encode(&self, value: T, slot: &Slot<T>) -> u32 {
        job::count(Unit::NodeValues, 1);
        self.0.encode(value, slot)
    }

    fn decode(&self, code: u32, slot: &Slot<T>) -> T {
        self.0.decode(code, slot)
    }

    fn noise(&self, round: usize, bits: u8) -> Noise {
        job::check();
        self.0.noise(round, bits)
    }

    fn widths(&self) -> RangeInclusive<u8> {
        self.0.widths()
    }

    fn parameters(&self) -> Vec<f64> {
        self.0.parameters()
    }

    fn round_trip(&self, values: &[T], slots: &Slots<'_, T>, decoded: &mut [T]) {
        job::count(Unit::RunValues, values.len());
        self.0.round_trip(values, slots, decoded);
    }

    fn encode_each(&self, values: &[T], slots: &[Slot<T>], codes: &mut [u32]) {
        job::check();
        self.0.encode_each(values, slots, codes);
    }

    fn decode_each(&self, codes: &[u32], slots: &[Slot<T>], values: &mut [T]) {
        self.0.decode_each(codes, slots, values);
    }
}
