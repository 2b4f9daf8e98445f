//! What takes the container's place in other serde formats.

use core::fmt;
use core::marker::PhantomData;

use serde::de::value::MapAccessDeserializer;
use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::ser::SerializeStruct;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use super::container::{Layered, check_float, check_sum, check_version, checksum, float_bits};
use super::error::ensure;
use crate::{Real, Result};

/// Formats that write a record's name have stored this one.
const NAME: &str = "Envelope";
/// Version 1 ends before the last.
const FIELDS: &[&str] = &["version", "float", "content", "checksum", "additions"];

/// The first two fields refuse as they are read, so a newer layout is reported as such.
#[derive(Deserialize)]
#[serde(bound = "First: Deserialize<'de>, Second: Deserialize<'de>")]
struct Record<T: Real, First, Second> {
    #[serde(deserialize_with = "version")]
    version: u32,
    #[serde(deserialize_with = "float::<T, _>")]
    float: PhantomData<T>,
    content: First,
    checksum: u32,
    #[serde(default = "Option::default", deserialize_with = "present")]
    additions: Option<Second>,
}

fn version<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
    let version = u32::deserialize(deserializer)?;
    check_version(version).map(|()| version).map_err(de::Error::custom)
}

fn float<'de, T: Real, D: Deserializer<'de>>(deserializer: D) -> Result<PhantomData<T>, D::Error> {
    check_float::<T>(u8::deserialize(deserializer)?)
        .map(|()| PhantomData)
        .map_err(de::Error::custom)
}

fn present<'de, V: Deserialize<'de>, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<V>, D::Error> {
    V::deserialize(deserializer).map(Some)
}

/// Formats without field names cannot say where a record ends, so the version has to.
struct ByVersion<R>(PhantomData<R>);

impl<'de, T: Real, First: Deserialize<'de>, Second: Deserialize<'de>> Visitor<'de>
    for ByVersion<Record<T, First, Second>>
{
    type Value = Record<T, First, Second>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a stored plan or slice")
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
        Record::deserialize(MapAccessDeserializer::new(map))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> Result<Self::Value, A::Error> {
        let missing = |index: usize| <A::Error as de::Error>::missing_field(FIELDS[index]);
        let version = fields.next_element()?.ok_or_else(|| missing(0))?;
        check_version(version).map_err(de::Error::custom)?;
        check_float::<T>(fields.next_element()?.ok_or_else(|| missing(1))?)
            .map_err(de::Error::custom)?;
        let content = fields.next_element()?.ok_or_else(|| missing(2))?;
        let checksum = fields.next_element()?.ok_or_else(|| missing(3))?;
        let additions = if version > 1 { fields.next_element()? } else { None };
        Ok(Record { version, float: PhantomData, content, checksum, additions })
    }
}

pub(super) fn seal<T: Real, S: Serializer>(
    version: u32,
    layers: &Layered<impl Serialize, impl Serialize>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let body = layers.encode(version).map_err(ser::Error::custom)?;
    let mut record = serializer.serialize_struct(NAME, FIELDS.len() - usize::from(version == 1))?;
    record.serialize_field(FIELDS[0], &version)?;
    record.serialize_field(FIELDS[1], &float_bits::<T>())?;
    record.serialize_field(FIELDS[2], &layers.v1)?;
    record.serialize_field(FIELDS[3], &checksum(0, &body))?;
    if version > 1 {
        record.serialize_field(FIELDS[4], &layers.v2)?;
    }
    record.end()
}

pub(super) fn unseal<'de, T, First, Second, R, D>(
    deserializer: D,
    load: impl FnOnce(Layered<First, Second>) -> Result<R>,
) -> Result<R, D::Error>
where
    T: Real,
    First: Serialize + Deserialize<'de>,
    Second: Serialize + Deserialize<'de> + Default,
    D: Deserializer<'de>,
{
    let record: Record<T, _, _> =
        deserializer.deserialize_struct(NAME, FIELDS, ByVersion(PhantomData))?;
    let Record { version, float: PhantomData, content, checksum: stored, additions } = record;
    let is_complete = additions.is_some() == (version > 1);
    let layers = Layered { v1: content, v2: additions.unwrap_or_default() };
    let checked = ensure(is_complete, "its fields are not those of its version")
        .and_then(|()| check_sum(checksum(0, &layers.encode(version)?) == stored));
    checked.map_err(de::Error::custom)?;
    load(layers).map_err(de::Error::custom)
}
