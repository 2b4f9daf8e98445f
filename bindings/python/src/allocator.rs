//! Allocators: the built-in ones by name, and the user's as a function on arrays.

use graphquant::allocator::{Greedy, Kkt, Message, PaperKkt, Problem, UniformBits};
use graphquant::{BitAllocator, Real, Result};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::arrays::vector;
use crate::errors::choose;
use crate::job;

#[derive(FromPyObject)]
pub enum Choice {
    Named(String),
    Own(Py<PyAny>),
}

impl Choice {
    pub fn build<T: Real>(&self) -> Result<Box<dyn BitAllocator<T> + '_>> {
        let name = match self {
            Self::Own(function) => return Ok(Box::new(Own(function))),
            Self::Named(name) => name,
        };
        let all: [(_, Box<dyn BitAllocator<T>>); 4] = [
            ("greedy", Box::new(Greedy)),
            ("kkt", Box::new(Kkt)),
            ("kkt-paper", Box::new(PaperKkt)),
            ("uniform", Box::new(UniformBits)),
        ];
        choose("the allocator", name, all)
    }
}

struct Own<'a>(&'a Py<PyAny>);

impl<T: Real> BitAllocator<T> for Own<'_> {
    fn allocate(&self, problem: &Problem<T>) -> Result<Vec<u8>> {
        Ok(job::call_back(|py| {
            let messages = problem.messages();
            let whole = |field: fn(&Message) -> i64| vector(py, messages.iter().map(field));
            let fields = (
                vector(py, messages.iter().map(|message| message.weight)),
                whole(|message| message.cost.into()),
                whole(|message| message.least.into()),
                whole(|message| message.most.into()),
                whole(|message| message.node.into()),
                whole(|message| message.round.into()),
                whole(|message| message.curve.into()),
                Vec::from_iter(problem.curves().map(<[f64]>::to_vec)),
                problem.budget(),
            );
            let widths: PyReadonlyArray1<u8> = self.0.bind(py).call1(fields)?.extract()?;
            Ok(widths.as_array().to_vec())
        }))
    }
}
