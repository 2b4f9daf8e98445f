//! What takes the container's place in other serde formats.

use core::marker::PhantomData;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use super::StoreError;
use super::container::{
    VERSION, check_float, check_sum, check_version, checksum, encode, float_bits,
};
use crate::{Real, Result};

/// The first two fields refuse as they are read, so a newer layout is reported as such.
#[derive(Serialize, Deserialize)]
#[serde(bound(serialize = "C: Serialize", deserialize = "C: Deserialize<'de>"))]
struct Record<T: Real, C> {
    #[serde(deserialize_with = "version")]
    version: u32,
    #[serde(deserialize_with = "float::<T, _>")]
    float: u8,
    content: C,
    checksum: u32,
    #[serde(skip)]
    real: PhantomData<T>,
}

fn version<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
    let version = u32::deserialize(deserializer)?;
    check_version(version).map(|()| version).map_err(de::Error::custom)
}

fn float<'de, T: Real, D: Deserializer<'de>>(deserializer: D) -> Result<u8, D::Error> {
    let bits = u8::deserialize(deserializer)?;
    check_float::<T>(bits).map(|()| bits).map_err(de::Error::custom)
}

fn checksum_of(content: &impl Serialize) -> Result<u32, StoreError> {
    Ok(checksum(0, &encode(content)?))
}

pub(super) fn seal<T: Real, S: Serializer>(
    content: impl Serialize,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let checksum = checksum_of(&content).map_err(ser::Error::custom)?;
    let real = PhantomData::<T>;
    Record { version: VERSION, float: float_bits::<T>(), content, checksum, real }
        .serialize(serializer)
}

pub(super) fn unseal<'de, T: Real, C: Serialize + Deserialize<'de>, R, D: Deserializer<'de>>(
    deserializer: D,
    load: impl FnOnce(C) -> Result<R>,
) -> Result<R, D::Error> {
    let Record { content, checksum, .. } = Record::<T, C>::deserialize(deserializer)?;
    let checked = checksum_of(&content).and_then(|actual| check_sum(actual == checksum));
    checked.map_err(de::Error::custom)?;
    load(content).map_err(de::Error::custom)
}
