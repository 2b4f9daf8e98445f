//! Helpers that know nothing of graphs or plans.

pub(crate) mod checksum;
#[cfg(feature = "std")]
pub(crate) mod parallel;
#[cfg(feature = "std")]
pub(crate) mod progress;
pub(crate) mod shared;
pub(crate) mod simd;
#[cfg(feature = "std")]
pub(crate) mod small_map;
#[cfg(feature = "std")]
pub(crate) mod sorting;
#[cfg(feature = "std")]
pub(crate) mod statistics;
#[cfg(feature = "std")]
pub(crate) mod sums;
