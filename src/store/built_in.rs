//! The quantizers and the lossless code that load by name alone.

use alloc::{string::String, vec, vec::Vec};

use super::StoreError;
use crate::code::payload::{Codec, Place};
use crate::code::{LosslessCode, Predictive};
use crate::quantizer::format::Format;
use crate::quantizer::{Accuracy, Dithered, LloydMax, Noise, Slot, Stochastic, Uniform};
use crate::support::shared::{Shared, share};
use crate::{Quantizer, Real};

/// Later releases start their new parts' names with this, so as to capture no user's.
const RESERVED_PREFIX: &[u8] = b"graphquant/";
const SAMPLES_PER_WIDTH: u32 = 32;

/// What a stored quantizer or code is known by.
pub(super) struct Identity<'a> {
    /// Bytes, which firmware need not check for UTF-8.
    pub(super) name: &'a [u8],
    pub(super) parameters: Vec<f64>,
}

impl<'a> Identity<'a> {
    pub(super) fn of_quantizer<T: Real>(quantizer: &'a dyn Quantizer<T>) -> Self {
        Self { name: quantizer.name().as_bytes(), parameters: quantizer.parameters() }
    }

    pub(super) fn of_code<T: Real>(code: &'a dyn LosslessCode<T>) -> Self {
        Self { name: code.name().as_bytes(), parameters: code.parameters() }
    }

    pub(super) fn is(&self, other: &Identity<'_>) -> bool {
        let bits = |value: &f64| value.to_bits();
        self.name == other.name
            && self.parameters.iter().map(bits).eq(other.parameters.iter().map(bits))
    }

    pub(super) fn built_in_quantizer<T: Real>(&self) -> Option<Shared<dyn Quantizer<T>>> {
        Some(match Untrained::find(self) {
            Some(Untrained::Dithered) => share(Dithered),
            Some(Untrained::Stochastic) => share(Stochastic),
            Some(Untrained::Uniform) => share(Uniform),
            None if self.name == b"lloyd-max" => {
                share(LloydMax::from_parameters(&self.parameters).ok()?)
            }
            None => return None,
        })
    }

    pub(super) fn printable_name(&self) -> String {
        String::from_utf8_lossy(self.name).into_owned()
    }

    pub(super) fn built_in_code<T: Real>(&self) -> Option<Shared<dyn LosslessCode<T>>> {
        self.is(&Identity::of_code::<T>(&Predictive)).then(|| share(Predictive) as _)
    }
}

/// The built-in quantizers without parameters.
///
/// As a quantizer itself, it is for a device, which only encodes and decodes. It states no noise, since
/// that would link the arithmetic of `f64` into firmware.
#[derive(Clone, Copy)]
pub(super) enum Untrained {
    Dithered,
    Stochastic,
    Uniform,
}

impl Untrained {
    pub(super) fn find(stored: &Identity<'_>) -> Option<Self> {
        let is_stored = |own: &Self| Quantizer::<f32>::name(own).as_bytes() == stored.name;
        let found = [Self::Dithered, Self::Stochastic, Self::Uniform].into_iter().find(is_stored);
        found.filter(|_| stored.parameters.is_empty())
    }
}

impl<T: Real> Quantizer<T> for Untrained {
    fn name(&self) -> &str {
        match self {
            Self::Dithered => Quantizer::<T>::name(&Dithered),
            Self::Stochastic => Quantizer::<T>::name(&Stochastic),
            Self::Uniform => Quantizer::<T>::name(&Uniform),
        }
    }

    fn encode(&self, value: T, slot: &Slot<T>) -> u32 {
        match self {
            Self::Dithered => Dithered.encode(value, slot),
            Self::Stochastic => Stochastic.encode(value, slot),
            Self::Uniform => Uniform.encode(value, slot),
        }
    }

    fn decode(&self, code: u32, slot: &Slot<T>) -> T {
        match self {
            Self::Dithered => Dithered.decode(code, slot),
            Self::Stochastic => Stochastic.decode(code, slot),
            Self::Uniform => Uniform.decode(code, slot),
        }
    }

    fn noise(&self, _round: usize, _bits: u8) -> Noise {
        Noise::new(f64::INFINITY, f64::INFINITY, Accuracy::Approximate)
    }
}

/// Refuses a quantizer or code that another would take the place of on loading.
pub(super) fn check_names<T: Real>(codec: &Codec<T>) -> Result<(), StoreError> {
    let reserved = |own: Identity<'_>| Err(StoreError::ReservedName { name: own.printable_name() });
    let own = Identity::of_quantizer(&codec.quantizer);
    let is_impostor =
        own.built_in_quantizer().is_some_and(|other| differ(&codec.quantizer, &other));
    if is_impostor || own.name.starts_with(RESERVED_PREFIX) {
        return reserved(own);
    }
    let Some(own) = codec.code.as_ref().map(|code| Identity::of_code(code)) else { return Ok(()) };
    let is_built_in = own.built_in_code().is_some_and(|code| {
        sample_payload(codec) == sample_payload(&Codec { code: Some(code), ..codec.clone() })
    });
    if own.name.starts_with(RESERVED_PREFIX) && !is_built_in { reserved(own) } else { Ok(()) }
}

/// One frame that the built-in code shortens.
fn sample_payload<T: Real>(codec: &Codec<T>) -> Vec<u8> {
    let (place, format) =
        (Place { sender: 0, round: 0, first_signal: 0 }, Format { bits: 8, range: T::one() });
    let context = codec.context(place, format, &[1, 0, 512, 512, 128, 0, 0, 0]);
    let codes: Vec<u32> = (0..SAMPLES_PER_WIDTH).map(|index| 125 + index % 7).collect();
    let mut bytes = vec![0; codes.len()];
    let len = codec.write(&context, &codes, &mut bytes);
    bytes.truncate(len);
    bytes
}

/// Compares codes and values on a sample of every width.
fn differ<T: Real>(one: &dyn Quantizer<T>, other: &dyn Quantizer<T>) -> bool {
    let mut samples = (1..=T::MAX_BITS)
        .filter(|bits| one.widths().contains(bits))
        .flat_map(|bits| (0..SAMPLES_PER_WIDTH).map(move |i| (bits, i)));
    samples.any(|(bits, index)| {
        let slot = Slot::new(bits, T::one()).at(0, index, 0, 0);
        let value = T::from_f64(2.0 * f64::from(index) / f64::from(SAMPLES_PER_WIDTH - 1) - 1.0);
        let code = one.encode(value, &slot).min(slot.max_code());
        code != other.encode(value, &slot) || one.decode(code, &slot) != other.decode(code, &slot)
    })
}
