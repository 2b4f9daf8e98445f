//! What version 3 puts before a plan or a slice, to make it a stream's.
//!
//! The order, names and types of these fields are the format. Never change them; add a version.

use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::exact::Exact;
use crate::Real;

/// A slice has the weights of one row, and a file those of all.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub(super) struct Weights<T: Real> {
    pub(super) stream_id: u32,
    /// That of the plan or slice that follows.
    pub(super) plan_id: u32,
    pub(super) delay: u8,
    pub(super) newest: u8,
    pub(super) oldest: u8,
    pub(super) outputs: u32,
    /// `[row][output][source][tap]` and `[row][output]`.
    pub(super) weights: Vec<Exact<T>>,
    pub(super) offsets: Vec<Exact<T>>,
}

#[cfg(feature = "std")]
#[derive(Serialize, Deserialize)]
pub(super) struct Figures {
    pub(super) loss: Exact<f64>,
    pub(super) budget: u64,
    pub(super) quantization_mse: Exact<f64>,
    pub(super) round_off_mse: Exact<f64>,
    /// `None` if the stream is learned.
    pub(super) approximation_mse: Option<Exact<f64>>,
    pub(super) typical_approximation_mse: Exact<f64>,
    pub(super) caveats: Vec<super::v1::Caveat>,
    /// `[round][row]` and `[output][row]`.
    pub(super) gains: Vec<Exact<f64>>,
    pub(super) error_bounds: Vec<Exact<f64>>,
}
