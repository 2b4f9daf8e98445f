//! Helpers that know nothing of graphs or plans.

#[cfg(any(feature = "std", feature = "serde"))]
pub(crate) mod checksum;
#[cfg(feature = "std")]
pub(crate) mod parallel;
#[cfg(feature = "std")]
pub(crate) mod progress;
pub(crate) mod simd;
#[cfg(feature = "std")]
pub(crate) mod statistics;
#[cfg(feature = "std")]
pub(crate) mod sums;
