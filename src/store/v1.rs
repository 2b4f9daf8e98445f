//! Version 1 of the stored layouts. `docs/formats.md` says what the fields mean.
//!
//! The order, names and types of these fields are the format. Never change them; add a version.

use alloc::{string::String, vec::Vec};

use serde::{Deserialize, Serialize};

use super::exact::Exact;
use crate::Real;

/// What all nodes share.
#[derive(Serialize, Deserialize)]
pub(crate) struct Rules {
    pub(crate) plan_id: u32,
    pub(crate) seed: u64,
    pub(super) quantizer: String,
    pub(super) parameters: Vec<Exact<f64>>,
    pub(super) scale: Vec<Exact<f64>>,
    pub(super) recurrence: Vec<Vec<Exact<f64>>>,
    pub(super) feedback: Vec<Vec<Exact<f64>>>,
    pub(super) output: Vec<Exact<f64>>,
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub(super) struct Slice<T: Real> {
    pub(super) rules: Rules,
    pub(super) low: Exact<T>,
    pub(super) high: Exact<T>,
    pub(super) midpoint: Exact<T>,
    pub(super) offset: Exact<T>,
    pub(super) own: Sender<T>,
    pub(super) neighbours: Vec<Sender<T>>,
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "", rename = "Term")]
pub(super) struct Sender<T: Real> {
    pub(super) node: u32,
    pub(super) weight: Exact<T>,
    pub(super) bits: Vec<u8>,
    pub(super) ranges: Vec<Exact<T>>,
}

#[cfg(feature = "std")]
pub(crate) use self::plan::*;

#[cfg(feature = "std")]
mod plan {
    use super::*;

    /// A plan in a serde format. A plan file has the header and each block as sections.
    #[derive(Serialize, Deserialize)]
    #[serde(bound = "")]
    pub(crate) struct Whole<T: Real> {
        pub(crate) header: Header,
        pub(crate) blocks: Vec<Block<T>>,
    }

    #[derive(Serialize, Deserialize)]
    pub(crate) struct Header {
        pub(crate) rules: Rules,
        pub(crate) nodes: u32,
        pub(crate) block_rows: u32,
        pub(crate) scheme: String,
        pub(crate) polynomial: Polynomial,
        pub(crate) ideal: Polynomial,
        pub(crate) budget: u64,
        pub(crate) totals: Totals,
        pub(crate) quantization_mse: Exact<f64>,
        pub(crate) round_off_mse: Exact<f64>,
        pub(crate) approximation_mse: Exact<f64>,
        pub(crate) caveats: Vec<Caveat>,
    }

    /// What the blocks add up to, for readers of only some.
    #[derive(PartialEq, Serialize, Deserialize)]
    pub(crate) struct Totals {
        pub(crate) edges: u64,
        pub(crate) spent_bits: u64,
        pub(crate) largest_error_bound: Option<Exact<f64>>,
    }

    #[derive(Serialize, Deserialize)]
    #[serde(rename = "Series")]
    pub(crate) struct Polynomial {
        pub(crate) low: Exact<f64>,
        pub(crate) high: Exact<f64>,
        pub(crate) coefficients: Vec<Exact<f64>>,
    }

    /// Caveats go by name, so that a release can add some without a new version.
    #[derive(Serialize, Deserialize)]
    #[serde(rename = "StoredCaveat")]
    pub(crate) struct Caveat {
        pub(crate) name: String,
        pub(crate) numbers: Vec<Exact<f64>>,
    }

    /// Consecutive rows. Lists are `[row]`, `[entry]` or `[round][row]`.
    #[derive(Serialize, Deserialize)]
    #[serde(bound = "")]
    pub(crate) struct Block<T: Real> {
        pub(crate) nodes: Vec<u32>,
        pub(crate) entry_counts: Vec<u32>,
        /// Each entry's column minus its row, which is small and so short.
        pub(crate) distances: Vec<i64>,
        pub(crate) weights: Vec<Exact<T>>,
        /// Low, high and centre: one for each row, or one for all.
        pub(crate) bounds: Vec<[Exact<T>; 3]>,
        pub(crate) offsets: Vec<Exact<T>>,
        pub(crate) bits: Vec<u8>,
        pub(crate) ranges: Vec<Exact<T>>,
        pub(crate) costs: Vec<u32>,
        pub(crate) gains: Vec<Exact<f64>>,
        /// Empty if the plan guarantees nothing.
        pub(crate) error_bounds: Vec<Exact<f64>>,
    }
}
