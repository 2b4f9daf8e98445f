//! What can be wrong with a stored plan.

use alloc::{string::String, vec::Vec};

/// Why a plan or slice could not be stored or loaded.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message explains its fields")]
pub enum StoreError {
    /// The bytes are of some other kind.
    #[error("this is not {expected}")]
    #[non_exhaustive]
    WrongKind { expected: &'static str },

    /// It is a stream or a stream's slice, and was loaded as a plan's.
    #[error(
        "this has format version 3, so it is a stream's; it does not load as a plan or run on a cluster"
    )]
    Stream,

    /// A later release wrote it.
    #[error(
        "the plan has format version {found}, which this release cannot read; upgrade graphquant"
    )]
    #[non_exhaustive]
    Newer { found: u32 },

    /// A later release wrote it, in a known format but with something new.
    #[error(
        "the plan has the {what} {name:?}, which this release does not know; upgrade graphquant"
    )]
    #[non_exhaustive]
    Unknown { what: &'static str, name: String },

    /// It was planned for the other float.
    #[error("the plan computes in {found}, but was loaded as {expected}")]
    #[non_exhaustive]
    OtherFloat { expected: &'static str, found: &'static str },

    /// It is cut short, fails a checksum or contradicts itself.
    #[error("the plan is damaged: {reason}")]
    #[non_exhaustive]
    Damaged { reason: &'static str },

    /// Its quantizer is not built in, or is not the one supplied.
    ///
    /// Build the quantizer from these fields and give it to
    /// [`Loader::quantizer`](super::Loader::quantizer).
    #[error(
        "the plan needs the quantizer {name:?} with the parameters it was made with; supply that on loading, or none if it is built in; a later graphquant may have it built in"
    )]
    #[non_exhaustive]
    NeedsQuantizer { name: String, parameters: Vec<f64> },

    /// The same for its lossless code; see [`Loader::code`](super::Loader::code).
    #[error(
        "the plan needs the lossless code {name:?} with the parameters it was made with; supply that on loading, or none if it is built in; a later graphquant may have it built in"
    )]
    #[non_exhaustive]
    NeedsCode { name: String, parameters: Vec<f64> },

    /// Its quantizer or code is your own, but has a name that would load as a built-in one.
    #[error("the name {name:?} is reserved for a built-in quantizer or code; give yours another")]
    #[non_exhaustive]
    ReservedName { name: String },

    /// The reader or writer failed.
    #[error("{reason}")]
    #[non_exhaustive]
    Io { reason: String },
}

pub(super) fn ensure(holds: bool, reason: &'static str) -> Result<(), StoreError> {
    if holds { Ok(()) } else { Err(StoreError::Damaged { reason }) }
}
