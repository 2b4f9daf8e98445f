//! The quantizers and the lossless code that load by name alone.

use alloc::{vec, vec::Vec};

use super::StoreError;
use crate::code::payload::{Codec, Place};
use crate::code::{LosslessCode, Predictive};
use crate::quantizer::format::Format;
use crate::quantizer::{Dithered, LloydMax, Slot, Stochastic, Uniform};
use crate::support::shared::{Shared, share};
use crate::{Quantizer, Real};

/// Later releases start their new parts' names with this, so as to capture no user's.
const RESERVED_PREFIX: &str = "graphquant/";
const SAMPLES_PER_WIDTH: u32 = 32;

/// What a stored quantizer or code is known by.
pub(super) struct Identity<'a> {
    pub(super) name: &'a str,
    pub(super) parameters: Vec<f64>,
}

impl<'a> Identity<'a> {
    pub(super) fn of_quantizer<T: Real>(quantizer: &'a dyn Quantizer<T>) -> Self {
        Self { name: quantizer.name(), parameters: quantizer.parameters() }
    }

    pub(super) fn of_code<T: Real>(code: &'a dyn LosslessCode<T>) -> Self {
        Self { name: code.name(), parameters: code.parameters() }
    }

    pub(super) fn is(&self, other: &Identity<'_>) -> bool {
        let bits = |value: &f64| value.to_bits();
        self.name == other.name
            && self.parameters.iter().map(bits).eq(other.parameters.iter().map(bits))
    }

    pub(super) fn built_in_quantizer<T: Real>(&self) -> Option<Shared<dyn Quantizer<T>>> {
        let plain: [Shared<dyn Quantizer<T>>; 3] =
            [share(Dithered), share(Stochastic), share(Uniform)];
        let trained = LloydMax::from_parameters(&self.parameters).ok();
        let mut all = plain.into_iter().chain(trained.map(|trained| share(trained) as _));
        all.find(|quantizer| self.is(&Identity::of_quantizer(quantizer)))
    }

    pub(super) fn built_in_code<T: Real>(&self) -> Option<Shared<dyn LosslessCode<T>>> {
        self.is(&Identity::of_code::<T>(&Predictive)).then(|| share(Predictive) as _)
    }
}

/// Refuses a quantizer or code that another would take the place of on loading.
pub(super) fn check_names<T: Real>(codec: &Codec<T>) -> Result<(), StoreError> {
    let reserved = |own: Identity<'_>| Err(StoreError::ReservedName { name: own.name.into() });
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
