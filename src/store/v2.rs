//! What version 2 adds after each of the version-1 layouts. Version 1 loads as if it were all empty.
//!
//! The order, names and types of these fields are the format. Never change them; add a version.

use alloc::{string::String, vec::Vec};

use serde::{Deserialize, Serialize};

use super::exact::Exact;
use crate::Real;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Rules {
    /// An analysis's outputs after the first.
    pub(super) further_outputs: Vec<Output>,
    /// A synthesis's `B`, as `[input][round]`.
    pub(super) inputs: Vec<Vec<Exact<f64>>>,
    pub(super) code: Option<Code>,
    /// The overhead and the payload limit.
    pub(super) link: Option<[u16; 2]>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Output {
    pub(super) output: Vec<Exact<f64>>,
    pub(super) feedback: Vec<Exact<f64>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Code {
    pub(super) name: String,
    pub(super) parameters: Vec<Exact<f64>>,
    pub(super) model_len: u32,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub(super) struct Slice<T: Real> {
    pub(super) rules: Rules,
    pub(super) further_bounds: Vec<[Exact<T>; 3]>,
    pub(super) further_offsets: Vec<Exact<T>>,
    /// `[sender][round][number]`, for the node itself and then its neighbours.
    pub(super) models: Vec<i32>,
}

#[cfg(feature = "std")]
#[derive(Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub(super) struct Whole<T: Real> {
    pub(super) header: Header,
    pub(super) blocks: Vec<Block<T>>,
}

#[cfg(feature = "std")]
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Header {
    pub(super) rules: Rules,
    /// The polynomial and the ideal of each filter after the first.
    pub(super) further_filters: Vec<[super::v1::Polynomial; 2]>,
    pub(super) typical_approximation_mse: Option<Exact<f64>>,
    pub(super) readings_per_frame: Option<u16>,
    pub(super) coded_bits: Option<u64>,
}

/// Lists are `[input][row]` or `[output][row]`, without the first input and output.
#[cfg(feature = "std")]
#[derive(Default, Serialize, Deserialize)]
#[serde(bound = "")]
pub(crate) struct Block<T: Real> {
    pub(super) further_bounds: Vec<[Exact<T>; 3]>,
    pub(super) further_offsets: Vec<Exact<T>>,
    pub(super) further_error_bounds: Vec<Exact<f64>>,
    /// `[round][row][number]`.
    pub(super) models: Vec<i32>,
}
