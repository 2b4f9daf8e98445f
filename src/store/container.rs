//! The bytes around stored data: a preamble, then sections that each have a length and a checksum.

use alloc::{string::ToString, vec::Vec};

use serde::Serialize;
#[cfg(feature = "std")]
use serde::de::DeserializeOwned;

use super::error::{StoreError, ensure};
use crate::Real;
use crate::support::checksum::CRC32;

/// Every stream has this version, and no plan has.
pub(super) const STREAM_VERSION: u32 = 3;
/// Only a device's slice has this one.
pub(super) const DEVICE_VERSION: u32 = 4;
pub(super) const CUT_SHORT: StoreError = StoreError::Damaged { reason: "it is cut short" };

#[derive(Clone, Copy)]
pub(super) struct Kind {
    pub(super) magic: [u8; 8],
    pub(super) name: &'static str,
}

impl Kind {
    pub(super) fn preamble<T: Real>(self, version: u32) -> Vec<u8> {
        [&self.magic[..], &version.to_le_bytes(), &[float_bits::<T>()]].concat()
    }

    /// Returns a plan's version, and the bytes after the preamble.
    pub(super) fn check_preamble<T: Real>(self, bytes: &[u8]) -> Result<(u32, &[u8]), StoreError> {
        let (version, rest) = self.split_version(bytes)?;
        check_version(version)?;
        Ok((version, after_float::<T>(rest)?))
    }

    /// Returns the bytes after a stream's preamble.
    pub(super) fn check_stream_preamble<T: Real>(self, bytes: &[u8]) -> Result<&[u8], StoreError> {
        match self.split_version(bytes)? {
            (STREAM_VERSION, rest) => after_float::<T>(rest),
            (version, _) => {
                check_version(version).and(Err(StoreError::WrongKind { expected: self.name }))
            }
        }
    }

    /// Returns the bytes after the preamble, if it has this version.
    pub(super) fn after_preamble<T: Real>(
        self,
        bytes: &[u8],
        version: u32,
    ) -> Result<Option<&[u8]>, StoreError> {
        match self.split_version(bytes)? {
            (found @ 0..=DEVICE_VERSION, rest) => {
                (found == version).then(|| after_float::<T>(rest)).transpose()
            }
            (found, _) => Err(StoreError::Newer { found }),
        }
    }

    pub(super) fn split_version(self, bytes: &[u8]) -> Result<(u32, &[u8]), StoreError> {
        let rest =
            bytes.strip_prefix(&self.magic).ok_or(StoreError::WrongKind { expected: self.name })?;
        let (&version, rest) = rest.split_first_chunk().ok_or(CUT_SHORT)?;
        Ok((u32::from_le_bytes(version), rest))
    }
}

fn after_float<T: Real>(bytes: &[u8]) -> Result<&[u8], StoreError> {
    let (&float, rest) = bytes.split_first().ok_or(CUT_SHORT)?;
    check_float::<T>(float).map(|()| rest)
}

/// Passes the versions of plans.
pub(super) fn check_version(found: u32) -> Result<(), StoreError> {
    match found {
        0 => Err(StoreError::Damaged { reason: "its format version is 0" }),
        1..STREAM_VERSION => Ok(()),
        STREAM_VERSION => Err(StoreError::Stream),
        _ => Err(StoreError::Newer { found }),
    }
}

pub(super) fn float_bits<T: Real>() -> u8 {
    8 * size_of::<T>() as u8
}

pub(super) fn check_float<T: Real>(bits: u8) -> Result<(), StoreError> {
    ensure(bits == 32 || bits == 64, "its float is unknown")?;
    let found = if bits == 32 { "f32" } else { "f64" };
    if found == T::NAME { Ok(()) } else { Err(StoreError::OtherFloat { expected: T::NAME, found }) }
}

pub(super) fn encode(content: &impl Serialize) -> Result<Vec<u8>, StoreError> {
    postcard::to_allocvec(content).map_err(|error| StoreError::Io { reason: error.to_string() })
}

/// The checksum of a body, begun from a salt that says where the body belongs.
pub(super) fn checksum(salt: u64, body: &[u8]) -> u32 {
    let mut digest = CRC32.digest();
    digest.update(&salt.to_le_bytes());
    digest.update(body);
    digest.finalize()
}

/// A version-1 layout, and what version 2 adds to it.
pub(crate) struct Layered<First, Second> {
    pub(crate) v1: First,
    pub(crate) v2: Second,
}

impl<First: Serialize, Second: Serialize> Layered<First, Second> {
    /// The layers of `version`, one after the other.
    pub(super) fn encode(&self, version: u32) -> Result<Vec<u8>, StoreError> {
        if version == 1 { encode(&self.v1) } else { encode(&(&self.v1, &self.v2)) }
    }
}

pub(super) fn section(salt: u64, body: &[u8]) -> Vec<u8> {
    [&(body.len() as u64).to_le_bytes()[..], &checksum(salt, body).to_le_bytes(), body].concat()
}

/// What a section starts with.
pub(super) struct Prefix {
    pub(super) length: u64,
    checksum: u32,
}

impl Prefix {
    /// Also returns the bytes after the prefix.
    pub(super) fn read(bytes: &[u8]) -> Result<(Self, &[u8]), StoreError> {
        let (&length, rest) = bytes.split_first_chunk().ok_or(CUT_SHORT)?;
        let (&checksum, rest) = rest.split_first_chunk().ok_or(CUT_SHORT)?;
        Ok((
            Self { length: u64::from_le_bytes(length), checksum: u32::from_le_bytes(checksum) },
            rest,
        ))
    }

    /// The checked body of a first section, and the bytes that follow it.
    pub(super) fn split(bytes: &[u8]) -> Result<(&[u8], &[u8]), StoreError> {
        let (prefix, rest) = Self::read(bytes)?;
        let length = usize::try_from(prefix.length).unwrap_or(usize::MAX);
        let (body, rest) = rest.split_at_checked(length).ok_or(CUT_SHORT)?;
        check_sum(checksum(0, body) == prefix.checksum)?;
        Ok((body, rest))
    }

    #[cfg(feature = "std")]
    pub(super) fn open_layers<First: DeserializeOwned, Second: DeserializeOwned + Default>(
        &self,
        version: u32,
        salt: u64,
        body: &[u8],
    ) -> Result<Layered<First, Second>, StoreError> {
        let (v1, v2) = match version {
            1 => (self.open(salt, body)?, Second::default()),
            _ => self.open(salt, body)?,
        };
        Ok(Layered { v1, v2 })
    }

    #[cfg(feature = "std")]
    pub(super) fn open<C: DeserializeOwned>(
        &self,
        salt: u64,
        body: &[u8],
    ) -> Result<C, StoreError> {
        if (body.len() as u64) < self.length {
            return Err(CUT_SHORT);
        }
        check_end(body.len() as u64 == self.length)?;
        check_sum(checksum(salt, body) == self.checksum)?;
        match postcard::take_from_bytes(body) {
            Ok((content, [])) => Ok(content),
            _ => Err(StoreError::Damaged { reason: "a section is malformed" }),
        }
    }
}

pub(super) fn check_end(at_end: bool) -> Result<(), StoreError> {
    ensure(at_end, "bytes follow its end")
}

pub(super) fn check_sum(matches: bool) -> Result<(), StoreError> {
    ensure(matches, "a checksum does not match")
}
