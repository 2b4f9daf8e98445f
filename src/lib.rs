//! Graph signal filtering for networks whose nodes exchange only a few bits.
#![cfg_attr(feature = "std", doc = include_str!("overview.md"))]
#![cfg_attr(not(feature = "std"), no_std)]
#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

extern crate alloc;

pub mod code;
mod error;
pub mod node;
pub mod protocol;
pub mod quantizer;
mod real;
mod recurrence;
#[cfg(feature = "serde")]
pub mod store;
mod support;

pub use crate::code::LosslessCode;
pub use crate::error::{Error, Result};
pub use crate::quantizer::Quantizer;
pub use crate::real::Real;

#[cfg(feature = "std")]
mod air;
#[cfg(feature = "std")]
pub mod allocator;
#[cfg(feature = "cluster")]
mod cluster;
#[cfg(feature = "std")]
pub mod filter;
#[cfg(feature = "std")]
pub mod graph;
#[cfg(feature = "io")]
pub mod io;
#[cfg(feature = "std")]
mod kernel;
#[cfg(feature = "std")]
pub mod model;
#[cfg(feature = "std")]
pub mod operator;
#[cfg(feature = "std")]
pub mod plan;
#[cfg(feature = "std")]
mod program;
#[cfg(feature = "std")]
mod propagation;
#[cfg(feature = "std")]
pub mod run;
#[cfg(feature = "std")]
pub mod scheme;
#[cfg(feature = "std")]
mod stream;
#[cfg(feature = "std")]
pub mod verify;

#[cfg(feature = "std")]
pub use {ndarray, sprs};

#[cfg(feature = "std")]
pub use crate::{
    allocator::BitAllocator,
    filter::{PolynomialFilter, Response},
    graph::Graph,
    model::ErrorModel,
    operator::{GraphOperator, Laplacian},
    plan::{Bounds, Budget, Plan, Planner},
    scheme::Scheme,
    stream::Stream,
};

#[cfg(all(doctest, feature = "std"))]
#[doc = concat!(include_str!("../README.md"), include_str!("../docs/extending.md"))]
#[doc = include_str!("../docs/theory.md")]
#[cfg_attr(feature = "io", doc = include_str!("../docs/tutorial.md"))]
struct Manual;
