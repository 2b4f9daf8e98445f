//! The native half of the Python package. `python/graphquant` hands it plain arrays and tuples, and
//! `_native.pyi` there lists what it offers.

mod allocator;
mod arrays;
mod errors;
mod filters;
mod job;
mod operator;
mod planned;
mod planning;
mod quantizer;
mod simulation;
mod verify;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        filters::evaluate,
        operator::{graph, interval, join},
        planned::{Planned, load},
        planning::plan,
        verify::{verify_allocator, verify_quantizer},
    };
}
