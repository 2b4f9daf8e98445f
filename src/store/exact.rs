//! Floats that survive every serde format.

use alloc::{string::String, vec::Vec};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::Real;

/// Text formats get a string, because many of their parsers miss a number's last bit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Exact<T>(pub(crate) T);

impl<T: Real> Serialize for Exact<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match (serializer.is_human_readable(), size_of::<T>()) {
            (true, _) => serializer.collect_str(&format_args!("{:?}", self.0)),
            (false, 4) => serializer.serialize_f32(self.0.into() as f32),
            (false, _) => serializer.serialize_f64(self.0.into()),
        }
    }
}

impl<'de, T: Real> Deserialize<'de> for Exact<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = if size_of::<T>() == 4 {
            read::<f32, D>(deserializer)?.into()
        } else {
            read(deserializer)?
        };
        Ok(Self(T::from_f64(value)))
    }
}

fn read<'de, F, D>(deserializer: D) -> Result<F, D::Error>
where
    F: Deserialize<'de> + core::str::FromStr<Err = core::num::ParseFloatError>,
    D: Deserializer<'de>,
{
    if deserializer.is_human_readable() {
        String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
    } else {
        F::deserialize(deserializer)
    }
}

pub(super) fn wrap<T: Real>(values: &[T]) -> Vec<Exact<T>> {
    values.iter().copied().map(Exact).collect()
}

#[cfg(feature = "std")]
pub(super) fn unwrap<T: Real>(values: &[Exact<T>]) -> Vec<T> {
    values.iter().map(|value| value.0).collect()
}
